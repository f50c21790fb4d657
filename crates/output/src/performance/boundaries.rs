//! Each boundary's flows, forces and mean states.

use crate::fluctuations::{Fluctuations, Sizes};
use crate::isentrope::total_state;
use phivol_case::{BoundaryKind, NamedBoundary, Simulation};
use phivol_flux::residual::{Cell, FaceFlux};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Fluid, Property, State, newton};
use serde::Serialize;

#[derive(Serialize)]
pub struct StaticState {
    pub pressure: f64,
    pub temperature: f64,
    pub density: f64,
    pub enthalpy: f64,
    pub entropy: f64,
    pub speed: f64,
    pub mach: f64,
    /// The vapour quality, if the fluid may have two phases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quality: Option<f64>,
}

#[derive(Serialize)]
pub struct TotalState {
    pub pressure: f64,
    pub temperature: f64,
    pub enthalpy: f64,
}

/// The bulk state: the thermodynamic state with the area-averaged pressure and the mass-averaged enthalpy.
#[derive(Serialize)]
pub struct BulkState {
    pub pressure: f64,
    pub temperature: f64,
    density: f64,
    enthalpy: f64,
    entropy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    quality: Option<f64>,
}

/// The integral results of one boundary. Flows are positive out of the domain. States are averaged by mass flow, or by
/// area where none passes.
#[derive(Serialize)]
pub struct BoundaryFigures {
    #[serde(rename = "type")]
    pub kind: String,
    pub area: f64,
    pub mass_flow: f64,
    pub energy_flow: f64,
    #[serde(flatten)]
    pub fluid: Option<BoundaryFluid>,
    #[serde(flatten)]
    pub(crate) in_time: Option<Fluctuations>,
    /// The mass flow that enters and the mass flow that leaves. Neither is negative.
    #[serde(skip)]
    pub(crate) passing: [f64; 2],
    /// The mass flow that would enter with the boundary's given state, regardless of the flow inside.
    #[serde(skip)]
    pub(crate) offered_inflow: f64,
}

/// The forces, the heat flow and the mean states at a boundary. A periodic boundary has none of these.
#[derive(Serialize)]
pub struct BoundaryFluid {
    /// The force that the fluid's pressure and friction exert on the boundary, in N.
    pub force: [f64; 3],
    pub friction_force: [f64; 3],
    /// The moment of that `force`, in N m: about the axis of the boundary's ring if it has one, and else about the origin.
    pub torque: [f64; 3],
    /// The angular momentum that the fluid carries out, in N m, about the same point. Only a boundary that it may cross has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angular_momentum_flow: Option<[f64; 3]>,
    /// The heat that is conducted into the fluid, in W.
    pub heat_flow: f64,
    /// The largest y+, on a no-slip wall.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y_plus: Option<f64>,
    #[serde(rename = "static")]
    pub static_state: StaticState,
    pub total: TotalState,
    pub bulk: Option<BulkState>,
    /// The area-averaged static pressure.
    #[serde(skip)]
    pub(crate) mean_pressure: f64,
    /// The Mach number of the velocity along the normal, averaged like the states.
    #[serde(skip)]
    pub(crate) normal_mach: f64,
    /// True if the outflow is supersonic along the normal on nearly all of the boundary.
    #[serde(skip)]
    pub(crate) is_supersonic_outflow: bool,
}

/// Returns true if a flow counts as supersonic, given the fractions of its mass flow and of its area that are
/// supersonic along the normal. The thresholds leave room for boundary layers.
pub(super) fn is_supersonic(of_mass: f64, of_area: f64) -> bool {
    of_mass > 0.99 && of_area > 0.9
}

/// Returns the total state at each face. It is NaN where none is found.
pub(super) fn total_states(fluid: &Fluid, faces: &[FaceFlux]) -> Vec<State> {
    let of_pack = |faces: &[FaceFlux]| {
        let total = total_state(fluid, &Cell::from_lanes(|lane| faces[lane.min(faces.len() - 1)].fluid));
        (0..faces.len()).map(move |lane| total.lane(lane))
    };
    faces.chunks(LANES).flat_map(of_pack).collect()
}

/// Returns the state with this pressure and enthalpy. The search starts from the density and temperature `near`.
pub(super) fn state_with(fluid: &Fluid, pressure: f64, enthalpy: f64, near: [f64; 2]) -> Option<State> {
    let targets = [(Property::Pressure, pressure), (Property::Enthalpy, enthalpy)];
    let mut state = State::single(&fluid.eos().state(near[0], near[1]));
    let arrived =
        newton::meet(&**fluid.eos(), &mut state, targets.map(|(property, value)| (property, Pack([value; LANES]))));
    (arrived & 1 == 1).then(|| state.lane(0)).or_else(|| fluid.state(targets[0], targets[1]).ok())
}

/// Sums the terms of this rank's `faces` and those of all other ranks.
pub(super) fn add_up<const N: usize>(simulation: &Simulation, faces: impl IntoIterator<Item = [f64; N]>) -> [f64; N] {
    let mut sums = [0.0; N];
    faces.into_iter().for_each(|terms| (0..N).for_each(|i| sums[i] += terms[i]));
    simulation.ranks.sum(&mut sums);
    sums
}

/// Sums vectors over all ranks. In an axisymmetric flow only the axial part is kept, since the radial parts cancel.
pub(super) fn add_vectors(simulation: &Simulation, vectors: impl Iterator<Item = Point>) -> Point {
    let sum = Point::from(add_up(simulation, vectors.map(Into::into)));
    if simulation.layout.axisymmetric { Point::x() * sum.x } else { sum }
}

fn normal_mach(face: &FaceFlux) -> f64 {
    (Point::from(face.fluid.velocity()) - face.frame_velocity).dot(&face.normal) / face.fluid.state.sound_speed()
}

impl BoundaryFluid {
    fn of(
        simulation: &Simulation,
        patch: &NamedBoundary,
        faces: &[FaceFlux],
        [inflow, outflow]: [f64; 2],
    ) -> Option<Self> {
        let fluid = &simulation.fluid;
        let weight = |face: &FaceFlux| if inflow + outflow > 0.0 { face.flux.mass.abs() } else { face.area };
        let weighted = faces.iter().zip(total_states(fluid, faces)).map(|(face, total)| {
            let (at, speed) = (face.fluid.state, Point::from(face.fluid.velocity()).norm());
            let quality = if fluid.is_in_equilibrium() { fluid.quality(&at) } else { 0.0 };
            let of_state = [at.pressure, at.temperature, at.density, at.enthalpy(), at.entropy, quality];
            let of_motion =
                [speed, speed / at.sound_speed(), normal_mach(face).abs(), total.pressure, total.temperature, 1.0];
            std::array::from_fn(|i| weight(face) * [of_state, of_motion][i / 6][i % 6])
        });
        let sums: [f64; 12] = add_up(simulation, weighted);
        let [pressure, temperature, density, enthalpy, entropy, quality, speed, mach, across, p0, t0, _] =
            Some(sums.map(|sum| sum / sums[11])).filter(|_| sums[11] > 0.0)?;

        let [area, push, kinetic, carried, heat_flow, fast_mass, fast_area] = add_up(
            simulation,
            faces.iter().map(|face| {
                let (state, is_fast) = (face.fluid.state, f64::from(u8::from(normal_mach(face) >= 1.0)));
                [
                    face.area,
                    face.area * state.pressure,
                    weight(face) * 0.5 * Point::from(face.fluid.velocity()).norm_squared(),
                    face.flux.mass * state.enthalpy(),
                    face.area * face.friction.heat_flux,
                    is_fast * face.flux.mass,
                    is_fast * face.area,
                ]
            }),
        );
        // Backflow counts negatively, as in an energy balance, unless the net flow is too small to divide by.
        let net = outflow - inflow;
        let mixing_cup = if net.abs() > 0.5 * (inflow + outflow) { carried / net } else { enthalpy };
        let bulk = state_with(fluid, push / area, mixing_cup, [density, temperature]).map(|state| BulkState {
            pressure: push / area,
            temperature: state.temperature,
            density: state.density,
            enthalpy: mixing_cup,
            entropy: state.entropy,
            quality: fluid.is_in_equilibrium().then(|| fluid.quality(&state)),
        });

        let friction = |face: &FaceFlux| Point::from(face.friction.shear) * face.area;
        let is_closed = matches!(patch.kind, BoundaryKind::Wall | BoundaryKind::Symmetry);
        let force = |face: &FaceFlux| match is_closed {
            true => face.flux.momentum.into(),
            false => face.normal * (face.area * face.fluid.state.pressure) + friction(face),
        };
        let centre =
            simulation.layout.rows[patch.row].pitch.map_or(Point::zeros(), |pitch| -pitch.radial(&Point::zeros()));
        let moment = |vector: &dyn Fn(&FaceFlux) -> Point| {
            add_vectors(simulation, faces.iter().map(|face| (face.centre - centre).cross(&vector(face)))).into()
        };
        let y_plus = faces.iter().filter(|face| face.area > 0.0).map(|face| face.friction.y_plus).fold(0.0, f64::max);
        let quality = fluid.is_in_equilibrium().then_some(quality);
        Some(Self {
            force: add_vectors(simulation, faces.iter().map(force)).into(),
            friction_force: add_vectors(simulation, faces.iter().map(friction)).into(),
            torque: moment(&force),
            angular_momentum_flow: (!is_closed).then(|| moment(&|face| Point::from(face.flux.momentum) - force(face))),
            heat_flow,
            y_plus: patch.is_no_slip.then(|| simulation.ranks.max(y_plus)),
            static_state: StaticState { pressure, temperature, density, enthalpy, entropy, speed, mach, quality },
            total: TotalState { pressure: p0, temperature: t0, enthalpy: enthalpy + kinetic / sums[11] },
            bulk,
            mean_pressure: push / area,
            normal_mach: across,
            is_supersonic_outflow: is_supersonic(fast_mass / outflow, fast_area / area),
        })
    }
}

impl BoundaryFigures {
    pub(crate) fn sizes(&self) -> Sizes {
        let [sonic_flow, pressure_force] = self.fluid.as_ref().map_or([0.0; 2], |fluid| {
            let state = &fluid.static_state;
            [state.density * state.speed / state.mach, fluid.mean_pressure.abs()].map(|own| own * self.area)
        });
        Sizes { mass_flow: self.passing[0], sonic_flow, pressure_force }
    }

    /// Integrates over a boundary. `faces` are this rank's, and `flows` are the boundary's flows of mass and energy.
    pub(super) fn of(simulation: &Simulation, patch: &NamedBoundary, faces: &[FaceFlux], flows: [f64; 2]) -> Self {
        let masses = faces.iter().map(|face| [(-face.flux.mass).max(0.0), face.flux.mass.max(0.0), -face.offered_mass]);
        let [inflow, outflow, offered_inflow] = add_up(simulation, masses);
        // The solver's own sum is in the frame of each cell.
        let is_relative = simulation.layout.moves() && patch.kind != BoundaryKind::Periodic;
        let [energy_flow] =
            if is_relative { add_up(simulation, faces.iter().map(|face| [face.flux.energy])) } else { [flows[1]] };
        Self {
            kind: patch.kind.to_string(),
            area: patch.area,
            mass_flow: flows[0],
            energy_flow,
            fluid: BoundaryFluid::of(simulation, patch, faces, [inflow, outflow]),
            in_time: None,
            passing: [inflow, outflow],
            offered_inflow,
        }
    }

    /// Returns true if the flow through the boundary is more than round-off.
    pub(crate) fn has_flow(&self) -> bool {
        self.passing != [0.0; 2] && self.fluid.as_ref().is_some_and(|fluid| fluid.static_state.mach > 1e-9)
    }

    /// Returns true if fluid may cross the boundary into or out of the domain.
    pub(crate) fn is_open(&self) -> bool {
        !["wall", "symmetry", "periodic", "mixing-plane"].contains(&self.kind.as_str())
    }
}
