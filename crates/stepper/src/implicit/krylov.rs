//! Flexible GMRES (Saad 1993) on vectors that are spread over threads and ranks.

use phivol_ranks::Ranks;
use phivol_simd::{Kernel, Pack, Vector, dispatch};
use rayon::prelude::*;

/// Packs in one task. Sums go by these pieces, so they do not depend on the number of threads.
const PIECE: usize = 512;

/// A linear system.
pub(super) trait System {
    /// Sets `guess` to roughly the inverse times `vector`.
    fn precondition(&mut self, vector: &[Pack], guess: &mut [Pack]);
    /// Sets `image` to the matrix times `vector`.
    fn multiply(&mut self, vector: &[Pack], image: &mut [Pack]);
}

/// The bases grow as they are needed, and are kept for the next solve.
#[derive(Default)]
pub(super) struct Gmres {
    basis: Vec<Vec<Pack>>,
    directions: Vec<Vec<Pack>>,
}

pub(super) struct Outcome {
    pub iterations: usize,
    /// The residual that is left, relative to the right-hand side.
    pub reduction: f64,
}

impl Gmres {
    /// Solves A · `solution` = −`residual` until the relative `tolerance` or the iteration `limit`.
    pub fn solve(
        &mut self,
        system: &mut impl System,
        ranks: &dyn Ranks,
        residual: &Vec<Pack>,
        tolerance: f64,
        limit: usize,
        solution: &mut [Pack],
    ) -> Outcome {
        let size = norm(ranks, residual);
        let grow = |vectors: &mut Vec<Vec<Pack>>, count: usize| {
            vectors.retain(|vector| vector.len() == residual.len());
            vectors.resize_with(count.max(vectors.len()), || vec![Pack::ZERO; residual.len()])
        };
        grow(&mut self.basis, 1);
        combine(&mut self.basis[0], 0.0, &[-1.0 / size], std::slice::from_ref(residual));

        // The Hessenberg matrix by columns, made triangular by Givens rotations as it grows.
        let (mut columns, mut rotations, mut right): (Vec<Vec<f64>>, Vec<(f64, f64)>, _) =
            (Vec::new(), Vec::new(), vec![size]);
        while columns.len() < limit && right[columns.len()].abs() > tolerance * size {
            let k = columns.len();
            grow(&mut self.directions, k + 1);
            grow(&mut self.basis, k + 2);
            let (known, [next, ..]) = self.basis.split_at_mut(k + 1) else { break };
            system.precondition(&known[k], &mut self.directions[k]);
            system.multiply(&self.directions[k], next);

            // Classical Gram-Schmidt needs one sum over the ranks, and is enough for loose tolerances.
            let mut column = products(ranks, next, known);
            combine(next, 1.0, &column.iter().map(|h| -h).collect::<Vec<_>>(), known);
            let length = norm(ranks, next);
            combine(next, length.recip(), &[], &[]);
            for (i, &(cos, sin)) in rotations.iter().enumerate() {
                (column[i], column[i + 1]) =
                    (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
            }
            let diagonal = column[k].hypot(length);
            if !(diagonal > 0.0 && diagonal.is_finite()) {
                break;
            }
            rotations.push((column[k] / diagonal, length / diagonal));
            right.push(-right[k] * length / diagonal);
            right[k] *= column[k] / diagonal;
            column[k] = diagonal;
            columns.push(column);
        }

        let iterations = columns.len();
        let reduction = right.pop().map_or(1.0, |left| left.abs() / size.max(f64::MIN_POSITIVE));
        for k in (0..iterations).rev() {
            right[k] /= columns[k][k];
            (0..k).for_each(|i| right[i] -= columns[k][i] * right[k]);
        }
        combine(solution, 0.0, &right, &self.directions[..iterations]);
        Outcome { iterations, reduction }
    }
}

pub(super) fn norm(ranks: &dyn Ranks, vector: &Vec<Pack>) -> f64 {
    products(ranks, vector, std::slice::from_ref(vector))[0].sqrt()
}

/// The scalar products of `vector` with each of `others`.
fn products(ranks: &dyn Ranks, vector: &[Pack], others: &[Vec<Pack>]) -> Vec<f64> {
    let mut parts = vec![0.0; vector.len().div_ceil(PIECE) * others.len()];
    vector.par_chunks(PIECE).zip(parts.par_chunks_mut(others.len())).enumerate().for_each(|(index, (piece, parts))| {
        for (part, other) in parts.iter_mut().zip(others) {
            *part = dispatch(Product(piece, &other[index * PIECE..]));
        }
    });
    let mut sums: Vec<f64> = (0..others.len()).map(|i| parts[i..].iter().step_by(others.len()).sum()).collect();
    ranks.sum(&mut sums);
    sums
}

/// vector = own · vector + Σ factors · others
fn combine(vector: &mut [Pack], own: f64, factors: &[f64], others: &[Vec<Pack>]) {
    vector.par_chunks_mut(PIECE).enumerate().for_each(|(index, piece)| {
        if own == 0.0 {
            piece.fill(Pack::ZERO);
        } else if own != 1.0 {
            piece.iter_mut().for_each(|pack| *pack = *pack * own);
        }
        for (&factor, other) in factors.iter().zip(others) {
            dispatch(Addition(piece, factor, &other[index * PIECE..]));
        }
    });
}

struct Product<'a>(&'a [Pack], &'a [Pack]);

impl Kernel for Product<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector>(self) -> f64 {
        let mut sum = V::zero();
        for (a, b) in self.0.iter().zip(self.1) {
            sum += V::load(a) * V::load(b);
        }
        crate::flow::account::total(sum)
    }
}

struct Addition<'a>(&'a mut [Pack], f64, &'a [Pack]);

impl Kernel for Addition<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (sum, term) in self.0.iter_mut().zip(self.2) {
            *sum = V::load(term).mul_add(V::splat(self.1), V::load(sum)).pack();
        }
    }
}
