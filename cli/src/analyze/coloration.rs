//! `panoply analyze coloration`.

use panoply_analysis::coloration::{self, A0, Coloration, SIGNALS, THRESHOLD};
use panoply_dsp::layout::{Layout, MAX_SPEAKERS};
use panoply_engine::products::wfs;
use panoply_engine::{Product, Voice};
use panoply_formats::Result;
use serde_json::{Value, json};

use super::{Output, checked_state, rounded, within};
use crate::describe::{columns, fixed};
use crate::plot::Panel;
use crate::settings::Settings;

/// The array of the thesis's experiments.
const THESIS_LENGTH_METRES: f64 = 4.0;
const THESIS_DISTANCE_METRES: f64 = 3.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// The index is defined for wfs alone
    #[arg(value_parser = ["wfs"])]
    plugin: Option<String>,
    #[command(flatten)]
    settings: Settings,
    /// Use the thesis's array at this spacing in metres: 4 m long, 3 m in front
    #[arg(long, value_parser = within(THESIS_LENGTH_METRES / (MAX_SPEAKERS - 1) as f64, 2.0), conflicts_with = "layout")]
    spacing: Option<f64>,
    #[command(flatten)]
    output: Output,
}

/// At the nearest spacing that fills its length.
fn thesis_array(spacing: f64) -> Result<Layout> {
    let gaps = (THESIS_LENGTH_METRES / spacing).round();
    Layout::line(gaps as usize + 1, THESIS_LENGTH_METRES / gaps, THESIS_DISTANCE_METRES)
}

fn as_text(result: &Coloration, widest_spacing: Option<f64>) -> String {
    let rows = SIGNALS.iter().enumerate().map(|(signal, (name, _))| {
        let verdict = if result.span[signal] >= A0 { "coloured" } else { "not coloured" };
        vec![
            name.to_string(),
            format!("{} dB", fixed(result.index[signal], 1)),
            format!("{} dB", fixed(result.span[signal], 1)),
            verdict.to_owned(),
        ]
    });
    let table =
        columns(&format!("signal|colour variation index|spectral span|by the A0 criterion ({A0} dB)"), rows);
    let [low, high] = THRESHOLD;
    let advice = coloration::advice(widest_spacing);
    format!("{table}\n{} The threshold is an index of {low} to {high} dB.\n{advice}\n", result.verdict())
}

fn as_json(result: &Coloration, widest_spacing: Option<f64>) -> Value {
    let by_signal = |values: [f64; 3]| -> Value {
        SIGNALS
            .iter()
            .zip(values)
            .map(|((name, _), value)| (name.replace(' ', "_"), json!(rounded(value))))
            .collect()
    };
    json!({
        "index_db": by_signal(result.index),
        "span_db": by_signal(result.span),
        "a0_db": A0,
        "threshold_db": THRESHOLD,
        "passes": result.speech() < THRESHOLD[0],
        "verdict": result.verdict(),
        "widest_spacing_m": widest_spacing.map(rounded),
    })
}

fn spectra(result: &Coloration) -> Panel {
    let curve = |name: &str, decimetres_left: usize| {
        let levels = result.spectra[Coloration::REFERENCE + decimetres_left].iter().copied();
        (name.to_owned(), coloration::frequencies().zip(levels).collect())
    };
    Panel::Spectra {
        title: format!("Internal spectra (index {} dB for speech)", fixed(result.speech(), 1)),
        curves: vec![
            curve("at the reference", 0),
            curve("20 cm to the left", 2),
            curve("50 cm to the left", 5),
        ],
    }
}

pub fn run(arguments: &Arguments) -> Result<String> {
    let state = checked_state(&arguments.settings, Product::Wfs)?;
    let layout = match arguments.spacing {
        Some(spacing) => thesis_array(spacing)?,
        None => state.setup.layout,
    };
    let synthesis = wfs::synthesis(&state.values);
    let source = wfs::source(&state.values, Voice::of(0), wfs::virtual_speakers(&state.values));
    let result = Coloration::of(&layout, &synthesis, &source);
    let widest_spacing = coloration::widest_spacing(&layout, &synthesis, &source, |_| true);
    let text = as_text(&result, widest_spacing);
    let json = as_json(&result, widest_spacing);
    arguments.output.finish(arguments.settings.paths(), text, json, || vec![spectra(&result)])
}
