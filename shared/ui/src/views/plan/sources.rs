//! This instance's sources on the plan.

use egui::{Align2, Color32, Pos2, Stroke, Ui, vec2};
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::direction;
use panoply_dsp::wfs::Point;
use panoply_engine::Values;
use panoply_engine::params::common::{MUTE, SOLO, WIDTH};

use super::handle::Handle;
use crate::edits::Edits;
use crate::views::canvas::{Canvas, on_screen};
use crate::widgets::shortened;
use crate::{Snapshot, theme};

/// More sources than this are drawn smaller, and only the selected one is named.
const CROWD: usize = 24;
/// The halves of a stereo track are drawn at least this many points from their source, so that both are seen.
const LEAST_HALF_DISTANCE: f32 = 20.0;

/// The letters of the switches that are on.
pub(super) fn mark(is_muted: bool, is_soloed: bool) -> &'static str {
    match (is_muted, is_soloed) {
        (true, true) => "MS",
        (true, false) => "M",
        (false, true) => "S",
        (false, false) => "",
    }
}

/// The same for a source or a channel.
pub(crate) fn switch_mark(values: &Values, index: usize) -> &'static str {
    mark(values.of(&MUTE, index) > 0.5, values.of(&SOLO, index) > 0.5)
}

/// Writes a mark at the top right of something round.
pub(super) fn draw_mark(canvas: &Canvas, centre: Pos2, radius: f32, mark: &str) {
    if !mark.is_empty() {
        let at = centre + vec2(0.9, -0.9) * radius;
        canvas.painter.circle_filled(at, 5.0 + 1.5 * mark.len() as f32, theme::TEXT);
        canvas.text(at, Align2::CENTER_CENTER, mark, 9.5, Color32::BLACK);
    }
}

pub(super) fn colour(snapshot: &Snapshot, source: usize) -> Color32 {
    let is_soloed = |source: usize| snapshot.values.of(&SOLO, source) > 0.5;
    let is_soloed_out = !is_soloed(source) && (0..snapshot.sources()).any(is_soloed);
    let is_silent = is_soloed_out || snapshot.values.of(&MUTE, source) > 0.5;
    theme::source_colour(source).lerp_to_gamma(theme::BACKGROUND, if is_silent { 0.65 } else { 0.0 })
}

/// Draws one source, and says whether the user has picked it.
pub(super) fn show_own(
    ui: &Ui,
    canvas: &Canvas,
    snapshot: &Snapshot,
    edits: &mut Edits,
    source: usize,
    at: Point,
) -> bool {
    let is_crowded = snapshot.sources() > CROWD;
    let is_selected = source == snapshot.selected;
    let radius = if is_crowded { 9.0 } else { 12.0 };
    let colour = colour(snapshot, source);
    let name = format!("Source {}", source + 1);
    let settings_at =
        |at| snapshot.product.settings_at(&snapshot.values, source, at, snapshot.playing.reach());
    let (centre, response) = Handle { name, at, radius }.interact(ui, canvas, edits, source, settings_at);

    if snapshot.is_stereo_source() {
        draw_halves(canvas, snapshot, at, colour);
    }
    if is_selected || response.hovered() {
        let outline = Stroke::new(1.0, if response.has_focus() { Color32::WHITE } else { colour });
        canvas.painter.circle(centre, radius + 4.0, colour.gamma_multiply(0.2), outline);
    }
    canvas.painter.circle(centre, radius, colour, Stroke::new(1.0, theme::BACKGROUND));
    canvas.text(centre, Align2::CENTER_CENTER, source + 1, radius + 1.0, Color32::BLACK);
    draw_mark(canvas, centre, radius, switch_mark(&snapshot.values, source));
    let track_name = (snapshot.sources() == 1).then_some(snapshot.track.as_str());
    if let Some(name) = snapshot.settings.name(source).or(track_name)
        && (is_selected || !is_crowded)
    {
        let gap = if snapshot.is_stereo_source() { LEAST_HALF_DISTANCE + 12.0 } else { radius + 8.0 };
        draw_name(canvas, centre, gap, name, colour);
    }
    response.clicked() || response.drag_started() || response.gained_focus()
}

/// The two halves of a stereo track, and the arc between them.
fn draw_halves(canvas: &Canvas, snapshot: &Snapshot, at: Point, colour: Color32) {
    let pivot = snapshot.product.pivot(&snapshot.values);
    let outward = at - pivot;
    let turned = |share: f64| {
        let azimuth = bearing(&outward) + share * snapshot.values.get(&WIDTH);
        canvas.at(&(pivot + direction(azimuth, 0.0).xy() * outward.norm()))
    };
    let arc = (-16..=16).map(|step| turned(f64::from(step) / 32.0)).collect();
    canvas.painter.line(arc, Stroke::new(3.0, colour.gamma_multiply(0.4)));
    for (share, side) in [(0.5, "L"), (-0.5, "R")] {
        let leftward = on_screen(&direction(bearing(&outward) + 90.0, 0.0).xy());
        let beside = canvas.at(&at) + leftward * LEAST_HALF_DISTANCE * (2.0 * share) as f32;
        let is_covered = turned(share).distance(canvas.at(&at)) < LEAST_HALF_DISTANCE;
        let place = if is_covered { beside } else { turned(share) };
        canvas.painter.circle(place, 7.5, theme::BACKGROUND, Stroke::new(1.5, colour));
        canvas.text(place, Align2::CENTER_CENTER, side, 10.0, colour);
    }
}

/// The name stands to the right, unless the plan ends there.
fn draw_name(canvas: &Canvas, centre: Pos2, gap: f32, name: &str, colour: Color32) {
    let name = shortened(name, 24);
    if centre.x > canvas.rect.right() - 110.0 {
        canvas.text(centre - vec2(gap, 0.0), Align2::RIGHT_CENTER, name, 12.0, colour);
    } else {
        canvas.text(centre + vec2(gap, 0.0), Align2::LEFT_CENTER, name, 12.0, colour);
    }
}
