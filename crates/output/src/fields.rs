//! The values that are written for a cell or a point.

use crate::isentrope::total_state;
use Flows::{All, Delayed, Droplets, Moving, TwoPhase, Viscous};
use Formula::{Scalar, Vector};
use phivol_case::{Averages, Simulation, components};
use phivol_flux::Equations;
use phivol_flux::residual::{Cell, Extras};
use phivol_simd::{LANES, Pack, dot};
use phivol_thermo::delay::Amounts;
use phivol_thermo::{Detail, Fluid, LocalEos, State};

/// The components of all fields at one point.
pub(crate) type Row = Vec<f64>;

/// The fluid at one point, from which its fields are computed.
struct Point<'a> {
    fluid: &'a Fluid,
    state: State,
    velocity: [f64; 3],
    relative_velocity: [f64; 3],
    /// The total state. It is NaN unless a zone moves.
    total: State,
    fundamental_derivative: f64,
    phases: Phases,
    /// The viscosity and the conductivity. They are NaN in an inviscid flow.
    transport: [f64; 2],
}

/// The two phases at a point. What the model lacks is NaN.
#[derive(Clone, Copy)]
struct Phases {
    quality: f64,
    void_fraction: f64,
    subcooling: f64,
    droplet_radius: f64,
}

impl Phases {
    /// Returns those of eight `states`. A delayed phase has these `amounts`.
    fn of(fluid: &Fluid, states: &State<Pack>, amounts: &Amounts) -> [Self; LANES] {
        let none = Self { quality: f64::NAN, void_fraction: f64::NAN, subcooling: f64::NAN, droplet_radius: f64::NAN };
        let Some(delay) = fluid.delay() else {
            return std::array::from_fn(|lane| {
                let Some(state) = fluid.is_in_equilibrium().then(|| states.lane(lane)) else { return none };
                let (quality, edge) =
                    (fluid.quality(&state), fluid.saturation(state.temperature).filter(|_| state.is_two_phase()));
                Self {
                    quality,
                    void_fraction: edge.map_or(quality, |edge| quality * state.density / edge.vapour_density),
                    ..none
                }
            });
        };
        let (void, subcooling) = (delay.frozen(amounts[0]).void_fraction(states), delay.subcooling(states));
        let (radius, fraction) = (delay.droplet_radius(states, amounts), amounts[0].0.map(|own| own.clamp(0.0, 1.0)));
        std::array::from_fn(|lane| Self {
            quality: if delay.condenses() { 1.0 - fraction[lane] } else { fraction[lane] },
            void_fraction: void[lane],
            subcooling: subcooling[lane],
            droplet_radius: radius[lane],
        })
    }
}

/// How a field is computed.
#[derive(Clone, Copy)]
enum Formula {
    Scalar(fn(&Point) -> f64),
    Vector(fn(&Point) -> [f64; 3]),
}

impl Formula {
    const fn width(self) -> usize {
        if matches!(self, Scalar(_)) { 1 } else { 3 }
    }
}

/// The flows that have a field.
#[derive(Clone, Copy)]
enum Flows {
    All,
    TwoPhase,
    Delayed,
    Droplets,
    Viscous,
    Moving,
}

/// The fields that follow from the fluid at a point, in their order in a [`Row`]. A new one goes last.
const FORMULAS: &[(&str, Flows, Formula)] = &[
    ("density", All, Scalar(|at| at.state.density)),
    ("velocity", All, Vector(|at| at.velocity)),
    ("pressure", All, Scalar(|at| at.state.pressure)),
    ("temperature", All, Scalar(|at| at.state.temperature)),
    ("mach", All, Scalar(|at| dot(&at.velocity, &at.velocity).sqrt() / at.state.sound_speed())),
    ("sound_speed", All, Scalar(|at| at.state.sound_speed())),
    ("entropy", All, Scalar(|at| at.state.entropy)),
    ("enthalpy", All, Scalar(|at| at.state.enthalpy())),
    ("compressibility", All, Scalar(|at| at.fluid.compressibility(&at.state))),
    ("fundamental_derivative", All, Scalar(|at| at.fundamental_derivative)),
    ("quality", TwoPhase, Scalar(|at| at.phases.quality)),
    ("viscosity", Viscous, Scalar(|at| at.transport[0])),
    ("conductivity", Viscous, Scalar(|at| at.transport[1])),
    ("relative_velocity", Moving, Vector(|at| at.relative_velocity)),
    (
        "relative_mach",
        Moving,
        Scalar(|at| dot(&at.relative_velocity, &at.relative_velocity).sqrt() / at.state.sound_speed()),
    ),
    ("total_pressure", Moving, Scalar(|at| at.total.pressure)),
    ("total_temperature", Moving, Scalar(|at| at.total.temperature)),
    ("void_fraction", TwoPhase, Scalar(|at| at.phases.void_fraction)),
    ("subcooling", Delayed, Scalar(|at| at.phases.subcooling)),
    ("droplet_radius", Droplets, Scalar(|at| at.phases.droplet_radius)),
];

/// Returns the index in a [`Row`] that follows so many `fields`. It does not compile unless all flows have those.
const fn column(fields: usize) -> usize {
    let Some(last) = fields.checked_sub(1) else { return 0 };
    assert!(matches!(FORMULAS[last].1, All));
    column(last) + FORMULAS[last].2.width()
}

pub(crate) const PRESSURE: usize = column(2);
pub(crate) const TEMPERATURE: usize = column(3);
pub(crate) const ENTROPY: usize = column(6);
/// The index of the vapour quality in a [`Row`]. It is present only if the fluid may have two phases.
pub(crate) const QUALITY: usize = column(10);

const TURBULENCE: [(&str, usize); 2] = [("eddy_viscosity", 1), ("wall_distance", 1)];

/// The fields that follow all others on the walls of a viscous flow.
const FRICTION: [(&str, usize); 3] = [("shear", 3), ("heat_flux", 1), ("y_plus", 1)];

/// The number of primitive variables: density, temperature and three components of velocity.
const PRIMITIVES: usize = 5;

/// The primitive variables of a set of points, from which all their fields follow.
pub(crate) struct Primitives(Vec<f64>);

/// The set of output fields of one flow.
#[derive(Clone)]
pub(crate) struct Fields {
    fluid: Fluid,
    equations: Equations,
    formulas: Vec<Formula>,
    moves: bool,
    /// The name and the number of components of each field.
    pub list: Vec<(String, usize)>,
}

/// Returns the averaged fields of the cells, if the case has any.
pub(crate) fn averaged(simulation: &Simulation) -> Vec<(String, usize)> {
    simulation.averages.iter().flat_map(Averages::cell_fields).collect()
}

/// Returns the values of those fields for each of this rank's cells, and then empty rows without end.
pub(crate) fn averaged_rows(simulation: &Simulation) -> impl Iterator<Item = Row> {
    simulation.averages.iter().flat_map(Averages::of_cells).chain(std::iter::repeat(Row::new()))
}

impl Fields {
    pub fn of(simulation: &Simulation) -> Self {
        let equations = simulation.solver.equations().clone();
        let scalars = equations.scalars.iter().map(|scalar| (scalar.name.as_str(), 1));
        let turbulence = TURBULENCE.into_iter().filter(|_| equations.turbulence.is_some());
        let own = FORMULAS.iter().filter(|(_, flows, _)| match flows {
            All => true,
            TwoPhase => simulation.fluid.is_in_equilibrium(),
            Delayed => simulation.fluid.delay().is_some(),
            Droplets => simulation.fluid.delay().is_some_and(|delay| delay.condenses()),
            Viscous => equations.is_viscous(),
            Moving => simulation.layout.moves(),
        });
        let formulas = own.clone().map(|field| field.2).collect();
        let list = own.map(|&(name, _, formula)| (name, formula.width())).chain(turbulence).chain(scalars);
        let list = list.map(|(name, width)| (name.to_owned(), width)).collect();
        Self { fluid: simulation.fluid.clone(), equations, formulas, moves: simulation.layout.moves(), list }
    }

    /// Adds the fields that only a wall has.
    pub fn on_walls(mut self) -> Self {
        let friction = FRICTION.into_iter().filter(|_| self.equations.is_viscous());
        self.list.extend(friction.map(|(name, width)| (name.to_owned(), width)));
        self
    }

    /// Adds one more scalar field, if a `name` is given.
    pub fn and(mut self, name: Option<&str>) -> Self {
        self.list.extend(name.map(|name| (name.to_owned(), 1)));
        self
    }

    /// Adds `more` fields, whose values the caller appends to each row.
    pub fn and_all(mut self, more: Vec<(String, usize)>) -> Self {
        self.list.extend(more);
        self
    }

    /// Returns the names of a row's entries.
    pub fn columns(&self) -> impl Iterator<Item = String> {
        components(&self.list)
    }

    /// Returns the number of a point's values that its formulas read. A moving frame's velocity follows the primitive variables.
    fn inputs(&self) -> usize {
        PRIMITIVES + if self.moves { 3 } else { 0 }
    }

    fn stride(&self) -> usize {
        self.inputs() + self.equations.turbulence.map_or(0, |_| TURBULENCE.len()) + self.equations.scalars.len()
    }

    pub fn primitives(&self, points: impl Iterator<Item = (Cell, Extras)>) -> Primitives {
        let mut values = Vec::with_capacity(points.size_hint().0 * self.stride());
        for (cell, Extras { scalars, eddy_viscosity, wall_distance, frame_velocity, .. }) in points {
            values.extend([cell.state.density, cell.state.temperature].into_iter().chain(cell.velocity()));
            values.extend(frame_velocity.into_iter().filter(|_| self.moves));
            values.extend(self.equations.turbulence.iter().flat_map(|_| [eddy_viscosity, wall_distance]));
            values.extend(scalars);
        }
        Primitives(values)
    }

    /// Evaluates the equation of state anew, one SIMD pack at a time, and returns each point's row.
    pub fn evaluate<'a>(&'a self, Primitives(values): &'a Primitives) -> impl Iterator<Item = Row> + 'a {
        let (fluid, stride) = (&self.fluid, self.stride());
        values.chunks(LANES * stride).flat_map(move |values| {
            let field = |i: usize| Pack::from_fn(|lane| values.get(lane * stride + i).copied().unwrap_or(f64::NAN));
            let mut states = [State::at(field(0), field(1))];
            let own = self.equations.phase_scalars().len();
            let amounts = std::array::from_fn(|i| if i < own { field(stride - own + i) } else { Pack::ZERO });
            let eos = LocalEos::new(fluid, &**fluid.eos(), |_| amounts[0]);
            eos.evaluate(&mut states, Detail::Full);
            let (gammas, phases) = (eos.fundamental_derivative(&states[0]), Phases::of(fluid, &states[0], &amounts));
            let coefficients = self.equations.transport.as_ref().map(|transport| transport.of_pack(&states[0]));
            let totals = self.moves.then(|| total_state(fluid, &Cell::new(states[0], [2, 3, 4].map(field))));
            values.chunks(stride).enumerate().map(move |(lane, values)| {
                let (state, velocity) = (states[0].lane(lane), [values[2], values[3], values[4]]);
                let transport = coefficients.map_or([f64::NAN; 2], |own| [own.viscosity[lane], own.conductivity[lane]]);
                let relative_velocity =
                    [0, 1, 2].map(|d| velocity[d] - if self.moves { values[PRIMITIVES + d] } else { 0.0 });
                let total = totals.map_or(State::from_fields([f64::NAN; 8]), |totals| totals.lane(lane));
                let point = Point {
                    fluid,
                    state,
                    velocity,
                    relative_velocity,
                    total,
                    fundamental_derivative: gammas[lane],
                    phases: phases[lane],
                    transport,
                };
                let mut row = Row::with_capacity(QUALITY + self.list.len());
                for formula in &self.formulas {
                    match formula {
                        Scalar(value) => row.push(value(&point)),
                        Vector(value) => row.extend(value(&point)),
                    }
                }
                row.extend(&values[self.inputs()..]);
                row
            })
        })
    }

    /// Returns the rows of a few points, all at once.
    pub fn rows(&self, points: impl Iterator<Item = (Cell, Extras)>) -> Vec<Row> {
        self.evaluate(&self.primitives(points)).collect()
    }
}
