//! OSC packets, within limits that no sender can push.

use panoply_dsp::set_bits;
pub use rosc::{OscMessage as Message, OscType as Argument};

/// How deeply bundles may nest.
pub const MAX_DEPTH: usize = 8;
/// The longest message, in bytes.
pub const MAX_MESSAGE: usize = 1024;
/// The longest address, in bytes, which bounds the work of matching it.
const MAX_ADDRESS_BYTES: usize = 128;
const TIME_TAG_BYTES: usize = 8;

/// Hands each sound message of a packet to `take`, and says whether all of it was sound. Time tags are
/// not waited for.
pub fn each_message(packet: &[u8], take: &mut impl FnMut(Message)) -> bool {
    walk(packet, MAX_DEPTH, take)
}

// The decoder recurses without limit in bundles, so it only gets single messages.
fn walk(packet: &[u8], depth: usize, take: &mut impl FnMut(Message)) -> bool {
    if packet.starts_with(b"/") && packet.len() <= MAX_MESSAGE {
        let Ok((_, rosc::OscPacket::Message(message))) = rosc::decoder::decode_udp(packet) else {
            return false;
        };
        take(message);
        return true;
    }
    let elements = packet.strip_prefix(b"#bundle\0").and_then(|rest| rest.get(TIME_TAG_BYTES..));
    let Some(mut rest) = elements.filter(|_| depth > 0) else { return false };
    let mut sound = true;
    while let Some((size, after)) = rest.split_first_chunk() {
        let Some((element, after)) = after.split_at_checked(u32::from_be_bytes(*size) as usize) else {
            return false;
        };
        sound &= walk(element, depth - 1, take);
        rest = after;
    }
    sound && rest.is_empty()
}

/// A message as a packet.
pub fn encode(message: Message) -> Vec<u8> {
    rosc::encoder::encode(&rosc::OscPacket::Message(message)).unwrap_or_default()
}

/// Arguments of any numeric type, if there are `N` and all are finite.
pub fn numbers<const N: usize>(arguments: &[Argument]) -> Option<[f64; N]> {
    let values = <&[Argument; N]>::try_from(arguments).ok()?.each_ref().map(|argument| match *argument {
        Argument::Float(value) => value.into(),
        Argument::Double(value) => value,
        Argument::Int(value) => value.into(),
        Argument::Long(value) => value as f64,
        Argument::Bool(value) => value.into(),
        _ => f64::NAN,
    });
    values.iter().all(|value| value.is_finite()).then_some(values)
}

/// The text between two slashes of an address, which may hold wildcards.
pub enum Part<'a> {
    /// It matches only itself.
    Plain(&'a str),
    /// It has wildcards: `*`, `?`, `[…]` or `{…}`.
    Pattern(&'a str),
}

impl<'a> Part<'a> {
    /// The parts of an address, if it has few and short ones.
    pub fn split(address: &'a str) -> Option<Vec<Self>> {
        let part = |text: &'a str| {
            if text.contains(['*', '?', '[', '{']) { Self::Pattern(text) } else { Self::Plain(text) }
        };
        let parts = address.strip_prefix('/').filter(|parts| parts.len() <= MAX_ADDRESS_BYTES)?;
        Some(parts.split('/').map(part).collect())
    }

    /// Whether it means this name, by the rules of OSC 1.0.
    ///
    /// ```
    /// use panoply_formats::osc::Part::Pattern;
    /// assert!(Pattern("[xy]_[1-3]").matches("y_2") && !Pattern("[xy]_[1-3]").matches("y_22"));
    /// assert!(Pattern("*_?").matches("relative_order_1") && !Pattern("*_?").matches("gain_10"));
    /// assert!(Pattern("{1,12}[!0]").matches("123") && !Pattern("{1,12}[!0]").matches("10"));
    /// assert!(!Pattern("[x").matches("x"));
    /// ```
    pub fn matches(&self, name: &str) -> bool {
        match self {
            Self::Plain(text) => *text == name,
            Self::Pattern(pattern) => {
                let is_whole_name = |ends: u64| ends >> name.len() & 1 == 1;
                name.len() < u64::BITS as usize && ends(pattern, name.as_bytes()).is_some_and(is_whole_name)
            }
        }
    }
}

/// A bit for each length of `name`'s start that `pattern` matches. Following them all at once leaves no
/// backtracking for a sender to exploit. The matcher in rosc lets one `[1-3]` take any number of digits.
fn ends(mut pattern: &str, name: &[u8]) -> Option<u64> {
    let mut ends = 1u64;
    while ends != 0
        && let Some(first) = pattern.chars().next()
    {
        let (literal, rest) = pattern.split_at(first.len_utf8());
        pattern = rest;
        ends = match first {
            '*' => u64::MAX << ends.trailing_zeros().min(name.len() as u32),
            '?' => after_byte(ends, name, |_| true),
            '[' => {
                let (class, rest) = pattern.split_once(']')?;
                pattern = rest;
                after_byte(ends, name, |byte| is_in_class(class.as_bytes(), byte))
            }
            '{' => {
                let (words, rest) = pattern.split_once('}')?;
                pattern = rest;
                words.split(',').fold(0, |any, word| any | after_word(ends, name, word))
            }
            _ => after_word(ends, name, literal),
        };
    }
    Some(ends)
}

/// The ends of the matches that go on from `ends` with `word`.
fn after_word(ends: u64, name: &[u8], word: &str) -> u64 {
    let fits = |start: &usize| name.get(*start..).is_some_and(|rest| rest.starts_with(word.as_bytes()));
    set_bits(ends).filter(fits).fold(0, |ends, start| ends | 1 << (start + word.len()))
}

/// The ends of the matches that go on from `ends` with one byte that `is_wanted`.
fn after_byte(ends: u64, name: &[u8], is_wanted: impl Fn(u8) -> bool) -> u64 {
    let fits = |start: &usize| name.get(*start).is_some_and(|&byte| is_wanted(byte));
    set_bits(ends).filter(fits).fold(0, |ends, start| ends | 1 << (start + 1))
}

fn is_in_class(class: &[u8], byte: u8) -> bool {
    let is_negated = class.starts_with(b"!");
    let mut rest = if is_negated { &class[1..] } else { class };
    let mut is_listed = false;
    while let [low, b'-', high, after @ ..] | [low @ high, after @ ..] = rest {
        is_listed |= (*low..=*high).contains(&byte);
        rest = after;
    }
    is_listed != is_negated
}
