//! A virtual screen of the test's own, with windows for editors and a real pointer.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConfigureWindowAux, ConnectionExt, CreateWindowAux, EventMask, ImageFormat,
    StackMode, WindowClass,
};
use x11rb::rust_connection::RustConnection;

use crate::host::{Audio, Plugin};
use crate::{Running, signal};

/// Runs this program again, with `arguments`, on a new screen and with links of its own. That second run
/// gets the screen; the first waits for it and gets nothing.
pub fn enter(arguments: &[&str]) -> Option<Screen> {
    if std::env::var_os("PANOPLY_SCREEN").is_some() {
        let (connection, _) = x11rb::connect(None).expect("the screen answers");
        return Some(Screen { connection });
    }
    let server = Command::new("Xvfb")
        .args(["-displayfd", "1", "-screen", "0", "2400x1600x24", "-nolisten", "tcp", "-noreset"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn();
    let mut server = Running(server.expect("Xvfb is installed"));
    let mut number = String::new();
    BufReader::new(server.0.stdout.take().expect("it is piped"))
        .read_line(&mut number)
        .expect("Xvfb names its screen");
    let mut again = Command::new(std::env::current_exe().expect("the program has a path"));
    let links = tempfile::tempdir().expect("there is space");
    again
        .args(arguments)
        .env("DISPLAY", format!(":{}", number.trim()))
        .env("PANOPLY_SCREEN", "1")
        .env("PANOPLY_ROOMS", links.path());
    assert!(again.status().expect("it starts").success(), "the run on the screen failed");
    None
}

/// The connection to the virtual screen.
pub struct Screen {
    connection: RustConnection,
}

impl Screen {
    fn sync(&self) {
        self.connection
            .get_input_focus()
            .ok()
            .and_then(|cookie| cookie.reply().ok())
            .expect("the screen answers");
    }

    /// A window at the top left.
    pub fn window(&self, [width, height]: [u32; 2]) -> u32 {
        let id = self.connection.generate_id().expect("ids are left");
        let root = self.connection.setup().roots[0].root;
        let _ = self.connection.create_window(
            0,
            id,
            root,
            0,
            0,
            width as u16,
            height as u16,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &CreateWindowAux::new().event_mask(EventMask::KEY_PRESS),
        );
        let _ = self.connection.map_window(id);
        self.sync();
        id
    }

    /// A window whose children stay hidden until [`Self::map_children`], as in the GTK socket that Ardour uses.
    pub fn socket(&self, size: [u32; 2]) -> u32 {
        let window = self.window(size);
        let redirect = ChangeWindowAttributesAux::new().event_mask(EventMask::SUBSTRUCTURE_REDIRECT);
        let _ = self.connection.change_window_attributes(window, &redirect);
        self.sync();
        window
    }

    /// Lets a socket's children show.
    pub fn map_children(&self, socket: u32) {
        let _ = self.connection.map_subwindows(socket);
        self.sync();
    }

    /// Sizes a window, and puts it on top.
    pub fn show(&self, window: u32, [width, height]: [u32; 2]) {
        let _ = self.connection.configure_window(
            window,
            &ConfigureWindowAux::new().width(width).height(height).stack_mode(StackMode::ABOVE),
        );
        self.sync();
    }

    /// The keysyms of the keys that have gone down in its windows since this was last asked.
    pub fn keys(&self) -> Vec<u32> {
        self.sync();
        let mut keysyms = Vec::new();
        while let Some(event) = self.connection.poll_for_event().expect("the screen answers") {
            if let Event::KeyPress(key) = event {
                let mapping = self
                    .connection
                    .get_keyboard_mapping(key.detail, 1)
                    .ok()
                    .and_then(|cookie| cookie.reply().ok());
                keysyms.push(mapping.expect("the key has a meaning").keysyms[0]);
            }
        }
        keysyms
    }

    /// Destroys a window.
    pub fn remove(&self, window: u32) {
        let _ = self.connection.destroy_window(window);
        self.sync();
    }

    /// Red, green and blue of the top left of the screen.
    pub fn pixels(&self, [width, height]: [u32; 2]) -> Vec<[u8; 3]> {
        let cookie = self.connection.get_image(
            ImageFormat::Z_PIXMAP,
            self.connection.setup().roots[0].root,
            0,
            0,
            width as u16,
            height as u16,
            u32::MAX,
        );
        let image = cookie.ok().and_then(|cookie| cookie.reply().ok()).expect("the screen can be read");
        image.data.as_chunks().0.iter().map(|&[blue, green, red, _]| [red, green, blue]).collect()
    }

    /// Writes the top left of the screen as a PNG file.
    pub fn save(&self, size: [u32; 2], path: &Path) {
        save_png(&self.pixels(size), size, path);
    }

    /// Runs xdotool with the words of `script`, and calls `serve` until that has finished.
    pub fn drive_while(&self, script: &str, mut serve: impl FnMut()) {
        let mut xdotool =
            Command::new("xdotool").args(script.split(' ')).spawn().expect("xdotool is installed");
        while xdotool.try_wait().expect("it runs").is_none() {
            serve();
            std::thread::sleep(Duration::from_millis(5));
        }
        assert!(xdotool.wait().expect("it has ended").success());
    }

    /// Runs xdotool with the words of `script`.
    pub fn drive(&self, script: &str) {
        self.drive_while(script, || {});
    }
}

/// Writes red, green and blue, row by row, as a PNG file.
pub fn save_png(pixels: &[[u8; 3]], [width, height]: [u32; 2], path: &Path) {
    let mut encoder =
        png::Encoder::new(std::fs::File::create(path).expect("the folder is there"), width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::High);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels.as_flattened()))
        .expect("it is written");
}

/// Serves a plugin's main thread for a while.
pub fn linger(plugin: &mut Plugin, seconds: f64) {
    let start = Instant::now();
    while start.elapsed().as_secs_f64() < seconds {
        plugin.idle();
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// An audio thread that plays noise through a plugin at about the pace of real time.
pub struct Playing {
    should_stop: Arc<AtomicBool>,
    thread: JoinHandle<Audio>,
}

impl Playing {
    /// Each input gets the same noise, times its gain.
    pub fn start(mut audio: Audio, gains: Vec<f32>, outputs: usize) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let play = move || {
            let mut played = vec![vec![0.0; 512]; outputs];
            for seed in (0..).take_while(|_| !stopped.load(SeqCst)) {
                let noise = signal::noise(seed, 512);
                audio.process(
                    &mut gains
                        .iter()
                        .map(|gain| noise.iter().map(|x| x * gain).collect())
                        .collect::<Vec<_>>(),
                    &mut played,
                    &[],
                );
                assert!(played.iter().flatten().all(|sample| sample.is_finite()));
                std::thread::sleep(Duration::from_millis(10));
            }
            audio
        };
        Self { should_stop: stop, thread: std::thread::spawn(play) }
    }

    /// Ends the thread, and gives the plugin's audio side back.
    pub fn stop(self) -> Audio {
        self.should_stop.store(true, SeqCst);
        self.thread.join().expect("the audio thread is sound")
    }
}
