//! `panoply analyze field`.

use panoply_analysis::Grid;
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::wrap;
use panoply_dsp::to_db;
use panoply_formats::Result;
use serde_json::json;

use super::{Output, Scene, rounded};
use crate::describe::{columns, fixed};
use crate::plot::{Panel, Scale};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: Scene,
    #[command(flatten)]
    output: Output,
}

pub fn run(Arguments { scene, output }: &Arguments) -> Result<String> {
    let mut subject = scene.subject()?;
    let reference = subject.ideal.reference;
    if scene.measurement.is_some() {
        // A recording's level is not calibrated.
        subject.ideal.level = subject.field.pressure(&reference).norm().max(1e-12);
    }
    let (field, ideal) = (&*subject.field, &subject.ideal);
    let error = ideal.error(field);
    let area = Grid::spanning(reference, 2.0 * scene.radius, 61)
        .points()
        .filter(|at| (at - reference).norm() <= scene.radius);
    let errors: Vec<f64> = area.map(|at| error(&at)).collect();
    let mean =
        |term: fn(f64) -> f64| errors.iter().map(|&error| term(error)).sum::<f64>() / errors.len() as f64;
    let direction = bearing(&field.arrival(&reference));
    let figures = [
        (
            "level_error_db",
            "level at the reference, against the ideal",
            to_db(field.pressure(&reference).norm() / ideal.level),
            "dB",
        ),
        ("direction", "direction of the wavefront there", direction, "°"),
        (
            "direction_error",
            "error of that direction",
            wrap(direction - bearing(&(ideal.position - reference))),
            "°",
        ),
        ("area_error_db", "RMS error in the listening area", to_db(mean(|error| error * error).sqrt()), "dB"),
        (
            "area_good_percent",
            "share of it with an error under -10 dB",
            100.0 * mean(|error| f64::from(to_db(error) < -10.0)),
            "%",
        ),
    ];
    let text = columns(
        &format!("at {} Hz|value", scene.frequency),
        figures.map(|(_, name, value, unit)| vec![name.to_owned(), format!("{} {unit}", fixed(value, 1))]),
    );
    let json = figures
        .iter()
        .map(|figure| (figure.0, json!(rounded(figure.2))))
        .chain([("frequency", json!(scene.frequency))])
        .collect();
    output.finish(scene.paths(), text, json, || {
        let errors = subject.view.points().map(|at| to_db(error(&at))).collect();
        let plans = [
            subject.pressure_plan(),
            subject.plan(
                "Error against the ideal source".to_owned(),
                errors,
                subject.view,
                Scale::Rising(-30.0, 0.0, "dB"),
            ),
        ];
        plans.into_iter().map(Panel::Plan).collect()
    })
}
