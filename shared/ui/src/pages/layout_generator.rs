//! Rings, lines and rectangles from a few numbers.

use egui::{DragValue, Grid, Ui};
use panoply_dsp::layout::{Layout, MAX_SPEAKERS};

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Ring,
    Line,
    Rectangle,
}

pub(super) struct LayoutGenerator {
    shape: Shape,
    /// Of a ring or a line, or across a rectangle.
    count: usize,
    count_along: usize,
    spacing_metres: f64,
    distance_metres: f64,
}

impl Default for LayoutGenerator {
    fn default() -> Self {
        Self { shape: Shape::Ring, count: 12, count_along: 12, spacing_metres: 0.125, distance_metres: 2.0 }
    }
}

fn row(ui: &mut Ui, name: &str, field: DragValue) {
    let label = ui.label(name);
    ui.add(field).labelled_by(label.id);
    ui.end_row();
}

fn count_field(count: &mut usize) -> DragValue<'_> {
    DragValue::new(count).range(1..=MAX_SPEAKERS).speed(0.1)
}

impl LayoutGenerator {
    /// The layout, once the user asks for it.
    pub(super) fn show(&mut self, ui: &mut Ui) -> Option<Result<Layout, String>> {
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.shape, Shape::Ring, "Ring");
            ui.selectable_value(&mut self.shape, Shape::Line, "Line");
            ui.selectable_value(&mut self.shape, Shape::Rectangle, "Rectangle");
        });
        Grid::new("generator").min_col_width(100.0).show(ui, |ui| self.fields(ui));
        ui.button("Generate").clicked().then(|| match self.shape {
            Shape::Ring => Layout::ring(self.count, self.distance_metres),
            Shape::Line => Layout::line(self.count, self.spacing_metres, self.distance_metres),
            Shape::Rectangle => Layout::rectangle(self.count, self.count_along, self.spacing_metres),
        })
    }

    fn fields(&mut self, ui: &mut Ui) {
        if self.shape == Shape::Rectangle {
            row(ui, "Across", count_field(&mut self.count));
            row(ui, "Along", count_field(&mut self.count_along));
        } else {
            row(ui, "Loudspeakers", count_field(&mut self.count));
        }
        if self.shape != Shape::Ring {
            row(
                ui,
                "Spacing",
                DragValue::new(&mut self.spacing_metres).range(0.02..=5.0).speed(0.002).suffix(" m"),
            );
        }
        if self.shape != Shape::Rectangle {
            row(
                ui,
                "Distance",
                DragValue::new(&mut self.distance_metres).range(0.3..=100.0).speed(0.02).suffix(" m"),
            );
        }
    }
}
