//! What the five products put out, through the same processor that the plugins run.

mod all;
mod cap;
mod economy;
mod files;
mod headphones;
mod height;
mod mixing;
mod monitor;
mod motion;
mod panambio;
mod polar;
mod state;
mod wfs;

use std::f64::consts::TAU;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::response::{response_at, spectrum};
use panoply_dsp::{Complex, SPEED_OF_SOUND};
use panoply_engine::state::State;
use panoply_tests::signal::{RATE, impulse, render};

/// Room before an impulse for the filters' ringing and for focused sources.
const LEAD: usize = 4096;
/// A change of a 200 Hz tone that is quieter than this, by `signal::click`, is no click. A plain step gives 0.
const NO_CLICK: f64 = -50.0;

fn responses(state: &State, input: usize, inputs: usize) -> Vec<Vec<f32>> {
    render(state, &impulse(input, inputs, LEAD), "")
}

/// The frequency response of one of [`responses`].
fn at(response: &[f32], hertz: f64) -> Complex {
    response_at(response, hertz, RATE) * Complex::cis(TAU * hertz * LEAD as f64 / RATE)
}

/// The pressure at a point, with the loudspeakers as monopoles.
fn pressure(state: &State, responses: &[Vec<f32>], point: Vec3, hertz: f64) -> Complex {
    let each = state.setup.layout.speakers().iter().map(|speaker| {
        let distance = (speaker.position - point).norm();
        at(&responses[speaker.channel], hertz)
            * Complex::from_polar(1.0 / distance, -TAU * hertz * distance / SPEED_OF_SOUND)
    });
    each.sum()
}

/// `count` frequencies from `low` to `high`, in equal ratios.
fn sweep(low: f64, high: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |n| low * (high / low).powf(f64::from(n) / f64::from(count - 1)))
}

/// The power of some channels in each third octave whose centre lies from `low` to `high`, in decibels.
fn third_octaves(channels: &[Vec<f32>], low: f64, high: f64) -> Vec<f64> {
    let size = channels[0].len().next_power_of_two().max(1 << 14);
    let spectra: Vec<Vec<Complex>> = channels.iter().map(|channel| spectrum(channel, size)).collect();
    let number = |hertz: f64| (3.0 * (hertz / 1000.0).log2()).round() as i32;
    let edge = |band: f64| (1000.0 * (band / 3.0).exp2() / RATE * size as f64).round() as usize;
    let level = |band: i32| {
        let bins = edge(f64::from(band) - 0.5)..edge(f64::from(band) + 0.5);
        let power: f64 = spectra.iter().flat_map(|all| &all[bins.clone()]).map(Complex::norm_sqr).sum();
        10.0 * (power / bins.len() as f64).log10()
    };
    (number(low)..=number(high)).map(level).collect()
}

/// The level of the mean power, from levels in decibels. Over third octaves, it is the level of pink noise.
fn mean_level(levels: &[f64]) -> f64 {
    10.0 * (levels.iter().map(|level| 10f64.powf(level / 10.0)).sum::<f64>() / levels.len() as f64).log10()
}

/// The largest value less the smallest.
fn span(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
}

/// Automation that leaps from one value to another.
fn leap(id: &str, time: f64, from: impl std::fmt::Display, to: impl std::fmt::Display) -> String {
    format!("0,{id},{from} {time},{id},{from} {time},{id},{to} ")
}
