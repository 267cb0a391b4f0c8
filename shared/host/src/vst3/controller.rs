//! Parameters and the editor.

use std::sync::atomic::Ordering::Relaxed;

use atomic_float::AtomicF64;
use panoply_engine::params::Kind;
use panoply_engine::params::common::BYPASS;
use panoply_engine::{Flags, Spec, Table, catch_panic};
use vst3::ComRef;
use vst3::Steinberg::Vst::ChannelContext::{IInfoListenerTrait, kChannelColorKey, kChannelNameKey};
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::view::View;
use super::{Plugin, answer, text_of, wide};
use crate::pointers::c_text;

/// Values that the controller was told while audio runs. See `setParamNormalized`.
pub struct Echoes {
    /// NaN where there is none.
    values: Vec<AtomicF64>,
    present: Flags,
}

impl Echoes {
    pub fn new(table: &Table) -> Self {
        Self {
            values: table.indices().map(|_| AtomicF64::new(f64::NAN)).collect(),
            present: Flags::new(table),
        }
    }

    fn keep(&self, index: usize, value: f64) {
        self.values[index].store(value, Relaxed);
        self.present.raise(index);
    }

    pub fn drain(&self, mut each: impl FnMut(usize, f64)) {
        self.present.drain(|index| each(index, self.values[index].swap(f64::NAN, Relaxed)));
    }
}

impl Plugin {
    /// The plain value as the host knows it.
    pub(super) fn value(&self, index: usize) -> f64 {
        let echo = self.echoes.values[index].load(Relaxed);
        if echo.is_nan() { self.core().instance.get(index) } else { echo }
    }

    fn spec(&self, id: ParamID) -> Option<&'static Spec> {
        self.core().index(id).map(|index| self.table().spec(index))
    }
}

impl IEditControllerTrait for Plugin {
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
        self.table().indices().len() as i32
    }

    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        let table = self.table();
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
        self.core().index(id).map_or(0.0, |index| self.table().spec(index).normalise(self.value(index)))
    }

    /// While audio runs, this is a late echo of what `process` is told on time, so it must not reach the
    /// sound. It is kept until the next block, in case the host saves before then.
    unsafe fn setParamNormalized(&self, id: ParamID, value: ParamValue) -> tresult {
        let Some(index) = self.core().index(id).filter(|_| !value.is_nan()) else { return kInvalidArgument };
        let value = self.table().spec(index).plain(value);
        if self.host.is_served() && self.core().outbox.defers(index, value) {
            return kResultOk;
        }
        if self.is_playing.load(Relaxed) {
            self.echoes.keep(index, value);
        } else {
            self.core().instance.set(index, value);
        }
        self.host.announce_in_passing();
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host's pointer, which is counted from here on.
        let handler = unsafe { ComRef::from_raw(handler) };
        self.host.connect(handler.map(|handler| handler.to_com_ptr()));
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        // SAFETY: the host's text, and a constant.
        if unsafe { c_text(name) != c_text(ViewType::kEditor) } {
            return std::ptr::null_mut();
        }
        let view = catch_panic(|| View::create(self.host.clone())).ok().flatten();
        view.map_or(std::ptr::null_mut(), |view| view.into_raw())
    }
}

impl IInfoListenerTrait for Plugin {
    unsafe fn setChannelContextInfos(&self, list: *mut IAttributeList) -> tresult {
        // SAFETY: the host's pointer.
        let Some(list) = (unsafe { ComRef::from_raw(list) }) else { return kInvalidArgument };
        let mut name: String128 = [0; 128];
        // SAFETY: the buffer has as many bytes as is said.
        if unsafe { list.getString(kChannelNameKey, name.as_mut_ptr(), size_of_val(&name) as u32) }
            == kResultOk
        {
            self.core().instance.set_track(&text_of(&name));
        }
        let mut colour = 0;
        // SAFETY: the output is a local.
        if unsafe { list.getInt(kChannelColorKey, &mut colour) } == kResultOk {
            let [_alpha, red, green, blue] = (colour as u32).to_be_bytes();
            self.core().instance.set_track_colour([red, green, blue]);
        }
        kResultOk
    }
}
