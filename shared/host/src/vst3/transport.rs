//! The host's playhead.

// The bindings' constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

use panoply_engine::Transport;
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_::*;
use vst3::Steinberg::Vst::ProcessContext;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::*;

/// The parts of the context that a host is asked for.
pub(super) const REQUIREMENTS: u32 =
    (kNeedTransportState | kNeedProjectTimeMusic | kNeedBarPositionMusic | kNeedTempo | kNeedTimeSignature)
        as u32;

pub(super) fn read(context: &ProcessContext) -> Transport {
    let has = |flag: u32| context.state as u32 & flag != 0;
    let metre = [context.timeSigNumerator, context.timeSigDenominator].map(f64::from);
    let mut transport = Transport::default();
    transport.is_playing = has(kPlaying as u32);
    transport.seconds = Some(context.projectTimeSamples as f64 / context.sampleRate);
    transport.quarter_notes = has(kProjectTimeMusicValid as u32).then_some(context.projectTimeMusic);
    transport.bar_start = has(kBarPositionValid as u32).then_some(context.barPositionMusic);
    transport.tempo = has(kTempoValid as u32).then_some(context.tempo);
    transport.metre = has(kTimeSigValid as u32).then_some(metre);
    transport
}
