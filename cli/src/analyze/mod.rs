//! `panoply analyze`.

mod coloration;
mod field;
mod locate;
mod panning;

use std::path::{Path, PathBuf};

use panoply_analysis::microphones::Harmonics;
use panoply_analysis::{Field, Grid, Ideal, Monopoles};
use panoply_dsp::wfs::Point;
use panoply_engine::state::State;
use panoply_engine::{Config, Listen, Product};
use panoply_formats::text::number;
use panoply_formats::{Result, audio, file};
use serde_json::Value;

use crate::plot::{self, Panel};
use crate::settings::{self, Settings};

#[derive(clap::Subcommand)]
pub enum Analysis {
    /// The pressure field of the first source, and its error against the ideal
    Field(field::Arguments),
    /// Where the wavefronts come from, by the circular Hough transform
    Locate(locate::Arguments),
    /// How much the colour of a WFS source changes as a listener walks
    Coloration(coloration::Arguments),
    /// Direction error, spread and loudness of Polar over the sphere
    Panning(panning::Arguments),
}

#[derive(clap::Args)]
struct Output {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Draw a plot
    #[arg(long, value_name = "FILE.png")]
    plot: Option<PathBuf>,
}

impl Output {
    fn finish<'a>(
        &self,
        inputs: impl Iterator<Item = &'a Path>,
        text: String,
        json: Value,
        panels: impl FnOnce() -> Vec<Panel>,
    ) -> Result<String> {
        if let Some(path) = &self.plot {
            settings::protect(path, inputs)?;
            file::save(path, &plot::png(&panels()).map_err(|cause| file::blame(path, cause))?)?;
        }
        Ok(if self.json { format!("{json:#}\n") } else { text })
    }
}

fn within(low: f64, high: f64) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| {
        let value = number(text)?;
        if (low..=high).contains(&value) {
            Ok(value)
        } else {
            Err(format!("it must be from {low} to {high}"))
        }
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// The plugin's own output
    Plugin,
    /// Geometric Rendering: regularised least squares over the listening area
    Geometric,
    /// The source itself, with no loudspeakers
    Ideal,
}

#[derive(clap::Args)]
struct FieldOptions {
    /// cap, polar, panambio, wfs or monitor
    #[arg(value_parser = settings::product, default_value = "wfs")]
    plugin: Product,
    #[command(flatten)]
    settings: Settings,
    /// In hertz
    #[arg(long, default_value_t = 900.0, value_parser = within(20.0, 8000.0))]
    frequency: f64,
    /// What makes the field
    #[arg(long, value_enum, default_value = "plugin")]
    method: Method,
    /// Rebuild the field from cardioids that face outward on a circle: one a channel, anticlockwise from
    /// the front
    #[arg(long, value_name = "FILE.wav", conflicts_with = "method")]
    measurement: Option<PathBuf>,
    /// Of the listening area and of the microphones' circle, in metres
    #[arg(long, default_value_t = 0.86, value_parser = within(0.05, 20.0))]
    radius: f64,
}

/// A field, and what it should have been.
struct Subject {
    field: Box<dyn Field>,
    ideal: Ideal,
    speakers: Vec<Point>,
    /// Where there is height, the degrees from above the horizon that the wavefront comes, and should come.
    elevations: Option<[f64; 2]>,
    /// What a plot shows.
    view: Grid,
}

fn checked_state(settings: &Settings, product: Product) -> Result<State> {
    let mut full = settings.state(product)?;
    // It is the loudspeakers that are analysed.
    full.state.values.set(product.listen_parameter(), 0, Listen::Speakers.value());
    let State { values, setup, .. } = &full.state;
    let inputs = setup.layout.channels().max(panoply_engine::MAX_CHANNELS);
    settings::check(
        &full,
        &Config { rate: 48_000.0, inputs, outputs: product.outputs(values, setup, inputs) },
    )?;
    Ok(full.state)
}

impl FieldOptions {
    fn paths(&self) -> impl Iterator<Item = &Path> {
        self.settings.paths().chain(self.measurement.as_deref())
    }

    fn subject(&self) -> Result<Subject> {
        let state = checked_state(&self.settings, self.plugin)?;
        let mut ideal = Ideal::of(&state, self.frequency);
        let layout = &state.setup.layout;
        if let Some(path) = &self.measurement {
            let field = Harmonics::measured(&audio::load(path)?, self.radius, self.frequency)
                .map_err(|cause| file::blame(path, cause))?;
            return Ok(Subject {
                field: Box::new(field),
                ideal,
                speakers: Vec::new(),
                elevations: None,
                view: Grid::spanning(Point::zeros(), 2.0 * self.radius, 161),
            });
        }
        // The view takes in the source, unless that is far beyond the loudspeakers.
        let source_reach =
            if ideal.is_plane() { 0.0 } else { ideal.position.amax().min(2.0 * layout.reach()) };
        let reach = layout.reach().max(source_reach).max(self.radius);
        let view = Grid::spanning(Point::zeros(), 2.2 * reach, 241);
        let monopoles = match self.method {
            Method::Plugin => Monopoles::rendered(&state, self.frequency),
            Method::Geometric => Monopoles::geometric(layout, &ideal, ideal.reference, self.radius),
            Method::Ideal => {
                return Ok(Subject {
                    field: Box::new(ideal),
                    ideal,
                    speakers: Vec::new(),
                    elevations: None,
                    view,
                });
            }
        };
        let speakers = monopoles.sources.iter().map(|(position, _)| position.xy()).collect();
        let meant = state.product.intended_source(&state.values, &state.setup).elevation;
        let has_height = meant != 0.0 || monopoles.sources.iter().any(|(position, _)| position.z != 0.0);
        let mut elevations = None;
        if self.method == Method::Plugin && has_height {
            elevations = Some([monopoles.elevation(&ideal.reference), meant]);
            // A wave from above crosses the horizontal plane as one of a lower frequency would.
            ideal.hertz *= meant.to_radians().cos();
        }
        Ok(Subject { field: Box::new(monopoles), ideal, speakers, elevations, view })
    }
}

impl Subject {
    /// A plan with the loudspeakers and the source.
    fn plan(&self, title: String, values: Vec<f64>, grid: Grid, scale: plot::Scale) -> plot::Plan {
        plot::Plan {
            title,
            grid,
            values,
            scale,
            view: self.view,
            speakers: self.speakers.clone(),
            source: self.ideal.position,
            dots: Vec::new(),
            rays: Vec::new(),
        }
    }

    fn pressure_plan(&self) -> plot::Plan {
        let level = self.field.pressure(&self.ideal.reference).norm().max(1e-12);
        let values = self.view.points().map(|at| self.field.pressure(&at).re / level).collect();
        self.plan(
            format!("Pressure at {} Hz", self.field.hertz()),
            values,
            self.view,
            plot::Scale::signed(2.0, "of that at the reference"),
        )
    }
}

/// For JSON: three decimals are plenty.
fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0 + 0.0
}

pub fn run(analysis: &Analysis) -> Result<String> {
    match analysis {
        Analysis::Field(arguments) => field::run(arguments),
        Analysis::Locate(arguments) => locate::run(arguments),
        Analysis::Coloration(arguments) => coloration::run(arguments),
        Analysis::Panning(arguments) => panning::run(arguments),
    }
}
