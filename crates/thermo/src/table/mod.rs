//! The `table` equation of state: piecewise polynomials of the Helmholtz energy.
//!
//! The leading bits of ρ and T name a patch, so the table needs no ranges. Patches are fitted when
//! first met, from their own corners alone, so no result depends on what was asked before.

mod fit;
mod patch;

use crate::helmholtz::Helmholtz;
use crate::{Detail, Eos, State};
use patch::{Gas, Patch};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use std::sync::{Arc, OnceLock};

/// How one variable is cut into patches.
struct Axis {
    /// An octave has 2^bits patches.
    bits: u32,
    /// The lowest value is 2^this.
    first_octave: i64,
    octaves: u64,
}

const DENSITY: Axis = Axis { bits: 6, first_octave: -18, octaves: 32 };
const TEMPERATURE: Axis = Axis { bits: 8, first_octave: 0, octaves: 13 };
/// A tile of this many patches each way is fitted at once, so finding a patch takes one look-up.
const SIDE: u64 = 8;
const BATCH: usize = 8;

impl Axis {
    const fn tiles(&self) -> u64 {
        (self.octaves << self.bits) / SIDE
    }

    const fn origin(&self) -> u64 {
        ((1023 + self.first_octave) as u64) << self.bits
    }

    /// Past the last patch for all that is out of range, negative or not a number.
    #[inline(always)]
    fn patch(&self, value: f64) -> u64 {
        (value.to_bits() >> (52 - self.bits)).wrapping_sub(self.origin())
    }

    fn edges(&self, patch: u64) -> [f64; 2] {
        [patch, patch + 1].map(|edge| f64::from_bits((edge + self.origin()) << (52 - self.bits)))
    }
}

type Tile = [Patch; (SIDE * SIDE) as usize];

pub(crate) struct Table {
    exact: Arc<dyn Eos>,
    gas: Gas,
    tiles: Box<[OnceLock<Box<Tile>>]>,
}

impl Table {
    pub fn new(exact: Arc<Helmholtz>, gas_constant: f64) -> Self {
        let gas = Gas { of_pressure: gas_constant, of_entropy: exact.entropy_constant() };
        let tiles = (0..DENSITY.tiles() * TEMPERATURE.tiles()).map(|_| OnceLock::new()).collect();
        Self { exact, gas, tiles }
    }

    #[inline(always)]
    fn patch(&self, density: f64, temperature: f64) -> &Patch {
        let (i, j) = (DENSITY.patch(density), TEMPERATURE.patch(temperature));
        if i >= DENSITY.tiles() * SIDE || j >= TEMPERATURE.tiles() * SIDE {
            return &Patch::NONE;
        }
        let tile = &self.tiles[(j / SIDE * DENSITY.tiles() + i / SIDE) as usize];
        &tile.get_or_init(|| self.fit_tile(i / SIDE, j / SIDE))[(j % SIDE * SIDE + i % SIDE) as usize]
    }

    #[cold]
    fn fit_tile(&self, column: u64, row: u64) -> Box<Tile> {
        Box::new(std::array::from_fn(|patch| {
            let (i, j) = (column * SIDE + patch as u64 % SIDE, row * SIDE + patch as u64 / SIDE);
            fit::fit(&*self.exact, self.gas, [DENSITY.edges(i), TEMPERATURE.edges(j)])
        }))
    }

    /// Gives the `lanes` that have no patch to the exact equation.
    #[cold]
    fn hand_over(&self, lanes: u8, state: &mut State<Pack>, detail: Detail) {
        let mut exact = [*state];
        self.exact.evaluate(&mut exact, detail);
        *state = State::select(lanes, &exact[0], state);
    }
}

impl Eos for Table {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        dispatch(LookUp { table: self, states, detail });
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        self.exact.fundamental_derivative(state)
    }
}

struct LookUp<'a> {
    table: &'a Table,
    states: &'a mut [State<Pack>],
    detail: Detail,
}

impl Kernel for LookUp<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { table, states, detail } = self;
        // Finding a batch's patches first lets them all travel from memory together.
        for batch in states.chunks_mut(BATCH) {
            let mut patches = [[&Patch::NONE; LANES]; BATCH];
            for (patches, packed) in patches.iter_mut().zip(&*batch) {
                for lane in 0..LANES {
                    patches[lane] = table.patch(packed.density[lane], packed.temperature[lane]);
                    patches[lane].prefetch();
                }
            }
            for (patches, packed) in patches.iter().zip(batch) {
                let (rho, t) = (V::load(&packed.density), V::load(&packed.temperature));
                let state = patch::evaluate(*patches, table.gas, rho, t, detail);
                *packed = state.pack();
                let lacking = V::bits(rho.positive() & !state.cv.positive());
                if lacking != 0 {
                    table.hand_over(lacking, packed, detail);
                }
            }
        }
    }
}
