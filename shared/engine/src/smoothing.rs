//! The parameters as the audio thread sees them: each on its way to its target, from its own sample on.

use std::collections::VecDeque;

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::wrap;
use panoply_dsp::ramp::{Change, Elapsed, Ramp, Smoother};

use crate::MAX_CHANNELS;
use crate::params::{Effect, Kind, SMOOTHING_SECONDS, Spec, Values};

/// How many late changes can wait. Past that, the oldest act early.
const MAX_LATE_CHANGES: usize = 8192;
/// A smoother comes to rest within this share of its range, which is −160 dB.
pub(crate) const RESTING_SHARE: f64 = 1e-8;

/// A change that is not smoothed here. It is made at the start of a block, so that a renderer has the whole
/// block to fade in.
#[derive(Clone, Copy)]
struct PendingStep {
    /// It is too large for the renderer to glide through.
    is_jump: bool,
}

/// Works out how time passes for a smoother. Nearly all ask the same as the one before, so that answer is kept.
struct Passage {
    rate: f64,
    samples: usize,
    time_constant_seconds: f64,
    elapsed: Elapsed,
}

impl Passage {
    fn new(rate: f64, samples: usize, time_constant_seconds: f64) -> Self {
        Self {
            rate,
            samples,
            time_constant_seconds,
            elapsed: Elapsed::new(samples, time_constant_seconds * rate),
        }
    }

    fn of(&mut self, samples: usize, time_constant_seconds: f64) -> Elapsed {
        if samples != self.samples || time_constant_seconds != self.time_constant_seconds {
            *self = Self::new(self.rate, samples, time_constant_seconds);
        }
        self.elapsed
    }
}

#[derive(Clone, Copy, Default)]
struct Parameter {
    smoother: Smoother,
    /// The sample of this block that the smoother has reached.
    reached: usize,
    is_listed_as_moving: bool,
    pending_step: Option<PendingStep>,
}

impl Parameter {
    fn resting_at(value: f64) -> Self {
        Self { smoother: Smoother::at(value), ..Self::default() }
    }

    /// Runs the smoother up to a sample of this block.
    fn advance(&mut self, spec: &Spec, to: usize, passage: &mut Passage) {
        if to > self.reached && self.smoother.is_moving() {
            let elapsed = passage.of(to - self.reached, spec.smoothing);
            self.smoother.advance(elapsed, RESTING_SHARE * (spec.max - spec.min));
        }
        self.reached = self.reached.max(to);
    }
}

/// A change that waits for the renderer's latency. See [`Effect::Late`].
struct LateChange {
    due_sample: u64,
    index: usize,
    value: f64,
}

/// How groups of parameters moved in this block.
struct Changes {
    sources: [Option<Change>; MAX_CHANNELS],
    global: Option<Change>,
    listener: Option<Change>,
    stepped: Option<Change>,
}

impl Changes {
    const NONE: Self = Self { sources: [None; MAX_CHANNELS], global: None, listener: None, stepped: None };
}

/// Every parameter of one instance, smoothed.
pub(crate) struct SmoothedParameters {
    /// The values at the end of the block.
    pub(crate) now: Values,
    pub(crate) target: Values,
    /// The targets, with the late changes that are yet to become them.
    pub(crate) announced: Values,
    pub(crate) wants_redesign: bool,
    pub(crate) wants_rebuild: bool,
    /// A source of another instance in the link is soloed.
    is_soloed_elsewhere: bool,
    parameters: Vec<Parameter>,
    /// The indices of those that are not at rest.
    moving: Vec<usize>,
    late: VecDeque<LateChange>,
    changes: Changes,
    has_changes: bool,
    /// The first sample of the block.
    clock: u64,
    block_number: u64,
    passage: Passage,
}

impl SmoothedParameters {
    pub(crate) fn new(values: Values, rate: f64) -> Self {
        Self {
            parameters: values.data.iter().copied().map(Parameter::resting_at).collect(),
            moving: Vec::with_capacity(values.data.len()),
            late: VecDeque::with_capacity(MAX_LATE_CHANGES),
            now: values.clone(),
            announced: values.clone(),
            target: values,
            wants_redesign: false,
            wants_rebuild: false,
            is_soloed_elsewhere: false,
            changes: Changes::NONE,
            has_changes: false,
            clock: 0,
            block_number: 0,
            passage: Passage::new(rate, BLOCK, SMOOTHING_SECONDS),
        }
    }

    /// The first sample of this block, counted from the last reset.
    pub(crate) fn clock(&self) -> u64 {
        self.clock
    }

    /// See [`Processor::number_block`](crate::Processor::number_block).
    pub(crate) fn block_number(&self) -> u64 {
        self.block_number
    }

    pub(crate) fn number_block(&mut self, number: u64) {
        self.block_number = number;
    }

    /// How the global parameters moved in this block, but for the listener's.
    pub(crate) fn global_change(&self) -> Option<Change> {
        self.changes.global
    }

    /// How the listener's parameters moved in this block.
    pub(crate) fn listener_change(&self) -> Option<Change> {
        self.changes.listener
    }

    /// How one source's parameters moved in this block.
    pub(crate) fn source_change(&self, source: usize) -> Option<Change> {
        self.changes.sources[source]
    }

    /// The earliest change of any switch, choice or count in this block.
    pub(crate) fn stepped_change(&self) -> Option<Change> {
        self.changes.stepped
    }

    /// Whether a source of another instance in the link is soloed.
    pub(crate) fn is_soloed_elsewhere(&self) -> bool {
        self.is_soloed_elsewhere
    }

    /// It counts as the change of a switch.
    pub(crate) fn set_soloed_elsewhere(&mut self, is_soloed: bool) {
        if is_soloed != self.is_soloed_elsewhere {
            self.is_soloed_elsewhere = is_soloed;
            self.changes.stepped = Some(Change::SMOOTH);
            self.has_changes = true;
        }
    }

    /// A source's value at the end of the block, without [`Self::displace`].
    pub(crate) fn undisplaced(&self, spec: &Spec, source: usize) -> f64 {
        let index = self.now.table().index(spec, source);
        index.map_or(spec.default, |index| self.parameters[index].smoother.value())
    }

    /// Has a source's parameter end this block on another value than its own.
    pub(crate) fn displace(&mut self, spec: &Spec, source: usize, value: f64, change: Change) {
        if let Some(index) = self.now.table().index(spec, source) {
            self.now.data[index] = value;
            self.record_change(index, change);
        }
    }

    /// Puts every parameter on its target.
    pub(crate) fn reset(&mut self) {
        self.clock = 0;
        self.block_number = 0;
        while let Some(change) = self.late.pop_front() {
            self.set(change.index, change.value, 0, 0);
        }
        while let Some(index) = self.moving.pop() {
            self.now.data[index] = self.target.data[index];
            self.parameters[index] = Parameter::resting_at(self.target.data[index]);
        }
        self.changes = Changes::NONE;
    }

    /// A change on sample `offset` of this block. On the very first sample it holds at once.
    pub(crate) fn set(&mut self, index: usize, value: f64, offset: usize, latency: usize) {
        let effect = self.target.table().spec(index).effect;
        self.announced.data[index] = value;
        if self.clock == 0 && offset == 0 {
            self.set_target(effect, index, value);
            self.now.data[index] = value;
            self.parameters[index].smoother = Smoother::at(value);
        } else if effect == Effect::Late {
            if self.late.len() == MAX_LATE_CHANGES
                && let Some(oldest) = self.late.pop_front()
            {
                self.aim(oldest.index, oldest.value, 0);
            }
            let due_sample = self.clock + (offset + latency) as u64;
            self.late.push_back(LateChange { due_sample, index, value });
        } else {
            self.aim(index, value, offset);
        }
    }

    fn set_target(&mut self, effect: Effect, index: usize, value: f64) {
        if self.target.data[index] != value {
            self.wants_redesign |= effect == Effect::Redesign;
            self.wants_rebuild |= effect == Effect::Rebuild;
        }
        self.target.data[index] = value;
    }

    /// Starts a parameter on its way to `value`, from sample `offset` of this block.
    fn aim(&mut self, index: usize, value: f64, offset: usize) {
        if self.target.data[index] == value {
            return;
        }
        let spec = self.target.table().spec(index);
        self.set_target(spec.effect, index, value);
        let parameter = &mut self.parameters[index];
        if !parameter.is_listed_as_moving {
            parameter.is_listed_as_moving = true;
            self.moving.push(index);
        }
        let mut step = value - parameter.smoother.target();
        if spec.kind == Kind::Angle {
            step = wrap(step);
        }
        let is_jump = step.abs() > spec.jump;
        if spec.smoothing == 0.0 || is_jump || parameter.pending_step.is_some() {
            parameter.pending_step = Some(PendingStep { is_jump });
            if offset == 0 {
                self.take_pending_step(index);
            }
        } else {
            parameter.advance(spec, offset, &mut self.passage);
            parameter.smoother.aim(value, step);
            self.record_change(index, Change { ramp: Ramp::starting_at(offset), jumped: false });
        }
    }

    fn take_pending_step(&mut self, index: usize) {
        if let Some(step) = self.parameters[index].pending_step.take() {
            self.parameters[index].smoother = Smoother::at(self.target.data[index]);
            self.record_change(index, Change { ramp: Ramp::WHOLE, jumped: step.is_jump });
        }
    }

    fn record_change(&mut self, index: usize, change: Change) {
        let table = self.target.table();
        self.has_changes = true;
        let group = match table.source(index) {
            Some(source) => &mut self.changes.sources[source],
            None if table.spec(index).is_for_listener => &mut self.changes.listener,
            None => &mut self.changes.global,
        };
        *group = Change::either(*group, Some(change));
        if table.spec(index).is_stepped() {
            self.changes.stepped = Change::either(self.changes.stepped, Some(change));
        }
    }

    /// Brings `now` to the end of the block.
    pub(crate) fn finish_block(&mut self) {
        let end = self.clock + BLOCK as u64;
        while let Some(change) = self.late.pop_front_if(|change| change.due_sample < end) {
            let offset = change.due_sample.saturating_sub(self.clock) as usize;
            self.aim(change.index, change.value, offset);
        }
        for &index in &self.moving {
            let parameter = &mut self.parameters[index];
            parameter.advance(self.target.table().spec(index), BLOCK, &mut self.passage);
            self.now.data[index] = parameter.smoother.value();
        }
    }

    /// Moves on to the next block, and forgets the parameters that have come to rest.
    pub(crate) fn start_block(&mut self) {
        self.clock += BLOCK as u64;
        self.block_number = self.block_number.wrapping_add(1);
        if self.moving.is_empty() && !self.has_changes {
            return;
        }
        self.changes = Changes::NONE;
        self.has_changes = false;
        self.moving.retain(|&index| {
            let parameter = &mut self.parameters[index];
            parameter.reached = 0;
            parameter.is_listed_as_moving =
                parameter.pending_step.is_some() || parameter.smoother.is_moving();
            parameter.is_listed_as_moving
        });
        for place in 0..self.moving.len() {
            let index = self.moving[place];
            self.take_pending_step(index);
            self.record_change(index, Change::SMOOTH);
        }
    }
}
