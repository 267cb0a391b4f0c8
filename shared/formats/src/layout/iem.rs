//! The JSON of the IEM suite and SPARTA, with more keys for what theirs cannot hold.

use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation};
use panoply_dsp::layout::{Layout, Speaker};
use serde_json::{Value, json};

use super::{Reading, channel, polar, push, tidy};
use crate::Result;
use crate::text::{number, yes_or_no};

/// The first of `keys` that is there, in any letter case.
fn get<'a>(object: &'a Value, keys: &[&str]) -> Option<&'a Value> {
    let entries = object.as_object()?;
    keys.iter()
        .find_map(|key| entries.iter().find(|entry| entry.0.trim().eq_ignore_ascii_case(key)))
        .map(|entry| entry.1)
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
    let root: Value = serde_json::from_str(text).map_err(|error| match error.is_eof() {
        true => format!("line {}: its JSON is truncated", error.line()),
        false => format!("line {}: its JSON is damaged: {error}", error.line()),
    })?;
    let layout = get(&root, &["LoudspeakerLayout", "GenericLayout"]).unwrap_or(&root);
    let entries =
        get(layout, &["Loudspeakers", "Elements"]).unwrap_or(layout).as_array().ok_or_else(|| {
            let kinds = [
                ("TransformationMatrix", "a transformation matrix"),
                ("Decoder", "a decoder alone"),
                ("params", "a preset"),
            ];
            let kind = kinds.into_iter().find(|kind| get(&root, &[kind.0]).is_some());
            format!(
                "it is {}, not a loudspeaker layout",
                kind.map_or("JSON with no list of Loudspeakers", |kind| kind.1)
            )
        })?;
    let mut speakers = Vec::new();
    // A file may give directions alone, but one radius missing among others is a slip.
    let radius = entries.iter().all(|entry| get(entry, &["Radius"]).is_none()).then_some(1.0);
    for (index, entry) in entries.iter().enumerate() {
        let added = speaker(entry, speakers.len(), radius)
            .and_then(|speaker| speaker.map_or(Ok(()), |speaker| push(&mut speakers, speaker)));
        added.map_err(|cause| format!("entry {} of its loudspeakers: {cause}", index + 1))?;
    }
    let subwoofer =
        get(&root, &["Decoder"]).map(|decoder| figure(decoder, "SubwooferChannel")).transpose()?.flatten();
    if let Some(channel) = subwoofer.filter(|&number| number > 0.0).map(channel).transpose()? {
        match speakers.iter_mut().find(|speaker| speaker.channel == channel) {
            Some(speaker) => speaker.subwoofer = true,
            None => {
                // The format gives it no place, so it goes on the floor in front.
                let radius = speakers.first().map_or(2.0, |speaker| speaker.position.norm());
                push(
                    &mut speakers,
                    Speaker { subwoofer: true, ..Speaker::polar(channel, 0.0, -20.0, radius) },
                )?;
            }
        }
    }
    Ok((get(layout, &["Name"]).or(get(&root, &["Name"])).map(self::text), speakers))
}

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

pub fn to_json(layout: &Layout) -> String {
    let angles = |vector: &Vec3| [azimuth(vector), elevation(vector)].map(tidy);
    let entry = |speaker: &Speaker| {
        let ([azimuth, elevation], facing) = (angles(&speaker.position), angles(&speaker.facing));
        let mut entry = json!({
            "Azimuth": azimuth, "Elevation": elevation, "Radius": tidy(speaker.position.norm()),
            "IsImaginary": false, "Channel": speaker.channel + 1, "Gain": speaker.gain,
        });
        let turned = (speaker.facing - Speaker::at(0, speaker.position).facing).norm() > 1e-9;
        let extras = [
            ("Name", json!(speaker.name), !speaker.name.is_empty()),
            ("Facing", json!(facing[0]), turned),
            ("FacingElevation", json!(facing[1]), turned && facing[1] != 0.0),
            ("Delay", json!(speaker.delay), speaker.delay != 0.0),
            ("Length", json!(speaker.length), speaker.length.is_some()),
            ("IsSubwoofer", json!(true), speaker.subwoofer),
        ];
        extras.into_iter().filter(|extra| extra.2).for_each(|(key, value, _)| entry[key] = value);
        entry
    };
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
