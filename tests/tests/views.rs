//! The real editors as VST3 views on a virtual screen, under all that hosts do to a view.

#![cfg(target_os = "linux")]

use panoply_engine::Product;
use panoply_tests::screen::{self, Screen};
use panoply_tests::signal::{RATE, noise};
use panoply_tests::vst3::{Call, Plugin, RunLoop, View, lowest_bits};
use panoply_tests::{eventually, heap, host, target};

const POINTS: [u32; 2] = [1120, 720];
const SPACE: u32 = 0x20;
/// The bytes that each window costs for good, by Valgrind: 54 kB for a keymap that baseview 0.4.2 never
/// frees, and 12 kB as Mesa is loaded again. An editor that was not freed would add megabytes.
const LEAKED_BY_LIBRARIES: isize = 72_000;

/// Runs a test of this name on a screen of its own.
fn on_screen(name: &str) -> Option<Screen> {
    screen::enter(&[name, "--exact", "--nocapture"])
}

fn polar(run_loop: RunLoop) -> Plugin {
    let plugin = Plugin::load(Product::Polar, run_loop);
    plugin.arrange(lowest_bits(32));
    plugin
}

/// The middle of source 1's orange handle and its width in pixels, once it is drawn.
fn find_source(screen: &Screen, size: [u32; 2]) -> Option<([u32; 2], u32)> {
    let is_orange = |[red, green, blue]: [u8; 3]| red > 235 && (175..205).contains(&green) && blue < 130;
    let pixels = (0..).zip(screen.pixels(size)).filter(|&(_, pixel)| is_orange(pixel));
    let places = pixels.map(|(n, _): (u32, _)| [n % size[0], n / size[0]]);
    // Controls of the same colour are to the right of the plan and under it.
    let on_plan: Vec<[u32; 2]> = places.filter(|&[x, y]| x < size[0] * 2 / 5 && y < size[1] / 2).collect();
    let area = on_plan.len() as u32;
    let columns = on_plan.iter().map(|place| place[0]);
    let width = columns.clone().max()? + 1 - columns.min()?;
    (area > 100)
        .then(|| ([0, 1].map(|axis| on_plan.iter().map(|place| place[axis]).sum::<u32>() / area), width))
}

fn wait_for_source(screen: &Screen, size: [u32; 2]) -> ([u32; 2], u32) {
    let mut last = None;
    eventually("the editor is drawn", || {
        std::thread::sleep(std::time::Duration::from_millis(200));
        let before = std::mem::replace(&mut last, find_source(screen, size));
        last.is_some() && last == before
    });
    last.unwrap()
}

fn open(screen: &Screen, view: &View) -> u32 {
    let window = screen.window(view.size());
    view.attach(window);
    window
}

fn drag([x, y]: [u32; 2], [right, down]: [i32; 2]) -> String {
    let halfway = format!("mousemove_relative -- {} {} sleep 0.3", right / 2, down / 2);
    format!("mousemove {x} {y} sleep 0.3 mousedown 1 sleep 0.3 {halfway} {halfway} mouseup 1 sleep 0.4")
}

#[test]
fn a_drag_reaches_the_host_on_its_own_thread_wherever_its_run_loop_is() {
    let Some(screen) = on_screen("a_drag_reaches_the_host_on_its_own_thread_wherever_its_run_loop_is") else {
        return;
    };
    for run_loop in [RunLoop::InFrame, RunLoop::InContext, RunLoop::Nowhere] {
        let plugin = polar(run_loop);
        let mut audio = plugin.activate(RATE, false);
        let view = plugin.view();
        let window = open(&screen, &view);
        let (source, _) = wait_for_source(&screen, POINTS);
        screen.drive_while(&drag(source, [-120, 0]), || {
            plugin.idle();
            audio.process(&mut [noise(1, 64)], &mut vec![vec![0.0; 64]; 32], &[]);
        });
        view.remove();
        screen.remove(window);

        let degrees = plugin.value("azimuth_1");
        let calls = plugin.take_calls();
        let id = plugin.number("azimuth_1");
        assert!(degrees > 10.0, "{run_loop:?}");
        if run_loop == RunLoop::Nowhere {
            assert!(calls.is_empty() && audio.reported.last() == Some(&(plugin.index("azimuth_1"), degrees)));
        } else {
            let last = Call::PerformEdit { id, normalised: (degrees + 180.0) / 360.0 };
            assert!(
                calls[0] == Call::BeginEdit { id } && calls.ends_with(&[last, Call::EndEdit { id }]),
                "{calls:?}"
            );
        }
    }
}

#[test]
fn views_may_be_many_unattached_or_outlive_their_plugin() {
    let Some(screen) = on_screen("views_may_be_many_unattached_or_outlive_their_plugin") else { return };
    let plugin = polar(RunLoop::InFrame);
    drop(plugin.view());
    let views = [plugin.view(), plugin.view()];
    let windows = views.each_ref().map(|view| open(&screen, view));
    let (front, _) = wait_for_source(&screen, POINTS);
    // The host drops the upper one with no word, and the lower one still follows the plugin.
    let [lower, upper] = views;
    drop(upper);
    screen.remove(windows[1]);
    plugin.set("azimuth_1", 30.0);
    eventually("the source moves", || {
        find_source(&screen, POINTS).is_some_and(|(at, _)| at[0] + 50 < front[0])
    });
    lower.remove();
    lower.remove();
    lower.attach(windows[0]);
    wait_for_source(&screen, POINTS);
    lower.remove();
    drop(plugin);
    assert_eq!(lower.size(), POINTS);
}

#[test]
fn a_scale_counts_before_and_after_attaching() {
    let Some(screen) = on_screen("a_scale_counts_before_and_after_attaching") else { return };
    let folder = target().join("screenshots");
    std::fs::create_dir_all(&folder).unwrap();
    let plugin = polar(RunLoop::InFrame);
    let mut unscaled = None;
    for scale in [1.0, 1.5, 2.0] {
        let size = POINTS.map(|points| (points as f32 * scale) as u32);
        let mut check = |how: &str| {
            let (place, width) = wait_for_source(&screen, size);
            screen.save(size, &folder.join(format!("scale-{scale}-{how}.png")));
            let (first_place, first_width) = *unscaled.get_or_insert((place, width));
            assert!(
                (0..2).all(|axis| (place[axis] as f32 - scale * first_place[axis] as f32).abs() < 4.0),
                "{how}"
            );
            assert!((width as f32 / first_width as f32 / scale - 1.0).abs() < 0.1, "{how}");
        };
        let view = plugin.view();
        assert!(view.set_scale(scale) && view.size() == size);
        let window = open(&screen, &view);
        check("before");
        assert_eq!((view.size(), view.take_asked_size()), (size, None));
        drop(view);
        screen.remove(window);

        let view = plugin.view();
        let window = open(&screen, &view);
        wait_for_source(&screen, POINTS);
        assert!(view.set_scale(scale) && view.take_asked_size().unwrap_or(POINTS) == size);
        screen.show(window, size);
        check("after");
        drop(view);
        screen.remove(window);

        let mut clap = host::Plugin::load(Product::Polar);
        assert!(clap.select([32, 32]));
        let window = clap.open_scaled_editor(Some(scale.into()), |asked| screen.window(asked));
        check("clap");
        assert_eq!(clap.editor_size(), size);
        clap.close_editor();
        screen.remove(window);
    }
    assert_eq!(plugin.state().settings.size, None);
}

#[test]
fn the_corner_asks_the_host_for_a_size_which_is_saved() {
    let Some(screen) = on_screen("the_corner_asks_the_host_for_a_size_which_is_saved") else { return };
    let plugin = polar(RunLoop::InFrame);
    let view = plugin.view();
    assert!(view.set_scale(2.0));
    open(&screen, &view);
    let [width, height] = view.size();
    wait_for_source(&screen, [width, height]);
    screen.drive_while(&drag([width - 10, height - 10], [-200, -120]), || plugin.idle());
    assert_eq!(view.take_asked_size(), Some([width - 200, height - 120]));
    assert_eq!(plugin.state().settings.size, Some([1020, 660]));
}

#[test]
fn keys_that_the_editor_does_not_use_go_to_the_host() {
    let Some(screen) = on_screen("keys_that_the_editor_does_not_use_go_to_the_host") else { return };
    let plugin = polar(RunLoop::InFrame);
    let view = plugin.view();
    open(&screen, &view);
    let ([x, y], _) = wait_for_source(&screen, POINTS);
    let press = |script: &str| {
        screen.drive_while(&format!("{script} sleep 0.6"), || plugin.idle());
        screen.keys()
    };
    let click =
        |x: u32, y: u32| format!("mousemove {x} {y} sleep 0.3 mousedown 1 sleep 0.1 mouseup 1 sleep 0.6");
    const LEFT: u32 = 0xff51;
    assert_eq!(press("mousemove 20 300 sleep 0.3 key space Left"), [SPACE, LEFT]);
    // A source that has the focus takes the arrow keys, and still not the space bar.
    assert_eq!(press(&format!("{} key space Left r", click(x, y))), [SPACE, u32::from(b'r')]);
    assert!(plugin.value("azimuth_1") > 0.0);
    // Undo is the editor's while it has something to undo, and then the host's.
    assert!(!press("key ctrl+z").contains(&u32::from(b'z')) && plugin.value("azimuth_1") == 0.0);
    assert!(press("key ctrl+z").contains(&u32::from(b'z')));
    assert!(!press("key ctrl+shift+z").contains(&u32::from(b'z')) && plugin.value("azimuth_1") > 0.0);
    // The source's name takes everything.
    assert_eq!(press(&format!("{} key a space b", click(930, 62))), [0; 0]);
    assert_eq!(plugin.state().settings.name(0), Some("a b"));
}

#[test]
fn opening_and_closing_200_times_leaves_no_file_thread_handler_or_editor() {
    let Some(screen) = on_screen("opening_and_closing_200_times_leaves_no_file_thread_handler_or_editor")
    else {
        return;
    };
    let plugin = polar(RunLoop::InFrame);
    let window = screen.window(POINTS);
    let count = |folder: &str| std::fs::read_dir(folder).unwrap().count();
    let open_and_close = |times: usize| {
        for _ in 0..times {
            let view = plugin.view();
            view.attach(window);
            plugin.linger(0.03);
            view.remove();
        }
        // The clipboard's thread ends by itself, a moment later.
        plugin.linger(0.5);
        ([count("/proc/self/fd"), count("/proc/self/task"), plugin.handlers()], heap::bytes())
    };
    // The graphics driver keeps what it loads the first few times.
    let (counts_before, heap_before) = open_and_close(10);
    let (counts_after, heap_after) = open_and_close(200);
    let growth = (heap_after - heap_before) / 200;
    println!(
        "descriptors, threads and handlers: {counts_before:?} to {counts_after:?}; heap: {growth} bytes each"
    );
    assert_eq!(counts_before, counts_after);
    assert!(growth < LEAKED_BY_LIBRARIES);
}

#[test]
fn a_host_may_quit_or_unload_the_plugin_as_soon_as_an_editor_has_closed() {
    let Some(screen) = on_screen("a_host_may_quit_or_unload_the_plugin_as_soon_as_an_editor_has_closed")
    else {
        return;
    };
    let plugin = polar(RunLoop::InFrame);
    let window = screen.window(POINTS);
    let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
    let idle = threads();
    for _ in 0..20 {
        eventually("the clipboard's thread has ended", || threads() == idle);
        let view = plugin.view();
        view.attach(window);
        plugin.linger(0.1);
        view.remove();
        assert!(threads() <= idle + 1, "{} threads run on", threads() - idle);
    }
    drop(plugin);
    panoply_tests::vst3::unload();
    // The clipboard's thread may still need its code.
    assert!(std::fs::read_to_string("/proc/self/maps").unwrap().contains("Panoply Polar.so"));
}
