//! The VST3 and CLAP adapters.
//!
//! They speak to the hosts' interfaces directly, because plugin frameworks are built for stereo. Both wrap
//! the same core, which plays the audio, and the same editor window.

mod audio;
pub mod clap;
mod core;
mod numbers;
mod outbox;
mod pointers;
mod residence;
pub mod vst3;
mod window;

pub use panoply_engine::Product;

/// The maker's name in hosts' lists.
const VENDOR: &str = "Panoply";
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What tells the plugins apart. Projects refer to these ids, so they never change.
pub trait Identity: Send + 'static {
    /// What it plays.
    const PRODUCT: Product;
    /// One line for the host's list.
    const DESCRIPTION: &'static str;
    /// Its id as a CLAP plugin.
    const CLAP_ID: &'static str;
    /// Its class id as a VST3 plugin, in the byte order of Linux and macOS.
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
