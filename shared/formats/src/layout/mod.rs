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

pub const MAX_BYTES: u64 = 16 * file::MEGABYTE;

/// A built-in layout, or else a file.
pub fn find(name_or_path: &str) -> Result<Layout> {
    let path = Path::new(name_or_path);
    Layout::named(&name_or_path.to_lowercase()).or_else(|hint| {
        match path.exists() || name_or_path.contains(['/', '\\']) {
            true => load(path),
            false => Err(file::blame(path, format!("there is no such file, and {hint}"))),
        }
    })
}

pub fn load(path: &Path) -> Result<Layout> {
    file::load(path, MAX_BYTES, |bytes| read(bytes, &path.file_stem().unwrap_or_default().to_string_lossy()))
}

/// `name` is for a layout whose file gives none.
pub fn read(bytes: &[u8], name: &str) -> Result<Layout> {
    let text = text::decode(bytes, "a loudspeaker layout")?;
    let start = text.trim_start();
    let (title, speakers) = if start.starts_with('<') {
        asd::read(&text)?
    } else if start.starts_with('{')
        || text.contains("\"Azimuth\":")
        || start.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', '[', ']']))
    {
        iem::read(&text)?
    } else if text
        .lines()
        .any(|line| ambdec::is_keyword(line, "/speakers/{") || ambdec::is_keyword(line, "/version"))
    {
        ambdec::read(&text)?
    } else {
        (None, sheet::read(&text)?)
    };
    Layout::new(title.filter(|title| !title.trim().is_empty()).as_deref().unwrap_or(name).trim(), speakers)
}

/// A layout's own name, if it has one, and its loudspeakers.
type Reading = (Option<String>, Vec<Speaker>);

/// A channel, counted from 0, from a number that counts from 1.
fn channel(number: f64) -> Result<usize> {
    match number.fract() == 0.0 && (1.0..=MAX_SPEAKERS as f64).contains(&number) {
        true => Ok(number as usize - 1),
        false => Err(format!("the channel {number} is not a whole number from 1 to {MAX_SPEAKERS}")),
    }
}

/// Adds a loudspeaker if it is sound and its channel is free, so that a fault is found on its own line.
fn push(speakers: &mut Vec<Speaker>, speaker: Speaker) -> Result<()> {
    if speakers.len() >= MAX_SPEAKERS {
        return Err(format!("there are more than {MAX_SPEAKERS} loudspeakers, which is the limit"));
    }
    if speakers.iter().any(|other| other.channel == speaker.channel) {
        return Err(format!("two loudspeakers are on channel {}", speaker.channel + 1));
    }
    speaker.fault().map_or(Ok(()), Err)?;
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
