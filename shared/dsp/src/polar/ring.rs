//! The patterns on a real layout.
//!
//! The paper covers regular rings. An irregular ring is stretched onto a regular one, so that a source at
//! a loudspeaker is centred on it, and the gains are then tilted until the energy vector points to the
//! source. A layout that does not surround the listener gets a virtual ring, folded onto it.

use fearless_simd::dispatch;

use super::{Pattern, Source};
use crate::geometry::{azimuth, direction, elevation, lerp};
use crate::layout::{Layout, Speaker};
use crate::simd::{Level, exp2, sum};
use crate::vbip::Vbip;

pub(super) const MAX_RING: usize = 64;
/// Degrees of elevation, from the most level loudspeaker, within which others join the ring.
const RING_HEIGHT_DEGREES: f64 = 20.0;
/// A layout with a wider gap than this, in degrees, does not surround the listener.
const WIDEST_GAP_DEGREES: f64 = 175.0;
/// A ring whose gaps are this near to equal, in degrees, is regular.
const REGULAR_WITHIN_DEGREES: f64 = 0.1;
/// The size of the virtual ring, which allows order 11.
const VIRTUAL_RING: usize = 24;
/// Loops run over whole multiples of this many loudspeakers, so that they are vectorised.
pub(super) const CHUNK: usize = 16;
/// Lobes that nearly cancel would be scaled without bound, so their sum counts as at least this share of the
/// root of their energy.
const LEAST_SUM_SHARE: f64 = 0.25;
/// The tilt comes in from an omni pattern, which has no direction to correct, up to this one.
pub(super) const FULLY_TILTED_PATTERN: f64 = 0.25;
/// A fixed number of Newton steps keeps the tilt continuous as the source moves.
const TILT_STEPS: usize = 4;
/// Damps a Newton step where one loudspeaker has all the energy, and no tilt would move it.
const TILT_DAMPING: f32 = 0.002;

pub(super) type Row = [f32; MAX_RING];

/// Azimuths, as unit vectors.
#[derive(Clone, Debug)]
struct Directions {
    cosines: Row,
    sines: Row,
}

impl Directions {
    fn new(azimuths: impl Iterator<Item = f64>) -> Self {
        let mut directions = Self { cosines: [0.0; MAX_RING], sines: [0.0; MAX_RING] };
        for (n, toward) in azimuths.map(|azimuth| direction(azimuth, 0.0)).enumerate() {
            directions.cosines[n] = toward.x as f32;
            directions.sines[n] = toward.y as f32;
        }
        directions
    }
}

#[derive(Clone, Debug)]
enum Kind {
    Regular,
    Irregular {
        true_directions: Box<Directions>,
    },
    Folded {
        /// Each virtual loudspeaker's gain on each real one.
        fold: Vec<Vec<f64>>,
    },
}

/// The loudspeakers of a layout that stand round the listener, and the panning law on them.
///
/// ```
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::polar::{Ring, Source};
///
/// let ring = Ring::new(&Layout::named("ring-8")?);
/// let mut gains = [0.0; 8];
/// ring.gains(&Source { azimuth: 90.0, order: 3.0, ..Source::default() }, &mut gains);
/// // The third loudspeaker is on the left, and the gains sum to 1.
/// assert!(gains.iter().all(|&gain| gain <= gains[2]));
/// assert!((gains.iter().sum::<f32>() - 1.0).abs() < 1e-6);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ring {
    level: Level,
    /// Anticlockwise from the front.
    speakers: Vec<Speaker>,
    /// Theirs, from 0 to 360, and then the first again a turn later.
    azimuths: Vec<f64>,
    /// The size of the regular ring that the patterns are sampled on.
    size: usize,
    regular: Directions,
    max_order: f64,
    kind: Kind,
}

/// A loudspeaker's azimuth from 0 to 360.
fn around(speaker: &Speaker) -> f64 {
    azimuth(&speaker.position).rem_euclid(360.0)
}

/// The loudspeakers that form the ring, anticlockwise from the front.
fn members(layout: &Layout) -> Vec<Speaker> {
    let height = |speaker: &Speaker| elevation(&speaker.position);
    let most_level = layout.mains().map(height).min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let members = layout.mains().filter(|speaker| (height(speaker) - most_level).abs() < RING_HEIGHT_DEGREES);
    let mut speakers: Vec<Speaker> = members.take(MAX_RING).cloned().collect();
    speakers.sort_by(|a, b| around(a).total_cmp(&around(b)));
    speakers
}

/// Pans each loudspeaker of the virtual ring onto the real ones.
fn fold_onto(speakers: &[Speaker]) -> Vec<Vec<f64>> {
    let directions: Vec<_> = speakers.iter().map(|speaker| direction(around(speaker), 0.0)).collect();
    let panner = Vbip::new(&directions);
    let pan = |n: usize| {
        let mut shares = vec![0.0; speakers.len()];
        panner.shares(&direction(360.0 * n as f64 / VIRTUAL_RING as f64, 0.0), &mut 0, &mut shares);
        shares
    };
    (0..VIRTUAL_RING).map(pan).collect()
}

impl Ring {
    /// The ring of `layout`: its first 64 loudspeakers that are neither subwoofers nor well above or below.
    pub fn new(layout: &Layout) -> Self {
        let speakers = members(layout);
        let mut azimuths: Vec<f64> = speakers.iter().map(around).collect();
        azimuths.push(azimuths[0] + 360.0);

        let gaps: Vec<f64> = azimuths.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let equal_gap = 360.0 / speakers.len() as f64;
        let kind = if gaps.iter().any(|&gap| gap > WIDEST_GAP_DEGREES) {
            Kind::Folded { fold: fold_onto(&speakers) }
        } else if gaps.iter().all(|gap| (gap - equal_gap).abs() < REGULAR_WITHIN_DEGREES) {
            Kind::Regular
        } else {
            Kind::Irregular { true_directions: Box::new(Directions::new(speakers.iter().map(around))) }
        };
        let size = if matches!(kind, Kind::Folded { .. }) { VIRTUAL_RING } else { speakers.len() };
        let regular = Directions::new((0..size).map(|n| 360.0 * n as f64 / size as f64));
        let max_order = ((size as f64 - 2.0) / 2.0).max(1.0);
        Self { level: Level::new(), speakers, azimuths, size, regular, max_order, kind }
    }

    /// Keeps to the orders of `other` too, so that a fold-down is as wide as the mix it stands in for.
    pub fn capped_by(self, other: &Self) -> Self {
        Self { max_order: self.max_order.min(other.max_order), ..self }
    }

    /// In the order of [`Self::gains`].
    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// Whether its loudspeakers do not surround the listener, and play the fold-down of a virtual ring.
    pub fn is_folded(&self) -> bool {
        matches!(self.kind, Kind::Folded { .. })
    }

    /// (N − 2)/2, and at least 1.
    pub fn max_order(&self) -> f64 {
        self.max_order
    }

    /// Where an azimuth lies on the regular ring.
    fn stretch(&self, azimuth: f64) -> f64 {
        let azimuth = match self.kind {
            Kind::Folded { .. } => return azimuth,
            Kind::Regular => return azimuth - self.azimuths[0],
            Kind::Irregular { .. } => (azimuth - self.azimuths[0]).rem_euclid(360.0) + self.azimuths[0],
        };
        let next = self.azimuths.partition_point(|&at| at <= azimuth).clamp(1, self.size);
        let from = self.azimuths[next - 1];
        let to = self.azimuths[next];
        (next as f64 - 1.0 + (azimuth - from) / (to - from).max(1e-9)) * 360.0 / self.size as f64
    }

    /// The gain at the listener of each of [`Self::speakers`], by eq. 1, 5 and 6 of Morrell and Reiss,
    /// *Variable-Polar Pattern Synthesis for Use in Two Dimensional Sound Reproduction*.
    pub fn gains(&self, source: &Source, gains: &mut [f32]) {
        dispatch!(self.level, _ => {
            self.fold(&self.sample(source, self.max_order), gains);
            normalise(&mut gains[..self.speakers.len()], source.energy);
        });
    }

    /// As [`Self::gains`], with unit energy, and with a polar pattern of up to the order `polar_limit`.
    #[inline(always)]
    pub(super) fn uncapped_gains(&self, source: &Source, polar_limit: f64, gains: &mut [f32]) {
        self.fold(&self.sample(source, polar_limit), gains);
        normalise(&mut gains[..self.speakers.len()], 1.0);
    }

    /// Whether it has no gap of nearly half a turn.
    pub(super) fn surrounds(&self) -> bool {
        !matches!(self.kind, Kind::Folded { .. })
    }

    /// Brings the regular ring's gains onto the real loudspeakers.
    #[inline(always)]
    fn fold(&self, ring: &Row, gains: &mut [f32]) {
        let gains = &mut gains[..self.speakers.len()];
        if let Kind::Folded { fold } = &self.kind {
            for (speaker, gain) in gains.iter_mut().enumerate() {
                *gain = fold.iter().zip(ring).map(|(shares, gain)| shares[speaker] as f32 * gain).sum();
            }
        } else {
            gains.copy_from_slice(&ring[..self.size]);
        }
    }

    /// The source's pattern at each loudspeaker of the regular ring.
    #[inline(always)]
    fn sample(&self, source: &Source, polar_limit: f64) -> Row {
        let toward = direction(self.stretch(source.azimuth), 0.0).cast::<f32>();
        let used = self.size.next_multiple_of(CHUNK);
        let mut cosines = [0.0; MAX_RING];
        let mut gains = [0.0; MAX_RING];
        for (n, cosine) in cosines[..used].iter_mut().enumerate() {
            *cosine = self.regular.cosines[n] * toward.x + self.regular.sines[n] * toward.y;
        }
        let ambisonic = source.ambisonic as f32;
        if ambisonic < 1.0 {
            let pattern = Pattern::new(&Source { ambisonic: 0.0, ..*source }, polar_limit);
            pattern.sample_polar(&cosines[..used], &mut gains);
            let scale = (1.0 - ambisonic) / sum(self.size, |n| gains[n]).max(1e-3);
            gains[..used].iter_mut().for_each(|gain| *gain *= scale);
        }
        if ambisonic > 0.0 {
            let pattern = Pattern::new(source, self.max_order);
            for (gain, decoded) in gains.iter_mut().zip(pattern.ambisonic(&cosines)) {
                *gain += decoded * (ambisonic / self.size as f32);
            }
        }
        gains[self.size..].fill(0.0);
        if let Kind::Irregular { true_directions } = &self.kind {
            let strength = lerp((source.pattern / FULLY_TILTED_PATTERN).min(1.0), 1.0, source.ambisonic);
            tilt(&mut gains[..used], true_directions, source.azimuth, strength as f32);
        }
        gains
    }

    /// The pattern as a continuous curve: what a loudspeaker at each of `azimuths` would get, with the
    /// peak near 1. It leaves out the tilt on an irregular ring.
    pub fn curve(&self, source: &Source, azimuths: impl Iterator<Item = f64>) -> Vec<f64> {
        let pattern = Pattern::new(source, self.max_order);
        let peak = pattern.ambisonic(&[1.0])[0];
        let value = |azimuth: f64| {
            let cosine = (self.stretch(azimuth) - self.stretch(source.azimuth)).to_radians().cos() as f32;
            lerp(
                pattern.polar(cosine).into(),
                (pattern.ambisonic(&[cosine])[0] / peak).into(),
                source.ambisonic,
            )
        };
        azimuths.map(value).collect()
    }
}

/// Makes the gains sum to 1 where `energy` is 0, and their squares where it is 1.
#[inline(always)]
pub(super) fn normalise(gains: &mut [f32], energy: f64) {
    let norm = f64::from(sum(gains.len(), |n| gains[n] * gains[n])).sqrt().max(1e-9);
    let total = f64::from(sum(gains.len(), |n| gains[n])).max(LEAST_SUM_SHARE * norm);
    let scale = lerp(1.0 / total, 1.0 / norm, energy) as f32;
    gains.iter_mut().for_each(|gain| *gain *= scale);
}

/// Scales each gain by 2^(λ·s), where s is how far its loudspeaker is to the left of the source, with the
/// λ that balances the energy on both sides.
#[inline(always)]
fn tilt(gains: &mut [f32], directions: &Directions, azimuth: f64, strength: f32) {
    let toward = direction(azimuth, 0.0).cast::<f32>();
    let sides: Row =
        std::array::from_fn(|n| directions.sines[n] * toward.x - directions.cosines[n] * toward.y);
    let mut lambda = 0.0;
    for _ in 0..TILT_STEPS {
        let mut energies = [0.0; MAX_RING];
        let mut first_moments = [0.0; MAX_RING];
        let mut second_moments = [0.0; MAX_RING];
        for (n, gain) in gains.iter().enumerate().take(MAX_RING) {
            energies[n] = (gain * gain).max(1e-20) * exp2(2.0 * lambda * sides[n]);
            first_moments[n] = energies[n] * sides[n];
            second_moments[n] = first_moments[n] * sides[n];
        }
        let energy = sum(gains.len(), |n| energies[n]);
        let mean = sum(gains.len(), |n| first_moments[n]) / energy;
        let mean_square = sum(gains.len(), |n| second_moments[n]) / energy;
        let slope = 2.0 * std::f32::consts::LN_2 * (mean_square - mean * mean).max(0.0) + TILT_DAMPING;
        lambda -= (mean / slope).clamp(-1.0, 1.0);
    }
    for (gain, side) in gains.iter_mut().zip(sides) {
        *gain *= exp2(strength * lambda * side);
    }
}
