//! Embedded CLAP and VST3 hosts, and test signals, for the tests, the demo and the benchmarks.

pub mod heap;
pub mod host;
mod playhead;
pub mod screen;
pub mod signal;
pub mod soak;
mod system;
pub mod vst3;
#[cfg(windows)]
pub mod win32;

use std::net::UdpSocket;
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};

use panoply_dsp::layout::{Layout, Speaker};
use panoply_engine::Product;
use panoply_engine::state::State;
use panoply_formats::osc::{self, Argument, Message};

pub use playhead::Playhead;

/// Gardner and Martin's measurements of the MIT KEMAR, where Debian's `libmysofa1` puts them.
pub const KEMAR: &str = "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa";

/// Cargo's target folder.
pub fn target() -> PathBuf {
    let program = std::env::current_exe().expect("the program has a path");
    let profile = program.ancestors().find(|folder| folder.ends_with("release") || folder.ends_with("debug"));
    profile.and_then(|profile| profile.parent()).expect("the program is in the target folder").to_owned()
}

/// A product with settings between spaces: `id=value`, or a layout's name.
pub fn state(product: Product, settings: &str) -> State {
    let mut state = State::new(product);
    for setting in settings.split_whitespace() {
        match setting.contains('=') {
            true => state.values.assign(setting).expect("the setting is sound"),
            false => state.setup.layout = Layout::built_in(setting),
        }
    }
    state
}

/// Rings of loudspeakers 2 m away, each as its elevation and its count. Every other ring is turned by half a step.
pub fn dome(rings: &[(f64, usize)]) -> Layout {
    let mut speakers = Vec::new();
    for (ring, &(elevation, count)) in rings.iter().enumerate() {
        for step in 0..count {
            let azimuth = 360.0 * (step as f64 + 0.5 * (ring % 2) as f64) / count as f64;
            speakers.push(Speaker::polar(speakers.len(), azimuth, elevation, 2.0));
        }
    }
    Layout::new("dome", speakers).expect("the rings are sound")
}

/// Waits for something that other threads or processes do, and says how long it took.
///
/// # Panics
/// If it has not happened after 20 seconds.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) -> Duration {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(20), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
    start.elapsed()
}

/// A process that ends with this value.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Servers clear their sockets and shared memory away when they are asked to stop.
        let mut ask = std::process::Command::new("sh");
        ask.arg("-c").arg(format!("kill {} 2>/dev/null", self.0.id()));
        let was_asked = cfg!(unix) && ask.status().is_ok();
        let start = Instant::now();
        while was_asked
            && self.0.try_wait().is_ok_and(|status| status.is_none())
            && start.elapsed() < Duration::from_secs(3)
        {
            std::thread::sleep(Duration::from_millis(20));
        }
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A UDP port on loopback that nothing holds.
pub fn free_port() -> u16 {
    let probe = UdpSocket::bind("127.0.0.1:0").expect("loopback has a free port");
    probe.local_addr().expect("it is bound").port()
}

/// Sends an OSC message of numbers to a port on loopback.
pub fn send_osc(port: u16, address: &str, values: &[f32]) {
    let args = values.iter().copied().map(Argument::Float).collect();
    let packet = osc::encode(Message { addr: address.to_owned(), args });
    let socket = UdpSocket::bind("127.0.0.1:0").expect("loopback has a free port");
    socket.send_to(&packet, ("127.0.0.1", port)).expect("it is sent");
}
