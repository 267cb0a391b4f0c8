//! The responses from a pair of loudspeakers to the ears, which its filters invert.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use super::{Design, Model};
use crate::geometry::Vec3;
use crate::head::{Ears, Sphere, free_field};
use crate::response::{Impulses, frequencies, spectrum};
use crate::{Complex, from_db, xtc};

/// The sphere's series is slow to sum, and smooth enough to be taken this far apart.
const SPHERE_STEP_HERTZ: f64 = 50.0;
/// The samples that are kept before a measured response's onset.
const MEASURED_LEAD: usize = 64;
/// A measured response fades out over the last of this many parts.
const MEASURED_FADE_PARTS: f32 = 4.0;
/// A measured plant is levelled over this band, where neither the loudspeaker nor the outer ear colours it.
const LEVELLING_HERTZ: Range<f64> = 300.0..1200.0;

/// `count` bins from every `step`th and two more, by cubic interpolation.
fn refine(coarse: &[Complex], step: usize, count: usize) -> Vec<Complex> {
    let bin = |bin: usize| {
        let n = bin / step;
        let t = (bin % step) as f64 / step as f64;
        let before = if n == 0 { coarse[1].conj() } else { coarse[n - 1] };
        let points = [before, coarse[n], coarse[n + 1], coarse[n + 2]];
        points.iter().zip(crate::delay::lagrange(t)).map(|(point, weight)| point * weight).sum()
    };
    (0..count).map(bin).collect()
}

impl Design<'_> {
    /// The responses from the two loudspeakers to the ears, without their distance's delay and loss.
    pub fn plant(&self) -> [Ears; 2] {
        let size = self.timing.size();
        let speakers = self.dipole.positions().map(|position| self.listener.relative(&position));
        match self.model {
            Model::Sphere | Model::Ready(_) => self.sphere_plant(&speakers),
            Model::FreeField => {
                speakers.map(|speaker| free_field(self.head_radius, &speaker, size, self.timing.rate))
            }
            Model::Race { attenuation_db, delay } => self.race_plant(attenuation_db, delay),
            Model::Head(head) => {
                self.levelled(speakers.map(|speaker| head.toward(&speaker).map(|ear| spectrum(&ear, size))))
            }
            Model::Measured(measured) => self.levelled(self.measured_plant(measured)),
        }
    }

    /// `speakers` are in the head's axes.
    fn sphere_plant(&self, speakers: &[Vec3; 2]) -> [Ears; 2] {
        let rate = self.timing.rate;
        let size = self.timing.size();
        let distance = (speakers[0].norm() + speakers[1].norm()) / 2.0;
        let step = (SPHERE_STEP_HERTZ * size as f64 / rate).max(1.0) as usize;
        // The interpolation needs two points past the last bin.
        let hertz = (0..size / 2 / step + 3).map(|n| (n * step) as f64 * rate / size as f64);
        let sphere = Sphere::new(self.head_radius, distance, hertz);
        speakers.map(|speaker| sphere.ears(&speaker).map(|ear| refine(&ear, step, size / 2 + 1)))
    }

    /// The plant whose inverse is the recursion of [`Model::Race`].
    fn race_plant(&self, attenuation_db: f64, delay: f64) -> [Ears; 2] {
        let size = self.timing.size();
        let leak = |hertz: f64| Complex::from_polar(from_db(-attenuation_db), -TAU * hertz * delay);
        let near = vec![Complex::ONE; size / 2 + 1];
        let far: Vec<Complex> = frequencies(size, self.timing.rate).map(leak).collect();
        [[near.clone(), far.clone()], [far, near]]
    }

    /// A filter cannot undo more of a room's decay than it is long, so only the start counts.
    fn measured_plant(&self, measured: &Impulses) -> [Ears; 2] {
        let start = measured.first_onset().saturating_sub(MEASURED_LEAD);
        let taps = self.timing.designed_taps() / 2;
        let window = |taps_left: usize| (MEASURED_FADE_PARTS * taps_left as f32 / taps as f32).min(1.0);
        let response = |speaker: usize, ear: usize| {
            let direct = measured.channels[2 * speaker + ear][start..].iter().zip((0..taps).rev());
            let faded: Vec<f32> = direct.map(|(tap, taps_left)| tap * window(taps_left)).collect();
            spectrum(&faded, self.timing.size())
        };
        from_fn(|speaker| from_fn(|ear| response(speaker, ear)))
    }

    /// Brings a measured plant to unit gain: at every frequency if its colour is to be kept, else on the whole.
    fn levelled(&self, mut plant: [Ears; 2]) -> [Ears; 2] {
        if self.keep_colour {
            xtc::remove_colour(&mut plant);
            return plant;
        }
        let bins = frequencies(self.timing.size(), self.timing.rate).zip(&plant[0][0]);
        let powers: Vec<f64> = bins
            .filter(|(hertz, _)| LEVELLING_HERTZ.contains(hertz))
            .map(|(_, bin)| bin.norm_sqr())
            .collect();
        let level = (powers.iter().sum::<f64>() / powers.len().max(1) as f64).sqrt();
        plant.iter_mut().flatten().flatten().for_each(|bin| *bin /= level.max(1e-9));
        plant
    }
}
