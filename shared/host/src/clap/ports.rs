//! One port each way, of 1 to 64 channels: from a short menu, or as the host asks.

use std::ffi::c_char;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::ext::{audio_ports::*, audio_ports_config::*, configurable_audio_ports::*};
use panoply_engine::MAX_CHANNELS;

use super::{Shared, answer, callback, narrow};
use crate::pointers::array;

/// Inputs and outputs. A configuration's id is 100 times the one plus the other.
const MENU: [(u32, u32); 14] = [
    (64, 64),
    (1, 2),
    (2, 2),
    (2, 3),
    (3, 3),
    (4, 4),
    (6, 6),
    (1, 8),
    (8, 8),
    (12, 12),
    (16, 16),
    (24, 24),
    (32, 32),
    (48, 48),
];

pub static PORTS: clap_plugin_audio_ports =
    clap_plugin_audio_ports { count: Some(port_count), get: Some(port) };
pub static CONFIGS: clap_plugin_audio_ports_config =
    clap_plugin_audio_ports_config { count: Some(config_count), get: Some(config), select: Some(select) };
pub static CONFIGURABLE: clap_plugin_configurable_audio_ports = clap_plugin_configurable_audio_ports {
    can_apply_configuration: Some(can_apply),
    apply_configuration: Some(apply),
};

/// Wider ports have no type, so that no host reorders them for its loudspeakers' names.
fn port_type(channels: u32) -> *const c_char {
    match channels {
        1 => CLAP_PORT_MONO.as_ptr(),
        2 => CLAP_PORT_STEREO.as_ptr(),
        _ => std::ptr::null(),
    }
}

fn requested(shared: &Shared, requests: &[clap_audio_port_configuration_request]) -> Option<[usize; 2]> {
    let mut ports = (!shared.active.load(Relaxed)).then(|| shared.ports())?;
    for request in requests {
        let channels = Some(request.channel_count as usize)
            .filter(|count| request.port_index == 0 && (1..=MAX_CHANNELS).contains(count))?;
        ports[usize::from(!request.is_input)] = channels;
    }
    Some(ports)
}

callback! {
    fn port_count(_shared, _is_input: bool) -> u32 {
        1
    }

    fn port(shared, index: u32, is_input: bool, info: *mut clap_audio_port_info) -> bool {
        let channel_count = shared.ports()[usize::from(!is_input)] as u32;
        let (id, name) = (u32::from(!is_input), narrow(if is_input { "Input" } else { "Output" }));
        let in_place_pair = if shared.ports()[0] == shared.ports()[1] { 1 - id } else { clap_sys::id::CLAP_INVALID_ID };
        let port = clap_audio_port_info { id, name, flags: CLAP_AUDIO_PORT_IS_MAIN, channel_count, port_type: port_type(channel_count), in_place_pair };
        // SAFETY: the host's pointer.
        unsafe { answer(info, (index == 0).then_some(port)) }
    }

    fn config_count(_shared) -> u32 {
        MENU.len() as u32
    }

    fn config(_shared, index: u32, target: *mut clap_audio_ports_config) -> bool {
        let config = MENU.get(index as usize).map(|&(inputs, outputs)| clap_audio_ports_config {
            id: 100 * inputs + outputs,
            name: narrow(&format!("{inputs} in, {outputs} out")),
            input_port_count: 1,
            output_port_count: 1,
            has_main_input: true,
            main_input_channel_count: inputs,
            main_input_port_type: port_type(inputs),
            has_main_output: true,
            main_output_channel_count: outputs,
            main_output_port_type: port_type(outputs),
        });
        // SAFETY: the host's pointer.
        unsafe { answer(target, config) }
    }

    fn select(shared, id: u32) -> bool {
        let chosen = MENU.into_iter().find(|(inputs, outputs)| 100 * inputs + outputs == id && !shared.active.load(Relaxed));
        chosen.map(|(inputs, outputs)| shared.set_ports([inputs as usize, outputs as usize])).is_some()
    }

    fn can_apply(shared, requests: *const clap_audio_port_configuration_request, count: u32) -> bool {
        // SAFETY: the host's array.
        requested(shared, unsafe { array(requests, count) }).is_some()
    }

    fn apply(shared, requests: *const clap_audio_port_configuration_request, count: u32) -> bool {
        // SAFETY: the host's array.
        requested(shared, unsafe { array(requests, count) }).map(|ports| shared.set_ports(ports)).is_some()
    }
}
