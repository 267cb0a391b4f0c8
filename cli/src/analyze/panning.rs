//! `panoply analyze panning`.

use panoply_analysis::panning::{Judgement, Survey, judge};
use panoply_dsp::geometry::{azimuth, elevation};
use panoply_dsp::polar::{Panner, Source};
use panoply_engine::products::polar;
use panoply_engine::{Product, Voice};
use panoply_formats::Result;
use serde_json::{Value, json};

use super::{Output, checked_state, rounded};
use crate::describe::{columns, fixed};
use crate::plot::{Panel, Scale, SphereMap};
use crate::settings::Settings;

/// The steps between the directions of the JSON and of the plot, in degrees.
const LIST_STEP: usize = 5;
const PLOT_STEP: usize = 2;

#[derive(clap::Args)]
pub struct Arguments {
    /// It judges polar, with the pattern of its first source
    #[arg(value_parser = ["polar"])]
    plugin: Option<String>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    output: Output,
}

struct Figure {
    /// Its name in JSON.
    key: &'static str,
    name: &'static str,
    decimals: i32,
    of: fn(&Judgement) -> f64,
}

const FIGURES: [Figure; 5] = [
    Figure {
        key: "direction_error",
        name: "error of the energy vector (°)",
        decimals: 1,
        of: |each| each.direction_error,
    },
    Figure { key: "energy_length", name: "its length", decimals: 2, of: |each| each.energy_length },
    Figure { key: "spread", name: "spread (°)", decimals: 0, of: |each| each.spread },
    Figure {
        key: "velocity_error",
        name: "error of the velocity vector (°)",
        decimals: 1,
        of: |each| each.velocity_error,
    },
    Figure { key: "loudness_db", name: "loudness (dB)", decimals: 1, of: |each| each.loudness_db },
];

/// Azimuths and elevations over the whole sphere.
fn grid(step: usize) -> impl Iterator<Item = [f64; 2]> {
    let row = move |up: i32| (-180..=180).step_by(step).map(move |round| [round.into(), up.into()]);
    (-90..=90).step_by(step).flat_map(row)
}

fn directions(panner: &Panner, shape: &Source) -> Vec<Value> {
    let entry = |[azimuth, elevation]: [f64; 2]| {
        let judgement = judge(panner, shape, azimuth, elevation);
        let mut entry =
            json!({ "azimuth": azimuth, "elevation": elevation, "covered": judgement.is_covered });
        for figure in &FIGURES {
            entry[figure.key] = json!(rounded((figure.of)(&judgement)));
        }
        entry
    };
    grid(LIST_STEP).filter(|&[azimuth, _]| azimuth > -180.0).map(entry).collect()
}

fn panels(panner: &Panner, shape: &Source, mean_loudness: f64) -> Vec<Panel> {
    let judged: Vec<([f64; 2], Judgement)> =
        grid(PLOT_STEP).map(|at| (at, judge(panner, shape, at[0], at[1]))).collect();
    let speakers =
        panner.speakers().iter().map(|speaker| [azimuth(&speaker.position), elevation(&speaker.position)]);
    let map = |title: &str, scale: Scale, value: &dyn Fn(&Judgement) -> f64| {
        Panel::Sphere(SphereMap {
            title: title.to_owned(),
            cells: judged.iter().map(|(at, judgement)| (*at, value(judgement))).collect(),
            step: PLOT_STEP as f64,
            scale,
            speakers: speakers.clone().collect(),
        })
    };
    vec![
        map("Error of the energy vector", Scale::rising(0.0, 20.0, "degrees"), &|each| each.direction_error),
        map("Spread", Scale::rising(0.0, 150.0, "degrees"), &|each| each.spread),
        map("Loudness", Scale::signed(6.0, "dB against the mean"), &|each| each.loudness_db - mean_loudness),
    ]
}

pub fn run(Arguments { settings, output, .. }: &Arguments) -> Result<String> {
    let state = checked_state(settings, Product::Polar)?;
    let layout = &state.setup.layout;
    let panner = polar::panner(layout, layout);
    let shape = polar::spatial_source(&state.values, Voice::of(0), &panner).source;
    let survey = Survey::new(&panner, &shape);

    let covered_percent = 100.0 * survey.covered_share();
    let mut json = json!({ "order": rounded(shape.order), "covered_percent": rounded(covered_percent) });
    let mut rows = Vec::new();
    for figure in &FIGURES {
        let found = survey.of(figure.of);
        json[figure.key] = json!({ "least": rounded(found.least), "mean": rounded(found.mean), "most": rounded(found.most) });
        let cells = [found.least, found.mean, found.most].map(|value| fixed(value, figure.decimals));
        rows.push([&[figure.name.to_owned()][..], &cells].concat());
    }
    json["directions"] = directions(&panner, &shape).into();

    let scope = if covered_percent > 0.0 {
        format!("over the {covered_percent:.0}% of the sphere that it covers")
    } else {
        "along the horizon, since it is flat".to_owned()
    };
    let table = columns("figure|least|mean|most", rows);
    let text = format!("{} at order {:.2}, {scope}:\n{table}", layout.name(), shape.order);
    let mean_loudness = survey.of(|each| each.loudness_db).mean;
    output.finish(settings.paths(), text, json, || panels(&panner, &shape, mean_loudness))
}
