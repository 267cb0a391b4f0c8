//! `panoply analyze locate`.

use panoply_analysis::Grid;
use panoply_analysis::hough::Space;
use panoply_analysis::locate::{self, Estimate, Seat};
use panoply_dsp::geometry::direction;
use panoply_dsp::wfs::Point;
use panoply_formats::Result;
use panoply_formats::text::number;
use serde_json::{Value, json};

use super::{Output, Scene, rounded, within};
use crate::describe::{columns, fixed};
use crate::plot::{Panel, Plan, Scale};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: Scene,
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
    Some(Point::new(number(x)?, number(y)?))
        .filter(|place| place.norm() <= 500.0)
        .ok_or("it must be within 500 m".to_owned())
}

pub fn run(arguments: &Arguments) -> Result<String> {
    let (scene, subject) = (&arguments.scene, arguments.scene.subject()?);
    let (field, reference) = (&*subject.field, subject.ideal.reference);
    let mut zones: Vec<Grid> =
        arguments.zone.iter().map(|&centre| locate::zone(centre, arguments.zone_size)).collect();
    if scene.measurement.is_some()
        && zones.iter().any(|zone| zone.centre.norm() + arguments.zone_size / 2.0 > scene.radius)
    {
        return Err(format!(
            "--zone: a zone reaches beyond the microphones' circle of {} m; move it or lower --zone-size",
            scene.radius
        ));
    }
    if zones.is_empty() {
        zones.push(locate::zone(reference, std::f64::consts::SQRT_2 * scene.radius));
    }
    let estimate = |zone: &Grid| {
        if arguments.paper {
            locate::locate_in(field, zone, &Space::paper())
        } else {
            locate::locate(field, zone, 305)
        }
    };
    let estimates: Vec<(Point, Estimate)> = zones.iter().map(|zone| (zone.centre, estimate(zone))).collect();
    let pair = |at: &Point| format!("{}, {}", fixed(at.x, 2), fixed(at.y, 2));
    let mut text = columns(
        "zone|direction|position|confidence",
        estimates.iter().map(|(zone, estimate)| {
            let (direction, position) = match estimate.is_regular() {
                true => (
                    format!("{}°", fixed(estimate.direction_from(&reference, zone), 1)),
                    if estimate.far { "far".to_owned() } else { pair(&estimate.position) },
                ),
                false => ("no regular wavefronts".to_owned(), String::new()),
            };
            vec![pair(zone), direction, position, fixed(estimate.confidence, 2)]
        }),
    );
    let entry = |(zone, estimate): &(Point, Estimate)| {
        let regular = estimate.is_regular();
        json!({
            "zone": [zone.x, zone.y], "regular": regular, "confidence": rounded(estimate.confidence),
            "direction": regular.then(|| rounded(estimate.direction_from(&reference, zone))),
            "position": (regular && !estimate.far).then(|| [rounded(estimate.position.x), rounded(estimate.position.y)]),
        })
    };
    let mut json =
        json!({ "frequency": scene.frequency, "zones": estimates.iter().map(entry).collect::<Value>() });

    let grid = if scene.measurement.is_some() {
        Grid::spanning(reference, 0.6 * scene.radius, 3)
    } else {
        locate::seats(&subject.speakers, reference)
    };
    let seats = arguments
        .map
        .then(|| locate::map(field, &subject.ideal, grid, |_| true))
        .flatten()
        .unwrap_or_default();
    if arguments.map {
        let share = |limit: f64| {
            100 * seats.iter().filter(|seat| seat.heard.is_some_and(|heard| heard.1.abs() <= limit)).count()
                / seats.len()
        };
        text += &format!(
            "\nOf {} seats, {}% hear it within 3°, {}% within 10°, and {}% get no regular wavefronts.\n",
            seats.len(),
            share(3.0),
            share(10.0),
            100 - share(180.0)
        );
        let entry = |seat: &Seat| json!({ "x": rounded(seat.position.x), "y": rounded(seat.position.y), "error": seat.heard.map(|heard| rounded(heard.1)) });
        json["map"] = seats.iter().map(entry).collect();
    }
    arguments.output.finish(scene.paths(), text, json, || {
        let dots = estimates.iter().flat_map(|pair| pair.1.edges.clone()).collect();
        let rays = estimates
            .iter()
            .filter(|pair| pair.1.is_regular())
            .map(|(zone, estimate)| [*zone, estimate.position])
            .collect();
        let mut plans = vec![Plan {
            title: format!("Wavefronts at {} Hz, and their centre", scene.frequency),
            dots,
            rays,
            ..subject.pressure_plan()
        }];
        if arguments.map {
            let errors =
                seats.iter().map(|seat| seat.heard.map_or(f64::NAN, |heard| heard.1.abs())).collect();
            let rays = seats
                .iter()
                .filter_map(|seat| {
                    Some([
                        seat.position,
                        seat.position + direction(seat.heard?.0, 0.0).xy() * 0.45 * grid.step,
                    ])
                })
                .collect();
            plans.push(Plan {
                rays,
                ..subject.plan(
                    "Direction error (grey: no regular wavefronts)".to_owned(),
                    errors,
                    grid,
                    Scale::Rising(0.0, 20.0, "degrees"),
                )
            });
        }
        plans.into_iter().map(Panel::Plan).collect()
    })
}
