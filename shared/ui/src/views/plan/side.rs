//! The room from its right side, with the front to the right, in which sources are dragged up and down.

use egui::{Align2, Color32, Sense, Stroke, Ui, vec2};
use panoply_dsp::geometry::{Vec3, direction};
use panoply_dsp::wfs::Point;
use panoply_engine::products::{Placement, RIM};

use super::handle::{Handle, Settings};
use super::{sources, speaker_style};
use crate::edits::Edits;
use crate::views::canvas::{Canvas, bounds};
use crate::{ProductEditor, Snapshot, theme};

/// Loudspeakers whose heights differ by more than this, in metres, are worth a side view.
const LEAST_HEIGHT_METRES: f64 = 0.25;
/// Sizes, in points.
const SOURCE_RADIUS: f32 = 8.0;
const SPEAKER_RADIUS: f32 = 4.5;
const HEAD_RADIUS: f32 = 8.0;

/// A place in the room, as the point that a [`Canvas`] draws so many metres up and to the right.
fn sideways(place: &Vec3) -> Point {
    Point::new(place.z, -place.x)
}

/// A source that has a direction stands as far from the listener as on the plan.
fn place_of(snapshot: &Snapshot, source: usize) -> Vec3 {
    let values = &snapshot.values;
    let on_plan = snapshot.product.position(values, source, snapshot.playing.reach());
    match snapshot.product.placement() {
        Placement::Coordinates([_, _, z]) => on_plan.push(values.of(z, source)),
        Placement::Direction { azimuth, elevation: Some(elevation), .. } => {
            direction(values.of(azimuth, source), values.of(elevation, source)) * on_plan.norm()
        }
        _ => on_plan.push(0.0),
    }
}

/// Whether the layout or a source has height.
pub(crate) fn is_needed(snapshot: &Snapshot) -> bool {
    let heights = snapshot.playing.mains().map(|speaker| speaker.position.z);
    let span = heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min);
    let is_raised = |source: usize| place_of(snapshot, source).z != 0.0;
    span > LEAST_HEIGHT_METRES || (0..snapshot.sources()).any(is_raised)
}

/// The parameters that put a source at a point. One that has a direction keeps its azimuth.
fn settings_at(snapshot: &Snapshot, distance: f64, at: Point) -> Settings {
    let [height, backward] = at.into();
    match snapshot.product.placement() {
        _ if !snapshot.product.sources_can_move(&snapshot.values) => Settings::new(),
        Placement::Coordinates([x, _, z]) => vec![(x, -backward), (z, height)],
        Placement::Direction { elevation: Some(elevation), .. } => {
            vec![(elevation, (height / distance.max(1e-3)).clamp(-1.0, 1.0).asin().to_degrees())]
        }
        _ => Settings::new(),
    }
}

/// It takes in the loudspeakers and every place that a source can be dragged to, so it stands still in a drag.
fn view(snapshot: &Snapshot) -> [Point; 2] {
    let speakers = snapshot.playing.speakers().iter().map(|speaker| sideways(&speaker.position));
    let reach = RIM * snapshot.playing.reach();
    bounds(speakers.chain([Point::repeat(reach), Point::repeat(-reach)]))
}

pub(crate) fn show(
    ui: &mut Ui,
    snapshot: &Snapshot,
    product: &dyn ProductEditor,
    edits: &mut Edits,
    selected: &mut usize,
) {
    let (_, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
    let canvas = Canvas::fitting(painter, view(snapshot), 14.0);
    canvas.grid();
    canvas.text(canvas.rect.left_top() + vec2(8.0, 6.0), Align2::LEFT_TOP, "Side view", 11.0, theme::LABEL);
    canvas.text(
        canvas.rect.right_top() + vec2(-8.0, 6.0),
        Align2::RIGHT_TOP,
        "Front is right.",
        10.5,
        theme::LABEL,
    );
    let origin = canvas.at(&Point::zeros());
    canvas.painter.circle(
        origin + vec2(HEAD_RADIUS, 0.0),
        2.5,
        theme::CONTROL,
        Stroke::new(1.2, theme::LABEL),
    );
    canvas.painter.circle(origin, HEAD_RADIUS, theme::CONTROL, Stroke::new(1.2, theme::LABEL));

    // Of two that stand one behind the other, the louder is seen.
    let style = speaker_style(snapshot, product);
    let mut speakers: Vec<_> = snapshot.playing.mains().map(|speaker| (speaker, style(speaker))).collect();
    speakers.sort_by(|(_, a), (_, b)| a.peak.total_cmp(&b.peak));
    for (speaker, style) in speakers {
        let at = canvas.at(&sideways(&speaker.position));
        canvas.painter.circle(at, SPEAKER_RADIUS, style.fill(), Stroke::new(1.0, style.outline));
    }

    let mut bottom_to_top: Vec<usize> = (0..snapshot.sources()).collect();
    bottom_to_top.sort_by_key(|&source| source == snapshot.selected);
    for source in bottom_to_top {
        if show_source(ui, &canvas, snapshot, edits, source) {
            *selected = source;
        }
    }
}

/// Draws one source, and says whether the user has picked it.
fn show_source(ui: &Ui, canvas: &Canvas, snapshot: &Snapshot, edits: &mut Edits, source: usize) -> bool {
    let place = place_of(snapshot, source);
    let handle = Handle {
        name: format!("Height of source {}", source + 1),
        at: sideways(&place),
        radius: SOURCE_RADIUS,
    };
    let (centre, response) =
        handle.interact(ui, canvas, edits, source, |at| settings_at(snapshot, place.norm(), at));
    let colour = sources::colour(snapshot, source);
    if source == snapshot.selected || response.hovered() {
        canvas.painter.circle(
            centre,
            SOURCE_RADIUS + 3.0,
            colour.gamma_multiply(0.2),
            Stroke::new(1.0, colour),
        );
    }
    canvas.painter.circle(centre, SOURCE_RADIUS, colour, Stroke::new(1.0, theme::BACKGROUND));
    canvas.text(centre, Align2::CENTER_CENTER, source + 1, SOURCE_RADIUS + 2.0, Color32::BLACK);
    response.clicked() || response.drag_started() || response.gained_focus()
}
