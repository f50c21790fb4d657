//! Bicubic tiles of viscosity and conductivity, in place of correlations that take up to 240 µs a state.
//!
//! The leading bits of ρ and T name a tile, which is fitted when first met. One that misses the tolerance
//! splits in four, and further bits name its parts. A tile passes through its nodes, and a part's node keeps
//! its parent's value wherever that is good enough. So neighbours meet without a step, which Newton's method needs.

use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch};
use std::array::from_fn;
use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

const TOLERANCE: f64 = 1e-4;
/// The most times that a tile may split. Only the critical point and the edges of a correlation need that many.
const DEEPEST: u32 = 15;
/// The tolerance and the greatest depth where the source has shallow kinks that are not worth following.
const CREASED_TOLERANCE: f64 = 5e-4;
const CREASED_DEEPEST: u32 = 1;

/// A viscosity and a conductivity.
type Pair = [f64; 2];

/// A function that gives the viscosity and the conductivity at a density and a temperature.
type Function = Box<dyn Fn(f64, f64) -> Pair + Send + Sync>;

struct Source {
    function: Function,
    /// The density below which the function has kinks.
    creased_below: f64,
    /// The values on tiles' edges, kept until the tile on the other side asks for them.
    on_edges: Mutex<HashMap<[u64; 2], Pair>>,
}

impl Source {
    /// Returns both properties at the local coordinates `x` and `y`, from 0 to 1, of a tile with these `edges`.
    fn at(&self, edges: [[f64; 2]; 2], x: f64, y: f64) -> Pair {
        let [density, temperature] = [between(edges[0], x), between(edges[1], y)];
        if x.fract() != 0.0 && y.fract() != 0.0 {
            return (self.function)(density, temperature);
        }
        let key = [density.to_bits(), temperature.to_bits()];
        let on_edges = || self.on_edges.lock().unwrap_or_else(PoisonError::into_inner);
        let known = on_edges().remove(&key);
        known.unwrap_or_else(|| {
            let values = (self.function)(density, temperature);
            on_edges().insert(key, values);
            values
        })
    }
}

/// The division of one variable into tiles.
struct Axis {
    /// The number of mantissa bits that select a tile, so an octave has 2^bits tiles.
    bits: u32,
    /// The range, as powers of two. Beyond it the properties stay as they are at its ends.
    octaves: [i64; 2],
}

const DENSITY: Axis = Axis { bits: 2, octaves: [-30, 14] };
const TEMPERATURE: Axis = Axis { bits: 4, octaves: [0, 13] };

impl Axis {
    const fn bound(&self, end: usize) -> u64 {
        ((1023 + self.octaves[end]) as u64) << 52
    }

    const fn count(&self) -> usize {
        ((self.octaves[1] - self.octaves[0]) << self.bits) as usize
    }

    /// Returns the index of a value's tile, and the value's place in it as a binary fraction.
    #[inline(always)]
    fn locate(&self, value: f64) -> (usize, u64) {
        let offset =
            (value.to_bits() as i64).clamp(self.bound(0) as i64, self.bound(1) as i64 - 1) as u64 - self.bound(0);
        ((offset >> (52 - self.bits)) as usize, offset << (12 + self.bits))
    }

    fn edges(&self, tile: usize) -> [f64; 2] {
        [tile, tile + 1].map(|edge| f64::from_bits(self.bound(0) + ((edge as u64) << (52 - self.bits))))
    }
}

/// The bicubic coefficients of a tile. Each pack is for one property and two powers of the temperature's coordinate,
/// and holds the coefficients of the density's powers.
type Cubics = [Pack; 4];

#[allow(clippy::large_enum_variant, reason = "tiles are boxed, and most are whole")]
enum TransportTile {
    Whole(Cubics),
    Split(Box<Quarters>),
}

struct Quarters {
    /// The tile's edges in density and in temperature.
    edges: [[f64; 2]; 2],
    depth: u32,
    /// The values at the nodes of all four parts, indexed by temperature and then by density.
    nodes: [[Pair; 7]; 7],
    parts: [OnceLock<Box<TransportTile>>; 4],
}

/// Returns the coefficients of the cubic through values at 0, 1/3, 2/3 and 1.
fn cubic([a, b, c, d]: [f64; 4]) -> [f64; 4] {
    let (first, second, third) = (b - a, (c - b) - (b - a), (d - a) - 3.0 * (c - b));
    [a, 3.0 * first - 1.5 * second + third, 4.5 * (second - third), 4.5 * third]
}

#[inline(always)]
fn horner<R: Real>(x: R, [a, b, c, d]: [R; 4]) -> R {
    d.mul_add(x, c).mul_add(x, b).mul_add(x, a)
}

/// Evaluates the bicubic of one property from its two records of coefficients.
#[inline(always)]
fn bicubic<R: Real>([low, high]: [[R; 8]; 2], x: R, y: R) -> R {
    let ([a, b, c, d, e, f, g, h], [i, j, k, l, m, n, o, p]) = (low, high);
    horner(y, [horner(x, [a, b, c, d]), horner(x, [e, f, g, h]), horner(x, [i, j, k, l]), horner(x, [m, n, o, p])])
}

fn between([low, high]: [f64; 2], part: f64) -> f64 {
    low + (high - low) * part
}

impl TransportTile {
    /// Fits a tile through `nodes`, checks it halfway between them, and splits it if it misses the tolerance.
    fn fit(source: &Source, edges: [[f64; 2]; 2], depth: u32, nodes: [[Pair; 4]; 4]) -> Box<Self> {
        let cubics: Cubics = from_fn(|record| {
            let rows = nodes.map(|row| cubic(row.map(|pair| pair[record / 2])));
            Pack::from_fn(|field| cubic(rows.map(|row| row[field % 4]))[record % 2 * 2 + field / 4])
        });
        let (mut holds, is_creased) = (true, edges[0][1] < source.creased_below);
        let tolerance = if is_creased { CREASED_TOLERANCE } else { TOLERANCE };
        let mut finer = |i: usize, j: usize| -> Pair {
            if i.is_multiple_of(2) && j.is_multiple_of(2) {
                return nodes[j / 2][i / 2];
            }
            let (x, y) = (i as f64 / 6.0, j as f64 / 6.0);
            let exact = source.at(edges, x, y);
            from_fn(|property| {
                let ours = bicubic([cubics[2 * property].0, cubics[2 * property + 1].0], x, y);
                let is_close = (ours / exact[property] - 1.0).abs() < tolerance;
                holds &= is_close;
                if is_close { ours } else { exact[property] }
            })
        };
        let finer = from_fn(|j| from_fn(|i| finer(i, j)));
        Box::new(match (holds, depth) {
            (true, _) => Self::Whole(cubics),
            (false, CREASED_DEEPEST..) if is_creased => {
                Self::Whole(if is_steep(&nodes) { bilinear(&nodes) } else { cubics })
            }
            (false, DEEPEST) => Self::Whole(bilinear(&nodes)),
            _ => Self::Split(Box::new(Quarters { edges, depth, nodes: finer, parts: Default::default() })),
        })
    }
}

/// Returns whether a cubic through the `nodes` might fall below zero.
fn is_steep(nodes: &[[Pair; 4]; 4]) -> bool {
    nodes.as_flattened().iter().any(|pair| (0..2).any(|i| !(0.75..1.33).contains(&(pair[i] / nodes[0][0][i]))))
}

/// Returns the bilinear interpolant between the corners. Across a jump a cubic would overshoot, perhaps to below zero.
fn bilinear(nodes: &[[Pair; 4]; 4]) -> Cubics {
    from_fn(|record| {
        let [a, b, c, d] = [nodes[0][0], nodes[0][3], nodes[3][0], nodes[3][3]].map(|pair| pair[record / 2]);
        if record % 2 == 0 { Pack([a, b - a, 0.0, 0.0, c - a, d - c - (b - a), 0.0, 0.0]) } else { Pack::ZERO }
    })
}

impl Quarters {
    #[cold]
    fn fit(&self, source: &Source, halves: [usize; 2]) -> Box<TransportTile> {
        let edges = from_fn(|axis| [0, 1].map(|end| between(self.edges[axis], 0.5 * (halves[axis] + end) as f64)));
        TransportTile::fit(
            source,
            edges,
            self.depth + 1,
            from_fn(|j| from_fn(|i| self.nodes[3 * halves[1] + j][3 * halves[0] + i])),
        )
    }
}

pub(super) struct TransportTiles {
    source: Source,
    roots: Box<[OnceLock<Box<TransportTile>>]>,
}

impl TransportTiles {
    pub fn new(function: Function, creased_below: f64) -> Self {
        let source = Source { function, creased_below, on_edges: Mutex::default() };
        Self { source, roots: (0..DENSITY.count() * TEMPERATURE.count()).map(|_| OnceLock::new()).collect() }
    }

    /// Returns the viscosity and the conductivity of eight states.
    #[inline]
    pub fn evaluate(&self, density: &Pack, temperature: &Pack) -> [Pack; 2] {
        dispatch(LookUp { tiles: self, density, temperature })
    }

    #[cold]
    fn fit_root(&self, i: usize, j: usize) -> Box<TransportTile> {
        let edges = [DENSITY.edges(i), TEMPERATURE.edges(j)];
        let node = |i: usize, j: usize| self.source.at(edges, i as f64 / 3.0, j as f64 / 3.0);
        TransportTile::fit(&self.source, edges, 0, from_fn(|j| from_fn(|i| node(i, j))))
    }

    /// Returns the coefficients of a state's tile, and the state's local coordinates in it.
    #[inline(always)]
    fn find(&self, density: f64, temperature: f64) -> (&Cubics, [f64; 2]) {
        let ((i, mut x), (j, mut y)) = (DENSITY.locate(density), TEMPERATURE.locate(temperature));
        let mut tile = self.roots[j * DENSITY.count() + i].get_or_init(|| self.fit_root(i, j));
        let fraction = |bits: u64| f64::from_bits(1f64.to_bits() | bits >> 12) - 1.0;
        loop {
            match &**tile {
                TransportTile::Whole(cubics) => return (cubics, [fraction(x), fraction(y)]),
                TransportTile::Split(quarters) => {
                    let halves = [(x >> 63) as usize, (y >> 63) as usize];
                    tile = quarters.parts[2 * halves[1] + halves[0]].get_or_init(|| quarters.fit(&self.source, halves));
                    (x, y) = (x << 1, y << 1);
                }
            }
        }
    }
}

struct LookUp<'a> {
    tiles: &'a TransportTiles,
    density: &'a Pack,
    temperature: &'a Pack,
}

impl Kernel for LookUp<'_> {
    type Output = [Pack; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> [Pack; 2] {
        let (mut records, mut places) = ([[&Pack::ZERO; LANES]; 4], [Pack::ZERO; 2]);
        for lane in 0..LANES {
            let cubics;
            (cubics, [places[0][lane], places[1][lane]]) = self.tiles.find(self.density[lane], self.temperature[lane]);
            for record in 0..4 {
                records[record][lane] = &cubics[record];
            }
        }
        let [x, y] = V::load_all(&places);
        let viscosity = bicubic([V::transpose(records[0]), V::transpose(records[1])], x, y).pack();
        [viscosity, bicubic([V::transpose(records[2]), V::transpose(records[3])], x, y).pack()]
    }
}
