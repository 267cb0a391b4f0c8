//! On Windows the timer belongs to a window that only takes messages, on the thread that starts it.

use std::ptr::{null, null_mut};

use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CreateWindowExW, DestroyWindow, HWND_MESSAGE, KillTimer, SetTimer,
};
use windows_sys::w;

use super::{INTERVAL_MILLISECONDS, Tick, registry};

const TIMER_ID: usize = 1;

pub(in crate::vst3) struct Timer {
    window: usize,
}

unsafe extern "system" fn on_timer(window: HWND, _message: u32, _id: usize, _time: u32) {
    registry::run(window as usize);
}

impl Timer {
    pub(in crate::vst3) fn start(_: Option<ComPtr<IRunLoop>>, tick: Tick) -> Option<Self> {
        // The class is the system's own, so nothing of this library stays registered once it is unloaded.
        // SAFETY: the class name is a constant, and the other pointers may be null.
        let window = unsafe {
            CreateWindowExW(
                0,
                w!("STATIC"),
                null(),
                0,
                0,
                0,
                0,
                0,
                HWND_MESSAGE,
                null_mut(),
                null_mut(),
                null(),
            )
        };
        if window.is_null() {
            return None;
        }
        let timer = Self { window: window as usize };
        registry::add(timer.window, tick);
        // SAFETY: the window is this thread's, and the timer is killed before this library is unloaded.
        let is_set = unsafe { SetTimer(window, TIMER_ID, INTERVAL_MILLISECONDS, Some(on_timer)) } != 0;
        is_set.then_some(timer)
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        registry::remove(self.window);
        // SAFETY: the window is this timer's own.
        unsafe {
            KillTimer(self.window as HWND, TIMER_ID);
            DestroyWindow(self.window as HWND);
        }
    }
}
