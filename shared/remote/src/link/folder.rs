//! The folder that holds this user's links.
//!
//! A link is a memory file and two lock files. Every member holds `.alive` shared, and the one that has the
//! sockets holds `.owner`. Each process in the link holds a file of its own too. The system frees a process's
//! locks when it dies.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use panoply_engine::lock;

use crate::memory::Memory;

/// Other releases find the links by these names.
const FOLDER_NAME: &str = "panoply-rooms-1";
const LOCK_FILE_NAME: &str = "door";
/// The lock is tried so often, so far apart. A process that was stopped while it held it must not hang this one.
const LOCK_TRIES: usize = 200;
const LOCK_RETRY: Duration = Duration::from_millis(2);

fn folder_in_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute() && path.is_dir())
}

fn folder() -> io::Result<PathBuf> {
    let named = ["PANOPLY_ROOMS", "XDG_RUNTIME_DIR", "LOCALAPPDATA"].into_iter().find_map(folder_in_variable);
    let cache = || Some(folder_in_variable("HOME")?.join(".cache"));
    let parent = named.or_else(cache).ok_or(io::Error::other("this user has no home folder"))?;
    Ok(parent.join(FOLDER_NAME))
}

fn open_or_create(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// The right to join, leave or rewrite any link, for as long as it is held.
pub(crate) struct FolderLock {
    folder: PathBuf,
    _held: File,
}

impl FolderLock {
    pub(crate) fn take() -> io::Result<Self> {
        let folder = folder()?;
        fs::create_dir_all(&folder)?;
        #[cfg(unix)]
        fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        let file = open_or_create(&folder.join(LOCK_FILE_NAME))?;
        for _ in 0..LOCK_TRIES {
            if file.try_lock().is_ok() {
                return Ok(Self { folder, _held: file });
            }
            std::thread::sleep(LOCK_RETRY);
        }
        Err(io::Error::other("another program is holding the links"))
    }

    /// As [`Self::take`], without making a folder for a user who has never linked.
    pub(super) fn take_existing() -> Option<Self> {
        if folder().ok()?.is_dir() { Self::take().ok() } else { None }
    }

    fn path(&self, id: u64, kind: &str) -> PathBuf {
        self.folder.join(format!("{id:016x}.{kind}"))
    }

    fn file_names(&self) -> io::Result<Vec<String>> {
        let entries = fs::read_dir(&self.folder)?.flatten();
        Ok(entries.filter_map(|entry| entry.file_name().into_string().ok()).collect())
    }

    /// The links that have files here, whether or not they have members.
    pub(super) fn ids(&self) -> Vec<u64> {
        let id = |name: &String| u64::from_str_radix(name.strip_suffix(".alive")?, 16).ok();
        self.file_names().unwrap_or_default().iter().filter_map(id).collect()
    }

    pub(super) fn alive_file(&self, id: u64) -> io::Result<File> {
        open_or_create(&self.path(id, "alive"))
    }

    pub(super) fn owner_file(&self, id: u64) -> io::Result<File> {
        open_or_create(&self.path(id, "owner"))
    }

    pub(super) fn memory(&self, id: u64) -> io::Result<Memory> {
        Memory::shared(&mut open_or_create(&self.path(id, "memory"))?)
    }

    /// Whether a link has members. One that has none is cleared away.
    pub(super) fn is_open(&self, id: u64) -> io::Result<bool> {
        let is_open = self.alive_file(id)?.try_lock().is_err();
        if !is_open {
            let prefix = format!("{id:016x}.");
            for name in self.file_names()?.iter().filter(|name| name.starts_with(&prefix)) {
                let _ = fs::remove_file(self.folder.join(name));
            }
        }
        Ok(is_open)
    }

    fn process_path(&self, id: u64, process: u32) -> PathBuf {
        self.path(id, &format!("process-{process}"))
    }

    /// The lock that shows that this process is in a link. Its members share one, to spare file descriptors.
    pub(super) fn mark_process(&self, id: u64) -> io::Result<Arc<File>> {
        static MARKS: Mutex<Vec<(PathBuf, Weak<File>)>> = Mutex::new(Vec::new());
        let path = self.process_path(id, std::process::id());
        let mut marks = lock(&MARKS);
        marks.retain(|(_, mark)| mark.strong_count() > 0);
        let existing = marks.iter().find(|(marked, _)| *marked == path);
        if let Some(mark) = existing.and_then(|(_, mark)| mark.upgrade()) {
            return Ok(mark);
        }
        let mark = Arc::new(open_or_create(&path)?);
        mark.lock_shared()?;
        marks.push((path, Arc::downgrade(&mark)));
        Ok(mark)
    }

    /// Whether a process left its mark in a link, and holds it no longer.
    pub(super) fn has_died(&self, id: u64, process: u32) -> bool {
        let mark = File::options().read(true).write(true).open(self.process_path(id, process));
        mark.is_ok_and(|mark| mark.try_lock().is_ok())
    }
}
