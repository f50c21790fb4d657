//! The boundary conditions, and the fluxes through the boundaries.

mod backflow;
mod bands;
mod column;
mod condition;
mod convective;
mod custom;
mod enclosure;
pub(crate) mod exchange;
pub(crate) mod ghost;
mod guide;
mod hydrostatic;
mod incidence;
mod lags;
mod mixing;
mod oblique;
pub(crate) mod outlets;
pub(crate) mod pack;
mod radial;
mod report;
mod scalars;
mod tally;
mod values;
mod viscous;
mod wall_layers;
mod workspace;

pub use condition::{Condition, Heat};
pub use custom::{BoundarySite, OpenBoundary};
pub use enclosure::{Enclosure, Openness};
pub use exchange::{Exchange, Reading};
pub use lags::Lags;
pub use report::{FaceFlux, Friction, carrying_state};
pub use tally::{Balance, Shortfall, Target};
pub use values::BoundaryError;
pub use workspace::BackPressureDrop;
pub(crate) use workspace::BoundaryWorkspace;

use crate::Equations;
use crate::machinery::plan::Plan;
use crate::phases::PhaseModel;
use crate::turbulence::wall::{law::Law, layer::WallLayer};
use bands::Row;
use column::Column;
use condition::Kind;
use ghost::Facing;
use pack::BoundaryPack;
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::{Eos, Fluid, Property, State, newton};
use rayon::prelude::*;
use std::sync::Arc;
use values::{FaceValues, Given, Sampler, bends};

/// All boundaries of one grid. Nothing here changes in an evaluation.
pub(crate) struct Boundaries {
    conditions: Vec<Condition>,
    /// The area of each boundary, over all ranks.
    areas: Vec<f64>,
    /// The approximate angle by which each boundary's normals deviate from one direction, in radians.
    bends: Vec<f64>,
    /// The fit of each outlet that bears the weight of its own fluid.
    columns: Vec<Column>,
    annuli: Vec<Row>,
    planes: Vec<[mixing::side::Side; 2]>,
    /// The packs of boundary faces, ordered by boundary.
    pub packs: Vec<BoundaryPack>,
    /// The prescribed values of each pack at time zero.
    initial: Vec<Arc<Given>>,
    varies_in_time: bool,
    fluid: Fluid,
    phases: PhaseModel,
    /// The law of the wall, if the walls have the automatic treatment.
    law: Option<&'static Law>,
    eos: Arc<dyn Eos>,
    dimension: usize,
    /// The number of the velocity's components, which exceeds the dimension with swirl.
    components: usize,
    /// The longest extent of the domain.
    length: f64,
    /// A flag that is true in a steady run, which has no physical time for an outlet to relax to its pressure.
    is_steady: bool,
    /// The number of the equations' scalars. `model_scalars` of them belong to the turbulence model.
    scalars: usize,
    model_scalars: usize,
    /// The number of the last scalars, which belong to a delayed phase.
    phase_scalars: usize,
}

/// One pack of boundary faces, with its prescribed values in one evaluation.
#[derive(Clone, Copy)]
pub(crate) struct Boundary<'a> {
    pub faces: &'a BoundaryPack,
    condition: &'a Condition,
    given: &'a Given,
    /// The pack's entry in the workspace's `outlet_pressures`.
    outlet_pressure: &'a Pack,
    /// A flag that is true if non-reflecting outlets follow their lags, and not their cells.
    is_lagging: bool,
    backflow_entropy: Option<f64>,
    facing: Option<&'a Facing>,
    /// The pressure that gravity or swirl gives an outlet's faces above its middle.
    weight: &'a Pack,
    layer: Option<&'a WallLayer>,
    time: f64,
}

/// Returns the longest extent of the domain. All ranks call this together.
fn length(grid: &Grid, ranks: &dyn Ranks) -> f64 {
    let places =
        || grid.boundaries.iter().flatten().map(|face| &face.centre).chain(&grid.centroids[..grid.cell_count()]);
    let farthest = |d: usize, sense: f64| ranks.max(places().map(|place| place[d] * sense).fold(f64::MIN, f64::max));
    (0..3).map(|d| farthest(d, 1.0) + farthest(d, -1.0)).fold(0.0, f64::max)
}

impl Boundaries {
    /// Packs the boundary faces and checks their values. All ranks call this together, and get the same error.
    pub fn new(
        (equations, is_steady): (&Equations, bool),
        (grid, plan): (&Grid, &Plan),
        conditions: &[Condition],
        (fluid, eos): (&Fluid, Arc<dyn Eos>),
        ranks: &dyn Ranks,
    ) -> Result<Self, BoundaryError> {
        let mut areas: Vec<f64> =
            grid.boundaries.iter().map(|faces| faces.iter().map(|face| face.area).sum()).collect();
        ranks.sum(&mut areas);
        let as_met = if equations.is_viscous() { Condition::clone } else { Condition::inviscid };
        let conditions: Vec<Condition> = conditions.iter().map(as_met).collect();
        let mut boundaries = Self {
            packs: Self::pack_faces(equations, (grid, plan), &conditions),
            varies_in_time: conditions.iter().any(Condition::varies_in_time),
            conditions,
            areas,
            bends: bends(grid, ranks),
            columns: Vec::new(),
            annuli: Vec::new(),
            planes: Vec::new(),
            initial: Vec::new(),
            fluid: fluid.clone(),
            phases: PhaseModel::of(fluid),
            law: equations.treated_model().map(Law::of),
            eos,
            dimension: grid.dimension,
            components: equations.components(),
            length: length(grid, ranks),
            is_steady,
            scalars: equations.scalars.len(),
            model_scalars: equations.turbulence_scalars(),
            phase_scalars: equations.phase_scalars().len(),
        };
        if let Some(gravity) = equations.gravity {
            boundaries.measure_depths(gravity, grid, ranks);
        }
        (boundaries.annuli, boundaries.planes) = (boundaries.annuli(grid, ranks), boundaries.planes(grid, ranks));
        boundaries.initial = ranks.agree(boundaries.initial_values())?;
        if is_steady {
            boundaries.settle_backflow(ranks);
        }
        Ok(boundaries)
    }

    fn pack_faces(equations: &Equations, (grid, plan): (&Grid, &Plan), conditions: &[Condition]) -> Vec<BoundaryPack> {
        let (guides, mut packs) = (guide::guides(grid, |index| conditions[index].is_wall()), Vec::new());
        for (index, (faces, sides)) in grid.boundaries.iter().zip(&plan.boundary_sides).enumerate() {
            for ((faces, sides), first) in faces.chunks(LANES).zip(sides.chunks(LANES)).zip((0..).step_by(LANES)) {
                let mut pack = BoundaryPack::new(index, faces, sides, plan, |lane| guides.get(&(index, first + lane)));
                if equations.links_cells() || conditions[index].is_non_reflecting() {
                    pack.keep_link(grid, plan);
                }
                pack.set_frames(&equations.frames, grid);
                packs.push(pack);
            }
        }
        packs
    }

    fn initial_values(&self) -> Result<Vec<Arc<Given>>, BoundaryError> {
        let mut all = Vec::with_capacity(self.packs.len());
        for packs in self.packs.chunk_by(|a, b| a.boundary == b.boundary) {
            let first = Arc::new(self.sample(&packs[0], 0.0, None)?);
            let nearby = first.values.outer_state().map(|state| State::splat(&state.lane(0)));
            let condition = &self.conditions[packs[0].boundary];
            let is_uniform = condition.values().is_empty();
            all.push(first.clone());
            for faces in &packs[1..] {
                all.push(if is_uniform {
                    first.clone()
                } else {
                    Arc::new(self.sample(faces, 0.0, nearby.as_ref())?)
                });
            }
        }
        Ok(all)
    }

    fn sample(&self, faces: &BoundaryPack, time: f64, nearby: Option<&State<Pack>>) -> Result<Given, BoundaryError> {
        let (index, Self { fluid, dimension, .. }) = (faces.boundary, self);
        let (condition, area, bend) = (&self.conditions[index], self.areas[index], self.bends[index]);
        Sampler { condition, faces, time, nearby, area, bend, fluid, dimension: *dimension }.given()
    }

    /// Returns the indices of one boundary's packs.
    fn packs_of(&self, boundary: usize) -> std::ops::Range<usize> {
        let start = |index: usize| self.packs.partition_point(|faces| faces.boundary < index);
        start(boundary)..start(boundary + 1)
    }

    /// Returns the pack with this `index`, with its current values in the `workspace`.
    pub fn at<'a>(&'a self, index: usize, workspace: &'a BoundaryWorkspace) -> Boundary<'a> {
        let faces = &self.packs[index];
        Boundary {
            faces,
            condition: &self.conditions[faces.boundary],
            given: workspace.changed[index].as_deref().unwrap_or(&self.initial[index]),
            outlet_pressure: &workspace.outlet_pressures[index],
            is_lagging: !workspace.lagged.is_empty(),
            backflow_entropy: workspace.backflow_entropies.get(faces.boundary).copied().flatten(),
            facing: workspace.facing[index].as_deref(),
            weight: &workspace.weights[index],
            layer: workspace.layers.get(index).and_then(Option::as_ref),
            time: workspace.time,
        }
    }

    /// Returns each pack's condition, geometry and values at time zero.
    fn at_start(&self) -> impl Iterator<Item = (&Condition, &BoundaryPack, &FaceValues)> {
        let packs = self.packs.iter().zip(&self.initial);
        packs.map(|(faces, given)| (&self.conditions[faces.boundary], faces, &given.values))
    }

    /// Updates the `workspace`'s boundary values to this `time` and this `back_pressure_drop` of the back pressure.
    pub fn update(
        &self,
        workspace: &mut BoundaryWorkspace,
        time: f64,
        back_pressure_drop: Option<&BackPressureDrop>,
    ) -> Result<(), BoundaryError> {
        let is_current = (time == workspace.time || !self.varies_in_time)
            && workspace.back_pressure_drop.as_ref() == back_pressure_drop;
        workspace.time = time;
        if is_current {
            return Ok(());
        }
        workspace.back_pressure_drop = back_pressure_drop.cloned();
        let varying: Vec<bool> = self.conditions.iter().map(|own| time != 0.0 && own.varies_in_time()).collect();
        let packs = (&mut workspace.changed, &self.packs, &self.initial).into_par_iter();
        let fault = packs.find_map_first(|(changed, faces, initial)| {
            let later = varying[faces.boundary].then(|| self.sample(faces, time, initial.values.outer_state()));
            match later.transpose() {
                Ok(later) => *changed = later.map(Box::new),
                Err(fault) => return Some(fault),
            }
            if let Some(back_pressure_drop) =
                back_pressure_drop.filter(|back_pressure_drop| back_pressure_drop.outlets.contains(&faces.boundary))
            {
                self.lower(changed.get_or_insert_with(|| Box::new(Given::clone(initial))), back_pressure_drop.pressure);
            }
            None
        });
        fault.map_or(Ok(()), Err).inspect_err(|_| workspace.time = f64::NAN)
    }

    /// Lowers an outlet's pressure, and that of its backflow reservoir, by `back_pressure_drop` Pa.
    fn lower(&self, given: &mut Given, back_pressure_drop: f64) {
        if let FaceValues::PressureOutlet { pressure, reservoir, .. } = &mut given.values {
            *pressure -= Pack::splat(back_pressure_drop);
            if let Some(state) = reservoir {
                let targets = [(Property::Pressure, *pressure), (Property::Enthalpy, state.enthalpy())];
                newton::meet(&*self.eos, state, targets);
            }
        }
    }

    /// Fills in each boundary's outflow of mass and energy. Returns their balance, and the highest ratio of wave
    /// speed to cell size.
    pub fn add_up(&self, workspace: &BoundaryWorkspace, flows: &mut [[f64; 2]]) -> (Balance, f64) {
        flows.fill([0.0; 2]);
        self.packs.iter().zip(&workspace.tallies).fold((Balance::default(), 0.0), |(balance, rate), (faces, tally)| {
            (0..2).for_each(|i| flows[faces.boundary][i] += tally.balance.net[i]);
            (balance.plus(tally.balance), tally.rate.max(rate))
        })
    }

    /// Returns the longest extent of the domain.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// Tells whether fluid may cross some boundary.
    pub fn are_open(&self) -> bool {
        self.conditions.iter().zip(&self.areas).any(|(condition, &area)| area > 0.0 && !condition.is_wall())
    }

    pub fn count(&self) -> usize {
        self.conditions.len()
    }

    /// Tells whether the prescribed values drive a flow: by a velocity, a mass flow or a pressure difference.
    pub fn drive_a_flow(&self, ranks: &dyn Ranks) -> bool {
        let (mut moves, mut pressures) = (false, [Pack::splat(f64::INFINITY), Pack::splat(f64::NEG_INFINITY)]);
        for (condition, faces, values) in self.at_start() {
            moves |= faces.frame_velocity.is_some() && !condition.is_wall();
            moves |= match values {
                FaceValues::Wall { velocity: Some(velocity), .. } | FaceValues::Prescribed { velocity, .. } => {
                    *velocity != [Pack::ZERO; 3]
                }
                FaceValues::MassFlowInlet { .. }
                | FaceValues::MassFlowOutlet { .. }
                | FaceValues::MixingPlane
                | FaceValues::Custom(_) => true,
                _ => false,
            };
            if let Some(pressure) = values.back_pressure().or(values.outer_state().map(|state| state.pressure)) {
                pressures = [pressures[0].min(pressure), pressures[1].max(pressure)];
            }
        }
        let [lowest, highest] =
            [-pressures[0], pressures[1]].map(|lanes| ranks.max(lanes.0.into_iter().fold(f64::MIN, f64::max)));
        ranks.any(moves) || highest > -lowest * (1.0 + 1e-9)
    }

    /// Returns the lowest entropy that an inflow on this rank is given, or minus infinity if one leaves it free.
    pub fn lowest_entropy(&self) -> f64 {
        let of_packs = self.at_start().map(|(condition, _, values)| match (&condition.kind, values.outer_state()) {
            (Kind::MassFlowInlet { .. } | Kind::Custom(_), _) => f64::NEG_INFINITY,
            (Kind::PressureOutlet { backflow_temperature: None, .. }, _) | (_, None) => f64::INFINITY,
            (_, Some(state)) => state.entropy.0.into_iter().fold(f64::INFINITY, f64::min),
        });
        of_packs.fold(f64::INFINITY, f64::min)
    }

    /// Returns the lowest pressure that an outlet on this rank is given; infinity if none is.
    pub fn lowest_back_pressure(&self) -> f64 {
        let pressures = self.at_start().filter_map(|(_, _, values)| values.back_pressure());
        pressures.flat_map(|pressure| pressure.0).fold(f64::INFINITY, f64::min)
    }
}
