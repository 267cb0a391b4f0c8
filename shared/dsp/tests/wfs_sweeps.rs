//! WFS's level wherever the source is, from its driving function, with loudspeakers as monopoles.

use std::f64::consts::TAU;

use panoply_dsp::geometry::{Vec3, direction};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::wfs::{Array, Drive, Point, Source, Synthesis};
use panoply_dsp::{Complex, SPEED_OF_SOUND, to_db};

/// Levels are those of pink noise, from frequencies this far apart.
const STEP_HERTZ: f64 = 40.0;
const BASS: [f64; 2] = [200.0, 1200.0];
const TREBLE: [f64; 2] = [2000.0, 8000.0];
const WHOLE: [f64; 2] = [200.0, 8000.0];

fn layout_of(places: impl Iterator<Item = (Vec3, Vec3)>) -> Layout {
    let speakers = places.enumerate().map(|(n, (at, facing))| Speaker { facing, ..Speaker::at(n, at) });
    Layout::new("", speakers.collect()).unwrap()
}

fn layout(name: &str) -> Layout {
    let front = |n: i32| (Vec3::new(2.0, f64::from(n) / 8.0, 0.0), -Vec3::x());
    let left = |n: i32| (Vec3::new(f64::from(n) / 8.0, 2.0, 0.0), -Vec3::y());
    let on_arc = |n: i32| direction(3.5 * f64::from(n), 0.0);
    match name {
        "arc" => layout_of((-20..=20).map(on_arc).map(|toward| (toward * 2.0, -toward))),
        "L" => layout_of((-16..16).map(front).chain((-16..16).map(left))),
        "door" => layout_of((-24..=24).filter(|n| !(4..12).contains(n)).map(front)),
        _ => Layout::built_in(name),
    }
}

const ARRAYS: [&str; 10] =
    ["line-16", "line-32", "line-64", "arc", "L", "door", "square-32", "square-64", "ring-32", "ring-96"];

struct Rig {
    array: Array,
    drive: Drive,
    /// The prefilter at each multiple of [`STEP_HERTZ`].
    prefilter: Vec<Complex>,
}

impl Rig {
    fn new(name: &str) -> Self {
        let array = Array::new(&layout(name));
        Self { drive: Drive::new(&array), array, prefilter: Vec::new() }
    }

    fn place(&mut self, position: Point, plane: bool) {
        self.drive.update(
            &self.array,
            &Synthesis::default(),
            &Source { plane, ..Source::point(position.x, position.y) },
        );
        let steps = 0..=(WHOLE[1] / STEP_HERTZ) as u32;
        self.prefilter = steps.map(|step| self.drive.shelf.response(STEP_HERTZ * f64::from(step))).collect();
    }

    /// In decibels, in each band.
    fn levels<const N: usize>(&self, seat: Point, bands: [[f64; 2]; N]) -> [f64; N] {
        let mut pressures = vec![Complex::ZERO; self.prefilter.len()];
        for speaker in
            self.array.layout().mains().filter(|speaker| self.drive.weights[speaker.channel] != 0.0)
        {
            let distance = (speaker.position.xy() - seat).norm();
            let path = self.drive.paths[speaker.channel] + distance;
            let turn = Complex::cis(-TAU * STEP_HERTZ * path / SPEED_OF_SOUND);
            let mut wave = Complex::from(self.drive.weights[speaker.channel] / distance);
            for pressure in &mut pressures {
                *pressure += wave;
                wave *= turn;
            }
        }
        bands.map(|[low, high]| {
            let steps = (low / STEP_HERTZ) as usize..=(high / STEP_HERTZ) as usize;
            let power = |step: usize| (pressures[step] * self.prefilter[step]).norm_sqr() / step as f64;
            let total: f64 = steps.clone().map(|step| 1.0 / step as f64).sum();
            10.0 * (steps.map(power).sum::<f64>() / total).log10()
        })
    }

    /// Against the source's own level at the reference: over all, in the bass, and in the treble.
    fn errors(&mut self, position: Point, plane: bool) -> [f64; 3] {
        self.place(position, plane);
        let ideal = if plane { 0.0 } else { ideal_level(position.norm()) };
        self.levels(Point::zeros(), [WHOLE, BASS, TREBLE]).map(|level| level - ideal)
    }

    fn loudest_feed(&self) -> f64 {
        to_db(
            self.drive.weights.iter().fold(0.0, |most: f64, weight| most.max(weight.abs()))
                * self.drive.shelf.plateau(),
        )
    }
}

/// One over the distance, which levels off within 0.4 m, as the manual says.
fn ideal_level(distance: f64) -> f64 {
    -to_db(distance.powi(4) + 0.4f64.powi(4)) / 4.0
}

/// The value of largest magnitude so far, and where it was found.
#[derive(Default)]
struct Worst {
    value: f64,
    place: String,
}

impl Worst {
    fn see(&mut self, value: f64, place: impl FnOnce() -> String) {
        assert!(value.is_finite());
        if value.abs() > self.value.abs() {
            *self = Self { value, place: place() };
        }
    }
}

impl std::fmt::Display for Worst {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{:+.1} dB at {}", self.value, self.place)
    }
}

/// The errors along paths, whose neighbouring points are `stride` apart for the limit on steps.
#[derive(Default)]
struct Sweep {
    whole: Worst,
    bass: Worst,
    treble: Worst,
    step: Worst,
}

impl Sweep {
    fn follow(&mut self, rig: &mut Rig, path: impl Iterator<Item = Point>, plane: bool, stride: usize) {
        let mut before = Vec::new();
        for position in path {
            let [whole, bass, treble] = rig.errors(position, plane);
            let place = || format!("({:.2}, {:.2})", position.x, position.y);
            self.whole.see(whole, place);
            self.bass.see(bass, place);
            self.treble.see(treble, place);
            if let Some(earlier) = before.iter().nth_back(stride - 1) {
                self.step.see(whole - earlier, place);
            }
            before.push(whole);
        }
    }

    fn passes(&self, name: &str) -> bool {
        println!("{name}: {}; bass {}; treble {}; step {}", self.whole, self.bass, self.treble, self.step);
        self.whole.value.abs() < 3.0 && self.step.value.abs() < 1.5
    }
}

fn circle(radius: f64) -> impl Iterator<Item = Point> {
    (0..364).map(move |degrees| direction(degrees.into(), 0.0).xy() * radius)
}

#[test]
fn a_circling_source_keeps_its_level() {
    let passes = ARRAYS.map(|name| {
        let mut rig = Rig::new(name);
        let mut sweep = Sweep::default();
        for radius in [0.2, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 5.0, 10.0, 40.0] {
            sweep.follow(&mut rig, circle(radius), false, 3);
        }
        sweep.passes(name)
    });
    assert_eq!(passes, [true; ARRAYS.len()]);
}

#[test]
fn a_source_that_crosses_the_room_keeps_its_level() {
    let passes = ARRAYS.map(|name| {
        let mut rig = Rig::new(name);
        let mut sweep = Sweep::default();
        let along = || (-90..=90).map(|step| 0.05 * f64::from(step));
        for across in (-13..=13).map(|step| 0.3 * f64::from(step)) {
            sweep.follow(&mut rig, along().map(|x| Point::new(x, across)), false, 2);
            sweep.follow(&mut rig, along().map(|y| Point::new(across, y)), false, 2);
        }
        sweep.passes(name)
    });
    assert_eq!(passes, [true; ARRAYS.len()]);
}

#[test]
fn a_turning_plane_wave_keeps_its_level_and_no_feed_leaps() {
    let passes = ARRAYS.map(|name| {
        let mut rig = Rig::new(name);
        let mut sweep = Sweep::default();
        sweep.follow(&mut rig, circle(1.0), true, 3);
        let mut feeds = Vec::new();
        for toward in circle(1.0) {
            rig.place(toward, true);
            feeds.push(rig.loudest_feed());
        }
        let mut leap = Worst::default();
        for (degrees, three) in feeds.windows(3).enumerate() {
            leap.see(three[2] - three[0], || format!("{degrees}°"));
        }
        let loudest = feeds.iter().copied().fold(f64::MIN, f64::max);
        println!("{name}: the loudest feed reaches {loudest:+.1} dB, and changes by {leap}");
        // An opening of 25° leaves too little room for the feed to rise at that pace.
        let limit = if name == "door" { 4.0 } else { 3.0 };
        sweep.passes(name) && leap.value.abs() < limit
    });
    assert_eq!(passes, [true; ARRAYS.len()]);
}

#[test]
fn a_source_behind_or_on_the_listener_keeps_its_treble_in_other_seats() {
    let seats = || [0.2, 0.5, 0.8, 1.0].into_iter().flat_map(|radius| circle(radius).step_by(15));
    let behind = [0.5, 1.0, 2.0, 5.0, 20.0].map(|radius| circle(radius).skip(95).take(171).step_by(5));
    let on_the_listener = [0.0, 0.1, 0.2].map(|radius| circle(radius).step_by(20));
    let sources: Vec<Point> =
        behind.into_iter().flatten().chain(on_the_listener.into_iter().flatten()).collect();
    for name in ["line-16", "line-32", "line-64", "arc"] {
        let mut rig = Rig::new(name);
        let mut against_bass = Worst::default();
        let mut against_reference = Worst::default();
        for source in &sources {
            rig.place(*source, false);
            for seat in seats() {
                let [bass, treble] = rig.levels(seat, [BASS, TREBLE]);
                let place =
                    || format!("({:.1}, {:.1}) for ({:.1}, {:.1})", seat.x, seat.y, source.x, source.y);
                against_bass.see(treble - bass, place);
                against_reference.see(treble - ideal_level(source.norm()), place);
            }
        }
        println!("{name}: against the seat's bass {against_bass}; against the reference {against_reference}");
        assert!(against_bass.value.abs() < 8.0 && against_reference.value.abs() < 8.0);
    }
}

/// The level is fitted at the reference, so these seats tell how good the synthesis is.
#[test]
fn seats_off_centre_get_the_sources_level() {
    let mut rig = Rig::new("line-32");
    let grid = |xs: &'static [f64], ys: &'static [f64]| {
        xs.iter().flat_map(|&x| ys.iter().map(move |&y| Point::new(x, y)))
    };
    let mut errors = [Vec::new(), Vec::new(), Vec::new()];
    for source in grid(&[2.5, 3.0, 4.0, 6.0, 10.0], &[-1.0, -0.4, 0.0, 0.7, 1.2]) {
        rig.place(source, false);
        for seat in grid(&[-1.0, -0.5, 0.0, 0.5], &[-1.0, -0.5, 0.5, 1.0]) {
            let ideal = ideal_level((source - seat).norm());
            let singly = (200..=1200).step_by(40).map(|hertz| rig.levels(seat, [[hertz.into(); 2]])[0]);
            let [bass, treble] = rig.levels(seat, [BASS, TREBLE]);
            errors[0].push((bass - ideal).abs());
            errors[1].push(singly.map(|level| (level - ideal).abs()).fold(0.0, f64::max));
            errors[2].push((treble - ideal).abs());
        }
    }
    for (name, mut errors) in ["bass", "its worst frequency", "treble"].into_iter().zip(errors) {
        errors.sort_by(f64::total_cmp);
        let median = errors[errors.len() / 2];
        println!("{name}: median {median:.1} dB, worst {:.1} dB", errors[errors.len() - 1]);
        assert!(median < 3.0);
    }
}
