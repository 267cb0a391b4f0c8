//! Parameters that several plugins have.

use panoply_dsp::geometry::{Pose, Vec3};
use panoply_dsp::head;

use super::{Spec, Values, parameters};

/// The head's angles go to the renderers as they come, and they fade their own results.
const fn turn(spec: Spec) -> Spec {
    spec.smooth(0.0).redesigns().for_listener()
}

/// The time constant of the listener's place. It rounds off a tracker's steps without making it lag.
const WALK_SECONDS: f64 = 0.0013;
/// A listener who moves further than this at once is crossfaded to, since a glide there would chirp.
const WALK_JUMP_METRES: f64 = 0.1;

const fn walk(id: &'static str, name: &'static str) -> Spec {
    Spec::linear(id, name, "m", [-10.0, 10.0], 0.0)
        .smooth(WALK_SECONDS)
        .jumps(WALK_JUMP_METRES)
        .redesigns()
        .for_listener()
}

/// The time constant of a crossover's frequency. A quicker sweep would jolt the filters' states.
pub(crate) const CROSSOVER_SECONDS: f64 = 0.02;

/// In the order of [`Listen`](crate::Listen).
pub(crate) const LISTEN_OPTIONS: &[&str] = &["speakers", "binaural", "stereo"];
pub(crate) const LISTEN_WORDS: &[(f64, &str)] =
    &[(0.0, "Loudspeakers"), (1.0, "Headphones"), (2.0, "Stereo fold-down")];
/// The second option of [`HEAD`].
const SPHERE: f64 = 1.0;

/// Motion smooths the places that come of its parameters, and acts when a place would.
const fn moves(spec: Spec) -> Spec {
    spec.smooth(0.0).late()
}

/// In the order of the motion's periods.
const SYNC_OPTIONS: &[&str] =
    &["off", "32-bars", "16-bars", "8-bars", "4-bars", "2-bars", "1-bar", "4-beats", "2-beats", "1-beat"];
const SYNC_WORDS: &[(f64, &str)] = &[
    (0.0, "Off"),
    (1.0, "32 bars"),
    (2.0, "16 bars"),
    (3.0, "8 bars"),
    (4.0, "4 bars"),
    (5.0, "2 bars"),
    (6.0, "1 bar"),
    (7.0, "4 beats"),
    (8.0, "2 beats"),
    (9.0, "1 beat"),
];

parameters! { 0;
    /// Passes each input to the same output, with the latency kept.
    BYPASS = Spec::switch("bypass", "Bypass", false).late();
    /// The level of all outputs.
    OUTPUT_GAIN = Spec::linear("output_gain", "Output gain", "dB", [-60.0, 12.0], 0.0).late();
    /// With 1 the track is the source. With more, each input channel is one.
    SOURCES = Spec::whole("sources", "Sources", [1.0, 64.0], 1.0);
    /// Moves a stereo track's two channels apart.
    WIDTH = Spec::linear("width", "Width", "°", [0.0, 180.0], 0.0).late();
    /// Where the source is heard: 0 in front, 90 to the left.
    AZIMUTH = Spec::angle("azimuth", "Azimuth").late();
    /// The level of this source.
    GAIN = Spec::linear("gain", "Gain", "dB", [-60.0, 12.0], 0.0);
    /// Silences this one.
    MUTE = Spec::switch("mute", "Mute", false);
    /// Silences all that are not soloed.
    SOLO = Spec::switch("solo", "Solo", false);
    /// Turns the head to the left. The sound stays where it is in the room.
    YAW = turn(Spec::angle("yaw", "Yaw"));
    /// Lifts the nose.
    PITCH = turn(Spec::linear("pitch", "Pitch", "°", [-90.0, 90.0], 0.0));
    /// Tilts the head, right ear down.
    ROLL = turn(Spec::angle("roll", "Roll"));
    /// Moves the listener forward.
    LISTENER_X = walk("listener_x", "Listener x");
    /// Moves the listener to the left.
    LISTENER_Y = walk("listener_y", "Listener y");
    /// Raises the listener's ears.
    LISTENER_Z = walk("listener_z", "Listener z");
    /// The loudspeakers, the same room on headphones, or a fold-down. The last two use outputs 1 and 2.
    LISTEN = Spec::choice("listen", "Listen", LISTEN_OPTIONS).worded(LISTEN_WORDS).rebuilds();
    /// A measured dummy head, or a sphere with no outer ears. A loaded SOFA file takes the place of both.
    HEAD = Spec::choice("head", "Head", &["kemar", "sphere"])
        .worded(&[(0.0, "Dummy head"), (1.0, "Sphere")])
        .rebuilds()
        .in_format_1(SPHERE);
    /// Half the distance between your ears, and a little more. Set it for the widest, steadiest stage.
    HEAD_RADIUS = Spec::linear("head_radius", "Head radius", "cm", [6.0, 11.0], 100.0 * head::HEAD_RADIUS)
        .redesigns()
        .for_listener();
    /// Takes the colour that all directions share out of a loaded head or room, and restores its bass.
    HEAD_EQ = Spec::switch("head_eq", "Equalise head", true).rebuilds().in_format_1(0.0);
    /// Adds a small room round the loudspeakers, which moves the sound out of the head.
    AMBIENCE = Spec::linear("ambience", "Ambience", "", [0.0, 1.0], 0.0).for_listener();
    /// Plays the headphones through the loaded correction.
    HEADPHONE_EQ = Spec::switch("headphone_eq", "Headphone EQ", true).for_listener();
    /// Turns the head as far as it will have turned by then, to make up for the tracker's and the host's lag.
    PREDICTION = Spec::linear("prediction", "Prediction", "ms", [0.0, 100.0], 0.0).for_listener();
    /// Sends this source's bass, below 120 Hz, to the subwoofers or the track's LFE as well.
    LFE = Spec::linear("lfe", "LFE send", "dB", [-60.0, 12.0], -60.0).off_at_bottom();
    /// Takes treble off with distance. At 100% it is as much as real air does.
    AIR = Spec::linear("air", "Air", "%", [0.0, 100.0], 0.0);
    /// Moves the sources about their places, in step with the host's timeline.
    MOTION = moves(Spec::choice("motion", "Motion", &["off", "spin", "swing", "wander"]))
        .worded(&[(0.0, "Off"), (1.0, "Spin"), (2.0, "Swing"), (3.0, "Wander")]);
    /// Turns or swings in a second. Positive starts anticlockwise. With Sync, only its sign counts.
    MOTION_RATE = moves(Spec::linear("motion_rate", "Motion rate", "/s", [-4.0, 4.0], 0.25));
    /// Makes one turn or swing last so many bars or beats.
    MOTION_SYNC = moves(Spec::choice("motion_sync", "Motion sync", SYNC_OPTIONS)).worded(SYNC_WORDS);
    /// How far a swing or a wander goes to each side.
    MOTION_SIZE = moves(Spec::linear("motion_size", "Motion size", "°", [0.0, 180.0], 45.0));
    /// Where in its cycle the motion is at the start of the timeline.
    MOTION_PHASE = moves(Spec::angle("motion_phase", "Motion phase"));
    /// Staggers the sources. At 1 they are spread evenly over the cycle.
    MOTION_SPREAD = moves(Spec::linear("motion_spread", "Motion spread", "", [0.0, 1.0], 0.0));
}

/// The parameters of motion, in the editor's order.
pub static MOTION_PARAMETERS: [&Spec; 6] =
    [&MOTION, &MOTION_RATE, &MOTION_SYNC, &MOTION_SIZE, &MOTION_PHASE, &MOTION_SPREAD];

/// The parameters of the headphones and the tracker, but for [`LISTEN`], [`HEAD_RADIUS`] and [`POSE`].
pub(crate) static HEADPHONES: [&Spec; 5] = [&HEAD, &HEAD_EQ, &AMBIENCE, &HEADPHONE_EQ, &PREDICTION];

/// The parameters of the listener's head, in the order of [`pose_values`].
pub static POSE: [&Spec; 6] = [&YAW, &PITCH, &ROLL, &LISTENER_X, &LISTENER_Y, &LISTENER_Z];

/// Where the listener's head is, and how it is turned.
pub fn pose(values: &Values) -> Pose {
    pose_from(POSE.map(|spec| values.get(spec)))
}

/// A pose from the values of [`POSE`].
pub fn pose_from([yaw, pitch, roll, x, y, z]: [f64; 6]) -> Pose {
    Pose { position: Vec3::new(x, y, z), yaw, pitch, roll }
}

/// The values of [`POSE`] for a pose.
pub fn pose_values(pose: &Pose) -> [f64; 6] {
    [pose.yaw, pose.pitch, pose.roll, pose.position.x, pose.position.y, pose.position.z]
}
