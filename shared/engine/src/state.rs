//! Saved state and presets: JSON with a format number, read part by part so that damage costs the least.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::response::Impulses;
use panoply_formats::text::quote;
use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use crate::params::Kind;
use crate::settings::Settings;
use crate::setup::{Response, Slot};
use crate::track::SavedTrack;
use crate::{MAX_CHANNELS, Product, Setup, Values};

/// The number of the format that is written. Format 2 adds the part `track` to format 1.
pub const FORMAT: u64 = 2;
pub const MAX_BYTES: u64 = 128 << 20;
/// The limit for each part but the responses.
const MAX_PART: usize = 2 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub product: Product,
    pub values: Values,
    pub setup: Setup,
    pub settings: Settings,
}

/// What was read of saved state.
pub(crate) struct Loaded {
    pub(crate) state: State,
    /// A preset has none, and nor has format 1. Their layouts are the user's.
    pub(crate) track: Option<SavedTrack>,
    /// What was wrong, in words for the user.
    pub(crate) faults: Vec<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct SavedSpeaker {
    name: String,
    channel: usize,
    position: [f64; 3],
    facing: [f64; 3],
    gain: f64,
    delay: f64,
    length: Option<f64>,
    subwoofer: bool,
}

/// A layout with nothing rounded, and channels counted from 1.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedLayout {
    pub name: String,
    speakers: Vec<SavedSpeaker>,
}

impl From<&Layout> for SavedLayout {
    fn from(layout: &Layout) -> Self {
        let speakers = layout.speakers().iter().cloned().map(
            |Speaker { name, channel, position, facing, gain, delay, length, subwoofer }| SavedSpeaker {
                name,
                channel: channel + 1,
                position: position.into(),
                facing: facing.into(),
                gain,
                delay,
                length,
                subwoofer,
            },
        );
        Self { name: layout.name().to_owned(), speakers: speakers.collect() }
    }
}

impl SavedLayout {
    pub fn restore(self) -> Result<Layout, String> {
        let speakers = self.speakers.into_iter().map(
            |SavedSpeaker { name, channel, position, facing, gain, delay, length, subwoofer }| Speaker {
                name,
                channel: channel.wrapping_sub(1),
                position: position.into(),
                facing: facing.into(),
                gain,
                delay,
                length,
                subwoofer,
            },
        );
        Layout::new(self.name, speakers.collect())
    }
}

#[derive(Serialize, Deserialize)]
struct SavedResponse {
    name: String,
    rate: f64,
    channels: usize,
    directions: Vec<[f64; 3]>,
    /// Base64 of little-endian 32-bit floats, one channel after another.
    samples: String,
}

impl SavedResponse {
    fn new(Response { name, impulses, directions }: &Response) -> Self {
        let bytes: Vec<u8> = impulses.channels.iter().flatten().flat_map(|tap| tap.to_le_bytes()).collect();
        let directions = directions.iter().map(|&toward| toward.into()).collect();
        Self {
            name: name.clone(),
            rate: impulses.rate,
            channels: impulses.channels.len(),
            directions,
            samples: STANDARD.encode(bytes),
        }
    }

    fn restore(self, slot: Slot) -> Result<Arc<Response>, String> {
        let bytes = STANDARD.decode(self.samples).map_err(|error| error.to_string())?;
        let (samples, count) = (bytes.as_chunks::<4>().0, self.channels);
        if samples.is_empty() || !(1..=4096).contains(&count) || samples.len() % count != 0 {
            return Err("its samples are incomplete".to_owned());
        }
        let channels = samples
            .chunks(samples.len() / count)
            .map(|taps| taps.iter().map(|&tap| f32::from_le_bytes(tap)).collect());
        let impulses = Impulses { rate: self.rate, channels: channels.collect() };
        slot.check(Response {
            name: self.name,
            impulses,
            directions: self.directions.into_iter().map(Into::into).collect(),
        })
    }
}

/// Collects an object's members up to the first damage.
struct Members<'a, 'de>(&'a mut BTreeMap<String, &'de RawValue>);

impl<'de> Visitor<'de> for Members<'_, 'de> {
    type Value = ();

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((key, value)) = map.next_entry()?.filter(|_| self.0.len() < 256) {
            self.0.insert(key, value);
        }
        Ok(())
    }
}

fn part<T: DeserializeOwned>(raw: &RawValue, limit: usize) -> Result<T, String> {
    if raw.get().len() > limit {
        return Err("it is too large".to_owned());
    }
    serde_json::from_str(raw.get()).map_err(|_| "it is damaged".to_owned())
}

impl State {
    pub fn new(product: Product) -> Self {
        let setup = Setup { layout: product.default_layout(), responses: BTreeMap::new() };
        Self { product, values: Values::defaults(product.table()), setup, settings: Settings::default() }
    }

    /// Every parameter is written, so a later change of a default cannot alter a project.
    pub fn write(&self) -> Vec<u8> {
        self.write_with_track(None)
    }

    pub(crate) fn write_with_track(&self, track: Option<&SavedTrack>) -> Vec<u8> {
        let table = self.product.table();
        let value = |index: usize| match (table.spec(index), self.values.at(index)) {
            (spec, value) if matches!(spec.kind, Kind::Choice(_)) => json!(spec.format(value)),
            (_, value) => json!(value),
        };
        // The most precious parts come first, in case the end is lost.
        let mut parts = vec![
            ("format", json!(FORMAT)),
            ("plugin", json!(self.product.id())),
            ("params", table.indices().map(|index| (table.id(index), value(index))).collect()),
            ("layout", json!(SavedLayout::from(&self.setup.layout))),
            ("settings", json!(self.settings)),
        ];
        parts.extend(track.map(|track| ("track", json!(track))));
        parts.extend(
            self.setup
                .responses
                .iter()
                .map(|(slot, response)| (slot.id(), json!(SavedResponse::new(response)))),
        );
        let lines: Vec<String> = parts.iter().map(|(key, value)| format!("\"{key}\":{value}")).collect();
        format!("{{{}}}\n", lines.join(",\n")).into_bytes()
    }

    /// The saved state, and what was wrong with it. A part that is damaged stays as it is in `self`.
    pub fn read(self, bytes: &[u8]) -> Result<(Self, Vec<String>), String> {
        self.read_with_track(bytes).map(|loaded| (loaded.state, loaded.faults))
    }

    pub(crate) fn read_with_track(self, bytes: &[u8]) -> Result<Loaded, String> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(format!("it is over the limit of {} MB", MAX_BYTES >> 20));
        }
        let (mut parts, mut faults) = (BTreeMap::new(), Vec::new());
        // A preset may have been through a text editor. Damaged state is not text, but its start still is.
        let text = panoply_formats::text::decode(bytes, "state").ok().filter(|_| !bytes.starts_with(b"{\"f"));
        let whole = serde_json::Deserializer::from_slice(text.as_ref().map_or(bytes, String::as_bytes))
            .deserialize_map(Members(&mut parts))
            .is_ok();
        let format = parts
            .get("format")
            .and_then(|raw| part::<u64>(raw, 64).ok())
            .ok_or("it is no Panoply state or preset")?;
        let plugin = parts
            .get("plugin")
            .and_then(|raw| part::<String>(raw, 64).ok())
            .ok_or("it does not say which plugin it is for")?;
        if plugin != self.product.id() {
            return Err(format!("it is for {}, not for {}", quote(&plugin), self.product.id()));
        }
        if format > FORMAT {
            faults.push(format!("it has format {format}, from a newer Panoply"));
        }
        let mut state = self;
        let mut track = None;
        if whole {
            state.setup.responses.retain(|slot, _| parts.contains_key(slot.id()));
        } else {
            faults.push("it is damaged or cut short".to_owned());
        }
        for (key, raw) in &parts {
            let read = match key.as_str() {
                "params" => part(raw, MAX_PART).and_then(|params| state.read_params(params)),
                "layout" => part(raw, MAX_PART)
                    .and_then(SavedLayout::restore)
                    .map(|layout| state.setup.layout = layout),
                "settings" => part(raw, MAX_PART).and_then(|settings| state.read_settings(settings)),
                "track" => read_track(raw).map(|saved| track = Some(saved)),
                _ => Slot::ALL.into_iter().find(|slot| slot.id() == key).map_or(Ok(()), |slot| {
                    part::<SavedResponse>(raw, usize::MAX)?
                        .restore(slot)
                        .map(|response| _ = state.setup.responses.insert(slot, response))
                }),
            };
            faults.extend(read.err().map(|cause| format!("{key}: {cause}")));
        }
        Ok(Loaded { state, track, faults })
    }

    fn read_params(&mut self, params: Map<String, Value>) -> Result<(), String> {
        let (table, mut unread) = (self.product.table(), Vec::new());
        self.values = Values::defaults(table);
        for (id, value) in params {
            let read = |index: usize| {
                value
                    .as_f64()
                    .or(value.as_bool().map(f64::from))
                    .or_else(|| table.spec(index).read(value.as_str()?))
            };
            match table.find(&id).and_then(|index| Some((index, read(index)?))) {
                Some((index, value)) => self.values.put(index, value),
                None => unread.push(id),
            }
        }
        not_understood(&unread)
    }

    /// Each setting is tried on its own.
    fn read_settings(&mut self, saved: Map<String, Value>) -> Result<(), String> {
        let (mut good, mut unread) = (json!(Settings::default()), Vec::new());
        let nested = saved
            .get("network")
            .and_then(Value::as_object)
            .into_iter()
            .flatten()
            .map(|(key, value)| (format!("/network/{key}"), value));
        for (path, value) in saved
            .iter()
            .filter(|entry| entry.0 != "network")
            .map(|(key, value)| (format!("/{key}"), value))
            .chain(nested)
        {
            let Some(before) = good.pointer_mut(&path).map(|slot| std::mem::replace(slot, value.clone()))
            else {
                continue;
            };
            if let (Err(_), Some(slot)) = (Settings::deserialize(&good), good.pointer_mut(&path)) {
                *slot = before;
                unread.push(path);
            }
        }
        self.settings = Settings::deserialize(&good).unwrap_or_default();
        self.settings.first_object = self.settings.first_object.clamp(1, 1 << 16);
        self.settings.names.retain(|number, _| (1..=MAX_CHANNELS).contains(number));
        not_understood(&unread)
    }
}

fn read_track(raw: &RawValue) -> Result<SavedTrack, String> {
    let track: SavedTrack = part(raw, MAX_PART)?;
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
