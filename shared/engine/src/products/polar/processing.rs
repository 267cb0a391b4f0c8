//! From Polar's parameters to its renderer.

use panoply_dsp::Block;
use panoply_dsp::geometry::lerp;
use panoply_dsp::layout::Layout;
use panoply_dsp::polar::{Panner, Renderer, Ring, Source, SpatialSource};

use super::parameters::*;
use crate::params::common::AZIMUTH;
use crate::products::{Built, Situation};
use crate::signal_chain::{BlockContext, Processing};
use crate::voices::lfe::LfeBus;
use crate::voices::{MAX_VOICES, VoiceEvent, Voices};
use crate::{Spec, Values, Voice};

/// The ring of `playing`, which may stand in for the `chosen` layout.
pub fn ring(playing: &Layout, chosen: &Layout) -> Ring {
    if playing == chosen { Ring::new(playing) } else { Ring::new(playing).capped_by(&Ring::new(chosen)) }
}

/// As [`ring`], with the loudspeakers above and below it.
pub fn panner(playing: &Layout, chosen: &Layout) -> Panner {
    Panner::with_ring(playing.mains(), ring(playing, chosen))
}

/// A voice as the ring alone is to play it.
pub fn source(values: &Values, voice: Voice, ring: &Ring) -> Source {
    capped_source(values, voice, ring.max_order(), 0.0)
}

/// A voice as the panner is to play it.
pub fn spatial_source(values: &Values, voice: Voice, panner: &Panner) -> SpatialSource {
    let source = capped_source(values, voice, panner.max_order(), values.get(&POINT_SOURCES));
    let mut spatial = SpatialSource::new(source, values.of(&ELEVATION, voice.source));
    spatial.distance = values.of(&DISTANCE, voice.source);
    spatial
}

/// `uncapped` is from 0, where the order keeps to `cap`, to 1.
fn capped_source(values: &Values, voice: Voice, cap: f64, uncapped: f64) -> Source {
    let value = |spec: &Spec| values.of(spec, voice.source);
    let absolute_order = lerp(value(&ORDER).min(cap), value(&ORDER), uncapped);
    let relative_order = lerp(1.0, cap, value(&RELATIVE_ORDER));
    Source {
        azimuth: value(&AZIMUTH) + voice.offset(values),
        ambisonic: value(&METHOD),
        order: lerp(absolute_order, relative_order, value(&ORDER_MODE)),
        pattern: value(&PATTERN),
        decoder: value(&DECODER),
        energy: value(&NORMALIZE),
    }
}

struct PolarProcessing {
    renderer: Renderer,
    voices: Voices,
}

pub(super) fn build(situation: Situation, playing: &Layout) -> Built {
    let Situation { setup, config, .. } = situation;
    let renderer = Renderer::with_panner(panner(playing, &setup.layout), MAX_VOICES, config.rate);
    let lfe = LfeBus::new(situation, playing, 0, renderer.latency());
    let voices = Voices::new(config, 0, |values, source| values.of(&DISTANCE, source), lfe);
    Built::without_filters(PolarProcessing { renderer, voices })
}

impl Processing for PolarProcessing {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
    }

    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        self.voices.process(block, block.global_change(), |index, event| match event {
            VoiceEvent::Play { voice, input, change } => {
                let source = |panner: &Panner| spatial_source(block.values(), voice, panner);
                self.renderer.add_spatial(index, input, change, source);
            }
            VoiceEvent::Rest => self.renderer.rest(index),
        });
        self.renderer.finish(outputs);
        self.voices.finish(outputs);
    }
}
