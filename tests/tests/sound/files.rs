//! Loaded responses, and that they play alike at every sample rate.

use std::path::Path;

use panoply_dsp::geometry::direction;
use panoply_dsp::head::Hrirs;
use panoply_dsp::response::{Impulses, response_at};
use panoply_dsp::to_db;
use panoply_engine::Product::{Cap, Monitor, PanAmbio, Polar, Wfs};
use panoply_engine::offline;
use panoply_engine::setup::{Response, Slot};
use panoply_engine::state::State;
use panoply_formats::sofa;
use panoply_tests::signal::impulse;
use panoply_tests::{KEMAR, state};

use crate::sweep;

pub fn measured() -> Hrirs {
    sofa::load(Path::new(KEMAR)).unwrap()
}

pub fn with_head(mut state: State, head: &Hrirs) -> State {
    let response = Slot::Sofa.check(Response::of_head("head.sofa".to_owned(), head)).unwrap();
    state.setup.responses.insert(Slot::Sofa, response);
    state
}

pub fn with_file(mut state: State, slot: Slot, impulses: Impulses) -> State {
    let response = Response { name: "file.wav".to_owned(), impulses, directions: Vec::new() };
    state.setup.responses.insert(slot, slot.check(response).unwrap());
    state
}

/// KEMAR's responses to a pair at ±10°, as a user would measure them.
pub fn measured_pair() -> Impulses {
    let head = measured();
    let channels = [10.0, -10.0].into_iter().flat_map(|azimuth| head.toward(&direction(azimuth, 0.0)));
    Impulses { rate: head.impulses().rate, channels: channels.collect() }
}

/// The power of all outputs, for an impulse on the first input. Each is a mean over a sixth of an octave.
fn levels(state: &State, rate: f64, centres: impl Iterator<Item = f64>) -> Vec<f64> {
    let outputs = offline::render(state, rate, &impulse(0, 2, (0.05 * rate) as usize), Default::default());
    let heard: Vec<&[f32]> =
        outputs.iter().take(3).map(|output| &output[..output.len().min((0.12 * rate) as usize)]).collect();
    let level = |centre: f64| {
        let power =
            |hertz| heard.iter().map(|output| response_at(output, hertz, rate).norm_sqr()).sum::<f64>();
        10.0 * (sweep(centre / 1.06, centre * 1.06, 7).map(power).sum::<f64>() / 7.0).log10()
    };
    centres.map(level).collect()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn every_product_and_file_plays_alike_at_every_rate() {
    let head = measured();
    let echo = Impulses { rate: 44_100.0, channels: vec![vec![0.0, 1.0, 0.0, 0.0, -0.4, 0.1]] };
    let mut canceller = vec![vec![0.0; 64]; 4];
    for (channel, tap, gain) in [(0, 20, 1.0), (1, 24, -0.6), (2, 24, -0.6), (3, 20, 1.0)] {
        canceller[channel][tap] = gain;
    }
    let canceller = Impulses { rate: 96_000.0, channels: canceller };
    let scenes = [
        ("CAP", state(Cap, "azimuth_1=70 distance_1=1")),
        ("CAP, cancelled", state(Cap, "azimuth_1=70 highs=xtc crossover=300")),
        ("Polar on headphones", state(Polar, "azimuth_1=20 listen=binaural")),
        ("Polar on the sphere", state(Polar, "azimuth_1=20 listen=binaural head=sphere")),
        ("Polar on a loaded head", with_head(state(Polar, "azimuth_1=20 listen=binaural"), &head)),
        ("WFS", state(Wfs, "line-16 y_1=1")),
        ("PanAmbio", state(PanAmbio, "")),
        ("PanAmbio, as released", state(PanAmbio, "limit_color=off")),
        ("PanAmbio, free field", state(PanAmbio, "filter=free-field inversion=kirkeby")),
        ("PanAmbio, RACE", state(PanAmbio, "filter=race")),
        ("PanAmbio, SOFA", with_head(state(PanAmbio, "filter=sofa yaw=7"), &head)),
        ("PanAmbio, raw SOFA", with_head(state(PanAmbio, "filter=sofa head_eq=off limit_color=off"), &head)),
        (
            "PanAmbio, measured",
            with_file(state(PanAmbio, "filter=measured"), Slot::Measured, measured_pair()),
        ),
        ("PanAmbio, canceller", with_file(state(PanAmbio, "filter=canceller"), Slot::Canceller, canceller)),
        (
            "Monitor, raw head",
            with_head(state(Monitor, "stereo listen=binaural head_eq=off yaw=7 limiter=off"), &head),
        ),
        ("Monitor, FIR", with_file(state(Monitor, "stereo limiter=off"), Slot::Fir, echo)),
    ];
    let centres = sweep(50.0, 16_000.0, 26);
    let mut faults = Vec::new();
    for (name, state) in scenes {
        let usual = levels(&state, 48_000.0, centres.clone());
        for rate in [44_100.0, 88_200.0, 96_000.0, 192_000.0] {
            let errors = levels(&state, rate, centres.clone()).into_iter().zip(&usual).map(|(a, b)| a - b);
            let (error, hertz) =
                errors.zip(centres.clone()).max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap();
            let report = format!("{name} at {rate}: {error:+.2} dB at {hertz:.0} Hz");
            println!("{report}");
            faults.extend((error.abs() > 0.2).then_some(report));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn above_a_files_band_the_pair_plays_plain_stereo() {
    let raw = "head_eq=off limit_color=off";
    for state in [
        with_head(state(PanAmbio, &format!("filter=sofa {raw}")), &measured()),
        with_file(state(PanAmbio, &format!("filter=measured {raw}")), Slot::Measured, measured_pair()),
    ] {
        let outputs = offline::render(&state, 96_000.0, &impulse(0, 2, 4800), Default::default());
        for hertz in sweep(20_500.0, 40_000.0, 20) {
            let [own, other] =
                [0, 1].map(|speaker| to_db(response_at(&outputs[speaker], hertz, 96_000.0).norm()));
            assert!(own < -5.0 && other < -50.0, "{hertz:.0} Hz: {own} and {other}");
        }
    }
}
