//! Loudspeakers on headphones, whole: the room round them, the head, and the headphones' correction.

use super::ambience::Ambience;
use super::binaural::{Binaural, BinauralDesign, Distances};
use super::blended::BlendedBinaural;
use super::filter_table::FilterTable;
use crate::Block;
use crate::convolver::{Convolver, Kernel, Shape};
use crate::geometry::Pose;
use crate::head::{HEAD_RADIUS, HeadModel, Hrirs, RoomResponses};
use crate::layout::Layout;
use crate::ramp::{Change, Fade, Gain, Ramp};
use crate::response::Impulses;

/// What the loudspeakers are heard through.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Hearing<'a> {
    /// The built-in measured head: see [`HeadModel::kemar`].
    Kemar,
    /// A rigid sphere, which has no outer ears.
    Sphere,
    /// A measured head, equalised as the built-in one is.
    EqualisedHead(&'a Hrirs),
    /// A measured head as it is, but for its level.
    RawHead(&'a Hrirs),
    /// A measured room, with the mean of its responses made flat.
    EqualisedRoom(&'a RoomResponses),
    /// A measured room as it is, but for its level.
    RawRoom(&'a RoomResponses),
}

/// What can change from block to block.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Listener {
    /// Where the head is.
    pub pose: Pose,
    /// In metres. It scales the delay between the ears, but not that of a raw head or a room.
    pub head_radius: f64,
    /// From 0 for none to 1 for as much room as direct sound. A measured room gets none.
    pub ambience: f64,
    /// From 0 to 1: how much of the headphones' correction is heard.
    pub correction: f64,
}

impl Default for Listener {
    fn default() -> Self {
        Self { pose: Pose::default(), head_radius: HEAD_RADIUS, ambience: 0.0, correction: 1.0 }
    }
}

enum Renderer {
    Blended(Box<BlendedBinaural>),
    /// Responses that are played as they are cannot be blended, so they are exchanged.
    Exchanged(Box<Binaural>),
}

/// Plays a layout's feeds on headphones.
///
/// ```
/// use panoply_dsp::Block;
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::monitor::{Headphones, Hearing, Listener};
/// use panoply_dsp::ramp::Gain;
///
/// let layout = Layout::named("lrc-wide")?;
/// let listener = Listener::default();
/// let (mut headphones, _) = Headphones::new(&layout, Hearing::Kemar, None, &listener.pose, 48_000.0);
/// let gain = Gain::between(1.0, 1.0, Default::default());
/// // Treble from the left loudspeaker, for long enough to reach the ears.
/// let tone = Block::from_fn(|n| (std::f32::consts::TAU * n as f32 / 8.0).sin());
/// let mut ears = [Block::SILENCE; 2];
/// for _ in 0..10 {
///     ears = headphones.process(&listener, None, &gain, &[tone, Block::SILENCE, Block::SILENCE]);
/// }
/// assert!(ears[0].peak() > 2.0 * ears[1].peak());
/// # Ok::<(), String>(())
/// ```
pub struct Headphones {
    ambience: Option<Ambience>,
    renderer: Renderer,
    correction: Option<Convolver>,
    correction_share: Gain,
    /// The layout's channels, and then those of the ambience.
    feeds: Vec<Block>,
    has_played: bool,
}

impl Headphones {
    /// `correction` has one filter for both ears, or one for each, at this `rate`.
    ///
    /// A raw head or a room comes with a design. As the head moves, make its kernels off the audio thread, and give
    /// them to [`Self::convolver`].
    pub fn new(
        layout: &Layout,
        hearing: Hearing,
        correction: Option<&Impulses>,
        pose: &Pose,
        rate: f64,
    ) -> (Self, Option<BinauralDesign>) {
        let mut speakers = layout.speakers().to_vec();
        let mut ambience = None;
        if !matches!(hearing, Hearing::EqualisedRoom(_) | Hearing::RawRoom(_)) {
            let radius = Distances::new(&speakers, rate).mean_radius();
            let room = Ambience::new(&speakers, layout.channels(), radius, rate);
            speakers.extend(room.speakers());
            ambience = Some(room);
        }
        let blended =
            |table| (Renderer::Blended(Box::new(BlendedBinaural::new(&speakers, table, rate))), None);
        let exchanged = |design| (Renderer::Exchanged(Box::new(Binaural::new(&design, pose))), Some(design));
        let (renderer, design) = match hearing {
            Hearing::Kemar => blended(FilterTable::kemar(rate)),
            Hearing::Sphere => blended(FilterTable::sphere(rate)),
            Hearing::EqualisedHead(head) => blended(FilterTable::of(&HeadModel::from_measured(head), rate)),
            Hearing::RawHead(head) => exchanged(BinauralDesign::for_head(&speakers, Some(head), rate)),
            Hearing::EqualisedRoom(room) => {
                exchanged(BinauralDesign::for_room(&speakers, room.prepared(rate, true)))
            }
            Hearing::RawRoom(room) => {
                exchanged(BinauralDesign::for_room(&speakers, room.prepared(rate, false)))
            }
        };
        let channels = speakers.iter().map(|speaker| speaker.channel + 1).max().unwrap_or(0);
        let headphones = Self {
            ambience,
            renderer,
            correction: correction.map(correction_convolver),
            correction_share: Gain::default(),
            feeds: vec![Block::SILENCE; channels],
            has_played: false,
        };
        (headphones, design)
    }

    /// What plays the kernels of the design, if there is one.
    pub fn convolver(&mut self) -> Option<&mut Convolver> {
        match &mut self.renderer {
            Renderer::Blended(_) => None,
            Renderer::Exchanged(binaural) => Some(binaural.convolver()),
        }
    }

    /// Samples that it rings on for. The sound's way to the ears is part of this, as it is no latency with real
    /// loudspeakers either.
    pub fn tail(&self) -> usize {
        let head = match &self.renderer {
            Renderer::Blended(binaural) => binaural.tail(),
            Renderer::Exchanged(binaural) => binaural.tail(),
        };
        let correction = self.correction.as_ref().map_or(0, |convolver| convolver.shape().taps);
        self.ambience.as_ref().map_or(0, Ambience::tail) + head + correction
    }

    /// Forgets all sound. It costs nothing if there is none.
    pub fn reset(&mut self) {
        if !self.has_played {
            return;
        }
        self.has_played = false;
        self.correction_share = Gain::default();
        if let Some(ambience) = &mut self.ambience {
            ambience.reset();
        }
        match &mut self.renderer {
            Renderer::Blended(binaural) => binaural.reset(),
            Renderer::Exchanged(binaural) => binaural.reset(),
        }
        if let Some(convolver) = &mut self.correction {
            convolver.reset();
        }
    }

    /// The left and the right ear, from a block for each of the layout's channels times `gain`. `change` is how
    /// the listener changed in this block.
    pub fn process(
        &mut self,
        listener: &Listener,
        change: Option<Change>,
        gain: &Gain,
        feeds: &[Block],
    ) -> [Block; 2] {
        let change = if self.has_played { change } else { Some(Change::SMOOTH) };
        self.has_played = true;
        let ramp = change.map_or(Ramp::WHOLE, |change| change.ramp);
        for (own, feed) in self.feeds.iter_mut().zip(feeds) {
            *own = if gain.stays(1.0) { *feed } else { gain.apply(feed) };
        }
        if let Some(ambience) = &mut self.ambience {
            ambience.process(listener.ambience, ramp, &mut self.feeds);
        }
        let mut ears = match &mut self.renderer {
            Renderer::Blended(binaural) => {
                binaural.process(&listener.pose, listener.head_radius, change, &self.feeds)
            }
            Renderer::Exchanged(binaural) => {
                if let Some(change) = change {
                    binaural.walk(&listener.pose.position, change);
                }
                binaural.process(&mut self.feeds)
            }
        };
        if let Some(convolver) = &mut self.correction {
            let mut corrected = [Block::SILENCE; 2];
            convolver.process(&ears, &mut corrected);
            self.correction_share.set(listener.correction as f32, ramp);
            for (ear, corrected) in ears.iter_mut().zip(&corrected) {
                self.correction_share.blend(ear, corrected);
            }
        }
        ears
    }
}

fn correction_convolver(filters: &Impulses) -> Convolver {
    let paths = [0, 1].map(|ear| (ear, ear, &filters.channels[ear.min(filters.channels.len() - 1)]));
    let kernel = Kernel::new(Shape { inputs: 2, outputs: 2, taps: filters.taps() }, paths);
    Convolver::new(kernel, Fade::new(0.0, filters.rate))
}
