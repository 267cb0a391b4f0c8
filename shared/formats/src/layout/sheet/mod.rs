//! Tables: one with named columns, and the seven bare columns of sfs-python.

mod columns;
mod guesses;

use panoply_dsp::geometry::{Vec3, azimuth, elevation};
use panoply_dsp::layout::{Layout, Speaker};

use super::reading::Reading;
use super::tidy;
use crate::Result;
use crate::table::{self, Measure, Row, Table};
use crate::text::{number, on_line};
use columns::{AZIMUTH, Columns, Entry, X, Y};

/// A spreadsheet runs a cell that starts with one of these.
const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];
/// The headings that Panoply writes. Under them gains are linear, delays in seconds, and x is the front.
const OWN_HEADER: &str = "channel,name,x,y,z,facing,tilt,gain,delay,length,subwoofer";

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    table::check_lines(text)?;
    if let Some(table) = Table::find(text, &[&[AZIMUTH], &[X, Y]])? {
        with_header(table, reading)?;
    } else if let Some(rows) = table::numeric(text, 7) {
        for row in rows {
            on_line(row.line, bare(&row, reading))?;
        }
    } else if Table::find(text, &[&[Measure::new(&["time"], &[])]])?.is_some() {
        return Err("it is an automation table, not a loudspeaker layout".to_owned());
    } else {
        return Err(
            "it is text, but no loudspeaker layout: a table needs a header with azimuth or with x and y, or seven numbers a row"
                .to_owned(),
        );
    }
    if reading.speakers.is_empty() {
        return Err("it has no rows below its header".to_owned());
    }
    Ok(())
}

fn with_header(mut table: Table, reading: &mut Reading) -> Result<()> {
    let titles = table.unused_places().into_iter().map(|place| table.title(place).to_lowercase());
    reading.is_own = titles.eq(OWN_HEADER.split(','));
    let columns = Columns::find(&mut table, reading)?;
    for title in table.unused() {
        reading.leave_out(&title);
    }
    table.each(|row| Entry { table: &table, columns: &columns, row, reading }.add())
}

fn normal(vector: Vec3) -> Result<Vec3> {
    vector.try_normalize(1e-9).ok_or("the normal has no direction".to_owned())
}

fn bare(row: &Row, reading: &mut Reading) -> Result<()> {
    let numbers = row.cells.iter().map(|cell| number(cell)).collect::<Result<Vec<f64>>>()?;
    let [x, y, z, nx, ny, nz, length] = numbers[..] else {
        return Err(format!("it has {} numbers; expected x, y, z, nx, ny, nz and weight", numbers.len()));
    };
    let position = Vec3::new(x, y, z).map(|coordinate| reading.length(coordinate));
    let speaker = Speaker {
        facing: normal(reading.vector(Vec3::new(nx, ny, nz)))?,
        length: Some(reading.length(length)),
        ..reading.at(reading.speakers.len(), position)
    };
    reading.push(speaker)
}

/// Whether a name is written after an apostrophe, which makes a spreadsheet show it as text.
fn needs_guard(name: &str) -> bool {
    name.starts_with(FORMULA) || name.trim_start().starts_with(FORMULA) || name.starts_with('\'')
}

/// A layout as a table that a spreadsheet opens, and that reads back whole.
pub fn to_csv(layout: &Layout) -> String {
    // The mark tells spreadsheets that it is UTF-8.
    let mut text = format!("\u{feff}{OWN_HEADER}\n");
    for speaker in layout.speakers() {
        let guard = if needs_guard(&speaker.name) { "'" } else { "" };
        let Speaker { position, facing, gain, delay, .. } = speaker;
        let numbers = [position.x, position.y, position.z, azimuth(facing), elevation(facing), *gain, *delay];
        text += &format!(
            "{},\"{guard}{}\",{},{},{}\n",
            speaker.channel + 1,
            speaker.name.replace('"', "\"\""),
            numbers.map(|number| tidy(number).to_string()).join(","),
            speaker.length.map(|length| length.to_string()).unwrap_or_default(),
            if speaker.subwoofer { "yes" } else { "no" },
        );
    }
    text
}
