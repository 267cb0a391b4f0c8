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

/// A larger sample in a loaded file is taken for damage: it is +120 dB.
const MAX_SAMPLE: f32 = 1e6;
/// A file's kind is told from this many of its first bytes.
const SIGNATURE_BYTES: u64 = 12;

/// Passes a sample rate that is within [`RATES`].
pub fn checked_rate(rate: f64) -> Result<f64> {
    if !RATES.contains(&rate) {
        return Err(format!(
            "its sample rate is {rate} Hz; the limits are {} and {} Hz",
            RATES.start(),
            RATES.end()
        ));
    }
    Ok(rate)
}

/// What an audio file's header says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Info {
    /// The sample rate, in hertz.
    pub rate: f64,
    /// How many channels it has.
    pub channels: usize,
    /// Its length, where the file says.
    pub frames: Option<u64>,
}

trait Decoder {
    /// Replaces `samples` by the next interleaved frames, or by none at the end.
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()>;
}

/// Reads an audio file piece by piece.
pub struct Reader {
    info: Info,
    decoder: Box<dyn Decoder>,
    path: PathBuf,
    /// Interleaved frames that have been decoded, and how many of their samples have been handed out.
    samples: Vec<f32>,
    used: usize,
    frames_read: u64,
}

/// Whether a file starts as one of the formats that are read.
pub(crate) fn is_audio_file(path: &Path) -> bool {
    let mut signature = [0; 4];
    let is_read = file::open(path).is_ok_and(|mut file| file.read_exact(&mut signature).is_ok());
    is_read && matches!(&signature, b"RIFF" | b"RF64" | b"BW64" | b"fLaC" | b"FORM")
}

fn open_decoder(path: &Path) -> Result<(Info, Box<dyn Decoder>)> {
    let mut file = file::open(path)?;
    let mut signature = Vec::new();
    (&mut file).take(SIGNATURE_BYTES).read_to_end(&mut signature).map_err(file::describe)?;
    file.rewind().map_err(file::describe)?;
    let (info, decoder) = match signature.get(..4).unwrap_or_default() {
        b"RIFF" | b"RF64" | b"BW64" => wav::open(file)?,
        b"fLaC" | b"FORM" => guarded(|| packets::open(file))?,
        _ => return Err(file::mistaken(&signature, "a WAV, FLAC or AIFF file")),
    };
    checked_rate(info.rate)?;
    if !(1..=MAX_SPEAKERS).contains(&info.channels) {
        return Err(format!("it has {} channels; the limits are 1 and {MAX_SPEAKERS}", info.channels));
    }
    Ok((info, decoder))
}

impl Reader {
    /// Reads the header. The format is told from the content, never from the file's name.
    pub fn open(path: &Path) -> Result<Self> {
        let (info, decoder) = open_decoder(path).map_err(|cause| file::blame(path, cause))?;
        Ok(Self { info, decoder, path: path.to_owned(), samples: Vec::new(), used: 0, frames_read: 0 })
    }

    /// What the header says.
    pub fn info(&self) -> Info {
        self.info
    }

    fn frames_waiting(&self) -> usize {
        (self.samples.len() - self.used) / self.info.channels
    }

    /// Appends up to `frames` to each channel and says how many. Fewer mean that the file has ended.
    pub fn read(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<usize> {
        let width = self.info.channels;
        let mut done = 0;
        while done < frames {
            if self.frames_waiting() == 0 {
                self.used = 0;
                guarded(|| self.decoder.next(&mut self.samples))
                    .map_err(|cause| file::blame(&self.path, cause))?;
            }
            let count = (frames - done).min(self.frames_waiting());
            if count == 0 {
                self.check_length()?;
                break;
            }
            for (channel, samples) in channels.iter_mut().take(width).enumerate() {
                samples.extend(self.samples[self.used + channel..].iter().step_by(width).take(count));
            }
            done += count;
            self.used += count * width;
            self.frames_read += count as u64;
        }
        Ok(done)
    }

    /// At the end of the file, fails if the header promised more.
    fn check_length(&self) -> Result<()> {
        match self.info.frames {
            Some(promised) if self.frames_read < promised => {
                let cause = format!("it is truncated: {} of {promised} frames are there", self.frames_read);
                Err(file::blame(&self.path, cause))
            }
            _ => Ok(()),
        }
    }
}

/// A whole file, in memory.
pub fn load(path: &Path) -> Result<Impulses> {
    let mut reader = Reader::open(path)?;
    let info = reader.info();
    let limit = MAX_SAMPLES / info.channels;
    let too_long = || file::blame(path, format!("it is longer than the limit of {limit} frames"));
    if info.frames.is_some_and(|promised| promised > limit as u64) {
        return Err(too_long());
    }
    let mut channels = vec![Vec::new(); info.channels];
    let frames = reader.read(limit + 1, &mut channels)?;
    if frames == 0 {
        return Err(file::blame(path, "it has no samples"));
    }
    if frames > limit {
        return Err(too_long());
    }
    if !channels.iter().flatten().all(|sample| sample.abs() < MAX_SAMPLE) {
        return Err(file::blame(path, "it holds samples that are no numbers"));
    }
    Ok(Impulses { rate: info.rate, channels })
}

/// Writes channels of one length as 32-bit float WAV.
pub fn save(path: &Path, rate: f64, channels: &[Vec<f32>]) -> Result<()> {
    let mut writer = Writer::create(path, rate, channels.len())?;
    writer.write(channels, 0..channels.first().map_or(0, Vec::len))?;
    writer.finish()
}
