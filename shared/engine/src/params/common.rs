//! Parameters that several plugins have.

use panoply_dsp::geometry::{Pose, Vec3};

use super::{Spec, Values, parameters};

/// The head's angles go to the renderers as they come, and they fade their own results.
const fn turn(spec: Spec) -> Spec {
    spec.smooth(0.0).redesigns()
}

const fn walk(id: &'static str, name: &'static str) -> Spec {
    Spec::linear(id, name, "m", [-10.0, 10.0], 0.0).smooth(0.0013).jumps(0.1).redesigns()
}

parameters! { 0;
    BYPASS = Spec::switch("bypass", "Bypass", false).late().help("Passes each input to the same output, with the latency kept.");
    OUTPUT_GAIN = Spec::linear("output_gain", "Output gain", "dB", [-60.0, 12.0], 0.0).late().help("The level of all outputs.");
    SOURCES = Spec::whole("sources", "Sources", [1.0, 64.0], 1.0).help("With 1 the track is the source. With more, each input channel is one.");
    WIDTH = Spec::linear("width", "Width", "°", [0.0, 180.0], 0.0).late().help("Moves a stereo track's two channels apart.");
    AZIMUTH = Spec::angle("azimuth", "Azimuth").late().help("Where the source is heard: 0 in front, 90 to the left.");
    GAIN = Spec::linear("gain", "Gain", "dB", [-60.0, 12.0], 0.0).help("The level of this source.");
    MUTE = Spec::switch("mute", "Mute", false).help("Silences this one.");
    SOLO = Spec::switch("solo", "Solo", false).help("Silences all that are not soloed.");
    YAW = turn(Spec::angle("yaw", "Yaw")).help("Turns the head to the left. The sound stays where it is in the room.");
    PITCH = turn(Spec::linear("pitch", "Pitch", "°", [-90.0, 90.0], 0.0)).help("Lifts the nose.");
    ROLL = turn(Spec::angle("roll", "Roll")).help("Tilts the head, right ear down.");
    LISTENER_X = walk("listener_x", "Listener x").help("Moves the listener forward.");
    LISTENER_Y = walk("listener_y", "Listener y").help("Moves the listener to the left.");
    LISTENER_Z = walk("listener_z", "Listener z").help("Raises the listener's ears.");
}

/// In the order of [`pose_values`].
pub static POSE: [&Spec; 6] = [&YAW, &PITCH, &ROLL, &LISTENER_X, &LISTENER_Y, &LISTENER_Z];

pub fn pose(values: &Values) -> Pose {
    pose_from(POSE.map(|spec| values.get(spec)))
}

pub fn pose_from([yaw, pitch, roll, x, y, z]: [f64; 6]) -> Pose {
    Pose { position: Vec3::new(x, y, z), yaw, pitch, roll }
}

pub fn pose_values(pose: &Pose) -> [f64; 6] {
    [pose.yaw, pose.pitch, pose.roll, pose.position.x, pose.position.y, pose.position.z]
}
