//! Rendering without a host: the same processor, with automation from a table and the latency removed.

use std::collections::BTreeMap;
use std::ops::Range;

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::lerp;

use crate::state::{FullState, State};
use crate::trajectory::Origin;
use crate::{Bus, Config, Instance, Processor, Table, Transport, Values};

/// Channels in memory. Inputs are silent past their end.
pub struct Planar<'a> {
    /// One vector of samples for each channel.
    pub inputs: &'a [Vec<f32>],
    /// One vector for each channel, as long as the frames that are played.
    pub outputs: &'a mut [Vec<f32>],
}

impl Bus for Planar<'_> {
    #[inline(always)]
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]) {
        let input = self.inputs.get(channel).and_then(|input| input.get(start..)).unwrap_or_default();
        if let Some(whole) = input.get(..samples.len()) {
            return samples.copy_from_slice(whole);
        }
        let (known, rest) = samples.split_at_mut(input.len());
        known.copy_from_slice(input);
        rest.fill(0.0);
    }

    #[inline(always)]
    fn write(&mut self, channel: usize, start: usize, samples: &[f32]) {
        self.outputs[channel][start..start + samples.len()].copy_from_slice(samples);
    }
}

#[derive(Clone, Copy, Debug)]
struct Breakpoint {
    /// In seconds, until a [`Bounce`] turns it into samples.
    time: f64,
    value: f64,
}

/// Each parameter's breakpoints, joined by straight lines. A stepped parameter holds each value until the
/// next. The first value holds from the start and the last to the end.
#[derive(Clone, Debug, Default)]
pub struct Automation {
    /// By the parameter's index, and in order of time.
    lanes: BTreeMap<usize, Vec<Breakpoint>>,
    warnings: Vec<String>,
}

fn value_at(lane: &[Breakpoint], time: f64, is_stepped: bool) -> f64 {
    let passed = lane.partition_point(|point| point.time <= time);
    let from = lane[passed.saturating_sub(1)];
    match lane.get(passed) {
        Some(to) if passed > 0 && !is_stepped => {
            lerp(from.value, to.value, (time - from.time) / (to.time - from.time))
        }
        _ => from.value,
    }
}

impl Automation {
    /// Reads a table of times, ids and values, for the parameters of `table`.
    pub fn read(bytes: &[u8], table: &Table) -> Result<Self, String> {
        let unit_of = |id: &str| table.find(&id.to_lowercase()).map(|index| table.spec(index).unit);
        let import = panoply_formats::automation::import(bytes, unit_of, |id, value| table.parse(id, value))?;
        let mut automation = Self { warnings: import.warnings, ..Self::default() };
        for (time, (index, value)) in import.points {
            automation.lanes.entry(index).or_default().push(Breakpoint { time, value });
        }
        Ok(automation)
    }

    /// Each automated parameter's index, with its value at a time in seconds.
    pub fn at(&self, time: f64, table: &Table) -> impl Iterator<Item = (usize, f64)> {
        self.lanes
            .iter()
            .map(move |(&index, lane)| (index, value_at(lane, time, table.spec(index).is_stepped())))
    }

    /// What of its file was not used, in words for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// `values`, with each automated parameter at the most that it reaches.
    pub fn highest(&self, values: &Values) -> Values {
        let mut highest = values.clone();
        for (&index, lane) in &self.lanes {
            highest.put(index, lane.iter().map(|point| point.value).fold(f64::MIN, f64::max));
        }
        highest
    }

    /// Whether a parameter is automated.
    pub fn moves(&self, index: usize) -> bool {
        self.lanes.contains_key(&index)
    }
}

/// An offline rendering, block by block.
pub struct Bounce {
    processor: Processor,
    table: &'static Table,
    /// Its times are in samples.
    automation: Automation,
    /// The samples that breakpoints fall on, the latest first.
    corners: Vec<u64>,
    /// The next sample to be played.
    position: u64,
    latency: usize,
    /// Each parameter at the most that its automation reaches.
    highest: Values,
    outputs: Vec<Vec<f32>>,
}

impl Bounce {
    /// The automation's first values hold from the first sample.
    pub fn new(state: impl Into<FullState>, config: Config, mut automation: Automation) -> Self {
        let mut full = state.into();
        let table = full.state.product.table();
        let mut corners = Vec::new();
        for point in automation.lanes.values_mut().flatten() {
            point.time = (point.time * config.rate).round();
            corners.push(point.time as u64);
        }
        corners.sort_unstable_by(|a, b| b.cmp(a));
        corners.dedup();
        for (index, value) in automation.at(0.0, table) {
            full.state.values.put(index, value);
        }
        let highest = automation.highest(&full.state.values);
        let mut processor = Processor::new(Instance::with(full), config);
        processor.set_offline(true);
        Self {
            latency: processor.latency(),
            highest,
            processor,
            table,
            automation,
            corners,
            position: 0,
            outputs: vec![Vec::new(); config.outputs],
        }
    }

    /// The frames of silence to process after the input, so that all of the tail comes out.
    pub fn run_out(&self) -> usize {
        self.latency + self.processor.tail_with(&self.highest)
    }

    /// Says where on a timeline the next frame is, for motion. Without it the input starts at 0, at 120 in 4/4.
    pub fn locate(&mut self, transport: &Transport) {
        self.processor.locate(transport);
    }

    /// Processes `frames` as one block of a host would. It returns the channels, and the range of their frames
    /// that comes after the latency.
    pub fn process(&mut self, inputs: &[Vec<f32>], frames: usize) -> (&[Vec<f32>], Range<usize>) {
        for output in &mut self.outputs {
            output.resize(frames, 0.0);
        }
        let first = self.position;
        let end = first + frames as u64;
        while self.position < end {
            self.play_automation();
            let next_block = (self.position + 1).next_multiple_of(BLOCK as u64);
            let next_corner = self.corners.last().copied().unwrap_or(end);
            let stop = end.min(next_block).min(next_corner);
            let mut bus = Planar { inputs, outputs: &mut self.outputs };
            self.processor.process(&mut bus, (self.position - first) as usize..(stop - first) as usize);
            self.position = stop;
        }
        let latency_left = (self.latency as u64).saturating_sub(first) as usize;
        (&self.outputs, latency_left.min(frames)..frames)
    }

    /// Sets the parameters at each breakpoint, and at the start of each of the processor's blocks.
    fn play_automation(&mut self) {
        let passed_corner = self.corners.pop_if(|corner| *corner <= self.position);
        if passed_corner.is_some() || self.position.is_multiple_of(BLOCK as u64) {
            for (index, value) in self.automation.at(self.position as f64, self.table) {
                self.processor.step(index, value, Origin::Line);
            }
        }
    }
}

/// Renders all of `inputs` at once, on as many outputs as the settings need, with the tail.
pub fn render(state: &State, rate: f64, inputs: &[Vec<f32>], automation: Automation) -> Vec<Vec<f32>> {
    render_full(&state.clone().into(), rate, inputs, automation)
}

/// As [`render`], with the files for headphones.
pub fn render_full(
    full: &FullState,
    rate: f64,
    inputs: &[Vec<f32>],
    automation: Automation,
) -> Vec<Vec<f32>> {
    let state = &full.state;
    let config = Config {
        rate,
        inputs: inputs.len(),
        outputs: state.product.outputs(&state.values, &state.setup, inputs.len()),
    };
    let mut bounce = Bounce::new(full.clone(), config, automation);
    let length = inputs.first().map_or(0, Vec::len) + bounce.run_out();
    let (outputs, frames) = bounce.process(inputs, length);
    outputs.iter().map(|output| output[frames.clone()].to_vec()).collect()
}
