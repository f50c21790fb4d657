//! The states and fluxes that the scheme passes around, and their layout in memory.
//!
//! Data that is read through an index is stored as a record: the eight fields of one cell or face on one cache line.
//! Eight records transpose into eight SIMD vectors. Only this file knows the layout of the inviscid flow's records.
//! Diffusion and scalar transport have records of their own.

use nalgebra::{Matrix3, Vector3};
use phivol_simd::{Pack, Real, Vector, dot, prefetch};
use phivol_thermo::{Property, State};

/// The number of mean-flow unknowns: mass, energy and three of momentum. In D dimensions only the first D + 2 change.
pub const FLOW_UNKNOWNS: usize = 5;
/// The number of scalars that one record holds with their gradients.
pub(crate) const PAIR: usize = 2;
/// The index of the first component of velocity or momentum, in every kind of record here.
const VECTOR: usize = 2;

/// One value for each scalar of a record. The second is zero if the record holds only one scalar.
pub(crate) type Pair<R> = [R; PAIR];

/// Rotates the vector that starts at field `start` of a record.
pub(crate) fn turn_vector(rotation: &Matrix3<f64>, record: &mut Pack, start: usize) {
    let vector = &mut record.0[start..start + 3];
    vector.copy_from_slice((rotation * Vector3::from_column_slice(vector)).as_slice());
}

/// Rotates a record's vector as it crosses a periodic boundary.
pub(crate) fn turn(rotation: &Matrix3<f64>, records: &mut [Pack]) {
    turn_vector(rotation, &mut records[0], VECTOR);
}

/// The conserved quantities, as amounts, fluxes or rates of change.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conserved<R = f64> {
    /// The mass: in kg, kg/m³ or kg/s, according to use.
    pub mass: R,
    /// The total energy, which is internal plus kinetic.
    pub energy: R,
    /// The x, y and z components of momentum.
    pub momentum: [R; 3],
}

impl<R: Real> Conserved<R> {
    #[inline(always)]
    pub(crate) fn from_fields([mass, energy, x, y, z, ..]: [R; 8]) -> Self {
        Self { mass, energy, momentum: [x, y, z] }
    }

    #[inline(always)]
    pub(crate) fn fields(&self) -> [R; 8] {
        let ([x, y, z], zero) = (self.momentum, R::zero());
        [self.mass, self.energy, x, y, z, zero, zero, zero]
    }

    /// Returns a · self + b · other. Only the first `D` components of momentum are combined.
    #[inline(always)]
    pub fn combined<const D: usize>(&self, a: R, b: R, other: &Self) -> Self {
        let (mut fields, other) = (self.fields(), other.fields());
        for i in 0..D + 2 {
            fields[i] = fields[i].mul_add(a, other[i] * b);
        }
        Self::from_fields(fields)
    }

    /// Returns factor · self. Only the first `D` components of momentum are scaled.
    #[inline(always)]
    pub fn times<const D: usize>(&self, factor: R) -> Self {
        let mut fields = self.fields();
        for i in 0..D + 2 {
            fields[i] = fields[i] * factor;
        }
        Self::from_fields(fields)
    }
}

/// The extra convective fluxes that pressure-preserving contacts need, positive outwards.
#[derive(Clone, Copy)]
pub struct ContactFluxes<R> {
    /// The volume flux, in m³/s.
    pub volume: R,
    /// The pressure times the volume flux, in W.
    pub pressure: R,
    /// The flux of internal energy, which is ρe times the volume flux, in W.
    pub internal_energy: R,
}

/// The record of the flux through a face, or of the net flux out of a cell. Besides the conserved quantities it holds
/// either the wave speed at open boundaries or the [`ContactFluxes`] fluxes.
#[derive(Clone, Copy)]
pub struct FluxRecord<R>(pub(crate) [R; 8]);

impl<R: Real> FluxRecord<R> {
    #[inline(always)]
    pub(crate) fn of(conserved: &Conserved<R>) -> Self {
        Self(conserved.fields())
    }

    /// Returns the fluxes of mass, energy and momentum.
    #[inline(always)]
    pub fn conserved(&self) -> Conserved<R> {
        Conserved::from_fields(self.0)
    }

    #[inline(always)]
    pub(crate) fn add<const D: usize>(&mut self, conserved: &Conserved<R>) {
        let fields = conserved.fields();
        for i in 0..D + 2 {
            self.0[i] += fields[i];
        }
    }

    /// Returns the wave speed |u| + c, summed over a cell's open boundary faces.
    #[inline(always)]
    pub fn boundary_speed(&self) -> R {
        self.0[FLOW_UNKNOWNS]
    }

    pub(crate) fn set_boundary_speed(&mut self, speed: R) {
        self.0[FLOW_UNKNOWNS] = speed;
    }

    /// Returns the [`ContactFluxes`] fluxes. They are valid only in a run that preserves the pressure at contacts.
    pub fn carried(&self) -> ContactFluxes<R> {
        let [.., volume, pressure, internal_energy] = self.0;
        ContactFluxes { volume, pressure, internal_energy }
    }

    #[inline(always)]
    pub(crate) fn set_carried(&mut self, carried: ContactFluxes<R>) {
        self.0[FLOW_UNKNOWNS..].copy_from_slice(&[carried.volume, carried.pressure, carried.internal_energy]);
    }
}

/// The indices of the conserved quantities in a [`FluxRecord`]. `MOMENTUM` is that of the first component.
pub(crate) mod conserved {
    pub const MASS: usize = 0;
    pub const ENERGY: usize = 1;
    pub const MOMENTUM: usize = super::VECTOR;
}

/// The record of a cell's primitive variables. It starts with the variables that are reconstructed.
#[derive(Clone, Copy)]
pub(crate) struct Primitives<R>(pub [R; 8]);

/// The indices of the reconstructed variables. `MOTION` is that of the first component of u or ρu.
pub(crate) mod variable {
    pub const DENSITY: usize = 0;
    pub const PHI: usize = 1;
    pub const MOTION: usize = super::VECTOR;
}

impl<R: Real> Primitives<R> {
    #[inline(always)]
    pub fn variable(&self, variable: usize) -> R {
        self.0[variable]
    }

    #[inline(always)]
    pub fn density(&self) -> R {
        self.0[variable::DENSITY]
    }

    #[inline(always)]
    pub fn pressure(&self) -> R {
        self.0[5]
    }

    #[inline(always)]
    pub fn sound_speed(&self) -> R {
        self.0[6]
    }

    /// Returns a variable's acoustic scale: its change in a linear sound wave that doubles the density.
    #[inline(always)]
    pub fn scale(&self, variable: usize, is_momentum: bool) -> R {
        let of_motion = if is_momentum { self.density() * self.sound_speed() } else { self.sound_speed() };
        [self.density(), self.0[7], of_motion][variable.min(VECTOR)]
    }

    /// Returns the enthalpy, which a two-phase fluid's record holds in place of φ's scale.
    #[inline(always)]
    pub fn enthalpy(&self) -> R {
        self.0[7]
    }

    /// Returns a two-phase fluid's record with specific volume and enthalpy in place of density and φ, and with the
    /// acoustic scales of waves that have this speed.
    #[inline(always)]
    pub fn by_volume(&self, speed_squared: R) -> Self {
        let [density, _, x, y, z, pressure, ..] = self.0;
        Self([density.recip(), self.enthalpy(), x, y, z, pressure, speed_squared.sqrt(), speed_squared])
    }
}

/// The solution in one cell, or in a pack of eight.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell<R = f64> {
    /// The thermodynamic state, which the equation of state gives from density and φ.
    pub state: State<R>,
    /// The momentum per unit volume, ρu.
    pub momentum: [R; 3],
    /// The total energy per unit volume that the fluxes have delivered. It differs from the state's by the remainder of
    /// the last root search, which the next search makes up.
    pub energy: R,
}

/// The choice of the primitive variables that cells are packed with.
#[derive(Clone, Copy)]
pub struct PrimitiveSet {
    pub(crate) phi: Property,
    pub(crate) is_momentum: bool,
    /// A flag that is true if the enthalpy takes the place of φ's scale.
    pub(crate) has_enthalpy: bool,
}

/// A cell's record of primitive variables, with the values that a time step needs.
pub struct CellSummary<R> {
    /// The record that the reconstruction reads.
    pub record: [R; 8],
    /// The fastest wave speed, |u| + c.
    pub speed: R,
    /// The total energy per unit volume, computed from the state.
    pub total_energy: R,
}

impl<R: Real> Cell<R> {
    /// Makes a cell whose total energy is that of its `state` and `velocity`.
    #[inline(always)]
    pub fn new(state: State<R>, velocity: [R; 3]) -> Self {
        let (rho, [u, v, w]) = (state.density, velocity);
        Self {
            state,
            momentum: [rho * u, rho * v, rho * w],
            energy: rho * (state.energy + dot(&velocity, &velocity) * 0.5),
        }
    }

    /// Returns the velocity.
    #[inline(always)]
    pub fn velocity(&self) -> [R; 3] {
        let (volume, [x, y, z]) = (self.state.density.recip(), self.momentum);
        [x * volume, y * volume, z * volume]
    }

    /// Returns the conserved quantities per unit volume.
    #[inline(always)]
    pub fn conserved(&self) -> Conserved<R> {
        Conserved { mass: self.state.density, energy: self.energy, momentum: self.momentum }
    }

    /// Returns the primitive variables of a `set`, with the fastest wave speed and the total energy.
    #[inline(always)]
    pub fn summary(&self, set: PrimitiveSet) -> CellSummary<R> {
        let (state, velocity, phi) = (&self.state, self.velocity(), set.phi);
        let [x, y, z] = if set.is_momentum { self.momentum } else { velocity };
        let (rho, c, speed_squared) = (state.density, state.sound_speed(), dot(&velocity, &velocity));
        let (by_rho, by_t) = state.slopes(phi);
        let scale = by_rho.abs() * rho + by_t.abs() * state.temperature * (state.grueneisen().abs() + 0.01);
        let last = if set.has_enthalpy { state.enthalpy() } else { scale };
        CellSummary {
            record: [rho, state.value(phi), x, y, z, state.pressure, c, last],
            speed: speed_squared.sqrt() + c,
            total_energy: rho * (state.energy + speed_squared * 0.5),
        }
    }
}

impl<V: Vector> Cell<V> {
    /// Loads a pack of cells into SIMD registers.
    #[inline(always)]
    pub fn load(packed: &Cell<Pack>) -> Self {
        Self {
            state: State::load(&packed.state),
            momentum: V::load_all(&packed.momentum),
            energy: V::load(&packed.energy),
        }
    }

    /// Stores the cells from SIMD registers into a pack.
    #[inline(always)]
    pub fn pack(&self) -> Cell<Pack> {
        Cell { state: self.state.pack(), momentum: V::pack_all(self.momentum), energy: self.energy.pack() }
    }
}

impl Cell<Pack> {
    /// Prefetches the pack into cache.
    #[inline(always)]
    pub fn prefetch(&self) {
        let Self { state, momentum: [x, y, z], energy } = self;
        let of_state = [&state.density, &state.temperature, &state.pressure, &state.energy];
        let of_slopes = [&state.dp_drho, &state.dp_dt, &state.cv, &state.entropy];
        [of_state, of_slopes, [x, y, z, energy]].as_flattened().iter().for_each(|&field| prefetch(field));
    }

    /// Returns the cell in one `lane` of the pack.
    pub fn lane(&self, lane: usize) -> Cell {
        Cell { state: self.state.lane(lane), momentum: self.momentum.map(|pack| pack[lane]), energy: self.energy[lane] }
    }

    /// Makes a pack whose lane `i` is `cell(i)`.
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

/// The state on one side of a face: all that a Riemann solver needs, for any equation of state.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Side<R> {
    pub density: R,
    pub enthalpy: R,
    pub velocity: [R; 3],
    pub pressure: R,
    pub sound_speed: R,
    /// The pressure derivative κ = ∂P/∂(ρe) at constant ρ.
    pub kappa: R,
}

impl<R: Real> Side<R> {
    #[inline(always)]
    pub(crate) fn new(state: &State<R>, velocity: [R; 3]) -> Self {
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
    pub(crate) fn of_cell(cell: &Cell<R>) -> Self {
        // The compiler shares this division with `new`.
        let (state, [x, y, z]) = (&cell.state, cell.momentum);
        let volume = (state.density * state.cv).recip() * state.cv;
        Self::new(state, [x * volume, y * volume, z * volume])
    }

    #[inline(always)]
    pub(crate) fn from_fields([density, enthalpy, u, v, w, pressure, sound_speed, kappa]: [R; 8]) -> Self {
        Self { density, enthalpy, velocity: [u, v, w], pressure, sound_speed, kappa }
    }

    #[inline(always)]
    pub(crate) fn fields(&self) -> [R; 8] {
        let [u, v, w] = self.velocity;
        [self.density, self.enthalpy, u, v, w, self.pressure, self.sound_speed, self.kappa]
    }

    /// Returns the state after a small `rise` of pressure at constant entropy.
    #[inline(always)]
    pub(crate) fn compressed(&self, rise: R) -> Self {
        Self {
            density: self.density + (rise / self.sound_speed.squared()).max(self.density * -0.5),
            enthalpy: self.enthalpy + rise / self.density,
            pressure: self.pressure + rise,
            ..*self
        }
    }

    /// Returns `yes` in the lanes of `mask`, and `no` in the others.
    #[inline(always)]
    pub(crate) fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        Self::from_fields(R::select_all(mask, yes.fields(), no.fields()))
    }
}

/// Returns the dot product of the first `D` components.
#[inline(always)]
pub(crate) fn along<R: Real, const D: usize>(a: &[R; 3], b: &[R; 3]) -> R {
    let mut sum = a[0] * b[0];
    for d in 1..D {
        sum = a[d].mul_add(b[d], sum);
    }
    sum
}

/// Returns the part of `vector` that is perpendicular to the unit `normal`.
#[inline(always)]
pub(crate) fn tangential<R: Real>(vector: &[R; 3], normal: &[R; 3]) -> [R; 3] {
    let across = dot(vector, normal);
    [vector[0] - across * normal[0], vector[1] - across * normal[1], vector[2] - across * normal[2]]
}
