//! The head tracker's card on the Remote page.

use egui::{Button, ComboBox, Grid, Ui};
use panoply_engine::params::common::PREDICTION;
use panoply_engine::settings::Network;
use panoply_engine::{Instance, TrackerSettings};
use panoply_formats::tracker::{Calibration, Sample, Sender};
use panoply_remote::{Remote, Status};

use super::remote::{PORTS, number};
use crate::edits::Edits;
use crate::theme;
use crate::widgets::{name_menu, note, parameter};

/// A calibration can do without the poses after these.
const NEEDED_POSES: usize = 3;

#[derive(Default)]
pub(super) struct TrackerCard {
    /// The poses that have been taken, while a calibration goes on.
    samples: Option<Vec<Sample>>,
    /// Why the last calibration failed.
    fault: Option<String>,
}

impl TrackerCard {
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        network: &mut Network,
        status: &Status,
        remote: &Remote,
        edits: &mut Edits,
    ) {
        note(ui, "Turns the listener of CAP and PanAmbio, and of any plugin on headphones.", theme::LABEL);
        sender_menu(ui, network, &edits.instance);
        number(ui, "Tracker port", &mut network.tracker_port, PORTS);
        if network.tracker.is_none() {
            *self = Self::default();
        }
        if self.samples.is_some() {
            self.calibration_step(ui, remote, &edits.instance);
            return;
        }
        inversions(ui, network);
        parameter(ui, edits, &PREDICTION, 0, theme::ACCENT);
        ui.add_enabled_ui(network.tracker.is_some(), |ui| {
            ui.horizontal_wrapped(|ui| self.buttons(ui, remote, &edits.instance));
        });
        if let Some(fault) = &self.fault {
            note(ui, format!("That gave no calibration: {fault}. Nothing has changed."), theme::WARNING);
        }
        if network.tracker.is_some() {
            arrivals(ui, network, status);
        }
    }

    fn buttons(&mut self, ui: &mut Ui, remote: &Remote, instance: &Instance) {
        if ui.button("Recentre").on_hover_text("Sit in your place, face the front, and click.").clicked() {
            remote.recentre();
        }
        let help = "Works out the axes and signs of any tracker or phone, from a few poses of your head.";
        if ui.button("Calibrate…").on_hover_text(help).clicked() {
            *self = Self { samples: Some(Vec::new()), fault: None };
        }
        if instance.remote_settings().tracker.calibration.is_some()
            && ui.button("Forget the calibration").clicked()
        {
            instance.calibrate_tracker(None);
        }
    }

    /// The button keeps the keyboard, since someone who looks away cannot aim a pointer.
    fn calibration_step(&mut self, ui: &mut Ui, remote: &Remote, instance: &Instance) {
        let Some(samples) = &mut self.samples else { return };
        let pose = Calibration::POSES[samples.len()];
        let step = format!("{} of {}", samples.len() + 1, Calibration::POSES.len());
        note(ui, format!("{step}: {pose}. Then press Enter, or click Take."), theme::TEXT);
        let sample = remote.tracker_sample();
        if sample.is_empty() {
            note(ui, "No quaternion and no three angles have arrived yet.", theme::WARNING);
        }
        let mut is_done = false;
        let mut is_cancelled = false;
        ui.horizontal_wrapped(|ui| {
            let take = ui.add_enabled(!sample.is_empty(), Button::new("Take"));
            if ui.memory(|memory| memory.focused().is_none()) {
                take.request_focus();
            }
            if samples.len() >= NEEDED_POSES {
                is_done = ui
                    .button("Skip")
                    .on_hover_text("If a tilt then goes the wrong way, calibrate again.")
                    .clicked();
            }
            is_cancelled = ui.button("Cancel").clicked();
            if take.clicked() {
                samples.push(sample);
            }
        });
        if is_done || samples.len() == Calibration::POSES.len() {
            match Calibration::new(samples) {
                Ok(calibration) => instance.calibrate_tracker(Some(calibration)),
                Err(fault) => self.fault = Some(fault),
            }
            self.samples = None;
        } else if is_cancelled {
            self.samples = None;
        }
    }
}

fn inversions(ui: &mut Ui, network: &mut Network) {
    ui.label("Invert");
    Grid::new("invert").show(ui, |ui| {
        for (names, switches) in
            [["yaw", "pitch", "roll"], ["x", "y", "z"]].iter().zip(network.invert.chunks_mut(3))
        {
            for (name, is_inverted) in names.iter().zip(switches) {
                ui.checkbox(is_inverted, *name);
            }
            ui.end_row();
        }
    });
}

fn arrivals(ui: &mut Ui, network: &Network, status: &Status) {
    if status.poses == 0 {
        let text =
            format!("No pose arrives on port {}. The head stays as it last was.", network.tracker_port);
        note(ui, text, theme::WARNING);
    } else {
        let [yaw, pitch, roll, ..] = status.raw_pose;
        let text =
            format!("{} poses a second: yaw {yaw:.0}°, pitch {pitch:.0}°, roll {roll:.0}°", status.poses);
        note(ui, text, theme::ACCENT);
    }
}

/// Another tracker starts on its usual port, and is not yet centred or calibrated.
fn sender_menu(ui: &mut Ui, network: &mut Network, instance: &Instance) {
    let mut chosen = network.tracker.map(|dialect| instance.remote_settings().tracker.sender_of(dialect));
    let title = chosen.map_or("Off", Sender::name);
    let menu =
        ComboBox::from_id_salt("tracker").width(200.0).height(400.0).selected_text(title).show_ui(ui, |ui| {
            ui.selectable_value(&mut chosen, None, "Off");
            for &sender in Sender::ALL {
                if ui.selectable_value(&mut chosen, Some(sender), sender.name()).changed() {
                    network.tracker_port = sender.port();
                    network.centre = [0.0; 6];
                    instance.edit_remote_settings(|remote| remote.tracker = TrackerSettings::of(sender));
                }
            }
        });
    network.tracker = chosen.map(Sender::dialect);
    name_menu(&menu.response, "Tracker");
}
