//! The layout as an editable table.

use egui::{Button, DragValue, Label, RichText, ScrollArea, TextEdit, Ui};
use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation, unit};
use panoply_dsp::layout::{Layout, MAX_DELAY, MAX_RADIUS, MAX_SPEAKERS, Speaker};
use panoply_dsp::{from_db, to_db};
use panoply_engine::settings::MAX_NAME;
use panoply_formats::layout::tidy;
use panoply_formats::text::number;

use crate::widgets::{ROW_HEIGHT, scroll_to_focus};

/// A column of numbers.
struct Column {
    title: &'static str,
    range: [f64; 2],
    decimals: usize,
    /// The change for each point that the pointer is dragged.
    speed: f64,
}

impl Column {
    const fn coarse(title: &'static str, range: [f64; 2]) -> Self {
        Self { title, range, decimals: 1, speed: 0.3 }
    }

    const fn fine(title: &'static str, range: [f64; 2]) -> Self {
        Self { title, range, decimals: 2, speed: 0.01 }
    }
}

const ANY_ANGLE: [f64; 2] = [-360.0, 360.0];
const ANY_COORDINATE: [f64; 2] = [-MAX_RADIUS, MAX_RADIUS];
const CHANNEL: Column =
    Column { title: "Channel", range: [1.0, MAX_SPEAKERS as f64], decimals: 0, speed: 0.1 };
const ANGLES: [Column; 3] = [
    Column::coarse("Azimuth", ANY_ANGLE),
    Column::coarse("Elevation", [-90.0, 90.0]),
    Column::fine("Distance", [0.05, MAX_RADIUS]),
];
const COORDINATES: [Column; 3] = [
    Column::fine("x (m)", ANY_COORDINATE),
    Column::fine("y (m)", ANY_COORDINATE),
    Column::fine("z (m)", ANY_COORDINATE),
];
const FACING: Column = Column::coarse("Facing", ANY_ANGLE);
const GAIN: Column = Column::coarse("Gain (dB)", [-60.0, 24.0]);
const DELAY: Column = Column::fine("Delay (ms)", [0.0, 1000.0 * MAX_DELAY]);

/// The points that the gaps, the subwoofer's box and the remove button take from a row.
const FIXED_WIDTH: f32 = 116.0;

#[derive(Default)]
pub(super) struct LayoutTable {
    is_cartesian: bool,
}

/// The cells of one loudspeaker.
struct Cells {
    width: f32,
    /// Its channel counted from 1, by which screen readers name its cells.
    channel_number: usize,
}

impl Cells {
    /// The new value, if the user changed it.
    fn number(&self, ui: &mut Ui, column: &Column, mut value: f64) -> Option<f64> {
        let [low, high] = column.range;
        let field = DragValue::new(&mut value)
            .range(low..=high)
            .clamp_existing_to_range(false)
            .update_while_editing(false)
            .speed(column.speed)
            .fixed_decimals(column.decimals)
            .custom_parser(|text| number(text).ok());
        let response = ui.add_sized([self.width, ROW_HEIGHT], field);
        let label = format!("{} of {}", column.title, self.channel_number);
        ui.ctx().accesskit_node_builder(response.id, |node| node.set_label(label));
        response.changed().then_some(value)
    }
}

impl LayoutTable {
    /// The layout that the user asks for, if they changed anything.
    pub(super) fn show(&mut self, ui: &mut Ui, layout: &Layout) -> Option<Result<Layout, String>> {
        let mut speakers = layout.speakers().to_vec();
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.is_cartesian, false, "Angles");
            ui.selectable_value(&mut self.is_cartesian, true, "Coordinates");
            if ui.button("Add a loudspeaker").clicked() {
                speakers.push(Speaker::polar(layout.channels(), 180.0, 0.0, layout.reach()));
            }
            ui.label(format!("{} on {} channels", layout.speakers().len(), layout.channels()));
        });
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 2.0;
        let [first, second, third] = self.place_columns().each_ref().map(|column| column.title);
        let titles = [CHANNEL.title, "Name", first, second, third, FACING.title, GAIN.title, DELAY.title];
        let width = ((ui.available_width() - FIXED_WIDTH) / titles.len() as f32).floor();
        ui.horizontal(|ui| {
            for title in titles {
                ui.add_sized([width, 16.0], Label::new(RichText::new(title).small()).truncate());
            }
            ui.small("Sub");
        });
        self.rows(ui, &mut speakers, width);
        if speakers == layout.speakers() {
            return None;
        }
        Some(Layout::new(format!("{} (edited)", layout.name().trim_end_matches(" (edited)")), speakers))
    }

    fn place_columns(&self) -> &'static [Column; 3] {
        if self.is_cartesian { &COORDINATES } else { &ANGLES }
    }

    fn rows(&self, ui: &mut Ui, speakers: &mut Vec<Speaker>, width: f32) {
        let mut removed = None;
        ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            ROW_HEIGHT + 1.0,
            speakers.len(),
            |ui, rows| {
                for index in rows {
                    let row = |ui: &mut Ui| {
                        self.row(ui, &mut speakers[index], width);
                        let remove = ui.add_sized([22.0, ROW_HEIGHT], Button::new("×"));
                        if remove.on_hover_text("Removes this loudspeaker.").clicked() {
                            removed = Some(index);
                        }
                    };
                    ui.push_id(index, |ui| ui.horizontal(row));
                }
                scroll_to_focus(ui);
            },
        );
        if let Some(index) = removed {
            speakers.remove(index);
        }
    }

    fn row(&self, ui: &mut Ui, speaker: &mut Speaker, width: f32) {
        let cells = Cells { width, channel_number: speaker.channel + 1 };
        if let Some(number) = cells.number(ui, &CHANNEL, cells.channel_number as f64) {
            speaker.channel = number.round() as usize - 1;
        }
        ui.add_sized([width, ROW_HEIGHT], TextEdit::singleline(&mut speaker.name).char_limit(MAX_NAME));
        self.place_cells(ui, &cells, speaker);
        if let Some(facing) = cells.number(ui, &FACING, tidy(azimuth(&speaker.facing))) {
            speaker.facing = direction(facing, 0.0);
        }
        if let Some(decibels) = cells.number(ui, &GAIN, to_db(speaker.gain)) {
            speaker.gain = from_db(decibels).copysign(speaker.gain);
        }
        if let Some(milliseconds) = cells.number(ui, &DELAY, 1000.0 * speaker.delay) {
            speaker.delay = milliseconds / 1000.0;
        }
        let subwoofer = ui
            .checkbox(&mut speaker.subwoofer, "")
            .on_hover_text("A subwoofer gets no panned signal, only bass.");
        let label = format!("Subwoofer on {}", cells.channel_number);
        ui.ctx().accesskit_node_builder(subwoofer.id, |node| node.set_label(label));
    }

    /// A loudspeaker that faced the origin keeps facing it as it is moved.
    fn place_cells(&self, ui: &mut Ui, cells: &Cells, speaker: &mut Speaker) {
        let at = speaker.position;
        let faces_origin = (speaker.facing + unit(&at)).norm() < 1e-6;
        let mut values =
            if self.is_cartesian { at.into() } else { [azimuth(&at), elevation(&at), at.norm()] };
        for (axis, column) in self.place_columns().iter().enumerate() {
            let Some(value) = cells.number(ui, column, tidy(values[axis])) else { continue };
            values[axis] = value;
            speaker.position = if self.is_cartesian {
                Vec3::from(values)
            } else {
                direction(values[0], values[1]) * values[2]
            };
            if faces_origin {
                speaker.facing = -unit(&speaker.position);
            }
        }
    }
}
