//! One port each way, of 1 to 64 channels: from a short menu, or as the host asks.

use std::ffi::{CStr, c_char};

use clap_sys::ext::ambisonic::CLAP_PORT_AMBISONIC;
use clap_sys::ext::{audio_ports::*, audio_ports_config::*, configurable_audio_ports::*, surround::*};
use clap_sys::id::CLAP_INVALID_ID;
use panoply_dsp::layout::Role;
use panoply_engine::{BusFormat, MAX_CHANNELS, lock};

use super::{Shared, callback};
use crate::core::narrow;
use crate::pointers::{answer, array, c_text};

/// The menu's plain configurations: inputs and outputs.
const COUNTS: [[usize; 2]; 14] = [
    [64, 64],
    [1, 2],
    [2, 2],
    [2, 3],
    [3, 3],
    [4, 4],
    [6, 6],
    [1, 8],
    [8, 8],
    [12, 12],
    [16, 16],
    [24, 24],
    [32, 32],
    [48, 48],
];
/// The menu's surround configurations, which are the same both ways.
const SURROUNDS: [&str; 2] = ["5.1", "7.1.4"];
/// Added to the id of a surround configuration, to tell it from the plain one of the same width.
const SURROUND_ID: u32 = 10_000;

/// By CLAP's number for each loudspeaker.
const ROLES: [Role; 20] = [
    Role::Left,
    Role::Right,
    Role::Centre,
    Role::Lfe,
    Role::SurroundLeft,
    Role::SurroundRight,
    Role::LeftOfCentre,
    Role::RightOfCentre,
    Role::RearCentre,
    Role::SideLeft,
    Role::SideRight,
    Role::TopCentre,
    Role::TopFrontLeft,
    Role::TopFrontCentre,
    Role::TopFrontRight,
    Role::TopRearLeft,
    Role::TopRearCentre,
    Role::TopRearRight,
    Role::TopSideLeft,
    Role::TopSideRight,
];

pub static PORTS: clap_plugin_audio_ports =
    clap_plugin_audio_ports { count: Some(port_count), get: Some(port) };
pub static CONFIGS: clap_plugin_audio_ports_config =
    clap_plugin_audio_ports_config { count: Some(config_count), get: Some(config), select: Some(select) };
pub static CONFIGURABLE: clap_plugin_configurable_audio_ports = clap_plugin_configurable_audio_ports {
    can_apply_configuration: Some(can_apply),
    apply_configuration: Some(apply),
};
pub static SURROUND: clap_plugin_surround = clap_plugin_surround {
    is_channel_mask_supported: Some(is_mask_supported),
    get_channel_map: Some(channel_map),
};

/// What the host has chosen. It may pass other widths.
#[derive(Clone)]
pub(super) struct Ports {
    input: BusFormat,
    output: BusFormat,
}

impl Default for Ports {
    fn default() -> Self {
        Self { input: BusFormat::Unstated, output: BusFormat::Unstated }
    }
}

impl Ports {
    fn side(&self, is_input: bool) -> &BusFormat {
        if is_input { &self.input } else { &self.output }
    }

    /// Only ports of one width and one type may share their buffers.
    fn are_alike(&self) -> bool {
        self.input.channels() == self.output.channels() && port_type(&self.input) == port_type(&self.output)
    }

    /// Projects keep these ids, so they never change.
    fn menu_id(&self) -> u32 {
        let widths = (100 * self.input.channels() + self.output.channels()) as u32;
        if matches!(self.output, BusFormat::Named(_)) { SURROUND_ID + widths } else { widths }
    }
}

/// Each configuration with its name.
fn menu() -> impl Iterator<Item = (String, Ports)> {
    // A host that takes the first and widest configuration has said no more than one that takes none.
    let format =
        |channels| if channels == MAX_CHANNELS { BusFormat::Unstated } else { BusFormat::Count(channels) };
    let plain = COUNTS.into_iter().map(move |[inputs, outputs]| {
        (format!("{inputs} in, {outputs} out"), Ports { input: format(inputs), output: format(outputs) })
    });
    let surround = SURROUNDS.into_iter().filter_map(|name| {
        let bus = BusFormat::Named(Role::of_layout(name)?);
        Some((name.to_owned(), Ports { input: bus.clone(), output: bus }))
    });
    plain.chain(surround)
}

/// Rings and arrays have no type, so that no host reorders them for its loudspeakers' names.
fn port_type(format: &BusFormat) -> Option<&'static CStr> {
    match format {
        BusFormat::Named(_) => Some(CLAP_PORT_SURROUND),
        BusFormat::Count(1) => Some(CLAP_PORT_MONO),
        BusFormat::Count(2) => Some(CLAP_PORT_STEREO),
        _ => None,
    }
}

fn port_type_pointer(format: &BusFormat) -> *const c_char {
    port_type(format).map_or(std::ptr::null(), CStr::as_ptr)
}

/// # Safety
/// The request's pointers must be the host's.
unsafe fn requested_format(request: &clap_audio_port_configuration_request) -> Option<BusFormat> {
    let channels = request.channel_count as usize;
    if request.port_index != 0 || !(1..=MAX_CHANNELS).contains(&channels) {
        return None;
    }
    // SAFETY: by the caller's promise.
    let port_type = unsafe { c_text(request.port_type) };
    if port_type == CLAP_PORT_AMBISONIC {
        return Some(BusFormat::Ambisonic(channels));
    }
    if port_type != CLAP_PORT_SURROUND || request.port_details.is_null() {
        return Some(BusFormat::Count(channels));
    }
    // SAFETY: the details of a surround port are a byte for each channel.
    let map = unsafe { array(request.port_details.cast::<u8>(), channels) };
    let roles = map.iter().map(|&number| ROLES.get(usize::from(number)).copied());
    roles.collect::<Option<_>>().map(BusFormat::Named)
}

impl Shared {
    pub(super) fn set_ports(&self, ports: Ports) {
        self.core.instance.set_buses(ports.input.clone(), ports.output.clone());
        *lock(&self.ports) = ports;
    }

    /// The ports after these requests, if all can be met.
    ///
    /// # Safety
    /// `requests` must be null or the host's `count` requests.
    unsafe fn requested(
        &self,
        requests: *const clap_audio_port_configuration_request,
        count: u32,
    ) -> Option<Ports> {
        if self.core.is_active() {
            return None;
        }
        let mut ports = lock(&self.ports).clone();
        // SAFETY: by the caller's promise.
        for request in unsafe { array(requests, count) } {
            let side = if request.is_input { &mut ports.input } else { &mut ports.output };
            // SAFETY: as above.
            *side = unsafe { requested_format(request) }?;
        }
        Some(ports)
    }
}

callback! {
    fn port_count(_shared, _is_input: bool) -> u32 {
        1
    }

    fn port(shared, index: u32, is_input: bool, target: *mut clap_audio_port_info) -> bool {
        let ports = lock(&shared.ports).clone();
                let info = clap_audio_port_info {
            id: u32::from(!is_input),
            name: narrow(if is_input { "Input" } else { "Output" }),
            flags: CLAP_AUDIO_PORT_IS_MAIN,
            channel_count: ports.side(is_input).channels() as u32,
            port_type: port_type_pointer(ports.side(is_input)),
            in_place_pair: if ports.are_alike() { u32::from(is_input) } else { CLAP_INVALID_ID },
        };
        // SAFETY: the host's pointer.
        unsafe { answer(target, (index == 0).then_some(info)) }
    }

    fn config_count(_shared) -> u32 {
        menu().count() as u32
    }

    fn config(_shared, index: u32, target: *mut clap_audio_ports_config) -> bool {
        let config = menu().nth(index as usize).map(|(name, ports)| clap_audio_ports_config {
            id: ports.menu_id(),
            name: narrow(&name),
            input_port_count: 1,
            output_port_count: 1,
            has_main_input: true,
            main_input_channel_count: ports.input.channels() as u32,
            main_input_port_type: port_type_pointer(&ports.input),
            has_main_output: true,
            main_output_channel_count: ports.output.channels() as u32,
            main_output_port_type: port_type_pointer(&ports.output),
        });
        // SAFETY: the host's pointer.
        unsafe { answer(target, config) }
    }

    fn select(shared, id: u32) -> bool {
        let Some((_, ports)) = menu().find(|(_, ports)| ports.menu_id() == id) else { return false };
        if shared.core.is_active() {
            return false;
        }
        shared.set_ports(ports);
        true
    }

    fn can_apply(shared, requests: *const clap_audio_port_configuration_request, count: u32) -> bool {
        // SAFETY: the host's array.
        unsafe { shared.requested(requests, count) }.is_some()
    }

    fn apply(shared, requests: *const clap_audio_port_configuration_request, count: u32) -> bool {
        // SAFETY: the host's array.
        let Some(ports) = (unsafe { shared.requested(requests, count) }) else { return false };
        shared.set_ports(ports);
        true
    }

    fn is_mask_supported(_shared, mask: u64) -> bool {
        mask != 0 && mask >> ROLES.len() == 0
    }

    fn channel_map(shared, is_input: bool, index: u32, map: *mut u8, capacity: u32) -> u32 {
        let ports = lock(&shared.ports).clone();
        let BusFormat::Named(roles) = ports.side(is_input) else { return 0 };
        if index != 0 || map.is_null() {
            return 0;
        }
        // SAFETY: the host's buffer, of the size that it says.
        let map = unsafe { std::slice::from_raw_parts_mut(map, capacity as usize) };
        for (number, role) in map.iter_mut().zip(roles) {
            *number = ROLES.iter().position(|known| known == role).unwrap_or_default() as u8;
        }
        roles.len().min(map.len()) as u32
    }
}
