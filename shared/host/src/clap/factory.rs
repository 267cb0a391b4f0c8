//! What a host asks before it makes a plugin. A library holds one.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::null;
use std::sync::OnceLock;

use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::plugin_features::*;
use clap_sys::version::CLAP_VERSION;
use panoply_engine::catch_panic;

use super::{Entry, erase};
use crate::pointers::c_text;
use crate::{Identity, VENDOR, VERSION};

const FEATURES: &[*const c_char] = &[
    CLAP_PLUGIN_FEATURE_AUDIO_EFFECT.as_ptr(),
    CLAP_PLUGIN_FEATURE_SURROUND.as_ptr(),
    CLAP_PLUGIN_FEATURE_MIXING.as_ptr(),
    null(),
];

/// The library's `clap_entry` for this plugin.
pub const fn entry<I: Identity>() -> Entry {
    extern "C" fn init(_: *const c_char) -> bool {
        crate::residence::stay_loaded();
        true
    }
    extern "C" fn deinit() {}
    Entry {
        clap_version: CLAP_VERSION,
        init: Some(init),
        deinit: Some(deinit),
        get_factory: Some(factory::<I>),
    }
}

unsafe extern "C" fn factory<I: Identity>(id: *const c_char) -> *const c_void {
    let factory = const {
        &clap_plugin_factory {
            get_plugin_count: Some(count),
            get_plugin_descriptor: Some(describe::<I>),
            create_plugin: Some(create::<I>),
        }
    };
    // SAFETY: the host's text.
    if unsafe { c_text(id) } == CLAP_PLUGIN_FACTORY_ID { erase(factory) } else { null() }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn describe<I: Identity>(
    _: *const clap_plugin_factory,
    index: u32,
) -> *const clap_plugin_descriptor {
    if index == 0 { descriptor::<I>() } else { null() }
}

/// It is made once, and its texts are kept for as long as the library is.
fn descriptor<I: Identity>() -> &'static clap_plugin_descriptor {
    static DESCRIPTOR: OnceLock<clap_plugin_descriptor> = OnceLock::new();
    let keep =
        |text: &str| CStr::as_ptr(Box::leak(CString::new(text).unwrap_or_default().into_boxed_c_str()));
    DESCRIPTOR.get_or_init(|| clap_plugin_descriptor {
        clap_version: CLAP_VERSION,
        id: keep(I::CLAP_ID),
        name: keep(I::PRODUCT.name()),
        vendor: keep(VENDOR),
        url: c"".as_ptr(),
        manual_url: c"".as_ptr(),
        support_url: c"".as_ptr(),
        version: keep(VERSION),
        description: keep(I::DESCRIPTION),
        features: FEATURES.as_ptr(),
    })
}

unsafe extern "C" fn create<I: Identity>(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host's pointer. The host outlives the plugin.
    let Some(host) = (unsafe { host.as_ref() }) else { return null() };
    // SAFETY: the host's text.
    if unsafe { c_text(id) }.to_bytes() != I::CLAP_ID.as_bytes() {
        return null();
    }
    catch_panic(|| super::create(I::PRODUCT, descriptor::<I>(), host)).unwrap_or(null())
}
