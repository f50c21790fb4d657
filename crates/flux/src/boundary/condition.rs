//! What a user prescribes at a boundary.

use super::custom::OpenBoundary;
use phivol_thermo::Property;
use std::sync::Arc;

/// A number that may vary over a boundary and in time.
#[derive(Clone)]
pub struct Value {
    function: Arc<dyn Fn([f64; 3], f64) -> f64 + Send + Sync>,
    pub(crate) varies_in_time: bool,
}

impl Value {
    /// A function of the position.
    pub fn in_space(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(move |point, _| function(point)), varies_in_time: false }
    }

    /// A function of the position and the time.
    pub fn in_time(function: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), varies_in_time: true }
    }

    pub(crate) fn at(&self, point: [f64; 3], time: f64) -> f64 {
        (self.function)(point, time)
    }
}

impl From<f64> for Value {
    fn from(constant: f64) -> Self {
        Self::in_space(move |_| constant)
    }
}

/// Two properties that fix a state.
pub(crate) type StateValues = [(Property, Value); 2];

/// The types of boundary, each with the values that it is given.
#[derive(Clone)]
pub(crate) enum Kind {
    Wall { motion: Motion, heat: Heat },
    Transmissive,
    Prescribed { state: StateValues, velocity: [Value; 3] },
    TotalInlet { total: StateValues, direction: Option<[Value; 3]> },
    MassFlowInlet { mass_flow: Value, total_temperature: Value, direction: Option<[Value; 3]> },
    PressureOutlet { pressure: Value, backflow_temperature: Option<Value>, is_non_reflecting: bool },
    MassFlowOutlet { mass_flow: Value },
    Custom(Arc<dyn OpenBoundary>),
}

/// How a viscous fluid moves along a wall.
#[derive(Clone)]
pub(crate) enum Motion {
    Slip,
    /// It has the wall's velocity, which is zero unless one is given.
    NoSlip(Option<[Value; 3]>),
}

/// What a wall does with heat, in a viscous flow.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Heat {
    /// None passes.
    #[default]
    Adiabatic,
    /// The wall has this temperature.
    Temperature(Value),
    /// So much enters the fluid, in W/m².
    Flux(Value),
}

/// A boundary condition.
#[derive(Clone)]
pub struct Condition {
    pub(crate) kind: Kind,
    /// The scalars of the fluid that enters.
    pub(crate) scalars: Vec<Value>,
    /// The turbulence intensity of that fluid, and its ratio of eddy to molecular viscosity.
    pub(crate) turbulence: [Option<Value>; 2],
}

impl Condition {
    fn of(kind: Kind) -> Self {
        Self { kind, scalars: Vec::new(), turbulence: [None, None] }
    }

    /// A slip wall or a plane of symmetry.
    pub fn wall() -> Self {
        Self::slip_wall(Heat::Adiabatic)
    }

    /// A wall along which the fluid slips, and through which `heat` passes in a viscous flow.
    pub fn slip_wall(heat: Heat) -> Self {
        Self::of(Kind::Wall { motion: Motion::Slip, heat })
    }

    /// A wall to which a viscous fluid sticks. It is at rest, or moves along itself with a `velocity`.
    pub fn no_slip_wall(velocity: Option<[Value; 3]>, heat: Heat) -> Self {
        Self::of(Kind::Wall { motion: Motion::NoSlip(velocity), heat })
    }

    /// Outside is the same as inside.
    pub fn transmissive() -> Self {
        Self::of(Kind::Transmissive)
    }

    /// A supersonic inlet or a far field: the waves that enter come from this state.
    pub fn prescribed(state: [(Property, Value); 2], velocity: [Value; 3]) -> Self {
        Self::of(Kind::Prescribed { state, velocity })
    }

    /// Inflow from a reservoir, normal to the boundary unless a direction is given.
    pub fn total_inlet(pressure: Value, temperature: Value, direction: Option<[Value; 3]>) -> Self {
        Self::total_inlet_with([(Property::Pressure, pressure), (Property::Temperature, temperature)], direction)
    }

    /// The same, for a reservoir with any two properties. Pressure and temperature cannot fix two phases.
    pub fn total_inlet_with(total: [(Property, Value); 2], direction: Option<[Value; 3]>) -> Self {
        Self::of(Kind::TotalInlet { total, direction })
    }

    /// Inflow of `mass_flow`, spread evenly over the boundary, with a total `temperature`.
    pub fn mass_flow_inlet(mass_flow: Value, temperature: Value, direction: Option<[Value; 3]>) -> Self {
        Self::of(Kind::MassFlowInlet { mass_flow, total_temperature: temperature, direction })
    }

    /// FluxRecord against a `pressure`. Reversed flow comes from a reservoir at that pressure, with
    /// `temperature` if one is given. Else it has the inlets' total enthalpy in a steady run, and the
    /// entropy of the fluid inside in an unsteady one.
    pub fn pressure_outlet(pressure: Value, temperature: Option<Value>) -> Self {
        Self::of(Kind::PressureOutlet { pressure, backflow_temperature: temperature, is_non_reflecting: false })
    }

    /// A [`pressure_outlet`](Self::pressure_outlet) that holds the mean `pressure` over its area, and lets waves out.
    /// In an unsteady run the mean returns to it in the time that sound takes to cross the domain a few times.
    pub fn non_reflecting_outlet(pressure: Value, temperature: Option<Value>) -> Self {
        Self::of(Kind::PressureOutlet { pressure, backflow_temperature: temperature, is_non_reflecting: true })
    }

    /// FluxRecord against the uniform pressure at which `mass_flow` leaves.
    pub fn mass_flow_outlet(mass_flow: Value) -> Self {
        Self::of(Kind::MassFlowOutlet { mass_flow })
    }

    /// An open boundary of a type of your own.
    #[cfg(feature = "unstable")]
    pub fn custom(boundary: impl OpenBoundary + 'static) -> Self {
        Self::of(Kind::Custom(Arc::new(boundary)))
    }

    /// Gives the fluid that enters its scalars, in the order of the equations'. Without them it has those of the
    /// cell inside. The list may leave out all variables of the turbulence model, which then come from the intensity.
    pub fn carrying(self, scalars: impl IntoIterator<Item = Value>) -> Self {
        Self { scalars: scalars.into_iter().collect(), ..self }
    }

    /// Gives the fluid that enters a turbulent flow an `intensity`, which only SST reads, and a `ratio` of eddy to
    /// molecular viscosity. The defaults are 0.01 and 10 for SST, and ν̃ = 3ν for Spalart-Allmaras.
    pub fn with_turbulence(self, intensity: Option<Value>, ratio: Option<Value>) -> Self {
        Self { turbulence: [intensity, ratio], ..self }
    }

    /// Returns the condition as an inviscid flow meets it, to which all walls are alike.
    pub(crate) fn inviscid(&self) -> Self {
        if self.is_wall() { Self::wall() } else { self.clone() }
    }

    pub(crate) fn is_wall(&self) -> bool {
        matches!(self.kind, Kind::Wall { .. })
    }

    pub(crate) fn is_no_slip(&self) -> bool {
        matches!(self.kind, Kind::Wall { motion: Motion::NoSlip(_), .. })
    }

    pub(crate) fn is_isothermal(&self) -> bool {
        matches!(self.kind, Kind::Wall { heat: Heat::Temperature(_), .. })
    }

    /// Tells whether it is a wall that heats or cools the fluid.
    pub(crate) fn heats(&self) -> bool {
        matches!(self.kind, Kind::Wall { heat: Heat::Temperature(_) | Heat::Flux(_), .. })
    }

    pub(crate) fn is_non_reflecting(&self) -> bool {
        matches!(self.kind, Kind::PressureOutlet { is_non_reflecting: true, .. })
    }

    /// Tells whether fluid is meant to enter.
    pub(crate) fn is_inflow(&self) -> bool {
        match &self.kind {
            Kind::Prescribed { .. } | Kind::TotalInlet { .. } | Kind::MassFlowInlet { .. } => true,
            Kind::Wall { .. } | Kind::Transmissive | Kind::PressureOutlet { .. } | Kind::MassFlowOutlet { .. } => false,
            Kind::Custom(boundary) => boundary.is_inflow(),
        }
    }

    /// Returns the values that are kept for each face. Those of the scalars are not among them.
    pub(crate) fn values(&self) -> Vec<&Value> {
        let own: Vec<&Value> = match &self.kind {
            Kind::Wall { motion, heat } => {
                let velocity = if let Motion::NoSlip(Some(velocity)) = motion { &velocity[..] } else { &[] };
                let of_heat = if let Heat::Temperature(value) | Heat::Flux(value) = heat { Some(value) } else { None };
                velocity.iter().chain(of_heat).collect()
            }
            Kind::Transmissive | Kind::Custom(_) => Vec::new(),
            Kind::Prescribed { state, velocity } => state.iter().map(|(_, value)| value).chain(velocity).collect(),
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
        own.into_iter().chain(self.turbulence.iter().flatten()).collect()
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        self.values().iter().any(|value| value.varies_in_time)
    }
}
