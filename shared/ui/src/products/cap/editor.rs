//! CAP's pictures: its gains, and their energy as the head turns.

use egui::{Context, Ui, vec2};
use panoply_dsp::cap::{Gains, Law};
use panoply_dsp::geometry::wrap;
use panoply_dsp::layout::Layout;
use panoply_engine::params::common::YAW;
use panoply_engine::products::{Preset, cap};
use panoply_engine::{Values, Voice};

use crate::cached::Cached;
use crate::views::chart::{Chart, Curve, Scale};
use crate::widgets::note;
use crate::{Picture, ProductEditor, Section, Snapshot, theme};

/// The chart has a point for every so many degrees of yaw.
const YAW_STEP_DEGREES: usize = 2;
/// The user is warned this many degrees before the head turns to where the gains are limited.
const WARNING_DEGREES: f64 = 8.0;

#[derive(Default)]
pub(crate) struct CapEditor {
    law: Cached<Layout, Law>,
}

impl CapEditor {
    fn solve(&mut self, snapshot: &Snapshot, values: &Values) -> (&Law, Gains) {
        let law = self.law.get(&snapshot.playing, || Law::new(&snapshot.playing));
        cap::update(law, values);
        (law, law.gains(&cap::image(values, Voice::of(snapshot.selected))))
    }

    /// The selected source's gains at each yaw of a whole turn.
    fn sweep_yaw(&mut self, snapshot: &Snapshot) -> Vec<(f64, Gains)> {
        let mut turned = snapshot.values.clone();
        let mut sweep = Vec::new();
        for yaw in (-180..=180).step_by(YAW_STEP_DEGREES).map(f64::from) {
            turned.set(&YAW, 0, yaw);
            let (_, gains) = self.solve(snapshot, &turned);
            sweep.push((yaw, gains));
        }
        sweep
    }
}

/// In decibels, where one loudspeaker alone is 0.
fn energy(gains: &Gains) -> f32 {
    10.0 * gains.direct.iter().map(|gain| gain * gain).sum::<f64>().log10() as f32
}

fn is_limited(gains: &Gains) -> bool {
    gains.steering < 0.99
}

/// A yaw's place on the chart, with left on the left.
fn place_of_yaw(yaw: f64) -> f32 {
    (0.5 - yaw / 360.0) as f32
}

fn advise(ui: &mut Ui, is_near_limit: bool, is_tracked: bool) {
    if is_near_limit {
        let text = "Near a singular pose: the gain limit moves the image toward the loudspeakers. \
                    Face them, raise Max gain, or use a wider layout.";
        note(ui, text, theme::WARNING);
    } else if is_tracked {
        note(
            ui,
            "The head is tracked. Less energy is kinder to the loudspeakers and the room.",
            theme::LABEL,
        );
    } else {
        let text = "With a still head, front and back sound the same. \
                    Images behind you need a head tracker: see Remote.";
        note(ui, text, theme::LABEL);
    }
}

impl ProductEditor for CapEditor {
    fn sections(&self) -> &'static [Section] {
        &super::SECTIONS
    }

    fn suggestion(&self, snapshot: &Snapshot, is_tracked: bool) -> Option<(Preset, &'static str)> {
        let reason = "A head tracker is connected. With it, cancelled highs place images more exactly.";
        (is_tracked && snapshot.values.chosen(&cap::HIGHS) != "xtc").then_some((cap::FOR_A_TRACKER, reason))
    }

    fn picture(&mut self, _: &Context, snapshot: &Snapshot) -> Picture {
        let (law, gains) = self.solve(snapshot, &snapshot.values);
        let (image, _) = cap::image(&snapshot.values, Voice::of(snapshot.selected)).seen_from(law.listener());
        Picture {
            waves: law.directions().iter().copied().zip(gains.direct).collect(),
            curve: Vec::new(),
            image: Some(image),
            axis: *law.axis(),
        }
    }

    fn strip(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let yaw = snapshot.values.get(&YAW);
        let sweep = self.sweep_yaw(snapshot);
        let (_, gains) = self.solve(snapshot, &snapshot.values);
        let is_near_limit = is_limited(&gains)
            || sweep
                .iter()
                .any(|(turned, gains)| wrap(turned - yaw).abs() < WARNING_DEGREES && is_limited(gains));

        let ticks = [(135.0, "135° left"), (45.0, "45° left"), (-45.0, "45° right"), (-135.0, "135° right")];
        let points = sweep.iter().map(|(yaw, gains)| (place_of_yaw(*yaw), energy(gains))).collect();
        let chart = Chart {
            title: &format!("Total gain energy: {:+.1} dB", energy(&gains)),
            ticks: ticks.map(|(yaw, label)| (place_of_yaw(yaw), label.to_owned())).to_vec(),
            decibels: Scale { bottom: -20.0, top: 30.0, step: 20.0 },
            curves: vec![Curve { name: "against yaw", colour: theme::ACCENT, points }],
            cursor: Some(place_of_yaw(yaw)),
        };
        ui.horizontal_top(|ui| {
            chart.show(ui, vec2(0.6 * ui.available_width(), 104.0));
            ui.vertical(|ui| advise(ui, is_near_limit, snapshot.settings.network.tracker.is_some()));
        });
    }
}
