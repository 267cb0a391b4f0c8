//! Parameter changes, with the gestures that a host needs to record them.

use std::sync::Arc;

use panoply_engine::{Instance, Spec, Values};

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
    sink: GestureSink,
    /// The parameters of the drag that is going on.
    held: Vec<usize>,
    /// Where that drag has got to, unrounded.
    pub grab: [f64; 2],
}

impl Edits {
    pub fn new(instance: Arc<Instance>, sink: GestureSink) -> Self {
        Self { instance, sink, held: Vec::new(), grab: [0.0; 2] }
    }

    fn hold(&mut self, index: usize, value: f64) {
        if !self.held.contains(&index) {
            self.held.push(index);
            (self.sink)(index, Gesture::Begin);
        }
        if self.instance.table().spec(index).snap(value) != self.instance.get(index) {
            self.instance.set(index, value);
            (self.sink)(index, Gesture::Set(self.instance.get(index)));
        }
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
