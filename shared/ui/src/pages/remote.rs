//! The page for the room link, the head tracker and OSC.

use egui::{CentralPanel, ComboBox, DragValue, ScrollArea, TextEdit, Ui};
use panoply_engine::Instance;
use panoply_engine::settings::{MAX_NAME, Network};
use panoply_formats::tracker::Dialect;
use panoply_remote::{Listing, Remote, Status};

use crate::looks::Scene;
use crate::theme;
use crate::widgets::{heading, note};

pub fn show(
    ui: &mut Ui,
    scene: &Scene,
    instance: &Instance,
    remote: &Remote,
    rooms: &[Listing],
    name: &mut String,
) {
    let (status, mut network, mut first_object) =
        (remote.status(), scene.settings.network.clone(), scene.settings.first_object);
    CentralPanel::default().frame(theme::panel(theme::BACKGROUND, 12)).show(ui, |ui| {
        ui.spacing_mut().item_spacing = egui::vec2(12.0, 9.0);
        ui.columns_const(|[first, second, third]| {
            card(first, "Link", |ui| link(ui, scene, remote, rooms, name));
            card(second, "Head tracker", |ui| tracker(ui, &mut network, &status, remote));
            card(third, "OSC", |ui| osc(ui, scene, &mut network, &mut first_object, &status));
        });
    });
    if network != scene.settings.network || first_object != scene.settings.first_object {
        instance
            .edit_settings(|settings| (settings.network, settings.first_object) = (network, first_object));
    }
}

fn card(ui: &mut Ui, title: &str, content: impl FnOnce(&mut Ui)) {
    theme::panel(theme::PANEL, 14).corner_radius(8).show(ui, |ui| {
        heading(ui, title);
        ScrollArea::vertical().id_salt(title).auto_shrink(false).show(ui, |ui| ui.vertical(content));
    });
}

fn number<T: egui::emath::Numeric>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    range: std::ops::RangeInclusive<u32>,
) {
    ui.horizontal(|ui| {
        let label = ui.label(name);
        // It is typed, not dragged, so that no socket opens on the way.
        ui.add(
            DragValue::new(value)
                .range(range)
                .clamp_existing_to_range(false)
                .speed(0.0)
                .update_while_editing(false),
        )
        .labelled_by(label.id);
    });
}

fn link(ui: &mut Ui, scene: &Scene, remote: &Remote, rooms: &[Listing], name: &mut String) {
    note(
        ui,
        "Plugins in one room share its layout, the listener and the ports, and show each other's sources.",
        theme::LABEL,
    );
    if let Some(room) = &scene.settings.room {
        note(ui, format!("In {}, with {} more:", room.name, scene.peers.len()), theme::TEXT);
        for peer in &scene.peers {
            let objects = if peer.sources.is_empty() {
                String::new()
            } else {
                format!(", from object {}", peer.first_object)
            };
            note(ui, format!("{} ({}{objects})", peer.title(), peer.plugin), theme::LABEL);
        }
        if ui.button("Leave the room").clicked() {
            remote.leave();
        }
        return;
    }
    for room in rooms {
        if ui.button(format!("Join {} ({}, {} in it)", room.name, room.layout, room.members)).clicked() {
            remote.enter(room);
        }
    }
    ui.horizontal(|ui| {
        ui.add(TextEdit::singleline(name).char_limit(MAX_NAME).desired_width(110.0));
        let free = !name.trim().is_empty() && rooms.iter().all(|room| room.name != name.trim());
        let open = ui
            .add_enabled(free, egui::Button::new("Open a room"))
            .on_disabled_hover_text("Type a name that no open room has.");
        if open.on_hover_text("The room starts with this plugin's layout.").clicked() {
            remote.enter(&Listing::new(name));
        }
    });
}

fn tracker(ui: &mut Ui, network: &mut Network, status: &Status, remote: &Remote) {
    note(ui, "Turns the listener of CAP, PanAmbio and Monitor.", theme::LABEL);
    let menu = ComboBox::from_id_salt("tracker")
        .width(200.0)
        .selected_text(network.tracker.map_or("Off", Dialect::name))
        .show_ui(ui, |ui| {
            ui.selectable_value(&mut network.tracker, None, "Off");
            for dialect in Dialect::ALL {
                if ui.selectable_value(&mut network.tracker, Some(dialect), dialect.name()).changed() {
                    (network.tracker_port, network.centre) = (dialect.port(), [0.0; 6]);
                }
            }
        });
    menu.response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, "Tracker"));
    number(ui, "Tracker port", &mut network.tracker_port, 1..=65_535);
    ui.label("Invert");
    egui::Grid::new("invert").show(ui, |ui| {
        for (axis, name) in ["yaw", "pitch", "roll", "x", "y", "z"].into_iter().enumerate() {
            ui.checkbox(&mut network.invert[axis], name);
            (axis == 2).then(|| ui.end_row());
        }
    });
    if ui
        .add_enabled(network.tracker.is_some(), egui::Button::new("Recentre"))
        .on_hover_text("Sit in your place, face the front, and click.")
        .clicked()
    {
        remote.recentre();
    }
    let [yaw, pitch, roll, ..] = status.raw_pose;
    match (network.tracker, status.poses) {
        (None, _) => {}
        (_, 0) => note(
            ui,
            format!("Nothing arrives on port {}. The head stays as it last was.", network.tracker_port),
            theme::WARNING,
        ),
        (_, poses) => note(
            ui,
            format!("{poses} poses a second: yaw {yaw:.0}°, pitch {pitch:.0}°, roll {roll:.0}°"),
            theme::ACCENT,
        ),
    }
}

fn osc(ui: &mut Ui, scene: &Scene, network: &mut Network, first_object: &mut usize, status: &Status) {
    let example = scene.values.table().id(0);
    note(
        ui,
        format!(
            "ADM-OSC moves sources and the listener. Every parameter has an address too, such as /panoply/{first_object}/{example}."
        ),
        theme::LABEL,
    );
    ui.checkbox(&mut network.osc, "Listen for OSC");
    number(ui, "OSC port", &mut network.osc_port, 1..=65_535);
    number(ui, "Reply port", &mut network.reply_port, 1..=65_535);
    number(ui, "First object", first_object, 1..=65_536);
    ui.checkbox(&mut network.public, "Accept other machines")
        .on_hover_text("For the tracker too. Anyone on the network can then change the sound.");
    if network.osc && status.listening {
        note(
            ui,
            format!("{} messages a second, and {} packets not understood.", status.messages, status.ignored),
            theme::ACCENT,
        );
    }
}
