//! The two diagrams, one above the other. A click opens either over the whole window.

use egui::{Id, Modal, Response, Ui, Vec2, vec2};

use super::diagrams::{Picture, makita, pattern};
use crate::theme;

/// An enlarged diagram leaves this much of the window's height, in points.
const LARGE_MARGIN: f32 = 64.0;

#[derive(Clone, Copy)]
enum Diagram {
    Pattern,
    Makita,
}

#[derive(Default)]
pub(crate) struct Diagrams {
    enlarged: Option<Diagram>,
}

impl Diagrams {
    /// In points. The legends fit it.
    pub(crate) const LEAST_WIDTH: f32 = 214.0;

    /// `caption` says at what frequency the pattern holds.
    pub(crate) fn show(&mut self, ui: &mut Ui, picture: &Picture, caption: Option<&str>) {
        let draw = |ui: &mut Ui, diagram: Diagram, size: Vec2| -> Response {
            match diagram {
                Diagram::Pattern => pattern(ui, size, picture, caption),
                Diagram::Makita => makita(ui, size, picture),
            }
        };
        if let Some(diagram) = self.enlarged {
            let size = Vec2::splat(ui.ctx().content_rect().height() - LARGE_MARGIN);
            let modal =
                Modal::new(Id::unique("diagram")).frame(theme::panel(theme::PANEL, 8).corner_radius(8));
            let shown = modal.show(ui.ctx(), |ui| draw(ui, diagram, size).clicked());
            if shown.inner || shown.should_close() {
                self.enlarged = None;
            }
        }
        let size =
            vec2(ui.available_width(), (ui.available_height() - ui.spacing().item_spacing.y) / 2.0).floor();
        for diagram in [Diagram::Pattern, Diagram::Makita] {
            if draw(ui, diagram, size).clicked() {
                self.enlarged = Some(diagram);
            }
        }
    }
}
