//! The host's playhead.

use clap_sys::events::*;
use clap_sys::fixedpoint::{CLAP_BEATTIME_FACTOR, CLAP_SECTIME_FACTOR};
use panoply_engine::Transport;

pub(super) fn read(event: &clap_event_transport) -> Transport {
    let has = |flag: clap_transport_flags| event.flags & flag != 0;
    let quarter_notes = |fixed: i64| {
        has(CLAP_TRANSPORT_HAS_BEATS_TIMELINE).then(|| fixed as f64 / CLAP_BEATTIME_FACTOR as f64)
    };
    let seconds = event.song_pos_seconds as f64 / CLAP_SECTIME_FACTOR as f64;
    let metre = [event.tsig_num, event.tsig_denom].map(f64::from);
    let mut transport = Transport::default();
    transport.is_playing = has(CLAP_TRANSPORT_IS_PLAYING);
    transport.seconds = has(CLAP_TRANSPORT_HAS_SECONDS_TIMELINE).then_some(seconds);
    transport.quarter_notes = quarter_notes(event.song_pos_beats);
    transport.bar_start = quarter_notes(event.bar_start);
    transport.tempo = has(CLAP_TRANSPORT_HAS_TEMPO).then_some(event.tempo);
    transport.metre = has(CLAP_TRANSPORT_HAS_TIME_SIGNATURE).then_some(metre);
    transport
}
