//! Eight numbers, at rest and in registers.

use crate::Real;

/// The number of lanes in a [`Pack`]. It is the same for every instruction set, so data has one layout.
pub const LANES: usize = 8;

/// Eight numbers on one cache line: one field of eight cells, or eight fields of one.
///
/// A pack's own arithmetic is written lane by lane, which the compiler maps to NEON or SSE2.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; LANES]);

impl Pack {
    /// The pack with zero in every lane.
    pub const ZERO: Self = Self([0.0; LANES]);
    /// The pack with NaN in every lane.
    pub const NAN: Self = Self([f64::NAN; LANES]);

    /// Returns the pack whose lane `i` is `value(i)`.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut pack = Self::ZERO;
        for lane in 0..LANES {
            pack.0[lane] = value(lane);
        }
        pack
    }

    /// Returns the components of the `vector` that each lane has.
    #[inline(always)]
    pub fn components<const N: usize>(vector: impl FnMut(usize) -> [f64; N]) -> [Self; N] {
        let vectors: [[f64; N]; LANES] = std::array::from_fn(vector);
        std::array::from_fn(|d| Self::from_fn(|lane| vectors[lane][d]))
    }
}

/// A vector of [`LANES`] numbers in registers.
pub trait Vector: Real {
    /// Whether one register holds the whole vector. Only then are there enough registers for a [`Twin`](crate::Twin).
    const IS_ONE_REGISTER: bool = false;

    /// Loads a pack into registers.
    fn load(pack: &Pack) -> Self;
    /// Loads single-precision numbers, and converts them to double precision.
    fn widen(values: &[f32; LANES]) -> Self;
    /// Returns the lanes as a pack, ready to store.
    fn pack(self) -> Pack;
    /// Turns eight records of eight fields into eight fields of eight records.
    fn transpose(records: [&Pack; LANES]) -> [Self; LANES];
    /// Returns a byte whose bit `i` is set where the mask holds in lane `i`.
    fn bits(mask: Self::Mask) -> u8;
    /// Returns `self · 2^exponent` for a whole `exponent` within ±1022.
    fn scale(self, exponent: Self) -> Self;
    /// Returns `(m, e)` with `self = m · 2^e` and `1 ≤ m < 2`, for positive normal numbers.
    fn split(self) -> (Self, Self);

    /// Returns one vector for each field, whose lane `i` comes from `records[indices[i]]`.
    #[inline(always)]
    fn gather(records: &[Pack], indices: &[u32; LANES]) -> [Self; LANES] {
        let mut rows = [&Pack::ZERO; LANES];
        for lane in 0..LANES {
            rows[lane] = &records[indices[lane] as usize];
        }
        Self::transpose(rows)
    }

    /// Returns one vector for each field of the first eight `records`.
    #[inline(always)]
    fn records(records: &[Pack]) -> [Self; LANES] {
        Self::gather(&records[..LANES], &[0, 1, 2, 3, 4, 5, 6, 7])
    }

    /// Writes lane `i` of the fields to `records[i]`.
    #[inline(always)]
    fn scatter(fields: [Self; LANES], records: &mut [Pack]) {
        let packs = Self::pack_all(fields);
        let rows = Self::transpose(packs.each_ref());
        records[..LANES].copy_from_slice(&Self::pack_all(rows));
    }

    /// Loads several packs into registers.
    #[inline(always)]
    fn load_all<const N: usize>(packs: &[Pack; N]) -> [Self; N] {
        let mut vectors = [Self::zero(); N];
        for i in 0..N {
            vectors[i] = Self::load(&packs[i]);
        }
        vectors
    }

    /// Returns several vectors as packs, ready to store.
    #[inline(always)]
    fn pack_all<const N: usize>(vectors: [Self; N]) -> [Pack; N] {
        let mut packs = [Pack::ZERO; N];
        for i in 0..N {
            packs[i] = vectors[i].pack();
        }
        packs
    }
}
