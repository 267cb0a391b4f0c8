//! The audio thread's side of an instance.
//!
//! Audio is gathered into blocks of [`BLOCK`] samples whatever the host's block size, which costs that much
//! latency and makes the output independent of it.

use std::ops::Range;
use std::sync::Arc;

use panoply_dsp::ramp::{Fade, Gain, Ramp};
use panoply_dsp::simd::{Level, sanitise};
use panoply_dsp::{BLOCK, Block};

use crate::controls::Controls;
use crate::stage::Stage;
use crate::trajectory::{Origin, Trajectories};
use crate::workshop::{self, Order, Task, Workshop};
use crate::{Config, Instance, MAX_CHANNELS};

/// Audio in and out. Each stretch is read on all channels before it is written, so they may share memory.
pub trait Bus {
    /// Fills `samples` from frame `start` on, with silence for a channel that is not there.
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]);
    fn write(&mut self, channel: usize, start: usize, samples: &[f32]);
}

/// A stage that is taking over. It plays unheard until its delays have filled, and is then faded to.
struct Successor {
    stage: Box<Stage>,
    unheard: usize,
}

pub struct Processor {
    instance: Arc<Instance>,
    config: Config,
    offline: bool,
    level: Level,
    trajectories: Trajectories,
    controls: Controls,
    revision: u64,
    inputs: Vec<Block>,
    outputs: Vec<Block>,
    /// The successor's inputs and outputs.
    spare: [Vec<Block>; 2],
    fill: usize,
    stage: Box<Stage>,
    successor: Option<Successor>,
    retired: Option<Box<Stage>>,
    /// Of the successor's input, and from one output to the other.
    fades: [Fade; 2],
    /// None while it is at the workshop.
    order: Option<Box<Order>>,
    workshop: Workshop,
}

impl Processor {
    /// Builds the renderer and its filters, so they are right from the first sample.
    pub fn new(instance: Arc<Instance>, config: Config) -> Self {
        let (revision, values) = (instance.setup_revision(), instance.values());
        let (stage, designer) = workshop::build(&instance, &values, &config);
        let blocks = |count: usize| vec![Block::SILENCE; count.max(MAX_CHANNELS)];
        let workshop = Workshop::new(instance.clone(), designer);
        Self {
            offline: false,
            level: Level::new(),
            revision,
            inputs: blocks(config.inputs),
            outputs: blocks(config.outputs),
            spare: [blocks(config.inputs), blocks(config.outputs)],
            fill: 0,
            stage,
            successor: None,
            retired: None,
            fades: [0.01, 0.03].map(|seconds| Fade::new(seconds, config.rate)),
            order: workshop.is_running().then(|| {
                Box::new(Order { task: Task::Tidy, values: values.clone(), stage: None, kernel: None })
            }),
            trajectories: Trajectories::new(&values, config.rate),
            controls: Controls::new(values, config.rate),
            workshop,
            instance,
            config,
        }
    }

    pub fn config(&self) -> Config {
        self.config
    }

    /// Offline it waits for new filters, so that they come on the same sample in every bounce.
    pub fn set_offline(&mut self, offline: bool) {
        self.offline = offline;
    }

    /// Follows a host that passes other channel counts than it agreed to.
    pub fn set_width(&mut self, inputs: usize, outputs: usize) {
        let limit = self.instance.channel_limit();
        let config = Config {
            inputs: inputs.min(self.inputs.len()).min(limit),
            outputs: outputs.min(self.outputs.len()).min(limit),
            ..self.config
        };
        if config != self.config {
            self.inputs[self.config.inputs..].fill(Block::SILENCE);
            self.outputs[self.config.outputs..].fill(Block::SILENCE);
            (self.config, self.controls.wants_rebuild) = (config, true);
        }
    }

    fn newest(&self) -> &Stage {
        self.successor.as_ref().map_or(&self.stage, |successor| &successor.stage)
    }

    /// In samples.
    pub fn latency(&self) -> usize {
        BLOCK + self.newest().render.latency()
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.newest().render.tail()
    }

    /// Forgets all sound. It is safe on the audio thread.
    pub fn reset(&mut self) {
        self.hand_over();
        self.stage.reset();
        self.controls.reset();
        self.trajectories.reset(|index, value| self.controls.set(index, value, 0, 0));
        self.outputs.fill(Block::SILENCE);
        self.fill = 0;
    }

    /// The next sample, counted from the last reset.
    fn now(&self) -> u64 {
        self.controls.clock() + self.fill as u64
    }

    /// Changes a parameter from the next sample on. A lone change is a jump. Changes that follow one another
    /// closely are a movement, and are glided through.
    pub fn set(&mut self, index: usize, value: f64) {
        self.step(index, value, Origin::Host);
    }

    /// Moves a parameter in a straight line, to reach a value from 0 to 1 on the last of the next `samples`.
    /// A line of one sample is a change as in [`Self::set`].
    pub fn ramp_to(&mut self, index: usize, normalised: f64, samples: usize) {
        if normalised.is_nan() {
            return;
        }
        let normalised = normalised.clamp(0.0, 1.0);
        self.instance.show(index, self.instance.table().spec(index).plain(normalised));
        if let Some(value) = self.trajectories.line(index, normalised, samples as u64, self.now()) {
            self.controls.set(index, value, self.fill, self.stage.render.latency());
        }
    }

    pub(crate) fn step(&mut self, index: usize, value: f64, origin: Origin) {
        let value = self.instance.show(index, value);
        if let Some(value) = self.trajectories.step(index, value, origin, self.now()) {
            self.controls.set(index, value, self.fill, self.stage.render.latency());
        }
    }

    /// Takes the changes that other threads have made.
    pub fn follow(&mut self) {
        let now = self.now();
        let latency = self.stage.render.latency();
        self.instance.unplayed.drain(|index| {
            let value = self.instance.get(index);
            if let Some(value) = self.trajectories.step(index, value, Origin::OtherThread, now) {
                self.controls.set(index, value, self.fill, latency);
            }
        });
    }

    /// Gives each parameter that is on a line or in a glide its value for the block that starts now.
    fn sample_trajectories(&mut self) {
        let latency = self.stage.render.latency();
        self.trajectories.sample(self.now(), |index, value| self.controls.set(index, value, 0, latency));
    }

    /// Plays these frames of the bus.
    pub fn process(&mut self, bus: &mut impl Bus, frames: Range<usize>) {
        self.follow();
        let mut start = frames.start;
        while start < frames.end {
            if self.fill == 0 {
                self.sample_trajectories();
            }
            let part = self.fill..BLOCK.min(self.fill + frames.end - start);
            for (channel, input) in self.inputs[..self.config.inputs].iter_mut().enumerate() {
                bus.read(channel, start, &mut input[part.clone()]);
            }
            for (channel, output) in self.outputs[..self.config.outputs].iter().enumerate() {
                bus.write(channel, start, &output[part.clone()]);
            }
            (start, self.fill) = (start + part.len(), part.end % BLOCK);
            if self.fill == 0 {
                self.play_block();
            }
        }
    }

    fn play_block(&mut self) {
        sanitise(self.level, &mut self.inputs[..self.config.inputs]);
        self.controls.close_block();
        self.collect();
        self.dispatch();
        let (inputs, outputs) =
            (&self.inputs[..self.config.inputs], &mut self.outputs[..self.config.outputs]);
        self.stage.process(&self.controls, inputs, outputs);
        if let Some(next) = &mut self.successor {
            let [next_inputs, next_outputs] = &mut self.spare;
            let (next_inputs, next_outputs) =
                (&mut next_inputs[..inputs.len()], &mut next_outputs[..outputs.len()]);
            let (from, to) = self.fades[0].step();
            next_inputs
                .iter_mut()
                .zip(inputs)
                .for_each(|(next, input)| *next = Gain::between(from, to, Ramp::WHOLE).apply(input));
            next.stage.process(&self.controls, next_inputs, next_outputs);
            next.unheard = next.unheard.saturating_sub(BLOCK);
            if next.unheard == 0 {
                self.fades[1].mix(outputs, next_outputs);
                outputs.copy_from_slice(next_outputs);
            }
        }
        let (feeds, limiter) = self.stage.render.limited().unwrap_or((outputs, 1.0));
        self.instance.meters.measure(feeds, outputs, limiter, self.config.rate);
        if !self.fades[1].is_running() {
            self.hand_over();
        }
        self.controls.open_block();
    }

    fn hand_over(&mut self) {
        // No rebuild starts while a stage waits to be freed, so this drops nothing.
        if let Some(next) = self.successor.take() {
            self.retired = Some(std::mem::replace(&mut self.stage, next.stage));
        }
    }

    /// Puts what the workshop made to use.
    fn collect(&mut self) {
        if self.order.is_some() {
            return;
        }
        self.order = self.workshop.receive(self.offline);
        let Some(order) = &mut self.order else { return };
        if let Some(stage) = order.stage.take() {
            let unheard = stage.render.latency()
                + stage.render.tail().min((0.2 * self.config.rate) as usize)
                + (0.01 * self.config.rate) as usize;
            self.successor = Some(Successor { stage, unheard });
            self.fades.iter_mut().for_each(Fade::start);
            if self.stage.fresh {
                self.hand_over();
            }
        } else if let Some(kernel) = order.kernel.take() {
            let stage = self.successor.as_mut().map_or(&mut self.stage, |next| &mut next.stage);
            order.kernel = match stage.render.convolver(&order.values) {
                Some((convolver, _)) => convolver.exchange(kernel).err(),
                None => Some(kernel),
            };
        }
    }

    /// Sends the order off if there is anything to do.
    fn dispatch(&mut self) {
        let Some(order) = &mut self.order else { return };
        let controls = &mut self.controls;
        let revision = self.instance.setup_revision();
        controls.wants_rebuild |= std::mem::replace(&mut self.revision, revision) != revision;
        order.stage = self.retired.take();
        let (mut can_redesign, is_settled) = (false, self.successor.is_none());
        let stage = self.successor.as_mut().map_or(&mut self.stage, |next| &mut next.stage);
        if let Some((convolver, used)) = stage.render.convolver(&controls.target) {
            order.kernel = order.kernel.take().or_else(|| convolver.take_retired());
            can_redesign = used && convolver.is_ready();
        }
        order.task = if controls.wants_rebuild && is_settled {
            (controls.wants_rebuild, controls.wants_redesign) = (false, false);
            Task::Rebuild(self.config)
        } else if controls.wants_redesign && can_redesign {
            controls.wants_redesign = false;
            Task::Redesign
        } else if order.stage.is_some() || order.kernel.is_some() {
            Task::Tidy
        } else {
            return;
        };
        order.values.data.copy_from_slice(&controls.target.data);
        if let Some(order) = self.order.take() {
            self.workshop.send(order);
        }
        if self.offline {
            self.collect();
        }
    }
}

impl Drop for Processor {
    fn drop(&mut self) {
        self.instance.meters.clear();
    }
}
