//! Panoply CAP.

use std::sync::LazyLock;

use panoply_dsp::cap::{FAR, Highs, Image, Law, Method, Renderer, TransauralDesign};
use panoply_dsp::convolver::Convolver;
use panoply_dsp::layout::Layout;
use panoply_dsp::ramp::{Change, Selector};
use panoply_dsp::{Block, SPEED_OF_SOUND};

use super::Built;
use crate::lanes::{LANES, Lanes, Step};
use crate::params::common::{AZIMUTH, BYPASS, GAIN, MUTE, OUTPUT_GAIN, POSE, SOLO, SOURCES, WIDTH, pose};
use crate::params::{OWN_SLOTS, parameters};
use crate::stage::{Frame, Render};
use crate::{Config, Lane, Spec, Table, Values};

parameters! { OWN_SLOTS;
    ELEVATION = Spec::linear("elevation", "Elevation", "°", [-90.0, 90.0], 0.0).late().help("Raises the image. It is heard as the head moves.");
    DISTANCE = Spec::log("distance", "Distance", "m", [0.2, FAR], FAR).late().help("Near images get more bass in the nearer ear. At 100 m it is far.");
    MODE = Spec::choice("mode", "Mode", &["radiated", "direct", "localized", "ambisonic"]).help("What the gains keep least: energy into the room, energy at the listener, or energy away from the image. Ambisonic ignores the head.");
    BLEND = Spec::linear("blend", "Blend", "", [0.0, 1.0], 0.0).help("From least radiated toward least direct energy. It matters at unequal distances.");
    HIGHS = Spec::choice("highs", "Highs", &["vbip", "xtc", "cap"]).redesigns().help("Above the crossover: pan by intensity, cancel crosstalk, or carry on with CAP.");
    CROSSOVER = Spec::log("crossover", "Crossover", "Hz", [300.0, 4000.0], 1000.0).help("CAP holds below about 1 kHz.");
    MAX_GAIN = Spec::linear("max_gain", "Max gain", "dB", [0.0, 30.0], 18.0).redesigns().help("The limit of a feed. Where it is reached, the image moves toward the loudspeakers.");
    SPEED = Spec::linear("speed_of_sound", "Speed of sound", "m/s", [300.0, 380.0], SPEED_OF_SOUND).smooth(0.02).help("Sets the delays that align the loudspeakers: 343 at 20 °C.");
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let own = [&MODE, &BLEND, &HIGHS, &CROSSOVER, &MAX_GAIN, &SPEED];
    Table::new(
        &[&AZIMUTH, &ELEVATION, &DISTANCE, &GAIN, &MUTE, &SOLO],
        &[&[&WIDTH, &SOURCES][..], &POSE, &own, &[&OUTPUT_GAIN, &BYPASS]].concat(),
    )
});

pub fn image(values: &Values, lane: Lane) -> Image {
    let of = |spec: &Spec| values.of(spec, lane.source);
    Image { azimuth: of(&AZIMUTH) + lane.offset(values), elevation: of(&ELEVATION), distance: of(&DISTANCE) }
}

fn method(values: &Values, [_, direct, localised, ambisonic]: [f64; 4]) -> Method {
    let direct = direct + (1.0 - direct) * values.get(&BLEND);
    Method {
        direct,
        localised,
        ambisonic,
        max_gain_db: values.get(&MAX_GAIN),
        speed_of_sound: values.get(&SPEED),
    }
}

/// Brings a law up to date with the listener and the mode.
pub fn update(law: &mut Law, values: &Values) {
    law.update(
        &pose(values),
        &method(values, std::array::from_fn(|mode| f64::from(values.get(&MODE) as usize == mode))),
    );
}

struct Cap {
    renderer: Renderer,
    lanes: Lanes,
    mode: Selector<4>,
    highs: Selector<3>,
}

pub(super) fn build(values: &Values, layout: &Layout, config: &Config) -> Built {
    let (design, rate) = (TransauralDesign::new(&Law::new(layout), config.rate), config.rate);
    let kernel =
        |design: &TransauralDesign, values: &Values| design.kernel(&pose(values), values.get(&MAX_GAIN));
    let renderer = Renderer::new(layout, &design, kernel(&design, values), LANES, rate);
    let lanes = Lanes::new(config.inputs, None, (0.15 * rate) as usize, rate);
    let cap = Cap { renderer, lanes, mode: Selector::new(rate), highs: Selector::new(rate) };
    (Box::new(cap), Some(Box::new(move |values| kernel(&design, values))))
}

impl Render for Cap {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
        self.mode.reset();
        self.highs.reset();
    }

    fn convolver(&mut self, values: &Values) -> Option<(&mut Convolver, bool)> {
        Some((self.renderer.convolver(), values.chosen(&HIGHS) == "xtc"))
    }

    fn process(&mut self, frame: &Frame, outputs: &mut [Block]) {
        let (values, renderer) = (frame.values(), &mut self.renderer);
        let (modes, moved) = self.mode.step(values.get(&MODE) as usize);
        let change = Change::either(frame.globals(), moved.then_some(Change::SMOOTH));
        if let Some(change) = change {
            renderer.listen(&pose(values), &method(values, modes), change);
        }
        let [vbip, transaural, _] = self.highs.step(values.get(&HIGHS) as usize).0.map(|share| share as f32);
        renderer.begin(&Highs { vbip, transaural, crossover: values.get(&CROSSOVER) });
        self.lanes.each(frame, change, |index, step| match step {
            Step::Play(lane, input, change) => renderer.add(index, input, change, &image(values, lane)),
            Step::Rest => renderer.rest(index),
        });
        renderer.finish(outputs);
    }
}
