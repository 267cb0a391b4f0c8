//! Monitor's factory presets.

use crate::products::Preset;

pub(super) const PRESETS: &[Preset] = &[
    Preset::new("Loudspeakers", "listen=speakers noise=off"),
    Preset::new("Headphones", "listen=binaural noise=off"),
    Preset::new("Check the wiring", "listen=speakers noise=on noise_level=-30 noise_channel=0"),
    Preset::new("Small loudspeakers", "listen=speakers bass=on bass_crossover=120 limiter=on ceiling=-6"),
];
