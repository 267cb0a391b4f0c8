//! Motion under a host's transport, in both formats.

use panoply_engine::Product;
use panoply_engine::state::State;
use panoply_tests::signal::{RATE, click, difference, peak, rms, tone};
use panoply_tests::vst3::{Plugin, lowest_bits};
use panoply_tests::{Playhead, host, state};

use crate::blocks;

fn waltz_from(sample: usize) -> Option<Playhead> {
    Some(Playhead { sample, tempo: 90.0, quarters_a_bar: 3 })
}

/// Plays `input` from sample `start` of the timeline on.
fn play(state: &State, input: &[f32], start: usize, is_clap: bool, block: usize) -> Vec<Vec<f32>> {
    let inputs = [input[start..].to_vec()];
    let outputs = state.setup.layout.channels();
    if is_clap {
        let mut plugin = host::Plugin::with(state);
        let mut audio = plugin.activate(RATE, true);
        audio.playhead = waltz_from(start);
        let mut played = audio.bounce(&inputs, outputs, &[], blocks(block));
        plugin.deactivate(audio);
        // Only this host plays the tail.
        played.iter_mut().for_each(|channel| channel.truncate(inputs[0].len()));
        return played;
    }
    let plugin = Plugin::with(state);
    plugin.arrange_apart(1 << 19, lowest_bits(outputs as u32));
    let mut audio = plugin.activate(RATE, true);
    audio.playhead = waltz_from(start);
    audio.bounce(&inputs, outputs, blocks(block), |_| Vec::new())
}

fn from(channels: &[Vec<f32>], start: usize) -> Vec<Vec<f32>> {
    channels.iter().map(|channel| channel[start..].to_vec()).collect()
}

#[test]
fn playback_from_any_point_and_in_any_blocks_equals_the_bounce() {
    let input = tone(300.0, 3.0);
    let scenes = [
        (Product::Polar, "motion=spin"),
        (Product::Polar, "motion=wander motion_sync=2-beats"),
        (Product::Cap, "motion=swing motion_sync=1-bar"),
        (Product::Wfs, "line-16 motion=swing motion_size=15"),
    ];
    for (product, settings) in scenes {
        let scene = state(product, settings);
        let bounce = play(&scene, &input, 0, false, 1024);
        let loudest = bounce.iter().map(|channel| peak(channel)).fold(0.0, f64::max);
        for is_clap in [false, true] {
            assert!(difference(&bounce, &play(&scene, &input, 0, is_clap, 0)) < 1e-5, "{settings}");
            for start in [12_345, 70_001] {
                // What was already on its way to the loudspeakers at the start is missing at first.
                let settled = (0.4 * RATE) as usize;
                let played = from(&play(&scene, &input, start, is_clap, 0), settled);
                let error = difference(&from(&bounce, start + settled), &played) / loudest;
                // WFS fits its level and its colour as it goes, from the start of playback.
                let limit = if product == Product::Wfs { 0.01 } else { 0.001 };
                assert!(error < limit, "{settings}, from {start}: {error}");
            }
        }
    }
}

#[test]
fn a_synced_turn_lasts_the_hosts_bar() {
    // A bar of 3/4 at 90 lasts 2 s, so the source is on the left after 0.5 s and behind after 1 s.
    for is_clap in [false, true] {
        let scene = state(Product::Polar, "motion=spin motion_sync=1-bar motion_rate=3");
        let played = play(&scene, &tone(1000.0, 2.6), 0, is_clap, 512);
        for (seconds, channel) in [(0.5, 2), (1.0, 4), (1.5, 6), (2.0, 0), (2.5, 2)] {
            let level = |channel: usize| rms(&played[channel % 8][(seconds * RATE) as usize - 240..][..480]);
            assert!(level(channel) > 1.5 * level(channel + 1), "{seconds}");
            assert!((level(channel + 1) / level(channel + 7) - 1.0).abs() < 0.01, "{seconds}");
        }
    }
}

#[test]
fn a_loop_of_the_transport_does_not_click() {
    for product in [Product::Polar, Product::Cap, Product::Wfs] {
        let scene = state(product, "motion=spin");
        let outputs = scene.setup.layout.channels();
        let plugin = Plugin::with(&scene);
        plugin.arrange_apart(1 << 19, lowest_bits(outputs as u32));
        let mut audio = plugin.activate(RATE, true);
        let mut played = vec![Vec::new(); outputs];
        for (number, block) in tone(200.0, 2.0).chunks(480).enumerate() {
            audio.playhead = waltz_from(number % 130 * 480);
            let mut part = vec![vec![0.0; 480]; outputs];
            audio.process(&mut [block.to_vec()], &mut part, &[]);
            played.iter_mut().zip(part).for_each(|(channel, more)| channel.extend(more));
        }
        assert!(click(&played) < -50.0, "{product:?}: {}", click(&played));
    }
}
