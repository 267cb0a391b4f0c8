//! The host and its extensions.

use std::ffi::CStr;
use std::sync::OnceLock;

use clap_sys::ext::{gui::*, latency::*, params::*, state::*, tail::*, track_info::*};
use clap_sys::host::clap_host;

#[derive(Clone, Copy, Default)]
pub(super) struct Extensions {
    pub(super) params: Option<&'static clap_host_params>,
    pub(super) state: Option<&'static clap_host_state>,
    pub(super) latency: Option<&'static clap_host_latency>,
    pub(super) tail: Option<&'static clap_host_tail>,
    gui: Option<&'static clap_host_gui>,
    track_info: Option<&'static clap_host_track_info>,
}

pub(super) struct Host {
    pub(super) raw: &'static clap_host,
    /// A plugin may only ask for them once it is being initialised.
    extensions: OnceLock<Extensions>,
}

/// Calls a function of the host, or of one of its extensions, if it has it.
macro_rules! call {
    ($host:expr, $extension:ident.$function:ident($($argument:expr),*)) => {
        if let Some(function) = $host.extensions().$extension.and_then(|extension| extension.$function) {
            // SAFETY: the host outlives the plugin, and each call is made on a thread that CLAP allows.
            unsafe { function($host.raw, $($argument),*) }
        }
    };
    ($host:expr, $function:ident()) => {
        if let Some(function) = $host.raw.$function {
            // SAFETY: the host outlives the plugin, and its own functions may be called from any thread.
            unsafe { function($host.raw) }
        }
    };
}
pub(super) use call;

impl Host {
    pub(super) fn new(raw: &'static clap_host) -> Self {
        Self { raw, extensions: OnceLock::new() }
    }

    pub(super) fn extensions(&self) -> Extensions {
        self.extensions.get().copied().unwrap_or_default()
    }

    pub(super) fn find_extensions(&self) {
        // SAFETY: each id goes with the type of its field.
        self.extensions.get_or_init(|| unsafe {
            Extensions {
                params: self.find(CLAP_EXT_PARAMS),
                state: self.find(CLAP_EXT_STATE),
                latency: self.find(CLAP_EXT_LATENCY),
                tail: self.find(CLAP_EXT_TAIL),
                gui: self.find(CLAP_EXT_GUI),
                track_info: self.find(CLAP_EXT_TRACK_INFO).or_else(|| self.find(CLAP_EXT_TRACK_INFO_COMPAT)),
            }
        });
    }

    /// # Safety
    /// `T` must be the extension of this id.
    unsafe fn find<T>(&self, id: &CStr) -> Option<&'static T> {
        // SAFETY: the host and its extensions outlive the plugin.
        unsafe { self.raw.get_extension?(self.raw, id.as_ptr()).cast::<T>().as_ref() }
    }

    /// For the main thread.
    pub(super) fn track_info(&self) -> Option<clap_track_info> {
        let get = self.extensions().track_info?.get?;
        // SAFETY: the struct holds only numbers and a pointer, so zeros are valid, and the host fills it in.
        unsafe {
            let mut info = std::mem::zeroed();
            get(self.raw, &mut info).then_some(info)
        }
    }

    pub(super) fn can_resize(&self) -> bool {
        self.extensions().gui.is_some_and(|gui| gui.request_resize.is_some())
    }

    /// Says whether the host agrees.
    pub(super) fn request_resize(&self, [width, height]: [u32; 2]) -> bool {
        let request = self.extensions().gui.and_then(|gui| gui.request_resize);
        // SAFETY: the host outlives the plugin.
        request.is_some_and(|request| unsafe { request(self.raw, width, height) })
    }
}
