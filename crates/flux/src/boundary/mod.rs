//! The flow through the boundaries.

mod condition;
mod ghost;
mod given;

pub use condition::{Condition, Value};

use crate::operator::passes::{Sums, side_at};
use crate::plan::Plan;
use crate::record::{BOUNDARY_SPEED, Cell, Conserved, Side};
use crate::{Flux, faces, riemann};
use condition::Kind;
use given::{Context, Given};
use phivol_mesh::{Face, Grid, Point};
use phivol_ranks::Ranks;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot};
use phivol_thermo::{Detail, Eos, Fluid, Property, State};
use rayon::prelude::*;
use std::sync::Arc;

/// A boundary value that cannot be.
#[derive(Clone, Debug)]
pub struct BoundaryError {
    /// Its index in the mesh.
    pub boundary: usize,
    /// Where, when and why.
    pub problem: String,
}

/// The fluid at one boundary face, and what crosses it.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct FaceFlow {
    pub centre: Point,
    /// Outwards.
    pub normal: Point,
    pub area: f64,
    /// Outwards, in unit time.
    pub flow: Conserved,
    pub fluid: Cell,
}

/// Eight faces of one boundary. Idle lanes repeat the last face, with no area.
pub(crate) struct Patch {
    boundary: usize,
    pub faces: usize,
    sides: [u32; LANES],
    pub cells: [u32; LANES],
    area: Pack,
    normal: [Pack; 3],
    centre: [Pack; 3],
    /// The inverse size of the cells.
    fineness: Pack,
    /// At time zero, and now. Walls have none.
    given: Option<Box<[Given; 2]>>,
    /// The last sweep's flows of mass and energy, and its highest wave speed over cell size.
    totals: [f64; 3],
}

/// What happens at a patch.
pub(crate) struct Passage {
    /// For the whole area, as the fields of a record.
    pub flow: [Pack; 8],
    outside: Option<Side<Pack>>,
}

pub(crate) struct Boundaries {
    conditions: Vec<Condition>,
    /// Over all ranks.
    areas: Vec<f64>,
    pub patches: Vec<Patch>,
    fluid: Fluid,
    eos: Arc<dyn Eos>,
    dimension: usize,
    time: f64,
}

impl Patch {
    fn new(boundary: usize, faces: &[Face], sides: &[u32], plan: &Plan) -> Self {
        let last = faces.len() - 1;
        let each = |value: &dyn Fn(&Face) -> f64| Pack::from_fn(|lane| value(&faces[lane.min(last)]));
        let fineness = |face: &Face| {
            let (measures, lane) = (&plan.measures[face.cells[0] as usize / LANES], face.cells[0] as usize % LANES);
            measures.section[lane] / measures.volume[lane]
        };
        Self {
            boundary,
            faces: faces.len(),
            sides: std::array::from_fn(|lane| sides[lane.min(last)]),
            cells: std::array::from_fn(|lane| faces[lane.min(last)].cells[0]),
            area: Pack::from_fn(|lane| faces.get(lane).map_or(0.0, |face| face.area)),
            normal: [0, 1, 2].map(|d| each(&|face| face.normal[d])),
            centre: [0, 1, 2].map(|d| each(&|face| face.centre[d])),
            fineness: each(&fineness),
            given: None,
            totals: [0.0; 3],
        }
    }

    fn inner(&self, sums: &[Sums]) -> Side<Pack> {
        Side::from_fields(Pack::transpose(self.sides.map(|side| side_at(sums, side as usize))))
    }

    /// The solution in the cells inside.
    pub fn gather(&self, cells: &[Cell<Pack>]) -> Cell<Pack> {
        Cell::from_lanes(|lane| cells[self.cells[lane] as usize / LANES].lane(self.cells[lane] as usize % LANES))
    }
}

impl Boundaries {
    pub fn new(
        grid: &Grid,
        plan: &Plan,
        conditions: &[Condition],
        fluid: &Fluid,
        eos: Arc<dyn Eos>,
        ranks: &dyn Ranks,
    ) -> Result<Self, BoundaryError> {
        let mut areas: Vec<f64> =
            grid.boundaries.iter().map(|faces| faces.iter().map(|face| face.area).sum()).collect();
        ranks.sum(&mut areas);
        let (conditions, fluid) = (conditions.to_vec(), fluid.clone());
        let mut boundaries =
            Self { conditions, areas, patches: Vec::new(), fluid, eos, dimension: grid.dimension, time: 0.0 };
        for (index, (faces, sides)) in grid.boundaries.iter().zip(&plan.boundary_sides).enumerate() {
            let mut nearby = None;
            for (faces, sides) in faces.chunks(LANES).zip(sides.chunks(LANES)) {
                let mut patch = Patch::new(index, faces, sides, plan);
                if !matches!(boundaries.conditions[index].kind, Kind::Wall | Kind::Transmissive) {
                    let given = boundaries.context(index).values(&patch, 0.0, nearby.as_ref())?;
                    nearby.get_or_insert(State::splat(&given.state.lane(0)));
                    patch.given = Some(Box::new([given; 2]));
                }
                boundaries.patches.push(patch);
            }
        }
        Ok(boundaries)
    }

    fn context(&self, index: usize) -> Context<'_> {
        Context {
            index,
            condition: &self.conditions[index],
            area: self.areas[index],
            fluid: &self.fluid,
            dimension: self.dimension,
        }
    }

    pub fn padded_len(&self) -> usize {
        self.patches.len() * LANES
    }

    /// Brings the values to `time`.
    pub fn advance(&mut self, time: f64) -> Result<(), BoundaryError> {
        if time == self.time || !self.conditions.iter().any(Condition::varies_in_time) {
            return Ok(());
        }
        let mut patches = std::mem::take(&mut self.patches);
        let fault = patches
            .par_iter_mut()
            .filter(|patch| self.conditions[patch.boundary].varies_in_time())
            .find_map_first(|patch| {
                let values = self.context(patch.boundary).values(patch, time, Some(&patch.given.as_ref()?[0].state));
                values.map(|values| patch.given.as_mut().map(|given| given[1] = values)).err()
            });
        (self.patches, self.time) = (patches, if fault.is_none() { time } else { f64::NAN });
        fault.map_or(Ok(()), Err)
    }

    pub fn passage(&self, patch: &Patch, inner: &Side<Pack>, cell: impl FnOnce() -> Cell<Pack>, flux: Flux) -> Passage {
        let (eos, normal, condition) = (&*self.eos, &patch.normal, &self.conditions[patch.boundary]);
        let outside = match (condition.kind, patch.given.as_deref()) {
            (Kind::Transmissive, _) => Side::of_cell(&cell()),
            (Kind::Wall, _) | (_, None) => {
                return Passage { flow: riemann::wall(inner, normal).times::<3>(patch.area).fields(), outside: None };
            }
            (Kind::Prescribed, Some([_, given])) => Side::new(&given.state, given.vector),
            (Kind::TotalInlet, Some([_, given])) => {
                ghost::from_reservoir(eos, inner, normal, &given.state, &given.vector)
            }
            (Kind::MassFlowInlet, Some([_, given])) => {
                ghost::with_mass_flux(eos, (inner, &cell().state), normal, given.scalars, &given.vector)
            }
            (Kind::PressureOutlet, Some([_, given])) => {
                let reservoir = condition.state.is_some().then_some(&given.state);
                ghost::against_pressure(eos, (inner, &cell().state), normal, given.scalars[0], reservoir)
            }
        };
        // Only the state's own flux carries exactly the mass that was asked for.
        let flux = (condition.kind != Kind::MassFlowInlet).then_some(flux);
        Passage { flow: dispatch(Crossing { inner, outside: &outside, patch, flux }), outside: Some(outside) }
    }

    /// Writes a record for each face.
    pub fn sweep(&mut self, sums: &[Sums], cells: &[Cell<Pack>], flux: Flux, flows: &mut [Pack]) {
        let mut patches = std::mem::take(&mut self.patches);
        patches.par_iter_mut().zip(flows.par_chunks_mut(LANES)).with_min_len(16).for_each(|(patch, flows)| {
            let flow = self.passage(patch, &patch.inner(sums), || patch.gather(cells), flux).flow;
            let rate = (flow[BOUNDARY_SPEED] * patch.fineness).0.into_iter().fold(0.0, f64::max);
            patch.totals = [flow[0].0.iter().sum(), flow[1].0.iter().sum(), rate];
            Pack::scatter(flow, flows);
        });
        self.patches = patches;
    }

    /// Fills in each boundary's flow of mass and energy, and returns the highest rate.
    pub fn add_up(&self, flows: &mut [[f64; 2]]) -> f64 {
        flows.fill([0.0; 2]);
        for patch in &self.patches {
            (0..2).for_each(|i| flows[patch.boundary][i] += patch.totals[i]);
        }
        self.patches.iter().map(|patch| patch.totals[2]).fold(0.0, f64::max)
    }

    pub fn report(&self, sums: &[Sums], cells: &[Cell<Pack>], flux: Flux) -> Vec<Vec<FaceFlow>> {
        let (eos, mut reports) = (self.fluid.eos(), vec![Vec::new(); self.conditions.len()]);
        for patch in &self.patches {
            let (inner, cell) = (patch.inner(sums), patch.gather(cells));
            let Passage { flow, outside } = self.passage(patch, &inner, || cell, flux);
            let upwind = Side::select(flow[0].below(Pack::ZERO), &outside.unwrap_or(inner), &inner);
            let mut state = [State::at(upwind.density, cell.state.temperature)];
            eos.invert(Property::Energy, &[upwind.enthalpy - upwind.pressure / upwind.density], &mut state);
            let mut state = [State::select(state[0].is_admissible(), &state[0], &cell.state)];
            eos.evaluate(&mut state, Detail::Full);
            let fluid = Cell::new(state[0], upwind.velocity);
            reports[patch.boundary].extend((0..patch.faces).map(|lane| FaceFlow {
                centre: patch.centre.map(|pack| pack[lane]).into(),
                normal: patch.normal.map(|pack| pack[lane]).into(),
                area: patch.area[lane],
                flow: Conserved::from_fields(flow.map(|pack| pack[lane])),
                fluid: fluid.lane(lane),
            }));
        }
        reports
    }
}

/// The flow between the two sides of a patch; without a Riemann solver, that of the outside.
struct Crossing<'a> {
    inner: &'a Side<Pack>,
    outside: &'a Side<Pack>,
    patch: &'a Patch,
    flux: Option<Flux>,
}

impl Kernel for Crossing<'_> {
    type Output = [Pack; 8];

    #[inline(always)]
    fn run<V: Vector>(self) -> [Pack; 8] {
        let inner = Side::from_fields(V::load_all(&self.inner.fields()));
        let (outside, normal) =
            (Side::from_fields(V::load_all(&self.outside.fields())), V::load_all(&self.patch.normal));
        let flux = match self.flux {
            Some(flux) => faces::riemann::<V, 3>(&inner, &outside, &normal, flux, None),
            None => riemann::physical(&outside, &normal),
        };
        let mut fields = flux.times::<3>(V::load(&self.patch.area)).fields();
        fields[BOUNDARY_SPEED] = dot(&outside.velocity, &outside.velocity).sqrt() + outside.sound_speed;
        V::pack_all(fields)
    }
}
