//! PanAmbio's factory presets.

use crate::products::Preset;

pub(super) const PRESETS: &[Preset] = &[
    Preset::new(
        "Standard",
        "filter=sphere inversion=limited limit_color=on amount=1 max_boost=12 low_front=100 high_front=12000 low_rear=100 high_rear=12000",
    ),
    Preset::new("Spaced microphones", "amount=0.6 max_boost=6"),
    Preset::new(
        "As in the paper",
        "filter=free-field inversion=kirkeby limit_color=off amount=1 center_gain=-6",
    ),
    Preset::new("RACE", "filter=race amount=1 low_front=250 high_front=5000 low_rear=250 high_rear=5000"),
];
