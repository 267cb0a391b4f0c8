//! A timer on the host's own thread. It is started and dropped on that thread.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(not(target_os = "linux"))]
mod registry;
#[cfg(windows)]
mod windows;

use std::sync::Arc;

#[cfg(target_os = "linux")]
pub(super) use linux::Timer;
#[cfg(target_os = "macos")]
pub(super) use macos::Timer;
#[cfg(windows)]
pub(super) use windows::Timer;

/// As often as a mouse or a screen has anything new, so that a recorded drag loses nothing.
const INTERVAL_MILLISECONDS: u32 = 15;

/// What a timer does. It may drop the timer.
pub(super) type Tick = Arc<dyn Fn() + Send + Sync>;
