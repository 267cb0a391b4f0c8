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

/// Where the user wants a handle.
pub(super) enum Wish {
    At(Point),
    Reset,
}

pub(super) struct Handle {
    /// It is unique on the plan.
    pub(super) name: String,
    pub(super) at: Point,
    /// In points.
    pub(super) radius: f32,
}

impl Handle {
    /// Takes the user's input, and says where to draw it. One that is out of view stays at the edge. `grab` is where
    /// a drag has got to.
    pub(super) fn track(
        &self,
        ui: &Ui,
        canvas: &Canvas,
        grab: &mut [f64; 2],
    ) -> (Pos2, Response, Option<Wish>) {
        let centre = canvas.rect.shrink(self.radius).clamp(canvas.at(&self.at));
        let rect = Rect::from_center_size(centre, Vec2::splat(2.0 * self.radius + 4.0));
        let id: Id = ui.scope_id().with(&self.name);
        let response = ui.interact(rect, id, Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &self.name));
        if response.drag_started() {
            *grab = (canvas.centre + canvas.metres(centre - canvas.rect.center())).into();
        }
        let keys = key_step(ui, &response);
        let wish = if response.dragged() {
            let dragged_to = Point::from(*grab) + canvas.metres(drag_step(ui, &response));
            *grab = dragged_to.into();
            Some(Wish::At(dragged_to))
        } else if wants_reset(ui, &response) {
            Some(Wish::Reset)
        } else {
            (keys != Vec2::ZERO).then(|| Wish::At(self.at + canvas.metres(keys * NUDGE)))
        };
        (centre, response.on_hover_cursor(CursorIcon::Grab), wish)
    }

    /// As [`Self::track`], for a handle that sets a source's parameters, or global ones.
    pub(super) fn interact(
        &self,
        ui: &Ui,
        canvas: &Canvas,
        edits: &mut Edits,
        source: usize,
        settings_at: impl Fn(Point) -> Settings,
    ) -> (Pos2, Response) {
        let (centre, response, wish) = self.track(ui, canvas, &mut edits.grab);
        let settings = match wish {
            Some(Wish::At(point)) => settings_at(point),
            Some(Wish::Reset) => {
                settings_at(self.at).into_iter().map(|(spec, _)| (spec, spec.default)).collect()
            }
            None => Settings::new(),
        };
        for (spec, value) in settings {
            edits.drag(spec, source, value);
        }
        (centre, response)
    }
}
