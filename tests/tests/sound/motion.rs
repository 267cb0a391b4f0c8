//! Motion without lanes, as `panoply render` plays it.

use std::f64::consts::TAU;

use panoply_dsp::geometry::wrap;
use panoply_engine::Product;
use panoply_tests::signal::{RATE, difference, render, stray_energy, tone};
use panoply_tests::state;

/// The direction of the velocity vector on `ring-8`, for an input that is a steady 1.
fn heard(feeds: &[Vec<f32>], seconds: f64) -> f64 {
    let part = |wave: fn(f64) -> f64| {
        (0..8)
            .map(|n| f64::from(feeds[n][(seconds * RATE) as usize]) * wave(TAU * n as f64 / 8.0))
            .sum::<f64>()
    };
    part(f64::sin).atan2(part(f64::cos)).to_degrees()
}

/// With a steady input on the last of `inputs`.
fn steady(settings: &str, inputs: usize, automation: &str) -> Vec<Vec<f32>> {
    let signals: Vec<_> =
        (1..=inputs).map(|input| vec![f32::from(input == inputs); 8 * RATE as usize]).collect();
    render(&state(Product::Polar, settings), &signals, automation)
}

#[test]
fn it_moves_about_the_automated_place_as_its_parameters_say() {
    for (settings, inputs, automation, seconds, wanted) in [
        ("motion=spin motion_rate=0.25", 1, "", 1.0, 90.0),
        ("motion=spin motion_rate=-0.5 azimuth_1=20", 1, "", 0.5, -70.0),
        ("motion=spin motion_rate=0 motion_phase=60", 1, "", 1.0, 60.0),
        ("motion=spin", 1, "0,azimuth_1,0 1,azimuth_1,30", 2.0, 210.0),
        ("motion=spin sources=4 motion_spread=1", 2, "", 1.0, 180.0),
        ("motion=spin sources=4 motion_spread=0.5", 3, "", 1.0, 180.0),
        ("motion=swing motion_size=40 azimuth_1=100", 1, "", 1.0, 140.0),
        ("motion=swing motion_size=40 azimuth_1=100", 1, "", 3.0, 60.0),
        // Four bars of 4/4 at 120 last 8 s.
        ("motion=spin motion_sync=4-bars motion_rate=-1", 1, "", 2.0, -90.0),
        ("motion=spin azimuth_1=10", 1, "0,motion,spin 1,motion,off", 1.5, 10.0),
    ] {
        let azimuth = heard(&steady(settings, inputs, automation), seconds);
        assert!(wrap(azimuth - wanted).abs() < 0.1, "{settings}: {azimuth}");
    }
}

#[test]
fn a_wander_keeps_to_its_size_and_does_not_repeat() {
    let feeds = steady("motion=wander motion_rate=2 motion_size=60", 1, "");
    let path: Vec<f64> = (1..790).map(|step| heard(&feeds, f64::from(step) / 100.0)).collect();
    assert!(path.iter().all(|azimuth| azimuth.abs() <= 60.0));
    assert!(path.iter().any(|&azimuth| azimuth > 45.0) && path.iter().any(|&azimuth| azimuth < -45.0));
    assert!(path.iter().zip(&path[50..]).any(|(now, a_cycle_later)| (now - a_cycle_later).abs() > 30.0));
}

#[test]
fn a_quarter_of_a_spin_sounds_as_that_place_does_in_every_panner() {
    for (product, moved, placed) in [
        (Product::Cap, "azimuth_1=10", "azimuth_1=100"),
        (Product::Wfs, "ring-64 x_1=4 y_1=0.5 reference_y=0.5", "ring-64 x_1=0 y_1=4.5 reference_y=0.5"),
    ] {
        let input = [tone(500.0, 0.3)];
        let moved = state(product, &format!("{moved} motion=spin motion_rate=0 motion_phase=90"));
        assert!(difference(&render(&moved, &input, ""), &render(&state(product, placed), &input, "")) < 1e-5);
    }
}

#[test]
fn a_moving_tone_is_as_clean_as_under_a_lane() {
    // The tones and speeds of the tests of lanes. WFS's source goes at up to 1.6 m/s.
    let all = &["spin", "swing", "wander"][..];
    for (product, settings, shapes, hertz) in [
        (Product::Polar, "ring-8", all, 1000.0),
        (Product::Polar, "7.1.4 point_sources=on", all, 1000.0),
        (Product::Cap, "lrc", all, 100.0),
        (Product::Wfs, "motion_size=15", &["swing", "wander"], 1000.0),
        (Product::Wfs, "motion_rate=0.05 motion_phase=-45", &["spin"], 1000.0),
    ] {
        for shape in shapes {
            let scene = state(product, &format!("{settings} motion={shape} air=100"));
            let stray = stray_energy(&render(&scene, &[tone(hertz, 5.0)], ""), 24_000..216_000, hertz, 16.0);
            println!("{product:?} {settings} {shape}: {stray:.0} dB");
            assert!(stray < -70.0, "{product:?} {settings} {shape}: {stray}");
        }
    }
}
