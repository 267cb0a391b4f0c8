//! From CAP's parameters to its renderer.

use panoply_dsp::Block;
use panoply_dsp::cap::{Highs, Image, Law, Method, Renderer, TransauralDesign};
use panoply_dsp::convolver::{Convolver, Kernel};
use panoply_dsp::layout::Layout;
use panoply_dsp::ramp::{Change, Selector};

use super::parameters::{BLEND, CROSSOVER, DISTANCE, ELEVATION, HIGHS, MAX_GAIN, MODE, SPEED};
use crate::params::common::{AZIMUTH, pose};
use crate::products::{Built, Situation};
use crate::signal_chain::{BlockContext, Processing};
use crate::voices::lfe::LfeBus;
use crate::voices::{MAX_VOICES, VoiceEvent, Voices};
use crate::{Values, Voice};

/// A voice plays on for this long after its input stops, so that its crossover and its near-field filter
/// ring out.
const RING_OUT_SECONDS: f64 = 0.15;

/// Where a voice is to be heard.
pub fn image(values: &Values, voice: Voice) -> Image {
    Image {
        azimuth: values.of(&AZIMUTH, voice.source) + voice.offset(values),
        elevation: values.of(&ELEVATION, voice.source),
        distance: values.of(&DISTANCE, voice.source),
    }
}

/// `mode_shares` says how much of each option of [`MODE`] plays.
fn method(values: &Values, mode_shares: [f64; 4]) -> Method {
    let [_radiated, direct, localised, ambisonic] = mode_shares;
    Method {
        direct: direct + (1.0 - direct) * values.get(&BLEND),
        localised,
        ambisonic,
        max_gain_db: values.get(&MAX_GAIN),
        speed_of_sound: values.get(&SPEED),
    }
}

/// Brings a law up to date with the listener and the mode.
pub fn update(law: &mut Law, values: &Values) {
    let chosen = values.get(&MODE) as usize;
    let mode_shares = std::array::from_fn(|mode| f64::from(mode == chosen));
    law.update(&pose(values), &method(values, mode_shares));
}

fn canceller(design: &TransauralDesign, values: &Values) -> Box<Kernel> {
    design.kernel(&pose(values), values.get(&MAX_GAIN))
}

struct CapProcessing {
    renderer: Renderer,
    voices: Voices,
    mode: Selector<4>,
    highs: Selector<3>,
}

pub(super) fn build(situation: Situation, layout: &Layout) -> Built {
    let Situation { values, config, .. } = situation;
    let rate = config.rate;
    let design = TransauralDesign::new(&Law::new(layout), rate);
    let renderer = Renderer::new(layout, &design, canceller(&design, values), MAX_VOICES, rate);
    let lfe = LfeBus::new(situation, layout, 0, renderer.latency());
    let ring_out = (RING_OUT_SECONDS * rate) as usize;
    let processing = CapProcessing {
        renderer,
        voices: Voices::new(config, ring_out, |values, source| values.of(&DISTANCE, source), lfe),
        mode: Selector::new(rate),
        highs: Selector::new(rate),
    };
    Built::with_filters(processing, move |values| canceller(&design, values))
}

impl Processing for CapProcessing {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
        self.mode.reset();
        self.highs.reset();
    }

    fn convolver(&mut self) -> Option<&mut Convolver> {
        Some(self.renderer.convolver())
    }

    fn uses_convolver(&self, values: &Values) -> bool {
        values.chosen(&HIGHS) == "xtc"
    }

    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        let values = block.values();
        let (mode_shares, mode_moved) = self.mode.step(values.get(&MODE) as usize);
        let change = Change::either(block.change_with_listener(), mode_moved.then_some(Change::SMOOTH));
        if let Some(change) = change {
            self.renderer.listen(&pose(values), &method(values, mode_shares), change);
        }

        let ([vbip, transaural, _cap], _) = self.highs.step(values.get(&HIGHS) as usize);
        self.renderer.begin(&Highs {
            vbip: vbip as f32,
            transaural: transaural as f32,
            crossover: values.get(&CROSSOVER),
        });
        self.voices.process(block, change, |index, event| match event {
            VoiceEvent::Play { voice, input, change } => {
                self.renderer.add(index, input, change, &image(values, voice));
            }
            VoiceEvent::Rest => self.renderer.rest(index),
        });
        self.renderer.finish(outputs);
        self.voices.finish(outputs);
    }
}
