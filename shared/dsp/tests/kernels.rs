//! Each SIMD path against a plain scalar reference.

use std::f64::consts::TAU;

use panoply_dsp::align::Aligner;
use panoply_dsp::convolver::{Convolver, Kernel, Shape};
use panoply_dsp::delay::{DelayLine, LATENCY, Tap};
use panoply_dsp::geometry::Vec3;
use panoply_dsp::head::{HEAD_RADIUS, Sphere};
use panoply_dsp::panambio::{Dipole, Levels, Renderer, Timing, shuffled_kernel};
use panoply_dsp::ramp::{Change, Fade, Ramp};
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

#[test]
fn an_aligner_that_leaves_a_whole_delay_plays_as_one_that_never_rested() {
    let mut random = fastrand::Rng::with_seed(2);
    for (jumped, rested, next) in
        [(false, 0.0, 0.4), (false, 130.0, 127.3), (true, 3.0, 999.6), (true, 1000.0, 0.5)]
    {
        let mut aligner = Aligner::new(1, 1000, Fade::new(0.004, 48_000.0));
        let mut line = DelayLine::new(1000);
        let mut taps = Taps::new(1, Fade::new(0.004, 48_000.0));
        for block in 0..90 {
            if let Some(delay) =
                [(0, rested), (50, next)].iter().find(|step| step.0 == block).map(|step| step.1)
            {
                let change = Change { jumped, ..Change::SMOOTH };
                aligner.aim(0, Tap { delay, gain: 0.5 }, change);
                taps.aim(change)[0] = Tap { delay, gain: 0.5 };
            }
            let mut played = [Block::from_fn(|_| random.f32() - 0.5)];
            let mut expected = [Block::SILENCE];
            line.push(simd::Level::new(), &played[0]);
            taps.render(simd::Level::new(), &line, 0, &mut expected);
            aligner.process(&mut played);
            played[0].add(&expected[0], -1.0);
            assert!(played[0].peak() < 1e-6, "from {rested} to {next}, block {block}");
        }
    }
}

#[test]
fn a_shuffled_dipole_plays_its_filters_whether_or_not_they_are_symmetric() {
    let timing = Timing { rate: 48_000.0, taps: 4, delay: 0 };
    let levels = Levels { front: 1.0, rear: 1.0, centre: 1.0, lfe: 1.0, rear_pair: 1.0 };
    let dipoles = [false, true].map(|rear| Dipole { rear, span: 20.0, distance: 2.0, band: [200.0, 8000.0] });
    for gains in [[[1.0, -0.5], [-0.5, 1.0]], [[0.9, -0.2], [0.3, 0.6]]] {
        let filters = [(); 2].map(|()| gains.map(|row| row.map(|gain| vec![0.0, gain])));
        let mut renderer = Renderer::new(timing, shuffled_kernel(&timing, &filters), 4, 4).shuffled();
        renderer.align(&dipoles, &Vec3::zeros(), 1.0, Change::SMOOTH);
        let inputs = [0, 1, 2, 3].map(|input| Block::from_fn(|n| f32::from(n == 4 * input)));
        let mut outputs = [Block::SILENCE; 4];
        renderer.process(&levels, Ramp::WHOLE, &inputs, &mut outputs);
        for (speaker, input) in (0..16).map(|path| (path / 4, path % 4)) {
            let expected = if speaker / 2 == input / 2 { gains[speaker % 2][input % 2] } else { 0.0 };
            assert!(
                (outputs[speaker][LATENCY + 4 * input + 1] - expected).abs() < 1e-6,
                "{input} to {speaker}"
            );
        }
    }
}
