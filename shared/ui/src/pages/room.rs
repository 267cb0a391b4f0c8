//! The page that sets the room up: layout, responses and presets.

use egui::{CentralPanel, ComboBox, DragValue, Grid, Panel, ScrollArea, Sense, Ui, vec2};
use panoply_dsp::layout::{BUILT_IN, Layout, MAX_SPEAKERS};
use panoply_dsp::wfs::Point;
use panoply_engine::Values;
use panoply_engine::products::panambio::{PAIRS, REAR};

use super::table::Table;
use crate::browser::{Files, Purpose};
use crate::edits::Edits;
use crate::looks::Scene;
use crate::theme;
use crate::views::canvas::{Canvas, bounds};
use crate::widgets::{heading, note, parameter};

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Ring,
    Line,
    Rectangle,
}

pub struct RoomPage {
    shape: Shape,
    counts: [usize; 2],
    spacing: f64,
    distance: f64,
    table: Table,
    /// The layouts that it has had, the present one last.
    history: Vec<Layout>,
    fault: Option<String>,
}

impl Default for RoomPage {
    fn default() -> Self {
        Self {
            shape: Shape::Ring,
            counts: [12, 12],
            spacing: 0.125,
            distance: 2.0,
            table: Table::default(),
            history: Vec::new(),
            fault: None,
        }
    }
}

pub fn presets(ui: &mut Ui, scene: &Scene, edits: &mut Edits, files: &mut Files) {
    for preset in scene.product.presets() {
        let mut values = scene.values.clone();
        if ui.button(preset.name).clicked() && preset.apply(&mut values).is_ok() {
            edits.take_over(&values);
        }
    }
    ui.separator();
    if ui.button("Reset all parameters").clicked() {
        edits.take_over(&Values::defaults(scene.values.table()));
    }
    for (label, purpose, name) in [
        ("Load preset…", Purpose::LoadPreset, String::new()),
        ("Save preset…", Purpose::SavePreset, format!("{}.panoply", scene.product.id())),
    ] {
        if ui.button(label).clicked() {
            files.open(ui.ctx(), purpose, &name);
        }
    }
}

impl RoomPage {
    pub fn show(&mut self, ui: &mut Ui, scene: &Scene, edits: &mut Edits, files: &mut Files) {
        let (has_layout, mut wanted) = (scene.product.has_layout(), None);
        if self.history.last() != Some(&scene.setup.layout) && !ui.input(|input| input.pointer.any_down()) {
            self.history.drain(..self.history.len().saturating_sub(50));
            self.history.push(scene.setup.layout.clone());
        }
        Panel::left("room")
            .resizable(false)
            .exact_size(if has_layout { 270.0 } else { 340.0 })
            .frame(theme::panel(theme::PANEL, 10))
            .show(ui, |ui| {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                    if has_layout {
                        wanted = self.choose(ui, scene, edits.instance.follows_track(), files);
                    } else {
                        heading(ui, "Loudspeakers");
                        [PAIRS[0][0], PAIRS[0][1], &REAR, PAIRS[1][0], PAIRS[1][1]]
                            .into_iter()
                            .for_each(|spec| parameter(ui, edits, spec, 0, theme::ACCENT));
                    }
                    if edits.instance.has_unstated_bus() {
                        heading(ui, "Track");
                        crate::track::channel_menu(ui, &edits.instance);
                    }
                    responses(ui, scene, edits, files);
                    heading(ui, "Presets");
                    ui.vertical_centered_justified(|ui| presets(ui, scene, edits, files));
                });
            });
        if has_layout {
            Panel::bottom("table")
                .resizable(false)
                .exact_size(0.52 * ui.available_height())
                .frame(theme::panel(theme::PANEL, 10))
                .show(ui, |ui| {
                    self.fault.iter().for_each(|fault| {
                        note(
                            ui,
                            format!("That would not be a layout: {fault}. The last good one plays on."),
                            theme::WARNING,
                        )
                    });
                    wanted = self.table.show(ui, &scene.setup.layout).or(wanted.take());
                });
        }
        CentralPanel::default().frame(theme::panel(theme::BACKGROUND, 0)).show(ui, |ui| {
            let layout = if has_layout { &scene.setup.layout } else { &scene.playing };
            let (_, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
            let canvas = Canvas::fitting(
                painter,
                bounds(layout.speakers().iter().map(|speaker| speaker.position.xy())),
                36.0,
            );
            canvas.grid();
            canvas.speakers(layout, |_| (0.0, theme::LABEL));
            canvas.head(canvas.at(&Point::zeros()), vec2(0.0, -1.0), theme::LABEL);
        });
        if let Some(wanted) = wanted {
            self.fault = wanted.map(|layout| edits.instance.choose_layout(layout)).err();
        }
    }

    fn choose(
        &mut self,
        ui: &mut Ui,
        scene: &Scene,
        follows_track: bool,
        files: &mut Files,
    ) -> Option<Result<Layout, String>> {
        let (mut wanted, name) = (None, scene.setup.layout.name());
        heading(ui, if follows_track { "Layout, following the track" } else { "Layout" });
        let menu = ComboBox::from_id_salt("built-in")
            .width(ui.available_width())
            .height(460.0)
            .truncate()
            .selected_text(name)
            .show_ui(ui, |ui| {
                wanted = BUILT_IN
                    .iter()
                    .filter(|&&option| ui.selectable_label(option == name, option).clicked())
                    .last()
                    .map(|name| Layout::named(name));
            });
        menu.response
            .widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, "Built-in layouts"));
        ui.horizontal(|ui| {
            for (label, purpose, name) in [
                ("Import…", Purpose::ImportLayout, String::new()),
                ("Export…", Purpose::ExportLayout, format!("{name}.json")),
            ] {
                if ui.button(label).clicked() {
                    files.open(ui.ctx(), purpose, &name);
                }
            }
            if ui
                .add_enabled(self.history.len() > 1, egui::Button::new("Undo"))
                .on_hover_text("Goes back to the layout before this one.")
                .clicked()
            {
                self.history.pop();
                wanted = self.history.last().cloned().map(Ok);
            }
        });
        heading(ui, "Generator");
        ui.horizontal(|ui| {
            [(Shape::Ring, "Ring"), (Shape::Line, "Line"), (Shape::Rectangle, "Rectangle")]
                .map(|(shape, name)| ui.selectable_value(&mut self.shape, shape, name))
        });
        let (shape, [first, second]) = (self.shape, &mut self.counts);
        let fields = [
            (
                if shape == Shape::Rectangle { "Across" } else { "Loudspeakers" },
                DragValue::new(first).range(1..=MAX_SPEAKERS).speed(0.1),
                true,
            ),
            ("Along", DragValue::new(second).range(1..=MAX_SPEAKERS).speed(0.1), shape == Shape::Rectangle),
            (
                "Spacing",
                DragValue::new(&mut self.spacing).range(0.02..=5.0).speed(0.002).suffix(" m"),
                shape != Shape::Ring,
            ),
            (
                "Distance",
                DragValue::new(&mut self.distance).range(0.3..=100.0).speed(0.02).suffix(" m"),
                shape != Shape::Rectangle,
            ),
        ];
        Grid::new("generator").min_col_width(100.0).show(ui, |ui| {
            for (name, field, _) in fields.into_iter().filter(|field| field.2) {
                let label = ui.label(name);
                ui.add(field).labelled_by(label.id);
                ui.end_row();
            }
        });
        let generated = ui.button("Generate").clicked().then(|| match shape {
            Shape::Ring => Layout::ring(self.counts[0], self.distance),
            Shape::Line => Layout::line(self.counts[0], self.spacing, self.distance),
            Shape::Rectangle => Layout::rectangle(self.counts[0], self.counts[1], self.spacing),
        });
        generated.or(wanted)
    }
}

fn responses(ui: &mut Ui, scene: &Scene, edits: &Edits, files: &mut Files) {
    if !scene.product.slots().is_empty() {
        heading(ui, "Responses");
    }
    for &slot in scene.product.slots() {
        let loaded = scene.setup.responses.get(&slot);
        ui.horizontal(|ui| {
            if ui
                .add_sized([128.0, 20.0], egui::Button::new(format!("{}…", slot.name())))
                .on_hover_text("The file's content is saved with the project.")
                .clicked()
            {
                files.open(ui.ctx(), Purpose::Load(slot), "");
            }
            if loaded.is_some() && ui.button("×").on_hover_text("Unloads it.").clicked() {
                edits.instance.edit_setup(|setup| _ = setup.responses.remove(&slot));
            }
            ui.add(egui::Label::new(loaded.map_or("none", |response| &response.name)).truncate());
        });
    }
}
