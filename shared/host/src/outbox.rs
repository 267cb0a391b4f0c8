//! The changes that the editor and remote control have made, on their way to the host.
//!
//! Those run on threads of their own, which must never call the host. So they only raise flags here, and
//! whichever thread the host allows turns the flags into gestures. Nothing queues up if it never does.
//!
//! While a gesture lasts the parameter is the user's. What the host sends for it is a late echo, or a lane
//! that the user is overruling, and playing either would make the source stutter.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use atomic_float::AtomicF64;
use panoply_engine::{Flags, Instance, lock};
use panoply_ui::Gesture;

/// Remote control has no button to let go of, so its gesture ends after this long with no change.
const REMOTE_PAUSE: Duration = Duration::from_millis(300);
/// How long after a gesture's end the host may still echo its values: two blocks of 2,048 samples.
const ECHO_TIME: Duration = Duration::from_millis(100);

/// What all threads know of a parameter.
struct Parameter {
    is_held_by_editor: AtomicBool,
    is_in_gesture: AtomicBool,
    /// The host's last value since it was last told one, or NaN.
    deferred: AtomicF64,
}

/// A gesture that the host has been told has begun.
struct Open {
    index: usize,
    /// When it ends, unless the editor still holds the parameter.
    ends_at: Instant,
    /// When the host was told that it has ended.
    ended_at: Option<Instant>,
}

pub struct Outbox {
    instance: Arc<Instance>,
    parameters: Box<[Parameter]>,
    /// Parameters that the editor has taken hold of or let go.
    touched: Flags,
    /// It has room for every parameter, and is only ever tried, so the audio thread may deliver.
    open: Mutex<Vec<Open>>,
    open_count: AtomicUsize,
}

impl Outbox {
    pub fn new(instance: Arc<Instance>) -> Self {
        let table = instance.table();
        let parameter = |_| Parameter {
            is_held_by_editor: false.into(),
            is_in_gesture: false.into(),
            deferred: f64::NAN.into(),
        };
        let open = Mutex::new(Vec::new());
        // Some systems allocate when a mutex is first locked, so that happens here.
        lock(&open).reserve(table.indices().len());
        Self {
            parameters: table.indices().map(parameter).collect(),
            touched: Flags::new(table),
            open,
            open_count: 0.into(),
            instance,
        }
    }

    /// Takes a gesture of the editor's, whose value is in the instance already.
    pub fn post(&self, index: usize, gesture: Gesture) {
        if let Gesture::Set(_) = gesture {
            self.instance.unreported.raise(index);
        } else {
            self.parameters[index].is_held_by_editor.store(gesture == Gesture::Begin, Release);
            self.touched.raise(index);
        }
    }

    /// Whether [`Self::deliver`] has anything to do, now or soon.
    pub fn has_work(&self) -> bool {
        self.open_count.load(Relaxed) > 0 || self.touched.any() || self.instance.unreported.any()
    }

    /// Keeps a plain value from the host for later if the parameter is the user's now, and says whether it did.
    pub fn defers(&self, index: usize, value: f64) -> bool {
        let parameter = &self.parameters[index];
        let is_users = parameter.is_in_gesture.load(Relaxed)
            || parameter.is_held_by_editor.load(Relaxed)
            || self.instance.unreported.is_raised(index);
        if is_users {
            parameter.deferred.store(value, Relaxed);
        }
        is_users
    }

    /// Drops what loaded state has made obsolete.
    pub fn forget(&self) {
        self.instance.unreported.drain(|_| {});
        for parameter in &self.parameters {
            parameter.deferred.store(f64::NAN, Relaxed);
        }
    }

    /// Gives `tell` the gestures that are due. It neither allocates nor waits.
    pub fn deliver(&self, mut tell: impl FnMut(usize, Gesture)) {
        if !self.has_work() {
            return;
        }
        let Ok(mut open) = self.open.try_lock() else { return };
        let now = Instant::now();
        self.instance.unreported.drain(|index| {
            let value = self.instance.get(index);
            self.begin(&mut open, index, now + REMOTE_PAUSE, &mut tell);
            self.parameters[index].deferred.store(f64::NAN, Relaxed);
            tell(index, Gesture::Set(value));
        });
        self.touched.drain(|index| self.begin(&mut open, index, now, &mut tell));
        open.retain_mut(|gesture| self.goes_on(gesture, now, &mut tell));
        self.open_count.store(open.len(), Relaxed);
    }

    /// Begins a gesture unless one is going on, and says when it is to end.
    fn begin(
        &self,
        open: &mut Vec<Open>,
        index: usize,
        ends_at: Instant,
        tell: &mut impl FnMut(usize, Gesture),
    ) {
        let begun = Open { index, ends_at, ended_at: None };
        let is_going_on = match open.iter_mut().find(|gesture| gesture.index == index) {
            Some(gesture) => {
                let is_going_on = gesture.ended_at.is_none();
                *gesture = begun;
                is_going_on
            }
            None => {
                open.push(begun);
                false
            }
        };
        self.parameters[index].is_in_gesture.store(true, Relaxed);
        if !is_going_on {
            tell(index, Gesture::Begin);
        }
    }

    /// Ends a gesture when that is due, and gives the parameter back to the host once the echoes have passed.
    fn goes_on(&self, gesture: &mut Open, now: Instant, tell: &mut impl FnMut(usize, Gesture)) -> bool {
        let index = gesture.index;
        let parameter = &self.parameters[index];
        let Some(ended_at) = gesture.ended_at else {
            let is_held = parameter.is_held_by_editor.load(Acquire);
            let has_more = self.instance.unreported.is_raised(index) || self.touched.is_raised(index);
            if !is_held && !has_more && now >= gesture.ends_at {
                gesture.ended_at = Some(now);
                tell(index, Gesture::End);
            }
            return true;
        };
        if now < ended_at + ECHO_TIME || self.instance.unreported.is_raised(index) {
            return true;
        }
        parameter.is_in_gesture.store(false, Relaxed);
        let deferred = parameter.deferred.swap(f64::NAN, Relaxed);
        if !deferred.is_nan() {
            self.instance.set(index, deferred);
        }
        false
    }
}
