//! From the plant to the filters.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::design::LOWEST_USUAL_RATE;
use super::{Design, Filters};
use crate::Complex;
use crate::geometry::{Pose, smoothstep};
use crate::head::Ears;
use crate::response::{fir, frequencies, impulse, peak};
use crate::xtc::{self, Canceller};

/// The phase of a measured plant is left alone below the first of these frequencies, and inverted above the second.
const BASS_PHASE_HERTZ: [f64; 2] = [150.0, 700.0];
/// The limit on colour: centred sound leaves the loudspeakers at most this many times as strong as in this band.
const MAX_COLOUR: f64 = 1.33;
const COLOUR_REFERENCE_HERTZ: Range<f64> = 200.0..600.0;
/// Above this share of a file's sample rate its own anti-alias filter cuts in, and nothing was measured.
const MEASURED_SHARE_OF_RATE: f64 = 0.45;
/// The filters fade to plain playback from this share of the way to that top.
const TOP_FADE_START: f64 = 0.85;
/// Each loudspeaker's gain in plain playback, at which centred sound has unit level at the ears.
const PLAIN_GAIN: f64 = 0.5;

/// What can be asked of a [`Design`] beyond its own fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Refinements {
    /// Keeps centred sound from leaving the loudspeakers with a peak, which the room and anyone aside would hear.
    /// All four filters are turned down alike, so the separation stays.
    pub limits_colour: bool,
    /// The sample rate of the file that a measured model came from.
    pub measured_rate: Option<f64>,
}

impl Refinements {
    /// From 0 within the file's band to 1 above it.
    fn unmeasured(&self, hertz: f64) -> f64 {
        let Some(rate) = self.measured_rate else { return 0.0 };
        // No plant is inverted further up than the lowest rate allows, so that all rates play alike.
        let top = MEASURED_SHARE_OF_RATE * rate.min(LOWEST_USUAL_RATE);
        smoothstep((hertz / top - TOP_FADE_START) / (1.0 - TOP_FADE_START))
    }
}

impl Design<'_> {
    /// The plant's inverse within the band and the limit, with the plant's own delay still in it.
    fn inverse(&self, plant: &[Ears; 2], limit: f64, refinements: &Refinements) -> Canceller {
        let rate = self.timing.rate;
        let size = self.timing.size();
        let in_band: Vec<f64> =
            frequencies(size, rate).map(|hertz| xtc::band(hertz, self.dipole.band)).collect();
        let mut canceller = if self.published {
            xtc::kirkeby(plant, &in_band, limit)
        } else {
            xtc::limited_inverse(plant, limit)
        };
        // The paper's regularisation has the band in it already.
        let share = |bin: usize| if self.published { self.amount } else { self.amount * in_band[bin] };
        xtc::dilute(&mut canceller, plant, limit, share);
        for (bin, hertz) in frequencies(size, rate).enumerate() {
            scale_bin(&mut canceller, bin, (1.0 - refinements.unmeasured(hertz)).into());
        }
        canceller
    }

    pub(super) fn invert(&self, plant: &[Ears; 2], limit: f64, refinements: &Refinements) -> Filters {
        let size = self.timing.size();
        let mut canceller = self.inverse(plant, limit, refinements);
        // The phases are those for a head at rest, because a peak leaps about as the head moves, and successive
        // filters would then flutter.
        let phases = if self.listener == Pose::default() {
            self.aligning_phases(&canceller, refinements)
        } else {
            let at_rest = Self { listener: Pose::default(), ..*self };
            self.aligning_phases(&at_rest.inverse(&at_rest.plant(), limit, refinements), refinements)
        };
        for (bin, phase) in phases.into_iter().enumerate() {
            scale_bin(&mut canceller, bin, Complex::cis(phase));
        }
        for (bin, hertz) in frequencies(size, self.timing.rate).enumerate() {
            for (speaker, filters) in canceller.iter_mut().enumerate() {
                filters[speaker][bin] += refinements.unmeasured(hertz) * PLAIN_GAIN;
            }
        }
        if refinements.limits_colour {
            self.limit_colour(&mut canceller);
        }
        let filter = |bins: &[Complex]| {
            let mut filter = fir(bins, self.timing.delay, self.timing.designed_taps());
            filter.resize(self.timing.taps, 0.0);
            filter
        };
        from_fn(|speaker| from_fn(|input| filter(&canceller[speaker][input])))
    }

    /// The turn for each bin that takes the plant's own delay out, so that centred sound peaks with the centre
    /// channel.
    fn aligning_phases(&self, canceller: &Canceller, refinements: &Refinements) -> Vec<f64> {
        let size = self.timing.size();
        // Whole samples of it wrap round harmlessly; the design is circular until it is windowed.
        let lateness = centred_delay(canceller, size);
        let mut phases: Vec<f64> =
            (0..=size / 2).map(|bin| TAU * lateness * bin as f64 / size as f64).collect();
        if self.keep_colour && refinements.measured_rate.is_some() {
            self.straighten_bass(canceller, &mut phases);
        }
        phases
    }

    /// A measuring loudspeaker's roll-off turns the bass's phase further than a short filter can turn it back, so
    /// the bass would be lost. This takes that turn out of the filters.
    fn straighten_bass(&self, canceller: &Canceller, phases: &mut [f64]) {
        let bin_hertz = self.timing.rate / self.timing.size() as f64;
        let [low, high] = BASS_PHASE_HERTZ;
        let mut unwrapped: Option<f64> = None;
        for (bin, phase) in phases.iter_mut().enumerate().take((high / bin_hertz) as usize + 1).rev() {
            let centred: Complex = canceller.iter().flatten().map(|filter| filter[bin]).sum();
            let found = centred.arg() + *phase;
            // At the top it is counted from the nearer polarity, and from there it is followed down.
            let turn = match unwrapped {
                None => found - PI * (found / PI).round(),
                Some(above) => found - PI * ((found - above) / PI).round(),
            };
            unwrapped = Some(turn);
            *phase -= turn * smoothstep((high - bin as f64 * bin_hertz) / (high - low));
        }
    }

    fn limit_colour(&self, canceller: &mut Canceller) {
        let bins = frequencies(self.timing.size(), self.timing.rate).enumerate();
        let power =
            |bin: usize| canceller.iter().map(|[left, right]| (left[bin] + right[bin]).norm_sqr()).sum();
        let powers: Vec<f64> = bins.clone().map(|(bin, _)| power(bin)).collect();
        let in_bass = bins.filter(|(_, hertz)| COLOUR_REFERENCE_HERTZ.contains(hertz));
        let bass = in_bass.clone().map(|(bin, _)| powers[bin]).sum::<f64>() / in_bass.count().max(1) as f64;
        let most = (bass * MAX_COLOUR.powi(2)).max(1e-12);
        for (bin, power) in powers.into_iter().enumerate() {
            // The knee is soft, so that the filters stay short.
            scale_bin(canceller, bin, (1.0 + (power / most).powi(4)).sqrt().sqrt().sqrt().recip().into());
        }
    }
}

fn scale_bin(canceller: &mut Canceller, bin: usize, factor: Complex) {
    for filter in canceller.iter_mut().flatten() {
        filter[bin] *= factor;
    }
}

/// Where centred sound peaks in the two loudspeakers on average, in samples of a circular response of `size`.
fn centred_delay(canceller: &Canceller, size: usize) -> f64 {
    let [left_peak, right_peak] = [0, 1].map(|speaker| {
        let [from_left, from_right] = &canceller[speaker];
        let centred: Vec<Complex> = from_left.iter().zip(from_right).map(|(a, b)| a + b).collect();
        peak(&impulse(&centred, 0.0))
    });
    let apart = right_peak - left_peak;
    let shortest_way = apart - size as f64 * (apart / size as f64).round();
    left_peak + shortest_way / 2.0
}
