//! The VST3 and CLAP adapter.
//!
//! nice-plug describes the plugin and puts its editor into the host's window. Buses, parameters, state and
//! audio go through the adapters here, because the framework's are built for stereo: it invents speaker
//! masks, aborts when a host passes other channel counts than it agreed to, and locks on the audio thread.

mod audio;
pub mod clap;
mod core;
mod pointers;
mod shell;
pub mod vst3;

pub use panoply_engine::Product;

/// What tells the plugins apart. Projects refer to these ids, so they never change.
pub trait Identity: Send + 'static {
    const PRODUCT: Product;
    const DESCRIPTION: &'static str;
    const CLAP_ID: &'static str;
    const VST3_ID: [u8; 16];
}

/// Exports an [`Identity`] as a CLAP and a VST3 plugin.
#[macro_export]
macro_rules! export {
    ($identity:ty) => {
        // Hosts find these by name, and each library defines them once.
        #[allow(unsafe_code)]
        const _: () = {
            #[unsafe(export_name = "clap_entry")]
            static CLAP_ENTRY: $crate::clap::Entry = $crate::clap::entry::<$identity>();

            #[unsafe(export_name = "GetPluginFactory")]
            extern "system" fn factory() -> *mut std::ffi::c_void {
                $crate::vst3::factory::<$identity>()
            }

            #[cfg_attr(target_os = "macos", unsafe(export_name = "bundleEntry"))]
            #[cfg_attr(windows, unsafe(export_name = "InitDll"))]
            #[cfg_attr(not(any(windows, target_os = "macos")), unsafe(export_name = "ModuleEntry"))]
            extern "C" fn enter() -> bool {
                true
            }

            #[cfg_attr(target_os = "macos", unsafe(export_name = "bundleExit"))]
            #[cfg_attr(windows, unsafe(export_name = "ExitDll"))]
            #[cfg_attr(not(any(windows, target_os = "macos")), unsafe(export_name = "ModuleExit"))]
            extern "C" fn exit() -> bool {
                true
            }
        };
    };
}
