//! Panoply PanAmbio.

use std::sync::LazyLock;

use panoply_dsp::Block;
use panoply_dsp::convolver::{Convolver, Kernel};
use panoply_dsp::head::{HEAD_RADIUS, Hrirs};
use panoply_dsp::layout::Layout;
use panoply_dsp::panambio::{self, Design, Dipole, Levels, Model, Renderer, Timing};
use panoply_dsp::response::Impulses;

use super::panambio_routing::{Downmix, MIX_CHANNELS, output_channels};
use super::{Built, Warning};
use crate::params::common::{BYPASS, OUTPUT_GAIN, POSE, pose};
use crate::params::{OWN_SLOTS, parameters};
use crate::setup::Slot;
use crate::stage::{Frame, Render};
use crate::track::ChannelRoles;
use crate::{Config, Setup, Spec, Table, Values};

type Text = &'static str;
const STANDARD: Dipole = Dipole::STANDARD[0];

const fn span(id: Text, name: Text) -> Spec {
    Spec::linear(id, name, "°", [4.0, 90.0], STANDARD.span)
        .redesigns()
        .help("The whole angle between this pair, as it stands in your room.")
}

const fn distance(id: Text, name: Text) -> Spec {
    Spec::linear(id, name, "m", [0.3, 10.0], STANDARD.distance)
        .jumps(0.1)
        .redesigns()
        .help("From the listener. The two pairs are aligned by it.")
}

const fn level(id: Text, name: Text, default: f64) -> Spec {
    Spec::linear(id, name, "dB", [-60.0, 12.0], default)
}

const fn low(id: Text, name: Text) -> Spec {
    Spec::log(id, name, "Hz", [20.0, 1000.0], STANDARD.band[0])
        .redesigns()
        .help("Below this, the pair plays plain stereo.")
}

const fn high(id: Text, name: Text) -> Spec {
    Spec::log(id, name, "Hz", [2000.0, 20_000.0], STANDARD.band[1])
        .redesigns()
        .help("Above this, the pair plays plain stereo. Lower is kinder to a head that moves.")
}

parameters! { OWN_SLOTS;
    FILTER = Spec::choice("filter", "Filter", &["sphere", "free-field", "race", "sofa", "measured", "canceller"]).redesigns().help("Where the filters come from. The sphere suits most heads; the last three need a file.");
    AMOUNT = Spec::linear("amount", "Amount", "", [0.0, 1.0], 1.0).redesigns().help("Less narrows the stage, and calms delayed or spaced-microphone material.");
    COMPARE = Spec::switch("compare", "Plain playback", false).redesigns().help("Plays without cancellation, at the same loudness.");
    MAX_BOOST = Spec::linear("max_boost", "Max boost", "dB", [0.0, 30.0], 12.0).redesigns().help("The limit of any filter. More widens the bass and works the loudspeakers harder.");
    INVERSION = Spec::choice("inversion", "Inversion", &["limited", "kirkeby"]).redesigns().help("Limited keeps centred bass whole. Kirkeby is the paper's, and thins it.");
    KEEP_COLOUR = Spec::switch("keep_color", "Keep colour", false).redesigns().help("Only cancels, and leaves the tone of a measured head or room alone.");
    LENGTH = Spec::choice("length", "Length", &["2048", "8192"]).rebuilds().help("Taps at 48 kHz. The longer filters reach lower and have four times the latency.");
    HEAD = Spec::linear("head_radius", "Head radius", "cm", [6.0, 11.0], 100.0 * HEAD_RADIUS).redesigns().help("Set it for the widest stage: half the distance between your ears, and a little more.");
    RACE_ATTENUATION = Spec::linear("race_attenuation", "RACE attenuation", "dB", [0.5, 10.0], 2.5).redesigns().help("How much weaker each cancelling echo is. Less is wider.");
    RACE_DELAY = Spec::linear("race_delay", "RACE delay", "µs", [20.0, 300.0], 91.0).redesigns().help("How much later the far ear hears a loudspeaker.");
    CENTER_GAIN = level("center_gain", "Centre gain", -6.0).help("The centre channel in each front loudspeaker.");
    LFE_GAIN = level("lfe_gain", "LFE gain", 0.0).help("The level of the LFE channel.");
    REAR = Spec::switch("rear", "Rear pair", true).smooth(0.01).help("Without a rear pair, the surrounds fold forward.");
    SPAN_FRONT = span("span_front", "Front span");
    DISTANCE_FRONT = distance("distance_front", "Front distance");
    LEVEL_FRONT = level("level_front", "Front level", 0.0).help("The level of left and right.");
    LOW_FRONT = low("low_front", "Front low");
    HIGH_FRONT = high("high_front", "Front high");
    SPAN_REAR = span("span_rear", "Rear span");
    DISTANCE_REAR = distance("distance_rear", "Rear distance");
    LEVEL_REAR = level("level_rear", "Rear level", 0.0).help("The level of the surrounds.");
    LOW_REAR = low("low_rear", "Rear low");
    HIGH_REAR = high("high_rear", "Rear high");
}

/// Span, distance, level and band of the front and of the rear pair.
pub static PAIRS: [[&Spec; 5]; 2] = [
    [&SPAN_FRONT, &DISTANCE_FRONT, &LEVEL_FRONT, &LOW_FRONT, &HIGH_FRONT],
    [&SPAN_REAR, &DISTANCE_REAR, &LEVEL_REAR, &LOW_REAR, &HIGH_REAR],
];

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let first = [&FILTER, &AMOUNT, &COMPARE, &MAX_BOOST, &CENTER_GAIN, &LFE_GAIN, &REAR];
    let last =
        [&HEAD, &INVERSION, &KEEP_COLOUR, &LENGTH, &RACE_ATTENUATION, &RACE_DELAY, &OUTPUT_GAIN, &BYPASS];
    Table::new(&[], &[&first[..], PAIRS.as_flattened(), &POSE, &last].concat())
});

pub fn dipoles(values: &Values) -> [Dipole; 2] {
    [false, true].map(|rear| {
        let [span, distance, _, low, high] = PAIRS[usize::from(rear)].map(|spec| values.get(spec));
        Dipole { rear, span, distance, band: [low, high] }
    })
}

pub(super) fn layout(values: &Values, config: &Config, roles: &ChannelRoles) -> Layout {
    let channels = output_channels(roles, config);
    let mut speakers = panambio::speakers(&dipoles(values), channels.len());
    for speaker in &mut speakers {
        speaker.channel = channels.get(speaker.channel).copied().flatten().unwrap_or(speaker.channel);
    }
    speakers.retain(|speaker| values.is_on(&REAR) || speaker.position.x > 0.0);
    Layout::new("panambio", speakers).expect("the ranges keep both pairs valid")
}

pub(super) fn warning(values: &Values, setup: &Setup, config: &Config) -> Option<Warning> {
    let slot = Slot::ALL.into_iter().find(|slot| slot.id() == values.chosen(&FILTER));
    if let Some(slot) = slot.filter(|slot| !setup.responses.contains_key(slot)) {
        return Some(Warning {
            text: format!(
                "The filter \"{}\" needs a file: load one. Until then the sphere plays.",
                slot.id()
            ),
            replaced: true,
        });
    }
    let text = format!("A dipole needs 2 channels, the track has {}. Widen the track.", config.outputs);
    (config.outputs < 2).then_some(Warning { text, replaced: true })
}

/// The loaded responses at one sample rate, and the filters' timing.
pub struct Workbench {
    timing: Timing,
    head: Option<Hrirs>,
    measured: [Option<Impulses>; 2],
    ready: [Option<Impulses>; 2],
}

impl Workbench {
    pub fn new(values: &Values, setup: &Setup, rate: f64) -> Self {
        let ready = [Slot::Canceller, Slot::CancellerRear].map(|slot| setup.impulses(slot, rate));
        Self {
            timing: Timing::new(
                rate,
                if values.is_on(&LENGTH) { 8192 } else { 2048 },
                ready.iter().flatten(),
            ),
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
        Design {
            timing: self.timing,
            model: model.unwrap_or(Model::Sphere),
            dipole: dipoles(values)[pair],
            listener: pose(values),
            head_radius: values.get(&HEAD) / 100.0,
            max_boost_db: values.get(&MAX_BOOST),
            amount: values.get(&AMOUNT),
            published: values.is_on(&INVERSION),
            keep_colour: values.is_on(&KEEP_COLOUR),
            plain: values.is_on(&COMPARE),
        }
    }

    fn kernel(&self, values: &Values) -> Box<Kernel> {
        panambio::kernel(&self.timing, &[0, 1].map(|pair| self.design(values, pair).filters()))
    }
}

struct PanAmbio {
    renderer: Renderer,
    downmix: Option<Downmix>,
    /// The bus's channel for each of the renderer's outputs.
    output_channels: Vec<Option<usize>>,
}

pub(super) fn build(values: &Values, setup: &Setup, config: &Config, roles: &ChannelRoles) -> Built {
    let bench = Workbench::new(values, setup, config.rate);
    let downmix = Downmix::new(roles, setup, config);
    let inputs = if downmix.is_some() { MIX_CHANNELS } else { config.inputs };
    let output_channels = output_channels(roles, config);
    let renderer = Renderer::new(bench.timing, bench.kernel(values), inputs, output_channels.len());
    let panambio = PanAmbio { renderer, downmix, output_channels };
    (Box::new(panambio), Some(Box::new(move |values| bench.kernel(values))))
}

impl Render for PanAmbio {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
    }

    fn convolver(&mut self, _: &Values) -> Option<(&mut Convolver, bool)> {
        Some((self.renderer.convolver(), true))
    }

    fn process(&mut self, frame: &Frame, outputs: &mut [Block]) {
        let values = frame.values();
        if let Some(change) = frame.globals() {
            self.renderer.align(&dipoles(values), &pose(values).position, values.get(&REAR), change);
        }
        let levels = Levels {
            front: values.ratio(&LEVEL_FRONT) as f32,
            rear: values.ratio(&LEVEL_REAR) as f32,
            centre: values.ratio(&CENTER_GAIN) as f32,
            lfe: values.ratio(&LFE_GAIN) as f32,
            rear_pair: values.get(&REAR) as f32,
        };
        let mix = self.downmix.as_ref().map(|downmix| downmix.process(frame.inputs));
        let inputs = mix.as_ref().map_or(frame.inputs, |mix| mix);
        let mut feeds = [Block::SILENCE; MIX_CHANNELS];
        self.renderer.process(&levels, frame.ramp(), inputs, &mut feeds);
        for (feed, channel) in feeds.iter().zip(&self.output_channels) {
            if let Some(output) = channel.and_then(|channel| outputs.get_mut(channel)) {
                *output = *feed;
            }
        }
    }
}
