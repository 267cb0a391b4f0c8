//! Head trackers' dialects, turned into poses in our axes and signs.

use nalgebra::{Quaternion, Rotation3, UnitQuaternion};
use panoply_dsp::geometry::{Pose, Vec3, wrap};
use serde::{Deserialize, Serialize};

use crate::osc::{self, Message, numbers};

/// The messages that a head tracker sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    /// The OSC that SPARTA's plugins take.
    Sparta,
    /// The OSC that the IEM suite's SceneRotator takes, which turns the scene and not the head.
    Iem,
    /// The OSC of Supperware's Bridgehead.
    Supperware,
    /// The OSC of the bridge for Waves Nx.
    WavesNx,
    /// The binary UDP packets of opentrack.
    Opentrack,
}

impl Dialect {
    /// In the order of the editor's menu.
    pub const ALL: [Self; 5] = [Self::Sparta, Self::Iem, Self::Supperware, Self::WavesNx, Self::Opentrack];

    /// Its name in the editor.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sparta => "SPARTA",
            Self::Iem => "IEM SceneRotator",
            Self::Supperware => "Supperware Bridgehead",
            Self::WavesNx => "Waves Nx bridge",
            Self::Opentrack => "opentrack UDP",
        }
    }

    /// The port that its senders start with. IEM has none, and gets SPARTA's.
    pub fn port(self) -> u16 {
        match self {
            Self::Sparta | Self::Iem => 9000,
            Self::Supperware | Self::WavesNx => 8000,
            Self::Opentrack => 4242,
        }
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
    /// A tracker that faces the front, and has said nothing yet.
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, angles: [0.0; 3], position: None }
    }

    /// Whether it has sent a position as well as angles.
    pub fn has_position(&self) -> bool {
        self.position.is_some()
    }

    /// Where the head is, by the last that was said of each axis.
    pub fn pose(&self) -> Pose {
        let [z, y, x] = self.angles.map(|angle| wrap(angle).to_radians());
        let rotation = Rotation3::from_euler_angles(x, y, z);
        let head_rotation = if self.dialect == Dialect::Iem { rotation.inverse() } else { rotation };
        turned(&head_rotation, self.position.unwrap_or_default())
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
        /// A larger value is no head's.
        const MAX_VALUE: f64 = 1e6;
        let (fields, []) = packet.as_chunks::<8>() else { return None };
        let values = <[[u8; 8]; 6]>::try_from(fields).ok()?.map(f64::from_le_bytes);
        if !values.iter().all(|value| value.abs() < MAX_VALUE) {
            return None;
        }
        let [left_cm, up_cm, back_cm, yaw_right, pitch_up, roll] = values;
        self.position = Some(Vec3::new(-back_cm, left_cm, up_cm) / 100.0);
        self.angles = [-yaw_right, -pitch_up, roll];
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
                let [x, y, z, w] = numbers(args).filter(|_| addr == "/nxosc/quaternion")?;
                return self.quaternion([w, x, y, z]);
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
                self.position = Some(Vec3::new(x, y, z));
                self.angles = [yaw, down * pitch, roll];
            }
            _ => return None,
        }
        Some(())
    }
}
