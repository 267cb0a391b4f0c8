//! Text and numbers as people save and type them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Result, file};

/// UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252. Lines come to end in `\n`.
/// `wanted` is what the file should be, for the error.
pub fn decode(bytes: &[u8], wanted: &str) -> Result<String> {
    if file::kind(bytes).is_some() {
        return Err(file::mistaken(bytes, wanted));
    }
    let encoding = guess_encoding(bytes);
    let (text, ..) = encoding.decode(bytes);
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\x1a', '\0']);
    if let Some(line) = text.lines().position(|line| line.contains('\0')) {
        return Err(format!(
            "{}: line {} has a zero byte, which no text has",
            file::mistaken(bytes, wanted),
            line + 1
        ));
    }
    if encoding == WINDOWS_1252
        && let Some(line) = bytes.split(|&byte| byte == b'\n').position(|line| !is_western(line))
    {
        return on_line(
            line + 1,
            Err("its letters are in an encoding that cannot be told; save the file as UTF-8".to_owned()),
        );
    }
    if text.trim().is_empty() {
        return Err("it is empty".to_owned());
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// Latin text in UTF-16 has a zero in every other byte.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    const SAMPLE_BYTES: usize = 200;
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let is_mostly_zero = |first: usize| {
        let zeros = sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
        zeros > sample.len() / 4
    };
    if is_mostly_zero(1) {
        UTF_16LE
    } else if is_mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        Encoding::for_bom(bytes).map_or(WINDOWS_1252, |(encoding, _)| encoding)
    }
}

/// Whether Windows-1252 is a safe reading. Other scripts have runs of high bytes, and damaged UTF-8 has
/// sound sequences left.
fn is_western(line: &[u8]) -> bool {
    line.windows(3).all(|bytes| bytes.iter().any(u8::is_ascii))
        && line.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}

/// A finite number, with a decimal point or comma, any kind of minus, and perhaps a degree sign.
pub fn number(text: &str) -> Result<f64> {
    let plain = text.trim().trim_end_matches('°').trim_end().replace(['−', '–'], "-").replace(',', ".");
    plain
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("{} is not a number", quote(text)))
}

/// A switch as people write it: 1, true, yes, y, on or x, and their opposites.
pub fn yes_or_no(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "1" | "true" | "yes" | "y" | "on" | "x" => Some(true),
        "0" | "false" | "no" | "n" | "off" => Some(false),
        _ => None,
    }
}

/// The user's own text inside a message: short, and on one line.
pub fn quote(text: &str) -> String {
    const MAX_CHARACTERS: usize = 40;
    let short: String =
        text.trim().chars().take(MAX_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{short}{}\"", if short.len() < text.trim().len() { "…" } else { "" })
}

pub(crate) fn on_line<T>(line: impl std::fmt::Display, result: Result<T>) -> Result<T> {
    result.map_err(|cause| format!("line {line}: {cause}"))
}

/// A number from a file inside a message. A huge or tiny one would else have hundreds of digits.
pub(crate) fn figure(value: f64) -> String {
    const MAX_CHARACTERS: usize = 20;
    Some(value.to_string()).filter(|plain| plain.len() <= MAX_CHARACTERS).unwrap_or(format!("{value:e}"))
}

/// The most items that a message lists.
pub(crate) const MAX_LISTED: usize = 32;

/// Items as a sentence has them: "a, b and c".
pub fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        _ if items.len() > MAX_LISTED => format!("{} and more", items[..MAX_LISTED].join(", ")),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

/// Says which of a file's columns, keys or elements are not read, if there are any.
pub(crate) fn unused_warning(names: &[String]) -> Option<String> {
    let quoted: Vec<String> = names.iter().map(|name| quote(name)).collect();
    let verb = if names.len() == 1 { "is" } else { "are" };
    (!names.is_empty()).then(|| format!("{} {verb} not used", listed(&quoted)))
}
