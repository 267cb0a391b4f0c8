//! The system's timers call back with only their own handle, by which their ticks are found here. A call
//! that comes after its timer has gone finds nothing.

use std::collections::BTreeMap;
use std::sync::Mutex;

use panoply_engine::{catch_panic, lock};

use super::Tick;

static TICKS: Mutex<BTreeMap<usize, Tick>> = Mutex::new(BTreeMap::new());

pub(super) fn add(handle: usize, tick: Tick) {
    lock(&TICKS).insert(handle, tick);
}

pub(super) fn remove(handle: usize) {
    // It is dropped after the lock is released.
    let tick = lock(&TICKS).remove(&handle);
    drop(tick);
}

pub(super) fn run(handle: usize) {
    let tick = lock(&TICKS).get(&handle).cloned();
    if let Some(tick) = tick {
        let _ = catch_panic(|| tick());
    }
}
