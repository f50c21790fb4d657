//! Eight-lane arithmetic with the instruction set chosen at run time.
//!
//! A formula is written once, generic over [`Real`], and then works on one `f64` or on eight.
//! Data rests in [`Pack`]s; a [`Kernel`] loads them into registers, and [`dispatch`] runs it with
//! the best instructions that the processor has.
//!
//! Everything that a kernel calls with a [`Vector`] must be `#[inline(always)]`, closures included:
//! code that is not inlined is compiled without the wide instructions, and is many times slower.

#[macro_use]
mod operators;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bits;
mod dispatch;
mod math;
mod pack;
mod real;
mod scalar;
mod twin;
mod vector;

pub use dispatch::{InstructionSet, Kernel, dispatch, prefetch, prefetch_beyond};
pub use real::{Real, dot, smooth_step};
pub use twin::Twin;
pub use vector::{LANES, Pack, Vector};
