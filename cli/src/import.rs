//! The options that say how a layout file is meant.

use std::path::Path;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::layout::Layout;
use panoply_formats::layout::{self, Axes, Choice, GainUnit, Options, Sense};
use panoply_formats::text::{number, quote};
use panoply_formats::{Result, file, units};

const HEADING: &str = "How a layout file is read";

#[derive(clap::Args)]
pub struct ImportOptions {
    /// Where the file's x, y and z point, as in right,front,up
    #[arg(long, help_heading = HEADING, value_name = "X,Y,Z")]
    axes: Option<Axes>,
    /// Which way its azimuths run: anticlockwise or clockwise
    #[arg(long, help_heading = HEADING, value_name = "SENSE")]
    azimuths: Option<Sense>,
    /// Scale the room, so that its furthest full-range loudspeaker is this far away
    #[arg(long, help_heading = HEADING, value_name = "METRES", value_parser = metres)]
    size: Option<f64>,
    /// The unit of lengths that have none: m, cm, mm, ft or in
    #[arg(long, help_heading = HEADING, value_name = "UNIT", value_parser = length_unit)]
    length_unit: Option<f64>,
    /// The unit of a table's gains that have none: dB or linear
    #[arg(long, help_heading = HEADING, value_name = "UNIT")]
    gain_unit: Option<GainUnit>,
    /// Where the listener's head is, in metres from the file's origin
    #[arg(long, help_heading = HEADING, value_name = "FRONT,LEFT,UP", allow_hyphen_values = true, value_parser = place)]
    origin: Option<Vec3>,
}

/// Each choice's flag.
const FLAGS: [(Choice, &str); 6] = [
    (Choice::Axes, "--axes"),
    (Choice::Sense, "--azimuths"),
    (Choice::Size, "--size"),
    (Choice::LengthUnit, "--length-unit"),
    (Choice::GainUnit, "--gain-unit"),
    (Choice::Origin, "--origin"),
];

fn metres(text: &str) -> Result<f64> {
    units::convert(text, "m").map_or_else(|| number(text), Ok)
}

fn length_unit(text: &str) -> Result<f64> {
    units::convert(&format!("1 {text}"), "m").ok_or(format!("{} is no unit of length", quote(text)))
}

fn place(text: &str) -> Result<Vec3> {
    match text.split(',').map(metres).collect::<Result<Vec<f64>>>()?[..] {
        [front, left, up] => Ok(Vec3::new(front, left, up)),
        _ => Err("it is three numbers, as in 0,0,1.2".to_owned()),
    }
}

impl ImportOptions {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.axes = self.axes;
        options.sense = self.azimuths;
        options.size = self.size;
        options.length_unit = self.length_unit;
        options.gain_unit = self.gain_unit;
        options.origin = self.origin;
        options
    }

    /// A built-in layout or a file, with its warnings printed.
    pub fn find(&self, name_or_path: &str) -> Result<Layout> {
        let import = layout::find_with(name_or_path, &self.options())?;
        for warning in import.warnings {
            let flag = FLAGS.iter().find(|(choice, _)| Some(*choice) == warning.choice);
            let advice = flag.map(|(_, flag)| format!("; see {flag}")).unwrap_or_default();
            crate::warn(file::blame(Path::new(name_or_path), warning.text + &advice));
        }
        self.warn_of_idle_flags(&import.choices, "this layout");
        Ok(import.layout)
    }

    /// Names each flag that is given, and is not for one of the `choices` that `what` leaves.
    pub fn warn_of_idle_flags(&self, choices: &[Choice], what: &str) {
        for (choice, flag) in FLAGS {
            if self.options().has(choice) && !choices.contains(&choice) {
                crate::warn(format!("{flag} has no effect on {what}"));
            }
        }
    }
}
