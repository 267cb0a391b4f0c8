//! What the panners do to a loudspeaker's feed for its trims and its distance.

use panoply_dsp::layout::{Layout, Speaker};

/// Keeps a loudspeaker at the origin from being silenced, in metres.
const NEAREST_METRES: f64 = 0.1;

/// Its distance from the origin, in metres.
pub(crate) fn radius(speaker: &Speaker) -> f64 {
    speaker.position.norm().max(NEAREST_METRES)
}

/// The mean distance of the loudspeakers that are no subwoofers.
pub(crate) fn mean_radius(layout: &Layout) -> f64 {
    layout.mains().map(radius).sum::<f64>() / layout.mains().count() as f64
}

/// The gain that makes it as loud as the others.
pub(crate) fn aligning_gain(speaker: &Speaker, layout: &Layout) -> f64 {
    speaker.gain * radius(speaker) / mean_radius(layout)
}
