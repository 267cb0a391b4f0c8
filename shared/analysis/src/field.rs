//! Pressure fields at one frequency, in the horizontal plane.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use panoply_dsp::geometry::{Vec3, direction};
use panoply_dsp::layout::Layout;
use panoply_dsp::response::response_at;
use panoply_dsp::simd::{Level, sine_of_turns as sine, vectorised};
use panoply_dsp::wfs::{Drive, Point};
use panoply_dsp::{Complex, SPEED_OF_SOUND};
use panoply_engine::offline::{self, Automation};
use panoply_engine::params::common::{AZIMUTH, SOURCES};
use panoply_engine::products::{cap, monitor, wfs};
use panoply_engine::state::State;
use panoply_engine::{Config, Lane, Product};

pub trait Field {
    fn hertz(&self) -> f64;
    fn pressure(&self, at: &Point) -> Complex;

    fn wavenumber(&self) -> f64 {
        TAU * self.hertz() / SPEED_OF_SOUND
    }

    /// The active intensity, reversed: it points to where the sound comes from.
    fn arrival(&self, at: &Point) -> Point {
        let slope = |step: Point| (self.pressure(&(at + step)) * self.pressure(&(at - step)).conj()).im;
        Point::new(slope(Point::new(1e-4, 0.0)), slope(Point::new(0.0, 1e-4)))
    }
}

/// Degrees anticlockwise from the front.
pub fn bearing(v: &Point) -> f64 {
    v.y.atan2(v.x).to_degrees()
}

/// A square of points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub centre: Point,
    /// Along each side.
    pub count: usize,
    pub step: f64,
}

impl Grid {
    pub fn spanning(centre: Point, side: f64, count: usize) -> Self {
        Self { centre, count, step: side / (count - 1) as f64 }
    }

    /// y changes fastest.
    pub fn point(&self, index: usize) -> Point {
        let offset = |n: usize| (n as f64 - (self.count - 1) as f64 / 2.0) * self.step;
        self.centre + Point::new(offset(index / self.count), offset(index % self.count))
    }

    pub fn points(self) -> impl Iterator<Item = Point> + Clone {
        (0..self.count * self.count).map(move |index| self.point(index))
    }
}

/// Loudspeakers and their feeds.
#[derive(Clone, Debug)]
pub struct Monopoles {
    pub hertz: f64,
    pub sources: Vec<(Vec3, Complex)>,
}

impl Field for Monopoles {
    fn hertz(&self) -> f64 {
        self.hertz
    }

    fn pressure(&self, at: &Point) -> Complex {
        let (k, at) = (self.wavenumber(), at.push(0.0));
        self.sources.iter().map(|(position, feed)| feed * spherical(k, (position - at).norm())).sum()
    }
}

fn spherical(wavenumber: f64, distance: f64) -> Complex {
    Complex::from_polar(1.0 / distance.max(0.01), -wavenumber * distance)
}

fn level(position: &Vec3) -> Vec3 {
    position.xy().push(0.0)
}

impl Monopoles {
    /// The real renderer's feeds for an impulse on its first input. Monitor is heard on its loudspeakers.
    pub fn rendered(state: &State, hertz: f64) -> Self {
        const RATE: f64 = 48_000.0;
        // The filters ring before the impulse, and a focused source starts early.
        const LEAD: usize = 24_000;
        let mut state = state.clone();
        for spec in [&SOURCES, &monitor::LISTEN, &monitor::LIMITER] {
            state
                .values
                .table()
                .index(spec, 0)
                .into_iter()
                .for_each(|index| state.values.put(index, spec.min));
        }
        let mut inputs =
            vec![
                vec![0.0; LEAD + 1];
                if state.product.sources(&state.values) > 0 { 1 } else { state.setup.layout.channels() }
            ];
        inputs[0][LEAD] = 1.0;
        let outputs = offline::render(&state, RATE, &inputs, Automation::default());
        let layout = state.product.playing(
            &state.values,
            &state.setup,
            &Config { rate: RATE, inputs: inputs.len(), outputs: outputs.len() },
        );
        let (first, advance) =
            (wfs::slice(&state.values, &layout).start, Complex::cis(TAU * hertz * LEAD as f64 / RATE));
        let sources = layout.speakers().iter().filter_map(|speaker| {
            let feed = response_at(outputs.get(speaker.channel.checked_sub(first)?)?, hertz, RATE) * advance;
            // WFS listeners have their ears at the height of the array.
            Some((
                if state.product == Product::Wfs { level(&speaker.position) } else { speaker.position },
                feed,
            ))
        });
        Self { hertz, sources: sources.collect() }
    }

    /// The feeds of a WFS driving function, which is quicker than rendering them.
    pub fn driven(layout: &Layout, drive: &Drive, hertz: f64) -> Self {
        let (shelf, k) = (drive.shelf.response(hertz), TAU * hertz / SPEED_OF_SOUND);
        let active = layout.mains().filter(|speaker| drive.weights[speaker.channel] != 0.0);
        let feed =
            |channel: usize| shelf * Complex::from_polar(drive.weights[channel], -k * drive.paths[channel]);
        Self {
            hertz,
            sources: active.map(|speaker| (level(&speaker.position), feed(speaker.channel))).collect(),
        }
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
        let sources: Vec<_> = self
            .sources
            .iter()
            .map(|(position, feed)| (position, feed.norm() as f32, (feed.arg() / TAU) as f32))
            .collect();
        let (per_metre, ys): (f32, Vec<f32>) = (
            (self.hertz / SPEED_OF_SOUND) as f32,
            grid.points().take(grid.count).map(|at| at.y as f32).collect(),
        );
        let (mut real, mut imaginary) = (vec![0.0; grid.count.pow(2)], vec![0.0; grid.count.pow(2)]);
        for (row, (real, imaginary)) in
            real.chunks_exact_mut(grid.count).zip(imaginary.chunks_exact_mut(grid.count)).enumerate()
        {
            for &(position, size, phase) in &sources {
                let (square, beside) = (
                    ((position.x - grid.point(row * grid.count).x).powi(2) + position.z.powi(2) + 1e-3)
                        as f32,
                    position.y as f32,
                );
                for ((real, imaginary), y) in real.iter_mut().zip(imaginary.iter_mut()).zip(&ys) {
                    let distance = (square + (y - beside) * (y - beside)).sqrt();
                    let (gain, turns) = (size / distance, phase - per_metre * distance);
                    (*real, *imaginary) =
                        (*real + gain * sine(turns + 0.25), *imaginary + gain * sine(turns));
                }
            }
        }
        [real, imaginary]
    }

    /// Geometric Rendering: the feeds that come closest to `target` at control points in a disc, by least
    /// squares with Tikhonov regularisation (eq. 8 of Bianchi and others, solved for the filters).
    pub fn geometric(layout: &Layout, target: &dyn Field, centre: Point, radius: f64) -> Self {
        let (k, places): (f64, Vec<Vec3>) =
            (target.wavenumber(), layout.mains().map(|speaker| level(&speaker.position)).collect());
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
        let penalty = 0.1 * normal.trace().re / places.len() as f64;
        (0..places.len()).for_each(|m| normal[(m, m)] += penalty);
        let wanted = paths
            .ad_mul(&DVector::from_iterator(points.len(), points.iter().map(|point| target.pressure(point))));
        let feeds = normal.cholesky().map_or(wanted.scale(0.0), |factor| factor.solve(&wanted));
        Self { hertz: target.hertz(), sources: places.into_iter().zip(feeds.iter().copied()).collect() }
    }
}

/// The source that is meant to be heard.
#[derive(Clone, Copy, Debug)]
pub struct Ideal {
    pub hertz: f64,
    /// A plane wave's is very far away.
    pub position: Point,
    /// Where it is judged from, and its pressure there.
    pub reference: Point,
    pub level: f64,
}

impl Ideal {
    const FAR: f64 = 1e5;

    /// Of pressure 1/r.
    pub fn point(hertz: f64, position: Point) -> Self {
        Self { hertz, position, reference: Point::zeros(), level: 1.0 / position.norm().max(0.01) }
    }

    /// The first source of these settings, or the first input's loudspeaker where there are no sources.
    pub fn of(state: &State, hertz: f64) -> Self {
        let (values, layout) = (&state.values, &state.setup.layout);
        let plane = |azimuth: f64| direction(azimuth, 0.0).xy() * Self::FAR;
        let position = match state.product {
            Product::Wfs => {
                let (source, reference) = (
                    wfs::source(values, Lane::of(0), wfs::virtual_speakers(values)),
                    wfs::synthesis(values).reference,
                );
                let offset = source.position - reference;
                return match source.plane {
                    true => Self {
                        hertz,
                        position: reference + plane(bearing(&offset)),
                        reference,
                        level: source.gain,
                    },
                    false => Self {
                        hertz,
                        position: source.position,
                        reference,
                        level: source.gain / offset.norm().max(0.01),
                    },
                };
            }
            Product::Cap if values.get(&cap::DISTANCE) < cap::DISTANCE.max => {
                direction(values.get(&AZIMUTH), 0.0).xy() * values.get(&cap::DISTANCE)
            }
            Product::Cap | Product::Polar => plane(values.get(&AZIMUTH)),
            Product::PanAmbio => plane(30.0),
            Product::Monitor => layout.speakers()[0].position.xy(),
        };
        // A panner's source is as loud as one loudspeaker.
        let radius = layout.mains().map(|speaker| speaker.position.norm()).sum::<f64>()
            / layout.mains().count() as f64;
        Self { hertz, position, reference: Point::zeros(), level: 1.0 / radius.max(0.1) }
    }

    pub fn is_plane(&self) -> bool {
        self.position.norm() > Self::FAR / 2.0
    }

    /// What `field` has more than this at each point, as a ratio to this. The delay to the reference is
    /// no error, so it is taken out.
    pub fn error<'a>(&'a self, field: &'a dyn Field) -> impl Fn(&Point) -> f64 + 'a {
        let turn = Complex::cis(-field.pressure(&self.reference).arg());
        move |at| (field.pressure(at) * turn / self.pressure(at) - 1.0).norm()
    }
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
