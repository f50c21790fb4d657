//! Fits a tile to the exact equation, and checks it.

use super::tile::{self, Gas, ROWS, TERMS, TableTile};
use crate::{Detail, Eos, State};
use nalgebra::DMatrix;
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use std::{array, f64::consts::PI, sync::LazyLock};

/// The number of Chebyshev points along each axis. They include the edges, where a derivative's error is largest.
const NODES: usize = LANES;
/// The tolerance on pressure and energy: a quarter of what the table promises, which leaves room for
/// the points between the nodes.
const VALUE_TOLERANCE: f64 = 0.25e-8;
const SOUND_SPEED_TOLERANCE: f64 = 0.25e-6;

static POINTS: LazyLock<Pack> = LazyLock::new(|| Pack::from_fn(|i| (PI * i as f64 / (NODES - 1) as f64).cos()));

fn powers() -> impl Iterator<Item = (i32, i32)> {
    ROWS.into_iter().zip(0..).flat_map(|(count, j)| (0..count as i32).map(move |i| (i, j)))
}

/// The weights of the nodes' values in each term's least-squares coefficient.
static WEIGHTS: LazyLock<[[Pack; NODES]; TERMS]> = LazyLock::new(|| {
    let powers: Vec<_> = powers().collect();
    let basis = DMatrix::from_fn(NODES * NODES, TERMS, |node, term| {
        POINTS[node % NODES].powi(powers[term].0) * POINTS[node / NODES].powi(powers[term].1)
    });
    let (q, r) = basis.qr().unpack();
    let weights = r.solve_upper_triangular(&q.transpose()).expect("the terms are independent");
    array::from_fn(|term| array::from_fn(|row| Pack::from_fn(|lane| weights[(term, row * NODES + lane)])))
});

/// Fits the tile with these `edges` of density and of temperature. Returns `TableTile::NONE` if the fit
/// misses the tolerance.
pub(super) fn fit(exact: &dyn Eos, gas: Gas, edges: [[f64; 2]; 2]) -> TableTile {
    let (centre, reach) = (edges.map(|[low, high]| 0.5 * (low + high)), edges.map(|[low, high]| 0.5 * (high - low)));
    let temperature = |row: usize| Pack([POINTS[row] * reach[1] + centre[1]; LANES]);
    let mut states = array::from_fn(|row| State::at(*POINTS * reach[0] + centre[0], temperature(row)));
    exact.evaluate(&mut states, Detail::Full);
    dispatch(Fit { states: &states, gas, centre, reach })
}

struct Fit<'a> {
    states: &'a [State<Pack>; NODES],
    gas: Gas,
    centre: [f64; 2],
    reach: [f64; 2],
}

impl Kernel for Fit<'_> {
    type Output = TableTile;

    #[inline(always)]
    fn run<V: Vector>(self) -> TableTile {
        let Self { states, gas, centre, reach } = self;
        let mut values = [V::zero(); NODES];
        for (value, state) in values.iter_mut().zip(states) {
            let state = State::<V>::load(state);
            *value = state.energy - state.temperature * (state.entropy + state.density.ln() * gas.of_entropy);
        }
        // Fitting differences keeps the weights' rounding out of the higher terms.
        let (level, mut coefficients) = (values[0].pack()[0], [0.0; TERMS]);
        for ((coefficient, weights), (i, j)) in coefficients.iter_mut().zip(&*WEIGHTS).zip(powers()) {
            let mut sum = V::zero();
            for row in 0..NODES {
                sum = V::load(&weights[row]).mul_add(values[row] - level, sum);
            }
            *coefficient = sum.pack().0.iter().sum::<f64>() / (reach[0].powi(i) * reach[1].powi(j));
        }
        coefficients[0] += level;

        let tile = TableTile::new(coefficients, centre);
        for state in states {
            let exact = State::<V>::load(state);
            let ours = tile::evaluate([&tile; LANES], gas, exact.density, exact.temperature, Detail::Flow);
            let allowed = exact.temperature * (gas.of_pressure * VALUE_TOLERANCE);
            let holds = (ours.pressure - exact.pressure).abs().below(allowed * exact.density)
                & (ours.energy - exact.energy).abs().below(allowed)
                & (ours.sound_speed() / exact.sound_speed() - 1.0).abs().below(V::splat(SOUND_SPEED_TOLERANCE));
            if V::bits(holds & exact.is_admissible()) != u8::MAX {
                return TableTile::NONE;
            }
        }
        tile
    }
}
