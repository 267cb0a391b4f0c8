//! `panoply analyze coloration`.

use panoply_analysis::coloration::{self, A0, Coloration, SIGNALS, THRESHOLD};
use panoply_dsp::layout::{Layout, MAX_SPEAKERS};
use panoply_engine::products::wfs;
use panoply_engine::{Lane, Product};
use panoply_formats::Result;
use serde_json::{Value, json};

use super::{Output, checked_state, rounded, within};
use crate::describe::{columns, fixed};
use crate::plot::Panel;
use crate::settings::Settings;

#[derive(clap::Args)]
pub struct Arguments {
    /// The index is defined for wfs alone
    #[arg(value_parser = ["wfs"])]
    plugin: Option<String>,
    #[command(flatten)]
    settings: Settings,
    /// Use the thesis's array at this spacing in metres: 4 m long, 3 m in front
    #[arg(long, value_parser = within(4.0 / (MAX_SPEAKERS - 1) as f64, 2.0), conflicts_with = "layout")]
    spacing: Option<f64>,
    #[command(flatten)]
    output: Output,
}

pub fn run(arguments: &Arguments) -> Result<String> {
    let state = checked_state(&arguments.settings, Product::Wfs)?;
    let thesis =
        |spacing: f64| Layout::line((4.0 / spacing).round() as usize + 1, 4.0 / (4.0 / spacing).round(), 3.0);
    let layout = arguments.spacing.map_or(Ok(state.setup.layout), thesis)?;
    let (synthesis, source) = (
        wfs::synthesis(&state.values),
        wfs::source(&state.values, Lane::of(0), wfs::virtual_speakers(&state.values)),
    );
    let result = Coloration::of(&layout, &synthesis, &source);
    let widest = coloration::widest_spacing(&layout, &synthesis, &source, |_| true);
    let rows = (0..SIGNALS.len()).map(|n| {
        let coloured = if result.span[n] >= A0 { "coloured" } else { "not coloured" };
        vec![
            SIGNALS[n].0.to_owned(),
            format!("{} dB", fixed(result.index[n], 1)),
            format!("{} dB", fixed(result.span[n], 1)),
            coloured.to_owned(),
        ]
    });
    let text = format!(
        "{}\n{} The threshold is an index of {} to {} dB.\n{}\n",
        columns(&format!("signal|colour variation index|spectral span|by the A0 criterion ({A0} dB)"), rows),
        result.verdict(),
        THRESHOLD[0],
        THRESHOLD[1],
        coloration::advice(widest),
    );
    let by_signal = |values: [f64; 3]| {
        SIGNALS
            .iter()
            .zip(values)
            .map(|(signal, value)| (signal.0.replace(' ', "_"), json!(rounded(value))))
            .collect::<Value>()
    };
    let json = json!({
        "index_db": by_signal(result.index), "span_db": by_signal(result.span), "a0_db": A0, "threshold_db": THRESHOLD,
        "passes": result.speech() < THRESHOLD[0], "verdict": result.verdict(), "widest_spacing_m": widest.map(rounded),
    });
    arguments.output.finish(arguments.settings.paths(), text, json, || {
        let curve = |(name, steps): (&str, usize)| {
            (
                name.to_owned(),
                coloration::frequencies()
                    .zip(result.spectra[Coloration::REFERENCE + steps].iter().copied())
                    .collect(),
            )
        };
        let curves =
            [("at the reference", 0), ("20 cm to the left", 2), ("50 cm to the left", 5)].map(curve).to_vec();
        vec![Panel::Spectra {
            title: format!("Internal spectra (index {} dB for speech)", fixed(result.speech(), 1)),
            curves,
        }]
    })
}
