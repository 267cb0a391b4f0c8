//! The sources on the plan: this instance's, which are dragged, and those of the others in its link.

use egui::{Align2, Color32, Pos2, Stroke, Ui, vec2};
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::direction;
use panoply_dsp::wfs::Point;
use panoply_engine::params::common::{MUTE, SOLO, WIDTH};
use panoply_engine::products::Placement;

use super::handle::{Handle, Settings};
use crate::edits::Edits;
use crate::views::canvas::Canvas;
use crate::widgets::shortened;
use crate::{Snapshot, theme};

/// More sources than this are drawn smaller, and only the selected one is named.
const CROWD: usize = 24;
/// A source is near for at least this far out, however small the layout is.
const MIN_REACH_METRES: f64 = 0.5;

/// The parameters that put a source at a point.
fn settings_at(snapshot: &Snapshot, at: Point) -> Settings {
    if !snapshot.product.sources_can_move(&snapshot.values) {
        return Settings::new();
    }
    match snapshot.product.placement() {
        Placement::Coordinates([x, y, _]) => vec![(x, at.x), (y, at.y)],
        Placement::Direction { azimuth, distance: None, .. } => vec![(azimuth, bearing(&at))],
        Placement::Direction { azimuth, distance: Some(distance), .. } => {
            // Beyond the loudspeakers an image is far.
            let is_near = at.norm() < snapshot.playing.reach().max(MIN_REACH_METRES);
            vec![(azimuth, bearing(&at)), (distance, if is_near { at.norm() } else { distance.max })]
        }
        _ => Settings::new(),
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
    let handle = Handle { name, at, radius, source, settings_at: &|at| settings_at(snapshot, at) };
    let (centre, response) = handle.interact(ui, canvas, edits);

    let is_stereo = snapshot.sources() == 1 && snapshot.config.inputs > 1;
    if is_stereo && snapshot.values.get(&WIDTH) > 0.0 {
        draw_width(canvas, snapshot, at, colour);
    }
    if is_selected || response.hovered() {
        let outline = Stroke::new(1.0, if response.has_focus() { Color32::WHITE } else { colour });
        canvas.painter.circle(centre, radius + 4.0, colour.gamma_multiply(0.2), outline);
    }
    canvas.painter.circle(centre, radius, colour, Stroke::new(1.0, theme::BACKGROUND));
    canvas.text(centre, Align2::CENTER_CENTER, source + 1, radius + 1.0, Color32::BLACK);
    let track_name = (snapshot.sources() == 1).then_some(snapshot.track.as_str());
    if let Some(name) = snapshot.settings.name(source).or(track_name)
        && (is_selected || !is_crowded)
    {
        draw_name(canvas, centre, radius + 8.0, name, colour);
    }
    response.clicked() || response.drag_started() || response.gained_focus()
}

/// The arc between the two halves of a stereo track.
fn draw_width(canvas: &Canvas, snapshot: &Snapshot, at: Point, colour: Color32) {
    let pivot = snapshot.product.intended_source(&snapshot.values, &snapshot.setup).listener;
    let outward = at - pivot;
    let turned = |share: f64| {
        let azimuth = bearing(&outward) + share * snapshot.values.get(&WIDTH);
        canvas.at(&(pivot + direction(azimuth, 0.0).xy() * outward.norm()))
    };
    let arc = (-16..=16).map(|step| turned(f64::from(step) / 32.0)).collect();
    canvas.painter.line(arc, Stroke::new(3.0, colour.gamma_multiply(0.4)));
    for (share, side) in [(0.5, "L"), (-0.5, "R")] {
        canvas.painter.circle(turned(share), 8.0, theme::BACKGROUND, Stroke::new(1.5, colour));
        canvas.text(turned(share), Align2::CENTER_CENTER, side, 10.0, colour);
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

/// The other tracks' sources, which are only looked at.
pub(super) fn draw_peers(canvas: &Canvas, snapshot: &Snapshot) {
    for peer in &snapshot.peers {
        for (index, source) in peer.sources.iter().enumerate() {
            let at = canvas.rect.shrink(6.0).clamp(canvas.at(&source.position()));
            canvas.painter.circle_stroke(at, 5.0, Stroke::new(1.2, theme::LABEL));
            if index == 0 || !source.name().is_empty() {
                let label = format!("{} {}", peer.title(), source.name());
                canvas.text(at + vec2(0.0, 7.0), Align2::CENTER_TOP, label.trim_end(), 10.0, theme::LABEL);
            }
        }
    }
}
