//! One window for the mix: the other tracks of a link.

use std::time::Duration;

use egui::{Key, Modifiers, vec2};
use panoply_engine::settings::Link;
use panoply_engine::{Instance, Product};
use panoply_remote::{LinkInfo, Remote};
use panoply_tests::host::Plugin;
use panoply_tests::signal::RATE;
use panoply_tests::state;
use panoply_ui::Gesture;

use crate::rig::Rig;

fn editor_in(link: &LinkInfo) -> Rig {
    let mut rig = Rig::new(Product::Polar, "azimuth_1=180");
    rig.remote.enter(link);
    rig.until("it is in", |rig| rig.instance.settings().room.is_some_and(|link| link.member != 0));
    rig
}

#[test]
fn dragging_another_tracks_source_is_one_gesture_to_that_tracks_host() {
    let link = LinkInfo::new("Drags");
    let mut rig = editor_in(&link);
    let mut scene = state(Product::Polar, "");
    scene.settings.room = Some(Link { name: link.name.clone(), id: link.id, member: 0 });
    let mut plugin = Plugin::with(&scene);
    assert!(plugin.select([8, 8]));
    let mut audio = plugin.activate(RATE, false);
    rig.until("the other track is shown", |rig| rig.says("polar 2 (object 2)"));

    let from = rig.centre("polar 2 (object 2)");
    let mut serve = |rig: &mut Rig, frames: usize| {
        for _ in 0..frames {
            rig.harness.step();
            audio.process(&mut vec![vec![0.0; 64]; 8], &mut vec![vec![0.0; 64]; 8], &[]);
            std::thread::sleep(Duration::from_millis(10));
        }
    };
    rig.harness.hover_at(from);
    rig.press(from, true, Modifiers::NONE);
    for step in 1..=4 {
        rig.harness.hover_at(from - vec2(15.0 * step as f32, 0.0));
        serve(&mut rig, 3);
    }
    // The hand rests for longer than a pause in remote control lasts.
    serve(&mut rig, 60);
    rig.harness.hover_at(from - vec2(70.0, 0.0));
    serve(&mut rig, 3);
    rig.press(from - vec2(70.0, 0.0), false, Modifiers::NONE);
    serve(&mut rig, 60);

    let azimuth = scene.product.table().find("azimuth_1").unwrap();
    let own = audio.gestures.iter().filter(|(index, _)| *index == azimuth).map(|&(_, gesture)| gesture);
    let edges: Vec<Gesture> = own.filter(|gesture| !matches!(gesture, Gesture::Set(_))).collect();
    assert_eq!(edges, [Gesture::Begin, Gesture::End]);
    assert!((15.0..25.0).contains(&plugin.value("azimuth_1")) && plugin.value("distance_1") == 2.0);
    assert!(rig.value("azimuth_1") == 180.0 && rig.told("azimuth_1").is_empty());
    plugin.deactivate(audio);
}

#[test]
fn other_tracks_have_their_names_and_colours_and_are_moved_muted_soloed_and_undone() {
    let link = LinkInfo::new("Switches");
    let mut rig = editor_in(&link);
    let other = Instance::with(state(Product::Cap, "sources=2 azimuth_2=-90 distance_1=5"));
    other.set_track("Choir");
    other.set_track_colour([10, 200, 30]);
    let remote = Remote::new(other.clone());
    remote.enter(&link);
    rig.until("the choir is shown", |rig| rig.says("Choir: 2 (object 3)"));
    assert_eq!(rig.remote.tracks()[0].colour(), Some([10, 200, 30]));
    let value = |id: &str| other.get(other.table().find(id).unwrap());
    let before = other.values();

    rig.drag("Choir: 1 (object 2)", vec2(0.0, 90.0), Modifiers::NONE);
    rig.until("it is near", |_| value("distance_1") < 2.0);
    rig.click("Solo Choir");
    rig.until("both are soloed", |rig| {
        value("solo_2") == 1.0 && rig.says("another track of the link is soloed")
    });
    ["Its 2 sources", "Mute Choir: 2"].into_iter().for_each(|label| rig.click(label));
    rig.until("one is muted", |_| value("mute_2") == 1.0);
    assert_eq!(value("mute_1"), 0.0);
    (0..3).for_each(|_| rig.keys(Modifiers::COMMAND, Key::Z));
    rig.until("all is undone", |rig| other.values() == before && !rig.says("is soloed"));
}
