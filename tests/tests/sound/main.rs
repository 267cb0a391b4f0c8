//! What the five products put out, through the same processor that the plugins run.

mod all;
mod cap;
mod monitor;
mod panambio;
mod polar;
mod state;
mod wfs;

use std::f64::consts::TAU;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::response::response_at;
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

/// Automation that leaps from one value to another.
fn leap(id: &str, time: f64, from: impl std::fmt::Display, to: impl std::fmt::Display) -> String {
    format!("0,{id},{from} {time},{id},{from} {time},{id},{to} ")
}
