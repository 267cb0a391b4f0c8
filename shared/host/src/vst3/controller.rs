//! Parameters and the editor.

use std::sync::atomic::Ordering::Relaxed;

use atomic_float::AtomicF64;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::IInfoListenerTrait;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use panoply_engine::params::Kind;
use panoply_engine::params::common::BYPASS;
use panoply_engine::{Flags, Spec, Table, lock};

use super::{Plugin, answer, wide};
use crate::Identity;

/// Values that the controller was told while audio runs, or NaN.
pub struct Told(Vec<AtomicF64>, Flags);

impl Told {
    pub fn new(table: &Table) -> Self {
        Self(table.indices().map(|_| AtomicF64::new(f64::NAN)).collect(), Flags::new(table))
    }

    pub fn drain(&self, mut each: impl FnMut(usize, f64)) {
        self.1.drain(|index| each(index, self.0[index].swap(f64::NAN, Relaxed)));
    }
}

impl<I: Identity> Plugin<I> {
    /// The plain value as the host knows it.
    pub(super) fn value(&self, index: usize) -> f64 {
        Some(self.told.0[index].load(Relaxed))
            .filter(|value| !value.is_nan())
            .unwrap_or(self.core().instance.get(index))
    }

    fn spec(&self, id: ParamID) -> Option<&'static Spec> {
        self.core().index(id).map(|index| I::PRODUCT.table().spec(index))
    }
}

impl<I: Identity> IEditControllerTrait for Plugin<I> {
    // The component and the controller are one object, so the component's state is all there is.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> int32 {
        I::PRODUCT.table().indices().len() as i32
    }

    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        let table = I::PRODUCT.table();
        let described =
            usize::try_from(index).ok().filter(|index| table.indices().contains(index)).map(|index| {
                let spec = table.spec(index);
                let flags = [
                    (ParameterFlags_::kCanAutomate, true),
                    (ParameterFlags_::kIsBypass, *spec == BYPASS),
                    (ParameterFlags_::kIsList, matches!(spec.kind, Kind::Choice(_))),
                    (ParameterFlags_::kIsWrapAround, spec.kind == Kind::Angle),
                ];
                ParameterInfo {
                    id: self.core().number(index),
                    title: wide(&table.name(index)),
                    shortTitle: wide(&table.name(index)),
                    units: wide(spec.unit),
                    stepCount: if spec.is_stepped() { (spec.max - spec.min) as i32 } else { 0 },
                    defaultNormalizedValue: spec.normalise(spec.default),
                    unitId: kRootUnitId,
                    flags: flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum(),
                }
            });
        // SAFETY: the host's pointer.
        unsafe { answer(info, described) }
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, value: ParamValue, text: *mut String128) -> tresult {
        // SAFETY: the host's pointer.
        unsafe { answer(text, self.spec(id).map(|spec| wide(&spec.format(spec.plain(value))))) }
    }

    unsafe fn getParamValueByString(&self, id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult {
        // SAFETY: the host's pointers. The text is read no further than its terminating zero.
        unsafe {
            let units: Vec<u16> = (0..128)
                .map_while(|n| (!text.is_null()).then(|| *text.add(n)).filter(|&unit| unit != 0))
                .collect();
            answer(
                value,
                self.spec(id).and_then(|spec| {
                    Some(spec.normalise(spec.snap(spec.read(&String::from_utf16_lossy(&units))?)))
                }),
            )
        }
    }

    unsafe fn normalizedParamToPlain(&self, id: ParamID, value: ParamValue) -> ParamValue {
        self.spec(id).map_or(value, |spec| spec.plain(value))
    }

    unsafe fn plainParamToNormalized(&self, id: ParamID, value: ParamValue) -> ParamValue {
        self.spec(id).map_or(value, |spec| spec.normalise(value))
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        self.core().index(id).map_or(0.0, |index| I::PRODUCT.table().spec(index).normalise(self.value(index)))
    }

    /// While audio runs, this is a late echo of what `process` is told on time, so it must not reach the
    /// sound. It is kept until the next block, in case the host saves before then.
    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        let Some(index) = self.core().index(id).filter(|_| !value.is_nan()) else { return kInvalidArgument };
        let value = I::PRODUCT.table().spec(index).plain(value);
        if self.processing.load(Relaxed) {
            self.told.0[index].store(value, Relaxed);
            self.told.1.raise(index);
        } else {
            self.core().instance.set(index, value);
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host's pointer, which is counted from here on.
        *lock(&self.shared.handler) =
            unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr());
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        // SAFETY: the host's call, passed on.
        unsafe { self.wrapper.createView(name) }
    }
}

impl<I: Identity> IInfoListenerTrait for Plugin<I> {
    unsafe fn setChannelContextInfos(&self, list: *mut IAttributeList) -> tresult {
        // SAFETY: the host's call, passed on.
        unsafe { self.wrapper.setChannelContextInfos(list) }
    }
}
