//! The built CLAP bundles in clack-host. Every block is checked for use of the heap.

use panoply_engine::Product;
use panoply_engine::state::State;
use panoply_tests::host::{Change, Plugin};
use panoply_tests::signal::{RATE, difference, noise, peak, render, rms};
use panoply_tests::{eventually, heap, soak, state, vst3};

fn scene(product: Product) -> State {
    let settings = match product {
        Product::Cap => "azimuth_1=110 distance_1=1.5 yaw=12 highs=xtc",
        Product::Polar => "azimuth_1=33.3 order_1=2.2 width=40",
        Product::PanAmbio => "span_front=16",
        Product::Wfs => "x_1=3.3 y_1=-0.7 line-8",
        Product::Monitor => "listen=binaural yaw=30",
    };
    state(product, settings)
}

fn inputs() -> Vec<Vec<f32>> {
    (0..8).map(|seed| noise(seed, 12_000)).collect()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "the heap is watched through glibc")]
fn the_heap_watch_sees_into_a_bundle() {
    let mut plugin = Plugin::load(Product::Wfs);
    let before = heap::calls(|| plugin.save()).1;
    assert!(before > 500, "saving made only {before} calls");
}

#[test]
fn a_host_and_the_command_agree_and_state_restores() {
    for product in Product::ALL {
        let state = scene(product);
        let mut first = Plugin::load(product);
        let expected = render(&state, &inputs(), "");
        // One gets its values as events with the first block, and the other as that one's saved state.
        assert!(first.restore(&State { values: State::new(product).values, ..state.clone() }.write()));
        let changes: Vec<Change> =
            product.table().indices().map(|index| (0, index, state.values.at(index))).collect();
        let mut audio = first.activate(RATE, true);
        assert!(
            difference(&audio.bounce(&inputs(), expected.len(), &changes, || 512), &expected) < 1e-5,
            "{product:?}"
        );
        audio.reset();
        assert!(
            difference(&audio.bounce(&inputs(), expected.len(), &[], || 512), &expected) < 1e-5,
            "{product:?} after a reset"
        );
        first.deactivate(audio);
        let mut second = Plugin::load(product);
        assert!(second.restore(&first.save()) && second.select([8, 8]));
        let mut audio = second.activate(RATE, false);
        let mut played = audio.bounce(&inputs(), 8, &[], || 512);
        played.truncate(expected.len());
        assert!(rms(&expected[0]) > 1e-3 && difference(&played, &expected) < 1e-5, "{product:?} restored");
        second.deactivate(audio);
    }
}

#[test]
fn output_does_not_depend_on_the_block_size() {
    for (product, rate) in Product::ALL
        .into_iter()
        .flat_map(|product| [44_100.0, 48_000.0, 96_000.0, 192_000.0].map(|rate| (product, rate)))
    {
        let mut random = fastrand::Rng::with_seed(4);
        let moves = (0..60)
            .map(|n| (n * 173, soak::random_change(product, &mut random)))
            .map(|(frame, (index, value))| (frame, index, value));
        let changes: Vec<Change> = moves.filter(|change| product.table().id(change.1) != "bypass").collect();
        let renders = [1, 64, 735, 4096, 0].map(|size| {
            let mut plugin = Plugin::with(&scene(product));
            assert!(plugin.select([8, 8]));
            let mut audio = plugin.activate(rate, true);
            let played =
                audio.bounce(&inputs(), 8, &changes, || if size > 0 { size } else { random.usize(1..2000) });
            plugin.deactivate(audio);
            played
        });
        assert!(
            renders[0].iter().any(|output| peak(output) > 1e-4)
                && renders.iter().all(|render| *render == renders[0]),
            "{product:?} at {rate}"
        );
    }
}

#[test]
fn each_port_configuration_can_be_chosen_changed_and_chosen_again() {
    for product in Product::ALL {
        let mut plugin = Plugin::load(product);
        let menu: Vec<[usize; 2]> = plugin.configurations().iter().map(|config| config.1).collect();
        assert!(plugin.ports() == [64, 64] && (8..=16).contains(&menu.len()));
        for ports in menu.iter().flat_map(|&ports| [ports, [3, 3], ports]) {
            assert!(plugin.select(ports) && plugin.ports() == ports);
            let mut audio = plugin.activate(RATE, false);
            assert!(!plugin.select([2, 2]));
            let played = audio.bounce(&vec![noise(1, 2000); ports[0]], ports[1], &[], || 4096);
            assert!(played.iter().map(|output| peak(output)).sum::<f64>() > 0.01, "{product:?} on {ports:?}");
            plugin.deactivate(audio);
        }
    }
}

#[test]
fn a_host_that_passes_other_channels_than_it_agreed_to_gets_sound() {
    for (product, agreed) in
        Product::ALL.into_iter().flat_map(|product| [(product, None), (product, Some([8, 8]))])
    {
        let mut plugin = Plugin::load(product);
        assert!(agreed.is_none_or(|ports| plugin.select(ports)));
        let mut audio = plugin.activate(RATE, true);
        for [ins, outs] in [[2, 3], [1, 1], [64, 2], [3, 64], [100, 100], [2, 2]] {
            let played = audio.bounce(&vec![noise(1, 24_000); ins], outs, &[], || 500);
            assert!(
                played.iter().map(|output| peak(&output[20_000..])).sum::<f64>() > 0.01,
                "{product:?} on {ins} and {outs}"
            );
        }
        let mut outputs = vec![vec![f32::NAN; 64]; 4];
        audio.process(&mut [], &mut outputs, &[]);
        audio.process(&mut [noise(1, 64)], &mut [], &[]);
        assert!(outputs.iter().all(|output| peak(output) < 10.0));
        plugin.deactivate(audio);
    }
}

#[test]
fn a_new_latency_is_reported_through_a_restart() {
    let mut plugin = Plugin::load(Product::PanAmbio);
    let mut audio = plugin.activate(RATE, false);
    let short = audio.latency;
    audio.bounce(
        &[noise(1, 500)],
        6,
        &[(100, Product::PanAmbio.table().find("length").unwrap(), 1.0)],
        || 256,
    );
    eventually("it asks for a restart", || {
        audio.bounce(&[noise(1, 500)], 6, &[], || 256);
        plugin.wants_restart()
    });
    plugin.deactivate(audio);
    let mut audio = plugin.activate(RATE, false);
    // The LFE goes straight through, so it shows the latency to the sample.
    let played = audio.bounce(&panoply_tests::signal::impulse(3, 6, 10), 6, &[], || 256);
    assert!(audio.latency > 3 * short && (played[3][10] - 1.0).abs() < 1e-4);
    plugin.deactivate(audio);
}

/// The fixtures were saved on Linux, and this runs on every system.
#[test]
fn each_bundle_opens_and_plays_the_state_that_the_first_release_saved() {
    for product in Product::ALL {
        let path = format!("{}/fixtures/format-1/{}.panoply", env!("CARGO_MANIFEST_DIR"), product.id());
        let saved = std::fs::read(path).unwrap();
        let (expected, faults) = State::new(product).read(&saved).unwrap();
        let mut clap = Plugin::load(product);
        let vst3 = vst3::Plugin::load(product, vst3::RunLoop::Nowhere);
        assert!(faults.is_empty() && clap.restore(&saved) && vst3.restore(&saved));
        for opened in [clap.state(), vst3.state()] {
            assert_eq!((opened.values, opened.setup), (expected.values.clone(), expected.setup.clone()));
        }
        let [inputs, outputs] = clap.ports();
        let played = clap.activate(RATE, true).bounce(&vec![noise(1, 2000); inputs], outputs, &[], || 512);
        assert!(peak(&played.concat()) > 1e-3, "{product:?}");
    }
}

/// Windows has 1,088 indices of thread-local storage for a process, and Linux 1,024 keys.
#[test]
fn a_host_may_load_and_unload_a_bundle_more_often_than_it_has_thread_local_keys() {
    let default = Plugin::load(Product::Polar).value("order_1");
    for _ in 0..1100 {
        assert_eq!(Plugin::load(Product::Polar).value("order_1"), default);
    }
}
