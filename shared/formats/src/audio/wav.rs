//! Reading WAV, RF64 (EBU Tech 3306) and Wave64. The WAV crates lack these or more than a few dozen channels.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::io::MediaSource;

use super::repair::Repaired;
use super::{Decoder, Info, Opened, is_mark_for_unknown};
use crate::Result;
use crate::file::describe;

const PCM: u64 = 1;
const FLOAT: u64 = 3;
pub(super) const EXTENSIBLE: u64 = 0xfffe;
pub(super) const UNKNOWN_SIZE: u64 = u32::MAX as u64;

/// Samples are read in pieces of about this size.
const PIECE_BYTES: usize = 1 << 16;
/// The sizes of a RIFF chunk's header, and of the longest format chunk.
pub(super) const CHUNK_HEADER_BYTES: usize = 8;
pub(super) const FORMAT_BYTES: usize = 40;
/// No file has so many chunks before its samples.
const MAX_CHUNKS: usize = 4096;
/// Fewer bytes than this after the samples are padding or a tag.
const MAX_STRAY_BYTES: u64 = 4096;

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// What the format chunk says.
struct Format {
    is_float: bool,
    channels: usize,
    rate: f64,
    sample_bytes: usize,
}

impl Format {
    fn parse(chunk: &[u8; FORMAT_BYTES]) -> Result<Self> {
        let field = |bytes: Range<usize>| little_endian(&chunk[bytes]);
        let tag = match field(0..2) {
            EXTENSIBLE => field(24..26),
            tag => tag,
        };
        let channels = field(2..4) as usize;
        let frame_bytes = field(12..14) as usize;
        let sample_bytes = frame_bytes / channels.max(1);
        let is_plain = matches!((tag, sample_bytes), (PCM, 1..=4) | (FLOAT, 4 | 8));
        if !is_plain || sample_bytes * channels != frame_bytes {
            let bits = field(14..16);
            return Err(format!(
                "its samples (format {tag}, {bits} bits) are neither plain integers nor floats"
            ));
        }
        Ok(Self { is_float: tag == FLOAT, channels, rate: field(4..8) as f64, sample_bytes })
    }

    fn frame_bytes(&self) -> usize {
        self.sample_bytes * self.channels
    }

    fn sample(&self, bytes: &[u8]) -> f32 {
        match (self.is_float, bytes.len()) {
            (true, 4) => f32::from_bits(little_endian(bytes) as u32),
            (true, _) => f64::from_bits(little_endian(bytes)) as f32,
            // Only samples of one byte are unsigned.
            (false, 1) => (f32::from(bytes[0]) - 128.0) / 128.0,
            (false, width) => (little_endian(bytes) << (32 - 8 * width)) as i32 as f32 / 2f32.powi(31),
        }
    }
}

/// How chunks are laid out. Wave64's names are RIFF's with twelve more bytes, and its sizes count their header.
#[derive(Clone, Copy)]
struct Container {
    name_bytes: usize,
    size_bytes: usize,
    counted_header_bytes: u64,
    alignment: u64,
}

const RIFF: Container = Container { name_bytes: 4, size_bytes: 4, counted_header_bytes: 0, alignment: 2 };
const WAVE64: Container = Container { name_bytes: 16, size_bytes: 8, counted_header_bytes: 24, alignment: 8 };

struct Chunk {
    name: [u8; 4],
    /// Of its body.
    start: u64,
    size: u64,
}

impl Container {
    fn chunk_at(self, file: &mut Repaired, offset: u64) -> io::Result<Chunk> {
        let mut header = vec![0; self.name_bytes + self.size_bytes];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut header)?;
        Ok(Chunk {
            name: std::array::from_fn(|place| header[place]),
            start: offset + header.len() as u64,
            size: little_endian(&header[self.name_bytes..]).saturating_sub(self.counted_header_bytes),
        })
    }

    fn end_of(self, chunk: &Chunk) -> u64 {
        chunk.start.saturating_add(chunk.size).checked_next_multiple_of(self.alignment).unwrap_or(u64::MAX)
    }

    /// Whether a chunk starts at an offset, and not more samples.
    fn has_chunk_at(self, file: &mut Repaired, offset: u64) -> bool {
        let length = file.byte_len().unwrap_or(0);
        self.chunk_at(file, offset).is_ok_and(|chunk| {
            let is_named =
                chunk.name.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte));
            chunk.name.starts_with(b"ID3") || (is_named && chunk.size <= length - chunk.start)
        })
    }
}

/// Reads on from the file's header, and stops at the samples. Their size is RF64's where the file has that.
fn find_samples(file: &mut Repaired, container: Container, mut offset: u64) -> Result<(Format, Chunk)> {
    let mut format = None;
    let mut long_size = None;
    for _ in 0..MAX_CHUNKS {
        let mut chunk = container.chunk_at(file, offset).map_err(describe)?;
        if &chunk.name == b"data" {
            if [0, UNKNOWN_SIZE].contains(&chunk.size) {
                chunk.size = long_size.unwrap_or(chunk.size);
            }
            return Ok((Format::parse(&format.ok_or("it has no format chunk before its samples")?)?, chunk));
        }
        let mut body = [0; FORMAT_BYTES];
        file.read_exact(&mut body[..chunk.size.min(FORMAT_BYTES as u64) as usize]).map_err(describe)?;
        match &chunk.name {
            b"fmt " => format = Some(body),
            b"ds64" => long_size = Some(little_endian(&body[8..16])),
            _ => {}
        }
        offset = container.end_of(&chunk);
    }
    Err(format!("it has no samples in its first {MAX_CHUNKS} chunks, which is the limit"))
}

struct Samples {
    file: io::Take<BufReader<Repaired>>,
    format: Format,
    bytes: Vec<u8>,
}

pub(super) fn open(mut file: Repaired) -> Result<Opened> {
    let container = if file.bytes_at(0) == Some(*b"riff") { WAVE64 } else { RIFF };
    let whole = container.chunk_at(&mut file, 0).map_err(describe)?;
    if !file.bytes_at::<4>(whole.start).ok_or("it is truncated")?.eq_ignore_ascii_case(b"WAVE") {
        return Err("it is a RIFF file, but no WAV file".to_owned());
    }
    let (format, mut data) = find_samples(&mut file, container, whole.start + container.name_bytes as u64)?;

    // A recorder that was stopped short, or wrote to a pipe, leaves the size open.
    let present = file.byte_len().unwrap_or(0) - data.start;
    let is_unwritten = data.size == 0 && !container.has_chunk_at(&mut file, data.start);
    let is_last = !container.has_chunk_at(&mut file, container.end_of(&data));
    if is_unwritten || (is_mark_for_unknown(data.size) && is_last) {
        data.size = present;
    }
    if data.size > present {
        return Err(format!("it is truncated: {present} of {} bytes of samples are there", data.size));
    }
    let stray = present - data.size;
    let warning = (is_last && stray > MAX_STRAY_BYTES)
        .then(|| format!("{stray} bytes follow the samples that its header counts, and are not played"));

    let frames = data.size / format.frame_bytes() as u64;
    let info = Info { rate: format.rate, channels: format.channels, frames: Some(frames) };
    file.seek(SeekFrom::Start(data.start)).map_err(describe)?;
    let file = BufReader::new(file).take(frames * format.frame_bytes() as u64);
    Ok(Opened { info, decoder: Box::new(Samples { file, format, bytes: Vec::new() }), warning })
}

impl Decoder for Samples {
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        self.bytes.clear();
        let wanted = PIECE_BYTES.next_multiple_of(self.format.frame_bytes());
        (&mut self.file).take(wanted as u64).read_to_end(&mut self.bytes).map_err(describe)?;
        samples.clear();
        samples
            .extend(self.bytes.chunks_exact(self.format.sample_bytes).map(|bytes| self.format.sample(bytes)));
        Ok(())
    }
}
