//! Voices onto an array. A voice is one source or one of its reflections.

use super::fit::Corrections;
use super::prefilter::Convolution;
use super::{Array, Drive, STRIDE, Source, Synthesis, Voice, VoiceMaker};
use crate::delay::{self, Tap};
use crate::filter::CrossoverCoefficients;
use crate::layout::Speaker;
use crate::ramp::{Change, Elapsed};
use crate::simd::{Level, vectorised};
use crate::taps::TappedLine;
use crate::{BLOCK, Block, SPEED_OF_SOUND};

/// The longest path, in metres, whose delay is rendered in full, with the precedence delay. Sound from
/// further away arrives sooner than it should, with the right wavefront.
const MAX_PATH_METRES: f64 = 62.0;
/// The pre-delay covers a whole multiple of this, in metres, so that nudging a loudspeaker seldom changes the
/// latency.
const SPAN_STEP_METRES: f64 = 2.0;
/// Where the subwoofers' crossover stands until it is told otherwise.
const FIRST_CROSSOVER_HERTZ: f64 = 100.0;
/// A subwoofer nearer to the reference than this, in metres, is not turned down further.
const NEAREST_SUBWOOFER_METRES: f64 = 0.5;

/// Plays wave field synthesis. For each block, call [`Self::add`] for each voice.
///
/// ```
/// use panoply_dsp::Block;
/// use panoply_dsp::layout::Layout;
/// use panoply_dsp::simd::Level;
/// use panoply_dsp::wfs::{Array, Renderer, Source};
///
/// let array = Array::new(&Layout::named("line-16")?);
/// let mut renderer = Renderer::new(array, 0, 1, 48_000.0, Level::new());
/// let mut outputs = [Block::SILENCE; 16];
/// for _ in 0..30 {
///     outputs.fill(Block::SILENCE);
///     renderer.add(0, &Block::from_fn(|_| 1.0), None, || Source::point(3.0, 0.5), &mut outputs);
/// }
/// // The source is on the left, behind loudspeaker 4.
/// assert!(outputs[4].peak() > outputs[11].peak());
/// # Ok::<(), String>(())
/// ```
pub struct Renderer {
    level: Level,
    rate: f64,
    array: Array,
    /// The channel of the layout that the first output plays.
    first: usize,
    /// Whole samples by which everything waits, so that a focused source can start early.
    pre_delay: usize,
    maker: VoiceMaker,
    convolution: Convolution,
    /// The number of this block, where the caller tells it.
    block: Option<u64>,
    drive: Drive,
    /// A stride, as time passes for the voices' corrections.
    stride: Elapsed,
    voices: Vec<Voice>,
    synthesis: Synthesis,
    precedence: f64,
    crossover: CrossoverCoefficients,
    bass_gain: f64,
}

impl Renderer {
    /// The outputs are the layout's channels from `first` on. The latency depends on the layout alone, so
    /// renderers of different slices stay in step.
    pub fn new(array: Array, first: usize, voices: usize, rate: f64, level: Level) -> Self {
        let layout = array.layout();
        let extent = layout.diameter().max(layout.reach());
        let span = SPAN_STEP_METRES * (extent / SPAN_STEP_METRES - 1e-6).ceil();
        let pre_delay = (span / SPEED_OF_SOUND * rate).ceil() as usize;
        let longest_seconds = MAX_PATH_METRES.max(span) / SPEED_OF_SOUND + layout.longest_delay();
        let max_delay = pre_delay + (longest_seconds * rate) as usize;
        let convolution = Convolution::new(rate, level);
        let maker = VoiceMaker {
            bank: convolution.bank.clone(),
            rate,
            max_delay,
            channels: layout.channels(),
            has_subwoofers: layout.subwoofers().next().is_some(),
        };
        let voices = (0..voices).map(|_| maker.make()).collect();
        let drive = Drive::new(&array);
        Self {
            level,
            rate,
            array,
            first,
            pre_delay,
            maker,
            convolution,
            block: None,
            drive,
            stride: Elapsed::new(STRIDE * BLOCK, Corrections::SECONDS * rate),
            voices,
            synthesis: Synthesis::default(),
            precedence: 0.0,
            crossover: CrossoverCoefficients::at(FIRST_CROSSOVER_HERTZ, rate),
            bass_gain: 1.0,
        }
    }

    /// Makes room for so many voices in all, and returns what makes them.
    pub fn reserve(&mut self, voices: usize) -> VoiceMaker {
        self.voices.reserve_exact(voices.saturating_sub(self.voices.len()));
        self.maker.clone()
    }

    /// Takes one more voice from its own maker. That allocates nothing while there is room.
    pub fn adopt(&mut self, voice: Voice) {
        self.voices.push(voice);
    }

    /// How many voices it has.
    pub fn voices(&self) -> usize {
        self.voices.len()
    }

    /// Tells it the number of the next block. Renderers that count alike play a moving source alike, whenever
    /// each of them started.
    pub fn start_block(&mut self, number: u64) {
        self.block = Some(number);
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        self.pre_delay + self.maker.bank.latency + delay::LATENCY
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.maker.max_delay - self.pre_delay + self.maker.bank.latency
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.voices.iter_mut().for_each(Voice::reset);
    }

    /// Every voice has to be told of this change too. `precedence` delays all sound, in seconds.
    pub fn configure(
        &mut self,
        synthesis: &Synthesis,
        precedence: f64,
        crossover_hertz: f64,
        bass_gain: f64,
    ) {
        self.synthesis = *synthesis;
        self.precedence = precedence;
        self.bass_gain = bass_gain;
        self.crossover.tune(crossover_hertz);
    }

    /// Adds a voice to `outputs`. `source` is only asked for when it is needed, which it is not once a
    /// silent voice has rung out.
    pub fn add(
        &mut self,
        index: usize,
        input: &Block,
        change: Option<Change>,
        source: impl FnOnce() -> Source,
        outputs: &mut [Block],
    ) {
        let voice = &mut self.voices[index];
        if voice.is_empty() {
            voice.forget_place();
            if input.is_silent() {
                return;
            }
        }
        voice.mains.delay.taps.prefetch(&voice.mains.delay.line);
        // Neighbours take turns, so that no block has the work of all.
        voice.count(self.block.map(|block| block.wrapping_add(index as u64)));
        let new_stride = voice.start_stride(change);
        if let Some(stride) = new_stride {
            voice.drive(&mut self.drive, &self.array, &self.synthesis, &source(), stride, self.stride);
            self.aim(index);
        }
        self.voices[index].advance(self.level, new_stride.map_or(Change::SMOOTH, |stride| stride.change));
        vectorised(
            self.level,
            #[inline(always)]
            || self.play(index, input, outputs),
        );
    }

    #[inline(always)]
    fn play(&mut self, index: usize, input: &Block, outputs: &mut [Block]) {
        let voice = &mut self.voices[index];
        let mut highs_only = None;
        if let Some(bass) = &mut voice.bass {
            let [lows, highs] = bass.crossover.process(&self.crossover, input);
            let TappedLine { line, taps } = &mut bass.band.delay;
            line.push(self.level, &lows);
            taps.render(self.level, line, self.first, outputs);
            highs_only = Some(highs);
        }
        let for_mains = highs_only.as_ref().unwrap_or(input);
        let is_step_due = voice.is_prefilter_due();
        let filtered = voice.prefilter.process(&mut self.convolution, &voice.shelf, is_step_due, for_mains);
        voice.mains.delay.line.push(self.level, &filtered);
        // The next voice's filter comes into the cache while this one's taps are read.
        if let Some(next) = self.voices.get(index + 1) {
            next.prefilter.prefetch();
        }
        let TappedLine { line, taps } = &mut self.voices[index].mains.delay;
        taps.render(self.level, line, self.first, outputs);
    }

    /// The delay in samples for a path of no length. All taps shift together where some would fall outside
    /// the delay line.
    fn base_delay(&self) -> f64 {
        let samples_a_metre = self.rate / SPEED_OF_SOUND;
        let [earliest, latest] = self.drive.extent;
        let longest = self.maker.max_delay as f64 - self.array.layout().longest_delay() * self.rate;
        let wanted = self.pre_delay as f64 + self.precedence * self.rate;
        wanted.min(longest - latest * samples_a_metre).max(-earliest * samples_a_metre)
    }

    /// Turns the driving function into a voice's goals.
    fn aim(&mut self, index: usize) {
        let base_delay = self.base_delay();
        let samples_a_metre = self.rate / SPEED_OF_SOUND;
        let tap = |speaker: &Speaker, path: f64, gain: f64| Tap {
            delay: base_delay + path * samples_a_metre + speaker.delay * self.rate,
            gain: (gain * speaker.gain) as f32,
        };
        let drive = &self.drive;
        let layout = self.array.layout();
        let voice = &mut self.voices[index];
        voice.shelf = drive.shelf;
        let plateau = drive.shelf.plateau();
        for speaker in layout.mains() {
            let channel = speaker.channel;
            voice
                .mains
                .goal
                .set(channel, tap(speaker, drive.paths[channel], drive.weights[channel] * plateau));
        }
        let Some(bass) = &mut voice.bass else { return };
        let share = self.bass_gain / layout.subwoofers().count() as f64;
        for speaker in layout.subwoofers() {
            let distance =
                (speaker.position.xy() - self.synthesis.reference).norm().max(NEAREST_SUBWOOFER_METRES);
            let path = drive.arrival - distance + self.maker.bank.latency as f64 / samples_a_metre;
            bass.band.goal.set(speaker.channel, tap(speaker, path, drive.level * distance * share));
        }
    }
}
