//! The prefilter and the gain that give a source its level at the reference.
//!
//! At the lowest frequencies the loudspeakers add in phase, and above aliasing in energy. The prefilter levels off
//! where each of those sums gives the source's level (de Bruijn, section 5.4.2.2). That fails where a source is
//! panned, or focused near the reference. So the response there is worked out, and whatever error passes a small
//! tolerance is taken out. What is within it differs from seat to seat, and is left alone.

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

/// What the loudspeakers' waves add up to at the reference, against the source's own wave.
struct Sums {
    in_phase_power: f64,
    energy: f64,
    powers: Spectrum,
}

impl Sums {
    #[inline(always)]
    fn of(view: &SourceView, rays: &[Ray]) -> Self {
        let mut in_phase = 0.0;
        let mut energy = 0.0;
        let mut waves = Waves::NONE;
        for ray in rays.iter().filter(|ray| ray.weight != 0.0) {
            let pressure = ray.weight / ray.onward;
            in_phase += pressure;
            energy += pressure * pressure;
            waves.add(pressure, ray.path + ray.onward - view.distance);
        }
        Self {
            in_phase_power: (in_phase / view.pressure).powi(2),
            energy: energy / view.pressure.powi(2),
            powers: waves.powers(view.pressure),
        }
    }
}

/// One of the two corrections, in decibels.
#[derive(Clone, Copy, Debug, Default)]
struct Correction(Smoother);

impl Correction {
    /// Heads for as much of a power's error as lies beyond the tolerance, with a soft knee, and returns the power
    /// gain. With no time `elapsed` it is there at once.
    #[inline(always)]
    fn follow(&mut self, power: f64, tolerance_db: f64, elapsed: Option<Elapsed>) -> f64 {
        const DB_PER_NEPER: f64 = 10.0 / std::f64::consts::LN_10;
        let error = (DB_PER_NEPER * power.max(1e-30).ln()).clamp(-MAX_CORRECTION_DB, MAX_CORRECTION_DB);
        let wanted = error / (1.0 + (error / tolerance_db).powi(8)).sqrt().sqrt().sqrt() - error;
        let Self(smoother) = self;
        match elapsed {
            None => *smoother = Smoother::at(wanted),
            Some(elapsed) => {
                smoother.aim(wanted, wanted - smoother.target());
                smoother.advance(elapsed, ARRIVED_DB);
            }
        }
        (smoother.value() / DB_PER_NEPER).exp()
    }
}

/// What a source's fit on one row carries from one update to the next. The error at the reference changes every
/// few centimetres, so for a moving source the corrections follow it slowly, or they would make it flutter.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Corrections {
    treble: Correction,
    level: Correction,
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
pub(super) fn fit(
    row: &Row,
    view: &SourceView,
    ripple_share: f64,
    phase: f64,
    corrections: &mut Corrections,
    rays: &mut [Ray],
) -> Shelf {
    let Sums { in_phase_power, energy, mut powers } = Sums::of(view, rays);
    let corner = |power: f64| SPEED_OF_SOUND / power.max(1e-18);
    let wanted_low = corner(in_phase_power);

    let (corners, gain) = playable(row, [wanted_low, corner(energy)]);
    let treble = gain * noise_power(&TREBLE, &powers, &prefilter_powers(corners));
    let wanted_high = (corner(energy)
        * corrections.treble.follow(treble, TREBLE_TOLERANCE_DB, corrections.elapsed))
    .max(wanted_low);

    let ([low, high], gain) = playable(row, [wanted_low, wanted_high]);
    for power in &mut powers {
        *power *= gain as f32;
    }
    let mut prefilter = prefilter_powers([low, high]);
    let ripple = ripple::correct(&powers, &mut prefilter, row.aliasing_frequency(), ripple_share);

    let level = noise_power(&WHOLE_BAND, &powers, &prefilter);
    let scale = (gain * corrections.level.follow(level, LEVEL_TOLERANCE_DB, corrections.elapsed)).sqrt();
    for ray in rays {
        ray.weight *= scale;
    }
    Shelf { low, high, phase, ripple }
}
