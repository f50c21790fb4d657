//! The mixed-out state: the uniform flow that carries the same mass, momentum and energy as a set of faces.

use crate::isentrope::Isentrope;
use phivol_flux::residual::{FaceFlux, carrying_state};
use phivol_mesh::Point;
use phivol_simd::{Pack, Real};
use phivol_thermo::{Eos, State};

/// The initial guesses for the density of a subsonic solution, over the mean density. A supersonic one uses their
/// reciprocals.
const STARTS: [f64; 4] = [1.0, 1.1, 1.3, 1.7];

/// The sums over a set of faces, counted in the direction of the flow. The rows are the area vector; the momentum flow;
/// the flows of mass, of energy and of mass times normal Mach number; and the area times density, temperature and one;
/// and the mass flow times the velocity of the frame.
#[derive(Clone, Copy, Default)]
pub(super) struct FluxSums(pub [[f64; 3]; 5]);

pub(super) struct Mixed {
    pub mass_flow: f64,
    pub state: State,
    /// The velocity along the mean normal. `sideways` is the rest of the velocity.
    pub through: f64,
    pub sideways: Point,
    pub frame_velocity: Point,
}

impl FluxSums {
    /// Returns the terms of one face. `sense` is 1 for a flow along its normal and −1 against it, and `frame` gives a
    /// vector's components.
    pub fn of(face: &FaceFlux, sense: f64, frame: impl Fn(Point) -> Point) -> Self {
        let (state, mass) = (face.fluid.state, face.flux.mass * sense);
        let mach = Point::from(face.fluid.velocity()).dot(&face.normal) * sense / state.sound_speed();
        Self([
            frame(face.normal * (face.area * sense)).into(),
            frame(Point::from(face.flux.momentum) * sense).into(),
            [mass, face.flux.energy * sense, mass * mach],
            [state.density, state.temperature, 1.0].map(|value| value * face.area),
            frame(face.frame_velocity * mass).into(),
        ])
    }

    pub fn plus(self, other: Self, share: f64) -> Self {
        Self(std::array::from_fn(|i| std::array::from_fn(|d| self.0[i][d] + share * other.0[i][d])))
    }

    /// Returns the mixed-out state. Of the two solutions it is the supersonic one if the flow is supersonic along the
    /// normal and that one exists, and otherwise the subsonic one.
    pub fn mixed_out(self, eos: &dyn Eos) -> Option<Mixed> {
        let [opening, momentum, flows, means, dragged] = self.0.map(Point::from);
        let (area, normal, mass_flow) =
            (opening.norm(), opening.normalize(), Some(flows.x).filter(|flow| *flow > 0.0)?);
        let (flux, push, total_enthalpy) = (mass_flow / area, momentum.dot(&normal) / area, flows.y / mass_flow);
        let sideways = (momentum - normal * momentum.dot(&normal)) / mass_flow;
        let mean = eos.state(means.x / means.z, means.y / means.z);
        let from = |factor: f64| {
            let mut state =
                State::single(&eos.state(mean.density * factor, mean.temperature * factor.powf(mean.grueneisen())));
            let [mass_flux, push, enthalpy] =
                [flux, push, total_enthalpy - 0.5 * sideways.norm_squared()].map(Pack::splat);
            let arrived = carrying_state(eos, &mut state, mass_flux, push, enthalpy);
            let state = state.lane(0);
            (arrived & 1 == 1).then(|| Mixed {
                mass_flow,
                state,
                through: flux / state.density,
                sideways,
                frame_velocity: dragged / mass_flow,
            })
        };
        let on_side = |is_supersonic: bool| {
            let mut found =
                STARTS.into_iter().filter_map(|factor| from(if is_supersonic { factor.recip() } else { factor }));
            found.find(|mixed| (mixed.through > mixed.state.sound_speed()) == is_supersonic)
        };
        (flows.z > mass_flow).then(|| on_side(true)).flatten().or_else(|| on_side(false))
    }
}

impl Mixed {
    pub fn kinetic_energy(&self) -> f64 {
        0.5 * (self.through * self.through + self.sideways.norm_squared())
    }

    pub fn total(&self, eos: &dyn Eos) -> State {
        let total_enthalpy = self.state.enthalpy() + self.kinetic_energy();
        Isentrope { total_enthalpy, entropy: self.state.entropy }.total(eos, &self.state)
    }
}
