//! A thing on the plan that is dragged, nudged and reset.

use egui::{CursorIcon, Id, Pos2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo};
use panoply_dsp::wfs::Point;
use panoply_engine::Spec;

use crate::edits::Edits;
use crate::views::canvas::Canvas;
use crate::widgets::{drag_step, key_step, wants_reset};

/// How far an arrow key moves a handle, in points.
const NUDGE: f32 = 5.0;

/// The parameters that a handle sets, each with its value for a point of the room.
pub(super) type Settings = Vec<(&'static Spec, f64)>;

pub(super) struct Handle<'a> {
    /// It is unique on the plan.
    pub(super) name: String,
    pub(super) at: Point,
    /// In points.
    pub(super) radius: f32,
    pub(super) source: usize,
    pub(super) settings_at: &'a dyn Fn(Point) -> Settings,
}

impl Handle<'_> {
    /// Takes the user's input, and says where to draw it. One that is out of view stays at the edge.
    pub(super) fn interact(&self, ui: &Ui, canvas: &Canvas, edits: &mut Edits) -> (Pos2, Response) {
        let centre = canvas.rect.shrink(self.radius).clamp(canvas.at(&self.at));
        let rect = Rect::from_center_size(centre, Vec2::splat(2.0 * self.radius + 4.0));
        let id: Id = ui.scope_id().with(&self.name);
        let response = ui.interact(rect, id, Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &self.name));
        if response.drag_started() {
            edits.grab = (canvas.centre + canvas.metres(centre - canvas.rect.center())).into();
        }
        let keys = key_step(ui, &response);
        let settings = if response.dragged() {
            let dragged_to = Point::from(edits.grab) + canvas.metres(drag_step(ui, &response));
            edits.grab = dragged_to.into();
            (self.settings_at)(dragged_to)
        } else if wants_reset(ui, &response) {
            (self.settings_at)(self.at).into_iter().map(|(spec, _)| (spec, spec.default)).collect()
        } else if keys != Vec2::ZERO {
            (self.settings_at)(self.at + canvas.metres(keys * NUDGE))
        } else {
            Settings::new()
        };
        for (spec, value) in settings {
            edits.drag(spec, self.source, value);
        }
        (centre, response.on_hover_cursor(CursorIcon::Grab))
    }
}
