//! Files and packets: sound ones, ones as people save them, and damaged ones.

use std::path::Path;

use panoply_dsp::geometry::Vec3;
use panoply_dsp::layout::{BUILT_IN, Layout, Speaker};
use panoply_formats::osc::{self, Argument, Message};
use panoply_formats::tracker::{Dialect, Tracker};
use panoply_formats::{audio, automation, layout, text};

const LAYOUTS: [&str; 5] = ["room.json", "room.asd", "room.ambdec", "sfs.csv", "table.csv"];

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

/// Each loudspeaker's channel from 1, x, y, and the x and y of its facing.
#[track_caller]
fn assert_places(layout: &Layout, expected: &[[f64; 5]]) {
    let found: Vec<_> = layout
        .speakers()
        .iter()
        .map(|s| {
            [s.channel as f64 + 1.0, s.position.x, s.position.y, s.facing.x, s.facing.y].map(layout::tidy)
        })
        .collect();
    assert_eq!(found[..expected.len()], *expected);
}

#[test]
fn each_layout_format_reads_as_it_is_defined() {
    let [json, asd, ambdec, sfs, table] = LAYOUTS.map(|name| read(fixture(name)).unwrap());
    assert_places(&json, &[[1.0, 2.0, 0.0, -1.0, 0.0], [2.0, 0.0, 2.5, 0.0, -1.0]]);
    let last = &json.speakers()[3];
    assert_eq!(
        (json.name(), json.subwoofers().next().unwrap().channel, last.channel, last.gain, last.position.y),
        ("Small room", 2, 4, 0.5, -1.5)
    );
    let line = [[1.0, 2.0, 0.5, -1.0, 0.0], [2.0, 2.0, 0.0, -1.0, 0.0], [3.0, 2.0, -0.5, -1.0, 0.0]];
    let arc = [[6.0, -1.0, 1.5, 0.0, -1.0], [7.0, -2.5, 0.0, 1.0, 0.0], [8.0, -1.0, -1.5, 0.0, 1.0]];
    assert_places(&asd, &[line, arc].concat());
    assert!(matches!(
        asd.speakers()[6],
        Speaker { channel: 8, subwoofer: true, gain: 0.5, delay: 0.002, .. }
    ));
    assert_places(
        &ambdec,
        &[[1.0, -1.5, 0.0, 1.0, 0.0], [2.0, 0.0, 2.5, 0.0, -1.0], [3.0, 2.0, 0.0, -1.0, 0.0]],
    );
    assert_places(
        &sfs,
        &[[1.0, 2.0, 0.25, -1.0, 0.0], [2.0, 2.0, 0.0, -1.0, 0.0], [3.0, 1.5, -0.5, 0.0, 1.0]],
    );
    assert!(matches!(sfs.speakers()[2], Speaker { gain: 1.0, length: Some(0.5), .. }));
    assert_places(
        &table,
        &[[1.0, 2.0, 0.0, -1.0, 0.0], [2.0, 0.0, 2.5, 0.0, -1.0], [4.0, 0.0, -1.5, 0.0, 1.0]],
    );
    let left = &table.speakers()[1];
    assert!(
        (left.gain - 0.4732).abs() < 1e-4
            && left.delay == 0.0015
            && table.speakers()[2].subwoofer
            && table.speakers()[0].name == "Süd"
    );
}

/// The same text as other programs save it.
fn resaved(text: &str, is_table: bool) -> Vec<Vec<u8>> {
    let wide = |text: &str, big: bool| {
        text.encode_utf16()
            .flat_map(|unit| if big { unit.to_be_bytes() } else { unit.to_le_bytes() })
            .collect()
    };
    let mut texts = vec![
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        format!("\n\n{}", text.replace('\n', "\n\n")),
    ];
    if is_table {
        let european = text.replace(',', ";").replace('.', ",");
        texts.extend([
            format!("Our room, May;;\n;;\n{european};;;\n"),
            format!("sep=;\n{european}"),
            text.replace(',', "\t"),
            text.replace(',', " , "),
            text.replace('-', "−"),
        ]);
    }
    let encoded = [
        wide(&format!("\u{feff}{text}"), false),
        wide(&format!("\u{feff}{text}"), true),
        wide(text, false),
        text.chars().map(|c| c as u8).collect(),
    ];
    texts.into_iter().map(String::into_bytes).chain(encoded).collect()
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    for name in LAYOUTS {
        let clean = read(fixture(name)).unwrap();
        resaved(&fixture(name), name.ends_with(".csv")).iter().for_each(|bytes| {
            assert_eq!(read(bytes).as_ref(), Ok(&clean), "{}", String::from_utf8_lossy(bytes))
        });
        let shouted = read(
            fixture(name)
                .to_uppercase()
                .replace("XML VERSION=\"1.0\" ENCODING", "xml version=\"1.0\" encoding")
                .replace("FALSE", "false")
                .replace("TRUE", "true"),
        )
        .unwrap();
        assert!(
            shouted.speakers().iter().map(|s| s.position).eq(clean.speakers().iter().map(|s| s.position)),
            "{name}"
        );
    }
    let clean = moves(fixture("moves.csv").as_bytes()).unwrap();
    assert_eq!(clean.iter().map(|point| point.0).collect::<Vec<_>>(), [0.0, 0.02, 0.05, 0.08]);
    resaved(&fixture("moves.csv"), true)
        .iter()
        .chain([&fixture("moves.csv").to_uppercase().into_bytes()])
        .for_each(|bytes| assert_eq!(moves(bytes).as_ref(), Ok(&clean)));
}

#[test]
fn a_fault_is_named_with_its_line() {
    let array = |number: &str| {
        format!(
            "<asdf>\n<reproduction_setup>\n<circular_array number=\"{number}\"/></reproduction_setup></asdf>"
        )
    };
    for (text, message) in [
        ("azimuth,distance\n0,2\n\n30,two\n".to_owned(), "line 4: distance: \"two\" is not a number"),
        ("azimuth,distance\n0,2\n30,5,2,5\n".to_owned(), "line 3: it has 4 cells"),
        ("azimuth;distance\r\n0;2\r\n30;\r\n".to_owned(), "line 3: the distance is missing"),
        ("channel,azimuth\n1,0\n1,30\n".to_owned(), "line 3: two loudspeakers are on channel 1"),
        ("x,y\n2000,0\n".to_owned(), "line 2: the loudspeaker on channel 1 is not within 500 m"),
        ("x (parsec),y\n1,0\n".to_owned(), "line 1: the unit of"),
        ("azimuth\nNaN\n".to_owned(), "line 2"),
        ("1,oops,0,1,0,0,1\n1,0,0,1,0,0,1\n".to_owned(), "line 1: \"oops\""),
        (fixture("room.ambdec").replace("90.0", "left"), "line 7"),
        (array("4000000000"), "line 3: number=\"4000000000\" is not a whole number within the limit of 1024"),
        ("<a>".repeat(100_000), "nested more than 64"),
        ("{\"a\":".repeat(100_000), "recursion limit"),
        (fixture("room.json")[..200].to_owned(), "truncated"),
        ("{\"TransformationMatrix\":{}}".to_owned(), "it is a transformation matrix"),
        ("<asdf><scene_setup/></asdf>".to_owned(), "it is a SoundScape Renderer scene"),
        ("RIFF....WAVE".to_owned(), "it is a WAV file, not a loudspeaker layout"),
        (fixture("moves.csv"), "it is an automation table"),
        (format!("azimuth\n{}", "1\n".repeat(2000)), "line 1026"),
    ] {
        let error = read(&text).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert!(moves(b"time,id,value\n0,a,1\n-1,a,2\n").unwrap_err().starts_with("line 3"));
}

#[test]
fn exports_read_back_whole_and_hold_no_formulas() {
    let names = ["=1+1", "+A1", "-2", "@SUM(1)", "'quoted", "a \"b\", c;d", "007", "#1"];
    let speakers = names.iter().enumerate().map(|(n, name)| Speaker {
        name: (*name).to_owned(),
        ..Speaker::polar(n, 40.0 * n as f64, 10.0, 2.0)
    });
    let odd = Layout::new("odd", speakers.collect()).unwrap();
    assert!(
        layout::to_csv(&odd).lines().skip(1).take(4).all(|line| line
            .split(',')
            .nth(1)
            .unwrap()
            .starts_with("\"'"))
    );
    for original in BUILT_IN
        .iter()
        .map(|name| Layout::built_in(name))
        .chain(LAYOUTS.map(|name| read(fixture(name)).unwrap()))
        .chain([odd])
    {
        for copy in [layout::to_json(&original), layout::to_csv(&original)].map(|text| read(text).unwrap()) {
            assert_eq!(copy.speakers().len(), original.speakers().len());
            for (a, b) in copy.speakers().iter().zip(original.speakers()) {
                assert!(
                    (a.position - b.position).norm()
                        + (a.facing - b.facing).norm()
                        + (a.gain - b.gain).abs()
                        + (a.delay - b.delay).abs()
                        < 1e-7
                );
                assert_eq!(
                    (&a.name, a.channel, a.subwoofer, a.length),
                    (&b.name, b.channel, b.subwoofer, b.length)
                );
            }
        }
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

fn packet(address: &str, values: &[f64]) -> Vec<u8> {
    osc::encode(Message {
        addr: address.to_owned(),
        args: values.iter().map(|&value| Argument::Float(value as f32)).collect(),
    })
}

#[test]
fn each_tracker_dialect_gives_a_known_pose_on_each_axis() {
    use Dialect::*;
    let (sin, cos) = 15f64.to_radians().sin_cos();
    let raw = |values: [f64; 6]| values.map(f64::to_le_bytes).concat();
    // Each packet turns the head 30° left, nose up or right ear down.
    let turns = [
        (Sparta, [packet("/yaw", &[30.0]), packet("/pitch", &[-30.0]), packet("/roll", &[30.0])]),
        (
            Sparta,
            [
                packet("/ypr", &[30.0, 0.0, 0.0]),
                packet("/xyzypr", &[0.0, 0.0, 0.0, 0.0, -30.0, 0.0]),
                packet("/quaternion", &[cos, sin, 0.0, 0.0]),
            ],
        ),
        (
            Iem,
            [
                packet("/SceneRotator/yaw", &[-30.0]),
                packet("/SceneRotator/ypr", &[0.0, 30.0, 0.0]),
                packet("/SceneRotator/quaternions", &[cos, -sin, 0.0, 0.0]),
            ],
        ),
        (Supperware, [packet("/yaw", &[30.0]), packet("/pitch", &[30.0]), packet("/roll", &[30.0])]),
        (
            WavesNx,
            [[0.0, 0.0, sin, cos], [0.0, -sin, 0.0, cos], [sin, 0.0, 0.0, cos]]
                .map(|xyzw| packet("/nxosc/quaternion", &xyzw)),
        ),
        (
            Opentrack,
            [
                raw([0.0, 0.0, 0.0, -30.0, 0.0, 0.0]),
                raw([0.0, 0.0, 0.0, 0.0, 30.0, 0.0]),
                raw([0.0, 0.0, 0.0, 0.0, 0.0, 30.0]),
            ],
        ),
    ];
    for (dialect, packets) in turns {
        for (axis, sound) in packets.iter().enumerate() {
            let mut tracker = Tracker::new(dialect);
            assert!(tracker.receive(sound));
            for bad in [
                packet("/yaw", &[f64::NAN]),
                packet("/nxosc/quaternion", &[0.0; 4]),
                raw([f64::NAN; 6]),
                packet("/SceneRotator/ypr", &[1.0]),
            ] {
                assert!(!tracker.receive(&bad));
            }
            let pose = tracker.pose();
            assert!(
                (Vec3::new(pose.yaw, pose.pitch, pose.roll) - Vec3::ith(axis, 30.0)).norm() < 1e-3,
                "{dialect:?}, axis {axis}: {pose:?}"
            );
        }
    }
    for (dialect, packet) in
        [(Sparta, packet("/xyz", &[0.25, 0.5, 0.75])), (Opentrack, raw([50.0, 75.0, -25.0, 0.0, 0.0, 0.0]))]
    {
        let mut tracker = Tracker::new(dialect);
        assert!(tracker.receive(&packet));
        assert_eq!(tracker.pose().position, Vec3::new(0.25, 0.5, 0.75));
    }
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

/// Set `PANOPLY_FUZZ` to a number of rounds for a longer run.
#[test]
fn mutated_input_is_read_soundly_or_refused_in_one_line() {
    const WORDS: [&str; 14] =
        ["1e308", "-1", "NaN", "4000000000", "\"", "\n", ",", ";", "<", "]", "é", "#", "0", "*"];
    let rounds = std::env::var("PANOPLY_FUZZ").map_or(4000, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(9);
    let mut accepted = 0;
    let folder = tempfile::tempdir().unwrap();
    let wav = [audio::header(48_000.0, 2, 8), vec![0; 64]].concat();
    let seeds = LAYOUTS
        .into_iter()
        .chain(["moves.csv"])
        .map(|name| fixture(name).into_bytes())
        .chain([wav, bundle(&packet("/adm/obj/{1,2}/[a-x]?z*", &[1.0, 2.0, 3.0]))]);
    for (kind, seed) in seeds.enumerate() {
        for _ in 0..rounds {
            let mut bytes = seed.clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..=bytes.len());
                let end = bytes.len().min(at + random.usize(..6));
                let new = if random.bool() {
                    WORDS[random.usize(..WORDS.len())].into()
                } else {
                    vec![random.u8(..)]
                };
                bytes.splice(at..if kind > 5 { bytes.len().min(at + new.len()) } else { end }, new);
            }
            let result = match kind {
                5 => moves(&bytes).map(|points| assert!(points.iter().all(|point| point.0.is_finite()))),
                6 => std::fs::write(folder.path().join("a"), &bytes)
                    .map(|()| audio::load(&folder.path().join("a")).map(drop))
                    .unwrap(),
                7 => osc::each_message(&bytes, &mut |message| {
                    _ = osc::Part::split(&message.addr)
                        .map(|parts| parts.iter().any(|part| part.matches("xyz")))
                })
                .then_some(())
                .ok_or(String::new()),
                _ => read(&bytes)
                    .map(|layout| assert!(layout.speakers().iter().all(|speaker| speaker.fault().is_none()))),
            };
            match result {
                Ok(()) => accepted += 1,
                Err(error) => assert!(
                    !error.contains('\n') && !error.ends_with(": it is damaged") && error.len() < 600,
                    "{error}"
                ),
            }
        }
    }
    assert!(accepted > rounds);
}

#[test]
fn what_could_be_misread_is_refused_on_its_line() {
    let cases: [(&[u8], &str); 6] = [
        (b"azimuth\n30\n#DIV/0!\n-30", "line 3: azimuth: \"#DIV/0!\""),
        (b"azimuth,name\n30,a\n0,\xcb\xe5\xe2\xee", "line 3: its letters"),
        (b"azimuth,name\n30,S\xc3\xbcd\xff", "line 2: its letters"),
        (b"azimuth,name\n30,a\0b", "line 2 has a zero byte"),
        (b"// mine\n[{\"Azimuth\": 0}]", "line 1: its JSON is damaged"),
        (
            br#"[{"Azimuth": 0, "Radius": 2}, {"Azimuth": 9, "Radius": null}]"#,
            "entry 2 of its loudspeakers: it has no Radius",
        ),
    ];
    for (bytes, message) in cases {
        assert!(read(bytes).is_err_and(|cause| cause.contains(message)), "{:?}", read(bytes));
    }
    assert_eq!(read(b"#NOTE\nazimuth,name\n30,S\xfcd").unwrap().speakers()[0].name, "Süd");
}

#[test]
fn a_mutated_headphone_correction_is_bounded_or_refused_in_one_line() {
    const SEED: &str = "Preamp: -6.5 dB\nFilter 1: ON LSC Fc 105 Hz Gain 6.0 dB Q 0.70\nFilter 2: ON PK Fc 1500 Hz Gain -4 dB Q 4";
    const WORDS: [&str; 8] = ["1e308", "-1", "NaN", "0", "99", "\n", ":", "é"];
    let rounds = std::env::var("PANOPLY_FUZZ").map_or(4000, |rounds| rounds.parse().unwrap()) / 10;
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
