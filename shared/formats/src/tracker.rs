//! Head trackers' dialects, turned into poses in our axes and signs.

use nalgebra::{Quaternion, Rotation3, UnitQuaternion};
use panoply_dsp::geometry::{Pose, Vec3, wrap};
use serde::{Deserialize, Serialize};

use crate::osc::{self, Message, numbers};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    Sparta,
    Iem,
    Supperware,
    WavesNx,
    Opentrack,
}

impl Dialect {
    pub const ALL: [Self; 5] = [Self::Sparta, Self::Iem, Self::Supperware, Self::WavesNx, Self::Opentrack];

    pub fn name(self) -> &'static str {
        ["SPARTA", "IEM SceneRotator", "Supperware Bridgehead", "Waves Nx bridge", "opentrack UDP"]
            [self as usize]
    }

    /// The port that its senders start with. IEM has none, and gets SPARTA's.
    pub fn port(self) -> u16 {
        [9000, 9000, 8000, 8000, 4242][self as usize]
    }
}

/// The pose of a head that is turned by `rotation`.
pub fn turned(rotation: &Rotation3<f64>, position: Vec3) -> Pose {
    let (roll, down, yaw) = rotation.euler_angles();
    Pose { position, yaw: yaw.to_degrees(), pitch: -down.to_degrees(), roll: roll.to_degrees() }
}

/// What one sender has said so far. Some send each axis in a message of its own.
#[derive(Clone, Debug)]
pub struct Tracker {
    dialect: Dialect,
    /// The rotation is Rz·Ry·Rx of these degrees, so the second is positive nose down.
    angles: [f64; 3],
    position: Option<Vec3>,
}

impl Tracker {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, angles: [0.0; 3], position: None }
    }

    /// Whether it has sent a position as well as angles.
    pub fn has_position(&self) -> bool {
        self.position.is_some()
    }

    pub fn pose(&self) -> Pose {
        let [z, y, x] = self.angles.map(|angle| wrap(angle).to_radians());
        let rotation = Rotation3::from_euler_angles(x, y, z);
        turned(
            &if self.dialect == Dialect::Iem { rotation.inverse() } else { rotation },
            self.position.unwrap_or_default(),
        )
    }

    /// Says whether the packet held anything of this dialect. Values that are no numbers change nothing.
    pub fn receive(&mut self, packet: &[u8]) -> bool {
        if self.dialect == Dialect::Opentrack {
            return self.opentrack(packet).is_some();
        }
        let mut understood = false;
        osc::each_message(packet, &mut |message| understood |= self.message(&message).is_some());
        understood
    }

    fn opentrack(&mut self, packet: &[u8]) -> Option<()> {
        let fields: [[u8; 8]; 6] = <[u8; 48]>::try_from(packet).ok()?.as_chunks().0.try_into().ok()?;
        let [left, up, back, right, pitch, roll] = Some(fields.map(f64::from_le_bytes))
            .filter(|values| values.iter().all(|value| value.abs() < 1e6))?;
        (self.position, self.angles) = (Some(Vec3::new(-back, left, up) / 100.0), [-right, -pitch, roll]);
        Some(())
    }

    fn quaternion(&mut self, [w, x, y, z]: [f64; 4]) -> Option<()> {
        let rotation = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-6)
            .filter(|rotation| rotation.norm() > 0.5)?;
        let (x, y, z) = rotation.euler_angles();
        self.angles = [z, y, x].map(f64::to_degrees);
        Some(())
    }

    fn message(&mut self, Message { addr, args }: &Message) -> Option<()> {
        let address = match self.dialect {
            Dialect::Iem => addr.strip_prefix("/SceneRotator")?,
            Dialect::WavesNx => {
                return self.quaternion(
                    numbers(args).filter(|_| addr == "/nxosc/quaternion").map(|[x, y, z, w]| [w, x, y, z])?,
                );
            }
            _ => addr,
        };
        let down = if self.dialect == Dialect::Supperware { -1.0 } else { 1.0 };
        match address {
            "/yaw" => [self.angles[0]] = numbers(args)?,
            "/pitch" => self.angles[1] = down * numbers::<1>(args)?[0],
            "/roll" => [self.angles[2]] = numbers(args)?,
            "/ypr" => self.angles = numbers(args).map(|[yaw, pitch, roll]| [yaw, down * pitch, roll])?,
            "/quaternion" | "/quaternions" => self.quaternion(numbers(args)?)?,
            "/xyz" => self.position = Some(numbers::<3>(args)?.into()),
            "/xyzypr" => {
                let [x, y, z, yaw, pitch, roll] = numbers(args)?;
                (self.position, self.angles) = (Some(Vec3::new(x, y, z)), [yaw, down * pitch, roll]);
            }
            _ => return None,
        }
        Some(())
    }
}
