//! What shapes the sound and is no parameter: the layout and the loaded responses.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::head::Hrirs;
use panoply_dsp::layout::Layout;
use panoply_dsp::response::{Impulses, onset};
use panoply_formats::{audio, file, sofa};

use crate::MAX_CHANNELS;

#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub layout: Layout,
    pub responses: BTreeMap<Slot, Arc<Response>>,
}

impl Setup {
    pub fn head(&self) -> Option<Hrirs> {
        self.responses
            .get(&Slot::Sofa)
            .and_then(|head| Hrirs::new(head.directions.clone(), head.impulses.clone()))
    }

    pub fn impulses(&self, slot: Slot, rate: f64) -> Option<Impulses> {
        self.responses.get(&slot).map(|response| response.impulses.at_rate(rate))
    }
}

/// The content of a file. Its path is not kept, so a project opens on another machine.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    pub name: String,
    pub impulses: Impulses,
    /// Only for a head.
    pub directions: Vec<Vec3>,
}

/// What a response is loaded as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Sofa,
    Measured,
    MeasuredRear,
    Canceller,
    CancellerRear,
    Fir,
}

impl Slot {
    pub const ALL: [Self; 6] =
        [Self::Sofa, Self::Measured, Self::MeasuredRear, Self::Canceller, Self::CancellerRear, Self::Fir];

    /// In saved state and on the command line.
    pub fn id(self) -> &'static str {
        ["sofa", "measured", "measured-rear", "canceller", "canceller-rear", "fir"][self as usize]
    }

    pub fn name(self) -> &'static str {
        [
            "Head (SOFA)",
            "Measured front",
            "Measured rear",
            "Canceller front",
            "Canceller rear",
            "Correction FIRs",
        ][self as usize]
    }

    /// The longest response, in seconds.
    fn longest(self) -> f64 {
        match self {
            Self::Sofa => 0.05,
            Self::Canceller | Self::CancellerRear => 1.5,
            _ => 0.4,
        }
    }

    /// Passes a response that the renderers can play in this slot.
    pub fn check(self, response: Response) -> Result<Arc<Response>, String> {
        let Impulses { rate, channels } = &response.impulses;
        let (taps, count) = (response.impulses.taps(), channels.len());
        audio::checked_rate(*rate)?;
        let fault = match self {
            Self::Sofa if count != 2 * response.directions.len() || count > 4096 => {
                "its directions and responses do not match".to_owned()
            }
            Self::Fir if count > MAX_CHANNELS => {
                format!("it has {count} channels; the limit is {MAX_CHANNELS}")
            }
            Self::Measured | Self::MeasuredRear | Self::Canceller | Self::CancellerRear if count != 4 => {
                format!(
                    "it has {count} channels; load one file of four, a stereo file for each side, or one stereo file with both sides in turn"
                )
            }
            _ if taps as f64 > self.longest() * rate => {
                format!("it is {:.2} s long; the limit is {} s", taps as f64 / rate, self.longest())
            }
            _ if channels
                .iter()
                .any(|channel| channel.len() != taps || !channel.iter().all(|tap| tap.abs() < 1e9)) =>
            {
                "it is damaged".to_owned()
            }
            _ if response.directions.iter().any(|toward| !(0.99..1.01).contains(&toward.norm())) => {
                "it is damaged".to_owned()
            }
            _ if channels.iter().flatten().all(|tap| tap.abs() < 1e-9) => "it is silent".to_owned(),
            _ => return Ok(Arc::new(response)),
        };
        Err(fault)
    }

    /// The channels of several files follow one another.
    pub fn load(self, paths: &[PathBuf]) -> Result<Arc<Response>, String> {
        let first = paths.first().ok_or("no file was chosen")?;
        let names: Vec<_> =
            paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
        let (impulses, directions) = if self == Self::Sofa {
            sofa::load(first).map(|head| (head.impulses().clone(), head.directions().to_vec()))?
        } else {
            (self.arrange(join(paths)?).map_err(|cause| file::blame(first, cause))?, Vec::new())
        };
        self.check(Response { name: names.join(", "), impulses, directions })
            .map_err(|cause| file::blame(first, cause))
    }

    /// Brings a pair's filters into the order left to left, left to right, right to left, right to right.
    fn arrange(self, mut impulses: Impulses) -> Result<Impulses, String> {
        if let ([left, right], false) = (&impulses.channels[..], self == Self::Fir) {
            let half = left.len() / 2;
            let energy = |taps: &[f32]| taps.iter().map(|tap| tap * tap).sum::<f32>();
            let [first, second] =
                [0..half, half..2 * half].map(|part| [left[part.clone()].to_vec(), right[part].to_vec()]);
            let start = |pair: &[Vec<f32>; 2]| onset(&pair[0]).min(onset(&pair[1]));
            let ratio = (energy(&first[0]) + energy(&first[1])) / (energy(&second[0]) + energy(&second[1]));
            // One filter cut in two would have unequal halves, or ones that start at different places.
            if !(0.1..10.0).contains(&ratio) || start(&first).abs_diff(start(&second)) > half / 4 {
                return Err(
                    "it holds the responses of one side only; load the other side's stereo file with it"
                        .to_owned(),
                );
            }
            impulses.channels = [first, second].concat();
        }
        if matches!(self, Self::Measured | Self::MeasuredRear) {
            // Only the start of a room's response can be inverted.
            let start = impulses
                .channels
                .iter()
                .map(|channel| onset(channel))
                .min()
                .unwrap_or(0)
                .saturating_sub((0.005 * impulses.rate) as usize);
            let end = impulses.taps().min(start + (0.2 * impulses.rate) as usize);
            impulses.channels.iter_mut().for_each(|channel| *channel = channel[start..end].to_vec());
        }
        Ok(impulses)
    }
}

fn join(paths: &[PathBuf]) -> Result<Impulses, String> {
    let mut joined = audio::load(&paths[0])?;
    for path in &paths[1..] {
        let more = audio::load(path)?;
        if more.rate != joined.rate {
            return Err(file::blame(
                path,
                format!("its sample rate is {} Hz, and the first file's {} Hz", more.rate, joined.rate),
            ));
        }
        let taps = joined.taps().max(more.taps());
        joined.channels.extend(more.channels);
        if taps * joined.channels.len() > audio::MAX_SAMPLES {
            return Err(file::blame(
                path,
                format!("with it the files pass the limit of {} samples", audio::MAX_SAMPLES),
            ));
        }
        joined.channels.iter_mut().for_each(|channel| channel.resize(taps, 0.0));
    }
    Ok(joined)
}
