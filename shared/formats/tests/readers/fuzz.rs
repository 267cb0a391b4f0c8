//! Every reader, on mutations of sound input. Set `PANOPLY_FUZZ` to a number of rounds for a longer run.

use panoply_formats::tracker::{Sender, Tracker};
use panoply_formats::{audio, automation, osc};

use crate::{LAYOUTS, OTHER_PROGRAMS, bundle, fixture, moves, packet, read};

fn rounds() -> usize {
    std::env::var("PANOPLY_FUZZ").map_or(4000, |rounds| rounds.parse().unwrap())
}

/// A binary format has sizes, so its mutations keep every byte in its place.
fn mutated(seed: &[u8], is_binary: bool, random: &mut fastrand::Rng) -> Vec<u8> {
    const WORDS: [&str; 20] = [
        "1e308",
        "-1",
        "NaN",
        "4000000000",
        "\"",
        "\n",
        ",",
        ";",
        "<",
        "]",
        "é",
        "#",
        "0",
        "*",
        ":",
        " ",
        "(",
        "ft",
        "°",
        "{",
    ];
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let new = if random.bool() { WORDS[random.usize(..WORDS.len())].into() } else { vec![random.u8(..)] };
        let replaced = if is_binary { new.len() } else { random.usize(..6) };
        bytes.splice(at..bytes.len().min(at + replaced), new);
    }
    bytes
}

/// Some mutations are read, and the others are refused in one line that is not that of a caught panic.
#[track_caller]
fn fuzz(seed: &[u8], is_binary: bool, mut read: impl FnMut(&[u8]) -> Result<(), String>) {
    read(seed).unwrap();
    let mut random = fastrand::Rng::with_seed(9);
    let mut accepted = 0;
    for _ in 0..rounds() {
        match read(&mutated(seed, is_binary, &mut random)) {
            Ok(()) => accepted += 1,
            Err(cause) => {
                assert!(
                    !cause.contains('\n') && !cause.ends_with("it is damaged") && cause.len() < 600,
                    "{cause}"
                )
            }
        }
    }
    assert!(accepted > 0);
}

#[test]
fn a_mutated_layout_is_sound_or_refused() {
    const WITH_UNITS: &str =
        "Name Azimuth (deg) Distance in cm gainDB Delay\nL 30 250 -1 0.4 ms\nLFE 0° 8 ft 0 0 s\n";
    let files = LAYOUTS.into_iter().chain(OTHER_PROGRAMS).map(fixture);
    for seed in files.chain([WITH_UNITS.to_owned()]) {
        fuzz(seed.as_bytes(), false, |bytes| {
            read(bytes)
                .map(|layout| assert!(layout.speakers().iter().all(|speaker| speaker.fault().is_none())))
        });
    }
}

#[test]
fn mutated_automation_has_finite_times_or_is_refused() {
    fuzz(fixture("moves.csv").as_bytes(), false, |bytes| {
        moves(bytes).map(|points| assert!(points.iter().all(|point| point.0.is_finite())))
    });
    fuzz(b"time,azimuth_1 (rad),gain_1\n0:01.5,1,-3\n2 min 3 s,,0\n", false, |bytes| {
        let points = automation::read(bytes, |_, _| Ok(()))?;
        assert!(points.iter().all(|point| point.0.is_finite()));
        Ok(())
    });
}

#[test]
fn a_mutated_wav_is_read_or_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fuzz(&[audio::header(48_000.0, 2, 8), vec![0; 64]].concat(), true, |bytes| {
        std::fs::write(&file, bytes).unwrap();
        audio::load(file.path()).map(drop)
    });
}

#[test]
fn a_mutated_packet_is_matched_or_dropped() {
    fuzz(&bundle(&packet("/adm/obj/{1,2}/[a-x]?z*", &[1.0, 2.0, 3.0])), true, |bytes| {
        let is_sound = osc::each_message(bytes, &mut |message| {
            _ = osc::Part::split(&message.addr).map(|parts| parts.iter().any(|part| part.matches("xyz")))
        });
        is_sound.then_some(()).ok_or(String::new())
    });
}

#[test]
fn a_mutated_pose_stays_finite() {
    for (sender, seed) in [
        (Sender::Sparta, packet("/xyzquat", &[0.1, 0.2, 0.3, 0.5, 0.5, 0.5, 0.5])),
        (Sender::Iem, packet("/SceneRotator/qz", &[0.5])),
        (Sender::Phone, packet("/rotationvector", &[0.5, 0.5, 0.5])),
        (Sender::Phone, packet("/gyrosc/gyro", &[0.1, 0.2, 0.3])),
        (Sender::Opentrack, [1.0f64; 6].map(f64::to_le_bytes).concat()),
    ] {
        let mut tracker = Tracker::with(sender, None);
        fuzz(&seed, true, |bytes| {
            let is_understood = tracker.receive(bytes);
            let pose = tracker.pose();
            assert!((pose.position.norm() + pose.yaw + pose.pitch + pose.roll).is_finite());
            is_understood.then_some(()).ok_or(String::new())
        });
    }
}

#[test]
fn a_mutated_headphone_correction_is_bounded_or_refused_in_one_line() {
    const SEED: &str = "Preamp: -6.5 dB\nFilter 1: ON LSC Fc 105 Hz Gain 6.0 dB Q 0.70\nFilter 2: ON PK Fc 1500 Hz Gain -4 dB Q 4";
    const WORDS: [&str; 8] = ["1e308", "-1", "NaN", "0", "99", "\n", ":", "é"];
    let rounds = rounds() / 10;
    let mut random = fastrand::Rng::with_seed(4);
    let mut accepted = 0;
    for _ in 0..rounds {
        let mut words: Vec<&str> = SEED.split(' ').collect();
        let at = random.usize(..words.len());
        words[at] = WORDS[random.usize(..WORDS.len())];
        match panoply_formats::headphone_eq::read_parametric(words.join(" ").as_bytes()) {
            Ok(filter) => {
                assert!(filter.channels[0].iter().all(|tap| tap.abs() < 100.0));
                accepted += 1;
            }
            Err(cause) => assert!(!cause.contains('\n') && cause.len() < 200, "{cause}"),
        }
    }
    assert!((1..rounds).contains(&accepted));
}
