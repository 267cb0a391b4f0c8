//! An instance's state, as a host saves and loads it.

use super::Instance;
use crate::settings::Settings;
use crate::state::{FullState, Loaded, State};
use crate::{Setup, Values, lock};

impl Instance {
    /// A copy of everything that a preset holds.
    pub fn full_state(&self) -> FullState {
        FullState {
            state: self.state(),
            headphone_files: self.headphone_files(),
            remote: self.remote_settings(),
        }
    }

    /// The same without the files for headphones.
    pub fn state(&self) -> State {
        State {
            product: self.product,
            values: self.values(),
            setup: Setup::clone(&self.setup()),
            settings: self.settings(),
        }
    }

    /// What a host is to save: the [`State`] with these values, and what the instance knows of its track.
    pub fn save(&self, values: Values) -> Vec<u8> {
        let track = lock(&self.track).to_save();
        State { values, ..self.state() }.write_with(
            &self.headphone_files(),
            &self.remote_settings(),
            Some(&track),
        )
    }

    /// Takes what it understands of saved state, and leaves a notice about the rest. State that it cannot
    /// read at all changes nothing.
    pub fn load(&self, bytes: &[u8]) -> Result<(), String> {
        let Loaded { mut full, track: saved_track, mut faults, .. } = self
            .full_state()
            .read_with_track(bytes)
            .inspect_err(|cause| self.report(format!("The saved state was not loaded: {cause}.")))?;
        self.keep_remote_control(&mut full, &mut faults);
        let FullState { state, headphone_files, remote } = full;
        for index in self.table().indices() {
            self.set(index, state.values.at(index));
        }
        self.set_headphone_files(headphone_files);
        lock(&self.track).stop_following();
        // All change under one lock, so that the link never takes the new layout or tracker for an edit.
        self.edit_settings(|settings| {
            *settings = Settings { loads: settings.loads + 1, ..state.settings };
            self.edit_setup(|setup| *setup = state.setup);
            self.edit_remote_settings(|settings| *settings = remote);
        });
        if let Some(saved) = saved_track {
            self.edit_track(|track| track.saved = saved);
        }
        if !faults.is_empty() {
            self.report(format!("Part of the saved state was not loaded: {}.", faults.join("; ")));
        }
        Ok(())
    }

    /// A host's presets are states too. One that says nothing of remote control leaves the ports and the link as
    /// they are, and one from another track of this link does not make this track that one.
    fn keep_remote_control(&self, loaded: &mut FullState, faults: &mut Vec<String>) {
        let own = self.settings();
        let settings = &mut loaded.state.settings;
        let is_silent_on_it = settings.room.is_none() && (own.room.is_some() || !settings.network.is_on());
        let links = own.room.as_ref().zip(settings.room.as_ref());
        let is_from_a_peer =
            links.is_some_and(|(own, saved)| own.id == saved.id && own.member != saved.member);
        let is_in_use = own.room.is_some() || own.network.is_on();
        if !is_in_use || !(is_silent_on_it || is_from_a_peer) {
            return;
        }
        settings.network = own.network;
        settings.first_object = own.first_object;
        settings.room = own.room;
        loaded.remote = self.remote_settings();

        let link_layout = self.setup().layout.clone();
        if settings.room.is_some() && loaded.state.setup.layout != link_layout {
            faults.push(format!("the link keeps its layout, {}", link_layout.name()));
            loaded.state.setup.layout = link_layout;
        }
    }
}
