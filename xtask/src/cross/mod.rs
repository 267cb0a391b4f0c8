//! `cargo xtask cross`: what can be checked of other systems and of several machines, from Linux.

mod toolchain;

use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::Build;
use crate::platform::{Architecture, Platform, System};
use crate::{bundle, needs, package, python_module, run, target};
use toolchain::Toolchain;

type Check = fn() -> Result<()>;

const CHECKS: [(&str, Check); 5] =
    [("workflows", workflows), ("network", network), ("macos", macos), ("arm", arm), ("windows", windows)];

const WORKFLOWS: [&str; 2] = [".github/workflows/release.yml", ".github/workflows/test.yml"];

const FOR_ARM: &str = "\
gcc-aarch64-linux-gnu aarch64-linux-gnu-gcc
libc6-dev-arm64-cross /usr/aarch64-linux-gnu/lib/libc.a
qemu-user qemu-aarch64";
const FOR_WINDOWS: &str = "\
gcc-mingw-w64-x86-64-win32 x86_64-w64-mingw32-gcc
nsis makensis
wine wine
wine64 /usr/lib/wine/wine64";

/// Runs the checks with these names, or all.
pub fn check(names: &[String]) -> Result<()> {
    let known = CHECKS.map(|(name, _)| name.to_owned());
    for name in if names.is_empty() { &known } else { names } {
        let found = CHECKS.iter().find(|(known, _)| known == name);
        let (_, check) = found.with_context(|| format!("the checks are {}", known.join(", ")))?;
        check().with_context(|| format!("`cargo xtask cross {name}` failed"))?;
    }
    Ok(())
}

pub fn workflows() -> Result<()> {
    match needs::actionlint()? {
        Some(actionlint) => run(Command::new(actionlint).args(WORKFLOWS)),
        None => {
            println!(
                "NOT RUN: the check of the workflows, which needs actionlint, or micromamba to install it."
            );
            Ok(())
        }
    }
}

/// These tests are among those of `cargo xtask test` too.
fn network() -> Result<()> {
    needs::system()?;
    bundle()?;
    python_module(&["pytest", "tests/python/test_netjack.py"])
}

fn lint(toolchain: &Toolchain) -> Result<()> {
    run(toolchain.cargo("clippy").args([
        "--workspace",
        "--all-targets",
        "--all-features",
        "--",
        "-D",
        "warnings",
    ]))
}

/// Nothing can be linked for macOS without Apple's SDK.
fn macos() -> Result<()> {
    lint(&Toolchain::find("aarch64-apple-darwin")?)
}

fn arm() -> Result<()> {
    needs::debian(FOR_ARM)?;
    let mut test = Toolchain::find("aarch64-unknown-linux-gnu")?.cargo("test");
    test.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", "aarch64-linux-gnu-gcc");
    test.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", "qemu-aarch64 -L /usr/aarch64-linux-gnu");
    run(test.args(["--release", "--package", "panoply-dsp", "--tests"]))
}

fn windows() -> Result<()> {
    needs::system()?;
    needs::debian(FOR_WINDOWS)?;
    let toolchain = Toolchain::find("x86_64-pc-windows-gnu")?;
    lint(&toolchain)?;
    let everything = ["--release", "--workspace", "--exclude", "xtask", "--all-features"];
    run(toolchain.cargo("build").args(everything))?;
    let build = Build {
        platform: Platform { system: System::Windows, architecture: Architecture::X86_64 },
        folder: target().join("cross").join(toolchain.triple),
    };
    build.make_bundles()?;
    package::package(&build, toolchain.triple)?;

    let runner =
        format!("{} {}", needs::python()?.display(), std::path::absolute("tests/python/wine.py")?.display());
    let mut test = toolchain.cargo("test");
    test.env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", runner).env("PANOPLY_TARGET", target());
    run(test.args(everything).args(["--tests", "--no-fail-fast"]))?;
    // These compare with Linux's.
    bundle()?;
    python_module(&["pytest", "-m", "wine"])
}
