//! Copying and removing files and folders alike.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// A file is replaced, not written over, since a running host may have it loaded.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        for entry in fs::read_dir(from)?.flatten() {
            copy(&entry.path(), &to.join(entry.file_name()))?;
        }
        return Ok(());
    }
    let part = to.with_added_extension("part");
    let replace = || {
        fs::create_dir_all(to.with_file_name(""))?;
        fs::copy(from, &part)?;
        fs::rename(&part, to).inspect_err(|_| _ = fs::remove_file(&part))
    };
    replace().with_context(|| format!("{} cannot be copied to {}", from.display(), to.display()))
}

/// Copies each item into `folder`, under its own name.
pub fn copy_into(folder: &Path, items: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    items.into_iter().try_for_each(|item| copy(&item, &folder.join(item.file_name().unwrap_or_default())))
}

/// Says whether it was there.
pub fn remove(path: &Path) -> Result<bool> {
    let Ok(about) = path.symlink_metadata() else { return Ok(false) };
    let removed = if about.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    removed.with_context(|| format!("{} cannot be removed", path.display()))?;
    Ok(true)
}

/// Every file below a folder, from that folder on, in order.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)?.flatten() {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            files.extend(list(&entry.path())?.into_iter().map(|file| name.join(file)));
        } else {
            files.push(name);
        }
    }
    files.sort();
    Ok(files)
}
