//! Reading files of bounded size, and writing them whole or not at all.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Result;

/// The unit of the limits on files' sizes, in bytes.
pub const MEGABYTE: u64 = 1 << 20;

/// An error as one line, with the file's name first.
pub fn blame(path: &Path, cause: impl Display) -> String {
    format!("{}: {cause}", path.display()).replace(char::is_control, " ")
}

/// A system's error, in words that can follow a file's name.
pub fn describe(error: io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder".to_owned(),
        ErrorKind::UnexpectedEof => "it is truncated".to_owned(),
        ErrorKind::StorageFull => "the disk is full".to_owned(),
        _ => error.to_string(),
    }
}

pub(crate) fn open(path: &Path) -> Result<File> {
    match path.metadata().map_err(describe)? {
        about if about.is_dir() => Err("it is a folder, not a file".to_owned()),
        // Opening a pipe would wait for ever.
        about if !about.is_file() => Err("it is not an ordinary file".to_owned()),
        about if about.len() == 0 => Err("it is empty".to_owned()),
        _ => File::open(path).map_err(describe),
    }
}

/// Parses a file of at most `limit` bytes.
pub fn load<T>(path: &Path, limit: u64, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let read = || {
        let mut file = open(path)?;
        let size = file.metadata().map_err(describe)?.len();
        if size > limit {
            return Err(format!(
                "it has {} MB; the limit is {} MB",
                size.div_ceil(MEGABYTE),
                limit / MEGABYTE
            ));
        }
        let mut bytes = Vec::with_capacity(size as usize);
        (&mut file).take(limit).read_to_end(&mut bytes).map_err(describe)?;
        parse(&bytes)
    };
    read().map_err(|cause| blame(path, cause))
}

/// A file that takes its name only when it is complete, and is deleted if it is dropped before.
pub struct Pending {
    file: NamedTempFile,
    path: PathBuf,
}

impl Pending {
    /// Starts the file under a temporary name beside `path`.
    pub fn new(path: &Path) -> Result<Self> {
        // A link is written through, not replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if target.metadata().is_ok_and(|about| !about.is_file()) {
            return Err(blame(path, "it is not an ordinary file"));
        }
        let folder =
            target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(".panoply-").suffix(".part").make_in(folder, create);
        Ok(Self { file: file.map_err(|error| blame(path, describe(error)))?, path: target })
    }

    /// Does something with the file, and names it in the error.
    pub fn with(&mut self, action: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        action(self.file.as_file_mut()).map_err(|error| blame(&self.path, describe(error)))
    }

    /// Writes it to the disk, and gives it its name.
    pub fn finish(mut self) -> Result<()> {
        self.with(|file| file.sync_data())?;
        self.file.persist(&self.path).map(drop).map_err(|error| blame(&self.path, describe(error.error)))
    }
}

/// Writes a whole file, or leaves what was there.
pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut pending = Pending::new(path)?;
    pending.with(|file| file.write_all(bytes))?;
    pending.finish()
}

/// What a binary file is, by its first bytes.
pub(crate) fn kind(bytes: &[u8]) -> Option<&'static str> {
    const KINDS: &[(&[u8], &str)] = &[
        (b"RIFF", "a WAV file"),
        (b"RF64", "a WAV file"),
        (b"riff.", "a W64 file"),
        (b"caff\0", "a CAF file"),
        (b"fLaC", "a FLAC file"),
        (b"FORM\0", "an AIFF file"),
        (b"OggS", "an Ogg file"),
        (b"ID3\x03", "an MP3 or other tagged audio file"),
        (b"ID3\x04", "an MP3 or other tagged audio file"),
        (b"\x89HDF", "a SOFA or other HDF5 file"),
        (b"\x89PNG", "a PNG picture"),
        (b"\xff\xd8\xff", "a JPEG picture"),
        (b"%PDF", "a PDF document"),
        (b"PK\x03\x04", "a zip archive or a spreadsheet (save a table as CSV)"),
        (b"\xd0\xcf\x11\xe0", "an Office document (save a table as CSV)"),
        (b"\x1f\x8b", "a gzip archive"),
    ];
    KINDS.iter().find(|(signature, _)| bytes.starts_with(signature)).map(|(_, kind)| *kind)
}

/// Says that a file is not the `wanted` kind, and what it is if that is known.
pub(crate) fn mistaken(bytes: &[u8], wanted: &str) -> String {
    kind(bytes).map_or_else(|| format!("it is not {wanted}"), |kind| format!("it is {kind}, not {wanted}"))
}
