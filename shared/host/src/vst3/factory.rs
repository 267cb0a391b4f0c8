//! What a host asks before it makes a plugin.

// The bindings' constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

use std::ffi::{c_char, c_void};
use std::sync::Mutex;

use panoply_engine::{Product, catch_panic, lock};
use vst3::Steinberg::Vst::ComponentFlags_;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::{Plugin, answer, wide};
use crate::core::narrow;
use crate::{Identity, VENDOR, VERSION};

const CATEGORY: &str = "Audio Module Class";
const SUBCATEGORIES: &str = "Fx|Spatial";
const SDK_VERSION: &str = "VST 3.6.14";
const MANY_INSTANCES: i32 = PClassInfo_::ClassCardinality_::kManyInstances as i32;
const CLASS_FLAGS: u32 = ComponentFlags_::kSimpleModeSupported as u32;

struct Factory {
    product: Product,
    class_id: TUID,
    context: Mutex<Option<ComPtr<FUnknown>>>,
}

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// A new `IPluginFactory` for this plugin, which the caller owns.
pub fn factory<I: Identity>() -> *mut c_void {
    crate::residence::stay_loaded();
    let factory = Factory { product: I::PRODUCT, class_id: class_id(I::VST3_ID), context: Mutex::new(None) };
    let interface = ComWrapper::new(factory).to_com_ptr::<IPluginFactory>();
    interface.map_or(std::ptr::null_mut(), |factory| factory.into_raw().cast())
}

/// Windows keeps the first three fields of an id little-endian. With them turned round, a project names the
/// same plugin on every system.
fn class_id(mut bytes: [u8; 16]) -> TUID {
    if cfg!(windows) {
        for field in [0..4, 4..6, 6..8] {
            bytes[field].reverse();
        }
    }
    bytes.map(|byte| byte as c_char)
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, target: *mut PFactoryInfo) -> tresult {
        let info = PFactoryInfo {
            vendor: narrow(VENDOR),
            url: narrow(""),
            email: narrow(""),
            flags: PFactoryInfo_::FactoryFlags_::kUnicode as i32,
        };
        // SAFETY: the host's pointer.
        unsafe { answer(target, Some(info)) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, target: *mut PClassInfo) -> tresult {
        let info = PClassInfo {
            cid: self.class_id,
            cardinality: MANY_INSTANCES,
            category: narrow(CATEGORY),
            name: narrow(self.product.name()),
        };
        // SAFETY: the host's pointer.
        unsafe { answer(target, (index == 0).then_some(info)) }
    }

    unsafe fn createInstance(&self, cid: FIDString, iid: FIDString, object: *mut *mut c_void) -> tresult {
        // SAFETY: a class id is 16 bytes.
        let class_id = unsafe { cid.cast::<TUID>().as_ref() };
        if class_id != Some(&self.class_id) || iid.is_null() || object.is_null() {
            return kInvalidArgument;
        }
        let Ok(plugin) = catch_panic(|| ComWrapper::new(Plugin::new(self.product))) else {
            return kInternalError;
        };
        let context = lock(&self.context).clone();
        if let Some(context) = context {
            plugin.host.take_context(context.as_com_ref());
        }
        let Some(unknown) = plugin.to_com_ptr::<FUnknown>() else { return kInternalError };
        // SAFETY: `unknown` is alive, and the host's pointers are not null.
        unsafe { ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), iid.cast(), object) }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, target: *mut PClassInfo2) -> tresult {
        let info = PClassInfo2 {
            cid: self.class_id,
            cardinality: MANY_INSTANCES,
            category: narrow(CATEGORY),
            name: narrow(self.product.name()),
            classFlags: CLASS_FLAGS,
            subCategories: narrow(SUBCATEGORIES),
            vendor: narrow(VENDOR),
            version: narrow(VERSION),
            sdkVersion: narrow(SDK_VERSION),
        };
        // SAFETY: the host's pointer.
        unsafe { answer(target, (index == 0).then_some(info)) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, target: *mut PClassInfoW) -> tresult {
        let info = PClassInfoW {
            cid: self.class_id,
            cardinality: MANY_INSTANCES,
            category: narrow(CATEGORY),
            name: wide(self.product.name()),
            classFlags: CLASS_FLAGS,
            subCategories: narrow(SUBCATEGORIES),
            vendor: wide(VENDOR),
            version: wide(VERSION),
            sdkVersion: wide(SDK_VERSION),
        };
        // SAFETY: the host's pointer.
        unsafe { answer(target, (index == 0).then_some(info)) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host's pointer, which is counted from here on.
        *lock(&self.context) = unsafe { ComRef::from_raw(context) }.map(|context| context.to_com_ptr());
        kResultOk
    }
}
