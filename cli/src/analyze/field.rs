//! `panoply analyze field`.

use panoply_analysis::Grid;
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::wrap;
use panoply_dsp::to_db;
use panoply_formats::Result;
use serde_json::json;

use super::{FieldOptions, Output, Subject, rounded};
use crate::describe::{columns, fixed};
use crate::plot::{Panel, Scale};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    options: FieldOptions,
    #[command(flatten)]
    output: Output,
}

/// A point of the listening area is good where the error is under this.
const GOOD_DB: f64 = -10.0;

/// One line of the result.
struct Figure {
    /// Its name in JSON.
    key: &'static str,
    name: &'static str,
    value: f64,
    unit: &'static str,
}

fn figures(Subject { field, ideal, .. }: &Subject, radius: f64) -> [Figure; 5] {
    let reference = ideal.reference;
    let error = ideal.error(&**field);
    let square = Grid::spanning(reference, 2.0 * radius, 61).points();
    let errors: Vec<f64> =
        square.filter(|at| (at - reference).norm() <= radius).map(|at| error(&at)).collect();
    let mean_square = errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64;
    let good = errors.iter().filter(|&&error| to_db(error) < GOOD_DB).count();
    let direction = bearing(&field.arrival(&reference));
    [
        Figure {
            key: "level_error_db",
            name: "level at the reference, against the ideal",
            value: to_db(field.pressure(&reference).norm() / ideal.level),
            unit: "dB",
        },
        Figure { key: "direction", name: "direction of the wavefront there", value: direction, unit: "°" },
        Figure {
            key: "direction_error",
            name: "error of that direction",
            value: wrap(direction - bearing(&(ideal.position - reference))),
            unit: "°",
        },
        Figure {
            key: "area_error_db",
            name: "RMS error in the listening area",
            value: to_db(mean_square.sqrt()),
            unit: "dB",
        },
        Figure {
            key: "area_good_percent",
            name: "share of it with an error under -10 dB",
            value: 100.0 * good as f64 / errors.len() as f64,
            unit: "%",
        },
    ]
}

fn panels(subject: &Subject) -> Vec<Panel> {
    let error = subject.ideal.error(&*subject.field);
    let errors = subject.view.points().map(|at| to_db(error(&at))).collect();
    let title = "Error against the ideal source".to_owned();
    let error_plan = subject.plan(title, errors, subject.view, Scale::rising(-30.0, 0.0, "dB"));
    vec![Panel::Plan(subject.pressure_plan().into()), Panel::Plan(error_plan.into())]
}

fn height_figures(subject: &Subject) -> Vec<Figure> {
    let Some([found, meant]) = subject.elevations else { return Vec::new() };
    vec![
        Figure { key: "elevation", name: "elevation of the wavefront", value: found, unit: "°" },
        Figure { key: "elevation_error", name: "error of that elevation", value: found - meant, unit: "°" },
    ]
}

pub fn run(Arguments { options, output }: &Arguments) -> Result<String> {
    let mut subject = options.subject()?;
    if options.measurement.is_some() {
        // A recording's level is not calibrated.
        subject.ideal.level = subject.field.pressure(&subject.ideal.reference).norm().max(1e-12);
    }
    let mut rows = Vec::new();
    let mut json = json!({ "frequency": options.frequency });
    for Figure { key, name, value, unit } in
        figures(&subject, options.radius).into_iter().chain(height_figures(&subject))
    {
        rows.push(vec![name.to_owned(), format!("{} {unit}", fixed(value, 1))]);
        json[key] = json!(rounded(value));
    }
    let text = columns(&format!("at {} Hz|value", options.frequency), rows);
    output.finish(options.paths(), text, json, || panels(&subject))
}
