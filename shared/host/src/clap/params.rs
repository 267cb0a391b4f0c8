//! Parameters, their events, and state. Hosts see plain values.

use std::ffi::c_char;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::events::*;
use clap_sys::ext::{params::*, state::clap_plugin_state};
use clap_sys::stream::{clap_istream, clap_ostream};
use panoply_engine::Spec;
use panoply_engine::params::Kind;
use panoply_engine::params::common::BYPASS;
use panoply_ui::Gesture;

use super::{Shared, call, callback};
use crate::audio::{Buffers, Change, Shape};
use crate::core::{copy_text, narrow, write_all};
use crate::pointers::{answer, c_text};

pub static PARAMS: clap_plugin_params = clap_plugin_params {
    count: Some(count),
    get_info: Some(info),
    get_value: Some(value),
    value_to_text: Some(to_text),
    text_to_value: Some(from_text),
    flush: Some(flush),
};
pub static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };

impl Shared {
    fn spec(&self, id: u32) -> Option<&'static Spec> {
        self.core.index(id).map(|index| self.core.instance.table().spec(index))
    }

    /// Plays a block with the host's events, and gives it the editor's and remote control's.
    ///
    /// # Safety
    /// The lists must be null or the host's.
    pub(super) unsafe fn exchange(
        &self,
        buffers: Buffers,
        inputs: *const clap_input_events,
        outputs: *const clap_output_events,
    ) {
        // SAFETY: by the caller's promise.
        unsafe {
            let count = inputs.as_ref().and_then(|list| list.size).map_or(0, |size| size(inputs));
            let changes = (0..count).filter_map(|place| self.change(inputs, place));
            self.core.outbox.deliver(|index, gesture| self.push(outputs, index, gesture));
            self.core.play(buffers, self.offline.load(Relaxed), changes);
        }
    }

    /// The event at a place in a list, if it sets a parameter.
    ///
    /// # Safety
    /// `list` must be the host's, and longer than `place`.
    unsafe fn change(&self, list: *const clap_input_events, place: u32) -> Option<Change> {
        // SAFETY: an event is of the type that its header says, and lasts for the call.
        let event = unsafe {
            let event = (*list).get?(list, place);
            let header = event.as_ref()?;
            if header.space_id != CLAP_CORE_EVENT_SPACE_ID || header.type_ != CLAP_EVENT_PARAM_VALUE {
                return None;
            }
            &*event.cast::<clap_event_param_value>()
        };
        Some(Change {
            frame: event.header.time as usize,
            index: self.core.index(event.param_id)?,
            shape: Shape::Step { value: event.value },
        })
    }

    /// # Safety
    /// `list` must be null or the host's.
    unsafe fn push(&self, list: *const clap_output_events, index: usize, gesture: Gesture) {
        // SAFETY: by the caller's promise.
        let Some(try_push) = unsafe { list.as_ref() }.and_then(|list| list.try_push) else { return };
        let param_id = self.core.number(index);
        let edge = |kind: u16| {
            let event =
                clap_event_param_gesture { header: header::<clap_event_param_gesture>(kind), param_id };
            // SAFETY: the event is whole, and the host copies it.
            unsafe { try_push(list, (&raw const event).cast()) };
        };
        match gesture {
            Gesture::Begin => edge(CLAP_EVENT_PARAM_GESTURE_BEGIN),
            Gesture::End => edge(CLAP_EVENT_PARAM_GESTURE_END),
            Gesture::Set(value) => {
                let event = clap_event_param_value {
                    header: header::<clap_event_param_value>(CLAP_EVENT_PARAM_VALUE),
                    param_id,
                    cookie: std::ptr::null_mut(),
                    note_id: -1,
                    port_index: -1,
                    channel: -1,
                    key: -1,
                    value,
                };
                // SAFETY: as above.
                unsafe { try_push(list, (&raw const event).cast()) };
            }
        }
    }
}

fn header<Event>(kind: u16) -> clap_event_header {
    clap_event_header {
        size: size_of::<Event>() as u32,
        time: 0,
        space_id: CLAP_CORE_EVENT_SPACE_ID,
        type_: kind,
        flags: CLAP_EVENT_IS_LIVE,
    }
}

callback! {
    fn count(shared) -> u32 {
        shared.core.instance.table().indices().len() as u32
    }

    fn info(shared, index: u32, target: *mut clap_param_info) -> bool {
let table = shared.core.instance.table();
let index = index as usize;
        let info = table.indices().contains(&index).then(|| {
            let spec = table.spec(index);
            let flags = [
                (CLAP_PARAM_IS_AUTOMATABLE, true),
                (CLAP_PARAM_IS_STEPPED, spec.is_stepped()),
                (CLAP_PARAM_IS_BYPASS, *spec == BYPASS),
                (CLAP_PARAM_IS_ENUM, matches!(spec.kind, Kind::Choice(_))),
                (CLAP_PARAM_IS_PERIODIC, spec.kind == Kind::Angle),
            ];
            clap_param_info {
                id: shared.core.number(index),
                flags: flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum(),
                cookie: std::ptr::null_mut(),
                name: narrow(&table.name(index)),
                module: narrow(&table.source(index).map(|source| (source + 1).to_string()).unwrap_or_default()),
                min_value: spec.min,
                max_value: spec.max,
                default_value: spec.default,
            }
        });
        // SAFETY: the host's pointer.
        unsafe { answer(target, info) }
    }

    fn value(shared, id: u32, target: *mut f64) -> bool {
        // SAFETY: the host's pointer.
        unsafe { answer(target, shared.core.index(id).map(|index| shared.core.instance.get(index))) }
    }

    fn to_text(shared, id: u32, value: f64, text: *mut c_char, capacity: u32) -> bool {
        let Some(spec) = shared.spec(id).filter(|_| !text.is_null()) else { return false };
        // SAFETY: the host's buffer, of the size that it says.
        copy_text(unsafe { std::slice::from_raw_parts_mut(text.cast::<u8>(), capacity as usize) }, spec.display(value).bytes());
        true
    }

    fn from_text(shared, id: u32, text: *const c_char, target: *mut f64) -> bool {
        // SAFETY: the host's pointers.
        unsafe { answer(target, shared.spec(id).and_then(|spec| Some(spec.snap(spec.read(c_text(text).to_str().ok()?)?)))) }
    }

    fn flush(shared, inputs: *const clap_input_events, outputs: *const clap_output_events) {
        // SAFETY: no buffers, and the host's lists.
        unsafe { shared.exchange(Buffers::new(&[], &[], 0), inputs, outputs) }
    }

    fn save(shared, stream: *const clap_ostream) -> bool {
        // SAFETY: the host's stream. The bytes are as long as is said.
        unsafe {
            let Some(write) = stream.as_ref().and_then(|stream| stream.write) else { return false };
            write_all(&shared.core.instance.save(shared.core.instance.values()), |bytes| write(stream, bytes.as_ptr().cast(), bytes.len() as u64).max(0) as usize)
        }
    }

    fn load(shared, stream: *const clap_istream) -> bool {
        // SAFETY: the host's stream. The buffer is as long as is said.
        let loaded = unsafe {
            let Some(read) = stream.as_ref().and_then(|stream| stream.read) else { return false };
            shared.core.load(|buffer| read(stream, buffer.as_mut_ptr().cast(), buffer.len() as u64).max(0) as usize)
        };
        call!(shared.host, params.rescan(CLAP_PARAM_RESCAN_VALUES));
        loaded
    }
}
