//! Incomplete LU factors, in blocks.
//!
//! They only steer the solver, so single precision will do, and a factorisation that breaks
//! down in a cell costs iterations but no accuracy.

use super::pattern::Pattern;
use nalgebra::SMatrix;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};

/// A block of the matrix, by columns. Padding them to P rows fills whole registers.
type Block<const N: usize, const P: usize> = [[f32; P]; N];

/// A matrix with a block for each entry of a [`Pattern`], and then its factors.
pub(super) struct Factors<const N: usize, const P: usize> {
    /// Of the factors: L below the diagonal and U above it; the diagonal holds U's inverse.
    pub blocks: Vec<Block<N, P>>,
    work: Vec<[f32; P]>,
    /// For each column, its entry in the row that is being eliminated.
    places: Vec<u32>,
}

impl<const N: usize, const P: usize> Factors<N, P> {
    pub fn new(pattern: &Pattern) -> Self {
        let (blocks, count) = (vec![[[0.0; P]; N]; pattern.columns.len()], pattern.cells.len());
        Self { blocks, work: vec![[0.0; P]; count], places: vec![u32::MAX; count] }
    }

    /// Begins a matrix, with `diagonal(cell, unknown)`.
    pub fn reset(&mut self, pattern: &Pattern, diagonal: impl Fn(usize, usize) -> f64) {
        self.blocks.fill([[0.0; P]; N]);
        for cell in 0..pattern.cells.len() {
            (0..N).for_each(|i| self.blocks[pattern.diagonal(cell)][i][i] = diagonal(cell, i) as f32);
        }
    }

    pub fn factorise(&mut self, pattern: &Pattern) {
        dispatch(Elimination(self, pattern));
    }

    /// In place, on the first N of every `stride` packs.
    pub fn solve(&mut self, pattern: &Pattern, vector: &mut [Pack], stride: usize) {
        dispatch(Substitution(self, pattern, vector, stride));
    }
}

/// sum − block · x
#[inline(always)]
fn minus_product<const N: usize, const P: usize>(mut sum: [f32; P], block: &Block<N, P>, x: &[f32; P]) -> [f32; P] {
    // The product is summed apart, so that successive blocks need not wait for each other.
    let mut product = [0.0; P];
    for i in 0..P {
        product[i] = block[0][i] * x[0];
    }
    for j in 1..N {
        for i in 0..P {
            product[i] += block[j][i] * x[j];
        }
    }
    for i in 0..P {
        sum[i] -= product[i];
    }
    sum
}

#[inline(always)]
fn product<const N: usize, const P: usize>(block: &Block<N, P>, x: &[f32; P]) -> [f32; P] {
    let mut result = minus_product([0.0; P], block, x);
    for i in 0..P {
        result[i] = -result[i];
    }
    result
}

/// Zero if there is no inverse.
#[inline(always)]
fn inverse<const N: usize, const P: usize>(block: &Block<N, P>) -> Block<N, P> {
    let inverse = SMatrix::<f64, N, N>::from_fn(|i, j| block[j][i].into())
        .try_inverse()
        .filter(|inverse| inverse.sum().abs() < 1e36);
    inverse.map_or([[0.0; P]; N], |inverse| {
        std::array::from_fn(|j| std::array::from_fn(|i| if i < N { inverse[(i, j)] as f32 } else { 0.0 }))
    })
}

/// These two kernels use no [`Vector`]; being kernels lets the compiler use the wide registers.
struct Elimination<'a, const N: usize, const P: usize>(&'a mut Factors<N, P>, &'a Pattern);

impl<const N: usize, const P: usize> Kernel for Elimination<'_, N, P> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(Factors { blocks, places, .. }, pattern) = self;
        for row in 0..pattern.cells.len() {
            let (lower, diagonal, upper) = pattern.row(row);
            (lower.start..upper.end).for_each(|entry| places[pattern.columns[entry] as usize] = entry as u32);
            for entry in lower.clone() {
                let (_, pivot, beyond) = pattern.row(pattern.columns[entry] as usize);
                let mut multiplier = blocks[pivot];
                for column in &mut multiplier {
                    *column = product(&blocks[entry], column);
                }
                blocks[entry] = multiplier;
                for source in beyond {
                    let (place, known) = (places[pattern.columns[source] as usize], blocks[source]);
                    if let Some(target) = blocks.get_mut(place as usize) {
                        for j in 0..N {
                            target[j] = minus_product(target[j], &multiplier, &known[j]);
                        }
                    }
                }
            }
            blocks[diagonal] = inverse(&blocks[diagonal]);
            (lower.start..upper.end).for_each(|entry| places[pattern.columns[entry] as usize] = u32::MAX);
        }
    }
}

struct Substitution<'a, const N: usize, const P: usize>(&'a mut Factors<N, P>, &'a Pattern, &'a mut [Pack], usize);

impl<const N: usize, const P: usize> Kernel for Substitution<'_, N, P> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(Factors { blocks, work, .. }, pattern, vector, stride) = self;
        for (row, &cell) in pattern.cells.iter().enumerate() {
            let (unknowns, mut sum) = (&vector[cell as usize / LANES * stride..][..N], [0.0; P]);
            for i in 0..N {
                sum[i] = unknowns[i][cell as usize % LANES] as f32;
            }
            let lower = pattern.row(row).0;
            for (block, &column) in blocks[lower.clone()].iter().zip(&pattern.columns[lower]) {
                sum = minus_product(sum, block, &work[column as usize]);
            }
            work[row] = sum;
        }
        for (row, &cell) in pattern.cells.iter().enumerate().rev() {
            let ((_, diagonal, upper), mut sum) = (pattern.row(row), work[row]);
            for (block, &column) in blocks[upper.clone()].iter().zip(&pattern.columns[upper]).rev() {
                sum = minus_product(sum, block, &work[column as usize]);
            }
            work[row] = product(&blocks[diagonal], &sum);
            let unknowns = &mut vector[cell as usize / LANES * stride..][..N];
            for i in 0..N {
                unknowns[i][cell as usize % LANES] = work[row][i].into();
            }
        }
    }
}
