//! WFS's factory presets.

use crate::products::Preset;

pub(super) const PRESETS: &[Preset] = &[
    Preset::new(
        "Natural",
        "input=sources type_n=point doppler_n=on rolloff_n=1 depth=1 auto_depth=off reflections=off precedence=0",
    ),
    Preset::new("Steady pitch and level", "input=sources doppler_n=off rolloff_n=0.3"),
    Preset::new("With a picture", "input=sources auto_depth=on"),
    Preset::new("In a room", "input=sources reflections=on reflection_gain=-6"),
    Preset::new("Voice lift", "input=sources precedence=15 rolloff_n=0.5"),
    Preset::new("Stereo for every seat", "input=stereo virtual_type=plane"),
    Preset::new("5.1 for every seat", "input=5.1 virtual_type=plane"),
];
