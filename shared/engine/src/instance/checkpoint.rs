//! What an editor can change in an instance, but for its parameters, kept so that a change can be undone.

use std::sync::Arc;

use super::Instance;
use crate::settings::Settings;
use crate::track::SavedTrack;
use crate::{HeadphoneFiles, Setup, TrackerSettings, lock};

/// An instance's setup, files, settings and track at one moment. The responses are shared, not copied.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    setup: Arc<Setup>,
    headphone_files: HeadphoneFiles,
    settings: Settings,
    tracker: TrackerSettings,
    track: SavedTrack,
    is_track_followed: bool,
    /// The value of the switch that comes on with a surround track's layout.
    surround_switch: Option<f64>,
}

impl Checkpoint {
    /// Whether only parameters differ.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Self { surround_switch: other.surround_switch, ..self.clone() } == *other
    }
}

/// Sets `present` to `to` if the change was one of this part.
fn revert<T: Clone + PartialEq>(present: &mut T, from: &T, to: &T) {
    if from != to {
        present.clone_from(to);
    }
}

impl Instance {
    /// How it is now.
    pub fn checkpoint(&self) -> Checkpoint {
        let track = lock(&self.track).clone();
        Checkpoint {
            setup: self.setup(),
            headphone_files: self.headphone_files(),
            // The window's size is no edit.
            settings: Settings { size: None, loads: 0, ..self.settings() },
            tracker: self.remote_settings().tracker,
            track: track.saved,
            is_track_followed: track.is_followed,
            surround_switch: self.surround_switch_index().map(|index| self.get(index)),
        }
    }

    /// Makes the change from one checkpoint to another. What is the same in both stays as it is now.
    pub fn change_over(&self, from: &Checkpoint, to: &Checkpoint) {
        if from.headphone_files != to.headphone_files {
            self.set_headphone_files(to.headphone_files.clone());
        }
        let changes_link = from.settings.room != to.settings.room;
        self.edit_settings(|settings| {
            revert(&mut settings.names, &from.settings.names, &to.settings.names);
            revert(&mut settings.network, &from.settings.network, &to.settings.network);
            revert(&mut settings.first_object, &from.settings.first_object, &to.settings.first_object);
            self.edit_remote_settings(|remote| revert(&mut remote.tracker, &from.tracker, &to.tracker));
            if changes_link {
                // Joining brought the link's layout and ports. As with loaded state, the link is not to hear of these.
                *settings =
                    Settings { size: settings.size, loads: settings.loads + 1, ..to.settings.clone() };
            }
            self.replace_setup(|setup| {
                revert(&mut setup.responses, &from.setup.responses, &to.setup.responses);
                if changes_link || from.setup.layout != to.setup.layout {
                    setup.layout = to.setup.layout.clone();
                }
            });
        });
        if from.setup.layout != to.setup.layout
            && from.surround_switch != to.surround_switch
            && let Some((index, value)) = self.surround_switch_index().zip(to.surround_switch)
        {
            self.set_remotely(index, value);
        }
        self.edit_track(|track| {
            revert(&mut track.saved, &from.track, &to.track);
            revert(&mut track.is_followed, &from.is_track_followed, &to.is_track_followed);
        });
        self.revisions.count_saved_change();
    }
}
