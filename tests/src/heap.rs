//! Watches the C heap, which a loaded bundle uses too. A Rust allocator would only see this program.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

thread_local! {
    // With MinGW's thread-local storage, this lint takes a constant for none.
    #[cfg_attr(windows, allow(clippy::missing_const_for_thread_local))]
    static CALLS: Cell<usize> = const { Cell::new(0) };
}
static BYTES: AtomicIsize = AtomicIsize::new(0);

/// How often this thread allocates or frees during `work`.
pub fn calls<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let before = CALLS.get();
    (work(), CALLS.get() - before)
}

/// What the process holds.
pub fn bytes() -> isize {
    BYTES.load(Relaxed)
}

/// A program's own definitions of these functions take the place of the C library's.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod interposed {
    use std::ffi::{c_int, c_void};

    use super::*;

    type Block = *mut c_void;

    unsafe extern "C" {
        safe fn __libc_malloc(size: usize) -> Block;
        safe fn __libc_calloc(count: usize, size: usize) -> Block;
        safe fn __libc_memalign(alignment: usize, size: usize) -> Block;
        fn __libc_realloc(block: Block, size: usize) -> Block;
        fn __libc_free(block: Block);
        fn malloc_usable_size(block: Block) -> usize;
    }

    fn count(block: Block, sign: isize) -> Block {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: every caller has a block of this heap, or null.
        BYTES.fetch_add(sign * unsafe { malloc_usable_size(block) } as isize, Relaxed);
        block
    }

    #[unsafe(no_mangle)]
    extern "C" fn malloc(size: usize) -> Block {
        count(__libc_malloc(size), 1)
    }

    #[unsafe(no_mangle)]
    extern "C" fn calloc(items: usize, size: usize) -> Block {
        count(__libc_calloc(items, size), 1)
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn posix_memalign(target: *mut Block, alignment: usize, size: usize) -> c_int {
        const NO_MEMORY: c_int = 12;
        let block = count(__libc_memalign(alignment, size), 1);
        // SAFETY: the caller's pointer, as C requires it.
        unsafe { target.write(block) };
        if block.is_null() { NO_MEMORY } else { 0 }
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn realloc(block: Block, size: usize) -> Block {
        // SAFETY: the caller's block, as C requires it.
        count(unsafe { __libc_realloc(count(block, -1), size) }, 1)
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn free(block: Block) {
        // SAFETY: the caller's block, as C requires it.
        unsafe { __libc_free(count(block, -1)) }
    }
}
