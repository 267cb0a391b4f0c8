//! The buttons for factory presets and preset files.

use egui::Ui;
use panoply_engine::Values;
use panoply_engine::products::Preset;

use crate::edits::Edits;
use crate::file_browser::{FileBrowser, Purpose};
use crate::widgets::note;
use crate::{Snapshot, theme};

fn apply(preset: &Preset, snapshot: &Snapshot, edits: &mut Edits) {
    let mut values = snapshot.values.clone();
    match preset.apply(&mut values) {
        Ok(()) => edits.take_over(&values),
        Err(cause) => edits.instance.report(cause),
    }
}

/// Offers a preset, and says whether the user has answered.
pub(crate) fn suggest(
    ui: &mut Ui,
    preset: &Preset,
    reason: &str,
    snapshot: &Snapshot,
    edits: &mut Edits,
) -> bool {
    let row = ui.horizontal(|ui| {
        let is_taken = ui.button(format!("Use \"{}\"", preset.name)).clicked();
        if is_taken {
            apply(preset, snapshot, edits);
        }
        let is_declined = ui.button("Not now").clicked();
        note(ui, reason, theme::TEXT);
        is_taken || is_declined
    });
    row.inner
}

pub(crate) fn show(ui: &mut Ui, snapshot: &Snapshot, edits: &mut Edits, browser: &mut FileBrowser) {
    for preset in snapshot.product.presets() {
        if ui.button(preset.name).clicked() {
            apply(preset, snapshot, edits);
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
