//! `cargo xtask screenshots`: the real editors, while audio runs.
//!
//! The manual's pictures go to `docs/images`. Every page at both sizes goes to `target/screenshots`.

use std::path::Path;

use panoply_dsp::geometry::direction;
use panoply_engine::Product;
use panoply_engine::params::common::SOURCES;
use panoply_engine::settings::Link;
use panoply_engine::state::State;
use panoply_tests::host::Plugin;
use panoply_tests::screen::{self, Playing, Screen, linger};
use panoply_tests::signal::RATE;
use panoply_tests::{state, target};
use panoply_ui::{DEFAULT_SIZE, MIN_SIZE};

/// One plugin as it is shown.
struct Scene {
    /// Its pictures' names start with this.
    name: &'static str,
    product: Product,
    settings: &'static str,
    channels: usize,
    /// The level of the noise on each input.
    gains: &'static [f32],
}

const SCENES: &[Scene] = &[
    Scene {
        name: "cap",
        product: Product::Cap,
        settings: "lrc sources=3 azimuth_1=125 azimuth_2=-60 azimuth_3=-150 distance_3=1.2 yaw=15",
        channels: 3,
        gains: &[0.3, 0.1, 0.1],
    },
    Scene {
        name: "polar",
        product: Product::Polar,
        settings: "ring-8 sources=4 azimuth_1=35 pattern_1=0.75 order_1=1.5 azimuth_2=-70 azimuth_3=150 azimuth_4=-140",
        channels: 8,
        gains: &[1.0, 0.05, 0.01, 0.01],
    },
    Scene {
        name: "headphones",
        product: Product::Polar,
        settings: "listen=binaural azimuth_1=120 ambience=0.4 yaw=20",
        channels: 2,
        gains: &[1.0, 1.0],
    },
    Scene {
        name: "height",
        product: Product::Polar,
        settings: "7.1.4 point_sources=on sources=2 azimuth_1=60 elevation_1=25 azimuth_2=-130 elevation_2=55",
        channels: 12,
        gains: &[1.0, 0.05],
    },
    Scene {
        name: "panambio",
        product: Product::PanAmbio,
        settings: "",
        channels: 6,
        gains: &[0.5, 0.3, 0.2, 0.0, 0.1, 0.05],
    },
    Scene {
        name: "wfs",
        product: Product::Wfs,
        settings: "line-32 sources=3 x_1=3.2 y_1=0.9 x_2=4.2 y_2=-1.6 x_3=1.2 y_3=-0.8",
        channels: 32,
        gains: &[2.0, 0.1, 0.1],
    },
    Scene {
        name: "monitor",
        product: Product::Monitor,
        settings: "7.1.4 listen=binaural yaw=-20",
        channels: 12,
        gains: &[0.9, 0.1, 0.5, 0.1, 0.03, -0.1, 0.4, 0.01, 0.2, 0.01, 0.02, 0.005],
    },
    Scene {
        name: "motion",
        product: Product::Wfs,
        settings: "line-64 sources=2 x_1=4.5 y_1=1 x_2=3.5 y_2=-2 motion=wander motion_size=30 motion_spread=0.6",
        channels: 64,
        gains: &[1.0, 0.1],
    },
];
/// Every editor is also shown on each of these layouts, with one source and with the most.
const EXTREME_LAYOUTS: [(&str, usize); 3] = [("stereo", 2), ("7.1.4", 12), ("line-64", 64)];
const MANUAL: &[&str] = &[
    "cap",
    "polar",
    "headphones",
    "height",
    "panambio",
    "wfs",
    "monitor",
    "motion",
    "wfs-setup",
    "wfs-analysis",
    "cap-remote",
];

/// Sources in a spiral, so that all are seen.
fn crowd(product: Product, layout: &str, count: usize) -> State {
    let mut scene = state(product, if product.has_layout() { layout } else { "" });
    scene.values.set(&SOURCES, 0, count as f64);
    let reach = scene.setup.layout.reach();
    for source in 1..count {
        let at = direction(137.5 * source as f64, 0.0).xy() * reach * (0.5 + source as f64 / 64.0);
        for (spec, value) in product.settings_at(&scene.values.clone(), source, at, reach) {
            scene.values.set(spec, source, value);
        }
    }
    scene
}

fn extremes(screen: &Screen, folder: &Path) {
    for product in Product::ALL {
        let counts: &[usize] = if product.table().has(&SOURCES) { &[1, 64] } else { &[1] };
        for (layout, channels) in EXTREME_LAYOUTS {
            for &count in counts {
                let mut plugin = Plugin::with(&crowd(product, layout, count));
                let channels = channels.max(count);
                assert!(plugin.select([channels; 2]));
                let gains = (1..=channels).map(|number| 4.5 / number as f32).collect();
                let playing = Playing::start(plugin.activate(RATE, false), gains, channels);
                let window = plugin.open_editor(|size| screen.window(size));
                for size in [DEFAULT_SIZE, MIN_SIZE].map(|size| [size.x as u32, size.y as u32]) {
                    screen.show(window, size);
                    plugin.resize_editor(size);
                    linger(&mut plugin, 0.8);
                    screen.save(
                        size,
                        &folder.join(format!("extreme-{}-{layout}-{count}-{}.png", product.id(), size[0])),
                    );
                }
                plugin.close_editor();
                screen.remove(window);
                plugin.deactivate(playing.stop());
            }
        }
    }
}

/// A table that leaves several things open, as it is shown before it is applied.
fn import(screen: &Screen) {
    const TABLE: &str = "Name,x,y,Trim,Model\nL,1.9,1.1,0,A\nR,1.9,-1.1,-0.5,A\nC,2.0,0,-1,A\n\
                         LFE,2.2,0.55,0,B\nLs,-0.6,1.6,-3,A\nRs,-0.6,-1.7,-2.5,A\n";
    let folder = tempfile::tempdir().expect("there is space");
    let path = folder.path().join("studio.csv");
    std::fs::write(&path, TABLE).expect("there is space");
    let mut plugin = Plugin::load(Product::Polar);
    assert!(plugin.select([8; 2]));
    let window = plugin.open_editor(|size| screen.window(size));
    linger(&mut plugin, 0.8);
    for [x, y] in [[232, 21], [44, 112]] {
        screen.drive(&format!("mousemove {x} {y} sleep 0.2 mousedown 1 sleep 0.2 mouseup 1 sleep 0.8"));
    }
    screen.drive(&format!("type --delay 40 {}", path.display()));
    screen.drive("key Return sleep 0.5 mousemove 2300 1500");
    linger(&mut plugin, 1.0);
    screen.save(plugin.editor_size(), "docs/images/import.png".as_ref());
    plugin.close_editor();
    screen.remove(window);
}

fn main() {
    let Some(screen) = screen::enter(&[]) else { return };
    let folder = target().join("screenshots");
    [&folder, Path::new("docs/images")].iter().try_for_each(std::fs::create_dir_all).expect("there is space");
    for &Scene { name, product, settings, channels, gains } in SCENES {
        let mut scene = state(product, settings);
        ["Voice", "Guitar", "Birds", "Rain"]
            .iter()
            .enumerate()
            .for_each(|(source, name)| scene.settings.rename(source, name));
        // Polar is shown in a link with another track.
        let mut other = state(Product::Polar, "azimuth_1=100");
        other.settings.rename(0, "Piano");
        if name == "polar" {
            [&mut scene, &mut other].into_iter().for_each(|state| {
                state.settings.room = Some(Link { name: "Studio".to_owned(), id: 1, member: 0 })
            });
        }
        let mut plugin = Plugin::with(&scene);
        let _other = Plugin::with(&other);
        assert!(plugin.select([channels; 2]));
        let playing = Playing::start(plugin.activate(RATE, false), gains.to_vec(), channels);
        let window = plugin.open_editor(|size| screen.window(size));
        // The tabs follow the plugin's name.
        let first_tab = match product {
            Product::Cap => 170,
            Product::Polar => 180,
            Product::PanAmbio => 219,
            Product::Wfs => 175,
            Product::Monitor => 202,
        };
        let pages = [("", 0), ("-setup", 58), ("-remote", 122), ("-analysis", 192)];
        for (size, suffix) in [(DEFAULT_SIZE, ""), (MIN_SIZE, "-small")]
            .map(|(size, suffix)| ([size.x as u32, size.y as u32], suffix))
        {
            screen.show(window, size);
            plugin.resize_editor(size);
            linger(&mut plugin, 0.8);
            for (page, offset) in pages.into_iter().take(if product == Product::Wfs { 4 } else { 3 }) {
                screen.drive(&format!(
                    "mousemove {} 21 sleep 0.15 mousedown 1 sleep 0.15 mouseup 1 sleep 0.2",
                    first_tab + offset
                ));
                if page == "-analysis" {
                    screen.drive(&format!(
                        "mousemove {} 124 sleep 0.15 mousedown 1 sleep 0.15 mouseup 1 sleep 4",
                        size[0] - 320
                    ));
                }
                screen.drive("mousemove 2300 1500");
                linger(&mut plugin, 0.7);
                let name = format!("{name}{page}{suffix}");
                screen.save(size, &folder.join(format!("{name}.png")));
                MANUAL
                    .contains(&name.as_str())
                    .then(|| screen.save(size, format!("docs/images/{name}.png").as_ref()));
            }
        }
        plugin.close_editor();
        screen.remove(window);
        plugin.deactivate(playing.stop());
    }
    import(&screen);
    extremes(&screen, &folder);
    println!("The pictures are in docs/images and {}", folder.display());
}
