//! Loudspeaker layouts. The format is told from the content, never from the file's name.

mod ambdec;
mod asd;
mod iem;
mod sheet;

use std::path::Path;

use panoply_dsp::layout::{Layout, MAX_SPEAKERS, Speaker};

use crate::{Result, file, text};
pub use iem::to_json;
pub use sheet::to_csv;

/// The largest layout file that is read.
pub const MAX_BYTES: u64 = 16 * file::MEGABYTE;
/// A loudspeaker's distance where a file gives none at all.
const DEFAULT_RADIUS_METRES: f64 = 2.0;

/// A built-in layout, or else a file.
pub fn find(name_or_path: &str) -> Result<Layout> {
    let path = Path::new(name_or_path);
    Layout::named(&name_or_path.to_lowercase()).or_else(|hint| {
        if path.exists() || name_or_path.contains(['/', '\\']) {
            load(path)
        } else {
            Err(file::blame(path, format!("there is no such file, and {hint}")))
        }
    })
}

/// Reads a layout file. A layout with no name of its own gets the file's.
pub fn load(path: &Path) -> Result<Layout> {
    file::load(path, MAX_BYTES, |bytes| read(bytes, &path.file_stem().unwrap_or_default().to_string_lossy()))
}

/// Reads a layout in any of the formats. `name` is for a layout whose file gives none.
pub fn read(bytes: &[u8], name: &str) -> Result<Layout> {
    let text = text::decode(bytes, "a loudspeaker layout")?;
    let reading = if text.trim_start().starts_with('<') {
        asd::read(&text)?
    } else if looks_like_json(&text) {
        iem::read(&text)?
    } else if looks_like_ambdec(&text) {
        ambdec::read(&text)?
    } else {
        Reading { title: None, speakers: sheet::read(&text)? }
    };
    let title = reading.title.filter(|title| !title.trim().is_empty());
    Layout::new(title.as_deref().unwrap_or(name).trim(), reading.speakers)
}

/// JSON whose start is damaged still has its keys, and a table's title may start with a bracket.
fn looks_like_json(text: &str) -> bool {
    let start = text.trim_start();
    let is_list = start.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', '[', ']']));
    start.starts_with('{') || is_list || text.contains("\"Azimuth\":")
}

fn looks_like_ambdec(text: &str) -> bool {
    text.lines().any(|line| ambdec::is_keyword(line, "/speakers/{") || ambdec::is_keyword(line, "/version"))
}

/// What a file holds.
struct Reading {
    /// The layout's own name, if it has one.
    title: Option<String>,
    speakers: Vec<Speaker>,
}

/// A channel, counted from 0, from a number that counts from 1.
fn channel(number: f64) -> Result<usize> {
    if number.fract() != 0.0 || !(1.0..=MAX_SPEAKERS as f64).contains(&number) {
        return Err(format!("the channel {number} is not a whole number from 1 to {MAX_SPEAKERS}"));
    }
    Ok(number as usize - 1)
}

/// Adds a loudspeaker if it is sound and its channel is free, so that a fault is found on its own line.
fn push(speakers: &mut Vec<Speaker>, speaker: Speaker) -> Result<()> {
    if speakers.len() >= MAX_SPEAKERS {
        return Err(format!("there are more than {MAX_SPEAKERS} loudspeakers, which is the limit"));
    }
    if speakers.iter().any(|other| other.channel == speaker.channel) {
        return Err(format!("two loudspeakers are on channel {}", speaker.channel + 1));
    }
    if let Some(fault) = speaker.fault() {
        return Err(fault);
    }
    speakers.push(speaker);
    Ok(())
}

fn polar(channel: usize, azimuth: f64, elevation: f64, radius: f64) -> Result<Speaker> {
    if radius < 0.0 {
        return Err(format!("the distance {radius} is negative"));
    }
    Ok(Speaker::polar(channel, azimuth, elevation, radius))
}

/// A number without the last digits' noise, for a file that people read.
pub fn tidy(value: f64) -> f64 {
    (value * 1e9).round() / 1e9 + 0.0
}
