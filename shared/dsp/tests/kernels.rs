//! Each SIMD path against a plain scalar reference.

use std::f64::consts::TAU;

use panoply_dsp::convolver::{Convolver, Kernel, Shape};
use panoply_dsp::delay::{DelayLine, LATENCY, Tap};
use panoply_dsp::head::{HEAD_RADIUS, Sphere};
use panoply_dsp::ramp::{Change, Fade};
use panoply_dsp::response::{Impulses, response_at};
use panoply_dsp::taps::Taps;
use panoply_dsp::{BLOCK, Block, SPEED_OF_SOUND, simd, to_db};

#[test]
fn the_convolver_is_a_convolution_before_and_after_an_exchange() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise =
        |count: usize, gain: f32| (0..count).map(|_| gain * (random.f32() - 0.5)).collect::<Vec<f32>>();
    for (level, taps) in simd::levels()
        .into_iter()
        .flat_map(|level| [1, 100, 1025, 2048, 5000, 17_000].map(|taps| (level, taps)))
    {
        let shape = Shape { inputs: 2, outputs: 1, taps };
        let blocks = taps / BLOCK + 40;
        let inputs = [(); 2].map(|()| noise(blocks * BLOCK, 1.0));
        let filters = [(); 4].map(|()| noise(taps, (taps as f32).sqrt().recip()));
        let kernel =
            |set: usize| Kernel::new(shape, (0..2).map(|input| (input, 0, &filters[2 * set + input])));
        let mut convolver = Convolver::with_level(kernel(0), Fade::new(0.004, 48_000.0), level);
        let exchange = blocks - 21;
        for block in 0..blocks {
            assert!(block != exchange || convolver.exchange(kernel(1)).is_ok());
            let mut output = [Block::SILENCE];
            convolver.process(
                &inputs.each_ref().map(|input| Block::from_fn(|n| input[block * BLOCK + n])),
                &mut output,
            );
            for n in [0, 37, 63].into_iter().filter(|_| !(exchange..exchange + 3).contains(&block)) {
                let term = |input: usize| {
                    filters[2 * usize::from(block > exchange) + input]
                        .iter()
                        .zip(inputs[input][..=block * BLOCK + n].iter().rev())
                        .map(|(h, x)| f64::from(h * x))
                        .sum::<f64>()
                };
                assert!(
                    (f64::from(output[0][n]) - term(0) - term(1)).abs() < 2e-6,
                    "{level:?}, {taps} taps, block {block}"
                );
            }
        }
        assert!(convolver.take_retired().is_some());
    }
}

/// The worst error of a tap against the sine that it should give, in decibels.
fn delay_error(level: simd::Level, hertz: f64, first: f64, slope: f64) -> f64 {
    let mut line = DelayLine::new(1000);
    let mut taps = Taps::new(1, Fade::new(0.02, 48_000.0));
    let mut worst = 0.0f64;
    let sine = |time: f64| (TAU * hertz * time / 48_000.0).sin();
    for start in (0..60).map(|block| (block * BLOCK) as f64) {
        let mut output = [Block::SILENCE];
        line.push(level, &Block::from_fn(|n| sine(start + n as f64) as f32));
        if start == 0.0 || slope != 0.0 {
            taps.aim(Change::SMOOTH)[0] = Tap { delay: first + slope * (start + 63.0), gain: 1.0 };
        }
        taps.render(level, &line, 0, &mut output);
        for (time, &sample) in
            (0..).map(|n| start + f64::from(n)).zip(output[0].iter()).filter(|_| start > 1200.0)
        {
            worst = worst.max((f64::from(sample) - sine(time - LATENCY as f64 - first - slope * time)).abs());
        }
    }
    to_db(worst)
}

#[test]
fn fractional_delays_are_right_to_60_db_at_10_khz() {
    for level in simd::levels() {
        let still = (0..64)
            .map(|n| delay_error(level, 10_000.0, 300.0 + f64::from(n) / 64.0, 0.0))
            .fold(f64::MIN, f64::max);
        let moving = [0.006, -0.03, 0.1].map(|slope| delay_error(level, 10_000.0, 300.3, slope));
        println!("{level:?}: still {still:.1} dB, moving {moving:.1?} dB");
        assert!(still < -60.0 && moving.iter().all(|&error| error < -60.0), "{level:?}: {still}, {moving:?}");
        assert!(delay_error(level, 10_000.0, 0.0, 0.0) < -130.0);
    }
}

#[test]
fn a_sphere_has_the_delay_and_the_pressure_doubling_of_theory() {
    let sphere = Sphere::new(HEAD_RADIUS, 100.0, [50.0, 20_000.0].into_iter());
    let near = sphere.at(1.0);
    let far = sphere.at(-1.0);
    // At low frequencies the delay across a sphere is 3a/c (Kuhn).
    assert!(
        ((near[0] / far[0]).arg() / (TAU * 50.0) / (3.0 * HEAD_RADIUS / SPEED_OF_SOUND) - 1.0).abs() < 0.02
    );
    assert!(to_db(near[0].norm()).abs() < 0.1 && (to_db(near[1].norm()) - 6.0).abs() < 0.2);
}

#[test]
fn resampling_keeps_a_frequency_response() {
    let original = Impulses { rate: 44_100.0, channels: vec![vec![1.0, -0.5, 0.25, 0.1]] };
    for (rate, hertz) in [32_000.0, 48_000.0, 192_000.0]
        .into_iter()
        .flat_map(|rate| [50.0, 3000.0, 12_000.0].map(|hertz| (rate, hertz)))
    {
        let ratio = response_at(&original.at_rate(rate).channels[0], hertz, rate)
            / response_at(&original.channels[0], hertz, original.rate);
        assert!(to_db(ratio.norm()).abs() < 0.05, "{hertz} Hz at {rate}");
    }
}
