//! Random use of a bundle, for as long as is asked.

use fastrand::Rng;
use panoply_dsp::layout::BUILT_IN;
use panoply_engine::Product;
use panoply_engine::state::State;

use crate::host::{Change, MAX_BLOCK, Plugin};
use crate::{heap, signal};

/// What a run did.
pub struct Report {
    /// How often the plugin was started.
    pub activations: usize,
    /// How often state was loaded while it played.
    pub loads: usize,
    /// The highest sample that came out.
    pub peak: f64,
    /// The heap with the plugin idle in its first state: after the first fifth, and at the end.
    pub heap: [isize; 2],
}

/// A parameter among the global ones and those of the first sources, and a value that is often at an end.
pub fn random_change(product: Product, random: &mut Rng) -> (usize, f64) {
    let table = product.table();
    let index = random.usize(..table.indices().filter(|&index| table.source(index).unwrap_or(0) < 4).count());
    (index, table.spec(index).plain(1.2 * random.f64() - 0.1))
}

/// A built-in layout, and up to 20 random changes.
pub fn random_state(product: Product, random: &mut Rng) -> State {
    let mut state = crate::state(product, BUILT_IN[random.usize(..BUILT_IN.len())]);
    for _ in 0..random.usize(..20) {
        let (index, value) = random_change(product, random);
        state.values.put(index, value);
    }
    state
}

/// Plays so many seconds of audio under random use.
///
/// # Panics
/// At output that is not finite, at use of the heap on the audio thread, and if memory grows.
pub fn run(product: Product, seconds: f64, seed: u64) -> Report {
    let mut random = Rng::with_seed(seed);
    let mut plugin = Plugin::load(product);
    let mut played = 0.0;
    let mut report = Report { activations: 0, loads: 0, peak: 0.0, heap: [0; 2] };
    let first = plugin.save();
    let configurations = plugin.configurations();
    let noise = signal::noise(seed, 2 * MAX_BLOCK);
    for (part, until) in [seconds / 5.0, seconds].into_iter().enumerate() {
        while played < until {
            let rate = [44_100.0, 48_000.0, 88_200.0, 96_000.0, 192_000.0][random.usize(..5)];
            let ports = configurations[random.usize(..configurations.len())].1;
            assert!(plugin.select(ports));
            let mut audio = plugin.activate(rate, random.u8(..4) == 0);
            let end = until.min(played + (seconds / 8.0).min(20.0) * random.f64());
            let [mut inputs, mut outputs] = ports.map(|channels| vec![Vec::new(); channels]);
            while played < end {
                let frames = if random.bool() { random.usize(1..=MAX_BLOCK) } else { random.usize(1..=256) };
                for (channel, input) in inputs.iter_mut().enumerate() {
                    input.clear();
                    input.extend(
                        noise[random.usize(..MAX_BLOCK)..][..frames]
                            .iter()
                            .map(|x| if channel < 8 { *x } else { 0.0 }),
                    );
                }
                if random.u8(..50) == 0 {
                    inputs[0][random.usize(..frames)] =
                        [f32::NAN, f32::INFINITY, f32::MIN, 1e-40][random.usize(..4)];
                }
                outputs.iter_mut().for_each(|output| output.resize(frames, f32::NAN));
                let count = if random.f64() < 20.0 * frames as f64 / rate { random.usize(1..4) } else { 0 };
                let mut changes: Vec<Change> = (0..count)
                    .map(|_| (random.usize(..frames), random_change(product, &mut random)))
                    .map(|(frame, (index, value))| (frame, index, value))
                    .collect();
                changes.sort_by_key(|change| change.0);
                audio.process(&mut inputs, &mut outputs, &changes);
                report.peak = outputs.iter().map(|output| signal::peak(output)).fold(report.peak, f64::max);
                played += frames as f64 / rate;
                if random.f64() < 0.7 * frames as f64 / rate {
                    assert!(plugin.restore(&random_state(product, &mut random).write()));
                    report.loads += 1;
                } else if random.f64() < 0.2 * frames as f64 / rate {
                    audio.reset();
                }
                plugin.idle();
            }
            plugin.deactivate(audio);
            report.activations += 1;
        }
        assert!(plugin.restore(&first));
        report.heap[part] = heap::bytes();
    }
    // Transform plans are kept, one for each size that has been used.
    assert!(
        report.heap[1] - report.heap[0] < 4 << 20,
        "{product:?} grew from {} to {} bytes",
        report.heap[0],
        report.heap[1]
    );
    report
}
