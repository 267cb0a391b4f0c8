//! VST3: one class that is component, processor and controller, and its factory and view.
//!
//! Every `unsafe fn` of an interface relies on the VST3 contract: pointers from the host are null or valid
//! for the call.

#![allow(unsafe_code, non_snake_case)]

mod changes;
mod component;
mod controller;
mod factory;
mod host;
mod masks;
mod timer;
mod transport;
mod view;

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};

use panoply_engine::{Product, Table};
use vst3::Class;
use vst3::Steinberg::Vst::ChannelContext::IInfoListener;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use crate::core::{Core, copy_text};
use changes::Changes;
use controller::Echoes;
pub use factory::factory;
use host::Host;

struct Plugin {
    host: Arc<Host>,
    /// The host's own speaker masks. They are handed back as they came.
    input_mask: AtomicU64,
    output_mask: AtomicU64,
    /// Whether playback has started since the last activation or stop.
    is_playing: AtomicBool,
    offline: AtomicBool,
    /// Only the audio thread takes it.
    changes: Mutex<Changes>,
    echoes: Echoes,
}

impl Class for Plugin {
    type Interfaces = (
        IComponent,
        IAudioProcessor,
        IEditController,
        IProcessContextRequirements,
        IInfoListener,
        IPrefetchableSupport,
    );
}

impl Plugin {
    fn new(product: Product) -> Self {
        Self {
            host: Arc::new(Host::new(Core::new(product))),
            input_mask: masks::WIDEST.into(),
            output_mask: masks::WIDEST.into(),
            is_playing: false.into(),
            offline: false.into(),
            changes: Mutex::new(Changes::new()),
            echoes: Echoes::new(product.table()),
        }
    }

    fn core(&self) -> &Core {
        &self.host.core
    }

    fn table(&self) -> &'static Table {
        self.core().instance.table()
    }
}

impl Drop for Plugin {
    /// A view may outlive it, so the host is let go of here.
    fn drop(&mut self) {
        self.host.disconnect();
    }
}

fn verdict(is_good: bool) -> tresult {
    if is_good { kResultOk } else { kResultFalse }
}

/// Gives the host a result, if there is one and a place for it.
///
/// # Safety
/// `target` must be null or writable.
unsafe fn answer<T>(target: *mut T, value: Option<T>) -> tresult {
    // SAFETY: by the caller's promise.
    if unsafe { crate::pointers::answer(target, value) } { kResultOk } else { kInvalidArgument }
}

/// Text for a C array of 16-bit characters.
fn wide<const N: usize>(text: &str) -> [TChar; N] {
    let mut units = [0; N];
    copy_text(&mut units, text.encode_utf16());
    units
}

/// The text in such an array.
fn text_of(units: &[TChar]) -> String {
    let length = units.iter().position(|&unit| unit == 0).unwrap_or(units.len());
    String::from_utf16_lossy(&units[..length])
}
