use panoply_dsp::geometry::Vec3;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_engine::offline::{Automation, Bounce};
use panoply_engine::{Config, Product::Polar};
use panoply_tests::signal::{RATE, difference, noise, peak, render, rms, tone};
use panoply_tests::state;

use crate::{at, leap, pressure, responses};

#[test]
fn feeds_follow_the_pattern() {
    let outputs = responses(&state(Polar, "azimuth_1=100 order_1=2.5 pattern_1=0.75"), 0, 1);
    let lobes: Vec<f64> = (0..8)
        .map(|n| 0.25 + 0.75 * (100.0 - 45.0 * f64::from(n)).to_radians().cos())
        .map(|b| b.signum() * b.abs().powf(2.5))
        .collect();
    assert!(
        outputs
            .iter()
            .zip(&lobes)
            .all(|(output, lobe)| (at(output, 1000.0) - lobe / lobes.iter().sum::<f64>()).norm() < 1e-5)
    );
}

#[test]
fn a_step_from_179_to_minus_179_passes_behind() {
    let outputs = render(&state(Polar, ""), &[tone(200.0, 0.5)], &leap("azimuth_1", 0.2, 179, -179));
    assert!(peak(&outputs[0]) < 1e-6 && outputs[4][4800..19_200].chunks(240).all(|cycle| peak(cycle) > 0.09));
}

#[test]
fn unequal_distances_arrive_together_and_equally_loud() {
    let mut uneven = state(Polar, "azimuth_1=50");
    let speakers = (0..8).map(|n| Speaker::polar(n, 45.0 * n as f64, 0.0, [1.3, 2.7][n % 2]));
    uneven.setup.layout = Layout::new("", speakers.collect()).unwrap();
    let outputs = responses(&uneven, 0, 1);
    // The mean radius is 2 m.
    assert!(
        [100.0, 1234.0, 9000.0].iter().all(|&hertz| (pressure(&uneven, &outputs, Vec3::zeros(), hertz)
            .norm()
            - 0.5)
            .abs()
            < 1e-3)
    );
}

#[test]
fn width_parts_a_stereo_track_and_a_relative_order_follows_the_ring() {
    let inputs = [noise(1, 500), noise(2, 500)];
    let halves = render(
        &state(Polar, "sources=2 azimuth_1=70 azimuth_2=-10 gain_1=-6.0206 gain_2=-6.0206"),
        &inputs,
        "",
    );
    assert!(difference(&render(&state(Polar, "azimuth_1=30 width=80"), &inputs, ""), &halves) < 1e-6);
    let [relative, absolute] = ["order_mode=relative relative_order_1=0.5", "order_1=4"]
        .map(|order| render(&state(Polar, &format!("ring-16 {order}")), &inputs, ""));
    assert!(difference(&relative, &absolute) < 1e-6);
}

#[test]
fn a_stereo_bus_gets_a_fold_down_and_is_told_why() {
    let config = Config { rate: RATE, inputs: 1, outputs: 2 };
    for (product, id, left) in
        [(Polar, "azimuth_1", 90.0), (Polar, "azimuth_1", 135.0), (panoply_engine::Product::Wfs, "y_1", 4.0)]
    {
        let levels = |place: f64| {
            let mut bounce =
                Bounce::new(state(product, &format!("{id}={place}")), config, Automation::default());
            bounce.process(&[noise(1, 9000)], 9000).0.iter().map(|output| rms(output)).collect::<Vec<f64>>()
        };
        let side = levels(left);
        let mirrored = levels(-left);
        let centre = levels(0.0);
        assert!(
            side[0] > 3.0 * side[1]
                && (side[0] - mirrored[1]).abs() < 1e-4
                && (centre[0] - centre[1]).abs() < 1e-4
                && centre[0] > 0.03,
            "{side:?} {centre:?}"
        );
    }
    let state = state(Polar, "");
    assert!(
        Polar.warnings(&state.values, &state.setup, &config)[0]
            .text
            .starts_with("This layout needs 8 channels, the track has 2.")
    );
}
