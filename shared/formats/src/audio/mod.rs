//! Audio files, streamed: WAV and RF64 both ways, and FLAC and AIFF to read.

mod packets;
mod wav;

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use panoply_dsp::layout::MAX_SPEAKERS;
use panoply_dsp::response::Impulses;

use crate::{Result, file, guarded};
pub use wav::{Writer, header};

/// The sample rates that are read and rendered, in hertz.
pub const RATES: std::ops::RangeInclusive<f64> = 1000.0..=768_000.0;
/// The most samples of an audio file that is held in memory, over all channels.
pub const MAX_SAMPLES: usize = 32 << 20;

pub fn checked_rate(rate: f64) -> Result<f64> {
    match RATES.contains(&rate) {
        true => Ok(rate),
        false => Err(format!(
            "its sample rate is {rate} Hz; the limits are {} and {} Hz",
            RATES.start(),
            RATES.end()
        )),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Info {
    pub rate: f64,
    pub channels: usize,
    /// Where the file says.
    pub frames: Option<u64>,
}

trait Decoder {
    /// Replaces `samples` by the next interleaved frames, or by none at the end.
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()>;
}

pub struct Reader {
    info: Info,
    decoder: Box<dyn Decoder>,
    path: PathBuf,
    samples: Vec<f32>,
    used: usize,
    frames: u64,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let (mut file, mut start) = (file::open(path)?, Vec::new());
            (&mut file)
                .take(12)
                .read_to_end(&mut start)
                .and_then(|_| file.rewind())
                .map_err(file::describe)?;
            let (info, decoder) = match start.get(..4).unwrap_or_default() {
                b"RIFF" | b"RF64" | b"BW64" => wav::open(file)?,
                b"fLaC" | b"FORM" => guarded(|| packets::open(file))?,
                _ => return Err(file::mistaken(&start, "a WAV, FLAC or AIFF file")),
            };
            checked_rate(info.rate)?;
            if !(1..=MAX_SPEAKERS).contains(&info.channels) {
                return Err(format!(
                    "it has {} channels; the limits are 1 and {MAX_SPEAKERS}",
                    info.channels
                ));
            }
            Ok(Self { info, decoder, path: path.to_owned(), samples: Vec::new(), used: 0, frames: 0 })
        };
        open().map_err(|cause| file::blame(path, cause))
    }

    pub fn info(&self) -> Info {
        self.info
    }

    /// Appends up to `frames` to each channel and says how many. Fewer mean that the file has ended.
    pub fn read(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<usize> {
        let (mut done, width) = (0, self.info.channels);
        while done < frames {
            if self.samples.len() - self.used < width {
                self.used = 0;
                guarded(|| self.decoder.next(&mut self.samples))
                    .map_err(|cause| file::blame(&self.path, cause))?;
            }
            let count = (frames - done).min((self.samples.len() - self.used) / width);
            if count == 0 {
                return match self.info.frames.filter(|&promised| self.frames < promised) {
                    Some(promised) => Err(file::blame(
                        &self.path,
                        format!("it is truncated: {} of {promised} frames are there", self.frames),
                    )),
                    None => Ok(done),
                };
            }
            for (channel, samples) in channels.iter_mut().take(width).enumerate() {
                samples.extend(self.samples[self.used + channel..].iter().step_by(width).take(count));
            }
            (done, self.used, self.frames) =
                (done + count, self.used + count * width, self.frames + count as u64);
        }
        Ok(done)
    }
}

/// A whole file, in memory.
pub fn load(path: &Path) -> Result<Impulses> {
    let mut reader = Reader::open(path)?;
    let Info { rate, channels, .. } = reader.info();
    let (limit, mut channels) = (MAX_SAMPLES / channels, vec![Vec::new(); channels]);
    let promised = reader.info().frames.unwrap_or(0);
    let fault =
        match if promised > limit as u64 { limit + 1 } else { reader.read(limit + 1, &mut channels)? } {
            0 => "it has no samples".to_owned(),
            frames if frames > limit => format!("it is longer than the limit of {limit} frames"),
            _ if !channels.iter().flatten().all(|sample| sample.abs() < 1e6) => {
                "it holds samples that are no numbers".to_owned()
            }
            _ => return Ok(Impulses { rate, channels }),
        };
    Err(file::blame(path, fault))
}

/// Writes channels of one length as 32-bit float WAV.
pub fn save(path: &Path, rate: f64, channels: &[Vec<f32>]) -> Result<()> {
    let mut writer = Writer::create(path, rate, channels.len())?;
    writer.write(channels, 0..channels.first().map_or(0, Vec::len))?;
    writer.finish()
}
