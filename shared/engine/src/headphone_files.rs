//! The files that only headphones use: a measured room, and the headphones' own correction.

use std::path::Path;
use std::sync::Arc;

use panoply_dsp::geometry::unit;
use panoply_dsp::head::RoomResponses;
use panoply_dsp::layout::Layout;
use panoply_formats::{audio, headphone_eq, sofa};

use crate::products::Warning;
use crate::setup::{MAX_SAMPLE, Response};

/// A loudspeaker that is further than this from every measured one is heard from a wrong place.
const MAX_MISMATCH_DEGREES: f64 = 15.0;

/// A measured room, and the name of the file that it came from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeasuredRoom {
    /// The file's name, for the user.
    pub name: String,
    /// What is played.
    pub responses: RoomResponses,
}

impl MeasuredRoom {
    /// Passes a room that can be played and saved.
    pub fn new(name: String, responses: RoomResponses) -> Result<Arc<Self>, String> {
        let impulses = responses.impulses();
        audio::checked_rate(impulses.rate)?;
        if impulses.taps() as f64 > sofa::MAX_ROOM_SECONDS * impulses.rate {
            return Err(format!("it is longer than the limit of {} s", sofa::MAX_ROOM_SECONDS));
        }
        if impulses.taps() * impulses.channels.len() > sofa::MAX_ROOM_SAMPLES {
            return Err(format!("it has more than the limit of {} samples", sofa::MAX_ROOM_SAMPLES));
        }
        if !impulses.channels.iter().flatten().all(|sample| sample.abs() < MAX_SAMPLE) {
            return Err("it is damaged".to_owned());
        }
        Ok(Arc::new(Self { name, responses }))
    }
}

/// They are saved with the state, as the responses of a [`Setup`](crate::Setup) are.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HeadphoneFiles {
    /// It is heard in place of any head.
    pub room: Option<Arc<MeasuredRoom>>,
    /// One filter for both ears, or one for each.
    pub correction: Option<Arc<Response>>,
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl HeadphoneFiles {
    /// The correction's name in saved state and on the command line.
    pub const CORRECTION_ID: &str = "headphones";

    /// Reads a correction from a WAV file or from AutoEq's `ParametricEQ.txt`.
    pub fn load_correction(&mut self, path: &Path) -> Result<(), String> {
        let impulses = headphone_eq::load(path)?;
        self.correction =
            Some(Arc::new(Response { name: file_name(path), impulses, directions: Vec::new() }));
        Ok(())
    }

    /// Names the first loudspeaker of a layout that the room has no measurement for.
    pub fn warning(&self, playing: &Layout) -> Option<Warning> {
        let room = self.room.as_ref()?;
        playing.mains().find_map(|speaker| {
            let toward = unit(&speaker.position);
            let degrees = room.responses.nearest_source(&toward).angle(&toward).to_degrees();
            let text = || {
                format!(
                    "{} has no loudspeaker where channel {} stands, so one {degrees:.0}° away plays it. \
                     Choose the layout that the room was measured with.",
                    room.name,
                    speaker.channel + 1
                )
            };
            (degrees > MAX_MISMATCH_DEGREES).then(|| Warning { text: text(), replaced: false })
        })
    }
}
