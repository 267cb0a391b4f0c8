//! Files and packets: sound ones, ones as people save them, and damaged ones.

mod fuzz;
mod layouts;
mod programs;
mod tables;
mod trackers;

use std::path::Path;

use panoply_dsp::geometry::{Vec3, azimuth, wrap};
use panoply_dsp::layout::{Layout, Speaker};
use panoply_dsp::to_db;
use panoply_formats::layout::{Import, Options};
use panoply_formats::osc::{self, Argument, Message};
use panoply_formats::{audio, automation, layout, text};

const LAYOUTS: [&str; 5] = ["room.json", "room.asd", "room.ambdec", "sfs.csv", "table.csv"];
const OTHER_PROGRAMS: [&str; 6] =
    ["spatgris-3.xml", "spatgris-4.xml", "visr.xml", "tascar.spk", "ear.yaml", "wfs-diy.xml"];

fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

fn read(text: impl AsRef<[u8]>) -> Result<Layout, String> {
    layout::read(text.as_ref(), "file")
}

type Move = (f64, (String, String));

fn moves(bytes: &[u8]) -> Result<Vec<Move>, String> {
    automation::read(bytes, |id, value| {
        Ok((id.to_lowercase(), text::number(value).map_or(value.to_lowercase(), |value| value.to_string())))
    })
}

fn packet(address: &str, values: &[f64]) -> Vec<u8> {
    osc::encode(Message {
        addr: address.to_owned(),
        args: values.iter().map(|&value| Argument::Float(value as f32)).collect(),
    })
}

fn bundle(inner: &[u8]) -> Vec<u8> {
    [&b"#bundle\0"[..], &[0; 8], &(inner.len() as u32).to_be_bytes(), inner].concat()
}

#[test]
fn bundles_are_read_down_to_their_limit() {
    for (depth, expected) in [(osc::MAX_DEPTH, 1), (osc::MAX_DEPTH + 1, 0), (3000, 0)] {
        let nested = (0..depth).fold(packet("/a", &[1.0]), |inner, _| bundle(&inner));
        let mut count = 0;
        assert_eq!((osc::each_message(&nested, &mut |_| count += 1), count), (expected == 1, expected));
    }
}

/// A layout that has been read. Its loudspeakers are checked in the order of their channels, counted from 1.
struct Room {
    import: Import,
}

impl Room {
    #[track_caller]
    fn of(text: impl AsRef<[u8]>) -> Self {
        Self::with(text, |_| {})
    }

    #[track_caller]
    fn with(text: impl AsRef<[u8]>, choose: impl FnOnce(&mut Options)) -> Self {
        let mut options = Options::default();
        choose(&mut options);
        Self { import: layout::read_with(text.as_ref(), "file", &options).unwrap() }
    }

    fn on(&self, channel: usize) -> &Speaker {
        self.import.layout.speakers().iter().find(|speaker| speaker.channel + 1 == channel).unwrap()
    }

    #[track_caller]
    fn has(&self, expected: &[f64], difference: impl Fn(&Speaker, f64) -> f64) {
        let speakers = self.import.layout.speakers();
        assert_eq!(speakers.len(), expected.len());
        for (speaker, &expected) in speakers.iter().zip(expected) {
            assert!(difference(speaker, expected).abs() < 0.005, "{expected}: {speaker:?}");
        }
    }

    #[track_caller]
    fn has_azimuths(&self, degrees: &[f64]) {
        self.has(degrees, |speaker, expected| wrap(azimuth(&speaker.position) - expected));
    }

    #[track_caller]
    fn has_distances(&self, metres: &[f64]) {
        self.has(metres, |speaker, expected| speaker.position.norm() - expected);
    }

    #[track_caller]
    fn has_decibels(&self, decibels: &[f64]) {
        self.has(decibels, |speaker, expected| to_db(speaker.gain) - expected);
    }

    #[track_caller]
    fn has_milliseconds(&self, milliseconds: &[f64]) {
        self.has(milliseconds, |speaker, expected| 1000.0 * speaker.delay - expected);
    }

    #[track_caller]
    fn has_places(&self, places: &[(usize, [f64; 3])]) {
        assert_eq!(self.import.layout.speakers().len(), places.len());
        for &(channel, place) in places {
            assert!((self.on(channel).position - Vec3::from(place)).norm() < 1e-9, "{:?}", self.on(channel));
        }
    }

    #[track_caller]
    fn has_subwoofers(&self, channels: &[usize]) {
        let found: Vec<usize> = self.import.layout.subwoofers().map(|speaker| speaker.channel + 1).collect();
        assert_eq!(found, channels);
    }

    /// It has one warning for each of these parts of a text, and no other.
    #[track_caller]
    fn warns(&self, parts: &[&str]) {
        let warnings = &self.import.warnings;
        let is_there = |part: &&str| warnings.iter().any(|warning| warning.text.contains(part));
        assert!(warnings.len() == parts.len() && parts.iter().all(is_there), "{warnings:?}");
    }
}

#[test]
fn a_wav_header_turns_rf64_past_4_gb() {
    let short = audio::header(48_000.0, 64, 16_777_000);
    let long = audio::header(48_000.0, 64, 20_000_000);
    assert_eq!(
        (&short[..4], &long[..4], &long[12..16], short.len()),
        (&b"RIFF"[..], &b"RF64"[..], &b"ds64"[..], long.len())
    );
    // A sparse file, which takes no room.
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &long).unwrap();
    file.as_file().set_len(long.len() as u64 + 20_000_000 * 256).unwrap();
    assert_eq!(
        audio::Reader::open(file.path()).unwrap().info(),
        audio::Info { rate: 48_000.0, channels: 64, frames: Some(20_000_000) }
    );
}
