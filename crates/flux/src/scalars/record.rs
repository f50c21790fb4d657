//! The scalars' records.

use crate::machinery::faces::Faces;
use crate::record::{PAIR, Pair, along, turn_vector};
use nalgebra::Matrix3;
use phivol_simd::{Pack, Real, Vector};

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

    /// Returns the values extrapolated by the vector `arm` from the centroid.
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

/// The diffusion coefficients of a cell's scalars. Each scalar s gains
/// `weight · (∇·(diffusivity ∇z) − offset · ∇·(spreading ∇z))`, with `z = carrier · s`.
#[derive(Clone, Copy)]
pub(crate) struct Diffusivities<R> {
    pub diffusivities: Pair<R>,
    pub weights: Pair<R>,
    pub carriers: Pair<R>,
    /// The offset applies to the first scalar only.
    pub offset: R,
    pub spreading: R,
}

impl<R: Real> Diffusivities<R> {
    /// Returns the record of scalars that only diffuse, both with this `diffusivity`.
    pub fn plain(diffusivity: R) -> Self {
        let (ones, zero) = ([R::splat(1.0); PAIR], R::zero());
        Self { diffusivities: [diffusivity; PAIR], weights: ones, carriers: ones, offset: zero, spreading: zero }
    }

    #[inline(always)]
    pub fn from_fields([a, b, c, d, e, f, offset, spreading]: [R; 8]) -> Self {
        Self { diffusivities: [a, b], weights: [c, d], carriers: [e, f], offset, spreading }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let Self { diffusivities: [a, b], weights: [c, d], carriers: [e, f], offset, spreading } = *self;
        [a, b, c, d, e, f, offset, spreading]
    }

    /// Returns the cell's Jacobian coefficients for a face's `conductances`, after its weight and offset. They are
    /// never negative. `openness` is the face's area over the distance across it.
    #[inline(always)]
    pub fn felt(&self, [first, second]: Pair<R>, openness: R) -> Pair<R> {
        let net = [(first - self.offset * self.spreading * openness).max(R::zero()), second];
        [net[0] * self.weights[0] * self.carriers[0], net[1] * self.weights[1] * self.carriers[1]]
    }

    /// Returns the diffusive flux to the `right` cell per unit difference. `part` is that cell's interpolation weight,
    /// and `openness` is the face's area over the distance between the cells.
    #[inline(always)]
    fn conductances(&self, right: &Self, part: R, openness: R) -> Pair<R> {
        // A weight much above a half would let an offset outweigh the diffusivity, and diffuse backwards.
        let even = part.max(R::splat(0.4)).min(R::splat(0.6));
        let part = R::select((self.offset.abs() + right.offset.abs()).positive(), even, part);
        let mut conductances = self.diffusivities;
        for i in 0..PAIR {
            conductances[i] = (right.diffusivities[i] - conductances[i]).mul_add(part, conductances[i]) * openness;
        }
        conductances
    }
}

/// The diffusion of a turbulence model's scalars through a pack of faces.
pub(super) struct FaceDiffusion<V> {
    /// The left and the right cells' coefficients.
    pub sides: [Diffusivities<V>; 2],
    /// The faces' areas over the distances across them.
    pub openness: V,
    /// The diffusive flux to the right cell per unit difference.
    pub conductances: Pair<V>,
}

impl<V: Vector> FaceDiffusion<V> {
    /// Gathers one `pack` of `faces` from the cells' diffusivity `records`.
    #[inline(always)]
    pub fn through<const D: usize>(faces: &Faces, pack: usize, records: &[Pack]) -> Self {
        let ((area, normal), link) = (faces.geometry::<V, D>(pack), &faces.links[pack]);
        let openness = area / along::<V, D>(&V::load_all(&link.span), &normal);
        let left = Diffusivities::from_fields(V::gather(records, &link.cells[0]));
        let right = Diffusivities::from_fields(V::gather(records, &link.cells[1]));
        let mut conductances = left.conductances(&right, V::load(&link.part), openness);
        if let Some(Some(near_wall)) = faces.near_wall.get(pack) {
            conductances[1] = conductances[1] * V::load(&near_wall.conductance);
        }
        Self { sides: [left, right], openness, conductances }
    }
}

/// The scalars' flux through a face, or their net flux out of a cell.
pub(super) struct ScalarFlux<R> {
    pub mass: R,
    /// The convective flux of each scalar.
    pub scalars: Pair<R>,
    /// The diffusive flux of each scalar, before the cell's weight is applied.
    pub diffused: Pair<R>,
    /// The first scalar's diffusive flux with the spreading as its diffusivity, which the offset multiplies.
    pub spread: R,
    /// The boundaries' contribution to the derivative of the cell's residual with respect to its own value.
    pub holds: Pair<R>,
}

impl<R: Real> ScalarFlux<R> {
    /// Returns the upwind convective flux for a `mass` flux from left to right.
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
