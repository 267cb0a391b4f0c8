//! ADM-OSC, as a desk uses it: it asks, and sends back what it was told.

use std::net::UdpSocket;
use std::time::Duration;

use panoply_dsp::layout::Layout;
use panoply_engine::Product;
use panoply_formats::osc::{self, numbers};
use panoply_remote::LinkInfo;
use panoply_tests::{eventually, free_port, send_osc as send, state};

use crate::Track;

struct Desk {
    port: u16,
    answers: UdpSocket,
}

impl Desk {
    fn with(product: Product, settings: &str) -> (Self, Track) {
        let answers = UdpSocket::bind("127.0.0.1:0").unwrap();
        answers.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        let desk = Self { port: free_port(), answers };
        let track = Track::new(product, settings).listening(|network| {
            network.osc = true;
            network.osc_port = desk.port;
            network.reply_port = desk.answers.local_addr().unwrap().port();
        });
        (desk, track)
    }

    /// Messages are handled in order, so all earlier ones have acted when the answer comes.
    fn ask(&self, address: &str) -> Vec<f32> {
        send(self.port, address, &[]);
        let mut packet = [0; 1024];
        let size = self.answers.recv(&mut packet).unwrap();
        let mut values = Vec::new();
        osc::each_message(&packet[..size], &mut |message| {
            values.extend(message.args.chunks(1).map(|arg| numbers::<1>(arg).unwrap()[0] as f32));
        });
        values
    }

    fn tell(&self, address: &str, values: &[f32]) {
        send(self.port, address, values);
        self.ask("/panoply/bypass");
    }
}

#[test]
fn an_answer_is_within_range_and_changes_nothing_when_it_comes_back() {
    let scenes = [
        (Product::Wfs, "x_1=30 y_1=-12 z_1=1 gain_1=-7.3"),
        (Product::Wfs, "x_1=3.3 y_1=1.7 width=33"),
        (Product::Polar, "azimuth_1=-141 elevation_1=22 distance_1=35"),
        (Product::Polar, "azimuth_1=77 distance_1=0"),
        (Product::Cap, "azimuth_1=100 elevation_1=90 distance_1=1.3 yaw=12.3 listener_x=3 gain_1=-60"),
    ];
    for (product, settings) in scenes {
        let (desk, track) = Desk::with(product, settings);
        let before = track.instance.full_state();
        let properties = "x y z xy xyz dist azim elev aed gain mute w dmax dref".split(' ');
        let addresses = properties.map(|property| format!("/adm/obj/1/{property}"));
        for (number, address) in
            addresses.chain(["/adm/lis/xyz", "/adm/lis/ypr"].map(String::from)).enumerate()
        {
            let answer = desk.ask(&address);
            // The first six are shares of dmax.
            assert!(number >= 6 || answer.iter().all(|share| share.abs() <= 1.0), "{address}: {answer:?}");
            desk.tell(&address, &answer);
            assert!(track.instance.full_state() == before, "{settings}: {address} {answer:?}");
        }
    }
}

#[test]
fn a_message_changes_only_what_it_names() {
    let (desk, track) = Desk::with(Product::Wfs, "x_1=15 y_1=0");
    desk.tell("/adm/obj/1/azim", &[90.0]);
    assert!(track.value("x_1").abs() < 1e-6 && (track.value("y_1") - 15.0).abs() < 1e-6);
    desk.tell("/adm/obj/1/y", &[0.25]);
    assert!((track.value("x_1") - 2.5).abs() < 1e-6 && (track.value("y_1") - 15.0).abs() < 1e-6);

    let (desk, track) = Desk::with(Product::Polar, "distance_1=15 elevation_1=20");
    desk.tell("/adm/obj/1/azim", &[-40.0]);
    for (id, value) in [("azimuth_1", -40.0), ("elevation_1", 20.0), ("distance_1", 15.0)] {
        assert!((track.value(id) - value).abs() < 1e-6, "{id}: {}", track.value(id));
    }
}

#[test]
fn dmax_holds_when_the_project_is_reopened() {
    let (desk, track) = Desk::with(Product::Wfs, "");
    desk.tell("/adm/obj/1/dmax", &[40.0]);
    let saved = track.instance.save(track.instance.values());
    drop(track);
    let reopened = Track::new(Product::Wfs, "");
    reopened.instance.load(&saved).unwrap();
    eventually("it listens", || reopened.remote.status().listening);
    desk.tell("/adm/obj/1/xy", &[0.0, 0.5]);
    assert_eq!(reopened.value("x_1"), 20.0);
}

#[test]
fn a_hosts_preset_leaves_the_ports_and_the_link() {
    let (desk, track) = Desk::with(Product::Polar, "7.1");
    let other = Track::new(Product::Monitor, "");
    let link = LinkInfo::new("Presets");
    for member in [&track, &other] {
        member.enter(&link);
    }
    let before = track.instance.settings();
    track.instance.load(&state(Product::Polar, "quad order_1=3").write()).unwrap();
    let after = track.instance.settings();
    assert!(after.network == before.network && after.room == before.room && track.value("order_1") == 3.0);
    assert!(
        track.layout() == "7.1" && track.instance.take_notice().unwrap().contains("link keeps its layout")
    );
    eventually("the desk is heard", || {
        send(desk.port, "/adm/obj/1/azim", &[25.0]);
        track.value("azimuth_1") == 25.0
    });
    other.instance.edit_setup(|setup| setup.layout = Layout::built_in("5.1"));
    eventually("it follows the link", || track.layout() == "5.1");
}

#[test]
fn adm_height_reaches_polar() {
    let port = free_port();
    let track =
        Track::new(Product::Polar, "").listening(|network| (network.osc, network.osc_port) = (true, port));
    send(port, "/adm/obj/1/elev", &[25.0]);
    track.reaches("elevation_1", 25.0);
    send(port, "/adm/obj/1/xyz", &[-0.5, 0.0, 0.5]);
    track.reaches("azimuth_1", 90.0);
    track.reaches("elevation_1", 45.0);
    send(port, "/adm/obj/1/z", &[0.0]);
    track.reaches("elevation_1", 0.0);
}

#[test]
fn adm_distance_reaches_polar_and_a_distance_of_1_leaves_it_as_it_starts() {
    let port = free_port();
    let track =
        Track::new(Product::Polar, "").listening(|network| (network.osc, network.osc_port) = (true, port));
    send(port, "/adm/obj/1/aed", &[30.0, 0.0, 1.0]);
    track.reaches("azimuth_1", 30.0);
    assert_eq!(track.value("distance_1"), 2.0);
    send(port, "/adm/obj/1/dist", &[0.25]);
    track.reaches("distance_1", 0.5);
    send(port, "/adm/obj/1/dmax", &[40.0]);
    send(port, "/adm/obj/1/dist", &[0.5]);
    track.reaches("distance_1", 20.0);
    for (id, value) in [("lfe_1", -6.0), ("air", 50.0), ("motion", 1.0), ("motion_rate", -0.5)] {
        send(port, &format!("/panoply/{id}"), &[value]);
        track.reaches(id, value.into());
    }
}
