//! Work that would stall a frame.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};

use panoply_engine::catch_panic;

/// How often the editor looks for the result.
const POLL_SECONDS: f32 = 0.02;

#[derive(Default)]
pub struct Progress {
    share: AtomicU32,
    cancelled: AtomicBool,
}

impl Progress {
    /// Tells the share that is done, and says whether to go on.
    pub fn proceed(&self, share: f64) -> bool {
        self.share.store((share as f32).to_bits(), Relaxed);
        !self.cancelled.load(Relaxed)
    }
}

struct Running<T> {
    thread: Option<JoinHandle<()>>,
    result: Receiver<Result<T, String>>,
    progress: Arc<Progress>,
}

impl<T> Drop for Running<T> {
    /// The thread must be gone before a host unloads its code.
    fn drop(&mut self) {
        self.progress.cancelled.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// One piece of work at a time, on a thread of its own.
pub struct Job<T> {
    running: Option<Running<T>>,
}

impl<T> Default for Job<T> {
    fn default() -> Self {
        Self { running: None }
    }
}

impl<T: Send + 'static> Job<T> {
    /// Does nothing while the last work has not been taken.
    pub fn start(
        &mut self,
        context: &egui::Context,
        work: impl FnOnce(&Progress) -> Result<T, String> + Send + 'static,
    ) {
        if self.is_running() {
            return;
        }
        let (sender, result) = channel();
        let progress = Arc::new(Progress::default());
        let shared_progress = progress.clone();
        let run = move || {
            // Nobody listens once the editor has closed.
            let _ = sender.send(catch_panic(|| work(&shared_progress)).flatten());
        };
        let thread = thread::Builder::new().name("panoply-editor".to_owned()).spawn(run).ok();
        self.running = Some(Running { thread, result, progress });
        context.request_repaint();
    }

    /// Whether work has been started and not yet taken.
    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// The share that is done, while it runs.
    pub fn progress(&self) -> Option<f32> {
        self.running.as_ref().map(|running| f32::from_bits(running.progress.share.load(Relaxed)))
    }

    pub fn cancel(&mut self) {
        if let Some(running) = &self.running {
            running.progress.cancelled.store(true, Relaxed);
        }
    }

    /// The result, once. Until then it keeps the editor drawing.
    pub fn take(&mut self, context: &egui::Context) -> Option<Result<T, String>> {
        let running = self.running.as_ref()?;
        context.request_repaint_after_secs(POLL_SECONDS);
        let result = match running.result.try_recv() {
            Err(_) if running.thread.is_some() => return None,
            result => result.unwrap_or_else(|_| Err("No thread could be started.".to_owned())),
        };
        self.running = None;
        Some(result)
    }
}
