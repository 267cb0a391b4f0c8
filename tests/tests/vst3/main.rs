//! The built VST3 bundles under the habits of real hosts. CLAP and OSC join in where they have the same habit.

mod automation;
mod motion;
mod surround;
// On macOS the plugin's timer runs on the process's first thread, which no test has.
#[cfg(not(target_os = "macos"))]
mod threads;
mod wrap;

use std::ops::Range;

use panoply_engine::state::State;
use panoply_tests::host;
use panoply_tests::signal::RATE;
use panoply_tests::vst3::{Plugin, Point};

/// How a host sends a lane.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sent {
    /// One VST3 point a block, on its last sample, as Steinberg's rules have it.
    Lines,
    /// One VST3 point a block, on its first sample, as JUCE does.
    Steps,
    /// One CLAP event a block.
    Events,
}

/// Block sizes: all the same, or with 0 anything up to 2,048.
fn blocks(size: usize) -> impl FnMut() -> usize {
    let mut random = fastrand::Rng::with_seed(7);
    move || if size > 0 { size } else { random.usize(1..=2048) }
}

/// Plays one input while a parameter follows `lane`, which gives its plain value at a time in seconds.
fn automate(
    state: &State,
    input: &[f32],
    id: &str,
    lane: impl Fn(f64) -> f64,
    sent: Sent,
    block: usize,
) -> Vec<Vec<f32>> {
    let index = state.product.table().find(id).unwrap();
    let value_on = |frame: usize| lane(frame as f64 / RATE);
    let mut state = state.clone();
    state.values.put(index, lane(-1.0 / RATE));
    let inputs = [input.to_vec()];
    let outputs = state.setup.layout.channels();
    if sent == Sent::Events {
        let mut sizes = blocks(block);
        let starts = std::iter::successors(Some(0), |start| Some(start + sizes()));
        let changes: Vec<_> = starts
            .take_while(|&start| start < input.len())
            .map(|start| (start, index, value_on(start)))
            .collect();
        let mut plugin = host::Plugin::with(&state);
        let mut audio = plugin.activate(RATE, true);
        let played = audio.bounce(&inputs, outputs, &changes, blocks(block));
        plugin.deactivate(audio);
        return played;
    }
    let plugin = Plugin::with(&state);
    plugin.arrange_apart(1 << 19, panoply_tests::vst3::lowest_bits(outputs as u32));
    let points = |frames: Range<usize>| {
        let offset = if sent == Sent::Lines { frames.len() - 1 } else { 0 };
        vec![Point { offset, index, value: value_on(frames.start + offset) }]
    };
    plugin.activate(RATE, true).bounce(&inputs, outputs, blocks(block), points)
}
