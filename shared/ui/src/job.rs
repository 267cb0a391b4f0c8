//! Work that would stall a frame, and results that are kept until their cause changes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};

use panoply_engine::contain;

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
        self.thread.take().map(JoinHandle::join);
    }
}

/// One piece of work at a time, on a thread of its own.
pub struct Job<T>(Option<Running<T>>);

impl<T> Default for Job<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Send + 'static> Job<T> {
    /// Does nothing while the last work has not been taken.
    pub fn start(
        &mut self,
        context: &egui::Context,
        work: impl FnOnce(&Progress) -> Result<T, String> + Send + 'static,
    ) {
        if self.0.is_none() {
            let ((sender, result), progress) = (channel(), Arc::new(Progress::default()));
            let shared = progress.clone();
            let thread = thread::Builder::new()
                .name("panoply-editor".to_owned())
                .spawn(move || _ = sender.send(contain(|| work(&shared)).flatten()));
            self.0 = Some(Running { thread: thread.ok(), result, progress });
            context.request_repaint();
        }
    }

    /// The share that is done, while it runs.
    pub fn progress(&self) -> Option<f32> {
        self.0.as_ref().map(|running| f32::from_bits(running.progress.share.load(Relaxed)))
    }

    pub fn cancel(&mut self) {
        self.0.iter().for_each(|running| running.progress.cancelled.store(true, Relaxed));
    }

    /// The result, once. Until then it keeps the editor drawing.
    pub fn take(&mut self, context: &egui::Context) -> Option<Result<T, String>> {
        let running = self.0.as_ref()?;
        context.request_repaint_after_secs(0.02);
        let result = match running.result.try_recv() {
            Err(_) if running.thread.is_some() => return None,
            result => result.unwrap_or_else(|_| Err("No thread could be started.".to_owned())),
        };
        self.0 = None;
        Some(result)
    }
}

pub struct Cached<K, V>(Option<(K, V)>);

impl<K, V> Default for Cached<K, V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<K: PartialEq + Clone, V> Cached<K, V> {
    pub fn get(&mut self, key: &K, make: impl FnOnce() -> V) -> &mut V {
        self.0.take_if(|cached| cached.0 != *key);
        &mut self.0.get_or_insert_with(|| (key.clone(), make())).1
    }

    pub fn last(&self) -> Option<&V> {
        self.0.as_ref().map(|cached| &cached.1)
    }
}
