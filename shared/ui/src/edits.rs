//! The editor's changes, with the gestures that a host needs to record them and the history that undoes them.

use std::sync::Arc;

use panoply_engine::{Instance, Spec, Values};
use panoply_remote::Remote;

use crate::history::{Changed, History, Request, Step};

/// A step of the user's hand on one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    /// The hand takes hold of it.
    Begin,
    /// It moves to this plain value.
    Set(f64),
    /// The hand lets go.
    End,
}

/// Is told of each gesture on a parameter, by its index.
pub type GestureSink = Arc<dyn Fn(usize, Gesture) + Send + Sync>;

pub struct Edits {
    pub instance: Arc<Instance>,
    remote: Arc<Remote>,
    sink: GestureSink,
    pub(crate) history: History,
    /// The parameters of the drag that is going on.
    held: Vec<usize>,
    /// Where that drag has got to, unrounded.
    pub grab: [f64; 2],
}

impl Edits {
    pub fn new(instance: Arc<Instance>, remote: Arc<Remote>, sink: GestureSink) -> Self {
        Self { instance, remote, sink, history: History::default(), held: Vec::new(), grab: [0.0; 2] }
    }

    fn hold(&mut self, index: usize, value: f64) {
        if !self.held.contains(&index) {
            self.held.push(index);
            (self.sink)(index, Gesture::Begin);
        }
        let before = self.instance.get(index);
        let after = self.instance.table().spec(index).snap(value);
        if after != before {
            self.instance.set(index, after);
            (self.sink)(index, Gesture::Set(after));
            self.history.open.record_parameter(index, Changed { before, after });
        }
    }

    /// Sends a request to the link, and keeps the one that undoes it.
    pub(crate) fn request(&mut self, change: Changed<Request>) {
        change.after.send(&self.remote);
        self.history.open.record_request(change);
    }

    pub(crate) fn undo(&mut self) {
        if let Some(step) = self.history.undo() {
            self.replay(&step);
        }
    }

    pub(crate) fn redo(&mut self) {
        if let Some(step) = self.history.redo() {
            self.replay(&step);
        }
    }

    /// The host records it as it would the user's hand, but it is no new step.
    fn replay(&mut self, step: &Step) {
        if let Some(change) = &step.instance {
            self.instance.change_over(&change.before, &change.after);
        }
        for (index, change) in &step.parameters {
            self.hold(*index, change.after);
        }
        self.release();
        for change in &step.requests {
            change.after.send(&self.remote);
        }
        self.history.open = Step::default();
    }

    /// A step of a drag, which lasts until [`Self::release`]. A parameter that the product lacks is left out.
    pub fn drag(&mut self, spec: &Spec, source: usize, value: f64) {
        if let Some(index) = self.instance.table().index(spec, source) {
            self.hold(index, value);
        }
    }

    pub fn release(&mut self) {
        for index in self.held.drain(..) {
            (self.sink)(index, Gesture::End);
        }
    }

    /// A whole gesture at once.
    pub fn tap(&mut self, spec: &Spec, source: usize, value: f64) {
        self.drag(spec, source, value);
        self.release();
    }

    /// A gesture on each parameter that differs.
    pub fn take_over(&mut self, values: &Values) {
        for index in values.table().indices() {
            if values.at(index) != self.instance.get(index) {
                self.hold(index, values.at(index));
                self.release();
            }
        }
    }
}

impl Drop for Edits {
    fn drop(&mut self) {
        self.release();
    }
}
