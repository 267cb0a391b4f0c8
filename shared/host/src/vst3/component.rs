//! Buses, state and audio.

// The bindings' constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use panoply_engine::{contain, lock};

use super::{Plugin, answer, wide};
use crate::Identity;
use crate::audio::{Buffers, Change};
use crate::core::write_all;
use crate::pointers::array;

const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;
const INPUT: BusDirection = BusDirections_::kInput as BusDirection;
const FLOAT: i32 = SymbolicSampleSizes_::kSample32 as i32;
const OFFLINE: i32 = ProcessModes_::kOffline as i32;

fn verdict(good: bool) -> tresult {
    if good { kResultOk } else { kResultFalse }
}

impl<I: Identity> Plugin<I> {
    fn mask(&self, direction: BusDirection) -> u64 {
        self.masks[usize::from(direction != INPUT)].load(Relaxed)
    }

    /// Gathers a block's changes in order of time. When room runs short, each parameter keeps its last.
    ///
    /// # Safety
    /// `queues` must be null or the host's.
    unsafe fn gather(&self, queues: *mut IParameterChanges, changes: &mut Vec<(usize, Change)>) {
        changes.clear();
        let table = I::PRODUCT.table();
        // SAFETY: the host's queues last for the call, and the outputs are locals.
        unsafe {
            let Some(queues) = ComRef::from_raw(queues) else { return };
            for queue in
                (0..queues.getParameterCount()).filter_map(|n| ComRef::from_raw(queues.getParameterData(n)))
            {
                let (Some(index), count) = (self.core().index(queue.getParameterId()), queue.getPointCount())
                else {
                    continue;
                };
                let (room, mut frame, mut value) = ((changes.capacity() - changes.len()) as i32, 0, 0.0);
                for point in
                    if count <= room - table.indices().len() as i32 { 0 } else { count - room.min(1) }.max(0)
                        ..count
                {
                    if queue.getPoint(point, &mut frame, &mut value) == kResultOk && !value.is_nan() {
                        changes.push((
                            changes.len(),
                            (frame.max(0) as usize, index, table.spec(index).plain(value)),
                        ));
                    }
                }
            }
        }
        changes.sort_unstable_by_key(|(order, change)| (change.0, *order));
    }
}

impl<I: Identity> IPluginBaseTrait for Plugin<I> {
    unsafe fn initialize(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        *lock(&self.shared.handler) = None;
        kResultOk
    }
}

impl<I: Identity> IComponentTrait for Plugin<I> {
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
        self.processing.store(false, Relaxed);
        self.core().deactivate();
        self.told.drain(|index, value| self.core().instance.set(index, value));
        self.active.store(state != 0 && self.core().activate(), Relaxed);
        verdict(self.active.load(Relaxed) == (state != 0))
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's pointer.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        self.told.drain(|_, _| {});
        let loaded = self.core().load(|buffer| {
            let mut count = 0;
            // SAFETY: the buffer is as long as is said. At the end some hosts fail and some read nothing.
            unsafe { stream.read(buffer.as_mut_ptr().cast(), buffer.len() as i32, &mut count) };
            count.max(0) as usize
        });
        self.shared.tell(RestartFlags_::kParamValuesChanged);
        verdict(loaded)
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's pointer.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let mut state = self.core().instance.state();
        I::PRODUCT.table().indices().for_each(|index| state.values.put(index, self.value(index)));
        verdict(write_all(&state.write(), |bytes| {
            let mut count = 0;
            // SAFETY: the bytes are as long as is said, and the host only reads them.
            unsafe { stream.write(bytes.as_ptr().cast_mut().cast(), bytes.len() as i32, &mut count) };
            count.max(0) as usize
        }))
    }
}

impl<I: Identity> IAudioProcessorTrait for Plugin<I> {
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
        self.masks.iter().zip([input, output]).for_each(|(mask, new)| mask.store(new, Relaxed));
        self.core().configure(|config| {
            (config.inputs, config.outputs) = (input.count_ones() as usize, output.count_ones() as usize)
        });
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
        if !self.active.load(Relaxed) {
            let _ = contain(|| self.core().instance.measure());
        }
        let latency = self.core().instance.latency();
        self.shared.latency.store(latency, Relaxed);
        latency as u32
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host's pointer.
        let Some(setup) = (unsafe { setup.as_ref() }) else { return kInvalidArgument };
        self.offline.store(setup.processMode == OFFLINE, Relaxed);
        verdict(setup.symbolicSampleSize == FLOAT && self.core().set_rate(setup.sampleRate))
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        if !self.processing.swap(state != 0, Relaxed) && state != 0 {
            self.core().reset();
        }
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host's pointer.
        let Some(data) =
            unsafe { data.as_ref() }.filter(|data| data.symbolicSampleSize == FLOAT || data.numSamples <= 0)
        else {
            return kInvalidArgument;
        };
        let Ok(mut changes) = self.changes.try_lock() else { return kResultFalse };
        self.processing.store(self.active.load(Relaxed), Relaxed);
        self.told.drain(|_, _| {});
        // SAFETY: the buses, their channels and the queues are the host's for this call, and hold floats.
        unsafe {
            let channels = |buses: *mut AudioBusBuffers, count: i32| {
                let bus = array(buses, count).first().filter(|_| data.numSamples > 0);
                bus.map_or(&[][..], |bus| array(bus.__field0.channelBuffers32, bus.numChannels))
            };
            let buffers = Buffers::new(
                channels(data.inputs, data.numInputs),
                channels(data.outputs, data.numOutputs),
                data.numSamples.max(0) as usize,
            );
            self.gather(data.inputParameterChanges, &mut changes);
            self.core().play(
                buffers,
                data.processMode == OFFLINE || self.offline.load(Relaxed),
                changes.iter().map(|entry| entry.1),
            );
            data.outputs
                .as_mut()
                .filter(|_| data.numOutputs > 0)
                .into_iter()
                .for_each(|bus| bus.silenceFlags = 0);
            if let Some(queues) = ComRef::from_raw(data.outputParameterChanges) {
                self.core().instance.unreported.drain(|index| {
                    let (value, mut place) =
                        (I::PRODUCT.table().spec(index).normalise(self.core().instance.get(index)), 0);
                    ComRef::from_raw(queues.addParameterData(&self.core().number(index), &mut place))
                        .map(|queue| queue.addPoint(0, value, &mut place));
                });
            }
        }
        kResultOk
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        (self.core().instance.latency() + self.core().instance.tail()) as u32
    }
}

impl<I: Identity> IProcessContextRequirementsTrait for Plugin<I> {
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        0
    }
}
