//! Voices onto an array. A voice is one source or one of its reflections.

use super::prefilter::{Bank, Prefilter};
use super::{Array, Drive, STRIDE, Shelf, Source, Synthesis};
use crate::delay::{self, DelayLine, Tap};
use crate::filter::{Crossover, Split};
use crate::geometry::lerp;
use crate::layout::Speaker;
use crate::ramp::{Change, Fade};
use crate::simd::Level;
use crate::taps::Taps;
use crate::{Block, SPEED_OF_SOUND};

/// The longest path, in metres, whose delay is rendered in full, with the precedence delay. Sound from
/// further away arrives sooner than it should, with the right wavefront.
const MAX_PATH: f64 = 62.0;

/// A delay line and its taps.
struct Branch {
    line: DelayLine,
    taps: Taps,
    /// Where the taps are to be at the end of the stride.
    goal: Vec<Tap>,
}

impl Branch {
    fn reset(&mut self) {
        self.line.reset();
        self.taps.reset();
    }

    /// Takes the next of `steps` toward the goal.
    fn advance(&mut self, steps: usize, change: Change) {
        let share = 1.0 / steps as f64;
        for (tap, goal) in self.taps.aim(change).iter_mut().zip(&self.goal) {
            let delay = if tap.gain == 0.0 { goal.delay } else { lerp(tap.delay, goal.delay, share) };
            *tap = if steps == 1 {
                *goal
            } else {
                Tap { delay, gain: tap.gain + (goal.gain - tap.gain) * share as f32 }
            };
        }
    }
}

struct Voice {
    prefilter: Prefilter,
    shelf: Shelf,
    /// Blocks left of the stride, and a change that came during it.
    steps: usize,
    pending: Option<Change>,
    mains: Branch,
    /// Only with subwoofers.
    bass: Option<(Crossover, Branch)>,
}

impl Voice {
    fn is_empty(&self) -> bool {
        self.prefilter.is_empty()
            && self.mains.line.is_empty()
            && self.bass.as_ref().is_none_or(|bass| bass.1.line.is_empty())
    }
}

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
    voices: Vec<Voice>,
    synthesis: Synthesis,
    precedence: f64,
    split: Split,
    bass_gain: f64,
}

impl Renderer {
    /// The outputs are the layout's channels from `first` on. The latency depends on the layout alone, so
    /// renderers of different slices stay in step.
    pub fn new(array: Array, first: usize, voices: usize, rate: f64, level: Level) -> Self {
        let layout = array.layout();
        // Rounded up, so that nudging a loudspeaker seldom changes the latency.
        let span = 2.0 * (layout.diameter().max(layout.reach()) / 2.0 - 1e-6).ceil();
        let pre_delay = (span / SPEED_OF_SOUND * rate).ceil() as usize;
        let bank = Bank::new(rate, level);
        let max_delay =
            pre_delay + ((MAX_PATH.max(span) / SPEED_OF_SOUND + layout.longest_delay()) * rate) as usize;
        let branch = |max_delay: usize| Branch {
            line: DelayLine::new(max_delay),
            taps: Taps::new(layout.channels(), Fade::new(0.025, rate)),
            goal: vec![Tap::default(); layout.channels()],
        };
        let voice = || Voice {
            prefilter: Prefilter::new(&bank),
            shelf: Shelf::FLAT,
            steps: 0,
            pending: None,
            mains: branch(max_delay),
            bass: layout
                .subwoofers()
                .next()
                .map(|_| (Crossover::default(), branch(max_delay + bank.latency))),
        };
        let voices = std::iter::repeat_with(voice).take(voices).collect();
        let (drive, synthesis, split) = (Drive::new(&array), Synthesis::default(), Split::at(100.0, rate));
        Self {
            level,
            rate,
            array,
            first,
            pre_delay,
            max_delay,
            bank,
            drive,
            voices,
            synthesis,
            precedence: 0.0,
            split,
            bass_gain: 1.0,
        }
    }

    pub fn latency(&self) -> usize {
        self.pre_delay + self.bank.latency + delay::LATENCY
    }

    pub fn tail(&self) -> usize {
        self.max_delay - self.pre_delay + self.bank.latency
    }

    pub fn reset(&mut self) {
        for voice in &mut self.voices {
            voice.prefilter.reset();
            voice.mains.reset();
            if let Some((crossover, branch)) = &mut voice.bass {
                *crossover = Crossover::default();
                branch.reset();
            }
        }
    }

    /// Every voice has to be told of this change too. `precedence` delays all sound, in seconds.
    pub fn configure(
        &mut self,
        synthesis: &Synthesis,
        precedence: f64,
        crossover_hertz: f64,
        bass_gain: f64,
    ) {
        (self.synthesis, self.precedence, self.bass_gain) = (*synthesis, precedence, bass_gain);
        self.split.tune(crossover_hertz);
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
            voice.mains.taps.reset();
            voice.bass.iter_mut().for_each(|bass| bass.1.taps.reset());
            if input.is_silent() {
                return;
            }
        }
        voice.mains.taps.prefetch(&voice.mains.line);
        let at_once = voice.mains.taps.is_fresh() || change.is_some_and(|change| change.jumped);
        voice.pending = Change::either(voice.pending.map(|_| Change::SMOOTH), change);
        let mut step = Change::SMOOTH;
        if at_once || (voice.steps == 0 && voice.pending.is_some()) {
            (step, voice.steps) = (voice.pending.take().unwrap_or(step), if at_once { 1 } else { STRIDE });
            self.drive.update(&self.array, &self.synthesis, &source());
            self.aim(index);
        }
        let voice = &mut self.voices[index];
        if voice.steps > 0 {
            voice
                .bass
                .iter_mut()
                .map(|bass| &mut bass.1)
                .chain([&mut voice.mains])
                .for_each(|branch| branch.advance(voice.steps, step));
            voice.steps -= 1;
        }
        let mut input = *input;
        if let Some((crossover, bass)) = &mut voice.bass {
            let [lows, highs] = crossover.process(&self.split, &input);
            bass.line.push(self.level, &lows);
            bass.taps.render(self.level, &bass.line, self.first, outputs);
            input = highs;
        }
        voice.mains.line.push(self.level, &voice.prefilter.process(&mut self.bank, &voice.shelf, &input));
        self.voices.get(index + 1).into_iter().for_each(|next| next.prefilter.prefetch());
        let Branch { line, taps, .. } = &mut self.voices[index].mains;
        taps.render(self.level, line, self.first, outputs);
    }

    fn aim(&mut self, index: usize) {
        let (voice, drive, layout) = (&mut self.voices[index], &self.drive, self.array.layout());
        let samples = self.rate / SPEED_OF_SOUND;
        // All taps shift together where some would fall outside the delay line.
        let [earliest, latest] = drive.extent;
        let room = self.max_delay as f64 - layout.longest_delay() * self.rate;
        let start = (self.pre_delay as f64 + self.precedence * self.rate)
            .min(room - latest * samples)
            .max(-earliest * samples);
        let tap = |speaker: &Speaker, path: f64, gain: f64| Tap {
            delay: start + path * samples + speaker.delay * self.rate,
            gain: (gain * speaker.gain) as f32,
        };
        voice.shelf = drive.shelf;
        let (taps, plateau) = (&mut voice.mains.goal, drive.shelf.plateau());
        for speaker in layout.mains() {
            taps[speaker.channel] =
                tap(speaker, drive.paths[speaker.channel], drive.weights[speaker.channel] * plateau);
        }
        if let Some((_, bass)) = &mut voice.bass {
            let (taps, share) = (&mut bass.goal, self.bass_gain / layout.subwoofers().count() as f64);
            for speaker in layout.subwoofers() {
                let distance = (speaker.position.xy() - self.synthesis.reference).norm().max(0.5);
                let path = drive.arrival - distance + self.bank.latency as f64 / samples;
                taps[speaker.channel] = tap(speaker, path, drive.level * distance * share);
            }
        }
    }
}
