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

fn little(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

struct Samples {
    file: std::io::Take<BufReader<File>>,
    float: bool,
    sample_bytes: usize,
    frame_bytes: usize,
    bytes: Vec<u8>,
}

pub fn open(file: File) -> Result<(Info, Box<dyn Decoder>)> {
    let length = file.metadata().map_err(describe)?.len();
    let (mut file, mut riff) = (BufReader::new(file), [0; 12]);
    file.read_exact(&mut riff).map_err(describe)?;
    if &riff[8..] != b"WAVE" {
        return Err("it is a RIFF file, but no WAV file".to_owned());
    }
    let (mut format, mut long_size, mut position) = (None, None, 12);
    let size = loop {
        let (mut head, mut body) = ([0; 8], [0; 40]);
        file.read_exact(&mut head).map_err(describe)?;
        let size = little(&head[4..]);
        position += 8;
        if &head[..4] == b"data" {
            // A recorder that was stopped short, or wrote to a pipe, leaves the sizes open.
            let open = size == UNKNOWN_SIZE || (size == 0 && little(&riff[4..8]) + 8 <= position);
            break if open { long_size.unwrap_or(length - position) } else { size };
        }
        let kept = body.len().min(size as usize);
        file.read_exact(&mut body[..kept]).map_err(describe)?;
        match &head[..4] {
            b"fmt " => format = Some(body),
            b"ds64" => long_size = Some(little(&body[8..16])),
            _ => {}
        }
        position += size + size % 2;
        file.seek_relative((size + size % 2) as i64 - kept as i64).map_err(describe)?;
    };
    let format = format.ok_or("it has no format chunk before its samples")?;
    let tag = Some(little(&format[..2])).filter(|&tag| tag != EXTENSIBLE).unwrap_or(little(&format[24..26]));
    let (channels, frame_bytes) = (little(&format[2..4]) as usize, little(&format[12..14]) as usize);
    let sample_bytes = frame_bytes / channels.max(1);
    if !matches!((tag, sample_bytes), (PCM, 1..=4) | (FLOAT, 4 | 8)) || sample_bytes * channels != frame_bytes
    {
        return Err(format!(
            "its samples (format {tag}, {} bits) are neither plain integers nor floats",
            little(&format[14..16])
        ));
    }
    if size > length - position {
        return Err(format!("it is truncated: {} of {size} bytes of samples are there", length - position));
    }
    let frames = size / frame_bytes as u64;
    let info = Info { rate: little(&format[4..8]) as f64, channels, frames: Some(frames) };
    let file = file.take(frames * frame_bytes as u64);
    Ok((info, Box::new(Samples { file, float: tag == FLOAT, sample_bytes, frame_bytes, bytes: Vec::new() })))
}

impl Decoder for Samples {
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        self.bytes.clear();
        let wanted = (1usize << 16).next_multiple_of(self.frame_bytes);
        (&mut self.file).take(wanted as u64).read_to_end(&mut self.bytes).map_err(describe)?;
        samples.clear();
        samples.extend(self.bytes.chunks_exact(self.sample_bytes).map(|bytes| {
            match (self.float, bytes.len()) {
                (true, 4) => f32::from_bits(little(bytes) as u32),
                (true, _) => f64::from_bits(little(bytes)) as f32,
                (false, 1) => (f32::from(bytes[0]) - 128.0) / 128.0,
                (false, width) => (little(bytes) << (32 - 8 * width)) as i32 as f32 / 2f32.powi(31),
            }
        }));
        Ok(())
    }
}

/// The header of a 32-bit float file: RF64 where the sizes do not fit 32 bits. Its length is the same
/// either way. It names no loudspeakers, so that no reader reorders the channels.
pub fn header(rate: f64, channels: usize, frames: u64) -> Vec<u8> {
    const LENGTH: u64 = 116;
    let (rate, frame_bytes) = (rate.round() as u64, 4 * channels as u64);
    let (data, long) = (frames * frame_bytes, frames * frame_bytes + LENGTH - 8 >= UNKNOWN_SIZE);
    let short = |size: u64| if long { UNKNOWN_SIZE } else { size };
    let wide = |size: u64| if long { size } else { 0 };
    type Fields<'a> = &'a [(u64, usize)];
    let chunks: [(&[u8], Fields); 6] = [
        (if long { b"RF64" } else { b"RIFF" }, &[(short(data + LENGTH - 8), 4)]),
        (
            if long { b"WAVEds64" } else { b"WAVEJUNK" },
            &[(28, 4), (wide(data + LENGTH - 8), 8), (wide(data), 8), (wide(frames), 8), (0, 4)],
        ),
        (
            b"fmt ",
            &[
                (40, 4),
                (EXTENSIBLE, 2),
                (channels as u64, 2),
                (rate, 4),
                (rate * frame_bytes, 4),
                (frame_bytes, 2),
                (32, 2),
            ],
        ),
        // The extension: valid bits, channel mask, and the GUID of float samples.
        (b"", &[(22, 2), (32, 2), (0, 4), (FLOAT, 4), (0x0010_0000, 4), (0x719b_3800_aa00_0080, 8)]),
        (b"fact", &[(4, 4), (short(frames), 4)]),
        (b"data", &[(short(data), 4)]),
    ];
    let mut bytes = Vec::new();
    for (name, fields) in chunks {
        bytes.extend(name);
        fields.iter().for_each(|&(value, width)| bytes.extend(&value.to_le_bytes()[..width]));
    }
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
    pub fn create(path: &Path, rate: f64, channels: usize) -> Result<Self> {
        let mut file = Pending::new(path)?;
        file.with(|file| file.write_all(&header(rate, channels, 0)))?;
        Ok(Self { file, rate, channels, frames: 0, bytes: Vec::new() })
    }

    pub fn write(&mut self, channels: &[Vec<f32>], frames: Range<usize>) -> Result<()> {
        self.frames += frames.len() as u64;
        self.bytes.resize(4 * self.channels * frames.len(), 0);
        for (frame, bytes) in frames.zip(self.bytes.as_chunks_mut().0.chunks_exact_mut(self.channels)) {
            bytes.iter_mut().zip(channels).for_each(|(bytes, channel)| *bytes = channel[frame].to_le_bytes());
        }
        self.file.with(|file| file.write_all(&self.bytes))
    }

    pub fn finish(mut self) -> Result<()> {
        self.file.with(|file| {
            file.rewind().and_then(|()| file.write_all(&header(self.rate, self.channels, self.frames)))
        })?;
        self.file.finish()
    }
}
