//! Polar's parameters.

use std::sync::LazyLock;

use panoply_dsp::polar::REFERENCE_DISTANCE;

use crate::params::common::{
    AIR, AZIMUTH, BYPASS, GAIN, HEAD_RADIUS, HEADPHONES, LFE, LISTEN, MOTION_PARAMETERS, MUTE, OUTPUT_GAIN,
    POSE, SOLO, SOURCES, WIDTH,
};
use crate::params::{OWN_SLOTS, parameters};
use crate::{Spec, Table};

parameters! { OWN_SLOTS;
    /// A polar pattern raised to the order, or an Ambisonic decoder.
    METHOD = Spec::choice("method", "Method", &["polar", "ambisonic"]).worded(&[(0.0, "Polar pattern"), (1.0, "Ambisonic")]);
    /// Higher is narrower and sharper. The layout caps it, unless Point sources is on.
    ORDER = Spec::log("order", "Order", "", [1.0, 31.0], 3.0);
    /// From order 1 to the highest that the ring allows.
    RELATIVE_ORDER = Spec::linear("relative_order", "Relative order", "", [0.0, 1.0], 1.0);
    /// 0 is everywhere, 0.5 a cardioid, 0.75 tighter with a rear lobe.
    PATTERN = Spec::linear("pattern", "Pattern", "", [0.0, 0.75], 0.5)
        .worded(&[(0.0, "Omni"), (0.5, "Cardioid"), (0.75, "Hypercardioid")]);
    /// 0 (rV) is best in the centre, 1 (max rE) around it, 2 (in-phase) near the loudspeakers.
    DECODER = Spec::linear("decoder", "Decoder", "", [0.0, 2.0], 1.0)
        .worded(&[(0.0, "Basic rV"), (1.0, "Maximum rE"), (2.0, "In-phase")]);
    /// Amplitude keeps the bass level in the centre; energy keeps the loudness in a room.
    NORMALIZE = Spec::choice("normalize", "Normalise", &["amplitude", "energy"])
        .worded(&[(0.0, "Amplitude"), (1.0, "Energy")]);
    /// Relative orders follow the ring, so a mix moves between rings.
    ORDER_MODE = Spec::choice("order_mode", "Order mode", &["absolute", "relative"])
        .worded(&[(0.0, "Absolute"), (1.0, "Relative")]);
    /// Raises the source: 90 is overhead. Beyond the highest or lowest loudspeakers it stays on those.
    ELEVATION = Spec::linear("elevation", "Elevation", "°", [-90.0, 90.0], 0.0).late();
    /// Lets the order go past the layout's cap, so that a source can sit on one loudspeaker, as in a surround panner.
    POINT_SOURCES = Spec::switch("point_sources", "Point sources", false);
    /// Beyond 2 m the level falls by 6 dB for each doubling. Nearer, the source widens until it is all round.
    DISTANCE = Spec::linear("distance", "Distance", "m", [0.0, 100.0], REFERENCE_DISTANCE).cubic().late();
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let own = [&WIDTH, &SOURCES, &NORMALIZE, &ORDER_MODE, &OUTPUT_GAIN, &BYPASS];
    Table::new(
        &[
            &AZIMUTH,
            &METHOD,
            &ORDER,
            &RELATIVE_ORDER,
            &PATTERN,
            &DECODER,
            &GAIN,
            &MUTE,
            &SOLO,
            &ELEVATION,
            &DISTANCE,
            &LFE,
        ],
        &[
            &own[..],
            &[&LISTEN, &HEAD_RADIUS],
            &HEADPHONES,
            &POSE,
            &[&POINT_SOURCES, &AIR],
            &MOTION_PARAMETERS,
        ]
        .concat(),
    )
});
