//! Everything can be reached and changed with the keyboard alone.

use std::collections::BTreeSet;

use egui::accesskit::Action;
use egui::{Key, Modifiers, Pos2, Rect};
use egui_kittest::kittest::{NodeT, Queryable};
use panoply_engine::Product;
use panoply_ui::MIN_SIZE;

use crate::rig::Rig;

fn focused(rig: &Rig) -> Option<(String, Rect)> {
    let node = rig.harness.query_all_by(|node| node.is_focused()).last()?;
    Some((node.accesskit_node().label().unwrap_or_default(), node.rect()))
}

fn tab_to(rig: &mut Rig, label: &str) {
    for _ in 0..400 {
        rig.keys(Modifiers::NONE, Key::Tab);
        if focused(rig).is_some_and(|(name, _)| name.starts_with(label)) {
            return;
        }
    }
    panic!("Tab never reaches {label}");
}

#[test]
fn tab_reaches_all_that_can_be_clicked_and_brings_it_into_view() {
    for product in Product::ALL {
        for page in ["Sound", "Setup", "Remote"] {
            let mut rig = Rig::new(product, "");
            rig.harness.set_size(MIN_SIZE);
            rig.click(page);
            rig.settle();
            let clickable = rig
                .harness
                .query_all_by(|node| node.data().supports_action(Action::Click) && !node.is_disabled());
            let mut unreached: BTreeSet<String> =
                clickable.filter_map(|node| node.accesskit_node().label()).collect();
            assert!(unreached.len() > 10);
            for _ in 0..400 {
                rig.keys(Modifiers::NONE, Key::Tab);
                rig.harness.run_steps(8);
                let Some((label, rect)) = focused(&rig) else { continue };
                let is_in_view = Rect::from_min_size(Pos2::ZERO, MIN_SIZE).contains(rect.center());
                assert!(is_in_view, "{product:?}, {page}: {label} is at {rect}");
                unreached.remove(&label);
                if unreached.is_empty() {
                    break;
                }
            }
            assert!(unreached.is_empty(), "{product:?}, {page}: {unreached:?}");
        }
    }
}

#[test]
fn each_kind_of_control_is_worked_by_keys() {
    let mut rig = Rig::new(Product::Polar, "");
    for (label, key, id) in [
        ("Source 1", Key::ArrowLeft, "azimuth_1"),
        ("Distance 1", Key::ArrowRight, "distance_1"),
        ("Ambisonic", Key::Enter, "method_1"),
        ("LFE send 1", Key::ArrowUp, "lfe_1"),
        ("Mute", Key::Enter, "mute_1"),
    ] {
        let before = rig.value(id);
        tab_to(&mut rig, label);
        rig.keys(Modifiers::NONE, key);
        assert!(rig.value(id) > before, "{label}");
    }
    let mut rig = Rig::new(Product::Cap, "");
    for label in ["Highs", "Cross-talk cancellation"] {
        tab_to(&mut rig, label);
        rig.keys(Modifiers::NONE, Key::Enter);
    }
    assert_eq!(rig.value("highs"), 1.0);
}

#[test]
fn a_diagram_opens_large_by_click_or_key_and_closes_again() {
    let mut rig = Rig::new(Product::Polar, "");
    let widest = |rig: &Rig, title: &str| {
        rig.harness.get_all_by_label_contains(title).map(|node| node.rect().width()).fold(0.0, f32::max)
    };
    assert!((280.0..340.0).contains(&widest(&rig, "Makita diagram:")));
    rig.harness.get_by_label_contains("Makita diagram:").click();
    rig.harness.run_steps(12);
    assert!(widest(&rig, "Makita diagram:") > 600.0);
    rig.keys(Modifiers::NONE, Key::Escape);
    assert!(widest(&rig, "Makita diagram:") < 340.0);
    tab_to(&mut rig, "Polar pattern:");
    rig.keys(Modifiers::NONE, Key::Enter);
    assert!(widest(&rig, "Polar pattern:") > 600.0);
}
