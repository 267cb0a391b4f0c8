//! `cargo xtask`: builds, installs, tests and packages Panoply.

mod compat;
mod needs;
mod notices;
mod ship;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

const USAGE: &str = "\
cargo xtask bundle        build the plugins into target/bundled, and the command
cargo xtask install       bundle, and copy the plugins to your VST3 and CLAP folders
cargo xtask demo          bundle, and render a scene through each plugin
cargo xtask test          run the lints and all tests
cargo xtask compat        check that each release's code compiles against the shared crates
cargo xtask bench [NAME]  measure speed, beside peers where there are any
cargo xtask directions    compare Polar's directions with those of VBAP and the EBU renderer
cargo xtask soak [MIN [PLUGIN]]
                          play an hour, or so many minutes, of random use through each bundle
cargo xtask screenshots   remake the pictures in docs/images
cargo xtask head          derive the built-in head from the MIT KEMAR measurements
cargo xtask package       make an archive to install from";

/// One selection for every build, so that nothing is compiled twice with other features.
fn everything(task: &str) -> Result<()> {
    let jack = needs::has_jack().then_some("--features=panoply-cli/jack");
    run(cargo().args([task, "--release", "--locked", "--workspace", "--exclude", "xtask"]).args(jack))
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

fn bundle() -> Result<()> {
    if !needs::has_jack() {
        println!("`panoply live` is left out: building it needs pkg-config and libjack-jackd2-dev.");
    }
    everything("build")?;
    for folder in std::fs::read_dir("plugins")?.flatten().filter(|entry| entry.path().is_dir()) {
        let package = format!("panoply-{}", folder.file_name().display());
        nice_plug_xtask::bundle(&target(), &package, &["--release".to_owned()], false)?;
    }
    Ok(())
}

fn test() -> Result<()> {
    needs::system()?;
    let python = needs::python()?;
    let module = |arguments: &[&str]| {
        run(Command::new(&python).arg("-m").args(arguments).env("PANOPLY_TARGET", target()))
    };
    run(cargo().args(["fmt", "--all", "--check"]))?;
    run(cargo().args([
        "clippy",
        "--locked",
        "--workspace",
        "--all-targets",
        "--all-features",
        "--",
        "-D",
        "warnings",
    ]))?;
    if compat::has_history() {
        compat::check()?;
    } else {
        println!("NOT RUN: `cargo xtask compat`, which needs the git history that this copy lacks.");
    }
    module(&["ruff", "check"])?;
    module(&["ruff", "format", "--check"])?;
    module(&["mypy"])?;
    bundle()?;
    ship::package()?;
    everything("test")?;
    module(&["pytest"])
}

fn main() -> Result<()> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let mut arguments = std::env::args().skip(1);
    match arguments.next().unwrap_or_default().as_str() {
        "bundle" => bundle(),
        "install" => bundle().and_then(|()| ship::install()),
        "package" => bundle().and_then(|()| ship::package()),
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
        tool @ ("demo" | "bench" | "soak") => {
            bundle().and_then(|()| run(Command::new(program(tool)).args(arguments)))
        }
        "" | "help" | "--help" | "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        other => bail!("there is no task {other}\n\n{USAGE}"),
    }
}
