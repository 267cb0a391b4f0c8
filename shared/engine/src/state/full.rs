//! State with the files that only headphones use, and with all of remote control.

use std::path::PathBuf;

use panoply_formats::file;
use panoply_formats::sofa::{self, Content};

use super::State;
use crate::headphone_files::file_name;
use crate::products::{Situation, Warning};
use crate::setup::{Response, Slot};
use crate::track::ChannelRoles;
use crate::{Config, HeadphoneFiles, Listen, MeasuredRoom, RemoteSettings};

/// Everything that a preset holds. Whatever takes one also takes a [`State`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FullState {
    /// The parameters, the layout, the slots' responses and the settings.
    pub state: State,
    /// The measured room and the headphone correction.
    pub headphone_files: HeadphoneFiles,
    /// The tracker's calibration and the objects' scales.
    pub remote: RemoteSettings,
}

impl From<State> for FullState {
    fn from(state: State) -> Self {
        Self { state, headphone_files: HeadphoneFiles::default(), remote: RemoteSettings::default() }
    }
}

impl FullState {
    /// As [`State::write`].
    pub fn write(&self) -> Vec<u8> {
        self.state.write_with(&self.headphone_files, &self.remote, None)
    }

    /// As [`State::read`].
    pub fn read(self, bytes: &[u8]) -> Result<(Self, Vec<String>), String> {
        self.read_with_track(bytes).map(|loaded| (loaded.full, loaded.faults))
    }

    /// Reads files into a slot, puts them to use, and says what was left out of them. A SOFA file may turn out
    /// to be a room, which then takes the head's place on headphones.
    pub fn load(&mut self, slot: Slot, paths: &[PathBuf]) -> Result<Vec<String>, String> {
        let (Slot::Sofa, Some(path)) = (slot, paths.first()) else {
            self.put_to_use(slot, slot.load(paths)?);
            return Ok(Vec::new());
        };
        let blame = |cause: String| file::blame(path, cause);
        if paths.len() > 1 {
            return Err(blame("SOFA files cannot be joined; load one".to_owned()));
        }
        match sofa::load_content(path)? {
            Content::Head(head) => {
                self.put_to_use(slot, slot.check(Response::of_head(file_name(path), &head)).map_err(blame)?);
                self.headphone_files.room = None;
                Ok(Vec::new())
            }
            Content::Room { responses, mut omissions } => {
                let is_head_too =
                    self.state.product.choice_for(slot).is_some() && !responses.has_head_turns();
                let room = MeasuredRoom::new(file_name(path), responses).map_err(blame)?;
                if is_head_too {
                    self.put_to_use(slot, slot.load(paths)?);
                    omissions.push(
                        "headphones play it whole, but the filters are made from its first 12 ms".to_owned(),
                    );
                } else {
                    self.state.setup.responses.remove(&slot);
                }
                self.headphone_files.room = Some(room);
                Ok(omissions.into_iter().map(blame).collect())
            }
            _ => Err(blame("it holds neither a head nor a room".to_owned())),
        }
    }

    fn put_to_use(&mut self, slot: Slot, response: std::sync::Arc<Response>) {
        self.state.setup.responses.insert(slot, response);
        if let Some((choice, option)) = self.state.product.choice_for(slot) {
            self.state.values.set(choice, 0, option);
        }
    }

    /// What the user should be told about this state on a bus.
    pub fn warnings(&self, config: &Config) -> Vec<Warning> {
        self.warnings_on(config, &ChannelRoles::default())
    }

    pub(crate) fn warnings_on(&self, config: &Config, roles: &ChannelRoles) -> Vec<Warning> {
        let State { product, values, setup, .. } = &self.state;
        let mut warnings = product.warnings_in(Situation { values, setup, config, roles });
        if product.listen(values) == Listen::Binaural
            && let Some(warning) = self.headphone_files.warning(&product.playing(values, setup, config))
        {
            warnings.push(warning);
        }
        warnings
    }
}
