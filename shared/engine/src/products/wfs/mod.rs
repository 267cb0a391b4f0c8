//! Panoply WFS: wave field synthesis over loudspeaker arrays.

mod parameters;
mod presets;
mod processing;
mod supply;

use std::ops::Range;

use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::Point;

use super::definition::position_by_placement;
use super::{Built, Definition, IntendedSource, Placement, Preset, Situation, Warning};
use crate::params::common::SOURCES;
use crate::{HeadphoneFiles, MAX_CHANNELS, Setup, Spec, Table, Values, Voice};
pub use parameters::*;
pub use processing::{array, room, screen, source, synthesis, virtual_speakers};

/// A bus of this many channels or more is taken to feed an array, and not to preview one.
const MIN_ARRAY_BUS_CHANNELS: usize = 8;
/// A point source is taken to be at least this far from the listener, in metres, to keep its level finite.
const MIN_DISTANCE_METRES: f64 = 0.01;

pub(super) struct Wfs;

impl Definition for Wfs {
    fn table(&self) -> &'static Table {
        &parameters::TABLE
    }

    fn presets(&self) -> &'static [Preset] {
        presets::PRESETS
    }

    fn default_layout(&self) -> &'static str {
        "line-32"
    }

    fn placement(&self) -> Placement {
        Placement::Coordinates([&X, &Y, &Z])
    }

    fn intended_source(&self, values: &Values, _: &Setup) -> IntendedSource {
        let source = source(values, Voice::of(0), virtual_speakers(values));
        let listener = synthesis(values).reference;
        let distance = (source.position - listener).norm().max(MIN_DISTANCE_METRES);
        let level = if source.plane { source.gain } else { source.gain / distance };
        IntendedSource {
            position: source.position,
            is_plane: source.plane,
            listener,
            level: Some(level),
            elevation: 0.0,
        }
    }

    fn build(&self, situation: Situation, playing: &Layout, _: &HeadphoneFiles) -> Built {
        processing::build(situation, playing)
    }

    fn output_width_parameters(&self) -> &'static [&'static Spec] {
        static SLICE: [&Spec; 2] = [&SLICE_START, &SLICE_SIZE];
        &SLICE
    }

    fn listener_parameters(&self) -> Option<[&'static Spec; 2]> {
        Some([&REFERENCE_X, &REFERENCE_Y])
    }

    fn pans_bass_to_subwoofers(&self) -> bool {
        true
    }

    fn synthesises_in_a_plane(&self) -> bool {
        true
    }

    fn plays_slices(&self) -> bool {
        true
    }

    fn first_channel(&self, values: &Values, layout: &Layout) -> usize {
        slice(values, layout).start
    }

    fn sources(&self, values: &Values) -> usize {
        virtual_speakers(values).map_or(values.get(&SOURCES) as usize, <[f64]>::len)
    }

    fn sources_can_move(&self, values: &Values) -> bool {
        virtual_speakers(values).is_none()
    }

    fn position(&self, values: &Values, index: usize, reach: f64) -> Point {
        match virtual_speakers(values) {
            None => position_by_placement(self.placement(), values, index, reach),
            speakers => source(values, Voice::of(index), speakers).position,
        }
    }

    fn outputs(&self, values: &Values, setup: &Setup, _: usize) -> usize {
        slice(values, &setup.layout).len().max(1)
    }

    fn playing(&self, Situation { values, setup, config, .. }: Situation) -> Option<Layout> {
        stand_in(values, &setup.layout, config.outputs)
    }

    fn warning(&self, Situation { values, setup, config, .. }: Situation, _: &Layout) -> Option<Warning> {
        let slice = slice(values, &setup.layout);
        let channels = setup.layout.channels();
        let first = slice.start + 1;
        let text = if slice.is_empty() {
            format!(
                "The slice starts at channel {first}, but the layout has {channels}. Lower the slice start."
            )
        } else if slice.len() > config.outputs && stand_in(values, &setup.layout, config.outputs).is_none() {
            let last = slice.start + config.outputs;
            format!(
                "The track plays channels {first} to {last} of {channels}. Set the slice size, and play the rest from other instances."
            )
        } else {
            return None;
        };
        Some(Warning { text, replaced: true })
    }
}

/// The layout's channels that this instance is asked to play.
pub fn slice(values: &Values, layout: &Layout) -> Range<usize> {
    let start = values.get(&SLICE_START) as usize - 1;
    match values.get(&SLICE_SIZE) as usize {
        0 => start..layout.channels(),
        size => start..layout.channels().min(start + size),
    }
}

/// The layout that plays in place of one that is too wide for the bus. There is none where the bus plainly
/// feeds a part of the real array.
fn stand_in(values: &Values, layout: &Layout, outputs: usize) -> Option<Layout> {
    let slice = slice(values, layout);
    let is_sliced = slice != (0..layout.channels());
    let feeds_the_array = if is_sliced {
        outputs > 2 || slice.len() <= outputs
    } else {
        layout.channels() > MAX_CHANNELS && outputs >= MIN_ARRAY_BUS_CHANNELS
    };
    if feeds_the_array { None } else { layout.stand_in(outputs) }
}
