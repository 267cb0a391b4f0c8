//! The page for the link, the head tracker and OSC.

use std::ops::RangeInclusive;

use egui::{Button, CentralPanel, ComboBox, DragValue, Grid, ScrollArea, TextEdit, Ui};
use panoply_engine::params::common::PREDICTION;
use panoply_engine::settings::{Link, MAX_NAME, Network};
use panoply_formats::tracker::Dialect;
use panoply_remote::{LinkInfo, Peer, Remote, Status};

use crate::edits::Edits;
use crate::widgets::{heading, name_menu, note, parameter};
use crate::{Snapshot, theme};

const PORTS: RangeInclusive<u32> = 1..=65_535;
const OBJECT_NUMBERS: RangeInclusive<u32> = 1..=65_536;

pub(crate) struct RemotePage {
    new_link_name: String,
}

impl Default for RemotePage {
    fn default() -> Self {
        Self { new_link_name: "Studio".to_owned() }
    }
}

impl RemotePage {
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        edits: &mut Edits,
        remote: &Remote,
        links: &[LinkInfo],
    ) {
        let status = remote.status();
        let mut network = snapshot.settings.network.clone();
        let mut first_object = snapshot.settings.first_object;
        CentralPanel::default().frame(theme::panel(theme::BACKGROUND, 12)).show(ui, |ui| {
            ui.spacing_mut().item_spacing = egui::vec2(12.0, 9.0);
            ui.columns_const(|[first, second, third]| {
                card(first, "Link", |ui| self.link(ui, snapshot, remote, links));
                card(second, "Head tracker", |ui| tracker(ui, &mut network, &status, remote, edits));
                card(third, "OSC", |ui| osc(ui, snapshot, &mut network, &mut first_object, &status));
            });
        });
        if network != snapshot.settings.network || first_object != snapshot.settings.first_object {
            edits.instance.edit_settings(|settings| {
                settings.network = network;
                settings.first_object = first_object;
            });
        }
    }

    fn link(&mut self, ui: &mut Ui, snapshot: &Snapshot, remote: &Remote, links: &[LinkInfo]) {
        let purpose =
            "Linked plugins share a layout, the listener and the ports, and show each other's sources.";
        note(ui, purpose, theme::LABEL);
        if let Some(link) = &snapshot.settings.room {
            members(ui, link, &snapshot.peers);
            if ui.button("Leave the link").clicked() {
                remote.leave();
            }
            return;
        }
        for link in links {
            if ui.button(format!("Join {} ({}, {} in it)", link.name, link.layout, link.members)).clicked() {
                remote.enter(link);
            }
        }
        ui.horizontal(|ui| {
            ui.add(TextEdit::singleline(&mut self.new_link_name).char_limit(MAX_NAME).desired_width(110.0));
            let name = self.new_link_name.trim();
            let is_free = !name.is_empty() && links.iter().all(|link| link.name != name);
            let open = ui
                .add_enabled(is_free, Button::new("Open a link"))
                .on_disabled_hover_text("Type a name that no open link has.")
                .on_hover_text("The link starts with this plugin's layout.");
            if open.clicked() {
                remote.enter(&LinkInfo::new(name));
            }
        });
    }
}

fn card(ui: &mut Ui, title: &str, content: impl FnOnce(&mut Ui)) {
    theme::panel(theme::PANEL, 14).corner_radius(8).show(ui, |ui| {
        heading(ui, title);
        ScrollArea::vertical().id_salt(title).auto_shrink(false).show(ui, |ui| ui.vertical(content));
    });
}

/// It is typed, not dragged, so that no socket opens on the way.
fn number<T: egui::emath::Numeric>(ui: &mut Ui, name: &str, value: &mut T, range: RangeInclusive<u32>) {
    let field = DragValue::new(value)
        .range(range)
        .clamp_existing_to_range(false)
        .speed(0.0)
        .update_while_editing(false);
    ui.horizontal(|ui| {
        let label = ui.label(name);
        ui.add(field).labelled_by(label.id);
    });
}

fn members(ui: &mut Ui, link: &Link, peers: &[Peer]) {
    note(ui, format!("In {}, with {} more:", link.name, peers.len()), theme::TEXT);
    for peer in peers {
        let objects = if peer.sources.is_empty() {
            String::new()
        } else {
            format!(", from object {}", peer.first_object)
        };
        note(ui, format!("{} ({}{objects})", peer.title(), peer.plugin), theme::LABEL);
    }
}

fn tracker(ui: &mut Ui, network: &mut Network, status: &Status, remote: &Remote, edits: &mut Edits) {
    note(ui, "Turns the listener of CAP and PanAmbio, and of any plugin on headphones.", theme::LABEL);
    dialect_menu(ui, network);
    number(ui, "Tracker port", &mut network.tracker_port, PORTS);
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
    parameter(ui, edits, &PREDICTION, 0, theme::ACCENT);
    let recentre = ui.add_enabled(network.tracker.is_some(), Button::new("Recentre"));
    if recentre.on_hover_text("Sit in your place, face the front, and click.").clicked() {
        remote.recentre();
    }
    if network.tracker.is_none() {
        return;
    }
    if status.poses == 0 {
        let text =
            format!("Nothing arrives on port {}. The head stays as it last was.", network.tracker_port);
        note(ui, text, theme::WARNING);
    } else {
        let [yaw, pitch, roll, ..] = status.raw_pose;
        let text =
            format!("{} poses a second: yaw {yaw:.0}°, pitch {pitch:.0}°, roll {roll:.0}°", status.poses);
        note(ui, text, theme::ACCENT);
    }
}

/// Another tracker starts on its usual port, and is not yet centred.
fn dialect_menu(ui: &mut Ui, network: &mut Network) {
    let title = network.tracker.map_or("Off", Dialect::name);
    let menu = ComboBox::from_id_salt("tracker").width(200.0).selected_text(title).show_ui(ui, |ui| {
        ui.selectable_value(&mut network.tracker, None, "Off");
        for dialect in Dialect::ALL {
            if ui.selectable_value(&mut network.tracker, Some(dialect), dialect.name()).changed() {
                network.tracker_port = dialect.port();
                network.centre = [0.0; 6];
            }
        }
    });
    name_menu(&menu.response, "Tracker");
}

fn osc(ui: &mut Ui, snapshot: &Snapshot, network: &mut Network, first_object: &mut usize, status: &Status) {
    let example = format!("/panoply/{first_object}/{}", snapshot.values.table().id(0));
    let purpose = format!(
        "ADM-OSC moves sources and the listener. Every parameter has an address too, such as {example}."
    );
    note(ui, purpose, theme::LABEL);
    ui.checkbox(&mut network.osc, "Listen for OSC");
    number(ui, "OSC port", &mut network.osc_port, PORTS);
    number(ui, "Reply port", &mut network.reply_port, PORTS);
    number(ui, "First object", first_object, OBJECT_NUMBERS);
    ui.checkbox(&mut network.public, "Accept other machines")
        .on_hover_text("For the tracker too. Anyone on the network can then change the sound.");
    if network.osc && status.listening {
        let text =
            format!("{} messages a second, and {} packets not understood.", status.messages, status.ignored);
        note(ui, text, theme::ACCENT);
    }
}
