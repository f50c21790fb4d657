//! The scalars' records.

use crate::MAX_SCALARS;
use crate::record::{Scalars, along, turn_vector};
use nalgebra::Matrix3;
use phivol_simd::{Pack, Real};

/// The scalars of a cell, and their limited gradients.
#[derive(Clone, Copy)]
pub(crate) struct Profile<R> {
    pub values: Scalars<R>,
    pub slopes: Scalars<[R; 3]>,
}

impl<R: Real> Profile<R> {
    #[inline(always)]
    pub fn flat(values: Scalars<R>) -> Self {
        Self { values, slopes: [[R::zero(); 3]; MAX_SCALARS] }
    }

    #[inline(always)]
    pub fn from_fields([a, b, ax, ay, az, bx, by, bz]: [R; 8]) -> Self {
        Self { values: [a, b], slopes: [[ax, ay, az], [bx, by, bz]] }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let Self { values: [a, b], slopes: [[ax, ay, az], [bx, by, bz]] } = *self;
        [a, b, ax, ay, az, bx, by, bz]
    }

    /// At the end of an `arm` from the centroid.
    #[inline(always)]
    pub fn at<const D: usize>(&self, arm: &[R; 3]) -> Scalars<R> {
        let mut values = self.values;
        for i in 0..MAX_SCALARS {
            values[i] += along::<R, D>(&self.slopes[i], arm);
        }
        values
    }
}

pub(super) fn turn(rotation: &Matrix3<f64>, records: &mut [Pack]) {
    (0..MAX_SCALARS).for_each(|i| turn_vector(rotation, &mut records[0], MAX_SCALARS + 3 * i));
}

/// The mass that crosses a face or leaves a cell in unit time, and the scalars in it.
pub(super) struct Load<R> {
    pub mass: R,
    pub scalars: Scalars<R>,
}

impl<R: Real> Load<R> {
    /// The mass has the scalars of the side that it comes from.
    #[inline(always)]
    pub fn upwind(mass: R, [left, right]: [Scalars<R>; 2]) -> Self {
        let [a, b] = R::select_all(mass.positive(), left, right);
        Self { mass, scalars: [a * mass, b * mass] }
    }

    #[inline(always)]
    pub fn from_fields([mass, a, b, ..]: [R; 8]) -> Self {
        Self { mass, scalars: [a, b] }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let ([a, b], zero) = (self.scalars, R::zero());
        [self.mass, a, b, zero, zero, zero, zero, zero]
    }
}
