//! Monitor's pictures: what is on the bus now.

use egui::{Color32, Context, Ui};
use panoply_dsp::geometry::unit;
use panoply_dsp::to_db;
use panoply_engine::params::common::{MUTE, SOLO, pose};

use crate::{Picture, ProductEditor, Section, Snapshot, theme};

/// A lower peak is shown as silence.
const SILENCE_DB: f64 = -80.0;
/// The limiter is shown from where it takes this much off.
const LIMITING_DB: f64 = 0.1;

pub(crate) struct MonitorEditor;

impl ProductEditor for MonitorEditor {
    fn sections(&self) -> &'static [Section] {
        &super::SECTIONS
    }

    fn picture(&mut self, _: &Context, snapshot: &Snapshot) -> Picture {
        let pose = pose(&snapshot.values);
        // Each channel's RMS level, with the sign of its part in the sum. One panned source gives its gains.
        let waves = snapshot.playing.mains().map(|speaker| {
            let [_, mean_square, mean_product] =
                snapshot.meters.get(speaker.channel).copied().unwrap_or_default();
            let gain = mean_square.max(0.0).sqrt().copysign(mean_product);
            (unit(&(speaker.position - pose.position)), gain.into())
        });
        Picture { waves: waves.collect(), curve: Vec::new(), image: None, axis: pose.left_ear() }
    }

    fn maps_energy(&self) -> bool {
        true
    }

    fn outline(&self, channel: usize, snapshot: &Snapshot) -> Option<Color32> {
        if snapshot.values.of(&MUTE, channel) > 0.5 {
            Some(theme::POSITIVE)
        } else if snapshot.values.of(&SOLO, channel) > 0.5 {
            Some(theme::WARNING)
        } else {
            (channel == snapshot.selected).then_some(theme::TEXT)
        }
    }

    fn strip(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let peak = to_db(snapshot.highest_peak().into());
        let limiting = -to_db(snapshot.limiter.into());
        ui.horizontal(|ui| {
            if peak > SILENCE_DB {
                ui.label(format!("Loudspeaker peak {peak:.0} dB"));
            } else {
                ui.label("Silence");
            }
            if limiting >= LIMITING_DB {
                ui.colored_label(theme::WARNING, format!("Limiting by {limiting:.1} dB"));
            }
        });
    }
}
