//! The linear system of one pseudo-time step, in the acoustic units of the solution.
//!
//! Its matrix is never formed: a product with it is a difference of two residuals (Knoll and Keyes 2004).

use super::ilu::{Preconditioner, Row};
use super::krylov::System;
use crate::flow::Flow;
use crate::flow::account::swept;
use crate::flow::acoustic::{Gauge, Units};
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, Linearisation, Region, Solution};
use phivol_flux::{Equations, Scheme};
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use rayon::prelude::*;

/// The step of all differences, in acoustic units. Slow flow has smaller differences of its own.
fn difference_step(flow: &Flow) -> f64 {
    1e-7 * flow.operator.mach_floor.sqrt()
}

/// The preconditioner, in regions whose size does not depend on the number of threads.
pub(super) struct Regions {
    factors: Vec<Box<dyn Preconditioner>>,
    /// In each region but the last.
    packs: usize,
    linearisation: Linearisation,
    /// A factor on each cell's CFL number.
    stretches: Vec<Pack>,
    /// The pseudo-time term's factor on the change of each unknown.
    pub inertia: Vec<Pack>,
}

impl Regions {
    pub fn new(grid: &Grid, equations: &Equations, rank: usize) -> Self {
        // Smaller regions give more threads work, and cut more couplings.
        let wanted = if grid.dimension == 3 { 32_768 } else { 65_536 };
        let count = grid.cell_count().div_ceil(wanted).next_power_of_two();
        let size = grid.cell_count().div_ceil(count).next_multiple_of(grid.block_size);
        let factors = Region::split(grid, equations, rank, size)
            .into_par_iter()
            .map(|region| super::ilu::new(region, equations))
            .collect();
        Self {
            factors,
            packs: size / LANES,
            linearisation: Linearisation::default(),
            stretches: stretches(grid),
            inertia: Vec::new(),
        }
    }

    /// The operator's last evaluation must be of the flow's cells.
    pub fn factorise(&mut self, flow: &mut Flow, cfl: f64) {
        let (delta, gauge) = (difference_step(flow), flow.gauge());
        self.linearisation.update(&mut flow.operator, &flow.solution, delta, |cell, unknown| {
            Units::of(cell, gauge.unslowed())
                .varied(cell, &std::array::from_fn(|i| Pack::splat(if i == unknown { delta } else { 0.0 })))
        });
        let (operator, solution, equations) = (&flow.operator, &flow.solution, flow.operator.equations());
        let unknowns = equations.unknowns();
        self.inertia.resize(solution.cells.len() * unknowns, Pack::ZERO);
        let regions = (&mut self.factors, self.inertia.par_chunks_mut(self.packs * unknowns));
        regions.into_par_iter().enumerate().for_each(|(region, (factors, inertias))| {
            let mut rows = Vec::with_capacity(self.packs * LANES);
            for (inertia, pack) in inertias.chunks_mut(unknowns).zip(region * self.packs..) {
                let units = Units::of(&solution.cells[pack], gauge);
                let (of_flow, of_scalars) = inertia.split_at_mut(equations.flow_unknowns());
                of_flow.copy_from_slice(&units.inertia()[..of_flow.len()]);
                of_scalars.fill(units.scalar_inertia());
                inertia.iter_mut().for_each(|inertia| *inertia = *inertia / (self.stretches[pack] * cfl));
                let amount = swept(&units, &operator.measures()[pack]) * delta;
                rows.extend((0..LANES).map(|lane| Row {
                    units: units.lane(lane),
                    amount: amount[lane],
                    scalars: solution.scalars_of(pack * LANES + lane),
                }));
            }
            factors.factorise(operator, &self.linearisation, &rows, inertias);
        });
    }
}

/// Each cell's length over its thickness. With steps that follow the thickness, a shock would creep
/// along a wall's thin cells while it leaps in the others.
fn stretches(grid: &Grid) -> Vec<Pack> {
    let mut sizes = vec![(0.0, 0.0); grid.cell_count()];
    let inner = grid.faces.iter().flat_map(|face| face.cells.map(|cell| (cell, face)));
    for (cell, face) in inner.chain(grid.boundaries.iter().flatten().map(|face| (face.cells[0], face))) {
        if let Some((surface, reach)) = sizes.get_mut(cell as usize) {
            *surface += face.area;
            *reach = f64::max(*reach, (face.centre - grid.centroids[cell as usize]).norm());
        }
    }
    let stretch = |cell: usize| match sizes.get(cell) {
        Some((surface, reach)) => surface * reach / (grid.dimension as f64 * grid.volumes[cell]),
        None => 1.0,
    };
    (0..sizes.len()).step_by(LANES).map(|first| Pack::from_fn(|lane| stretch(first + lane))).collect()
}

pub(super) struct Newton<'a> {
    pub flow: &'a mut Flow,
    pub regions: &'a mut Regions,
    pub residual: &'a [Pack],
    /// Working space.
    pub varied: &'a mut Solution,
}

impl System for Newton<'_> {
    fn precondition(&mut self, vector: &[Pack], guess: &mut [Pack]) {
        let length = self.regions.packs * (self.flow.operator.equations().unknowns());
        let regions = (&mut self.regions.factors, vector.par_chunks(length), guess.par_chunks_mut(length));
        regions.into_par_iter().for_each(|(factors, vector, guess)| factors.solve(vector, guess));
    }

    fn multiply(&mut self, vector: &[Pack], image: &mut [Pack]) {
        let Self { flow, residual, varied, regions } = self;
        let (packs, unknowns, scheme) =
            (flow.operator.packs_per_block(), flow.operator.equations().unknowns(), &flow.settings.scheme);
        let (flow_unknowns, gauge) = (flow.operator.equations().flow_unknowns(), flow.gauge().unslowed());
        let largest = vector.par_iter().with_min_len(1024).map(|pack| pack.abs()).reduce(|| Pack::ZERO, Real::max);
        let delta = difference_step(flow) / flow.ranks.max(largest.0.into_iter().fold(f64::MIN_POSITIVE, f64::max));

        let blocks = (
            flow.operator.publish(),
            flow.solution.cells.par_chunks(packs),
            vector.par_chunks(packs * unknowns),
            varied.cells.par_chunks_mut(packs),
        );
        blocks.into_par_iter().for_each(|((records, _), cells, vector, varied)| {
            dispatch(Variation { cells, vector, flow_unknowns, gauge, delta, scheme, varied, records })
        });
        shift_scalars(flow, vector, delta, varied);
        flow.measure_residual(Some(varied), image);
        let of_packs = (image.par_iter_mut(), residual.par_iter(), vector.par_iter(), regions.inertia.par_iter());
        of_packs.into_par_iter().with_min_len(256).for_each(|(image, residual, vector, inertia)| {
            *image = (*image - *residual) * delta.recip() + *inertia * *vector;
        });
    }
}

/// Gives `shifted` the flow's scalars, changed by `factor` times their part of a vector.
pub(super) fn shift_scalars(flow: &Flow, vector: &[Pack], factor: f64, shifted: &mut Solution) {
    let equations = flow.operator.equations();
    let packs = (&mut shifted.scalars, &flow.solution.scalars, vector.par_chunks(equations.unknowns()));
    packs.into_par_iter().with_min_len(64).for_each(|(shifted, own, vector)| {
        for (i, scalar) in equations.scalars.iter().enumerate() {
            shifted[i] = own[i] + vector[equations.flow_unknowns() + i] * (factor * scalar.scale);
        }
    });
}

/// The flow's unknowns of one pack, with zeros for the directions that the grid lacks.
#[inline(always)]
pub(super) fn unknowns_of<V: Vector>(packs: &[Pack], factor: V) -> [V; FLOW_UNKNOWNS] {
    let mut unknowns = [V::zero(); FLOW_UNKNOWNS];
    for (unknown, pack) in unknowns.iter_mut().zip(packs) {
        *unknown = V::load(pack) * factor;
    }
    unknowns
}

/// Moves cells a little along a vector, and publishes them.
struct Variation<'a> {
    cells: &'a [Cell<Pack>],
    vector: &'a [Pack],
    flow_unknowns: usize,
    gauge: Gauge,
    delta: f64,
    scheme: &'a Scheme,
    varied: &'a mut [Cell<Pack>],
    records: &'a mut [Pack],
}

impl Kernel for Variation<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (pack, vector) in self.vector.chunks_exact(self.vector.len() / self.cells.len()).enumerate() {
            let cell = Cell::<V>::load(&self.cells[pack]);
            let varied = Units::of(&cell, self.gauge)
                .varied(&cell, &unknowns_of(&vector[..self.flow_unknowns], V::splat(self.delta)));
            V::scatter(varied.publish(self.scheme).record, &mut self.records[pack * LANES..]);
            self.varied[pack] = varied.pack();
        }
    }
}
