//! Rendering without a host: the same processor, with automation from a table and the latency removed.

use std::collections::BTreeMap;
use std::ops::Range;

use panoply_dsp::BLOCK;
use panoply_dsp::geometry::lerp;

use crate::state::State;
use crate::trajectory::Origin;
use crate::{Bus, Config, Instance, Processor, Table};

/// Channels in memory. Inputs are silent past their end.
pub struct Planar<'a> {
    pub inputs: &'a [Vec<f32>],
    pub outputs: &'a mut [Vec<f32>],
}

impl Bus for Planar<'_> {
    fn read(&self, channel: usize, start: usize, samples: &mut [f32]) {
        let input = self.inputs.get(channel).and_then(|input| input.get(start..)).unwrap_or_default();
        let (known, rest) = samples.split_at_mut(samples.len().min(input.len()));
        known.copy_from_slice(&input[..known.len()]);
        rest.fill(0.0);
    }

    fn write(&mut self, channel: usize, start: usize, samples: &[f32]) {
        self.outputs[channel][start..start + samples.len()].copy_from_slice(samples);
    }
}

/// Each parameter's points: seconds and plain values, joined by straight lines. A stepped parameter holds
/// each value until the next. The first value holds from the start and the last to the end.
#[derive(Clone, Debug, Default)]
pub struct Automation(BTreeMap<usize, Vec<(f64, f64)>>);

impl Automation {
    pub fn read(bytes: &[u8], table: &Table) -> Result<Self, String> {
        let mut curves = Self::default();
        for (time, (index, value)) in
            panoply_formats::automation::read(bytes, |id, value| table.parse(id, value))?
        {
            curves.0.entry(index).or_default().push((time, value));
        }
        Ok(curves)
    }

    /// Each automated parameter with its value at a time.
    pub fn at(&self, time: f64, table: &Table) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().map(move |(&index, points)| {
            let next = points.partition_point(|point| point.0 <= time);
            let (start, from) = points[next.saturating_sub(1)];
            let end = points.get(next).filter(|_| next > 0 && !table.spec(index).is_stepped());
            (index, end.map_or(from, |&(end, to)| lerp(from, to, (time - start) / (end - start))))
        })
    }

    pub fn moves(&self, index: usize) -> bool {
        self.0.contains_key(&index)
    }
}

pub struct Bounce {
    processor: Processor,
    table: &'static Table,
    automation: Automation,
    /// The samples that automation points fall on, the latest first.
    corners: Vec<u64>,
    position: u64,
    latency: usize,
    outputs: Vec<Vec<f32>>,
}

impl Bounce {
    pub fn new(mut state: State, config: Config, mut automation: Automation) -> Self {
        let table = state.product.table();
        // From here on, times are in samples.
        automation.0.values_mut().flatten().for_each(|point| point.0 = (point.0 * config.rate).round());
        automation.at(0.0, table).for_each(|(index, value)| state.values.put(index, value));
        let mut corners: Vec<u64> = automation.0.values().flatten().map(|point| point.0 as u64).collect();
        corners.sort_unstable_by(|a, b| b.cmp(a));
        corners.dedup();
        let mut processor = Processor::new(Instance::with(state), config);
        processor.set_offline(true);
        Self {
            latency: processor.latency(),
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
        self.latency + self.processor.tail()
    }

    /// Processes `frames` as one block of a host would. The result is the range of the returned channels.
    pub fn process(&mut self, inputs: &[Vec<f32>], frames: usize) -> (&[Vec<f32>], Range<usize>) {
        self.outputs.iter_mut().for_each(|output| output.resize(frames, 0.0));
        let (first, mut bus) = (self.position, Planar { inputs, outputs: &mut self.outputs });
        let end = first + frames as u64;
        while self.position < end {
            if self.corners.pop_if(|corner| *corner <= self.position).is_some()
                || self.position.is_multiple_of(BLOCK as u64)
            {
                self.automation
                    .at(self.position as f64, self.table)
                    .for_each(|(index, value)| self.processor.step(index, value, Origin::Line));
            }
            let next = (self.position + 1)
                .next_multiple_of(BLOCK as u64)
                .min(end)
                .min(self.corners.last().copied().unwrap_or(end));
            self.processor.process(&mut bus, (self.position - first) as usize..(next - first) as usize);
            self.position = next;
        }
        (&self.outputs, (self.latency as u64).saturating_sub(first).min(frames as u64) as usize..frames)
    }
}

/// All of `inputs` at once, on as many outputs as the settings need, with the tail.
pub fn render(state: &State, rate: f64, inputs: &[Vec<f32>], automation: Automation) -> Vec<Vec<f32>> {
    let config = Config {
        rate,
        inputs: inputs.len(),
        outputs: state.product.outputs(&state.values, &state.setup, inputs.len()),
    };
    let mut bounce = Bounce::new(state.clone(), config, automation);
    let (outputs, frames) = bounce.process(inputs, inputs.first().map_or(0, Vec::len) + bounce.run_out());
    outputs.iter().map(|output| output[frames.clone()].to_vec()).collect()
}
