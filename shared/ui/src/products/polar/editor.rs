//! Polar's pictures: the selected source's pattern, and the order that plays.

use egui::{Color32, Context, Ui};
use panoply_dsp::geometry::{Vec3, unit};
use panoply_dsp::layout::Layout;
use panoply_dsp::polar::{Panner, REFERENCE_DISTANCE};
use panoply_engine::products::polar::{
    self, DECODER, METHOD, NORMALIZE, ORDER, ORDER_MODE, PATTERN, RELATIVE_ORDER,
};
use panoply_engine::{Spec, Voice};

use crate::cached::Cached;
use crate::{Picture, ProductEditor, Section, Snapshot, theme};

#[derive(Default)]
pub(crate) struct PolarEditor {
    /// For the layout that plays and the one that is chosen.
    panner: Cached<[Layout; 2], Panner>,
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

    fn reading(&self, spec: &Spec, snapshot: &Snapshot) -> Option<String> {
        let panner = self.panner.last().filter(|_| *spec == NORMALIZE)?;
        let mut spatial = polar::spatial_source(&snapshot.values, Voice::of(snapshot.selected), panner);
        spatial.distance = spatial.distance.min(REFERENCE_DISTANCE);
        let mut gains = vec![0.0; panner.speakers().len()];
        panner.gains(&spatial, &mut gains);
        let energy: f32 = gains.iter().map(|gain| gain * gain).sum();
        // Adding zero turns −0 into 0.
        let decibels = (100.0 * energy.log10()).round() / 10.0 + 0.0;
        Some(format!("Loudness in a room: {decibels:+.1} dB"))
    }

    fn picture(&mut self, _: &Context, snapshot: &Snapshot) -> Picture {
        let layouts = [snapshot.playing.clone(), snapshot.setup.layout.clone()];
        let panner = self.panner.get(&layouts, || polar::panner(&snapshot.playing, &snapshot.setup.layout));
        let spatial = polar::spatial_source(&snapshot.values, Voice::of(snapshot.selected), panner);
        let mut gains = vec![0.0; panner.speakers().len()];
        panner.gains(&spatial, &mut gains);
        let directions = panner.speakers().iter().map(|speaker| unit(&speaker.position));
        // The curve is the ring's own pattern. Off the ring, within it or past its cap, the gains are drawn instead.
        let is_on_ring = panner.has_ring()
            && spatial.elevation == 0.0
            && spatial.source.order <= panner.max_order()
            && spatial.distance >= REFERENCE_DISTANCE;
        Picture {
            waves: directions.zip(gains.into_iter().map(f64::from)).collect(),
            curve: if is_on_ring {
                panner.ring().curve(&spatial.source, Picture::azimuths())
            } else {
                Vec::new()
            },
            image: Some(spatial.direction()),
            axis: Vec3::y(),
        }
    }

    fn maps_energy(&self) -> bool {
        true
    }

    fn outline(&self, channel: usize, _: &Snapshot) -> Option<Color32> {
        let plays = self.panner.last()?.speakers().iter().any(|speaker| speaker.channel == channel);
        plays.then_some(theme::LABEL)
    }

    fn strip(&mut self, ui: &mut Ui, snapshot: &Snapshot) {
        let Some(panner) = self.panner.last() else { return };
        let order = polar::spatial_source(&snapshot.values, Voice::of(snapshot.selected), panner).order();
        let cap = (100.0 * panner.max_order()).round() / 100.0;
        let limit = if order > panner.max_order() {
            format!("Past {cap}, a source is sharper on a loudspeaker than between two.")
        } else if panner.ring().is_folded() && panner.has_ring() {
            "A virtual ring is folded onto this layout.".to_owned()
        } else if panner.has_ring() {
            format!("The ring has {} loudspeakers and allows {cap}.", panner.ring().speakers().len())
        } else {
            format!("The layout allows {cap}.")
        };
        ui.label(format!("Playing at order {order:.2}. {limit}"));
    }
}
