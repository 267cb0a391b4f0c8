//! Polar's factory presets.

use crate::products::Preset;

pub(super) const PRESETS: &[Preset] = &[
    Preset::new("Sharp", "method_n=polar pattern_n=0.5 order_mode=relative relative_order_n=1"),
    Preset::new("Broad cardioid", "method_n=polar pattern_n=0.5 order_mode=absolute order_n=1"),
    Preset::new("Enveloping", "method_n=polar pattern_n=0.2 order_mode=absolute order_n=1 normalize=energy"),
    Preset::new(
        "Ambisonic, one listener",
        "method_n=ambisonic decoder_n=1 order_mode=relative relative_order_n=1",
    ),
    Preset::new(
        "Ambisonic, audience",
        "method_n=ambisonic decoder_n=2 order_mode=relative relative_order_n=1 normalize=energy",
    ),
    Preset::new("Point", "method_n=polar pattern_n=0.5 order_mode=absolute order_n=31 point_sources=on"),
    Preset::new("Stereo track", "sources=1 width=60"),
    Preset::new("Quad", "sources=4 azimuth_1=45 azimuth_2=-45 azimuth_3=135 azimuth_4=-135"),
];
