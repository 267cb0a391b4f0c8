//! The released commits: their code is checked against today's shared crates, and built to be compared with.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::platform::Platform;
use crate::{cargo, output_of, run, target};

/// The commits that were released.
const RELEASES: [&str; 1] = ["d764a9e"];
/// The users of the shared crates, which are taken from the release.
const USERS: [&str; 3] = ["cli", "plugins", "tests"];

/// False in a source archive and in a shallow clone.
pub fn has_history() -> bool {
    let answer = output_of(Command::new("git").args(["rev-parse", "--is-shallow-repository"]));
    answer.is_ok_and(|answer| answer.starts_with(b"false"))
}

pub fn check() -> Result<()> {
    for release in RELEASES {
        let folder = target().join("compat").join(release);
        make_workspace(release, &folder)?;
        // It shares the lints' build of the dependencies. Old names are deprecated, which is no fault here.
        let mut check = cargo();
        check.args([
            "clippy",
            "--workspace",
            "--all-targets",
            "--all-features",
            "--",
            "--cap-lints",
            "allow",
        ]);
        run(check.current_dir(&folder).env("CARGO_TARGET_DIR", target()))
            .with_context(|| format!("the code of release {release} no longer compiles"))?;
        println!("The code of release {release} still compiles.");
    }
    Ok(())
}

/// The first release's WFS plugin, as a library that a CLAP host can load.
pub fn build_first_wfs() -> Result<PathBuf> {
    let folder = target().join("releases").join(RELEASES[0]);
    if !folder.join("Cargo.lock").exists() {
        let archive = output_of(Command::new("git").args(["archive", RELEASES[0]]))?;
        tar::Archive::new(&archive[..]).unpack(&folder)?;
    }
    let mut build = cargo();
    build.args(["build", "--release", "--locked", "--package", "panoply-wfs"]);
    run(build.current_dir(&folder).env("CARGO_TARGET_DIR", folder.join("target")))?;
    Ok(folder.join("target/release").join(Platform::host()?.library("panoply-wfs")))
}

/// Unpacks the release's own code into `folder`, with its shared crates pointed at today's.
fn make_workspace(release: &str, folder: &Path) -> Result<()> {
    let archive = output_of(Command::new("git").args(["archive", release, "Cargo.toml", "docs"]).args(USERS))
        .context("this needs the git history; a shallow clone gets it with `git fetch --unshallow`")?;
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    tar::Archive::new(&archive[..]).unpack(folder)?;

    let shared = std::path::absolute("shared")?.display().to_string().replace('\\', "/");
    let manifest = fs::read_to_string(folder.join("Cargo.toml"))?
        .replace(", \"shared/*\"", "")
        .replace(", \"xtask\"", "")
        .replace("path = \"shared/", &format!("path = \"{shared}/"));
    fs::write(folder.join("Cargo.toml"), manifest)?;
    // Cargo keeps these versions, and adds what only the release needs.
    fs::copy("Cargo.lock", folder.join("Cargo.lock"))?;
    Ok(())
}
