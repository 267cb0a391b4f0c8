//! PanAmbio's parameters.

use std::sync::LazyLock;

use panoply_dsp::panambio::Dipole;

pub use crate::params::common::HEAD_RADIUS;
use crate::params::common::{BYPASS, HEADPHONES, LISTEN, OUTPUT_GAIN, POSE};
use crate::params::{OWN_SLOTS, parameters};
use crate::{Spec, Table};

type Text = &'static str;
const STANDARD: Dipole = Dipole::STANDARD[0];

const fn span(id: Text, name: Text) -> Spec {
    Spec::linear(id, name, "°", [4.0, 90.0], STANDARD.span).redesigns()
}

const fn distance(id: Text, name: Text) -> Spec {
    Spec::linear(id, name, "m", [0.3, 10.0], STANDARD.distance).jumps(0.1).redesigns()
}

const fn level(id: Text, name: Text, default: f64) -> Spec {
    Spec::linear(id, name, "dB", [-60.0, 12.0], default)
}

const fn low(id: Text, name: Text) -> Spec {
    Spec::log(id, name, "Hz", [20.0, 1000.0], STANDARD.band[0]).redesigns()
}

const fn high(id: Text, name: Text) -> Spec {
    Spec::log(id, name, "Hz", [2000.0, 20_000.0], STANDARD.band[1]).redesigns()
}

parameters! { OWN_SLOTS;
    /// Where the filters come from. The sphere suits most heads; the last three need a file.
    FILTER =
        Spec::choice("filter", "Filter", &["sphere", "free-field", "race", "sofa", "measured", "canceller"])
            .worded(&[
                (0.0, "Spherical head"),
                (1.0, "Free field"),
                (2.0, "Recursive (RACE)"),
                (3.0, "Loaded head (SOFA)"),
                (4.0, "Measured responses"),
                (5.0, "Loaded canceller"),
            ])
            .redesigns();
    /// Less narrows the stage, and calms delayed or spaced-microphone material.
    AMOUNT = Spec::linear("amount", "Amount", "", [0.0, 1.0], 1.0).redesigns();
    /// Plays without cancellation, at the same loudness.
    COMPARE = Spec::switch("compare", "Plain playback", false).redesigns();
    /// The limit of any filter. More widens the bass and works the loudspeakers harder.
    MAX_BOOST = Spec::linear("max_boost", "Max boost", "dB", [0.0, 30.0], 12.0).redesigns();
    /// Limited keeps centred bass whole. Kirkeby is the paper's, and thins it.
    INVERSION = Spec::choice("inversion", "Inversion", &["limited", "kirkeby"])
        .worded(&[(0.0, "Limited"), (1.0, "Kirkeby")])
        .redesigns();
    /// Only cancels, and leaves the tone of a measured head or room alone.
    KEEP_COLOUR = Spec::switch("keep_color", "Keep colour", false).redesigns();
    /// Keeps centred sound from leaving the loudspeakers with a harsh peak. Off, it is flat at the model's ears only.
    LIMIT_COLOUR = Spec::switch("limit_color", "Limit colour", true).redesigns().in_format_1(0.0);
    /// Taps at 48 kHz. The longer filters reach lower and have four times the latency.
    LENGTH = Spec::choice("length", "Length", &["2048", "8192"])
        .worded(&[(0.0, "2,048 taps"), (1.0, "8,192 taps")])
        .rebuilds();
    /// How much weaker each cancelling echo is. Less is wider.
    RACE_ATTENUATION =
        Spec::linear("race_attenuation", "RACE attenuation", "dB", [0.5, 10.0], 2.5).redesigns();
    /// How much later the far ear hears a loudspeaker.
    RACE_DELAY = Spec::linear("race_delay", "RACE delay", "µs", [20.0, 300.0], 91.0).redesigns();
    /// The centre channel in each front loudspeaker.
    CENTER_GAIN = level("center_gain", "Centre gain", -6.0);
    /// The level of the LFE channel.
    LFE_GAIN = level("lfe_gain", "LFE gain", 0.0);
    /// Without a rear pair, the surrounds fold forward.
    REAR = Spec::switch("rear", "Rear pair", true).smooth(0.01);
    /// The whole angle between this pair, as it stands in your room.
    SPAN_FRONT = span("span_front", "Front span");
    /// From the listener. The two pairs are aligned by it.
    DISTANCE_FRONT = distance("distance_front", "Front distance");
    /// The level of left and right.
    LEVEL_FRONT = level("level_front", "Front level", 0.0);
    /// Below this, the pair plays plain stereo.
    LOW_FRONT = low("low_front", "Front low");
    /// Above this, the pair plays plain stereo. Lower is kinder to a head that moves.
    HIGH_FRONT = high("high_front", "Front high");
    /// The whole angle between this pair, as it stands in your room.
    SPAN_REAR = span("span_rear", "Rear span");
    /// From the listener. The two pairs are aligned by it.
    DISTANCE_REAR = distance("distance_rear", "Rear distance");
    /// The level of the surrounds.
    LEVEL_REAR = level("level_rear", "Rear level", 0.0);
    /// Below this, the pair plays plain stereo.
    LOW_REAR = low("low_rear", "Rear low");
    /// Above this, the pair plays plain stereo. Lower is kinder to a head that moves.
    HIGH_REAR = high("high_rear", "Rear high");
}

/// Span, distance, level and band of the front and of the rear pair.
pub static PAIRS: [[&Spec; 5]; 2] = [
    [&SPAN_FRONT, &DISTANCE_FRONT, &LEVEL_FRONT, &LOW_FRONT, &HIGH_FRONT],
    [&SPAN_REAR, &DISTANCE_REAR, &LEVEL_REAR, &LOW_REAR, &HIGH_REAR],
];

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let first = [&FILTER, &AMOUNT, &COMPARE, &MAX_BOOST, &CENTER_GAIN, &LFE_GAIN, &REAR];
    let last = [
        &HEAD_RADIUS,
        &INVERSION,
        &KEEP_COLOUR,
        &LENGTH,
        &RACE_ATTENUATION,
        &RACE_DELAY,
        &OUTPUT_GAIN,
        &BYPASS,
    ];
    Table::new(
        &[],
        &[&first[..], PAIRS.as_flattened(), &POSE, &last, &[&LISTEN, &LIMIT_COLOUR], &HEADPHONES].concat(),
    )
});
