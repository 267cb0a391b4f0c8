//! From Polar's parameters to its renderer.

use panoply_dsp::Block;
use panoply_dsp::geometry::lerp;
use panoply_dsp::layout::Layout;
use panoply_dsp::polar::{Renderer, Ring, Source};

use super::parameters::{DECODER, METHOD, NORMALIZE, ORDER, ORDER_MODE, PATTERN, RELATIVE_ORDER};
use crate::params::common::AZIMUTH;
use crate::products::{Built, Situation};
use crate::signal_chain::{BlockContext, Processing};
use crate::voices::{MAX_VOICES, VoiceEvent, Voices};
use crate::{Spec, Values, Voice};

/// The ring of `playing`, which may stand in for the `chosen` layout.
pub fn ring(playing: &Layout, chosen: &Layout) -> Ring {
    if playing == chosen { Ring::new(playing) } else { Ring::new(playing).capped_by(&Ring::new(chosen)) }
}

/// A voice as the ring is to play it.
pub fn source(values: &Values, voice: Voice, ring: &Ring) -> Source {
    let value = |spec: &Spec| values.of(spec, voice.source);
    let absolute_order = value(&ORDER).min(ring.max_order());
    let relative_order = lerp(1.0, ring.max_order(), value(&RELATIVE_ORDER));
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

pub(super) fn build(Situation { setup, config, .. }: Situation, playing: &Layout) -> Built {
    let processing = PolarProcessing {
        renderer: Renderer::new(ring(playing, &setup.layout), MAX_VOICES, config.rate),
        voices: Voices::new(config.inputs, None, 0, config.rate),
    };
    Built::without_filters(processing)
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
                self.renderer.add(index, input, change, |ring| source(block.values(), voice, ring));
            }
            VoiceEvent::Rest => self.renderer.rest(index),
        });
        self.renderer.finish(outputs);
    }
}
