//! One dipole's four filters.

use std::array::from_fn;
use std::f64::consts::TAU;

use crate::geometry::{Pose, Vec3, direction};
use crate::head::{Ears, Hrirs, Sphere, free_field};
use crate::response::{Impulses, fir, frequencies, impulse, onset, peak, spectrum};
use crate::xtc::{self, Canceller};
use crate::{Complex, from_db};

/// Where the filters come from. Responses are at the design's sample rate, and sets of four are in the
/// order left to left, left to right, right to left, right to right.
#[derive(Clone, Copy, Debug)]
pub enum Model<'a> {
    Sphere,
    FreeField,
    /// The recursion out_L = in_L − g·out_R(t − delay), and its mirror. The delay is in seconds.
    Race {
        attenuation_db: f64,
        delay: f64,
    },
    Head(&'a Hrirs),
    /// From loudspeakers to ears.
    Measured(&'a Impulses),
    /// From inputs to loudspeakers: filters that are played as they are.
    Ready(&'a Impulses),
}

/// A pair of loudspeakers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dipole {
    pub rear: bool,
    /// The whole angle between them.
    pub span: f64,
    pub distance: f64,
    /// Where crosstalk is cancelled, in hertz.
    pub band: [f64; 2],
}

impl Dipole {
    /// The front and the rear pair, as the plugin starts with them.
    pub const STANDARD: [Self; 2] = {
        let front = Self { rear: false, span: 20.0, distance: 2.0, band: [100.0, 12_000.0] };
        [front, Self { rear: true, ..front }]
    };

    /// The left and the right loudspeaker.
    pub fn positions(&self) -> [Vec3; 2] {
        let left = if self.rear { 180.0 - self.span / 2.0 } else { self.span / 2.0 };
        [left, -left].map(|azimuth| direction(azimuth, 0.0) * self.distance)
    }
}

/// The filters' length and their modelling delay, in samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub rate: f64,
    pub taps: usize,
    pub delay: usize,
}

impl Timing {
    /// `taps` counts at 48 kHz; the delay is 9.5 ms for each 2,048. Both grow to hold the `ready` filters.
    pub fn new<'a>(rate: f64, taps: usize, ready: impl Iterator<Item = &'a Impulses> + Clone) -> Self {
        let delay =
            ready.clone().map(main_tap).fold((0.0095 * rate * taps as f64 / 2048.0) as usize, usize::max);
        let taps = taps * ((rate / 48_000.0).round().max(1.0) as usize).next_power_of_two();
        Self {
            rate,
            taps: ready.map(|ready| delay - main_tap(ready) + ready.taps()).fold(taps, usize::max),
            delay,
        }
    }

    /// The size of the transforms that the design works in.
    pub fn size(&self) -> usize {
        (2 * self.taps).next_power_of_two()
    }
}

/// `count` bins from every `step`th and two more, by cubic interpolation.
fn refine(coarse: &[Complex], step: usize, count: usize) -> Vec<Complex> {
    let bin = |bin: usize| {
        let (n, t) = (bin / step, (bin % step) as f64 / step as f64);
        let before = if n == 0 { coarse[1].conj() } else { coarse[n - 1] };
        let points = [before, coarse[n], coarse[n + 1], coarse[n + 2]];
        points.iter().zip(crate::delay::lagrange(t)).map(|(point, weight)| point * weight).sum()
    };
    (0..count).map(bin).collect()
}

fn main_tap(ready: &Impulses) -> usize {
    peak(&ready.channels[0]).round().max(0.0) as usize
}

/// For each loudspeaker, the filters from the left and from the right input.
pub type Filters = [[Vec<f32>; 2]; 2];

#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    pub timing: Timing,
    pub model: Model<'a>,
    pub dipole: Dipole,
    pub listener: Pose,
    pub head_radius: f64,
    pub max_boost_db: f64,
    /// From 0, no cancellation, to 1.
    pub amount: f64,
    /// Invert as the paper does.
    pub published: bool,
    /// Leave the colour of a measured head or room as it is.
    pub keep_colour: bool,
    /// No filtering, at the loudness that the canceller would have.
    pub plain: bool,
}

impl Design<'_> {
    /// The responses from the two loudspeakers to the ears, without their distance's delay and loss.
    pub fn plant(&self) -> [Ears; 2] {
        let (rate, size) = (self.timing.rate, self.timing.size());
        let speakers = self.dipole.positions().map(|position| self.listener.relative(&position));
        let mut plant = match self.model {
            Model::Sphere | Model::Ready(_) => {
                let distance = (speakers[0].norm() + speakers[1].norm()) / 2.0;
                // The series is slow to sum, and smooth enough to be taken every 50 Hz.
                let step = (50.0 * size as f64 / rate).max(1.0) as usize;
                let hertz = (0..size / 2 / step + 3).map(|n| (n * step) as f64 * rate / size as f64);
                let sphere = Sphere::new(self.head_radius, distance, hertz);
                return speakers
                    .map(|speaker| sphere.ears(&speaker).map(|ear| refine(&ear, step, size / 2 + 1)));
            }
            Model::FreeField => {
                return speakers.map(|speaker| free_field(self.head_radius, &speaker, size, rate));
            }
            Model::Race { attenuation_db, delay } => {
                let leak = |hertz: f64| Complex::from_polar(from_db(-attenuation_db), -TAU * hertz * delay);
                let (near, far) =
                    (vec![Complex::ONE; size / 2 + 1], frequencies(size, rate).map(leak).collect::<Vec<_>>());
                return [[near.clone(), far.clone()], [far, near]];
            }
            Model::Head(head) => {
                speakers.map(|speaker| head.toward(&speaker).map(|ear| spectrum(&ear, size)))
            }
            Model::Measured(measured) => {
                // A filter cannot undo more of a room's decay than it is long.
                let start = measured
                    .channels
                    .iter()
                    .map(|channel| onset(channel))
                    .min()
                    .unwrap_or(0)
                    .saturating_sub(64);
                let taps = self.timing.taps / 2;
                from_fn(|speaker| {
                    from_fn(|ear| {
                        let direct =
                            measured.channels[2 * speaker + ear][start..].iter().zip((0..taps).rev());
                        let faded: Vec<f32> =
                            direct.map(|(x, left)| x * (4.0 * left as f32 / taps as f32).min(1.0)).collect();
                        spectrum(&faded, size)
                    })
                })
            }
        };
        if self.keep_colour {
            xtc::remove_colour(&mut plant);
        } else {
            let middle = frequencies(size, rate)
                .zip(&plant[0][0])
                .filter(|(hertz, _)| (300.0..1200.0).contains(hertz));
            let level = (middle.clone().map(|(_, h)| h.norm_sqr()).sum::<f64>()
                / middle.count().max(1) as f64)
                .sqrt();
            plant.iter_mut().flatten().flatten().for_each(|h| *h /= level.max(1e-9));
        }
        plant
    }

    /// The filters, with their main tap at the timing's delay.
    pub fn filters(&self) -> Filters {
        let (plant, limit) = (self.plant(), from_db(self.max_boost_db));
        let mut filters = match self.model {
            Model::Ready(ready) => self.place(ready),
            _ => self.invert(&plant, limit),
        };
        let mut spectra = self.spectra(&filters);
        let boost = spectra.iter().flatten().flatten().map(Complex::norm_sqr).fold(0.0, f64::max).sqrt();
        if boost > limit {
            filters.iter_mut().flatten().flatten().for_each(|tap| *tap *= (limit / boost) as f32);
            spectra = self.spectra(&filters);
        }
        if self.plain {
            let straight = self.straight(1.0);
            let gain = (self.loudness(&spectra, &plant)
                / self.loudness(&self.spectra(&straight), &plant).max(1e-12))
            .sqrt();
            return self.straight(gain.min(limit) as f32);
        }
        filters
    }

    pub fn spectra(&self, filters: &Filters) -> Canceller {
        filters
            .iter()
            .map(|pair| pair.each_ref().map(|filter| spectrum(filter, self.timing.size())))
            .collect()
    }

    fn straight(&self, gain: f32) -> Filters {
        from_fn(|speaker| {
            from_fn(|input| {
                let mut filter = vec![0.0; self.timing.taps];
                filter[self.timing.delay] = if speaker == input { gain } else { 0.0 };
                filter
            })
        })
    }

    /// The energy at the ears of pink noise that is half centred and half unrelated in the two inputs.
    fn loudness(&self, canceller: &Canceller, plant: &[Ears; 2]) -> f64 {
        let bins = frequencies(self.timing.size(), self.timing.rate).enumerate();
        let energy = |(bin, hertz): (usize, f64)| {
            let [left, right] = xtc::at_ears(canceller, plant, bin);
            (0..2)
                .map(|ear| left[ear].norm_sqr() + right[ear].norm_sqr() + (left[ear] + right[ear]).norm_sqr())
                .sum::<f64>()
                / hertz
        };
        bins.filter(|(_, hertz)| (100.0..10_000.0).contains(hertz)).map(energy).sum()
    }

    fn place(&self, ready: &Impulses) -> Filters {
        let mut filters = self.straight(1.0 - self.amount as f32);
        let start = self.timing.delay.saturating_sub(main_tap(ready));
        for (index, channel) in ready.channels.iter().enumerate() {
            let taps = filters[index % 2][index / 2][start..].iter_mut();
            taps.zip(channel).for_each(|(tap, x)| *tap += self.amount as f32 * x);
        }
        filters
    }

    fn invert(&self, plant: &[Ears; 2], limit: f64) -> Filters {
        let Timing { rate, taps, delay } = self.timing;
        let size = self.timing.size();
        let in_band: Vec<f64> =
            frequencies(size, rate).map(|hertz| xtc::band(hertz, self.dipole.band)).collect();
        let mut canceller = if self.published {
            xtc::kirkeby(plant, &in_band, limit)
        } else {
            xtc::limited_inverse(plant, limit)
        };
        xtc::dilute(&mut canceller, plant, limit, |bin| {
            self.amount * if self.published { 1.0 } else { in_band[bin] }
        });

        // The plant's own delay is taken out, so that centred sound peaks with the centre channel.
        let peaks = [0, 1].map(|speaker| {
            let [left, right] = &canceller[speaker];
            peak(&impulse(&left.iter().zip(right).map(|(a, b)| a + b).collect::<Vec<_>>(), 0.0))
        });
        let apart = peaks[1] - peaks[0];
        let lateness = peaks[0] + (apart - size as f64 * (apart / size as f64).round()) / 2.0;
        // Whole samples of it wrap round harmlessly; the design is circular until it is windowed.
        let earlier: Vec<Complex> =
            (0..=size / 2).map(|bin| Complex::cis(TAU * lateness * bin as f64 / size as f64)).collect();
        from_fn(|speaker| {
            from_fn(|input| {
                let bins: Vec<Complex> =
                    canceller[speaker][input].iter().zip(&earlier).map(|(a, b)| a * b).collect();
                fir(&bins, delay, taps)
            })
        })
    }
}
