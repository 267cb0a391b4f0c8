//! From PanAmbio's parameters to its filters and its renderer.

use panoply_dsp::Block;
use panoply_dsp::convolver::{Convolver, Kernel};
use panoply_dsp::head::Hrirs;
use panoply_dsp::panambio::{self, Design, Dipole, Filters, Levels, Model, Refinements, Renderer, Timing};
use panoply_dsp::response::Impulses;

use super::parameters::*;
use super::routing::{Downmix, MIX_CHANNELS, output_channels};
use crate::params::common::{HEAD_EQ, pose};
use crate::products::{Built, Situation};
use crate::setup::Slot;
use crate::signal_chain::{BlockContext, Processing};
use crate::{Setup, Values};

/// The two options of [`LENGTH`], in taps at 48 kHz.
const SHORT_FILTER_TAPS: usize = 2048;
const LONG_FILTER_TAPS: usize = 8192;

/// The front and the rear pair, as they stand.
pub fn dipoles(values: &Values) -> [Dipole; 2] {
    [false, true].map(|rear| {
        let [span, distance, _, low, high] = PAIRS[usize::from(rear)].map(|spec| values.get(spec));
        Dipole { rear, span, distance, band: [low, high] }
    })
}

/// Designs the cancellers, from the loaded responses at one sample rate.
pub struct FilterDesigner {
    timing: Timing,
    head: Option<Hrirs>,
    /// The responses from each pair to the ears.
    measured: [Option<Impulses>; 2],
    /// Each pair's finished canceller.
    ready: [Option<Impulses>; 2],
    /// The sample rates of the head's file, and of each pair's measured responses.
    head_rate: Option<f64>,
    measured_rates: [Option<f64>; 2],
}

impl FilterDesigner {
    /// Resamples the responses to `rate`. Of the `values`, only the filters' length is fixed here.
    pub fn new(values: &Values, setup: &Setup, rate: f64) -> Self {
        let ready = [Slot::Canceller, Slot::CancellerRear].map(|slot| setup.impulses(slot, rate));
        let taps = if values.is_on(&LENGTH) { LONG_FILTER_TAPS } else { SHORT_FILTER_TAPS };
        let rate_of = |slot: Slot| setup.responses.get(&slot).map(|response| response.impulses.rate);
        Self {
            head_rate: rate_of(Slot::Sofa),
            measured_rates: [Slot::Measured, Slot::MeasuredRear].map(rate_of),
            timing: Timing::new(rate, taps, ready.iter().flatten()),
            head: setup.head().map(|head| head.at_rate(rate)),
            measured: [Slot::Measured, Slot::MeasuredRear].map(|slot| setup.impulses(slot, rate)),
            ready,
        }
    }

    /// The front pair is 0. A pair whose file is missing gets the sphere.
    pub fn design(&self, values: &Values, pair: usize) -> Design<'_> {
        let model = match values.chosen(&FILTER) {
            "free-field" => Some(Model::FreeField),
            "race" => Some(Model::Race {
                attenuation_db: values.get(&RACE_ATTENUATION),
                delay: values.get(&RACE_DELAY) * 1e-6,
            }),
            "sofa" => self.head.as_ref().map(Model::Head),
            "measured" => self.measured[pair].as_ref().map(Model::Measured),
            "canceller" => self.ready[pair].as_ref().map(Model::Ready),
            _ => None,
        };
        let is_equalised_head = matches!(model, Some(Model::Head(_))) && values.is_on(&HEAD_EQ);
        Design {
            timing: self.timing,
            model: model.unwrap_or(Model::Sphere),
            dipole: dipoles(values)[pair],
            listener: pose(values),
            head_radius: values.get(&HEAD_RADIUS) / 100.0,
            max_boost_db: values.get(&MAX_BOOST),
            amount: values.get(&AMOUNT),
            published: values.is_on(&INVERSION),
            keep_colour: values.is_on(&KEEP_COLOUR) || is_equalised_head,
            plain: values.is_on(&COMPARE),
        }
    }

    /// The filters that a pair plays.
    pub fn filters(&self, values: &Values, pair: usize) -> Filters {
        let design = self.design(values, pair);
        let mut refinements = Refinements::default();
        refinements.limits_colour = values.is_on(&LIMIT_COLOUR);
        refinements.measured_rate = match design.model {
            Model::Head(_) => self.head_rate,
            Model::Measured(_) => self.measured_rates[pair],
            _ => None,
        };
        design.refined_filters(&refinements)
    }

    fn kernel(&self, values: &Values) -> Box<Kernel> {
        let filters = [0, 1].map(|pair| self.filters(values, pair));
        panambio::shuffled_kernel(&self.timing, &filters)
    }
}

struct PanAmbioProcessing {
    renderer: Renderer,
    downmix: Option<Downmix>,
    /// The bus's channel for each of the renderer's outputs.
    output_channels: Vec<Option<usize>>,
}

pub(super) fn build(Situation { values, setup, config, roles }: Situation) -> Built {
    let designer = FilterDesigner::new(values, setup, config.rate);
    let downmix = Downmix::new(roles, setup, config);
    let inputs = if downmix.is_some() { MIX_CHANNELS } else { config.inputs };
    let output_channels = output_channels(roles, config);
    let renderer =
        Renderer::new(designer.timing, designer.kernel(values), inputs, output_channels.len()).shuffled();
    let processing = PanAmbioProcessing { renderer, downmix, output_channels };
    Built::with_filters(processing, move |values| designer.kernel(values))
}

impl Processing for PanAmbioProcessing {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
    }

    fn convolver(&mut self) -> Option<&mut Convolver> {
        Some(self.renderer.convolver())
    }

    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        let values = block.values();
        if let Some(change) = block.change_with_listener() {
            self.renderer.align(&dipoles(values), &pose(values).position, values.get(&REAR), change);
        }
        let levels = Levels {
            front: values.ratio(&LEVEL_FRONT) as f32,
            rear: values.ratio(&LEVEL_REAR) as f32,
            centre: values.ratio(&CENTER_GAIN) as f32,
            lfe: values.ratio(&LFE_GAIN) as f32,
            rear_pair: values.get(&REAR) as f32,
        };
        let mix = self.downmix.as_ref().map(|downmix| downmix.process(block.inputs));
        let inputs = mix.as_ref().map_or(block.inputs, |mix| mix);
        let mut feeds = [Block::SILENCE; MIX_CHANNELS];
        self.renderer.process(&levels, block.ramp(), inputs, &mut feeds);
        for (feed, channel) in feeds.iter().zip(&self.output_channels) {
            if let Some(output) = channel.and_then(|channel| outputs.get_mut(channel)) {
                *output = *feed;
            }
        }
    }
}
