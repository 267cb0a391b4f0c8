//! The audio thread's side of an instance.
//!
//! Audio is gathered into blocks of [`BLOCK`] samples whatever the host's block size, which costs that much
//! latency and makes the output independent of it.

use std::ops::Range;
use std::sync::Arc;

use panoply_dsp::convolver::Convolver;
use panoply_dsp::ramp::{Fade, Gain, Ramp};
use panoply_dsp::simd::{Level, peak, vectorised};
use panoply_dsp::{BLOCK, Block};

use crate::inputs::{InputBlocks, InputGatherer};
use crate::motion::Mover;
use crate::signal_chain::{Filters, PerFilters, SignalChain};
use crate::smoothing::SmoothedParameters;
use crate::timeline::{Timeline, Transport};
use crate::trajectory::{Origin, Trajectories};
use crate::voices;
use crate::worker::{self, Job, Task, Worker};
use crate::{Config, Instance, MAX_CHANNELS, Values};

/// A new chain's input is faded in over this time, so that its delays do not start with a step.
const INPUT_FADE_SECONDS: f64 = 0.01;
/// The crossfade from the old chain's output to the new one's.
const OUTPUT_FADE_SECONDS: f64 = 0.03;
/// A new chain plays unheard for its tail, but no longer than this, so that a change is still heard promptly.
const MAX_WARM_UP_SECONDS: f64 = 0.2;

/// Audio in and out. Each stretch is read on all channels before it is written, so they may share memory.
pub trait Bus {
    /// Fills `samples` from frame `start` on, with silence for a channel that is not there.
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]);

    /// Takes `samples` for frame `start` on.
    fn write(&mut self, channel: usize, start: usize, samples: &[f32]);
}

/// A signal chain that is taking over. It plays unheard until its delays have filled, and is then faded to.
struct Successor {
    chain: Box<SignalChain>,
    unheard_samples: usize,
}

/// Plays an [`Instance`]. After it is made, nothing in it allocates, locks or waits, unless it is offline.
pub struct Processor {
    instance: Arc<Instance>,
    config: Config,
    is_offline: bool,
    simd: Level,
    trajectories: Trajectories,
    parameters: SmoothedParameters,
    timeline: Timeline,
    mover: Mover,
    /// The revision of the setup that was last seen.
    setup_revision: u64,
    inputs: InputGatherer,
    outputs: Vec<Block>,
    /// How many samples of the block have been gathered.
    fill: usize,
    chain: Box<SignalChain>,
    successor: Option<Successor>,
    successor_inputs: Vec<Block>,
    successor_outputs: Vec<Block>,
    input_fade: Fade,
    output_fade: Fade,
    /// A chain that waits to be freed by the worker.
    retired: Option<Box<SignalChain>>,
    /// Which filters are older than the parameters.
    is_stale: PerFilters<bool>,
    /// None while the worker has it.
    job: Option<Box<Job>>,
    worker: Worker,
}

impl Processor {
    /// Builds the renderer and its filters, so they are right from the first sample.
    pub fn new(instance: Arc<Instance>, config: Config) -> Self {
        let setup_revision = instance.setup_revision();
        let values = instance.values();
        let (chain, designers) = worker::build(&instance, &values, &config);
        let worker = Worker::new(instance.clone(), designers);
        let blocks = |count: usize| vec![Block::SILENCE; count.max(MAX_CHANNELS)];
        Self {
            is_offline: false,
            simd: Level::new(),
            setup_revision,
            inputs: InputGatherer::new(config.inputs.max(MAX_CHANNELS)),
            outputs: blocks(config.outputs),
            fill: 0,
            chain,
            successor: None,
            successor_inputs: blocks(config.inputs),
            successor_outputs: blocks(config.outputs),
            input_fade: Fade::new(INPUT_FADE_SECONDS, config.rate),
            output_fade: Fade::new(OUTPUT_FADE_SECONDS, config.rate),
            retired: None,
            is_stale: PerFilters::default(),
            job: worker.is_running().then(|| Job::new(values.clone())),
            trajectories: Trajectories::new(&values, config.rate),
            parameters: SmoothedParameters::new(values, config.rate),
            timeline: Timeline::new(config.rate),
            mover: Mover::new(instance.product(), config.rate),
            worker,
            instance,
            config,
        }
    }

    /// The bus that it plays on.
    pub fn config(&self) -> Config {
        self.config
    }

    /// Offline it waits for new filters, so that they come on the same sample in every bounce.
    pub fn set_offline(&mut self, offline: bool) {
        self.is_offline = offline;
    }

    /// Follows a host that passes other channel counts than it agreed to.
    pub fn set_width(&mut self, inputs: usize, outputs: usize) {
        let limit = self.instance.channel_limit();
        let config = Config {
            inputs: inputs.min(self.inputs.capacity()).min(limit),
            outputs: outputs.min(self.outputs.len()).min(limit),
            ..self.config
        };
        if config != self.config {
            self.inputs.silence_from(self.config.inputs);
            self.outputs[self.config.outputs..].fill(Block::SILENCE);
            self.config = config;
            self.parameters.wants_rebuild = true;
        }
    }

    fn newest_chain(&self) -> &SignalChain {
        self.successor.as_ref().map_or(&self.chain, |successor| &successor.chain)
    }

    /// How much later sound leaves than it came, in samples.
    pub fn latency(&self) -> usize {
        BLOCK + self.newest_chain().latency
    }

    /// Samples that it rings on for, after its latency.
    pub fn tail(&self) -> usize {
        self.tail_with(&self.parameters.target)
    }

    /// The tail once the air and the LFE sends have these values.
    pub(crate) fn tail_with(&self, values: &Values) -> usize {
        let effects = if voices::effects_on(values) > 0 { voices::effects_tail(self.config.rate) } else { 0 };
        self.newest_chain().processing.tail() + effects
    }

    /// Takes the host's playhead on the next sample. Without it, the timeline runs from the last reset.
    pub fn locate(&mut self, transport: &Transport) {
        self.timeline.locate(transport, self.now());
    }

    /// Has the block that is being gathered count as this one. Processors that count alike play a moving WFS source
    /// alike, whenever each of them started. Without it, blocks are counted from the last reset.
    pub fn number_block(&mut self, number: u64) {
        self.parameters.number_block(number);
    }

    /// Forgets all sound. It is safe on the audio thread.
    pub fn reset(&mut self) {
        self.hand_over();
        self.chain.reset();
        self.parameters.reset();
        self.trajectories.reset(|index, value| self.parameters.set(index, value, 0, 0));
        self.timeline = Timeline::new(self.config.rate);
        self.mover.reset();
        self.outputs.fill(Block::SILENCE);
        self.fill = 0;
    }

    /// The next sample, counted from the last reset.
    fn now(&self) -> u64 {
        self.parameters.clock() + self.fill as u64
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
            self.parameters.set(index, value, self.fill, self.chain.latency);
        }
    }

    pub(crate) fn step(&mut self, index: usize, value: f64, origin: Origin) {
        let value = self.instance.show(index, value);
        if let Some(value) = self.trajectories.step(index, value, origin, self.now()) {
            self.parameters.set(index, value, self.fill, self.chain.latency);
        }
    }

    /// Takes the changes that other threads have made.
    pub fn follow(&mut self) {
        let now = self.now();
        let latency = self.chain.latency;
        self.instance.unplayed.drain(|index| {
            let value = self.instance.get(index);
            if let Some(value) = self.trajectories.step(index, value, Origin::OtherThread, now) {
                self.parameters.set(index, value, self.fill, latency);
            }
        });
    }

    /// Gives each parameter that is on a line or in a glide its value for the block that starts now.
    fn sample_trajectories(&mut self) {
        let latency = self.chain.latency;
        self.trajectories.sample(self.now(), |index, value| self.parameters.set(index, value, 0, latency));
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
            // Copies whose length is known are a few instructions, and no call.
            if part == (0..BLOCK) {
                vectorised(
                    self.simd,
                    #[inline(always)]
                    || self.exchange(bus, start, 0..BLOCK),
                );
            } else {
                self.exchange(bus, start, part.clone());
            }
            start += part.len();
            self.fill = part.end % BLOCK;
            if self.fill == 0 {
                self.play_block();
            }
        }
    }

    /// Takes a `part` of this block's input from the bus's frame `start` on, and gives it that of the last one's output.
    #[inline(always)]
    fn exchange(&mut self, bus: &mut impl Bus, start: usize, part: Range<usize>) {
        self.inputs.read(bus, self.config.inputs, start, part.clone());
        for (channel, output) in self.outputs[..self.config.outputs].iter().enumerate() {
            bus.write(channel, start, &output[part.clone()]);
        }
    }

    fn play_block(&mut self) {
        self.inputs.finish(self.simd, self.config.inputs);
        self.parameters.finish_block();
        self.parameters.set_soloed_elsewhere(self.instance.is_soloed_elsewhere());
        self.move_sources();
        self.receive_job();
        self.send_job();

        let inputs = self.inputs.first(self.config.inputs);
        self.chain.process(&self.parameters, inputs, &mut self.outputs[..self.config.outputs]);
        self.play_successor();
        self.measure();

        if !self.output_fade.is_running() {
            self.hand_over();
        }
        self.parameters.start_block();
    }

    fn move_sources(&mut self) {
        let was_silent = || self.outputs[..self.config.outputs].iter().all(Block::is_silent);
        let latency = self.chain.latency;
        self.mover.move_sources(&mut self.parameters, &self.timeline, latency, was_silent);
        self.instance.meters.set_motion(self.mover.cycles());
    }

    fn play_successor(&mut self) {
        let Some(successor) = &mut self.successor else { return };
        let inputs = self.inputs.first(self.config.inputs);
        let faded_inputs = &mut self.successor_inputs[..self.config.inputs];
        let outputs = &mut self.successor_outputs[..self.config.outputs];
        let (from, to) = self.input_fade.step();
        let fade_in = Gain::between(from, to, Ramp::WHOLE);
        for (faded, input) in faded_inputs.iter_mut().zip(inputs.blocks) {
            *faded = fade_in.apply(input);
        }
        successor.chain.process(&self.parameters, InputBlocks { blocks: faded_inputs, ..inputs }, outputs);

        successor.unheard_samples = successor.unheard_samples.saturating_sub(BLOCK);
        if successor.unheard_samples == 0 {
            let heard = &mut self.outputs[..self.config.outputs];
            self.output_fade.mix(heard, outputs);
            heard.copy_from_slice(outputs);
        }
    }

    fn measure(&self) {
        let outputs = &self.outputs[..self.config.outputs];
        let processing = &self.chain.processing;
        let feeds = processing.feeds().unwrap_or(outputs);
        self.instance.meters.measure(
            feeds,
            peak(self.simd, outputs),
            processing.limiter_gain().unwrap_or(1.0),
            self.config.rate,
        );
        if let [left, right, ..] = self.inputs.first(self.config.inputs).blocks {
            self.instance.meters.measure_pair(left, right, self.config.rate);
        }
    }

    /// Lets the successor, if there is one, take the place of the chain that plays.
    fn hand_over(&mut self) {
        // No rebuild starts while a chain waits to be freed, so this drops nothing.
        if let Some(mut successor) = self.successor.take() {
            std::mem::swap(&mut self.chain, &mut successor.chain);
            self.retired = Some(successor.chain);
        }
    }

    /// Puts what the worker made to use.
    fn receive_job(&mut self) {
        if self.job.is_some() {
            return;
        }
        self.job = self.worker.receive(self.is_offline);
        let Some(job) = &mut self.job else { return };
        if let Some(chain) = job.chain.take() {
            self.start_successor(chain);
        } else if let Task::Redesign(filters) = job.task
            && let Some(kernel) = job.kernel.take()
        {
            let newest = self.successor.as_mut().map_or(&mut self.chain, |successor| &mut successor.chain);
            // Filters that are refused stay in the job, to be freed.
            job.kernel = match newest.convolver(filters) {
                Some(convolver) => convolver.exchange(kernel).err(),
                None => Some(kernel),
            };
        }
    }

    fn start_successor(&mut self, chain: Box<SignalChain>) {
        let samples = |seconds: f64| (seconds * self.config.rate) as usize;
        let warm_up = chain.processing.tail().min(samples(MAX_WARM_UP_SECONDS));
        let unheard_samples = chain.latency + warm_up + samples(INPUT_FADE_SECONDS);
        self.successor = Some(Successor { chain, unheard_samples });
        self.input_fade.start();
        self.output_fade.start();
        if !self.chain.has_played() {
            self.hand_over();
        }
    }

    /// Sends the job to the worker if there is anything to do.
    fn send_job(&mut self) {
        let Some(job) = &mut self.job else { return };
        let parameters = &mut self.parameters;
        let setup_revision = self.instance.setup_revision();
        parameters.wants_rebuild |= setup_revision != self.setup_revision;
        self.setup_revision = setup_revision;

        job.chain = self.retired.take();
        let can_rebuild = self.successor.is_none();
        let newest = self.successor.as_mut().map_or(&mut self.chain, |successor| &mut successor.chain);
        parameters.wants_rebuild |= newest.processing.is_outdated(&parameters.target);
        let mut redesign = None;
        for filters in Filters::ALL {
            *self.is_stale.of(filters) |= parameters.wants_redesign;
            if job.kernel.is_none() {
                job.kernel = newest.convolver(filters).and_then(Convolver::take_retired);
            }
            if *self.is_stale.of(filters) && newest.wants(filters, &parameters.target) {
                redesign = Some(filters);
            }
        }
        parameters.wants_redesign = false;

        job.task = if parameters.wants_rebuild && can_rebuild {
            parameters.wants_rebuild = false;
            self.is_stale = PerFilters::default();
            Task::Rebuild(self.config)
        } else if newest.processing.lacks_voices(&parameters.target) {
            Task::Grow
        } else if let Some(filters) = redesign {
            *self.is_stale.of(filters) = false;
            Task::Redesign(filters)
        } else if job.chain.is_some() || job.kernel.is_some() {
            Task::Free
        } else {
            return;
        };
        job.values.data.copy_from_slice(&parameters.target.data);
        if let Some(job) = self.job.take() {
            self.worker.send(job);
        }
        if self.is_offline {
            self.receive_job();
        }
    }
}

impl Drop for Processor {
    fn drop(&mut self) {
        self.instance.meters.clear();
    }
}
