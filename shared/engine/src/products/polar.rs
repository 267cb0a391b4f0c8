//! Panoply Polar.

use std::sync::LazyLock;

use panoply_dsp::Block;
use panoply_dsp::geometry::lerp;
use panoply_dsp::layout::Layout;
use panoply_dsp::polar::{Renderer, Ring, Source};

use super::Built;
use crate::lanes::{LANES, Lanes, Step};
use crate::params::common::{AZIMUTH, BYPASS, GAIN, MUTE, OUTPUT_GAIN, SOLO, SOURCES, WIDTH};
use crate::params::{OWN_SLOTS, parameters};
use crate::stage::{Frame, Render};
use crate::{Config, Lane, Spec, Table, Values};

parameters! { OWN_SLOTS;
    METHOD = Spec::choice("method", "Method", &["polar", "ambisonic"]).help("A polar pattern raised to the order, or an Ambisonic decoder.");
    ORDER = Spec::log("order", "Order", "", [1.0, 31.0], 3.0).help("Higher is narrower and sharper. The ring caps it.");
    FOCUS = Spec::linear("relative_order", "Relative order", "", [0.0, 1.0], 1.0).help("From order 1 to the highest that the ring allows.");
    PATTERN = Spec::linear("pattern", "Pattern", "", [0.0, 0.75], 0.5).help("0 is everywhere, 0.5 a cardioid, 0.75 tighter with a rear lobe.");
    DECODER = Spec::linear("decoder", "Decoder", "", [0.0, 2.0], 1.0).help("0 (rV) is best in the centre, 1 (max rE) around it, 2 (in-phase) near the loudspeakers.");
    NORMALIZE = Spec::choice("normalize", "Normalise", &["amplitude", "energy"]).help("Amplitude keeps the bass level in the centre; energy keeps the loudness in a room.");
    ORDER_MODE = Spec::choice("order_mode", "Order mode", &["absolute", "relative"]).help("Relative orders follow the ring, so a mix moves between rings.");
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    Table::new(
        &[&AZIMUTH, &METHOD, &ORDER, &FOCUS, &PATTERN, &DECODER, &GAIN, &MUTE, &SOLO],
        &[&WIDTH, &SOURCES, &NORMALIZE, &ORDER_MODE, &OUTPUT_GAIN, &BYPASS],
    )
});

/// The ring of `playing`, which may stand in for the `chosen` layout.
pub fn ring(playing: &Layout, chosen: &Layout) -> Ring {
    if playing == chosen { Ring::new(playing) } else { Ring::new(playing).capped_by(&Ring::new(chosen)) }
}

pub fn source(values: &Values, lane: Lane, ring: &Ring) -> Source {
    let of = |spec: &Spec| values.of(spec, lane.source);
    Source {
        azimuth: of(&AZIMUTH) + lane.offset(values),
        ambisonic: of(&METHOD),
        order: lerp(
            of(&ORDER).min(ring.max_order()),
            lerp(1.0, ring.max_order(), of(&FOCUS)),
            of(&ORDER_MODE),
        ),
        pattern: of(&PATTERN),
        decoder: of(&DECODER),
        energy: of(&NORMALIZE),
    }
}

struct Polar(Renderer, Lanes);

pub(super) fn build(playing: &Layout, chosen: &Layout, config: &Config) -> Built {
    let renderer = Renderer::new(ring(playing, chosen), LANES, config.rate);
    (Box::new(Polar(renderer, Lanes::new(config.inputs, None, 0, config.rate))), None)
}

impl Render for Polar {
    fn latency(&self) -> usize {
        self.0.latency()
    }

    fn tail(&self) -> usize {
        self.0.tail()
    }

    fn reset(&mut self) {
        self.0.reset();
    }

    fn process(&mut self, frame: &Frame, outputs: &mut [Block]) {
        let Self(renderer, lanes) = self;
        lanes.each(frame, frame.globals(), |index, step| match step {
            Step::Play(lane, input, change) => {
                renderer.add(index, input, change, |ring| source(frame.values(), lane, ring))
            }
            Step::Rest => renderer.rest(index),
        });
        renderer.finish(outputs);
    }
}
