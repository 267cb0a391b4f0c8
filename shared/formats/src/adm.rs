//! The coordinates of ADM-OSC 1.0: x right, y front, z up, each within ±1.

use panoply_dsp::geometry::{Vec3, azimuth, direction, elevation};

pub const PORT: u16 = 4001;
pub const REPLY_PORT: u16 = 4002;

/// The last parts of the addresses that place an object.
pub const PLACES: [&str; 9] = ["azim", "elev", "dist", "aed", "x", "y", "z", "xy", "xyz"];

/// From ADM's axes to ours.
pub fn to_room([x, y, z]: [f64; 3]) -> Vec3 {
    Vec3::new(y, -x, z)
}

pub fn from_room(v: &Vec3) -> [f64; 3] {
    [-v.y, v.x, v.z]
}

/// An object's normalised place. Both forms are kept, so that angles survive a distance of zero and
/// coordinates that come one at a time add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place([f64; 6]);

/// Which of azimuth, elevation, distance, x, y and z an address carries.
fn fields(address: &str) -> Option<std::ops::Range<usize>> {
    let index = PLACES.iter().position(|name| *name == address)?;
    Some([0..1, 1..2, 2..3, 0..3, 3..4, 4..5, 5..6, 3..5, 3..6][index].clone())
}

impl Place {
    pub fn polar(azimuth: f64, elevation: f64, distance: f64) -> Self {
        let [x, y, z] = from_room(&(direction(azimuth, elevation) * distance));
        Self([azimuth, elevation, distance, x, y, z])
    }

    /// From a vector in our axes.
    pub fn at(v: &Vec3) -> Self {
        let [x, y, z] = from_room(v);
        Self([azimuth(v), elevation(v), v.norm().min(1.0), x, y, z])
    }

    /// Azimuth, elevation and distance.
    pub fn angles(&self) -> [f64; 3] {
        [self.0[0], self.0[1], self.0[2]]
    }

    /// In our axes.
    pub fn vector(&self) -> Vec3 {
        to_room([self.0[3], self.0[4], self.0[5]])
    }

    /// The answer to a query.
    pub fn get(&self, address: &str) -> Option<&[f64]> {
        Some(&self.0[fields(address)?])
    }

    /// The place after a message, with values out of range clamped.
    pub fn with(mut self, address: &str, values: &[f64]) -> Option<Self> {
        const RANGES: [(f64, f64); 6] =
            [(-180.0, 180.0), (-90.0, 90.0), (0.0, 1.0), (-1.0, 1.0), (-1.0, 1.0), (-1.0, 1.0)];
        let fields = fields(address).filter(|fields| fields.len() == values.len())?;
        let polar = fields.start < 3;
        fields
            .zip(values)
            .for_each(|(field, value)| self.0[field] = value.clamp(RANGES[field].0, RANGES[field].1));
        Some(if polar { Self::polar(self.0[0], self.0[1], self.0[2]) } else { Self::at(&self.vector()) })
    }
}
