//! The renderer's voices. Each has a long delay line, so there are only as many as the sources need.

use panoply_dsp::wfs::{self, Renderer};
use rtrb::{Consumer, RingBuffer};

use super::Wfs;
use crate::products::Definition;
use crate::signal_chain::MakeVoices;
use crate::voices::RIGHT_HALF;
use crate::{MAX_CHANNELS, Values};

/// So many sources are ready from the start, whatever the parameter says.
const LEAST_SOURCES: usize = 4;

/// The audio thread's end of the queue that new voices come through.
pub(super) struct VoiceSupply {
    queue: Consumer<wfs::Voice>,
    /// The renderer's voices for each of the engine's: the direct sound, and the reflections.
    images: usize,
}

/// There is one more than the sources, for a stereo track's right half.
fn voices_for(sources: usize, images: usize) -> usize {
    (sources.max(LEAST_SOURCES) + 1) * images
}

impl VoiceSupply {
    /// Gives a renderer that has no voices those that `values` need. The worker makes any more.
    pub(super) fn new(renderer: &mut Renderer, values: &Values, images: usize) -> (Self, MakeVoices) {
        let most = voices_for(MAX_CHANNELS, images);
        let maker = renderer.reserve(most);
        let mut made = voices_for(Wfs.sources(values), images);
        (0..made).for_each(|_| renderer.adopt(maker.make()));
        let (mut sender, queue) = RingBuffer::new(most - made);
        let make = move |values: &Values| {
            while made < voices_for(Wfs.sources(values), images) && sender.push(maker.make()).is_ok() {
                made += 1;
            }
        };
        (Self { queue, images }, Box::new(make))
    }

    /// Hands the renderer the voices that have come.
    pub(super) fn deliver(&mut self, renderer: &mut Renderer) {
        while let Ok(voice) = self.queue.pop() {
            renderer.adopt(voice);
        }
    }

    /// How many sources the renderer can play.
    pub(super) fn room(&self, renderer: &Renderer) -> usize {
        renderer.voices() / self.images - 1
    }

    /// The renderer's voice for one of the engine's. Its reflections follow it.
    pub(super) fn direct_voice(&self, index: usize) -> usize {
        if index == RIGHT_HALF { 0 } else { (index + 1) * self.images }
    }
}
