//! Binaural room responses: a real room, measured at the ears of a head that was turned.

use super::equalise::smoothed;
use crate::geometry::{Pose, Vec3, azimuth, elevation, unit};
use crate::response::{Impulses, convolved, fir, frequencies, minimum_phase, spectrum};

/// Directions with a cosine above this, which is that of 1°, are the same.
const SAME_DIRECTION_COSINE: f64 = 0.99985;
/// A room is levelled over this band, below where the outer ears colour it.
const LEVELLING_HERTZ: std::ops::Range<f64> = 300.0..1200.0;
/// Its colour is taken from at most so many responses, spread over all.
const COLOUR_RESPONSES: usize = 64;
/// The equaliser's length, which resolves the bass.
const EQUALISER_SECONDS: f64 = 0.04;
/// Its most gain, which is 20 dB. What is weaker than that was not measured.
const MAX_BOOST: f64 = 10.0;
/// Outside this band the equaliser holds its gain, so that it does not lift noise.
const EQUALISED_HERTZ: [f64; 2] = [50.0, 16_000.0];
/// How much of the silence before the first sound is kept.
const LEAD_SECONDS: f64 = 0.001;

/// Where one pair of responses was measured from. Both are unit vectors in the room's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Perspective {
    /// Toward the loudspeaker.
    pub source: Vec3,
    /// Where the head faced.
    pub view: Vec3,
}

impl Perspective {
    /// The vectors may have any length.
    pub fn new(source: Vec3, view: Vec3) -> Self {
        Self { source: unit(&source), view: unit(&view) }
    }

    /// The direction of the loudspeaker in the head's axes.
    pub fn heard_from(&self) -> Vec3 {
        Pose { yaw: azimuth(&self.view), pitch: elevation(&self.view), ..Pose::default() }
            .relative(&self.source)
    }
}

/// A measured room.
#[derive(Clone, Debug, PartialEq)]
pub struct RoomResponses {
    perspectives: Vec<Perspective>,
    impulses: Impulses,
}

/// The index of the item with the highest score.
fn best(indices: impl Iterator<Item = usize>, score: impl Fn(usize) -> f64) -> usize {
    indices.max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or_default()
}

impl RoomResponses {
    /// `impulses` has a left and then a right response for each perspective, all of one length.
    pub fn new(perspectives: Vec<Perspective>, impulses: Impulses) -> Option<Self> {
        let is_complete = impulses.channels.len() == 2 * perspectives.len()
            && impulses.taps() > 0
            && impulses.channels.iter().all(|channel| channel.len() == impulses.taps());
        is_complete.then_some(Self { perspectives, impulses })
    }

    /// Where each pair was measured from.
    pub fn perspectives(&self) -> &[Perspective] {
        &self.perspectives
    }

    /// A left and then a right response for each perspective.
    pub fn impulses(&self) -> &Impulses {
        &self.impulses
    }

    /// Whether the head faced more than one way.
    pub fn has_head_turns(&self) -> bool {
        let first = self.perspectives[0].view;
        self.perspectives.iter().any(|other| other.view.dot(&first) < SAME_DIRECTION_COSINE)
    }

    /// The direction of the measured loudspeaker that is nearest to a direction of the room.
    pub fn nearest_source(&self, toward: &Vec3) -> Vec3 {
        let nearest = best(0..self.perspectives.len(), |index| self.perspectives[index].source.dot(toward));
        self.perspectives[nearest].source
    }

    /// The perspective that plays for a loudspeaker at `position`.
    ///
    /// With head turns it is the nearest measured loudspeaker, at the nearest turn. Without, the head cannot
    /// turn in the room, so the loudspeaker moves round the head to the nearest measured one.
    pub fn choose(&self, position: &Vec3, pose: &Pose) -> usize {
        let all = 0..self.perspectives.len();
        if !self.has_head_turns() {
            let heard_from = unit(&pose.relative(position));
            return best(all, |index| self.perspectives[index].heard_from().dot(&heard_from));
        }
        let source = self.nearest_source(&unit(position));
        let view = pose.rotation() * Vec3::x();
        let of_that_source =
            all.filter(|&index| self.perspectives[index].source.dot(&source) > SAME_DIRECTION_COSINE);
        best(of_that_source, |index| self.perspectives[index].view.dot(&view))
    }

    /// The room as it is played: at this rate, at unit level, and with no silence before it. If it is
    /// `equalised`, the mean of its responses is made flat.
    pub(crate) fn prepared(&self, rate: f64, equalised: bool) -> Self {
        let mut impulses = self.impulses.at_rate(rate);
        let silence = impulses.first_onset().saturating_sub((LEAD_SECONDS * rate) as usize);
        for channel in &mut impulses.channels {
            channel.drain(..silence);
        }
        let equaliser_taps = (EQUALISER_SECONDS * rate) as usize;
        let size = impulses.taps().max(4 * equaliser_taps).next_power_of_two();
        let powers = mean_power(&impulses, size);
        let in_band: Vec<f64> = frequencies(size, rate)
            .zip(&powers)
            .filter_map(|(hertz, &power)| LEVELLING_HERTZ.contains(&hertz).then_some(power))
            .collect();
        let level = (in_band.iter().sum::<f64>() / in_band.len().max(1) as f64).sqrt().max(1e-9);
        if equalised {
            let top = EQUALISED_HERTZ[1].min(0.45 * self.impulses.rate.min(rate));
            let colour = smoothed(&powers);
            let gain = |hertz: f64| {
                let bin = (hertz.clamp(EQUALISED_HERTZ[0], top) / rate * size as f64) as usize;
                colour[bin].sqrt().max(level / MAX_BOOST).recip()
            };
            let equaliser = fir(&minimum_phase(frequencies(size, rate).map(gain)), 0, equaliser_taps);
            impulses.channels = convolved(&impulses.channels, &equaliser);
        } else {
            for tap in impulses.channels.iter_mut().flatten() {
                *tap /= level as f32;
            }
        }
        Self { perspectives: self.perspectives.clone(), impulses }
    }
}

/// The mean power of both ears in each bin of a transform of `size`.
fn mean_power(impulses: &Impulses, size: usize) -> Vec<f64> {
    let pairs = impulses.channels.chunks(2);
    let stride = pairs.len().div_ceil(COLOUR_RESPONSES / 2);
    let responses: Vec<&Vec<f32>> = pairs.step_by(stride).flatten().collect();
    let mut powers = vec![0.0; size / 2 + 1];
    for response in &responses {
        for (power, bin) in powers.iter_mut().zip(spectrum(response, size)) {
            *power += bin.norm_sqr() / responses.len() as f64;
        }
    }
    powers
}
