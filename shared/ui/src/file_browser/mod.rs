//! A file browser inside the editor. A system dialog would block some hosts; here the disk is only touched
//! from other threads.

mod actions;
mod preview;

use std::path::PathBuf;

use egui::{Button, Context, Id, Key, Label, Modal, ScrollArea, TextEdit, Ui};
use panoply_engine::setup::Slot;

use crate::edits::Edits;
use crate::job::Job;
use crate::theme;
use crate::widgets::{ROW_HEIGHT, note, scroll_to_focus};
pub(crate) use actions::Purpose;
use actions::{Entry, Outcome, Reading};
use preview::{Preview, Verdict};

/// In points.
const DIALOG_WIDTH: f32 = 520.0;
const LIST_HEIGHT: f32 = 260.0;

/// What the user asked for in this frame.
enum Request {
    Enter(PathBuf),
    Confirm,
}

#[derive(Default)]
pub(crate) struct FileBrowser {
    /// It is open while it has one.
    purpose: Option<Purpose>,
    folder: PathBuf,
    entries: Vec<Entry>,
    /// A name, a path, or several between bars.
    typed: String,
    /// The user has been told that the typed file exists.
    may_replace: bool,
    fault: Option<String>,
    job: Job<Outcome>,
    /// The room of a chosen layout file, which is shown in place of the files.
    preview: Option<Box<Preview>>,
}

fn title(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::ImportLayout => "Import a layout from another program or a table",
        Purpose::ExportLayout => "Export the layout as .json or .csv",
        Purpose::LoadPreset => "Load a preset",
        Purpose::SavePreset => "Save a preset, with its layout and responses",
        Purpose::Load(Slot::Sofa) => "Load a head or a room from a SOFA file",
        Purpose::LoadHeadphoneCorrection => "Load a WAV file, or AutoEq's ParametricEQ.txt",
        Purpose::Load(_) => "Load responses. Shift-click adds a file, left side first",
    }
}

/// Windows Explorer's "Copy as path" puts quotes round a path.
fn unquoted(typed: &str) -> &str {
    let typed = typed.trim();
    typed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(typed)
}

impl FileBrowser {
    /// It opens in the last folder, or else in the user's own.
    pub(crate) fn open(&mut self, context: &Context, purpose: Purpose, suggested_name: &str) {
        self.purpose = Some(purpose);
        self.typed = suggested_name.replace(['/', '\\', '|'], " ");
        self.may_replace = false;
        self.fault = None;
        self.preview = None;
        let folder = if self.folder.is_absolute() {
            self.folder.clone()
        } else {
            std::env::home_dir().unwrap_or("/".into())
        };
        self.job.start(context, |_| actions::list(folder));
    }

    pub(crate) fn is_open(&self) -> bool {
        self.purpose.is_some()
    }

    pub(crate) fn show(&mut self, context: &Context, edits: &mut Edits) {
        match self.job.take(context) {
            Some(Ok(outcome)) => self.take_outcome(outcome, edits),
            Some(Err(fault)) => self.fault = Some(fault),
            None => {}
        }
        let Some(purpose) = self.purpose else { return };
        let modal = Modal::new(Id::unique("files"))
            .frame(theme::panel(theme::PANEL, 14).corner_radius(8))
            .show(context, |ui| match &mut self.preview {
                Some(preview) => preview.show(ui),
                None => {
                    self.dialog(ui, purpose, edits);
                    None
                }
            });
        if let Some(Verdict::Apply(layout)) = &modal.inner {
            edits.instance.choose_layout(layout.clone());
        }
        if modal.should_close() || modal.inner.is_some() {
            self.purpose = None;
        }
    }

    fn take_outcome(&mut self, outcome: Outcome, edits: &mut Edits) {
        match outcome {
            Outcome::Listed { folder, entries } => {
                let was_typed = self.folder.join(unquoted(&self.typed)) == folder;
                if was_typed {
                    self.typed.clear();
                }
                self.folder = folder;
                self.entries = entries;
                self.fault = None;
            }
            Outcome::Exists => {
                self.may_replace = true;
                self.fault = Some("That file exists. Replace it, or type another name.".to_owned());
            }
            Outcome::Preview(preview) => self.preview = Some(preview),
            Outcome::Written => self.purpose = None,
            Outcome::Read(reading) => {
                if let Some(purpose) = self.purpose.take() {
                    adopt(purpose, &reading, edits);
                }
            }
        }
    }

    fn dialog(&mut self, ui: &mut Ui, purpose: Purpose, edits: &Edits) {
        ui.set_width(DIALOG_WIDTH);
        ui.heading(title(purpose));
        let from_folder_row = ui.horizontal(|ui| self.folder_row(ui)).inner;
        let from_list = theme::panel(theme::BACKGROUND, 4).show(ui, |ui| self.list(ui, purpose)).inner;
        let from_name_row = ui.horizontal(|ui| self.name_row(ui, purpose)).inner;
        if let Some(fault) = &self.fault {
            note(ui, fault, theme::WARNING);
        }
        match from_folder_row.or(from_list).or(from_name_row) {
            Some(Request::Enter(folder)) => self.job.start(ui.ctx(), |_| actions::list(folder)),
            Some(Request::Confirm) if !self.typed.trim().is_empty() => {
                let paths: Vec<PathBuf> =
                    self.typed.split('|').map(|name| self.folder.join(unquoted(name))).collect();
                let may_replace = self.may_replace;
                let state = edits.instance.full_state();
                self.job.start(ui.ctx(), move |_| actions::act(purpose, &paths, may_replace, state));
            }
            _ => {}
        }
    }

    fn folder_row(&self, ui: &mut Ui) -> Option<Request> {
        let mut request = None;
        if let Some(parent) = self.folder.parent()
            && ui.button("Up").clicked()
        {
            request = Some(Request::Enter(parent.to_owned()));
        }
        if let Some(drives) = actions::DRIVES
            && ui.button("Drives").clicked()
        {
            request = Some(Request::Enter(drives.into()));
        }
        ui.add(Label::new(self.folder.display().to_string()).truncate());
        request
    }

    fn list(&mut self, ui: &mut Ui, purpose: Purpose) -> Option<Request> {
        let area = ScrollArea::vertical()
            .min_scrolled_height(LIST_HEIGHT)
            .max_height(LIST_HEIGHT)
            .auto_shrink(false);
        let mut request = None;
        area.show_rows(ui, ROW_HEIGHT, self.entries.len(), |ui, rows| {
            for row in rows {
                if let Some(asked) = self.entry(ui, row, purpose) {
                    request = Some(asked);
                }
            }
            scroll_to_focus(ui);
        });
        request
    }

    fn entry(&mut self, ui: &mut Ui, row: usize, purpose: Purpose) -> Option<Request> {
        let Entry { name, is_folder } = &self.entries[row];
        let is_chosen = self.typed.split('|').any(|typed| typed == name);
        let response =
            ui.selectable_label(is_chosen, if *is_folder { format!("{name}/") } else { name.clone() });
        if !response.clicked() {
            return None;
        }
        if *is_folder {
            return Some(Request::Enter(self.folder.join(name)));
        }
        let can_add = matches!(purpose, Purpose::Load(_)) && !self.typed.is_empty();
        let adds = can_add && ui.input(|input| input.modifiers.shift);
        self.typed = if adds { format!("{}|{name}", self.typed) } else { name.clone() };
        self.may_replace = false;
        response.double_clicked().then_some(Request::Confirm)
    }

    fn name_row(&mut self, ui: &mut Ui, purpose: Purpose) -> Option<Request> {
        let label = ui.label("File");
        let field =
            TextEdit::singleline(&mut self.typed).hint_text("a name or a whole path").desired_width(330.0);
        let field = ui.add(field).labelled_by(label.id);
        if field.changed() {
            self.may_replace = false;
        }
        let was_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if ui.memory(|memory| memory.focused().is_none()) {
            field.request_focus();
        }
        let verb = match purpose {
            _ if self.may_replace => "Replace",
            Purpose::ExportLayout | Purpose::SavePreset => "Save",
            _ => "Open",
        };
        let was_clicked = ui.add_enabled(!self.job.is_running(), Button::new(verb)).clicked();
        if ui.button("Cancel").clicked() {
            self.purpose = None;
        }
        (was_entered || was_clicked).then_some(Request::Confirm)
    }
}

/// Takes over what a file changed, and nothing else.
fn adopt(purpose: Purpose, Reading { before, after, faults }: &Reading, edits: &mut Edits) {
    edits.instance.edit_setup(|setup| {
        setup.responses = after.state.setup.responses.clone();
        if after.state.setup.layout != before.state.setup.layout {
            setup.layout = after.state.setup.layout.clone();
        }
    });
    edits.instance.set_headphone_files(after.headphone_files.clone());
    if purpose == Purpose::LoadPreset {
        edits.take_over(&after.state.values);
    }
    if let Purpose::Load(slot) = purpose
        && let Some((choice, _)) = after.state.product.choice_for(slot)
    {
        edits.tap(choice, 0, after.state.values.get(choice));
    }
    if !faults.is_empty() {
        edits.instance.report(format!("Part of the file was not loaded: {}.", faults.join("; ")));
    }
}
