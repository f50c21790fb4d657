//! The scalars' gradients and fluxes, as vector kernels.

use super::record::{Diffusivities, FaceDiffusion, Profile, ScalarFlux};
use super::set::ScalarSet;
use crate::Limiter;
use crate::machinery::faces::{Faces, accumulate_fluxes, look_up};
use crate::machinery::plan::{Block, Measures};
use crate::record::{FluxRecord, PAIR, Pair, along};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector};

/// The relative change of a turbulence variable below which it is hardly limited, so that Newton's method converges.
const SMOOTH: f64 = 0.5;

/// The part of its largest value below which a delayed phase's amount passes over to first order.
const FAINT: f64 = 1e-4;

/// The kernel that computes the scalars' limited gradients in one block.
pub(super) struct Gradients<'a, const D: usize> {
    pub set: &'a ScalarSet,
    /// The limiter. The gradients are left at zero if this is `None`.
    pub limiter: Option<Limiter>,
    pub block: &'a Block,
    pub first_cell: usize,
    /// The records of all cells and ghost cells, without gradients.
    pub values: &'a [Pack],
    /// The block's output records, with gradients.
    pub profiles: &'a mut [Pack],
}

impl<const D: usize> Kernel for Gradients<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { set, limiter, block, first_cell, values, profiles } = self;
        let are_positive = set.is_positive();
        for (pack, stencil) in block.stencils(D).enumerate() {
            let mut own = Profile::from_fields(V::records(&values[first_cell + pack * LANES..]));
            let mut rooms = [[V::zero(); 2]; PAIR];
            let neighbours = if limiter.is_some() { stencil.neighbours } else { &[] };
            for (indices, weights) in neighbours.iter().zip(stencil.weights.chunks_exact(D)) {
                let other = Profile::from_fields(V::gather(values, indices));
                for i in 0..PAIR {
                    let mut difference = other.values[i] - own.values[i];
                    // This is nearly the gradient of the logarithm, so a far larger neighbour cannot swamp a cell.
                    if are_positive {
                        difference = difference * own.values[i] * 2.0 / (other.values[i] + own.values[i] + 1e-300);
                    } else if let Some(first) = set.of_phase {
                        difference = difference * share(own.values[i], other.values[i], set.scales[i] * FAINT);
                        if first + i == 0 {
                            difference = difference * share(-own.values[i] + 1.0, -other.values[i] + 1.0, FAINT);
                        }
                    }
                    rooms[i] = [rooms[i][0].min(difference), rooms[i][1].max(difference)];
                    for d in 0..D {
                        own.slopes[i][d] = V::widen(&weights[d]).mul_add(difference, own.slopes[i][d]);
                    }
                }
            }
            for i in 0..set.places.len() {
                let Some(limiter) = limiter.filter(|&limiter| limiter != Limiter::None) else { break };
                let (slope, mut wanted) = (own.slopes[i], [V::zero(); 2]);
                for narrow in stencil.arms.chunks_exact(D) {
                    let mut arm = [V::zero(); 3];
                    for d in 0..D {
                        arm[d] = V::widen(&narrow[d]);
                    }
                    let change = along::<V, D>(&slope, &arm);
                    wanted = [change.min(wanted[0]), change.max(wanted[1])];
                }
                let factor = limiter.factor(rooms[i], wanted, V::splat(set.scales[i]));
                own.slopes[i] = [slope[0] * factor, slope[1] * factor, slope[2] * factor];
            }
            V::scatter(own.fields(), &mut profiles[pack * LANES..]);
        }
    }
}

/// Returns the factor on a difference between a cell's `own` amount and an `other` that keeps its faces' values positive.
#[inline(always)]
fn share<R: Real>(own: R, other: R, faint: f64) -> R {
    own * 2.0 / (own.abs() + other.abs() + faint)
}

/// The scalars' records of all cells and ghost cells.
#[derive(Clone, Copy)]
pub(super) struct Records<'a> {
    pub profiles: &'a [Pack],
    /// The diffusivity records. The list is empty unless the scalars diffuse.
    pub diffusivities: &'a [Pack],
    pub is_model: bool,
    /// A flag that is true if the values must stay positive.
    pub are_positive: bool,
    /// A flag that is true if they are a delayed phase's amounts, which may be zero but no less.
    pub are_amounts: bool,
    /// A flag that is true if a turbulence model's first scalar is convected at second order.
    pub is_sloped: bool,
}

impl Records<'_> {
    #[inline(always)]
    fn flux<V: Vector, const D: usize>(&self, faces: &Faces, pack: usize, mass: V) -> ScalarFlux<V> {
        let link = &faces.links[pack];
        let (arm, span) = (V::load_all(&faces.arms[pack]), V::load_all(&link.span));
        let left = Profile::from_fields(V::gather(self.profiles, &link.cells[0]));
        let right = Profile::from_fields(V::gather(self.profiles, &link.cells[1]));
        let back = [arm[0] - span[0], arm[1] - span[1], arm[2] - span[2]];
        if self.diffusivities.is_empty() {
            let sides = [left.at::<D>(&arm), right.at::<D>(&back)];
            return ScalarFlux::upwind(mass, self.realisable([left.values, right.values], sides));
        }

        let ((_, normal), part) = (faces.geometry::<V, D>(pack), V::load(&link.part));
        let (distance, mut aside) = (along::<V, D>(&span, &normal), [V::zero(); 3]);
        for d in 0..D {
            aside[d] = span[d] - normal[d] * distance;
        }
        let FaceDiffusion { sides: [of_left, of_right], openness, conductances } =
            FaceDiffusion::<V>::through::<D>(faces, pack, self.diffusivities);
        let mut sides = [left.values, right.values];
        if !self.is_model {
            for i in 0..PAIR {
                let difference = right.values[i] - left.values[i];
                let slack = (left.values[i].squared() + right.values[i].squared()) * FAINT + 1e-300;
                sides[0][i] += agreed(along::<V, D>(&left.slopes[i], &arm), difference * part, slack);
                sides[1][i] += agreed(along::<V, D>(&right.slopes[i], &back), difference * (part - 1.0), slack);
            }
        } else if self.is_sloped {
            let difference = right.values[0] - left.values[0];
            let slack = (left.values[0].squared() + right.values[0].squared()) * SMOOTH.powi(2) + 1e-300;
            let to_left = limited(along::<V, D>(&left.slopes[0], &arm), difference * part, slack);
            let to_right = limited(along::<V, D>(&right.slopes[0], &back), difference * (part - 1.0), slack);
            sides[0][0] += capped(to_left, left.values[0]);
            sides[1][0] += capped(to_right, right.values[0]);
        }
        let mut flux = ScalarFlux::upwind(mass, self.realisable([left.values, right.values], sides));
        for i in 0..PAIR {
            // The non-orthogonal correction moves both values sideways, onto one normal through the face.
            let from = self.moved(left.values[i], along::<V, D>(&left.slopes[i], &aside) * (-part + 1.0));
            let to = self.moved(right.values[i], along::<V, D>(&right.slopes[i], &aside) * -part);
            let difference = from * of_left.carriers[i] - to * of_right.carriers[i];
            flux.diffused[i] = difference * conductances[i];
            if i == 0 {
                flux.spread = difference * openness * (of_left.spreading + of_right.spreading) * 0.5;
            }
        }
        flux
    }

    /// Returns the values on both `sides` of a face. On irregular cells the slopes could take amounts below zero.
    #[inline(always)]
    fn realisable<R: Real>(&self, cells: [Pair<R>; 2], mut sides: [Pair<R>; 2]) -> [Pair<R>; 2] {
        if self.are_amounts {
            for end in 0..2 {
                for i in 0..PAIR {
                    let (own, change) = (cells[end][i], sides[end][i] - cells[end][i]);
                    sides[end][i] = own + change.max(capped(change, own));
                }
            }
        }
        sides
    }

    /// Returns `value + change`, altered at second order in the change so that a positive variable
    /// cannot turn negative.
    #[inline(always)]
    pub fn moved<R: Real>(&self, value: R, change: R) -> R {
        if !self.are_positive && !self.are_amounts {
            return value + change;
        }
        // `max` ignores the NaN of 0/0.
        value + (change * value / (value + change.abs())).max(-value)
    }
}

/// Returns the change from a cell to a face by van Albada's limiter. `by_gradient` is the change that the cell's
/// gradient gives, and `ahead` the one from interpolating towards the neighbour.
#[inline(always)]
fn limited<R: Real>(by_gradient: R, ahead: R, slack: R) -> R {
    let behind = by_gradient * 2.0 - ahead;
    (behind * ahead + slack) * (behind + ahead) / (behind.squared() + ahead.squared() + slack * 2.0)
}

/// Returns the change `by_gradient` as far as it agrees with the one `ahead`. Along a curved wall, a thin cell's gradient across
/// the wall would swamp that along it.
#[inline(always)]
fn agreed<R: Real>(by_gradient: R, ahead: R, slack: R) -> R {
    let agreement = (by_gradient * ahead * 2.0 + slack) / (by_gradient.squared() + ahead.squared() + slack);
    by_gradient * agreement.max(R::zero())
}

/// Returns a `change` that is smoothly kept below the cell's own `value`. A cell at an inlet has none behind it to limit
/// its slope, and would give away more than it has.
#[inline(always)]
fn capped<R: Real>(change: R, value: R) -> R {
    change * (value.squared() / (value.squared() + change.squared() + 1e-300)).sqrt()
}

/// The kernel that sums the scalars' fluxes through a block's inner faces.
pub(super) struct Inside<'a, const D: usize> {
    pub faces: &'a Faces,
    pub first_cell: usize,
    pub records: Records<'a>,
    pub masses: &'a [Pack],
    pub outflows: &'a mut [Pack],
}

impl<const D: usize> Kernel for Inside<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { faces, first_cell, records, masses, outflows } = self;
        outflows.fill(Pack::ZERO);
        let mut fluxes = [Pack::ZERO; LANES];
        for (pack, link) in faces.links.iter().enumerate() {
            V::scatter(records.flux::<V, D>(faces, pack, V::load(&masses[pack])).fields(), &mut fluxes);
            accumulate_fluxes::<V>(&fluxes, look_up(&link.cells, |cell| cell - first_cell), outflows);
        }
    }
}

/// The kernel that computes the scalars' fluxes through some packs of faces between blocks.
pub(super) struct Interfaces<'a, const D: usize> {
    pub faces: &'a Faces,
    pub first_pack: usize,
    pub records: Records<'a>,
    /// The mean flow's fluxes through the same faces.
    pub mean_fluxes: &'a [Pack],
    pub fluxes: &'a mut [Pack],
}

impl<const D: usize> Kernel for Interfaces<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { faces, first_pack, records, mean_fluxes, fluxes } = self;
        for ((fluxes, mean_fluxes), pack) in
            fluxes.chunks_exact_mut(LANES).zip(mean_fluxes.chunks(LANES)).zip(first_pack..)
        {
            let mass = FluxRecord(V::records(mean_fluxes)).conserved().mass;
            V::scatter(records.flux::<V, D>(faces, pack, mass).fields(), fluxes);
        }
    }
}

/// The kernel that computes a block's scalar residuals: the net outflow, less the cell's own value times the net
/// outflow of mass, and less the sources.
pub(super) struct Residuals<'a> {
    pub set: &'a ScalarSet,
    pub outflows: &'a [Pack],
    /// The values of all of the equations' scalars. The gains and the residuals have the same layout.
    pub scalars: &'a [Pack],
    /// The diffusivity records, if the set diffuses. Only a turbulence model has a `production`.
    pub diffusivities: &'a [Pack],
    pub production: &'a [Pair<Pack>],
    /// The amounts that the source terms add. The list is empty if there are none.
    pub gains: &'a [Pack],
    pub measures: &'a [Measures],
    pub residuals: &'a mut [Pack],
}

impl Kernel for Residuals<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let count = self.scalars.len() / self.measures.len();
        for (pack, measures) in self.measures.iter().enumerate() {
            let flux = ScalarFlux::from_fields(V::records(&self.outflows[pack * LANES..]));
            let records = self.diffusivities.get(pack * LANES..(pack + 1) * LANES);
            for i in 0..self.set.places.len().min(PAIR) {
                let place = pack * count + self.set.places.start + i;
                let mut residual = flux.scalars[i] - V::load(&self.scalars[place]) * flux.mass;
                if let Some(records) = records {
                    let production = self.production.get(pack).map_or(&Pack::ZERO, |own| &own[i]);
                    let produced = V::load(production) * V::load(&measures.volume);
                    let Diffusivities { weights, offset, .. } = Diffusivities::from_fields(V::records(records));
                    residual += weights[i] * (flux.diffused[i] - if i == 0 { offset * flux.spread } else { V::zero() })
                        - produced;
                }
                if let Some(gain) = self.gains.get(place) {
                    residual -= V::load(gain);
                }
                self.residuals[place] = residual.pack();
            }
        }
    }
}
