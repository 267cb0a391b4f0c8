//! The JSON of the IEM suite and SPARTA, with more keys for what theirs cannot hold.

use panoply_dsp::geometry::{azimuth, direction, elevation};
use panoply_dsp::layout::{Layout, Speaker};
use serde_json::{Value, json};

use super::{DEFAULT_RADIUS_METRES, Reading, channel, polar, push, tidy};
use crate::Result;
use crate::text::{number, yes_or_no};

/// The format gives a subwoofer no place, so it goes on the floor in front: at this elevation, in degrees.
const SUBWOOFER_ELEVATION_DEGREES: f64 = -20.0;

/// The first of `keys` that is there, in any letter case.
fn get<'a>(object: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    let entries = object.as_object()?;
    keys.iter()
        .find_map(|key| entries.iter().find(|(name, _)| name.trim().eq_ignore_ascii_case(key)))
        .map(|(_, value)| value)
        .filter(|value| !value.is_null())
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn figure(object: &Value, key: &str) -> Result<Option<f64>> {
    get(object, &[key])
        .map(|value| number(&text(value)).map_err(|cause| format!("{key}: {cause}")))
        .transpose()
}

fn flag(object: &Value, key: &str) -> Result<bool> {
    get(object, &[key])
        .map_or(Ok(false), |value| yes_or_no(&text(value)).ok_or(format!("{key} is neither true nor false")))
}

pub fn read(text: &str) -> Result<Reading> {
    let root: Value = serde_json::from_str(text).map_err(|error| {
        if error.is_eof() {
            format!("line {}: its JSON is truncated", error.line())
        } else {
            format!("line {}: its JSON is damaged: {error}", error.line())
        }
    })?;
    let layout = get(&root, &["LoudspeakerLayout", "GenericLayout"]).unwrap_or(&root);
    let list = get(layout, &["Loudspeakers", "Elements"]).unwrap_or(layout);
    let entries =
        list.as_array().ok_or_else(|| format!("it is {}, not a loudspeaker layout", other_kind(&root)))?;

    // A file may give directions alone, but one radius missing among others is a slip.
    let default_radius = entries.iter().all(|entry| get(entry, &["Radius"]).is_none()).then_some(1.0);
    let mut speakers = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let blame = |cause: String| format!("entry {} of its loudspeakers: {cause}", index + 1);
        if let Some(speaker) = speaker(entry, speakers.len(), default_radius).map_err(blame)? {
            push(&mut speakers, speaker).map_err(blame)?;
        }
    }
    if let Some(decoder) = get(&root, &["Decoder"])
        && let Some(number) = figure(decoder, "SubwooferChannel")?
        && number > 0.0
    {
        mark_subwoofer(&mut speakers, channel(number)?)?;
    }
    let title = get(layout, &["Name"]).or(get(&root, &["Name"])).map(self::text);
    Ok(Reading { title, speakers })
}

/// What JSON with no loudspeakers is.
fn other_kind(root: &Value) -> &'static str {
    let has = |key: &str| get(root, &[key]).is_some();
    if has("TransformationMatrix") {
        "a transformation matrix"
    } else if has("Decoder") {
        "a decoder alone"
    } else if has("params") {
        "a preset"
    } else {
        "JSON with no list of Loudspeakers"
    }
}

fn mark_subwoofer(speakers: &mut Vec<Speaker>, channel: usize) -> Result<()> {
    if let Some(speaker) = speakers.iter_mut().find(|speaker| speaker.channel == channel) {
        speaker.subwoofer = true;
        return Ok(());
    }
    let radius = speakers.first().map_or(DEFAULT_RADIUS_METRES, |speaker| speaker.position.norm());
    push(
        speakers,
        Speaker { subwoofer: true, ..Speaker::polar(channel, 0.0, SUBWOOFER_ELEVATION_DEGREES, radius) },
    )
}

/// An imaginary loudspeaker is none.
fn speaker(entry: &Value, next: usize, radius: Option<f64>) -> Result<Option<Speaker>> {
    if flag(entry, "IsImaginary")? {
        return Ok(None);
    }
    let value = |key: &str| figure(entry, key);
    let channel = value("Channel")?.map_or(Ok(next), channel)?;
    let azimuth = value("Azimuth")?.ok_or("it has no Azimuth")?;
    let plain = polar(
        channel,
        azimuth,
        value("Elevation")?.unwrap_or(0.0),
        value("Radius")?.or(radius).ok_or("it has no Radius")?,
    )?;
    let tilt = value("FacingElevation")?.unwrap_or(0.0);
    Ok(Some(Speaker {
        name: get(entry, &["Name"]).map(text).unwrap_or_default(),
        facing: value("Facing")?.map_or(plain.facing, |azimuth| direction(azimuth, tilt)),
        gain: value("Gain")?.unwrap_or(1.0),
        delay: value("Delay")?.unwrap_or(0.0),
        length: value("Length")?,
        subwoofer: flag(entry, "IsSubwoofer")?,
        ..plain
    }))
}

/// Keys of our own are written only where they say something.
fn entry(speaker: &Speaker) -> Value {
    let position = &speaker.position;
    let mut entry = json!({
        "Azimuth": tidy(azimuth(position)),
        "Elevation": tidy(elevation(position)),
        "Radius": tidy(position.norm()),
        "IsImaginary": false,
        "Channel": speaker.channel + 1,
        "Gain": speaker.gain,
    });
    if !speaker.name.is_empty() {
        entry["Name"] = json!(speaker.name);
    }
    let is_turned = (speaker.facing - Speaker::at(0, *position).facing).norm() > 1e-9;
    if is_turned {
        entry["Facing"] = json!(tidy(azimuth(&speaker.facing)));
        let tilt = tidy(elevation(&speaker.facing));
        if tilt != 0.0 {
            entry["FacingElevation"] = json!(tilt);
        }
    }
    if speaker.delay != 0.0 {
        entry["Delay"] = json!(speaker.delay);
    }
    if let Some(length) = speaker.length {
        entry["Length"] = json!(length);
    }
    if speaker.subwoofer {
        entry["IsSubwoofer"] = json!(true);
    }
    entry
}

/// A layout as JSON that the IEM suite and SPARTA read.
pub fn to_json(layout: &Layout) -> String {
    let speakers: Vec<Value> = layout.speakers().iter().map(entry).collect();
    let mut root = json!({
        "Name": layout.name(), "PanoplyFormat": 1,
        "LoudspeakerLayout": { "Name": layout.name(), "Loudspeakers": speakers },
    });
    if let Some(subwoofer) = layout.subwoofers().next() {
        root["Decoder"] = json!({ "SubwooferChannel": subwoofer.channel + 1 });
    }
    format!("{root:#}\n")
}
