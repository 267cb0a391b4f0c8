//! `cargo xtask bench [NAME]`: 48 kHz, blocks of 128, one thread.

mod mix;
mod peers;

use std::sync::Arc;
use std::time::Instant;

use panoply_analysis::hough::Space;
use panoply_analysis::{Ideal, locate};
use panoply_dsp::Block;
use panoply_dsp::convolver::Convolver;
use panoply_dsp::geometry::direction;
use panoply_dsp::head::{Perspective, RoomResponses};
use panoply_dsp::layout::Layout;
use panoply_dsp::panambio::{self, Timing};
use panoply_dsp::ramp::Fade;
use panoply_dsp::response::Impulses;
use panoply_dsp::wfs::Point;
use panoply_engine::offline::Planar;
use panoply_engine::state::FullState;
use panoply_engine::{Config, Instance, MeasuredRoom, Processor, Product};
use panoply_tests::signal::{RATE, noise};
use panoply_tests::{heap, state};

const BLOCK: usize = 128;
const BLOCKS: usize = 768;
const PASSES: usize = 16;
/// A block's length in nanoseconds.
const PERIOD: f64 = 1e9 * BLOCK as f64 / RATE;

/// Nanoseconds a block.
#[derive(Clone, Copy)]
struct Cost {
    mean: f64,
    slowest: f64,
}

impl Cost {
    fn best(runs: Vec<Self>) -> Self {
        runs.into_iter().min_by(|a, b| a.mean.total_cmp(&b.mean)).expect("there was a run")
    }

    fn of(times: &[f64]) -> Self {
        Self {
            mean: times.iter().sum::<f64>() / times.len() as f64,
            slowest: times.iter().copied().fold(0.0, f64::max),
        }
    }
}

/// Times `count` steps in each pass but the first, which warms up. Each step counts with its best time, which
/// leaves out the system's interruptions and keeps the work's own peaks.
fn measure(mut step: impl FnMut(usize), count: usize) -> Cost {
    let mut best = vec![f64::MAX; count];
    for n in 0..PASSES * count {
        let start = Instant::now();
        step(n);
        best[n % count] =
            if n < count { f64::MAX } else { best[n % count].min(start.elapsed().as_nanos() as f64) };
    }
    Cost::of(&best)
}

/// A place behind `line-64` for each source, at a time in seconds. They move at up to 2 m/s.
fn wfs_place(source: usize, time: f64) -> [f64; 2] {
    let turn = 2.0 * time + source as f64;
    [4.5 + 0.1 * source as f64 + turn.cos(), 0.1 * source as f64 - 1.6 + turn.sin()]
}

/// The whole processor, as a host calls it. The first `sounding` inputs have noise, and each of `moving`
/// is set before every block.
fn play(product: Product, settings: &str, widths: [usize; 3], moving: &[&str]) -> Cost {
    play_state(state(product, settings).into(), widths, moving)
}

fn play_state(mut full: FullState, [inputs, sounding, outputs]: [usize; 3], moving: &[&str]) -> Cost {
    let state = &mut full.state;
    let product = state.product;
    let table = product.table();
    let path = |id: &str, source: usize, time: f64| match id {
        "x" | "y" => wfs_place(source, time)[usize::from(id == "y")],
        "azimuth" => 37.0 * source as f64 + 90.0 * time,
        "elevation" => 45.0 + 44.0 * (time + source as f64).sin(),
        "yaw" => 40.0 * (2.0 * time).sin(),
        _ => 0.2 * (2.0 * time).sin(),
    };
    let sources = product.sources(&state.values).max(1);
    let controls = |ids: &[&'static str]| -> Vec<(usize, &str, usize)> {
        let find = |id: &str, source: usize| {
            table.find(&format!("{id}_{}", source + 1)).or(table.find(id).filter(|_| source == 0))
        };
        ids.iter()
            .flat_map(|&id| (0..sources).filter_map(move |source| Some((find(id, source)?, id, source))))
            .collect()
    };
    controls(&["x", "y", "azimuth"])
        .into_iter()
        .for_each(|(index, id, source)| state.values.put(index, path(id, source, 0.0)));
    let mut moved = controls(&["x", "y", "azimuth", "elevation", "yaw", "listener_x", "listener_y"]);
    moved.retain(|control| moving.contains(&control.1));
    let schedule: Vec<f64> = (0..PASSES * BLOCKS)
        .flat_map(|block| {
            moved.iter().map(move |&(_, id, source)| path(id, source, block as f64 * PERIOD / 1e9))
        })
        .collect();
    let mut processor = Processor::new(Instance::with(full), Config { rate: RATE, inputs, outputs });
    // Offline it waits for its filters, so their design is counted too.
    processor.set_offline(product == Product::Monitor);
    let inputs: Vec<Vec<f32>> =
        (0..inputs).map(|n| if n < sounding { noise(n as u64, BLOCK) } else { vec![0.0; BLOCK] }).collect();
    let mut outputs = vec![vec![0.0; BLOCK]; outputs];
    let step = |block: usize| {
        moved
            .iter()
            .zip(&schedule[block * moved.len()..])
            .for_each(|(control, &value)| processor.set(control.0, value));
        processor.process(&mut Planar { inputs: &inputs, outputs: &mut outputs }, 0..BLOCK);
    };
    measure(step, BLOCKS)
}

fn report(name: &str, cost: Cost) -> Cost {
    println!(
        "{name:<58} {:>6.3}% of a core, slowest block {:>6.1} µs",
        100.0 * cost.mean / PERIOD,
        cost.slowest / 1000.0
    );
    cost
}

fn panners() {
    report("Polar, 1 source on ring-8", play(Product::Polar, "", [8, 8, 8], &[]));
    report("Polar, 1 moving source on ring-8", play(Product::Polar, "", [8, 8, 8], &["azimuth"]));
    report(
        "Polar, 64 moving sources on ring-64",
        play(Product::Polar, "sources=64 ring-64", [64; 3], &["azimuth"]),
    );
    let ambisonic: String = (1..=64).map(|n| format!(" method_{n}=ambisonic order_{n}=31")).collect();
    report(
        "Polar, the same in Ambisonics of order 31",
        play(Product::Polar, &format!("sources=64 ring-64{ambisonic}"), [64; 3], &["azimuth"]),
    );
    for (name, settings) in [
        ("Polar, 64 moving sources on a dome of 64", ""),
        ("Polar, the same as point sources", "point_sources=on"),
    ] {
        let orders: String =
            (1..=64).map(|n| format!(" order_{n}={}", if settings.is_empty() { 3 } else { 31 })).collect();
        let mut on_dome = state(Product::Polar, &format!("sources=64 {settings}{orders}"));
        on_dome.setup.layout =
            panoply_tests::dome(&[(0.0, 24), (25.0, 20), (50.0, 14), (70.0, 5), (90.0, 1)]);
        report(name, play_state(on_dome.into(), [64; 3], &["azimuth", "elevation"]));
    }
    let all = ["azimuth", "yaw", "listener_x", "listener_y"];
    report(
        "CAP, 64 moving sources on ring-64, moving head",
        play(Product::Cap, "sources=64 ring-64", [64; 3], &all),
    );
    report(
        "CAP, the same with cancelled highs",
        play(Product::Cap, "sources=64 ring-64 highs=xtc", [64; 3], &all),
    );
}

/// A second of noise for each loudspeaker and ear, at head turns 5° apart.
fn measured_room(layout: &Layout) -> Arc<MeasuredRoom> {
    let turns = (-6..=6).map(|step| direction(5.0 * f64::from(step), 0.0));
    let perspectives: Vec<Perspective> = turns
        .flat_map(|view| layout.mains().map(move |speaker| Perspective::new(speaker.position, view)))
        .collect();
    let channels = (0..2 * perspectives.len()).map(|seed| noise(seed as u64, RATE as usize)).collect();
    let responses = RoomResponses::new(perspectives, Impulses { rate: RATE, channels });
    MeasuredRoom::new("room".to_owned(), responses.expect("it is complete")).expect("it fits")
}

fn monitor() {
    let head = ["yaw", "listener_x"];
    for (name, settings, moving) in [
        ("Polar on ring-8, headphones", "", &[][..]),
        ("Polar, the same with a moving source", "", &["azimuth"]),
        ("Polar, the same with a turning head too", "", &["azimuth", "yaw"]),
        ("Polar, the same with ambience too", "ambience=0.5", &["azimuth", "yaw"]),
    ] {
        report(
            name,
            play(Product::Polar, &format!("listen=binaural azimuth_1=20 {settings}"), [2; 3], moving),
        );
    }
    report("Monitor, 64 channels binaural", play(Product::Monitor, "ring-64 listen=binaural", [64; 3], &[]));
    report(
        "Monitor, the same turning and walking",
        play(Product::Monitor, "ring-64 listen=binaural", [64; 3], &head),
    );
    let mut in_a_room = FullState::from(state(Product::Monitor, "7.1.4 listen=binaural head_eq=off"));
    in_a_room.headphone_files.room = Some(measured_room(&in_a_room.state.setup.layout));
    report("Monitor, 7.1.4 through room responses of 1 s", play_state(in_a_room.clone(), [12; 3], &[]));
    report("Monitor, the same turning, with the design", play_state(in_a_room, [12; 3], &["yaw"]));
}

fn panambio() {
    for taps in [2048, 8192] {
        let filters = [(); 2].map(|()| [(); 2].map(|()| [1, 2].map(|seed| noise(seed, taps))));
        let mut convolver = Convolver::new(
            panambio::kernel(&Timing { rate: RATE, taps, delay: 0 }, &filters),
            Fade::new(0.015, RATE),
        );
        let inputs = [Block::from_fn(|n| filters[0][0][0][n]); 4];
        let mut outputs = [Block::SILENCE; 4];
        let mut step = |_| {
            (0..BLOCK / panoply_dsp::BLOCK)
                .for_each(|_| convolver.process(&inputs, std::hint::black_box(&mut outputs)))
        };
        // Ours runs between each two of the peer's runs, so that both have the machine's best moment.
        let mut runs = Vec::new();
        let mut whole_runs = Vec::new();
        let mut run_ours = || {
            runs.push(measure(&mut step, BLOCKS));
            whole_runs.push(play(Product::PanAmbio, &format!("length={taps}"), [6; 3], &[]));
        };
        run_ours();
        let peer = peers::zita(taps, run_ours);
        let whole = report(&format!("PanAmbio, the whole plugin, {taps} taps"), Cost::best(whole_runs));
        let ours = report("PanAmbio, the convolver of both dipoles", Cost::best(runs));
        let peer = peer.map(|(cost, partitions)| {
            report(&format!("zita-convolver, partitions up to {partitions}"), cost)
        });
        match peer {
            Ok(peer) => {
                let [whole, ours, peer] = [whole, ours, peer].map(|cost| cost.mean / BLOCK as f64);
                println!(
                    "    {ours:.0} against {peer:.0} ns a frame: {:.1} times as fast (the whole plugin {:.1} times)",
                    peer / ours,
                    peer / whole
                );
            }
            Err(cause) => println!(
                "    zita-convolver was not run ({cause}). It needs g++, libzita-convolver-dev and libfftw3-dev."
            ),
        }
    }
}

fn wfs() {
    let before = heap::bytes();
    let instance =
        Processor::new(Instance::new(Product::Wfs), Config { rate: RATE, inputs: 32, outputs: 32 });
    println!("WFS, an instance on line-32 holds {:.1} MB", (heap::bytes() - before) as f64 / 1e6);
    drop(instance);
    report("WFS, 1 moving source on line-32", play(Product::Wfs, "", [32; 3], &["x", "y"]));
    report("WFS, 32 silent sources on line-64", play(Product::Wfs, "sources=32 line-64", [32, 0, 64], &[]));
    let ours = [("still", &[][..]), ("moving", &["x", "y"])].map(|(name, moving)| {
        report(
            &format!("WFS, 32 {name} sources on line-64"),
            play(Product::Wfs, "sources=32 line-64", [32, 32, 64], moving),
        )
        .mean
    });
    let per_pair = |block: f64| block / (32 * 64 * BLOCK) as f64;
    println!(
        "    {:.3} and {:.3} ns per source, loudspeaker and sample",
        per_pair(ours[0]),
        per_pair(ours[1])
    );
    match peers::under_jack() {
        Ok(costs) => {
            for (mode, pace) in ["in real time", "freewheeling"].into_iter().enumerate() {
                let [ssr, still, moving] = costs.map(|costs| per_pair(costs[mode]));
                println!(
                    "Under JACK {pace}: SSR {ssr:.2} ns, ours still {still:.3} ns, ours moving {moving:.3} ns"
                );
                println!(
                    "    {:.1} times as fast still, {:.1} times moving (SSR's sources stay still)",
                    ssr / still,
                    ssr / moving
                );
            }
        }
        Err(cause) => println!("    SSR was not run ({cause}). It needs jackd2 and soundscaperenderer-nox."),
    }
}

/// Layout, drawing and tessellation, while every source and the head move and the meters run.
fn editors() {
    for product in Product::ALL {
        let settings = match product {
            Product::Cap | Product::Polar => "sources=64 ring-64",
            Product::PanAmbio => "",
            Product::Wfs => "sources=64 line-64",
            Product::Monitor => "ring-64",
        };
        let instance = Instance::with(state(product, settings));
        let context = egui::Context::default();
        let remote = Arc::new(panoply_remote::Remote::new(instance.clone()));
        let mut editor = panoply_ui::Editor::new(
            instance.clone(),
            remote,
            Arc::new(|_, _| {}),
            panoply_ui::products::editor_for(product),
        );
        let mut processor = Processor::new(instance.clone(), Config { rate: RATE, inputs: 64, outputs: 64 });
        processor.process(
            &mut Planar { inputs: &vec![noise(1, 4096); 64], outputs: &mut vec![vec![0.0; 4096]; 64] },
            0..4096,
        );
        let moved: Vec<usize> = instance
            .table()
            .indices()
            .filter(|&index| ["azimuth", "y", "yaw"].contains(&instance.table().spec(index).id))
            .collect();
        let frame = |n: usize| {
            moved.iter().for_each(|&index| {
                _ = instance.show(
                    index,
                    (0.01 * n as f64 + index as f64).sin()
                        * if product == Product::Wfs { 3.0 } else { 170.0 },
                )
            });
            let input = egui::RawInput {
                screen_rect: Some(egui::Rect::from_min_size(egui::Pos2::ZERO, panoply_ui::DEFAULT_SIZE)),
                ..Default::default()
            };
            let mut output = context.run_ui(input, |ui| editor.show(ui));
            std::hint::black_box(context.tessellate(std::mem::take(&mut output.shapes), 1.0));
            output.drop_without_applying_deltas();
        };
        let cost = measure(frame, 40);
        println!(
            "{}, editor frame ({settings}): {:.2} ms, slowest {:.2} ms",
            product.name(),
            cost.mean / 1e6,
            cost.slowest / 1e6
        );
    }
}

fn analysis() {
    let field = Ideal::point(900.0, Point::new(4.7, 1.7));
    let zone = locate::zone(Point::zeros(), 1.0);
    let cost = measure(|_| _ = std::hint::black_box(locate::locate_in(&field, &zone, &Space::paper())), 1);
    println!("One localisation at 305 × 305 × 61: {:.2} s", cost.mean / 1e9);
}

fn main() {
    let all: [(&str, fn()); 7] = [
        ("mix", mix::run),
        ("panners", panners),
        ("panambio", panambio),
        ("wfs", wfs),
        ("monitor", monitor),
        ("editors", editors),
        ("analysis", analysis),
    ];
    let wanted = std::env::args().nth(1);
    let chosen: Vec<_> =
        all.iter().filter(|bench| wanted.as_ref().is_none_or(|name| name == bench.0)).collect();
    assert!(!chosen.is_empty(), "the benchmarks are {:?}", all.map(|bench| bench.0));
    chosen.iter().for_each(|bench| bench.1());
}
