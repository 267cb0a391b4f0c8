//! A new instance plays on its track's own loudspeakers, and a saved one keeps its layout.

use panoply_dsp::geometry::{azimuth, direction, elevation, wrap};
use panoply_dsp::layout::Layout;
use panoply_engine::Product;
use panoply_tests::signal::{RATE, difference, noise, peak, render, rms};
use panoply_tests::vst3::{Plugin, RunLoop, lowest_bits};
use panoply_tests::{host, state};
use vst3::Steinberg::Vst::SpeakerArr::*;

const PANNERS: [Product; 3] = [Product::Cap, Product::Polar, Product::Wfs];

/// A named track. Its channels are written as azimuths from ITU-R BS.2051, with `^` for one above, `_` for
/// one below, and `lfe`.
struct Track {
    name: &'static str,
    mask: u64,
    channels: &'static str,
}

const fn track(name: &'static str, mask: u64, channels: &'static str) -> Track {
    Track { name, mask, channels }
}

const TRACKS: [Track; 18] = [
    track("lrc", k30Cine, "30 -30 0"),
    track("quad", k40Music, "45 -45 135 -135"),
    track("5.0", k50, "30 -30 0 110 -110"),
    track("5.1", k51, "30 -30 0 lfe 110 -110"),
    track("5.0.2", k50_2, "30 -30 0 110 -110 ^30 ^-30"),
    track("5.1.2", k51_2, "30 -30 0 lfe 110 -110 ^30 ^-30"),
    track("5.0.4", k50_4, "30 -30 0 110 -110 ^30 ^-30 ^110 ^-110"),
    track("5.1.4", k51_4, "30 -30 0 lfe 110 -110 ^30 ^-30 ^110 ^-110"),
    track("7.0", k70Music, "30 -30 0 135 -135 90 -90"),
    track("7.1", k71Music, "30 -30 0 lfe 135 -135 90 -90"),
    track("7.0.2", k70_2, "30 -30 0 135 -135 90 -90 ^90 ^-90"),
    track("7.1.2", k71_2, "30 -30 0 lfe 135 -135 90 -90 ^90 ^-90"),
    track("7.0.4", k70_4, "30 -30 0 135 -135 90 -90 ^45 ^-45 ^135 ^-135"),
    track("7.1.4", k71_4, "30 -30 0 lfe 135 -135 90 -90 ^45 ^-45 ^135 ^-135"),
    track("9.1.6", k91_6_W, "30 -30 0 lfe 135 -135 90 -90 ^45 ^-45 ^135 ^-135 ^90 ^-90 60 -60"),
    track(
        "22.2",
        k222,
        "60 -60 0 lfe 135 -135 30 -30 180 90 -90 ^0 ^45 ^0 ^-45 ^135 ^180 ^-135 lfe ^90 ^-90 _45 _0 _-45",
    ),
    // Other spellings of layouts that are above.
    track("5.1.2", k51_2_TS, "30 -30 0 lfe 110 -110 ^90 ^-90"),
    track("9.1.6", k91_6, "30 -30 0 lfe 135 -135 15 -15 90 -90 ^45 ^-45 ^135 ^-135 ^90 ^-90"),
];

impl Track {
    fn width(&self) -> usize {
        self.mask.count_ones() as usize
    }

    /// Each channel at ear height, with its azimuth.
    fn ring(&self) -> impl Iterator<Item = (usize, f64)> {
        self.channels.split(' ').enumerate().filter_map(|(channel, word)| Some((channel, word.parse().ok()?)))
    }

    fn lfes(&self) -> impl Iterator<Item = usize> {
        self.channels.split(' ').enumerate().filter(|&(_, word)| word == "lfe").map(|(channel, _)| channel)
    }

    /// JUCE spells any eight channels as 7.1, and scripts rely on `ring-8` there.
    fn is_ambiguous_for(&self, product: Product) -> bool {
        self.mask == k71Music && matches!(product, Product::Polar | Product::Monitor)
    }
}

fn describe(layout: &Layout) -> String {
    let words = layout.speakers().iter().map(|speaker| {
        let degrees = azimuth(&speaker.position).round() + 0.0;
        match elevation(&speaker.position).round() {
            _ if speaker.subwoofer => "lfe".to_owned(),
            0.0 => format!("{degrees}"),
            0.0.. => format!("^{degrees}"),
            _ => format!("_{degrees}"),
        }
    });
    words.collect::<Vec<_>>().join(" ")
}

fn layout_of(plugin: &Plugin) -> String {
    plugin.state().setup.layout.name().to_owned()
}

fn new_on(product: Product, mask: u64) -> Plugin {
    let plugin = Plugin::load(product, RunLoop::InContext);
    plugin.arrange(mask);
    plugin
}

fn play(plugin: &Plugin, inputs: &[Vec<f32>], outputs: usize) -> Vec<Vec<f32>> {
    let mut audio = plugin.activate(RATE, true);
    let played = audio.play(inputs, outputs);
    plugin.deactivate(audio);
    played
}

fn loudest(played: &[Vec<f32>]) -> usize {
    (0..played.len()).max_by(|&a, &b| rms(&played[a]).total_cmp(&rms(&played[b]))).unwrap()
}

/// Noise on one channel of a bus.
fn noise_on(channel: usize, width: usize) -> Vec<Vec<f32>> {
    (0..width).map(|each| if each == channel { noise(1, 3000) } else { vec![0.0; 3000] }).collect()
}

#[test]
fn each_named_track_gives_its_layout_and_the_first_spelling_is_built_in() {
    for track in &TRACKS {
        let layout = new_on(Product::Cap, track.mask).state().setup.layout;
        assert_eq!((layout.name(), describe(&layout).as_str()), (track.name, track.channels));
        let first = TRACKS.iter().find(|other| other.name == track.name).unwrap();
        assert_eq!(describe(&Layout::built_in(track.name)), first.channels);
    }
}

#[test]
fn a_source_plays_from_the_loudspeaker_it_is_put_on_and_never_from_an_lfe() {
    for (track, product) in TRACKS.iter().flat_map(|track| PANNERS.map(|product| (track, product))) {
        if track.is_ambiguous_for(product) {
            continue;
        }
        let plugin = new_on(product, track.mask);
        for (channel, degrees) in track.ring() {
            if product == Product::Wfs {
                let place = direction(degrees, 0.0) * 3.0;
                plugin.set("x_1", place.x);
                plugin.set("y_1", place.y);
            } else {
                plugin.set("azimuth_1", degrees);
            }
            let played = play(&plugin, &vec![noise(1, 3000); track.width()], track.width());
            let case = format!("{product:?} on {} at {degrees}°", track.name);
            assert!(track.lfes().all(|lfe| peak(&played[lfe]) == 0.0), "{case}");
            // A broad pattern on an uneven ring may be loudest in a neighbour that stands alone.
            let heard = track.ring().find(|&(each, _)| each == loudest(&played)).expect(&case).1;
            let is_near = wrap(heard - degrees).abs() <= 45.0;
            assert!(
                is_near && rms(&played[channel]) > 0.5 * rms(&played[loudest(&played)]),
                "{case}: {heard}°"
            );
        }
    }
}

#[test]
fn monitor_hears_each_input_from_its_named_place() {
    for track in TRACKS.iter().filter(|track| !track.is_ambiguous_for(Product::Monitor)).take(15) {
        let plugin = Plugin::load(Product::Monitor, RunLoop::InContext);
        plugin.arrange_apart(track.mask, kStereo);
        plugin.set("listen", 1.0);
        let inputs: Vec<Vec<f32>> = (0..track.width() as u64).map(|seed| noise(seed, 3000)).collect();
        let expected =
            render(&state(Product::Monitor, &format!("{} listen=binaural", track.name)), &inputs, "");
        let expected: Vec<Vec<f32>> = expected.iter().map(|channel| channel[..3000].to_vec()).collect();
        assert!(difference(&play(&plugin, &inputs, 2), &expected) < 1e-6, "{}", track.name);
    }
}

#[test]
fn panambio_plays_every_channel_from_the_pair_on_its_side() {
    for track in &TRACKS {
        let plugin = new_on(Product::PanAmbio, track.mask);
        plugin.set("compare", 1.0);
        let rear_left = track.ring().find(|&(_, degrees)| degrees > 100.0).map(|(channel, _)| channel);
        for (channel, word) in track.channels.split(' ').enumerate() {
            let played = play(&plugin, &noise_on(channel, track.width()), track.width());
            let wanted = match word.trim_start_matches(['^', '_']).parse::<f64>() {
                Err(_) => track.lfes().next().unwrap(),
                Ok(75.0..) => rear_left.unwrap(),
                Ok(..=-75.0) => rear_left.unwrap() + 1,
                Ok(0.0..) => 0,
                Ok(_) => 1,
            };
            let level = rms(&played[wanted]);
            assert!(level > 0.03 && level > 0.99 * rms(&played[loudest(&played)]), "{} {word}", track.name);
            assert!(
                word == "lfe" || track.lfes().all(|lfe| peak(&played[lfe]) == 0.0),
                "{} {word}",
                track.name
            );
        }
    }
}

#[test]
fn a_mask_that_may_be_only_a_count_leaves_the_released_layout_playing() {
    let counts = [2, 4, 5, 7, 8, 12, 16, 24, 36].map(lowest_bits);
    for mask in counts.into_iter().chain([k71Music, kAmbi1stOrderACN, kAmbi3rdOrderACN]) {
        for product in [Product::Polar, Product::Monitor] {
            assert_eq!(layout_of(&new_on(product, mask)), "ring-8", "{mask:x}");
        }
    }
    let plugin = new_on(Product::Polar, k71Music);
    plugin.set("azimuth_1", 135.0);
    assert_eq!(loudest(&play(&plugin, &vec![noise(1, 3000); 8], 8)), 3);
}

#[test]
fn a_new_instance_follows_the_track_through_a_host_that_tries_many_masks() {
    let plugin = Plugin::load(Product::Polar, RunLoop::InContext);
    for (mask, layout) in [(k51, "5.1"), (k222, "22.2"), (kStereo, "ring-8"), (k71_4, "7.1.4")] {
        plugin.arrange(mask);
        assert_eq!(layout_of(&plugin), layout);
    }
}

#[test]
fn a_saved_project_keeps_its_layout_whether_the_state_or_the_mask_comes_first() {
    let fixture =
        |name: &str| std::fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let saved_states = [
        (fixture("format-1/polar.panoply"), "5.1"),
        (state(Product::Polar, "").write(), "ring-8"),
        (new_on(Product::Polar, lowest_bits(8)).save(), "ring-8"),
        (new_on(Product::Polar, k40Music).save(), "quad"),
    ];
    for (saved, layout) in saved_states {
        for is_state_first in [true, false] {
            let plugin = Plugin::load(Product::Polar, RunLoop::InContext);
            assert!(!is_state_first || plugin.restore(&saved));
            // The host tries the saved track's own mask on the way.
            plugin.arrange(k40Music);
            plugin.arrange(k71_4);
            assert!(is_state_first || plugin.restore(&saved));
            play(&plugin, &[noise(1, 100)], 12);
            plugin.arrange(k51_4);
            assert_eq!(layout_of(&plugin), layout);
        }
    }
}

#[test]
fn a_project_reopened_on_its_own_track_goes_on_following_it() {
    let plugin = Plugin::load(Product::Polar, RunLoop::InContext);
    assert!(plugin.restore(&new_on(Product::Polar, k51).save()));
    plugin.arrange(k51);
    play(&plugin, &[noise(1, 100)], 6);
    plugin.arrange(k71_4);
    assert_eq!(layout_of(&plugin), "7.1.4");
}

#[test]
fn the_saved_answer_tells_how_many_of_64_outputs_a_silent_host_uses() {
    let behind = |saved: &[u8]| {
        let plugin = Plugin::load(Product::Polar, RunLoop::Nowhere);
        assert!(plugin.restore(saved));
        plugin.set("azimuth_1", 180.0);
        play(&plugin, &noise_on(0, 64), 64)
    };
    let unanswered = String::from_utf8(Plugin::load(Product::Polar, RunLoop::Nowhere).save()).unwrap();
    assert!(rms(&behind(unanswered.as_bytes())[0]) < 1e-6);
    let played = behind(unanswered.replace("\"channels\":null", "\"channels\":2").as_bytes());
    assert!(played[..2].iter().all(|channel| rms(channel) > 0.02));
    assert!(played[2..].iter().all(|channel| peak(channel) == 0.0));
}

#[test]
fn clap_surround_maps_are_followed_in_the_hosts_order() {
    // CLAP's numbers: film order, a 5.1 with side surrounds, 7.1, and 7.1.4 with its sides before its rears.
    let maps: [(&[u8], &str); 4] = [
        (&[0, 2, 1, 4, 5, 3], "30 0 -30 110 -110 lfe"),
        (&[0, 1, 2, 3, 9, 10], "30 -30 0 lfe 110 -110"),
        (&[0, 1, 2, 3, 4, 5, 9, 10], "30 -30 0 lfe 135 -135 90 -90"),
        (&[0, 1, 2, 3, 9, 10, 4, 5, 12, 14, 15, 17], "30 -30 0 lfe 90 -90 135 -135 ^45 ^-45 ^135 ^-135"),
    ];
    for (map, channels) in maps {
        for product in [Product::Cap, Product::Polar, Product::Monitor] {
            let mut plugin = host::Plugin::load(product);
            plugin.select_surround(map);
            assert_eq!(describe(&plugin.state().setup.layout), channels);
        }
    }
    let mut panambio = host::Plugin::load(Product::PanAmbio);
    panambio.select_surround(maps[0].0);
    let mut audio = panambio.activate(RATE, true);
    let played = audio.bounce(&noise_on(5, 6), 6, &[], || 512);
    assert!(rms(&played[5]) > 0.05 && played[..5].iter().all(|channel| peak(channel) == 0.0));
    panambio.deactivate(audio);
}

#[test]
fn the_clap_menu_has_surround_ports_and_keeps_its_plain_ones_untyped() {
    let mut plugin = host::Plugin::load(Product::Polar);
    let (id, ports) = *plugin.configurations().last().unwrap();
    assert!(plugin.select_id(id) && ports == [12, 12]);
    assert_eq!(plugin.channel_map(), [0, 1, 2, 3, 4, 5, 9, 10, 12, 14, 15, 17]);
    assert_eq!(plugin.state().setup.layout.name(), "7.1.4");
    assert!(plugin.select([6, 6]) && plugin.channel_map().is_empty());
    assert_eq!(plugin.state().setup.layout.name(), "ring-8");
}
