//! The layout as an editable table.

use egui::{DragValue, ScrollArea, TextEdit, Ui};
use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation, unit};
use panoply_dsp::layout::{Layout, MAX_DELAY, MAX_RADIUS, MAX_SPEAKERS, Speaker};
use panoply_dsp::{from_db, to_db};

#[derive(Default)]
pub struct Table {
    cartesian: bool,
}

impl Table {
    /// The layout that the user asks for, if they changed anything.
    pub fn show(&mut self, ui: &mut Ui, layout: &Layout) -> Option<Result<Layout, String>> {
        let mut speakers = layout.speakers().to_vec();
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.cartesian, false, "Angles");
            ui.selectable_value(&mut self.cartesian, true, "Coordinates");
            if ui.button("Add a loudspeaker").clicked() {
                speakers.push(Speaker::polar(layout.channels(), 180.0, 0.0, layout.reach()));
            }
            ui.label(format!("{} on {} channels", layout.speakers().len(), layout.channels()));
        });
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 2.0;
        let width = ((ui.available_width() - 116.0) / 8.0).floor();
        let place =
            if self.cartesian { ["x (m)", "y (m)", "z (m)"] } else { ["Azimuth", "Elevation", "Distance"] };
        let titles = ["Channel", "Name", place[0], place[1], place[2], "Facing", "Gain (dB)", "Delay (ms)"];
        ui.horizontal(|ui| {
            titles.iter().for_each(|title| {
                _ = ui.add_sized(
                    [width, 16.0],
                    egui::Label::new(egui::RichText::new(*title).small()).truncate(),
                )
            });
            ui.small("Sub");
        });
        let mut removed = None;
        ScrollArea::vertical().auto_shrink(false).show_rows(ui, 21.0, speakers.len(), |ui, rows| {
            for index in rows {
                ui.push_id(index, |ui| {
                    ui.horizontal(|ui| {
                        self.row(ui, &mut speakers[index], width, &titles);
                        if ui
                            .add_sized([22.0, 20.0], egui::Button::new("×"))
                            .on_hover_text("Removes this loudspeaker.")
                            .clicked()
                        {
                            removed = Some(index);
                        }
                    })
                });
            }
        });
        removed.map(|index| speakers.remove(index));
        (speakers != layout.speakers()).then(|| {
            Layout::new(format!("{} (edited)", layout.name().trim_end_matches(" (edited)")), speakers)
        })
    }

    fn row(&self, ui: &mut Ui, speaker: &mut Speaker, width: f32, titles: &[&str; 8]) {
        let number = speaker.channel + 1;
        let cell = |ui: &mut Ui, column: usize, mut value: f64, [low, high]: [f64; 2], decimals: usize| {
            let field = DragValue::new(&mut value)
                .range(low..=high)
                .clamp_existing_to_range(false)
                .update_while_editing(false);
            let field = field
                .speed([0.1, 0.3, 0.01][decimals])
                .fixed_decimals(decimals)
                .custom_parser(|text| panoply_formats::text::number(text).ok());
            let response = ui.add_sized([width, 20.0], field);
            ui.ctx().accesskit_node_builder(response.id, |node| {
                node.set_label(format!("{} of {number}", titles[column]))
            });
            response.changed().then_some(value)
        };
        let tidy = panoply_formats::layout::tidy;
        speaker.channel = cell(ui, 0, number as f64, [1.0, MAX_SPEAKERS as f64], 0)
            .map_or(number, |number| number.round() as usize)
            - 1;
        ui.add_sized([width, 20.0], TextEdit::singleline(&mut speaker.name).char_limit(128));
        let at = speaker.position;
        let (metres, angle) = (([-MAX_RADIUS, MAX_RADIUS], 2), ([-360.0, 360.0], 1));
        let (mut values, kinds) = match self.cartesian {
            true => (at.into(), [metres; 3]),
            false => (
                [azimuth(&at), elevation(&at), at.norm()],
                [angle, ([-90.0, 90.0], 1), ([0.05, MAX_RADIUS], 2)],
            ),
        };
        for (axis, (range, decimals)) in kinds.into_iter().enumerate() {
            let Some(value) = cell(ui, 2 + axis, tidy(values[axis]), range, decimals) else { continue };
            values[axis] = value;
            speaker.position =
                if self.cartesian { Vec3::from(values) } else { direction(values[0], values[1]) * values[2] };
            // One that faced the origin keeps facing it.
            if (speaker.facing + unit(&at)).norm() < 1e-6 {
                speaker.facing = -unit(&speaker.position);
            }
        }
        speaker.facing = cell(ui, 5, tidy(azimuth(&speaker.facing)), angle.0, 1)
            .map_or(speaker.facing, |facing| direction(facing, 0.0));
        speaker.gain = cell(ui, 6, to_db(speaker.gain), [-60.0, 24.0], 1)
            .map_or(speaker.gain, |db| from_db(db).copysign(speaker.gain));
        speaker.delay = cell(ui, 7, 1000.0 * speaker.delay, [0.0, 1000.0 * MAX_DELAY], 2)
            .map_or(speaker.delay, |ms| ms / 1000.0);
        let subwoofer = ui
            .checkbox(&mut speaker.subwoofer, "")
            .on_hover_text("A subwoofer gets no panned signal, only bass.");
        ui.ctx()
            .accesskit_node_builder(subwoofer.id, |node| node.set_label(format!("Subwoofer on {number}")));
    }
}
