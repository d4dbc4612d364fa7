//! The binary's allocator. With mimalloc, `sim` and the debugger take about an eighth less time.
//!
//! A node does without it, since it would hold 0.4 MB more. So does a process under `ulimit -v` or `-d`, since mimalloc
//! reserves a gigabyte of addresses at once.

#![allow(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::LazyLock;

use cycledger_testnet::engine::NODE_VARIABLE;
use mimalloc::MiMalloc;
use rustix::process::{Resource, getrlimit};

/// Settled by the first allocation, and without one.
static USES_MIMALLOC: LazyLock<bool> = LazyLock::new(|| {
    // SAFETY: the name ends in a zero, and nothing in this program changes its environment.
    let is_node = unsafe { !libc::getenv(NODE_VARIABLE.as_ptr()).is_null() };
    !is_node && [Resource::As, Resource::Data].into_iter().all(|it| getrlimit(it).current.is_none())
});

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn chosen() -> &'static dyn GlobalAlloc {
    if *USES_MIMALLOC { &MiMalloc } else { &System }
}

// SAFETY: every call of the process goes unchanged to one and the same allocator.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { chosen().alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { chosen().alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { chosen().realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { chosen().dealloc(block, layout) }
    }
}
