//! OSC packets, within limits that no sender can push.

pub use rosc::{OscMessage as Message, OscType as Argument};

/// How deeply bundles may nest.
pub const MAX_DEPTH: usize = 8;
/// The longest message, in bytes.
pub const MAX_MESSAGE: usize = 1024;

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
    let Some(mut rest) =
        packet.strip_prefix(b"#bundle\0").and_then(|rest| rest.get(8..)).filter(|_| depth > 0)
    else {
        return false;
    };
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
    Plain(&'a str),
    Pattern(&'a str),
}

impl<'a> Part<'a> {
    /// The parts of an address, if it has few and short ones.
    pub fn split(address: &'a str) -> Option<Vec<Self>> {
        let part = |text: &'a str| match text.contains(['*', '?', '[', '{']) {
            true => Self::Pattern(text),
            false => Self::Plain(text),
        };
        Some(address.strip_prefix('/').filter(|address| address.len() <= 128)?.split('/').map(part).collect())
    }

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
                name.len() < 64
                    && ends(pattern, name.as_bytes()).is_some_and(|ends| ends >> name.len() & 1 == 1)
            }
        }
    }
}

/// A bit for each length of `name`'s start that `pattern` matches. Following them all at once leaves no
/// backtracking for a sender to exploit. The matcher in rosc lets one `[1-3]` take any number of digits.
fn ends(mut pattern: &str, name: &[u8]) -> Option<u64> {
    let mut ends = 1u64;
    while let Some(first) = pattern.chars().next().filter(|_| ends != 0) {
        let (head, rest) = pattern.split_at(first.len_utf8());
        let starts = (0..=name.len()).filter(move |start| ends >> start & 1 == 1);
        let word = |word: &str| {
            let found = starts.clone().filter(|&start| name[start..].starts_with(word.as_bytes()));
            found.fold(0, |ends, start| ends | 1 << (start + word.len()))
        };
        let one = |fits: &dyn Fn(u8) -> bool| {
            let found = starts.clone().filter(|&start| name.get(start).is_some_and(|&byte| fits(byte)));
            found.fold(0, |ends, start| ends | 2 << start)
        };
        (ends, pattern) = match first {
            '*' => (u64::MAX << ends.trailing_zeros().min(name.len() as u32), rest),
            '?' => (one(&|_| true), rest),
            '[' => rest
                .split_once(']')
                .map(|(class, rest)| (one(&|byte| in_class(class.as_bytes(), byte)), rest))?,
            '{' => rest
                .split_once('}')
                .map(|(words, rest)| (words.split(',').map(word).fold(0, |a, b| a | b), rest))?,
            _ => (word(head), rest),
        };
    }
    Some(ends)
}

fn in_class(class: &[u8], byte: u8) -> bool {
    let mut rest = class.strip_prefix(b"!").unwrap_or(class);
    let mut found = false;
    while let [low, b'-', high, after @ ..] | [low @ high, after @ ..] = rest {
        (found, rest) = (found || (*low..=*high).contains(&byte), after);
    }
    found != class.starts_with(b"!")
}
