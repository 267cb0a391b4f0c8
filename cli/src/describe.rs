//! `panoply params` and `panoply layout`.

use panoply_dsp::geometry::{azimuth, elevation};
use panoply_dsp::layout::Speaker;
use panoply_engine::{MAX_CHANNELS, Product};
use panoply_formats::{Result, layout};
use serde_json::{Value, json};

use crate::import::ImportOptions;
use crate::settings;

#[derive(clap::Args)]
pub struct Params {
    /// cap, polar, panambio, wfs or monitor
    #[arg(value_parser = settings::product)]
    plugin: Product,
    /// Every parameter of every source, as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Layout {
    /// A built-in layout, or a table, or a file of IEM, SPARTA, SSR, AmbDec, sfs-python, SpatGRIS, VISR,
    /// TASCAR, the EBU renderer or WFS-DIY
    #[arg(value_name = "NAME|FILE")]
    layout: String,
    /// Print IEM-style JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print a table for a spreadsheet
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    import: ImportOptions,
}

/// Rows in aligned columns, under a heading of words between bars.
pub fn columns(heading: &str, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<String>> =
        [heading.split('|').map(str::to_owned).collect()].into_iter().chain(rows).collect();
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().replace(char::is_control, " ") + "\n").collect()
}

/// A number that is never "-0.0".
pub fn fixed(value: f64, decimals: i32) -> String {
    let scale = 10f64.powi(decimals);
    format!("{:.*}", decimals as usize, (value * scale).round() / scale + 0.0)
}

pub fn params(arguments: &Params) -> String {
    if arguments.json { params_as_json(arguments.plugin) } else { params_as_table(arguments.plugin) }
}

fn params_as_json(plugin: Product) -> String {
    let table = plugin.table();
    let entry = |index: usize| {
        let spec = table.spec(index);
        json!({
            "id": table.id(index),
            "name": table.name(index),
            "unit": spec.unit,
            "min": spec.min,
            "max": spec.max,
            "default": spec.default,
            "values": spec.range(),
        })
    };
    format!("{:#}\n", table.indices().map(entry).collect::<Value>())
}

/// Only the first source's parameters are listed.
fn params_as_table(plugin: Product) -> String {
    let table = plugin.table();
    let rows = table.indices().filter(|&index| table.source(index).unwrap_or(0) == 0).map(|index| {
        let spec = table.spec(index);
        vec![table.id(index), spec.range(), spec.display(spec.default), spec.help.to_owned()]
    });
    let mut text = columns("id|range|default|what it does", rows) + "\n";
    if table.source(0).is_some() {
        text += &format!("Ids that end in _1 go on to _{MAX_CHANNELS}.\n");
    }
    let presets: Vec<String> = plugin.presets().iter().map(|preset| format!("\"{}\"", preset.name)).collect();
    text + &format!("Presets: {}\n", presets.join(", "))
}

fn speaker_row(speaker: &Speaker) -> Vec<String> {
    let at = &speaker.position;
    let kind = if speaker.subwoofer { " (subwoofer)" } else { "" };
    vec![
        (speaker.channel + 1).to_string(),
        fixed(azimuth(at), 1),
        fixed(elevation(at), 1),
        fixed(at.norm(), 3),
        fixed(at.x, 3),
        fixed(at.y, 3),
        fixed(at.z, 3),
        fixed(azimuth(&speaker.facing), 1),
        fixed(speaker.gain, 3),
        fixed(1000.0 * speaker.delay, 2),
        format!("{}{kind}", speaker.name).trim().to_owned(),
    ]
}

pub fn layout(arguments: &Layout) -> Result<String> {
    let layout = arguments.import.find(&arguments.layout)?;
    if arguments.json {
        return Ok(layout::to_json(&layout));
    }
    if arguments.csv {
        return Ok(layout::to_csv(&layout));
    }
    let subwoofers = layout.subwoofers().count();
    let summary = format!(
        "{}: {} loudspeakers and {subwoofers} subwoofer{} on {} channels\n",
        layout.name().replace(char::is_control, " "),
        layout.mains().count(),
        if subwoofers == 1 { "" } else { "s" },
        layout.channels()
    );
    let rows = layout.speakers().iter().map(speaker_row);
    Ok(summary + &columns("channel|azimuth|elevation|distance|x|y|z|facing|gain|delay (ms)|name", rows))
}
