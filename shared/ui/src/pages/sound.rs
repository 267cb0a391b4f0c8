//! The first page: the plan, the two diagrams and the controls.

use std::ops::RangeInclusive;

use egui::{
    Button, CentralPanel, CollapsingHeader, ComboBox, Label, Panel, RichText, ScrollArea, TextEdit, Ui,
};
use panoply_engine::params::common::{
    MOTION, MOTION_PARAMETERS, MOTION_SIZE, MOTION_SPREAD, MUTE, POSE, SOLO,
};
use panoply_engine::settings::MAX_NAME;
use panoply_engine::{Listen, Spec};
use panoply_remote::LinkedTrack;

use crate::edits::Edits;
use crate::mix::{self, SWITCH_WIDTH};
use crate::views::plan::{Plan, side};
use crate::views::{Diagrams, energy_map, meter_bridge};
use crate::widgets::{ROW_HEIGHT, heading_text, name_menu, parameter, reading, scroll_to_focus};
use crate::{Picture, ProductEditor, Section, Snapshot, headphones, theme};

/// The controls take this share of the window's width, within these limits in points.
const CONTROLS_SHARE: f32 = 0.31;
const CONTROLS_WIDTH: RangeInclusive<f32> = 316.0..=460.0;
/// The diagrams take no more than this share of what the controls leave.
const DIAGRAMS_SHARE: f32 = 0.4;
/// So many of the sections that have a title start open.
const OPEN_SECTIONS: usize = 2;
/// Where there is height, the side view and the map take this share of the plan's height.
const HEIGHT_VIEWS_SHARE: f32 = 0.34;

#[derive(Default)]
pub(crate) struct SoundPage {
    plan: Plan,
    diagrams: Diagrams,
}

impl SoundPage {
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        snapshot: &Snapshot,
        tracks: &[LinkedTrack],
        product: &mut dyn ProductEditor,
        edits: &mut Edits,
        selected: &mut usize,
    ) {
        let picture = product.picture(ui.ctx(), snapshot);
        let width =
            (CONTROLS_SHARE * ui.available_width()).clamp(*CONTROLS_WIDTH.start(), *CONTROLS_WIDTH.end());
        let controls = Panel::right("controls").resizable(false).exact_size(width.round());
        controls.frame(theme::panel(theme::PANEL, 10)).show(ui, |ui| {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                if snapshot.selectable() > 0 {
                    ui.horizontal(|ui| selector(ui, snapshot, edits, selected));
                }
                sections(ui, snapshot, &*product, edits);
                mix::list(ui, tracks, edits);
                scroll_to_focus(ui);
            });
        });
        Panel::bottom("strip").resizable(false).frame(theme::panel(theme::PANEL, 10)).show(ui, |ui| {
            if snapshot.selects_channels() {
                meter_bridge(ui, snapshot, &edits.instance.meters, selected);
            }
            product.strip(ui, snapshot);
        });
        let width = (DIAGRAMS_SHARE * ui.available_width()).min(0.5 * ui.available_height());
        let diagrams =
            Panel::right("diagrams").resizable(false).exact_size(width.max(Diagrams::LEAST_WIDTH).round());
        diagrams
            .frame(theme::panel(theme::PANEL, 6))
            .show(ui, |ui| self.diagrams.show(ui, &picture, product.diagram_caption().as_deref()));
        if side::is_needed(snapshot) {
            height_views(ui, snapshot, &*product, &picture, edits, selected);
        }
        CentralPanel::default()
            .frame(theme::panel(theme::BACKGROUND, 0))
            .show(ui, |ui| self.plan.show(ui, snapshot, tracks, product, edits, selected));
    }
}

fn height_views(
    ui: &mut Ui,
    snapshot: &Snapshot,
    product: &dyn ProductEditor,
    picture: &Picture,
    edits: &mut Edits,
    selected: &mut usize,
) {
    let panel = Panel::bottom("height")
        .resizable(false)
        .exact_size((HEIGHT_VIEWS_SHARE * ui.available_height()).round());
    panel.frame(theme::panel(theme::BACKGROUND, 0)).show(ui, |ui| {
        if product.maps_energy() {
            let map = Panel::right("map").resizable(false).exact_size((0.55 * ui.available_width()).round());
            map.frame(theme::panel(theme::BACKGROUND, 0)).show(ui, |ui| energy_map(ui, picture));
        }
        side::show(ui, snapshot, product, edits, selected);
    });
}

/// Whether a control of motion has any effect now. Any other control has.
fn shapes_motion(spec: &Spec, snapshot: &Snapshot) -> bool {
    match snapshot.values.chosen(&MOTION) {
        _ if !MOTION_PARAMETERS.contains(&spec) => true,
        _ if !snapshot.product.sources_can_move(&snapshot.values) => false,
        "off" => *spec == MOTION,
        "spin" if *spec == MOTION_SIZE => false,
        _ => *spec != MOTION_SPREAD || snapshot.sources() > 1,
    }
}

fn sections(ui: &mut Ui, snapshot: &Snapshot, product: &dyn ProductEditor, edits: &mut Edits) {
    let files = edits.instance.headphone_files();
    let mut rows = |ui: &mut Ui, specs: &[&'static Spec]| {
        for spec in specs {
            let colour = if is_for_a_source(spec, snapshot) {
                theme::source_colour(snapshot.selected)
            } else {
                theme::ACCENT
            };
            parameter(ui, edits, spec, snapshot.selected, colour);
            if let Some(text) = product.reading(spec, snapshot) {
                reading(ui, &text);
            }
        }
    };
    let shown = |section: &Section| -> Vec<&'static Spec> {
        let is_idle_pose =
            |spec: &Spec| POSE.contains(&spec) && !headphones::has_effect(spec, snapshot, &files);
        section
            .specs
            .iter()
            .copied()
            .filter(|spec| {
                product.shows(spec, snapshot) && !is_idle_pose(spec) && shapes_motion(spec, snapshot)
            })
            .collect()
    };
    let mut listening_specs = headphones::specs(snapshot.product).to_vec();
    listening_specs.retain(|spec| headphones::has_effect(spec, snapshot, &files));
    // On a bus of feeds, listening is a main job. Elsewhere it comes last, and is shut until headphones are on.
    let is_listening_first = snapshot.selects_channels();
    let starts_open = is_listening_first || snapshot.product.listen(&snapshot.values) == Listen::Binaural;
    let listening =
        || CollapsingHeader::new(heading_text("Listening")).id_salt(starts_open).default_open(starts_open);

    let Some((first, rest)) = product.sections().split_first() else { return };
    rows(ui, &shown(first));
    if is_listening_first {
        listening().show_unindented(ui, |ui| rows(ui, &listening_specs));
    }
    for (index, section) in rest.iter().enumerate() {
        let specs = shown(section);
        if !specs.is_empty() {
            CollapsingHeader::new(heading_text(section.title))
                .default_open(index < OPEN_SECTIONS)
                .show_unindented(ui, |ui| rows(ui, &specs));
        }
    }
    if !is_listening_first {
        listening().show_unindented(ui, |ui| rows(ui, &listening_specs));
    }
}

fn is_for_a_source(spec: &Spec, snapshot: &Snapshot) -> bool {
    let table = snapshot.values.table();
    let is_numbered = table.index(spec, 0).is_some_and(|index| table.source(index).is_some());
    is_numbered && !snapshot.selects_channels()
}

/// Which source or loudspeaker the controls are for, with its name, mute and solo.
fn selector(ui: &mut Ui, snapshot: &Snapshot, edits: &mut Edits, selected: &mut usize) {
    let title = |index: usize| {
        if snapshot.selects_channels() {
            RichText::new(format!("Channel {}", index + 1))
        } else {
            RichText::new(format!("Source {}", index + 1)).color(theme::source_colour(index))
        }
    };
    let menu = ComboBox::from_id_salt("selected").width(98.0).selected_text(title(snapshot.selected));
    let menu = menu.show_ui(ui, |ui| {
        for index in 0..snapshot.selectable() {
            ui.selectable_value(selected, index, title(index));
        }
    });
    name_menu(&menu.response, "Selected");

    let name_size = [ui.available_width() - 2.0 * (SWITCH_WIDTH + 8.0), ROW_HEIGHT];
    if snapshot.selects_channels() {
        let speaker = snapshot.playing.speakers().iter().find(|speaker| speaker.channel == snapshot.selected);
        ui.add_sized(
            name_size,
            Label::new(speaker.map_or("not in the layout", |speaker| &speaker.name)).truncate(),
        );
    } else {
        source_name(ui, name_size, snapshot, edits);
    }
    for spec in [&MUTE, &SOLO] {
        let is_on = snapshot.values.of(spec, snapshot.selected) > 0.5;
        let button = ui.add_sized([SWITCH_WIDTH, ROW_HEIGHT], Button::new(spec.name).selected(is_on));
        if button.on_hover_text(spec.help).clicked() {
            edits.tap(spec, snapshot.selected, f64::from(!is_on));
        }
    }
}

fn source_name(ui: &mut Ui, size: [f32; 2], snapshot: &Snapshot, edits: &Edits) {
    let mut name = snapshot.settings.name(snapshot.selected).unwrap_or_default().to_owned();
    let field = ui.add_sized(size, TextEdit::singleline(&mut name).hint_text("Name").char_limit(MAX_NAME));
    ui.ctx().accesskit_node_builder(field.id, |node| node.set_label("Source name"));
    if field.changed() {
        edits.instance.edit_settings(|settings| settings.rename(snapshot.selected, &name));
    }
}
