//! One dipole's four filters.

use std::array::from_fn;
use std::ops::Range;

use super::Refinements;
use crate::geometry::{Pose, Vec3, direction};
use crate::head::{Ears, Hrirs};
use crate::response::{Impulses, frequencies, peak, spectrum};
use crate::xtc::{self, Canceller};
use crate::{Complex, from_db};

/// Filter lengths are counted at this sample rate, and scaled for others.
const NOMINAL_RATE: f64 = 48_000.0;
/// The lowest sample rate that hosts use.
pub(super) const LOWEST_USUAL_RATE: f64 = 44_100.0;
/// Filters of this many taps have a modelling delay of [`MODELLING_DELAY_SECONDS`], and others in proportion.
const NOMINAL_TAPS: f64 = 2048.0;
/// Room for the inverse's ringing before its main tap.
const MODELLING_DELAY_SECONDS: f64 = 0.0095;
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

    /// At 44.1 kHz and its multiples the design works on fewer samples, so that its filters last as long as at
    /// 48 kHz, and have the same bass. This is how many, of a `count` at 48 kHz and its multiples.
    fn shortened(&self, count: usize) -> usize {
        // Their ratio is within 0.1% of that of the two rates, and has no large factor to slow the transforms.
        const SHORTER: usize = 940;
        const LONGER: usize = 1024;
        let is_of_the_lower_family = (self.rate / LOWEST_USUAL_RATE).fract() == 0.0;
        if is_of_the_lower_family && count >= 2 * LONGER { count * SHORTER / LONGER } else { count }
    }

    /// The taps that a designed filter fills.
    pub(super) fn designed_taps(&self) -> usize {
        self.shortened(self.taps).max(self.delay + 1)
    }

    /// The size of the transforms that the design works in.
    pub fn size(&self) -> usize {
        self.shortened((2 * self.taps).next_power_of_two())
    }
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
    /// The filters, with their main tap at the timing's delay: section 3.1 of Armelloni, Martignon and
    /// Farina, *Comparison between Different Surround Reproduction Systems*. It allocates.
    pub fn filters(&self) -> Filters {
        self.refined_filters(&Refinements::default())
    }

    /// As [`Self::filters`].
    pub fn refined_filters(&self, refinements: &Refinements) -> Filters {
        let plant = self.plant();
        let limit = from_db(self.max_boost_db);
        let mut filters = match self.model {
            Model::Ready(ready) => self.place(ready),
            _ => self.invert(&plant, limit, refinements),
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
}
