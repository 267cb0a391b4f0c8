//! A host's pointers, any of which may be null.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};

/// # Safety
/// `items` must be null or point to `count` items that last for `'a`.
pub unsafe fn array<'a, T>(items: *const T, count: impl TryInto<usize>) -> &'a [T] {
    if items.is_null() {
        &[]
    } else {
        // SAFETY: by the caller's promise.
        unsafe { std::slice::from_raw_parts(items, count.try_into().unwrap_or(0)) }
    }
}

/// Gives the host a result, if there is one and a place for it.
///
/// # Safety
/// `target` must be null or writable.
pub unsafe fn answer<T>(target: *mut T, value: Option<T>) -> bool {
    // SAFETY: by the caller's promise.
    value.filter(|_| !target.is_null()).map(|value| unsafe { target.write(value) }).is_some()
}

/// A host's text. Null is empty.
///
/// # Safety
/// `text` must be null or end in a zero, and last for `'a`.
pub unsafe fn c_text<'a>(text: *const c_char) -> &'a CStr {
    // SAFETY: by the caller's promise.
    if text.is_null() { c"" } else { unsafe { CStr::from_ptr(text) } }
}
