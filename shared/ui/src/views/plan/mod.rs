//! The plan view, with sources and a listener to drag.

mod handle;
mod linked;
mod path;
pub(crate) mod side;
mod sources;

use egui::{Align2, Button, CursorIcon, Rect, Role, Sense, Ui, Vec2, WidgetInfo, vec2};
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::direction;
use panoply_dsp::layout::Speaker;
use panoply_dsp::wfs::Point;
use panoply_engine::params::common::YAW;
use panoply_engine::products::{Placement, RIM};
use panoply_remote::LinkedTrack;

use super::canvas::{Canvas, SpeakerStyle, bounds, on_screen};
use crate::edits::Edits;
use crate::widgets::focus_ring;
use crate::{ProductEditor, Snapshot, theme};
use handle::Handle;
pub(crate) use sources::switch_mark;

/// Where sources have coordinates, this much is shown behind each loudspeaker, to drag them into.
const BEHIND_METRES: f64 = 1.2;
/// So many points of scrolling zoom by a factor of e.
const SCROLL_A_NEPER: f32 = 400.0;
/// A button zooms as much as this many points of scrolling.
const ZOOM_STEP: f32 = 100.0;
/// The dot that turns the head is this many points in front of it.
const YAW_HANDLE_DISTANCE: f32 = 38.0;

#[derive(Default)]
pub(crate) struct Plan {
    /// What is on show. It only grows, so that it stands still while sources move.
    view: Option<[Point; 2]>,
    /// The layout's reach when the view was fitted.
    reach: f64,
    /// The user's zoom, which stops the view from following.
    zoom: Option<f32>,
}

impl Plan {
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        tracks: &[LinkedTrack],
        product: &mut dyn ProductEditor,
        edits: &mut Edits,
        selected: &mut usize,
    ) {
        let (floor, painter) = ui.allocate_painter(ui.available_size(), Sense::CLICK);
        let reach = snapshot.playing.reach();
        let places: Vec<Point> = (0..snapshot.sources())
            .map(|source| snapshot.product.position(&snapshot.values, source, reach))
            .collect();
        if reach != self.reach || floor.double_clicked() {
            *self = Self { view: None, reach, zoom: None };
        }
        let is_held_still = self.zoom.is_some() || ui.input(|input| input.pointer.any_down());
        if self.view.is_none() || !is_held_still {
            let others = tracks.iter().flat_map(|track| &track.peer.sources).map(|source| source.position());
            self.grow_view(snapshot, &places.iter().copied().chain(others).collect::<Vec<_>>());
        }
        if floor.contains_pointer() {
            self.zoom_by(ui.input(|input| input.smooth_scroll_delta.y));
        }
        let mut canvas = Canvas::fitting(painter, self.view.unwrap_or_default(), 32.0);
        canvas.scale *= self.zoom.unwrap_or(1.0);

        product.backdrop(&canvas, snapshot);
        canvas.grid();
        show_help(ui, &canvas);
        canvas.speakers(&snapshot.playing, speaker_style(snapshot, &*product));
        if snapshot.selects_channels() {
            select_speakers(ui, &canvas, snapshot, selected);
        }
        path::draw(&canvas, snapshot, edits.instance.meters.motion_cycles());
        linked::show(ui, &canvas, tracks, edits);
        show_listener(ui, &canvas, snapshot, edits);
        let mut bottom_to_top: Vec<usize> = (0..places.len()).collect();
        bottom_to_top.sort_by_key(|&source| source == snapshot.selected);
        for source in bottom_to_top {
            if sources::show_own(ui, &canvas, snapshot, edits, source, places[source]) {
                *selected = source;
            }
        }
        self.zoom_buttons(ui, canvas.rect);
    }

    fn zoom_buttons(&mut self, ui: &mut Ui, plan: Rect) {
        let buttons = [
            ("Zoom out", "−", Some(-ZOOM_STEP)),
            ("Zoom in", "+", Some(ZOOM_STEP)),
            ("Fit the view", "Fit", None),
        ];
        let mut corner = plan.right_bottom() - vec2(96.0, 28.0);
        for (name, symbol, scroll) in buttons {
            let rect = Rect::from_min_size(corner, vec2(if scroll.is_some() { 26.0 } else { 34.0 }, 20.0));
            corner.x = rect.right() + 2.0;
            let button = ui.place(rect, Button::new(symbol).frame_when_inactive(false));
            button.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
            match scroll {
                _ if !button.on_hover_text(name).clicked() => {}
                Some(scroll) => self.zoom_by(scroll),
                None => *self = Self::default(),
            }
        }
    }

    /// Takes in the loudspeakers, the sources, and the places that sources are likely to be dragged to.
    fn grow_view(&mut self, snapshot: &Snapshot, sources: &[Point]) {
        let speakers: Vec<Point> =
            snapshot.playing.speakers().iter().map(|speaker| speaker.position.xy()).collect();
        let mut points = [&speakers, sources].concat();
        let share_of_reach = match snapshot.product.placement() {
            Placement::Coordinates(_) => {
                let behind = |at: &Point| at + at.try_normalize(0.0).unwrap_or_default() * BEHIND_METRES;
                points.extend(speakers.iter().map(behind));
                0.6
            }
            Placement::Direction { .. } => RIM,
            _ => 1.0,
        };
        let all_round = Point::repeat(share_of_reach * self.reach);
        points.extend([all_round, -all_round]);
        if let Some(corners) = self.view {
            points.extend(corners);
        }
        self.view = Some(bounds(points.into_iter()));
    }

    fn zoom_by(&mut self, scroll: f32) {
        if scroll != 0.0 {
            let zoom = self.zoom.unwrap_or(1.0) * (scroll / SCROLL_A_NEPER).exp();
            self.zoom = Some(zoom.clamp(0.05, 20.0));
        }
    }
}

fn show_help(ui: &Ui, canvas: &Canvas) {
    let legend = "Plan: front is up.";
    let label =
        canvas.text(canvas.rect.left_top() + vec2(8.0, 6.0), Align2::LEFT_TOP, legend, 10.5, theme::LABEL);
    let response = ui.interact(label, ui.scope_id().with("help"), Sense::focusable_noninteractive());
    response.widget_info(|| WidgetInfo::labeled(Role::Label, true, legend));
    focus_ring(ui, &response, label);
    let help = "Drag a source or the head, and the head's dot to turn it. Shift drags finely, the arrow keys nudge, \
                and a double click or Home resets. The wheel zooms, and a double click on the floor fits the view.";
    if response.has_focus() {
        response.show_tooltip_text(help);
    } else {
        response.on_hover_text(help);
    }
}

fn speaker_style(snapshot: &Snapshot, product: &dyn ProductEditor) -> impl Fn(&Speaker) -> SpeakerStyle {
    // A layout that stands in for another is played whole.
    let is_stand_in = snapshot.playing != snapshot.setup.layout;
    let first_channel =
        if is_stand_in { 0 } else { snapshot.product.first_channel(&snapshot.values, &snapshot.playing) };
    move |speaker| SpeakerStyle {
        peak: speaker.channel.checked_sub(first_channel).map_or(0.0, |output| snapshot.peak(output)),
        outline: product.outline(speaker.channel, snapshot).unwrap_or(theme::FAINT),
    }
}

fn select_speakers(ui: &Ui, canvas: &Canvas, snapshot: &Snapshot, selected: &mut usize) {
    let size = Vec2::splat(2.0 * canvas.speaker_size(&snapshot.playing) + 4.0);
    for speaker in snapshot.playing.speakers() {
        let rect = Rect::from_center_size(canvas.speaker_at(&snapshot.playing, speaker), size);
        let response = ui.interact(rect, ui.scope_id().with(speaker.channel), Sense::click());
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Button, true, format!("Loudspeaker {}", speaker.channel + 1))
        });
        focus_ring(ui, &response, rect);
        sources::draw_mark(
            canvas,
            rect.center(),
            size.x / 2.0,
            switch_mark(&snapshot.values, speaker.channel),
        );
        if response.on_hover_cursor(CursorIcon::PointingHand).clicked() {
            *selected = speaker.channel;
        }
    }
}

fn listener_position(snapshot: &Snapshot) -> Point {
    match snapshot.product.listener_parameters(&snapshot.values) {
        Some([x, y]) => Point::new(snapshot.values.get(x), snapshot.values.get(y)),
        None => Point::zeros(),
    }
}

fn show_listener(ui: &Ui, canvas: &Canvas, snapshot: &Snapshot, edits: &mut Edits) {
    let position = listener_position(snapshot);
    let can_turn = snapshot.product.follows_head(snapshot.product.listen(&snapshot.values));
    let ahead = if can_turn { direction(snapshot.values.get(&YAW), 0.0).xy() } else { Point::x() };
    let mut is_active = false;
    if let Some([x, y]) = snapshot.product.listener_parameters(&snapshot.values) {
        let handle = Handle { name: "Listener".to_owned(), at: position, radius: 14.0 };
        let (_, response) = handle.interact(ui, canvas, edits, 0, |at| vec![(x, at.x), (y, at.y)]);
        focus_ring(ui, &response, response.rect);
        is_active = response.hovered() || response.has_focus();
    }
    if can_turn {
        let handle = Handle {
            name: "Turn the head".to_owned(),
            at: position + ahead * f64::from(YAW_HANDLE_DISTANCE / canvas.scale),
            radius: 7.0,
        };
        let (dot, response) =
            handle.interact(ui, canvas, edits, 0, |at| vec![(&YAW, bearing(&(at - position)))]);
        focus_ring(ui, &response, response.rect);
        canvas.dashes(&[canvas.at(&position), dot], theme::FAINT);
        let radius = if response.hovered() || response.has_focus() { 6.5 } else { 5.0 };
        canvas.painter.circle_filled(dot, radius, theme::ACCENT);
    }
    canvas.head(canvas.at(&position), on_screen(&ahead), if is_active { theme::TEXT } else { theme::LABEL });
}
