//! A layout and a response as they stand in saved state.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use panoply_dsp::geometry::Vec3;
use panoply_dsp::head::{Perspective, RoomResponses};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::response::Impulses;
use panoply_formats::{headphone_eq, sofa};
use serde::{Deserialize, Serialize};

use crate::MeasuredRoom;
use crate::setup::{MAX_HEAD_CHANNELS, Response, Slot};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct SavedSpeaker {
    name: String,
    channel: usize,
    position: [f64; 3],
    facing: [f64; 3],
    gain: f64,
    delay: f64,
    length: Option<f64>,
    subwoofer: bool,
}

/// A layout with nothing rounded, and channels counted from 1.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedLayout {
    /// The layout's name.
    pub name: String,
    speakers: Vec<SavedSpeaker>,
}

impl From<&Speaker> for SavedSpeaker {
    fn from(speaker: &Speaker) -> Self {
        Self {
            name: speaker.name.clone(),
            channel: speaker.channel + 1,
            position: speaker.position.into(),
            facing: speaker.facing.into(),
            gain: speaker.gain,
            delay: speaker.delay,
            length: speaker.length,
            subwoofer: speaker.subwoofer,
        }
    }
}

impl SavedSpeaker {
    fn restore(self) -> Speaker {
        Speaker {
            name: self.name,
            // A channel 0 comes round to one that the layout refuses.
            channel: self.channel.wrapping_sub(1),
            position: self.position.into(),
            facing: self.facing.into(),
            gain: self.gain,
            delay: self.delay,
            length: self.length,
            subwoofer: self.subwoofer,
        }
    }
}

impl From<&Layout> for SavedLayout {
    fn from(layout: &Layout) -> Self {
        let speakers = layout.speakers().iter().map(SavedSpeaker::from).collect();
        Self { name: layout.name().to_owned(), speakers }
    }
}

impl SavedLayout {
    /// The layout, or why it is none.
    pub fn restore(self) -> Result<Layout, String> {
        Layout::new(self.name, self.speakers.into_iter().map(SavedSpeaker::restore).collect())
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedResponse {
    name: String,
    rate: f64,
    channels: usize,
    directions: Vec<[f64; 3]>,
    /// Base64 of little-endian 32-bit floats, one channel after another.
    samples: String,
}

impl SavedResponse {
    pub(super) fn new(response: &Response) -> Self {
        Self::encode(&response.name, &response.impulses, &response.directions)
    }

    fn encode(name: &str, impulses: &Impulses, directions: &[Vec3]) -> Self {
        let bytes: Vec<u8> = impulses.channels.iter().flatten().flat_map(|tap| tap.to_le_bytes()).collect();
        let directions = directions.iter().map(|&toward| toward.into()).collect();
        Self {
            name: name.to_owned(),
            rate: impulses.rate,
            channels: impulses.channels.len(),
            directions,
            samples: STANDARD.encode(bytes),
        }
    }

    /// `max_channels` bounds the work on damaged state.
    fn decode(self, max_channels: usize) -> Result<Response, String> {
        let bytes = STANDARD.decode(self.samples).map_err(|error| error.to_string())?;
        let (samples, _) = bytes.as_chunks::<4>();
        let count = self.channels;
        if samples.is_empty() || !(1..=max_channels).contains(&count) || samples.len() % count != 0 {
            return Err("its samples are incomplete".to_owned());
        }
        let channels = samples
            .chunks(samples.len() / count)
            .map(|taps| taps.iter().map(|&tap| f32::from_le_bytes(tap)).collect());
        let impulses = Impulses { rate: self.rate, channels: channels.collect() };
        Ok(Response {
            name: self.name,
            impulses,
            directions: self.directions.into_iter().map(Into::into).collect(),
        })
    }

    pub(super) fn restore(self, slot: Slot) -> Result<Arc<Response>, String> {
        slot.check(self.decode(MAX_HEAD_CHANNELS)?)
    }

    pub(super) fn restore_correction(self) -> Result<Arc<Response>, String> {
        let response = self.decode(2)?;
        headphone_eq::check(&response.impulses)?;
        Ok(Arc::new(response))
    }
}

/// A measured room's name in saved state.
pub(super) const ROOM_ID: &str = "measured-room";

/// The response's directions are those of the loudspeakers.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedRoom {
    response: SavedResponse,
    views: Vec<[f64; 3]>,
}

impl SavedRoom {
    pub(super) fn new(room: &MeasuredRoom) -> Self {
        let perspectives = room.responses.perspectives();
        let sources: Vec<Vec3> = perspectives.iter().map(|perspective| perspective.source).collect();
        Self {
            response: SavedResponse::encode(&room.name, room.responses.impulses(), &sources),
            views: perspectives.iter().map(|perspective| perspective.view.into()).collect(),
        }
    }

    pub(super) fn restore(self) -> Result<Arc<MeasuredRoom>, String> {
        let Response { name, impulses, directions } =
            self.response.decode(2 * sofa::MAX_DIRECTIONS as usize)?;
        let views = self.views.into_iter().map(Vec3::from);
        let perspectives =
            directions.into_iter().zip(views).map(|(source, view)| Perspective::new(source, view));
        let responses = RoomResponses::new(perspectives.collect(), impulses);
        MeasuredRoom::new(name, responses.ok_or("its directions and responses do not match")?)
    }
}
