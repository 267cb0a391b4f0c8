//! The sources of the link's other tracks on the plan. They are squares, where this track's are discs.

use egui::{Align2, Rect, Stroke, StrokeKind, Ui, Vec2, vec2};
use panoply_remote::{LinkedTrack, SourceSwitch};

use super::handle::{Handle, Wish};
use super::sources::{draw_mark, mark};
use crate::edits::Edits;
use crate::history::{Changed, Request};
use crate::views::canvas::Canvas;
use crate::widgets::{focus_ring, shortened};
use crate::{mix, theme};

/// Half the side of a square, in points.
const RADIUS: f32 = 6.5;
/// Of more sources than this, only each track's first is named until the pointer comes.
const CROWD: usize = 24;
/// While a source is held, its owner is told so this often, in seconds.
const HOLD_SECONDS: f32 = 0.05;

pub(super) fn show(ui: &Ui, canvas: &Canvas, tracks: &[LinkedTrack], edits: &mut Edits) {
    let is_crowded = tracks.iter().map(|track| track.peer.sources.len()).sum::<usize>() > CROWD;
    for track in tracks {
        for source in 0..track.peer.sources.len() {
            show_source(ui, canvas, track, source, source == 0 || !is_crowded, edits);
        }
    }
}

fn show_source(
    ui: &Ui,
    canvas: &Canvas,
    track: &LinkedTrack,
    source: usize,
    is_named: bool,
    edits: &mut Edits,
) {
    let title = mix::source_title(track, source);
    let at = track.peer.sources[source].position();
    let handle =
        Handle { name: format!("{title} (object {})", track.peer.first_object + source), at, radius: RADIUS };
    let (mut centre, response, wish) = handle.track(ui, canvas, &mut edits.grab);
    if let Some(Wish::At(to)) = wish.filter(|_| track.can_move()) {
        let request = |to| Request::Move { member: track.member, source, to };
        edits.request(Changed { before: request(at), after: request(to) });
        // It stays under the pointer while the request is on its way.
        centre = canvas.rect.shrink(RADIUS).clamp(canvas.at(&to));
        ui.ctx().request_repaint_after_secs(HOLD_SECONDS);
    }

    let colour = mix::colour(track);
    let is_muted = track.is_on(SourceSwitch::Mute, source);
    let square = Rect::from_center_size(centre, Vec2::splat(2.0 * RADIUS));
    let fill = if is_muted { theme::BACKGROUND } else { colour.gamma_multiply(0.6) };
    canvas.painter.rect(square, 2.0, fill, Stroke::new(1.2, colour), StrokeKind::Inside);
    focus_ring(ui, &response, square);
    draw_mark(canvas, centre, RADIUS + 3.0, mark(is_muted, track.is_on(SourceSwitch::Solo, source)));
    if is_named || response.hovered() || response.has_focus() {
        let name = shortened(&title, 24);
        let half_width = 3.0 * name.chars().count() as f32;
        let under = canvas.rect.shrink2(vec2(half_width, 12.0)).clamp(centre + vec2(0.0, RADIUS + 2.0));
        canvas.text(under, Align2::CENTER_TOP, name, 11.0, colour);
    }
}
