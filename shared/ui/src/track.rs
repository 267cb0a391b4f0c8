//! What the editor asks and says about the track that it is on.

use egui::{ComboBox, Ui};
use panoply_engine::{Instance, MAX_CHANNELS, TrackAdvice};

use crate::theme;
use crate::widgets::{name_menu, note};

/// The widths that get a button of their own.
const USUAL_CHANNELS: [usize; 4] = [2, 6, 8, 12];

/// What the user has to be asked or told, if anything.
pub(crate) enum TrackMessage {
    AskChannels,
    Advice(TrackAdvice),
}

impl TrackMessage {
    pub(crate) fn of(instance: &Instance) -> Option<Self> {
        if instance.has_unstated_bus() && instance.track_channels().is_none() {
            return Some(Self::AskChannels);
        }
        instance.track_advice().map(Self::Advice)
    }

    pub(crate) fn show(&self, ui: &mut Ui, instance: &Instance) {
        ui.horizontal(|ui| match self {
            Self::AskChannels => ask_channels(ui, instance),
            Self::Advice(advice) => advise(ui, advice, instance),
        });
    }
}

fn ask_channels(ui: &mut Ui, instance: &Instance) {
    for channels in USUAL_CHANNELS {
        if ui.button(format!("{channels} channels")).clicked() {
            instance.set_track_channels(channels);
        }
    }
    channel_menu(ui, instance);
    let question =
        "How many channels has this track? The host does not say, and sound on the others is lost.";
    note(ui, question, theme::WARNING);
}

fn advise(ui: &mut Ui, advice: &TrackAdvice, instance: &Instance) {
    if let Some(offer) = &advice.offer
        && ui.button(format!("Use {}", offer.name())).clicked()
    {
        instance.accept_track_layout(offer.clone());
    }
    if ui.button("Keep as it is").clicked() {
        instance.dismiss_track_advice();
    }
    note(ui, &advice.text, theme::WARNING);
}

/// A menu of every width, for a host that does not say how wide the track is.
pub(crate) fn channel_menu(ui: &mut Ui, instance: &Instance) {
    let present = instance.track_channels();
    let title = present.map_or("Other".to_owned(), |channels| format!("{channels} channels"));
    let menu = ComboBox::from_id_salt("track channels").selected_text(title).show_ui(ui, |ui| {
        for channels in 1..=MAX_CHANNELS {
            if ui.selectable_label(present == Some(channels), channels.to_string()).clicked() {
                instance.set_track_channels(channels);
            }
        }
    });
    name_menu(&menu.response, "Track channels");
}
