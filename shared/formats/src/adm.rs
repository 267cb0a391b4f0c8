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

/// An object's normalised place. Both forms are kept, so that angles survive a distance of zero and
/// coordinates that come one at a time add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    /// Azimuth, elevation, distance, x, y and z.
    fields: [f64; 6],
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
    /// From angles in degrees, and a distance from 0 to 1.
    pub fn polar(azimuth: f64, elevation: f64, distance: f64) -> Self {
        let [x, y, z] = from_room(&(direction(azimuth, elevation) * distance));
        Self { fields: [azimuth, elevation, distance, x, y, z] }
    }

    /// From a vector in our axes.
    pub fn at(v: &Vec3) -> Self {
        let [x, y, z] = from_room(v);
        Self { fields: [azimuth(v), elevation(v), v.norm().min(1.0), x, y, z] }
    }

    /// Azimuth, elevation and distance.
    pub fn angles(&self) -> [f64; 3] {
        let [azimuth, elevation, distance, ..] = self.fields;
        [azimuth, elevation, distance]
    }

    /// In our axes.
    pub fn vector(&self) -> Vec3 {
        let [.., x, y, z] = self.fields;
        to_room([x, y, z])
    }

    /// The answer to a query.
    pub fn get(&self, address: &str) -> Option<&[f64]> {
        Some(&self.fields[fields_of(address)?])
    }

    /// The place after a message, with values out of range clamped.
    pub fn with(mut self, address: &str, values: &[f64]) -> Option<Self> {
        let sent = fields_of(address).filter(|fields| fields.len() == values.len())?;
        for (field, value) in sent.clone().zip(values) {
            let [low, high] = LIMITS[field];
            self.fields[field] = value.clamp(low, high);
        }
        if COORDINATES.contains(&sent.start) {
            return Some(Self::at(&self.vector()));
        }
        let [azimuth, elevation, distance] = self.angles();
        Some(Self::polar(azimuth, elevation, distance))
    }
}
