//! Polar's pictures: the selected source's pattern, and the order that plays.

use egui::{Color32, Context, Ui};
use panoply_dsp::geometry::{Vec3, direction, unit};
use panoply_dsp::layout::Layout;
use panoply_dsp::polar::Ring;
use panoply_engine::products::polar::{self, DECODER, METHOD, ORDER, ORDER_MODE, PATTERN, RELATIVE_ORDER};
use panoply_engine::{Spec, Voice};

use crate::cached::Cached;
use crate::{Picture, ProductEditor, Section, Snapshot, theme};

#[derive(Default)]
pub(crate) struct PolarEditor {
    /// For the layout that plays and the one that is chosen.
    ring: Cached<[Layout; 2], Ring>,
}

impl ProductEditor for PolarEditor {
    fn sections(&self) -> &'static [Section] {
        &super::SECTIONS
    }

    fn shows(&self, spec: &Spec, snapshot: &Snapshot) -> bool {
        let is_ambisonic = snapshot.values.of(&METHOD, snapshot.selected) > 0.5;
        let unused_shape = if is_ambisonic { &PATTERN } else { &DECODER };
        let unused_order = if snapshot.values.is_on(&ORDER_MODE) { &ORDER } else { &RELATIVE_ORDER };
        spec != unused_shape && spec != unused_order
    }

    fn picture(&mut self, _: &Context, snapshot: &Snapshot) -> Picture {
        let layouts = [snapshot.playing.clone(), snapshot.setup.layout.clone()];
        let ring = self.ring.get(&layouts, || polar::ring(&snapshot.playing, &snapshot.setup.layout));
        let source = polar::source(&snapshot.values, Voice::of(snapshot.selected), ring);
        let mut gains = vec![0.0; ring.speakers().len()];
        ring.gains(&source, &mut gains);
        let directions = ring.speakers().iter().map(|speaker| unit(&speaker.position));
        Picture {
            waves: directions.zip(gains.into_iter().map(f64::from)).collect(),
            curve: ring.curve(&source, Picture::azimuths()),
            image: Some(direction(source.azimuth, 0.0)),
            axis: Vec3::y(),
        }
    }

    fn outline(&self, channel: usize, _: &Snapshot) -> Option<Color32> {
        let is_on_ring = self.ring.last()?.speakers().iter().any(|speaker| speaker.channel == channel);
        is_on_ring.then_some(theme::LABEL)
    }

    fn strip(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let Some(ring) = self.ring.last() else { return };
        let order = polar::source(&snapshot.values, Voice::of(snapshot.selected), ring).order;
        ui.label(format!(
            "Playing at order {order:.2}. The ring has {} loudspeakers and allows {}.",
            ring.speakers().len(),
            ring.max_order()
        ));
    }
}
