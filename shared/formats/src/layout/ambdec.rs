//! AmbDec 3 presets.

use super::reading::Reading;
use crate::Result;
use crate::text::{number, on_line};
use panoply_dsp::layout::Speaker;

pub fn is_keyword(line: &str, keyword: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
}

pub(super) fn read(text: &str, reading: &mut Reading) -> Result<()> {
    let without_comments = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    let description = without_comments.clone().find(|line| is_keyword(line, "/description"));
    reading.title = description.map(|line| line["/description".len()..].to_owned());
    if without_comments.clone().any(|line| is_keyword(line, "add_row")) {
        reading.warn("only its loudspeakers are used, and not its decoder");
    }
    let mut lines = (1..).zip(without_comments).filter(|(_, line)| !line.is_empty());
    lines
        .find(|(_, line)| is_keyword(line, "/speakers/{"))
        .ok_or("it is an AmbDec preset with no /speakers/{ section")?;
    for (line_number, line) in lines {
        if is_keyword(line, "/}") {
            return Ok(());
        }
        on_line(line_number, add(line, reading))?;
    }
    Err("its /speakers/{ section has no end; the file is truncated".to_owned())
}

fn add(line: &str, reading: &mut Reading) -> Result<()> {
    let mut words = line.split_whitespace().skip(1);
    let fields = [(); 4].map(|()| words.next());
    let ([Some(name), Some(distance), Some(azimuth), Some(elevation)], true) =
        (fields, is_keyword(line, "add_spkr"))
    else {
        return Err("expected add_spkr with a name, a distance, an azimuth and an elevation".to_owned());
    };
    if words.next().is_some() {
        reading.warn("the ports after its loudspeakers are not used; the channels follow the lines");
    }
    let plain =
        reading.polar(reading.speakers.len(), number(azimuth)?, number(elevation)?, number(distance)?)?;
    reading.push(Speaker { name: name.to_owned(), ..plain })
}
