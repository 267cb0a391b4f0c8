//! Saved state and presets: JSON with a format number, read part by part so that damage costs the least.

mod full;
mod read;
mod saved;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::params::Kind;
use crate::settings::Settings;
use crate::track::SavedTrack;
use crate::{HeadphoneFiles, Product, RemoteSettings, Setup, Values};
pub use full::FullState;
pub(crate) use read::Loaded;
pub use saved::SavedLayout;
use saved::{ROOM_ID, SavedResponse, SavedRoom};

/// The number of the format that is written. Format 2 adds the track, the [`HeadphoneFiles`], the
/// [`RemoteSettings`] and some parameters to format 1.
pub const FORMAT: u64 = 2;
/// The largest state that is read.
pub const MAX_BYTES: u64 = 128 << 20;

/// The name of the [`RemoteSettings`] in saved state.
const REMOTE_ID: &str = "remote";

/// What the user has set in one instance. A [`FullState`] has the files for headphones as well.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// The plugin that it is for.
    pub product: Product,
    /// The parameters.
    pub values: Values,
    /// The layout and the loaded responses.
    pub setup: Setup,
    /// What does not shape the sound.
    pub settings: Settings,
}

impl State {
    /// The state of a new instance.
    pub fn new(product: Product) -> Self {
        let setup = Setup { layout: product.default_layout(), responses: BTreeMap::new() };
        Self { product, values: Values::defaults(product.table()), setup, settings: Settings::default() }
    }

    /// The state as JSON. Every parameter is written, so a later change of a default cannot alter a project.
    pub fn write(&self) -> Vec<u8> {
        self.write_with(&HeadphoneFiles::default(), &RemoteSettings::default(), None)
    }

    pub(crate) fn write_with(
        &self,
        files: &HeadphoneFiles,
        remote: &RemoteSettings,
        track: Option<&SavedTrack>,
    ) -> Vec<u8> {
        let table = self.product.table();
        // The most precious parts come first, in case the end is lost.
        let mut parts = vec![
            ("format", json!(FORMAT)),
            ("plugin", json!(self.product.id())),
            ("params", table.indices().map(|index| (table.id(index), self.saved_value(index))).collect()),
            ("layout", json!(SavedLayout::from(&self.setup.layout))),
            ("settings", json!(self.settings)),
        ];
        if *remote != RemoteSettings::default() {
            parts.push((REMOTE_ID, json!(remote)));
        }
        if let Some(track) = track {
            parts.push(("track", json!(track)));
        }
        for (slot, response) in &self.setup.responses {
            parts.push((slot.id(), json!(SavedResponse::new(response))));
        }
        if let Some(correction) = &files.correction {
            parts.push((HeadphoneFiles::CORRECTION_ID, json!(SavedResponse::new(correction))));
        }
        if let Some(room) = &files.room {
            parts.push((ROOM_ID, json!(SavedRoom::new(room))));
        }
        let lines: Vec<String> = parts.iter().map(|(key, value)| format!("\"{key}\":{value}")).collect();
        format!("{{{}}}\n", lines.join(",\n")).into_bytes()
    }

    /// A choice is saved by its option's name.
    fn saved_value(&self, index: usize) -> Value {
        let spec = self.product.table().spec(index);
        let value = self.values.at(index);
        if matches!(spec.kind, Kind::Choice(_)) { json!(spec.format(value)) } else { json!(value) }
    }
}
