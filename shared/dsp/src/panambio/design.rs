//! One dipole's four filters.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use crate::geometry::{Pose, Vec3, direction};
use crate::head::{Ears, Hrirs, Sphere, free_field};
use crate::response::{Impulses, fir, frequencies, impulse, peak, spectrum};
use crate::xtc::{self, Canceller};
use crate::{Complex, from_db};

/// Filter lengths are counted at this sample rate, and scaled for others.
const NOMINAL_RATE: f64 = 48_000.0;
/// Filters of this many taps have a modelling delay of [`MODELLING_DELAY_SECONDS`], and others in proportion.
const NOMINAL_TAPS: f64 = 2048.0;
/// Room for the inverse's ringing before its main tap.
const MODELLING_DELAY_SECONDS: f64 = 0.0095;
/// The sphere's series is slow to sum, and smooth enough to be taken this far apart.
const SPHERE_STEP_HERTZ: f64 = 50.0;
/// The samples that are kept before a measured response's onset.
const MEASURED_LEAD: usize = 64;
/// A measured response fades out over the last of this many parts.
const MEASURED_FADE_PARTS: f32 = 4.0;
/// A measured plant is levelled over this band, where neither the loudspeaker nor the outer ear colours it.
const LEVELLING_HERTZ: Range<f64> = 300.0..1200.0;
/// The band over which loudness is matched.
const LOUDNESS_HERTZ: Range<f64> = 100.0..10_000.0;

/// Where the filters come from. Responses are at the design's sample rate, and sets of four are in the
/// order left to left, left to right, right to left, right to right.
#[derive(Clone, Copy, Debug)]
pub enum Model<'a> {
    /// A rigid sphere with ears at ±90°.
    Sphere,
    /// Two ears with no head between them, as in the paper's test.
    FreeField,
    /// The recursion out_L = in_L − g·out_R(t − delay), and its mirror. The delay is in seconds.
    Race {
        /// How much weaker each cancelling echo is.
        attenuation_db: f64,
        /// How much later the far ear hears a loudspeaker.
        delay: f64,
    },
    /// A measured head.
    Head(&'a Hrirs),
    /// From loudspeakers to ears.
    Measured(&'a Impulses),
    /// From inputs to loudspeakers: filters that are played as they are.
    Ready(&'a Impulses),
}

/// A pair of loudspeakers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dipole {
    /// Whether it stands behind the listener.
    pub rear: bool,
    /// The whole angle between them.
    pub span: f64,
    /// From the origin, in metres.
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
    /// In hertz.
    pub rate: f64,
    /// The filters' length.
    pub taps: usize,
    /// Where their main tap is.
    pub delay: usize,
}

impl Timing {
    /// `taps` counts at 48 kHz; the delay is 9.5 ms for each 2,048. Both grow to hold the `ready` filters.
    pub fn new<'a>(rate: f64, taps: usize, ready: impl Iterator<Item = &'a Impulses> + Clone) -> Self {
        let own_delay = (MODELLING_DELAY_SECONDS * rate * taps as f64 / NOMINAL_TAPS) as usize;
        let delay = ready.clone().map(main_tap).fold(own_delay, usize::max);
        let own_taps = taps * ((rate / NOMINAL_RATE).round().max(1.0) as usize).next_power_of_two();
        let taps = ready.map(|ready| delay - main_tap(ready) + ready.taps()).fold(own_taps, usize::max);
        Self { rate, taps, delay }
    }

    /// The size of the transforms that the design works in.
    pub fn size(&self) -> usize {
        (2 * self.taps).next_power_of_two()
    }
}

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

fn main_tap(ready: &Impulses) -> usize {
    peak(&ready.channels[0]).round().max(0.0) as usize
}

/// For each loudspeaker, the filters from the left and from the right input.
pub type Filters = [[Vec<f32>; 2]; 2];

/// All that one dipole's filters are made from.
///
/// ```
/// use panoply_dsp::geometry::Pose;
/// use panoply_dsp::head::HEAD_RADIUS;
/// use panoply_dsp::panambio::{Design, Dipole, Model, Timing};
/// use panoply_dsp::xtc::at_ears;
///
/// let design = Design {
///     timing: Timing::new(48_000.0, 2048, [].iter()),
///     model: Model::Sphere,
///     dipole: Dipole::STANDARD[0],
///     listener: Pose::default(),
///     head_radius: HEAD_RADIUS,
///     max_boost_db: 12.0,
///     amount: 1.0,
///     published: false,
///     keep_colour: false,
///     plain: false,
/// };
/// let filters = design.filters();
/// // At 3 kHz, the left input reaches the left ear over 20 dB louder than the right.
/// let bin = 3000 * design.timing.size() / 48_000;
/// let [[near, far], _] = at_ears(&design.spectra(&filters), &design.plant(), bin);
/// assert!(near.norm() > 10.0 * far.norm());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    /// The filters' length and delay.
    pub timing: Timing,
    /// What is inverted.
    pub model: Model<'a>,
    /// The loudspeakers.
    pub dipole: Dipole,
    /// Where the head is.
    pub listener: Pose,
    /// In metres, for the sphere and the free field.
    pub head_radius: f64,
    /// The limit of any filter's gain.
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
        let taps = self.timing.taps / 2;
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

    /// The filters, with their main tap at the timing's delay: section 3.1 of Armelloni, Martignon and
    /// Farina, *Comparison between Different Surround Reproduction Systems*. It allocates.
    pub fn filters(&self) -> Filters {
        let plant = self.plant();
        let limit = from_db(self.max_boost_db);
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
        if !self.plain {
            return filters;
        }
        let cancelled_loudness = self.loudness(&spectra, &plant);
        let plain_loudness = self.loudness(&self.spectra(&self.straight(1.0)), &plant);
        let gain = (cancelled_loudness / plain_loudness.max(1e-12)).sqrt();
        self.straight(gain.min(limit) as f32)
    }

    /// The filters' frequency responses, at the bins of [`Timing::size`].
    pub fn spectra(&self, filters: &Filters) -> Canceller {
        filters
            .iter()
            .map(|pair| pair.each_ref().map(|filter| spectrum(filter, self.timing.size())))
            .collect()
    }

    /// No cancellation: each input to its own loudspeaker, with this gain.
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
        bins.filter(|(_, hertz)| LOUDNESS_HERTZ.contains(hertz)).map(energy).sum()
    }

    /// Ready-made filters, moved to the timing's delay and blended with plain playback by the amount.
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
        // The paper's regularisation has the band in it already.
        let share = |bin: usize| if self.published { self.amount } else { self.amount * in_band[bin] };
        xtc::dilute(&mut canceller, plant, limit, share);

        // The plant's own delay is taken out, so that centred sound peaks with the centre channel.
        let lateness = centred_delay(&canceller, size);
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
