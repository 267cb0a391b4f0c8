//! What a speaker mask says of a bus. Its channels come in the order of its bits.

use panoply_dsp::layout::Role;
use panoply_engine::BusFormat;
use vst3::Steinberg::Vst::*;

/// The bus that is offered at first. Ardour takes a plugin's pins from that, so it is the widest.
pub(super) const WIDEST: u64 = u64::MAX;

/// The components up to fourth order. Higher orders are spelled as counts, and cannot be told from them.
const AMBISONIC: u64 = SpeakerArr::kAmbi4thOrderACN;

/// In the order of the bits.
const ROLES: [(Speaker, Role); 28] = [
    (kSpeakerL, Role::Left),
    (kSpeakerR, Role::Right),
    (kSpeakerC, Role::Centre),
    (kSpeakerLfe, Role::Lfe),
    (kSpeakerLs, Role::SurroundLeft),
    (kSpeakerRs, Role::SurroundRight),
    (kSpeakerLc, Role::LeftOfCentre),
    (kSpeakerRc, Role::RightOfCentre),
    (kSpeakerCs, Role::RearCentre),
    (kSpeakerSl, Role::SideLeft),
    (kSpeakerSr, Role::SideRight),
    (kSpeakerTc, Role::TopCentre),
    (kSpeakerTfl, Role::TopFrontLeft),
    (kSpeakerTfc, Role::TopFrontCentre),
    (kSpeakerTfr, Role::TopFrontRight),
    (kSpeakerTrl, Role::TopRearLeft),
    (kSpeakerTrc, Role::TopRearCentre),
    (kSpeakerTrr, Role::TopRearRight),
    (kSpeakerLfe2, Role::SecondLfe),
    (kSpeakerTsl, Role::TopSideLeft),
    (kSpeakerTsr, Role::TopSideRight),
    (kSpeakerLcs, Role::LeftOfRearCentre),
    (kSpeakerRcs, Role::RightOfRearCentre),
    (kSpeakerBfl, Role::BottomFrontLeft),
    (kSpeakerBfc, Role::BottomFrontCentre),
    (kSpeakerBfr, Role::BottomFrontRight),
    (kSpeakerLw, Role::WideLeft),
    (kSpeakerRw, Role::WideRight),
];

pub(super) fn format(mask: u64) -> BusFormat {
    let channels = mask.count_ones() as usize;
    let roles: Vec<Role> = ROLES.iter().filter(|(bit, _)| mask & bit != 0).map(|&(_, role)| role).collect();
    let is_lowest_bits = mask.trailing_ones() as usize == channels;
    match mask {
        // A host that hands the offer back has said nothing.
        WIDEST => BusFormat::Unstated,
        // Ardour spells a count as the lowest bits. These two happen to be layouts, and are taken as such.
        SpeakerArr::k30Cine | SpeakerArr::k51 => BusFormat::Named(roles),
        _ if is_lowest_bits => BusFormat::Count(channels),
        // JUCE spells any eight channels like this.
        SpeakerArr::k71Music => BusFormat::NamedOrCount(roles),
        _ if mask & !AMBISONIC == 0 => BusFormat::Ambisonic(channels),
        _ if roles.len() == channels => BusFormat::Named(roles),
        _ => BusFormat::Count(channels),
    }
}
