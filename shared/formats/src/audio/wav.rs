//! WAV and RF64 (EBU Tech 3306). The WAV crates lack RF64 or more than a few dozen channels.

use std::fs::File;
use std::io::{BufReader, Read, Seek, Write};
use std::ops::Range;
use std::path::Path;

use super::{Decoder, Info};
use crate::Result;
use crate::file::{Pending, describe};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
const UNKNOWN_SIZE: u64 = u32::MAX as u64;

/// Samples are read in pieces of about this size.
const PIECE_BYTES: usize = 1 << 16;
/// The sizes of the file's header, of a chunk's header, and of the longest format chunk.
const RIFF_HEADER_BYTES: usize = 12;
const CHUNK_HEADER_BYTES: usize = 8;
const FORMAT_BYTES: usize = 40;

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

/// What the chunks up to the samples say.
struct Chunks {
    format: Option<[u8; FORMAT_BYTES]>,
    /// Where the samples start, and their size as RIFF and as RF64 give it.
    data_start: u64,
    data_size: u64,
    long_data_size: Option<u64>,
}

/// Reads on from the file's header, and stops at the first sample.
fn read_chunks(file: &mut BufReader<File>) -> std::io::Result<Chunks> {
    let mut format = None;
    let mut long_data_size = None;
    let mut position = RIFF_HEADER_BYTES as u64;
    loop {
        let mut header = [0; CHUNK_HEADER_BYTES];
        file.read_exact(&mut header)?;
        position += CHUNK_HEADER_BYTES as u64;
        let (name, size) = header.split_at(4);
        let size = little_endian(size);
        if name == b"data" {
            return Ok(Chunks { format, data_start: position, data_size: size, long_data_size });
        }
        let mut body = [0; FORMAT_BYTES];
        let kept = body.len().min(size as usize);
        file.read_exact(&mut body[..kept])?;
        match name {
            b"fmt " => format = Some(body),
            b"ds64" => long_data_size = Some(little_endian(&body[8..16])),
            _ => {}
        }
        let padded_size = size.next_multiple_of(2);
        position += padded_size;
        file.seek_relative(padded_size as i64 - kept as i64)?;
    }
}

struct Samples {
    file: std::io::Take<BufReader<File>>,
    format: Format,
    bytes: Vec<u8>,
}

pub fn open(file: File) -> Result<(Info, Box<dyn Decoder>)> {
    let length = file.metadata().map_err(describe)?.len();
    let mut file = BufReader::new(file);
    let mut riff = [0; RIFF_HEADER_BYTES];
    file.read_exact(&mut riff).map_err(describe)?;
    if &riff[8..] != b"WAVE" {
        return Err("it is a RIFF file, but no WAV file".to_owned());
    }
    let chunks = read_chunks(&mut file).map_err(describe)?;
    let format = Format::parse(&chunks.format.ok_or("it has no format chunk before its samples")?)?;

    // A recorder that was stopped short, or wrote to a pipe, leaves the sizes open.
    let riff_end = CHUNK_HEADER_BYTES as u64 + little_endian(&riff[4..8]);
    let is_size_open =
        chunks.data_size == UNKNOWN_SIZE || (chunks.data_size == 0 && riff_end <= chunks.data_start);
    let present = length - chunks.data_start;
    let size = if is_size_open { chunks.long_data_size.unwrap_or(present) } else { chunks.data_size };
    if size > present {
        return Err(format!("it is truncated: {present} of {size} bytes of samples are there"));
    }
    let frames = size / format.frame_bytes() as u64;
    let info = Info { rate: format.rate, channels: format.channels, frames: Some(frames) };
    let file = file.take(frames * format.frame_bytes() as u64);
    Ok((info, Box::new(Samples { file, format, bytes: Vec::new() })))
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

/// The header of a 32-bit float file: RF64 where the sizes do not fit 32 bits. Its length is the same
/// either way. It names no loudspeakers, so that no reader reorders the channels.
pub fn header(rate: f64, channels: usize, frames: u64) -> Vec<u8> {
    const HEADER_BYTES: u64 = 116;
    const SAMPLE_BITS: u16 = 32;
    const NO_CHANNEL_MASK: u32 = 0;
    const FLOAT_GUID: [u8; 16] = [3, 0, 0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
    let rate = rate.round() as u64;
    let frame_bytes = 4 * channels as u64;
    let data_size = frames * frame_bytes;
    let riff_size = data_size + HEADER_BYTES - CHUNK_HEADER_BYTES as u64;
    let is_rf64 = riff_size >= UNKNOWN_SIZE;
    let short = |size: u64| (if is_rf64 { UNKNOWN_SIZE } else { size } as u32).to_le_bytes();
    let long = |size: u64| (if is_rf64 { size } else { 0 }).to_le_bytes();

    let mut bytes = Vec::new();
    bytes.extend(if is_rf64 { b"RF64" } else { b"RIFF" });
    bytes.extend(short(riff_size));
    bytes.extend(b"WAVE");

    // The 64-bit sizes, with no table of further ones. A short file keeps their place free.
    bytes.extend(if is_rf64 { b"ds64" } else { b"JUNK" });
    bytes.extend(28u32.to_le_bytes());
    bytes.extend([long(riff_size), long(data_size), long(frames)].as_flattened());
    bytes.extend(0u32.to_le_bytes());

    bytes.extend(b"fmt ");
    bytes.extend((FORMAT_BYTES as u32).to_le_bytes());
    bytes.extend((EXTENSIBLE as u16).to_le_bytes());
    bytes.extend((channels as u16).to_le_bytes());
    bytes.extend((rate as u32).to_le_bytes());
    bytes.extend(((rate * frame_bytes) as u32).to_le_bytes());
    bytes.extend((frame_bytes as u16).to_le_bytes());
    bytes.extend(SAMPLE_BITS.to_le_bytes());
    // The extension: its size, the valid bits, the loudspeakers and the kind of sample.
    bytes.extend(22u16.to_le_bytes());
    bytes.extend(SAMPLE_BITS.to_le_bytes());
    bytes.extend(NO_CHANNEL_MASK.to_le_bytes());
    bytes.extend(FLOAT_GUID);

    bytes.extend(b"fact");
    bytes.extend(4u32.to_le_bytes());
    bytes.extend(short(frames));

    bytes.extend(b"data");
    bytes.extend(short(data_size));
    bytes
}

/// Writes 32-bit float. The file gets its name in [`Self::finish`].
pub struct Writer {
    file: Pending,
    rate: f64,
    channels: usize,
    frames: u64,
    bytes: Vec<u8>,
}

impl Writer {
    /// Starts a file under a temporary name beside `path`.
    pub fn create(path: &Path, rate: f64, channels: usize) -> Result<Self> {
        let mut file = Pending::new(path)?;
        file.with(|file| file.write_all(&header(rate, channels, 0)))?;
        Ok(Self { file, rate, channels, frames: 0, bytes: Vec::new() })
    }

    /// Appends these frames of each channel.
    pub fn write(&mut self, channels: &[Vec<f32>], frames: Range<usize>) -> Result<()> {
        self.frames += frames.len() as u64;
        self.bytes.resize(4 * self.channels * frames.len(), 0);
        for (frame, bytes) in frames.zip(self.bytes.as_chunks_mut().0.chunks_exact_mut(self.channels)) {
            for (sample, channel) in bytes.iter_mut().zip(channels) {
                *sample = channel[frame].to_le_bytes();
            }
        }
        self.file.with(|file| file.write_all(&self.bytes))
    }

    /// Completes the header, and gives the file its name.
    pub fn finish(mut self) -> Result<()> {
        self.file.with(|file| {
            file.rewind().and_then(|()| file.write_all(&header(self.rate, self.channels, self.frames)))
        })?;
        self.file.finish()
    }
}
