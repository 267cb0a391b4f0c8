//! Each editor, driven through egui_kittest.

mod import;
mod keyboard;
mod mix;
mod readings;
mod remote_page;
mod rig;
mod undo;

use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use panoply_dsp::layout::Role;
use panoply_engine::offline::Planar;
use panoply_engine::{BusFormat, Config, Instance, Processor, Product};
use panoply_remote::LinkInfo;
use panoply_tests::signal::{noise, render};
use panoply_tests::{eventually, state};
use panoply_ui::{DEFAULT_SIZE, MIN_SIZE, Picture, ProductEditor, Section, Snapshot, products};

use rig::Rig;

#[test]
fn dragging_a_source_is_one_gesture_and_its_handle_follows_automation() {
    for (product, id) in [(Product::Polar, "azimuth_2"), (Product::Cap, "azimuth_2"), (Product::Wfs, "y_2")] {
        let mut rig = Rig::new(
            product,
            if product == Product::Wfs { "sources=2 y_1=-1" } else { "sources=2 azimuth_1=-90" },
        );
        let start = rig.centre("Source 2");
        rig.drag("Source 2", vec2(-80.0, 0.0), Modifiers::NONE);
        let coarse = rig.value(id);
        assert!(
            coarse > 0.3 && rig.told(id) == "bse" && (rig.centre("Source 2").x - start.x + 80.0).abs() < 6.0,
            "{product:?}: {coarse}"
        );
        assert!(
            rig.says(&rig.instance.table().name(rig.instance.table().find(id).unwrap())),
            "its controls are shown"
        );
        rig.double_click("Source 2");
        assert!(rig.value(id) == 0.0 && rig.told(id) == "bse");
        rig.drag("Source 2", vec2(-80.0, 0.0), Modifiers::SHIFT);
        assert!((0.07..0.13).contains(&(rig.value(id) / coarse)) && rig.told(id) == "bse");
        let before = rig.value(id);
        rig.harness.key_press(Key::ArrowLeft);
        rig.harness.run_steps(2);
        assert!(rig.value(id) > before && rig.told(id) == "bse");
        rig.instance.show(rig.instance.table().find(id).unwrap(), -coarse);
        rig.settle();
        assert!((rig.centre("Source 2").x - start.x - 80.0).abs() < 6.0 && rig.told(id).is_empty());
    }
}

#[test]
fn the_head_turns_and_moves() {
    for product in [Product::Cap, Product::PanAmbio, Product::Monitor] {
        let mut rig = Rig::new(product, "");
        rig.drag("Turn the head", vec2(-38.0, 0.0), Modifiers::NONE);
        assert!((rig.value("yaw") - 45.0).abs() < 2.0 && rig.told("yaw") == "bse", "{product:?}");
        rig.drag("Listener", vec2(30.0, -30.0), Modifiers::NONE);
        assert!(
            rig.value("listener_x") > 0.1
                && (rig.value("listener_x") + rig.value("listener_y")).abs() < 0.01
                && rig.told("listener_y") == "bse"
        );
    }
}

#[test]
fn a_control_can_be_dragged_typed_stepped_and_reset() {
    for (product, id, name) in [
        (Product::Cap, "gain_1", "Gain 1"),
        (Product::Polar, "gain_1", "Gain 1"),
        (Product::PanAmbio, "level_front", "Front level"),
        (Product::Wfs, "gain_1", "Gain 1"),
        (Product::Monitor, "trim_1", "Trim 1"),
    ] {
        let mut rig = Rig::new(product, "");
        let field = format!("{name} value");
        rig.drag(name, vec2(-40.0, 0.0), Modifiers::NONE);
        assert!(rig.value(id) < -3.0 && rig.told(id) == "bse", "{product:?}");
        rig.enter(&field, "-4,5 dB", Key::Enter);
        assert!(rig.value(id) == -4.5 && rig.told(id) == "bse");
        rig.enter(&field, "3", Key::Escape);
        rig.enter(&field, "loud", Key::Enter);
        assert!(rig.value(id) == -4.5 && rig.told(id).is_empty());
        rig.harness.get_by_label(name).focus();
        rig.harness.run_steps(2);
        rig.harness.key_press(Key::ArrowUp);
        rig.harness.run_steps(2);
        assert!(rig.value(id) > -4.5 && rig.told(id) == "bse");
        rig.double_click(name);
        rig.click("Bypass");
        assert!(rig.value(id) == 0.0 && rig.value("bypass") == 1.0 && rig.told("bypass") == "bse");
    }
}

#[test]
fn every_parameter_has_a_control_and_says_what_it_does() {
    for product in Product::ALL {
        let shown: Vec<&str> = products::editor_for(product)
            .sections()
            .iter()
            .flat_map(|section| section.specs)
            .map(|spec| spec.id)
            .chain(["bypass", "mute", "solo"])
            .chain(["listen", "head", "head_eq", "head_radius", "ambience", "headphone_eq", "prediction"])
            .collect();
        let missing: Vec<_> = product
            .table()
            .indices()
            .map(|index| product.table().spec(index))
            .filter(|spec| !shown.contains(&spec.id) || spec.help.is_empty())
            .collect();
        assert!(missing.is_empty(), "{missing:?}");
    }
}

#[test]
fn the_diagrams_show_the_papers_figures() {
    assert!(Rig::new(Product::Polar, "order_1=2.5 pattern_1=0.75").says("rV 1.06, rE 0.85"));
    let cap = Rig::new(Product::Cap, "azimuth_1=180 mode=ambisonic max_gain=30");
    // The energy of 7.4641, 7.4641 and −13.9282.
    assert!(
        cap.says("largest gain 13.93")
            && cap.says("rV 1.00")
            && cap.says("+24.8 dB")
            && !cap.says("singular")
    );
    assert!(Rig::new(Product::Cap, "stereo yaw=85 azimuth_1=160").says("singular"));
    assert!(Rig::new(Product::Wfs, "").says("Aliases from 1372 Hz · 32 active"));
    assert!(Rig::new(Product::PanAmbio, "").says("Separation"));
}

#[test]
fn every_page_draws_at_both_sizes_and_then_rests() {
    for (product, size) in
        Product::ALL.into_iter().flat_map(|product| [(product, MIN_SIZE), (product, DEFAULT_SIZE)])
    {
        let mut rig = Rig::new(product, "");
        rig.harness.set_size(size);
        for (page, sign) in [("Setup", "PRESETS"), ("Remote", "HEAD TRACKER"), ("Sound", "Makita diagram")] {
            rig.click(page);
            rig.settle();
            assert!(rig.says(sign), "{product:?}, {page}");
        }
    }
}

#[test]
fn a_warning_says_how_to_fix_it() {
    let mut rig = Rig::new(Product::Polar, "");
    rig.instance.set_config(Config { rate: 48_000.0, inputs: 2, outputs: 2 });
    rig.settle();
    assert!(rig.says("This layout needs 8 channels, the track has 2. Widen the track"));
}

#[test]
fn the_setup_page_generates_edits_exports_and_imports() {
    let mut rig = Rig::new(Product::Polar, "");
    let folder = tempfile::tempdir().unwrap();
    let layout = |rig: &Rig| rig.instance.setup().layout.clone();
    ["Setup", "Built-in layouts", "5.1"].into_iter().for_each(|label| rig.click(label));
    assert_eq!(layout(&rig).name(), "5.1");
    ["Line", "Generate"].into_iter().for_each(|label| rig.click(label));
    rig.enter("Distance of 1", "3,5", Key::Enter);
    let edited = layout(&rig);
    assert!(edited.speakers().len() == 12 && (edited.speakers()[0].position.norm() - 3.5).abs() < 1e-9);
    rig.enter("Channel of 1", "2", Key::Enter);
    assert!(rig.says("two loudspeakers are on channel 2") && layout(&rig) == edited);

    let path = folder.path().join("mine.csv").display().to_string();
    rig.click("Export…");
    rig.settle();
    rig.enter("File", &path, Key::Enter);
    ["Undo", "Undo", "Import…"].into_iter().for_each(|label| rig.click(label));
    rig.settle();
    rig.enter("File", &format!("{path}.gone"), Key::Enter);
    assert!(rig.says("there is no such file") && layout(&rig).name() == "5.1");
    rig.enter("File", &path, Key::Enter);
    rig.click("Apply");
    assert!(
        layout(&rig).name() == "mine"
            && (layout(&rig).speakers()[0].position - edited.speakers()[0].position).norm() < 1e-6
    );
    rig.click("Export…");
    rig.settle();
    rig.enter("File", &path, Key::Enter);
    assert!(rig.says("That file exists"));
    ["Cancel", "Stereo track"].into_iter().for_each(|label| rig.click(label));
    assert!(rig.value("width") == 60.0 && rig.told("width") == "bse");
}

#[test]
fn a_wrong_file_leaves_the_filters_and_a_right_one_is_kept_in_the_state() {
    let mut rig = Rig::new(Product::PanAmbio, "");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("filters.wav");
    ["Setup", "Canceller front…"].into_iter().for_each(|label| rig.click(label));
    for (channels, filter) in [(3, 0.0), (4, 5.0)] {
        panoply_formats::audio::save(&path, 44_100.0, &vec![vec![0.5, 0.25]; channels]).unwrap();
        rig.settle();
        rig.enter("File", &path.display().to_string(), Key::Enter);
        assert!(rig.value("filter") == filter && rig.says("it has 3 channels") == (channels == 3));
    }
    drop(folder);
    let elsewhere = Instance::new(Product::PanAmbio);
    elsewhere.load(&rig.instance.state().write()).unwrap();
    assert!(elsewhere.setup().responses.len() == 1 && elsewhere.setup() == rig.instance.setup());
}

#[test]
fn monitor_mutes_the_loudspeaker_that_was_clicked() {
    let mut rig = Rig::new(Product::Monitor, "");
    ["Loudspeaker 3", "Mute", "Headphones"].into_iter().for_each(|label| rig.click(label));
    assert!(rig.value("mute_3") == 1.0 && rig.told("mute_3") == "bse" && rig.value("listen") == 1.0);
}

#[test]
fn the_analysis_runs_in_the_background_and_can_be_cancelled() {
    let mut rig = Rig::new(Product::Wfs, "");
    rig.click("Analysis");
    rig.harness.get_by_label("Analyse").click();
    rig.harness.run_steps(2);
    rig.click("Cancel");
    rig.settle();
    assert!(rig.says("Cancelled."));
    rig.click("Analyse");
    rig.settle();
    assert!(rig.says("not likely to notice") && rig.says("widest spacing"));
}

#[test]
fn a_panic_in_an_editor_ends_there() {
    struct Broken;
    impl ProductEditor for Broken {
        fn sections(&self) -> &'static [Section] {
            &[]
        }
        fn picture(&mut self, _: &egui::Context, _: &Snapshot) -> Picture {
            Picture::default()
        }
        fn strip(&mut self, ui: &mut egui::Ui, _: &Snapshot) {
            ui.horizontal::<()>(|_| panic!("on purpose"));
        }
    }
    assert!(
        Rig::with(Product::Polar, "", Box::new(Broken))
            .says("Internal error: on purpose. The sound plays on")
    );
}

/// A new instance whose host has said this of both buses.
fn on_track(product: Product, bus: BusFormat) -> Rig {
    let instance = Instance::new(product);
    instance.set_buses(bus.clone(), bus);
    Rig::on(instance, products::editor_for(product))
}

fn named(layout: &str) -> BusFormat {
    BusFormat::Named(Role::of_layout(layout).unwrap())
}

/// The same project, opened again on this bus.
fn reopened(rig: &Rig, bus: BusFormat) -> Rig {
    let mut again = on_track(rig.instance.product(), bus);
    again.instance.load(&rig.instance.save(rig.instance.values())).unwrap();
    again.instance.settle_buses();
    again.settle();
    again
}

#[test]
fn an_ambiguous_track_is_offered_its_surround_layout_in_one_click() {
    let eight = BusFormat::NamedOrCount(Role::of_layout("7.1").unwrap());
    for (product, bus, playing, offer) in [
        (Product::Polar, eight.clone(), "ring-8", "7.1"),
        (Product::Monitor, eight, "ring-8", "7.1"),
        (Product::Wfs, BusFormat::Count(12), "line-12", "7.1.4"),
        (Product::Cap, BusFormat::Count(4), "lrc", "quad"),
        (Product::PanAmbio, BusFormat::Count(8), "panambio", "7.1"),
    ] {
        let mut rig = on_track(product, bus.clone());
        assert_eq!(rig.instance.playing_layout().name(), playing);
        rig.click(&format!("Use {offer}"));
        assert!(rig.instance.setup().layout.name() == offer && !rig.says("does not say"), "{product:?}");

        let mut kept = on_track(product, bus.clone());
        kept.click("Keep as it is");
        assert!(!kept.says("does not say") && !reopened(&kept, bus).says("does not say"), "{product:?}");
    }
}

#[test]
fn the_editor_says_where_a_layout_contradicts_the_track_or_the_bus_is_ambisonic() {
    let mut rig = reopened(&Rig::new(Product::Polar, ""), named("7.1.4"));
    assert!(rig.says("This track is 7.1.4, but ring-8 plays"));
    rig.click("Use 7.1.4");
    assert!(rig.instance.playing_layout().name() == "7.1.4" && !rig.says("This track is"));
    // Three front loudspeakers are where 5.1 has them.
    assert!(!reopened(&Rig::new(Product::Cap, ""), named("5.1")).says("This track is"));
    assert!(on_track(Product::Polar, BusFormat::Ambisonic(16)).says("This track is Ambisonic"));
}

#[test]
fn a_layout_that_the_user_has_chosen_no_longer_follows_the_track() {
    let mut rig = on_track(Product::Polar, named("5.1"));
    rig.click("Setup");
    rig.click("Built-in layouts");
    rig.click("5.1");
    rig.instance.set_buses(named("7.1.4"), named("7.1.4"));
    assert_eq!(rig.instance.setup().layout.name(), "5.1");
}

#[test]
fn a_host_that_says_nothing_has_the_editor_ask_and_the_answer_is_saved() {
    const QUESTION: &str = "How many channels has this track?";
    let mut rig = on_track(Product::Polar, BusFormat::Unstated);
    assert!(rig.says(QUESTION));
    rig.click("2 channels");
    for rig in [reopened(&rig, BusFormat::Unstated), rig] {
        assert!(!rig.says(QUESTION) && rig.instance.playing_layout().name() == "stereo");
        // A host that does say is believed.
        assert_eq!(reopened(&rig, BusFormat::Count(8)).instance.playing_layout().name(), "ring-8");
    }
}

#[test]
fn every_editor_has_a_clip_light_that_holds_what_happened_while_it_was_closed() {
    for product in Product::ALL {
        let instance =
            Instance::with(state(product, if product == Product::Monitor { "limiter=off" } else { "" }));
        let mut processor =
            Processor::new(instance.clone(), Config { rate: 48_000.0, inputs: 8, outputs: 32 });
        let inputs = [noise(1, 4000).iter().map(|x| 400.0 * x).collect()];
        let mut outputs = vec![vec![0.0; 24_000]; 32];
        processor.process(&mut Planar { inputs: &inputs, outputs: &mut outputs }, 0..24_000);
        let peak = outputs.iter().map(|output| panoply_tests::signal::peak(output)).fold(0.0, f64::max);
        let light = format!("Clip {:+.1}", panoply_dsp::to_db(peak));
        let mut rig = Rig::on(instance, products::editor_for(product));
        assert!(peak > 1.0 && rig.says(&light), "{product:?}");
        rig.click(&light);
        assert!(!rig.says("Clip") && rig.says("No peak"));
    }
}

#[test]
fn headphones_are_one_click_in_every_header_and_a_narrow_track_offers_them() {
    for product in Product::ALL {
        let mut rig = Rig::new(product, "");
        for wanted in [1.0, 0.0] {
            rig.click("Headphones");
            assert!(rig.value("listen") == wanted && rig.told("listen") == "bse", "{product:?}");
        }
    }
    for product in [Product::Cap, Product::Polar, Product::Wfs] {
        let mut rig = on_track(product, BusFormat::Named(vec![Role::Left, Role::Right]));
        rig.instance.set_config(Config { rate: 48_000.0, inputs: 2, outputs: 2 });
        rig.settle();
        rig.click("Listen on headphones");
        assert!(!rig.says("the track has 2") && rig.instance.playing_layout() == product.default_layout());
    }
}

#[test]
fn linked_panners_switch_together_and_monitor_says_that_it_would_process_them_again() {
    let link = LinkInfo::new("Headphones");
    let [mut polar, cap, mut monitor] =
        [Product::Polar, Product::Cap, Product::Monitor].map(|product| Rig::new(product, ""));
    for rig in [&polar, &cap, &monitor] {
        rig.remote.enter(&link);
    }
    eventually("all three are linked", || {
        polar.harness.step();
        polar.remote.peers().len() == 2 && polar.harness.query_by_label("All").is_some()
    });
    polar.click("All");
    eventually("both panners switch", || polar.value("listen") == 1.0 && cap.value("listen") == 1.0);
    monitor.settle();
    assert!(monitor.value("listen") == 0.0 && !monitor.says("processed again"));
    monitor.click("Headphones");
    eventually("Monitor warns", || {
        monitor.harness.step();
        monitor.says("and 1 more are on headphones already, and would be processed again here")
    });
    polar.settle();
    polar.click("All");
    eventually("both switch back", || polar.value("listen") == 0.0 && cap.value("listen") == 0.0);
}

#[test]
fn a_headphone_correction_loads_and_is_kept_in_the_state() {
    let mut rig = Rig::new(Product::Polar, "listen=binaural");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ParametricEQ.txt");
    std::fs::write(&path, "Filter 1: ON PK Fc 1000 Hz Gain 3 dB Q 1").unwrap();
    ["Setup", "Headphone correction…"].into_iter().for_each(|label| rig.click(label));
    rig.settle();
    rig.enter("File", &path.display().to_string(), Key::Enter);
    drop(folder);
    let files = reopened(&rig, BusFormat::Count(2)).instance.headphone_files();
    assert!(files.correction.is_some() && files == rig.instance.headphone_files());
}

#[test]
fn cap_offers_cancelled_highs_once_a_tracker_speaks() {
    const OFFER: &str = "Use \"Tracked, cancelled highs\"";
    let mut rig = Rig::new(Product::Cap, "");
    let port = panoply_tests::free_port();
    rig.instance.edit_settings(|settings| {
        settings.network.tracker = Some(panoply_formats::tracker::Dialect::Sparta);
        settings.network.tracker_port = port;
    });
    rig.settle();
    assert!(!rig.says(OFFER));
    eventually("it is offered", || {
        panoply_tests::send_osc(port, "/yaw", &[5.0]);
        rig.harness.step();
        rig.says(OFFER)
    });
    rig.harness.run_steps(2);
    rig.click(OFFER);
    assert!(rig.value("highs") == 1.0 && rig.value("crossover") == 300.0 && !rig.says(OFFER));
}

#[test]
fn wfs_shows_the_gain_that_its_loudest_feed_needs() {
    // A surround plays from the end of the line, 2.8 m away.
    assert!(Rig::new(Product::Wfs, "input=5.1 virtual_type=plane").says("Loudest feed +9 dB"));
    assert!(
        Rig::new(Product::Wfs, "input=5.1 virtual_type=plane output_gain=-12").says("Loudest feed -3 dB")
    );
}

#[test]
fn height_brings_a_side_view_in_which_a_source_is_dragged() {
    const HANDLE: &str = "Height of source 1";
    assert!(Product::ALL.into_iter().all(|product| !Rig::new(product, "").says(HANDLE)));
    assert!(Rig::new(Product::Polar, "elevation_1=10").says(HANDLE));
    for (product, settings, id) in [
        (Product::Polar, "7.1.4", "elevation_1"),
        (Product::Cap, "lrc-top", "elevation_1"),
        (Product::Wfs, "7.1.4 x_1=2", "z_1"),
    ] {
        let mut rig = Rig::new(product, settings);
        let start = rig.centre(HANDLE);
        rig.drag(HANDLE, vec2(0.0, -40.0), Modifiers::NONE);
        assert!(rig.value(id) > 0.3 && rig.told(id) == "bse", "{product:?}");
        assert!((rig.centre(HANDLE).y - start.y + 40.0).abs() < 3.0, "{product:?}");
    }
}

#[test]
fn the_energy_map_shows_polars_source_and_monitors_bus() {
    const SETTINGS: &str = "7.1.4 azimuth_1=90 elevation_1=90";
    const READING: &str = ", 90° up";
    assert!(Rig::new(Product::Polar, SETTINGS).says(READING));
    let mut rig = Rig::new(Product::Monitor, "7.1.4");
    let feeds = render(&state(Product::Polar, SETTINGS), &[noise(1, 24_000)], "");
    let mut processor =
        Processor::new(rig.instance.clone(), Config { rate: 48_000.0, inputs: 12, outputs: 12 });
    processor.process(&mut Planar { inputs: &feeds, outputs: &mut feeds.clone() }, 0..24_000);
    rig.harness.run_steps(2);
    assert!(rig.says(READING));
}
