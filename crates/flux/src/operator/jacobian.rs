//! The finite-difference Jacobian of the first-order residual, which preconditions the implicit solver.
//!
//! Only states are perturbed, and to first order, so this needs no call to the equation of state inside the grid, and
//! holds for any. Viscous fluxes use two-point gradients, with the transport properties held fixed.

use super::Operator;
use super::regions::Region;
use super::results::Evaluation;
use super::workspace::Workspace;
use crate::Order;
use crate::convection::flux::either;
use crate::convection::riemann::{Fan, Upwinding};
use crate::diffusion::{latent, passes, record::ViscousState};
use crate::machinery::faces::{Faces, look_up};
use crate::machinery::in_dimension;
use crate::machinery::plan::BLOCK;
use crate::record::{Cell, Conserved, FLOW_UNKNOWNS, FluxRecord, Side};
use crate::solution::Solution;
use crate::source::{Gains, SourceSite};
use phivol_mesh::Point;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use rayon::prelude::*;

/// The fraction of the shear damping that enters the Jacobian of a second-order viscous flow. In a boundary layer that
/// damping acts on jumps far smaller than the first-order ones.
const JACOBIAN_SHEAR_DAMPING: f64 = 0.2;

/// The most ways in which a cell is perturbed: in each mean-flow unknown, and then in a delayed phase's mass fraction.
const VARIATIONS: usize = FLOW_UNKNOWNS + 1;

/// The change of a flux when a cell is perturbed in each way in turn.
pub type Changes<R> = [Conserved<R>; VARIATIONS];

impl Operator {
    fn variations(&self) -> usize {
        self.equations.flow_unknowns() + self.equations.phase_scalars().len().min(1)
    }
}

/// The changes of the fluxes through up to eight faces when their cells are perturbed.
#[derive(Default)]
pub struct FaceChanges {
    /// The number of lanes that hold faces.
    pub count: usize,
    /// The record indices of the left and the right cells.
    pub records: [[u32; LANES]; 2],
    /// The changes when the left cells are perturbed, and when the right ones are.
    pub changes: [Changes<Pack>; 2],
    /// The unperturbed mass fluxes.
    pub masses: Pack,
}

/// A function that perturbs one mean-flow unknown of eight cells.
type Variation = dyn Fn(&Cell<Pack>, usize) -> Cell<Pack> + Send + Sync;

/// A solution with one perturbation of it for each unknown, from which the first-order Jacobian's entries follow.
pub struct FirstOrderJacobian {
    varied: Box<Variation>,
    /// The cells with a little more of their delayed phase. The list is empty without one.
    converted: Vec<Cell<Pack>>,
    /// The face-state record of each cell and ghost cell, for each perturbed unknown. The unperturbed records are last.
    sides: Vec<Vec<Pack>>,
    /// The viscous value records for the same perturbations, in a viscous flow.
    values: Vec<Vec<Pack>>,
    /// The records of quality for the same perturbations. Each list is empty unless two phases mix.
    qualities: Vec<Vec<Pack>>,
    /// The flux through each pack of boundary faces, for the same perturbations.
    boundary_fluxes: Vec<[[Pack; LANES]; VARIATIONS + 1]>,
}

impl FirstOrderJacobian {
    /// Perturbs the `solution`, or returns `None` if the `workspace`'s last evaluation was not of it.
    /// `varied(cells, unknown)` perturbs one mean-flow unknown of eight cells, and the `converted` cells have a little more of
    /// a delayed phase. All ranks call this together.
    pub fn new(
        operator: &Operator,
        solution: &Solution,
        workspace: &mut Workspace,
        varied: impl Fn(&Cell<Pack>, usize) -> Cell<Pack> + Send + Sync + 'static,
        converted: Vec<Cell<Pack>>,
    ) -> Option<Self> {
        let upwinding = operator.last_evaluation(solution, workspace)?.settings.upwinding;
        let (cells, unknowns) = (&solution.cells, operator.variations());
        let of_flow = operator.equations.flow_unknowns();
        let start = |unknown: usize| if (of_flow..unknowns).contains(&unknown) { &converted[..] } else { &cells[..] };
        let version = |cell: &Cell<Pack>, unknown: usize| if unknown < of_flow { varied(cell, unknown) } else { *cell };
        let (mut sides, mut values, mut qualities) = (Vec::new(), Vec::new(), vec![Vec::new(); unknowns + 1]);
        for unknown in 0..=unknowns {
            let side = |pack: usize| Side::of_cell(&version(&start(unknown)[pack], unknown)).fields();
            sides.push(records(operator.record_count, cells.len(), side));
            workspace.cell_halo.fill(&*operator.ranks, &mut sides[unknown]);
            if let Some(diffusion) = &mut workspace.diffusion {
                let known = diffusion.records().values;
                let value = |pack: usize| {
                    let (cell, own) = (version(&start(unknown)[pack], unknown), viscous_values(known, pack));
                    let [u, v, w] = cell.velocity();
                    ViscousState { values: [u, v, w, cell.state.temperature], ..own }.value_fields()
                };
                values.push(records(known.len(), cells.len(), value));
                diffusion.value_halo.fill(&*operator.ranks, &mut values[unknown]);
                if !diffusion.qualities.is_empty() {
                    let quality = |pack: usize| {
                        latent::fields(
                            &diffusion.transport,
                            diffusion.turbulent_prandtl,
                            &version(&start(unknown)[pack], unknown).state,
                        )
                    };
                    qualities[unknown] = records(diffusion.qualities.len(), cells.len(), quality);
                    diffusion.value_halo.fill(&*operator.ranks, &mut qualities[unknown]);
                }
            }
        }

        let boundaries = &operator.boundaries;
        let of_pack = |index: usize| {
            let boundary = boundaries.at(index, &workspace.boundaries);
            let (cell, mut fluxes) = (boundary.faces.gather(cells), [[Pack::ZERO; LANES]; VARIATIONS + 1]);
            for (unknown, records) in fluxes.iter_mut().enumerate().take(unknowns + 1) {
                let is_converted = (of_flow..unknowns).contains(&unknown);
                let cell = if is_converted { boundary.faces.gather(&converted) } else { version(&cell, unknown) };
                let inner = Side::of_cell(&boundary.faces.at_faces(cell));
                let mut flux = boundaries.convective_flux(boundary, &inner, || cell, upwinding).flux;
                if let Some(values) = values.get(unknown) {
                    flux.add::<3>(&boundaries.two_point_flux(boundary, values));
                }
                Pack::scatter(flux.0, records);
            }
            fluxes
        };
        let boundary_fluxes = (0..boundaries.packs.len()).into_par_iter().map(of_pack).collect();
        Some(Self { varied: Box::new(varied), converted, sides, values, qualities, boundary_fluxes })
    }

    /// Calls `visit` for all faces that touch a cell of the region.
    pub fn visit_faces(&self, evaluation: Evaluation, region: &Region, visit: &mut dyn FnMut(&FaceChanges)) {
        let Evaluation { operator, workspace, .. } = evaluation;
        let (size, has_shock) = (operator.plan.block_size, workspace.sums.iter().any(|sums| sums.has_shock));
        let mut found = FaceChanges::default();
        let mut visit_all = |faces: &Faces, record: &dyn Fn(usize) -> usize| {
            for (pack, ends) in faces.sides.iter().enumerate() {
                (found.count, found.records) =
                    (LANES.min(faces.len() - pack * LANES), look_up(ends, |side| record(side) as u32));
                let (versions, out) = (self, &mut found);
                if self.converted.is_empty() {
                    in_dimension!(operator.plan.components, D => dispatch(Differences::<D, 0> { versions, evaluation, faces, pack, has_shock, out }));
                } else {
                    in_dimension!(operator.plan.components, D => dispatch(Differences::<D, 1> { versions, evaluation, faces, pack, has_shock, out }));
                }
                visit(&found);
            }
        };
        for first in region.cells.clone().step_by(size) {
            visit_all(&operator.plan.blocks[first / size].inner, &|side| first + side % BLOCK);
        }
        visit_all(&region.interfaces, &|record| record);
    }

    /// Calls `visit(cell, changes)` for each boundary face of the region's cells, and then for each cell's sources.
    pub fn visit_cells(&self, evaluation: Evaluation, region: &Region, mut visit: impl FnMut(usize, &Changes<f64>)) {
        let Evaluation { operator, solution, settings, .. } = evaluation;
        let unknowns = operator.variations();
        for (faces, fluxes) in operator.boundaries.packs.iter().zip(&self.boundary_fluxes) {
            for lane in (0..faces.count).filter(|&lane| region.cells.contains(&(faces.cells[lane] as usize))) {
                let change =
                    |unknown: usize| FluxRecord((fluxes[unknown][lane] - fluxes[unknowns][lane]).0).conserved();
                visit(faces.cells[lane] as usize, &std::array::from_fn(change));
            }
        }
        let (sources, gravity) = (operator.source_pass(solution, settings.time), operator.equations.gravity);
        let has_changes = operator.sources.read_state() || gravity.is_some() || operator.equations.rotates();
        for first in region.cells.clone().step_by(LANES).take_while(|_| has_changes) {
            let pack = first / LANES;
            let viscous = |version: usize| self.values.get(version).map(|values| viscous_values(values, pack));
            let (unvaried, mut changes) = (viscous(unknowns), [[Pack::ZERO; LANES]; VARIATIONS]);
            let site = SourceSite { viscous: unvaried.as_ref(), ..sources.site(pack) };
            for (unknown, records) in changes.iter_mut().enumerate().take(unknowns) {
                let is_of_flow = unknown < operator.equations.flow_unknowns();
                let cell = &if is_of_flow { (self.varied)(site.cell, unknown) } else { self.converted[pack] };
                let viscous = viscous(unknown);
                *records = sources.change(pack, &site, &SourceSite { cell, viscous: viscous.as_ref(), ..site }).0;
                if let Some(gravity) = gravity {
                    add_change_of_weight(gravity, &site, cell, &mut Gains::new(records, None, &mut []));
                }
                if let Some(motion) = operator.frames.of_pack(pack) {
                    motion.add_change(*site.volume, [site.cell, cell], &mut Gains::new(records, None, &mut []));
                }
            }
            for lane in 0..site.centroids.len() {
                visit(first + lane, &changes.each_ref().map(|records| FluxRecord(records[lane].0).conserved()));
            }
        }
    }
}

/// Adds the change of the weight of a `site`'s cells and of its work, as they become the `varied` ones.
fn add_change_of_weight(gravity: Point, site: &SourceSite, varied: &Cell<Pack>, gains: &mut Gains) {
    for d in 0..3 {
        let force = *site.volume * gravity[d];
        gains.add_momentum(d, (varied.state.density - site.cell.state.density) * force);
        gains.add_energy((varied.momentum[d] - site.cell.momentum[d]) * force);
    }
}

/// Returns the viscous state of one `pack` from the records of its `values`, without gradients.
fn viscous_values(values: &[Pack], pack: usize) -> ViscousState<Pack> {
    ViscousState::from_values(Pack::records(&values[pack * LANES..]))
}

/// Makes at least `count` records. The first `packs` packs have the `fields`, and the rest are zero.
fn records(count: usize, packs: usize, fields: impl Fn(usize) -> [Pack; LANES] + Sync) -> Vec<Pack> {
    let of_pack =
        |pack: usize| if pack < packs { Pack::transpose(fields(pack).each_ref()) } else { [Pack::ZERO; LANES] };
    (0..count.div_ceil(LANES)).into_par_iter().with_min_len(64).map(of_pack).collect::<Vec<_>>().into_flattened()
}

/// The kernel that fills in the flux changes of one pack of faces. The number of delayed phases' `FRACTIONS` is a constant,
/// since a variable one costs every steady run 5%.
struct Differences<'a, const D: usize, const FRACTIONS: usize> {
    versions: &'a FirstOrderJacobian,
    evaluation: Evaluation<'a>,
    faces: &'a Faces,
    pack: usize,
    has_shock: bool,
    out: &'a mut FaceChanges,
}

impl<const D: usize, const FRACTIONS: usize> Kernel for Differences<'_, D, FRACTIONS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { versions, evaluation, faces, pack, has_shock, out: FaceChanges { records, changes, masses, .. } } =
            self;
        let Evaluation { operator, workspace, settings, .. } = evaluation;
        let (size, count) = (operator.plan.block_size, operator.plan.cell_count);
        let shock_of = |cell: usize| match workspace.sums.get(cell / size) {
            Some(sums) if sums.has_shock && cell < count => sums.shocks[cell % size / LANES][cell % LANES],
            _ => 0.0,
        };
        let shock = if has_shock { Some(either(look_up(records, shock_of))) } else { None };
        let is_layered = operator.equations.is_viscous() && settings.order == Order::Second;
        let upwinding =
            Upwinding { damping: if is_layered { JACOBIAN_SHEAR_DAMPING } else { 1.0 }, ..settings.upwinding };
        let (unvaried, mut base) = (D + 2 + FRACTIONS, Conserved::from_fields([V::zero(); LANES]));
        let (mut wind, mut factors, law) =
            (None, None, workspace.diffusion.as_ref().and_then(|diffusion| diffusion.law));
        for turn in 0..=2 * unvaried {
            // The unperturbed flux comes first.
            let (varied, mut of_ends) =
                (turn.checked_sub(1).map(|turn| (turn / unvaried, turn % unvaried)), [unvaried; 2]);
            if let Some((end, unknown)) = varied {
                of_ends[end] = unknown;
            }
            let mut left = Side::from_fields(V::gather(&versions.sides[of_ends[0]], &records[0]));
            let mut right = Side::from_fields(V::gather(&versions.sides[of_ends[1]], &records[1]));
            if let Some(gravity) = operator.equations.gravity {
                let ([x, y, z], part) = (V::load_all(&faces.links[pack].span), V::load(&faces.links[pack].part));
                let depth = x * gravity.x + y * gravity.y + z * gravity.z;
                left = left.compressed(left.density * depth * part);
                right = right.compressed(right.density * depth * (part - 1.0));
            }
            // Nothing crosses the faces along a duct. If each perturbation chose its own upwind side there, a uniform
            // rise of pressure would mix the layers.
            if varied.is_none() {
                wind = Some(Fan::<V, D>::new(&left, &right, &faces.geometry::<V, D>(pack).1, upwinding).contact());
            }
            let mut flux = faces.flux::<V, D>(pack, [&left, &right], upwinding, shock.as_ref(), wind);
            if !versions.values.is_empty() {
                let left = ViscousState::from_values(V::gather(&versions.values[of_ends[0]], &records[0]));
                let right = ViscousState::from_values(V::gather(&versions.values[of_ends[1]], &records[1]));
                let qualities = [&versions.qualities[of_ends[0]][..], &versions.qualities[of_ends[1]]];
                if varied.is_none() {
                    factors = passes::near_wall_factors(faces, pack, [&left, &right], law);
                }
                flux.add::<D>(&passes::flux::<V, D>(faces, pack, [&left, &right], qualities, &factors).conserved());
            }
            match varied {
                None => (base, *masses) = (flux.conserved(), flux.conserved().mass.pack()),
                Some((end, unknown)) => {
                    let change = flux.conserved().combined::<D>(V::splat(1.0), V::splat(-1.0), &base);
                    changes[end][unknown] = Conserved::from_fields(V::pack_all(change.fields()));
                }
            }
        }
    }
}
