//! A layout file is shown before it is applied.

use egui::Key;
use panoply_dsp::geometry::Vec3;
use panoply_engine::Product;

use crate::rig::Rig;

fn previewing(table: &str) -> Rig {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("studio.csv");
    std::fs::write(&path, table).unwrap();
    let mut rig = Rig::new(Product::Polar, "");
    rig.click("Setup");
    rig.preview(&path);
    rig
}

fn choose(rig: &mut Rig, menu: &str, option: &str) {
    rig.click(menu);
    rig.click(option);
    rig.settle();
}

fn first_place(rig: &Rig) -> Vec3 {
    rig.instance.setup().layout.speakers()[0].position
}

#[test]
fn the_warnings_are_shown_and_cancelling_changes_nothing() {
    let mut rig = previewing("name,x,y,make\nL,-1,2,a\nR,1,2,b");
    assert!(
        rig.says("\"make\" is not used") && rig.says("where x and y point") && rig.says("Loudspeakers: 2")
    );
    assert_eq!(rig.instance.setup().layout.name(), "ring-8");
    rig.click("Cancel");
    assert!(!rig.says("Import studio") && rig.instance.setup().layout.name() == "ring-8");
}

#[test]
fn the_axes_and_the_size_are_chosen_before_it_is_applied() {
    let mut rig = previewing("name,x,y\nL,-3,4\nR,3,4");
    choose(&mut rig, "Axes", "x right, y front, z up");
    rig.until("the doubt is settled", |rig| !rig.says("where x and y point"));
    rig.enter("Size", "10", Key::Enter);
    rig.click("Apply");
    assert!((first_place(&rig) - Vec3::new(8.0, 6.0, 0.0)).norm() < 1e-9, "{}", first_place(&rig));
}

#[test]
fn a_room_in_millimetres_can_be_applied_once_its_unit_is_chosen() {
    let mut rig = previewing("azimuth,distance\n90,2500\n0,2500");
    rig.click("Apply");
    assert!(rig.says("unless a unit such as cm or mm is given"));
    choose(&mut rig, "Lengths", "Millimetres");
    rig.until("it is read", |rig| rig.says("Loudspeakers: 2"));
    choose(&mut rig, "Azimuths", "Positive to the right");
    rig.click("Apply");
    assert!((first_place(&rig) - Vec3::new(0.0, -2.5, 0.0)).norm() < 1e-9, "{}", first_place(&rig));
}

const PAIR: &str = "azimuth,distance\n30,2\n-30,2\n";

#[test]
fn a_pasted_path_may_have_quotes_spaces_and_other_alphabets() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("Großer Saal Зал.csv");
    std::fs::write(&path, PAIR).unwrap();
    let mut rig = Rig::new(Product::Polar, "");
    rig.click("Setup");
    rig.preview(format!("\"{}\"", path.display()).as_ref());
    rig.click("Apply");
    assert_eq!(rig.instance.setup().layout.channels(), 2);
}

#[cfg(windows)]
#[test]
fn the_file_browser_reaches_another_drive() {
    let Ok(folder) = tempfile::Builder::new().prefix("0").tempdir_in("D:\\") else {
        return println!("NOT RUN: there is no drive D: to write on.");
    };
    std::fs::write(folder.path().join("pair.csv"), PAIR).unwrap();
    let mut rig = Rig::new(Product::Polar, "");
    // The drive's other folders may have names in any script.
    rig.harness.ctx.set_missing_glyph_policy(egui::MissingGlyphPolicy::Tofu);
    let name = format!("{}/", folder.path().file_name().unwrap().display());
    for label in ["Setup", "Import…", "Drives", "D:/", &name, "pair.csv", "Open", "Apply"] {
        rig.until(label, |rig| rig.says(label));
        rig.settle();
        rig.click(label);
    }
    assert_eq!(rig.instance.setup().layout.channels(), 2);
}
