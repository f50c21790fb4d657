//! Chooses the instruction set.
#![allow(unsafe_code)]

use crate::{Pack, Vector};
use std::{env, fmt, sync::LazyLock};

/// A computation that is compiled once for each instruction set. Mark `run` `#[inline(always)]`.
pub trait Kernel {
    /// The result of the computation.
    type Output;

    /// Runs the computation with vectors of type `V`.
    fn run<V: Vector>(self) -> Self::Output;
}

/// Runs `kernel` with the [selected](InstructionSet::selected) instructions, or portably if the setting is bad.
#[inline]
pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    run_with(*SELECTED.as_ref().unwrap_or(&InstructionSet::Scalar), kernel)
}

/// Prefetches the cache line of `value`, without waiting for it.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    prefetch_beyond(value, 0);
}

/// Prefetches what lies some `places` after `value` in its array. That may be outside the array.
#[inline(always)]
pub fn prefetch_beyond<T>(value: &T, places: isize) {
    let address = std::ptr::from_ref(value).wrapping_offset(places);
    // SAFETY: every x86-64 processor has the instruction. It takes any address, and changes nothing that a program can see.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    _ = address;
}

/// A set of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// The AVX-512 F, DQ and VL instructions.
    Avx512,
    /// The AVX2 and FMA instructions.
    Avx2,
    /// Plain arithmetic, which the compiler maps to the target's baseline.
    Scalar,
}

static SELECTED: LazyLock<Result<InstructionSet, String>> = LazyLock::new(|| {
    let wanted = env::var("PHIVOL_SIMD").unwrap_or_default();
    let mut available = InstructionSet::available();
    available.find(|set| wanted.is_empty() || wanted.eq_ignore_ascii_case(&set.to_string())).ok_or_else(|| {
        let names: Vec<String> = InstructionSet::available().map(|set| set.to_string()).collect();
        format!("PHIVOL_SIMD is \"{wanted}\", but this processor runs only {}", names.join(", "))
    })
});

impl InstructionSet {
    /// Returns the set named by the environment variable `PHIVOL_SIMD`, or else the best available.
    pub fn selected() -> Result<Self, String> {
        SELECTED.clone()
    }

    fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Scalar].into_iter().filter(|set| set.is_available())
    }

    fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            use std::is_x86_feature_detected as has;
            match self {
                Self::Avx512 => has!("avx512f") && has!("avx512dq") && has!("avx512vl"),
                Self::Avx2 => has!("avx2") && has!("fma"),
                Self::Scalar => true,
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        (self == Self::Scalar)
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Scalar => "scalar",
        })
    }
}

#[inline]
fn run_with<K: Kernel>(available: InstructionSet, kernel: K) -> K::Output {
    // SAFETY: both callers pass a set that `is_available` has found on this processor.
    match available {
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => unsafe { with_avx512(kernel) },
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { with_avx2(kernel) },
        _ => portably(kernel),
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<crate::avx512::Avx512>()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<crate::avx2::Avx2>()
}

#[inline(never)]
fn portably<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Pack>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LANES;

    struct AgreesWithTheStandardLibrary;

    impl Kernel for AgreesWithTheStandardLibrary {
        type Output = ();

        fn run<V: Vector>(self) {
            for i in 0..20_000 {
                let x = Pack::from_fn(|lane| ((i * LANES + lane) as f64 * 0.618).sin().powi(5) * 700.0);
                let positive = Pack::from_fn(|lane| x[lane].exp());
                let (exp, ln) = (V::load(&x).exp().pack(), V::load(&positive).ln().pack());
                for lane in 0..LANES {
                    assert!((exp[lane] / positive[lane] - 1.0).abs() < 5e-16, "exp {}", x[lane]);
                    let exact = positive[lane].ln();
                    assert!((ln[lane] - exact).abs() <= 5e-16 * exact.abs(), "ln {}", positive[lane]);
                }
            }
            assert!(V::splat(f64::NAN).exp().pack()[0].is_nan());
            assert!(V::splat(-1.0).ln().pack()[0].is_nan());

            let records: Vec<Pack> = (0..9).map(|i| Pack::from_fn(|field| (10 * i + field) as f64)).collect();
            let indices = [8, 0, 3, 3, 1, 7, 2, 5];
            let fields = V::gather(&records, &indices);
            assert_eq!(fields[6].pack(), Pack(indices.map(|i| f64::from(10 * i + 6))));
            let mut copies = [Pack::ZERO; LANES];
            V::scatter(fields, &mut copies);
            assert_eq!(copies, indices.map(|i| records[i as usize]));
            assert_eq!(V::bits(!fields[0].below(V::splat(30.0))), 0b1010_1101);
        }
    }

    #[test]
    fn every_available_instruction_set_is_right() {
        for set in InstructionSet::available() {
            run_with(set, AgreesWithTheStandardLibrary);
        }
    }
}
