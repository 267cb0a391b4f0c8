//! Tables: one with named columns, and the seven bare columns of sfs-python.

use panoply_dsp::from_db;
use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation};
use panoply_dsp::layout::{Layout, Speaker};

use super::{DEFAULT_RADIUS_METRES, channel, polar, push, tidy};
use crate::Result;
use crate::table::{self, Column, NumberColumn, Row, SECONDS, Table};
use crate::text::{number, on_line, quote, yes_or_no};

const AZIMUTH: Column = &["azimuth", "azim", "azi", "az", "angle"];
const METRES: &[(&str, f64)] =
    &[("m", 1.0), ("metres", 1.0), ("meters", 1.0), ("cm", 0.01), ("mm", 0.001), ("ft", 0.3048)];
const DEGREES: &[(&str, f64)] =
    &[("deg", 1.0), ("degrees", 1.0), ("°", 1.0), ("rad", 180.0 / std::f64::consts::PI)];
/// A spreadsheet runs a cell that starts with one of these.
const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub fn read(text: &str) -> Result<Vec<Speaker>> {
    let mut speakers = Vec::new();
    if let Some(table) = Table::find(text, &[&[AZIMUTH], &[&["x"], &["y"]]]) {
        let columns = Columns::find(&table)?;
        table.each(|row| match columns.speaker(row, speakers.len())? {
            Some(speaker) => push(&mut speakers, speaker),
            None => Ok(()),
        })?;
    } else if let Some(rows) = table::numeric(text, 7) {
        for row in rows {
            on_line(row.line, bare(&row, speakers.len()).and_then(|speaker| push(&mut speakers, speaker)))?;
        }
    } else if Table::find(text, &[&[&["time"], &["value"]]]).is_some() {
        return Err("it is an automation table, not a loudspeaker layout".to_owned());
    } else {
        return Err(
            "it is text, but no loudspeaker layout: a table needs a header with azimuth or with x and y, or seven numbers a row"
                .to_owned(),
        );
    }
    if speakers.is_empty() {
        return Err("it has no rows below its header".to_owned());
    }
    Ok(speakers)
}

fn normal(vector: Vec3) -> Result<Vec3> {
    vector.try_normalize(1e-9).ok_or("the normal has no direction".to_owned())
}

fn bare(row: &Row, channel: usize) -> Result<Speaker> {
    let numbers = row.cells.iter().map(|cell| number(cell)).collect::<Result<Vec<f64>>>()?;
    let [x, y, z, nx, ny, nz, length] = numbers[..] else {
        return Err(format!("it has {} numbers; expected x, y, z, nx, ny, nz and weight", numbers.len()));
    };
    Ok(Speaker {
        facing: normal(Vec3::new(nx, ny, nz))?,
        length: Some(length),
        ..Speaker::at(channel, Vec3::new(x, y, z))
    })
}

/// The columns of a table with a header. Each may be absent.
struct Columns<'a> {
    table: &'a Table<'a>,
    coordinates: [Option<NumberColumn>; 3],
    normal: [Option<NumberColumn>; 3],
    azimuth: Option<NumberColumn>,
    elevation: Option<NumberColumn>,
    distance: Option<NumberColumn>,
    facing: Option<NumberColumn>,
    tilt: Option<NumberColumn>,
    channel: Option<NumberColumn>,
    gain: Option<NumberColumn>,
    delay: Option<NumberColumn>,
    length: Option<NumberColumn>,
    name: Option<usize>,
    subwoofer: Option<usize>,
    imaginary: Option<usize>,
}

impl<'a> Columns<'a> {
    fn find(table: &'a Table) -> Result<Self> {
        let metres = |column: Column| table.measure(column, METRES);
        let degrees = |column: Column| table.measure(column, DEGREES);
        Ok(Self {
            table,
            coordinates: [metres(&["x"])?, metres(&["y"])?, metres(&["z", "height"])?],
            normal: [metres(&["nx"])?, metres(&["ny"])?, metres(&["nz"])?],
            azimuth: degrees(AZIMUTH)?,
            elevation: degrees(&["elevation", "elev", "ele", "el"])?,
            distance: metres(&["radius", "distance", "dist", "r"])?,
            facing: degrees(&["facing", "orientation"])?,
            tilt: degrees(&["tilt"])?,
            channel: table.measure(&["channel", "ch", "chan", "output", "number", "no", "#"], &[])?,
            gain: table.measure(&["gain", "trim"], &[("db", 1.0), ("linear", 1.0)])?,
            delay: table.measure(&["delay"], SECONDS)?,
            length: metres(&["length", "weight"])?,
            name: table.column(&["name", "label", "speaker", "loudspeaker", "id"])?,
            subwoofer: table.column(&["subwoofer", "issubwoofer", "sub", "lfe"])?,
            imaginary: table.column(&["imaginary", "isimaginary"])?,
        })
    }

    /// An imaginary loudspeaker is none. `count` is how many came before it.
    fn speaker(&self, row: &Row, count: usize) -> Result<Option<Speaker>> {
        if flag(row, self.imaginary)? {
            return Ok(None);
        }
        let channel = channel(self.needed(row, self.channel, count as f64 + 1.0, "channel")?)?;
        let plain = self.placed(row, channel)?;
        let name = row.cell(self.name).unwrap_or_default();
        Ok(Some(Speaker {
            name: name.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(name).to_owned(),
            facing: self.facing(row)?.unwrap_or(plain.facing),
            gain: self.gain(row)?,
            delay: self.table.number(row, self.delay)?.unwrap_or(0.0),
            length: self.table.number(row, self.length)?,
            subwoofer: flag(row, self.subwoofer)?,
            ..plain
        }))
    }

    /// Coordinates count before angles.
    fn placed(&self, row: &Row, channel: usize) -> Result<Speaker> {
        let position = self.vector(row, self.coordinates)?;
        let azimuth = self.table.number(row, self.azimuth)?;
        if let Some(position) = position {
            return Ok(Speaker::at(channel, position));
        }
        let azimuth = azimuth.ok_or("it has no azimuth, and no x and y")?;
        let elevation = self.table.number(row, self.elevation)?.unwrap_or(0.0);
        polar(
            channel,
            azimuth,
            elevation,
            self.needed(row, self.distance, DEFAULT_RADIUS_METRES, "distance")?,
        )
    }

    /// A normal counts before angles.
    fn facing(&self, row: &Row) -> Result<Option<Vec3>> {
        let azimuth = self.table.number(row, self.facing)?;
        let tilt = self.table.number(row, self.tilt)?.unwrap_or(0.0);
        match self.vector(row, self.normal)? {
            Some(vector) => normal(vector).map(Some),
            None => Ok(azimuth.map(|azimuth| direction(azimuth, tilt))),
        }
    }

    fn gain(&self, row: &Row) -> Result<f64> {
        let Some(gain) = self.table.number(row, self.gain)? else { return Ok(1.0) };
        let is_in_decibels = self.gain.is_some_and(|column| self.table.unit(column.place) == "db");
        Ok(if is_in_decibels { from_db(gain) } else { gain })
    }

    /// A vector needs x and y, and may lack z.
    fn vector(&self, row: &Row, [x, y, z]: [Option<NumberColumn>; 3]) -> Result<Option<Vec3>> {
        let x = self.table.number(row, x)?;
        let y = self.table.number(row, y)?;
        let z = self.table.number(row, z)?.unwrap_or(0.0);
        Ok(x.zip(y).map(|(x, y)| Vec3::new(x, y, z)))
    }

    /// A column that is there has to be filled in: a default would hide a slip.
    fn needed(&self, row: &Row, column: Option<NumberColumn>, default: f64, what: &str) -> Result<f64> {
        if column.is_none() {
            return Ok(default);
        }
        self.table.number(row, column)?.ok_or(format!("the {what} is missing"))
    }
}

fn flag(row: &Row, column: Option<usize>) -> Result<bool> {
    let Some(cell) = row.cell(column) else { return Ok(false) };
    yes_or_no(cell).ok_or(format!("{} is neither yes nor no", quote(cell)))
}

/// Whether a name is written after an apostrophe, which makes a spreadsheet show it as text.
fn needs_guard(name: &str) -> bool {
    name.starts_with(FORMULA) || name.trim_start().starts_with(FORMULA) || name.starts_with('\'')
}

/// A layout as a table that a spreadsheet opens, and that reads back whole.
pub fn to_csv(layout: &Layout) -> String {
    // The mark tells spreadsheets that it is UTF-8.
    let mut text = "\u{feff}channel,name,x,y,z,facing,tilt,gain,delay,length,subwoofer\n".to_owned();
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
