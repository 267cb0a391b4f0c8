//! Undo and redo, by their keys and their buttons.

use egui::{Key, Modifiers, vec2};
use panoply_dsp::layout::Role;
use panoply_engine::{BusFormat, Product};

use crate::rig::Rig;

fn undo(rig: &mut Rig) {
    rig.keys(Modifiers::COMMAND, Key::Z);
}

#[test]
fn every_kind_of_edit_is_one_step_that_is_undone_and_redone() {
    let folder = tempfile::tempdir().unwrap();
    let room = folder.path().join("room.csv");
    std::fs::write(&room, "azimuth,distance\n30,2\n-30,2\n180,2\n").unwrap();
    let edits: [&dyn Fn(&mut Rig); 9] = [
        &|rig| rig.drag("Source 1", vec2(-60.0, 120.0), Modifiers::NONE),
        &|rig| rig.drag("Gain 1", vec2(-30.0, 0.0), Modifiers::NONE),
        &|rig| rig.enter("Source name", "Lead", Key::Enter),
        &|rig| rig.click("Ambisonic"),
        &|rig| ["Setup", "Quad"].into_iter().for_each(|label| rig.click(label)),
        &|rig| rig.enter("Azimuth of 2", "50", Key::Enter),
        &|rig| rig.import(&room),
        &|rig| rig.click("Add a loudspeaker"),
        &|rig| ["Remote", "yaw"].into_iter().for_each(|label| rig.click(label)),
    ];
    let mut rig = Rig::new(Product::Polar, "");
    let mut states = vec![rig.instance.state()];
    for (number, edit) in edits.iter().enumerate() {
        edit(&mut rig);
        assert!(states.last() != Some(&rig.instance.state()), "edit {number} did nothing");
        states.push(rig.instance.state());
    }
    rig.told("azimuth_1");
    for (number, state) in states.iter().enumerate().rev().skip(1) {
        undo(&mut rig);
        assert!(rig.instance.state() == *state, "edit {number} is not undone");
    }
    assert_eq!(rig.told("azimuth_1"), "bsebse", "the host hears of the preset's and the drag's undoing");
    for (number, state) in states.iter().skip(1).enumerate() {
        match number % 3 {
            0 => rig.keys(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z),
            1 => rig.keys(Modifiers::COMMAND, Key::Y),
            _ => rig.click("Redo"),
        }
        assert!(rig.instance.state() == *state, "edit {number} is not redone");
    }
}

#[test]
fn automation_is_no_step_and_with_no_step_the_keys_are_the_hosts() {
    let mut rig = Rig::new(Product::Cap, "");
    let takes = |rig: &Rig, key| rig.harness.state().keys_in_use().includes(Some(key), Modifiers::COMMAND);
    assert!(!takes(&rig, Key::Z) && !takes(&rig, Key::Y));
    rig.click("Mute");
    rig.instance.show(rig.instance.table().find("azimuth_1").unwrap(), 40.0);
    rig.settle();
    assert!(takes(&rig, Key::Z) && !takes(&rig, Key::Y));
    undo(&mut rig);
    assert!(rig.value("mute_1") == 0.0 && rig.value("azimuth_1") == 40.0);
    assert!(!takes(&rig, Key::Z) && takes(&rig, Key::Y));
    rig.click("Solo");
    assert!(!takes(&rig, Key::Y), "a new edit ends what could be redone");
}

#[test]
fn undoing_a_chosen_layout_follows_the_track_again() {
    let mut rig = crate::on_track(Product::Polar, BusFormat::Named(Role::of_layout("5.1").unwrap()));
    ["Setup", "Add a loudspeaker"].into_iter().for_each(|label| rig.click(label));
    assert!(!rig.instance.follows_track());
    rig.click("Undo");
    assert!(rig.instance.follows_track() && rig.instance.setup().layout.name() == "5.1");
}
