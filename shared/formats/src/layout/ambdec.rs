//! AmbDec 3 presets.

use super::{Reading, polar, push};
use crate::Result;
use crate::text::{number, on_line};
use panoply_dsp::layout::Speaker;

pub fn is_keyword(line: &str, keyword: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
}

pub fn read(text: &str) -> Result<Reading> {
    let mut lines = (1..).zip(text.lines().map(|line| line.split('#').next().unwrap_or_default().trim()));
    let title = lines
        .clone()
        .find(|line| is_keyword(line.1, "/description"))
        .map(|line| line.1["/description".len()..].to_owned());
    lines
        .find(|line| is_keyword(line.1, "/speakers/{"))
        .ok_or("it is an AmbDec preset with no /speakers/{ section")?;
    let mut speakers = Vec::new();
    for (line, content) in lines.filter(|line| !line.1.is_empty()) {
        if is_keyword(content, "/}") {
            return Ok((title, speakers));
        }
        on_line(line, speaker(content, speakers.len()).and_then(|speaker| push(&mut speakers, speaker)))?;
    }
    Err("its /speakers/{ section has no end; the file is truncated".to_owned())
}

fn speaker(line: &str, channel: usize) -> Result<Speaker> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, name, distance, azimuth, elevation, ..] if is_keyword(line, "add_spkr") => Ok(Speaker {
            name: name.to_owned(),
            ..polar(channel, number(azimuth)?, number(elevation)?, number(distance)?)?
        }),
        _ => Err("expected add_spkr with a name, a distance, an azimuth and an elevation".to_owned()),
    }
}
