//! What the editors say of the sound.

use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use panoply_dsp::layout::Layout;
use panoply_engine::Product;
use panoply_engine::params::Kind;
use panoply_tests::signal::{noise, tone};

use crate::rig::Rig;

#[test]
fn options_are_words_in_the_editor_and_ids_everywhere_else() {
    for table in Product::ALL.map(Product::table) {
        for spec in table.indices().map(|index| table.spec(index)) {
            let Kind::Choice(ids) = spec.kind else { continue };
            for (index, id) in ids.iter().enumerate() {
                assert!(spec.describe(index as f64) != *id && spec.format(index as f64) == *id, "{id}");
            }
        }
    }
    let mut rig = Rig::new(Product::Polar, "method_1=ambisonic");
    let shown = |rig: &Rig, label| rig.harness.get_by_label(label).accesskit_node().value().unwrap();
    assert_eq!([shown(&rig, "Decoder 1 value"), shown(&rig, "LFE send 1 value")], ["Maximum rE", "off"]);
    rig.enter("Decoder 1 value", "in-phase", Key::Enter);
    assert_eq!(rig.value("decoder_1"), 2.0);
}

#[test]
fn dragging_round_the_ring_keeps_polars_distance_and_dragging_inward_or_outward_changes_it() {
    let mut rig = Rig::new(Product::Polar, "");
    rig.drag("Source 1", vec2(-60.0, 25.0), Modifiers::NONE);
    assert!(rig.value("azimuth_1") > 10.0 && rig.value("distance_1") == 2.0);
    rig.drag("Source 1", vec2(30.0, 90.0), Modifiers::NONE);
    assert!((0.5..1.8).contains(&rig.value("distance_1")));
    rig.drag("Source 1", vec2(0.0, -190.0), Modifiers::NONE);
    assert!(rig.value("distance_1") > 2.5);
}

#[test]
fn halves_that_cancel_are_named_until_the_width_parts_them() {
    let left = noise(1, 48_000);
    let reversed = left.iter().map(|sample| -0.8 * sample).collect();
    let mut rig = Rig::new(Product::Polar, "stereo");
    rig.play(&[left.clone(), noise(2, 48_000)], 2);
    assert!(!rig.says("cancel"));
    let mut rig = Rig::new(Product::Polar, "stereo");
    rig.play(&[left, reversed], 2);
    // The mean of 1 and −0.8 has a hundredth of the power of 1, and the halves 0.82 of it.
    assert!(rig.says("their sum loses 19 dB"));
    rig.enter("Width value", "60", Key::Enter);
    assert!(!rig.says("cancel"));
}

#[test]
fn the_loudness_that_comes_of_normalising_is_beside_its_control() {
    // A cardioid on N loudspeakers has gains of (1 + cos)/N, whose squares sum to 1.5/N.
    for (settings, loudness) in
        [("ring-8", "-7.3 dB"), ("ring-64", "-16.3 dB"), ("ring-64 normalize=energy", "+0.0 dB")]
    {
        let mut rig = Rig::new(Product::Polar, &format!("{settings} order_1=1"));
        rig.click("ALL SOURCES");
        assert!(rig.says(&format!("Loudness in a room: {loudness}")), "{settings}");
    }
}

#[test]
fn a_pattern_that_depends_on_frequency_says_at_which_it_holds() {
    assert!(Rig::new(Product::Wfs, "").says("Polar pattern, 500 Hz, 1/3 octave"));
    assert!(Rig::new(Product::PanAmbio, "").says("Polar pattern, at 600 Hz"));
}

#[test]
fn motion_is_chosen_by_a_click_and_its_path_is_drawn() {
    let mut rig = Rig::new(Product::Polar, "");
    let longest_line = |rig: &Rig| {
        let lines = rig.harness.output().shapes.iter().filter_map(|clipped| match &clipped.shape {
            egui::Shape::Path(path) if path.points[0].x < 400.0 => {
                Some(egui::Rect::from_points(&path.points).height())
            }
            _ => None,
        });
        lines.fold(0.0, f32::max)
    };
    assert!(longest_line(&rig) < 50.0 && !rig.says("Motion rate"));
    rig.click("Spin");
    assert!(rig.value("motion") == 1.0 && rig.says("Motion rate") && longest_line(&rig) > 300.0);
    let _playing = rig.play(&[vec![0.0; 48_000]], 8);
    assert!((rig.instance.meters.motion_cycles().unwrap() - 0.25).abs() < 1e-6);
}

#[test]
fn the_meter_bridge_holds_each_channels_peak_and_clip_until_it_is_clicked() {
    let mut rig = Rig::new(Product::Monitor, "lrc");
    let scaled = |gain: f32| tone(1000.0, 0.2).iter().map(|sample| gain * sample).collect();
    rig.play(&[scaled(1.0), scaled(8.0), scaled(0.0)], 3);
    assert!(
        rig.says("Meter 1 L: peak -12.0 dB")
            && rig.says("Meter 2 R: clipped at +6.0 dB")
            && rig.says("Meter 3 C: no peak")
    );
    rig.click("Meter 2 R: clipped at +6.0 dB");
    assert!(rig.says("Meter 2 R: no peak") && rig.says("Trim 2"));
}

#[test]
fn a_bus_that_its_settings_silence_says_why() {
    for (product, settings, cause) in [
        (Product::Monitor, "stereo mute_1=on mute_2=on", "every channel is muted"),
        (Product::Monitor, "stereo solo_2=on mute_2=on", "channel 2 is soloed, and muted too"),
        (Product::Monitor, "stereo noise=on noise_channel=5", "channel 5, which is not in the layout"),
        (Product::Monitor, "stereo noise=on noise_channel=1 solo_2=on", "channel 1, and another is soloed"),
        (Product::Polar, "mute_1=on", "source 1 is muted"),
        (Product::Wfs, "sources=3 solo_3=on mute_3=on", "source 3 is soloed, and muted too"),
    ] {
        let rig = Rig::new(product, settings);
        assert!(rig.says("Nothing plays") && rig.says(cause), "{settings}");
    }
    let mut rig = Rig::new(Product::Monitor, "quad solo_3=on");
    assert!(!rig.says("soloed"));
    let speakers = rig
        .instance
        .setup()
        .layout
        .speakers()
        .iter()
        .filter(|speaker| speaker.channel != 2)
        .cloned()
        .collect();
    rig.instance.choose_layout(Layout::new("gapped", speakers).unwrap());
    rig.settle();
    assert!(rig.says("Channel 3 is soloed, but the layout skips it") && !rig.says("Nothing plays"));
}
