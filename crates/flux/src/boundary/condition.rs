//! The boundary conditions that a user prescribes.

use super::custom::OpenBoundary;
use crate::Value;
use phivol_mesh::Frame;
use phivol_thermo::Property;
use std::sync::Arc;

/// Two properties that fix a state.
pub(crate) type StateValues = [(Property, Value); 2];

/// The types of boundary, each with the values that it is given.
#[derive(Clone)]
pub(crate) enum Kind {
    Wall { motion: Motion, heat: Heat },
    Transmissive,
    Prescribed { state: StateValues, velocity: [Value; 3], is_inlet: bool },
    TotalInlet { total: StateValues, direction: Option<[Value; 3]> },
    MassFlowInlet { mass_flow: Value, total_temperature: Value, direction: Option<[Value; 3]> },
    PressureOutlet { pressure: Value, backflow_temperature: Option<Value>, is_non_reflecting: bool },
    MassFlowOutlet { mass_flow: Value },
    MixingPlane { partner: usize },
    Custom(Arc<dyn OpenBoundary>),
}

/// The velocity condition at a wall in viscous flow.
#[derive(Clone)]
pub(crate) enum Motion {
    Slip,
    /// A plane of symmetry, beyond which the flow goes on as its mirror image.
    Mirrored,
    /// A no-slip wall with this velocity, or at rest if none is given.
    NoSlip(Option<[Value; 3]>),
}

/// The thermal condition at a wall in viscous flow.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Heat {
    /// No heat crosses the wall.
    #[default]
    Adiabatic,
    /// The wall has this temperature.
    Temperature(Value),
    /// The wall has this heat flux, in W/m², positive into the fluid.
    Flux(Value),
}

/// A boundary condition.
#[derive(Clone)]
pub struct Condition {
    pub(crate) kind: Kind,
    /// The scalars of the fluid that enters.
    pub(crate) scalars: Vec<Value>,
    /// The turbulence intensity of the inflow, and its ratio of eddy to laminar viscosity.
    pub(crate) turbulence: [Option<Value>; 2],
    /// A wall's equivalent sand-grain roughness.
    pub(crate) roughness: Option<Value>,
    /// The motion from one blade passage to the next, if the condition refers to it.
    pub(crate) pitch: Option<Frame>,
}

impl Condition {
    fn of(kind: Kind) -> Self {
        Self { kind, scalars: Vec::new(), turbulence: [None, None], roughness: None, pitch: None }
    }

    /// Returns a plane or an axis of symmetry.
    pub fn symmetry() -> Self {
        Self::of(Kind::Wall { motion: Motion::Mirrored, heat: Heat::Adiabatic })
    }

    /// Returns an adiabatic slip wall.
    pub fn wall() -> Self {
        Self::slip_wall(Heat::Adiabatic)
    }

    /// Returns a slip wall with the thermal condition `heat`, which applies only in viscous flow.
    pub fn slip_wall(heat: Heat) -> Self {
        Self::of(Kind::Wall { motion: Motion::Slip, heat })
    }

    /// Returns a no-slip wall. It is at rest, or moves tangentially with a `velocity`.
    pub fn no_slip_wall(velocity: Option<[Value; 3]>, heat: Heat) -> Self {
        Self::of(Kind::Wall { motion: Motion::NoSlip(velocity), heat })
    }

    /// Returns a zero-gradient boundary, whose ghost state is that of the interior cell.
    pub fn transmissive() -> Self {
        Self::of(Kind::Transmissive)
    }

    /// Returns a supersonic inlet or a far field: the incoming waves come from this state.
    pub fn prescribed(state: [(Property, Value); 2], velocity: [Value; 3]) -> Self {
        Self::of(Kind::Prescribed { state, velocity, is_inlet: false })
    }

    /// Returns a supersonic inlet for a steady flow. Where its normal velocity is subsonic, the waves that come out turn the
    /// inflow, as a blade row does to its unique incidence.
    pub fn supersonic_inlet(state: [(Property, Value); 2], velocity: [Value; 3]) -> Self {
        Self::of(Kind::Prescribed { state, velocity, is_inlet: true })
    }

    /// Returns one side of a mixing plane, whose other is the boundary with the index `partner`. Its own row has this `pitch`.
    #[cfg(feature = "unstable")]
    pub fn mixing_plane(partner: usize, pitch: Frame) -> Self {
        Self::of(Kind::MixingPlane { partner }).on_ring(pitch)
    }

    /// Refers the condition to a ring with this `pitch`. An inlet's direction is then along its inward normal and along the pitch.
    /// An outlet's pressure is the mean of one in radial equilibrium, and its grid needs the radii as `spans`.
    #[cfg(feature = "unstable")]
    pub fn on_ring(self, pitch: Frame) -> Self {
        Self { pitch: Some(pitch), ..self }
    }

    /// Returns an inlet with a total pressure and temperature. The inflow is normal unless a direction is given.
    pub fn total_inlet(pressure: Value, temperature: Value, direction: Option<[Value; 3]>) -> Self {
        Self::total_inlet_with([(Property::Pressure, pressure), (Property::Temperature, temperature)], direction)
    }

    /// Returns an inlet whose total state is given by any two properties. Pressure and temperature cannot
    /// fix a two-phase state.
    pub fn total_inlet_with(total: [(Property, Value); 2], direction: Option<[Value; 3]>) -> Self {
        Self::of(Kind::TotalInlet { total, direction })
    }

    /// Returns an inlet with a total `temperature`, whose `mass_flow` is spread evenly over its area.
    pub fn mass_flow_inlet(mass_flow: Value, temperature: Value, direction: Option<[Value; 3]>) -> Self {
        Self::of(Kind::MassFlowInlet { mass_flow, total_temperature: temperature, direction })
    }

    /// Returns an outlet with a static `pressure`. Backflow comes from a reservoir at that pressure, with `temperature`
    /// if one is given. Otherwise it has the inlets' total enthalpy in a steady run, and the interior entropy
    /// in an unsteady one.
    pub fn pressure_outlet(pressure: Value, temperature: Option<Value>) -> Self {
        Self::of(Kind::PressureOutlet { pressure, backflow_temperature: temperature, is_non_reflecting: false })
    }

    /// Returns a [`pressure_outlet`](Self::pressure_outlet) that holds the area-averaged `pressure` and lets waves out.
    /// In an unsteady run the average relaxes to it within a few acoustic crossing times of the domain.
    pub fn non_reflecting_outlet(pressure: Value, temperature: Option<Value>) -> Self {
        Self::of(Kind::PressureOutlet { pressure, backflow_temperature: temperature, is_non_reflecting: true })
    }

    /// Returns an outlet that finds the uniform pressure at which `mass_flow` leaves.
    pub fn mass_flow_outlet(mass_flow: Value) -> Self {
        Self::of(Kind::MassFlowOutlet { mass_flow })
    }

    /// Returns an open boundary of a type of your own.
    #[cfg(feature = "unstable")]
    pub fn custom(boundary: impl OpenBoundary + 'static) -> Self {
        Self::of(Kind::Custom(Arc::new(boundary)))
    }

    /// Sets the inflow's scalars, in the equations' order. By default they are those of the interior cell. The list may
    /// leave out all variables of the turbulence model, which then come from the intensity.
    pub fn carrying(self, scalars: impl IntoIterator<Item = Value>) -> Self {
        Self { scalars: scalars.into_iter().collect(), ..self }
    }

    /// Sets the inflow's turbulence `intensity`, which only SST reads, and its `ratio` of eddy to laminar viscosity.
    /// The defaults are 0.01 and 10 for SST, and ν̃ = 3ν for Spalart-Allmaras.
    pub fn with_turbulence(self, intensity: Option<Value>, ratio: Option<Value>) -> Self {
        Self { turbulence: [intensity, ratio], ..self }
    }

    /// Gives a no-slip wall an equivalent sand-grain `roughness`, in m. Only the automatic wall treatment reads it, and
    /// only at time zero.
    pub fn with_roughness(self, roughness: Value) -> Self {
        Self { roughness: Some(roughness), ..self }
    }

    /// Returns the condition for an inviscid flow, in which every wall is an adiabatic slip wall.
    pub(crate) fn inviscid(&self) -> Self {
        if self.is_wall() { Self::wall() } else { self.clone() }
    }

    pub(crate) fn is_wall(&self) -> bool {
        matches!(self.kind, Kind::Wall { .. })
    }

    pub(crate) fn is_symmetry(&self) -> bool {
        matches!(self.kind, Kind::Wall { motion: Motion::Mirrored, .. })
    }

    pub(crate) fn is_no_slip(&self) -> bool {
        matches!(self.kind, Kind::Wall { motion: Motion::NoSlip(_), .. })
    }

    pub(crate) fn is_isothermal(&self) -> bool {
        matches!(self.kind, Kind::Wall { heat: Heat::Temperature(_), .. })
    }

    /// Tells whether the boundary is a wall with a given temperature or heat flux.
    pub(crate) fn heats(&self) -> bool {
        matches!(self.kind, Kind::Wall { heat: Heat::Temperature(_) | Heat::Flux(_), .. })
    }

    pub(crate) fn is_non_reflecting(&self) -> bool {
        matches!(self.kind, Kind::PressureOutlet { is_non_reflecting: true, .. })
    }

    /// Tells whether the boundary is an outlet with one pressure, to which gravity adds the weight of what leaves.
    pub(crate) fn has_level_pressure(&self) -> bool {
        match &self.kind {
            Kind::PressureOutlet { pressure, .. } => !pressure.varies_in_space,
            other => matches!(other, Kind::MassFlowOutlet { .. }),
        }
    }

    /// Tells whether fluid is meant to enter.
    pub(crate) fn is_inflow(&self) -> bool {
        match &self.kind {
            Kind::Prescribed { .. } | Kind::TotalInlet { .. } | Kind::MassFlowInlet { .. } => true,
            Kind::Wall { .. } | Kind::Transmissive | Kind::PressureOutlet { .. } | Kind::MassFlowOutlet { .. } => false,
            Kind::MixingPlane { .. } => false,
            Kind::Custom(boundary) => boundary.is_inflow(),
        }
    }

    /// Returns the values that are stored for each face. The scalars' values are not among them.
    pub(crate) fn values(&self) -> Vec<&Value> {
        let own: Vec<&Value> = match &self.kind {
            Kind::Wall { motion, heat } => {
                let velocity = if let Motion::NoSlip(Some(velocity)) = motion { &velocity[..] } else { &[] };
                let of_heat = if let Heat::Temperature(value) | Heat::Flux(value) = heat { Some(value) } else { None };
                velocity.iter().chain(of_heat).collect()
            }
            Kind::Transmissive | Kind::MixingPlane { .. } | Kind::Custom(_) => Vec::new(),
            Kind::Prescribed { state, velocity, .. } => state.iter().map(|(_, value)| value).chain(velocity).collect(),
            Kind::TotalInlet { total, direction } => {
                total.iter().map(|(_, value)| value).chain(direction.iter().flatten()).collect()
            }
            Kind::MassFlowInlet { mass_flow, total_temperature, direction } => {
                [mass_flow, total_temperature].into_iter().chain(direction.iter().flatten()).collect()
            }
            Kind::PressureOutlet { pressure, backflow_temperature, .. } => {
                [pressure].into_iter().chain(backflow_temperature).collect()
            }
            Kind::MassFlowOutlet { mass_flow } => vec![mass_flow],
        };
        own.into_iter().chain(self.turbulence.iter().flatten()).chain(&self.roughness).collect()
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        self.values().iter().any(|value| value.varies_in_time)
    }
}
