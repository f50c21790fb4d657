//! The states and fluxes on the boundaries, for output.

use super::Boundaries;
use super::convective::{ConvectiveFlux, Outside};
use super::ghost::Ghost;
use super::pack::BoundaryPack;
use super::values::FaceValues;
use super::viscous::ViscousFlux;
use super::workspace::BoundaryWorkspace;
use crate::convection::riemann::Upwinding;
use crate::diffusion::record::Records;
use crate::machinery::sums::Sums;
use crate::record::{Cell, Conserved, FluxRecord, Side, tangential};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::{Detail, Eos, Property, State, newton};

/// The state and the flux at one boundary face, in the absolute frame.
#[derive(Clone, Copy)]
pub struct FaceFlux {
    /// The grid's index of the interior cell.
    pub cell: usize,
    /// The centre of the face.
    pub centre: Point,
    /// The outward unit normal.
    pub normal: Point,
    /// The area of the face, in m². It covers the full circle if the grid is axisymmetric.
    pub area: f64,
    /// The convective and viscous flux, integrated over the area and positive outwards.
    pub flux: Conserved,
    /// The outward mass flow of the given or ghost state alone, without the Riemann solver, in kg/s.
    pub offered_mass: f64,
    /// The velocity of the cell's frame at the face. It is zero unless its zone moves.
    pub frame_velocity: Point,
    /// The state that carries the flux. On a wall it has exactly the pressure of the flux, and a tangential velocity.
    pub fluid: Cell,
    /// The viscous stress and heat flux. They are zero in an inviscid flow.
    pub friction: Friction,
}

/// The viscous stress, heat flux and y+ at a boundary face.
#[derive(Clone, Copy, Default)]
pub struct Friction {
    /// The viscous stress on the boundary, in Pa. On a wall it is tangential, and the normal part is in the pressure.
    pub shear: [f64; 3],
    /// The heat flux into the fluid, in W/m².
    pub heat_flux: f64,
    /// The distance of the cell's centroid, in wall units.
    pub y_plus: f64,
}

/// Iterates a `state` until a flow along a normal has this `mass_flux`, momentum flux `push` (P + ρu²) and total
/// `enthalpy` (h + u²/2). Returns the lanes that converged.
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
        workspace: &BoundaryWorkspace,
        (sums, cells): (&[Sums], &[Cell<Pack>]),
        upwinding: Upwinding,
        records: Option<Records>,
    ) -> Vec<Vec<FaceFlux>> {
        let mut reports = vec![Vec::new(); self.conditions.len()];
        for boundary in (0..self.packs.len()).map(|index| self.at(index, workspace)) {
            let faces = boundary.faces;
            let (inner, cell) = (faces.inner(sums), faces.gather(cells));
            let ConvectiveFlux { mut flux, outside } = self.convective_flux(boundary, &inner, || cell, upwinding);
            let (viscous, is_wall) =
                (records.map(|records| self.viscous_flux(boundary, records)), matches!(outside, Outside::Wall { .. }));
            let (fluid, offered) = match outside {
                Outside::Wall { pressure } => {
                    let pressure =
                        viscous.as_ref().map_or(pressure, |viscous| pressure - dot(&viscous.traction, &faces.normal));
                    let is_heated = boundary.condition.heats();
                    let fluid = self.on_wall(&inner, &cell.state, &faces.normal, pressure);
                    (
                        viscous.as_ref().map_or(fluid, |viscous| self.at_wall_values(fluid.state, viscous, is_heated)),
                        Pack::ZERO,
                    )
                }
                Outside::Fluid(Ghost { state, velocity, .. }) => {
                    // The threshold is there because, at rest, round-off decides the sign of the flux.
                    let enters = flux.conserved().mass.below(inner.density * inner.sound_speed * faces.area * 1e-10);
                    // Two phases may choke in the outlet's wave, where no state can be found from the flux.
                    let is_outlet = matches!(
                        boundary.given.values,
                        FaceValues::PressureOutlet { .. } | FaceValues::MassFlowOutlet { .. }
                    );
                    let is_outside = if is_outlet && self.phases.has_outflow_on_face() { u8::MAX } else { enters };
                    let upwind = Side::select(is_outside, &Side::new(&state, velocity), &inner);
                    let (offered_state, offered_velocity) = match &boundary.given.values {
                        FaceValues::Prescribed { state, velocity } => (state, velocity),
                        _ => (&state, &velocity),
                    };
                    let offered = offered_state.density * dot(offered_velocity, &faces.normal) * faces.area;
                    let fluid = Cell::new(self.state_of(&upwind, &cell.state), upwind.velocity);
                    let altered = match boundary.given.values {
                        FaceValues::Prescribed { .. } => enters,
                        FaceValues::PressureOutlet { .. } | FaceValues::MassFlowOutlet { .. } => !enters,
                        _ => 0,
                    };
                    (self.carrying(faces, &flux.conserved(), (fluid, altered), &inner), offered)
                }
            };
            viscous.iter().for_each(|viscous| flux.add::<3>(&viscous.through(faces.area)));
            let friction = |viscous: &ViscousFlux<Pack>, lane: usize| {
                let pull = if is_wall { tangential(&viscous.traction, &faces.normal) } else { viscous.traction };
                let shear = pull.map(|component| -component[lane]);
                let unit = viscous.viscosity[lane] / (cell.state.density[lane] * dot(&shear, &shear).sqrt()).sqrt();
                Friction { shear, heat_flux: viscous.heat[lane], y_plus: viscous.distance[lane] / unit }
            };
            let frame_velocity = faces.absolute([Pack::ZERO; 3]);
            let (flux, fluid) = match faces.frame_velocity {
                Some(_) => (FluxRecord::of(&flux.conserved().boosted(&frame_velocity)), fluid.boosted(&frame_velocity)),
                None => (flux, fluid),
            };
            reports[faces.boundary].extend((0..faces.count).map(|lane| FaceFlux {
                cell: faces.cells[lane] as usize,
                centre: faces.centre.map(|pack| pack[lane]).into(),
                normal: faces.normal.map(|pack| pack[lane]).into(),
                area: faces.area[lane],
                flux: FluxRecord(flux.0.map(|pack| pack[lane])).conserved(),
                offered_mass: offered[lane],
                frame_velocity: frame_velocity.map(|pack| pack[lane]).into(),
                fluid: fluid.lane(lane),
                friction: viscous.as_ref().map(|viscous| friction(viscous, lane)).unwrap_or_default(),
            }));
        }
        reports
    }

    /// Returns the full thermodynamic state on a `side`, with that of its `cell` as the first guess.
    fn state_of(&self, side: &Side<Pack>, cell: &State<Pack>) -> State<Pack> {
        self.phases.face_state(&*self.fluid.eos_at(cell), side, cell)
    }

    /// Returns the state that carries the `flux` in those `lanes` that are subsonic along the normal, since a wave from
    /// downstream alters the `upwind` state there. The others keep it.
    fn carrying(
        &self,
        faces: &BoundaryPack,
        flux: &Conserved<Pack>,
        (upwind, lanes): (Cell<Pack>, u8),
        inner: &Side<Pack>,
    ) -> Cell<Pack> {
        if lanes == 0 {
            return upwind;
        }
        let (mass_flux, push) = (flux.mass / faces.area, dot(&flux.momentum, &faces.normal) / faces.area);
        let sideways = tangential(&flux.momentum, &faces.normal).map(|momentum| momentum / flux.mass);
        let (eos, rest_enthalpy) =
            (&*self.fluid.eos_at(&upwind.state), flux.energy / flux.mass - dot(&sideways, &sideways) * 0.5);
        let mut state = self.state_of(inner, &upwind.state);
        let arrived = carrying_state(eos, &mut state, mass_flux, push, rest_enthalpy);
        let speed = mass_flux / state.density;
        // A flow that grazes the boundary has too little flux to determine a state.
        let is_changed = (state.sound_speed() * 1e-4).below(speed.abs()) & speed.abs().below(state.sound_speed());
        let velocity = [0, 1, 2].map(|d| sideways[d] + faces.normal[d] * speed);
        let own_flux = upwind.state.density * dot(&upwind.velocity(), &faces.normal);
        let lanes = lanes & arrived & is_changed & Pack::splat(1e-9).below((own_flux / mass_flux - 1.0).abs());
        Cell::new(State::select(lanes, &state, &upwind.state), Pack::select_all(lanes, velocity, upwind.velocity()))
    }

    /// Returns the state on a slip wall: the interior state taken to the wall's `pressure`, as far as
    /// its isentrope reaches.
    fn on_wall(&self, inner: &Side<Pack>, cell: &State<Pack>, normal: &[Pack; 3], pressure: Pack) -> Cell<Pack> {
        let mut state = self.state_of(inner, cell);
        let targets = [(Property::Pressure, pressure), (Property::Entropy, state.entropy)];
        newton::meet(&*self.fluid.eos_at(cell), &mut state, targets);
        state.pressure = pressure;
        Cell::new(state, tangential(&inner.velocity, normal))
    }

    /// Returns the state `beside` a wall, taken to the wall's velocity and temperature as far as such a state exists.
    fn at_wall_values(&self, beside: State<Pack>, viscous: &ViscousFlux<Pack>, is_heated: bool) -> Cell<Pack> {
        let (mut state, targets) =
            (beside, [(Property::Pressure, beside.pressure), (Property::Temperature, viscous.temperature)]);
        let arrived = newton::meet(&*self.fluid.eos_at(&beside), &mut state, targets);
        (state.pressure, state.temperature) = (beside.pressure, viscous.temperature);
        for lane in (0..LANES).filter(|lane| arrived >> lane & 1 == 0) {
            let across =
                self.phases.beyond_saturation(&self.fluid, &beside.lane(lane), viscous.temperature[lane], is_heated);
            across.iter().for_each(|across| state.set_lane(lane, across));
        }
        Cell::new(state, viscous.velocity)
    }
}
