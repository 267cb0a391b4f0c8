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

const MAX_RING: usize = 64;
/// Degrees of elevation, from the most level loudspeaker, within which others join the ring.
const RING_HEIGHT: f64 = 20.0;
const VIRTUAL_RING: usize = 24;
const CHUNK: usize = 16;

type Row = [f32; MAX_RING];

#[derive(Clone, Debug)]
enum Kind {
    Regular,
    /// The true directions: cosines and sines.
    Irregular(Box<[Row; 2]>),
    /// Each virtual loudspeaker's gain on each real one.
    Folded(Vec<Vec<f64>>),
}

#[derive(Clone, Debug)]
pub struct Ring {
    level: Level,
    /// Anticlockwise from the front.
    speakers: Vec<Speaker>,
    azimuths: Vec<f64>,
    /// The size of the regular ring that the patterns are sampled on, and its cosines and sines.
    size: usize,
    regular: [Row; 2],
    max_order: f64,
    kind: Kind,
}

fn cosines_and_sines(azimuths: impl Iterator<Item = f64>) -> [Row; 2] {
    let mut rows = [[0.0; MAX_RING]; 2];
    for (n, toward) in azimuths.map(|azimuth| direction(azimuth, 0.0)).enumerate() {
        (rows[0][n], rows[1][n]) = (toward.x as f32, toward.y as f32);
    }
    rows
}

impl Ring {
    /// The ring of `layout`: its first 64 loudspeakers that are neither subwoofers nor well above or below.
    pub fn new(layout: &Layout) -> Self {
        let height = |speaker: &Speaker| elevation(&speaker.position);
        let level = layout.mains().map(height).min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        let members = layout.mains().filter(|speaker| (height(speaker) - level).abs() < RING_HEIGHT);
        let mut speakers: Vec<Speaker> = members.take(MAX_RING).cloned().collect();
        let around = |speaker: &Speaker| azimuth(&speaker.position).rem_euclid(360.0);
        speakers.sort_by(|a, b| around(a).total_cmp(&around(b)));
        let mut azimuths: Vec<f64> = speakers.iter().map(around).collect();
        azimuths.push(azimuths[0] + 360.0);

        let mut gaps = azimuths.windows(2).map(|pair| pair[1] - pair[0]);
        let (size, kind) = if gaps.clone().any(|gap| gap > 175.0) {
            let flat: Vec<_> = speakers.iter().map(|speaker| direction(around(speaker), 0.0)).collect();
            let panner = Vbip::new(&flat);
            let fold = (0..VIRTUAL_RING).map(|n| {
                let mut shares = vec![0.0; flat.len()];
                panner.shares(&direction(360.0 * n as f64 / VIRTUAL_RING as f64, 0.0), &mut 0, &mut shares);
                shares
            });
            (VIRTUAL_RING, Kind::Folded(fold.collect()))
        } else if gaps.all(|gap| (gap - 360.0 / speakers.len() as f64).abs() < 0.1) {
            (speakers.len(), Kind::Regular)
        } else {
            (speakers.len(), Kind::Irregular(Box::new(cosines_and_sines(speakers.iter().map(around)))))
        };
        let regular = cosines_and_sines((0..size).map(|n| 360.0 * n as f64 / size as f64));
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

    /// (N − 2)/2, and at least 1.
    pub fn max_order(&self) -> f64 {
        self.max_order
    }

    /// Where an azimuth lies on the regular ring.
    fn stretch(&self, azimuth: f64) -> f64 {
        let azimuth = match self.kind {
            Kind::Folded(_) => return azimuth,
            Kind::Regular => return azimuth - self.azimuths[0],
            Kind::Irregular(_) => (azimuth - self.azimuths[0]).rem_euclid(360.0) + self.azimuths[0],
        };
        let next = self.azimuths.partition_point(|&at| at <= azimuth).clamp(1, self.size);
        let (from, to) = (self.azimuths[next - 1], self.azimuths[next]);
        (next as f64 - 1.0 + (azimuth - from) / (to - from).max(1e-9)) * 360.0 / self.size as f64
    }

    /// The gain at the listener of each of [`Self::speakers`].
    pub fn gains(&self, source: &Source, gains: &mut [f32]) {
        dispatch!(self.level, _ => self.normalise(&self.sample(source), source, gains));
    }

    #[inline(always)]
    fn normalise(&self, ring: &Row, source: &Source, gains: &mut [f32]) {
        let gains = &mut gains[..self.speakers.len()];
        if let Kind::Folded(fold) = &self.kind {
            for (speaker, gain) in gains.iter_mut().enumerate() {
                *gain = fold.iter().zip(ring).map(|(shares, gain)| shares[speaker] as f32 * gain).sum();
            }
        } else {
            gains.copy_from_slice(&ring[..self.size]);
        }
        let norm = f64::from(sum(gains.len(), |n| gains[n] * gains[n])).sqrt().max(1e-9);
        // Lobes that nearly cancel would otherwise be scaled without bound.
        let total = f64::from(sum(gains.len(), |n| gains[n])).max(0.25 * norm);
        let scale = lerp(1.0 / total, 1.0 / norm, source.energy) as f32;
        gains.iter_mut().for_each(|gain| *gain *= scale);
    }

    #[inline(always)]
    fn sample(&self, source: &Source) -> Row {
        let pattern = Pattern::new(source, self.max_order);
        let toward = direction(self.stretch(source.azimuth), 0.0).cast::<f32>();
        let used = self.size.next_multiple_of(CHUNK);
        let (mut cosines, mut gains) = ([0.0; MAX_RING], [0.0; MAX_RING]);
        for (n, cosine) in cosines[..used].iter_mut().enumerate() {
            *cosine = self.regular[0][n] * toward.x + self.regular[1][n] * toward.y;
        }
        let ambisonic = source.ambisonic as f32;
        if ambisonic < 1.0 {
            for (gain, &cosine) in gains[..used].iter_mut().zip(&cosines) {
                *gain = pattern.polar(cosine);
            }
            let scale = (1.0 - ambisonic) / sum(self.size, |n| gains[n]).max(1e-3);
            gains[..used].iter_mut().for_each(|gain| *gain *= scale);
        }
        if ambisonic > 0.0 {
            for (gain, decoded) in gains.iter_mut().zip(pattern.ambisonic(&cosines)) {
                *gain += decoded * (ambisonic / self.size as f32);
            }
        }
        gains[self.size..].fill(0.0);
        if let Kind::Irregular(directions) = &self.kind {
            // An omni pattern has no direction to correct.
            let strength = lerp((source.pattern * 4.0).min(1.0), 1.0, source.ambisonic);
            tilt(&mut gains[..used], directions, source.azimuth, strength as f32);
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

/// Scales each gain by 2^(λ·s), where s is how far its loudspeaker is to the left of the source, with the
/// λ that balances the energy on both sides. A fixed number of Newton steps keeps the result continuous.
#[inline(always)]
fn tilt(gains: &mut [f32], [cosines, sines]: &[Row; 2], azimuth: f64, strength: f32) {
    let toward = direction(azimuth, 0.0).cast::<f32>();
    let sides: Row = std::array::from_fn(|n| sines[n] * toward.x - cosines[n] * toward.y);
    let mut lambda = 0.0;
    for _ in 0..4 {
        let mut moments = [[0.0; MAX_RING]; 3];
        for (n, gain) in gains.iter().enumerate().take(MAX_RING) {
            let energy = (gain * gain).max(1e-20) * exp2(2.0 * lambda * sides[n]);
            (moments[0][n], moments[1][n], moments[2][n]) =
                (energy, energy * sides[n], energy * sides[n] * sides[n]);
        }
        let [energy, first, second] = moments.each_ref().map(|row| sum(gains.len(), |n| row[n]));
        let (mean, square) = (first / energy, second / energy);
        let slope = 2.0 * std::f32::consts::LN_2 * (square - mean * mean).max(0.0) + 0.002;
        lambda -= (mean / slope).clamp(-1.0, 1.0);
    }
    for (gain, side) in gains.iter_mut().zip(sides) {
        *gain *= exp2(strength * lambda * side);
    }
}
