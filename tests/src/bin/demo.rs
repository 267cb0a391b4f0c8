//! `cargo xtask demo`: a short scene through each bundle, for loudspeakers and for headphones.

use std::f64::consts::TAU;

use panoply_engine::Product;
use panoply_engine::state::State;
use panoply_tests::host::{Change, Plugin};
use panoply_tests::signal::{RATE, noise};
use panoply_tests::{state, target};

const SECONDS: f64 = 8.0;

/// Values for parameters, at a share of the scene.
type Path = fn(f64) -> Vec<(&'static str, f64)>;

struct Scene {
    state: State,
    inputs: Vec<Vec<f32>>,
    path: Path,
    listen_for: &'static str,
}

/// Plucked notes from a pentatonic scale, in the seconds from `start` to `end`.
fn plucks(start: f64, end: f64) -> Vec<f32> {
    let mut samples = vec![0.0; (SECONDS * RATE) as usize];
    for note in (start * 5.0) as usize..(end * 5.0) as usize {
        // A burst of noise round a damped loop is a string.
        let mut string = noise(
            note as u64,
            (RATE / (165.0 * ([0.0, 7.0, 3.0, 10.0, 5.0, 12.0f64][note % 6] / 12.0).exp2())) as usize,
        );
        let length = string.len();
        let mean = string.iter().sum::<f32>() / string.len() as f32;
        for (n, sample) in
            samples[(note as f64 * RATE / 5.0) as usize..].iter_mut().take(RATE as usize / 2).enumerate()
        {
            *sample += 0.5 * (string[n % length] - mean) * (1.0 - 2.0 * n as f32 / RATE as f32);
            string[n % length] = (string[n % length] + string[(n + 1) % length]) / 2.0;
        }
    }
    samples
}

fn scenes() -> [Scene; 4] {
    let whole = || vec![plucks(0.0, SECONDS - 0.5)];
    let turn = |slot: f64| plucks(1.5 * slot, 1.5 * slot + 1.2);
    [
        Scene {
            state: state(Product::Cap, "lrc-wide"),
            inputs: whole(),
            path: |t| vec![("azimuth_1", 360.0 * t), ("yaw", 25.0 * (4.0 * TAU * t).sin())],
            listen_for: "the plucks circle anticlockwise from three front loudspeakers, for a head that sways left and right",
        },
        Scene {
            state: state(Product::Polar, "ring-8"),
            inputs: whole(),
            path: |t| vec![("azimuth_1", 540.0 * t), ("pattern_1", 0.6 * (4.0 - 4.0 * t).min(1.0))],
            listen_for: "they circle the ring of 8 anticlockwise, then spread out until they are everywhere",
        },
        Scene {
            state: state(Product::PanAmbio, ""),
            inputs: vec![turn(0.0), turn(2.0), turn(1.0), plucks(0.0, 0.0), turn(4.0), turn(3.0)],
            path: |_| Vec::new(),
            listen_for: "left, centre, right, right surround, left surround: far wider than the pairs, which stand 20° apart",
        },
        Scene {
            state: state(Product::Wfs, "line-32"),
            inputs: whole(),
            path: |t| {
                vec![
                    ("x_1", 4.0 - 3.0 * (2.0 * t - 1.0).max(0.0)),
                    ("y_1", 2.5 * (0.75 * TAU * t).cos() * (1.0 - 0.6 * t)),
                ]
            },
            listen_for: "they pass from left to right behind the line of 32, then come through it to 1 m from you",
        },
    ]
}

fn bounce(state: &State, inputs: &[Vec<f32>], path: Path) -> Vec<Vec<f32>> {
    let mut plugin = Plugin::with(state);
    let table = state.product.table();
    let outputs = state.product.outputs(&state.values, &state.setup, inputs.len());
    let at = |frame: usize| {
        path(frame as f64 / RATE / SECONDS)
            .into_iter()
            .filter_map(move |(id, value)| Some((frame, table.find(id)?, value)))
    };
    let changes: Vec<Change> = (0..(SECONDS * RATE) as usize).step_by(128).flat_map(at).collect();
    let mut audio = plugin.activate(RATE, true);
    let played = audio.bounce(inputs, outputs, &changes, || 512);
    plugin.deactivate(audio);
    played
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = target().join("demo");
    std::fs::create_dir_all(&folder)?;
    println!(
        "\nThe scenes are in {}\nNAME-headphones.wav is NAME.wav through Panoply Monitor, so you need no loudspeakers.\n",
        folder.display()
    );
    for Scene { state: panner, inputs, path, listen_for } in scenes() {
        let name = panner.product.id();
        let mut monitor = state(Product::Monitor, "listen=binaural ambience=0.4");
        monitor.setup.layout = panner.setup.layout.clone();
        let feeds = bounce(&panner, &inputs, path);
        panoply_formats::audio::save(&folder.join(format!("{name}.wav")), RATE, &feeds)?;
        panoply_formats::audio::save(
            &folder.join(format!("{name}-headphones.wav")),
            RATE,
            &bounce(&monitor, &feeds, path),
        )?;
        println!("{name}.wav ({} channels): {listen_for}.", feeds.len());
    }
    Ok(())
}
