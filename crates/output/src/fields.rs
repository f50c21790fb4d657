//! The values that are written for a cell or a point.

use phivol_flux::Cell;
use phivol_simd::{LANES, Pack, dot};
use phivol_thermo::{Detail, Fluid, State};

/// Density, temperature and velocity, from which all else follows.
pub(crate) type Primitive = [f64; 5];
pub(crate) type Row = [f64; 12];

/// Each field's name and number of components, in the order of a [`Row`].
pub(crate) const FIELDS: [(&str, usize); 10] = [
    ("density", 1),
    ("velocity", 3),
    ("pressure", 1),
    ("temperature", 1),
    ("mach", 1),
    ("sound_speed", 1),
    ("entropy", 1),
    ("enthalpy", 1),
    ("compressibility", 1),
    ("fundamental_derivative", 1),
];
pub(crate) const PRESSURE: usize = 4;
pub(crate) const TEMPERATURE: usize = 5;
pub(crate) const MACH: usize = 6;
pub(crate) const ENTROPY: usize = 8;

/// The names of a row's entries.
pub(crate) fn columns() -> impl Iterator<Item = String> {
    FIELDS.into_iter().flat_map(|(name, width)| {
        (0..width).map(move |d| if width == 1 { name.to_owned() } else { format!("{name}_{}", ["x", "y", "z"][d]) })
    })
}

pub(crate) fn primitive(cell: &Cell) -> Primitive {
    let [u, v, w] = cell.velocity();
    [cell.state.density, cell.state.temperature, u, v, w]
}

/// Evaluates the states afresh, eight at a time.
pub(crate) fn rows<'a>(fluid: &'a Fluid, primitives: &'a [Primitive]) -> impl Iterator<Item = Row> + 'a {
    primitives.chunks(LANES).flat_map(move |primitives| {
        let field = |i: usize| Pack::from_fn(|lane| primitives.get(lane).map_or(f64::NAN, |primitive| primitive[i]));
        let mut states = [State::at(field(0), field(1))];
        fluid.eos().evaluate(&mut states, Detail::Full);
        let gammas = fluid.eos().fundamental_derivative(&states[0]);
        primitives.iter().enumerate().map(move |(lane, &[density, temperature, u, v, w])| {
            let state = states[0].lane(lane);
            let (c, z) = (state.sound_speed(), fluid.compressibility(&state));
            let mach = dot(&[u, v, w], &[u, v, w]).sqrt() / c;
            [density, u, v, w, state.pressure, temperature, mach, c, state.entropy, state.enthalpy(), z, gammas[lane]]
        })
    })
}
