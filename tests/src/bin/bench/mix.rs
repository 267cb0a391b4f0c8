//! A whole mix: an instance of the CLAP bundle on each of many tracks, played in turn as a DAW plays them.

use std::path::{Path, PathBuf};
use std::time::Instant;

use panoply_engine::Product;
use panoply_tests::heap;
use panoply_tests::host::{Audio, Plugin};
use panoply_tests::signal::{RATE, noise};

use crate::{BLOCK, Cost, PERIOD, report, wfs_place};

const TRACKS: usize = 64;
/// The mixes that are compared take turns, a pass each. The first pass warms up.
const PASSES: usize = 10;
const BLOCKS_A_PASS: usize = 384;
/// A pass starts with the caches full of another mix, so its first blocks do not count.
const SETTLING_BLOCKS: usize = 24;
/// CLAP's numbers for the loudspeakers of 7.1.4.
const SURROUND_7_1_4: [u8; 12] = [0, 1, 2, 3, 4, 5, 9, 10, 12, 14, 15, 17];

/// A stereo recording on a track that is as wide as the layout, with a buffer of its own each way.
struct Track {
    plugin: Plugin,
    audio: Audio,
    inputs: Vec<Vec<f32>>,
    outputs: Vec<Vec<f32>>,
}

impl Track {
    /// As a host opens a project: it makes the plugin, gives it its ports and its state, and starts it.
    fn open(product: Product, bundle: &Path, state: Option<&[u8]>, seed: usize) -> Self {
        let mut plugin = Plugin::load_from(product, bundle);
        match product {
            Product::Wfs => assert!(plugin.select([32, 32])),
            _ => plugin.select_surround(&SURROUND_7_1_4),
        }
        assert!(state.is_none_or(|state| plugin.restore(state)));
        let [mut inputs, outputs] = plugin.ports().map(|channels| vec![vec![0.0; BLOCK]; channels]);
        for (side, input) in inputs[..2].iter_mut().enumerate() {
            *input = noise((2 * seed + side) as u64, BLOCK);
        }
        Self { audio: plugin.activate(RATE, false), plugin, inputs, outputs }
    }
}

fn threads() -> usize {
    std::fs::read_dir("/proc/self/task").map_or(0, Iterator::count)
}

struct Mix {
    name: String,
    product: Product,
    tracks: Vec<Track>,
    opening_seconds: f64,
    megabytes: f64,
    threads: usize,
    /// The best time of each block of a pass, in nanoseconds.
    best: Vec<f64>,
}

impl Mix {
    fn open(name: &str, product: Product, bundle: &Path) -> Self {
        let mut first = Track::open(product, bundle, None, 0);
        let state = first.plugin.save();
        first.plugin.deactivate(first.audio);
        drop(first.plugin);

        let bytes_before = heap::bytes();
        let threads_before = threads();
        let start = Instant::now();
        let mut tracks: Vec<Track> =
            (0..TRACKS).map(|seed| Track::open(product, bundle, Some(&state), seed)).collect();
        let opening_seconds = start.elapsed().as_secs_f64();
        tracks.iter_mut().for_each(|track| track.audio.expect_few_events());
        Self {
            name: name.to_owned(),
            product,
            tracks,
            opening_seconds,
            megabytes: (heap::bytes() - bytes_before) as f64 / 1e6,
            threads: threads() - threads_before,
            best: vec![f64::MAX; BLOCKS_A_PASS],
        }
    }

    /// Each track's two lanes, at a time in seconds.
    fn lanes(&self, track: usize, time: f64) -> [(&'static str, f64); 2] {
        if self.product == Product::Wfs {
            let [x, y] = wfs_place(track % 32, time);
            return [("x_1", x), ("y_1", y)];
        }
        let azimuth = (37.0 * track as f64 + 90.0 * time) % 360.0 - 180.0;
        [("azimuth_1", azimuth), ("elevation_1", 25.0 + 24.0 * (time + track as f64).sin())]
    }

    /// The host sends a step of each lane with each block.
    fn play(&mut self, pass: usize) {
        let indices =
            self.lanes(0, 0.0).map(|(id, _)| self.product.table().find(id).expect("it has the lane"));
        for block in 0..BLOCKS_A_PASS {
            let time = (pass * BLOCKS_A_PASS + block) as f64 * PERIOD / 1e9;
            let changes: [_; TRACKS] = std::array::from_fn(|track| {
                let lanes = self.lanes(track, time);
                [0, 1].map(|lane| (0, indices[lane], lanes[lane].1))
            });
            let start = Instant::now();
            for (track, changes) in self.tracks.iter_mut().zip(&changes) {
                track.audio.process(&mut track.inputs, &mut track.outputs, changes);
            }
            if pass > 0 {
                self.best[block] = self.best[block].min(start.elapsed().as_nanos() as f64);
            }
        }
    }

    fn finish(&mut self) -> Cost {
        let cost = report(&self.name, Cost::of(&self.best[SETTLING_BLOCKS..]));
        println!(
            "    {:.0} MB; it opens in {:.2} s, with {} threads; the slowest block takes {:.1} times the mean",
            self.megabytes,
            self.opening_seconds,
            self.threads,
            cost.slowest / cost.mean
        );
        for Track { mut plugin, audio, outputs, .. } in self.tracks.drain(..) {
            assert!(outputs.iter().flatten().any(|&sample| sample != 0.0), "a track is silent");
            plugin.deactivate(audio);
        }
        cost
    }
}

pub fn run() {
    let mut mixes = vec![
        Mix::open("The mix, Polar on 7.1.4", Product::Polar, &Plugin::path(Product::Polar)),
        Mix::open("The mix, WFS on line-32", Product::Wfs, &Plugin::path(Product::Wfs)),
    ];
    let first_release = std::env::var_os("PANOPLY_FIRST_WFS").map(PathBuf::from);
    mixes.extend(
        first_release.map(|bundle| Mix::open("The same in the first release", Product::Wfs, &bundle)),
    );
    for pass in 0..PASSES {
        mixes.iter_mut().for_each(|mix| mix.play(pass));
    }
    let costs: Vec<Cost> = mixes.iter_mut().map(Mix::finish).collect();
    if let ([_, ours, first], [_, our_mix, first_mix]) = (&costs[..], &mixes[..]) {
        println!(
            "    WFS plays in {:.2} of the first release's time, and opens in {:.2}",
            ours.mean / first.mean,
            our_mix.opening_seconds / first_mix.opening_seconds
        );
    }
}
