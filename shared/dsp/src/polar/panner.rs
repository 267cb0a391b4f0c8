//! A source anywhere, on any layout: the ring's gains at the horizon, and the sphere's away from it.

use super::coverage::Coverage;
use super::law::MAX_ORDER;
use super::ring::{FULLY_TILTED_PATTERN, MAX_RING, Row, normalise};
use super::sphere::Sphere;
use super::{Ring, Source};
use crate::geometry::{Vec3, direction, elevation, lerp, smoothstep, unit};
use crate::layout::{Layout, Speaker};
use crate::simd::{Level, vectorised};
use crate::vbip::Vbip;

/// The ring hands over to the sphere within this elevation, in degrees, where loudspeakers stand above or below it.
const HANDOVER_DEGREES: f64 = 15.0;
/// The tilt comes in within this elevation, or more slowly where the layout does not reach the horizon.
const TILT_DEGREES: f64 = 3.0;
/// Within this many degrees of a pole that has no loudspeakers round it, the tilt fades: there is no side to favour.
const OPEN_POLE_DEGREES: f64 = 45.0;
/// A source comes to rest on the layout's rim over this many degrees to each side of it.
const RIM_ROUNDING_DEGREES: f64 = 5.0;
/// A pattern has lost its reversed lobes once its source is this many degrees beyond the rim.
const LOBELESS_DEGREES: f64 = 30.0;
/// The narrowest pattern that has no reversed lobe.
const CARDIOID: f64 = 0.5;
/// A ring further than this from the horizon, in degrees, is not at ear height.
const EAR_HEIGHT_DEGREES: f64 = 8.0;
/// Up to this order, the tilt can steer a polar pattern between loudspeakers that are too far apart for it.
const STEERABLE_ORDER: f64 = 4.0;
/// Past the cap, the tilt comes in over this much of an order. Off the ring, a pattern gets no narrower after that.
const TILT_ORDERS: f64 = 0.5;
/// Rounds off the root of a share near 0, where a loudspeaker would else come in with infinite slope.
const SOFT_SHARE: f64 = 0.008;
/// Rounds off the mirroring of a source behind a frontal layout.
const SOFT_MIRROR: f64 = 0.1;

/// The distance at which a source has its own pattern and level, in metres.
pub const REFERENCE_DISTANCE: f64 = 2.0;

/// A [`Source`] with height and distance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpatialSource {
    /// Its azimuth and its pattern. An order past the layout's cap narrows it further, to a point at 31.
    pub source: Source,
    /// In degrees up.
    pub elevation: f64,
    /// In metres. Beyond [`REFERENCE_DISTANCE`] the level falls. Within it the pattern widens, to omni at 0.
    pub distance: f64,
}

impl SpatialSource {
    /// A source at this elevation and the reference distance.
    pub fn new(source: Source, elevation: f64) -> Self {
        Self { source, elevation, distance: REFERENCE_DISTANCE }
    }

    /// The order that plays, which falls to 1 as the source comes to the middle.
    pub fn order(&self) -> f64 {
        self.source.order.powf((self.distance / REFERENCE_DISTANCE).min(1.0))
    }

    /// The unit vector toward it.
    pub fn direction(&self) -> Vec3 {
        direction(self.source.azimuth, self.elevation)
    }
}

/// All the loudspeakers of a layout, and the panning law on them.
///
/// ```
/// use panoply_dsp::geometry::{elevation, localisation, unit};
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::polar::{Panner, Source, SpatialSource};
///
/// let panner = Panner::new(&Layout::named("7.1.4")?);
/// let mut gains = [0.0; 11];
/// panner.gains(&SpatialSource::new(Source { azimuth: 60.0, order: 2.5, ..Source::default() }, 20.0), &mut gains);
/// let directions = panner.speakers().iter().map(|speaker| unit(&speaker.position));
/// let [_, energy_vector] = localisation(directions.zip(gains.map(f64::from)));
/// assert!((elevation(&energy_vector) - 20.0).abs() < 1.0);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug)]
pub struct Panner {
    level: Level,
    ring: Ring,
    /// Whether the ring alone plays a source at the horizon.
    has_ring: bool,
    /// The ring's come first.
    speakers: Vec<Speaker>,
    sphere: Sphere,
    triangles: Vbip,
    coverage: Coverage,
}

/// A ring is of no use if it stands well off the horizon with loudspeakers on the other side, as in a cube, or if
/// it does not surround the listener and others stand both above and below it.
fn is_usable(ring: &Ring, others: &[Speaker]) -> bool {
    let height = |speaker: &Speaker| elevation(&speaker.position);
    let level = ring.speakers().iter().map(height).sum::<f64>() / ring.speakers().len() as f64;
    let has_any = |side: f64| others.iter().any(|other| side * height(other) > 0.0);
    let is_off_the_horizon = level.abs() > EAR_HEIGHT_DEGREES && has_any(-level);
    let is_only_a_part = !ring.surrounds() && has_any(1.0) && has_any(-1.0);
    !is_off_the_horizon && !is_only_a_part
}

/// How a source's elevation shares it out.
struct Height {
    /// The share that the sphere plays, and not the ring.
    on_sphere: f64,
    /// The nearest elevation that the layout covers, in degrees.
    aim: f64,
    /// How much of the tilt is applied, from 0 to 1.
    tilt: f64,
    /// 0 at the horizon, and 1 where the ring's own gains no longer do.
    off_horizon: f64,
}

impl Panner {
    /// For the first 64 loudspeakers of `layout` that are no subwoofers.
    pub fn new(layout: &Layout) -> Self {
        Self::with_ring(layout.mains(), Ring::new(layout))
    }

    /// As [`Self::new`] for some loudspeakers, with their ring. That may be [capped](Ring::capped_by).
    pub fn with_ring<'a>(mains: impl Iterator<Item = &'a Speaker>, ring: Ring) -> Self {
        let others: Vec<Speaker> =
            mains.filter(|speaker| !ring.speakers().contains(speaker)).cloned().collect();
        let speakers: Vec<Speaker> = ring.speakers().iter().chain(&others).take(MAX_RING).cloned().collect();
        let directions: Vec<Vec3> = speakers.iter().map(|speaker| unit(&speaker.position)).collect();
        let triangles = Vbip::new(&directions);
        Self {
            level: Level::new(),
            has_ring: is_usable(&ring, &others),
            ring,
            speakers,
            sphere: Sphere::new(&directions, &triangles),
            coverage: Coverage::new(&directions, &triangles),
            triangles,
        }
    }

    /// In the order of [`Self::gains`].
    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// The loudspeakers nearest to ear height.
    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    /// Whether [`Self::ring`] alone plays a source at the horizon.
    pub fn has_ring(&self) -> bool {
        self.has_ring
    }

    /// The highest order at which every direction is equally sharp: the ring's, where there is one.
    pub fn max_order(&self) -> f64 {
        if self.has_ring { self.ring.max_order() } else { self.sphere.max_order() }
    }

    /// Whether loudspeakers surround a direction.
    pub fn covers(&self, toward: &Vec3) -> bool {
        // A frontal layout plays what is behind it as a mirror image.
        let is_within_span = !self.triangles.is_frontal() || self.is_within_frontal_span(toward);
        is_within_span && self.triangles.covers(toward)
    }

    fn is_within_frontal_span(&self, toward: &Vec3) -> bool {
        let least_forward = self.speakers.iter().map(|speaker| unit(&speaker.position).x).fold(1.0, f64::min);
        toward.x >= least_forward - 1e-9
    }

    /// The gain at the listener of each of [`Self::speakers`]. At the horizon and the reference distance, and within
    /// the cap, they are those of [`Ring::gains`].
    pub fn gains(&self, spatial: &SpatialSource, gains: &mut [f32]) {
        let gains = &mut gains[..self.speakers.len()];
        if spatial.distance < REFERENCE_DISTANCE {
            return self.near_gains(spatial, gains);
        }
        self.directional_gains(spatial, gains);
        if spatial.distance > REFERENCE_DISTANCE {
            let spreading = (REFERENCE_DISTANCE / spatial.distance) as f32;
            gains.iter_mut().for_each(|gain| *gain *= spreading);
        }
    }

    /// In the middle every loudspeaker plays alike, so the azimuth can turn about there with no jump.
    fn near_gains(&self, spatial: &SpatialSource, gains: &mut [f32]) {
        let source = Source { order: spatial.order(), energy: 1.0, ..spatial.source };
        self.directional_gains(&SpatialSource { source, ..*spatial }, gains);
        let omni_share = smoothstep(1.0 - spatial.distance / REFERENCE_DISTANCE) as f32;
        let omni = (gains.len() as f32).sqrt().recip();
        for gain in gains.iter_mut() {
            *gain += omni_share * (omni - *gain);
        }
        normalise(gains, spatial.source.energy);
    }

    /// Whether the ring's own gains play it, which are far less work than the sphere's.
    pub(super) fn is_on_ring(&self, spatial: &SpatialSource) -> bool {
        self.has_ring && spatial.elevation == 0.0 && spatial.source.order <= self.max_order()
    }

    fn directional_gains(&self, spatial: &SpatialSource, gains: &mut [f32]) {
        if self.is_on_ring(spatial) {
            gains[self.ring.speakers().len()..].fill(0.0);
            return self.ring.gains(&spatial.source, gains);
        }
        vectorised(
            self.level,
            #[inline(always)]
            || {
                gains.copy_from_slice(&self.unscaled_gains(spatial)[..self.speakers.len()]);
                normalise(gains, spatial.source.energy);
            },
        );
    }

    #[inline(always)]
    fn unscaled_gains(&self, spatial: &SpatialSource) -> Row {
        let source = &spatial.source;
        let toward = spatial.direction();
        let height = self.height(spatial);
        let steerable_order = self.max_order().max(STEERABLE_ORDER);
        let mut gains = [0.0; MAX_RING];
        if height.on_sphere < 1.0 {
            self.ring.uncapped_gains(source, steerable_order, &mut gains);
        }
        if height.on_sphere > 0.0 {
            let limit = (self.max_order() + TILT_ORDERS).min(STEERABLE_ORDER).max(self.sphere.max_order());
            let beyond_rim = smoothstep((spatial.elevation - height.aim).abs() / LOBELESS_DEGREES);
            let shape = without_lobes(source, beyond_rim);
            let on_sphere = self.sphere.sample(&shape, &self.mirrored(toward), limit);
            blend(&mut gains, &on_sphere, height.on_sphere);
        }

        // An omni pattern has no direction to sharpen or to correct.
        let directivity = lerp((source.pattern / FULLY_TILTED_PATTERN).min(1.0), 1.0, source.ambisonic);
        let past_cap =
            if self.ring.surrounds() { (source.order - self.max_order()) / TILT_ORDERS } else { 0.0 };
        let needs_tilt = if self.has_ring { either(height.off_horizon, past_cap) } else { 1.0 };
        let strength = directivity * height.tilt * needs_tilt;
        if strength > 0.0 {
            let is_covered = height.aim == spatial.elevation;
            let aim = if is_covered { toward } else { direction(source.azimuth, height.aim) };
            self.sphere.tilt(&mut gains, &self.mirrored(aim), strength as f32);
        }

        let pointedness = directivity * pointedness(source.order, steerable_order);
        if pointedness > 0.0 {
            self.sphere.scale_energy(&mut gains, 1.0);
            blend(&mut gains, &self.point_gains(&toward), pointedness);
        }
        gains
    }

    /// A source beyond what the layout covers stays on its rim, and spreads round it as it nears the pole.
    #[inline(always)]
    fn height(&self, &SpatialSource { source, elevation, .. }: &SpatialSource) -> Height {
        let [lowest, highest] = self.coverage.at(source.azimuth);
        let reach = if elevation > 0.0 { highest } else { -lowest };
        let leaves_ring =
            smoothstep(elevation.abs() / HANDOVER_DEGREES) * smoothstep(reach / HANDOVER_DEGREES);
        let nears_pole = smoothstep(elevation.abs() / 90.0);
        // A pole is no rim, and needs no rounding.
        let past_pole =
            |limit: f64| limit + 2.0 * RIM_ROUNDING_DEGREES * pole_coverage(limit.abs()).copysign(limit);
        Height {
            on_sphere: if self.has_ring { lerp(nears_pole, 1.0, leaves_ring) } else { 1.0 },
            aim: -soft_max(-soft_max(elevation, past_pole(lowest)), -past_pole(highest)),
            off_horizon: elevation.abs() / (TILT_DEGREES + lowest.max(-highest).max(0.0)),
            tilt: lerp(smoothstep((90.0 - elevation.abs()) / OPEN_POLE_DEGREES), 1.0, pole_coverage(reach)),
        }
    }

    /// A frontal layout plays a source behind the listener as its mirror image in front.
    #[inline(always)]
    fn mirrored(&self, toward: Vec3) -> Vec3 {
        if !self.triangles.is_frontal() {
            return toward;
        }
        unit(&Vec3::new(toward.x * toward.x / toward.x.hypot(SOFT_MIRROR), toward.y, toward.z))
    }

    /// Panning by intensity over the nearest two or three loudspeakers, which is the limit of a high order.
    #[inline(always)]
    fn point_gains(&self, toward: &Vec3) -> Row {
        let mut shares = [0.0; MAX_RING];
        self.triangles.shares(toward, &mut 0, &mut shares);
        let mut gains = shares.map(|share| (share * share / (share + SOFT_SHARE).powi(3).sqrt()) as f32);
        self.sphere.scale_energy(&mut gains, 1.0);
        gains
    }
}

/// Turns a pattern toward a cardioid by `share`. Far beyond the rim, only its reversed lobes would else meet any
/// loudspeakers.
#[inline(always)]
fn without_lobes(source: &Source, share: f64) -> Source {
    let lobeless = lerp(source.pattern.min(CARDIOID), CARDIOID, source.ambisonic);
    Source {
        ambisonic: source.ambisonic * (1.0 - share),
        pattern: lerp(source.pattern, lobeless, share),
        ..*source
    }
}

/// From 0 at the order `from` to 1 at the highest. A pattern's width goes as one over the root of its order.
#[inline(always)]
fn pointedness(order: f64, from: f64) -> f64 {
    if order <= from {
        return 0.0;
    }
    let width = |order: f64| order.sqrt().recip();
    ((width(from) - width(order)) / (width(from) - width(MAX_ORDER as f64))).min(1.0)
}

/// 1 where a layout reaches to a pole, and 0 where it stops well short of it.
#[inline(always)]
fn pole_coverage(reach_degrees: f64) -> f64 {
    smoothstep(1.0 - (90.0 - reach_degrees) / HANDOVER_DEGREES)
}

/// Rises smoothly from 0 to 1 as either of two values does.
#[inline(always)]
fn either(a: f64, b: f64) -> f64 {
    lerp(smoothstep(a), 1.0, smoothstep(b))
}

#[inline(always)]
fn blend(gains: &mut Row, other: &Row, share: f64) {
    for (gain, other) in gains.iter_mut().zip(other) {
        *gain += share as f32 * (other - *gain);
    }
}

/// The greater of two angles, with the corner rounded.
#[inline(always)]
fn soft_max(a: f64, b: f64) -> f64 {
    let overlap = (RIM_ROUNDING_DEGREES - (a - b).abs()).max(0.0);
    a.max(b) + overlap * overlap / (4.0 * RIM_ROUNDING_DEGREES)
}
