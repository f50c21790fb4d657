//! The flow through the boundaries.

mod backflow;
mod condition;
mod enclosure;
pub(crate) mod exchange;
mod flashing;
mod friction;
mod ghost;
mod given;
mod guide;
pub(crate) mod outlets;
mod patch;
mod report;
pub(crate) mod scalars;
mod tally;

pub use condition::{Condition, Heat, Value};
pub use enclosure::Enclosure;
pub use exchange::{Exchange, Reading};
pub use given::BoundaryError;
pub use report::{FaceFlow, Friction, carrying_state};
pub use tally::{Balance, Shortfall, Target};

use crate::convection::flow::flow;
use crate::convection::riemann::{self, Aids, Upwinding};
use crate::machinery::{plan::Plan, sums::Sums};
use crate::record::{Carried, Cell, Conserved, Outflow, Side};
use crate::{Equations, Turbulence};
use condition::Kind;
use flashing::Flashing;
use ghost::Ghost;
use given::{Context, bends, length};
use patch::Patch;
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot};
use phivol_thermo::{Eos, Fluid, State};
use rayon::prelude::*;
use std::sync::Arc;

/// The part of a change of pressure inside that a non-reflecting outlet follows by itself. Only the Jacobian sees this.
const FOLLOWING: f64 = 0.8;

/// What happens at a patch.
pub(crate) struct Passage {
    /// For the whole area.
    pub flow: Outflow<Pack>,
    outside: Outside,
}

#[allow(clippy::large_enum_variant, reason = "it lives on the stack, for one patch")]
enum Outside {
    Wall { pressure: Pack },
    Fluid(Ghost),
}

pub(crate) struct Boundaries {
    conditions: Vec<Condition>,
    /// Over all ranks.
    areas: Vec<f64>,
    /// By how many radians the normals of each boundary stray.
    bends: Vec<f64>,
    pub patches: Vec<Patch>,
    fluid: Fluid,
    eos: Arc<dyn Eos>,
    dimension: usize,
    /// The longest extent of the domain.
    length: f64,
    is_viscous: bool,
    turbulence: Option<Turbulence>,
    time: f64,
}

impl Boundaries {
    pub fn new(
        equations: &Equations,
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
        let mut boundaries = Self {
            conditions,
            areas,
            bends: bends(grid, ranks),
            patches: Vec::new(),
            fluid,
            eos,
            dimension: grid.dimension,
            length: length(grid, ranks),
            is_viscous: equations.is_viscous(),
            turbulence: equations.turbulence,
            time: 0.0,
        };
        let guides = guide::guides(grid, |index| boundaries.conditions[index].kind == Kind::Wall);
        for (index, (faces, sides)) in grid.boundaries.iter().zip(&plan.boundary_sides).enumerate() {
            let mut nearby = None;
            for ((faces, sides), first) in faces.chunks(LANES).zip(sides.chunks(LANES)).zip((0..).step_by(LANES)) {
                let mut patch = Patch::new(index, faces, sides, plan, |lane| guides.get(&(index, first + lane)));
                if equations.links_cells() || boundaries.conditions[index].lets_waves_out {
                    patch.keep_link(grid, plan);
                }
                let Condition { kind, vector, numbers, .. } = &boundaries.conditions[index];
                let is_given = match kind {
                    Kind::Wall => equations.is_viscous() && (vector.is_some() || !numbers.is_empty()),
                    kind => *kind != Kind::Transmissive,
                };
                if is_given {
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
            bend: self.bends[index],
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

    fn flashing(&self) -> Option<Flashing<'_>> {
        self.fluid.is_in_equilibrium().then(|| Flashing { fluid: &self.fluid, eos: &*self.eos })
    }

    pub fn passage(
        &self,
        patch: &Patch,
        inner: &Side<Pack>,
        cell: impl FnOnce() -> Cell<Pack>,
        upwinding: Upwinding,
    ) -> Passage {
        let (eos, normal, condition) = (&*self.eos, &patch.normal, &self.conditions[patch.boundary]);
        let flashing = self.flashing();
        let slowed = || Side { sound_speed: upwinding.waves.speed(inner), ..*inner };
        let ghost = match (condition.kind, patch.given.as_deref()) {
            (Kind::Transmissive, _) => {
                let cell = cell();
                Ghost { state: cell.state, velocity: cell.velocity(), missed: 0 }
            }
            (Kind::Wall, _) | (_, None) => {
                let pressure = match patch.guide.as_deref() {
                    Some(guide) => riemann::wall_pressure(
                        &Side::select(guide.lanes, &Side::of_cell(&cell()), inner),
                        &guide.across,
                        upwinding.waves,
                    ),
                    None => riemann::wall_pressure(inner, normal, upwinding.waves),
                };
                let flow = Conserved {
                    momentum: normal.map(|component| component * pressure * patch.area),
                    ..Conserved::default()
                };
                return Passage { flow: Outflow::of(&flow), outside: Outside::Wall { pressure } };
            }
            (Kind::Prescribed, Some([_, given])) => Ghost { state: given.state, velocity: given.vector, missed: 0 },
            (Kind::TotalInlet, Some([_, given])) => match &flashing {
                Some(flashing) => flashing.inflow(&slowed(), normal, &given.state, &given.vector),
                None => ghost::from_reservoir(eos, inner, normal, &given.state, &given.vector),
            },
            (Kind::MassFlowInlet, Some([_, given])) => {
                ghost::with_mass_flux(eos, (&slowed(), &cell().state), normal, given.numbers, &given.vector)
            }
            (Kind::PressureOutlet | Kind::MassFlowOutlet, Some([_, given])) => {
                let pressure = match condition.kind {
                    Kind::MassFlowOutlet => patch.level,
                    _ if condition.lets_waves_out => patch.level + inner.pressure * FOLLOWING,
                    _ => given.numbers[0],
                };
                let reservoir = (given.state.density[0] > 0.0).then_some(&given.state);
                match &flashing {
                    Some(flashing) => flashing.outflow((inner, &cell().state), normal, pressure, reservoir),
                    None => ghost::against_pressure(eos, (inner, &cell().state), normal, pressure, reservoir),
                }
            }
        };
        // Only the state's own flux carries exactly the mass that was asked for.
        let is_outlet = matches!(condition.kind, Kind::PressureOutlet | Kind::MassFlowOutlet);
        let is_on_face = condition.kind == Kind::MassFlowInlet || is_outlet && flashing.is_some();
        let upwinding = (!is_on_face).then_some(Upwinding { aids: Aids::default(), ..upwinding });
        let outside = &Side::new(&ghost.state, ghost.velocity);
        Passage {
            flow: Outflow(dispatch(Crossing { inner, outside, patch, upwinding })),
            outside: Outside::Fluid(ghost),
        }
    }

    /// Writes a record for each face.
    pub fn sweep(&mut self, sums: &[Sums], cells: &[Cell<Pack>], upwinding: Upwinding, flows: &mut [Pack]) {
        let mut patches = std::mem::take(&mut self.patches);
        patches.par_iter_mut().zip(flows.par_chunks_mut(LANES)).with_min_len(16).for_each(|(patch, flows)| {
            let inner = patch.inner(sums);
            let c = upwinding.waves.reference(inner.sound_speed);
            let Passage { mut flow, outside } = self.passage(patch, &inner, || patch.gather(cells), upwinding);
            if let Outside::Fluid(ghost) = &outside {
                let speed = dot(&ghost.velocity, &ghost.velocity).sqrt() + ghost.state.sound_speed();
                if !upwinding.carries {
                    flow.set_boundary_speed(speed);
                }
                patch.rate = (speed * patch.fineness).0.into_iter().fold(0.0, f64::max);
                patch.balance = Balance::of(&flow.conserved(), inner.density * c * patch.area);
                patch.shortfall = self.shortfall(patch, ghost).or(patch.shortfall);
            } else if self.is_viscous {
                let speed =
                    patch.given.as_deref().map_or(Pack::ZERO, |[_, given]| dot(&given.vector, &given.vector).sqrt());
                patch.balance = Balance::of_moving_wall(inner.density * speed * patch.area, speed / c);
            }
            Pack::scatter(flow.0, flows);
        });
        self.patches = patches;
    }

    /// Fills in each boundary's flow of mass and energy. Returns their balance, and the highest rate.
    pub fn add_up(&self, flows: &mut [[f64; 2]]) -> (Balance, f64) {
        flows.fill([0.0; 2]);
        self.patches.iter().fold((Balance::default(), 0.0), |(balance, rate), patch| {
            (0..2).for_each(|i| flows[patch.boundary][i] += patch.balance.net[i]);
            (balance.plus(patch.balance), patch.rate.max(rate))
        })
    }

    /// Whether the given values make the fluid move: by a speed, or by a difference of pressure.
    pub fn drive_a_flow(&self, ranks: &dyn Ranks) -> bool {
        let (mut moves, mut pressures) = (false, [Pack::splat(f64::INFINITY), Pack::splat(f64::NEG_INFINITY)]);
        for patch in &self.patches {
            let (kind, Some([given, _])) = (self.conditions[patch.boundary].kind, patch.given.as_deref()) else {
                continue;
            };
            let has_velocity = matches!(kind, Kind::Prescribed | Kind::Wall) && given.vector != [Pack::ZERO; 3];
            moves |= matches!(kind, Kind::MassFlowInlet | Kind::MassFlowOutlet) || has_velocity;
            if kind == Kind::Wall {
                continue;
            }
            let pressure = if kind == Kind::PressureOutlet { given.numbers[0] } else { given.state.pressure };
            pressures = [pressures[0].min(pressure), pressures[1].max(pressure)];
        }
        let [lowest, highest] =
            [-pressures[0], pressures[1]].map(|lanes| ranks.max(lanes.0.into_iter().fold(f64::MIN, f64::max)));
        ranks.any(moves) || highest > -lowest * (1.0 + 1e-9)
    }

    /// The lowest entropy that an inflow is given; minus infinity if one has none of its own.
    pub fn lowest_entropy(&self) -> f64 {
        let of_patch = |patch: &Patch| match (&self.conditions[patch.boundary], patch.given.as_deref()) {
            (Condition { kind: Kind::MassFlowInlet, .. }, _) => f64::NEG_INFINITY,
            (Condition { state: Some(_), .. }, Some(given)) => {
                given[0].state.entropy.min(given[1].state.entropy).0.into_iter().fold(f64::INFINITY, f64::min)
            }
            _ => f64::INFINITY,
        };
        self.patches.iter().map(of_patch).fold(f64::INFINITY, f64::min)
    }
}

/// The flow between the two sides of a patch; without a Riemann solver, that of the outside.
struct Crossing<'a> {
    inner: &'a Side<Pack>,
    outside: &'a Side<Pack>,
    patch: &'a Patch,
    upwinding: Option<Upwinding>,
}

impl Kernel for Crossing<'_> {
    type Output = [Pack; 8];

    #[inline(always)]
    fn run<V: Vector>(self) -> [Pack; 8] {
        let inner = Side::from_fields(V::load_all(&self.inner.fields()));
        let (outside, normal) =
            (Side::from_fields(V::load_all(&self.outside.fields())), V::load_all(&self.patch.normal));
        let area = V::load(&self.patch.area);
        V::pack_all(match self.upwinding {
            Some(upwinding) => flow::<V, 3>([&inner, &outside], &normal, area, upwinding, None).0,
            None => {
                let mut flow = Outflow::of(&riemann::physical(&outside, &normal).times::<3>(area));
                let volume = flow.conserved().mass / outside.density;
                flow.set_carried(Carried::of([&inner, &outside], [V::zero(), volume]));
                flow.0
            }
        })
    }
}
