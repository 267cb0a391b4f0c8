//! Writing WAV, and RF64 past 4 GB.

use std::io::{Seek, Write};
use std::ops::Range;
use std::path::Path;

use super::wav::{CHUNK_HEADER_BYTES, EXTENSIBLE, FORMAT_BYTES, UNKNOWN_SIZE};
use crate::Result;
use crate::file::{Pending, blame};

/// The endings of audio files that a WAV file must not be given.
const OTHER_FORMATS: &[&str] = &[
    "aac", "ac3", "aif", "aifc", "aiff", "alac", "amb", "ape", "au", "caf", "dts", "eac3", "ec3", "flac",
    "m4a", "mka", "mkv", "mov", "mp2", "mp3", "mp4", "oga", "ogg", "opus", "pcm", "raw", "snd", "sofa",
    "w64", "webm", "wma", "wv",
];

/// The header of a 32-bit float file: RF64 where the sizes do not fit 32 bits. Its length is the same
/// either way. It names no loudspeakers, so that no reader reorders the channels.
pub fn header(rate: f64, channels: usize, frames: u64) -> Vec<u8> {
    header_with_mask(rate, channels, frames, 0)
}

fn header_with_mask(rate: f64, channels: usize, frames: u64, channel_mask: u32) -> Vec<u8> {
    const HEADER_BYTES: u64 = 116;
    const SAMPLE_BITS: u16 = 32;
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
    bytes.extend(channel_mask.to_le_bytes());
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
    channel_mask: u32,
    frames: u64,
    bytes: Vec<u8>,
}

impl Writer {
    /// Starts a file under a temporary name beside `path`. A name that promises another format is refused.
    pub fn create(path: &Path, rate: f64, channels: usize) -> Result<Self> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if OTHER_FORMATS.contains(&ending.as_str()) {
            return Err(blame(path, format!("only WAV is written, not .{ending}; end the name in .wav")));
        }
        let mut file = Pending::new(path)?;
        file.with(|file| file.write_all(&header(rate, channels, 0)))?;
        Ok(Self { file, rate, channels, channel_mask: 0, frames: 0, bytes: Vec::new() })
    }

    /// Names the channels' loudspeakers, as [`super::channel_mask`] does. A mask for another count is ignored.
    pub fn set_channel_mask(&mut self, mask: u32) {
        if mask.count_ones() as usize == self.channels {
            self.channel_mask = mask;
        }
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
        let header = header_with_mask(self.rate, self.channels, self.frames, self.channel_mask);
        self.file.with(|file| file.rewind().and_then(|()| file.write_all(&header)))?;
        self.file.finish()
    }
}
