//! The selected source, and what the array does for it.

use panoply_dsp::geometry::unit;
use panoply_dsp::layout::Layout;
use panoply_dsp::wfs::{Array, Drive, Point, Source, Synthesis};
use panoply_engine::Voice;
use panoply_engine::products::wfs;

use crate::Snapshot;

/// A plane wave is drawn and judged as a point source this far away.
const PLANE_WAVE_METRES: f64 = 1e4;

/// The selected source as it is synthesised.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SelectedSource {
    pub(super) synthesis: Synthesis,
    pub(super) source: Source,
}

impl SelectedSource {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        let values = &snapshot.values;
        Self {
            synthesis: wfs::synthesis(values),
            source: wfs::source(values, Voice::of(snapshot.selected), wfs::virtual_speakers(values)),
        }
    }

    /// The centre of its wavefronts.
    pub(super) fn origin(&self) -> Point {
        if !self.source.plane {
            return self.source.position;
        }
        let reference = self.synthesis.reference;
        reference + unit(&(self.source.position - reference).push(0.0)).xy() * PLANE_WAVE_METRES
    }
}

/// An array, and its driving function for one source.
pub(super) struct DrivenArray {
    pub(super) array: Array,
    pub(super) drive: Drive,
}

impl DrivenArray {
    pub(super) fn new(layout: &Layout) -> Self {
        let array = wfs::array(layout);
        Self { drive: Drive::new(&array), array }
    }

    /// The largest gain of a feed under a driving function, at the top of the prefilter.
    pub(super) fn loudest_feed(&self, drive: &Drive) -> f64 {
        let feeds =
            self.array.layout().mains().map(|speaker| (drive.weights[speaker.channel] * speaker.gain).abs());
        feeds.fold(0.0, f64::max) * drive.shelf.plateau()
    }

    pub(super) fn drive_for(&mut self, selected: &SelectedSource) {
        self.drive.update(&self.array, &selected.synthesis, &selected.source);
    }
}
