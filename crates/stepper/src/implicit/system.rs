//! The linear system of one pseudo-time step, in the acoustic units of the solution.
//!
//! Its matrix is never formed: a product with it is a difference of two residuals (Knoll and Keyes 2004).

use super::krylov::System;
use super::matrix::{self, Preconditioner};
use crate::flow::Flow;
use crate::flow::acoustic::{Gauge, Units};
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, Linearisation, Region, Scalars, Solution, Style};
use phivol_flux::{Equations, MAX_SCALARS};
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use rayon::prelude::*;

/// The step of all differences, in acoustic units. Slow flow has smaller differences of its own.
fn difference_step(flow: &Flow) -> f64 {
    1e-7 * flow.operator.waves.mach_floor.sqrt()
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
        let regions = Region::split(grid, equations, rank);
        let packs = regions.first().map_or(1, |region| region.cells.len().div_ceil(LANES));
        let factors = regions.into_par_iter().map(|region| matrix::new(region, equations)).collect();
        Self {
            factors,
            packs,
            linearisation: Linearisation::default(),
            stretches: stretches(grid),
            inertia: Vec::new(),
        }
    }

    /// The pseudo-time term of a pack's scalars.
    fn scalar_inertia(stretches: &[Pack], flow: &Flow, pack: usize, cfl: f64) -> Pack {
        Units::of(&flow.solution.cells[pack], flow.gauge()).scalar_inertia() / (stretches[pack] * cfl)
    }

    /// The operator's last evaluation must be of the flow's cells.
    pub fn factorise(&mut self, flow: &mut Flow, cfl: f64) {
        let (delta, gauge) = (difference_step(flow), flow.gauge());
        self.linearisation.update(&mut flow.operator, &flow.solution.cells, |cell, unknown| {
            Units::of(cell, gauge.unslowed())
                .varied(cell, &std::array::from_fn(|i| Pack::splat(if i == unknown { delta } else { 0.0 })))
        });
        let (flow, unknowns, flow_unknowns) = (&*flow, flow.unknowns(), flow.operator.equations().flow_unknowns());
        self.inertia.resize(flow.solution.cells.len() * unknowns, Pack::ZERO);
        self.inertia.par_chunks_mut(unknowns).enumerate().with_min_len(64).for_each(|(pack, inertia)| {
            let of_flow = Units::of(&flow.solution.cells[pack], gauge).inertia();
            (0..flow_unknowns).for_each(|i| inertia[i] = of_flow[i] / (self.stretches[pack] * cfl));
            (flow_unknowns..unknowns).for_each(|i| inertia[i] = Self::scalar_inertia(&self.stretches, flow, pack, cfl));
        });
        let regions = self.factors.par_iter_mut().zip(self.inertia.par_chunks(self.packs * unknowns));
        regions.for_each(|(factors, inertia)| factors.factorise_flow(flow, &self.linearisation, delta, inertia));
        if unknowns > flow_unknowns {
            self.factorise_scalars(flow, cfl);
        }
    }

    fn factorise_scalars(&mut self, flow: &Flow, cfl: f64) {
        let inertia = |pack: usize| Self::scalar_inertia(&self.stretches, flow, pack, cfl);
        self.factors.par_iter_mut().for_each(|factors| factors.factorise_scalars(flow, &inertia));
    }

    /// The change of the scalars alone, by one sweep of their factors, from the operator's last evaluation.
    pub fn sweep_scalars(&mut self, flow: &Flow, cfl: f64) -> Vec<Scalars<Pack>> {
        self.factorise_scalars(flow, cfl);
        let packs = (0..flow.scalar_packs()).into_par_iter().with_min_len(64);
        let mut changes: Vec<_> = packs.map(|pack| flow.measured_scalars(pack).map(|residual| -residual)).collect();
        let regions = self.factors.par_iter_mut().zip(changes.par_chunks_mut(self.packs));
        regions.for_each(|(factors, changes)| factors.solve_scalars(changes.as_flattened_mut(), MAX_SCALARS));
        changes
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
        let (unknowns, flow_unknowns) = (self.flow.unknowns(), self.flow.operator.equations().flow_unknowns());
        let length = self.regions.packs * unknowns;
        let regions = (&mut self.regions.factors, vector.par_chunks(length), guess.par_chunks_mut(length));
        regions.into_par_iter().for_each(|(factors, vector, guess)| {
            guess.copy_from_slice(vector);
            factors.solve_flow(guess, unknowns);
            if unknowns > flow_unknowns {
                factors.solve_scalars(&mut guess[flow_unknowns..], unknowns);
            }
        });
    }

    fn multiply(&mut self, vector: &[Pack], image: &mut [Pack]) {
        let Self { flow, residual, varied, regions } = self;
        let (packs, unknowns, style) = (flow.operator.packs_per_block(), flow.unknowns(), flow.operator.style());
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
            dispatch(Variation { cells, vector, flow_unknowns, gauge, delta, style, varied, records })
        });
        if unknowns > flow_unknowns {
            let packs = (&mut varied.scalars, &flow.solution.scalars, vector.par_chunks(unknowns)).into_par_iter();
            packs.enumerate().with_min_len(64).for_each(|(pack, (varied, own, vector))| {
                let units = flow.scalar_units(pack);
                for (i, change) in vector[flow_unknowns..].iter().enumerate() {
                    varied[i] = own[i] + *change * units[i] * delta;
                }
            });
        }
        flow.measure_residual(Some(varied), image);
        let of_packs = (image.par_iter_mut(), residual.par_iter(), vector.par_iter(), regions.inertia.par_iter());
        of_packs.into_par_iter().with_min_len(256).for_each(|(image, residual, vector, inertia)| {
            *image = (*image - *residual) * delta.recip() + *inertia * *vector;
        });
    }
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
    style: Style,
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
            V::scatter(varied.publish(self.style).record, &mut self.records[pack * LANES..]);
            self.varied[pack] = varied.pack();
        }
    }
}
