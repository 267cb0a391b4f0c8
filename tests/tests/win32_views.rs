//! The real editors in a host's window on Windows. There is one pointer, so this is one test.

#![cfg(windows)]

use panoply_engine::Product;
use panoply_tests::vst3::{self, Call, RunLoop, lowest_bits};
use panoply_tests::win32::HostWindow;
use panoply_tests::{eventually, host, screen, target};

/// Source 1 is orange.
fn find_source(window: &HostWindow, width: u32) -> Option<[u32; 2]> {
    let is_orange = |[red, green, blue]: [u8; 3]| red > 235 && (175..205).contains(&green) && blue < 130;
    let places = (0..).zip(window.pixels()).filter(|&(_, pixel)| is_orange(pixel));
    let places = places.map(|(n, _): (u32, _)| [n % width, n / width]);
    let on_plan: Vec<[u32; 2]> = places.filter(|&[x, y]| x < width * 2 / 5 && y < width / 3).collect();
    let count = on_plan.len() as u32;
    (count > 100).then(|| [0, 1].map(|axis| on_plan.iter().map(|place| place[axis]).sum::<u32>() / count))
}

fn each_clap_editor_draws_and_reopens() {
    const PANEL: [u8; 3] = [26, 30, 37];
    for product in Product::ALL {
        let mut plugin = host::Plugin::load(product);
        for _ in 0..2 {
            let mut window = None;
            plugin.open_editor(|size| window.insert(HostWindow::new(size)).id());
            let window = window.unwrap();
            window.reveal_editor();
            eventually("it draws", || {
                screen::linger(&mut plugin, 0.5);
                window.pixels().iter().filter(|&&pixel| pixel == PANEL).count() > 50_000
            });
            let path = target().join(format!("editor-{}.png", product.id()));
            screen::save_png(&window.pixels(), plugin.editor_size(), &path);
            plugin.close_editor();
        }
    }
}

fn a_vst3_editor_takes_a_drag_and_leaves_the_space_bar_to_the_host() {
    let plugin = vst3::Plugin::load(Product::Polar, RunLoop::Nowhere);
    plugin.arrange(lowest_bits(32));
    let view = plugin.view();
    let window = HostWindow::new(view.size());
    view.attach(window.id());
    window.reveal_editor();
    eventually("it draws", || {
        plugin.linger(0.5);
        find_source(&window, view.size()[0]).is_some()
    });
    let [x, y] = find_source(&window, view.size()[0]).unwrap();
    for (left, is_down) in [(0, false), (0, true), (40, true), (80, true), (80, false)] {
        window.point_at([x - left, y]);
        plugin.linger(0.3);
        window.set_button(is_down);
        plugin.linger(0.3);
    }
    let id = plugin.number("azimuth_1");
    let calls = plugin.take_calls();
    assert!(plugin.value("azimuth_1") > 10.0, "{calls:?}");
    assert!(calls.contains(&Call::BeginEdit { id }) && calls.contains(&Call::EndEdit { id }), "{calls:?}");

    window.press(b' ');
    plugin.linger(1.0);
    assert_eq!(window.take_keys(), [b' ']);

    // The source's name takes all keys.
    window.point_at([view.size()[0] - 190, 62]);
    for is_down in [false, true, false] {
        window.set_button(is_down);
        plugin.linger(0.3);
    }
    for code in *b"A B" {
        window.press(code);
        plugin.linger(0.3);
    }
    assert_eq!((plugin.state().settings.name(0), window.take_keys()), (Some("a b"), Vec::new()));
    view.remove();
}

#[test]
fn editors_open_draw_and_take_the_pointer_and_keys() {
    each_clap_editor_draws_and_reopens();
    a_vst3_editor_takes_a_drag_and_leaves_the_space_bar_to_the_host();
}
