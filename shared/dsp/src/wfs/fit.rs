//! The prefilter and the gain that give a source its level at the reference.
//!
//! At the lowest frequencies the loudspeakers add in phase, and above aliasing in energy. The prefilter levels off
//! where each of those sums gives the source's level (de Bruijn, section 5.4.2.2). That fails where a source is
//! panned, or focused near the reference. So the response there is worked out, and whatever error passes a small
//! tolerance is taken out. What is within it differs from seat to seat, and is left alone.

use fearless_simd::Simd;

use super::array::Row;
use super::response::{Spectrum, Waves, noise_power, pink_shares, prefilter_powers};
use super::row::{Ray, SourceView};
use super::{Shelf, ripple};
use crate::SPEED_OF_SOUND;
use crate::ramp::{Elapsed, Smoother};

/// The prefilter stops rising where the spacing is this many wavelengths, whatever the source.
const HIGHEST_CORNER_WAVELENGTHS: f64 = 8.0;
/// The two noises by which the level is judged.
const TREBLE: Spectrum = pink_shares(2000.0);
const WHOLE_BAND: Spectrum = pink_shares(200.0);
/// The errors that are left, in decibels.
const TREBLE_TOLERANCE_DB: f64 = 2.5;
const LEVEL_TOLERANCE_DB: f64 = 0.6;
/// A larger error means a reference that the array cannot serve, such as one behind it.
const MAX_CORRECTION_DB: f64 = 15.0;
/// A correction this near to what is wanted has arrived.
const ARRIVED_DB: f64 = 1e-3;

/// The corners at which the loudspeakers' waves give the source's level at the reference: the low one where they
/// add in phase, and the high one where they add in energy.
#[inline(always)]
fn natural_corners(view: &SourceView, rays: &[Ray]) -> [f64; 2] {
    let mut in_phase = 0.0;
    let mut energy = 0.0;
    for ray in rays {
        let pressure = ray.weight / ray.onward;
        in_phase += pressure;
        energy += pressure * pressure;
    }
    [in_phase * in_phase, energy]
        .map(|power: f64| SPEED_OF_SOUND / (power / view.pressure.powi(2)).max(1e-18))
}

/// The power of their sum at each frequency, against the source's own wave.
#[inline(always)]
fn survey<S: Simd>(simd: S, view: &SourceView, rays: &[Ray]) -> Spectrum {
    let mut waves = Waves::NONE;
    for ray in rays.iter().filter(|ray| ray.weight != 0.0) {
        waves.add(simd, ray.weight / ray.onward, ray.path + ray.onward - view.distance);
    }
    waves.powers(view.pressure)
}

/// One of the two corrections, in decibels.
#[derive(Clone, Copy, Debug, Default)]
struct Correction(Smoother);

impl Correction {
    const DB_PER_NEPER: f64 = 10.0 / std::f64::consts::LN_10;

    /// Heads for as much of a power's error as lies beyond the tolerance, with a soft knee.
    #[inline(always)]
    fn aim(&mut self, power: f64, tolerance_db: f64) {
        let error = (Self::DB_PER_NEPER * power.max(1e-30).ln()).clamp(-MAX_CORRECTION_DB, MAX_CORRECTION_DB);
        let wanted = error / (1.0 + (error / tolerance_db).powi(8)).sqrt().sqrt().sqrt() - error;
        let Self(smoother) = self;
        smoother.aim(wanted, wanted - smoother.target());
    }

    /// Returns the power gain. With no time `elapsed` it is where it was heading at once.
    #[inline(always)]
    fn advance(&mut self, elapsed: Option<Elapsed>) -> f64 {
        let Self(smoother) = self;
        match elapsed {
            None => *smoother = Smoother::at(smoother.target()),
            Some(elapsed) => smoother.advance(elapsed, ARRIVED_DB),
        }
        (smoother.value() / Self::DB_PER_NEPER).exp()
    }
}

/// What a source's fit on one row carries from one update to the next. The error at the reference changes every
/// few centimetres, so for a moving source the corrections follow it slowly, or they would make it flutter.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Corrections {
    treble: Correction,
    level: Correction,
    ripple: [f32; ripple::BANDS],
    /// This update keeps what the last survey of the response found, which is most of the work.
    pub(super) skips_survey: bool,
    /// The time since the last update. With none, they hold at once.
    pub(super) elapsed: Option<Elapsed>,
}

impl Corrections {
    /// The time constant of each of their three poles.
    pub(super) const SECONDS: f64 = 0.06;

    pub(super) fn are_moving(&self) -> bool {
        [self.treble, self.level].iter().any(|Correction(smoother)| smoother.is_moving())
    }
}

/// The corners that can be played, and the power gain that makes up for those that are out of reach.
#[inline(always)]
fn playable(row: &Row, [wanted_low, wanted_high]: [f64; 2]) -> ([f64; 2], f64) {
    let highest = Shelf::HIGHEST.min(HIGHEST_CORNER_WAVELENGTHS * SPEED_OF_SOUND / row.spacing);
    let high = wanted_high.clamp(Shelf::LOWEST, highest.max(Shelf::LOWEST));
    let low = (wanted_low * high / wanted_high).clamp(Shelf::LOWEST, high);
    ([low, high], wanted_high / high)
}

/// Scales the rays' weights, and returns their prefilter. `ripple_share` is as in [`Synthesis`](super::Synthesis).
#[inline(always)]
pub(super) fn fit<S: Simd>(
    simd: S,
    row: &Row,
    view: &SourceView,
    ripple_share: f64,
    phase: f64,
    corrections: &mut Corrections,
    rays: &mut [Ray],
) -> Shelf {
    let [wanted_low, natural_high] = natural_corners(view, rays);
    let powers = if corrections.skips_survey { None } else { Some(survey(simd, view, rays)) };

    if let Some(powers) = &powers {
        let (corners, gain) = playable(row, [wanted_low, natural_high]);
        let treble = gain * noise_power(&TREBLE, powers, &prefilter_powers(corners));
        corrections.treble.aim(treble, TREBLE_TOLERANCE_DB);
    }
    let wanted_high = (natural_high * corrections.treble.advance(corrections.elapsed)).max(wanted_low);

    let ([low, high], gain) = playable(row, [wanted_low, wanted_high]);
    if let Some(mut powers) = powers {
        for power in &mut powers {
            *power *= gain as f32;
        }
        let mut prefilter = prefilter_powers([low, high]);
        corrections.ripple = ripple::correct(&powers, &mut prefilter, row.aliasing_frequency(), ripple_share);
        corrections.level.aim(noise_power(&WHOLE_BAND, &powers, &prefilter), LEVEL_TOLERANCE_DB);
    }
    let scale = (gain * corrections.level.advance(corrections.elapsed)).sqrt();
    for ray in rays {
        ray.weight *= scale;
    }
    Shelf { low, high, phase, ripple: corrections.ripple }
}
