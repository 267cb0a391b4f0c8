//! The built-in layouts, their generators, and the stand-ins for a bus that is too narrow.

use super::{Layout, MAX_SPEAKERS, Role, Speaker};
use crate::geometry::Vec3;
use crate::panambio::Dipole;

/// Built-in layouts for a menu. `ring-N`, `line-N` and `square-N` take other sizes too.
pub const BUILT_IN: &[&str] = &[
    "stereo",
    "lrc",
    "lrc-wide",
    "lrc-top",
    "quad",
    "5.0",
    "5.1",
    "5.0.2",
    "5.1.2",
    "5.0.4",
    "5.1.4",
    "7.0",
    "7.1",
    "7.0.2",
    "7.1.2",
    "7.0.4",
    "7.1.4",
    "9.1.6",
    "22.2",
    "panambio",
    "ring-6",
    "ring-8",
    "ring-12",
    "ring-16",
    "ring-64",
    "line-16",
    "line-32",
    "line-64",
    "square-32",
    "square-64",
];

/// How far the built-in loudspeakers are from the listener, in metres.
pub(super) const RADIUS: f64 = 2.0;
/// How far apart the loudspeakers of a built-in array are, in metres.
const SPACING: f64 = 0.125;

/// Name, azimuth and elevation.
type Placement = (&'static str, f64, f64);
const LEFT: Placement = ("L", 30.0, 0.0);
const RIGHT: Placement = ("R", -30.0, 0.0);
const CENTRE: Placement = ("C", 0.0, 0.0);

impl Layout {
    /// The built-in layout of this name.
    ///
    /// ```
    /// # use panoply_dsp::layout::Layout;
    /// let line = Layout::named("line-32").unwrap();
    /// assert_eq!(line.speakers()[0].position.y, 1.9375); // channel 1 is leftmost
    /// assert!(Layout::named("ring-2").is_err());
    /// ```
    pub fn named(name: &str) -> Result<Self, String> {
        if let Some(roles) = Role::of_layout(name) {
            return Self::surround(&roles);
        }
        let placements: &[Placement] = match name {
            "mono" => &[CENTRE],
            "stereo" => &[LEFT, RIGHT],
            "lrc-wide" => &[("L", 90.0, 0.0), ("R", -90.0, 0.0), CENTRE],
            "lrc-top" => &[LEFT, RIGHT, CENTRE, ("Top", 0.0, 45.0)],
            "panambio" => return Self::new(name, crate::panambio::speakers(&Dipole::STANDARD, 6)),
            _ => return Self::sized(name),
        };
        let speakers = placements.iter().enumerate().map(|(channel, &(name, azimuth, elevation))| Speaker {
            name: name.to_owned(),
            ..Speaker::polar(channel, azimuth, elevation, RADIUS)
        });
        Self::new(name, speakers.collect())
    }

    /// A layout that the program itself names.
    ///
    /// # Panics
    /// If there is none of this name.
    pub fn built_in(name: &str) -> Self {
        Self::named(name).expect("the name is one of the built-in layouts")
    }

    fn sized(name: &str) -> Result<Self, String> {
        let layout = match family(name) {
            Some(("ring", count @ 3..=MAX_SPEAKERS)) => Self::ring(count, RADIUS),
            Some(("line", count @ 2..=MAX_SPEAKERS)) => Self::line(count, SPACING, RADIUS),
            Some(("square", count @ 4..=MAX_SPEAKERS)) if count % 4 == 0 => {
                Self::rectangle(count / 4, count / 4, SPACING)
            }
            Some(("ring", _)) => Err(format!("a ring has 3 to {MAX_SPEAKERS} loudspeakers")),
            Some(("line", _)) => Err(format!("a line has 2 to {MAX_SPEAKERS} loudspeakers")),
            Some(("square", _)) => {
                Err(format!("a square has a multiple of 4 loudspeakers, up to {MAX_SPEAKERS}"))
            }
            _ => {
                let fixed: Vec<&str> =
                    BUILT_IN.iter().copied().filter(|name| family(name).is_none()).collect();
                Err(format!(
                    "the built-in layouts are mono, {}, ring-N, line-N and square-N",
                    fixed.join(", ")
                ))
            }
        };
        Ok(Self { name: name.to_owned(), ..layout? })
    }

    /// Channel 1 in front, then anticlockwise.
    pub fn ring(count: usize, radius: f64) -> Result<Self, String> {
        let speakers = (0..count).map(|n| Speaker::polar(n, 360.0 * n as f64 / count as f64, 0.0, radius));
        Self::new(format!("ring of {count}"), speakers.collect())
    }

    /// Centred in front, channel 1 leftmost.
    pub fn line(count: usize, spacing: f64, distance: f64) -> Result<Self, String> {
        let mut speakers = Vec::new();
        push_side(&mut speakers, Vec3::x(), distance, count, spacing);
        Self::new(format!("line of {count}"), speakers)
    }

    /// The front side as a line, then the right, back and left sides, clockwise.
    pub fn rectangle(across: usize, along: usize, spacing: f64) -> Result<Self, String> {
        let mut speakers = Vec::new();
        let half_length = along as f64 * spacing / 2.0;
        let half_width = across as f64 * spacing / 2.0;
        for sign in [1.0, -1.0] {
            push_side(&mut speakers, Vec3::x() * sign, half_length, across, spacing);
            push_side(&mut speakers, -Vec3::y() * sign, half_width, along, spacing);
        }
        Self::new(format!("rectangle of {across} by {along}"), speakers)
    }

    /// What plays instead on a bus of `outputs` channels, if that is too narrow: a smaller ring or line
    /// for a built-in one, else a stereo pair.
    pub fn stand_in(&self, outputs: usize) -> Option<Self> {
        (self.channels() > outputs).then(|| match (family(&self.name), outputs) {
            (_, 0 | 1) => Self::built_in("mono"),
            (Some(("ring", _)), 3..) => Self::built_in(&format!("ring-{outputs}")),
            (Some(("line", _)), 8..) => Self::built_in(&format!("line-{outputs}")),
            _ => Self::built_in("stereo"),
        })
    }
}

fn family(name: &str) -> Option<(&str, usize)> {
    let (family, count) = name.split_once('-')?;
    Some((family, count.parse().ok()?))
}

fn push_side(speakers: &mut Vec<Speaker>, outward: Vec3, distance: f64, count: usize, spacing: f64) {
    let left = Vec3::z().cross(&outward);
    for n in 0..count {
        let position = outward * distance + left * spacing * ((count - 1) as f64 / 2.0 - n as f64);
        speakers.push(Speaker { facing: -outward, ..Speaker::at(speakers.len(), position) });
    }
}
