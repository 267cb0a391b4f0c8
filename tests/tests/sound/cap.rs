use std::f64::consts::TAU;

use panoply_dsp::geometry::{Pose, Vec3, unit};
use panoply_dsp::head::{HEAD_RADIUS, Sphere};
use panoply_dsp::layout::BUILT_IN;
use panoply_dsp::{Complex, SPEED_OF_SOUND, from_db, to_db};
use panoply_engine::Product::Cap;
use panoply_engine::offline::Planar;
use panoply_engine::{Config, Instance, Processor};
use panoply_tests::signal::{RATE, click, peak, render, tone};
use panoply_tests::state;

use crate::{NO_CLICK, at, leap, pressure, responses, sweep};

#[test]
fn feeds_are_equation_17() {
    let outputs = responses(&state(Cap, "stereo highs=cap azimuth_1=90"), 0, 1);
    assert!((at(&outputs[0], 500.0) - 1.5).norm() < 1e-5 && (at(&outputs[1], 500.0) + 0.5).norm() < 1e-5);
}

#[test]
fn the_bands_sum_flat_wherever_the_listener_is() {
    for (settings, listener) in [
        ("azimuth_1=15", [0.0; 3]),
        ("azimuth_1=-25 yaw=20 stereo", [0.0; 3]),
        ("azimuth_1=10 listener_x=0.4 listener_y=-0.5 listener_z=0.2", [0.4, -0.5, 0.2]),
    ] {
        let state = state(Cap, settings);
        let outputs = responses(&state, 0, 1);
        let worst = sweep(40.0, 16_000.0, 60)
            .map(|hertz| to_db(2.0 * pressure(&state, &outputs, listener.into(), hertz).norm()).abs())
            .fold(0.0, f64::max);
        println!("{settings}: flat within {worst:.3} dB");
        assert!(worst < 1.0);
    }
}

#[test]
fn delays_follow_the_speed_of_sound() {
    let outputs = responses(&state(Cap, "lrc-wide highs=cap listener_y=0.5 speed_of_sound=320"), 0, 1);
    // The left loudspeaker is 1.5 m away and the right one 2.5 m.
    assert!(
        ((at(&outputs[1], 100.0) / at(&outputs[0], 100.0)).arg() / (TAU * 100.0) - 1.0 / 320.0).abs() < 1e-7
    );
}

#[test]
fn a_near_image_has_the_velocity_of_a_spherical_wave() {
    let state = state(Cap, "lrc-wide highs=cap azimuth_1=60 distance_1=0.5 max_gain=30");
    let outputs = responses(&state, 0, 1);
    let hertz = 400.0;
    let lateral: Complex = state
        .setup
        .layout
        .speakers()
        .iter()
        .map(|speaker| at(&outputs[speaker.channel], hertz) * unit(&speaker.position).y)
        .sum();
    let wanted = 60f64.to_radians().sin() * Complex::new(1.0, -SPEED_OF_SOUND / (TAU * hertz * 0.5));
    assert!((lateral - wanted).norm() < 0.02, "{lateral} is not {wanted}");
}

#[test]
fn cancelled_highs_give_the_ears_what_the_image_would() {
    for (azimuth, yaw) in [(90.0, 0.0), (-130.0, 20.0), (10.0, -15.0)] {
        let state = state(Cap, &format!("highs=xtc azimuth_1={azimuth} yaw={yaw}"));
        let pose = Pose { yaw, ..Pose::default() };
        let outputs = responses(&state, 0, 1);
        for hertz in sweep(3000.0, 8000.0, 8) {
            let ears = |from: &Vec3| {
                Sphere::new(HEAD_RADIUS, 2.0, [hertz].into_iter())
                    .ears(&pose.relative(from))
                    .map(|ear| ear[0])
            };
            for (ear, wanted) in ears(&panoply_dsp::geometry::direction(azimuth, 0.0)).into_iter().enumerate()
            {
                let heard: Complex = state
                    .setup
                    .layout
                    .speakers()
                    .iter()
                    .map(|speaker| at(&outputs[speaker.channel], hertz) * ears(&speaker.position)[ear])
                    .sum();
                assert!(
                    (heard.norm() - wanted.norm()).abs() < 0.25,
                    "{azimuth}°, {hertz:.0} Hz, ear {ear}: {} for {}",
                    heard.norm(),
                    wanted.norm()
                );
            }
        }
    }
}

#[test]
fn a_full_turn_of_the_head_keeps_to_max_gain_and_never_clicks() {
    for (name, limit) in BUILT_IN.iter().flat_map(|name| [(name, 6.0), (name, 30.0)]) {
        let outputs = render(
            &state(Cap, &format!("{name} azimuth_1=140 max_gain={limit}")),
            &[tone(200.0, 2.0)],
            "0,yaw,0 2,yaw,360",
        );
        assert!(outputs.iter().all(|output| peak(output) <= 0.25 * from_db(limit) * 1.001), "{name}");
        assert!(click(&outputs) < NO_CLICK, "{name}, {limit} dB: {}", click(&outputs));
    }
    assert!(
        click(&render(&state(Cap, "stereo azimuth_1=140"), &[tone(200.0, 0.5)], &leap("yaw", 0.2, 80, 100)))
            < NO_CLICK
    );
}

#[test]
fn a_head_movement_is_at_the_output_within_10_ms() {
    // The latency is not taken out here, and the turn comes at the worst place in a block.
    let mut processor =
        Processor::new(Instance::with(state(Cap, "stereo")), Config { rate: RATE, inputs: 1, outputs: 2 });
    let inputs = [vec![1.0; 12_000]];
    let mut outputs = vec![vec![0.0; 12_000]; 2];
    let mut bus = Planar { inputs: &inputs, outputs: &mut outputs };
    processor.process(&mut bus, 0..6401);
    processor.set(Cap.table().find("yaw").unwrap(), 20.0);
    processor.process(&mut bus, 6401..12_000);
    let after = |share: f32| {
        outputs[0][6401..].iter().position(|gain| (0.5 - gain) / (0.5 - 0.45124) > share).unwrap() as f64
            / 48.0
    };
    println!(
        "it starts after {:.1} ms, is half done after {:.1} ms and nine tenths after {:.1} ms",
        after(0.01),
        after(0.5),
        after(0.9)
    );
    assert!(after(0.9) < 10.0);
}
