//! A flood on loopback. It is a program of its own, since it weighs the whole process's heap.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use panoply_engine::Product;
use panoply_formats::osc::{Argument, Message, encode};
use panoply_tests::host::Plugin;
use panoply_tests::signal::{RATE, noise};
use panoply_tests::{eventually, heap, state};

#[test]
fn ten_thousand_packets_a_second_disturb_neither_audio_nor_memory() {
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut scene = state(Product::Polar, "sources=8 azimuth_1=30");
    let network = &mut scene.settings.network;
    network.osc = true;
    network.osc_port = port;
    network.reply_port = sender.local_addr().unwrap().port();
    let mut plugin = Plugin::with(&scene);
    let message = |address: &str, args: Vec<Argument>| encode(Message { addr: address.to_owned(), args });
    let send = |packet: &[u8]| _ = sender.send_to(packet, ("127.0.0.1", port)).unwrap();
    let reaches = |plugin: &mut Plugin, azimuth: f32| {
        eventually("it answers", || {
            (
                send(&message("/adm/obj/8/azim", vec![azimuth.into()])),
                plugin.value("azimuth_8") == f64::from(azimuth),
            )
                .1
        })
    };
    reaches(&mut plugin, 1.0);
    assert!(plugin.select([1, 8]));
    let mut audio = plugin.activate(RATE, false);
    let calm = audio.bounce(&[noise(1, 4800)], 8, &[], || 128);
    let nest = |inner: Vec<u8>, _| {
        [&b"#bundle\0"[..], &[0; 8], &(inner.len() as u32).to_be_bytes(), &inner].concat()
    };
    let packets = [
        message("/adm/obj/2/aed", vec![10.0f32.into(), 0.0f32.into(), 1.0f32.into()]),
        message("/adm/obj/3/name", vec!["x".repeat(900).into()]),
        message("/adm/obj/1/azim", vec![f32::NAN.into()]),
        message("/adm/obj/*/*", Vec::new()),
        message("/panoply/*a*a*a*a*a*a*a*a*a*a*a*a*b", Vec::new()),
        message("/panoply/layout", vec!["room.json".into()]),
        (0..2500).fold(message("/adm/obj/1/azim", vec![90.0f32.into()]), nest),
        [&b"/a\0\0,"[..], &[b'['; 1000], &[0; 3]].concat(),
        b"/adm/obj/1/azim\0,fff".to_vec(),
        noise(3, 300).iter().flat_map(|x| x.to_le_bytes()).collect(),
    ];
    let before = heap::bytes();
    let start = Instant::now();
    for round in 0..30 {
        packets.iter().cycle().take(1000).for_each(|packet| send(packet));
        assert!(audio.bounce(&[noise(1, 4800)], 8, &[], || 128) == calm);
        std::thread::sleep(
            (start + Duration::from_millis(100) * (round + 1)).saturating_duration_since(Instant::now()),
        );
    }
    println!("it answers again after {:?}", reaches(&mut plugin, 2.0));
    assert!(heap::bytes() - before < 100_000 && plugin.value("azimuth_2") == 10.0);
    plugin.deactivate(audio);
}
