//! Pressure fields at one frequency, in the horizontal plane.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use panoply_dsp::geometry::{Vec3, direction};
use panoply_dsp::layout::Layout;
use panoply_dsp::response::response_at;
use panoply_dsp::simd::{Level, sine_of_turns as sine, vectorised};
use panoply_dsp::wfs::{Drive, Point};
use panoply_dsp::{Complex, SPEED_OF_SOUND};
use panoply_engine::Config;
use panoply_engine::offline::{self, Automation};
use panoply_engine::state::State;

/// A monopole is taken to be at least this far away, in metres, which keeps its pressure finite.
pub(crate) const MIN_DISTANCE_METRES: f64 = 0.01;
/// The step over which a field's gradient is taken. It is far under any wavelength.
const GRADIENT_STEP_METRES: f64 = 1e-4;
/// A picture's monopoles are blunted by this square of a distance, in square metres.
const PICTURE_BLUNTING: f64 = 1e-3;
/// Geometric Rendering's Tikhonov weight, as a share of the mean power of a loudspeaker's paths.
const REGULARISATION_SHARE: f64 = 0.1;

/// A sound field at one frequency.
pub trait Field {
    /// Its frequency.
    fn hertz(&self) -> f64;

    /// The complex pressure at a point, which is in metres.
    fn pressure(&self, at: &Point) -> Complex;

    /// In radians a metre.
    fn wavenumber(&self) -> f64 {
        TAU * self.hertz() / SPEED_OF_SOUND
    }

    /// The active intensity, reversed: it points to where the sound comes from.
    fn arrival(&self, at: &Point) -> Point {
        let slope = |step: Point| (self.pressure(&(at + step)) * self.pressure(&(at - step)).conj()).im;
        Point::new(slope(Point::x() * GRADIENT_STEP_METRES), slope(Point::y() * GRADIENT_STEP_METRES))
    }
}

/// Degrees anticlockwise from the front.
pub fn bearing(v: &Point) -> f64 {
    v.y.atan2(v.x).to_degrees()
}

/// A square of points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The middle of the square, in metres.
    pub centre: Point,
    /// How many points lie along each side.
    pub count: usize,
    /// The distance between neighbours, in metres.
    pub step: f64,
}

impl Grid {
    /// A square of `count` points a side, whose outermost points are `side` metres apart.
    pub fn spanning(centre: Point, side: f64, count: usize) -> Self {
        Self { centre, count, step: side / (count - 1) as f64 }
    }

    /// A point by its index, in which y changes fastest.
    pub fn point(&self, index: usize) -> Point {
        let offset = |n: usize| (n as f64 - (self.count - 1) as f64 / 2.0) * self.step;
        self.centre + Point::new(offset(index / self.count), offset(index % self.count))
    }

    /// Every point, in the order of their indices.
    pub fn points(self) -> impl Iterator<Item = Point> + Clone {
        (0..self.count * self.count).map(move |index| self.point(index))
    }
}

/// Loudspeakers and their feeds.
#[derive(Clone, Debug)]
pub struct Monopoles {
    /// The frequency.
    pub hertz: f64,
    /// Each loudspeaker's position in metres, and its complex feed.
    pub sources: Vec<(Vec3, Complex)>,
}

impl Monopoles {
    /// How many degrees from above the horizon the active intensity comes, at a point.
    pub fn elevation(&self, at: &Point) -> f64 {
        let pressure_at = |height: f64| -> Complex {
            let wave = |(position, feed): &(Vec3, Complex)| {
                feed * spherical(self.wavenumber(), (position - at.push(height)).norm())
            };
            self.sources.iter().map(wave).sum()
        };
        let upward = (pressure_at(GRADIENT_STEP_METRES) * pressure_at(-GRADIENT_STEP_METRES).conj()).im;
        upward.atan2(self.arrival(at).norm()).to_degrees()
    }
}

impl Field for Monopoles {
    fn hertz(&self) -> f64 {
        self.hertz
    }

    fn pressure(&self, at: &Point) -> Complex {
        let wavenumber = self.wavenumber();
        let at = at.push(0.0);
        self.sources.iter().map(|(position, feed)| feed * spherical(wavenumber, (position - at).norm())).sum()
    }
}

fn spherical(wavenumber: f64, distance: f64) -> Complex {
    Complex::from_polar(1.0 / distance.max(MIN_DISTANCE_METRES), -wavenumber * distance)
}

fn at_ear_height(position: &Vec3) -> Vec3 {
    position.xy().push(0.0)
}

impl Monopoles {
    /// The real renderer's feeds for an impulse on its first input. Monitor is heard on its loudspeakers.
    pub fn rendered(state: &State, hertz: f64) -> Self {
        const RATE: f64 = 48_000.0;
        // The filters ring before the impulse, and a focused source starts early.
        const LEAD_SAMPLES: usize = 24_000;
        let mut state = state.clone();
        let product = state.product;
        product.prepare_for_analysis(&mut state.values);
        let channels = if product.sources(&state.values) > 0 { 1 } else { state.setup.layout.channels() };
        let mut inputs = vec![vec![0.0; LEAD_SAMPLES + 1]; channels];
        inputs[0][LEAD_SAMPLES] = 1.0;
        let outputs = offline::render(&state, RATE, &inputs, Automation::default());

        let config = Config { rate: RATE, inputs: inputs.len(), outputs: outputs.len() };
        let layout = product.playing(&state.values, &state.setup, &config);
        let first_channel = product.first_channel(&state.values, &layout);
        let undo_lead = Complex::cis(TAU * hertz * LEAD_SAMPLES as f64 / RATE);
        let sources = layout.speakers().iter().filter_map(|speaker| {
            let output = outputs.get(speaker.channel.checked_sub(first_channel)?)?;
            let position = if product.synthesises_in_a_plane() {
                at_ear_height(&speaker.position)
            } else {
                speaker.position
            };
            Some((position, response_at(output, hertz, RATE) * undo_lead))
        });
        Self { hertz, sources: sources.collect() }
    }

    /// The feeds of a WFS driving function, which is quicker than rendering them.
    pub fn driven(layout: &Layout, drive: &Drive, hertz: f64) -> Self {
        let prefilter = drive.shelf.response(hertz);
        let wavenumber = TAU * hertz / SPEED_OF_SOUND;
        let active = layout.mains().filter(|speaker| drive.weights[speaker.channel] != 0.0);
        let sources = active.map(|speaker| {
            let phase = -wavenumber * drive.paths[speaker.channel];
            let feed = prefilter * Complex::from_polar(drive.weights[speaker.channel], phase);
            (at_ear_height(&speaker.position), feed)
        });
        Self { hertz, sources: sources.collect() }
    }

    /// The real and imaginary pressure at each point of `grid`, to a picture's precision and fast enough
    /// to draw live.
    pub fn picture(&self, grid: &Grid) -> [Vec<f32>; 2] {
        vectorised(
            Level::new(),
            #[inline(always)]
            || self.paint(grid),
        )
    }

    #[inline(always)]
    fn paint(&self, grid: &Grid) -> [Vec<f32>; 2] {
        let turns_per_metre = (self.hertz / SPEED_OF_SOUND) as f32;
        let ys: Vec<f32> = grid.points().take(grid.count).map(|at| at.y as f32).collect();
        let mut real = vec![0.0; grid.count.pow(2)];
        let mut imaginary = real.clone();
        for (position, feed) in &self.sources {
            let amplitude = feed.norm() as f32;
            let phase_turns = (feed.arg() / TAU) as f32;
            let own_y = position.y as f32;
            let rows = real.chunks_exact_mut(grid.count).zip(imaginary.chunks_exact_mut(grid.count));
            for (row, (real, imaginary)) in rows.enumerate() {
                let ahead = position.x - grid.point(row * grid.count).x;
                let square_to_row = (ahead.powi(2) + position.z.powi(2) + PICTURE_BLUNTING) as f32;
                for ((real, imaginary), y) in real.iter_mut().zip(imaginary.iter_mut()).zip(&ys) {
                    let distance = (square_to_row + (y - own_y) * (y - own_y)).sqrt();
                    let gain = amplitude / distance;
                    let turns = phase_turns - turns_per_metre * distance;
                    *real += gain * sine(turns + 0.25);
                    *imaginary += gain * sine(turns);
                }
            }
        }
        [real, imaginary]
    }

    /// Geometric Rendering: the feeds that come closest to `target` at control points in a disc, by least
    /// squares with Tikhonov regularisation (eq. 8 of Bianchi and others, solved for the filters).
    pub fn geometric(layout: &Layout, target: &dyn Field, centre: Point, radius: f64) -> Self {
        let k = target.wavenumber();
        let places: Vec<Vec3> = layout.mains().map(|speaker| at_ear_height(&speaker.position)).collect();
        // Six points a wavelength.
        let count = ((2.0 * radius * k) as usize).clamp(21, 61);
        let points: Vec<Point> = Grid::spanning(centre, 2.0 * radius, count)
            .points()
            .filter(|point| (point - centre).norm() <= radius)
            .collect();
        let paths = DMatrix::from_fn(points.len(), places.len(), |n, m| {
            spherical(k, (places[m] - points[n].push(0.0)).norm())
        });
        let mut normal = paths.ad_mul(&paths);
        let penalty = REGULARISATION_SHARE * normal.trace().re / places.len() as f64;
        for m in 0..places.len() {
            normal[(m, m)] += penalty;
        }
        let wanted = paths
            .ad_mul(&DVector::from_iterator(points.len(), points.iter().map(|point| target.pressure(point))));
        let feeds = normal.cholesky().map_or(wanted.scale(0.0), |factor| factor.solve(&wanted));
        Self { hertz: target.hertz(), sources: places.into_iter().zip(feeds.iter().copied()).collect() }
    }
}

/// The source that is meant to be heard.
#[derive(Clone, Copy, Debug)]
pub struct Ideal {
    /// The frequency.
    pub hertz: f64,
    /// Where it is, in metres. A plane wave's source is very far away.
    pub position: Point,
    /// Where it is judged from.
    pub reference: Point,
    /// Its pressure at the reference.
    pub level: f64,
}

impl Ideal {
    /// The distance of a plane wave's source.
    const FAR_METRES: f64 = 1e5;

    /// A point source of pressure 1/r, judged from the origin.
    pub fn point(hertz: f64, position: Point) -> Self {
        Self {
            hertz,
            position,
            reference: Point::zeros(),
            level: 1.0 / position.norm().max(MIN_DISTANCE_METRES),
        }
    }

    /// The first source of these settings, or the first input's loudspeaker where there are no sources.
    pub fn of(state: &State, hertz: f64) -> Self {
        let intended = state.product.intended_source(&state.values, &state.setup);
        let reference = intended.listener;
        let position = if intended.is_plane {
            reference + direction(bearing(&(intended.position - reference)), 0.0).xy() * Self::FAR_METRES
        } else {
            intended.position
        };
        let level = intended.level.unwrap_or_else(|| one_loudspeakers_level(&state.setup.layout));
        Self { hertz, position, reference, level }
    }

    /// Whether only its direction counts.
    pub fn is_plane(&self) -> bool {
        self.position.norm() > Self::FAR_METRES / 2.0
    }

    /// What `field` has more than this at each point, as a ratio to this. The delay to the reference is
    /// no error, so it is taken out.
    pub fn error<'a>(&'a self, field: &'a dyn Field) -> impl Fn(&Point) -> f64 + 'a {
        let turn = Complex::cis(-field.pressure(&self.reference).arg());
        move |at| (field.pressure(at) * turn / self.pressure(at) - 1.0).norm()
    }
}

/// The pressure at the origin of a loudspeaker at the layout's mean distance.
fn one_loudspeakers_level(layout: &Layout) -> f64 {
    let radius =
        layout.mains().map(|speaker| speaker.position.norm()).sum::<f64>() / layout.mains().count() as f64;
    1.0 / radius.max(0.1)
}

impl Field for Ideal {
    fn hertz(&self) -> f64 {
        self.hertz
    }

    /// Its phase is zero at the reference.
    fn pressure(&self, at: &Point) -> Complex {
        let [here, there] =
            [at, &self.reference].map(|point| spherical(self.wavenumber(), (self.position - point).norm()));
        here / there * self.level
    }
}
