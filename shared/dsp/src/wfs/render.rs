//! Voices onto an array. A voice is one source or one of its reflections.

use super::fit::Corrections;
use super::prefilter::{Bank, Prefilter};
use super::{Array, Drive, STRIDE, Shelf, Source, Synthesis};
use crate::delay::{self, Tap};
use crate::filter::{Crossover, CrossoverCoefficients};
use crate::geometry::lerp;
use crate::layout::Speaker;
use crate::ramp::{Change, Elapsed, Fade};
use crate::simd::Level;
use crate::taps::TappedLine;
use crate::{BLOCK, Block, SPEED_OF_SOUND};

/// The longest path, in metres, whose delay is rendered in full, with the precedence delay. Sound from
/// further away arrives sooner than it should, with the right wavefront.
const MAX_PATH_METRES: f64 = 62.0;
/// The pre-delay covers a whole multiple of this, in metres, so that nudging a loudspeaker seldom changes the
/// latency.
const SPAN_STEP_METRES: f64 = 2.0;
/// The crossfade at a jump, long enough for a bass note to pass through it.
const JUMP_FADE_SECONDS: f64 = 0.025;
/// Where the subwoofers' crossover stands until it is told otherwise.
const FIRST_CROSSOVER_HERTZ: f64 = 100.0;
/// A subwoofer nearer to the reference than this, in metres, is not turned down further.
const NEAREST_SUBWOOFER_METRES: f64 = 0.5;

/// One band of a voice: a delay line with a tap for each channel.
struct Band {
    delay: TappedLine,
    /// Where the taps are to be at the end of the stride.
    goal: Vec<Tap>,
}

impl Band {
    fn new(max_delay: usize, channels: usize, rate: f64) -> Self {
        Self {
            delay: TappedLine::new(max_delay, channels, Fade::new(JUMP_FADE_SECONDS, rate)),
            goal: vec![Tap::default(); channels],
        }
    }

    /// Takes the next of `steps` toward the goal.
    fn advance(&mut self, steps: usize, change: Change) {
        let taps = self.delay.taps.aim(change);
        if steps == 1 {
            return taps.copy_from_slice(&self.goal);
        }
        let share = 1.0 / steps as f64;
        for (tap, goal) in taps.iter_mut().zip(&self.goal) {
            // A silent tap's delay means nothing, so it starts where it is going.
            tap.delay = if tap.gain == 0.0 { goal.delay } else { lerp(tap.delay, goal.delay, share) };
            tap.gain += (goal.gain - tap.gain) * share as f32;
        }
    }
}

/// A voice's way to the subwoofers.
struct Bass {
    crossover: Crossover,
    band: Band,
}

struct Voice {
    prefilter: Prefilter,
    shelf: Shelf,
    corrections: [Corrections; 2],
    /// Blocks left of the stride.
    steps: usize,
    /// A change that came during it.
    pending: Option<Change>,
    mains: Band,
    /// Only with subwoofers.
    bass: Option<Bass>,
}

impl Voice {
    fn is_empty(&self) -> bool {
        let bass_is_empty = self.bass.as_ref().is_none_or(|bass| bass.band.delay.line.is_empty());
        self.prefilter.is_empty() && self.mains.delay.line.is_empty() && bass_is_empty
    }

    fn reset(&mut self) {
        self.prefilter.reset();
        self.mains.delay.reset();
        if let Some(bass) = &mut self.bass {
            bass.crossover = Crossover::default();
            bass.band.delay.reset();
        }
    }

    /// Has the voice start where it is next wanted.
    fn forget_place(&mut self) {
        self.mains.delay.taps.reset();
        if let Some(bass) = &mut self.bass {
            bass.band.delay.taps.reset();
        }
    }

    /// Takes a block's change. If a new stride starts in this block, it says how that begins.
    fn start_stride(&mut self, change: Option<Change>) -> Option<Change> {
        let is_at_once = self.mains.delay.taps.is_fresh() || change.is_some_and(|change| change.jumped);
        // A change that has had to wait no longer starts on a sample of its own.
        let waiting = self.pending.map(|_| Change::SMOOTH);
        self.pending = Change::either(waiting, change);
        let is_due = self.steps == 0 && self.pending.is_some();
        if !is_at_once && !is_due {
            return None;
        }
        self.steps = if is_at_once { 1 } else { STRIDE };
        Some(self.pending.take().unwrap_or(Change::SMOOTH))
    }

    /// Drives the array for the stride that has just started. `stride` is how long a whole one is.
    fn drive(
        &mut self,
        drive: &mut Drive,
        array: &Array,
        synthesis: &Synthesis,
        source: &Source,
        stride: Elapsed,
    ) {
        let is_at_once = self.steps < STRIDE;
        for corrections in &mut self.corrections {
            corrections.elapsed = (!is_at_once).then_some(stride);
        }
        drive.follow(array, synthesis, source, &mut self.corrections);
        if self.corrections.iter().any(Corrections::are_moving) {
            self.pending = Some(Change::SMOOTH);
        }
    }

    /// Moves the taps on by a block of the stride.
    fn advance(&mut self, change: Change) {
        if self.steps == 0 {
            return;
        }
        if let Some(bass) = &mut self.bass {
            bass.band.advance(self.steps, change);
        }
        self.mains.advance(self.steps, change);
        self.steps -= 1;
    }
}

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
    max_delay: usize,
    bank: Bank,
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
        let bank = Bank::new(rate, level);
        let has_subwoofers = layout.subwoofers().next().is_some();
        // The bass has no prefilter, so its delay line makes up for that one's latency.
        let bass = || Bass {
            crossover: Crossover::default(),
            band: Band::new(max_delay + bank.latency, layout.channels(), rate),
        };
        let voice = |_| Voice {
            prefilter: Prefilter::new(&bank),
            shelf: Shelf::FLAT,
            corrections: Default::default(),
            steps: 0,
            pending: None,
            mains: Band::new(max_delay, layout.channels(), rate),
            bass: has_subwoofers.then(bass),
        };
        let voices = (0..voices).map(voice).collect();
        let drive = Drive::new(&array);
        Self {
            level,
            rate,
            array,
            first,
            pre_delay,
            max_delay,
            bank,
            drive,
            stride: Elapsed::new(STRIDE * BLOCK, Corrections::SECONDS * rate),
            voices,
            synthesis: Synthesis::default(),
            precedence: 0.0,
            crossover: CrossoverCoefficients::at(FIRST_CROSSOVER_HERTZ, rate),
            bass_gain: 1.0,
        }
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        self.pre_delay + self.bank.latency + delay::LATENCY
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.max_delay - self.pre_delay + self.bank.latency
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
        let new_stride = voice.start_stride(change);
        if new_stride.is_some() {
            voice.drive(&mut self.drive, &self.array, &self.synthesis, &source(), self.stride);
            self.aim(index);
        }
        self.voices[index].advance(new_stride.unwrap_or(Change::SMOOTH));
        self.play(index, input, outputs);
    }

    #[inline]
    fn play(&mut self, index: usize, input: &Block, outputs: &mut [Block]) {
        let voice = &mut self.voices[index];
        let mut for_mains = *input;
        if let Some(bass) = &mut voice.bass {
            let [lows, highs] = bass.crossover.process(&self.crossover, input);
            let TappedLine { line, taps } = &mut bass.band.delay;
            line.push(self.level, &lows);
            taps.render(self.level, line, self.first, outputs);
            for_mains = highs;
        }
        let filtered = voice.prefilter.process(&mut self.bank, &voice.shelf, &for_mains);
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
        let longest = self.max_delay as f64 - self.array.layout().longest_delay() * self.rate;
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
            voice.mains.goal[channel] = tap(speaker, drive.paths[channel], drive.weights[channel] * plateau);
        }
        let Some(bass) = &mut voice.bass else { return };
        let share = self.bass_gain / layout.subwoofers().count() as f64;
        for speaker in layout.subwoofers() {
            let distance =
                (speaker.position.xy() - self.synthesis.reference).norm().max(NEAREST_SUBWOOFER_METRES);
            let path = drive.arrival - distance + self.bank.latency as f64 / samples_a_metre;
            bass.band.goal[speaker.channel] = tap(speaker, path, drive.level * distance * share);
        }
    }
}
