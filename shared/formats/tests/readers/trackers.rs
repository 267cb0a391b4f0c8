//! Head trackers: each sender's axes, and the calibration of any other.

use nalgebra::{Rotation3, UnitQuaternion};
use panoply_dsp::geometry::Vec3;
use panoply_formats::tracker::{Calibration, Dialect, Sender, Tracker};

use crate::packet;

/// A head that is turned left, nose up and right ear down by so many degrees.
fn head(yaw: f64, pitch: f64, roll: f64) -> Rotation3<f64> {
    Rotation3::from_euler_angles(roll.to_radians(), -pitch.to_radians(), yaw.to_radians())
}

/// w, x to the front, y to the left and z up.
fn parts(rotation: Rotation3<f64>) -> [f64; 4] {
    let quaternion = UnitQuaternion::from(rotation);
    [quaternion.w, quaternion.i, quaternion.j, quaternion.k]
}

/// Degrees to the left, nose down and right ear down.
fn angles(rotation: Rotation3<f64>) -> [f64; 3] {
    let (roll, down, yaw) = rotation.euler_angles();
    [yaw, down, roll].map(f64::to_degrees)
}

fn degrees_off(tracker: &Tracker, expected: Rotation3<f64>) -> f64 {
    let pose = tracker.pose();
    UnitQuaternion::from(head(pose.yaw, pose.pitch, pose.roll).inverse() * expected).angle().to_degrees()
}

/// Each axis alone, and all together.
fn poses() -> [Rotation3<f64>; 5] {
    [[30.0, 0.0, 0.0], [0.0, 30.0, 0.0], [0.0, 0.0, 30.0], [-130.0, 25.0, -15.0], [75.0, -50.0, 20.0]]
        .map(|[yaw, pitch, roll]| head(yaw, pitch, roll))
}

/// What each sender sends for a head, by its documents or its source.
fn messages(sender: Sender, head: Rotation3<f64>) -> Vec<Vec<Vec<u8>>> {
    let [w, front, left, up] = parts(head);
    let [yaw, down, roll] = angles(head);
    let one = |address: &str, values: &[f64]| vec![packet(address, values)];
    let apart = |prefix: &str, names: &str, values: &[f64]| -> Vec<Vec<u8>> {
        names
            .split(' ')
            .zip(values)
            .map(|(name, value)| packet(&format!("{prefix}/{name}"), &[*value]))
            .collect()
    };
    match sender {
        Sender::Sparta => vec![
            one("/ypr", &angles(head)),
            apart("", "yaw pitch roll", &angles(head)),
            one("/xyzypr", &[0.0, 0.0, 0.0, yaw, down, roll]),
            one("/quaternion", &parts(head)),
            one("/quat", &parts(head)),
            one("/xyzquat", &[0.0, 0.0, 0.0, w, front, left, up]),
            apart("", "qw qx qy qz", &parts(head)),
        ],
        Sender::Iem => vec![
            one("/SceneRotator/ypr", &angles(head.inverse())),
            apart("/SceneRotator", "yaw pitch roll", &angles(head.inverse())),
            one("/SceneRotator/quaternions", &parts(head.inverse())),
            apart("/SceneRotator", "qw qx qy qz", &parts(head.inverse())),
        ],
        Sender::Supperware => vec![
            apart("", "yaw pitch roll", &[yaw, -down, roll]),
            one("/quaternion", &[w, -left, front, up]),
            apart("", "qw qx qy qz", &[w, -left, front, up]),
        ],
        Sender::WavesNx => vec![one("/nxosc/quaternion", &[-left, up, -front, w])],
        Sender::Opentrack => vec![vec![[0.0, 0.0, 0.0, -yaw, -down, roll].map(f64::to_le_bytes).concat()]],
        Sender::NvsonicInversed => vec![one("/quaternion", &parts(head.inverse()))],
        Sender::Headitude => vec![one("/SceneRotator/ypr", &angles(head))],
        Sender::Phone => vec![
            one("/gyrosc/gyro", &[-down, roll, yaw].map(f64::to_radians)),
            one("/gyrosc/quat", &[w, -left, front, up]),
            one("/rotationvector", &[-left, front, up, w, -1.0]),
            one("/gamerotationvector", &[-left, front, up, w]),
            one("/orientation", &[-yaw, down, roll].map(f64::to_radians)),
        ],
        Sender::Mach1 => vec![one("/orientation", &[-yaw, -down, roll])],
        _ => unreachable!(),
    }
}

#[test]
fn each_sender_gives_the_pose_of_the_head_and_nonsense_changes_nothing() {
    let nonsense = [
        packet("/yaw", &[f64::NAN]),
        packet("/nxosc/quaternion", &[0.0; 4]),
        [f64::NAN; 6].map(f64::to_le_bytes).concat(),
        packet("/SceneRotator/ypr", &[1.0]),
    ];
    for &sender in Sender::ALL {
        for pose in poses() {
            for (form, packets) in messages(sender, pose).iter().enumerate() {
                let mut tracker = Tracker::with(sender, None);
                assert!(packets.iter().all(|packet| tracker.receive(packet)));
                assert!(!nonsense.iter().any(|packet| tracker.receive(packet)));
                assert!(degrees_off(&tracker, pose) < 0.01, "{sender:?}, form {form}: {:?}", tracker.pose());
            }
        }
    }
}

#[test]
fn a_place_is_in_metres_to_the_front_the_left_and_up() {
    let opentrack = [50.0f64, 75.0, -25.0, 0.0, 0.0, 0.0].map(f64::to_le_bytes).concat();
    for (dialect, packet) in
        [(Dialect::Sparta, packet("/xyz", &[0.25, 0.5, 0.75])), (Dialect::Opentrack, opentrack)]
    {
        let mut tracker = Tracker::new(dialect);
        assert!(tracker.receive(&packet));
        assert_eq!(tracker.pose().position, Vec3::new(0.25, 0.5, 0.75));
    }
}

/// The worst error in degrees, after a calibration with the first so many `movements`.
fn error_after(
    movements: &[Rotation3<f64>],
    send: &dyn Fn(Rotation3<f64>) -> Vec<u8>,
) -> Result<f64, String> {
    let mut tracker = Tracker::with(Sender::Sparta, None);
    let mut samples = Vec::new();
    for &movement in movements {
        tracker.receive(&packet("/accelerometer", &[0.0, 0.0, 9.81]));
        tracker.receive(&send(movement));
        samples.push(tracker.sample().clone());
    }
    let mut tracker = Tracker::with(Sender::Sparta, Some(Calibration::new(&samples)?));
    let errors = poses().map(|pose| {
        assert!(tracker.receive(&send(pose)));
        degrees_off(&tracker, pose)
    });
    Ok(errors.into_iter().fold(0.0, f64::max))
}

fn movements() -> [Rotation3<f64>; 4] {
    [head(0.0, 0.0, 0.0), head(50.0, 0.0, 0.0), head(0.0, 35.0, 0.0), head(0.0, 0.0, 25.0)]
}

/// Each order of so many values, with each set of signs.
fn arrangements<const N: usize>() -> impl Iterator<Item = impl Fn([f64; N]) -> [f64; N]> {
    let digits = |code: usize| -> [usize; N] { std::array::from_fn(|place| code / N.pow(place as u32) % N) };
    let orders = (0..N.pow(N as u32)).map(digits).filter(|order| (0..N).all(|index| order.contains(&index)));
    orders.flat_map(|order| {
        (0..1 << N).map(move |signs: usize| {
            move |values: [f64; N]| {
                std::array::from_fn(|place| {
                    values[order[place]] * if signs >> place & 1 == 0 { 1.0 } else { -1.0 }
                })
            }
        })
    })
}

#[test]
fn a_calibration_finds_any_quaternion_however_the_sensor_is_worn() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut any_angle = || 360.0 * random.f64();
    for arrange in arrangements::<4>() {
        let compass = head(any_angle(), 0.0, 0.0);
        let mounting = head(any_angle(), any_angle(), any_angle());
        let send = |head| packet("/imu/rotation", &arrange(parts(compass * head * mounting)));
        assert!(error_after(&movements(), &send).unwrap() < 0.01);
    }
}

#[test]
fn a_calibration_finds_three_angles_in_any_order_sign_and_unit() {
    for arrange in arrangements::<3>() {
        for unit in [1.0, 1f64.to_radians()] {
            let compass = head(160.0, 0.0, 0.0);
            let send =
                |head| packet("/angles", &arrange(angles(compass * head).map(|degrees| degrees * unit)));
            assert!(error_after(&movements(), &send).unwrap() < 0.01);
        }
    }
}

#[test]
fn three_poses_suffice_for_a_phone_on_the_ear_and_for_an_inverse() {
    let on_the_ear = head(90.0, 70.0, 10.0);
    let phone = |turn| {
        let [w, front, left, up] = parts(head(-65.0, 0.0, 0.0) * turn * on_the_ear);
        packet("/gamerotationvector", &[-left, front, up, w])
    };
    let inverse = |turn: Rotation3<f64>| packet("/quaternion", &parts(turn.inverse()));
    assert!(error_after(&movements()[..3], &phone).unwrap() < 0.01);
    assert!(error_after(&movements()[..3], &inverse).unwrap() < 0.01);
}

#[test]
fn sloppy_poses_cost_a_few_degrees_and_useless_ones_are_refused() {
    let send = |head| packet("/q", &parts(head));
    let sloppy = [head(0.0, 0.0, 0.0), head(55.0, 2.0, -1.0), head(3.0, 40.0, 1.0), head(4.0, 3.0, 25.0)];
    // Each axis is then up to 3° off, which half a turn doubles.
    assert!(error_after(&sloppy, &send).unwrap() < 6.0);
    let [ahead, left, up, _] = movements();
    assert!(error_after(&[ahead, ahead, up], &send).unwrap_err().contains("turn to the left was not seen"));
    assert!(error_after(&[ahead, left, left], &send).unwrap_err().contains("too like the turn"));
}
