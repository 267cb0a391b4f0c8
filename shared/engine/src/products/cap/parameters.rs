//! CAP's parameters.

use std::sync::LazyLock;

use panoply_dsp::SPEED_OF_SOUND;
use panoply_dsp::cap::FAR;

use crate::params::common::{
    AIR, AZIMUTH, BYPASS, CROSSOVER_SECONDS, GAIN, HEAD_RADIUS, HEADPHONES, LFE, LISTEN, MOTION_PARAMETERS,
    MUTE, OUTPUT_GAIN, POSE, SOLO, SOURCES, WIDTH,
};
use crate::params::{OWN_SLOTS, parameters};
use crate::{Spec, Table};

parameters! { OWN_SLOTS;
    /// Raises the image. It is heard as the head moves.
    ELEVATION = Spec::linear("elevation", "Elevation", "°", [-90.0, 90.0], 0.0).late();
    /// Near images get more bass in the nearer ear. At 100 m it is far.
    DISTANCE = Spec::log("distance", "Distance", "m", [0.2, FAR], FAR).worded(&[(FAR, "Far")]).late();
    /// What the gains keep least: energy into the room, energy at the listener, or energy away from the
    /// image. Ambisonic ignores the head.
    MODE = Spec::choice("mode", "Mode", &["radiated", "direct", "localized", "ambisonic"]).worded(&[
        (0.0, "Least radiated energy"),
        (1.0, "Least direct energy"),
        (2.0, "Localised energy"),
        (3.0, "Ambisonic, untracked"),
    ]);
    /// From least radiated toward least direct energy. It matters at unequal distances.
    BLEND = Spec::linear("blend", "Blend", "", [0.0, 1.0], 0.0);
    /// Above the crossover: pan by intensity, cancel crosstalk, or carry on with CAP.
    HIGHS = Spec::choice("highs", "Highs", &["vbip", "xtc", "cap"])
        .worded(&[(0.0, "Intensity panning"), (1.0, "Cross-talk cancellation"), (2.0, "CAP throughout")])
        .redesigns();
    /// CAP holds below about 1 kHz.
    CROSSOVER = Spec::log("crossover", "Crossover", "Hz", [300.0, 4000.0], 1000.0).smooth(CROSSOVER_SECONDS);
    /// The limit of a feed. Where it is reached, the image moves toward the loudspeakers.
    MAX_GAIN = Spec::linear("max_gain", "Max gain", "dB", [0.0, 30.0], 18.0).redesigns();
    /// Sets the delays that align the loudspeakers: 343 at 20 °C.
    SPEED =
        Spec::linear("speed_of_sound", "Speed of sound", "m/s", [300.0, 380.0], SPEED_OF_SOUND).smooth(0.02);
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let own = [&MODE, &BLEND, &HIGHS, &CROSSOVER, &MAX_GAIN, &SPEED];
    Table::new(
        &[&AZIMUTH, &ELEVATION, &DISTANCE, &GAIN, &MUTE, &SOLO, &LFE],
        &[
            &[&WIDTH, &SOURCES][..],
            &POSE,
            &own,
            &[&OUTPUT_GAIN, &BYPASS, &LISTEN, &HEAD_RADIUS],
            &HEADPHONES,
            &[&AIR],
            &MOTION_PARAMETERS,
        ]
        .concat(),
    )
});
