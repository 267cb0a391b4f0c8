//! The Remote page, with packets on loopback.

use egui::{Key, Modifiers};
use panoply_engine::Product;
use panoply_formats::tracker::Dialect;
use panoply_remote::LinkInfo;
use panoply_tests::{free_port, send_osc as send};

use crate::rig::Rig;

fn with_a_tracker(port: u16) -> Rig {
    let mut rig = Rig::new(Product::Cap, "");
    rig.instance.edit_settings(|settings| {
        settings.network.tracker = Some(Dialect::Sparta);
        settings.network.tracker_port = port;
    });
    rig.click("Remote");
    rig.until("it listens", |rig| rig.remote.status().listening);
    rig
}

#[test]
fn the_last_packet_is_shown_with_whether_it_was_understood() {
    let port = free_port();
    let mut rig = with_a_tracker(port);
    send(port, "/head/turn", &[1.0]);
    rig.until("it is shown", |rig| rig.says("/head/turn, not understood"));
    send(port, "/yaw", &[1.0]);
    rig.until("it is shown", |rig| rig.says("/yaw, understood"));

    let osc_port = free_port();
    rig.instance.edit_settings(|settings| {
        settings.network.osc = true;
        settings.network.osc_port = osc_port;
    });
    for (address, verdict) in [("/adm/obj/1/azim", "understood"), ("/adm/obj/2/azim", "not understood")] {
        rig.until(verdict, |rig| {
            send(osc_port, address, &[10.0]);
            rig.says(&format!("{address}, {verdict}"))
        });
    }
}

#[test]
fn an_unknown_sender_is_calibrated_by_the_enter_key_and_that_is_saved() {
    let port = free_port();
    let mut rig = with_a_tracker(port);
    let look = |[left, up, tilt]: [f32; 3]| send(port, "/hat", &[up, tilt, 40.0 - left]);
    rig.click("Calibrate…");
    for pose in [[0.0, 0.0, 0.0], [50.0, 0.0, 0.0], [0.0, 30.0, 0.0], [0.0, 0.0, 20.0]] {
        let before = rig.remote.tracker_sample();
        look(pose);
        rig.until("the pose arrives", |rig| rig.remote.tracker_sample() != before);
        rig.harness.run_steps(3);
        rig.keys(Modifiers::NONE, Key::Enter);
    }
    assert!(rig.says("Forget the calibration"));

    let saved = rig.instance.save(rig.instance.values());
    drop(rig);
    let mut reopened = Rig::new(Product::Cap, "");
    reopened.instance.load(&saved).unwrap();
    reopened.until("the head follows", |rig| {
        look([-70.0, 15.0, -10.0]);
        let wanted = [("yaw", -70.0), ("pitch", 15.0), ("roll", -10.0)];
        wanted.iter().all(|(id, degrees)| (rig.value(id) - degrees).abs() < 0.01)
    });
}

#[test]
fn object_numbers_that_run_into_another_tracks_are_shown_and_freed_in_one_click() {
    let link = LinkInfo::new("Numbers");
    let [mut first, mut second] = [0, 1].map(|_| Rig::new(Product::Polar, ""));
    first.instance.edit_settings(|settings| {
        settings.network.osc = true;
        settings.network.osc_port = free_port();
    });
    for rig in [&mut first, &mut second] {
        rig.remote.enter(&link);
        rig.until("it is in", |rig| rig.instance.settings().room.is_some_and(|link| link.member != 0));
    }
    second.until("it has the next number", |rig| rig.instance.settings().first_object == 2);
    first.instance.set(first.instance.table().find("sources").unwrap(), 3.0);
    for rig in [&mut first, &mut second] {
        rig.until("it says so", |rig| rig.says("Object 2 is on"));
    }
    second.click("Remote");
    second.click("Take free object numbers");
    assert_eq!(second.instance.settings().first_object, 4);
    first.until("it is settled", |rig| !rig.says("one OSC message moves both"));
}
