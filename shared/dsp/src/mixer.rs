//! One signal onto up to 64 channels, with ramped gains.

use fearless_simd::{Simd, dispatch};

use crate::ramp::Ramp;
use crate::simd::{self, HALF, Level};
use crate::{Block, set_bits};

/// Gains below this are zero, so that no product with a quiet signal is denormal.
const INAUDIBLE: f32 = 1e-9;

/// A signal's gain on each channel. The first gains hold at once.
#[derive(Clone, Debug)]
pub struct Sends {
    level: Level,
    /// A block is as long as a row of gains for the most channels.
    now: Block,
    /// A bit for each gain that is not zero.
    open: u64,
    fresh: bool,
}

impl Default for Sends {
    fn default() -> Self {
        Self { level: Level::new(), now: Block::SILENCE, open: 0, fresh: true }
    }
}

impl Sends {
    /// Makes the next gains hold at once.
    pub fn reset(&mut self) {
        self.fresh = true;
    }

    /// Whether it has mixed nothing since it was made or reset.
    #[inline]
    pub fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// Those that the last block ended on.
    #[inline]
    pub(crate) fn gains(&self) -> &Block {
        &self.now
    }

    /// Adds `input` to `outputs`, on its way to new `gains` if there are any.
    #[inline]
    pub fn mix(&mut self, input: &Block, gains: Option<(&Block, Ramp)>, outputs: &mut [Block]) {
        let fresh = std::mem::take(&mut self.fresh);
        match gains {
            Some((gains, ramp)) => {
                dispatch!(self.level, simd => self.sweep(simd, input, (gains, ramp), fresh, outputs))
            }
            None if self.open != 0 => dispatch!(self.level, simd => self.hold(simd, input, outputs)),
            None => {}
        }
    }

    #[inline(always)]
    fn hold<S: Simd>(&self, simd: S, input: &Block, outputs: &mut [Block]) {
        let x = simd::load::<S, { simd::VECTORS }>(simd, &input.0);
        for channel in channels(self.open, input, outputs) {
            let output = &mut outputs[channel].0;
            simd::store(simd::add_scaled(simd::load(simd, output), x, self.now[channel]), output);
        }
    }

    #[inline(always)]
    fn sweep<S: Simd>(
        &mut self,
        simd: S,
        input: &Block,
        (gains, ramp): (&Block, Ramp),
        fresh: bool,
        outputs: &mut [Block],
    ) {
        let mut to = *gains;
        let open = simd::keep_between(simd, &mut to, INAUDIBLE, f32::MAX);
        let from = if fresh { &to } else { &self.now };
        let steps = Block::from_fn(|n| to[n] - from[n]);
        let ramped = Block::from_fn(|n| input[n] * ramp.shape()[n]);
        let used = channels(self.open | open, input, outputs);
        for start in [0, HALF] {
            let x = simd::load::<S, 2>(simd, &input[start..]);
            let ramped = simd::load(simd, &ramped[start..]);
            for channel in used.clone() {
                let output = &mut outputs[channel][start..];
                let sum = simd::add_scaled(simd::load(simd, output), x, from[channel]);
                simd::store(simd::add_scaled(sum, ramped, steps[channel]), output);
            }
        }
        self.now = to;
        self.open = open;
    }
}

/// Those of the `open` channels that there are, and none for a silent input.
#[inline(always)]
fn channels(open: u64, input: &Block, outputs: &[Block]) -> impl Iterator<Item = usize> + Clone + use<> {
    let missing = u64::MAX.unbounded_shl(outputs.len() as u32);
    set_bits(if input.is_silent() { 0 } else { open & !missing })
}
