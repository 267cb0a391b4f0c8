//! Panoply Monitor.

use egui::{Color32, Context, Ui};
use panoply_dsp::geometry::unit;
use panoply_dsp::to_db;
use panoply_engine::params::common::{MUTE, OUTPUT_GAIN, SOLO, pose};
use panoply_engine::products::monitor::{
    BASS, BASS_CROSSOVER, CEILING, DELAY, FIR, LFE_GAIN, LIMITER, LISTEN, NOISE, NOISE_CHANNEL, NOISE_LEVEL,
    TRIM,
};
use panoply_engine::setup::Slot;

use super::{LISTENER, Look, Scene, Section, section};
use crate::theme;
use crate::views::Picture;

static SECTIONS: [Section; 5] = [
    section("", &[&TRIM, &DELAY]),
    section("Output", &[&LISTEN, &OUTPUT_GAIN, &LIMITER, &CEILING]),
    LISTENER,
    section("Test noise", &[&NOISE, &NOISE_LEVEL, &NOISE_CHANNEL]),
    section("Bass and correction", &[&BASS, &BASS_CROSSOVER, &LFE_GAIN, &FIR]),
];

pub struct Monitor;

impl Look for Monitor {
    fn sections(&self) -> &'static [Section] {
        &SECTIONS
    }

    fn picture(&mut self, _: &Context, scene: &Scene) -> Picture {
        let pose = pose(&scene.values);
        // Each channel's RMS level, with the sign of its part in the sum. One panned source gives its gains.
        let waves = scene.playing.mains().map(|speaker| {
            let [_, square, product] = scene.meters.get(speaker.channel).copied().unwrap_or_default();
            (unit(&(speaker.position - pose.position)), square.max(0.0).sqrt().copysign(product).into())
        });
        Picture { waves: waves.collect(), curve: Vec::new(), image: None, axis: pose.left_ear() }
    }

    fn outline(&self, channel: usize, scene: &Scene) -> Option<Color32> {
        let marks = [
            (scene.values.of(&MUTE, channel) > 0.5, theme::POSITIVE),
            (scene.values.of(&SOLO, channel) > 0.5, theme::WARNING),
            (channel == scene.selected, theme::TEXT),
        ];
        marks.into_iter().find(|mark| mark.0).map(|mark| mark.1)
    }

    fn strip(&mut self, ui: &mut Ui, scene: &Scene) {
        let peak = to_db(scene.meters.iter().map(|meter| meter[0]).fold(0.0, f32::max).into());
        let head = scene.setup.responses.get(&Slot::Sofa).map_or("a rigid sphere", |head| &head.name);
        ui.horizontal(|ui| {
            ui.label(if peak > -80.0 {
                format!("Loudspeaker peak {peak:.0} dB")
            } else {
                "Silence".to_owned()
            });
            if scene.limiter < 0.99 {
                ui.colored_label(
                    theme::WARNING,
                    format!("Limiting by {:.1} dB", -to_db(scene.limiter.into())),
                );
            }
            ui.add(egui::Label::new(format!("· The head is {head}.")).truncate());
        });
    }
}
