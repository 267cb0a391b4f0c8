//! OSC packets, within limits that no sender can push.

use rosc::address::{Matcher, OscAddress};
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
    Pattern(Matcher),
}

impl<'a> Part<'a> {
    /// The parts of an address, if it has few and short ones.
    pub fn split(address: &'a str) -> Option<Vec<Self>> {
        let part = |text: &'a str| match text.contains(['*', '?', '[', '{']) {
            true => Matcher::new(&format!("/{text}")).ok().map(Self::Pattern),
            false => Some(Self::Plain(text)),
        };
        address.strip_prefix('/').filter(|address| address.len() <= 128)?.split('/').map(part).collect()
    }

    pub fn matches(&self, name: &str) -> bool {
        match self {
            Self::Plain(text) => *text == name,
            Self::Pattern(pattern) => {
                OscAddress::new(format!("/{name}")).is_ok_and(|name| pattern.match_address(&name))
            }
        }
    }
}
