//! Parameters, their events, and state. Hosts see plain values.

use std::ffi::c_char;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::events::*;
use clap_sys::ext::{params::*, state::clap_plugin_state};
use clap_sys::stream::{clap_istream, clap_ostream};
use panoply_engine::params::Kind;
use panoply_engine::params::common::BYPASS;
use panoply_engine::{Spec, lock};
use panoply_ui::Gesture;
use rtrb::{Consumer, Producer, RingBuffer};

use super::{Shared, answer, c_text, call, callback, narrow};
use crate::audio::Buffers;
use crate::core::{copy_text, write_all};

pub static PARAMS: clap_plugin_params = clap_plugin_params {
    count: Some(count),
    get_info: Some(info),
    get_value: Some(value),
    value_to_text: Some(to_text),
    text_to_value: Some(from_text),
    flush: Some(flush),
};
pub static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };

/// From the editor to the host's event list. There is room for a preset that changes every parameter.
pub struct Gestures(Mutex<Producer<(usize, Gesture)>>, Mutex<Consumer<(usize, Gesture)>>);

impl Gestures {
    pub fn new() -> Self {
        let (producer, consumer) = RingBuffer::new(4096);
        Self(Mutex::new(producer), Mutex::new(consumer))
    }
}

impl Shared {
    pub(super) fn gesture(&self, index: usize, gesture: Gesture) {
        if lock(&self.gestures.0).push((index, gesture)).is_err() {
            self.core.instance.unreported.raise(index);
        }
        call!(self.host, params.request_flush());
    }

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
        // SAFETY: an event is of the type that its header says, and lasts for the call.
        let change = |n: u32| unsafe {
            let event = (*inputs).get?(inputs, n);
            event.as_ref().filter(|header| {
                (header.space_id, header.type_) == (CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_PARAM_VALUE)
            })?;
            let event = &*event.cast::<clap_event_param_value>();
            Some((event.header.time as usize, self.core.index(event.param_id)?, event.value))
        };
        // SAFETY: by the caller's promise.
        let (count, push) = unsafe {
            (
                inputs.as_ref().and_then(|list| list.size).map_or(0, |size| size(inputs)),
                outputs.as_ref().and_then(|list| list.try_push),
            )
        };
        self.core.play(buffers, self.offline.load(Relaxed), (0..count).filter_map(change));
        let Some(push) = push else { return };
        let send = |index: usize, gesture: Gesture| {
            let header = |type_: u16, size: usize| clap_event_header {
                size: size as u32,
                time: 0,
                space_id: CLAP_CORE_EVENT_SPACE_ID,
                type_,
                flags: CLAP_EVENT_IS_LIVE,
            };
            let param_id = self.core.number(index);
            let (value, edge);
            let event: *const clap_event_header = if let Gesture::Set(plain) = gesture {
                let header = header(CLAP_EVENT_PARAM_VALUE, size_of::<clap_event_param_value>());
                value = clap_event_param_value {
                    header,
                    param_id,
                    cookie: std::ptr::null_mut(),
                    note_id: -1,
                    port_index: -1,
                    channel: -1,
                    key: -1,
                    value: plain,
                };
                (&raw const value).cast()
            } else {
                let kind = if gesture == Gesture::Begin {
                    CLAP_EVENT_PARAM_GESTURE_BEGIN
                } else {
                    CLAP_EVENT_PARAM_GESTURE_END
                };
                edge = clap_event_param_gesture {
                    header: header(kind, size_of::<clap_event_param_gesture>()),
                    param_id,
                };
                (&raw const edge).cast()
            };
            // SAFETY: the event is whole, and the host copies it.
            unsafe { push(outputs, event) };
        };
        if let Ok(mut gestures) = self.gestures.1.try_lock() {
            std::iter::from_fn(|| gestures.pop().ok()).for_each(|(index, gesture)| send(index, gesture));
        }
        self.core.instance.unreported.drain(|index| send(index, Gesture::Set(self.core.instance.get(index))));
    }
}

callback! {
    fn count(shared) -> u32 {
        shared.core.instance.table().indices().len() as u32
    }

    fn info(shared, index: u32, target: *mut clap_param_info) -> bool {
        let (table, index) = (shared.core.instance.table(), index as usize);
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
            write_all(&shared.core.instance.state().write(), |bytes| write(stream, bytes.as_ptr().cast(), bytes.len() as u64).max(0) as usize)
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
