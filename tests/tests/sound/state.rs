//! The two promises: ids and ranges stay, and saved state opens. The fixtures are never made again; a new
//! format adds new ones.

use std::path::{Path, PathBuf};

use panoply_dsp::geometry::direction;
use panoply_dsp::head::{Perspective, RoomResponses};
use panoply_dsp::response::Impulses;
use panoply_engine::offline::render_full;
use panoply_engine::setup::{Response, Slot};
use panoply_engine::state::{FullState, State};
use panoply_engine::{Instance, MeasuredRoom, Product};
use panoply_tests::signal::{difference, noise, render, rms};
use panoply_tests::state;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

fn saved(product: Product) -> Vec<u8> {
    std::fs::read(fixture(&format!("format-1/{}.panoply", product.id()))).unwrap()
}

/// What the fixtures of format 1 were saved from.
fn original(product: Product) -> State {
    let settings = match product {
        Product::Cap => {
            "lrc-top sources=2 azimuth_1=140 elevation_2=30 distance_2=0.8 mode=localized highs=xtc yaw=12.5 listener_y=0.2"
        }
        Product::Polar => {
            "5.1 sources=2 azimuth_1=-75.25 method_2=ambisonic decoder_2=1.5 order_1=1.25 normalize=energy gain_2=-3"
        }
        Product::PanAmbio => {
            "filter=canceller limit_color=off span_rear=30 amount=0.8 center_gain=-3 max_boost=9"
        }
        Product::Wfs => "square-16 x_1=2.5 y_1=-1 width=40 depth=0.7 taper=0.3 reflections=on precedence=5",
        Product::Monitor => "quad trim_2=-2 delay_1=1.5 ceiling=-3 output_gain=-1",
    };
    // What later formats have added opens at the values that keep the sound.
    let mut state = state(product, &format!("{settings} head=sphere head_eq=off"));
    state.settings.rename(0, "Stimme \"1\" <ü>");
    state.settings.size = Some([900, 600]);
    state.settings.network.osc_port = 4100;
    let impulses = Impulses {
        rate: 44_100.0,
        channels: vec![
            vec![0.0, 1.0, 0.5],
            vec![0.0, 0.0, -0.5],
            vec![0.0, 0.0, -0.25],
            vec![0.0, 1.0, 0.25],
        ],
    };
    for &slot in product.slots().iter().filter(|slot| [Slot::Canceller, Slot::Fir].contains(slot)) {
        state.setup.responses.insert(
            slot,
            slot.check(Response {
                name: "filters.wav".to_owned(),
                impulses: impulses.clone(),
                directions: Vec::new(),
            })
            .unwrap(),
        );
    }
    state
}

#[test]
fn saved_states_open_whole_and_render_as_their_settings_do() {
    for product in Product::ALL {
        let expected = original(product);
        let (opened, faults) = State::new(product).read(&saved(product)).unwrap();
        assert!(
            faults.is_empty()
                && opened.values == expected.values
                && opened.settings == expected.settings
                && opened.setup.responses == expected.setup.responses,
            "{product:?}"
        );
        let [then, now] =
            [opened, expected].map(|state| render(&state, &[noise(1, 4000), noise(2, 4000)], ""));
        assert!(rms(&then[0]) > 1e-4 && difference(&then, &now) < 1e-6, "{product:?}");
    }
}

#[test]
fn every_released_parameter_keeps_its_id_range_and_default() {
    let pinned = std::fs::read_to_string(fixture("parameters.txt")).unwrap();
    let mut present = Vec::new();
    for (product, table) in Product::ALL.map(|product| (product, product.table())) {
        for (index, spec) in table.indices().map(|index| (index, table.spec(index))) {
            let id = table.source(index).map_or(spec.id.to_owned(), |_| format!("{}_n", spec.id));
            assert_eq!(
                table.find(&id.replace("_n", "_64")).or(table.find(&id)).map(|last| table.spec(last)),
                Some(spec)
            );
            present.push(format!(
                "{} {id}: {}; default {}; middle {}",
                product.id(),
                spec.range(),
                spec.format(spec.default),
                spec.format(spec.plain(0.5))
            ));
        }
    }
    pinned.lines().for_each(|line| assert!(present.iter().any(|now| now == line), "changed or gone: {line}"));
    present.retain(|now| pinned.lines().all(|line| now != line));
    present.sort();
    present.dedup();
    assert!(present.is_empty(), "add to the fixture:\n{}", present.join("\n"));
}

#[test]
fn what_is_understood_of_newer_or_damaged_state_is_kept() {
    let text = String::from_utf8(saved(Product::Polar)).unwrap();
    let open = |text: &str| {
        let instance = Instance::new(Product::Polar);
        instance.load(text.as_bytes()).unwrap();
        (
            instance.get(0),
            instance.setup().layout.name().to_owned(),
            instance.settings().size.is_some(),
            instance.take_notice().unwrap(),
        )
    };
    let newer = text
        .replace("\"format\":1", "\"format\":7,\"future\":[1]")
        .replace("\"params\":{", "\"params\":{\"warp\":3,")
        .replace("\"osc\":false", "\"osc\":[]");
    assert!(
        matches!(open(&newer), (-75.25, layout, true, notice) if layout == "5.1" && notice.contains("newer") && notice.contains("warp"))
    );
    assert!(
        matches!(open(&text[..text.len() - 60]), (-75.25, layout, false, notice) if layout == "5.1" && notice.contains("cut short"))
    );
    assert!(
        matches!(open(&text.replace("\"channel\":2", "\"channel\":1")), (-75.25, layout, true, notice) if layout == "ring-8" && notice.contains("two loudspeakers"))
    );
    let instance = Instance::with(original(Product::Polar));
    for bytes in [&b""[..], b"\0\x01\x02", b"[]", &saved(Product::Cap), "[".repeat(1 << 20).as_bytes()] {
        assert!(instance.load(bytes).is_err() && instance.state() == original(Product::Polar));
    }
}

/// Set `PANOPLY_FUZZ` to a number of rounds for a longer run.
#[test]
fn mutated_state_loads_or_is_refused_and_always_plays() {
    const WORDS: [&str; 9] = ["1e308", "-1", "null", "4000000000", "\"\"", "[]", "0", "1e-300", "499"];
    let rounds = std::env::var("PANOPLY_FUZZ").map_or(4000, |rounds| rounds.parse().unwrap()) / 40;
    let mut random = fastrand::Rng::with_seed(2);
    for product in Product::ALL {
        let seed = saved(product);
        let mut loaded = 0;
        for _ in 0..rounds {
            let mut bytes = seed.clone();
            for _ in 0..random.usize(1..5) {
                // Most of the structure is in the last part.
                let first = if random.bool() { 0 } else { bytes.len().saturating_sub(1500) };
                let at = random.usize(first..bytes.len());
                let digits = bytes[at..].iter().take_while(|byte| b"0123456789.-e".contains(byte)).count();
                match random.u8(..8) {
                    0 => bytes[at] = random.u8(..),
                    _ if digits > 0 => {
                        drop(bytes.splice(at..at + digits, WORDS[random.usize(..WORDS.len())].bytes()))
                    }
                    _ => {}
                }
            }
            if let Ok((state, _)) = State::new(product).read(&bytes) {
                assert!(
                    render(&state, &[noise(1, 300)], "").iter().flatten().all(|sample| sample.is_finite())
                );
                loaded += 1;
            }
        }
        assert!(loaded > rounds / 2);
    }
}

#[test]
fn a_measured_room_is_saved_whole() {
    let perspectives = [0.0, 30.0].map(|turn| Perspective::new(direction(45.0, 0.0), direction(turn, 0.0)));
    let impulses = Impulses { rate: 44_100.0, channels: (0..4).map(|seed| noise(seed, 30_000)).collect() };
    let responses = RoomResponses::new(perspectives.to_vec(), impulses).unwrap();
    let mut full = FullState::from(state(Product::Wfs, "listen=binaural"));
    full.headphone_files.room = Some(MeasuredRoom::new("studio.sofa".to_owned(), responses).unwrap());
    let (opened, faults) = FullState::from(State::new(Product::Wfs)).read(&full.write()).unwrap();
    let [then, now] =
        [full, opened].map(|full| render_full(&full, 48_000.0, &[noise(1, 500)], Default::default()));
    assert!(faults.is_empty() && rms(&then[0][24_000..]) > 1e-4 && difference(&then, &now) < 1e-6);
}
