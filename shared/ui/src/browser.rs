//! A file browser inside the editor. A system dialog would block some hosts; here the disk is only touched
//! from other threads.

use std::path::{Path, PathBuf};

use egui::{Button, Context, Id, Key, Modal, ScrollArea, TextEdit, Ui};
use panoply_engine::setup::Slot;
use panoply_engine::state::{self, State};
use panoply_formats::{file, layout};

use crate::edits::Edits;
use crate::job::Job;
use crate::theme;
use crate::widgets::note;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    ImportLayout,
    ExportLayout,
    LoadPreset,
    SavePreset,
    Load(Slot),
}

enum Outcome {
    /// A folder, and whether each entry is one.
    Listed(PathBuf, Vec<(bool, String)>),
    /// The file to be written is there already.
    Exists,
    Written,
    /// The state that was there before, and with what was read.
    Read(Box<[State; 2]>, Vec<String>),
}

#[derive(Default)]
pub struct Files {
    purpose: Option<Purpose>,
    folder: PathBuf,
    entries: Vec<(bool, String)>,
    /// A name, a path, or several between bars.
    typed: String,
    replace: bool,
    fault: Option<String>,
    job: Job<Outcome>,
}

fn list(folder: PathBuf) -> Result<Outcome, String> {
    let entries = folder
        .read_dir()
        .map_err(|error| file::blame(&folder, file::describe(error)))?
        .flatten()
        .take(10_000);
    let mut entries: Vec<_> = entries
        .map(|entry| (entry.path().is_dir(), entry.file_name().to_string_lossy().into_owned()))
        .collect();
    entries.retain(|entry| !entry.1.starts_with('.'));
    entries.sort_by_key(|(is_folder, name)| (!is_folder, name.to_lowercase()));
    Ok(Outcome::Listed(folder, entries))
}

fn act(purpose: Purpose, paths: &[PathBuf], replace: bool, before: State) -> Result<Outcome, String> {
    let (path, mut after, mut faults) = (&paths[0], before.clone(), Vec::new());
    let is_csv = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    match purpose {
        _ if path.is_dir() => return list(path.clone()),
        Purpose::ExportLayout | Purpose::SavePreset if path.exists() && !replace => {
            return Ok(Outcome::Exists);
        }
        Purpose::ExportLayout => {
            let layout = &before.setup.layout;
            return file::save(
                path,
                if is_csv { layout::to_csv(layout) } else { layout::to_json(layout) }.as_bytes(),
            )
            .map(|()| Outcome::Written);
        }
        // A preset is passed around, so it holds no ports and no room.
        Purpose::SavePreset => {
            return file::save(path, &State { settings: Default::default(), ..before }.write())
                .map(|()| Outcome::Written);
        }
        Purpose::ImportLayout => after.setup.layout = layout::load(path)?,
        Purpose::LoadPreset => {
            (after, faults) = file::load(path, state::MAX_BYTES, |bytes| after.read(bytes))?
        }
        Purpose::Load(slot) => _ = after.setup.responses.insert(slot, slot.load(paths)?),
    }
    Ok(Outcome::Read(Box::new([before, after]), faults))
}

impl Files {
    pub fn open(&mut self, context: &Context, purpose: Purpose, suggestion: &str) {
        (self.purpose, self.typed, self.replace, self.fault) =
            (Some(purpose), suggestion.replace(['/', '\\', '|'], " "), false, None);
        let folder = Some(self.folder.clone())
            .filter(|folder| folder.is_absolute())
            .or_else(std::env::home_dir)
            .unwrap_or("/".into());
        self.job.start(context, |_| list(folder));
    }

    pub fn show(&mut self, context: &Context, edits: &mut Edits) {
        match self.job.take(context) {
            Some(Ok(Outcome::Listed(folder, entries))) => {
                if self.folder.join(self.typed.trim()) == folder {
                    self.typed.clear();
                }
                (self.folder, self.entries, self.fault) = (folder, entries, None);
            }
            Some(Ok(Outcome::Exists)) => {
                (self.replace, self.fault) =
                    (true, Some("That file exists. Replace it, or type another name.".to_owned()))
            }
            Some(Ok(Outcome::Written)) => self.purpose = None,
            Some(Ok(Outcome::Read(states, faults))) => {
                self.purpose.take().into_iter().for_each(|purpose| adopt(purpose, &states, &faults, edits))
            }
            Some(Err(fault)) => self.fault = Some(fault),
            None => {}
        }
        let Some(purpose) = self.purpose else { return };
        if Modal::new(Id::unique("files"))
            .frame(theme::panel(theme::PANEL, 14).corner_radius(8))
            .show(context, |ui| self.dialog(ui, purpose, edits))
            .should_close()
        {
            self.purpose = None;
        }
    }

    fn dialog(&mut self, ui: &mut Ui, purpose: Purpose, edits: &Edits) {
        let (title, verb) = match purpose {
            Purpose::ImportLayout => ("Import a layout: JSON, .asd, AmbDec or a table", "Open"),
            Purpose::ExportLayout => ("Export the layout as .json or .csv", "Save"),
            Purpose::LoadPreset => ("Load a preset", "Open"),
            Purpose::SavePreset => ("Save a preset, with its layout and responses", "Save"),
            Purpose::Load(Slot::Sofa) => ("Load a SOFA file", "Open"),
            Purpose::Load(_) => ("Load responses. Shift-click adds a file, left side first", "Open"),
        };
        ui.set_width(520.0);
        ui.heading(title);
        let mut enter = None;
        ui.horizontal(|ui| {
            enter = self.folder.parent().filter(|_| ui.button("Up").clicked()).map(Path::to_owned);
            ui.add(egui::Label::new(self.folder.display().to_string()).truncate());
        });
        let mut confirmed = false;
        theme::panel(theme::BACKGROUND, 4).show(ui, |ui| {
            ScrollArea::vertical().min_scrolled_height(260.0).max_height(260.0).auto_shrink(false).show_rows(
                ui,
                20.0,
                self.entries.len(),
                |ui, rows| {
                    for (is_folder, name) in &self.entries[rows] {
                        let response = ui.selectable_label(
                            self.typed.split('|').any(|typed| typed == name),
                            format!("{name}{}", if *is_folder { "/" } else { "" }),
                        );
                        if response.clicked() && *is_folder {
                            enter = Some(self.folder.join(name));
                        } else if response.clicked() {
                            let adds = ui.input(|input| input.modifiers.shift)
                                && !self.typed.is_empty()
                                && matches!(purpose, Purpose::Load(_));
                            (self.typed, self.replace, confirmed) = (
                                if adds { format!("{}|{name}", self.typed) } else { name.clone() },
                                false,
                                response.double_clicked(),
                            );
                        }
                    }
                },
            );
        });
        ui.horizontal(|ui| {
            let label = ui.label("File");
            let field = ui
                .add(
                    TextEdit::singleline(&mut self.typed)
                        .hint_text("a name or a whole path")
                        .desired_width(330.0),
                )
                .labelled_by(label.id);
            self.replace &= !field.changed();
            confirmed |= field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            confirmed |= ui
                .add_enabled(
                    self.job.progress().is_none(),
                    Button::new(if self.replace { "Replace" } else { verb }),
                )
                .clicked();
            self.purpose.take_if(|_| ui.button("Cancel").clicked());
        });
        self.fault.iter().for_each(|fault| note(ui, fault, theme::WARNING));
        if let Some(folder) = enter {
            self.job.start(ui.ctx(), |_| list(folder));
        } else if confirmed && !self.typed.trim().is_empty() {
            let paths: Vec<PathBuf> =
                self.typed.split('|').map(|name| self.folder.join(name.trim())).collect();
            let (replace, state) = (self.replace, edits.instance.state());
            self.job.start(ui.ctx(), move |_| act(purpose, &paths, replace, state));
        }
    }
}

/// Takes over what a file changed, and nothing else.
fn adopt(purpose: Purpose, [before, after]: &[State; 2], faults: &[String], edits: &mut Edits) {
    edits.instance.edit_setup(|setup| {
        setup.responses = after.setup.responses.clone();
        if after.setup.layout != before.setup.layout {
            setup.layout = after.setup.layout.clone();
        }
    });
    let filter = &panoply_engine::products::panambio::FILTER;
    match purpose {
        Purpose::LoadPreset => edits.take_over(&after.values),
        Purpose::Load(slot) => {
            filter.read(slot.id()).into_iter().for_each(|option| edits.tap(filter, 0, option))
        }
        _ => {}
    }
    if !faults.is_empty() {
        edits.instance.report(format!("Part of the preset was not loaded: {}.", faults.join("; ")));
    }
}
