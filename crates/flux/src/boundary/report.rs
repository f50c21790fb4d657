//! The fluid on the boundaries, for output.

use super::condition::Kind;
use super::friction::Touch;
use super::ghost::Ghost;
use super::patch::Patch;
use super::{Boundaries, Outside, Passage, Shortfall, Target};
use crate::convection::riemann::Upwinding;
use crate::diffusion::record::Records;
use crate::machinery::sums::Sums;
use crate::record::{Cell, Conserved, Outflow, Side, tangential};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::{Detail, Eos, Property, Saturation, State, newton};

/// The fluid at one boundary face, and what crosses it.
#[derive(Clone, Copy)]
pub struct FaceFlow {
    /// The grid's number of the cell inside.
    pub cell: usize,
    /// Of the face.
    pub centre: Point,
    /// Outwards.
    pub normal: Point,
    /// For the full circle, if the grid is axisymmetric.
    pub area: f64,
    /// Outwards, in unit time.
    pub flow: Conserved,
    /// The mass that the fluid outside would carry across by itself.
    pub offered_mass: f64,
    /// Upwind. On a wall it has the pressure of the flux, to the last digit, and moves along the wall.
    pub fluid: Cell,
    /// Zero in an inviscid flow.
    pub friction: Friction,
}

/// What viscous flow does at a boundary face.
#[derive(Clone, Copy, Default)]
pub struct Friction {
    /// The viscous stress on the boundary. On a wall it is along the wall, and the rest is in the pressure.
    pub shear: [f64; 3],
    /// Into the fluid, per area.
    pub heat_flux: f64,
    /// The distance of the cell's centroid, in wall units.
    pub y_plus: f64,
}

/// Moves a `state` to where a flow along a normal has this `mass_flux`, `push` (P + ρu²) and `enthalpy` (h + u²/2).
/// Returns the lanes that arrived.
pub fn carrying_state(eos: &dyn Eos, state: &mut State<Pack>, mass_flux: Pack, push: Pack, enthalpy: Pack) -> u8 {
    newton::solve(eos, Detail::Full, state, |state| {
        let speed = mass_flux / state.density;
        let with = |condition: newton::Condition, by_density: Pack| newton::Condition {
            slopes: (condition.slopes.0 - by_density, condition.slopes.1),
            ..condition
        };
        [
            with(newton::Condition::equal(state, Property::Pressure, push - speed * mass_flux), speed * speed),
            with(
                newton::Condition::equal(state, Property::Enthalpy, enthalpy - speed * speed * 0.5),
                speed * speed / state.density,
            ),
        ]
    })
}

impl Boundaries {
    pub fn report(
        &self,
        sums: &[Sums],
        cells: &[Cell<Pack>],
        upwinding: Upwinding,
        viscous: Option<Records>,
    ) -> Vec<Vec<FaceFlow>> {
        let mut reports = vec![Vec::new(); self.conditions.len()];
        for patch in &self.patches {
            let (inner, cell) = (patch.inner(sums), patch.gather(cells));
            let Passage { mut flow, outside } = self.passage(patch, &inner, || cell, upwinding);
            let (touch, is_wall) =
                (viscous.map(|records| self.touch(patch, records)), matches!(outside, Outside::Wall { .. }));
            let (fluid, offered) = match outside {
                Outside::Wall { pressure } => {
                    let pressure =
                        touch.as_ref().map_or(pressure, |touch| pressure - dot(&touch.traction, &patch.normal));
                    let is_heated = self.conditions[patch.boundary].heats();
                    let fluid = self.on_wall(&inner, &cell.state, &patch.normal, pressure);
                    (touch.as_ref().map_or(fluid, |touch| self.touching(fluid.state, touch, is_heated)), Pack::ZERO)
                }
                Outside::Fluid(Ghost { state, velocity, .. }) => {
                    // At rest the sign of the flux is that of round-off.
                    let enters = flow.conserved().mass.below(inner.density * inner.sound_speed * patch.area * 1e-10);
                    let upwind = Side::select(enters, &Side::new(&state, velocity), &inner);
                    let offered = state.density * dot(&velocity, &patch.normal) * patch.area;
                    let fluid = Cell::new(self.state_of(&upwind, &cell.state), upwind.velocity);
                    let is_prescribed = self.conditions[patch.boundary].kind == Kind::Prescribed;
                    (
                        if is_prescribed { self.entering(patch, &flow.conserved(), fluid, &inner) } else { fluid },
                        offered,
                    )
                }
            };
            touch.iter().for_each(|touch| flow.add::<3>(&touch.flow(patch.area)));
            let friction = |touch: &Touch<Pack>, lane: usize| {
                let pull = if is_wall { tangential(&touch.traction, &patch.normal) } else { touch.traction };
                let shear = pull.map(|component| -component[lane]);
                let unit = touch.viscosity[lane] / (cell.state.density[lane] * dot(&shear, &shear).sqrt()).sqrt();
                Friction { shear, heat_flux: touch.heat[lane], y_plus: touch.distance[lane] / unit }
            };
            reports[patch.boundary].extend((0..patch.faces).map(|lane| FaceFlow {
                cell: patch.cells[lane] as usize,
                centre: patch.centre.map(|pack| pack[lane]).into(),
                normal: patch.normal.map(|pack| pack[lane]).into(),
                area: patch.area[lane],
                flow: Outflow(flow.0.map(|pack| pack[lane])).conserved(),
                offered_mass: offered[lane],
                fluid: fluid.lane(lane),
                friction: touch.as_ref().map(|touch| friction(touch, lane)).unwrap_or_default(),
            }));
        }
        reports
    }

    /// A side was made from an admissible state, which this finds again from that of its `cell`.
    fn state_of(&self, side: &Side<Pack>, cell: &State<Pack>) -> State<Pack> {
        if self.fluid.is_in_equilibrium() {
            return side.nearest_state(&*self.eos, cell);
        }
        let (eos, mut state) = (self.fluid.eos(), [State::at(side.density, cell.temperature)]);
        eos.invert(Property::Energy, &[side.enthalpy - side.pressure / side.density], &mut state);
        let mut state = [State::select(state[0].is_admissible(), &state[0], cell)];
        eos.evaluate(&mut state, Detail::Full);
        state[0]
    }

    /// Where a given state enters slower than sound along the normal, a wave from inside changes it. The fluid that
    /// really enters is that which carries the `flux`. Other lanes keep the `upwind` one.
    fn entering(&self, patch: &Patch, flux: &Conserved<Pack>, upwind: Cell<Pack>, inner: &Side<Pack>) -> Cell<Pack> {
        let (mass_flux, push) = (flux.mass / patch.area, dot(&flux.momentum, &patch.normal) / patch.area);
        let sideways = tangential(&flux.momentum, &patch.normal).map(|momentum| momentum / flux.mass);
        let (eos, rest_enthalpy) = (&**self.fluid.eos(), flux.energy / flux.mass - dot(&sideways, &sideways) * 0.5);
        let mut state = self.state_of(inner, &upwind.state);
        let arrived = carrying_state(eos, &mut state, mass_flux, push, rest_enthalpy);
        let speed = mass_flux / state.density;
        // A flow that grazes the boundary carries too little to tell.
        let is_changed = speed.below(state.sound_speed() * -1e-4) & (-speed).below(state.sound_speed());
        let velocity = [0, 1, 2].map(|d| sideways[d] + patch.normal[d] * speed);
        let own_flux = upwind.state.density * dot(&upwind.velocity(), &patch.normal);
        let lanes = arrived & is_changed & Pack::splat(1e-9).below((own_flux / mass_flux - 1.0).abs());
        Cell::new(State::select(lanes, &state, &upwind.state), Pack::select_all(lanes, velocity, upwind.velocity()))
    }

    /// The inner fluid after the sound wave that stops it, as far as its isentrope reaches.
    fn on_wall(&self, inner: &Side<Pack>, cell: &State<Pack>, normal: &[Pack; 3], pressure: Pack) -> Cell<Pack> {
        let mut state = self.state_of(inner, cell);
        let targets = [(Property::Pressure, pressure), (Property::Entropy, state.entropy)];
        newton::meet(&**self.fluid.eos(), &mut state, targets);
        state.pressure = pressure;
        Cell::new(state, tangential(&inner.velocity, normal))
    }

    /// The fluid `beside` a wall, at the wall's velocity and temperature, as far as it has such a state.
    fn touching(&self, beside: State<Pack>, touch: &Touch<Pack>, is_heated: bool) -> Cell<Pack> {
        let (mut state, targets) =
            (beside, [(Property::Pressure, beside.pressure), (Property::Temperature, touch.temperature)]);
        let arrived = newton::meet(&**self.fluid.eos(), &mut state, targets);
        (state.pressure, state.temperature) = (beside.pressure, touch.temperature);
        for lane in (0..LANES).filter(|lane| self.fluid.is_in_equilibrium() && arrived >> lane & 1 == 0) {
            // Two phases have one temperature, so a wall that has another is dry or drowned.
            let pressure = beside.pressure[lane];
            let across = self.fluid.saturation_temperature(pressure).filter(|_| is_heated).and_then(|boiling| {
                let excess = touch.temperature[lane] - boiling;
                let measure = if excess > 0.0 { Saturation::Superheat } else { Saturation::Subcooling };
                self.fluid.state_by_saturation((Property::Pressure, pressure), (measure, excess.abs())).ok()
            });
            state.set_lane(lane, &across.unwrap_or(beside.lane(lane)));
        }
        Cell::new(state, touch.velocity)
    }

    /// The first face of the patch at which the ghost lacks the boundary's value.
    pub(super) fn shortfall(&self, patch: &Patch, ghost: &Ghost) -> Option<Shortfall> {
        let lane = Some(ghost.missed.trailing_zeros() as usize).filter(|&lane| lane < patch.faces)?;
        let [_, given] = patch.given.as_deref()?;
        let (target, given, reached) = match self.conditions[patch.boundary].kind {
            Kind::TotalInlet => (Target::TotalPressure, given.state.pressure, ghost.total(&*self.eos).pressure),
            Kind::MassFlowInlet => (Target::TotalTemperature, given.numbers[1], ghost.total(&*self.eos).temperature),
            Kind::MassFlowOutlet => return None,
            _ => (Target::Pressure, given.numbers[0], ghost.state.pressure),
        };
        let (given, reached, state) = (given[lane], reached[lane], ghost.state.lane(lane));
        // On a table's small jumps a search does not settle, though it has arrived.
        (!((reached / given - 1.0).abs() < 1e-4)).then(|| Shortfall {
            boundary: patch.boundary,
            position: patch.centre.map(|pack| pack[lane]),
            target,
            given,
            reached,
            is_metastable: !state.is_two_phase() && self.fluid.is_in_dome(state.density, state.temperature),
        })
    }

    /// This rank's, since the last call.
    pub fn take_shortfalls(&mut self) -> Vec<Shortfall> {
        self.patches.iter_mut().filter_map(|patch| patch.shortfall.take()).collect()
    }
}
