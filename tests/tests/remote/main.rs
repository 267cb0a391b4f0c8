//! Trackers, OSC and links, on loopback ports that the tests pick themselves.

mod desks;

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use panoply_dsp::layout::Layout;
use panoply_engine::offline::Planar;
use panoply_engine::settings::{Link, Network};
use panoply_engine::state::State;
use panoply_engine::{Config, Instance, Listen, Processor, Product};
use panoply_formats::tracker::Dialect;
use panoply_remote::{LinkInfo, Remote};
use panoply_tests::host::Plugin;
use panoply_tests::signal::{RATE, click, noise, peak, tone};
use panoply_tests::{Running, eventually, free_port, send_osc as send, state};
use panoply_ui::Gesture;

struct Track {
    instance: Arc<Instance>,
    remote: Remote,
}

impl Track {
    fn new(product: Product, settings: &str) -> Self {
        let instance = Instance::with(state(product, settings));
        Self { remote: Remote::new(instance.clone()), instance }
    }

    fn listening(self, edit: impl FnOnce(&mut Network)) -> Self {
        self.instance.edit_settings(|settings| edit(&mut settings.network));
        eventually("it listens", || self.remote.status().listening);
        self
    }

    fn value(&self, id: &str) -> f64 {
        self.instance.get(self.instance.table().find(id).unwrap())
    }

    #[track_caller]
    fn reaches(&self, id: &str, value: f64) {
        eventually(&format!("{id} is {value}"), || (self.value(id) - value).abs() < 0.01);
    }

    fn layout(&self) -> String {
        self.instance.setup().layout.name().to_owned()
    }

    fn enter(&self, link: &LinkInfo) {
        self.remote.enter(link);
        eventually("it is in", || self.instance.settings().room.is_some_and(|link| link.member != 0));
    }
}

#[test]
fn a_tracker_is_inverted_recentred_and_shown() {
    let port = free_port();
    let track = Track::new(Product::Monitor, "listener_z=1.2")
        .listening(|network| (network.tracker, network.tracker_port) = (Some(Dialect::Sparta), port));
    send(port, "/ypr", &[50.0, -10.0, 0.0]);
    track.reaches("yaw", 50.0);
    assert!((track.value("pitch") - 10.0).abs() < 0.01 && track.value("listener_z") == 1.2);
    eventually("the status shows it", || track.remote.status().poses > 0);
    track.remote.recentre();
    track.instance.edit_settings(|settings| settings.network.invert[0] = true);
    eventually("it is recentred", || {
        (send(port, "/ypr", &[80.0, -10.0, 0.0]), (track.value("yaw") + 30.0).abs() < 0.01).1
    });
    assert!(track.value("pitch").abs() < 0.01 && track.value("roll").abs() < 0.01);
    eventually("the status shows that it stopped", || track.remote.status().poses == 0);
}

#[test]
fn sockets_are_off_until_asked_for_and_a_held_port_is_named() {
    let holder = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = holder.local_addr().unwrap().port();
    let track = Track::new(Product::Polar, "");
    assert!(!Network::default().is_on() && !Network::default().public && !track.remote.status().listening);
    track.instance.edit_settings(|settings| (settings.network.osc, settings.network.osc_port) = (true, port));
    eventually("it says so", || {
        track
            .remote
            .status()
            .faults
            .iter()
            .any(|fault| fault.starts_with(&format!("Port {port} is held by another program")))
    });
    drop(holder);
    eventually("it listens", || track.remote.status().listening);
    // The kernel's table has the address backwards.
    #[cfg(target_os = "linux")]
    assert!(std::fs::read_to_string("/proc/net/udp").unwrap().contains(&format!(" 0100007F:{port:04X} ")));
    track.instance.edit_settings(|settings| settings.network.osc = false);
    eventually("the port is free", || UdpSocket::bind(("127.0.0.1", port)).is_ok());
}

#[test]
fn a_tracker_that_jumps_sends_nan_and_stops_never_clicks_and_the_host_is_told() {
    for (product, settings) in
        [(Product::Cap, "azimuth_1=120"), (Product::PanAmbio, ""), (Product::Monitor, "listen=binaural")]
    {
        let port = free_port();
        let mut scene = state(product, settings);
        scene.settings.network.tracker = Some(Dialect::Sparta);
        scene.settings.network.tracker_port = port;
        let mut plugin = Plugin::with(&scene);
        eventually("it listens", || (send(port, "/yaw", &[1.0]), plugin.value("yaw") == 1.0).1);
        let mut audio = plugin.activate(RATE, false);
        let mut block = 0;
        let played = audio.bounce(&[tone(200.0, 1.0)], 8, &[], || {
            block += 1;
            let poses = [
                [0.0, 0.0, 0.0, 170.0, 0.0, 0.0],
                [f32::NAN; 6],
                [0.8, -0.5, 0.0, -60.0, 40.0, 0.0],
                [0.0, 0.0, 0.0, 25.0, 0.0, 0.0],
            ];
            poses
                .get(block / 25)
                .filter(|_| block % 25 == 20)
                .into_iter()
                .for_each(|pose| send(port, "/xyzypr", pose));
            std::thread::sleep(Duration::from_millis(4));
            256
        });
        assert!(click(&played) < -50.0, "{product:?}: {}", click(&played));
        eventually("the host is told", || {
            audio.process(&mut [vec![0.0; 64]], &mut vec![vec![0.0; 64]; 8], &[]);
            audio.gestures.contains(&(product.table().find("yaw").unwrap(), Gesture::Set(25.0)))
        });
        plugin.deactivate(audio);
    }
}

#[test]
fn members_share_the_layout_the_pose_and_the_port_and_see_each_other() {
    let port = free_port();
    let link = LinkInfo::new("Shared");
    let first = Track::new(Product::Polar, "7.1 sources=2")
        .listening(|network| (network.osc, network.osc_port) = (true, port));
    first.instance.set_track("Drums");
    first.instance.edit_settings(|settings| settings.rename(1, "Snare"));
    let [cap, monitor] = [Product::Cap, Product::Monitor].map(|product| Track::new(product, ""));
    [&first, &cap, &monitor].into_iter().for_each(|track| track.enter(&link));
    assert!(
        panoply_remote::open_links()
            .iter()
            .any(|open| open.id == link.id && open.members == 3 && open.layout == "7.1")
    );
    eventually("they have its layout", || cap.layout() == "7.1" && monitor.layout() == "7.1");
    monitor.instance.edit_setup(|setup| setup.layout = Layout::built_in("quad"));
    monitor.instance.set(Product::Monitor.table().find("yaw").unwrap(), 33.0);
    cap.reaches("yaw", 33.0);
    eventually("they have the new layout", || cap.layout() == "quad" && first.layout() == "quad");
    // The second panner got the first free object number.
    eventually("it moves", || (send(port, "/adm/obj/3/azim", &[-40.0]), cap.value("azimuth_1") == -40.0).1);
    send(port, "/adm/lis/ypr", &[10.0, 20.0, 30.0]);
    monitor.reaches("roll", 30.0);
    assert_eq!(first.value("azimuth_1"), 0.0);
    eventually("it is seen", || {
        cap.remote.peers().iter().any(|peer| peer.track == "Drums" && peer.sources[1].0 == "Snare")
    });
    drop(first);
    eventually("another has the port", || {
        (send(port, "/panoply/cap/gain_1", &[-9.0]), cap.value("gain_1") == -9.0).1
    });

    let saved = cap.instance.state().write();
    drop((cap, monitor));
    assert!(panoply_remote::open_links().iter().all(|open| open.id != link.id));
    let alone = Track::new(Product::Cap, "");
    alone.instance.load(&saved).unwrap();
    eventually("it listens", || alone.remote.status().listening);
    assert!(alone.layout() == "quad" && alone.value("roll") == 30.0);
}

#[test]
fn two_open_projects_keep_their_own_links() {
    let link = LinkInfo::new("Same name");
    let old = [Product::Polar, Product::Monitor].map(|product| Track::new(product, ""));
    old.iter().for_each(|track| track.enter(&link));
    // A copy of the project is opened after the first has moved on to another layout.
    let saved = old.each_ref().map(|track| track.instance.state().write());
    old[0].instance.edit_setup(|setup| setup.layout = Layout::built_in("quad"));
    eventually("the link follows", || old[1].layout() == "quad");
    let new = [Product::Polar, Product::Monitor].map(|product| Track::new(product, ""));
    new.iter().zip(&saved).for_each(|(track, state)| track.instance.load(state).unwrap());
    eventually("the copy has a link", || new.iter().all(|track| track.remote.peers().len() == 1));
    assert_eq!(new[0].layout(), "ring-8");
    new[1].instance.edit_setup(|setup| setup.layout = Layout::built_in("5.1"));
    eventually("the copy follows", || new[0].layout() == "5.1");
    assert!(old.iter().all(|track| track.layout() == "quad" && track.remote.peers().len() == 1));
}

/// Sixteen bundles of all five kinds, in one link.
fn sixteen(id: u64, port: u16) -> Vec<Plugin> {
    let member = |product: Product| {
        let mut state = state(product, "ring-12");
        state.settings.room = Some(Link { name: "Big".to_owned(), id, member: 0 });
        state.settings.network.osc = true;
        state.settings.network.osc_port = port;
        Plugin::with(&state)
    };
    Product::ALL.into_iter().cycle().take(16).map(member).collect()
}

#[test]
fn thirty_two_bundles_in_two_processes_share_a_room_and_outlive_its_owner() {
    const NAME: &str = "thirty_two_bundles_in_two_processes_share_a_room_and_outlive_its_owner";
    let all_turn = |plugins: &mut [Plugin], yaw: f64| {
        plugins
            .iter_mut()
            .filter(|plugin| plugin.product.follows_head(Listen::Speakers))
            .all(|plugin| plugin.value("yaw") == yaw)
    };
    if let Ok(link) = std::env::var("PANOPLY_OTHER_PROCESS") {
        let (id, port) = link.split_once(' ').unwrap();
        let mut plugins = sixteen(id.parse().unwrap(), port.parse().unwrap());
        eventually("all have the new layout", || {
            all_turn(&mut plugins, 20.0)
                && plugins.iter_mut().all(|plugin| plugin.state().setup.layout.name() == "7.1")
        });
        println!("\nall followed");
        return std::thread::sleep(Duration::from_secs(60));
    }
    let link = LinkInfo::new("Big");
    let port = free_port();
    let mut other = Command::new(std::env::current_exe().unwrap());
    let mut other = Running(
        other
            .args([NAME, "--nocapture"])
            .env("PANOPLY_OTHER_PROCESS", format!("{} {port}", link.id))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let members =
        || panoply_remote::open_links().iter().find(|open| open.id == link.id).map_or(0, |open| open.members);
    eventually("the other process is in", || members() == 16);
    let mut plugins = sixteen(link.id, port);
    eventually("all are in", || members() == 32);
    let editor = Track::new(Product::Polar, "");
    editor.enter(&link);
    eventually("it has joined", || editor.layout() == "ring-12");
    editor.instance.edit_setup(|setup| setup.layout = Layout::built_in("7.1"));
    eventually("all turn", || {
        (send(port, "/adm/lis/ypr", &[20.0, 0.0, 0.0]), all_turn(&mut plugins, 20.0)).1
    });
    assert!(
        BufReader::new(other.0.stdout.take().unwrap()).lines().any(|line| line.unwrap() == "all followed")
    );
    let states: Vec<State> = plugins.iter_mut().map(Plugin::state).collect();
    assert!(states.iter().all(|state| state.setup.layout.name() == "7.1"));
    // The other process came first, so it has the port.
    other.0.kill().unwrap();
    other.0.wait().unwrap();
    let waited = eventually("another takes over", || {
        (send(port, "/adm/lis/ypr", &[-45.0, 0.0, 0.0]), all_turn(&mut plugins, -45.0)).1
    });
    println!("taken over after {waited:?}");
    assert!(waited < Duration::from_secs(1));
    let mut audio = plugins[1].activate(RATE, false);
    assert!(panoply_tests::signal::rms(&audio.bounce(&[noise(1, 500)], 8, &[], || 128)[2]) > 0.01);
    plugins[1].deactivate(audio);
}

#[test]
fn a_project_reopened_just_after_a_crash_is_in_its_link_again() {
    const NAME: &str = "a_project_reopened_just_after_a_crash_is_in_its_link_again";
    let project = |id: u64| {
        [11, 12].map(|member| {
            let mut saved = state(Product::Polar, "");
            saved.settings.room = Some(Link { name: "Crashed".to_owned(), id, member });
            saved.settings.first_object = member as usize;
            let track = Track::new(Product::Polar, "");
            track.instance.load(&saved.write()).unwrap();
            track
        })
    };
    if let Ok(id) = std::env::var("PANOPLY_OTHER_PROCESS") {
        let _tracks = project(id.parse().unwrap());
        return std::thread::sleep(Duration::from_secs(60));
    }
    // A Monitor in another program outlives the crash, and keeps the link open.
    let link = LinkInfo::new("Crashed");
    let survivor = Track::new(Product::Monitor, "");
    survivor.enter(&link);
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg(NAME).env("PANOPLY_OTHER_PROCESS", link.id.to_string()).stdout(Stdio::null());
    let mut host = Running(command.spawn().unwrap());
    eventually("the project is in", || survivor.remote.peers().len() == 2);
    host.0.kill().unwrap();
    host.0.wait().unwrap();

    let reopened = project(link.id);
    eventually("it is linked", || reopened.iter().all(|track| !track.remote.peers().is_empty()));
    for (track, member) in reopened.iter().zip([11, 12]) {
        let settings = track.instance.settings();
        assert_eq!(settings.room, Some(Link { name: "Crashed".to_owned(), id: link.id, member }));
        assert_eq!(settings.first_object, member as usize);
    }
}

#[test]
fn a_predicted_head_leads_the_tracker_and_goes_back_when_it_stops() {
    let port = free_port();
    let link = LinkInfo::new("Predicted");
    let holder = Track::new(Product::Cap, "")
        .listening(|network| (network.tracker, network.tracker_port) = (Some(Dialect::Sparta), port));
    let other = Track::new(Product::Monitor, "");
    for track in [&holder, &other] {
        track.enter(&link);
    }
    eventually("the setting is shared", || {
        other.instance.set(Product::Monitor.table().find("prediction").unwrap(), 100.0);
        holder.value("prediction") == 100.0
    });
    let mut sent = 0.0;
    eventually("the head leads", || {
        sent = (sent + 0.5) % 120.0;
        send(port, "/yaw", &[sent]);
        other.value("yaw") > f64::from(sent) + 2.0
    });
    other.reaches("yaw", sent.into());
}

#[test]
fn a_solo_silences_the_links_other_tracks_without_a_click_until_its_track_leaves() {
    let link = LinkInfo::new("Solos");
    let [voice, piano, bus] =
        [Product::Wfs, Product::Polar, Product::Monitor].map(|product| Track::new(product, "ring-8"));
    [&piano, &voice, &bus].into_iter().for_each(|track| track.enter(&link));
    let mut processor = Processor::new(piano.instance.clone(), Config { rate: RATE, inputs: 1, outputs: 8 });
    let inputs = [tone(200.0, 3.0)];
    let mut outputs = vec![vec![0.0; 144_000]; 8];
    let mut play = |second: usize| {
        processor.process(
            &mut Planar { inputs: &inputs, outputs: &mut outputs },
            48_000 * second..48_000 * (second + 1),
        );
        peak(&outputs[0][48_000 * second + 24_000..][..4800])
    };
    let solo = |track: &Track| track.instance.set(track.instance.table().find("solo_1").unwrap(), 1.0);
    // Monitor's solos are for its loudspeakers.
    solo(&bus);
    let level = play(0);
    solo(&voice);
    eventually("the solo arrives", || piano.instance.is_soloed_elsewhere());
    assert!(level > 0.05 && play(1) == 0.0 && !voice.instance.is_soloed_elsewhere());
    assert!(piano.instance.silence().unwrap().contains("another track") && bus.instance.silence().is_none());
    drop(voice);
    eventually("the solo has gone", || !piano.instance.is_soloed_elsewhere());
    assert!((play(2) - level).abs() < 1e-4 && click(&outputs) < -50.0);
}
