//! Buses, state and audio.

// The bindings' constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

use std::sync::atomic::Ordering::Relaxed;

use panoply_engine::catch_panic;
use panoply_ui::Gesture;
use vst3::ComRef;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::{Plugin, answer, masks, transport, verdict, wide};
use crate::audio::Buffers;
use crate::core::write_all;
use crate::pointers::array;

const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;
const INPUT: BusDirection = BusDirections_::kInput as BusDirection;
const FLOAT: i32 = SymbolicSampleSizes_::kSample32 as i32;
const OFFLINE: i32 = ProcessModes_::kOffline as i32;

impl Plugin {
    fn mask(&self, direction: BusDirection) -> u64 {
        if direction == INPUT { self.input_mask.load(Relaxed) } else { self.output_mask.load(Relaxed) }
    }

    /// Playback starts from silence, whether the host says that it starts or only sends audio.
    fn start_playing(&self) {
        let was_playing = self.is_playing.swap(self.core().is_active(), Relaxed);
        if !was_playing {
            self.core().reset();
        }
    }

    /// Tells of the editor's and remote control's changes where the host's own thread cannot be reached.
    ///
    /// # Safety
    /// `queues` must be null or the host's.
    unsafe fn report_edits(&self, queues: *mut IParameterChanges) {
        // SAFETY: by the caller's promise.
        let queues = unsafe { ComRef::from_raw(queues) };
        self.core().outbox.deliver(|index, gesture| {
            let (Gesture::Set(value), Some(queues)) = (gesture, queues) else { return };
            let normalised = self.table().spec(index).normalise(value);
            let mut place = 0;
            // SAFETY: the host's queues last for the call, and the other pointers are to locals.
            unsafe {
                let queue = queues.addParameterData(&self.core().number(index), &mut place);
                if let Some(queue) = ComRef::from_raw(queue) {
                    queue.addPoint(0, normalised, &mut place);
                }
            }
        });
    }
}

/// The first bus's channels. A block of no frames may come with none.
///
/// # Safety
/// `buses` must be null or the host's `count` buses of floats, and last for `'a`.
unsafe fn channels<'a>(buses: *mut AudioBusBuffers, count: i32, frames: usize) -> &'a [*mut f32] {
    // SAFETY: by the caller's promise.
    unsafe {
        match array(buses, count).first() {
            Some(bus) if frames > 0 => array(bus.__field0.channelBuffers32, bus.numChannels),
            _ => &[],
        }
    }
}

impl IPluginBaseTrait for Plugin {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host's pointer.
        if let Some(context) = unsafe { ComRef::from_raw(context) } {
            self.host.take_context(context);
        }
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        self.host.disconnect();
        kResultOk
    }
}

impl IComponentTrait for Plugin {
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNoInterface
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kResultOk
    }

    unsafe fn getBusCount(&self, media: MediaType, _: BusDirection) -> int32 {
        (media == AUDIO).into()
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        bus: *mut BusInfo,
    ) -> tresult {
        let info = BusInfo {
            mediaType: AUDIO,
            direction,
            channelCount: self.mask(direction).count_ones() as i32,
            name: wide(if direction == INPUT { "Input" } else { "Output" }),
            busType: BusTypes_::kMain as BusType,
            flags: BusInfo_::BusFlags_::kDefaultActive as u32,
        };
        // SAFETY: the host's pointer.
        unsafe { answer(bus, (media == AUDIO && index == 0).then_some(info)) }
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kResultFalse
    }

    unsafe fn activateBus(&self, media: MediaType, _: BusDirection, index: int32, _: TBool) -> tresult {
        verdict(media == AUDIO && index == 0)
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        self.is_playing.store(false, Relaxed);
        self.core().deactivate();
        self.echoes.drain(|index, value| self.core().instance.set(index, value));
        verdict(state == 0 || self.core().activate())
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's pointer.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        self.echoes.drain(|_, _| {});
        let loaded = self.core().load(|buffer| {
            let mut count = 0;
            // SAFETY: the buffer is as long as is said. At the end some hosts fail and some read nothing.
            unsafe { stream.read(buffer.as_mut_ptr().cast(), buffer.len() as i32, &mut count) };
            count.max(0) as usize
        });
        self.host.announce_loaded_state();
        verdict(loaded)
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's pointer.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let mut values = self.core().instance.values();
        for index in self.table().indices() {
            values.put(index, self.value(index));
        }
        verdict(write_all(&self.core().instance.save(values), |bytes| {
            let mut count = 0;
            // SAFETY: the bytes are as long as is said, and the host only reads them.
            unsafe { stream.write(bytes.as_ptr().cast_mut().cast(), bytes.len() as i32, &mut count) };
            count.max(0) as usize
        }))
    }
}

impl IAudioProcessorTrait for Plugin {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut u64,
        input_count: int32,
        outputs: *mut u64,
        output_count: int32,
    ) -> tresult {
        // SAFETY: the host's arrays.
        let (&[input], &[output]) = (unsafe { (array(inputs, input_count), array(outputs, output_count)) })
        else {
            return kResultFalse;
        };
        self.input_mask.store(input, Relaxed);
        self.output_mask.store(output, Relaxed);
        self.core().instance.set_buses(masks::format(input), masks::format(output));
        kResultOk
    }

    unsafe fn getBusArrangement(&self, direction: BusDirection, index: int32, mask: *mut u64) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(mask, (index == 0).then(|| self.mask(direction))) }
    }

    unsafe fn canProcessSampleSize(&self, size: int32) -> tresult {
        verdict(size == FLOAT)
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        // JUCE asks before it activates.
        if !self.core().is_active() {
            let _ = catch_panic(|| self.core().instance.measure());
        }
        self.host.tell_latency() as u32
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host's pointer.
        let Some(setup) = (unsafe { setup.as_ref() }) else { return kInvalidArgument };
        self.offline.store(setup.processMode == OFFLINE, Relaxed);
        verdict(setup.symbolicSampleSize == FLOAT && self.core().set_rate(setup.sampleRate))
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        if state == 0 {
            self.is_playing.store(false, Relaxed);
        } else {
            self.start_playing();
        }
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host's pointer.
        let Some(data) = (unsafe { data.as_ref() }) else { return kInvalidArgument };
        let frames = data.numSamples.max(0) as usize;
        if frames > 0 && data.symbolicSampleSize != FLOAT {
            return kInvalidArgument;
        }
        let Ok(mut changes) = self.changes.try_lock() else { return kResultFalse };
        // A block of no frames only flushes parameters, and may come while playback is stopped.
        if frames > 0 {
            self.start_playing();
        }
        self.echoes.drain(|_, _| {});
        let offline = data.processMode == OFFLINE || self.offline.load(Relaxed);
        // SAFETY: the buses, their channels, the context and the queues are the host's for this call, and hold floats.
        unsafe {
            let inputs = channels(data.inputs, data.numInputs, frames);
            let outputs = channels(data.outputs, data.numOutputs, frames);
            if self.core().outbox.has_work() && !self.host.is_served() {
                self.report_edits(data.outputParameterChanges);
            }
            changes.gather(data.inputParameterChanges, frames, self.core());
            let playhead = data.processContext.as_ref().map(transport::read);
            self.core().play(Buffers::new(inputs, outputs, frames).at(playhead), offline, changes.iter());
            if let Some(bus) = data.outputs.as_mut().filter(|_| data.numOutputs > 0) {
                bus.silenceFlags = 0;
            }
        }
        kResultOk
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        (self.core().instance.latency() + self.core().instance.tail()) as u32
    }
}

impl IProcessContextRequirementsTrait for Plugin {
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        transport::REQUIREMENTS
    }
}

impl IPrefetchableSupportTrait for Plugin {
    unsafe fn getPrefetchableSupport(&self, support: *mut PrefetchableSupport) -> tresult {
        let now = match self.host.tell_liveness() {
            true => ePrefetchableSupport_::kIsNotYetPrefetchable,
            false => ePrefetchableSupport_::kIsYetPrefetchable,
        };
        // SAFETY: the host's pointer.
        unsafe { answer(support, Some(now as PrefetchableSupport)) }
    }
}
