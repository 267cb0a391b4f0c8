//! `cargo xtask`: builds, installs, tests and packages Panoply.

mod bundle;
mod compat;
mod cross;
mod files;
mod install;
mod needs;
mod notices;
mod package;
mod platform;
mod universal;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use bundle::Build;
use platform::{Platform, System};

const USAGE: &str = "\
cargo xtask bundle        build the plugins into target/bundled, and the command
cargo xtask install       bundle, and copy the plugins to your VST3 and CLAP folders
cargo xtask uninstall     remove them from there
cargo xtask demo          bundle, and render a scene through each plugin
cargo xtask test          run the lints and all tests
cargo xtask cross [workflows|network|macos|arm|windows]
                          check other systems and several machines, from Linux
cargo xtask compat        check that each release's code compiles against the shared crates
cargo xtask bench [NAME]  measure speed, beside peers where there are any
cargo xtask directions    compare Polar's directions with those of VBAP and the EBU renderer
cargo xtask soak [MIN [PLUGIN]]
                          play an hour, or so many minutes, of random use through each bundle
cargo xtask screenshots   remake the pictures in docs/images
cargo xtask head          derive the built-in head from the MIT KEMAR measurements
cargo xtask package       make an archive to install from, and this system's installer or package";

/// One selection for every build, so that nothing is compiled twice with other features.
fn workspace<'a>(cargo: &'a mut Command, task: &str) -> &'a mut Command {
    let jack = needs::has_jack().then_some("--features=panoply-cli/jack");
    cargo.args([task, "--release", "--locked", "--workspace", "--exclude", "xtask"]).args(jack)
}

fn everything(task: &str) -> Result<()> {
    run(workspace(&mut cargo(), task))
}

fn python_module(arguments: &[&str]) -> Result<()> {
    run(Command::new(needs::python()?).arg("-m").args(arguments).env("PANOPLY_TARGET", target()))
}

fn run(command: &mut Command) -> Result<()> {
    let status =
        command.status().with_context(|| format!("{} cannot be started", command.get_program().display()))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}

/// What a program prints, if it succeeds.
fn output_of(command: &mut Command) -> Result<Vec<u8>> {
    let output =
        command.output().with_context(|| format!("{} cannot be started", command.get_program().display()))?;
    ensure!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

fn target() -> PathBuf {
    std::path::absolute(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into())).unwrap_or_default()
}

fn program(name: &str) -> PathBuf {
    target().join("release").join(format!("{name}{}", std::env::consts::EXE_SUFFIX))
}

fn bundle() -> Result<Build> {
    if !needs::has_jack() {
        println!("`panoply live` is left out: building it needs pkg-config and libjack-jackd2-dev.");
    }
    everything("build")?;
    let build = Build { platform: Platform::host()?, folder: target() };
    build.make_bundles()?;
    Ok(build)
}

fn package() -> Result<()> {
    let platform = Platform::host()?;
    let build = if platform.system == System::MacOs { universal::build(platform)? } else { bundle()? };
    package::package(&build, &notices::host_triple()?)
}

fn bench(name: Option<String>) -> Result<()> {
    bundle()?;
    let mut bench = Command::new(program("bench"));
    if name.as_deref().is_none_or(|name| name == "mix") && compat::has_history() {
        bench.env("PANOPLY_FIRST_WFS", compat::build_first_wfs()?);
    }
    run(bench.args(name))
}

fn lint() -> Result<()> {
    run(cargo().args(["fmt", "--all", "--check"]))?;
    let all_code = ["--locked", "--workspace", "--all-targets", "--all-features"];
    run(cargo().arg("clippy").args(all_code).args(["--", "-D", "warnings"]))
}

/// The tests that need no program but Rust.
fn test_rust() -> Result<()> {
    bundle()?;
    everything("test")?;
    run(cargo().args(["test", "--locked", "--release", "--package", "xtask"]))
}

fn test() -> Result<()> {
    if !cfg!(target_os = "linux") {
        lint()?;
        test_rust()?;
        println!("NOT RUN: the tests in other programs' hosts, which run on Linux only.");
        return Ok(());
    }
    needs::system()?;
    lint()?;
    if compat::has_history() {
        compat::check()?;
    } else {
        println!("NOT RUN: `cargo xtask compat`, which needs the git history that this copy lacks.");
    }
    python_module(&["ruff", "check"])?;
    python_module(&["ruff", "format", "--check"])?;
    python_module(&["mypy"])?;
    cross::workflows()?;
    test_rust()?;
    package()?;
    python_module(&["pytest"])
}

fn main() -> Result<()> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let mut arguments = std::env::args().skip(1);
    match arguments.next().unwrap_or_default().as_str() {
        "bundle" => bundle().map(drop),
        "install" => install::install(&bundle()?),
        "uninstall" => install::uninstall(),
        "package" => package(),
        "cross" => cross::check(&arguments.collect::<Vec<_>>()),
        "test" => test(),
        "compat" => compat::check(),
        "screenshots" => {
            needs::system()?;
            bundle()?;
            run(&mut Command::new(program("screenshots")))?;
            run(Command::new(needs::python()?).arg("tests/python/figures.py").env("PANOPLY_TARGET", target()))
        }
        "directions" => {
            let python = needs::python()?;
            everything("build")?;
            run(Command::new(&python)
                .arg("tests/python/peer_panners.py")
                .env("PYTHONPATH", needs::peer_panners(&python)?)
                .env("PANOPLY_TARGET", target()))
        }
        "head" => {
            needs::system()?;
            everything("build")?;
            run(&mut Command::new(program("head")))
        }
        "bench" => bench(arguments.next()),
        tool @ ("demo" | "soak") => bundle().and_then(|_| run(Command::new(program(tool)).args(arguments))),
        "" | "help" | "--help" | "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        other => bail!("there is no task {other}\n\n{USAGE}"),
    }
}
