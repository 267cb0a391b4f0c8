//! What makes a mix of many instances cheap must not be heard.

use panoply_engine::offline::Planar;
use panoply_engine::{Config, Instance, Processor, Product};
use panoply_tests::signal::{RATE, click, difference, noise, peak, render, rms, tone};
use panoply_tests::{eventually, heap, state};

use crate::NO_CLICK;

const PANNERS: [(Product, &str); 3] = [
    (Product::Polar, "azimuth_1=50 elevation_1=20 7.1.4"),
    (Product::Cap, "azimuth_1=110"),
    (Product::Wfs, "y_1=1 line-16"),
];

#[test]
fn a_stereo_track_with_no_width_plays_as_the_mean_of_its_halves() {
    let halves = [noise(1, 9600), noise(2, 9600)];
    let mean: Vec<f32> = halves[0].iter().zip(&halves[1]).map(|(left, right)| (left + right) / 2.0).collect();
    for (product, settings) in PANNERS {
        let state = state(product, settings);
        let mono = render(&state, std::slice::from_ref(&mean), "");
        assert!(difference(&render(&state, &halves, ""), &mono) < 1e-6, "{product:?}");
    }
}

#[test]
fn the_right_half_reaches_its_own_place_and_comes_back_with_no_click() {
    let right_only = [vec![0.0; 96_000], tone(200.0, 2.0)];
    let lane = "0.3,width,0 0.3001,width,40 1.3,width,40 1.3001,width,0";
    for (product, settings) in PANNERS {
        let played = render(&state(product, settings), &right_only, lane);
        assert!(click(&played) < NO_CLICK, "{product:?}: {} dB", click(&played));
        for (width, part) in [(40, 57_600..62_400), (0, 91_200..96_000)] {
            let still = render(&state(product, &format!("{settings} width={width}")), &right_only, "");
            let [played, still] = [&played, &still]
                .map(|feeds| feeds.iter().map(|feed| feed[part.clone()].to_vec()).collect::<Vec<_>>());
            assert!(difference(&played, &still) < 0.01 * peak(&still.concat()), "{product:?} at {width}");
        }
    }
}

/// Only the last of 32 inputs sounds.
fn last_input() -> Vec<Vec<f32>> {
    let mut inputs = vec![vec![0.0; 48_000]; 32];
    inputs[31] = tone(200.0, 1.0);
    inputs
}

#[test]
fn a_bounce_has_a_new_wfs_source_as_soon_as_it_is_asked_for() {
    for settings in ["line-16", "line-16 reflections=on listen=binaural"] {
        let grown = render(&state(Product::Wfs, settings), &last_input(), "0,sources,1 0.3,sources,32");
        // This one has had all its voices from the start.
        let ready = state(Product::Wfs, &format!("{settings} sources=32"));
        let ready = render(&ready, &last_input(), "0,sources,32 0.01,sources,1 0.3,sources,32");
        let after = |feeds: &[Vec<f32>]| feeds.iter().map(|feed| feed[14_000..].to_vec()).collect::<Vec<_>>();
        assert!(difference(&after(&grown), &after(&ready)) < 1e-3 * peak(&ready.concat()), "{settings}");
    }
}

#[test]
fn in_real_time_a_new_wfs_source_fades_in_without_the_heap() {
    let instance = Instance::with(state(Product::Wfs, "line-16"));
    let mut processor = Processor::new(instance.clone(), Config { rate: RATE, inputs: 32, outputs: 16 });
    let inputs = last_input();
    let mut outputs = vec![vec![0.0; 48_000]; 16];
    let mut heard = vec![Vec::new(); 16];
    eventually("the source sounds", || {
        let ((), calls) = heap::calls(|| {
            processor.process(&mut Planar { inputs: &inputs, outputs: &mut outputs }, 0..48_000);
        });
        assert_eq!(calls, 0);
        instance.set(instance.table().find("sources").unwrap(), 32.0);
        heard.iter_mut().zip(&outputs).for_each(|(heard, output)| heard.extend(output));
        rms(&outputs[8][..4800]) > 1e-4
    });
    assert!(click(&heard) < NO_CLICK, "{} dB", click(&heard));
}

#[test]
fn the_bypass_passes_an_input_that_starts_and_stops_within_blocks() {
    let mut input = noise(3, 4000);
    for gap in [0..100, 700..1000, 1001..1500, 3000..4000] {
        input[gap].fill(0.0);
    }
    for (product, settings) in PANNERS {
        let played =
            render(&state(product, &format!("{settings} bypass=on")), &[vec![0.0; 4000], input.clone()], "");
        assert_eq!(played[1][..4000], input, "{product:?}");
        assert_eq!(peak(&played[0]), 0.0);
    }
}
