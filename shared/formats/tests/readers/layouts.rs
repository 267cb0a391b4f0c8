//! Layout files as other programs save them, and their faults.

use panoply_dsp::layout::{BUILT_IN, Layout, Speaker};
use panoply_formats::layout;

use crate::{LAYOUTS, OTHER_PROGRAMS, fixture, moves, read};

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
    for name in OTHER_PROGRAMS {
        let clean = read(fixture(name)).unwrap();
        for bytes in resaved(&fixture(name), false) {
            assert_eq!(read(&bytes).as_ref(), Ok(&clean), "{}", String::from_utf8_lossy(&bytes));
        }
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
        ("{\"a\":".repeat(10_000), "recursion limit"),
        (
            fixture("visr.xml").replace("channel=\"1\"", "channel=\"7\""),
            "line 5: two loudspeakers are on channel 7",
        ),
        (fixture("tascar.spk").replace("-6", "soft"), "line 4: gain: \"soft\" is not a number"),
        (fixture("ear.yaml").replace("0.5}", "*half}"), "line 8"),
        (fixture("spatgris-4.xml").replace("0.75, 0", "0.75"), "line 4: CARTESIAN_POSITION"),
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
