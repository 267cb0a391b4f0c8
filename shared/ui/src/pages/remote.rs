//! The page for the link, the head tracker and OSC.

use std::ops::RangeInclusive;

use egui::{Button, CentralPanel, DragValue, ScrollArea, TextEdit, Ui};
use panoply_engine::settings::{Link, MAX_NAME, Network};
use panoply_remote::{LastPacket, LinkInfo, Peer, Remote, Status, first_free_object};

use super::tracker::TrackerCard;
use crate::edits::Edits;
use crate::widgets::{heading, note, scroll_to_focus};
use crate::{Snapshot, theme};

pub(super) const PORTS: RangeInclusive<u32> = 1..=65_535;
const OBJECT_NUMBERS: RangeInclusive<u32> = 1..=65_536;

pub(crate) struct RemotePage {
    new_link_name: String,
    tracker: TrackerCard,
}

impl Default for RemotePage {
    fn default() -> Self {
        Self { new_link_name: "Studio".to_owned(), tracker: TrackerCard::default() }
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
        let packet = remote.last_packet();
        let packet_on = |port: Option<u16>| packet.as_ref().filter(|packet| Some(packet.port) == port);
        let mut network = snapshot.settings.network.clone();
        let mut first_object = snapshot.settings.first_object;
        CentralPanel::default().frame(theme::panel(theme::BACKGROUND, 12)).show(ui, |ui| {
            ui.spacing_mut().item_spacing = egui::vec2(12.0, 9.0);
            ui.columns_const(|[first, second, third]| {
                card(first, "Link", |ui| self.link(ui, snapshot, remote, links));
                card(second, "Head tracker", |ui| {
                    self.tracker.show(ui, &mut network, &status, remote, edits);
                    if let Some(packet) = packet_on(network.tracker.map(|_| network.tracker_port)) {
                        last_packet(ui, packet);
                    }
                });
                card(third, "OSC", |ui| {
                    osc(ui, snapshot, &mut network, &mut first_object, &status);
                    if let Some(packet) = packet_on(network.osc.then_some(network.osc_port)) {
                        last_packet(ui, packet);
                    }
                });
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
        ScrollArea::vertical().id_salt(title).auto_shrink(false).show(ui, |ui| {
            ui.vertical(content);
            scroll_to_focus(ui);
        });
    });
}

/// It is typed, not dragged, so that no socket opens on the way.
pub(super) fn number<T: egui::emath::Numeric>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    range: RangeInclusive<u32>,
) {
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

fn last_packet(ui: &mut Ui, packet: &LastPacket) {
    let (verdict, colour) = match packet.is_understood {
        true => ("understood", theme::ACCENT),
        false => ("not understood", theme::WARNING),
    };
    note(ui, format!("Last packet on port {}: {}, {verdict}.", packet.port, packet.address), colour);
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
    let free = first_free_object(snapshot.objects(), snapshot.peers.iter());
    if free != snapshot.settings.first_object && ui.button("Take free object numbers").clicked() {
        *first_object = free;
    }
    ui.checkbox(&mut network.public, "Accept other machines")
        .on_hover_text("For the tracker too. Anyone on the network can then change the sound.");
    if network.osc && status.listening {
        let text =
            format!("{} messages a second, and {} packets not understood.", status.messages, status.ignored);
        note(ui, text, theme::ACCENT);
    }
}
