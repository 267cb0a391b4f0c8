//! What shapes the sound and is no parameter: the layout and the loaded responses.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::head::Hrirs;
use panoply_dsp::layout::Layout;
use panoply_dsp::response::Impulses;
use panoply_formats::{audio, file, sofa};

use crate::MAX_CHANNELS;
use crate::headphone_files::file_name;

/// The most channels of a loaded head, which is two for each direction.
pub(crate) const MAX_HEAD_CHANNELS: usize = 4096;
/// No real response has a larger sample, and a much larger one would overflow in a filter's design.
pub(crate) const MAX_SAMPLE: f32 = 1e9;
/// A response with no larger sample is silent: this is −180 dB.
const SILENT_SAMPLE: f32 = 1e-9;
/// Of a measured response, only what lies between these times before and after its onset is kept. The rest
/// of a room's response cannot be inverted.
const MEASURED_LEAD_SECONDS: f64 = 0.005;
const MEASURED_LENGTH_SECONDS: f64 = 0.2;

/// The layout and the loaded responses.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// The loudspeakers that the user or the track has chosen.
    pub layout: Layout,
    /// What is loaded in each slot.
    pub responses: BTreeMap<Slot, Arc<Response>>,
}

impl Setup {
    /// The loaded head, at its file's sample rate.
    pub fn head(&self) -> Option<Hrirs> {
        self.responses
            .get(&Slot::Sofa)
            .and_then(|head| Hrirs::new(head.directions.clone(), head.impulses.clone()))
    }

    /// What is loaded in a slot, resampled to `rate`.
    pub fn impulses(&self, slot: Slot, rate: f64) -> Option<Impulses> {
        self.responses.get(&slot).map(|response| response.impulses.at_rate(rate))
    }
}

/// The content of a file. Its path is not kept, so a project opens on another machine.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    /// The file's name, for the user.
    pub name: String,
    /// The samples, at the file's rate.
    pub impulses: Impulses,
    /// For a head, the direction of each pair of channels. Others have none.
    pub directions: Vec<Vec3>,
}

impl Response {
    /// A measured head, under the name of its file.
    pub fn of_head(name: String, head: &Hrirs) -> Self {
        Self { name, impulses: head.impulses().clone(), directions: head.directions().to_vec() }
    }
}

/// What a response is loaded as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// A head, from a SOFA file.
    Sofa,
    /// The responses from PanAmbio's front pair to the ears.
    Measured,
    /// The responses from PanAmbio's rear pair to the ears.
    MeasuredRear,
    /// A finished canceller for PanAmbio's front pair.
    Canceller,
    /// A finished canceller for PanAmbio's rear pair.
    CancellerRear,
    /// Monitor's correction filters.
    Fir,
}

impl Slot {
    /// Every slot of any product.
    pub const ALL: [Self; 6] =
        [Self::Sofa, Self::Measured, Self::MeasuredRear, Self::Canceller, Self::CancellerRear, Self::Fir];

    /// Its name in saved state and on the command line.
    pub fn id(self) -> &'static str {
        match self {
            Self::Sofa => "sofa",
            Self::Measured => "measured",
            Self::MeasuredRear => "measured-rear",
            Self::Canceller => "canceller",
            Self::CancellerRear => "canceller-rear",
            Self::Fir => "fir",
        }
    }

    pub(crate) fn from_id(id: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|slot| slot.id() == id)
    }

    /// Its name in the editor.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sofa => "Head or room (SOFA)",
            Self::Measured => "Measured front",
            Self::MeasuredRear => "Measured rear",
            Self::Canceller => "Canceller front",
            Self::CancellerRear => "Canceller rear",
            Self::Fir => "Correction FIRs",
        }
    }

    fn max_seconds(self) -> f64 {
        match self {
            Self::Sofa => 0.05,
            Self::Canceller | Self::CancellerRear => 1.5,
            Self::Measured | Self::MeasuredRear | Self::Fir => 0.4,
        }
    }

    /// Whether it holds the four paths between a pair of loudspeakers and two ears or inputs.
    fn is_for_a_pair(self) -> bool {
        matches!(self, Self::Measured | Self::MeasuredRear | Self::Canceller | Self::CancellerRear)
    }

    /// Passes a response that the renderers can play in this slot.
    pub fn check(self, response: Response) -> Result<Arc<Response>, String> {
        let impulses = &response.impulses;
        audio::checked_rate(impulses.rate)?;
        self.check_channels(&response)?;
        if impulses.taps() as f64 > self.max_seconds() * impulses.rate {
            let seconds = impulses.taps() as f64 / impulses.rate;
            return Err(format!("it is {seconds:.2} s long; the limit is {} s", self.max_seconds()));
        }
        let samples = || impulses.channels.iter().flatten();
        let is_ragged = impulses.channels.iter().any(|channel| channel.len() != impulses.taps());
        let is_bounded = samples().all(|sample| sample.abs() < MAX_SAMPLE);
        let has_unit_directions =
            response.directions.iter().all(|toward| (0.99..1.01).contains(&toward.norm()));
        if is_ragged || !is_bounded || !has_unit_directions {
            return Err("it is damaged".to_owned());
        }
        if samples().all(|sample| sample.abs() < SILENT_SAMPLE) {
            return Err("it is silent".to_owned());
        }
        Ok(Arc::new(response))
    }

    fn check_channels(self, response: &Response) -> Result<(), String> {
        let count = response.impulses.channels.len();
        if self == Self::Sofa && (count != 2 * response.directions.len() || count > MAX_HEAD_CHANNELS) {
            Err("its directions and responses do not match".to_owned())
        } else if self == Self::Fir && count > MAX_CHANNELS {
            Err(format!("it has {count} channels; the limit is {MAX_CHANNELS}"))
        } else if self.is_for_a_pair() && count != 4 {
            Err(format!(
                "it has {count} channels; load one file of four, a stereo file for each side, or one stereo file with both sides in turn"
            ))
        } else {
            Ok(())
        }
    }

    /// Reads files for this slot. The channels of several files follow one another.
    pub fn load(self, paths: &[PathBuf]) -> Result<Arc<Response>, String> {
        let first = paths.first().ok_or("no file was chosen")?;
        let names: Vec<String> = paths.iter().map(|path| file_name(path)).collect();
        let name = names.join(", ");
        let response = if self == Self::Sofa {
            Response::of_head(name, &sofa::load(first)?)
        } else {
            let impulses = self.arrange(join(paths)?).map_err(|cause| file::blame(first, cause))?;
            Response { name, impulses, directions: Vec::new() }
        };
        self.check(response).map_err(|cause| file::blame(first, cause))
    }

    /// Brings a pair's filters into the order left to left, left to right, right to left, right to right.
    fn arrange(self, mut impulses: Impulses) -> Result<Impulses, String> {
        if self.is_for_a_pair() && impulses.channels.len() == 2 {
            impulses = split_sides(&impulses)?;
        }
        if matches!(self, Self::Measured | Self::MeasuredRear) {
            let samples = |seconds: f64| (seconds * impulses.rate) as usize;
            let start = impulses.first_onset().saturating_sub(samples(MEASURED_LEAD_SECONDS));
            let end = impulses.taps().min(start + samples(MEASURED_LENGTH_SECONDS));
            impulses = excerpt(&impulses, start..end);
        }
        Ok(impulses)
    }
}

fn excerpt(impulses: &Impulses, taps: Range<usize>) -> Impulses {
    let channels = impulses.channels.iter().map(|channel| channel[taps.clone()].to_vec());
    Impulses { rate: impulses.rate, channels: channels.collect() }
}

/// Cuts a stereo file that holds one side's responses and then the other's into four channels.
fn split_sides(stereo: &Impulses) -> Result<Impulses, String> {
    let half = stereo.taps() / 2;
    let mut first = excerpt(stereo, 0..half);
    let second = excerpt(stereo, half..2 * half);
    let energy = |side: &Impulses| side.channels.iter().flatten().map(|tap| tap * tap).sum::<f32>();
    // One side's responses cut in two would have unequal halves, or ones that start at different places.
    let is_within_10_db = (0.1..10.0).contains(&(energy(&first) / energy(&second)));
    let starts_alike = first.first_onset().abs_diff(second.first_onset()) <= half / 4;
    if !is_within_10_db || !starts_alike {
        return Err(
            "it holds the responses of one side only; load the other side's stereo file with it".to_owned()
        );
    }
    first.channels.extend(second.channels);
    Ok(first)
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
        for channel in &mut joined.channels {
            channel.resize(taps, 0.0);
        }
    }
    Ok(joined)
}
