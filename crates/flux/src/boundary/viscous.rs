//! The viscous boundary flux: stress and heat conduction.
//!
//! A boundary either fixes a variable (Dirichlet), or gives it no normal gradient (Neumann). Walls fix what they are
//! given, and a prescribed state fixes all. Inlets and outlets fix nothing, so the fluid enters with the total
//! enthalpy that it is given.

use super::condition::Condition;
use super::tally::Balance;
use super::values::{FaceValues, WallHeat};
use super::workspace::BoundaryWorkspace;
use super::{Boundaries, Boundary};
use crate::diffusion::passes::add;
use crate::diffusion::record::{Records, TEMPERATURE, ViscousState};
use crate::machinery::in_dimension;
use crate::machinery::plan::{BLOCK, EXPORTS, Plan};
use crate::record::{Conserved, FluxRecord, tangential};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot};
use rayon::prelude::*;

/// The viscous flux through eight boundary faces, with the velocity and temperature on them.
pub(crate) struct ViscousFlux<R> {
    pub velocity: [R; 3],
    pub temperature: R,
    /// The traction τ·n that the boundary exerts on the fluid, in Pa.
    pub traction: [R; 3],
    /// The heat flux into the fluid, in W/m².
    pub heat: R,
    /// The normal distance from the cells' centroids to the faces.
    pub distance: R,
    /// The cells' effective viscosity. On a no-slip wall it is the laminar one, and so is the conductivity.
    pub viscosity: R,
    pub conductivity: R,
}

impl<R: Real> ViscousFlux<R> {
    /// Returns the outward viscous flux, integrated over an `area`.
    #[inline(always)]
    pub fn through(&self, area: R) -> Conserved<R> {
        let energy = dot(&self.velocity, &self.traction) + self.heat;
        Conserved { mass: R::zero(), energy, momentum: self.traction }.times::<3>(-area)
    }
}

#[inline(always)]
fn viscous_flux<V: Vector>(
    Boundary { faces, given, condition, layer, .. }: Boundary,
    cell: &ViscousState<V>,
    swirls: bool,
) -> ViscousFlux<V> {
    // The eddy viscosity vanishes on a no-slip wall.
    let mut cell = if condition.is_no_slip() { cell.laminar() } else { *cell };
    let (viscosity, conductivity) = (cell.viscosity, cell.conductivity);
    let (mut lead, mut recovery) = (V::load(&faces.link().lead), V::zero());
    if let Some(layer) = layer {
        (cell.viscosity, cell.conductivity) = (V::load(&layer.viscosity), V::load(&layer.conductivity));
        (lead, recovery) = (lead * V::load(&layer.extrapolation), V::load(&layer.recovery));
    }
    let (normal, arm) = (V::load_all(&faces.normal), V::load_all(&faces.link().arms));
    let (distance, aside) = (dot(&arm, &normal), tangential(&arm, &normal));
    let mut values = cell.values;
    for i in 0..values.len() {
        values[i] += dot(&cell.slopes[i], &aside);
    }
    // The heat flux is unknown where the temperature is fixed.
    let (mut velocity, mut heat) = ([values[0], values[1], values[2]], Some(V::zero()));
    let (mut is_velocity_fixed, mut is_slip_wall) = (false, false);
    match &given.values {
        FaceValues::Prescribed { state, velocity: given } => {
            (velocity, is_velocity_fixed) = (V::load_all(given), true);
            (values[TEMPERATURE], heat) = (V::load(&state.temperature), None);
        }
        FaceValues::Wall { velocity: given, heat: wall_heat } => {
            match given {
                Some(given) => (velocity, is_velocity_fixed) = (V::load_all(given), true),
                None => (velocity, is_slip_wall) = (tangential(&velocity, &normal), true),
            }
            values[TEMPERATURE] += recovery;
            match wall_heat {
                WallHeat::Adiabatic => {}
                WallHeat::Temperature(given) => (values[TEMPERATURE], heat) = (V::load(given), None),
                WallHeat::Flux(given) => {
                    values[TEMPERATURE] += V::load(given) * distance / cell.conductivity;
                    heat = Some(V::load(given));
                }
            }
        }
        _ => {}
    }
    values[..3].copy_from_slice(&velocity);

    let (mut face, mut differences) = (cell, values);
    differences[TEMPERATURE] -= recovery;
    for i in 0..values.len() {
        differences[i] -= cell.values[i];
        if if i == TEMPERATURE { heat.is_none() } else { is_velocity_fixed } {
            differences[i] += (differences[i] - dot(&cell.slopes[i], &arm)) * lead;
        }
    }
    face.correct::<3>(&differences, &arm, &normal);
    if swirls {
        face.slopes[1][2] = -velocity[2] / V::load(&faces.centre[1]).max(distance);
    }
    let mut traction = face.traction::<3>(&normal);
    if is_slip_wall {
        let across = dot(&traction, &normal);
        traction = [normal[0] * across, normal[1] * across, normal[2] * across];
    }
    // The sides of a mixing plane must pass the same, and each would have a stress of its own.
    if let FaceValues::MixingPlane = given.values {
        traction = [V::zero(); 3];
    }
    let heat = if let Some(heat) = heat { heat } else { face.conduction::<3>(&normal) };
    ViscousFlux { velocity, temperature: values[TEMPERATURE], traction, heat, distance, viscosity, conductivity }
}

struct ViscousKernel<'a> {
    boundary: Boundary<'a>,
    records: Records<'a>,
    components: usize,
    swirls: bool,
}

impl Kernel for ViscousKernel<'_> {
    type Output = ViscousFlux<Pack>;

    #[inline(always)]
    fn run<V: Vector>(self) -> ViscousFlux<Pack> {
        let cells = self.boundary.faces.cells.map(|cell| cell as usize);
        let cell = in_dimension!(self.components, D => self.records.gather::<V, D>(&cells));
        let flux = viscous_flux(self.boundary, &cell, self.swirls);
        let [temperature, heat, distance, viscosity, conductivity] =
            V::pack_all([flux.temperature, flux.heat, flux.distance, flux.viscosity, flux.conductivity]);
        let (velocity, traction) = (V::pack_all(flux.velocity), V::pack_all(flux.traction));
        ViscousFlux { velocity, temperature, traction, heat, distance, viscosity, conductivity }
    }
}

impl Boundaries {
    pub(super) fn viscous_flux(&self, boundary: Boundary, records: Records) -> ViscousFlux<Pack> {
        dispatch(ViscousKernel {
            boundary,
            records,
            components: self.components,
            swirls: self.components > self.dimension,
        })
    }

    pub fn have_heated_wall(&self) -> bool {
        self.conditions.iter().any(Condition::heats)
    }

    /// Marks in the `plan` the faces that the limiter leaves out. A boundary layer has its extremum on the wall, where no
    /// cell bounds it, and limiting that would leave the wall's cells at first order. So has the velocity across a plane
    /// of symmetry, which sets the heat flux at a stagnation point. Those planes count if the scheme `is_all_speed`.
    pub fn mark_unlimited_faces(&self, plan: &mut Plan, is_all_speed: bool) {
        // Beside an axis, the reconstruction keeps that velocity's slope anyway.
        let counts_planes = is_all_speed && !plan.is_axisymmetric();
        let walls = self.conditions.iter().zip(&plan.boundary_sides);
        let walls = walls.filter(|(wall, _)| wall.is_no_slip() || wall.heats() || wall.is_symmetry() && counts_planes);
        for address in walls.flat_map(|(_, sides)| sides).map(|&address| address as usize) {
            let block = &mut plan.blocks[address / EXPORTS];
            let side = usize::from(block.exports[address % EXPORTS].side);
            block.unlimited.resize(block.slots.len(), [0; _]);
            block.unlimited[side % BLOCK / LANES][side / BLOCK] |= 1 << (side % LANES);
        }
    }

    /// Returns the outward viscous flux from the interior cells' `values` alone, without their
    /// gradients, for the Jacobian.
    pub fn two_point_flux(&self, boundary: Boundary, values: &[Pack]) -> Conserved<Pack> {
        let cell = ViscousState::from_values(Pack::gather(values, &boundary.faces.cells));
        viscous_flux(boundary, &cell, false).through(boundary.faces.area)
    }

    /// Adds the viscous boundary fluxes to the convective `fluxes`, and to their tallies.
    pub fn diffuse(&self, workspace: &mut BoundaryWorkspace, records: Records, fluxes: &mut [Pack]) {
        let mut tallies = std::mem::take(&mut workspace.tallies);
        let packs = tallies.par_iter_mut().zip(fluxes.par_chunks_mut(LANES)).enumerate();
        packs.with_min_len(16).for_each(|(index, (tally, fluxes))| {
            let boundary = self.at(index, workspace);
            let flux = self.viscous_flux(boundary, records).through(boundary.faces.area);
            add(FluxRecord::of(&flux), fluxes);
            tally.balance = tally.balance.plus(Balance::of_diffusion(flux.energy));
        });
        workspace.tallies = tallies;
    }
}
