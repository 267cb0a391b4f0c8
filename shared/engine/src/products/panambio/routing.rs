//! PanAmbio's channels on a bus whose channels have names.

use std::f32::consts::FRAC_1_SQRT_2;

use panoply_dsp::Block;
use panoply_dsp::layout::{Layout, Role};

use crate::track::ChannelRoles;
use crate::{Config, Setup};

/// The renderer's own inputs, which are those of 5.1.
pub(super) const MIX_CHANNELS: usize = 6;
const LEFT: usize = 0;
const RIGHT: usize = 1;
const CENTRE: usize = 2;
const LFE: usize = 3;
const SURROUND_LEFT: usize = 4;
const SURROUND_RIGHT: usize = 5;

/// A channel this far round from the front or further is played by the rear pair, in degrees.
const SURROUND_FROM_DEGREES: f64 = 75.0;

/// One input's share in one channel of the 5.1 mix.
struct Send {
    input: usize,
    mix: usize,
    gain: f32,
}

/// Folds any surround bus into 5.1, with each channel's energy kept.
pub(super) struct Downmix {
    sends: Vec<Send>,
}

impl Downmix {
    /// Nothing where the inputs have no names, and are read by their count.
    pub(super) fn new(roles: &ChannelRoles, setup: &Setup, config: &Config) -> Option<Self> {
        // The user may name the channels of a bare count, by choosing their layout.
        let chosen = Role::of_layout(setup.layout.name()).filter(|roles| roles.len() == config.inputs);
        let bus = Layout::surround(roles.inputs.as_ref().or(chosen.as_ref())?).ok()?;
        let mut sends = Vec::new();
        for speaker in bus.speakers() {
            let azimuth = panoply_dsp::geometry::azimuth(&speaker.position).round();
            let is_surround = azimuth.abs() >= SURROUND_FROM_DEGREES;
            let targets: &[usize] = match azimuth {
                _ if speaker.subwoofer => &[LFE],
                0.0 => &[CENTRE],
                180.0 | -180.0 => &[SURROUND_LEFT, SURROUND_RIGHT],
                0.0.. if is_surround => &[SURROUND_LEFT],
                0.0.. => &[LEFT],
                _ if is_surround => &[SURROUND_RIGHT],
                _ => &[RIGHT],
            };
            let gain = if targets.len() == 2 { FRAC_1_SQRT_2 } else { 1.0 };
            sends.extend(targets.iter().map(|&mix| Send { input: speaker.channel, mix, gain }));
        }
        Some(Self { sends })
    }

    pub(super) fn process(&self, inputs: &[Block]) -> [Block; MIX_CHANNELS] {
        let mut mix = [Block::SILENCE; MIX_CHANNELS];
        for send in &self.sends {
            if let Some(input) = inputs.get(send.input) {
                mix[send.mix].add(input, send.gain);
            }
        }
        mix
    }
}

/// The bus's channel for each of the renderer's outputs. The renderer knows stereo, quad and 5.1 by their
/// widths, and leaves the centre of 5.1 silent.
pub(super) fn output_channels(roles: &ChannelRoles, config: &Config) -> Vec<Option<usize>> {
    let by_count = || (0..config.outputs.min(MIX_CHANNELS)).map(Some).collect();
    let Some(bus) = &roles.outputs else { return by_count() };
    let find = |wanted: Role| bus.iter().position(|&role| role == wanted);
    let left = find(Role::Left);
    let right = find(Role::Right);
    let rear_left = find(Role::SurroundLeft).or(find(Role::SideLeft));
    let rear_right = find(Role::SurroundRight).or(find(Role::SideRight));
    if left.is_none() || right.is_none() {
        by_count()
    } else if rear_left.is_none() || rear_right.is_none() {
        vec![left, right]
    } else if find(Role::Lfe).is_none() {
        vec![left, right, rear_left, rear_right]
    } else {
        vec![left, right, None, find(Role::Lfe), rear_left, rear_right]
    }
}
