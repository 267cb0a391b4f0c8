//! The thread that draws an editor, which on Linux is one of its own.
//!
//! Closing a window often lets that thread go without joining it. It then tears its graphics down while the host
//! carries on, which crashes a host that is quitting. So its end is waited for here.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A driver that hangs must not hang the host for longer than this.
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_millis(1);

pub(super) struct WindowThread {
    /// The kernel's folder for it, which goes when its last instruction has run.
    folder: PathBuf,
}

impl WindowThread {
    /// The calling thread. None on systems where editors run on the host's.
    pub(super) fn current() -> Option<Self> {
        if !cfg!(target_os = "linux") {
            return None;
        }
        let task = std::fs::read_link("/proc/thread-self").ok()?;
        Some(Self { folder: Path::new("/proc").join(task) })
    }

    pub(super) fn wait_for_end(self) {
        let start = Instant::now();
        while self.folder.exists() && start.elapsed() < LONGEST_WAIT {
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
