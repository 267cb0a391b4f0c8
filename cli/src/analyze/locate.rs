//! `panoply analyze locate`.

use panoply_analysis::Grid;
use panoply_analysis::hough::Space;
use panoply_analysis::locate::{self, Estimate, Seat};
use panoply_dsp::geometry::direction;
use panoply_dsp::wfs::Point;
use panoply_formats::Result;
use panoply_formats::text::number;
use serde_json::{Value, json};

use super::{FieldOptions, Output, Subject, rounded, within};
use crate::describe::{columns, fixed};
use crate::plot::{Panel, Plan, Scale};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    options: FieldOptions,
    /// The centre of a zone; repeat it for more. With none, the whole listening area is one zone
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    zone: Vec<Point>,
    /// The side of each zone, in metres
    #[arg(long, default_value_t = 1.0, value_parser = within(0.2, 4.0))]
    zone_size: f64,
    /// Search the paper's own space of circles, in front and to the left
    #[arg(long)]
    paper: bool,
    /// Also map the direction error over the room
    #[arg(long)]
    map: bool,
    #[command(flatten)]
    output: Output,
}

fn place(text: &str) -> Result<Point> {
    let (x, y) = text.split_once(',').ok_or("expected X,Y in metres")?;
    let place = Point::new(number(x)?, number(y)?);
    if place.norm() <= 500.0 { Ok(place) } else { Err("it must be within 500 m".to_owned()) }
}

/// What was found in one zone.
struct Finding {
    zone: Point,
    estimate: Estimate,
    /// From the reference, in degrees, where the wavefronts are regular.
    direction: Option<f64>,
}

impl Finding {
    fn position(&self) -> Option<Point> {
        (self.estimate.is_regular() && !self.estimate.far).then_some(self.estimate.position)
    }

    fn row(&self) -> Vec<String> {
        let pair = |at: Point| format!("{}, {}", fixed(at.x, 2), fixed(at.y, 2));
        let (direction, position) = match self.direction {
            Some(direction) => {
                (format!("{}°", fixed(direction, 1)), self.position().map_or("far".to_owned(), pair))
            }
            None => ("no regular wavefronts".to_owned(), String::new()),
        };
        vec![pair(self.zone), direction, position, fixed(self.estimate.confidence, 2)]
    }

    fn json(&self) -> Value {
        json!({
            "zone": [self.zone.x, self.zone.y],
            "regular": self.estimate.is_regular(),
            "confidence": rounded(self.estimate.confidence),
            "direction": self.direction.map(rounded),
            "position": self.position().map(|at| [rounded(at.x), rounded(at.y)]),
        })
    }
}

/// The direction error at each seat of a grid.
struct Map {
    grid: Grid,
    seats: Vec<Seat>,
}

fn error_at(seat: &Seat) -> Option<f64> {
    seat.heard.map(|(_, error)| error)
}

impl Map {
    fn new(options: &FieldOptions, subject: &Subject) -> Self {
        let reference = subject.ideal.reference;
        let grid = match options.measurement {
            // A measured field is right only inside the microphones' circle.
            Some(_) => Grid::spanning(reference, 0.6 * options.radius, 3),
            None => locate::seats(&subject.speakers, reference),
        };
        Self { grid, seats: locate::map(&*subject.field, &subject.ideal, grid, |_| true).unwrap_or_default() }
    }

    fn summary(&self) -> String {
        let percent_within = |degrees: f64| {
            let count = self.seats.iter().filter_map(error_at).filter(|error| error.abs() <= degrees).count();
            100 * count / self.seats.len()
        };
        format!(
            "\nOf {} seats, {}% hear it within 3°, {}% within 10°, and {}% get no regular wavefronts.\n",
            self.seats.len(),
            percent_within(3.0),
            percent_within(10.0),
            100 - percent_within(180.0)
        )
    }

    fn json(&self) -> Value {
        let entry = |seat: &Seat| json!({ "x": rounded(seat.position.x), "y": rounded(seat.position.y), "error": error_at(seat).map(rounded) });
        self.seats.iter().map(entry).collect()
    }

    fn plan(&self, subject: &Subject) -> Plan {
        let errors = self.seats.iter().map(|seat| error_at(seat).map_or(f64::NAN, f64::abs)).collect();
        let ray = |seat: &Seat| {
            let (azimuth, _) = seat.heard?;
            Some([seat.position, seat.position + direction(azimuth, 0.0).xy() * 0.45 * self.grid.step])
        };
        let title = "Direction error (grey: no regular wavefronts)".to_owned();
        let plan = subject.plan(title, errors, self.grid, Scale::rising(0.0, 20.0, "degrees"));
        Plan { rays: self.seats.iter().filter_map(ray).collect(), ..plan }
    }
}

impl Arguments {
    fn zones(&self, reference: Point) -> Result<Vec<Grid>> {
        let radius = self.options.radius;
        if self.zone.is_empty() {
            return Ok(vec![locate::zone(reference, std::f64::consts::SQRT_2 * radius)]);
        }
        let reaches_out = |centre: &Point| centre.norm() + self.zone_size / 2.0 > radius;
        if self.options.measurement.is_some() && self.zone.iter().any(reaches_out) {
            return Err(format!(
                "--zone: a zone reaches beyond the microphones' circle of {radius} m; move it or lower --zone-size"
            ));
        }
        Ok(self.zone.iter().map(|&centre| locate::zone(centre, self.zone_size)).collect())
    }

    fn find(&self, subject: &Subject, zone: &Grid) -> Finding {
        let paper = Space::paper();
        let estimate = if self.paper {
            locate::locate_in(&*subject.field, zone, &paper)
        } else {
            locate::locate(&*subject.field, zone, paper.centres.count)
        };
        let direction =
            estimate.is_regular().then(|| estimate.direction_from(&subject.ideal.reference, &zone.centre));
        Finding { zone: zone.centre, estimate, direction }
    }
}

fn wavefront_plan(subject: &Subject, findings: &[Finding]) -> Plan {
    let regular = findings.iter().filter(|finding| finding.estimate.is_regular());
    Plan {
        title: format!("Wavefronts at {} Hz, and their centre", subject.field.hertz()),
        dots: findings.iter().flat_map(|finding| finding.estimate.edges.clone()).collect(),
        rays: regular.map(|finding| [finding.zone, finding.estimate.position]).collect(),
        ..subject.pressure_plan()
    }
}

pub fn run(arguments: &Arguments) -> Result<String> {
    let options = &arguments.options;
    let subject = options.subject()?;
    let zones = arguments.zones(subject.ideal.reference)?;
    let findings: Vec<Finding> = zones.iter().map(|zone| arguments.find(&subject, zone)).collect();
    let mut text = columns("zone|direction|position|confidence", findings.iter().map(Finding::row));
    let mut json = json!({ "frequency": options.frequency, "zones": findings.iter().map(Finding::json).collect::<Value>() });
    let map = arguments.map.then(|| Map::new(options, &subject));
    if let Some(map) = &map {
        text += &map.summary();
        json["map"] = map.json();
    }
    arguments.output.finish(options.paths(), text, json, || {
        let mut panels = vec![Panel::Plan(wavefront_plan(&subject, &findings).into())];
        if let Some(map) = &map {
            panels.push(Panel::Plan(map.plan(&subject).into()));
        }
        panels
    })
}
