//! Panoply Polar.

use egui::{Color32, Context, Ui};
use panoply_dsp::geometry::{Vec3, direction, unit};
use panoply_dsp::layout::Layout;
use panoply_dsp::polar::Ring;
use panoply_engine::params::common::{AZIMUTH, GAIN};
use panoply_engine::products::polar::{self, DECODER, FOCUS, METHOD, NORMALIZE, ORDER, ORDER_MODE, PATTERN};
use panoply_engine::{Lane, Spec};

use super::{Look, Scene, Section, TRACK, section};
use crate::job::Cached;
use crate::theme;
use crate::views::Picture;

static SECTIONS: [Section; 3] = [
    section("", &[&AZIMUTH, &METHOD, &ORDER, &FOCUS, &PATTERN, &DECODER, &GAIN]),
    TRACK,
    section("All sources", &[&NORMALIZE, &ORDER_MODE]),
];

#[derive(Default)]
pub struct Polar(Cached<[Layout; 2], Ring>);

impl Look for Polar {
    fn sections(&self) -> &'static [Section] {
        &SECTIONS
    }

    fn shows(&self, spec: &Spec, scene: &Scene) -> bool {
        let (ambisonic, relative) =
            (scene.values.of(&METHOD, scene.selected) > 0.5, scene.values.is_on(&ORDER_MODE));
        ![if ambisonic { &PATTERN } else { &DECODER }, if relative { &ORDER } else { &FOCUS }].contains(&spec)
    }

    fn picture(&mut self, _: &Context, scene: &Scene) -> Picture {
        let ring = self.0.get(&[scene.playing.clone(), scene.setup.layout.clone()], || {
            polar::ring(&scene.playing, &scene.setup.layout)
        });
        let (source, mut gains) =
            (polar::source(&scene.values, Lane::of(scene.selected), ring), vec![0.0; ring.speakers().len()]);
        ring.gains(&source, &mut gains);
        let waves = ring
            .speakers()
            .iter()
            .zip(gains)
            .map(|(speaker, gain)| (unit(&speaker.position), gain.into()))
            .collect();
        Picture {
            waves,
            curve: ring.curve(&source, Picture::azimuths()),
            image: Some(direction(source.azimuth, 0.0)),
            axis: Vec3::y(),
        }
    }

    fn outline(&self, channel: usize, _: &Scene) -> Option<Color32> {
        self.0.last()?.speakers().iter().any(|speaker| speaker.channel == channel).then_some(theme::LABEL)
    }

    fn strip(&mut self, ui: &mut Ui, scene: &Scene) {
        let Some(ring) = self.0.last() else { return };
        let order = polar::source(&scene.values, Lane::of(scene.selected), ring).order;
        ui.label(format!(
            "Playing at order {order:.2}. The ring has {} loudspeakers and allows {}.",
            ring.speakers().len(),
            ring.max_order()
        ));
    }
}
