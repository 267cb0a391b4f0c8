//! Panoply WFS.

use std::ops::Range;
use std::sync::LazyLock;

use panoply_dsp::Block;
use panoply_dsp::geometry::{direction, lerp};
use panoply_dsp::layout::{Layout, MAX_SPEAKERS};
use panoply_dsp::simd::Level;
use panoply_dsp::wfs::scene::{BoxRoom, Screen};
use panoply_dsp::wfs::{Array, Point, Renderer, Source, Synthesis};

use super::{Built, Warning};
use crate::lanes::{LANES, Lanes, Step};
use crate::params::common::{BYPASS, GAIN, MUTE, OUTPUT_GAIN, SOLO, SOURCES, WIDTH};
use crate::params::{OWN_SLOTS, parameters};
use crate::stage::{Frame, Render};
use crate::{Config, Lane, MAX_CHANNELS, Spec, Table, Values};

type Text = &'static str;

/// Slow enough to smooth a host's steps into a glide.
const fn glides(spec: Spec) -> Spec {
    spec.smooth(0.008).late()
}

const fn metres(id: Text, name: Text, range: [f64; 2], default: f64) -> Spec {
    glides(Spec::linear(id, name, "m", range, default)).jumps(0.25)
}

const fn crossfades(spec: Spec) -> Spec {
    spec.smooth(0.0).jumps(0.0).late()
}

parameters! { OWN_SLOTS;
    X = metres("x", "X", [-50.0, 50.0], 4.0).help("Forward from the listener. In front of the array the source is focused in the room.");
    Y = metres("y", "Y", [-50.0, 50.0], 0.0).help("To the left of the listener.");
    Z = glides(Spec::linear("z", "Z", "m", [-5.0, 5.0], 0.0)).help("The height, which chooses between two rows of loudspeakers.");
    TYPE = crossfades(Spec::choice("type", "Type", &["point", "plane"])).help("A point stays in its place as you walk; a plane wave keeps its direction.");
    DOPPLER = crossfades(Spec::switch("doppler", "Doppler", true)).help("Sound takes its time to arrive, so motion bends the pitch.");
    ROLL_OFF = glides(Spec::linear("rolloff", "Roll-off", "", [0.0, 2.0], 1.0)).help("How the level falls with distance: 1 is natural, 0 not at all.");
    DIRECTIVITY = glides(Spec::linear("directivity", "Directivity", "", [0.0, 1.0], 0.0)).help("0 radiates all round, 0.5 as a cardioid, 1 as a figure of eight.");
    FACING = glides(Spec::angle("facing", "Facing")).help("Turns a directive source away from the listener.");
    TAPER = glides(Spec::linear("taper", "Taper", "", [0.0, 0.5], 0.2)).help("Fades each end of the array: fewer echoes from its edges, and a smaller area.");
    RIPPLE = glides(Spec::linear("ripple", "Ripple correction", "", [0.0, 1.0], 0.7)).help("Evens out the bass at the reference, which the array's ends make uneven. 0 is the thesis's prefilter.");
    REFERENCE = glides(Spec::choice("reference", "Reference", &["line", "point"])).help("The level is right along a line, or at one point.");
    REFERENCE_X = metres("reference_x", "Reference x", [-20.0, 20.0], 0.0).help("Where the level is right, and where focused sources are heard from.");
    REFERENCE_Y = metres("reference_y", "Reference y", [-20.0, 20.0], 0.0).help("Moves the reference to the left.");
    DEPTH = glides(Spec::linear("depth", "Depth", "", [0.0, 1.0], 1.0)).jumps(0.1).help("Less pulls sources toward the screen, so that sound and picture agree from more seats.");
    AUTO_DEPTH = crossfades(Spec::switch("auto_depth", "Auto depth", false)).help("Compresses just enough to keep sound within 11° of the picture in the listening area.");
    SCREEN_X = metres("screen_x", "Screen x", [0.0, 20.0], 2.0).help("How far in front the screen is.");
    AREA_DEPTH = metres("area_depth", "Area depth", [0.0, 20.0], 1.0).help("The listening area round the reference, front to back.");
    AREA_WIDTH = metres("area_width", "Area width", [0.0, 20.0], 3.0).help("The listening area round the reference, side to side.");
    INPUT = Spec::choice("input", "Input", &["sources", "stereo", "5.1", "7.1"]).rebuilds().help("Plays a finished mix from virtual loudspeakers, for a wider sweet spot.");
    VIRTUAL_TYPE = crossfades(Spec::choice("virtual_type", "Virtual type", &["point", "plane"])).help("Plane waves give every seat the same angles.");
    VIRTUAL_DISTANCE = metres("virtual_distance", "Virtual distance", [1.0, 30.0], 4.0).help("How far away the virtual loudspeakers stand.");
    REFLECTIONS = Spec::switch("reflections", "Reflections", false).rebuilds().help("Adds each source's echo from the four walls of a virtual room, for a sense of distance.");
    REFLECTION_GAIN = glides(Spec::linear("reflection_gain", "Wall gain", "dB", [-30.0, 0.0], -6.0)).help("How much the walls reflect.");
    ROOM_LENGTH = metres("room_length", "Room length", [2.0, 50.0], 16.0).help("The virtual room, front to back.");
    ROOM_WIDTH = metres("room_width", "Room width", [2.0, 50.0], 10.0).help("The virtual room, side to side.");
    ROOM_X = metres("room_x", "Room x", [-25.0, 25.0], 2.0).help("Moves the virtual room's centre forward.");
    PRECEDENCE = crossfades(Spec::linear("precedence", "Precedence", "ms", [0.0, 50.0], 0.0)).help("Delays the array, so that a live voice is heard first and keeps its place.");
    SUB_GAIN = glides(Spec::linear("sub_gain", "Sub gain", "dB", [-60.0, 12.0], 0.0)).help("The level of the layout's subwoofers.");
    SUB_CROSSOVER = Spec::log("sub_crossover", "Sub crossover", "Hz", [40.0, 300.0], 100.0).help("Below this the subwoofers play, if the layout has any.");
    SLICE_START = Spec::whole("slice_start", "Slice start", [1.0, MAX_SPEAKERS as f64], 1.0).rebuilds().help("The layout's channel that output 1 plays. Other instances play the rest.");
    SLICE_SIZE = Spec::whole("slice_size", "Slice size", [0.0, MAX_SPEAKERS as f64], 0.0).rebuilds().help("How many channels this instance plays. 0 is all from the start on.");
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let groups: [&[&Spec]; 6] = [
        &[&WIDTH, &SOURCES, &TAPER, &RIPPLE, &REFERENCE, &REFERENCE_X, &REFERENCE_Y],
        &[&DEPTH, &AUTO_DEPTH, &SCREEN_X, &AREA_DEPTH, &AREA_WIDTH],
        &[&INPUT, &VIRTUAL_TYPE, &VIRTUAL_DISTANCE],
        &[&REFLECTIONS, &REFLECTION_GAIN, &ROOM_LENGTH, &ROOM_WIDTH, &ROOM_X],
        &[&PRECEDENCE, &SUB_GAIN, &SUB_CROSSOVER],
        &[&SLICE_START, &SLICE_SIZE, &OUTPUT_GAIN, &BYPASS],
    ];
    Table::new(
        &[&X, &Y, &Z, &TYPE, &DOPPLER, &ROLL_OFF, &DIRECTIVITY, &FACING, &GAIN, &MUTE, &SOLO],
        &groups.concat(),
    )
});

/// The azimuth of each input channel, where the input is a finished mix. The LFE plays from the centre.
pub fn virtual_speakers(values: &Values) -> Option<&'static [f64]> {
    match values.chosen(&INPUT) {
        "stereo" => Some(&[30.0, -30.0]),
        "5.1" => Some(&[30.0, -30.0, 0.0, 0.0, 110.0, -110.0]),
        "7.1" => Some(&[30.0, -30.0, 0.0, 0.0, 135.0, -135.0, 90.0, -90.0]),
        _ => None,
    }
}

/// The layout's channels that this instance is asked to play.
pub fn slice(values: &Values, layout: &Layout) -> Range<usize> {
    let (start, size) = (values.get(&SLICE_START) as usize - 1, values.get(&SLICE_SIZE) as usize);
    start..if size == 0 { layout.channels() } else { layout.channels().min(start + size) }
}

/// A slice never has one, nor has a layout too large for any bus on a bus that is plainly not for preview.
pub(super) fn stand_in(values: &Values, layout: &Layout, outputs: usize) -> Option<Layout> {
    let is_part = slice(values, layout) != (0..layout.channels());
    let keeps = if is_part {
        outputs > 2 || slice(values, layout).len() <= outputs
    } else {
        layout.channels() > MAX_CHANNELS && outputs >= 8
    };
    if keeps { None } else { layout.stand_in(outputs) }
}

pub(super) fn warning(values: &Values, layout: &Layout, outputs: usize) -> Option<Warning> {
    let (slice, channels) = (slice(values, layout), layout.channels());
    let text = if slice.is_empty() {
        format!(
            "The slice starts at channel {}, but the layout has {channels}. Lower the slice start.",
            slice.start + 1
        )
    } else if slice.len() > outputs && stand_in(values, layout, outputs).is_none() {
        let (first, last) = (slice.start + 1, slice.start + outputs);
        format!(
            "The track plays channels {first} to {last} of {channels}. Set the slice size, and play the rest from other instances."
        )
    } else {
        return None;
    };
    Some(Warning { text, replaced: true })
}

/// One or two loudspeakers are no array, and get a preview.
pub fn array(playing: &Layout) -> Array {
    if playing.mains().count() > 2 { Array::new(playing) } else { Array::preview(playing) }
}

pub fn synthesis(values: &Values) -> Synthesis {
    let reference = Point::new(values.get(&REFERENCE_X), values.get(&REFERENCE_Y));
    Synthesis {
        reference,
        line: 1.0 - values.get(&REFERENCE),
        taper: values.get(&TAPER),
        ripple: values.get(&RIPPLE),
    }
}

pub fn screen(values: &Values) -> Screen {
    Screen { viewpoint: synthesis(values).reference, screen: values.get(&SCREEN_X) }
}

pub fn room(values: &Values) -> BoxRoom {
    let size = Point::new(values.get(&ROOM_LENGTH), values.get(&ROOM_WIDTH));
    BoxRoom { centre: Point::new(values.get(&ROOM_X), 0.0), size, reflection: values.ratio(&REFLECTION_GAIN) }
}

/// A source as it is synthesised, after width and depth compression. `speakers` are the virtual ones.
pub fn source(values: &Values, lane: Lane, speakers: Option<&[f64]>) -> Source {
    let (of, screen) = (|spec: &Spec| values.of(spec, lane.source), screen(values));
    if let Some(&azimuth) = speakers.and_then(|speakers| speakers.get(lane.source)) {
        let position = screen.viewpoint + direction(azimuth, 0.0).xy() * values.get(&VIRTUAL_DISTANCE);
        // Points are as loud as plane waves, wherever they stand.
        let gain = lerp(values.get(&VIRTUAL_DISTANCE), 1.0, values.get(&VIRTUAL_TYPE));
        return Source {
            position,
            plane: values.is_on(&VIRTUAL_TYPE),
            doppler: false,
            gain,
            ..Source::point(0.0, 0.0)
        };
    }
    let (offset, turn) = (Point::new(of(&X), of(&Y)) - screen.viewpoint, direction(lane.offset(values), 0.0));
    let source = Source {
        position: screen.viewpoint + offset * turn.x + Point::new(-offset.y, offset.x) * turn.y,
        height: of(&Z),
        plane: of(&TYPE) > 0.5,
        doppler: of(&DOPPLER) > 0.5,
        gain: 1.0,
        roll_off: of(&ROLL_OFF),
        directivity: of(&DIRECTIVITY),
        facing: of(&FACING),
    };
    let needed =
        || screen.factor_for(&source.position, screen.area(values.get(&AREA_DEPTH), values.get(&AREA_WIDTH)));
    screen.compress(&source, values.get(&DEPTH).min(if values.is_on(&AUTO_DEPTH) { needed() } else { 1.0 }))
}

struct Wfs {
    renderer: Renderer,
    lanes: Lanes,
    speakers: Option<&'static [f64]>,
    walls: usize,
    channels: usize,
}

pub(super) fn build(values: &Values, playing: &Layout, chosen: &Layout, config: &Config) -> Built {
    let (speakers, walls) =
        (virtual_speakers(values), if values.is_on(&REFLECTIONS) { BoxRoom::WALLS } else { 0 });
    let slice = if playing == chosen { slice(values, chosen) } else { 0..playing.channels() };
    let renderer = Renderer::new(array(playing), slice.start, LANES * (1 + walls), config.rate, Level::new());
    // A voice has to see its delay line empty before it is left alone.
    let hold = 2 * (renderer.latency() + renderer.tail());
    let lanes = Lanes::new(config.inputs, speakers.map(<[f64]>::len), hold, config.rate);
    (Box::new(Wfs { renderer, lanes, speakers, walls, channels: slice.len() }), None)
}

impl Render for Wfs {
    fn latency(&self) -> usize {
        self.renderer.latency()
    }

    fn tail(&self) -> usize {
        self.renderer.tail()
    }

    fn reset(&mut self) {
        self.renderer.reset();
    }

    fn process(&mut self, frame: &Frame, outputs: &mut [Block]) {
        let (values, renderer, channels) =
            (frame.values(), &mut self.renderer, self.channels.min(outputs.len()));
        let outputs = &mut outputs[..channels];
        if frame.globals().is_some() {
            renderer.configure(
                &synthesis(values),
                values.get(&PRECEDENCE) / 1000.0,
                values.get(&SUB_CROSSOVER),
                values.ratio(&SUB_GAIN),
            );
        }
        self.lanes.each(frame, frame.globals(), |index, step| {
            let Step::Play(lane, input, change) = step else { return };
            let direct = || source(values, lane, self.speakers);
            renderer.add(index, input, change, direct, outputs);
            for wall in 0..self.walls {
                let mirrored = || room(values).reflect(&direct(), wall, &synthesis(values).reference);
                renderer.add(LANES * (1 + wall) + index, input, change, mirrored, outputs);
            }
        });
    }
}
