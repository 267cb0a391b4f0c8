//! The path that motion takes the selected source along, and where on their paths all sources are now.

use egui::{Align2, Pos2, Shape, Stroke};
use panoply_engine::motion::Motion;

use super::sources::colour;
use crate::Snapshot;
use crate::views::canvas::Canvas;

/// A cycle is drawn in this many straight pieces.
const STEPS_A_CYCLE: i32 = 72;
/// Of a path that never repeats, this many cycles are drawn to each side of the present.
const CYCLES_AROUND: i32 = 3;
/// In points.
const MARKER_RADIUS: f32 = 7.0;

/// `cycles` is how far the motion has got, while the host plays the plugin.
pub(super) fn draw(canvas: &Canvas, snapshot: &Snapshot, cycles: Option<f64>) {
    let Some(motion) = Motion::of(snapshot.product, &snapshot.values) else { return };
    let now = cycles.unwrap_or(0.0);
    let reach = snapshot.playing.reach();
    let at =
        |source: usize, cycles: f64| canvas.at(&motion.position(&snapshot.values, source, reach, cycles));

    // A path that repeats is drawn from its start, so that it stands still.
    let (start, steps) = if motion.repeats() {
        (0.0, 0..=STEPS_A_CYCLE)
    } else {
        (now, -CYCLES_AROUND * STEPS_A_CYCLE..=CYCLES_AROUND * STEPS_A_CYCLE)
    };
    let path: Vec<Pos2> =
        steps.map(|step| at(snapshot.selected, start + f64::from(step) / f64::from(STEPS_A_CYCLE))).collect();
    canvas
        .painter
        .add(Shape::line(path, Stroke::new(1.5, colour(snapshot, snapshot.selected).gamma_multiply(0.5))));

    for source in 0..snapshot.sources() {
        let colour = colour(snapshot, source);
        let centre = at(source, now);
        canvas.painter.circle(centre, MARKER_RADIUS, crate::theme::BACKGROUND, Stroke::new(1.5, colour));
        canvas.text(centre, Align2::CENTER_CENTER, source + 1, MARKER_RADIUS + 2.0, colour);
    }
}
