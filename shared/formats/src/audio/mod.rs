//! Audio files, streamed: WAV and RF64 both ways, and Wave64, AIFF, CAF, FLAC, MP3 and Ogg Vorbis to read.

mod mask;
mod packets;
mod repair;
mod wav;
mod writer;

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use panoply_dsp::layout::MAX_SPEAKERS;
use panoply_dsp::response::Impulses;

use crate::{Result, file, guarded};
pub use mask::{STEREO_MASK, channel_mask};
use repair::Repaired;
pub use writer::{Writer, header};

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

/// A file whose header has been read.
struct Opened {
    info: Info,
    decoder: Box<dyn Decoder>,
    warning: Option<String>,
}

/// Whether a size is what programs write to a pipe, where they cannot go back: about the most that a signed or an
/// unsigned number holds. SoX's marks lie up to 16 MB lower.
fn is_mark_for_unknown(size: u64) -> bool {
    matches!(size, 0x7ef0_0000..=0x8000_0000 | 0xfff0_0000..=0xffff_ffff | 0x4000_0000_0000_0000..)
}

/// Reads an audio file piece by piece.
pub struct Reader {
    warning: Option<String>,
    info: Info,
    decoder: Box<dyn Decoder>,
    path: PathBuf,
    /// Interleaved frames that have been decoded, and how many of their samples have been handed out.
    samples: Vec<f32>,
    used: usize,
    frames_read: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Wav,
    Mp3,
    /// The others that Symphonia reads.
    Packets,
}

impl Kind {
    fn of(signature: &[u8], had_tag: bool) -> Option<Self> {
        match signature {
            _ if [b"RIFF", b"RF64", b"BW64", b"riff"].iter().any(|name| signature.starts_with(*name)) => {
                Some(Self::Wav)
            }
            _ if [b"fLaC", b"FORM", b"caff", b"OggS"].iter().any(|name| signature.starts_with(*name)) => {
                Some(Self::Packets)
            }
            // A frame of layer III starts with eleven set bits. UTF-16's mark does too, but has layer I's.
            [0xff, second, ..] if second & 0xe6 == 0xe2 => Some(Self::Mp3),
            // Padding may follow a tag.
            [0, ..] if had_tag => Some(Self::Mp3),
            _ => None,
        }
    }
}

fn open_file(path: &Path) -> Result<(Repaired, Kind)> {
    let mut file = Repaired::new(file::open(path)?).map_err(file::describe)?;
    let mut signature = Vec::new();
    (&mut file).take(SIGNATURE_BYTES).read_to_end(&mut signature).map_err(file::describe)?;
    file.rewind().map_err(file::describe)?;
    let kind = Kind::of(&signature, file.had_tag());
    Ok((
        file,
        kind.ok_or_else(|| file::mistaken(&signature, "a WAV, W64, AIFF, CAF, FLAC, MP3 or Ogg file"))?,
    ))
}

/// Whether a file starts as one of the formats that are read.
pub(crate) fn is_audio_file(path: &Path) -> bool {
    open_file(path).is_ok()
}

fn open_decoder(path: &Path) -> Result<Opened> {
    let (file, kind) = open_file(path)?;
    let mut opened = if kind == Kind::Wav { wav::open(file)? } else { guarded(|| packets::open(file))? };
    let info = &mut opened.info;
    if kind == Kind::Mp3 {
        // Its length may be only an estimate.
        info.frames = None;
    }
    checked_rate(info.rate)?;
    if !(1..=MAX_SPEAKERS).contains(&info.channels) {
        return Err(format!("it has {} channels; the limits are 1 and {MAX_SPEAKERS}", info.channels));
    }
    Ok(opened)
}

impl Reader {
    /// Reads the header. The format is told from the content, never from the file's name.
    pub fn open(path: &Path) -> Result<Self> {
        let Opened { info, decoder, warning } =
            open_decoder(path).map_err(|cause| file::blame(path, cause))?;
        let warning = warning.map(|cause| file::blame(path, cause));
        Ok(Self {
            info,
            decoder,
            warning,
            path: path.to_owned(),
            samples: Vec::new(),
            used: 0,
            frames_read: 0,
        })
    }

    /// What of the file is not read, in words for the user.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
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
