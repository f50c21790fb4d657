//! The solution between centroids.

use super::Operator;
use crate::convection::contact::is_contact;
use crate::record::variable::{MOTION, PHI};
use crate::record::{Cell, Shown, Side};
use crate::{Order, Reconstruction, Variable};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Eos, Property, State, newton};

impl Operator {
    /// The solution at points in given cells: linear, but within the range of the neighbours.
    /// All ranks call this together.
    pub fn sample(&mut self, cells: &[Cell<Pack>], points: &[(usize, Point)], eos: &dyn Eos) -> Vec<Cell> {
        self.cell_halo.fill(&*self.ranks, &mut self.records);
        let phi = Variable::property(self.scheme.variable);
        let sample = |&(cell, point): &(usize, Point)| {
            let own = cells[cell / LANES].lane(cell % LANES);
            let record = Shown(self.extrapolate(cell, point - self.centroids[cell]).0);
            let mut state = [State::single(&State::at(record.density(), own.state.temperature))];
            eos.complete(phi, &[Pack([record.variable(PHI); LANES])], &mut state);
            let mut state = State::single(&eos.state(record.density(), state[0].temperature[0]));
            if self.waves.has_two_phases {
                let side = Side {
                    density: record.density(),
                    enthalpy: record.enthalpy(),
                    pressure: record.pressure(),
                    ..Side::of_cell(&own)
                };
                state = Side::from_fields(side.fields().map(|field| Pack([field; LANES])))
                    .nearest_state(eos, &State::single(&own.state));
            }
            // In a thermal layer, what ρ and φ make of the pressure is off by more than a slow flow's whole drop.
            if self.equations.is_viscous() && !self.waves.has_two_phases {
                let targets =
                    [(Property::Pressure, Pack([record.pressure(); LANES])), (Property::Entropy, state.entropy)];
                newton::meet(eos, &mut state, targets);
            }
            let state = state.lane(0);
            if state.is_admissible() && self.scheme.order == Order::Second {
                let per = if self.scheme.reconstruction == Reconstruction::Momentum { record.density() } else { 1.0 };
                Cell::new(state, [0, 1, 2].map(|d| record.variable(MOTION + d) / per))
            } else {
                Cell { state: eos.state(own.state.density, own.state.temperature), ..own }
            }
        };
        points.iter().map(sample).collect()
    }

    /// Those of a cell's neighbours that are on this rank.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        let size = self.plan.block_size;
        let stencil = self.plan.blocks[cell / size].stencils(self.plan.dimension).nth(cell % size / LANES);
        let all = stencil
            .into_iter()
            .flat_map(|stencil| stencil.neighbours)
            .map(move |indices| indices[cell % LANES] as usize);
        all.filter(move |&other| other != cell && other < self.plan.cell_count)
    }

    /// Of the pairs of this rank's cells with a contact between them, the one with the largest ratio of densities.
    pub fn strongest_contact(&self) -> Option<[usize; 2]> {
        let (mut strongest, mut pair) = (1.01, None);
        let stencils = self.plan.blocks.iter().flat_map(|block| block.stencils(self.plan.dimension));
        for (pack, stencil) in stencils.enumerate() {
            for (lane, &other) in stencil.neighbours.iter().flat_map(|indices| indices.iter().enumerate()) {
                let cells = [pack * LANES + lane, other as usize];
                let [own, other] = cells.map(|cell| Shown(self.records[cell].0));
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

    fn extrapolate(&self, cell: usize, arm: Point) -> Pack {
        use phivol_simd::Real;
        let (dimension, size, own) = (self.plan.dimension, self.plan.block_size, self.records[cell]);
        let Some(stencil) = self.plan.blocks[cell / size].stencils(dimension).nth(cell % size / LANES) else {
            return own;
        };
        let (mut value, mut low, mut high) = (own, own, own);
        for (indices, weights) in stencil.neighbours.iter().zip(stencil.weights.chunks_exact(dimension)) {
            let other = self.records[indices[cell % LANES] as usize];
            value += (other - own) * (0..dimension).map(|d| f64::from(weights[d][cell % LANES]) * arm[d]).sum::<f64>();
            (low, high) = (low.min(other), high.max(other));
        }
        value.max(low).min(high)
    }
}
