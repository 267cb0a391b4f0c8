//! Any product on headphones: the built-in head, loaded heads, and the ambience. Files of rooms and of
//! corrections are in `python/test_headphones.py`.

use std::f64::consts::TAU;

use panoply_dsp::geometry::{azimuth, direction};
use panoply_dsp::head::{HeadModel, Hrirs};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::response::{Impulses, peak as main_tap};
use panoply_dsp::{BLOCK, delay, to_db};
use panoply_engine::Product::{self, Cap, Monitor, PanAmbio, Polar, Wfs};
use panoply_engine::offline::Planar;
use panoply_engine::state::State;
use panoply_engine::{Config, Instance, Processor};
use panoply_tests::signal::{RATE, click, difference, noise, peak, render, rms, stray_energy, tone};
use panoply_tests::{eventually, heap, state};

use crate::files::{measured, with_head};
use crate::{LEAD, NO_CLICK, at, mean_level, responses, span, sweep, third_octaves};

/// Monitor on headphones, with nothing after them.
fn monitor(settings: &str) -> State {
    state(Monitor, &format!("listen=binaural limiter=off {settings}"))
}

/// Both ears' responses to one loudspeaker, 2 m away.
fn heard_from(state: &State, azimuth: f64, elevation: f64) -> Vec<Vec<f32>> {
    let mut state = state.clone();
    let speaker = Speaker::at(0, 2.0 * direction(azimuth, elevation));
    state.setup.layout = Layout::new("one", vec![speaker]).unwrap();
    let mut ears = responses(&state, 0, 2);
    ears.truncate(2);
    ears
}

/// Both ears' responses to each loudspeaker of `ring-12`.
fn round_the_ring(state: &State) -> Vec<Vec<f32>> {
    let mut state = state.clone();
    state.setup.layout = Layout::built_in("ring-12");
    (0..12).flat_map(|channel| responses(&state, channel, 12).into_iter().take(2)).collect()
}

fn latency(state: &State) -> usize {
    Processor::new(Instance::with(state.clone()), Config { rate: RATE, inputs: 64, outputs: 64 }).latency()
}

fn root_mean_square(values: impl Iterator<Item = f64> + Clone) -> f64 {
    (values.clone().map(|value| value * value).sum::<f64>() / values.count() as f64).sqrt()
}

#[test]
fn a_panner_on_headphones_equals_the_same_panner_into_monitor() {
    // The head's moves are not automated for the products that redesign their own filters from them.
    let turn = "0,yaw,0 0.1,yaw,0 0.4,yaw,50 0,listener_x,0 0.1,listener_x,0 0.4,listener_x,0.3";
    let scenes: [(Product, &str, &str, &str); 6] = [
        (Polar, "azimuth_1=70 width=40", "ring-8", turn),
        (Polar, "azimuth_1=-120", "7.1.4", turn),
        (Wfs, "y_1=1", "line-64", turn),
        (Wfs, "x_1=1 y_1=0.3", "square-32", ""),
        (Cap, "azimuth_1=140", "lrc", ""),
        (PanAmbio, "", "panambio", ""),
    ];
    // Silence first, so that the ringing before an onset is not cut off with the latency.
    let inputs: Vec<Vec<f32>> = (0..6).map(|seed| [vec![0.0; LEAD], noise(seed, 24_000)].concat()).collect();
    for (product, settings, layout, moves) in scenes {
        for listening in ["listen=binaural", "listen=binaural ambience=0.6 head=sphere", "listen=stereo"] {
            let pose = "yaw=15 listener_y=0.1";
            let feeds = render(&state(product, &format!("{layout} {settings} {pose}")), &inputs, "");
            let through = state(Monitor, &format!("{layout} {pose} {listening} limiter=off"));
            let direct = state(product, &format!("{layout} {settings} {pose} {listening}"));
            // A head moves in real time, so each gets its input as late as the other's way to the headphones is long.
            let ears = |state: &State, inputs: &[Vec<f32>], late: usize| {
                let inputs: Vec<Vec<f32>> =
                    inputs.iter().map(|input| [&vec![0.0; late][..], input].concat()).collect();
                let outputs = render(state, &inputs, moves);
                assert!(outputs[2..].iter().all(|output| peak(output) == 0.0));
                [0, 1].map(|ear| outputs[ear][late..][..28_000].to_vec())
            };
            let through_monitor = ears(&through, &feeds, latency(&direct) - BLOCK);
            let direct = ears(&direct, &inputs, delay::LATENCY);
            let error = difference(&through_monitor, &direct);
            assert!(rms(&direct[0]) > 1e-3 && error < 1e-5, "{product:?} on {layout}, {listening}: {error}");
        }
    }
}

#[test]
fn a_stereo_track_plays_all_of_a_long_line_and_switches_without_a_click() {
    let instance = Instance::with(state(Wfs, "line-64 x_1=3 y_1=-4"));
    let mut processor = Processor::new(instance.clone(), Config { rate: RATE, inputs: 2, outputs: 2 });
    let inputs = [tone(200.0, 1.5)];
    let mut outputs = vec![vec![0.0; inputs[0].len()]; 2];
    let mut bus = Planar { inputs: &inputs, outputs: &mut outputs };
    let tail = instance.tail();
    let mut play = |processor: &mut Processor, frames| {
        assert_eq!(heap::calls(|| processor.process(&mut bus, frames)).1, 0);
    };
    play(&mut processor, 0..12_000);
    processor.set(Wfs.table().find("listen").unwrap(), 1.0);
    play(&mut processor, 12_000..12_100);
    eventually("the headphones are built", || instance.tail() > tail);
    play(&mut processor, 12_100..inputs[0].len());
    let whole = render(&state(Wfs, "line-64 x_1=3 y_1=-4 listen=binaural"), &[inputs[0].clone(), vec![]], "");
    for (played, whole) in outputs.iter().zip(&whole) {
        assert!(to_db(rms(&played[48_000..60_000]) / rms(&whole[48_000..60_000])).abs() < 0.05);
    }
    assert!(click(&outputs) < NO_CLICK, "{}", click(&outputs));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn the_built_in_table_is_what_the_measurements_give() {
    let derived = HeadModel::from_measured(&measured()).to_table();
    let built_in = HeadModel::kemar().to_table();
    assert!(built_in.len() == derived.len() && built_in.len() < 500_000);
    // Another system's logarithms may round a few values the other way.
    assert!(built_in.iter().zip(&derived).filter(|(a, b)| a != b).count() < 100);
}

#[test]
fn front_and_back_differ_on_the_built_in_head_and_not_on_the_sphere() {
    let contrast = |settings: &str, azimuth: f64| {
        let [front, back] = [azimuth, 180.0 - azimuth]
            .map(|azimuth| third_octaves(&heard_from(&monitor(settings), azimuth, 0.0), 2000.0, 10_000.0));
        root_mean_square(front.iter().zip(&back).map(|(front, back)| front - back))
    };
    for azimuth in [0.0, 15.0, 30.0, -30.0, 45.0] {
        let kemar = contrast("", azimuth);
        println!("{azimuth}°: {kemar:.1} dB");
        assert!(kemar >= 2.5 && contrast("head=sphere", azimuth) < 0.01, "{azimuth}°: {kemar}");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn the_built_in_head_and_the_raw_file_are_neutral_and_equally_loud() {
    let colour = |state: &State| third_octaves(&round_the_ring(state), 50.0, 12_500.0);
    let built_in = colour(&monitor(""));
    let loaded = colour(&with_head(monitor(""), &measured()));
    let sphere = colour(&monitor("head=sphere"));
    let raw = colour(&with_head(monitor("head_eq=off"), &measured()));
    for (name, levels) in [("built in", &built_in), ("loaded", &loaded), ("sphere", &sphere), ("raw", &raw)] {
        let louder = mean_level(levels) - mean_level(&built_in);
        println!("{name}: spans {:.1} dB, {louder:+.1} dB against the built-in head", span(levels));
    }
    assert!(span(&built_in) < 9.0 && span(&loaded) < 9.0 && span(&raw) > 30.0);
    assert!([loaded, sphere].iter().all(|other| (mean_level(other) - mean_level(&built_in)).abs() < 2.0));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn the_lfe_keeps_its_level_on_every_head() {
    let raw = with_head(monitor("5.1 head_eq=off"), &measured());
    for state in [monitor("5.1"), monitor("5.1 head=sphere"), with_head(monitor("5.1"), &measured()), raw] {
        let ears = responses(&state, 3, 6);
        for (ear, hertz) in sweep(25.0, 120.0, 5).flat_map(|hertz| [(0, hertz), (1, hertz)]) {
            let level = to_db(at(&ears[ear], hertz).norm());
            assert!(level.abs() < 1.5, "{hertz:.0} Hz: {level}");
        }
    }
}

/// The head without every other direction of its horizontal plane, which has one every 5°.
fn without_odd_directions(head: &Hrirs) -> Hrirs {
    let is_kept = |index: &usize| {
        let toward = head.directions()[*index];
        toward.z.abs() > 0.01 || (azimuth(&toward) / 5.0).round() as i32 % 2 == 0
    };
    let kept: Vec<usize> = (0..head.directions().len()).filter(is_kept).collect();
    let Impulses { rate, channels } = head.impulses();
    let channels = kept.iter().flat_map(|&index| channels[2 * index..][..2].to_vec()).collect();
    let directions = kept.iter().map(|&index| head.directions()[index]).collect();
    Hrirs::new(directions, Impulses { rate: *rate, channels }).unwrap()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn between_measured_directions_there_is_no_notch_that_the_neighbours_lack() {
    let whole = measured();
    let ring = (0..36).map(|n| Speaker::at(n, 2.0 * direction(5.0 + 10.0 * n as f64, 0.0))).collect();
    let mut played = with_head(monitor(""), &without_odd_directions(&whole));
    played.setup.layout = Layout::new("left out", ring).unwrap();
    // Each loudspeaker has its turn in one render.
    const TURN: usize = 4096;
    let inputs: Vec<Vec<f32>> = (0..36)
        .map(|channel| (0..37 * TURN).map(|n| f32::from(n == (channel + 1) * TURN)).collect())
        .collect();
    let ears = render(&played, &inputs, "");
    let truth = HeadModel::from_measured(&whole);
    let mut errors = Vec::new();
    let mut deepest: f64 = 0.0;
    for channel in 0..36 {
        let degrees = 5.0 + 10.0 * channel as f64;
        for hertz in sweep(200.0, 14_000.0, 60) {
            let [before, left_out, after] =
                [-5.0, 0.0, 5.0].map(|step| truth.levels(&direction(degrees + step, 0.0), hertz));
            for ear in 0..2 {
                let level = to_db(at(&ears[ear][(channel + 1) * TURN..][..1024], hertz).norm());
                errors.push(level - left_out[ear]);
                deepest = deepest.max(before[ear].min(left_out[ear]).min(after[ear]) - level);
            }
        }
    }
    let error = root_mean_square(errors.iter().copied());
    println!("{error:.2} dB rms from those left out, and at most {deepest:.1} dB under all three");
    assert!(error < 1.5 && deepest < 3.0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn a_turning_head_leaves_a_tone_clean() {
    // 90° a second, as a lane and as a tracker's 100 steps a second.
    let lane = "0,yaw,-45 3,yaw,225".to_owned();
    let steps: String = (0..300)
        .map(|n| (0.01 * f64::from(n), -45.0 + 0.9 * f64::from(n)))
        .map(|(time, yaw)| format!("{time:.2},yaw,{yaw:.1} {:.2},yaw,{yaw:.1} ", time + 0.01))
        .collect();
    let heads = [monitor(""), monitor("head=sphere"), with_head(monitor(""), &measured())];
    for (head, state) in heads.iter().enumerate() {
        for (name, moves) in [("lane", &lane), ("steps", &steps)] {
            for channel in [0, 3] {
                let mut inputs = vec![Vec::new(); 8];
                inputs[0] = vec![0.0; 3 * RATE as usize];
                inputs[channel] = tone(4000.0, 3.0);
                let ears = render(state, &inputs, moves);
                // The tone's own Doppler shift is 2 Hz.
                let stray = stray_energy(&ears[..2], 9600..134_400, 4000.0, 16.0);
                println!("head {head}, {name}, channel {channel}: {stray:.1} dB");
                assert!(stray < -60.0, "head {head}, {name}: {stray}");
            }
        }
    }
}

#[test]
fn cancellers_show_their_real_separation() {
    let separation = |ears: &[Vec<f32>], low: f64| {
        let [wanted, unwanted] = [0, 1].map(|ear| third_octaves(&ears[ear..=ear], low, 6300.0));
        wanted.iter().zip(&unwanted).map(|(wanted, unwanted)| wanted - unwanted).sum::<f64>()
            / wanted.len() as f64
    };
    let panambio = |head: &str| {
        separation(&responses(&state(PanAmbio, &format!("listen=binaural head={head}")), 0, 2), 250.0)
    };
    println!("PanAmbio: {:.1} dB, and {:.1} dB on the sphere", panambio("kemar"), panambio("sphere"));
    // The loudspeakers' own feeds give 19.6 dB at the ears of the measured head.
    assert!((panambio("kemar") - 19.6).abs() < 2.0 && panambio("sphere") > 35.0);

    let cap = responses(&state(Cap, "listen=binaural highs=xtc crossover=300 azimuth_1=90"), 0, 1);
    let real = separation(&heard_from(&monitor(""), 90.0, 0.0), 250.0);
    println!("CAP: {:.1} dB, where a real source gives {real:.1} dB", separation(&cap, 250.0));
    assert!((3.0..real + 3.0).contains(&separation(&cap, 250.0)));
}

/// The delay between the ears over the bass, in seconds.
fn interaural_delay(ears: &[Vec<f32>]) -> f64 {
    sweep(200.0, 400.0, 5)
        .map(|hertz| (at(&ears[0], hertz) / at(&ears[1], hertz)).arg() / (TAU * hertz))
        .sum::<f64>()
        / 5.0
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it reads Debian's copy of the KEMAR measurements")]
fn the_built_in_head_has_the_measured_delays_and_the_radius_scales_them() {
    let raw = with_head(monitor("head_eq=off"), &measured());
    for (azimuth, elevation) in
        [(0.0, 0.0), (30.0, 0.0), (-60.0, 0.0), (90.0, 0.0), (135.0, 0.0), (90.0, 40.0)]
    {
        let [built_in, file] =
            [&monitor(""), &raw].map(|state| interaural_delay(&heard_from(state, azimuth, elevation)));
        println!("{azimuth}°, {elevation}°: {:.0} µs, measured {:.0}", 1e6 * built_in, 1e6 * file);
        assert!((built_in - file).abs() < 40e-6);
    }
    for head in ["kemar", "sphere"] {
        let delay = |radius: f64| {
            let ears = heard_from(&monitor(&format!("head={head} head_radius={radius}")), 90.0, 0.0);
            main_tap(&ears[1]) - main_tap(&ears[0])
        };
        let ratio = delay(11.0) / delay(7.0);
        assert!((ratio / (11.0 / 7.0) - 1.0).abs() < 0.1, "{head}: {ratio}");
    }
}

#[test]
fn ambience_keeps_the_loudness_on_any_layout() {
    for (layout, channel) in [("stereo", 0), ("ring-8", 2), ("7.1.4", 2), ("7.1.4", 9), ("line-32", 3)] {
        let loudness = |amount: f64| {
            let ears = responses(&monitor(&format!("{layout} ambience={amount}")), channel, 32);
            mean_level(&third_octaves(&ears[..2], 100.0, 10_000.0))
        };
        for amount in [0.25, 0.5, 1.0] {
            let change = loudness(amount) - loudness(0.0);
            println!("{layout}, channel {channel}, {amount}: {change:+.1} dB");
            assert!(change.abs() < 1.0);
        }
    }
}

#[test]
fn reflections_follow_the_head_and_the_tail_is_short_and_decorrelated() {
    let ears = |yaw: f64| responses(&monitor(&format!("ambience=1 yaw={yaw}")), 2, 8);
    let part = |ear: &[f32], from: f64, to: f64| {
        ear[LEAD + (from * RATE) as usize..LEAD + (to * RATE) as usize].to_vec()
    };
    // The loudspeaker is on the left, and so is the first wall that it meets.
    let leaning = |yaw: f64| {
        let ears = ears(yaw);
        to_db(rms(&part(&ears[0], 0.011, 0.0145)) / rms(&part(&ears[1], 0.011, 0.0145)))
    };
    assert!(leaning(0.0) > 3.0 && leaning(180.0) < -3.0, "{} and {}", leaning(0.0), leaning(180.0));

    let ears = ears(0.0);
    let [left, right] = [0, 1].map(|ear| part(&ears[ear], 0.06, 0.2));
    let correlation = |lag: usize| {
        let sum: f32 = left[48..].iter().zip(&right[lag..]).map(|(left, right)| left * right).sum();
        f64::from(sum).abs() / (rms(&left) * rms(&right) * left.len() as f64)
    };
    let coherence = (0..=96).map(correlation).fold(0.0, f64::max);
    let decay = to_db(rms(&part(&ears[0], 0.05, 0.1)) / rms(&part(&ears[0], 0.25, 0.3)));
    println!("the ears' correlation is {coherence:.2}; the tail falls {decay:.0} dB in 0.2 s");
    assert!(coherence < 0.3 && (40.0..70.0).contains(&decay));
}
