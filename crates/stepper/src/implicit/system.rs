//! The linear system of one pseudo-time step, in the acoustic units of the solution.
//!
//! Its matrix is never formed: a product with it is a difference of two residuals (Knoll and Keyes 2004).

use super::ilu::{Preconditioner, Row};
use super::krylov::System;
use crate::acoustic::Units;
use crate::flow::Flow;
use crate::stage::{swept, total};
use phivol_flux::{BlockResidual, Cell, Linearisation, Region, Scheme};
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
    pub fn new(grid: &Grid) -> Self {
        // Smaller regions give more threads work, and cut more couplings.
        let wanted = if grid.dimension == 3 { 32_768 } else { 65_536 };
        let count = grid.cell_count().div_ceil(wanted).next_power_of_two();
        let size = grid.cell_count().div_ceil(count).next_multiple_of(grid.block_size);
        let factors =
            Region::split(grid, size).into_par_iter().map(|region| super::ilu::new(region, grid.dimension)).collect();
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
        let (delta, mach_floor) = (difference_step(flow), flow.operator.mach_floor);
        self.linearisation.update(&mut flow.operator, &flow.cells, |cell, unknown| {
            Units::of(cell, 1.0)
                .varied(cell, &std::array::from_fn(|i| Pack::splat(if i == unknown { delta } else { 0.0 })))
        });
        let (operator, linearisation, unknowns) = (&flow.operator, &self.linearisation, flow.operator.dimension() + 2);
        self.inertia.resize(flow.cells.len() * unknowns, Pack::ZERO);
        let of_cells = (
            flow.cells.par_chunks(self.packs),
            operator.measures().par_chunks(self.packs),
            self.stretches.par_chunks(self.packs),
        );
        let regions = (&mut self.factors, self.inertia.par_chunks_mut(self.packs * unknowns), of_cells);
        regions.into_par_iter().for_each(|(factors, inertias, (cells, measures, stretches))| {
            let rows = inertias.chunks_mut(unknowns).enumerate().flat_map(|(pack, kept)| {
                let units = Units::of(&cells[pack], mach_floor);
                let (amount, inertia) = (
                    swept(&units, &measures[pack]) * delta,
                    units.inertia().map(|inertia| inertia / (stretches[pack] * cfl)),
                );
                kept.copy_from_slice(&inertia[..unknowns]);
                (0..LANES).map(move |lane| Row {
                    units: units.lane(lane),
                    amount: amount[lane],
                    inertia: inertia.map(|pack| pack[lane] as f32),
                })
            });
            factors.factorise(operator, linearisation, &rows.collect::<Vec<_>>());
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

/// Evaluates the residual of `cells`, whose records are published, in the units of the flow's own
/// cells. Returns this rank's sums of squares.
pub(crate) fn measure_residual(flow: &mut Flow, cells: Option<&[Cell<Pack>]>, residual: &mut [Pack]) -> [f64; 3] {
    let (packs, unknowns) = (flow.operator.packs_per_block(), flow.operator.dimension() + 2);
    flow.operator.evaluate(cells.unwrap_or(&flow.cells), flow.progress.time);
    let mach_floor = flow.operator.mach_floor;
    let blocks = (flow.operator.residuals(), flow.cells.par_chunks(packs), residual.par_chunks_mut(packs * unknowns));
    let sums: Vec<[f64; 3]> = blocks
        .into_par_iter()
        .map(|(block, cells, residual)| dispatch(Measurement { block, cells, mach_floor, residual }))
        .collect();
    [0, 1, 2].map(|i| sums.iter().map(|squares| squares[i]).sum())
}

pub(super) struct Newton<'a> {
    pub flow: &'a mut Flow,
    pub regions: &'a mut Regions,
    pub residual: &'a [Pack],
    /// Working space.
    pub varied: &'a mut [Cell<Pack>],
}

impl System for Newton<'_> {
    fn precondition(&mut self, vector: &[Pack], guess: &mut [Pack]) {
        let length = self.regions.packs * (self.flow.operator.dimension() + 2);
        let regions = (&mut self.regions.factors, vector.par_chunks(length), guess.par_chunks_mut(length));
        regions.into_par_iter().for_each(|(factors, vector, guess)| factors.solve(vector, guess));
    }

    fn multiply(&mut self, vector: &[Pack], image: &mut [Pack]) {
        let Self { flow, residual, varied, regions } = self;
        let (packs, unknowns, scheme) =
            (flow.operator.packs_per_block(), flow.operator.dimension() + 2, &flow.settings.scheme);
        let largest = vector.par_iter().with_min_len(1024).map(|pack| pack.abs()).reduce(|| Pack::ZERO, Real::max);
        let delta = difference_step(flow) / flow.ranks.max(largest.0.into_iter().fold(f64::MIN_POSITIVE, f64::max));

        let blocks = (
            flow.operator.publish(),
            flow.cells.par_chunks(packs),
            vector.par_chunks(packs * unknowns),
            varied.par_chunks_mut(packs),
        );
        blocks.into_par_iter().for_each(|((records, _), cells, vector, varied)| {
            dispatch(Variation { cells, vector, delta, scheme, varied, records })
        });
        measure_residual(flow, Some(varied), image);
        let of_packs = (image.par_iter_mut(), residual.par_iter(), vector.par_iter(), regions.inertia.par_iter());
        of_packs.into_par_iter().with_min_len(256).for_each(|(image, residual, vector, inertia)| {
            *image = (*image - *residual) * delta.recip() + *inertia * *vector;
        });
    }
}

/// The unknowns of one pack, with zeros for the directions that the grid lacks.
#[inline(always)]
pub(super) fn unknowns_of<V: Vector>(packs: &[Pack], factor: V) -> [V; 5] {
    let mut unknowns = [V::zero(); 5];
    for (unknown, pack) in unknowns.iter_mut().zip(packs) {
        *unknown = V::load(pack) * factor;
    }
    unknowns
}

struct Measurement<'a> {
    block: BlockResidual<'a>,
    cells: &'a [Cell<Pack>],
    mach_floor: f64,
    residual: &'a mut [Pack],
}

impl Kernel for Measurement<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<V: Vector>(self) -> [f64; 3] {
        let (mut squares, unknowns) = ([V::zero(); 3], self.residual.len() / self.cells.len());
        for (pack, residual) in self.residual.chunks_exact_mut(unknowns).enumerate() {
            let units = Units::of(&Cell::<V>::load(&self.cells[pack]), self.mach_floor);
            let measured = units.measure(&self.block.outflow(pack).0, swept(&units, &self.block.measures[pack]));
            units.add_squares(&mut squares, measured);
            residual.copy_from_slice(&V::pack_all(measured)[..unknowns]);
        }
        [total(squares[0]), total(squares[1]), total(squares[2])]
    }
}

/// Moves cells a little along a vector, and publishes them.
struct Variation<'a> {
    cells: &'a [Cell<Pack>],
    vector: &'a [Pack],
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
            let varied = Units::of(&cell, 1.0).varied(&cell, &unknowns_of(vector, V::splat(self.delta)));
            V::scatter(varied.publish(self.scheme).record, &mut self.records[pack * LANES..]);
            self.varied[pack] = varied.pack();
        }
    }
}
