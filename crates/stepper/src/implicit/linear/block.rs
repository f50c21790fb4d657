//! Small dense matrices. They serve only the preconditioner, so single precision will do.

use nalgebra::SMatrix;

/// The unknowns of one cell.
pub(super) type Values<const N: usize> = [f32; N];
/// A square block of the Jacobian, stored by columns.
pub(super) type Block<const N: usize> = [Values<N>; N];

/// The number of blocks by which a prefetch runs ahead of the work.
pub(super) const LEAD: isize = 24;

/// Prefetches the block that lies some `places` after this one. Single numbers are read slowly enough without that.
#[inline(always)]
pub(super) fn fetch_ahead<const N: usize>(block: &Block<N>, places: isize) {
    if N > 1 {
        phivol_simd::prefetch_beyond(block, places);
    }
}

#[inline(always)]
pub(super) fn product<const N: usize>(block: &Block<N>, x: &Values<N>) -> Values<N> {
    let mut product = [0.0; N];
    for i in 0..N {
        product[i] = block[0][i] * x[0];
    }
    for j in 1..N {
        for i in 0..N {
            product[i] += block[j][i] * x[j];
        }
    }
    product
}

/// Adds `factor` times `term` to `sum`.
#[inline(always)]
pub(super) fn add<const N: usize>(sum: &mut Values<N>, factor: f32, term: &Values<N>) {
    // The copy tells the compiler that the two do not overlap, so it adds whole vectors.
    let mut total = *sum;
    for i in 0..N {
        total[i] += factor * term[i];
    }
    *sum = total;
}

#[inline(always)]
pub(super) fn times<const N: usize>(left: &Block<N>, right: &Block<N>) -> Block<N> {
    let mut block = *right;
    for column in &mut block {
        *column = product(left, column);
    }
    block
}

/// Returns the inverse of a `block`, or zeros if it has none.
#[inline(always)]
pub(super) fn inverse<const N: usize>(block: &Block<N>) -> Block<N> {
    // Smaller columns fill too little of a register to gain.
    if N > 6 {
        return eliminated(block);
    }
    let inverse = SMatrix::<f64, N, N>::from_fn(|i, j| block[j][i].into())
        .try_inverse()
        .filter(|inverse| inverse.sum().abs() < 1e36);
    inverse.map_or([[0.0; N]; N], |inverse| std::array::from_fn(|j| std::array::from_fn(|i| inverse[(i, j)] as f32)))
}

/// Does the same by Gauss and Jordan's elimination of whole columns, which stay in a kernel's wide registers.
#[inline(always)]
fn eliminated<const N: usize>(block: &Block<N>) -> Block<N> {
    let (mut left, mut right) = ([[0.0; N]; N], [[0.0; N]; N]);
    for j in 0..N {
        (left[j], right[j][j]) = (block[j].map(f64::from), 1.0);
    }
    for k in 0..N {
        let pivot = (k + 1..N).fold(k, |best, j| if left[j][k].abs() > left[best][k].abs() { j } else { best });
        left.swap(k, pivot);
        right.swap(k, pivot);
        let per_pivot = left[k][k].recip();
        let [own, other] = [left[k], right[k]].map(|column| column.map(|entry| entry * per_pivot));
        for j in 0..N {
            let factor = left[j][k];
            left[j] = std::array::from_fn(|i| left[j][i] - factor * own[i]);
            right[j] = std::array::from_fn(|i| right[j][i] - factor * other[i]);
        }
        (left[k], right[k]) = (own, other);
    }
    let is_finite = right.as_flattened().iter().sum::<f64>().abs() < 1e36;
    if is_finite { right.map(|column| column.map(|entry| entry as f32)) } else { [[0.0; N]; N] }
}
