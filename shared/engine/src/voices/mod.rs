//! From input channels to voices: gain, mute, solo, air, the LFE send and the two halves of a stereo track.

pub(crate) mod lfe;
mod shares;

use panoply_dsp::air::{AirFilter, Atmosphere};
use panoply_dsp::geometry::lerp;
use panoply_dsp::ramp::{Change, Gain, Ramp, Selector};
use panoply_dsp::{BLOCK, Block, from_db, set_bits};

use crate::params::common::{AIR, GAIN, LFE, MUTE, SOLO, SOURCES, WIDTH};
use crate::signal_chain::BlockContext;
use crate::{Config, MAX_CHANNELS, Spec, Values};
use lfe::LfeBus;
pub(crate) use shares::SmoothedShares;

/// One for each source, and one for the right half of a stereo track.
pub(crate) const MAX_VOICES: usize = MAX_CHANNELS + 1;
/// The voice of a stereo track's right half. The left half is voice 0.
pub(crate) const RIGHT_HALF: usize = MAX_VOICES - 1;
/// Among the shares of [`Voices`], the one that says whether any source is soloed.
const SOLOING: usize = MAX_VOICES;

/// One signal that a renderer places: a source, or half of a stereo track.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Voice {
    /// Whose parameters it follows, counted from 0.
    pub source: usize,
    /// The share of the width by which it lies to the left.
    pub side: f64,
}

impl Voice {
    /// The middle of a source.
    pub fn of(source: usize) -> Self {
        Self { source, side: 0.0 }
    }

    /// Degrees to the left of its source.
    pub fn offset(&self, values: &Values) -> f64 {
        self.side * values.get(&WIDTH)
    }
}

/// What mute and solo leave of a source or channel. `soloing` is 1 while any is soloed.
pub(crate) fn audible(values: &Values, source: usize, soloing: f64) -> f64 {
    let unmuted = 1.0 - values.of(&MUTE, source);
    let not_soloed_out = (1.0 - soloing + values.of(&SOLO, source)).min(1.0);
    unmuted * not_soloed_out
}

/// 1 if any of these sources or channels is soloed, and else 0.
pub(crate) fn soloing(values: &Values, mut sources: impl Iterator<Item = usize>) -> f64 {
    f64::from(sources.any(|source| values.of(&SOLO, source) > 0.5))
}

/// Whether this is the air or an LFE send, and is on.
pub(crate) fn is_effect_on(spec: &Spec, value: f64) -> bool {
    (std::ptr::eq(spec, &AIR) || std::ptr::eq(spec, &LFE)) && value > spec.min
}

/// How many of them are on.
pub(crate) fn effects_on(values: &Values) -> usize {
    let table = values.table();
    table.indices().filter(|&index| is_effect_on(table.spec(index), values.at(index))).count()
}

/// The samples that they add to a renderer's tail.
pub(crate) fn effects_tail(rate: f64) -> usize {
    (lfe::RING_OUT_SECONDS * rate) as usize + BLOCK
}

/// The metres from a source to the listener.
pub(crate) type DistanceOf = fn(&Values, usize) -> f64;

/// What becomes of a voice in a block.
pub(crate) enum VoiceEvent<'a> {
    Play {
        voice: Voice,
        /// With the source's gain and the air applied.
        input: &'a Block,
        change: Option<Change>,
    },
    /// It has rung out, and is left alone until it sounds again.
    Rest,
}

/// One voice's block, on its way to the renderer.
struct VoiceInput {
    voice: Voice,
    change: Option<Change>,
    /// With the source's gain applied. There is none while it is silent.
    block: Option<Block>,
}

/// Most faders stay at 0 dB, and are spared the power function.
fn fader_gain(decibels: f64) -> f64 {
    if decibels == 0.0 { 1.0 } else { from_db(decibels) }
}

/// Where a voice's signal comes from.
struct Routing {
    voice: Voice,
    channel: usize,
    level: f64,
}

impl Routing {
    /// `stereo` is 1 while the track is one stereo source, whose halves then each play at half the level.
    fn of(index: usize, stereo: f64) -> Self {
        match index {
            0 => Self {
                voice: Voice { source: 0, side: 0.5 * stereo },
                channel: 0,
                level: lerp(1.0, 0.5, stereo),
            },
            RIGHT_HALF => Self { voice: Voice { source: 0, side: -0.5 }, channel: 1, level: 0.5 },
            _ => Self { voice: Voice::of(index), channel: index, level: 1.0 },
        }
    }
}

/// The voices of a panner.
pub(crate) struct Voices {
    /// Each voice's presence, and then [`SOLOING`].
    shares: SmoothedShares<{ MAX_VOICES + 1 }>,
    gains: [Gain; MAX_VOICES],
    lfe_levels: [Gain; MAX_VOICES],
    lfe: LfeBus,
    atmosphere: Atmosphere,
    air_filters: Vec<AirFilter>,
    distance_of: DistanceOf,
    /// Samples that each voice has yet to ring.
    ringing: [usize; MAX_VOICES],
    /// A bit for each voice but the right half. Those that are out of use cost nothing.
    in_use: u64,
    ring_out: usize,
    inputs: usize,
    /// A number of sources that overrides the parameter.
    fixed_count: Option<usize>,
    /// The most sources that the renderer has voices for.
    room: usize,
    /// With no width, a stereo track's halves are at one place, and the left one's voice plays both.
    halves: Selector<2>,
    /// The share of the right half that its own voice plays.
    apart: Gain,
}

impl Voices {
    /// A voice plays on for `ring_out` samples after its input stops.
    pub(crate) fn new(config: &Config, ring_out: usize, distance_of: DistanceOf, lfe: LfeBus) -> Self {
        let atmosphere = Atmosphere::new(config.rate);
        Self {
            shares: SmoothedShares::new(config.rate),
            gains: [Gain::default(); MAX_VOICES],
            lfe_levels: [Gain::default(); MAX_VOICES],
            lfe,
            air_filters: vec![AirFilter::new(&atmosphere); MAX_VOICES],
            distance_of,
            ringing: [0; MAX_VOICES],
            in_use: 0,
            ring_out: ring_out + BLOCK + atmosphere.tail().max(BLOCK),
            atmosphere,
            inputs: config.inputs,
            fixed_count: None,
            room: MAX_CHANNELS,
            halves: Selector::new(config.rate),
            apart: Gain::default(),
        }
    }

    /// With a number of sources that overrides the parameter, if there is one.
    pub(crate) fn with_count(self, fixed_count: Option<usize>) -> Self {
        Self { fixed_count, ..self }
    }

    /// Sources past so many stay silent. They are faded in once there is room.
    pub(crate) fn set_room(&mut self, sources: usize) {
        if sources != self.room {
            self.room = sources;
            self.shares.retarget();
        }
    }

    /// Adds the LFE sends of the block that [`Self::process`] has played.
    pub(crate) fn finish(&mut self, outputs: &mut [Block]) {
        self.lfe.finish(outputs);
    }

    /// Tells `render` of each voice that sounds, by its index. `shared_change` concerns every voice.
    pub(crate) fn process(
        &mut self,
        block: &BlockContext,
        shared_change: Option<Change>,
        mut render: impl FnMut(usize, VoiceEvent),
    ) {
        if block.is_first {
            self.gains = [Gain::default(); MAX_VOICES];
            self.lfe_levels = [Gain::default(); MAX_VOICES];
            self.lfe.reset();
            self.air_filters.iter_mut().for_each(AirFilter::reset);
            self.ringing = [0; MAX_VOICES];
            self.halves.reset();
            self.apart = Gain::default();
        }
        let share_change = self.step_shares(block);
        let shared_change = Change::either(shared_change, share_change);
        let candidates = if share_change.is_some() { u64::MAX } else { self.in_use };
        self.in_use = 0;
        let right_half = self.take_input(RIGHT_HALF, block, shared_change);
        let [with_left, apart] = self.split_right_half(block, right_half.as_ref());
        for index in set_bits(candidates) {
            let Some(mut input) = self.take_input(index, block, shared_change) else { continue };
            self.in_use |= 1 << index;
            if let (0, Some(with_left)) = (index, &with_left) {
                input.block.get_or_insert(Block::SILENCE).add(with_left, 1.0);
            }
            self.play(index, block, input, &mut render);
        }
        if let Some(input) = right_half {
            self.play(RIGHT_HALF, block, VoiceInput { block: apart, ..input }, &mut render);
        }
    }

    /// What the left half's voice plays of it, and what its own does.
    #[inline]
    fn split_right_half(
        &mut self,
        block: &BlockContext,
        right_half: Option<&VoiceInput>,
    ) -> [Option<Block>; 2] {
        // The halves part as soon as a width is announced, since it is for the sound that comes in now.
        let has_width = block.values().get(&WIDTH) != 0.0 || block.parameters.announced.get(&WIDTH) != 0.0;
        let ([_, apart], _) = self.halves.step(usize::from(has_width));
        self.apart.set(apart as f32, Ramp::WHOLE);
        let Some(whole) = right_half.and_then(|input| input.block.as_ref()) else { return [None; 2] };
        if self.apart.stays(0.0) {
            return [Some(*whole), None];
        }
        let apart = self.apart.apply(whole);
        [(!self.apart.stays(1.0)).then(|| Block::from_fn(|n| whole[n] - apart[n])), Some(apart)]
    }

    fn step_shares(&mut self, block: &BlockContext) -> Option<Change> {
        self.shares.step(block, |values| {
            let count = self.fixed_count.unwrap_or(values.get(&SOURCES) as usize);
            let mut targets = std::array::from_fn(|index| f64::from(index < count.min(self.room)));
            targets[RIGHT_HALF] = f64::from(count == 1 && self.inputs > 1);
            targets[SOLOING] = soloing(values, 0..count).max(block.parameters.is_soloed_elsewhere().into());
            targets
        })
    }

    fn is_idle(&self, index: usize) -> bool {
        self.shares.value(index) == 0.0 && self.gains[index].stays(0.0) && self.ringing[index] == 0
    }

    /// Follows a voice's gains. An idle voice has no input.
    #[inline]
    fn take_input(
        &mut self,
        index: usize,
        block: &BlockContext,
        shared_change: Option<Change>,
    ) -> Option<VoiceInput> {
        if self.is_idle(index) {
            self.gains[index].set(0.0, Ramp::WHOLE);
            return None;
        }
        let Routing { voice, channel, level } = Routing::of(index, self.shares.value(RIGHT_HALF));
        let change = Change::either(shared_change, block.parameters.source_change(voice.source));
        let gain = &mut self.gains[index];
        let lfe_level = &mut self.lfe_levels[index];
        if let Some(change) = change {
            let presence = self.shares.value(index);
            let fader = fader_gain(block.values().of(&GAIN, voice.source));
            let audible = audible(block.values(), voice.source, self.shares.value(SOLOING));
            gain.set((level * presence * fader * audible) as f32, change.ramp);
            lfe_level.set(lfe::send_level(block.values(), voice.source) as f32, change.ramp);
        } else {
            gain.set(gain.value(), Ramp::WHOLE);
            lfe_level.set(lfe_level.value(), Ramp::WHOLE);
        }

        let sounding_input = block.inputs.get(channel).filter(|input| !gain.stays(0.0) && !input.is_silent());
        Some(VoiceInput { voice, change, block: sounding_input.map(|input| gain.apply(input)) })
    }

    #[inline]
    fn play(
        &mut self,
        index: usize,
        block: &BlockContext,
        input: VoiceInput,
        render: &mut impl FnMut(usize, VoiceEvent),
    ) {
        let VoiceInput { voice, change, block: sounding_input } = input;
        if sounding_input.is_some() {
            self.ringing[index] = self.ring_out;
        }
        if self.ringing[index] == 0 {
            return;
        }
        let mut input = sounding_input.unwrap_or(Block::SILENCE);
        self.lfe.send(&input, &self.lfe_levels[index]);
        let air = block.values().get(&AIR) / AIR.max;
        let metres = if air > 0.0 { air * (self.distance_of)(block.values(), voice.source) } else { 0.0 };
        self.air_filters[index].process(&self.atmosphere, metres, &mut input);
        render(index, VoiceEvent::Play { voice, input: &input, change });
        self.ringing[index] = self.ringing[index].saturating_sub(BLOCK);
        if self.ringing[index] == 0 {
            self.air_filters[index].reset();
            render(index, VoiceEvent::Rest);
        }
    }
}
