//! What both formats need of a plugin.

use std::ffi::c_char;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use panoply_engine::state::MAX_BYTES;
use panoply_engine::{BusFormat, Config, Instance, Processor, Product, catch_panic, lock};
use panoply_remote::Remote;

use crate::numbers::Numbers;
use crate::outbox::Outbox;
use crate::window::Repainter;

pub struct Core {
    pub instance: Arc<Instance>,
    pub remote: Arc<Remote>,
    pub outbox: Arc<Outbox>,
    pub repainter: Arc<Repainter>,
    pub processor: Mutex<Option<Processor>>,
    numbers: Arc<Numbers>,
    failed: Arc<AtomicBool>,
    is_active: AtomicBool,
    /// The instance's saved revision when the host last knew of it.
    clean: AtomicU64,
}

impl Core {
    pub fn new(product: Product) -> Self {
        let instance = Instance::new(product);
        instance.set_buses(BusFormat::Unstated, BusFormat::Unstated);
        let core = Self {
            remote: Arc::new(Remote::new(instance.clone())),
            outbox: Arc::new(Outbox::new(instance.clone())),
            repainter: Arc::default(),
            processor: Mutex::new(None),
            numbers: Numbers::shared(product),
            failed: Arc::default(),
            is_active: false.into(),
            clean: instance.saved_revision().into(),
            instance,
        };
        core.report_failures();
        core.repaint_on_changes();
        core
    }

    /// The audio thread can only raise a flag, so the service thread writes the message.
    fn report_failures(&self) {
        let failed = self.failed.clone();
        let instance = self.instance.clone();
        self.remote.poll(move || {
            if failed.swap(false, Relaxed) {
                instance.report("Internal error: a block of audio was replaced by silence.".to_owned());
            }
        });
    }

    fn repaint_on_changes(&self) {
        let repainter = self.repainter.clone();
        let instance = self.instance.clone();
        let mut painted = instance.revision();
        self.remote.poll(move || {
            let revision = instance.revision();
            if revision != painted || instance.meters.is_moving() {
                repainter.repaint();
            }
            painted = revision;
        });
    }

    pub fn fail(&self) {
        self.failed.store(true, Relaxed);
    }

    pub fn number(&self, index: usize) -> u32 {
        self.numbers.of(index)
    }

    pub fn index(&self, number: u32) -> Option<usize> {
        self.numbers.index(number)
    }

    /// Takes a sample rate, if it can play at it.
    pub fn set_rate(&self, rate: f64) -> bool {
        let can_play = panoply_engine::RATES.contains(&rate);
        if can_play {
            self.instance.set_config(Config { rate, ..self.instance.config() });
        }
        can_play
    }

    pub fn activate(&self) -> bool {
        self.deactivate();
        self.instance.settle_buses();
        match catch_panic(|| Processor::new(self.instance.clone(), self.instance.config())) {
            Ok(processor) => {
                *lock(&self.processor) = Some(processor);
                self.is_active.store(true, Relaxed);
            }
            Err(cause) => self.instance.report(cause),
        }
        self.is_active()
    }

    pub fn is_active(&self) -> bool {
        self.is_active.load(Relaxed)
    }

    pub fn deactivate(&self) {
        self.is_active.store(false, Relaxed);
        let processor = lock(&self.processor).take();
        drop(processor);
    }

    /// It is safe on the audio thread.
    pub fn reset(&self) {
        if let Ok(Some(processor)) = self.processor.try_lock().as_deref_mut() {
            processor.reset();
        }
    }

    /// Loads state from a stream. `read` fills a buffer and says how far, which is 0 at the end.
    pub fn load(&self, mut read: impl FnMut(&mut [u8]) -> usize) -> bool {
        let mut bytes = Vec::new();
        let mut buffer = vec![0; 1 << 16];
        while let count @ 1.. = read(&mut buffer).min(buffer.len()) {
            bytes.extend(&buffer[..count]);
            if bytes.len() as u64 > MAX_BYTES {
                break;
            }
        }
        let loaded =
            catch_panic(|| self.instance.load(&bytes).map(|()| self.instance.measure())).flatten().is_ok();
        if loaded {
            self.outbox.forget();
        }
        if self.is_active() {
            self.instance.settle_buses();
        }
        self.became_dirty();
        loaded
    }

    /// Whether anything saved that is no parameter has changed since this was last asked.
    pub fn became_dirty(&self) -> bool {
        let revision = self.instance.saved_revision();
        self.clean.swap(revision, Relaxed) != revision
    }

    pub fn is_dirty(&self) -> bool {
        self.clean.load(Relaxed) != self.instance.saved_revision()
    }
}

/// Writes all of `bytes` to a stream. `write` says how many it took.
pub fn write_all(mut bytes: &[u8], mut write: impl FnMut(&[u8]) -> usize) -> bool {
    while !bytes.is_empty() {
        let count @ 1.. = write(bytes).min(bytes.len()) else { return false };
        bytes = &bytes[count..];
    }
    true
}

/// Copies as much text as fits before a terminating zero.
pub fn copy_text<T: Default>(target: &mut [T], units: impl Iterator<Item = T>) {
    let room = target.len().saturating_sub(1);
    target.iter_mut().zip(units.take(room).chain([T::default()])).for_each(|(slot, unit)| *slot = unit);
}

/// Text for a C array of 8-bit characters.
pub fn narrow<const N: usize>(text: &str) -> [c_char; N] {
    let mut bytes = [0; N];
    copy_text(&mut bytes, text.bytes().map(|byte| byte as c_char));
    bytes
}
