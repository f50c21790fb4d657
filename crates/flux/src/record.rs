//! The values that the scheme passes around.
//!
//! What is read through an index rests as a record: the eight fields of one cell or face on one
//! cache line. Eight records transpose into eight vectors. In every kind of record, fields 2 to 4
//! hold a vector, and the first D + 2 fields are all that a D-dimensional flow changes.
#![allow(missing_docs)]

use crate::{Reconstruction, Scheme};
use phivol_simd::{Pack, Real, Vector, dot};
use phivol_thermo::State;

/// Where the vector starts.
pub(crate) const VECTOR: usize = 2;
// A cell's record is [ρ, φ, u, v, w, P, c, scale of φ], or has ρu, ρv, ρw if those are reconstructed.
pub(crate) const PRESSURE: usize = 5;
pub(crate) const SOUND_SPEED: usize = 6;
pub(crate) const PHI_SCALE: usize = 7;
/// In a record of [`Conserved`] values, the wave speed at a cell's open boundary faces.
pub(crate) const BOUNDARY_SPEED: usize = 5;
/// In a run that preserves the pressure at contacts, the three fields from here hold [`Carried`](crate::Carried) instead.
pub(crate) const CARRIED: usize = 5;

/// Amounts, flows or fluxes of the conserved quantities.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conserved<R = f64> {
    pub mass: R,
    /// Internal plus kinetic.
    pub energy: R,
    pub momentum: [R; 3],
}

impl<R: Real> Conserved<R> {
    #[inline(always)]
    pub fn from_fields([mass, energy, x, y, z, ..]: [R; 8]) -> Self {
        Self { mass, energy, momentum: [x, y, z] }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let ([x, y, z], zero) = (self.momentum, R::zero());
        [self.mass, self.energy, x, y, z, zero, zero, zero]
    }

    /// a · self + b · other
    #[inline(always)]
    pub fn combined<const D: usize>(&self, a: R, b: R, other: &Self) -> Self {
        let (mut fields, other) = (self.fields(), other.fields());
        for i in 0..D + 2 {
            fields[i] = fields[i].mul_add(a, other[i] * b);
        }
        Self::from_fields(fields)
    }

    #[inline(always)]
    pub fn times<const D: usize>(&self, factor: R) -> Self {
        let mut fields = self.fields();
        for i in 0..D + 2 {
            fields[i] = fields[i] * factor;
        }
        Self::from_fields(fields)
    }
}

/// The solution in one cell, or in eight.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell<R = f64> {
    /// Density and φ, with what the equation of state made of them.
    pub state: State<R>,
    pub momentum: [R; 3],
    /// The total energy per volume that the fluxes have delivered. It differs from that of the
    /// state by what the last search left over, and the next search makes that up.
    pub energy: R,
}

/// What a cell shows its neighbours, and its fastest signal.
pub struct Published<R> {
    pub record: [R; 8],
    /// |u| + c
    pub speed: R,
    /// Per volume, from the state.
    pub total_energy: R,
}

impl<R: Real> Cell<R> {
    #[inline(always)]
    pub fn new(state: State<R>, velocity: [R; 3]) -> Self {
        let (rho, [u, v, w]) = (state.density, velocity);
        Self {
            state,
            momentum: [rho * u, rho * v, rho * w],
            energy: rho * (state.energy + dot(&velocity, &velocity) * 0.5),
        }
    }

    #[inline(always)]
    pub fn velocity(&self) -> [R; 3] {
        let (volume, [x, y, z]) = (self.state.density.recip(), self.momentum);
        [x * volume, y * volume, z * volume]
    }

    #[inline(always)]
    pub fn conserved(&self) -> Conserved<R> {
        Conserved { mass: self.state.density, energy: self.energy, momentum: self.momentum }
    }

    #[inline(always)]
    pub fn publish(&self, scheme: &Scheme) -> Published<R> {
        let (state, velocity, phi) = (&self.state, self.velocity(), scheme.variable.property());
        let [x, y, z] = if scheme.reconstruction == Reconstruction::Momentum { self.momentum } else { velocity };
        let (rho, c, speed_squared) = (state.density, state.sound_speed(), dot(&velocity, &velocity));
        // How much φ changes when a sound wave doubles the density, if it were linear.
        let (by_rho, by_t) = state.slopes(phi);
        let scale = by_rho.abs() * rho + by_t.abs() * state.temperature * (state.grueneisen().abs() + 0.01);
        Published {
            record: [rho, state.value(phi), x, y, z, state.pressure, c, scale],
            speed: speed_squared.sqrt() + c,
            total_energy: rho * (state.energy + speed_squared * 0.5),
        }
    }
}

impl<V: Vector> Cell<V> {
    #[inline(always)]
    pub fn load(packed: &Cell<Pack>) -> Self {
        Self {
            state: State::load(&packed.state),
            momentum: V::load_all(&packed.momentum),
            energy: V::load(&packed.energy),
        }
    }

    #[inline(always)]
    pub fn pack(&self) -> Cell<Pack> {
        Cell { state: self.state.pack(), momentum: V::pack_all(self.momentum), energy: self.energy.pack() }
    }
}

impl Cell<Pack> {
    pub fn lane(&self, lane: usize) -> Cell {
        Cell { state: self.state.lane(lane), momentum: self.momentum.map(|pack| pack[lane]), energy: self.energy[lane] }
    }

    pub fn from_lanes(cell: impl FnMut(usize) -> Cell) -> Self {
        let cells: [Cell; 8] = std::array::from_fn(cell);
        let states = cells.map(|cell| Pack(cell.state.fields()));
        Self {
            state: State::from_fields(Pack::transpose(states.each_ref())),
            momentum: std::array::from_fn(|d| Pack::from_fn(|lane| cells[lane].momentum[d])),
            energy: Pack::from_fn(|lane| cells[lane].energy),
        }
    }
}

/// The fluid on one side of a face: all that a Riemann solver needs, for any equation of state.
#[derive(Clone, Copy)]
pub(crate) struct Side<R> {
    pub density: R,
    pub enthalpy: R,
    pub velocity: [R; 3],
    pub pressure: R,
    pub sound_speed: R,
    /// (∂P/∂(ρe)) at constant ρ
    pub kappa: R,
}

impl<R: Real> Side<R> {
    #[inline(always)]
    pub fn new(state: &State<R>, velocity: [R; 3]) -> Self {
        // One division serves both 1/ρ and κ.
        let inverse = (state.density * state.cv).recip();
        let kappa = state.dp_dt * inverse;
        Self {
            density: state.density,
            enthalpy: (state.pressure * state.cv).mul_add(inverse, state.energy),
            velocity,
            pressure: state.pressure,
            sound_speed: (state.temperature * state.cv).mul_add(kappa * kappa, state.dp_drho).sqrt(),
            kappa,
        }
    }

    #[inline(always)]
    pub fn of_cell(cell: &Cell<R>) -> Self {
        // The compiler shares this division with `new`.
        let (state, [x, y, z]) = (&cell.state, cell.momentum);
        let volume = (state.density * state.cv).recip() * state.cv;
        Self::new(state, [x * volume, y * volume, z * volume])
    }

    #[inline(always)]
    pub fn from_fields([density, enthalpy, u, v, w, pressure, sound_speed, kappa]: [R; 8]) -> Self {
        Self { density, enthalpy, velocity: [u, v, w], pressure, sound_speed, kappa }
    }

    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        let [u, v, w] = self.velocity;
        [self.density, self.enthalpy, u, v, w, self.pressure, self.sound_speed, self.kappa]
    }

    /// `yes` where `mask` holds, else `no`.
    #[inline(always)]
    pub fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        let (mut fields, no) = (yes.fields(), no.fields());
        for i in 0..fields.len() {
            fields[i] = R::select(mask, fields[i], no[i]);
        }
        Self::from_fields(fields)
    }
}

/// The scalar product of the first `D` components.
#[inline(always)]
pub(crate) fn along<R: Real, const D: usize>(a: &[R; 3], b: &[R; 3]) -> R {
    let mut sum = a[0] * b[0];
    for d in 1..D {
        sum = a[d].mul_add(b[d], sum);
    }
    sum
}
