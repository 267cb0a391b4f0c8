//! Getting the bundles to users.

use std::env::consts::{ARCH, OS};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{notices, program, target};

fn bundles() -> Result<Vec<PathBuf>> {
    let mut bundles: Vec<PathBuf> =
        fs::read_dir(target().join("bundled"))?.flatten().map(|entry| entry.path()).collect();
    bundles
        .retain(|path| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("Panoply ")));
    bundles.sort();
    Ok(bundles)
}

/// The user's own folder for `vst3` or `clap`.
fn plugin_folder(format: &str) -> Result<PathBuf> {
    let home = || std::env::home_dir().context("there is no home folder");
    Ok(match OS {
        "windows" => PathBuf::from(std::env::var_os("LOCALAPPDATA").context("LOCALAPPDATA is not set")?)
            .join("Programs/Common")
            .join(format.to_uppercase()),
        "macos" => home()?.join("Library/Audio/Plug-Ins").join(format.to_uppercase()),
        _ => home()?.join(format!(".{format}")),
    })
}

/// A file is replaced, not written over, since a running host may have it loaded.
fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        fs::create_dir_all(to)?;
        for entry in fs::read_dir(from)?.flatten() {
            copy(&entry.path(), &to.join(entry.file_name()))?;
        }
        return Ok(());
    }
    let part = to.with_added_extension("part");
    fs::copy(from, &part)?;
    Ok(fs::rename(part, to)?)
}

pub fn install() -> Result<()> {
    for bundle in bundles()? {
        let folder = plugin_folder(&bundle.extension().unwrap_or_default().to_string_lossy())?;
        let to = folder.join(bundle.file_name().unwrap_or_default());
        let blame = || format!("{} cannot be written", to.display());
        fs::create_dir_all(folder).with_context(blame)?;
        copy(&bundle, &to).with_context(blame)?;
        println!("Installed {}", to.display());
    }
    println!("Rescan the plugins in your DAW. The command is {}", program("panoply").display());
    Ok(())
}

pub fn package() -> Result<()> {
    let name = format!("panoply-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let root = Path::new(&name);
    let path = target().join(format!("package/{name}.tar.gz"));
    fs::create_dir_all(target().join("package"))?;
    let mut archive = tar::Builder::new(GzEncoder::new(File::create(&path)?, Compression::default()));
    archive.mode(tar::HeaderMode::Deterministic);
    let texts =
        ["INSTALL.md", "README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs", "extras"].map(PathBuf::from);
    for item in bundles()?.into_iter().chain([program("panoply"), notices::write()?]).chain(texts) {
        let inside = root.join(item.file_name().unwrap_or_default());
        if item.is_dir() {
            archive.append_dir_all(inside, &item)
        } else {
            archive.append_path_with_name(&item, inside)
        }
        .with_context(|| item.display().to_string())?;
    }
    archive.into_inner()?.finish()?;
    println!("Packaged {}", path.display());
    Ok(())
}
