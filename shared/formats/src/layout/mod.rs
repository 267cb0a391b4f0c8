//! Loudspeaker layouts. The format is told from the content, never from the file's name.

mod ambdec;
mod asd;
mod doubts;
mod ear;
mod iem;
mod keys;
mod options;
mod reading;
mod sheet;
mod spatgris;
mod tascar;
mod visr;
mod wfs_diy;
mod xml;
mod yaml;

use std::path::Path;

use panoply_dsp::layout::{Layout, MAX_SPEAKERS};

use crate::{Result, file, guarded, text};
pub use iem::to_json;
pub use options::{Axes, Choice, GainUnit, Options, Sense};
use reading::Reading;
pub use sheet::to_csv;

/// The largest layout file that is read.
pub const MAX_BYTES: u64 = 16 * file::MEGABYTE;
/// A loudspeaker's distance where a file gives none at all.
const DEFAULT_RADIUS_METRES: f64 = 2.0;

/// Something in a file that was left out or had to be guessed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// In words for the user, which can follow the file's name.
    pub text: String,
    /// The option that settles it, if one does.
    pub choice: Option<Choice>,
}

/// A layout, with what the user should know about its reading.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The room as it was read.
    pub layout: Layout,
    /// What was left out or guessed.
    pub warnings: Vec<Warning>,
    /// The options that have a say in this file.
    pub choices: Vec<Choice>,
}

/// As [`find_with`], with no options and without the warnings.
pub fn find(name_or_path: &str) -> Result<Layout> {
    find_with(name_or_path, &Options::default()).map(|import| import.layout)
}

/// A built-in layout, or else a file.
pub fn find_with(name_or_path: &str, options: &Options) -> Result<Import> {
    let path = Path::new(name_or_path);
    match Layout::named(&name_or_path.to_lowercase()) {
        Ok(layout) => {
            let mut reading = Reading::new(options);
            reading.is_own = true;
            reading.speakers = layout.speakers().to_vec();
            reading.finish(layout.name())
        }
        Err(_) if path.exists() || name_or_path.contains(['/', '\\']) => load_with(path, options),
        Err(hint) => Err(file::blame(path, format!("there is no such file, and {hint}"))),
    }
}

/// As [`load_with`], with no options and without the warnings.
pub fn load(path: &Path) -> Result<Layout> {
    load_with(path, &Options::default()).map(|import| import.layout)
}

/// Reads a layout file. A layout with no name of its own gets the file's.
pub fn load_with(path: &Path, options: &Options) -> Result<Import> {
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    file::load(path, MAX_BYTES, |bytes| read_with(bytes, &name, options))
}

/// As [`read_with`], with no options and without the warnings.
pub fn read(bytes: &[u8], name: &str) -> Result<Layout> {
    read_with(bytes, name, &Options::default()).map(|import| import.layout)
}

/// Reads a layout in any of the formats. `name` is for a layout whose file gives none.
///
/// ```
/// # use panoply_formats::layout::{Options, Sense, read_with};
/// let mut options = Options::default();
/// options.sense = Some(Sense::Clockwise);
/// let import = read_with(b"azimuth,distance (cm),colour\n90,150,red", "desk", &options).unwrap();
/// assert_eq!(import.layout.speakers()[0].position.y, -1.5);
/// assert_eq!(import.warnings[0].text, "\"colour\" is not used");
/// ```
pub fn read_with(bytes: &[u8], name: &str, options: &Options) -> Result<Import> {
    let text = text::decode(bytes, "a loudspeaker layout")?;
    let mut reading = Reading::new(options);
    if text.trim_start().starts_with('<') {
        xml::read(&text, &mut reading)?;
    } else if ear::looks_like_it(&text) {
        guarded(|| ear::read(&text, &mut reading))?;
    } else if looks_like_json(&text) {
        iem::read(&text, &mut reading)?;
    } else if looks_like_ambdec(&text) {
        ambdec::read(&text, &mut reading)?;
    } else {
        sheet::read(&text, &mut reading)?;
    }
    reading.finish(name)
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

/// A channel, counted from 0, from a number that counts from 1.
fn channel(number: f64) -> Result<usize> {
    if number.fract() != 0.0 || !(1.0..=MAX_SPEAKERS as f64).contains(&number) {
        return Err(format!(
            "the channel {} is not a whole number from 1 to {MAX_SPEAKERS}",
            text::figure(number)
        ));
    }
    Ok(number as usize - 1)
}

/// A number without the last digits' noise, for a file that people read.
pub fn tidy(value: f64) -> f64 {
    (value * 1e9).round() / 1e9 + 0.0
}
