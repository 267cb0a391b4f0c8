//! Denormal numbers are slow, and no renderer relies on the processor to flush them.

use panoply_dsp::filter::{Crossover, CrossoverCoefficients, LowPass};
use panoply_dsp::{Block, simd};

#[test]
fn each_instruction_set_silences_denormals_and_rubbish() {
    let rubbish = [1e-39, -1e-45, f32::NAN, f32::INFINITY, -1e7];
    for level in simd::levels() {
        let mut blocks = [Block::from_fn(|n| if n % 3 == 0 { -0.25 } else { rubbish[n % rubbish.len()] })];
        simd::sanitise(level, &mut blocks);
        assert_eq!(blocks[0], Block::from_fn(|n| if n % 3 == 0 { -0.25 } else { 0.0 }), "{level:?}");
    }
}

#[test]
fn recursive_filters_ring_out_to_zero_and_never_through_denormals() {
    let coefficients = CrossoverCoefficients::at(80.0, 48_000.0);
    let mut crossover = Crossover::default();
    let mut low_pass = LowPass::at(120.0, 48_000.0);
    let mut play = |input: Block| {
        let [lows, highs] = crossover.process(&coefficients, &input);
        [lows, highs, low_pass.process(&input)]
    };
    assert!(play(Block::from_fn(|_| 1.0)).iter().all(|output| !output.is_silent()));
    for _ in 0..1500 {
        assert!(play(Block::SILENCE).iter().all(|output| !output.iter().any(|sample| sample.is_subnormal())));
    }
    assert!(play(Block::SILENCE).iter().all(Block::is_silent));
}
