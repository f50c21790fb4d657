//! The values that are written for a cell or a point.

use Formula::{Scalar, Vector};
use phivol_case::Simulation;
use phivol_flux::Equations;
use phivol_flux::residual::{Cell, Extras};
use phivol_simd::{LANES, Pack, dot};
use phivol_thermo::{Detail, Fluid, State};

/// The components of all fields at one point.
pub(crate) type Row = Vec<f64>;

/// The fluid at one point, from which its fields are computed.
struct Point<'a> {
    fluid: &'a Fluid,
    state: State,
    velocity: [f64; 3],
    fundamental_derivative: f64,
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

/// The fields that every flow has. They come first in a [`Row`]. A new one goes last.
const COMMON: &[(&str, Formula)] = &[
    ("density", Scalar(|at| at.state.density)),
    ("velocity", Vector(|at| at.velocity)),
    ("pressure", Scalar(|at| at.state.pressure)),
    ("temperature", Scalar(|at| at.state.temperature)),
    ("mach", Scalar(|at| dot(&at.velocity, &at.velocity).sqrt() / at.state.sound_speed())),
    ("sound_speed", Scalar(|at| at.state.sound_speed())),
    ("entropy", Scalar(|at| at.state.entropy)),
    ("enthalpy", Scalar(|at| at.state.enthalpy())),
    ("compressibility", Scalar(|at| at.fluid.compressibility(&at.state))),
    ("fundamental_derivative", Scalar(|at| at.fundamental_derivative)),
];

/// Returns the index in a [`Row`] that follows so many of the common `fields`.
const fn column(fields: usize) -> usize {
    if fields == 0 { 0 } else { column(fields - 1) + COMMON[fields - 1].1.width() }
}

pub(crate) const PRESSURE: usize = column(2);
pub(crate) const TEMPERATURE: usize = column(3);
pub(crate) const ENTROPY: usize = column(6);
/// The index of the vapour quality in a [`Row`]. It is present only if the fluid may have two phases.
pub(crate) const QUALITY: usize = column(COMMON.len());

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
    /// The name and the number of components of each field.
    pub list: Vec<(String, usize)>,
}

impl Fields {
    pub fn of(simulation: &Simulation) -> Self {
        let equations = simulation.solver.equations().clone();
        let scalars = equations.scalars.iter().map(|scalar| (scalar.name.as_str(), 1));
        let transport = [("viscosity", 1), ("conductivity", 1)].into_iter().filter(|_| equations.is_viscous());
        let turbulence = TURBULENCE.into_iter().filter(|_| equations.turbulence.is_some());
        let quality = simulation.fluid.is_in_equilibrium().then_some(("quality", 1));
        let common = COMMON.iter().map(|&(name, formula)| (name, formula.width()));
        let list = common.chain(quality).chain(transport).chain(turbulence).chain(scalars);
        let list = list.map(|(name, width)| (name.to_owned(), width)).collect();
        Self { fluid: simulation.fluid.clone(), equations, list }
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

    /// Returns the names of a row's entries.
    pub fn columns(&self) -> impl Iterator<Item = String> {
        self.list.iter().flat_map(|(name, width)| {
            (0..*width).map(move |d| if *width == 1 { name.clone() } else { format!("{name}_{}", ["x", "y", "z"][d]) })
        })
    }

    fn stride(&self) -> usize {
        PRIMITIVES + self.equations.turbulence.map_or(0, |_| TURBULENCE.len()) + self.equations.scalars.len()
    }

    pub fn primitives(&self, points: impl Iterator<Item = (Cell, Extras)>) -> Primitives {
        let mut values = Vec::with_capacity(points.size_hint().0 * self.stride());
        for (cell, Extras { scalars, eddy_viscosity, wall_distance }) in points {
            values.extend([cell.state.density, cell.state.temperature].into_iter().chain(cell.velocity()));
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
            fluid.eos().evaluate(&mut states, Detail::Full);
            let gammas = fluid.eos().fundamental_derivative(&states[0]);
            let coefficients = self.equations.transport.as_ref().map(|transport| transport.of_pack(&states[0]));
            values.chunks(stride).enumerate().map(move |(lane, values)| {
                let (state, velocity) = (states[0].lane(lane), [values[2], values[3], values[4]]);
                let point = Point { fluid, state, velocity, fundamental_derivative: gammas[lane] };
                let mut row = Row::with_capacity(QUALITY + self.list.len());
                for (_, formula) in COMMON {
                    match formula {
                        Scalar(value) => row.push(value(&point)),
                        Vector(value) => row.extend(value(&point)),
                    }
                }
                let transport = coefficients.iter().flat_map(|packs| [packs.viscosity[lane], packs.conductivity[lane]]);
                let quality = fluid.is_in_equilibrium().then(|| fluid.quality(&state));
                row.extend(quality.into_iter().chain(transport).chain(values[PRIMITIVES..].iter().copied()));
                row
            })
        })
    }

    /// Returns the rows of a few points, all at once.
    pub fn rows(&self, points: impl Iterator<Item = (Cell, Extras)>) -> Vec<Row> {
        self.evaluate(&self.primitives(points)).collect()
    }
}
