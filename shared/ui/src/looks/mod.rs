//! What each plugin adds to the shared editor.

mod cap;
mod monitor;
mod panambio;
mod polar;
mod survey;
mod wfs;

use std::sync::Arc;

use egui::{Color32, Context, Ui};
use panoply_dsp::layout::Layout;
use panoply_engine::params::common::{OUTPUT_GAIN, POSE, SOURCES, WIDTH};
use panoply_engine::settings::Settings;
use panoply_engine::{Config, Product, Setup, Spec, Values};
use panoply_remote::Peer;

use crate::views::Picture;
use crate::views::canvas::Canvas;

/// An instance as it is in this frame.
pub struct Scene {
    pub product: Product,
    pub values: Values,
    pub setup: Arc<Setup>,
    pub config: Config,
    pub settings: Settings,
    pub playing: Layout,
    pub track: String,
    pub peers: Vec<Peer>,
    /// As [`panoply_engine::Meters::read`] gives them.
    pub meters: Vec<[f32; 3]>,
    pub limiter: f32,
    pub selected: usize,
}

/// Controls under a title. The first section has none, and the second starts open.
pub struct Section {
    pub title: &'static str,
    pub specs: &'static [&'static Spec],
}

const fn section(title: &'static str, specs: &'static [&'static Spec]) -> Section {
    Section { title, specs }
}

const LISTENER: Section = section("Listener", &POSE);
static TRACK_SPECS: [&Spec; 3] = [&SOURCES, &WIDTH, &OUTPUT_GAIN];
const TRACK: Section = section("Track", &TRACK_SPECS);

pub trait Look: Send {
    fn sections(&self) -> &'static [Section];

    /// Whether a control has any effect now.
    fn shows(&self, _spec: &Spec, _scene: &Scene) -> bool {
        true
    }

    /// It is called before the rest of the first page is drawn.
    fn picture(&mut self, context: &Context, scene: &Scene) -> Picture;

    /// Goes under the plan.
    fn strip(&mut self, ui: &mut Ui, scene: &Scene);

    /// Goes behind the plan.
    fn backdrop(&mut self, _canvas: &Canvas, _scene: &Scene) {}

    /// Marks a loudspeaker.
    fn outline(&self, _channel: usize, _scene: &Scene) -> Option<Color32> {
        None
    }

    /// The name of a page of its own.
    fn page_name(&self) -> Option<&'static str> {
        None
    }

    fn page(&mut self, _ui: &mut Ui, _scene: &Scene) {}
}

pub fn of(product: Product) -> Box<dyn Look> {
    match product {
        Product::Cap => Box::<cap::Cap>::default(),
        Product::Polar => Box::<polar::Polar>::default(),
        Product::PanAmbio => Box::<panambio::PanAmbio>::default(),
        Product::Wfs => Box::<wfs::Wfs>::default(),
        Product::Monitor => Box::new(monitor::Monitor),
    }
}
