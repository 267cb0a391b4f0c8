//! Tables: one with named columns, and the seven bare columns of sfs-python.

use panoply_dsp::from_db;
use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation};
use panoply_dsp::layout::{Layout, Speaker};

use super::{channel, polar, push, tidy};
use crate::Result;
use crate::table::{self, Column, Row, SECONDS, Table};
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
        named(&table, &mut speakers)?;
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

fn named(table: &Table, speakers: &mut Vec<Speaker>) -> Result<()> {
    let lengths = |columns: [Column; 3]| {
        Ok::<_, String>([
            table.measure(columns[0], METRES)?,
            table.measure(columns[1], METRES)?,
            table.measure(columns[2], METRES)?,
        ])
    };
    let (places, normals) =
        (lengths([&["x"], &["y"], &["z", "height"]])?, lengths([&["nx"], &["ny"], &["nz"]])?);
    let angles =
        [table.measure(AZIMUTH, DEGREES)?, table.measure(&["elevation", "elev", "ele", "el"], DEGREES)?];
    let radius = table.measure(&["radius", "distance", "dist", "r"], METRES)?;
    let facing = [table.measure(&["facing", "orientation"], DEGREES)?, table.measure(&["tilt"], DEGREES)?];
    let number = table.measure(&["channel", "ch", "chan", "output", "number", "no", "#"], &[])?;
    let gain = table.measure(&["gain", "trim"], &[("db", 1.0), ("linear", 1.0)])?;
    let in_db = gain.is_some_and(|gain| table.unit(gain.0) == "db");
    let (delay, length) =
        (table.measure(&["delay"], SECONDS)?, table.measure(&["length", "weight"], METRES)?);
    let name = table.column(&["name", "label", "speaker", "loudspeaker", "id"])?;
    let (subwoofer, imaginary) = (
        table.column(&["subwoofer", "issubwoofer", "sub", "lfe"])?,
        table.column(&["imaginary", "isimaginary"])?,
    );
    table.each(|row| {
        let flag = |column| {
            row.cell(column).map_or(Ok(false), |cell| {
                yes_or_no(cell).ok_or(format!("{} is neither yes nor no", quote(cell)))
            })
        };
        if flag(imaginary)? {
            return Ok(());
        }
        let value = |column| table.number(row, column);
        let vector = |[x, y, z]: [_; 3]| {
            Ok::<_, String>(
                value(x)?.zip(value(y)?).zip(value(z)?.or(Some(0.0))).map(|((x, y), z)| Vec3::new(x, y, z)),
            )
        };
        // A column that is there has to be filled in: a default would hide a slip.
        let needed = |column: Option<_>, default: f64, what: &str| {
            value(column)?.or(column.is_none().then_some(default)).ok_or(format!("the {what} is missing"))
        };
        let channel = channel(needed(number, speakers.len() as f64 + 1.0, "channel")?)?;
        let plain = match (vector(places)?, value(angles[0])?) {
            (Some(position), _) => Speaker::at(channel, position),
            (None, Some(azimuth)) => {
                polar(channel, azimuth, value(angles[1])?.unwrap_or(0.0), needed(radius, 2.0, "distance")?)?
            }
            (None, None) => return Err("it has no azimuth, and no x and y".to_owned()),
        };
        let turned = value(facing[0])?
            .zip(value(facing[1])?.or(Some(0.0)))
            .map(|(azimuth, tilt)| direction(azimuth, tilt));
        let name = row.cell(name).unwrap_or_default();
        let speaker = Speaker {
            name: name.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(name).to_owned(),
            facing: vector(normals)?.map(normal).transpose()?.or(turned).unwrap_or(plain.facing),
            gain: value(gain)?.map_or(1.0, |gain| if in_db { from_db(gain) } else { gain }),
            delay: value(delay)?.unwrap_or(0.0),
            length: value(length)?,
            subwoofer: flag(subwoofer)?,
            ..plain
        };
        push(speakers, speaker)
    })
}

/// Whether a name is written after an apostrophe, which makes a spreadsheet show it as text.
fn needs_guard(name: &str) -> bool {
    name.starts_with(FORMULA) || name.trim_start().starts_with(FORMULA) || name.starts_with('\'')
}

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
