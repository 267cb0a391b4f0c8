//! The buttons for factory presets and preset files.

use egui::Ui;
use panoply_engine::Values;

use crate::Snapshot;
use crate::edits::Edits;
use crate::file_browser::{FileBrowser, Purpose};

pub(crate) fn show(ui: &mut Ui, snapshot: &Snapshot, edits: &mut Edits, browser: &mut FileBrowser) {
    for preset in snapshot.product.presets() {
        if ui.button(preset.name).clicked() {
            let mut values = snapshot.values.clone();
            match preset.apply(&mut values) {
                Ok(()) => edits.take_over(&values),
                Err(cause) => edits.instance.report(cause),
            }
        }
    }
    ui.separator();
    if ui.button("Reset all parameters").clicked() {
        edits.take_over(&Values::defaults(snapshot.values.table()));
    }
    if ui.button("Load preset…").clicked() {
        browser.open(ui.ctx(), Purpose::LoadPreset, "");
    }
    if ui.button("Save preset…").clicked() {
        browser.open(ui.ctx(), Purpose::SavePreset, &format!("{}.panoply", snapshot.product.id()));
    }
}
