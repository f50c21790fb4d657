//! Interpolation of the solution between centroids, and queries about neighbouring cells.

use super::Operator;
use super::workspace::Workspace;
use crate::convection::contact::is_contact;
use crate::record::variable::{MOTION, PHI};
use crate::record::{Cell, Primitives, Side};
use crate::solution::Cells;
use crate::{Order, Reconstruction};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::{Fluid, State};

impl Operator {
    /// Returns the solution at points in given cells: linear, but within the range of the neighbours. All ranks call
    /// this together.
    pub fn sample(
        &self,
        cells: &Cells,
        points: &[(usize, Point)],
        fluid: &Fluid,
        workspace: &mut Workspace,
    ) -> Vec<Cell> {
        workspace.pack(self, cells);
        workspace.cell_halo.fill(&*self.ranks, &mut workspace.primitives);
        let phi = self.scheme.variable.property();
        let sample = |&(cell, point): &(usize, Point)| {
            let own = cells.cell(cell);
            let eos = &*fluid.eos_at(&State::splat(&own.state));
            let record = Primitives(self.extrapolate(&workspace.primitives, cell, point - self.centroids[cell]).0);
            let mut state = [State::single(&State::at(record.density(), own.state.temperature))];
            eos.complete(phi, &[Pack::splat(record.variable(PHI))], &mut state);
            let by_phi = State::single(&eos.state(record.density(), state[0].temperature[0]));
            let (density, enthalpy, pressure) = (record.density(), record.enthalpy(), record.pressure());
            let side = Side::from_fields(
                Side { density, enthalpy, pressure, ..Side::of_cell(&own) }.fields().map(Pack::splat),
            );
            let is_viscous = self.equations.is_viscous();
            let state =
                self.phases.interpolated_state(eos, (by_phi, &side), &State::single(&own.state), is_viscous).lane(0);
            if state.is_admissible() && self.scheme.order == Order::Second {
                let per = if self.scheme.reconstruction == Reconstruction::Momentum { record.density() } else { 1.0 };
                Cell::new(state, [0, 1, 2].map(|d| record.variable(MOTION + d) / per))
            } else {
                Cell { state: eos.state(own.state.density, own.state.temperature), ..own }
            }
        };
        points.iter().map(sample).collect()
    }

    /// Returns those of a cell's neighbours that are on this rank.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        let size = self.plan.block_size;
        let stencil = self.plan.blocks[cell / size].stencils(self.plan.components).nth(cell % size / LANES);
        let all = stencil
            .into_iter()
            .flat_map(|stencil| stencil.neighbours)
            .map(move |indices| indices[cell % LANES] as usize);
        all.filter(move |&other| other != cell && other < self.plan.cell_count)
    }

    /// Returns the two `cells` on this rank that lie across the contact with the largest density
    /// ratio, if there is one.
    pub fn strongest_contact(&self, cells: &Cells, workspace: &mut Workspace) -> Option<[usize; 2]> {
        workspace.pack(self, cells);
        let (mut strongest, mut pair) = (1.01, None);
        let stencils = self.plan.blocks.iter().flat_map(|block| block.stencils(self.plan.components));
        for (pack, stencil) in stencils.enumerate() {
            for (lane, &other) in stencil.neighbours.iter().flat_map(|indices| indices.iter().enumerate()) {
                let cells = [pack * LANES + lane, other as usize];
                let [own, other] = cells.map(|cell| Primitives(workspace.primitives[cell].0));
                if other.density() > strongest * own.density()
                    && cells[0].max(cells[1]) < self.plan.cell_count
                    && is_contact(&own, &other)
                {
                    (strongest, pair) = (other.density() / own.density(), Some(cells));
                }
            }
        }
        pair
    }

    fn extrapolate(&self, records: &[Pack], cell: usize, arm: Point) -> Pack {
        let (dimension, size, own) = (self.plan.components, self.plan.block_size, records[cell]);
        let Some(stencil) = self.plan.blocks[cell / size].stencils(dimension).nth(cell % size / LANES) else {
            return own;
        };
        let (mut value, mut low, mut high) = (own, own, own);
        for (indices, weights) in stencil.neighbours.iter().zip(stencil.weights.chunks_exact(dimension)) {
            let other = records[indices[cell % LANES] as usize];
            value += (other - own) * (0..dimension).map(|d| f64::from(weights[d][cell % LANES]) * arm[d]).sum::<f64>();
            (low, high) = (low.min(other), high.max(other));
        }
        value.max(low).min(high)
    }
}
