use std::f64::consts::TAU;

use panoply_analysis::field::bearing;
use panoply_analysis::{Field, Monopoles};
use panoply_dsp::geometry::{Vec3, direction, wrap};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::response::{frequencies, peak as main_tap, spectrum};
use panoply_dsp::wfs::Point;
use panoply_dsp::{Complex, SPEED_OF_SOUND, to_db};
use panoply_engine::Product::Wfs;
use panoply_engine::offline::Planar;
use panoply_engine::state::State;
use panoply_engine::{Config, Instance, Processor};
use panoply_tests::signal::{RATE, click, difference, noise, peak, render, rms, stray_energy, tone};
use panoply_tests::state;

use crate::{LEAD, NO_CLICK, at, leap, pressure, responses, sweep};

/// Layout, x, y, and whether it is a plane wave.
const SOURCES: [(&str, f64, f64, bool); 15] = [
    ("line-32", 3.0, 0.0, false),
    ("line-32", 4.0, 1.0, false),
    ("line-32", 7.0, -1.0, false),
    ("line-64", 5.0, 1.0, true),
    ("line-64", 1.2, 0.2, false),
    ("line-32", 5.0, 0.0, true),
    ("line-32", 1.4, 0.0, false),
    ("line-32", 1.0, 0.0, false),
    ("square-64", 3.0, 0.0, false),
    ("square-64", 3.0, 0.0, true),
    ("square-128", 3.0, 1.0, false),
    ("square-128", -1.0, -5.0, true),
    ("square-128", 0.0, 1.3, false),
    ("ring-96", -3.0, 2.0, false),
    ("ring-96", 1.0, 1.0, true),
];

fn scene((layout, x, y, plane): (&str, f64, f64, bool)) -> State {
    state(Wfs, &format!("{layout} x_1={x} y_1={y} type_1={}", if plane { "plane" } else { "point" }))
}

/// The field of the layout's loudspeakers, from each channel's feed.
fn radiated(state: &State, hertz: f64, feed: impl Fn(usize) -> Complex) -> Monopoles {
    let speakers = state.setup.layout.speakers().iter();
    Monopoles { hertz, sources: speakers.map(|speaker| (speaker.position, feed(speaker.channel))).collect() }
}

/// Errors at the origin from 200 Hz to 1.2 kHz: the worst of the level, that of the wavefront's direction
/// (the intensity of a pulse that fills the band), and the worst of the direction at any one frequency.
fn errors(state: &State, source: Point, ideal: f64) -> [f64; 3] {
    let outputs = responses(state, 0, 1);
    let miss = |flow: Point| wrap(bearing(&flow) - bearing(&source)).abs();
    let (level, flow, single) = (20..=120).step_by(2).map(|n| 10.0 * f64::from(n)).fold(
        (0.0f64, Point::zeros(), 0.0f64),
        |(level, flow, single), hertz| {
            let field = radiated(state, hertz, |channel| at(&outputs[channel], hertz));
            let origin = Point::zeros();
            let intensity = field.arrival(&origin) / hertz;
            (
                level.max(to_db(field.pressure(&origin).norm() / ideal).abs()),
                flow + intensity,
                single.max(miss(intensity)),
            )
        },
    );
    [level, miss(flow), single]
}

#[test]
fn level_and_direction_are_right_for_all_three_types() {
    let results = SOURCES.map(|source @ (_, x, y, plane)| {
        (source, errors(&scene(source), Point::new(x, y), if plane { 1.0 } else { 1.0 / x.hypot(y) }))
    });
    results.iter().for_each(|(source, errors)| println!("{source:?}: {errors:.2?}"));
    assert!(results.iter().all(|(_, [level, angle, _])| *level < 1.5 && *angle < 2.0));
}

#[test]
fn the_prefilter_has_the_phase_that_makes_the_field_the_sources_own() {
    let state = scene(SOURCES[1]);
    let outputs = responses(&state, 0, 1);
    let distance = 17f64.sqrt();
    for hertz in sweep(300.0, 800.0, 6) {
        let ideal = Complex::from_polar(1.0 / distance, -TAU * hertz * distance / SPEED_OF_SOUND);
        assert!(
            (pressure(&state, &outputs, Vec3::zeros(), hertz) / ideal).arg().to_degrees().abs() < 10.0,
            "{hertz}"
        );
    }
}

#[test]
fn above_aliasing_the_mean_response_along_the_reference_line_is_level() {
    let worst = SOURCES.map(|source @ (_, x, y, plane)| {
        let state = scene(source);
        let spectra: Vec<_> = responses(&state, 0, 1).iter().map(|output| spectrum(output, 16_384)).collect();
        let along = Vec3::z().cross(&if source.0.starts_with("line") {
            Vec3::x()
        } else {
            Vec3::new(x, y, 0.0).normalize()
        });
        let band = |centre: f64| {
            let bins = frequencies(16_384, RATE)
                .enumerate()
                .filter(|(_, hertz)| (hertz / centre).log2().abs() < 1.0 / 6.0)
                .step_by(5);
            let powers: Vec<f64> = bins
                .flat_map(|(bin, hertz)| {
                    let field = radiated(&state, hertz, |channel| spectra[channel][bin]);
                    (-5..=5).map(move |n| (along * 0.1 * f64::from(n)).xy()).map(move |seat| {
                        field.pressure(&seat).norm_sqr()
                            * if plane { 1.0 } else { (Point::new(x, y) - seat).norm_squared() }
                    })
                })
                .collect();
            to_db((powers.iter().sum::<f64>() / powers.len() as f64).sqrt())
        };
        sweep(1400.0, 12_000.0, 10)
            .map(band)
            .fold(0.0, |worst: f64, level| if level.abs() > worst.abs() { level } else { worst })
    });
    println!("{worst:.1?}");
    assert!(worst.iter().all(|level| level.abs() < 3.0));
}

#[test]
fn arcs_corners_uneven_spacing_and_gaps_work_too() {
    let line = |ys: &mut dyn Iterator<Item = f64>| {
        ys.map(|y| (Vec3::new(2.0, y, 0.0), -Vec3::x())).collect::<Vec<_>>()
    };
    let arc = (-20..=20)
        .map(|n| direction(3.5 * f64::from(n), 0.0))
        .map(|toward| (toward * 2.0, -toward))
        .collect();
    let corner = [
        line(&mut (-16..16).map(|n| f64::from(n) / 8.0)),
        (-16..16).map(|n| (Vec3::new(f64::from(n) / 8.0, 2.0, 0.0), -Vec3::y())).collect(),
    ]
    .concat();
    let uneven = line(&mut (-20..=20).map(|n| 0.1 * f64::from(n) + 0.025 * f64::from(n * n % 3)));
    let gapped = line(&mut (-40..=20).filter(|n| !(-28..-20).contains(n)).map(|n| f64::from(n) / 10.0));
    for (places, [x, y]) in
        [(arc, [4.0, 0.5]), (corner, [3.0, 3.0]), (uneven, [4.0, 0.5]), (gapped, [4.0, 0.5])]
    {
        let mut state = state(Wfs, &format!("x_1={x} y_1={y}"));
        state.setup.layout = Layout::new(
            "",
            places
                .into_iter()
                .enumerate()
                .map(|(n, (at, facing))| Speaker { facing, ..Speaker::at(n, at) })
                .collect(),
        )
        .unwrap();
        let [level, angle, _] = errors(&state, Point::new(x, y), 1.0 / f64::hypot(x, y));
        println!("{level:.2} dB, {angle:.2}°");
        assert!(level < 1.5 && angle < 2.0);
    }
}

#[test]
fn a_moving_tone_stays_pure() {
    // Across the array at 2 m/s, and away from it.
    for (step, limit, id, from) in [
        (64, -70.0, "y_1", -2.0),
        (512, -55.0, "y_1", -2.0),
        (64, -70.0, "x_1", 3.0),
        (512, -55.0, "x_1", 3.0),
    ] {
        let mut processor = Processor::new(Instance::new(Wfs), Config { rate: RATE, inputs: 1, outputs: 32 });
        let inputs = [tone(1000.0, 2.0)];
        let mut outputs = vec![vec![0.0; 96_256]; 32];
        for start in (0..96_000).step_by(step) {
            processor.set(Wfs.table().find(id).unwrap(), from + 2.0 * start as f64 / RATE);
            processor.process(&mut Planar { inputs: &inputs, outputs: &mut outputs }, start..start + step);
        }
        let stray = stray_energy(&outputs, 12_000..84_000, 1000.0, 50.0);
        println!("{id} every {step} samples: {stray:.1} dB");
        assert!(stray < limit);
    }
}

#[test]
fn doppler_is_natural_or_absent() {
    for (doppler, hertz) in [("on", 1000.0 * (1.0 - 10.0 / SPEED_OF_SOUND)), ("off", 1000.0)] {
        let outputs =
            render(&state(Wfs, &format!("doppler_1={doppler}")), &[tone(1000.0, 1.5)], "0,x_1,4 1.5,x_1,19");
        assert!(stray_energy(&outputs[15..17], 12_000..60_000, hertz, 5.0) < -40.0, "{doppler}");
    }
}

#[test]
fn a_source_can_go_anywhere() {
    // Through the array and the listener, along the loudspeakers, and round a closed array.
    for (layout, path) in [
        ("line-32", "0,x_1,4 4,x_1,-3 0,y_1,0.0625"),
        ("line-32", "0,x_1,4 4,x_1,-3"),
        ("line-32", "0,x_1,2 0,y_1,-4 4,y_1,4"),
        ("square-64", "0,x_1,2 4,x_1,-2 0,y_1,2 4,y_1,-2"),
        ("ring-32", "0,x_1,3 4,x_1,-3"),
    ] {
        let outputs = render(&state(Wfs, layout), &[tone(200.0, 4.0)], path);
        assert!(click(&outputs) < NO_CLICK, "{layout} {path}: {}", click(&outputs));
        let levels: Vec<f64> = (9600..182_400)
            .step_by(480)
            .map(|start| {
                outputs.iter().map(|output| rms(&output[start..start + 480]).powi(2)).sum::<f64>().sqrt()
            })
            .collect();
        let (low, high) =
            levels.iter().fold((f64::MAX, 0.0f64), |(low, high), &level| (low.min(level), high.max(level)));
        assert!(low > 0.01 && high < 1.5, "{layout} {path}: {low} to {high}");
    }
}

#[test]
fn a_jump_crossfades_and_does_not_sweep() {
    let outputs = render(&state(Wfs, ""), &[tone(1000.0, 1.0)], &leap("x_1", 0.5, 3, 12));
    assert!(stray_energy(&outputs, 19_200..28_800, 1000.0, 150.0) < -45.0);
}

#[test]
fn slices_side_by_side_are_the_whole() {
    let play = |slice: &str| {
        render(
            &state(Wfs, &format!("square-128 {slice}")),
            &[noise(1, 20_000)],
            "0,x_1,3 0.3,x_1,0.5 0,y_1,1 0.2,y_1,1 0.2,y_1,-3",
        )
    };
    let parts = ["slice_size=50", "slice_start=51 slice_size=64", "slice_start=115"].map(play).concat();
    assert_eq!(difference(&parts, &play("")), 0.0);
    assert_eq!(render(&state(Wfs, "line-1024"), &[noise(1, 100)], "").len(), 1024);
}

fn level(settings: &str, point: [f64; 3]) -> f64 {
    let state = state(Wfs, settings);
    to_db(pressure(&state, &responses(&state, 0, 1), point.into(), 800.0).norm())
}

#[test]
fn roll_off_directivity_depth_and_the_reference_set_the_level() {
    let origin = [0.0; 3];
    assert!((level("x_1=4", origin) - level("x_1=8", origin) - 6.0).abs() < 0.5);
    assert!((level("x_1=4 rolloff_1=0", origin) - level("x_1=8 rolloff_1=0", origin)).abs() < 0.5);
    assert!((level("directivity_1=0.5 facing_1=90", origin) - level("", origin) + 6.0).abs() < 0.5);
    assert!((level("x_1=6 y_1=1 depth=0.4", origin) - level("x_1=6 y_1=1", origin)).abs() < 0.5);
    for kind in ["line", "point"] {
        assert!(
            (level(&format!("line-64 reference={kind} reference_x=-2 reference_y=0.5"), [-2.0, 0.5, 0.0])
                + to_db(6.02))
            .abs()
                < 0.5
        );
    }
}

#[test]
fn precedence_reflections_and_virtual_loudspeakers_arrive_when_they_should() {
    let arrival = |outputs: &[Vec<f32>]| (main_tap(&outputs[15]) - LEAD as f64) / RATE;
    assert!(
        (arrival(&responses(&state(Wfs, "precedence=15"), 0, 1)) - 0.015 - 2.001 / SPEED_OF_SOUND).abs()
            < 3e-5
    );
    // The front wall is at 10 m, so the first mirror image is at 16 m.
    let dry = responses(&state(Wfs, ""), 0, 1);
    let mut wet = responses(&state(Wfs, "reflections=on room_width=50"), 0, 1);
    wet[15].iter_mut().zip(&dry[15]).for_each(|(wet, dry)| *wet -= dry);
    wet[15].truncate(LEAD + 2100);
    assert!((arrival(&wet) - 14.0 / SPEED_OF_SOUND).abs() < 3e-5);
    for (input, channel, azimuth, kind) in
        [("stereo", 1, -30.0, "point"), ("5.1", 4, 110.0, "plane"), ("7.1", 5, -135.0, "plane")]
    {
        let state = state(Wfs, &format!("ring-96 input={input} virtual_type={kind}"));
        let outputs = responses(&state, channel, 8);
        let field = radiated(&state, 600.0, |channel| at(&outputs[channel], 600.0));
        assert!(
            wrap(bearing(&field.arrival(&Point::zeros())) - azimuth).abs() < 2.0
                && to_db(field.pressure(&Point::zeros()).norm()).abs() < 1.5,
            "{input}"
        );
    }
}

#[test]
fn height_chooses_a_row_and_a_subwoofer_takes_the_bass() {
    let line = Layout::built_in("line-32").speakers().to_vec();
    let upper = line.iter().map(|speaker| Speaker {
        channel: speaker.channel + 32,
        position: speaker.position + Vec3::z(),
        ..speaker.clone()
    });
    for (height, silent) in [(0.2, 32..64), (0.8, 0..32)] {
        let mut rows = state(Wfs, &format!("z_1={height}"));
        rows.setup.layout = Layout::new("", line.iter().cloned().chain(upper.clone()).collect()).unwrap();
        assert!(
            responses(&rows, 0, 1)
                .iter()
                .enumerate()
                .all(|(channel, output)| (peak(output) == 0.0) == silent.contains(&channel))
        );
    }
    let mut state = state(Wfs, "");
    state.setup.layout = Layout::new(
        "",
        [line, vec![Speaker { subwoofer: true, ..Speaker::polar(32, 40.0, 0.0, 3.0) }]].concat(),
    )
    .unwrap();
    let outputs = responses(&state, 0, 1);
    assert!(
        at(&outputs[32], 30.0).norm() > 0.7
            && at(&outputs[32], 1000.0).norm() < 1e-3
            && at(&outputs[15], 30.0).norm() < 1e-3
    );
    assert!(
        sweep(30.0, 400.0, 16).all(|hertz| to_db(
            4.0 * pressure(&state, &outputs, Vec3::zeros(), hertz).norm()
        )
        .abs()
            < 1.5)
    );
}

#[test]
fn a_tone_that_circles_a_line_stays_pure() {
    // At 5 m and 2 m/s, from the front, past the line's end and round the back.
    let point = |step: u32| {
        let seconds = 0.01 * f64::from(step);
        let (y, x) = (0.4 * seconds).sin_cos();
        format!("{seconds:.2},x_1,{:.5} {seconds:.2},y_1,{:.5} ", 5.0 * x, 5.0 * y)
    };
    let state = state(Wfs, "");
    let outputs = render(&state, &[tone(1000.0, 9.0)], &(0..=900).map(point).collect::<String>());
    for start in (12_000..400_000).step_by(24_000) {
        let stray = stray_energy(&outputs, start..start + 24_000, 1000.0, 50.0);
        println!("from {:.0}°: {stray:.0} dB", (0.4 * start as f64 / RATE).to_degrees());
        assert!(stray < -55.0);
    }
}
