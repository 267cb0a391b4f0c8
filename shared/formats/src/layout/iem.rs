//! The JSON of the IEM suite and SPARTA, with more keys for what theirs cannot hold.

use panoply_dsp::geometry::{azimuth, elevation};
use panoply_dsp::layout::{Layout, Speaker};
use serde_json::{Value, json};

use super::keys::{figure, flag, get, text};
use super::options::Choice;
use super::reading::Reading;
use super::{channel, tidy};
use crate::Result;

/// Each object and each value costs far more memory than its text, so they are counted before they are parsed.
/// A decoder of the 15th order for the most loudspeakers has a quarter of these values.
const MAX_OBJECTS: usize = 100_000;
const MAX_VALUES: usize = 1_000_000;
/// The radius that the format has where it has only directions.
const UNIT_RADIUS_METRES: f64 = 1.0;

fn parse(json: &str) -> Result<Value> {
    if json.matches(['{', '[']).count() > MAX_OBJECTS || json.matches(',').count() > MAX_VALUES {
        return Err(format!(
            "its JSON has more than {MAX_OBJECTS} objects or {MAX_VALUES} values, which is the limit"
        ));
    }
    serde_json::from_str(json).map_err(|error| {
        if error.is_eof() {
            format!("line {}: its JSON is truncated", error.line())
        } else {
            format!("line {}: its JSON is damaged: {error}", error.line())
        }
    })
}

pub(super) fn read(json: &str, reading: &mut Reading) -> Result<()> {
    let root = parse(json)?;
    let layout = get(&root, &["LoudspeakerLayout", "GenericLayout"]).unwrap_or(&root);
    let list = get(layout, &["Loudspeakers", "Elements"]).unwrap_or(layout);
    let entries =
        list.as_array().ok_or_else(|| format!("it is {}, not a loudspeaker layout", other_kind(&root)))?;
    reading.is_own = get(&root, &["PanoplyFormat"]).is_some();
    reading.title = get(layout, &["Name"]).or(get(&root, &["Name"])).map(text);
    for object in [&root, layout] {
        let known =
            "Name Description PanoplyFormat Decoder LoudspeakerLayout GenericLayout Loudspeakers Elements";
        reading.leave_out_other_keys(object, known);
    }

    // A file may give directions alone, but one radius missing among others is a slip.
    let radius_key = ["Radius", "Distance"]
        .into_iter()
        .find(|key| entries.iter().any(|entry| get(entry, &[key]).is_some()));
    for (index, entry) in entries.iter().enumerate() {
        add(entry, radius_key, reading)
            .map_err(|cause| format!("entry {} of its loudspeakers: {cause}", index + 1))?;
    }
    if let Some(decoder) = get(&root, &["Decoder"]) {
        if get(decoder, &["Matrix"]).is_some() {
            reading.warn("only its loudspeakers are used, and not its Decoder");
        }
        if let Some(number) = figure(decoder, "SubwooferChannel")?.filter(|&number| number > 0.0) {
            mark_subwoofer(channel(number)?, reading)?;
        }
    }
    Ok(())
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

fn mark_subwoofer(channel: usize, reading: &mut Reading) -> Result<()> {
    if let Some(speaker) = reading.speakers.iter_mut().find(|speaker| speaker.channel == channel) {
        speaker.subwoofer = true;
        return Ok(());
    }
    let subwoofer = reading.unplaced_subwoofer(channel);
    reading.push(subwoofer)
}

fn add(entry: &Value, radius_key: Option<&str>, reading: &mut Reading) -> Result<()> {
    if flag(entry, "IsImaginary")? {
        reading.leave_out_imaginary();
        return Ok(());
    }
    let known =
        "Azimuth Elevation IsImaginary Channel Gain Name Facing FacingElevation Delay Length IsSubwoofer";
    reading.leave_out_other_keys(entry, &format!("{known} {}", radius_key.unwrap_or("Radius")));
    let value = |key: &str| figure(entry, key);
    let channel = value("Channel")?.map_or(Ok(reading.speakers.len()), channel)?;
    let azimuth = value("Azimuth")?.ok_or("it has no Azimuth")?;
    let radius = if let Some(key) = radius_key {
        reading.length(value(key)?.ok_or(format!("it has no {key}"))?)
    } else {
        reading
            .doubt(Choice::Size, format!("it gives no Radius, so all are taken as {UNIT_RADIUS_METRES} m"));
        UNIT_RADIUS_METRES
    };
    let gain = value("Gain")?.unwrap_or(1.0);
    if gain <= 0.0 && !reading.is_own {
        reading.warn(
            "Gain is linear in this format and not in dB, so 0 mutes a loudspeaker and less inverts it",
        );
    }
    let plain = reading.polar(channel, azimuth, value("Elevation")?.unwrap_or(0.0), radius)?;
    let tilt = value("FacingElevation")?.unwrap_or(0.0);
    let speaker = Speaker {
        name: get(entry, &["Name"]).map(text).unwrap_or_default(),
        facing: value("Facing")?.map_or(plain.facing, |azimuth| reading.direction(azimuth, tilt)),
        gain,
        delay: value("Delay")?.unwrap_or(0.0),
        length: value("Length")?,
        subwoofer: flag(entry, "IsSubwoofer")?,
        ..plain
    };
    reading.push(speaker)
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
