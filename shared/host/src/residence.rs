//! Keeps a library that MinGW has built in memory once it is loaded.
//!
//! Each time that such a library is loaded, Rust takes indices of thread-local storage, and never gives them back. A
//! process has 1,088, so a host that loads and unloads a plugin often enough would be aborted.

/// It is called at each of the library's entry points.
#[cfg(all(windows, target_env = "gnu"))]
#[allow(unsafe_code)]
pub(crate) fn stay_loaded() {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    };
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    let mut library = std::ptr::null_mut();
    // SAFETY: with these flags the name is any address in the library, and is not read.
    unsafe { GetModuleHandleExW(flags, stay_loaded as *const u16, &mut library) };
}

/// Other builds give their thread-local storage back.
#[cfg(not(all(windows, target_env = "gnu")))]
pub(crate) fn stay_loaded() {}
