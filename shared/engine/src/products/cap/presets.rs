//! CAP's factory presets.

use crate::products::Preset;

/// The most exact, where the head is known.
pub const FOR_A_TRACKER: Preset =
    Preset::new("Tracked, cancelled highs", "mode=radiated highs=xtc crossover=300 max_gain=18");

pub(super) const PRESETS: &[Preset] = &[
    Preset::new("Tracked, all around", "mode=radiated highs=vbip crossover=1000 max_gain=18 distance_n=100"),
    FOR_A_TRACKER,
    Preset::new("Gentle, for small loudspeakers", "mode=localized highs=vbip crossover=700 max_gain=6"),
    Preset::new("At the ear", "mode=radiated max_gain=18 distance_n=0.3"),
    Preset::new("Wide stereo track", "sources=1 width=140"),
    Preset::new(
        "5.1 from the front",
        "sources=6 azimuth_1=30 azimuth_2=-30 azimuth_3=0 azimuth_4=0 azimuth_5=110 azimuth_6=-110",
    ),
];
