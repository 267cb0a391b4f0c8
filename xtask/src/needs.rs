//! What the tests need beyond Rust.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::{run, target};

/// Each line is a Debian package, and a program or a file that shows that it is installed.
const PACKAGES: &str = include_str!("../../tests/packages.txt");
const REQUIREMENTS: &str = "tests/python/requirements.txt";

pub fn is_there(sign: &str) -> bool {
    let paths = std::env::var_os("PATH").unwrap_or_default();
    sign.split('|').any(|name| std::env::split_paths(&paths).any(|folder| folder.join(name).exists()))
}

/// Whether the JACK bindings can be built. On Linux they insist on JACK's development files.
pub fn has_jack() -> bool {
    let found = || Command::new("pkg-config").args(["--exists", "jack"]).status();
    !cfg!(target_os = "linux") || found().is_ok_and(|status| status.success())
}

/// The hosts and peers of the tests.
pub fn system() -> Result<()> {
    debian(PACKAGES)
}

/// Installs what is missing of a list like [`PACKAGES`] where it may, and names it where not.
pub fn debian(packages: &str) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "this task runs on Linux only");
    let missing: Vec<&str> = packages
        .lines()
        .filter_map(|line| line.split_once(' '))
        .filter(|(_, sign)| !is_there(sign.trim()))
        .map(|(package, _)| package)
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n");
    if !is_root || !is_there("apt-get") {
        bail!(
            "this needs more programs. On Debian or Ubuntu:\n\n    sudo apt-get install --no-install-recommends {}",
            missing.join(" ")
        );
    }
    run(Command::new("apt-get").arg("update"))?;
    run(Command::new("apt-get")
        .args(["install", "--yes", "--no-install-recommends"])
        .args(missing)
        .env("DEBIAN_FRONTEND", "noninteractive"))
}

/// A Python with the hosts and peers, kept in the target folder.
pub fn python() -> Result<PathBuf> {
    let folder = target().join("python");
    let python = folder.join("bin/python");
    let record = folder.join("requirements.txt");
    let wanted = fs::read_to_string(REQUIREMENTS)?;
    if fs::read_to_string(&record).ok() != Some(wanted.clone()) {
        run(Command::new("python3").args(["-m", "venv"]).arg(&folder))
            .context("the tests need Python 3.11 or later with venv")?;
        run(Command::new(&python).args(["-m", "pip", "install", "--quiet", "--requirement", REQUIREMENTS]))?;
        fs::write(record, wanted)?;
    }
    Ok(python)
}

/// A folder with the panners that Polar is compared with, for Python's search path.
pub fn peer_panners(python: &Path) -> Result<PathBuf> {
    let folder = target().join("peer-panners");
    let install = ["-m", "pip", "install", "--quiet", "--no-deps", "--upgrade", "--target"];
    run(Command::new(python)
        .args(install)
        .arg(&folder)
        .args(["--requirement", "tests/python/peer-requirements.txt"]))?;
    Ok(folder)
}

/// The user's own, or else conda-forge's. Debian has none.
pub fn actionlint() -> Result<Option<PathBuf>> {
    if is_there("actionlint") {
        return Ok(Some("actionlint".into()));
    }
    let folder = target().join("actionlint");
    let program = folder.join("bin/actionlint");
    if !program.exists() && is_there("micromamba") {
        let create = ["create", "--quiet", "--yes", "--channel", "conda-forge", "actionlint", "--prefix"];
        run(Command::new("micromamba").args(create).arg(&folder))?;
    }
    Ok(program.exists().then_some(program))
}
