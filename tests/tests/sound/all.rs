//! What holds for every product.

use std::sync::mpsc::channel;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::layout::{Layout, Speaker};
use panoply_engine::offline::Planar;
use panoply_engine::params::common::BYPASS;
use panoply_engine::state::State;
use panoply_engine::{Config, Instance, Processor, Product};
use panoply_tests::signal::{RATE, click, difference, noise, peak, render, rms, tone};
use panoply_tests::{eventually, heap, soak, state};

use crate::{NO_CLICK, leap};

#[test]
fn no_parameter_clicks_when_it_leaps() {
    let scenes = [
        (Product::Cap, "azimuth_1=70 yaw=10 width=30 distance_1=1"),
        (Product::Cap, "azimuth_1=70 highs=xtc crossover=300"),
        (Product::Polar, "azimuth_1=20 width=30 5.1"),
        (Product::Polar, "azimuth_1=20 elevation_1=20 7.1.4 point_sources=on"),
        (Product::PanAmbio, ""),
        (Product::Wfs, "y_1=1 width=20 directivity_1=0.3 line-16"),
        (Product::Wfs, "5.1 x_1=3"),
        (Product::Monitor, "5.1 bass=on"),
        (Product::Monitor, "5.1 listen=binaural"),
        (Product::Polar, "azimuth_1=20 listen=binaural ambience=0.3"),
        (Product::Wfs, "y_1=1 line-16 listen=binaural"),
        (Product::Polar, "5.1 motion=wander air=100 lfe_1=0 distance_1=3"),
        (Product::Cap, "motion=spin air=100"),
        (Product::Wfs, "line-16 motion=swing air=100"),
    ];
    let mut clicks = Vec::new();
    for (product, settings) in scenes {
        let state = state(product, settings);
        let table = product.table();
        // The noise is meant to be broadband.
        let indices = table.indices().filter(|&index| table.source(index).unwrap_or(0) == 0);
        for index in indices.filter(|&index| table.id(index) != "noise") {
            let level = click(&render(&state, &vec![tone(200.0, 1.3); 6], &leaps(&state, index)));
            clicks.extend(
                (level > NO_CLICK)
                    .then(|| format!("{product:?} ({settings}) {} {level:.0} dB", table.id(index))),
            );
        }
    }
    assert!(clicks.is_empty(), "{clicks:#?}");
}

/// Automation that leaps a good way, to the top of a parameter's range, to its bottom, and back to its start.
fn leaps(state: &State, index: usize) -> String {
    let table = state.product.table();
    let spec = table.spec(index);
    let start = state.values.at(index);
    let far = spec.plain((spec.normalise(start) + 0.37) % 1.0);
    let values = [start, far, spec.max, spec.min, start].map(|value| spec.format(value));
    let id = table.id(index);
    let leap = |(number, pair): (usize, &[String])| {
        let time = 0.1513 + 0.25 * number as f64;
        format!("{time},{id},{} {time},{id},{} ", pair[0], pair[1])
    };
    values.windows(2).enumerate().map(leap).collect()
}

#[test]
fn bypass_is_the_input_in_step_with_the_effect() {
    for product in Product::ALL {
        let inputs = [noise(1, 9000), noise(2, 9000)];
        let outputs = render(&state(product, "bypass=on"), &inputs, "");
        assert!(
            inputs.iter().zip(&outputs).all(|(input, output)| output[..9000] == input[..]),
            "{product:?}"
        );
        assert!(outputs[2..].iter().all(|output| peak(output) == 0.0));
    }
}

#[test]
fn automation_starts_on_its_sample() {
    let cases = [
        (Product::Polar, "azimuth_1", 90),
        (Product::Polar, "gain_1", -20),
        (Product::Wfs, "y_1", 0),
        (Product::Cap, "output_gain", -20),
        (Product::PanAmbio, "bypass", 1),
    ];
    for ((product, id, to), frame) in
        cases.into_iter().flat_map(|case| [4800, 4817, 4863].map(|frame| (case, frame)))
    {
        let state = state(product, &format!("{id}={}", if id == "y_1" { 0.2 } else { 0.0 }));
        let input = [tone(200.0, 0.3)];
        let from = state.values.at(product.table().find(id).unwrap());
        let still = render(&state, &input, "");
        let moved = render(&state, &input, &leap(id, f64::from(frame) / RATE, from, to));
        let first = (0..still[0].len())
            .find(|&n| still.iter().zip(&moved).any(|(a, b)| (a[n] - b[n]).abs() > 1e-7))
            .unwrap() as i32;
        // A change starts softly, so it takes some samples to show. The WFS prefilter follows by the block.
        assert!(
            (if id == "y_1" { -64 } else { 0 }..24).contains(&(first - frame)),
            "{id} on {frame} showed on {first}"
        );
    }
}

#[test]
fn bad_samples_do_not_outlast_themselves_and_tails_end_in_zeros() {
    for (product, settings) in [
        (Product::Cap, "distance_1=0.5 azimuth_1=60 highs=xtc"),
        (Product::Polar, ""),
        (Product::PanAmbio, ""),
        (Product::Wfs, "5.1"),
        (Product::Monitor, "5.1 bass=on listen=binaural"),
    ] {
        let mut bad = noise(1, 5000);
        let mut holed = noise(1, 5000);
        for (n, sample) in
            [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, 1e-40].into_iter().enumerate()
        {
            bad[700 * n] = sample;
            holed[700 * n] = 0.0;
        }
        [&mut bad, &mut holed].into_iter().for_each(|input| input.resize(96_000, 0.0));
        let outputs = render(&state(product, settings), &[bad], "");
        assert_eq!(difference(&outputs, &render(&state(product, settings), &[holed], "")), 0.0);
        assert!(outputs.iter().flatten().all(|sample| !sample.is_subnormal()), "{product:?}");
        assert!(outputs.iter().all(|output| peak(&output[80_000..]) == 0.0), "{product:?}");
    }
}

#[test]
fn the_reported_tail_holds_all_of_the_sound() {
    for (product, settings) in [
        (Product::Cap, "distance_1=0.2 azimuth_1=90"),
        (Product::PanAmbio, "distance_rear=10"),
        (Product::Wfs, "x_1=50 y_1=50 precedence=50"),
        (Product::Monitor, "delay_1=100 listen=binaural"),
    ] {
        let outputs = render(&state(product, settings), &vec![noise(1, 5000); 6], "");
        assert!(
            peak(&outputs[0]) > 1e-5
                && outputs.iter().all(|output| peak(&output[output.len() - 16..]) < 1e-5),
            "{product:?}"
        );
    }
}

#[test]
fn no_layout_and_no_setting_gives_unbounded_output() {
    let mut random = fastrand::Rng::with_seed(5);
    for (round, product) in (0..60).flat_map(|round| Product::ALL.map(|product| (round, product))) {
        let mut state = soak::random_state(product, &mut random);
        // One loudspeaker, coincident ones, one on the listener, or anything.
        let mut place = |n: usize| match round % 4 {
            0 => Vec3::new(1.0, f64::from(n > 2), 0.0),
            1 if n == 0 => Vec3::zeros(),
            _ => Vec3::new(random.f64(), random.f64(), random.f64()).add_scalar(-0.5) * 6.0,
        };
        state.setup.layout =
            Layout::new("odd", (0..1 + round % 7).map(|n| Speaker::at(n, place(n))).collect()).unwrap();
        let mut rows = String::new();
        for (index, value) in (0..12).map(|_| soak::random_change(product, &mut random)) {
            let spec = product.table().spec(index);
            let id = product.table().id(index);
            rows +=
                &format!("0,{id},{} 0.05,{id},{} ", spec.format(state.values.at(index)), spec.format(value));
        }
        // Four inputs of 0.25, two gains of 12 dB and a boost of 30 dB.
        let loudest = render(&state, &vec![noise(round as u64, 4000); 4], &rows)
            .iter()
            .map(|output| peak(output))
            .fold(0.0, f64::max);
        assert!(loudest < 500.0, "{product:?}, round {round}: {loudest}");
    }
}

#[test]
fn every_source_has_its_own_input_gain_mute_and_solo() {
    for product in [Product::Cap, Product::Polar, Product::Wfs] {
        let inputs = (0..64).map(|n| noise(n, 3000)).collect::<Vec<_>>();
        let place = if product == Product::Wfs { "y" } else { "azimuth" };
        let alone = render(&state(product, &format!("{place}_1=3 gain_1=-6")), &inputs[63..], "");
        let soloed = render(
            &state(product, &format!("sources=64 {place}_64=3 gain_64=-6 solo_64=on solo_2=on mute_2=on")),
            &inputs,
            "",
        );
        assert!(rms(&alone[0]) > 1e-5 && difference(&alone, &soloed) < 1e-6, "{product:?}");
    }
}

#[test]
fn presets_apply_and_differ() {
    for product in Product::ALL {
        let mut results = Vec::new();
        for preset in product.presets() {
            let mut values = state(product, "").values;
            preset.apply(&mut values).unwrap();
            assert!(!results.contains(&values), "{}", preset.name);
            results.push(values);
        }
        assert!(results.len() >= 4 && product.table().index(&BYPASS, 0).is_some());
    }
}

fn play(processor: &mut Processor, input: &[f32], outputs: usize) -> Vec<Vec<f32>> {
    let inputs = [input.to_vec()];
    let mut outputs = vec![vec![0.0; input.len()]; outputs];
    assert_eq!(
        heap::calls(
            || processor.process(&mut Planar { inputs: &inputs, outputs: &mut outputs }, 0..input.len())
        )
        .1,
        0
    );
    outputs
}

#[test]
fn audio_plays_on_while_other_threads_hold_every_lock() {
    for product in Product::ALL {
        let instance = Instance::new(product);
        let mut processor = Processor::new(instance.clone(), Config { rate: RATE, inputs: 8, outputs: 32 });
        let (done, finished) = channel();
        instance.edit_settings(|_| {
            instance.edit_setup(|_| {
                // The rebuild that this asks for is stuck behind the locks.
                processor.set_width(8, 33);
                std::thread::spawn(move || {
                    done.send((play(&mut processor, &noise(1, 48_000), 33), processor)).unwrap()
                });
                let (outputs, processor) = finished
                    .recv_timeout(std::time::Duration::from_secs(60))
                    .expect("the audio thread waited");
                assert!(outputs.iter().any(|output| rms(&output[24_000..]) > 1e-3));
                std::thread::spawn(move || drop(processor));
            })
        });
    }
}

#[test]
fn a_new_layout_takes_over_while_playing_with_no_click_and_no_gap() {
    for (product, layout) in [
        (Product::Cap, "quad"),
        (Product::Polar, "ring-12"),
        (Product::Wfs, "square-32"),
        (Product::Monitor, "5.1"),
    ] {
        let instance = Instance::new(product);
        let mut processor = Processor::new(instance.clone(), Config { rate: RATE, inputs: 8, outputs: 32 });
        let input = tone(200.0, 1.5);
        let before = instance.revision();
        let mut outputs = play(&mut processor, &input[..12_000], 32);
        instance.edit_setup(|setup| setup.layout = Layout::built_in(layout));
        for part in [&input[12_000..12_100], &input[12_100..]] {
            outputs
                .iter_mut()
                .zip(play(&mut processor, part, 32))
                .for_each(|(output, more)| output.extend(more));
            eventually("the renderer is built", || instance.revision() > before + 1);
        }
        assert!(click(&outputs) < NO_CLICK, "{product:?}: {}", click(&outputs));
        let level = |start: usize| outputs.iter().map(|output| rms(&output[start..start + 240])).sum::<f64>();
        assert!(
            (9600..60_000).step_by(240).all(|start| level(start) > 0.2 * level(9600).min(level(60_000))),
            "{product:?}"
        );
        assert!(level(9600) != level(60_000) || product == Product::Monitor);
    }
}
