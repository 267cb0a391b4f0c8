//! What the host is told, and on which thread. The host fails any call on a wrong one.

use std::collections::VecDeque;

use panoply_engine::Product;
use panoply_engine::settings::Link;
use panoply_engine::state::State;
use panoply_formats::tracker::Dialect;
use panoply_tests::signal::{RATE, noise};
use panoply_tests::vst3::{Audio, Call, Plugin, Point, RunLoop, lowest_bits};
use panoply_tests::{eventually, free_port, send_osc, state};
use vst3::Steinberg::Vst::RestartFlags_::*;

/// A plugin that has been moved to 1° by OSC, and the port that it listens on.
fn listening(run_loop: RunLoop) -> (Plugin, u16) {
    let port = free_port();
    let mut scene = state(Product::Polar, "");
    scene.settings.network.osc = true;
    scene.settings.network.osc_port = port;
    let plugin = Plugin::load(Product::Polar, run_loop);
    plugin.arrange(lowest_bits(8));
    assert!(plugin.restore(&scene.write()));
    plugin.take_calls();
    eventually("it listens", || {
        send_osc(port, "/panoply/azimuth_1", &[1.0]);
        plugin.value("azimuth_1") == 1.0
    });
    (plugin, port)
}

fn play_block(audio: &mut Audio, points: &[Point]) {
    audio.process(&mut vec![noise(1, 256); 8], &mut vec![vec![0.0; 256]; 8], points);
}

fn restarts(calls: &[Call], flag: i32) -> bool {
    calls.iter().any(|call| matches!(call, Call::Restart { flags } if flags & flag != 0))
}

#[test]
fn osc_is_one_gesture_on_the_hosts_thread_with_no_editor_open() {
    let (plugin, port) = listening(RunLoop::InContext);
    let id = plugin.number("azimuth_1");
    for degrees in [30.0, 60.0, 90.0] {
        send_osc(port, "/adm/obj/1/azim", &[degrees]);
        eventually("it moves", || plugin.value("azimuth_1") == f64::from(degrees));
        plugin.idle();
    }
    let mut calls = Vec::new();
    eventually("the gesture ends", || {
        plugin.idle();
        calls.extend(plugin.take_calls());
        calls.last() == Some(&Call::EndEdit { id })
    });
    assert_eq!(calls[0], Call::BeginEdit { id });
    assert_eq!(calls[calls.len() - 2], Call::PerformEdit { id, normalised: 0.75 });
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "other systems always have a timer")]
fn with_no_run_loop_osc_is_reported_through_process() {
    for run_loop in [RunLoop::InFrame, RunLoop::Nowhere] {
        let (plugin, port) = listening(run_loop);
        let mut audio = plugin.activate(RATE, false);
        send_osc(port, "/adm/obj/1/azim", &[45.0]);
        send_osc(port, "/adm/obj/1/mute", &[1.0]);
        eventually("it is reported", || {
            play_block(&mut audio, &[]);
            [("azimuth_1", 45.0), ("mute_1", 1.0)]
                .iter()
                .all(|&(id, value)| audio.reported.contains(&(plugin.index(id), value)))
        });
        assert_eq!(plugin.take_calls(), []);
    }
}

#[test]
fn a_run_loop_that_never_turns_counts_as_none() {
    let (plugin, _) = listening(RunLoop::InContext);
    let mut audio = plugin.activate(RATE, false);
    eventually("it is reported", || {
        play_block(&mut audio, &[]);
        audio.reported.contains(&(plugin.index("azimuth_1"), 1.0))
    });
}

#[test]
fn late_echoes_do_not_pull_a_source_back_and_the_lane_takes_over_afterwards() {
    const BLOCKS_LATE: usize = 3;
    let (plugin, port) = listening(RunLoop::InContext);
    let index = plugin.index("azimuth_1");
    let mut audio = plugin.activate(RATE, false);
    let mut echoes = VecDeque::from(vec![Vec::new(); BLOCKS_LATE]);
    for degrees in 2..30 {
        send_osc(port, "/adm/obj/1/azim", &[degrees as f32]);
        eventually("it moves", || plugin.value("azimuth_1") == f64::from(degrees));
        let echo = |call| match call {
            Call::PerformEdit { normalised, .. } => {
                Some(Point { offset: 0, index, value: 360.0 * normalised - 180.0 })
            }
            _ => None,
        };
        let mut told = Vec::new();
        eventually("the host is told", || {
            plugin.idle();
            told.extend(plugin.take_calls().into_iter().filter_map(echo));
            told.last().is_some_and(|point| (point.value - f64::from(degrees)).abs() < 1e-6)
        });
        echoes.push_back(told);
        play_block(&mut audio, &echoes.pop_front().unwrap());
        assert_eq!(plugin.value("azimuth_1"), f64::from(degrees));
    }
    // A lane that holds still is sent once, perhaps while the gesture is ending.
    play_block(&mut audio, &[Point { offset: 0, index, value: -90.0 }]);
    eventually("the lane plays", || {
        plugin.idle();
        plugin.value("azimuth_1") == -90.0
    });
}

#[test]
fn a_new_latency_is_told_on_the_hosts_thread_even_with_no_run_loop() {
    for run_loop in [RunLoop::InContext, RunLoop::Nowhere] {
        let plugin = Plugin::load(Product::PanAmbio, run_loop);
        plugin.arrange(lowest_bits(8));
        let mut audio = plugin.activate(RATE, false);
        play_block(&mut audio, &[]);
        play_block(&mut audio, &[Point { offset: 0, index: plugin.index("length"), value: 1.0 }]);
        eventually("it is told", || {
            play_block(&mut audio, &[]);
            plugin.idle();
            // The host moves a slider of its own, which is the only chance where there is no run loop.
            plugin.set("amount", 1.0);
            restarts(&plugin.take_calls(), kLatencyChanged)
        });
    }
}

#[test]
fn a_change_that_is_no_parameter_makes_the_project_dirty() {
    let (plugin, port) = listening(RunLoop::InContext);
    plugin.linger(0.1);
    assert!(!plugin.take_calls().contains(&Call::SetDirty));
    let name = panoply_formats::osc::Argument::String("Voice".to_owned());
    let packet = panoply_formats::osc::encode(panoply_formats::osc::Message {
        addr: "/adm/obj/1/name".to_owned(),
        args: vec![name],
    });
    std::net::UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&packet, ("127.0.0.1", port)).unwrap();
    eventually("it is dirty", || {
        plugin.idle();
        plugin.take_calls().contains(&Call::SetDirty)
    });
}

#[test]
fn state_loaded_in_the_background_is_announced_on_the_hosts_thread() {
    let plugin = Plugin::load(Product::Cap, RunLoop::InContext);
    assert!(plugin.restore_on_another_thread(&state(Product::Cap, "yaw=10").write()));
    assert_eq!(plugin.take_calls(), []);
    eventually("the host is told", || {
        plugin.idle();
        restarts(&plugin.take_calls(), kParamValuesChanged)
    });
}

#[test]
fn a_tracker_or_osc_tells_the_host_not_to_render_ahead() {
    let mut tracked = state(Product::Cap, "");
    tracked.settings.network.tracker = Some(Dialect::Sparta);
    tracked.settings.network.tracker_port = free_port();
    let plugin = Plugin::load(Product::Cap, RunLoop::InContext);
    assert!(plugin.is_prefetchable());
    // A state with no link and no ports counts as a preset, which leaves the tracker on.
    let mut untracked = State::new(Product::Cap);
    untracked.settings.room = Some(Link { name: "Quiet".to_owned(), id: fastrand::u64(..), member: 0 });
    for (saved, is_prefetchable) in [(tracked, false), (untracked, true)] {
        assert!(plugin.restore(&saved.write()));
        assert!(restarts(&plugin.take_calls(), kPrefetchableSupportChanged));
        assert_eq!(plugin.is_prefetchable(), is_prefetchable);
    }
    assert!(!listening(RunLoop::InContext).0.is_prefetchable());
}

#[test]
fn plugins_can_be_removed_while_osc_pours_in() {
    let port = free_port();
    let mut scene = state(Product::Polar, "");
    scene.settings.network.osc = true;
    scene.settings.network.osc_port = port;
    scene.settings.room = Some(Link { name: "Busy".to_owned(), id: fastrand::u64(..), member: 0 });
    let keeper = Plugin::with(&scene);
    for round in 1..=20 {
        let plugin = Plugin::with(&scene);
        eventually("it is being moved", || {
            send_osc(port, "/panoply/gain_1", &[-round as f32]);
            plugin.idle();
            plugin.take_calls().iter().any(|call| matches!(call, Call::PerformEdit { .. }))
        });
        for step in 0..50 {
            send_osc(port, "/panoply/azimuth_1", &[step as f32]);
        }
    }
    eventually("the other plays on", || keeper.value("azimuth_1") == 49.0);
}
