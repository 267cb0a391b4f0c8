//! Sources onto a layout, aligned for its distances.

use super::voice::Voice;
use super::{Panner, Ring, Source, SpatialSource};
use crate::align::Aligner;
use crate::delay::{self, Tap};
use crate::layout::Speaker;
use crate::ramp::{Change, Fade};
use crate::simd::{Level, vectorised};
use crate::{Block, SPEED_OF_SOUND};

/// Keeps a loudspeaker at the origin from being silenced, in metres.
const NEAREST_METRES: f64 = 0.1;
/// Loudspeakers whose delays differ by less than this many samples need no aligning.
const NEGLIGIBLE_DELAY: f64 = 0.01;

/// Plays Polar. For each block, call [`Self::add`] for each voice, then [`Self::finish`].
///
/// ```
/// use panoply_dsp::Block;
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::polar::{Renderer, Ring, Source};
///
/// let mut renderer = Renderer::new(Ring::new(&Layout::named("quad")?), 1, 48_000.0);
/// let mut outputs = [Block::SILENCE; 4];
/// renderer.add(0, &Block::from_fn(|_| 1.0), None, |_| Source { azimuth: 45.0, ..Source::default() });
/// renderer.finish(&mut outputs);
/// // A cardioid on a square gives half to the loudspeaker that it points at.
/// assert!((outputs[0][0] - 0.5).abs() < 1e-6);
/// # Ok::<(), String>(())
/// ```
pub struct Renderer {
    level: Level,
    panner: Panner,
    voices: Vec<Voice>,
    feeds: Vec<Block>,
    /// Each feed's channel, and its gain there.
    routes: Vec<(usize, f32)>,
    /// Only where some loudspeaker has to wait for another.
    aligner: Option<Aligner>,
    tail: usize,
}

impl Renderer {
    /// For so many `voices`, on a ring alone.
    pub fn new(ring: Ring, voices: usize, rate: f64) -> Self {
        Self::with_panner(Panner::with_ring(std::iter::empty(), ring), voices, rate)
    }

    /// For so many `voices`. Nearer loudspeakers are delayed and turned down to match the others.
    pub fn with_panner(panner: Panner, voices: usize, rate: f64) -> Self {
        let speakers = panner.speakers();
        let radius = |speaker: &Speaker| speaker.position.norm().max(NEAREST_METRES);
        let ring = panner.ring().speakers();
        let mean_radius = ring.iter().map(radius).sum::<f64>() / ring.len() as f64;
        let furthest = speakers.iter().map(radius).fold(0.0, f64::max);
        let trim = |speaker: &Speaker| (speaker.gain * radius(speaker) / mean_radius) as f32;
        let routes = speakers.iter().map(|speaker| (speaker.channel, trim(speaker))).collect();

        let delay =
            |speaker: &Speaker| ((furthest - radius(speaker)) / SPEED_OF_SOUND + speaker.delay) * rate;
        let longest = speakers.iter().map(delay).fold(0.0, f64::max);
        let needs_aligning = longest > NEGLIGIBLE_DELAY;
        let tail = if needs_aligning { longest.ceil() as usize + delay::LATENCY } else { 0 };
        let aligner = needs_aligning.then(|| {
            let mut aligner = Aligner::new(speakers.len(), tail, Fade::new(0.0, rate));
            for (n, speaker) in speakers.iter().enumerate() {
                aligner.aim(n, Tap { delay: delay(speaker), gain: 1.0 }, Change::SMOOTH);
            }
            aligner
        });
        let feeds = vec![Block::SILENCE; speakers.len()];
        Self {
            level: Level::new(),
            panner,
            voices: vec![Voice::default(); voices],
            feeds,
            routes,
            aligner,
            tail,
        }
    }

    /// The loudspeakers nearest to ear height.
    pub fn ring(&self) -> &Ring {
        self.panner.ring()
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        if self.aligner.is_some() { delay::LATENCY } else { 0 }
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.tail
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.voices.iter_mut().for_each(Voice::reset);
        if let Some(aligner) = &mut self.aligner {
            aligner.reset();
        }
    }

    /// Forgets a voice that is out of use, so that it starts where it is next wanted.
    pub fn rest(&mut self, voice: usize) {
        self.voices[voice].reset();
    }

    /// Pans a voice's block. `source` is only asked for when it is needed.
    pub fn add(
        &mut self,
        voice: usize,
        input: &Block,
        change: Option<Change>,
        source: impl FnOnce(&Ring) -> Source,
    ) {
        self.add_spatial(voice, input, change, |panner| {
            let source = source(panner.ring());
            SpatialSource::new(Source { order: source.order.min(panner.max_order()), ..source }, 0.0)
        });
    }

    /// As [`Self::add`], for a source with height.
    pub fn add_spatial(
        &mut self,
        voice: usize,
        input: &Block,
        change: Option<Change>,
        source: impl FnOnce(&Panner) -> SpatialSource,
    ) {
        let voice = &mut self.voices[voice];
        let Some(change) = voice.change_to_follow(change) else {
            return voice.play_on(input, &mut self.feeds);
        };
        let source = source(&self.panner);
        let mut gains = Block::SILENCE;
        self.panner.gains(&source, &mut gains.0);
        voice.approach(self.level, &mut gains, change, self.panner.is_on_ring(&source));
        voice.play(input, &gains, change.ramp, &mut self.feeds);
    }

    /// Adds the voices' sum to `outputs`, by channel, and begins the next block.
    pub fn finish(&mut self, outputs: &mut [Block]) {
        if let Some(aligner) = &mut self.aligner {
            aligner.process(&mut self.feeds);
        }
        vectorised(
            self.level,
            #[inline(always)]
            || {
                for (feed, &(channel, trim)) in self.feeds.iter_mut().zip(&self.routes) {
                    if let Some(output) = outputs.get_mut(channel) {
                        output.add(feed, trim);
                    }
                    *feed = Block::SILENCE;
                }
            },
        );
    }
}
