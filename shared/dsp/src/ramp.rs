//! How controls move: smoothed from block to block, and in straight lines within a block.

use crate::geometry::smoothstep;
use crate::{BLOCK, Block};

/// Three one-pole filters in a row, so that a step in the target bends neither the value nor its slope.
/// It is advanced in closed form, by any number of samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct Smoother {
    target: f64,
    /// Each pole's distance from the target.
    lag: [f64; 3],
}

/// The passing of some samples, for all smoothers of one time constant.
#[derive(Clone, Copy, Debug)]
pub struct Elapsed {
    time: f64,
    decay: f64,
}

impl Elapsed {
    /// A step is half done after 2.7 time constants and 99% done after 8.4.
    pub fn new(samples: usize, time_constant_samples: f64) -> Self {
        let time = samples as f64 / time_constant_samples;
        Self { time, decay: (-time).exp() }
    }
}

impl Smoother {
    /// At rest on a value.
    pub fn at(value: f64) -> Self {
        Self { target: value, lag: [0.0; 3] }
    }

    /// Where it is now.
    #[inline]
    pub fn value(&self) -> f64 {
        self.target + self.lag[2]
    }

    /// Where it is going.
    #[inline]
    pub fn target(&self) -> f64 {
        self.target
    }

    /// Whether it has yet to arrive.
    #[inline]
    pub fn is_moving(&self) -> bool {
        self.lag != [0.0; 3]
    }

    /// Heads for `target`, which lies `step` from the last one. The two differ for an angle that wraps.
    #[inline]
    pub fn aim(&mut self, target: f64, step: f64) {
        self.lag = self.lag.map(|lag| lag - step);
        self.target = target;
    }

    /// Comes to rest once it is within `close` of the target.
    #[inline]
    pub fn advance(&mut self, Elapsed { time, decay }: Elapsed, close: f64) {
        let [first, second, third] = self.lag;
        let undecayed = [first, second + first * time, third + (second + first * time / 2.0) * time];
        self.lag = undecayed.map(|lag| lag * decay);
        if self.lag.iter().all(|lag| lag.abs() < close) {
            self.lag = [0.0; 3];
        }
    }
}

/// The share of a block's change that each sample has made: none before the onset, all at the end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ramp {
    onset: u8,
}

static SHAPES: [Block; BLOCK] = {
    let mut shapes = [Block::SILENCE; BLOCK];
    let mut index = 0;
    while index < BLOCK * BLOCK {
        let onset = index / BLOCK;
        let n = index % BLOCK;
        shapes[onset].0[n] = (n + 1).saturating_sub(onset) as f32 / (BLOCK - onset) as f32;
        index += 1;
    }
    shapes
};

impl Ramp {
    /// Over the whole block.
    pub const WHOLE: Self = Self { onset: 0 };

    /// From this sample of the block on.
    #[inline]
    pub fn starting_at(onset: usize) -> Self {
        Self { onset: onset.min(BLOCK - 1) as u8 }
    }

    /// The share for each sample.
    #[inline(always)]
    pub fn shape(self) -> &'static Block {
        &SHAPES[usize::from(self.onset)]
    }

    /// How many samples it lasts.
    #[inline]
    pub fn samples(self) -> usize {
        BLOCK - usize::from(self.onset)
    }
}

/// How some settings changed during a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    /// When in the block they changed.
    pub ramp: Ramp,
    /// They leapt, and are to be crossfaded to.
    pub jumped: bool,
}

impl Change {
    /// A glide over the whole block.
    pub const SMOOTH: Self = Self { ramp: Ramp::WHOLE, jumped: false };

    /// The change of two sets of settings together.
    #[inline]
    pub fn either(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        match (a, b) {
            (Some(a), Some(b)) => Some(Self { ramp: a.ramp.min(b.ramp), jumped: a.jumped || b.jumped }),
            _ => a.or(b),
        }
    }
}

/// A gain before and after a block.
#[derive(Clone, Copy, Debug, Default)]
struct Ends {
    from: f32,
    to: f32,
}

/// A gain that is set once a block and ramped between. Its first setting holds at once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gain {
    /// None until it is first set.
    ends: Option<Ends>,
    ramp: Ramp,
}

impl Gain {
    /// For one block, from one gain to another.
    #[inline]
    pub fn between(from: f32, to: f32, ramp: Ramp) -> Self {
        Self { ends: Some(Ends { from, to }), ramp }
    }

    /// Begins the next block.
    #[inline]
    pub fn set(&mut self, gain: f32, ramp: Ramp) {
        let from = self.ends.map_or(gain, |ends| ends.to);
        *self = Self::between(from, gain, ramp);
    }

    /// The gain at the end of the block.
    #[inline]
    pub fn value(&self) -> f32 {
        self.ends.unwrap_or_default().to
    }

    /// Whether it is `gain` throughout the block.
    #[inline]
    pub fn stays(&self, gain: f32) -> bool {
        let Ends { from, to } = self.ends.unwrap_or_default();
        from == gain && to == gain
    }

    /// The input times this block's gains.
    #[inline(always)]
    pub fn apply(&self, input: &Block) -> Block {
        let Ends { from, to } = self.ends.unwrap_or_default();
        let shape = self.ramp.shape();
        Block::from_fn(|n| input[n] * (from + (to - from) * shape[n]))
    }

    /// Moves `base` toward `other` by this gain.
    #[inline]
    pub fn blend(&self, base: &mut Block, other: &Block) {
        if self.stays(1.0) {
            *base = *other;
        } else if !self.stays(0.0) {
            base.add(&self.apply(&Block::from_fn(|n| other[n] - base[n])), 1.0);
        }
    }
}

/// An S-shaped crossfade that lasts whole blocks.
#[derive(Clone, Copy, Debug)]
pub struct Fade {
    blocks: usize,
    done: usize,
}

impl Fade {
    /// A fade that is not running.
    pub fn new(seconds: f64, rate: f64) -> Self {
        let blocks = ((seconds * rate / BLOCK as f64).round() as usize).max(1);
        Self { blocks, done: blocks }
    }

    /// Runs it from the beginning.
    pub fn start(&mut self) {
        self.done = 0;
    }

    /// Ends it at once.
    pub fn finish(&mut self) {
        self.done = self.blocks;
    }

    /// Whether it has blocks to go.
    #[inline]
    pub fn is_running(&self) -> bool {
        self.done < self.blocks
    }

    /// The new signal's share before and after the next block.
    #[inline]
    pub fn step(&mut self) -> (f32, f32) {
        let before = self.done;
        self.done = self.blocks.min(before + 1);
        let share = |done: usize| smoothstep(done as f64 / self.blocks as f64) as f32;
        (share(before), share(self.done))
    }

    /// Mixes the next block of `old` into `new`.
    pub fn mix(&mut self, old: &[Block], new: &mut [Block]) {
        let (from, to) = self.step();
        let remainder = Gain::between(1.0 - from, 1.0 - to, Ramp::WHOLE);
        new.iter_mut().zip(old).for_each(|(new, old)| remainder.blend(new, old));
    }
}

/// A [`Selector`]'s time constant, which makes a switch of about 30 ms.
const SELECTOR_SECONDS: f64 = 0.004;
/// A share this near to its target, which is −120 dB, has arrived.
const SELECTOR_ARRIVED: f64 = 1e-6;

/// Shares of `N` options that sum to 1 and glide to the chosen one. The first choice holds at once.
#[derive(Clone, Debug)]
pub struct Selector<const N: usize> {
    shares: Option<[Smoother; N]>,
    block: Elapsed,
}

impl<const N: usize> Selector<N> {
    /// No option is chosen yet.
    pub fn new(rate: f64) -> Self {
        Self { shares: None, block: Elapsed::new(BLOCK, SELECTOR_SECONDS * rate) }
    }

    /// Makes the next choice hold at once.
    pub fn reset(&mut self) {
        self.shares = None;
    }

    /// The shares at the end of the next block, and whether they moved in it.
    #[inline]
    pub fn step(&mut self, chosen: usize) -> ([f64; N], bool) {
        let wanted = |option: usize| f64::from(option == chosen);
        let shares =
            self.shares.get_or_insert_with(|| std::array::from_fn(|option| Smoother::at(wanted(option))));
        let mut moved = false;
        for (option, share) in shares.iter_mut().enumerate() {
            share.aim(wanted(option), wanted(option) - share.target());
            if share.is_moving() {
                moved = true;
                share.advance(self.block, SELECTOR_ARRIVED);
            }
        }
        (shares.map(|share| share.value()), moved)
    }
}
