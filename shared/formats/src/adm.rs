//! The coordinates of ADM-OSC 1.0: x right, y front, z up, each within ±1.

use std::ops::Range;

use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation};

/// The port that a receiver listens on by default.
pub const PORT: u16 = 4001;
/// The port that answers go to by default.
pub const REPLY_PORT: u16 = 4002;

/// The last parts of the addresses that place an object.
pub const PLACES: [&str; 9] = ["azim", "elev", "dist", "aed", "x", "y", "z", "xy", "xyz"];

/// From ADM's axes to ours.
pub fn to_room([x, y, z]: [f64; 3]) -> Vec3 {
    Vec3::new(y, -x, z)
}

/// From our axes to ADM's.
pub fn from_room(v: &Vec3) -> [f64; 3] {
    [-v.y, v.x, v.z]
}

/// An object's normalised place, which may lie beyond ADM's range. Both forms are kept, so that angles survive a
/// distance of zero and coordinates that come one at a time add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    /// Azimuth, elevation, distance, x, y and z.
    fields: [f64; 6],
    /// The same within ADM's range.
    answers: [f64; 6],
}

/// Whether values that were sent are an answer that has come back, through 32-bit floats.
pub fn is_echo(sent: &[f64], answer: &[f64]) -> bool {
    const PRECISION: f64 = 1e-6;
    sent.len() == answer.len()
        && sent
            .iter()
            .zip(answer)
            .all(|(sent, answer)| (sent - answer).abs() <= PRECISION * answer.abs().max(1.0))
}

const ANGLES: Range<usize> = 0..3;
const COORDINATES: Range<usize> = 3..6;
/// The lowest and the highest value of each field.
const LIMITS: [[f64; 2]; 6] =
    [[-180.0, 180.0], [-90.0, 90.0], [0.0, 1.0], [-1.0, 1.0], [-1.0, 1.0], [-1.0, 1.0]];

/// Which fields of a [`Place`] an address carries.
fn fields_of(address: &str) -> Option<Range<usize>> {
    Some(match address {
        "azim" => 0..1,
        "elev" => 1..2,
        "dist" => 2..3,
        "aed" => ANGLES,
        "x" => 3..4,
        "y" => 4..5,
        "z" => 5..6,
        "xy" => 3..5,
        "xyz" => COORDINATES,
        _ => return None,
    })
}

impl Place {
    fn new(fields: [f64; 6]) -> Self {
        Self {
            fields,
            answers: std::array::from_fn(|field| fields[field].clamp(LIMITS[field][0], LIMITS[field][1])),
        }
    }

    /// From angles in degrees, and a distance whose range is 0 to 1.
    pub fn polar(azimuth: f64, elevation: f64, distance: f64) -> Self {
        let [x, y, z] = from_room(&(direction(azimuth, elevation) * distance));
        Self::new([azimuth, elevation, distance, x, y, z])
    }

    /// From a vector in our axes.
    pub fn at(v: &Vec3) -> Self {
        let [x, y, z] = from_room(v);
        Self::new([azimuth(v), elevation(v), v.norm(), x, y, z])
    }

    /// Azimuth, elevation and distance, within ADM's range.
    pub fn angles(&self) -> [f64; 3] {
        let [azimuth, elevation, distance, ..] = self.answers;
        [azimuth, elevation, distance]
    }

    /// Its distance, however large.
    pub fn distance(&self) -> f64 {
        self.fields[2]
    }

    /// In our axes.
    pub fn vector(&self) -> Vec3 {
        let [.., x, y, z] = self.fields;
        to_room([x, y, z])
    }

    /// The answer to a query, within ADM's range.
    pub fn get(&self, address: &str) -> Option<&[f64]> {
        Some(&self.answers[fields_of(address)?])
    }

    /// The place after a message, with values out of range clamped. An answer that comes back changes nothing.
    pub fn with(mut self, address: &str, values: &[f64]) -> Option<Self> {
        let sent = fields_of(address).filter(|fields| fields.len() == values.len())?;
        if is_echo(values, &self.answers[sent.clone()]) {
            return Some(self);
        }
        for (field, value) in sent.clone().zip(values) {
            let [low, high] = LIMITS[field];
            self.fields[field] = value.clamp(low, high);
        }
        if COORDINATES.contains(&sent.start) {
            return Some(Self::at(&self.vector()));
        }
        let [azimuth, elevation, distance, ..] = self.fields;
        Some(Self::polar(azimuth, elevation, distance))
    }
}
