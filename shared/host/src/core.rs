//! What both formats need of a plugin.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use panoply_engine::state::MAX_BYTES;
use panoply_engine::{Config, Instance, Processor, Product, contain, lock};
use panoply_remote::Remote;

pub struct Core {
    pub instance: Arc<Instance>,
    pub remote: Arc<Remote>,
    pub processor: Mutex<Option<Processor>>,
    /// Each parameter's number for hosts, by index, and the same in order with their indices.
    numbers: Vec<u32>,
    sorted: Vec<(u32, usize)>,
    failed: Arc<AtomicBool>,
    /// The instance's saved revision when the host last knew of it.
    clean: AtomicU64,
}

/// A hash of the id, so that it stays when parameters are added. VST3 keeps the top bit for hosts.
fn number(id: &str) -> u32 {
    id.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & !(1 << 31)
}

impl Core {
    pub fn new(product: Product) -> Self {
        let (instance, table) = (Instance::new(product), product.table());
        let numbers: Vec<u32> = table.indices().map(|index| number(&table.id(index))).collect();
        let mut sorted: Vec<(u32, usize)> = numbers.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        let (remote, failed) = (Arc::new(Remote::new(instance.clone())), Arc::new(AtomicBool::new(false)));
        let (flag, reporter) = (failed.clone(), instance.clone());
        remote.poll(move || {
            if flag.swap(false, Relaxed) {
                reporter.report("Internal error: a block of audio was replaced by silence.".to_owned());
            }
        });
        Self { instance, remote, processor: Mutex::new(None), numbers, sorted, failed, clean: 0.into() }
    }

    pub fn fail(&self) {
        self.failed.store(true, Relaxed);
    }

    pub fn number(&self, index: usize) -> u32 {
        self.numbers[index]
    }

    pub fn index(&self, number: u32) -> Option<usize> {
        self.sorted.binary_search_by_key(&number, |entry| entry.0).ok().map(|place| self.sorted[place].1)
    }

    pub fn configure(&self, edit: impl FnOnce(&mut Config)) {
        let mut config = self.instance.config();
        edit(&mut config);
        self.instance.set_config(config);
    }

    /// Takes a sample rate, if it can play at it.
    pub fn set_rate(&self, rate: f64) -> bool {
        panoply_engine::RATES.contains(&rate).then(|| self.configure(|config| config.rate = rate)).is_some()
    }

    pub fn activate(&self) -> bool {
        self.deactivate();
        let built = contain(|| Processor::new(self.instance.clone(), self.instance.config()));
        built
            .map(|processor| *lock(&self.processor) = Some(processor))
            .map_err(|cause| self.instance.report(cause))
            .is_ok()
    }

    pub fn deactivate(&self) {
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
        let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
        while let count @ 1.. = read(&mut buffer).min(buffer.len()) {
            bytes.extend(&buffer[..count]);
            if bytes.len() as u64 > MAX_BYTES {
                break;
            }
        }
        let loaded =
            contain(|| self.instance.load(&bytes).map(|()| self.instance.measure())).flatten().is_ok();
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameter_numbers_are_unique_and_stay() {
        // "ab" is 97 · 31 + 98.
        assert_eq!(number("ab"), 3105);
        for product in Product::ALL {
            assert!(Core::new(product).sorted.windows(2).all(|pair| pair[0].0 != pair[1].0), "{product:?}");
        }
    }
}
