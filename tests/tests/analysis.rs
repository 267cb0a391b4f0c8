//! The analysis against its two sources.

use panoply_analysis::coloration::{Coloration, THRESHOLD, widest_spacing};
use panoply_analysis::hough::{Space, wavefronts};
use panoply_analysis::locate::{locate, locate_in, map, zone};
use panoply_analysis::microphones::Harmonics;
use panoply_analysis::{Field, Grid, Ideal, Monopoles};
use panoply_dsp::geometry::{direction, wrap};
use panoply_dsp::layout::Layout;
use panoply_dsp::response::Impulses;
use panoply_dsp::wfs::{Point, Source, Synthesis};
use panoply_dsp::{Complex, to_db};
use panoply_engine::Product;
use panoply_tests::state;

fn source_at(azimuth: f64, distance: f64) -> Ideal {
    Ideal::point(900.0, direction(azimuth, 0.0).xy() * distance)
}

#[test]
fn table_5_1_of_the_thesis_is_reproduced() {
    let table = [
        (33, [11.1, 5.1, 8.0]),
        (25, [14.3, 11.1, 9.8]),
        (17, [17.0, 13.1, 11.6]),
        (13, [18.4, 16.0, 15.4]),
        (9, [19.7, 19.2, 15.3]),
    ];
    let sources =
        [Source::point(4.0, 0.0), Source::point(8.0, 0.0), Source { plane: true, ..Source::point(4.0, 0.0) }];
    let line = |count: usize| Layout::line(count, 4.0 / (count - 1) as f64, 3.0).unwrap();
    let found = table.map(|(count, _)| {
        sources.map(|source| Coloration::of(&line(count), &Synthesis::default(), &source).index[0])
    });
    println!("{found:.2?}");
    assert!(
        found
            .as_flattened()
            .iter()
            .zip(table.iter().flat_map(|row| row.1))
            .all(|(found, published)| (found - published).abs() < 1.0)
    );
    // By Table 5.2, speech from 1 m behind passes at 12.5 cm and fails at 16.7.
    let widest = widest_spacing(&line(33), &Synthesis::default(), &sources[0], |_| true).unwrap();
    assert!(
        (0.12..0.167).contains(&widest)
            && Coloration::of(&line(17), &Synthesis::default(), &sources[0]).speech() > THRESHOLD[1]
    );
}

#[test]
fn the_votes_are_those_of_a_literal_algorithm_1() {
    let space = Space::paper();
    let points = wavefronts(&source_at(20.0, 5.0), &Grid::spanning(Point::zeros(), 0.4, 41));
    let mut votes = vec![0u16; 305 * 305 * 61];
    for point in &points {
        for (cell, centre) in space.centres.points().enumerate() {
            let distance = ((point.x - centre.x).powi(2) + (point.y - centre.y).powi(2)).sqrt();
            let miss = |k: usize| (distance - (k as f64 * 0.05 + 3.5)).abs();
            let nearest = (0..61).min_by(|&a, &b| miss(a).total_cmp(&miss(b))).unwrap();
            votes[cell * 61 + nearest] += u16::from(miss(nearest) < 0.025);
        }
    }
    assert!(points.len() > 50 && votes == space.votes(&points));
    let threshold = 0.7 * f64::from(*votes.iter().max().unwrap());
    assert!(
        votes
            .chunks(61)
            .map(|cell| cell
                .iter()
                .filter(|&&count| f64::from(count) >= threshold)
                .map(|&count| u32::from(count))
                .sum::<u32>())
            .eq(space.scores(&points))
    );
}

#[test]
fn in_the_papers_set_up_the_direction_is_right_and_then_stalls() {
    let layout = Layout::line(32, 2.035 / 31.0, 2.5).unwrap();
    for (geometric, y) in [(false, 0.2), (false, -0.2), (true, 0.2), (true, -0.2)] {
        let found = [0.0, 5.0, 10.0, 15.0, 20.0, 30.0, 40.0].map(|azimuth| {
            let ideal = source_at(azimuth, 5.0);
            let mut wfs =
                state(Product::Wfs, &format!("taper=0.1 x_1={} y_1={}", ideal.position.x, ideal.position.y));
            wfs.setup.layout = layout.clone();
            let field = if geometric {
                Monopoles::geometric(&layout, &ideal, Point::zeros(), 0.86)
            } else {
                Monopoles::rendered(&wfs, 900.0)
            };
            let centre = Point::new(0.0, y);
            (
                azimuth,
                locate_in(&field, &zone(centre, 1.0), &Space::paper())
                    .direction_from(&Point::zeros(), &centre),
            )
        });
        println!("geometric {geometric}, y {y}: {found:.1?}");
        // The array ends at 22.1°.
        assert!(found.iter().all(|&(meant, heard)| if meant <= 15.0 {
            (heard - meant).abs() < 3.0
        } else {
            (13.0..28.0).contains(&heard)
        }));
    }
}

fn direction_error(field: &dyn Field, azimuth: f64) -> f64 {
    let estimate = locate(field, &zone(Point::zeros(), 1.0), 305);
    assert!(estimate.is_regular());
    wrap(estimate.direction_from(&Point::zeros(), &Point::zeros()) - azimuth).abs()
}

#[test]
fn an_ideal_source_is_found_in_any_direction() {
    let worst = (0..36)
        .map(|n| (f64::from(n) * 10.3, [5.0, 2.0, 9.0][n as usize % 3]))
        .map(|(azimuth, distance)| direction_error(&source_at(azimuth, distance), azimuth))
        .fold(0.0, f64::max);
    println!("within {worst:.2}°");
    assert!(worst < 1.0);
}

#[test]
fn it_is_found_from_180_noisy_cardioids() {
    let mut random = fastrand::Rng::with_seed(1);
    let errors = [0.0, 17.0, 100.0, -133.0, 171.0].map(|azimuth| {
        let ideal = source_at(azimuth, 5.0);
        let channels = (0..180).map(|n| {
            let outward = direction(2.0 * f64::from(n), 0.0).xy();
            let pattern = (1.0 + outward.dot(&(ideal.position - outward * 0.86).normalize())) / 2.0;
            // The noise is 30 dB under the signal at this very frequency: 0.6 is the cardioids' RMS.
            let noise = Complex::from_polar(
                0.6 * ideal.level * 10f64.powf(-1.5),
                std::f64::consts::TAU * random.f64(),
            );
            let signal = ideal.pressure(&(outward * 0.86)) * pattern + noise;
            (0..480)
                .map(|k| {
                    (signal * Complex::cis(std::f64::consts::TAU * 900.0 * f64::from(k) / 48_000.0)).re as f32
                })
                .collect()
        });
        direction_error(
            &Harmonics::measured(&Impulses { rate: 48_000.0, channels: channels.collect() }, 0.86, 900.0)
                .unwrap(),
            azimuth,
        )
    });
    println!("{errors:.2?}");
    assert!(errors.iter().all(|&error| error < 2.0));
}

#[test]
fn a_field_with_no_regular_wavefronts_is_called_that() {
    let aliased = Monopoles::rendered(&state(Product::Polar, "pattern_1=0"), 900.0);
    assert!(!locate(&aliased, &zone(Point::zeros(), 1.0), 101).is_regular());
    assert!(
        !locate(&Monopoles { hertz: 900.0, sources: Vec::new() }, &zone(Point::zeros(), 1.0), 101)
            .is_regular()
    );
}

#[test]
fn the_map_is_good_in_front_of_an_array_and_can_be_cancelled() {
    let state = state(Product::Wfs, "line-64");
    let field = Monopoles::rendered(&state, 900.0);
    let ideal = Ideal::of(&state, 900.0);
    let seats = Grid::spanning(Point::zeros(), 2.0, 3);
    assert!(
        map(&field, &ideal, seats, |_| true).unwrap().iter().all(|seat| seat.heard.unwrap().1.abs() < 3.0)
    );
    assert!(map(&field, &ideal, seats, |share| share < 0.3).is_none());
    assert!(to_db(ideal.error(&field)(&Point::new(0.0, 0.5))) < -20.0);
    let [real, imaginary] = field.picture(&seats);
    assert!(seats.points().enumerate().all(|(n, at)| {
        (field.pressure(&at) - Complex::new(real[n].into(), imaginary[n].into())).norm() < 0.01
    }));
}
