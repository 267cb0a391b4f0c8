//! The archive's list of the crates that are built in, with their own licence texts.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::{cargo, output_of, target};

const HEAD_CREDIT: &str = "\
The built-in head is derived from Bill Gardner and Keith Martin, \"HRTF Measurements of a KEMAR Dummy-Head
Microphone\", MIT Media Lab, 1994. The measurements are copyright 1994 by the MIT Media Laboratory, and are free
to use where their authors are cited.";

fn ask_cargo(arguments: &str) -> Result<String> {
    Ok(String::from_utf8(output_of(cargo().args(arguments.split(' ')))?)?)
}

/// Each crate in the command or a plugin, as "name v1.2.3: licence". All plugins have the same crates.
fn built_in_crates(triple: &str) -> Result<BTreeSet<String>> {
    let tree = ask_cargo(&format!(
        "tree --locked --target {triple} -p panoply-cli -p panoply-wfs --all-features -e normal,no-proc-macro \
         --prefix none --format {{p}}|{{l}}"
    ))?;
    let foreign = tree.lines().filter(|line| !line.is_empty() && !line.starts_with("panoply"));
    Ok(foreign.map(|line| line.trim_end_matches(" (*)").replace('|', ": ")).collect())
}

/// The triple that Cargo builds for by default.
pub fn host_triple() -> Result<String> {
    let version = ask_cargo("-vV")?;
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    Ok(host.context("cargo does not name its host")?.to_owned())
}

/// Cargo's description of every package that a build could use.
fn packages(triple: &str) -> Result<Vec<Value>> {
    let metadata = ask_cargo(&format!(
        "metadata --locked --all-features --format-version 1 --filter-platform {triple}"
    ))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    metadata["packages"].as_array().cloned().context("cargo lists no packages")
}

/// The texts of the files in a folder whose names, in lower case, are `wanted`.
fn texts_in(folder: &Path, wanted: impl Fn(&str) -> bool) -> Vec<String> {
    let Ok(entries) = fs::read_dir(folder) else { return Vec::new() };
    let files = entries.flatten().filter(|entry| wanted(&entry.file_name().to_string_lossy().to_lowercase()));
    files.filter_map(|file| fs::read_to_string(file.path()).ok()).collect()
}

/// A crate's licences, and those of the fonts that it holds.
fn licence_texts(folder: &Path) -> Vec<String> {
    let mut texts = texts_in(folder, |name| name.starts_with("licen") || name.starts_with("copying"));
    texts.extend(texts_in(&folder.join("fonts"), |name| name.ends_with(".txt")));
    texts
}

/// Writes the file, and says where.
pub fn write(triple: &str) -> Result<PathBuf> {
    let crates = built_in_crates(triple)?;
    let mut crates_by_text = BTreeMap::<String, Vec<String>>::new();
    for package in packages(triple)? {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let title = format!("{} v{}: ", field("name"), field("version"));
        if !crates.iter().any(|line| line.starts_with(&title)) {
            continue;
        }
        for text in licence_texts(&Path::new(field("manifest_path")).with_file_name("")) {
            crates_by_text.entry(text).or_default().push(field("name").to_owned());
        }
    }

    let mut notices = format!("{HEAD_CREDIT}\n\n");
    notices += "Panoply contains these crates, unchanged. Their source is on crates.io.\n\n";
    for line in crates {
        notices += &format!("{line}\n");
    }
    for (text, names) in crates_by_text {
        notices += &format!("\n===== {} =====\n\n{text}", names.join(", "));
    }
    let path = target().join("staging/THIRD-PARTY.txt");
    fs::write(&path, notices)?;
    Ok(path)
}
