//! The `table` equation of state: piecewise polynomials of the Helmholtz energy.
//!
//! The leading bits of ρ and T name a tile, so the table needs no ranges. Tiles are fitted when
//! first met, from their own corners alone, so no result depends on what was asked before.

mod fit;
mod tile;

use crate::helmholtz::Helmholtz;
use crate::{Detail, Eos, State};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use std::sync::{Arc, OnceLock};
use tile::{Gas, TableTile};

/// The division of one variable into tiles.
struct Axis {
    /// The number of mantissa bits that select a tile, so an octave has 2^bits tiles.
    bits: u32,
    /// The base-2 logarithm of the lowest value.
    first_octave: i64,
    octaves: u64,
}

const DENSITY: Axis = Axis { bits: 6, first_octave: -18, octaves: 32 };
const TEMPERATURE: Axis = Axis { bits: 8, first_octave: 0, octaves: 13 };
/// The number of tiles along each side of a block. A block is fitted at once, so finding a tile takes one look-up.
const SIDE: u64 = 8;
const BATCH: usize = 8;
const BLOCKS: usize = (DENSITY.blocks() * TEMPERATURE.blocks()) as usize;

impl Axis {
    const fn blocks(&self) -> u64 {
        (self.octaves << self.bits) / SIDE
    }

    const fn origin(&self) -> u64 {
        ((1023 + self.first_octave) as u64) << self.bits
    }

    /// Returns the index of a value's tile, which is past the last one if the value is out of range, negative or NaN.
    #[inline(always)]
    fn tile(&self, value: f64) -> u64 {
        (value.to_bits() >> (52 - self.bits)).wrapping_sub(self.origin())
    }

    fn edges(&self, tile: u64) -> [f64; 2] {
        [tile, tile + 1].map(|edge| f64::from_bits((edge + self.origin()) << (52 - self.bits)))
    }
}

type Block = [TableTile; (SIDE * SIDE) as usize];

pub(crate) struct Table {
    exact: Arc<dyn Eos>,
    gas: Gas,
    blocks: Box<[OnceLock<Box<Block>>; BLOCKS]>,
}

impl Table {
    pub fn new(exact: Arc<Helmholtz>, gas_constant: f64) -> Self {
        let gas = Gas { of_pressure: gas_constant, of_entropy: exact.entropy_constant() };
        let blocks: Box<[_]> = (0..BLOCKS).map(|_| OnceLock::new()).collect();
        Self { exact, gas, blocks: blocks.try_into().ok().expect("the length is right") }
    }

    #[inline(always)]
    fn tile(&self, density: f64, temperature: f64) -> &TableTile {
        let (i, j) = (DENSITY.tile(density), TEMPERATURE.tile(temperature));
        if i >= DENSITY.blocks() * SIDE || j >= TEMPERATURE.blocks() * SIDE {
            return &TableTile::NONE;
        }
        let index = (j / SIDE * DENSITY.blocks() + i / SIDE) as usize;
        let block = self.blocks[index].get().map_or_else(|| self.first_met(index), Box::as_ref);
        &block[(j % SIDE * SIDE + i % SIDE) as usize]
    }

    #[cold]
    #[inline(never)]
    fn first_met(&self, index: usize) -> &Block {
        self.blocks[index]
            .get_or_init(|| self.fit_block(index as u64 % DENSITY.blocks(), index as u64 / DENSITY.blocks()))
    }

    fn fit_block(&self, column: u64, row: u64) -> Box<Block> {
        Box::new(std::array::from_fn(|tile| {
            let (i, j) = (column * SIDE + tile as u64 % SIDE, row * SIDE + tile as u64 / SIDE);
            fit::fit(&*self.exact, self.gas, [DENSITY.edges(i), TEMPERATURE.edges(j)])
        }))
    }

    /// Evaluates the `lanes` that have no tile with the exact equation.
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
        // Finding a batch's tiles first lets them all travel from memory together.
        for batch in states.chunks_mut(BATCH) {
            let mut tiles = [[&TableTile::NONE; LANES]; BATCH];
            for (tiles, packed) in tiles.iter_mut().zip(&*batch) {
                for lane in 0..LANES {
                    tiles[lane] = table.tile(packed.density[lane], packed.temperature[lane]);
                    tiles[lane].prefetch();
                }
            }
            for (tiles, packed) in tiles.iter().zip(batch) {
                let (rho, t) = (V::load(&packed.density), V::load(&packed.temperature));
                let state = tile::evaluate(*tiles, table.gas, rho, t, detail);
                *packed = state.pack();
                let lacking = V::bits(rho.positive() & !state.cv.positive());
                if lacking != 0 {
                    table.hand_over(lacking, packed, detail);
                }
            }
        }
    }
}
