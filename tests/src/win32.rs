//! A host's window on Windows, with the real pointer and keyboard.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::Graphics::Gdi::*;
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::{s, w};

thread_local! {
    /// Each key that has gone down, with the window that it was sent to.
    // With MinGW's thread-local storage, this lint takes a constant for none.
    #[allow(clippy::missing_const_for_thread_local)]
    static KEYS: RefCell<Vec<(usize, usize)>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn pump_messages() {
    /// An editor that draws all the time never lets the queue run empty.
    const MOST_AT_ONCE: usize = 32;
    let mut message = MSG::default();
    for _ in 0..MOST_AT_ONCE {
        // SAFETY: the pointer is to a local.
        unsafe {
            if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) == 0 {
                return;
            }
            if message.message == WM_KEYDOWN {
                KEYS.with_borrow_mut(|keys| keys.push((message.hwnd as usize, message.wParam)));
            }
            TranslateMessage(&message);
            DispatchMessageW(&message);
        }
    }
}

/// A window with no frame at the top left of the screen, so that its pixels are the screen's.
pub struct HostWindow {
    handle: HWND,
    size: [u32; 2],
}

impl HostWindow {
    /// It is shown at once, above all others.
    pub fn new(size: [u32; 2]) -> Self {
        let [width, height] = size.map(|pixels| pixels as i32);
        let style = WS_POPUP | WS_VISIBLE | WS_CLIPCHILDREN;
        // SAFETY: the class is the system's own, and the other pointers may be null.
        let handle = unsafe {
            let none = null_mut();
            CreateWindowExW(
                WS_EX_TOPMOST,
                w!("#32770"),
                w!("Host"),
                style,
                0,
                0,
                width,
                height,
                none,
                none,
                none,
                null(),
            )
        };
        assert!(!handle.is_null());
        Self { handle, size }
    }

    /// What a plugin is given.
    pub fn id(&self) -> u32 {
        self.handle as usize as u32
    }

    /// Under Wine, turns the open editor into a window of its own in the same place. Debian's Wine 8 gives no
    /// child window anything to show OpenGL on, whichever program it belongs to.
    pub fn reveal_editor(&self) {
        // SAFETY: the names are constants, and the library is one that every process has.
        let is_wine =
            unsafe { GetProcAddress(GetModuleHandleW(w!("ntdll")), s!("wine_get_version")) }.is_some();
        if !is_wine {
            return;
        }
        // SAFETY: the child lives until the editor is closed, on this thread.
        unsafe {
            let editor = GetWindow(self.handle, GW_CHILD);
            SetWindowLongW(editor, GWL_STYLE, WS_POPUP as i32);
            SetParent(editor, null_mut());
            SetWindowPos(editor, HWND_TOPMOST, 0, 0, 0, 0, SWP_NOSIZE | SWP_FRAMECHANGED | SWP_SHOWWINDOW);
        }
    }

    /// Red, green and blue, row by row.
    pub fn pixels(&self) -> Vec<[u8; 3]> {
        let [width, height] = self.size.map(|pixels| pixels as i32);
        let mut info = BITMAPINFO::default();
        info.bmiHeader.biSize = size_of::<BITMAPINFOHEADER>() as u32;
        info.bmiHeader.biWidth = width;
        // The top row comes first where the height is negative.
        info.bmiHeader.biHeight = -height;
        info.bmiHeader.biPlanes = 1;
        info.bmiHeader.biBitCount = 32;
        let mut pixels = vec![[0u8; 4]; (width * height) as usize];
        // SAFETY: the buffer has the size that `info` says, and each handle is freed once.
        unsafe {
            let screen = GetDC(null_mut());
            let copy = CreateCompatibleDC(screen);
            let bitmap = CreateCompatibleBitmap(screen, width, height);
            let before = SelectObject(copy, bitmap);
            BitBlt(copy, 0, 0, width, height, screen, 0, 0, SRCCOPY);
            SelectObject(copy, before);
            GetDIBits(copy, bitmap, 0, height as u32, pixels.as_mut_ptr().cast(), &mut info, DIB_RGB_COLORS);
            DeleteObject(bitmap);
            DeleteDC(copy);
            ReleaseDC(null_mut(), screen);
        }
        pixels.into_iter().map(|[blue, green, red, _]| [red, green, blue]).collect()
    }

    /// Moves the pointer.
    pub fn point_at(&self, [x, y]: [u32; 2]) {
        // SAFETY: neither call takes a pointer.
        unsafe {
            SetCursorPos(x as i32, y as i32);
            mouse_event(MOUSEEVENTF_MOVE, 0, 0, 0, 0);
        }
    }

    /// Presses or lets go of the left button.
    pub fn set_button(&self, is_down: bool) {
        // SAFETY: it takes no pointer.
        unsafe { mouse_event(if is_down { MOUSEEVENTF_LEFTDOWN } else { MOUSEEVENTF_LEFTUP }, 0, 0, 0, 0) }
    }

    /// Presses a key and lets it go. A letter's code is its capital's.
    pub fn press(&self, code: u8) {
        // SAFETY: none of them takes a pointer.
        unsafe {
            let scan_code = MapVirtualKeyW(code.into(), MAPVK_VK_TO_VSC) as u8;
            keybd_event(code, scan_code, 0, 0);
            keybd_event(code, scan_code, KEYEVENTF_KEYUP, 0);
        }
    }

    /// The keys that were sent to this window itself since this was last asked.
    pub fn take_keys(&self) -> Vec<u8> {
        let own = KEYS.take().into_iter().filter(|&(window, _)| window == self.handle as usize);
        own.map(|(_, code)| code as u8).collect()
    }
}

impl Drop for HostWindow {
    fn drop(&mut self) {
        // SAFETY: the window is this value's own.
        unsafe { DestroyWindow(self.handle) };
    }
}
