//! The page for the layout, the loaded responses and the presets.

use egui::{Button, CentralPanel, ComboBox, Label, Panel, ScrollArea, Sense, Ui};
use panoply_dsp::layout::{BUILT_IN, Layout};
use panoply_engine::setup::Slot;

use super::layout_generator::LayoutGenerator;
use super::layout_table::LayoutTable;
use crate::edits::Edits;
use crate::file_browser::{FileBrowser, Purpose};
use crate::views::canvas::draw_layout;
use crate::widgets::{ROW_HEIGHT, heading, name_menu, note, parameter, scroll_to_focus};
use crate::{Snapshot, presets, theme, track};

#[derive(Default)]
pub(crate) struct SetupPage {
    generator: LayoutGenerator,
    table: LayoutTable,
    /// Why the last edit was no layout.
    fault: Option<String>,
}

impl SetupPage {
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        edits: &mut Edits,
        browser: &mut FileBrowser,
    ) {
        let has_layout = snapshot.product.has_layout();
        Panel::left("setup")
            .resizable(false)
            .exact_size(if has_layout { 270.0 } else { 340.0 })
            .frame(theme::panel(theme::PANEL, 10))
            .show(ui, |ui| {
                ScrollArea::vertical()
                    .auto_shrink(false)
                    .show(ui, |ui| self.side_panel(ui, snapshot, edits, browser));
            });
        if has_layout {
            Panel::bottom("table")
                .resizable(false)
                .exact_size(0.52 * ui.available_height())
                .frame(theme::panel(theme::PANEL, 10))
                .show(ui, |ui| self.table_panel(ui, &snapshot.setup.layout, edits));
        }
        let shown = if has_layout { &snapshot.setup.layout } else { &snapshot.playing };
        CentralPanel::default()
            .frame(theme::panel(theme::BACKGROUND, 0))
            .show(ui, |ui| draw_layout(ui.allocate_painter(ui.available_size(), Sense::hover()).1, shown));
    }

    /// Plays a layout that the user has asked for, or keeps the reason why it is none.
    fn choose(&mut self, wanted: Result<Layout, String>, edits: &Edits) {
        match wanted {
            Ok(layout) => {
                edits.instance.choose_layout(layout);
                self.fault = None;
            }
            Err(fault) => self.fault = Some(fault),
        }
    }

    fn side_panel(&mut self, ui: &mut Ui, snapshot: &Snapshot, edits: &mut Edits, browser: &mut FileBrowser) {
        if snapshot.product.has_layout() {
            self.layout_choices(ui, snapshot.setup.layout.name(), edits, browser);
        } else {
            heading(ui, "Loudspeakers");
            for spec in snapshot.product.layout_parameters() {
                parameter(ui, edits, spec, 0, theme::ACCENT);
            }
        }
        if edits.instance.has_unstated_bus() {
            heading(ui, "Track");
            track::channel_menu(ui, &edits.instance);
        }
        heading(ui, "Responses");
        for &slot in snapshot.product.slots() {
            slot_row(ui, slot, snapshot, edits, browser);
        }
        correction_row(ui, edits, browser);
        heading(ui, "Presets");
        ui.vertical_centered_justified(|ui| presets::show(ui, snapshot, edits, browser));
        scroll_to_focus(ui);
    }

    fn layout_choices(&mut self, ui: &mut Ui, present: &str, edits: &Edits, browser: &mut FileBrowser) {
        heading(ui, if edits.instance.follows_track() { "Layout, following the track" } else { "Layout" });
        let menu = ComboBox::from_id_salt("built-in").width(ui.available_width()).height(460.0).truncate();
        let menu = menu.selected_text(present).show_ui(ui, |ui| {
            for &name in BUILT_IN.iter() {
                if ui.selectable_label(name == present, name).clicked() {
                    self.choose(Layout::named(name), edits);
                }
            }
        });
        name_menu(&menu.response, "Built-in layouts");
        ui.horizontal(|ui| {
            if ui.button("Import…").clicked() {
                browser.open(ui.ctx(), Purpose::ImportLayout, "");
            }
            if ui.button("Export…").clicked() {
                browser.open(ui.ctx(), Purpose::ExportLayout, &format!("{present}.json"));
            }
        });
        heading(ui, "Generator");
        if let Some(generated) = self.generator.show(ui) {
            self.choose(generated, edits);
        }
    }

    fn table_panel(&mut self, ui: &mut Ui, layout: &Layout, edits: &Edits) {
        if let Some(fault) = &self.fault {
            note(
                ui,
                format!("That would not be a layout: {fault}. The last good one plays on."),
                theme::WARNING,
            );
        }
        if let Some(edited) = self.table.show(ui, layout) {
            self.choose(edited, edits);
        }
    }
}

/// A button to load a file, and the name of the one that is loaded. It says whether that is to be unloaded.
fn file_row(
    ui: &mut Ui,
    title: &str,
    loaded: Option<&str>,
    purpose: Purpose,
    browser: &mut FileBrowser,
) -> bool {
    let row = ui.horizontal(|ui| {
        let load = ui.add_sized([152.0, ROW_HEIGHT], Button::new(format!("{title}…")));
        if load.on_hover_text("The file's content is saved with the project.").clicked() {
            browser.open(ui.ctx(), purpose, "");
        }
        let unloads = loaded.is_some() && ui.button("×").on_hover_text("Unloads it.").clicked();
        ui.add(Label::new(loaded.unwrap_or("none")).truncate());
        unloads
    });
    row.inner
}

/// A measured room is loaded where a head is, and shown there.
fn slot_row(ui: &mut Ui, slot: Slot, snapshot: &Snapshot, edits: &Edits, browser: &mut FileBrowser) {
    let mut files = edits.instance.headphone_files();
    let room = if slot == Slot::Sofa { files.room.take() } else { None };
    let response = snapshot.setup.responses.get(&slot);
    let loaded =
        room.as_ref().map(|room| room.name.as_str()).or(response.map(|response| response.name.as_str()));
    if file_row(ui, slot.name(), loaded, Purpose::Load(slot), browser) {
        edits.instance.set_headphone_files(files);
        edits.instance.edit_setup(|setup| {
            setup.responses.remove(&slot);
        });
    }
}

fn correction_row(ui: &mut Ui, edits: &Edits, browser: &mut FileBrowser) {
    let mut files = edits.instance.headphone_files();
    let correction = files.correction.take();
    let loaded = correction.as_ref().map(|correction| correction.name.as_str());
    if file_row(ui, "Headphone correction", loaded, Purpose::LoadHeadphoneCorrection, browser) {
        edits.instance.set_headphone_files(files);
    }
}
