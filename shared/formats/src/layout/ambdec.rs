//! AmbDec 3 presets.

use super::{Reading, polar, push};
use crate::Result;
use crate::text::{number, on_line};
use panoply_dsp::layout::Speaker;

pub fn is_keyword(line: &str, keyword: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
}

pub fn read(text: &str) -> Result<Reading> {
    let without_comments = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    let description = without_comments.clone().find(|line| is_keyword(line, "/description"));
    let title = description.map(|line| line["/description".len()..].to_owned());
    let mut lines = (1..).zip(without_comments).filter(|(_, line)| !line.is_empty());
    lines
        .find(|(_, line)| is_keyword(line, "/speakers/{"))
        .ok_or("it is an AmbDec preset with no /speakers/{ section")?;
    let mut speakers = Vec::new();
    for (line_number, line) in lines {
        if is_keyword(line, "/}") {
            return Ok(Reading { title, speakers });
        }
        let speaker = on_line(line_number, speaker(line, speakers.len()))?;
        on_line(line_number, push(&mut speakers, speaker))?;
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
