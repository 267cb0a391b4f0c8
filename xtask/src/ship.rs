//! Getting the bundles to users.

use std::env::consts::{ARCH, OS};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{program, target};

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
        return fs::read_dir(from)?
            .flatten()
            .try_for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    }
    let part = to.with_added_extension("part");
    fs::copy(from, &part)?;
    Ok(fs::rename(part, to)?)
}

pub fn install() -> Result<()> {
    for bundle in bundles()? {
        let folder = plugin_folder(&bundle.extension().unwrap_or_default().to_string_lossy())?;
        let to = folder.join(bundle.file_name().unwrap_or_default());
        fs::create_dir_all(folder)
            .map_err(Into::into)
            .and_then(|()| copy(&bundle, &to))
            .with_context(|| format!("{} cannot be written", to.display()))?;
        println!("Installed {}", to.display());
    }
    println!("Rescan the plugins in your DAW. The command is {}", program("panoply").display());
    Ok(())
}

pub fn package() -> Result<()> {
    let name = format!("panoply-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let (root, path) = (Path::new(&name), target().join(format!("package/{name}.tar.gz")));
    fs::create_dir_all(target().join("package"))?;
    let mut archive = tar::Builder::new(GzEncoder::new(File::create(&path)?, Compression::default()));
    archive.mode(tar::HeaderMode::Deterministic);
    let texts = ["INSTALL.md", "README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs"].map(PathBuf::from);
    for item in bundles()?.into_iter().chain([program("panoply"), notices()?]).chain(texts) {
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

/// The crates that are built in, with their own licence texts.
fn notices() -> Result<PathBuf> {
    let ask = |arguments: &str| {
        Ok::<_, anyhow::Error>(String::from_utf8(crate::cargo().args(arguments.split(' ')).output()?.stdout)?)
    };
    let tree = ask(
        "tree --locked -p panoply-cli -p panoply-wfs --all-features -e normal,no-proc-macro --prefix none --format {p}|{l}",
    )?;
    let used: std::collections::BTreeSet<&str> = tree
        .lines()
        .map(|line| line.trim_end_matches(" (*)"))
        .filter(|line| !line.starts_with("panoply"))
        .collect();
    let host = ask("-vV")?
        .lines()
        .find_map(|line| line.strip_prefix("host: ").map(str::to_owned))
        .context("cargo does not name its host")?;
    let metadata: serde_json::Value = serde_json::from_str(&ask(&format!(
        "metadata --locked --format-version 1 --filter-platform {host}"
    ))?)?;
    let mut texts = std::collections::BTreeMap::<String, Vec<String>>::new();
    for package in metadata["packages"].as_array().into_iter().flatten() {
        let [name, version, manifest] =
            ["name", "version", "manifest_path"].map(|key| package[key].as_str().unwrap_or_default());
        let folder = Path::new(manifest).with_file_name("");
        let files = [folder.clone(), folder.join("fonts")]
            .into_iter()
            .filter(|_| used.iter().any(|line| line.starts_with(&format!("{name} v{version}|"))));
        for file in files.flat_map(fs::read_dir).flatten().flatten().map(|entry| entry.path()) {
            let title = file.strip_prefix(&folder)?.to_string_lossy().to_lowercase();
            if title.starts_with("licen")
                || title.starts_with("copying")
                || (title.starts_with("fonts") && title.ends_with(".txt"))
            {
                fs::read_to_string(file)
                    .into_iter()
                    .for_each(|text| texts.entry(text).or_default().push(name.to_owned()));
            }
        }
    }
    let list: String =
        used.iter().filter(|line| !line.is_empty()).map(|line| line.replace('|', ": ") + "\n").collect();
    let bodies: String =
        texts.iter().map(|(text, names)| format!("\n===== {} =====\n\n{text}", names.join(", "))).collect();
    let path = target().join("package/THIRD-PARTY.txt");
    fs::write(
        &path,
        format!("Panoply contains these crates, unchanged. Their source is on crates.io.\n\n{list}{bodies}"),
    )?;
    Ok(path)
}
