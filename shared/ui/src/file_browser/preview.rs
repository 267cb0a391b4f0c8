//! A layout file's room, shown with its warnings and its options before it is applied.

use std::path::Path;
use std::sync::Arc;

use egui::{Button, ComboBox, Context, DragValue, Grid, ScrollArea, Sense as Senses, Ui, Vec2, vec2};
use panoply_dsp::layout::{Layout, MAX_RADIUS};
use panoply_formats::file;
use panoply_formats::layout::{self, Axes, Choice, GainUnit, Import, Options, Sense};

use crate::job::Job;
use crate::theme;
use crate::views::canvas::draw_layout;
use crate::widgets::{name_menu, note, shortened};

/// In points. With its margins the dialog fits the smallest editor.
const PLAN_SIZE: Vec2 = vec2(400.0, 400.0);
const SIDE_WIDTH: f32 = 380.0;
const MENU_WIDTH: f32 = 220.0;
const TITLE_CHARACTERS: usize = 40;
const LENGTH_UNITS: [(f64, &str); 5] =
    [(1.0, "Metres"), (0.01, "Centimetres"), (0.001, "Millimetres"), (0.3048, "Feet"), (0.0254, "Inches")];
/// What a file that could not be read may be mended by.
const MENDING_CHOICES: [Choice; 2] = [Choice::LengthUnit, Choice::GainUnit];

pub(super) enum Verdict {
    Apply(Layout),
    Cancel,
}

pub(super) struct Preview {
    name: String,
    bytes: Arc<[u8]>,
    options: Options,
    /// The last reading, and the options that it was made with.
    import: Result<Import, String>,
    import_options: Options,
    /// Reading again may take longer than a frame.
    job: Job<(Options, Result<Import, String>)>,
}

impl Preview {
    /// A file that no option can mend is refused here.
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        file::load(path, layout::MAX_BYTES, |bytes| {
            let options = Options::default();
            let import = layout::read_with(bytes, &name, &options);
            if let Err(fault) = &import {
                let mut lenient = options;
                lenient.size = Some(1.0);
                layout::read_with(bytes, &name, &lenient).map_err(|_| fault.clone())?;
            }
            Ok(Self {
                name,
                bytes: bytes.into(),
                options,
                import,
                import_options: options,
                job: Job::default(),
            })
        })
    }

    fn keep_up(&mut self, context: &Context) {
        if let Some(Ok((options, import))) = self.job.take(context) {
            self.import_options = options;
            self.import = import;
        }
        if self.options != self.import_options {
            let bytes = self.bytes.clone();
            let name = self.name.clone();
            let options = self.options;
            self.job.start(context, move |_| Ok((options, layout::read_with(&bytes, &name, &options))));
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui) -> Option<Verdict> {
        ui.heading(format!("Import {}", shortened(&self.name, TITLE_CHARACTERS)));
        ui.horizontal_top(|ui| {
            let (_, painter) = ui.allocate_painter(PLAN_SIZE, Senses::hover());
            painter.rect_filled(painter.clip_rect(), 6.0, theme::BACKGROUND);
            if let Ok(import) = &self.import {
                draw_layout(painter, &import.layout);
            }
            ui.vertical(|ui| {
                ui.set_width(SIDE_WIDTH);
                ui.set_max_height(PLAN_SIZE.y);
                Grid::new("options").spacing([10.0, 6.0]).show(ui, |ui| self.options(ui));
                ui.separator();
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.findings(ui));
            });
        });
        self.keep_up(ui.ctx());
        ui.horizontal(|ui| self.buttons(ui)).inner
    }

    fn buttons(&self, ui: &mut Ui) -> Option<Verdict> {
        let current = self.import.as_ref().ok().filter(|_| self.options == self.import_options);
        let applies = ui.add_enabled(current.is_some(), Button::new("Apply")).clicked();
        if ui.button("Cancel").clicked() {
            return Some(Verdict::Cancel);
        }
        ui.label("The front is at the top. Nothing changes until you apply it.");
        current.filter(|_| applies).map(|import| Verdict::Apply(import.layout.clone()))
    }

    fn findings(&self, ui: &mut Ui) {
        let import = match &self.import {
            Ok(import) => import,
            Err(fault) => return note(ui, sentence(fault), theme::WARNING),
        };
        let layout = &import.layout;
        let counts = format!(
            "Loudspeakers: {}. Subwoofers: {}. Channels: {}.",
            layout.mains().count(),
            layout.subwoofers().count(),
            layout.channels()
        );
        note(ui, counts, theme::TEXT);
        for warning in &import.warnings {
            note(ui, sentence(&warning.text), theme::WARNING);
        }
    }

    fn options(&mut self, ui: &mut Ui) {
        let choices = self.import.as_ref().map_or(&MENDING_CHOICES[..], |import| &import.choices);
        // A choice that has been made stays in reach, so that it can be taken back.
        let made = self.options;
        let offers = |choice: Choice| choices.contains(&choice) || made.has(choice);
        if offers(Choice::Axes) {
            menu(ui, "Axes", &mut self.options.axes, &Axes::USUAL.map(|axes| (axes, axes.to_string())));
        }
        if offers(Choice::Sense) {
            let senses =
                [(Sense::Anticlockwise, "Positive to the left"), (Sense::Clockwise, "Positive to the right")];
            menu(ui, "Azimuths", &mut self.options.sense, &senses);
        }
        if offers(Choice::LengthUnit) {
            menu(ui, "Lengths", &mut self.options.length_unit, &LENGTH_UNITS);
        }
        if offers(Choice::GainUnit) {
            let units = [(GainUnit::Decibels, "Decibels"), (GainUnit::Linear, "Linear")];
            menu(ui, "Gains", &mut self.options.gain_unit, &units);
        }
        self.size(ui);
        self.origin(ui);
    }

    fn size(&mut self, ui: &mut Ui) {
        let as_read = self.import.as_ref().map_or(1.0, |import| {
            import.layout.mains().map(|speaker| speaker.position.norm()).fold(0.0, f64::max)
        });
        let mut size = self.options.size.unwrap_or(as_read);
        let label = ui.label("Size");
        let field = metres(&mut size).range(0.1..=MAX_RADIUS).clamp_existing_to_range(false);
        let field = ui.add(field).labelled_by(label.id);
        if field.on_hover_text("How far away the furthest full-range loudspeaker is.").changed() {
            self.options.size = Some(size);
        }
        ui.end_row();
    }

    fn origin(&mut self, ui: &mut Ui) {
        let mut origin = self.options.origin.unwrap_or_default();
        ui.label("Listener").on_hover_text("Where the listener's head is, from the file's origin.");
        ui.horizontal(|ui| {
            for (axis, name) in ["front", "left", "up"].into_iter().enumerate() {
                let label = ui.label(name);
                let field = metres(&mut origin[axis]).range(-MAX_RADIUS..=MAX_RADIUS);
                if ui.add(field).labelled_by(label.id).changed() {
                    self.options.origin = Some(origin);
                }
            }
        });
        ui.end_row();
    }
}

fn metres(value: &mut f64) -> DragValue<'_> {
    DragValue::new(value).speed(0.02).max_decimals(2).suffix(" m")
}

/// A row of the grid, in which an option is chosen or left to the file.
fn menu<T: Copy + PartialEq>(
    ui: &mut Ui,
    name: &str,
    chosen: &mut Option<T>,
    options: &[(T, impl AsRef<str>)],
) {
    const UNCHOSEN: &str = "As read";
    ui.label(name);
    let title = options
        .iter()
        .find(|(option, _)| Some(*option) == *chosen)
        .map_or(UNCHOSEN, |(_, title)| title.as_ref());
    let menu =
        ComboBox::from_id_salt(name).width(MENU_WIDTH).height(400.0).selected_text(title).show_ui(ui, |ui| {
            ui.selectable_value(chosen, None, UNCHOSEN);
            for (option, title) in options {
                ui.selectable_value(chosen, Some(*option), title.as_ref());
            }
        });
    name_menu(&menu.response, name);
    ui.end_row();
}

/// A reader's message, which is made to follow a file's name, as a sentence of its own.
fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    let first: String = letters.next().into_iter().flat_map(char::to_uppercase).collect();
    format!("{first}{}.", letters.as_str())
}
