//! One window for the mix: members move, mute and solo each other's sources.
//!
//! A request goes into the owner's mailbox. The owner changes its own parameters, so its host records the gesture on
//! its track.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;

use panoply_dsp::set_bits;
use panoply_dsp::wfs::Point;
use panoply_engine::params::common::{MUTE, SOLO};
use panoply_engine::{Instance, Spec, Values};
use serde::{Deserialize, Serialize};

use super::{Membership, Peer, living_members, living_slots};
use crate::memory::{MemberSlot, Memory};

/// So many places are remembered from which other members took a source.
const MAX_REMEMBERED_PLACES: usize = 256;

/// A switch that each source has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceSwitch {
    /// Silences it.
    Mute,
    /// Silences all in the link that are not soloed.
    Solo,
}

impl SourceSwitch {
    /// Its parameter.
    pub fn spec(self) -> &'static Spec {
        match self {
            Self::Mute => &MUTE,
            Self::Solo => &SOLO,
        }
    }

    /// Which word of a mailbox asks for it.
    fn word(self, is_on: bool) -> usize {
        2 * usize::from(self == Self::Solo) + usize::from(is_on)
    }
}

/// What a member shows of its track, beside its [`Peer`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TrackState {
    colour: Option<[u8; 3]>,
    /// A bit for each source.
    muted: u64,
    soloed: u64,
    can_move: bool,
}

impl TrackState {
    pub(crate) fn of(instance: &Instance, values: &Values) -> Self {
        let product = instance.product();
        let bits = |spec: &Spec| {
            let switched_on = (0..product.sources(values)).filter(|&source| values.of(spec, source) > 0.5);
            switched_on.fold(0, |bits, source| bits | 1 << source)
        };
        Self {
            colour: instance.track_colour(),
            muted: bits(&MUTE),
            soloed: bits(&SOLO),
            can_move: product.sources_can_move(values),
        }
    }
}

/// Another instance in a link, as an editor shows it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkedTrack {
    /// What requests are addressed to.
    pub member: u64,
    /// Its name and its sources.
    pub peer: Peer,
    state: Option<TrackState>,
}

impl LinkedTrack {
    /// Its track's red, green and blue, where its host tells them.
    pub fn colour(&self) -> Option<[u8; 3]> {
        self.state?.colour
    }

    /// Whether it acts on requests. An earlier release does not.
    pub fn takes_requests(&self) -> bool {
        self.state.is_some()
    }

    /// Whether its sources can be dragged.
    pub fn can_move(&self) -> bool {
        self.state.is_some_and(|state| state.can_move)
    }

    /// Whether a source, counted from 0, has a switch on.
    pub fn is_on(&self, switch: SourceSwitch, source: usize) -> bool {
        let state = self.state.unwrap_or_default();
        let bits = if switch == SourceSwitch::Mute { state.muted } else { state.soloed };
        bits.unbounded_shr(source as u32) & 1 == 1
    }
}

#[derive(Serialize, Deserialize)]
struct Drag {
    source: usize,
    to: [f32; 2],
}

impl Membership {
    /// The other members, in the order of their objects.
    pub(crate) fn tracks(&self, memory: &Memory) -> Vec<LinkedTrack> {
        let others = living_members(memory).into_iter().filter(|member| member.slot != self.slot);
        let mut tracks: Vec<LinkedTrack> = others
            .map(|other| LinkedTrack { member: other.id, peer: other.shown.peer, state: other.shown.state })
            .collect();
        tracks.sort_by_key(|track| (track.peer.first_object, track.member));
        tracks
    }

    fn slot_of(memory: &Memory, member: u64) -> Option<MemberSlot<'_>> {
        living_slots(memory).map(|slot| memory.member(slot)).find(|slot| slot.id.load(SeqCst) == member)
    }

    pub(crate) fn request_move(memory: &Memory, member: u64, source: usize, to: Point) {
        if let Some(slot) = Self::slot_of(memory, member) {
            slot.drag.write_json(&Drag { source, to: to.cast().into() });
        }
    }

    pub(crate) fn request_switch(
        memory: &Memory,
        member: u64,
        source: usize,
        switch: SourceSwitch,
        is_on: bool,
    ) {
        if let Some(slot) = Self::slot_of(memory, member) {
            let bit = 1u64.unbounded_shl(source as u32);
            slot.switches[switch.word(!is_on)].fetch_and(!bit, SeqCst);
            slot.switches[switch.word(is_on)].fetch_or(bit, SeqCst);
        }
    }
}

/// A source's parameters at a place that it was taken from. A plan does not tell every distance apart, so an undo
/// that brings it back there gets these.
struct RememberedPlace {
    source: usize,
    place: [f32; 2],
    settings: Vec<(&'static Spec, f64)>,
}

/// A member's own end of its mailbox.
pub(crate) struct Mailbox {
    slot: usize,
    member: u64,
    drag_version: u64,
    /// The source of the last drag, and where that left it.
    dragged: Option<(usize, Point)>,
    remembered: VecDeque<RememberedPlace>,
    solo_news: Option<u64>,
}

impl Mailbox {
    /// What was left for an earlier member in this slot is dropped.
    pub(crate) fn new(membership: &Membership, memory: &Memory) -> Self {
        let slot = memory.member(membership.slot);
        slot.switches.iter().for_each(|word| word.store(0, SeqCst));
        Self {
            slot: membership.slot,
            member: membership.link.member,
            drag_version: slot.drag.version(),
            dragged: None,
            remembered: VecDeque::new(),
            solo_news: None,
        }
    }

    /// Does what the others have asked for, and says whether there was anything.
    pub(crate) fn serve(&mut self, memory: &Memory, instance: &Instance) -> bool {
        let slot = memory.member(self.slot);
        let mut was_asked = false;
        for switch in [SourceSwitch::Mute, SourceSwitch::Solo] {
            for is_on in [false, true] {
                for source in set_bits(slot.switches[switch.word(is_on)].swap(0, SeqCst)) {
                    if let Some(index) = instance.table().index(switch.spec(), source) {
                        instance.set_remotely(index, is_on.into());
                        was_asked = true;
                    }
                }
            }
        }
        let version = slot.drag.version();
        if version != self.drag_version
            && let Some(drag) = slot.drag.read_json()
        {
            self.drag_version = version;
            self.follow_drag(&drag, instance);
            was_asked = true;
        }
        was_asked
    }

    fn follow_drag(&mut self, &Drag { source, to }: &Drag, instance: &Instance) {
        let product = instance.product();
        let values = instance.values();
        if source >= product.sources(&values) {
            return;
        }
        let reach = instance.playing_layout().reach();
        let mut settings =
            product.settings_at(&values, source, Point::new(to[0].into(), to[1].into()), reach);
        let from = product.position(&values, source, reach);
        // Every parameter of a place is among those for the middle of the plan.
        let placing = product.settings_at(&values, source, Point::zeros(), reach);
        let present = placing.into_iter().map(|(spec, _)| (spec, values.of(spec, source))).collect();
        if let Some(known) = self.remembered.iter().rfind(|known| known.source == source && known.place == to)
        {
            settings.clone_from(&known.settings);
        }
        if self.dragged != Some((source, from)) {
            self.remembered.drain(..(self.remembered.len() + 1).saturating_sub(MAX_REMEMBERED_PLACES));
            self.remembered.push_back(RememberedPlace {
                source,
                place: from.cast().into(),
                settings: present,
            });
        }
        for (spec, value) in settings {
            if let Some(index) = instance.table().index(spec, source) {
                instance.set_remotely(index, value);
                // A pointer that rests still holds the source, so the host's gesture goes on.
                instance.unreported.raise(index);
            }
        }
        self.dragged = Some((source, product.position(&instance.values(), source, reach)));
    }

    /// Tells the others whether any source here is soloed.
    pub(crate) fn show_solo(&self, memory: &Memory, state: &TrackState) {
        let word = if state.soloed != 0 { self.member } else { 0 };
        let before = memory.member(self.slot).soloing.swap(word, SeqCst);
        if word != before {
            memory.announce_solo();
        }
    }

    /// Takes the others' solos. A member may die with one on, so during upkeep those are looked at again.
    pub(crate) fn follow_solos(&mut self, memory: &Memory, instance: &Instance, is_upkeep: bool) {
        let news = Some(memory.solo_news());
        if news == self.solo_news && !(is_upkeep && instance.is_soloed_elsewhere()) {
            return;
        }
        self.solo_news = news;
        let mut others =
            living_slots(memory).filter(|&slot| slot != self.slot).map(|slot| memory.member(slot));
        instance
            .set_soloed_elsewhere(others.any(|other| other.soloing.load(SeqCst) == other.id.load(SeqCst)));
    }
}
