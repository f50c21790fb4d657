//! The walls, as the automatic wall treatment reads them.

use super::values::{FaceValues, WallHeat};
use super::workspace::BoundaryWorkspace;
use super::{Boundaries, Boundary};
use crate::Equations;
use crate::diffusion::record::ViscousState;
use crate::record::{Cell, tangential};
use crate::turbulence::wall::layer::{Heating, Layers};
use phivol_mesh::Grid;
use phivol_simd::{LANES, Pack, Real, Vector, dot};
use rayon::prelude::*;

impl Boundaries {
    /// Returns the indices of the walls without slip.
    pub fn no_slip_walls(&self) -> Vec<usize> {
        (0..self.count()).filter(|&index| self.conditions[index].is_no_slip()).collect()
    }

    /// Returns the roughness of the wall that is nearest to each cell, by pack. The list is empty if all are smooth.
    pub fn roughness(&self, grid: &Grid) -> Vec<Pack> {
        if self.law.is_none() || self.conditions.iter().all(|condition| condition.roughness.is_none()) {
            return Vec::new();
        }
        let of_cell = |cell: usize| {
            let value = self.conditions.get(*grid.nearest_walls.get(cell)? as usize)?.roughness.as_ref()?;
            Some(value.at(grid.centroids[cell].into(), 0.0).max(0.0))
        };
        let of_pack = |first: usize| Pack::from_fn(|lane| of_cell(first + lane).unwrap_or(0.0));
        (0..grid.cell_count()).step_by(LANES).map(of_pack).collect()
    }

    /// Returns the velocity of the face with this `index` on a wall, which is the `boundary`.
    pub fn wall_velocity(&self, workspace: &BoundaryWorkspace, (boundary, index): (u32, u32)) -> [f64; 3] {
        let (pack, lane) = (self.packs_of(boundary as usize).start + index as usize / LANES, index as usize % LANES);
        match &self.at(pack, workspace).given.values {
            FaceValues::Wall { velocity: Some(velocity), .. } => velocity.each_ref().map(|component| component[lane]),
            _ => [0.0; 3],
        }
    }

    /// Solves the layers between the walls and their `cells`, whose viscous `values` have the eddy viscosity.
    pub fn solve_wall_layers(
        &self,
        workspace: &mut BoundaryWorkspace,
        equations: &Equations,
        (cells, values): (&[Cell<Pack>], &[Pack]),
    ) {
        let Some((law, transport)) = self.law.zip(equations.transport.as_ref()) else { return };
        let solve = |Boundary { faces, given, .. }: Boundary| {
            let FaceValues::Wall { velocity: Some(velocity), heat } = &given.values else { return None };
            let effective = ViscousState::from_values(Pack::gather(values, &faces.cells));
            let (laminar, inside) = (effective.laminar(), effective.velocity());
            let slip = tangential(&[0, 1, 2].map(|d| inside[d] - velocity[d]), &faces.normal);
            let layers = Layers {
                law,
                eos: &*self.eos,
                transport,
                turbulent_prandtl: equations.turbulent_prandtl,
                follows_isobar: !self.phases.has_jumps(),
                cell: faces.gather(cells).state,
                viscosity: laminar.viscosity,
                conductivity: laminar.conductivity,
                eddy_viscosity: effective.eddy.viscosity,
                speed: dot(&slip, &slip).sqrt(),
                distance: dot(&faces.link().arms, &faces.normal),
                roughness: given.roughness,
                heating: match *heat {
                    WallHeat::Adiabatic => Heating::Flux(Pack::ZERO),
                    WallHeat::Flux(flux) => Heating::Flux(flux),
                    WallHeat::Temperature(temperature) => Heating::Temperature(temperature),
                },
            };
            Some(layers.solve())
        };
        let mut layers = std::mem::take(&mut workspace.layers);
        let packs = (0..self.packs.len()).into_par_iter().with_min_len(4);
        packs.map(|index| solve(self.at(index, workspace))).collect_into_vec(&mut layers);
        workspace.layers = layers;
    }
}
