//! The plan view, with sources and a listener to drag.

use egui::{
    Align2, Color32, CursorIcon, Pos2, Rect, Response, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, vec2,
};
use panoply_analysis::field::bearing;
use panoply_dsp::geometry::direction;
use panoply_dsp::wfs::Point;
use panoply_engine::params::common::{AZIMUTH, LISTENER_X, LISTENER_Y, MUTE, SOLO, WIDTH, YAW};
use panoply_engine::products::{RIM, cap, wfs};
use panoply_engine::{Product, Spec};

use super::canvas::{Canvas, bounds, heading};
use crate::edits::Edits;
use crate::looks::{Look, Scene};
use crate::theme;
use crate::widgets::{drag_step, key_step, wants_reset};

#[derive(Default)]
pub struct Plan {
    /// What is on show. It only grows, so that it stands still while sources move.
    view: Option<[Point; 2]>,
    /// The layout's reach when the view was fitted.
    reach: f64,
    /// The user's zoom, which stops the view from following.
    zoom: Option<f32>,
}

/// A thing to drag. `place` gives the two parameters' values for a point of the room.
struct Handle<'a> {
    name: String,
    at: Point,
    radius: f32,
    specs: [&'static Spec; 2],
    source: usize,
    place: &'a dyn Fn(Point) -> [f64; 2],
}

impl Handle<'_> {
    /// One that is out of view stays at the edge.
    fn show(&self, ui: &Ui, canvas: &Canvas, edits: &mut Edits) -> (Pos2, Response) {
        let at = canvas.rect.shrink(self.radius).clamp(canvas.at(&self.at));
        let response = ui.interact(
            Rect::from_center_size(at, Vec2::splat(2.0 * self.radius + 4.0)),
            ui.scope_id().with((self.specs[0].id, self.source)),
            Sense::click_and_drag(),
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &self.name));
        if response.drag_started() {
            edits.grab = (canvas.centre + canvas.metres(at - canvas.rect.center())).into();
        }
        let (keys, reset) = (key_step(ui, &response), wants_reset(ui, &response));
        let values = if response.dragged() {
            edits.grab = (Point::from(edits.grab) + canvas.metres(drag_step(ui, &response))).into();
            Some((self.place)(edits.grab.into()))
        } else if reset {
            Some(self.specs.map(|spec| spec.default))
        } else {
            (keys != Vec2::ZERO).then(|| (self.place)(self.at + canvas.metres(keys * 5.0)))
        };
        self.specs
            .into_iter()
            .zip(values.into_iter().flatten())
            .for_each(|(spec, value)| edits.drag(spec, self.source, value));
        (at, response.on_hover_cursor(CursorIcon::Grab))
    }
}

impl Plan {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        scene: &Scene,
        look: &mut dyn Look,
        edits: &mut Edits,
        selected: &mut usize,
    ) {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::click());
        let (reach, count) = (scene.playing.reach(), scene.product.sources(&scene.values));
        let places: Vec<Point> =
            (0..count).map(|source| scene.product.position(&scene.values, source, reach)).collect();
        if std::mem::replace(&mut self.reach, reach) != reach || response.double_clicked() {
            (self.view, self.zoom) = (None, None);
        }
        if self.view.is_none() || !(ui.input(|input| input.pointer.any_down()) || self.zoom.is_some()) {
            let round = if scene.product == Product::Wfs {
                0.6
            } else if count > 0 {
                RIM
            } else {
                1.0
            } * reach;
            let speakers = scene.playing.speakers().iter().map(|speaker| speaker.position.xy());
            // Room is left behind an array, to drag sources into.
            let behind = speakers
                .clone()
                .filter(|_| scene.product == Product::Wfs)
                .map(|at| at + at.normalize().map(|axis| if axis.is_nan() { 0.0 } else { axis }) * 1.2);
            let others = places
                .iter()
                .copied()
                .chain([Point::repeat(round), Point::repeat(-round)])
                .chain(self.view.into_iter().flatten());
            self.view = Some(bounds(speakers.chain(behind).chain(others)));
        }
        let scroll =
            if response.contains_pointer() { ui.input(|input| input.smooth_scroll_delta.y) } else { 0.0 };
        if scroll != 0.0 {
            self.zoom = Some((self.zoom.unwrap_or(1.0) * (scroll / 400.0).exp()).clamp(0.05, 20.0));
        }
        let mut canvas = Canvas::fitting(painter, self.view.unwrap_or_default(), 38.0);
        canvas.scale *= self.zoom.unwrap_or(1.0);
        look.backdrop(&canvas, scene);
        canvas.grid();
        let corner = canvas.text(
            canvas.rect.right_bottom() - vec2(12.0, 10.0),
            Align2::RIGHT_BOTTOM,
            "How to",
            11.0,
            theme::LABEL,
        );
        ui.interact(corner.expand(6.0), ui.scope_id().with("help"), Sense::hover()).on_hover_text(
            "Drag a source or the head, and the head's dot to turn it. Shift drags finely, the arrow keys nudge, and a double click \
             or Home resets. The wheel zooms, and a double click on the floor fits the view.",
        );
        speakers(ui, &canvas, scene, &*look, selected);
        peers(&canvas, scene);
        listener(ui, &canvas, scene, edits);
        // The selected source goes on top.
        for source in (0..count)
            .filter(|&source| source != scene.selected)
            .chain((scene.selected < count).then_some(scene.selected))
        {
            if self::source(ui, &canvas, scene, edits, source, places[source]) {
                *selected = source;
            }
        }
    }
}

fn speakers(ui: &Ui, canvas: &Canvas, scene: &Scene, look: &dyn Look, selected: &mut usize) {
    let first =
        wfs::slice(&scene.values, &scene.playing).start * usize::from(scene.playing == scene.setup.layout);
    canvas.speakers(&scene.playing, |speaker| {
        let peak = speaker
            .channel
            .checked_sub(first)
            .and_then(|channel| scene.meters.get(channel))
            .map_or(0.0, |meter| meter[0]);
        (peak, look.outline(speaker.channel, scene).unwrap_or(theme::FAINT))
    });
    let size = Vec2::splat(2.0 * canvas.speaker_size(&scene.playing) + 4.0);
    for speaker in scene.playing.speakers().iter().filter(|_| scene.product == Product::Monitor) {
        let response = ui.interact(
            Rect::from_center_size(canvas.speaker_at(&scene.playing, speaker), size),
            ui.scope_id().with(speaker.channel),
            Sense::click(),
        );
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Button, true, format!("Loudspeaker {}", speaker.channel + 1))
        });
        if response.on_hover_cursor(CursorIcon::PointingHand).clicked() {
            *selected = speaker.channel;
        }
    }
}

/// The other tracks' sources, which are only looked at.
fn peers(canvas: &Canvas, scene: &Scene) {
    for peer in &scene.peers {
        for (index, source) in peer.sources.iter().enumerate() {
            let at = canvas.rect.shrink(6.0).clamp(canvas.at(&Point::new(source.1.into(), source.2.into())));
            canvas.painter.circle_stroke(at, 5.0, Stroke::new(1.2, theme::LABEL));
            if index == 0 || !source.0.is_empty() {
                canvas.text(
                    at + vec2(0.0, 7.0),
                    Align2::CENTER_TOP,
                    format!("{} {}", peer.title(), source.0).trim_end(),
                    10.0,
                    theme::LABEL,
                );
            }
        }
    }
}

fn listener(ui: &Ui, canvas: &Canvas, scene: &Scene, edits: &mut Edits) {
    let specs = if scene.product == Product::Wfs {
        [&wfs::REFERENCE_X, &wfs::REFERENCE_Y]
    } else {
        [&LISTENER_X, &LISTENER_Y]
    };
    let (position, ahead) =
        (Point::from(specs.map(|spec| scene.values.get(spec))), direction(scene.values.get(&YAW), 0.0).xy());
    let has = |spec: &Spec| scene.values.table().index(spec, 0).is_some();
    let mut active = false;
    if has(specs[0]) {
        let (_, response) = Handle {
            name: "Listener".to_owned(),
            at: position,
            radius: 14.0,
            specs,
            source: 0,
            place: &Into::into,
        }
        .show(ui, canvas, edits);
        active = response.hovered() || response.has_focus();
    }
    if has(&YAW) {
        let (at, place) =
            (position + ahead * f64::from(38.0 / canvas.scale), |at: Point| [bearing(&(at - position)); 2]);
        let (at, response) = Handle {
            name: "Turn the head".to_owned(),
            at,
            radius: 7.0,
            specs: [&YAW; 2],
            source: 0,
            place: &place,
        }
        .show(ui, canvas, edits);
        canvas.dashes(&[canvas.at(&position), at], theme::FAINT);
        canvas.painter.circle_filled(
            at,
            if response.hovered() || response.has_focus() { 6.5 } else { 5.0 },
            theme::ACCENT,
        );
    }
    canvas.head(canvas.at(&position), heading(&ahead), if active { theme::TEXT } else { theme::LABEL });
}

/// Says whether the user has picked it.
fn source(ui: &Ui, canvas: &Canvas, scene: &Scene, edits: &mut Edits, source: usize, at: Point) -> bool {
    let (values, reach, count) =
        (&scene.values, scene.playing.reach().max(0.5), scene.product.sources(&scene.values));
    let place = |at: Point| match scene.product {
        Product::Wfs => at.into(),
        // Beyond the loudspeakers an image is far.
        _ => [bearing(&at), if at.norm() < reach { at.norm() } else { cap::DISTANCE.max }],
    };
    let specs = match (scene.product, wfs::virtual_speakers(values)) {
        (Product::Wfs, None) => [&wfs::X, &wfs::Y],
        // WFS has neither of these, so virtual loudspeakers stay where they are.
        _ => [&AZIMUTH, &cap::DISTANCE],
    };
    let (is_selected, radius) = (source == scene.selected, if count > 24 { 9.0 } else { 12.0 });
    let (centre, response) =
        Handle { name: format!("Source {}", source + 1), at, radius, specs, source, place: &place }
            .show(ui, canvas, edits);
    let silent = values.of(&MUTE, source) > 0.5
        || (values.of(&SOLO, source) < 0.5 && (0..count).any(|other| values.of(&SOLO, other) > 0.5));
    let colour =
        theme::source_colour(source).lerp_to_gamma(theme::BACKGROUND, if silent { 0.65 } else { 0.0 });
    if count == 1 && scene.config.inputs > 1 && values.get(&WIDTH) > 0.0 {
        let pivot = wfs::synthesis(values).reference;
        let turned = |share: f64| {
            canvas.at(&(pivot
                + direction(bearing(&(at - pivot)) + share * values.get(&WIDTH), 0.0).xy()
                    * (at - pivot).norm()))
        };
        canvas.painter.line(
            (-16..=16).map(|n| turned(f64::from(n) / 32.0)).collect(),
            Stroke::new(3.0, colour.gamma_multiply(0.4)),
        );
        for (share, side) in [(0.5, "L"), (-0.5, "R")] {
            canvas.painter.circle(turned(share), 8.0, theme::BACKGROUND, Stroke::new(1.5, colour));
            canvas.text(turned(share), Align2::CENTER_CENTER, side, 10.0, colour);
        }
    }
    if is_selected || response.hovered() {
        canvas.painter.circle(
            centre,
            radius + 4.0,
            colour.gamma_multiply(0.2),
            Stroke::new(1.0, if response.has_focus() { Color32::WHITE } else { colour }),
        );
    }
    canvas.painter.circle(centre, radius, colour, Stroke::new(1.0, theme::BACKGROUND));
    canvas.text(centre, Align2::CENTER_CENTER, source + 1, radius + 1.0, Color32::BLACK);
    let track = (count == 1).then_some(scene.track.as_str());
    if let Some(name) = scene.settings.name(source).or(track).filter(|_| count <= 24 || is_selected) {
        let (side, align) = if centre.x > canvas.rect.right() - 110.0 {
            (-1.0, Align2::RIGHT_CENTER)
        } else {
            (1.0, Align2::LEFT_CENTER)
        };
        canvas.text(
            centre + vec2(side * (radius + 8.0), 0.0),
            align,
            name.chars().take(24).collect::<String>(),
            12.0,
            colour,
        );
    }
    response.clicked() || response.drag_started() || response.gained_focus()
}
