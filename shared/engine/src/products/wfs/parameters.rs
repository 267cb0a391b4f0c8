//! WFS's parameters.

use std::sync::LazyLock;

use panoply_dsp::layout::MAX_SPEAKERS;

use crate::params::common::{
    AIR, BYPASS, CROSSOVER_SECONDS, GAIN, HEAD_RADIUS, HEADPHONES, LFE, LISTEN, MOTION_PARAMETERS, MUTE,
    OUTPUT_GAIN, POSE, SOLO, SOURCES, WIDTH,
};
use crate::params::{OWN_SLOTS, parameters};
use crate::{Spec, Table};

/// The time constant of what changes the loudspeakers' delays. It is slow enough to round off steps, which
/// would bend the pitch.
const GLIDE_SECONDS: f64 = 0.008;
/// A place that changes by more than this at once is crossfaded to, since a glide there would chirp.
const JUMP_METRES: f64 = 0.25;

const WAVE_WORDS: &[(f64, &str)] = &[(0.0, "Point"), (1.0, "Plane wave")];

const fn glides(spec: Spec) -> Spec {
    spec.smooth(GLIDE_SECONDS).late()
}

const fn metres(id: &'static str, name: &'static str, range: [f64; 2], default: f64) -> Spec {
    glides(Spec::linear(id, name, "m", range, default)).jumps(JUMP_METRES)
}

const fn crossfades(spec: Spec) -> Spec {
    spec.smooth(0.0).jumps(0.0).late()
}

parameters! { OWN_SLOTS;
    /// Forward from the listener. In front of the array the source is focused in the room.
    X = metres("x", "X", [-50.0, 50.0], 4.0);
    /// To the left of the listener.
    Y = metres("y", "Y", [-50.0, 50.0], 0.0);
    /// The height, which chooses between two rows of loudspeakers.
    Z = glides(Spec::linear("z", "Z", "m", [-5.0, 5.0], 0.0));
    /// A point stays in its place as you walk; a plane wave keeps its direction.
    TYPE = crossfades(Spec::choice("type", "Type", &["point", "plane"])).worded(WAVE_WORDS);
    /// Sound takes its time to arrive, so motion bends the pitch.
    DOPPLER = crossfades(Spec::switch("doppler", "Doppler", true));
    /// How the level falls with distance: 1 is natural, 0 not at all.
    ROLL_OFF = glides(Spec::linear("rolloff", "Roll-off", "", [0.0, 2.0], 1.0));
    /// 0 radiates all round, 0.5 as a cardioid, 1 as a figure of eight.
    DIRECTIVITY = glides(Spec::linear("directivity", "Directivity", "", [0.0, 1.0], 0.0));
    /// Turns a directive source away from the listener.
    FACING = glides(Spec::angle("facing", "Facing"));
    /// Fades each end of the array: fewer echoes from its edges, and a smaller area.
    TAPER = glides(Spec::linear("taper", "Taper", "", [0.0, 0.5], 0.2));
    /// Evens out the bass at the reference, which the array's ends make uneven. 0 is the thesis's
    /// prefilter.
    RIPPLE = glides(Spec::linear("ripple", "Ripple correction", "", [0.0, 1.0], 0.7));
    /// The level is right along a line, or at one point.
    REFERENCE = glides(Spec::choice("reference", "Reference", &["line", "point"]))
        .worded(&[(0.0, "Along a line"), (1.0, "At a point")]);
    /// Where the level is right, and where focused sources are heard from.
    REFERENCE_X = metres("reference_x", "Reference x", [-20.0, 20.0], 0.0);
    /// Moves the reference to the left.
    REFERENCE_Y = metres("reference_y", "Reference y", [-20.0, 20.0], 0.0);
    /// Less pulls sources toward the screen, so that sound and picture agree from more seats.
    DEPTH = glides(Spec::linear("depth", "Depth", "", [0.0, 1.0], 1.0)).jumps(0.1);
    /// Compresses just enough to keep sound within 11° of the picture in the listening area.
    AUTO_DEPTH = crossfades(Spec::switch("auto_depth", "Auto depth", false));
    /// How far in front the screen is.
    SCREEN_X = metres("screen_x", "Screen x", [0.0, 20.0], 2.0);
    /// The listening area round the reference, front to back.
    AREA_DEPTH = metres("area_depth", "Area depth", [0.0, 20.0], 1.0);
    /// The listening area round the reference, side to side.
    AREA_WIDTH = metres("area_width", "Area width", [0.0, 20.0], 3.0);
    /// Plays a finished mix from virtual loudspeakers, for a wider sweet spot.
    INPUT = Spec::choice("input", "Input", &["sources", "stereo", "5.1", "7.1"])
        .worded(&[(0.0, "Sources"), (1.0, "Stereo mix"), (2.0, "5.1 mix"), (3.0, "7.1 mix")])
        .rebuilds();
    /// Plane waves give every seat the same angles.
    VIRTUAL_TYPE = crossfades(Spec::choice("virtual_type", "Virtual type", &["point", "plane"])).worded(WAVE_WORDS);
    /// How far away the virtual loudspeakers stand.
    VIRTUAL_DISTANCE = metres("virtual_distance", "Virtual distance", [1.0, 30.0], 4.0);
    /// Adds each source's echo from the four walls of a virtual room, for a sense of distance.
    REFLECTIONS = Spec::switch("reflections", "Reflections", false).rebuilds();
    /// How much the walls reflect.
    REFLECTION_GAIN = glides(Spec::linear("reflection_gain", "Wall gain", "dB", [-30.0, 0.0], -6.0));
    /// The virtual room, front to back.
    ROOM_LENGTH = metres("room_length", "Room length", [2.0, 50.0], 16.0);
    /// The virtual room, side to side.
    ROOM_WIDTH = metres("room_width", "Room width", [2.0, 50.0], 10.0);
    /// Moves the virtual room's centre forward.
    ROOM_X = metres("room_x", "Room x", [-25.0, 25.0], 2.0);
    /// Delays the array, so that a live voice is heard first and keeps its place.
    PRECEDENCE = crossfades(Spec::linear("precedence", "Precedence", "ms", [0.0, 50.0], 0.0));
    /// The level of the layout's subwoofers.
    SUB_GAIN = glides(Spec::linear("sub_gain", "Sub gain", "dB", [-60.0, 12.0], 0.0));
    /// Below this the subwoofers play, if the layout has any.
    SUB_CROSSOVER = Spec::log("sub_crossover", "Sub crossover", "Hz", [40.0, 300.0], 100.0).smooth(CROSSOVER_SECONDS);
    /// The layout's channel that output 1 plays. Other instances play the rest.
    SLICE_START = Spec::whole("slice_start", "Slice start", [1.0, MAX_SPEAKERS as f64], 1.0).rebuilds();
    /// How many channels this instance plays. 0 is all from the start on.
    SLICE_SIZE = Spec::whole("slice_size", "Slice size", [0.0, MAX_SPEAKERS as f64], 0.0).rebuilds();
}

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let groups: [&[&Spec]; 11] = [
        &[&WIDTH, &SOURCES, &TAPER, &RIPPLE, &REFERENCE, &REFERENCE_X, &REFERENCE_Y],
        &[&DEPTH, &AUTO_DEPTH, &SCREEN_X, &AREA_DEPTH, &AREA_WIDTH],
        &[&INPUT, &VIRTUAL_TYPE, &VIRTUAL_DISTANCE],
        &[&REFLECTIONS, &REFLECTION_GAIN, &ROOM_LENGTH, &ROOM_WIDTH, &ROOM_X],
        &[&PRECEDENCE, &SUB_GAIN, &SUB_CROSSOVER],
        &[&SLICE_START, &SLICE_SIZE, &OUTPUT_GAIN, &BYPASS],
        &[&LISTEN, &HEAD_RADIUS],
        &HEADPHONES,
        &POSE,
        &[&AIR],
        &MOTION_PARAMETERS,
    ];
    Table::new(
        &[&X, &Y, &Z, &TYPE, &DOPPLER, &ROLL_OFF, &DIRECTIVITY, &FACING, &GAIN, &MUTE, &SOLO, &LFE],
        &groups.concat(),
    )
});
