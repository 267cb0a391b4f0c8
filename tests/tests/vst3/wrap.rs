//! A recorded circle stays at the rear where its lane goes from one end to the other.

use panoply_dsp::geometry::{azimuth, lerp, localisation, wrap};
use panoply_engine::Product;
use panoply_tests::signal::{RATE, render, rms, tone};
use panoply_tests::state;

use crate::{Sent, automate};

/// The direction of the energy vector on `ring-8` in each millisecond from 0.1 s to 0.9 s.
fn directions(played: &[Vec<f32>]) -> Vec<f64> {
    let layout = Product::Polar.default_layout();
    let at = |start: usize| {
        let speakers = layout.speakers().iter();
        let waves =
            speakers.map(|speaker| (speaker.position, rms(&played[speaker.channel][start..start + 48])));
        azimuth(&localisation(waves)[1])
    };
    (4800..43_200).step_by(48).map(at).collect()
}

/// A lane that runs into 179.8° at `start`, takes `seconds` to −178.2°, and goes on from there.
fn recorded_circle(start: f64, seconds: f64, time: f64) -> f64 {
    const SPEED: f64 = 46.5;
    if time < start {
        179.8 + SPEED * (time - start)
    } else if time < start + seconds {
        lerp(179.8, -178.2, (time - start) / seconds)
    } else {
        -178.2 + SPEED * (time - start - seconds)
    }
}

#[test]
fn a_wrap_never_passes_the_front() {
    let mut furthest: f64 = 0.0;
    for sent in [Sent::Lines, Sent::Steps, Sent::Events] {
        for block in [32, 256, 1024, 2048, 0] {
            for case in 0..33 {
                // Starts all over a block of 2,048, for three lengths of wrap, both ways round.
                let start = 0.5 + 0.0013 * case as f64;
                let seconds = [0.043, 0.01, 0.098][case % 3];
                let sense = [1.0, -1.0][case % 2];
                let lane = |time: f64| sense * recorded_circle(start, seconds, time);
                let played =
                    automate(&state(Product::Polar, ""), &tone(1000.0, 1.0), "azimuth_1", lane, sent, block);
                let from_rear =
                    directions(&played).iter().map(|&heard| 180.0 - heard.abs()).fold(0.0, f64::max);
                // The circle itself is up to 21° from the rear.
                assert!(
                    from_rear < 25.0,
                    "{sent:?}, blocks of {block}, {seconds} s from {start} s: {from_rear}°"
                );
                furthest = furthest.max(from_rear);
            }
        }
    }
    println!("at most {furthest:.1}° from the rear");
}

#[test]
fn the_command_takes_a_wrap_as_a_plugin_does_even_from_rest() {
    let played = render(
        &state(Product::Polar, ""),
        &[tone(1000.0, 1.0)],
        "0.5,azimuth_1,179.8 0.543,azimuth_1,-178.2",
    );
    let heard = directions(&played);
    assert!(heard.iter().all(|heard| heard.abs() > 178.0));
    assert!((heard.last().unwrap() + 178.2).abs() < 0.1);
}

#[test]
fn a_slower_lane_from_end_to_end_does_pass_the_front() {
    for sent in [Sent::Lines, Sent::Steps] {
        let lane = |time: f64| recorded_circle(0.3, 0.25, time);
        let played = automate(&state(Product::Polar, ""), &tone(1000.0, 1.0), "azimuth_1", lane, sent, 256);
        // It is in front at 0.425 s, and heard there a few milliseconds later.
        let nearest = directions(&played)[325..350].iter().map(|heard| heard.abs()).fold(180.0, f64::min);
        assert!(nearest < 2.0, "{sent:?}: {nearest}°");
    }
}

#[test]
fn a_jump_from_the_rear_does_not_wait_for_a_wrap() {
    let frame = 24 * 1024;
    let lane = |time: f64| if time * RATE < f64::from(frame) - 0.5 { 175.0 } else { 45.0 };
    let played =
        automate(&state(Product::Polar, ""), &tone(1000.0, 1.0), "azimuth_1", lane, Sent::Steps, 1024);
    let after_30_ms = directions(&played)[frame as usize / 48 - 100 + 30];
    assert!(wrap(after_30_ms - 45.0).abs() < 1.0, "{after_30_ms}°");
}
