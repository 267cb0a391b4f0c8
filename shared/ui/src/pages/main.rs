//! The first page: the plan, the two diagrams and the controls.

use egui::{CentralPanel, CollapsingHeader, Panel, RichText, ScrollArea, TextEdit, Ui};
use panoply_engine::params::common::{MUTE, SOLO};
use panoply_engine::settings::MAX_NAME;
use panoply_engine::{Product, Spec};

use crate::edits::Edits;
use crate::looks::{Look, Scene};
use crate::theme;
use crate::views::plan::Plan;
use crate::views::{makita, pattern};
use crate::widgets::parameter;

pub fn show(
    ui: &mut Ui,
    scene: &Scene,
    look: &mut dyn Look,
    plan: &mut Plan,
    edits: &mut Edits,
    selected: &mut usize,
) {
    let picture = look.picture(ui.ctx(), scene);
    let width = (0.36 * ui.available_width()).min(0.62 * ui.available_height()).clamp(340.0, 520.0).round();
    Panel::right("controls").resizable(false).exact_size(width).frame(theme::panel(theme::PANEL, 10)).show(
        ui,
        |ui| {
            let size = ((ui.available_width() - 8.0) / 2.0).floor();
            ui.horizontal(|ui| {
                pattern(ui, size, &picture);
                makita(ui, size, &picture);
            });
            ui.add_space(4.0);
            ScrollArea::vertical()
                .auto_shrink(false)
                .show(ui, |ui| controls(ui, scene, &*look, edits, selected));
        },
    );
    Panel::bottom("strip")
        .resizable(false)
        .frame(theme::panel(theme::PANEL, 10))
        .show(ui, |ui| look.strip(ui, scene));
    CentralPanel::default()
        .frame(theme::panel(theme::BACKGROUND, 0))
        .show(ui, |ui| plan.show(ui, scene, look, edits, selected));
}

fn controls(ui: &mut Ui, scene: &Scene, look: &dyn Look, edits: &mut Edits, selected: &mut usize) {
    let table = scene.values.table();
    let rows = |ui: &mut Ui, edits: &mut Edits, specs: &[&'static Spec]| {
        for spec in specs.iter().filter(|spec| look.shows(spec, scene)) {
            let own = scene.product != Product::Monitor
                && table.index(spec, 0).is_some_and(|index| table.source(index).is_some());
            parameter(
                ui,
                edits,
                spec,
                scene.selected,
                if own { theme::source_colour(scene.selected) } else { theme::ACCENT },
            );
        }
    };
    if table.index(&MUTE, 0).is_some() {
        ui.horizontal(|ui| selector(ui, scene, edits, selected));
    }
    let Some((first, rest)) = look.sections().split_first() else { return };
    rows(ui, edits, first.specs);
    for (index, section) in rest.iter().enumerate() {
        let title = RichText::new(section.title.to_uppercase())
            .size(11.0)
            .extra_letter_spacing(1.0)
            .color(theme::ACCENT);
        CollapsingHeader::new(title)
            .default_open(index == 0)
            .show_unindented(ui, |ui| rows(ui, edits, section.specs));
    }
}

/// Which source or loudspeaker the controls are for, with its name, mute and solo.
fn selector(ui: &mut Ui, scene: &Scene, edits: &mut Edits, selected: &mut usize) {
    let (is_monitor, source) = (scene.product == Product::Monitor, scene.selected);
    let count = if is_monitor { scene.playing.channels() } else { scene.product.sources(&scene.values) };
    let title = |n: usize| match is_monitor {
        true => RichText::new(format!("Channel {}", n + 1)),
        false => RichText::new(format!("Source {}", n + 1)).color(theme::source_colour(n)),
    };
    let menu = egui::ComboBox::from_id_salt("selected").width(112.0).selected_text(title(source)).show_ui(
        ui,
        |ui| {
            (0..count).for_each(|n| _ = ui.selectable_value(selected, n, title(n)));
        },
    );
    menu.response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ComboBox, true, "Selected"));
    let width = ui.available_width() - 124.0;
    if is_monitor {
        let speaker = scene.playing.speakers().iter().find(|speaker| speaker.channel == source);
        ui.add_sized(
            [width, 20.0],
            egui::Label::new(speaker.map_or("not in the layout", |speaker| &speaker.name)).truncate(),
        );
    } else {
        let mut name = scene.settings.name(source).unwrap_or_default().to_owned();
        let field = ui
            .add_sized([width, 20.0], TextEdit::singleline(&mut name).hint_text("Name").char_limit(MAX_NAME));
        ui.ctx().accesskit_node_builder(field.id, |node| node.set_label("Source name"));
        if field.changed() {
            edits.instance.edit_settings(|settings| settings.rename(source, &name));
        }
    }
    for spec in [&MUTE, &SOLO] {
        let on = scene.values.of(spec, source) > 0.5;
        if ui
            .add_sized([54.0, 20.0], egui::Button::new(spec.name).selected(on))
            .on_hover_text(spec.help)
            .clicked()
        {
            edits.tap(spec, source, f64::from(!on));
        }
    }
}
