//! The scalars' records.

use crate::record::{PAIR, Pair, along, turn_vector};
use nalgebra::Matrix3;
use phivol_simd::{Pack, Real};

/// The scalars of a cell, and their limited gradients.
#[derive(Clone, Copy)]
pub(crate) struct Profile<R> {
    pub values: Pair<R>,
    pub slopes: Pair<[R; 3]>,
}

impl<R: Real> Profile<R> {
    #[inline(always)]
    pub fn flat(values: Pair<R>) -> Self {
        Self { values, slopes: [[R::zero(); 3]; PAIR] }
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
    pub fn at<const D: usize>(&self, arm: &[R; 3]) -> Pair<R> {
        let mut values = self.values;
        for i in 0..PAIR {
            values[i] += along::<R, D>(&self.slopes[i], arm);
        }
        values
    }
}

pub(super) fn turn(rotation: &Matrix3<f64>, records: &mut [Pack]) {
    (0..PAIR).for_each(|i| turn_vector(rotation, &mut records[0], PAIR + 3 * i));
}

/// How the scalars of a cell diffuse: each gains weight · [∇·(diffusivity ∇s) − offset · ∇²s].
#[derive(Clone, Copy)]
pub(crate) struct Diffusivities<R> {
    pub diffusivities: Pair<R>,
    pub weight: R,
    /// Only the first scalar has one.
    pub offset: R,
}

impl<R: Real> Diffusivities<R> {
    #[inline(always)]
    pub fn from_fields([a, b, weight, offset, ..]: [R; 8]) -> Self {
        Self { diffusivities: [a, b], weight, offset }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let ([a, b], zero) = (self.diffusivities, R::zero());
        [a, b, self.weight, self.offset, zero, zero, zero, zero]
    }

    /// What the cell feels of the `conductances` of a face with this `openness`. It is never negative.
    pub fn felt(&self, [first, second]: Pair<R>, openness: R) -> Pair<R> {
        [(first - self.offset * openness).max(R::zero()) * self.weight, second * self.weight]
    }

    /// What diffuses per difference to the `right` cell, through a face whose `openness` is its area over that distance.
    #[inline(always)]
    pub fn conductances(&self, right: &Self, part: R, openness: R) -> Pair<R> {
        let mut conductances = self.diffusivities;
        for i in 0..PAIR {
            conductances[i] = (right.diffusivities[i] - conductances[i]).mul_add(part, conductances[i]) * openness;
        }
        conductances
    }
}

/// What crosses a face or leaves a cell in unit time.
pub(super) struct ScalarFlux<R> {
    pub mass: R,
    /// In that mass.
    pub scalars: Pair<R>,
    /// Before the cell's weight.
    pub diffused: Pair<R>,
    /// The same of the first scalar, at a diffusivity of one.
    pub spread: R,
    /// By how much a boundary raises the cell's residual per unit of its value.
    pub holds: Pair<R>,
}

impl<R: Real> ScalarFlux<R> {
    /// The mass has the scalars of the side that it comes from.
    #[inline(always)]
    pub fn upwind(mass: R, [left, right]: [Pair<R>; 2]) -> Self {
        let ([a, b], none) = (R::select_all(mass.positive(), left, right), [R::zero(); PAIR]);
        Self { mass, scalars: [a * mass, b * mass], diffused: none, spread: R::zero(), holds: none }
    }

    #[inline(always)]
    pub fn from_fields([mass, a, b, c, d, e, f, spread]: [R; 8]) -> Self {
        Self { mass, scalars: [a, b], diffused: [c, d], spread, holds: [e, f] }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let Self { mass, scalars: [a, b], diffused: [c, d], spread, holds: [e, f] } = *self;
        [mass, a, b, c, d, e, f, spread]
    }
}
