//! The system's allocator, with huge pages for large arrays.
//!
//! Records are read through indices, and with small pages a large mesh waits for the translation of their addresses. Many
//! Linux systems give huge pages only to those who ask. mimalloc asks too, but needs 8% more memory for it.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE: usize = 2 << 20;

/// The allocator of the program and of the Python package.
pub struct HugePages;

/// Asks for huge pages wherever a whole one fits into a `block` of this `size`, and returns the block.
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    let skipped = block.align_offset(HUGE_PAGE);
    let length = size.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 && !block.is_null() {
        // SAFETY: the range lies within the block, and this advice changes none of its contents. A refusal does no harm.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(block.add(skipped).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: each method passes its caller's guarantees on to `System`, and returns the block that it gets.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
