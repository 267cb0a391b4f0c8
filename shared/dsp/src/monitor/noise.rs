//! The test signal.

use crate::filter::OnePole;
use crate::{BLOCK, Block};

/// Low-passes two octaves apart, each 6 dB below the last, sum to a slope of 3 dB an octave.
const CORNERS: [f64; 6] = [20.0, 80.0, 320.0, 1280.0, 5120.0, 20_480.0];
/// The lowest of them has died away after this long.
const DECAY_SECONDS: f64 = 0.1;

/// Pink noise with an RMS of 1, the same every time.
pub struct PinkNoise {
    rate: f64,
    state: u64,
    poles: [OnePole; CORNERS.len()],
    scale: f32,
}

impl PinkNoise {
    /// For this sample rate.
    pub fn new(rate: f64) -> Self {
        let mut noise = Self { rate, state: 0, poles: Default::default(), scale: 1.0 };
        let impulse = |block: usize| Block::from_fn(|n| f32::from(block + n == 0));
        let blocks = 0..(DECAY_SECONDS * rate) as usize / BLOCK;
        let energy: f32 = blocks.flat_map(|block| noise.colour(&impulse(block)).0).map(|x| x * x).sum();
        // Uniform noise from −1 to 1 has a power of a third.
        noise.scale = (3.0 / energy).sqrt();
        noise.reset();
        noise
    }

    /// Starts the same noise again.
    pub fn reset(&mut self) {
        self.state = 0;
        self.poles = Default::default();
    }

    fn colour(&mut self, white: &Block) -> Block {
        let mut sum = Block::SILENCE;
        for (pole, hertz) in self.poles.iter_mut().zip(CORNERS) {
            sum.add(&pole.process(hertz, self.rate, white), self.scale / hertz.sqrt() as f32);
        }
        sum
    }

    /// The next samples.
    pub fn block(&mut self) -> Block {
        let white = Block::from_fn(|_| {
            // Knuth's 64-bit linear congruential generator.
            self.state =
                self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (self.state >> 32) as i32 as f32 / i32::MAX as f32
        });
        self.colour(&white)
    }
}
