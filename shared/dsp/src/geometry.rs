//! Axes, angles and the localisation vectors.
//!
//! x is front, y left and z up, in metres. Angles in this crate's interfaces are in degrees.

use nalgebra::Rotation3;

/// A place in metres, or a direction.
pub type Vec3 = nalgebra::Vector3<f64>;

/// The unit vector at an azimuth (anticlockwise from the front) and an elevation (positive up).
///
/// ```
/// # use panoply_dsp::geometry::direction;
/// assert!(direction(90.0, 0.0).y > 0.999); // left
/// assert!(direction(0.0, 90.0).z > 0.999); // up
/// ```
#[inline]
pub fn direction(azimuth: f64, elevation: f64) -> Vec3 {
    let (sin_a, cos_a) = azimuth.to_radians().sin_cos();
    let (sin_e, cos_e) = if elevation == 0.0 { (0.0, 1.0) } else { elevation.to_radians().sin_cos() };
    Vec3::new(cos_a * cos_e, sin_a * cos_e, sin_e)
}

/// In degrees anticlockwise from the front, from −180 to 180.
pub fn azimuth(v: &Vec3) -> f64 {
    v.y.atan2(v.x).to_degrees()
}

/// In degrees above the horizontal plane.
pub fn elevation(v: &Vec3) -> f64 {
    v.z.atan2(v.x.hypot(v.y)).to_degrees()
}

/// `v` at unit length, or the front where it has no direction.
#[inline]
pub fn unit(v: &Vec3) -> Vec3 {
    v.try_normalize(1e-9).unwrap_or_else(Vec3::x)
}

/// The same angle from −180 to 180.
#[inline]
pub fn wrap(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round_ties_even()
}

/// 0 below 0, 1 above 1, and an S-curve between.
#[inline]
pub fn smoothstep(x: f64) -> f64 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

/// The value that lies `share` of the way from `from` to `to`.
#[inline]
pub fn lerp(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

/// Where the listener's head is and how it is turned.
///
/// ```
/// # use panoply_dsp::geometry::{Pose, Vec3};
/// let nose = |pose: Pose| pose.rotation() * Vec3::x();
/// assert!(nose(Pose { yaw: 90.0, ..Pose::default() }).y > 0.999); // left
/// assert!(nose(Pose { pitch: 90.0, ..Pose::default() }).z > 0.999); // up
/// // The right ear goes down, so the left ear goes up.
/// assert!(Pose { roll: 90.0, ..Pose::default() }.left_ear().z > 0.999);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// The centre of the head, in metres.
    pub position: Vec3,
    /// In degrees to the left.
    pub yaw: f64,
    /// In degrees, nose up.
    pub pitch: f64,
    /// In degrees, right ear down.
    pub roll: f64,
}

impl Pose {
    /// From the head's axes to the room's.
    pub fn rotation(&self) -> Rotation3<f64> {
        Rotation3::from_euler_angles(self.roll.to_radians(), -self.pitch.to_radians(), self.yaw.to_radians())
    }

    /// The interaural axis.
    pub fn left_ear(&self) -> Vec3 {
        self.rotation() * Vec3::y()
    }

    /// A point of the room in the head's axes.
    pub fn relative(&self, point: &Vec3) -> Vec3 {
        self.rotation().inverse() * (point - self.position)
    }
}

/// The velocity (Makita) vector rV and the energy vector rE of plane waves at the listener, given as
/// direction and gain. A vector whose weights sum to nothing is zero.
pub fn localisation(waves: impl IntoIterator<Item = (Vec3, f64)>) -> [Vec3; 2] {
    let mut velocity = Vec3::zeros();
    let mut pressure = 0.0;
    let mut intensity = Vec3::zeros();
    let mut energy = 0.0;
    for (direction, gain) in waves {
        velocity += direction * gain;
        pressure += gain;
        intensity += direction * (gain * gain);
        energy += gain * gain;
    }
    let mean = |vector: Vec3, weight: f64| if weight.abs() > 1e-18 { vector / weight } else { Vec3::zeros() };
    [mean(velocity, pressure), mean(intensity, energy)]
}

/// The weights of a quadratic B-spline at a place among whole numbers, and the number that the first is for.
/// Its slope has no corners, which would be heard as flutter in a movement.
#[inline]
pub(crate) fn spline(place: f64) -> (i32, [f64; 3]) {
    let nearest = place.round();
    let offset = place - nearest;
    (nearest as i32 - 1, [0.5 * (0.5 - offset).powi(2), 0.75 - offset * offset, 0.5 * (0.5 + offset).powi(2)])
}

/// So many directions, spread evenly over the sphere along a Fibonacci spiral from below to overhead.
pub fn spread_directions(count: usize) -> impl Iterator<Item = Vec3> + Clone {
    const GOLDEN_ANGLE_DEGREES: f64 = 137.507_764_050_037_85;
    (0..count).map(move |n| {
        let height = (2 * n + 1) as f64 / count as f64 - 1.0;
        direction(GOLDEN_ANGLE_DEGREES * n as f64, height.asin().to_degrees())
    })
}

/// The minimum in one instruction; `f64::min` spends more on NaN. A NaN in `a` gives `b`.
#[inline(always)]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The maximum, as in [`lesser`].
#[inline(always)]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
