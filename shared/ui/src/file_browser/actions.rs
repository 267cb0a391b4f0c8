//! What the file browser does on the disk. None of it runs on the editor's thread.

use std::path::{MAIN_SEPARATOR_STR, Path, PathBuf};

use panoply_engine::RemoteSettings;
use panoply_engine::settings::Settings;
use panoply_engine::setup::Slot;
use panoply_engine::state::{self, FullState};
use panoply_formats::{file, layout};

use super::preview::Preview;

/// Of a larger folder, only so many entries are listed.
const MAX_ENTRIES: usize = 10_000;

/// The folder that lists this system's drives. Windows has none, so the empty path stands for it.
pub(super) const DRIVES: Option<&str> = if cfg!(windows) {
    Some("")
} else if cfg!(target_os = "macos") {
    Some("/Volumes")
} else {
    None
};

/// What a file is chosen for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    ImportLayout,
    ExportLayout,
    LoadPreset,
    SavePreset,
    Load(Slot),
    LoadHeadphoneCorrection,
}

pub(super) struct Entry {
    pub(super) name: String,
    pub(super) is_folder: bool,
}

/// A state before and after a file was read into it.
pub(super) struct Reading {
    pub(super) before: FullState,
    pub(super) after: FullState,
    /// What was left out, in words for the user.
    pub(super) faults: Vec<String>,
}

pub(super) enum Outcome {
    Listed {
        folder: PathBuf,
        entries: Vec<Entry>,
    },
    /// The file to be written is there already.
    Exists,
    Written,
    Read(Box<Reading>),
    Preview(Box<Preview>),
}

/// Windows keeps A and B for floppy disks, and may ask for one if they are looked at.
fn list_drives() -> Outcome {
    let names = ('C'..='Z').map(|letter| format!("{letter}:"));
    let present = names.filter(|name| Path::new(name).join(MAIN_SEPARATOR_STR).is_dir());
    let entries = present.map(|name| Entry { name, is_folder: true }).collect();
    Outcome::Listed { folder: PathBuf::new(), entries }
}

/// Folders come first, and hidden entries are left out.
pub(super) fn list(mut folder: PathBuf) -> Result<Outcome, String> {
    if folder.as_os_str().is_empty() {
        return Ok(list_drives());
    }
    if !folder.has_root() {
        // A drive's name alone would mean the host's working folder on it.
        folder.push(MAIN_SEPARATOR_STR);
    }
    let listing = folder.read_dir().map_err(|error| file::blame(&folder, file::describe(error)))?;
    let mut entries: Vec<Entry> = listing
        .flatten()
        .take(MAX_ENTRIES)
        .map(|entry| Entry {
            name: entry.file_name().to_string_lossy().into_owned(),
            is_folder: entry.path().is_dir(),
        })
        .filter(|entry| !entry.name.starts_with('.'))
        .collect();
    entries.sort_by_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
    Ok(Outcome::Listed { folder, entries })
}

/// Reads or writes the chosen files. A folder is listed instead.
pub(super) fn act(
    purpose: Purpose,
    paths: &[PathBuf],
    may_replace: bool,
    before: FullState,
) -> Result<Outcome, String> {
    let path = &paths[0];
    if path.is_dir() {
        return list(path.clone());
    }
    let mut after = before.clone();
    let mut faults = Vec::new();
    match purpose {
        Purpose::ExportLayout => {
            let is_csv = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
            let write = if is_csv { layout::to_csv } else { layout::to_json };
            return save(path, write(&before.state.setup.layout).as_bytes(), may_replace);
        }
        Purpose::SavePreset => {
            // A preset is passed around, so it holds no ports and no link.
            after.state.settings = Settings::default();
            after.remote = RemoteSettings::default();
            return save(path, &after.write(), may_replace);
        }
        Purpose::ImportLayout => return Ok(Outcome::Preview(Box::new(Preview::open(path)?))),
        Purpose::LoadPreset => {
            (after, faults) = file::load(path, state::MAX_BYTES, |bytes| after.read(bytes))?
        }
        Purpose::Load(slot) => faults = after.load(slot, paths)?,
        Purpose::LoadHeadphoneCorrection => after.headphone_files.load_correction(path)?,
    }
    Ok(Outcome::Read(Box::new(Reading { before, after, faults })))
}

fn save(path: &Path, bytes: &[u8], may_replace: bool) -> Result<Outcome, String> {
    if path.exists() && !may_replace {
        return Ok(Outcome::Exists);
    }
    file::save(path, bytes)?;
    Ok(Outcome::Written)
}
