//! The linear system of one pseudo-time step, in the acoustic units of the solution.
//!
//! Its matrix is never formed: a product with it is a difference of two residuals (Knoll and Keyes 2004).

use super::linear::krylov::{Narrow, System, narrow};
use super::linear::{Preconditioner, preconditioner};
use crate::flow::Flow;
use crate::flow::acoustic::{Gauge, Units};
use phivol_flux::Equations;
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, Linearisation, Solution, Style};
use phivol_mesh::Grid;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use rayon::prelude::*;

/// The step of all differences, in acoustic units. Slow flow has smaller differences of its own.
fn difference_step(flow: &Flow) -> f64 {
    1e-7 * flow.operator.waves.mach_floor.sqrt()
}

/// The pseudo-time term, and what roughly inverts the Jacobian with it.
pub(super) struct Jacobian {
    preconditioner: Box<dyn Preconditioner>,
    /// A factor on each cell's CFL number.
    stretches: Vec<Pack>,
    /// The pseudo-time term's factor on the change of each unknown.
    pub inertia: Vec<Narrow>,
}

impl Jacobian {
    pub fn new(grid: &Grid, groupings: &[&[u32]], equations: &Equations, rank: usize) -> Self {
        let (preconditioner, stretches) =
            rayon::join(|| preconditioner(grid, groupings, equations, rank), || stretches(grid));
        Self { preconditioner, stretches, inertia: Vec::new() }
    }

    /// The pseudo-time term of a pack's scalars.
    fn scalar_inertia(stretches: &[Pack], flow: &Flow, pack: usize, cfl: f64) -> Pack {
        Units::of(&flow.solution.cells[pack], flow.gauge()).scalar_inertia() / (stretches[pack] * cfl)
    }

    /// The operator's last evaluation must be of the flow's cells.
    pub fn factorise(&mut self, flow: &mut Flow, cfl: f64) {
        let (delta, gauge) = (difference_step(flow), flow.gauge());
        // It is gone before GMRES needs the memory.
        let linearisation = Linearisation::new(&mut flow.operator, &flow.solution.cells, |cell, unknown| {
            Units::of(cell, gauge.unslowed())
                .varied(cell, &std::array::from_fn(|i| Pack::splat(if i == unknown { delta } else { 0.0 })))
        });
        let (flow, unknowns, flow_unknowns) = (&*flow, flow.unknowns(), flow.operator.equations().flow_unknowns());
        self.inertia.resize(flow.solution.cells.len() * unknowns, [0.0; LANES]);
        self.inertia.par_chunks_mut(unknowns).enumerate().with_min_len(64).for_each(|(pack, inertia)| {
            let of_flow = Units::of(&flow.solution.cells[pack], gauge).inertia();
            (0..flow_unknowns).for_each(|i| inertia[i] = narrow(of_flow[i] / (self.stretches[pack] * cfl)));
            (flow_unknowns..unknowns)
                .for_each(|i| inertia[i] = narrow(Self::scalar_inertia(&self.stretches, flow, pack, cfl)));
        });
        self.preconditioner.factorise_flow(flow, &linearisation, delta, &self.inertia);
        if unknowns > flow_unknowns {
            self.factorise_scalars(flow, cfl);
        }
    }

    pub fn has_coarse_levels(&self) -> bool {
        self.preconditioner.has_coarse_levels()
    }

    fn factorise_scalars(&mut self, flow: &Flow, cfl: f64) {
        self.preconditioner.factorise_scalars(flow, &|pack| Self::scalar_inertia(&self.stretches, flow, pack, cfl));
    }

    /// The change of the scalars alone, by their factors, from the operator's last evaluation.
    pub fn sweep_scalars(&mut self, flow: &Flow, cfl: f64) -> Vec<Pack> {
        self.factorise_scalars(flow, cfl);
        let count = flow.operator.equations().scalars.len();
        let mut right = vec![[0.0; LANES]; flow.scalar_packs() * count];
        right.par_chunks_mut(count).enumerate().with_min_len(64).for_each(|(pack, right)| {
            right.iter_mut().zip(flow.measured_scalars(pack)).for_each(|(right, residual)| *right = narrow(-residual));
        });
        let mut changes = right.clone();
        self.preconditioner.solve_scalars(&right, &mut changes, count);
        changes.iter().map(Pack::widen).collect()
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
    pub jacobian: &'a mut Jacobian,
    pub residual: &'a [Pack],
    /// Whether the preconditioner uses them.
    pub has_coarse_levels: bool,
    /// Working space.
    pub varied: &'a mut Solution,
    pub varied_residual: &'a mut [Pack],
}

impl System for Newton<'_> {
    fn precondition(&mut self, vector: &[Narrow], guess: &mut [Narrow]) {
        let (unknowns, preconditioner) = (self.flow.unknowns(), &mut self.jacobian.preconditioner);
        preconditioner.solve_flow(vector, guess, unknowns, self.has_coarse_levels);
        if unknowns > self.flow.operator.equations().flow_unknowns() {
            preconditioner.solve_scalars(vector, guess, unknowns);
        }
    }

    fn multiply(&mut self, vector: &[Narrow], image: &mut [Narrow]) {
        let Self { flow, residual, varied, varied_residual, jacobian, .. } = self;
        let (packs, unknowns, style) = (flow.operator.packs_per_block(), flow.unknowns(), flow.operator.style());
        let (flow_unknowns, gauge) = (flow.operator.equations().flow_unknowns(), flow.gauge().unslowed());
        let largest =
            vector.par_iter().with_min_len(1024).map(|entry| Pack::widen(entry).abs()).reduce(|| Pack::ZERO, Real::max);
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
                    varied[i] = own[i] + Pack::widen(change) * units[i] * delta;
                }
            });
        }
        flow.measure_residual(Some(varied), varied_residual);
        let of_packs = (image, &**varied_residual, *residual, vector, &jacobian.inertia);
        of_packs.into_par_iter().with_min_len(256).for_each(|(image, varied, residual, vector, inertia)| {
            *image = narrow((*varied - *residual) * delta.recip() + Pack::widen(inertia) * Pack::widen(vector));
        });
    }
}

/// Moves cells a little along a vector, and publishes them.
struct Variation<'a> {
    cells: &'a [Cell<Pack>],
    vector: &'a [Narrow],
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
            let mut change = [V::zero(); FLOW_UNKNOWNS];
            for (change, entry) in change.iter_mut().zip(&vector[..self.flow_unknowns]) {
                *change = V::widen(entry) * self.delta;
            }
            let varied = Units::of(&cell, self.gauge).varied(&cell, &change);
            V::scatter(varied.publish(self.style).record, &mut self.records[pack * LANES..]);
            self.varied[pack] = varied.pack();
        }
    }
}
