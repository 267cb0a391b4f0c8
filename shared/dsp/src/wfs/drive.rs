//! The driving function: each loudspeaker's weight and delay for one source.
//!
//! A point source is eq. 2.22 times the length of array that a loudspeaker stands for. The thesis has no
//! formula for the other two. A plane wave is the limit for a far source, at unit level. A focused source
//! has the delays reversed, Δr₀ − r under the root and the prefilter's phase reversed.
//!
//! Where none of them holds (on the array, at grazing angles, where the array cannot focus toward the
//! reference), the weights blend into panning over the nearest loudspeakers.

use super::array::{Element, Row};
use super::ripple::{BANDS, Pressure};
use super::{Array, Point, Shelf};
use crate::SPEED_OF_SOUND;
use crate::geometry::{lerp, smoothstep};
use crate::simd::{Level, vectorised};

/// The distance that stands for a plane wave's source, in metres.
const INFINITY: f64 = 1e6;
/// Within about this many metres of the reference, a source gets no louder.
const CLOSEST: f64 = 0.4;
/// The cosine over which a loudspeaker is brought in.
const SELECTION: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    /// For a plane wave only its direction from the reference counts.
    pub position: Point,
    pub height: f64,
    pub plane: bool,
    /// Whether sound takes the time to come from the source, so that motion changes its pitch.
    pub doppler: bool,
    pub gain: f64,
    /// The level falls as distance to this power: 1 is natural.
    pub roll_off: f64,
    /// The thesis's G is 1 − d + d·cos: 0 omni, 0.5 cardioid, 1 figure of eight.
    pub directivity: f64,
    /// Degrees anticlockwise from facing the reference.
    pub facing: f64,
}

impl Source {
    pub fn point(x: f64, y: f64) -> Self {
        let position = Point::new(x, y);
        Self {
            position,
            height: 0.0,
            plane: false,
            doppler: true,
            gain: 1.0,
            roll_off: 1.0,
            directivity: 0.0,
            facing: 0.0,
        }
    }
}

/// What all sources share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Synthesis {
    pub reference: Point,
    /// 1 makes the level right on the line through the reference that is parallel to each loudspeaker's
    /// stretch of array, and 0 at the reference alone.
    pub line: f64,
    /// The fraction of each end that is faded out.
    pub taper: f64,
    /// The share of the ripple at the reference that the prefilter takes out.
    pub ripple: f64,
}

impl Default for Synthesis {
    fn default() -> Self {
        Self { reference: Point::zeros(), line: 1.0, taper: 0.2, ripple: 0.7 }
    }
}

/// The result for one source, and the space to work it out in.
#[derive(Clone, Debug)]
pub struct Drive {
    /// By channel, for the prefilter √(jk/2π). Trims are left out.
    pub weights: Vec<f64>,
    /// By channel: the delay, as metres of travel. Focused sources have negative ones.
    pub paths: Vec<f64>,
    /// The shortest and the longest path in the rows that play.
    pub extent: [f64; 2],
    pub shelf: Shelf,
    /// The pressure that the source has at the reference, and the metres after which it arrives there.
    pub level: f64,
    pub arrival: f64,
    /// 0 where the field is synthesised and 1 where the source is panned.
    pub panned: f64,
    simd: Level,
    rays: Vec<Ray>,
    windows: Vec<f64>,
    scratch: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Ray {
    /// From the source to the loudspeaker.
    offset: Point,
    length: f64,
    /// cos φ: positive where the source is behind the loudspeaker.
    cosine: f64,
    /// From the loudspeaker to the reference.
    onward: f64,
    weight: f64,
}

/// A source as the reference sees it.
struct View {
    position: Point,
    distance: f64,
    /// The unit vector from the source to the reference, which shrinks to nothing close to it.
    heading: Point,
    /// One over the distance, levelling off close by.
    pressure: f64,
}

/// One row's part of the result.
struct Part {
    shelf: Shelf,
    panned: f64,
}

impl Drive {
    pub fn new(array: &Array) -> Self {
        let channels = array.layout().channels();
        let (zeros, rays) = (vec![0.0; channels], vec![Ray::default(); channels]);
        Self {
            weights: zeros.clone(),
            paths: zeros.clone(),
            extent: [0.0; 2],
            shelf: Shelf::FLAT,
            level: 0.0,
            arrival: 0.0,
            panned: 0.0,
            simd: Level::new(),
            rays,
            windows: zeros.clone(),
            scratch: zeros,
        }
    }

    pub fn update(&mut self, array: &Array, synthesis: &Synthesis, source: &Source) {
        vectorised(
            self.simd,
            #[inline(always)]
            || self.work_out(array, synthesis, source),
        );
    }

    #[inline(always)]
    fn work_out(&mut self, array: &Array, synthesis: &Synthesis, source: &Source) {
        let mut offset = source.position - synthesis.reference;
        if source.plane {
            offset = offset.try_normalize(1e-9).unwrap_or(Point::x()) * INFINITY;
        }
        let distance = offset.norm();
        let view = View {
            position: synthesis.reference + offset,
            distance,
            heading: -offset * smoothstep(distance / CLOSEST) / distance.max(1e-9),
            pressure: (distance.powi(4) + CLOSEST.powi(4)).sqrt().sqrt().recip(),
        };
        let elements = array.rows.iter().flat_map(|row| &row.elements);
        let nearest =
            elements.map(|element| (element.position - synthesis.reference).norm_squared()).reduce(f64::min);
        // Roll-off pivots, and sound without Doppler arrives, as from the nearest loudspeaker.
        let nearest = nearest.map_or(2.0, f64::sqrt).max(CLOSEST);
        let gain = source.gain
            * if source.plane { INFINITY } else { (view.pressure * nearest).powf(source.roll_off - 1.0) };
        let earlier = if source.doppler && !source.plane { 0.0 } else { distance - nearest };
        self.level = gain * view.pressure;
        self.weights.fill(0.0);
        if array.rows.is_empty() {
            return self.preview(array, &view, distance - earlier);
        }

        let (mut low, mut high, mut phase, mut ripple) = (0.0, 0.0, 0.0, [0.0; BANDS]);
        (self.arrival, self.panned, self.extent) = (distance - earlier, 0.0, [f64::MAX, f64::MIN]);
        let (sin, cos) = source.facing.to_radians().sin_cos();
        let aim = Point::new(
            cos * view.heading.x - sin * view.heading.y,
            sin * view.heading.x + cos * view.heading.y,
        );
        let directivity = if source.plane { 0.0 } else { source.directivity * view.heading.norm() };
        for (row, share) in array.rows.iter().zip(array.row_shares(source.height)).filter(|pair| pair.1 > 0.0)
        {
            let part = self.drive_row(row, synthesis, &view);
            // Both rows play through one prefilter, so their weights are gathered at its plateau.
            let scale = gain * share * part.shelf.high.sqrt();
            for (element, ray) in row.elements.iter().zip(&self.rays) {
                let mut weight = ray.weight * scale;
                if directivity > 0.0 {
                    let along = lerp(part.shelf.phase * aim.dot(&ray.offset) / ray.length, cos, part.panned);
                    weight *= 1.0 - directivity + directivity * along;
                }
                self.weights[element.channel] = weight;
                let path = &mut self.paths[element.channel];
                *path -= earlier;
                self.extent = [self.extent[0].min(*path), self.extent[1].max(*path)];
            }
            (low, high, phase) = (
                low + share * part.shelf.low,
                high + share * part.shelf.high,
                phase + share * part.shelf.phase,
            );
            self.panned += share * part.panned;
            ripple.iter_mut().zip(part.shelf.ripple).for_each(|(sum, gain)| *sum += share as f32 * gain);
        }
        self.shelf = Shelf { low, high, phase, ripple };
        let scale = high.sqrt().recip();
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
    }

    /// Constant-power panning by the sine of the azimuth.
    fn preview(&mut self, array: &Array, view: &View, arrival: f64) {
        (self.shelf, self.arrival, self.panned) = (Shelf::FLAT, arrival, 1.0);
        let speakers = array.layout().mains();
        let count = speakers.clone().count() as f64;
        for speaker in speakers {
            let (radius, side) = (speaker.position.norm(), (4.0 * speaker.position.y).clamp(-1.0, 1.0));
            let angle = std::f64::consts::FRAC_PI_4 * (1.0 + side * view.heading.y);
            self.weights[speaker.channel] =
                self.level * radius * angle.cos() * (2.0 / count).sqrt() / Shelf::FLAT.plateau();
            self.paths[speaker.channel] = arrival - radius;
            self.extent = [arrival - radius; 2];
        }
    }

    /// Leaves the weights in `self.rays`, and the paths in their place.
    #[inline(always)]
    fn drive_row(&mut self, row: &Row, synthesis: &Synthesis, view: &View) -> Part {
        let count = row.elements.len();
        let (rays, windows) = (&mut self.rays[..count], &mut self.windows[..count]);
        // The depth is how far the source is behind the array, and negative in front of it.
        let (mut depth, mut shortest) = (f64::MIN, f64::MAX);
        for (element, ray) in row.elements.iter().zip(rays.iter_mut()) {
            let offset = element.position - view.position;
            let (length, behind) = (offset.norm().max(1e-3), offset.dot(&element.facing));
            let onward = (synthesis.reference - element.position).norm().max(0.1);
            *ray = Ray { offset, length, cosine: behind / length, onward, weight: 0.0 };
            (depth, shortest) = (depth.max(behind), shortest.min(length));
        }
        let focused = depth < 0.0;
        let sign = if focused { -1.0 } else { 1.0 };

        // A focused source is made by the loudspeakers behind it as the reference sees it, and by all of
        // them when it is at the reference.
        let (everywhere, mut behind) = (1.0 - view.heading.norm(), if focused { -1.0f64 } else { 1.0 });
        for ((element, ray), window) in row.elements.iter().zip(rays.iter_mut()).zip(windows.iter_mut()) {
            let mut active = (sign * ray.cosine * (1.0 / SELECTION)).clamp(0.0, 1.0);
            if active > 0.0 {
                ray.weight = weight(element, ray, synthesis, view, focused);
            }
            if focused {
                let toward = everywhere - ray.offset.dot(&view.heading) / ray.length;
                let selected = (toward * (1.0 / SELECTION)).clamp(0.0, 1.0);
                (ray.weight, active, behind) =
                    (ray.weight * smoothstep(selected), active.min(selected), behind.max(toward));
            }
            *window = active;
        }
        row.taper(synthesis.taper, windows, &mut self.scratch[..count]);

        let passage = 0.6 * row.spacing.clamp(0.1, 0.5) + 0.05 * shortest;
        let panned = 1.0 - smoothstep((depth.abs() / passage - 1.0) / 2.0) * smoothstep((behind - 0.2) / 0.5);
        let share = |ray: &Ray| (1.0 - (ray.length - shortest) / row.spacing).max(0.0).powi(2);
        let (mut shares, mut pressure) = (0.0, 0.0);
        for ray in rays.iter().filter(|_| panned > 0.0) {
            (shares, pressure) = (shares + share(ray), pressure + share(ray) / ray.onward);
        }
        let pan_gain = panned * view.pressure * row.spacing.sqrt() / pressure.max(1e-12);
        let start = lerp(sign * shortest, view.distance - shares / pressure.max(1e-12), panned);
        let slope = (depth / passage).clamp(-1.0, 1.0);
        let (mut sum, mut energy, mut waves) = (0.0, 0.0, Pressure::default());
        for ((element, ray), window) in row.elements.iter().zip(rays.iter_mut()).zip(windows.iter()) {
            ray.weight =
                (1.0 - panned) * ray.weight * window + if panned > 0.0 { pan_gain * share(ray) } else { 0.0 };
            self.paths[element.channel] = start + slope * (ray.length - shortest);
            let pressure = ray.weight / ray.onward;
            (sum, energy) = (sum + pressure, energy + pressure * pressure);
            if pressure != 0.0 {
                waves.add(pressure, self.paths[element.channel] + ray.onward - view.distance);
            }
        }

        // At the lowest frequencies the loudspeakers add in phase, and above aliasing in energy. The
        // prefilter levels off where each of those sums gives the source's level. At a focus they add in
        // phase at all frequencies.
        let corner = |total: f64| SPEED_OF_SOUND * (view.pressure / total.max(1e-9 * view.pressure)).powi(2);
        let low = corner(sum);
        let wanted = lerp(
            low,
            corner(energy.sqrt()),
            if focused { smoothstep(view.distance / (2.0 * CLOSEST)) } else { 1.0 },
        );
        let high = wanted
            .clamp(Shelf::LOWEST, Shelf::HIGHEST.min(8.0 * SPEED_OF_SOUND / row.spacing).max(Shelf::LOWEST));
        if high != wanted {
            rays.iter_mut().for_each(|ray| ray.weight *= (wanted / high).sqrt());
        }
        let low = (low * high / wanted).clamp(Shelf::LOWEST, high);
        let (ideal, aliasing) =
            (view.pressure * (high / wanted).sqrt(), SPEED_OF_SOUND / (2.0 * row.spacing));
        let ripple = waves.correction(
            [low, high],
            ideal,
            aliasing,
            synthesis.ripple * (1.0 - panned) * view.heading.norm(),
        );
        Part { shelf: Shelf { low, high, phase: slope, ripple }, panned }
    }
}

/// Eq. 2.22 without the taper, the prefilter and G.
#[inline(always)]
fn weight(element: &Element, ray: &Ray, synthesis: &Synthesis, view: &View, focused: bool) -> f64 {
    // For a reference line, Δr₀ and r are both taken along the loudspeaker's normal; their ratio holds.
    let ahead = (synthesis.reference - element.position).dot(&element.facing).max(0.1);
    let ratio = |line: bool| match (line, focused) {
        (true, false) => ahead / (ahead + ray.length * ray.cosine),
        (false, false) => ray.onward / (ray.onward + ray.length),
        (true, true) => ahead / (ahead + ray.length * ray.cosine).max(0.5 / view.pressure),
        (false, true) => 1.0 + ray.length * view.pressure,
    };
    let ratio =
        if synthesis.line >= 1.0 { ratio(true) } else { lerp(ratio(false), ratio(true), synthesis.line) };
    element.length * ray.cosine.abs() * (ratio / ray.length).sqrt()
}
