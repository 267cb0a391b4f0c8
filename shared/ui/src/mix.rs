//! The other tracks of the link: their colours, and a list in which they are muted and soloed.

use std::ops::Range;

use egui::{Button, CollapsingHeader, Color32, Label, RichText, Role, Ui, WidgetInfo};
use panoply_remote::{LinkedTrack, SourceSwitch};

use crate::edits::Edits;
use crate::history::{Changed, Request};
use crate::theme;
use crate::widgets::{ROW_HEIGHT, heading_text};

/// The width of a mute or solo button, in points.
pub(crate) const SWITCH_WIDTH: f32 = 54.0;
/// A track's colour is brightened until its strongest part is at least this, so that it shows on the dark plan.
const LEAST_BRIGHTNESS: u8 = 190;

/// The track's colour in its host, or else that of its first object.
pub(crate) fn colour(track: &LinkedTrack) -> Color32 {
    let Some(parts) = track.colour() else {
        return theme::source_colour(track.peer.first_object.saturating_sub(1));
    };
    let lift = LEAST_BRIGHTNESS.saturating_sub(parts.into_iter().max().unwrap_or(0));
    let [red, green, blue] = parts.map(|part| part + lift);
    Color32::from_rgb(red, green, blue)
}

/// The track's name, with the source's name or number where that tells more.
pub(crate) fn source_title(track: &LinkedTrack, source: usize) -> String {
    let title = track.peer.title();
    match track.peer.sources[source].name() {
        "" if track.peer.sources.len() == 1 => title,
        "" => format!("{title}: {}", source + 1),
        name => format!("{title}: {name}"),
    }
}

/// A name with the switches of some sources.
fn row(ui: &mut Ui, title: &str, track: &LinkedTrack, sources: Range<usize>, edits: &mut Edits) {
    let label = Label::new(RichText::new(title).color(colour(track))).truncate();
    let width = ui.available_width() - 2.0 * (SWITCH_WIDTH + ui.spacing().item_spacing.x);
    ui.allocate_ui(egui::vec2(width, ROW_HEIGHT), |ui| {
        ui.set_min_width(width);
        ui.add(label);
    });
    for switch in [SourceSwitch::Mute, SourceSwitch::Solo] {
        let name = switch.spec().name;
        let are_on = sources.clone().all(|source| track.is_on(switch, source));
        let button = Button::new(name).selected(are_on).min_size(egui::vec2(SWITCH_WIDTH, ROW_HEIGHT));
        let button = ui.add_enabled(track.takes_requests(), button);
        button.widget_info(|| {
            WidgetInfo::selected(Role::Button, track.takes_requests(), are_on, format!("{name} {title}"))
        });
        if button.on_disabled_hover_text("That track runs an earlier Panoply.").clicked() {
            for source in sources.clone() {
                let request = |is_on: bool| Request::Switch { member: track.member, source, switch, is_on };
                edits.request(Changed {
                    before: request(track.is_on(switch, source)),
                    after: request(!are_on),
                });
            }
        }
    }
}

fn track_rows(ui: &mut Ui, track: &LinkedTrack, edits: &mut Edits) {
    let count = track.peer.sources.len();
    let title = if count == 1 { source_title(track, 0) } else { track.peer.title() };
    ui.horizontal(|ui| row(ui, &title, track, 0..count, edits));
    if count == 1 {
        return;
    }
    CollapsingHeader::new(format!("Its {count} sources")).show(ui, |ui| {
        for source in 0..count {
            ui.horizontal(|ui| row(ui, &source_title(track, source), track, source..source + 1, edits));
        }
    });
}

pub(crate) fn list(ui: &mut Ui, tracks: &[LinkedTrack], edits: &mut Edits) {
    let with_sources: Vec<&LinkedTrack> =
        tracks.iter().filter(|track| !track.peer.sources.is_empty()).collect();
    if with_sources.is_empty() {
        return;
    }
    CollapsingHeader::new(heading_text("Other tracks")).default_open(true).show_unindented(ui, |ui| {
        for track in with_sources {
            ui.push_id(track.member, |ui| track_rows(ui, track, edits));
        }
    });
}
