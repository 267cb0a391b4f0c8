//! What each plugin adds to the shared editor.

mod cap;
mod monitor;
mod panambio;
mod polar;
mod wfs;

use egui::{Color32, Context, Ui};
use panoply_engine::params::common::{AIR, MOTION_PARAMETERS, OUTPUT_GAIN, POSE, SOURCES, WIDTH};
use panoply_engine::products::Preset;
use panoply_engine::{Product, Spec};

use crate::Snapshot;
use crate::views::Picture;
use crate::views::canvas::Canvas;

/// The part of the editor that is a product's own.
pub fn editor_for(product: Product) -> Box<dyn ProductEditor> {
    match product {
        Product::Cap => Box::<cap::CapEditor>::default(),
        Product::Polar => Box::<polar::PolarEditor>::default(),
        Product::PanAmbio => Box::<panambio::PanAmbioEditor>::default(),
        Product::Wfs => Box::<wfs::WfsEditor>::default(),
        Product::Monitor => Box::new(monitor::MonitorEditor),
    }
}

/// Controls under a title. The first section has none, and the next two start open.
pub struct Section {
    /// The heading that folds them away.
    pub title: &'static str,
    /// The parameters, from the top down.
    pub specs: &'static [&'static Spec],
}

const fn section(title: &'static str, specs: &'static [&'static Spec]) -> Section {
    Section { title, specs }
}

const MOTION: Section = section("Motion", &MOTION_PARAMETERS);
const LISTENER: Section = section("Listener", &POSE);
static TRACK_SPECS: [&Spec; 4] = [&SOURCES, &WIDTH, &AIR, &OUTPUT_GAIN];
const TRACK: Section = section("Track", &TRACK_SPECS);

/// A product's controls, pictures and pages.
pub trait ProductEditor: Send {
    /// Its controls, from the top down.
    fn sections(&self) -> &'static [Section];

    /// Whether a control has any effect now.
    fn shows(&self, _spec: &Spec, _snapshot: &Snapshot) -> bool {
        true
    }

    /// What comes of a control, to be written under it.
    fn reading(&self, _spec: &Spec, _snapshot: &Snapshot) -> Option<String> {
        None
    }

    /// The frequency that the diagrams hold at, in words, where they depend on it.
    fn diagram_caption(&self) -> Option<String> {
        None
    }

    /// What the two diagrams show. It is called before the rest of the first page is drawn.
    fn picture(&mut self, context: &Context, snapshot: &Snapshot) -> Picture;

    /// Whether the picture's waves say where the energy comes from, and are worth a map over the sphere.
    fn maps_energy(&self) -> bool {
        false
    }

    /// Draws the strip under the plan.
    fn strip(&mut self, ui: &mut Ui, snapshot: &Snapshot);

    /// A preset that suits the instance better than its settings do, and why.
    fn suggestion(&self, _snapshot: &Snapshot, _is_tracked: bool) -> Option<(Preset, &'static str)> {
        None
    }

    /// Draws behind the plan.
    fn backdrop(&mut self, _canvas: &Canvas, _snapshot: &Snapshot) {}

    /// The colour of a loudspeaker's outline on the plan, if it is marked.
    fn outline(&self, _channel: usize, _snapshot: &Snapshot) -> Option<Color32> {
        None
    }

    /// The name of a page of its own.
    fn page_name(&self) -> Option<&'static str> {
        None
    }

    /// Draws the page that [`Self::page_name`] names.
    fn page(&mut self, _ui: &mut Ui, _snapshot: &Snapshot) {}
}
