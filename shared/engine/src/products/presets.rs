//! Factory presets.

use super::Product;
use crate::Values;

/// A starting point for the sound. It leaves the room, the listener and the levels as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Preset {
    pub name: &'static str,
    /// `id=value`, between spaces. An id that ends in `_n` is set for every source.
    settings: &'static str,
}

const fn preset(name: &'static str, settings: &'static str) -> Preset {
    Preset { name, settings }
}

const CAP: &[Preset] = &[
    preset("Tracked, all around", "mode=radiated highs=vbip crossover=1000 max_gain=18 distance_n=100"),
    preset("Tracked, cancelled highs", "mode=radiated highs=xtc crossover=1000 max_gain=18"),
    preset("Gentle, for small loudspeakers", "mode=localized highs=vbip crossover=700 max_gain=6"),
    preset("At the ear", "mode=radiated max_gain=18 distance_n=0.3"),
    preset("Wide stereo track", "sources=1 width=140"),
    preset(
        "5.1 from the front",
        "sources=6 azimuth_1=30 azimuth_2=-30 azimuth_3=0 azimuth_4=0 azimuth_5=110 azimuth_6=-110",
    ),
];

const POLAR: &[Preset] = &[
    preset("Sharp", "method_n=polar pattern_n=0.5 order_mode=relative relative_order_n=1"),
    preset("Broad cardioid", "method_n=polar pattern_n=0.5 order_mode=absolute order_n=1"),
    preset("Enveloping", "method_n=polar pattern_n=0.2 order_mode=absolute order_n=1 normalize=energy"),
    preset(
        "Ambisonic, one listener",
        "method_n=ambisonic decoder_n=1 order_mode=relative relative_order_n=1",
    ),
    preset(
        "Ambisonic, audience",
        "method_n=ambisonic decoder_n=2 order_mode=relative relative_order_n=1 normalize=energy",
    ),
    preset("Stereo track", "sources=1 width=60"),
    preset("Quad", "sources=4 azimuth_1=45 azimuth_2=-45 azimuth_3=135 azimuth_4=-135"),
];

const PANAMBIO: &[Preset] = &[
    preset(
        "Standard",
        "filter=sphere inversion=limited amount=1 max_boost=12 low_front=100 high_front=12000 low_rear=100 high_rear=12000",
    ),
    preset("Spaced microphones", "amount=0.6 max_boost=6"),
    preset("As in the paper", "filter=free-field inversion=kirkeby amount=1 center_gain=-6"),
    preset("RACE", "filter=race amount=1 low_front=250 high_front=5000 low_rear=250 high_rear=5000"),
];

const WFS: &[Preset] = &[
    preset(
        "Natural",
        "input=sources type_n=point doppler_n=on rolloff_n=1 depth=1 auto_depth=off reflections=off precedence=0",
    ),
    preset("Steady pitch and level", "input=sources doppler_n=off rolloff_n=0.3"),
    preset("With a picture", "input=sources auto_depth=on"),
    preset("In a room", "input=sources reflections=on reflection_gain=-6"),
    preset("Voice lift", "input=sources precedence=15 rolloff_n=0.5"),
    preset("Stereo for every seat", "input=stereo virtual_type=plane"),
    preset("5.1 for every seat", "input=5.1 virtual_type=plane"),
];

const MONITOR: &[Preset] = &[
    preset("Loudspeakers", "listen=speakers noise=off"),
    preset("Headphones", "listen=binaural noise=off"),
    preset("Check the wiring", "listen=speakers noise=on noise_level=-30 noise_channel=0"),
    preset("Small loudspeakers", "listen=speakers bass=on bass_crossover=120 limiter=on ceiling=-6"),
];

impl Product {
    pub fn presets(self) -> &'static [Preset] {
        [CAP, POLAR, PANAMBIO, WFS, MONITOR][self as usize]
    }
}

impl Preset {
    pub fn apply(&self, values: &mut Values) -> Result<(), String> {
        for setting in self.settings.split(' ') {
            let count = if setting.contains("_n=") { crate::MAX_CHANNELS } else { 1 };
            (1..=count).try_for_each(|n| values.assign(&setting.replace("_n=", &format!("_{n}="))))?;
        }
        Ok(())
    }
}
