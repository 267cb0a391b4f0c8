//! The real editors in clack-host on a virtual screen, while audio runs.

#![cfg(target_os = "linux")]

use panoply_engine::Product;
use panoply_tests::eventually;
use panoply_tests::host::Plugin;
use panoply_tests::screen::{self, Playing, Screen, linger};
use panoply_tests::signal::RATE;
use panoply_ui::Gesture;

/// The middle of what is drawn in a colour, on the plan.
fn find(screen: &Screen, size: [u32; 2], is_it: fn([u8; 3]) -> bool) -> Option<[usize; 2]> {
    let pixels = screen.pixels(size);
    let width = size[0] as usize;
    let solid = |&n: &usize| {
        n % width < width / 2
            && [0, 5, 3 * width + 3]
                .iter()
                .all(|step| pixels.get(n + step).is_some_and(|&pixel| is_it(pixel)))
    };
    let found: Vec<usize> = (60 * width..pixels.len() * 3 / 4).filter(solid).collect();
    (!found.is_empty()).then(|| {
        [
            found.iter().map(|n| n % width).sum::<usize>() / found.len() + 2,
            found.iter().map(|n| n / width).sum::<usize>() / found.len(),
        ]
    })
}

/// Source 1 is orange.
fn is_source_1([red, green, blue]: [u8; 3]) -> bool {
    red > 235 && (175..205).contains(&green) && blue < 130
}

#[test]
fn an_editor_draws_however_late_the_host_shows_it() {
    let Some(screen) = screen::enter(&["--nocapture", "an_editor_draws"]) else { return };
    for scale in [None, Some(1.5)] {
        let mut plugin = Plugin::load(Product::Polar);
        let window = plugin.open_scaled_editor(scale, |size| screen.socket(size));
        let size = plugin.editor_size();
        linger(&mut plugin, 0.3);
        assert_eq!(find(&screen, size, is_source_1), None);
        screen.map_children(window);
        eventually("the source is drawn", || {
            linger(&mut plugin, 0.1);
            find(&screen, size, is_source_1).is_some()
        });
        plugin.close_editor();
        screen.remove(window);
    }
}

#[test]
fn editors_open_resize_take_a_drag_close_and_reopen() {
    let Some(screen) = screen::enter(&["--nocapture", "editors_open_resize"]) else { return };
    for product in Product::ALL {
        let mut plugins = [(); 3].map(|()| Plugin::load(product));
        let playing =
            plugins.each_mut().map(|plugin| Playing::start(plugin.activate(RATE, false), vec![1e-5], 32));
        let windows = plugins.each_mut().map(|plugin| plugin.open_editor(|size| screen.window(size)));
        let plugin = &mut plugins[2];
        let size = [1000, 640];
        assert_eq!(plugin.editor_size(), [1120, 720]);
        linger(plugin, 0.3);
        screen.show(windows[2], size);
        plugin.resize_editor(size);
        eventually("the size is saved", || {
            plugin.idle().is_none() && plugin.state().settings.size == Some(size)
        });
        plugin.close_editor();
        screen.remove(windows[2]);
        let window = plugin.open_editor(|asked| {
            assert_eq!(asked, size);
            screen.window(asked)
        });

        // The dot that turns the head is teal.
        let (id, is_it): (_, fn([u8; 3]) -> bool) = match product {
            Product::PanAmbio | Product::Monitor => ("yaw", |pixel| pixel == [94, 200, 190]),
            _ => (if product == Product::Wfs { "y_1" } else { "azimuth_1" }, is_source_1),
        };
        eventually("a drag moves the parameter", || {
            linger(plugin, 0.3);
            let drag = |[x, y]: [usize; 2]| {
                format!(
                    "mousemove {x} {y} sleep 0.2 mousedown 1 sleep 0.2 mousemove {} {y} sleep 0.2 mousemove {} {y} sleep 0.2 mouseup 1 sleep 0.4",
                    x - 30,
                    x - 60
                )
            };
            find(&screen, size, is_it).into_iter().for_each(|at| screen.drive(&drag(at)));
            plugin.value(id) > 0.2
        });
        linger(plugin, 1.0);
        let value = plugin.value(id);
        let index = product.table().find(id).unwrap();
        for (n, ((plugin, playing), window)) in
            plugins.iter_mut().zip(playing).zip([windows[0], windows[1], window]).enumerate()
        {
            plugin.close_editor();
            screen.remove(window);
            let audio = playing.stop();
            let told: Vec<Gesture> =
                audio.gestures.iter().filter(|gesture| gesture.0 == index).map(|gesture| gesture.1).collect();
            assert!(
                if n == 2 {
                    told[0] == Gesture::Begin && told.ends_with(&[Gesture::Set(value), Gesture::End])
                } else {
                    told.is_empty()
                },
                "{product:?}: {told:?}"
            );
            plugin.deactivate(audio);
        }
    }
}
