//! Monitor's parameters.

use std::sync::LazyLock;

use crate::params::common::{
    BYPASS, CROSSOVER_SECONDS, HEAD_RADIUS, HEADPHONES, LISTEN_OPTIONS, LISTEN_WORDS, MUTE, OUTPUT_GAIN,
    POSE, SOLO,
};
use crate::params::{OWN_SLOTS, parameters};
use crate::{Spec, Table};

parameters! { OWN_SLOTS;
    /// The level of this loudspeaker.
    TRIM = Spec::linear("trim", "Trim", "dB", [-24.0, 12.0], 0.0);
    /// Holds a near loudspeaker back: 2.9 ms for each metre.
    DELAY = Spec::linear("delay", "Delay", "ms", [0.0, 100.0], 0.0).smooth(0.0).jumps(0.0);
    /// The loudspeakers, the same room on headphones, or a fold-down. The last two use outputs 1 and 2.
    LISTEN = Spec::choice("listen", "Listen", LISTEN_OPTIONS).worded(LISTEN_WORDS).redesigns();
    /// Pink noise on one loudspeaker at a time, instead of the mix.
    NOISE = Spec::switch("noise", "Test noise", false).smooth(0.01);
    /// Its RMS level below full scale.
    NOISE_LEVEL = Spec::linear("noise_level", "Noise level", "dB", [-60.0, -18.0], -30.0);
    /// Holds the noise on one channel. With 0 it moves on every second.
    NOISE_CHANNEL = Spec::whole("noise_channel", "Noise channel", [0.0, 64.0], 0.0).worded(&[(0.0, "In turn")]);
    /// Sends every loudspeaker's bass to the layout's subwoofers.
    BASS = Spec::switch("bass", "Bass management", false);
    /// Below this the subwoofers play.
    BASS_CROSSOVER = Spec::log("bass_crossover", "Bass crossover", "Hz", [40.0, 300.0], 80.0).smooth(CROSSOVER_SECONDS);
    /// The level of what arrives on the subwoofers' channels. Cinema mixes expect +10.
    LFE_GAIN = Spec::linear("lfe_gain", "LFE gain", "dB", [-12.0, 12.0], 0.0);
    /// Plays the loudspeakers through the loaded FIRs.
    FIR = Spec::switch("fir", "Correction", true);
    /// Turns all channels down together before any passes the ceiling.
    LIMITER = Spec::switch("limiter", "Limiter", true);
    /// The highest sample that reaches the loudspeakers.
    CEILING = Spec::linear("ceiling", "Ceiling", "dB", [-40.0, 0.0], 0.0);
    /// Plays the noise in bursts, twice a second, which are easier to place by ear.
    NOISE_PULSE = Spec::switch("noise_pulse", "Pulsed noise", false);
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let own = [
        &NOISE,
        &NOISE_LEVEL,
        &NOISE_CHANNEL,
        &BASS,
        &BASS_CROSSOVER,
        &LFE_GAIN,
        &FIR,
        &LIMITER,
        &CEILING,
        &OUTPUT_GAIN,
        &BYPASS,
    ];
    Table::new(
        &[&TRIM, &DELAY, &MUTE, &SOLO],
        &[&[&LISTEN][..], &POSE, &own, &[&HEAD_RADIUS], &HEADPHONES, &[&NOISE_PULSE]].concat(),
    )
});
