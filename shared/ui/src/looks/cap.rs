//! Panoply CAP.

use egui::{Context, Ui, vec2};
use panoply_dsp::cap::{Gains, Law};
use panoply_dsp::geometry::wrap;
use panoply_dsp::layout::Layout;
use panoply_engine::params::common::{AZIMUTH, GAIN, YAW};
use panoply_engine::products::cap::{
    self, BLEND, CROSSOVER, DISTANCE, ELEVATION, HIGHS, MAX_GAIN, MODE, SPEED,
};
use panoply_engine::{Lane, Values};

use super::{LISTENER, Look, Scene, Section, TRACK, section};
use crate::job::Cached;
use crate::theme;
use crate::views::Picture;
use crate::views::chart::Chart;
use crate::widgets::note;

static SECTIONS: [Section; 5] = [
    section("", &[&AZIMUTH, &ELEVATION, &DISTANCE, &GAIN]),
    section("Method", &[&MODE, &HIGHS, &CROSSOVER, &MAX_GAIN]),
    LISTENER,
    TRACK,
    section("Fine points", &[&BLEND, &SPEED]),
];

#[derive(Default)]
pub struct Cap(Cached<Layout, Law>);

impl Cap {
    fn solve(&mut self, scene: &Scene, values: &Values) -> (&Law, Gains) {
        let law = self.0.get(&scene.playing, || Law::new(&scene.playing));
        cap::update(law, values);
        (law, law.gains(&cap::image(values, Lane::of(scene.selected))))
    }
}

/// In decibels, where one loudspeaker alone is 0.
fn energy(gains: &Gains) -> f32 {
    10.0 * gains.direct.iter().map(|gain| gain * gain).sum::<f64>().log10() as f32
}

impl Look for Cap {
    fn sections(&self) -> &'static [Section] {
        &SECTIONS
    }

    fn picture(&mut self, _: &Context, scene: &Scene) -> Picture {
        let (law, gains) = self.solve(scene, &scene.values);
        let image = cap::image(&scene.values, Lane::of(scene.selected)).seen_from(law.listener()).0;
        Picture {
            waves: law.directions().iter().copied().zip(gains.direct).collect(),
            curve: Vec::new(),
            image: Some(image),
            axis: *law.axis(),
        }
    }

    fn strip(&mut self, ui: &mut Ui, scene: &Scene) {
        let (mut turned, yaw, place) =
            (scene.values.clone(), scene.values.get(&YAW), |yaw: f64| (0.5 - yaw / 360.0) as f32);
        let sweep: Vec<(f64, Gains)> = (-90..=90)
            .map(|step| 2.0 * f64::from(step))
            .map(|yaw| {
                turned.table().index(&YAW, 0).into_iter().for_each(|index| turned.put(index, yaw));
                (yaw, self.solve(scene, &turned).1)
            })
            .collect();
        let gains = self.solve(scene, &scene.values).1;
        let near = sweep.iter().any(|(at, gains)| wrap(at - yaw).abs() < 8.0 && gains.steering < 0.99);
        ui.horizontal_top(|ui| {
            Chart {
                title: &format!("Total gain energy: {:+.1} dB", energy(&gains)),
                ticks: [(135.0, "135° left"), (45.0, "45° left"), (-45.0, "45° right"), (-135.0, "135° right")].map(|(yaw, label)| (place(yaw), label.to_owned())).to_vec(),
                decibels: [-10.0, 30.0, 20.0],
                curves: vec![("against yaw", theme::ACCENT, sweep.iter().map(|(yaw, gains)| (place(*yaw), energy(gains))).collect())],
                cursor: Some(place(yaw)),
            }
            .show(ui, vec2(0.6 * ui.available_width(), 104.0));
            ui.vertical(|ui| match (gains.steering < 0.99 || near, scene.settings.network.tracker) {
                (true, _) => note(ui, "Near a singular pose: the gain limit moves the image toward the loudspeakers. Face them, raise Max gain, or use a wider layout.", theme::WARNING),
                (_, None) => note(ui, "With a still head, front and back sound the same. Images behind you need a head tracker: see Remote.", theme::LABEL),
                _ => note(ui, "The head is tracked. Less energy is kinder to the loudspeakers and the room.", theme::LABEL),
            });
        });
    }
}
