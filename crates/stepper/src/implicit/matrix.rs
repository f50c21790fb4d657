//! One region's first-order Jacobian, of the flow and of the scalars apart, and its factors.

use super::ilu::Factors;
use super::pattern::Pattern;
use crate::flow::Flow;
use crate::flow::account::swept;
use crate::flow::acoustic::Units;
use phivol_flux::Equations;
use phivol_flux::residual::{Changes, Linearisation, Region, Scalars};
use phivol_simd::{LANES, Pack};

/// What the solver needs of a region, whatever its block sizes. Vectors hold the region's packs alone.
pub(super) trait Preconditioner: Send + Sync {
    /// `delta` is the step of the linearisation's differences, and `inertia` the pseudo-time term, as a vector.
    fn factorise_flow(&mut self, flow: &Flow, linearisation: &Linearisation, delta: f64, inertia: &[Pack]);
    /// `inertia(pack)` is the pseudo-time term.
    fn factorise_scalars(&mut self, flow: &Flow, inertia: &dyn Fn(usize) -> Pack);
    /// In place, on the first of every `stride` packs.
    fn solve_flow(&mut self, vector: &mut [Pack], stride: usize);
    fn solve_scalars(&mut self, vector: &mut [Pack], stride: usize);
}

pub(super) fn new(region: Region, equations: &Equations) -> Box<dyn Preconditioner> {
    match equations.dimension {
        1 => Box::new(Matrix::<3, 4>::new(region, equations, 0)),
        2 => Box::new(Matrix::<4, 4>::new(region, equations, 2)),
        _ => Box::new(Matrix::<5, 8>::new(region, equations, 1)),
    }
}

struct Matrix<const N: usize, const P: usize> {
    region: Region,
    pattern: Pattern,
    /// For each face and end: the blocks of the left and the right cell's rows, in that end's column.
    targets: Vec<[[Option<u32>; 2]; 2]>,
    of_flow: Factors<N, P>,
    /// One for each.
    of_scalars: Vec<Factors<1, 1>>,
}

impl<const N: usize, const P: usize> Matrix<N, P> {
    fn new(region: Region, equations: &Equations, fill: u8) -> Self {
        let pattern = Pattern::new(&region, fill);
        let targets = region
            .couplings()
            .map(|[rows, columns]| columns.map(|column| rows.map(|row| Some(pattern.entry(row?, column?)))))
            .collect();
        let of_scalars = equations.scalars.iter().map(|_| Factors::new(&pattern)).collect();
        Self { of_flow: Factors::new(&pattern), of_scalars, region, pattern, targets }
    }

    fn packs(&self) -> std::ops::Range<usize> {
        self.region.cells.start / LANES..self.region.cells.end.div_ceil(LANES)
    }
}

impl<const N: usize, const P: usize> Preconditioner for Matrix<N, P> {
    fn factorise_flow(&mut self, flow: &Flow, linearisation: &Linearisation, delta: f64, inertia: &[Pack]) {
        // In the conserved values a slow flow's equations would cancel beyond single precision.
        let rows_of = |pack: usize| {
            let units = Units::of(&flow.solution.cells[pack], flow.gauge());
            let amount = swept(&units, &flow.operator.measures()[pack]) * delta;
            (0..LANES).map(move |lane| (units.lane(lane), amount[lane]))
        };
        let (rows, stride): (Vec<_>, _) = (self.packs().flat_map(rows_of).collect(), flow.unknowns());
        let Self { region, pattern, targets, of_flow, .. } = self;
        of_flow.reset(pattern, |cell, i| inertia[cell / LANES * stride + i][cell % LANES]);
        let mut add = |entry: usize, (units, amount): &(Units<f64>, f64), sign: f64, changes: Changes| {
            for (column, change) in of_flow.blocks[entry].iter_mut().zip(changes) {
                let measured = units.measure(&change.conserved(), amount * sign);
                (0..N).for_each(|i| column[i] += measured[i] as f32);
            }
        };
        let operator = &flow.operator;
        linearisation
            .visit_cells(operator, region, |cell, changes| add(pattern.diagonal(cell), &rows[cell], 1.0, changes));
        linearisation.visit_faces(operator, region, &mut |face, end, changes| {
            let cells = region.pair(face);
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                if let (Some(entry), Some(cell)) = (targets[face][end][side], cells[side]) {
                    add(entry as usize, &rows[cell], sign, changes);
                }
            }
        });
        of_flow.factorise(pattern);
    }

    fn factorise_scalars(&mut self, flow: &Flow, inertia: &dyn Fn(usize) -> Pack) {
        let (units, amounts): (Vec<Scalars<Pack>>, Vec<Pack>) =
            self.packs().map(|pack| (flow.scalar_units(pack), flow.scalar_amount(pack))).unzip();
        let of_pack = |(pack, amount): (usize, &Pack)| {
            let mass = flow.solution.cells[pack].state.density * flow.operator.measures()[pack].volume;
            flow.operator.scalar_stiffness(pack).map(|rate| rate * mass / *amount + inertia(pack))
        };
        let diagonals: Vec<Scalars<Pack>> = self.packs().zip(&amounts).map(of_pack).collect();
        let Self { region, pattern, of_scalars, .. } = self;
        for (i, factors) in of_scalars.iter_mut().enumerate() {
            factors.reset(pattern, |cell, _| diagonals[cell / LANES][i][cell % LANES]);
        }
        flow.operator.visit_scalar_couplings(region, |cell, other, coefficients| {
            let (own, other) = (pattern.diagonal(cell), other.map(|other| (other, pattern.entry(cell, other))));
            for (i, factors) in of_scalars.iter_mut().enumerate() {
                let unit = |cell: usize| units[cell / LANES][i][cell % LANES];
                let coefficient = coefficients[i] / amounts[cell / LANES][cell % LANES];
                factors.blocks[own][0][0] += coefficient as f32;
                if let Some((other, entry)) = other {
                    factors.blocks[entry as usize][0][0] -= (coefficient * unit(other) / unit(cell)) as f32;
                }
            }
        });
        of_scalars.iter_mut().for_each(|factors| factors.factorise(pattern));
    }

    fn solve_flow(&mut self, vector: &mut [Pack], stride: usize) {
        self.of_flow.solve(&self.pattern, vector, stride);
    }

    fn solve_scalars(&mut self, vector: &mut [Pack], stride: usize) {
        for (i, factors) in self.of_scalars.iter_mut().enumerate() {
            factors.solve(&self.pattern, &mut vector[i..], stride);
        }
    }
}
