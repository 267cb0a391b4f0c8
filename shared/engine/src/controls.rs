//! The parameters as the audio thread sees them: each on its way to its target, from its own sample on.

use std::collections::VecDeque;

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::wrap;
use panoply_dsp::ramp::{Change, Elapsed, Ramp, Smoother};

use crate::MAX_CHANNELS;
use crate::params::{Effect, Kind, Spec, Values};

/// How many late changes can wait. Past that, the oldest act early.
const MAX_LATE: usize = 8192;

#[derive(Clone, Copy, Default)]
struct Control {
    smoother: Smoother,
    /// The sample of this block that the smoother has reached.
    reached: usize,
    listed: bool,
    /// It takes its target at the start of the next block, so that a renderer has a whole block to fade
    /// in. True if that is a jump.
    leap: Option<bool>,
}

pub struct Controls {
    /// The values at the end of the block.
    pub now: Values,
    pub target: Values,
    pub wants_redesign: bool,
    pub wants_rebuild: bool,
    controls: Vec<Control>,
    moving: Vec<usize>,
    /// The sample on which it is due, the parameter and its value.
    late: VecDeque<(u64, usize, f64)>,
    /// For each source, then for the global parameters, then for all stepped ones.
    changes: [Option<Change>; MAX_CHANNELS + 2],
    /// The first sample of the block.
    clock: u64,
    rate: f64,
}

impl Controls {
    pub fn new(values: Values, rate: f64) -> Self {
        Self {
            controls: values
                .data
                .iter()
                .map(|&value| Control { smoother: Smoother::at(value), ..Control::default() })
                .collect(),
            moving: Vec::with_capacity(values.data.len()),
            late: VecDeque::with_capacity(MAX_LATE),
            now: values.clone(),
            target: values,
            wants_redesign: false,
            wants_rebuild: false,
            changes: [None; MAX_CHANNELS + 2],
            clock: 0,
            rate,
        }
    }

    /// The first sample of this block, counted from the last reset.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// How the global parameters moved in this block.
    pub fn globals(&self) -> Option<Change> {
        self.changes[MAX_CHANNELS]
    }

    pub fn source(&self, source: usize) -> Option<Change> {
        self.changes[source]
    }

    /// The earliest change of any switch, choice or count.
    pub fn stepped(&self) -> Option<Change> {
        self.changes[MAX_CHANNELS + 1]
    }

    /// Puts every parameter on its target.
    pub fn reset(&mut self) {
        self.clock = 0;
        while let Some((_, index, value)) = self.late.pop_front() {
            self.set(index, value, 0, 0);
        }
        while let Some(index) = self.moving.pop() {
            self.now.data[index] = self.target.data[index];
            self.controls[index] =
                Control { smoother: Smoother::at(self.now.data[index]), ..Control::default() };
        }
        self.changes.fill(None);
    }

    /// A change on sample `offset` of this block. On the very first sample it holds at once.
    pub fn set(&mut self, index: usize, value: f64, offset: usize, latency: usize) {
        let effect = self.target.table().spec(index).effect;
        if self.clock == 0 && offset == 0 {
            self.note(effect, index, value);
            (self.now.data[index], self.controls[index].smoother) = (value, Smoother::at(value));
        } else if effect == Effect::Late {
            if self.late.len() == MAX_LATE
                && let Some((_, index, value)) = self.late.pop_front()
            {
                self.aim(index, value, 0);
            }
            self.late.push_back((self.clock + (offset + latency) as u64, index, value));
        } else {
            self.aim(index, value, offset);
        }
    }

    /// Takes a new target, and says whether it is one.
    fn note(&mut self, effect: Effect, index: usize, value: f64) -> bool {
        let changed = std::mem::replace(&mut self.target.data[index], value) != value;
        self.wants_redesign |= changed && effect == Effect::Redesign;
        self.wants_rebuild |= changed && effect == Effect::Rebuild;
        changed
    }

    fn aim(&mut self, index: usize, value: f64, offset: usize) {
        let spec = self.target.table().spec(index);
        if !self.note(spec.effect, index, value) {
            return;
        }
        let control = &mut self.controls[index];
        if !std::mem::replace(&mut control.listed, true) {
            self.moving.push(index);
        }
        let step = value - control.smoother.target();
        let step = if spec.kind == Kind::Angle { wrap(step) } else { step };
        if spec.smoothing == 0.0 || step.abs() > spec.jump || control.leap.is_some() {
            control.leap = Some(step.abs() > spec.jump);
            if offset == 0 {
                self.land(index);
            }
        } else {
            control.advance(spec, offset, self.rate);
            control.smoother.aim(value, step);
            self.mark(index, Change { ramp: Ramp::starting_at(offset), jumped: false });
        }
    }

    fn land(&mut self, index: usize) {
        if let Some(jumped) = self.controls[index].leap.take() {
            self.controls[index].smoother = Smoother::at(self.target.data[index]);
            self.mark(index, Change { ramp: Ramp::WHOLE, jumped });
        }
    }

    fn mark(&mut self, index: usize, change: Change) {
        let group = &mut self.changes[self.target.table().source(index).unwrap_or(MAX_CHANNELS)];
        *group = Change::either(*group, Some(change));
        if self.target.table().spec(index).is_stepped() {
            self.changes[MAX_CHANNELS + 1] = Change::either(self.stepped(), Some(change));
        }
    }

    /// Brings `now` to the end of the block.
    pub fn close_block(&mut self) {
        let end = self.clock + BLOCK as u64;
        while let Some((due, index, value)) = self.late.pop_front_if(|event| event.0 < end) {
            self.aim(index, value, due.saturating_sub(self.clock) as usize);
        }
        for &index in &self.moving {
            let control = &mut self.controls[index];
            control.advance(self.target.table().spec(index), BLOCK, self.rate);
            self.now.data[index] = control.smoother.value();
        }
    }

    pub fn open_block(&mut self) {
        self.clock += BLOCK as u64;
        if self.moving.is_empty() {
            return;
        }
        self.changes.fill(None);
        self.moving.retain(|&index| {
            let control = &mut self.controls[index];
            (control.reached, control.listed) = (0, control.leap.is_some() || control.smoother.is_moving());
            control.listed
        });
        for n in 0..self.moving.len() {
            self.land(self.moving[n]);
            self.mark(self.moving[n], Change::SMOOTH);
        }
    }
}

impl Control {
    fn advance(&mut self, spec: &Spec, to: usize, rate: f64) {
        if to > self.reached && self.smoother.is_moving() {
            self.smoother.advance(
                Elapsed::new(to - self.reached, spec.smoothing * rate),
                1e-8 * (spec.max - spec.min),
            );
        }
        self.reached = self.reached.max(to);
    }
}
