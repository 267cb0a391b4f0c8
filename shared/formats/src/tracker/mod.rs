//! Head trackers' dialects, turned into poses in our axes and signs.

mod calibration;
mod messages;
mod sender;

use nalgebra::Rotation3;
use panoply_dsp::geometry::{Pose, Vec3};
use serde::{Deserialize, Serialize};

use crate::osc::{self, Message};
pub use calibration::{Calibration, Sample};
use calibration::{Source, Stream};
use messages::{MAX_VALUE, Orientation, Statement};
pub use sender::Sender;

/// The most addresses that are kept for a calibration, and the longest.
const MAX_STREAMS: usize = 12;
const MAX_ADDRESS_BYTES: usize = 80;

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
    sender: Sender,
    calibration: Option<Calibration>,
    /// The last rotation, as [`Orientation::Angles`], and whose it is.
    angles: [f64; 3],
    source: Source,
    /// The quaternion that is sent part by part.
    components: [f64; 4],
    position: Option<Vec3>,
    sample: Sample,
}

impl Tracker {
    /// A tracker that faces the front, and has said nothing yet.
    pub fn new(dialect: Dialect) -> Self {
        Self::with(dialect.into(), None)
    }

    /// As [`Self::new`]. A calibration takes the place of what is known of the sender's axes.
    pub fn with(sender: Sender, calibration: Option<Calibration>) -> Self {
        Self {
            sender,
            calibration,
            angles: [0.0; 3],
            source: Source::Head,
            components: [1.0, 0.0, 0.0, 0.0],
            position: None,
            sample: Sample::default(),
        }
    }

    /// Whether it has sent a position as well as angles.
    pub fn has_position(&self) -> bool {
        self.position.is_some()
    }

    /// What it is sending now, for a [`Calibration`].
    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    /// Where the head is, by the last that was said of each axis.
    pub fn pose(&self) -> Pose {
        let sent = Orientation::Angles(self.angles).rotation().unwrap_or_default();
        let as_known = if self.source == Source::Scene { sent.inverse() } else { sent };
        let calibrated = self.calibration.as_ref().and_then(|calibration| calibration.head(&self.sample));
        turned(&calibrated.unwrap_or(as_known), self.position.unwrap_or_default())
    }

    /// Says whether the packet held anything of this dialect. Values that are no numbers change nothing.
    pub fn receive(&mut self, packet: &[u8]) -> bool {
        if self.sender == Sender::Opentrack {
            return self.opentrack(packet).is_some();
        }
        let mut understood = false;
        osc::each_message(packet, &mut |message| understood |= self.message(&message).is_some());
        understood
    }

    fn opentrack(&mut self, packet: &[u8]) -> Option<()> {
        let (fields, []) = packet.as_chunks::<8>() else { return None };
        let values = <[[u8; 8]; 6]>::try_from(fields).ok()?.map(f64::from_le_bytes);
        if !values.iter().all(|value| value.abs() < MAX_VALUE) {
            return None;
        }
        let [left_cm, up_cm, back_cm, yaw_right, pitch_up, roll] = values;
        self.position = Some(Vec3::new(-back_cm, left_cm, up_cm) / 100.0);
        self.turn("", Source::Head, Orientation::Angles([-yaw_right, -pitch_up, roll]))
    }

    fn message(&mut self, Message { addr, args }: &Message) -> Option<()> {
        let Some(statement) = messages::read(self.sender, addr, args) else {
            self.keep(addr, Source::Unknown, messages::guess(args)?);
            return self.calibration.as_ref().filter(|calibration| calibration.address() == addr).map(drop);
        };
        let source = if self.sender.turns_the_scene() { Source::Scene } else { Source::Head };
        match statement {
            Statement::Angle(index, degrees) => {
                let mut angles = self.angles;
                angles[index] = degrees;
                self.turn("", source, Orientation::Angles(angles))
            }
            Statement::Component(index, value) => {
                self.components[index] = value;
                // Between its parts a quaternion may have no length, and the last rotation then holds.
                self.turn("", source, Orientation::Quaternion(self.components)).or(Some(()))
            }
            Statement::Turn(orientation) => self.turn(addr, source, orientation),
            Statement::PhoneTurn(orientation) => self.turn(addr, Source::Phone, orientation),
            Statement::Place(position) => {
                self.position = Some(position);
                Some(())
            }
            Statement::PlaceAndTurn(position, orientation) => {
                self.turn(addr, source, orientation)?;
                self.position = Some(position);
                Some(())
            }
        }
    }

    fn turn(&mut self, address: &str, source: Source, orientation: Orientation) -> Option<()> {
        self.angles = match orientation {
            Orientation::Angles(angles) => angles,
            Orientation::Quaternion(_) => {
                let (x, y, z) = orientation.rotation()?.euler_angles();
                [z, y, x].map(f64::to_degrees)
            }
        };
        self.source = source;
        self.keep(address, source, orientation);
        Some(())
    }

    /// Where there are too many addresses, an unknown one that is not calibrated makes way.
    fn keep(&mut self, address: &str, source: Source, orientation: Orientation) {
        let streams = &mut self.sample.streams;
        if let Some(stream) = streams.iter_mut().find(|stream| stream.address == address) {
            stream.orientation = orientation;
            return;
        }
        if address.len() > MAX_ADDRESS_BYTES {
            return;
        }
        streams.push(Stream { address: address.to_owned(), source, orientation });
        let calibrated = self.calibration.as_ref().map(Calibration::address);
        let can_go =
            |stream: &Stream| stream.source == Source::Unknown && Some(stream.address.as_str()) != calibrated;
        if streams.len() > MAX_STREAMS
            && let Some(newest) = streams.iter().rposition(can_go)
        {
            streams.remove(newest);
        }
    }
}
