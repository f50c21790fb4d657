//! Flexible GMRES (Saad 1993) on vectors that are spread over threads and ranks.

use crate::flow::account::total;
use phivol_ranks::Ranks;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use rayon::prelude::*;

/// The number of packs in one task. Sums go by these pieces, so they do not depend on the number of threads.
const PIECE: usize = 256;

/// Eight entries of a vector in single precision. The Krylov bases need no more precision than a linear solve gains.
pub(crate) type Narrow = [f32; LANES];

#[inline(always)]
pub(crate) fn narrow<V: Vector>(vector: V) -> Narrow {
    let (pack, mut narrow) = (vector.pack(), [0.0; LANES]);
    for lane in 0..LANES {
        narrow[lane] = pack[lane] as f32;
    }
    narrow
}

/// A linear system.
pub(crate) trait System {
    /// Applies the preconditioner: sets `guess` to the approximate inverse times `vector`.
    fn precondition(&mut self, vector: &[Narrow], guess: &mut [Narrow]);
    /// Sets `image` to the matrix times `vector`.
    fn multiply(&mut self, vector: &[Narrow], image: &mut [Narrow]);
}

pub(crate) struct Outcome {
    pub iterations: usize,
    /// The residual that is left, relative to the right-hand side.
    pub reduction: f64,
}

/// Solves A · `solution` = −`residual`, iterating while `goes_on(iterations, reduction)` is true.
pub(crate) fn solve(
    system: &mut impl System,
    ranks: &dyn Ranks,
    residual: &[Pack],
    goes_on: impl Fn(usize, f64) -> bool,
    solution: &mut [Pack],
) -> Outcome {
    let (size, fresh) = (norm(ranks, residual), || vec![[0.0; LANES]; residual.len()]);
    let first = residual.par_iter().with_min_len(PIECE).map(|residual| narrow(*residual * -size.recip())).collect();
    let (mut basis, mut directions): (Vec<Vec<Narrow>>, Vec<Vec<Narrow>>) = (vec![first], Vec::new());

    // The Hessenberg matrix by columns, made triangular by Givens rotations as it grows.
    let (mut columns, mut rotations, mut right): (Vec<Vec<f64>>, Vec<(f64, f64)>, _) =
        (Vec::new(), Vec::new(), vec![size]);
    while goes_on(columns.len(), right[columns.len()].abs() / size) {
        let (k, mut direction, mut next) = (columns.len(), fresh(), fresh());
        system.precondition(&basis[k], &mut direction);
        system.multiply(&direction, &mut next);

        // Classical Gram-Schmidt needs one sum over the ranks, and is enough for loose tolerances.
        let mut column = products(ranks, &next, &basis);
        let length = reduce(ranks, &mut next, &column, &basis);
        let inverse = length.recip() as f32;
        next.par_chunks_mut(4 * PIECE)
            .for_each(|piece| piece.as_flattened_mut().iter_mut().for_each(|entry| *entry *= inverse));
        for (i, &(cos, sin)) in rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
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
        basis.push(next);
        directions.push(direction);
    }

    let iterations = columns.len();
    let reduction = right.pop().map_or(1.0, |left| left.abs() / size.max(f64::MIN_POSITIVE));
    for k in (0..iterations).rev() {
        right[k] /= columns[k][k];
        (0..k).for_each(|i| right[i] -= columns[k][i] * right[k]);
    }
    solution.par_chunks_mut(PIECE).enumerate().for_each(|(index, sums)| {
        sums.fill(Pack::ZERO);
        dispatch(Addition { sums, first: index * PIECE, factors: &right, others: &directions });
    });
    Outcome { iterations, reduction }
}

pub(crate) fn norm(ranks: &dyn Ranks, vector: &[Pack]) -> f64 {
    sum_over(ranks, vector, |pack| pack * pack).sqrt()
}

/// Returns the sum of the magnitudes of a `vector`'s entries, over all ranks.
pub(crate) fn sum_norm(ranks: &dyn Ranks, vector: &[Pack]) -> f64 {
    sum_over(ranks, vector, Real::abs)
}

fn sum_over(ranks: &dyn Ranks, vector: &[Pack], term: impl Fn(Pack) -> Pack + Sync) -> f64 {
    let of_piece = |piece: &[Pack]| total(piece.iter().fold(Pack::ZERO, |sum, pack| sum + term(*pack)));
    let mut sum = [vector.par_chunks(PIECE).map(of_piece).collect::<Vec<f64>>().iter().sum()];
    ranks.sum(&mut sum);
    sum[0]
}

/// Returns the dot products of `vector` with each of the `others`, over all ranks.
fn products(ranks: &dyn Ranks, vector: &[Narrow], others: &[Vec<Narrow>]) -> Vec<f64> {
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

/// Subtracts the `others`, each times its entry in `parts`, from a `vector`. Returns the norm of what is left.
fn reduce(ranks: &dyn Ranks, vector: &mut [Narrow], parts: &[f64], others: &[Vec<Narrow>]) -> f64 {
    let factors: Vec<f64> = parts.iter().map(|part| -part).collect();
    let pieces = vector.par_chunks_mut(PIECE).enumerate();
    let squares =
        pieces.map(|(index, piece)| dispatch(Reduction { piece, first: index * PIECE, factors: &factors, others }));
    let mut sum = [squares.collect::<Vec<f64>>().iter().sum()];
    ranks.sum(&mut sum);
    f64::sqrt(sum[0])
}

struct Product<'a>(&'a [Narrow], &'a [Narrow]);

impl Kernel for Product<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector>(self) -> f64 {
        // Two sums do not wait for each other.
        let (mut sum, mut other) = (V::zero(), V::zero());
        for (a, b) in self.0.iter().zip(self.1) {
            (sum, other) = (other, V::widen(a).mul_add(V::widen(b), sum));
        }
        total(sum + other)
    }
}

/// The kernel that adds multiples of the `others`, from their entry `first` on, to `sums`.
struct Addition<'a> {
    sums: &'a mut [Pack],
    first: usize,
    factors: &'a [f64],
    others: &'a [Vec<Narrow>],
}

impl Kernel for Addition<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (&factor, other) in self.factors.iter().zip(self.others) {
            for (sum, term) in self.sums.iter_mut().zip(&other[self.first..]) {
                *sum = V::widen(term).mul_add(V::splat(factor), V::load(sum)).pack();
            }
        }
    }
}

/// The kernel that adds multiples of the `others` to a single-precision `piece`, which is rounded once. It returns the
/// sum of the piece's squares.
struct Reduction<'a> {
    piece: &'a mut [Narrow],
    first: usize,
    factors: &'a [f64],
    others: &'a [Vec<Narrow>],
}

impl Kernel for Reduction<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector>(self) -> f64 {
        let Self { piece, first, factors, others } = self;
        let (mut sums, mut squares) = ([Pack::ZERO; PIECE], V::zero());
        for (sum, entry) in sums.iter_mut().zip(&*piece) {
            *sum = V::widen(entry).pack();
        }
        Addition { sums: &mut sums, first, factors, others }.run::<V>();
        for (entry, sum) in piece.iter_mut().zip(&sums) {
            *entry = narrow(V::load(sum));
            squares += V::load(sum).squared();
        }
        total(squares)
    }
}
