//! The audio thread's side of an active plugin.

use std::ops::Range;

use panoply_engine::Table;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper};

use super::Plugin;
use super::queues::Queues;
use crate::Playhead;
use crate::heap;
use crate::host::MAX_BLOCK;

/// A corner of a lane.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Counted from the start of its block.
    pub offset: usize,
    /// The parameter's index.
    pub index: usize,
    /// A plain value.
    pub value: f64,
}

/// The audio thread's side of an active plugin.
pub struct Audio {
    processor: ComPtr<IAudioProcessor>,
    table: &'static Table,
    ids: Vec<ParamID>,
    mode: i32,
    sent: ComWrapper<Queues>,
    received: ComWrapper<Queues>,
    /// As reported, in samples.
    pub latency: usize,
    /// The changes that the plugin has put out: each parameter's index and its plain value.
    pub reported: Vec<(usize, f64)>,
    /// The host's transport, if it tells of one. It runs on with each block.
    pub playhead: Option<Playhead>,
}

impl Audio {
    pub(super) fn start(plugin: &Plugin, rate: f64, offline: bool) -> Self {
        let mode = if offline { ProcessModes_::kOffline } else { ProcessModes_::kRealtime } as i32;
        let mut setup = ProcessSetup {
            processMode: mode,
            symbolicSampleSize: SymbolicSampleSizes_::kSample32 as i32,
            maxSamplesPerBlock: MAX_BLOCK as i32,
            sampleRate: rate,
        };
        // SAFETY: the pointer is to a local.
        let latency = unsafe {
            assert_eq!(plugin.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(plugin.component.setActive(1), kResultOk);
            plugin.processor.getLatencySamples()
        };
        let audio = Self {
            processor: plugin.processor.clone(),
            table: plugin.product.table(),
            ids: plugin.ids.clone(),
            mode,
            sent: Queues::new(),
            received: Queues::new(),
            latency: latency as usize,
            reported: Vec::new(),
            playhead: None,
        };
        audio.set_processing(true);
        audio
    }

    /// Starts or stops playback.
    pub fn set_processing(&self, is_on: bool) {
        // SAFETY: it takes no pointer.
        let (_, calls) = heap::calls(|| unsafe { self.processor.setProcessing(is_on.into()) });
        assert_eq!(calls, 0, "the audio thread used the heap");
    }

    /// One block, as long as the outputs. With no outputs it is a flush of zero samples.
    ///
    /// # Panics
    /// If the plugin allocates or frees in it.
    pub fn process(&mut self, inputs: &mut [Vec<f32>], outputs: &mut [Vec<f32>], points: &[Point]) {
        self.sent.drain();
        for point in points {
            self.sent.add(
                self.ids[point.index],
                point.offset,
                self.table.spec(point.index).normalise(point.value),
            );
        }
        let frames = outputs.first().map_or(0, Vec::len);
        let mut input_channels: Vec<*mut f32> = inputs.iter_mut().map(Vec::as_mut_ptr).collect();
        let mut output_channels: Vec<*mut f32> = outputs.iter_mut().map(Vec::as_mut_ptr).collect();
        let queues = |queues: &ComWrapper<Queues>| queues.as_com_ref().expect("they are changes").as_ptr();
        let mut context = self.playhead.as_mut().map(|playhead| context(&playhead.advance(frames)));
        let mut data = ProcessData {
            processMode: self.mode,
            symbolicSampleSize: SymbolicSampleSizes_::kSample32 as i32,
            numSamples: frames as i32,
            numInputs: 1,
            numOutputs: 1,
            inputs: &mut bus(&mut input_channels),
            outputs: &mut bus(&mut output_channels),
            inputParameterChanges: queues(&self.sent),
            outputParameterChanges: queues(&self.received),
            inputEvents: std::ptr::null_mut(),
            outputEvents: std::ptr::null_mut(),
            processContext: context.as_mut().map_or(std::ptr::null_mut(), std::ptr::from_mut),
        };
        // SAFETY: all that `data` points to outlives the call.
        let (result, calls) = heap::calls(|| unsafe { self.processor.process(&mut data) });
        assert_eq!(result, kResultOk);
        assert_eq!(calls, 0, "the audio thread used the heap");
        for (id, normalised) in self.received.drain() {
            let index = self.ids.iter().position(|&known| known == id).expect("it is a parameter");
            self.reported.push((index, self.table.spec(index).plain(normalised)));
        }
    }

    /// All of `inputs`, with the latency removed. `block` gives each block's size, and `automate` the points
    /// for the frames of that block.
    pub fn bounce(
        &mut self,
        inputs: &[Vec<f32>],
        outputs: usize,
        mut block: impl FnMut() -> usize,
        mut automate: impl FnMut(Range<usize>) -> Vec<Point>,
    ) -> Vec<Vec<f32>> {
        let total = inputs[0].len() + self.latency;
        let mut result = vec![Vec::new(); outputs];
        let mut start = 0;
        while start < total {
            let frames = start..total.min(start + block());
            let part =
                |input: &Vec<f32>| frames.clone().map(|n| input.get(n).copied().unwrap_or(0.0)).collect();
            let mut parts: Vec<Vec<f32>> = inputs.iter().map(part).collect();
            // The plugin has to write every sample.
            let mut played = vec![vec![f32::NAN; frames.len()]; outputs];
            self.process(&mut parts, &mut played, &automate(frames.clone()));
            for (channel, more) in result.iter_mut().zip(played) {
                channel.extend(more);
            }
            start = frames.end;
        }
        result.into_iter().map(|channel| channel[self.latency..].to_vec()).collect()
    }

    /// The same with no automation.
    pub fn play(&mut self, inputs: &[Vec<f32>], outputs: usize) -> Vec<Vec<f32>> {
        self.bounce(inputs, outputs, || 512, |_| Vec::new())
    }
}

fn context(playhead: &Playhead) -> ProcessContext {
    use ProcessContext_::StatesAndFlags_::*;
    // SAFETY: it holds only numbers, so zeros are valid.
    let empty: ProcessContext = unsafe { std::mem::zeroed() };
    ProcessContext {
        // The flags are signed on Windows.
        state: (kPlaying | kProjectTimeMusicValid | kBarPositionValid | kTempoValid | kTimeSigValid) as _,
        sampleRate: crate::signal::RATE,
        projectTimeSamples: playhead.sample as i64,
        projectTimeMusic: playhead.quarter_notes(),
        barPositionMusic: playhead.bar_start(),
        tempo: playhead.tempo,
        timeSigNumerator: playhead.quarters_a_bar.into(),
        timeSigDenominator: 4,
        ..empty
    }
}

fn bus(channels: &mut [*mut f32]) -> AudioBusBuffers {
    AudioBusBuffers {
        numChannels: channels.len() as i32,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
    }
}
