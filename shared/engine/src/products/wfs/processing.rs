//! From WFS's parameters to its renderer.

use panoply_dsp::Block;
use panoply_dsp::geometry::{direction, lerp};
use panoply_dsp::layout::Layout;
use panoply_dsp::simd::Level;
use panoply_dsp::wfs::scene::{BoxRoom, Screen};
use panoply_dsp::wfs::{Array, Point, Renderer, Source, Synthesis};

use super::parameters::*;
use super::supply::VoiceSupply;
use super::{Wfs, slice};
use crate::products::{Built, Definition, Situation};
use crate::signal_chain::{BlockContext, Processing};
use crate::voices::lfe::LfeBus;
use crate::voices::{VoiceEvent, Voices};
use crate::{Spec, Values, Voice};

/// The azimuth of each input channel, where the input is a finished mix. The LFE plays from the centre.
pub fn virtual_speakers(values: &Values) -> Option<&'static [f64]> {
    match values.chosen(&INPUT) {
        "stereo" => Some(&[30.0, -30.0]),
        "5.1" => Some(&[30.0, -30.0, 0.0, 0.0, 110.0, -110.0]),
        "7.1" => Some(&[30.0, -30.0, 0.0, 0.0, 135.0, -135.0, 90.0, -90.0]),
        _ => None,
    }
}

/// The layout as an array. One or two loudspeakers are no array, and get a preview.
pub fn array(playing: &Layout) -> Array {
    if playing.mains().count() > 2 { Array::new(playing) } else { Array::preview(playing) }
}

/// The settings that all sources share.
pub fn synthesis(values: &Values) -> Synthesis {
    Synthesis {
        reference: Point::new(values.get(&REFERENCE_X), values.get(&REFERENCE_Y)),
        line: 1.0 - values.get(&REFERENCE),
        taper: values.get(&TAPER),
        ripple: values.get(&RIPPLE),
    }
}

/// The picture that depth compression pulls the sources toward.
pub fn screen(values: &Values) -> Screen {
    Screen { viewpoint: synthesis(values).reference, screen: values.get(&SCREEN_X) }
}

/// The virtual room whose walls reflect the sources.
pub fn room(values: &Values) -> BoxRoom {
    BoxRoom {
        centre: Point::new(values.get(&ROOM_X), 0.0),
        size: Point::new(values.get(&ROOM_LENGTH), values.get(&ROOM_WIDTH)),
        reflection: values.ratio(&REFLECTION_GAIN),
    }
}

/// A voice as it is synthesised, after width and depth compression. `speakers` are the virtual ones.
pub fn source(values: &Values, voice: Voice, speakers: Option<&[f64]>) -> Source {
    let screen = screen(values);
    if let Some(&azimuth) = speakers.and_then(|speakers| speakers.get(voice.source)) {
        return virtual_speaker(values, azimuth, screen.viewpoint);
    }
    let source = placed_source(values, voice, screen.viewpoint);
    let mut depth = values.get(&DEPTH).min(1.0);
    if values.is_on(&AUTO_DEPTH) {
        let area = screen.area(values.get(&AREA_DEPTH), values.get(&AREA_WIDTH));
        depth = depth.min(screen.factor_for(&source.position, area));
    }
    screen.compress(&source, depth)
}

fn virtual_speaker(values: &Values, azimuth: f64, listener: Point) -> Source {
    let distance = values.get(&VIRTUAL_DISTANCE);
    Source {
        position: listener + direction(azimuth, 0.0).xy() * distance,
        plane: values.is_on(&VIRTUAL_TYPE),
        doppler: false,
        // Points are as loud as plane waves, wherever they stand.
        gain: lerp(distance, 1.0, values.get(&VIRTUAL_TYPE)),
        ..Source::point(0.0, 0.0)
    }
}

/// Each half of a stereo track is turned about the listener by its share of the width.
fn placed_source(values: &Values, voice: Voice, listener: Point) -> Source {
    let value = |spec: &Spec| values.of(spec, voice.source);
    let outward = Point::new(value(&X), value(&Y)) - listener;
    let leftward = Point::new(-outward.y, outward.x);
    let turn = direction(voice.offset(values), 0.0);
    Source {
        position: listener + outward * turn.x + leftward * turn.y,
        height: value(&Z),
        plane: value(&TYPE) > 0.5,
        doppler: value(&DOPPLER) > 0.5,
        gain: 1.0,
        roll_off: value(&ROLL_OFF),
        directivity: value(&DIRECTIVITY),
        facing: value(&FACING),
    }
}

struct WfsProcessing {
    renderer: Renderer,
    supply: VoiceSupply,
    voices: Voices,
    virtual_speakers: Option<&'static [f64]>,
    /// How many reflections each voice has.
    walls: usize,
    /// The width of the slice that is played.
    channels: usize,
}

/// The metres from the reference to a source or a virtual loudspeaker.
fn distance_of(values: &Values, index: usize) -> f64 {
    let position = source(values, Voice::of(index), virtual_speakers(values)).position;
    (position - synthesis(values).reference).norm()
}

pub(super) fn build(situation: Situation, playing: &Layout) -> Built {
    let Situation { values, setup, config, .. } = situation;
    let virtual_speakers = virtual_speakers(values);
    let walls = if values.is_on(&REFLECTIONS) { BoxRoom::WALLS } else { 0 };
    let slice = if *playing == setup.layout { slice(values, playing) } else { 0..playing.channels() };
    let mut renderer = Renderer::new(array(playing), slice.start, 0, config.rate, Level::new());
    let (supply, make_voices) = VoiceSupply::new(&mut renderer, values, 1 + walls);
    // A voice has to see its delay line empty before it is left alone.
    let ring_out = 2 * (renderer.latency() + renderer.tail());
    let lfe = LfeBus::new(situation, playing, slice.start, renderer.latency());
    let voices =
        Voices::new(config, ring_out, distance_of, lfe).with_count(virtual_speakers.map(<[f64]>::len));
    let processing =
        WfsProcessing { renderer, supply, voices, virtual_speakers, walls, channels: slice.len() };
    let mut built = Built::without_filters(processing);
    built.designers.voices = Some(make_voices);
    built
}

impl Processing for WfsProcessing {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
    }

    fn lacks_voices(&self, values: &Values) -> bool {
        Wfs.sources(values) > self.supply.room(&self.renderer)
    }

    fn process(&mut self, block: &BlockContext, outputs: &mut [Block]) {
        self.supply.deliver(&mut self.renderer);
        self.voices.set_room(self.supply.room(&self.renderer));
        self.renderer.start_block(block.parameters.block_number());
        let values = block.values();
        let channels = self.channels.min(outputs.len());
        let outputs = &mut outputs[..channels];
        if block.global_change().is_some() {
            let precedence_seconds = values.get(&PRECEDENCE) / 1000.0;
            self.renderer.configure(
                &synthesis(values),
                precedence_seconds,
                values.get(&SUB_CROSSOVER),
                values.ratio(&SUB_GAIN),
            );
        }
        self.voices.process(block, block.global_change(), |index, event| {
            let VoiceEvent::Play { voice, input, change } = event else { return };
            let direct = || source(values, voice, self.virtual_speakers);
            let index = self.supply.direct_voice(index);
            self.renderer.add(index, input, change, direct, outputs);
            for wall in 0..self.walls {
                let mirrored = || room(values).reflect(&direct(), wall, &synthesis(values).reference);
                self.renderer.add(index + 1 + wall, input, change, mirrored, outputs);
            }
        });
        self.voices.finish(outputs);
    }
}
