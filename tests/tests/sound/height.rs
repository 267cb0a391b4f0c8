//! Polar with height, on surround layouts, domes and spheres.

use panoply_analysis::panning::{Survey, judge};
use panoply_dsp::geometry::{azimuth, direction, elevation, localisation, unit};
use panoply_dsp::layout::{BUILT_IN, Layout, Role, Speaker};
use panoply_dsp::polar::{Panner, Ring, Source, SpatialSource};
use panoply_engine::Product::{Monitor, Polar};
use panoply_engine::state::State;
use panoply_engine::{BusFormat, Instance};
use panoply_tests::signal::{click, render, stray_energy, tone};
use panoply_tests::{dome, state};

use crate::{at, responses};

fn rooms() -> Vec<(&'static str, Layout)> {
    let built_in = ["5.1.2", "5.1.4", "7.1.4", "9.1.6", "22.2"].map(|name| (name, Layout::built_in(name)));
    let own = [
        ("a dome of 25", dome(&[(0.0, 12), (30.0, 8), (60.0, 4), (90.0, 1)])),
        ("a dome of 64", dome(&[(0.0, 24), (25.0, 20), (50.0, 14), (70.0, 5), (90.0, 1)])),
        ("a dome that starts at 25°", dome(&[(25.0, 8), (60.0, 4)])),
        ("a sphere", dome(&[(-60.0, 4), (-30.0, 8), (0.0, 12), (30.0, 8), (60.0, 4)])),
        ("two squares with no ring between", dome(&[(-35.0, 4), (35.0, 4)])),
    ];
    built_in.into_iter().chain(own).collect()
}

/// The plugin's default pattern, with energy normalised.
fn usual(panner: &Panner) -> Source {
    Source { order: panner.max_order().min(3.0), energy: 1.0, ..Source::default() }
}

fn gains(panner: &Panner, shape: &Source, azimuth: f64, elevation: f64) -> Vec<f64> {
    let mut gains = vec![0.0; panner.speakers().len()];
    panner.gains(&SpatialSource::new(Source { azimuth, ..*shape }, elevation), &mut gains);
    gains.into_iter().map(f64::from).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// The default, Ambisonics, a little past the cap, and a point.
fn shapes(panner: &Panner) -> [Source; 4] {
    let usual = usual(panner);
    [
        usual,
        Source { ambisonic: 1.0, ..usual },
        Source { order: 3.0, ..usual },
        Source { order: 31.0, ..usual },
    ]
}

fn on(layout: &Layout, settings: &str) -> State {
    let mut state = state(Polar, settings);
    state.setup.layout = layout.clone();
    state
}

#[test]
fn the_energy_vector_points_at_the_source_wherever_the_layout_covers() {
    for (name, layout) in rooms() {
        let panner = Panner::new(&layout);
        // With two raised loudspeakers and a gap of 140° behind, only the usual pattern is wide enough to steer.
        for shape in shapes(&panner).into_iter().take(if name == "5.1.2" { 1 } else { 4 }) {
            let survey = Survey::new(&panner, &shape);
            let error = survey.of(|each| each.direction_error);
            let length = survey.of(|each| each.energy_length).mean;
            let velocity = survey.of(|each| each.velocity_error);
            println!(
                "{name}, order {}: {:.1}° ({:.1}°), length {length:.2}, rV {:.1}° ({:.1}°)",
                shape.order, error.mean, error.most, velocity.mean, velocity.most
            );
            assert!(
                survey.covered_share() > 0.25 && error.mean < 3.0 && error.most < 8.0,
                "{name}, {shape:?}"
            );
        }
    }
}

#[test]
fn the_plugin_plays_the_height_that_it_is_told() {
    for (name, layout) in rooms() {
        let outputs = responses(&on(&layout, "azimuth_1=-70 elevation_1=40"), 0, 1);
        let wave = |speaker: &Speaker| (unit(&speaker.position), at(&outputs[speaker.channel], 1000.0).re);
        let [_, energy] = localisation(layout.mains().map(wave));
        assert!(energy.angle(&direction(-70.0, 40.0)).to_degrees() < 4.0, "{name}");
    }
}

#[test]
fn the_loudness_is_even_on_every_layout() {
    let layouts = BUILT_IN
        .iter()
        .map(|name| Layout::built_in(name))
        .chain(rooms().into_iter().map(|(_, layout)| layout));
    for panner in layouts.map(|layout| Panner::new(&layout)) {
        for shape in shapes(&panner) {
            for (round, up) in
                (-180..180).step_by(15).flat_map(|round| (-90..=90).step_by(10).map(move |up| (round, up)))
            {
                assert!(judge(&panner, &shape, round.into(), up.into()).loudness_db.abs() < 0.01);
            }
        }
    }
}

#[test]
fn at_the_horizon_the_ring_plays_alone_and_leaving_it_is_smooth() {
    for name in ["ring-8", "stereo", "5.1", "7.1.4", "22.2"] {
        let layout = Layout::built_in(name);
        let panner = Panner::new(&layout);
        for round in (-180..180).step_by(7).map(f64::from) {
            let shape = Source { azimuth: round, energy: 0.0, ..usual(&panner) };
            let mut of_ring = vec![0.0; panner.speakers().len()];
            Ring::new(&layout).gains(&shape, &mut of_ring);
            let of_ring: Vec<f64> = of_ring.into_iter().map(f64::from).collect();
            assert_eq!(gains(&panner, &shape, round, 0.0), of_ring);
            assert!(
                [-0.01, 0.01].iter().all(|&up| distance(&gains(&panner, &shape, round, up), &of_ring) < 1e-3)
            );
        }
    }
}

#[test]
fn no_gain_leaps_anywhere_and_the_poles_have_no_azimuth() {
    let flat = ["stereo", "lrc-top", "5.1", "ring-8"].map(|name| (name, Layout::built_in(name)));
    for (name, layout) in rooms().into_iter().chain(flat) {
        let panner = Panner::new(&layout);
        for shape in shapes(&panner).into_iter().chain([Source { pattern: 0.75, ..usual(&panner) }]) {
            for round in (-180..180).step_by(13).map(f64::from) {
                let meridian: Vec<Vec<f64>> =
                    (-900..=900).map(|up| gains(&panner, &shape, round, 0.1 * f64::from(up))).collect();
                let leap = meridian.windows(2).map(|pair| distance(&pair[0], &pair[1])).fold(0.0, f64::max);
                // A point comes onto each loudspeaker as the root of its distance, which is steep.
                let limit = if shape.order > 4.0 { 0.1 } else { 0.05 };
                assert!(leap < limit, "{name} at {round}°, {shape:?}: {leap}");
                for (pole, found) in [(-90.0, &meridian[0]), (90.0, &meridian[1800])] {
                    assert!(
                        distance(found, &gains(&panner, &shape, 0.0, pole)) < 1e-3,
                        "{name}, {pole}°, {shape:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_source_below_a_dome_stays_on_its_rim() {
    let panner = Panner::new(&dome(&[(0.0, 12), (30.0, 8), (60.0, 4), (90.0, 1)]));
    for down in [-10.0, -30.0, -60.0, -90.0] {
        let gains = gains(&panner, &usual(&panner), 100.0, down);
        let on_rim: f64 = gains[..12].iter().map(|gain| gain * gain).sum();
        let directions = panner.speakers().iter().map(|speaker| unit(&speaker.position));
        let [_, energy] = localisation(directions.zip(gains));
        assert!(on_rim > 0.95 && (down == -90.0 || (azimuth(&energy) - 100.0).abs() < 2.0), "{down}°");
    }
}

#[test]
fn order_and_pattern_keep_their_meaning_overhead() {
    let panner = Panner::new(&dome(&[(-60.0, 4), (-30.0, 8), (0.0, 12), (30.0, 8), (60.0, 4)]));
    let length = |order: f64, pattern: f64| {
        judge(&panner, &Source { order, pattern, ..Source::default() }, 20.0, 70.0).energy_length
    };
    // On a whole sphere, a cardioid of order M has an energy vector of M/(M + 1).
    for order in [1.0, 2.0, 3.0] {
        assert!((length(order, 0.5) - order / (order + 1.0)).abs() < 0.03, "{order}: {}", length(order, 0.5));
    }
    assert!(length(3.0, 0.0) < 0.02);
    // Those of Ambisonics of order 2 are 2/3 for rV and in-phase, and 0.775 for max rE.
    for (decoder, expected) in [(0.0, 0.667), (1.0, 0.775), (2.0, 0.667)] {
        let shape = Source { ambisonic: 1.0, order: 2.0, decoder, ..Source::default() };
        let found = judge(&panner, &shape, 20.0, 45.0).energy_length;
        assert!((found - expected).abs() < 0.03, "{decoder}: {found}");
    }
}

#[test]
fn a_point_source_sits_on_its_loudspeaker() {
    let share = |layout: &Layout, channel: usize, settings: &str| {
        let position = layout.speakers()[channel].position;
        let place = format!("azimuth_1={} elevation_1={}", azimuth(&position), elevation(&position));
        let outputs =
            responses(&on(layout, &format!("{place} order_1=31 normalize=energy {settings}")), 0, 1);
        at(&outputs[channel], 1000.0).norm_sqr()
    };
    for layout in ["quad", "5.1", "7.1.4", "22.2"].map(Layout::built_in) {
        for speaker in layout.mains() {
            for method in ["polar", "ambisonic"] {
                assert!(
                    share(&layout, speaker.channel, &format!("point_sources=on method_1={method}")) > 0.95
                );
            }
        }
    }
    assert!(share(&Layout::built_in("5.1"), 4, "") < 0.7);
}

#[test]
fn an_instance_that_follows_a_surround_track_has_point_sources_until_the_user_says_otherwise() {
    let index = Polar.table().find("point_sources").unwrap();
    let surround = BusFormat::Named(Role::of_layout("5.1").unwrap());
    let instance = Instance::new(Polar);
    for (bus, expected) in [(surround.clone(), 1.0), (BusFormat::Count(2), 0.0), (surround.clone(), 1.0)] {
        instance.set_buses(bus.clone(), bus);
        assert_eq!(instance.get(index), expected);
    }
    instance.set(index, 0.0);
    let reopened = Instance::new(Polar);
    reopened.set_buses(surround.clone(), surround.clone());
    reopened.load(&instance.save(instance.values())).unwrap();
    reopened.settle_buses();
    reopened.set_buses(surround.clone(), surround);
    assert!(reopened.follows_track() && reopened.get(index) == 0.0);
}

#[test]
fn a_tone_on_a_spiral_stays_pure() {
    // Two turns in eight seconds, from under the horizon to overhead.
    let spiral = "0,azimuth_1,0 8,azimuth_1,720 0,elevation_1,-20 8,elevation_1,90";
    let all = ["", "method_1=ambisonic", "point_sources=on", "point_sources=on order_1=31"];
    for (name, layout) in rooms() {
        let strays = all.map(|settings| {
            let outputs = render(&on(&layout, settings), &[tone(1000.0, 8.0)], spiral);
            // The window favours its middle, so it moves along.
            let stray = |start: usize| stray_energy(&outputs, start..start + 96_000, 1000.0, 16.0);
            (4800..=283_200).step_by(46_400).map(stray).fold(f64::MIN, f64::max)
        });
        println!("{name}: {strays:.0?} dB");
        // The narrower a source is against the spaces in the layout, the sharper the corners in its gains. So the
        // two middle ones do less well with a gap of 140° behind, and the point is only printed.
        let limit = if name.starts_with("5.1") { -60.0 } else { -70.0 };
        assert!(strays[0] < -70.0 && strays[1] < limit && strays[2] < limit, "{name}");
    }
}

#[test]
fn the_fold_down_plays_every_raised_loudspeaker_on_its_side() {
    let layout = Layout::built_in("22.2");
    for speaker in layout.mains().filter(|speaker| speaker.position.z.abs() > 0.1) {
        let outputs = responses(&state(Monitor, "22.2 listen=stereo"), speaker.channel, 24);
        let [left, right] = [0, 1].map(|side| at(&outputs[side], 1000.0).norm_sqr());
        let side = (1e3 * speaker.position.y).round().clamp(-1.0, 1.0);
        assert!(
            (0.49..1.01).contains(&(left + right)) && (left - right - side * (left + right)).abs() < 0.01
        );
    }
}

#[test]
fn a_leap_over_the_rim_or_into_the_distance_clicks_at_no_phase_of_a_tone() {
    for (settings, id, values) in [
        ("7.1.4 point_sources=on", "elevation_1", [20.0, -60.0, 90.0, -90.0, 45.0]),
        ("7.1.4 point_sources=on elevation_1=20", "distance_1", [2.0, 20.0, 100.0, 0.0, 100.0]),
        ("ring-8", "distance_1", [2.0, 100.0, 2.0, 0.0, 100.0]),
    ] {
        for delay in (0..8).map(|step| f64::from(step) * 0.0003) {
            let leap = |(number, pair): (u32, &[f64])| {
                let time = 0.15 + 0.25 * f64::from(number) + delay;
                format!("{time},{id},{} {time},{id},{} ", pair[0], pair[1])
            };
            let lane: String = (0..).zip(values.windows(2)).map(leap).collect();
            let played =
                render(&state(Polar, &format!("azimuth_1=20 {settings}")), &[tone(200.0, 1.3)], &lane);
            assert!(click(&played) < crate::NO_CLICK, "{id} on {settings}: {:.0} dB", click(&played));
        }
    }
}
