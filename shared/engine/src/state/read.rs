//! Reading saved state, and keeping what can be kept of damaged state.

use std::collections::BTreeMap;

use panoply_dsp::layout::Layout;
use panoply_formats::text::{decode, quote};
use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::{FORMAT, FullState, MAX_BYTES, REMOTE_ID, ROOM_ID, SavedLayout, SavedResponse, SavedRoom, State};
use crate::settings::Settings;
use crate::setup::Slot;
use crate::track::SavedTrack;
use crate::{HeadphoneFiles, MAX_CHANNELS, RemoteSettings, Spec, Values};

/// The limits for the format's number and the plugin's id, and for each other part but the responses.
const MAX_LABEL_BYTES: usize = 64;
const MAX_PART_BYTES: usize = 2 << 20;
/// No state has nearly so many parts.
const MAX_PARTS: usize = 256;
/// The highest ADM object number that a first source can have.
const MAX_FIRST_OBJECT: usize = 1 << 16;

/// What was read of saved state.
pub(crate) struct Loaded {
    pub(crate) full: FullState,
    format: u64,
    /// A preset has none, and nor has format 1. Their layouts are the user's.
    pub(crate) track: Option<SavedTrack>,
    /// What was wrong, in words for the user.
    pub(crate) faults: Vec<String>,
}

/// The members of the state's object, still unparsed.
type Parts<'a> = BTreeMap<String, &'a RawValue>;

/// Collects an object's members up to the first damage.
struct PartCollector<'a, 'de> {
    parts: &'a mut Parts<'de>,
}

impl<'de> Visitor<'de> for PartCollector<'_, 'de> {
    type Value = ();

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((key, value)) = map.next_entry()?
            && self.parts.len() < MAX_PARTS
        {
            self.parts.insert(key, value);
        }
        Ok(())
    }
}

fn parse<T: DeserializeOwned>(raw: &RawValue, max_bytes: usize) -> Result<T, String> {
    if raw.get().len() > max_bytes {
        return Err("it is too large".to_owned());
    }
    serde_json::from_str(raw.get()).map_err(|_| "it is damaged".to_owned())
}

fn label<T: DeserializeOwned>(parts: &Parts, key: &str) -> Option<T> {
    parse(parts.get(key)?, MAX_LABEL_BYTES).ok()
}

impl FullState {
    pub(crate) fn read_with_track(self, bytes: &[u8]) -> Result<Loaded, String> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(format!("it is over the limit of {} MB", MAX_BYTES >> 20));
        }
        // A preset may have been through a text editor. Damaged state is not text, but its start still is.
        let starts_as_written = bytes.starts_with(b"{\"f");
        let decoded = if starts_as_written { None } else { decode(bytes, "state").ok() };
        let json = decoded.as_ref().map_or(bytes, String::as_bytes);
        let mut parts = Parts::new();
        let collector = PartCollector { parts: &mut parts };
        let is_whole = serde_json::Deserializer::from_slice(json).deserialize_map(collector).is_ok();

        let format: u64 = label(&parts, "format").ok_or("it is no Panoply state or preset")?;
        let plugin: String = label(&parts, "plugin").ok_or("it does not say which plugin it is for")?;
        if plugin != self.state.product.id() {
            return Err(format!("it is for {}, not for {}", quote(&plugin), self.state.product.id()));
        }

        let mut loaded = Loaded { full: self, format, track: None, faults: Vec::new() };
        if format > FORMAT {
            loaded.faults.push(format!("it has format {format}, from a newer Panoply"));
        }
        if is_whole {
            loaded.full.unload_all_but(&parts);
        } else {
            loaded.faults.push("it is damaged or cut short".to_owned());
        }
        for (key, raw) in &parts {
            if let Err(cause) = loaded.read_part(key, raw) {
                loaded.faults.push(format!("{key}: {cause}"));
            }
        }
        Ok(loaded)
    }

    fn unload_all_but(&mut self, parts: &Parts) {
        self.state.setup.responses.retain(|slot, _| parts.contains_key(slot.id()));
        if !parts.contains_key(REMOTE_ID) {
            self.remote = RemoteSettings::default();
        }
        if !parts.contains_key(ROOM_ID) {
            self.headphone_files.room = None;
        }
        if !parts.contains_key(HeadphoneFiles::CORRECTION_ID) {
            self.headphone_files.correction = None;
        }
    }
}

impl State {
    /// The saved state, and what was wrong with it. A part that is damaged stays as it is in `self`.
    pub fn read(self, bytes: &[u8]) -> Result<(Self, Vec<String>), String> {
        let (full, mut faults) = FullState::from(self).read(bytes)?;
        if full.headphone_files != HeadphoneFiles::default() {
            faults.push("it has files for headphones, which only a FullState holds".to_owned());
        }
        if full.remote != RemoteSettings::default() {
            faults.push("it has settings for a tracker or a desk, which only a FullState holds".to_owned());
        }
        Ok((full.state, faults))
    }

    fn read_params(&mut self, params: Map<String, Value>, format: u64) -> Result<(), String> {
        let table = self.product.table();
        let mut unread = Vec::new();
        self.values = Values::defaults(table);
        if format == 1 {
            self.migrate_from_format_1();
        }
        for (id, saved) in params {
            if let Some(index) = table.find(&id)
                && let Some(value) = plain_value(table.spec(index), &saved)
            {
                self.values.put(index, value);
            } else {
                unread.push(id);
            }
        }
        not_understood(&unread)
    }

    /// Gives the parameters that format 1 lacks the values that keep its sound.
    fn migrate_from_format_1(&mut self) {
        let table = self.product.table();
        for index in table.indices() {
            if let Some(value) = table.spec(index).format_1_value {
                self.values.put(index, value);
            }
        }
    }

    /// Each setting is tried on its own, so that one bad value costs no other.
    fn read_settings(&mut self, saved: Map<String, Value>) -> Result<(), String> {
        let mut accepted = json!(Settings::default());
        let mut unread = Vec::new();
        for (path, value) in setting_paths(&saved) {
            let mut trial = accepted.clone();
            let Some(setting) = trial.pointer_mut(&path) else { continue };
            *setting = value.clone();
            if Settings::deserialize(&trial).is_ok() {
                accepted = trial;
            } else {
                unread.push(path);
            }
        }
        self.settings = Settings::deserialize(&accepted).unwrap_or_default();
        self.settings.first_object = self.settings.first_object.clamp(1, MAX_FIRST_OBJECT);
        self.settings.names.retain(|number, _| (1..=MAX_CHANNELS).contains(number));
        not_understood(&unread)
    }
}

impl Loaded {
    fn read_part(&mut self, key: &str, raw: &RawValue) -> Result<(), String> {
        let FullState { state, headphone_files, remote } = &mut self.full;
        match key {
            "params" => state.read_params(parse(raw, MAX_PART_BYTES)?, self.format)?,
            "layout" => state.setup.layout = read_layout(raw)?,
            "settings" => state.read_settings(parse(raw, MAX_PART_BYTES)?)?,
            ROOM_ID => headphone_files.room = Some(parse::<SavedRoom>(raw, usize::MAX)?.restore()?),
            HeadphoneFiles::CORRECTION_ID => {
                headphone_files.correction =
                    Some(parse::<SavedResponse>(raw, usize::MAX)?.restore_correction()?);
            }
            REMOTE_ID => {
                *remote = parse(raw, MAX_PART_BYTES)?;
                remote.objects.retain(|number, _| (1..=MAX_CHANNELS).contains(number));
            }
            "track" => self.track = Some(read_track(raw)?),
            _ => {
                if let Some(slot) = Slot::from_id(key) {
                    let response = parse::<SavedResponse>(raw, usize::MAX)?.restore(slot)?;
                    state.setup.responses.insert(slot, response);
                }
            }
        }
        Ok(())
    }
}

fn plain_value(spec: &Spec, saved: &Value) -> Option<f64> {
    match saved {
        Value::Number(number) => number.as_f64(),
        Value::Bool(on) => Some(f64::from(*on)),
        Value::String(text) => spec.read(text),
        _ => None,
    }
}

/// Each saved setting that this release knows, with its JSON pointer.
fn setting_paths(saved: &Map<String, Value>) -> Vec<(String, &Value)> {
    let mut paths = Vec::new();
    for (key, value) in saved.iter().filter(|(key, _)| *key != "network") {
        paths.push((format!("/{key}"), value));
    }
    if let Some(Value::Object(network)) = saved.get("network") {
        for (key, value) in network {
            paths.push((format!("/network/{key}"), value));
        }
    }
    let known = json!(Settings::default());
    paths.retain(|(path, _)| known.pointer(path).is_some());
    paths
}

/// A script that makes a state may name a built-in layout.
fn read_layout(raw: &RawValue) -> Result<Layout, String> {
    match parse::<String>(raw, MAX_LABEL_BYTES) {
        Ok(name) => Layout::named(&name),
        Err(_) => parse::<SavedLayout>(raw, MAX_PART_BYTES)?.restore(),
    }
}

fn read_track(raw: &RawValue) -> Result<SavedTrack, String> {
    let track: SavedTrack = parse(raw, MAX_PART_BYTES)?;
    match track.channels {
        Some(channels) if !(1..=MAX_CHANNELS).contains(&channels) => {
            Err(format!("it has {channels} channels, and a track has 1 to {MAX_CHANNELS}"))
        }
        _ => Ok(track),
    }
}

fn not_understood(keys: &[String]) -> Result<(), String> {
    match keys {
        [] => Ok(()),
        [only] => Err(format!("{} is not understood", quote(only))),
        [first, rest @ ..] => Err(format!("{} and {} more are not understood", quote(first), rest.len())),
    }
}
