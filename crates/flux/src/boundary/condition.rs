//! What a user prescribes at a boundary.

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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Wall,
    Transmissive,
    Prescribed,
    TotalInlet,
    MassFlowInlet,
    PressureOutlet,
    MassFlowOutlet,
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
    /// The state outside: static if prescribed, else total.
    pub(crate) state: Option<[(Property, Value); 2]>,
    /// Whether the fluid sticks to a wall.
    pub(crate) grips: bool,
    /// Whether a wall's number is its temperature, rather than its heat flux.
    pub(crate) is_isothermal: bool,
    /// Whether an outlet holds only the mean of its pressure.
    pub(crate) lets_waves_out: bool,
    /// A velocity, or the direction of inflow.
    pub(crate) vector: Option<[Value; 3]>,
    /// An outlet's pressure or mass flow, an inlet's mass flow and total temperature, or a wall's temperature or heat flux.
    pub(crate) numbers: Vec<Value>,
    /// The scalars of the fluid that enters.
    pub(crate) scalars: Vec<Value>,
    /// Its intensity of turbulence, and its ratio of eddy to molecular viscosity.
    pub(crate) turbulence: [Option<Value>; 2],
}

impl Condition {
    fn of(kind: Kind) -> Self {
        Self {
            kind,
            state: None,
            grips: false,
            is_isothermal: false,
            lets_waves_out: false,
            vector: None,
            numbers: Vec::new(),
            scalars: Vec::new(),
            turbulence: [None, None],
        }
    }

    /// A slip wall or a plane of symmetry.
    pub fn wall() -> Self {
        Self::of(Kind::Wall)
    }

    /// A wall along which the fluid slips, and through which `heat` passes in a viscous flow.
    pub fn slip_wall(heat: Heat) -> Self {
        match heat {
            Heat::Adiabatic => Self::wall(),
            Heat::Temperature(value) => Self { numbers: vec![value], is_isothermal: true, ..Self::wall() },
            Heat::Flux(value) => Self { numbers: vec![value], ..Self::wall() },
        }
    }

    /// A wall to which a viscous fluid sticks. It is at rest, or moves along itself with a `velocity`.
    pub fn no_slip_wall(velocity: Option<[Value; 3]>, heat: Heat) -> Self {
        Self { grips: true, vector: velocity, ..Self::slip_wall(heat) }
    }

    /// Outside is the same as inside.
    pub fn transmissive() -> Self {
        Self::of(Kind::Transmissive)
    }

    /// A supersonic inlet or a far field: the waves that enter come from this state.
    pub fn prescribed(state: [(Property, Value); 2], velocity: [Value; 3]) -> Self {
        Self { state: Some(state), vector: Some(velocity), ..Self::of(Kind::Prescribed) }
    }

    /// Inflow from a reservoir, normal to the boundary unless a direction is given.
    pub fn total_inlet(pressure: Value, temperature: Value, direction: Option<[Value; 3]>) -> Self {
        Self::total_inlet_with(reservoir(pressure, temperature), direction)
    }

    /// The same, for a reservoir with any two properties. Pressure and temperature cannot fix two phases.
    pub fn total_inlet_with(total: [(Property, Value); 2], direction: Option<[Value; 3]>) -> Self {
        Self { state: Some(total), vector: direction, ..Self::of(Kind::TotalInlet) }
    }

    /// Inflow of `mass_flow`, spread evenly over the boundary, with a total `temperature`.
    pub fn mass_flow_inlet(mass_flow: Value, temperature: Value, direction: Option<[Value; 3]>) -> Self {
        Self { numbers: vec![mass_flow, temperature], vector: direction, ..Self::of(Kind::MassFlowInlet) }
    }

    /// Outflow against a `pressure`. Reversed flow comes from a reservoir at that pressure, with
    /// `temperature` if one is given. Else it has the inlets' total enthalpy in a steady run, and the
    /// entropy of the fluid inside in an unsteady one.
    pub fn pressure_outlet(pressure: Value, temperature: Option<Value>) -> Self {
        let state = temperature.map(|temperature| reservoir(pressure.clone(), temperature));
        Self { numbers: vec![pressure], state, ..Self::of(Kind::PressureOutlet) }
    }

    /// A [`pressure_outlet`](Self::pressure_outlet) that holds the mean `pressure` over its area, and lets waves out.
    /// In an unsteady run the mean returns to it in the time that sound takes to cross the domain a few times.
    pub fn non_reflecting_outlet(pressure: Value, temperature: Option<Value>) -> Self {
        Self { lets_waves_out: true, ..Self::pressure_outlet(pressure, temperature) }
    }

    /// Outflow against the uniform pressure at which `mass_flow` leaves.
    pub fn mass_flow_outlet(mass_flow: Value) -> Self {
        Self { numbers: vec![mass_flow], ..Self::of(Kind::MassFlowOutlet) }
    }

    /// Gives the fluid that enters its scalars, in the order of the equations'. Without them it has those of the cell inside.
    pub fn carrying(self, scalars: impl IntoIterator<Item = Value>) -> Self {
        Self { scalars: scalars.into_iter().collect(), ..self }
    }

    /// Gives the fluid that enters a turbulent flow an `intensity`, which only SST reads, and a `ratio` of eddy to
    /// molecular viscosity. The defaults are 0.01 and 10 for SST, and ν̃ = 3ν for Spalart-Allmaras.
    pub fn with_turbulence(self, intensity: Option<Value>, ratio: Option<Value>) -> Self {
        Self { turbulence: [intensity, ratio], ..self }
    }

    /// Whether fluid is meant to enter.
    pub(crate) fn is_inflow(&self) -> bool {
        matches!(self.kind, Kind::Prescribed | Kind::TotalInlet | Kind::MassFlowInlet)
    }

    /// Whether it is a wall that heats or cools a viscous fluid.
    pub(crate) fn heats(&self) -> bool {
        self.kind == Kind::Wall && !self.numbers.is_empty()
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        let of_state = self.state.iter().flatten().map(|(_, value)| value);
        let numbers = self.numbers.iter().chain(self.turbulence.iter().flatten());
        of_state.chain(self.vector.iter().flatten()).chain(numbers).any(|value| value.varies_in_time)
    }
}

fn reservoir(pressure: Value, temperature: Value) -> [(Property, Value); 2] {
    [(Property::Pressure, pressure), (Property::Temperature, temperature)]
}
