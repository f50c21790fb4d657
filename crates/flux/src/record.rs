//! The values that the scheme passes around.
//!
//! What is read through an index rests as a record: the eight fields of one cell or face on one
//! cache line. Eight records transpose into eight vectors. Only this file knows what the inviscid
//! flow's records hold where. Diffusion and scalars have records of their own.

use nalgebra::{Matrix3, Vector3};
use phivol_simd::{Pack, Real, Vector, dot, prefetch};
use phivol_thermo::{Property, State};

/// Mass, energy and three components of momentum. In D dimensions only the first D + 2 change.
pub const FLOW_UNKNOWNS: usize = 5;
/// The scalars that one record holds with their gradients.
pub(crate) const PAIR: usize = 2;
/// Where the vector starts, in every kind of record here.
const VECTOR: usize = 2;

/// One value for each scalar of a record; zero for a second that it lacks.
pub(crate) type Pair<R> = [R; PAIR];

/// Rotates the vector that starts at a field of a record.
pub(crate) fn turn_vector(rotation: &Matrix3<f64>, record: &mut Pack, start: usize) {
    let vector = &mut record.0[start..start + 3];
    vector.copy_from_slice((rotation * Vector3::from_column_slice(vector)).as_slice());
}

/// Takes a record across a periodic boundary.
pub(crate) fn turn(rotation: &Matrix3<f64>, records: &mut [Pack]) {
    turn_vector(rotation, &mut records[0], VECTOR);
}

/// Amounts, fluxes or fluxes of the conserved quantities.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conserved<R = f64> {
    /// kg
    pub mass: R,
    /// Internal plus kinetic.
    pub energy: R,
    /// By direction.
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

    /// a · self + b · other
    #[inline(always)]
    pub fn combined<const D: usize>(&self, a: R, b: R, other: &Self) -> Self {
        let (mut fields, other) = (self.fields(), other.fields());
        for i in 0..D + 2 {
            fields[i] = fields[i].mul_add(a, other[i] * b);
        }
        Self::from_fields(fields)
    }

    /// factor · self
    #[inline(always)]
    pub fn times<const D: usize>(&self, factor: R) -> Self {
        let mut fields = self.fields();
        for i in 0..D + 2 {
            fields[i] = fields[i] * factor;
        }
        Self::from_fields(fields)
    }
}

/// What the fluid that crosses faces carries outwards in unit time.
#[derive(Clone, Copy)]
pub struct Carried<R> {
    /// Its volume.
    pub volume: R,
    /// P times volume.
    pub pressure: R,
    /// ρe times volume.
    pub internal_energy: R,
}

/// The record of what crosses a face, or leaves a cell, in unit time. Beside the conserved values it
/// holds either the wave speed at open boundaries, or what is [`Carried`].
#[derive(Clone, Copy)]
pub struct FluxRecord<R>(pub(crate) [R; 8]);

impl<R: Real> FluxRecord<R> {
    #[inline(always)]
    pub(crate) fn of(conserved: &Conserved<R>) -> Self {
        Self(conserved.fields())
    }

    /// Of mass, energy and momentum.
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

    /// Summed over a cell's open boundary faces.
    #[inline(always)]
    pub fn boundary_speed(&self) -> R {
        self.0[FLOW_UNKNOWNS]
    }

    pub(crate) fn set_boundary_speed(&mut self, speed: R) {
        self.0[FLOW_UNKNOWNS] = speed;
    }

    /// In a run that preserves the pressure at contacts.
    pub fn carried(&self) -> Carried<R> {
        let [.., volume, pressure, internal_energy] = self.0;
        Carried { volume, pressure, internal_energy }
    }

    #[inline(always)]
    pub(crate) fn set_carried(&mut self, carried: Carried<R>) {
        self.0[FLOW_UNKNOWNS..].copy_from_slice(&[carried.volume, carried.pressure, carried.internal_energy]);
    }
}

/// The places of the conserved quantities in a [`FluxRecord`]. The last is that of the first component of momentum.
pub(crate) mod conserved {
    pub const MASS: usize = 0;
    pub const ENERGY: usize = 1;
    pub const MOMENTUM: usize = super::VECTOR;
}

/// The record of a cell's primitive variables. It starts with the variables that are reconstructed.
#[derive(Clone, Copy)]
pub(crate) struct Primitives<R>(pub [R; 8]);

/// The places of the reconstructed variables. The last is the first component of u or ρu.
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

    /// What a sound wave that doubled the density would do to a variable, if it were linear.
    #[inline(always)]
    pub fn scale(&self, variable: usize, is_momentum: bool) -> R {
        let of_motion = if is_momentum { self.density() * self.sound_speed() } else { self.sound_speed() };
        [self.density(), self.0[7], of_motion][variable.min(VECTOR)]
    }

    /// Of a fluid that may have two phases. It stands in the place of φ's scale.
    #[inline(always)]
    pub fn enthalpy(&self) -> R {
        self.0[7]
    }

    /// Of such a fluid: with volume and enthalpy in the places of density and φ, and with the
    /// scales of waves that have this speed.
    #[inline(always)]
    pub fn by_volume(&self, speed_squared: R) -> Self {
        let [density, _, x, y, z, pressure, ..] = self.0;
        Self([density.recip(), self.enthalpy(), x, y, z, pressure, speed_squared.sqrt(), speed_squared])
    }
}

/// The solution in one cell, or in eight.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell<R = f64> {
    /// Density and φ, with what the equation of state made of them.
    pub state: State<R>,
    /// ρu
    pub momentum: [R; 3],
    /// The total energy per volume that the fluxes have delivered. It differs from that of the
    /// state by what the last search left over, and the next search makes that up.
    pub energy: R,
}

/// The choice of the primitive variables that cells are packed with.
#[derive(Clone, Copy)]
pub struct PrimitiveSet {
    pub(crate) phi: Property,
    pub(crate) is_momentum: bool,
    /// Whether the enthalpy takes the place of φ's scale.
    pub(crate) has_enthalpy: bool,
}

/// A cell's record of primitive variables, with what a time step needs of it.
pub struct CellSummary<R> {
    /// The record that the reconstruction reads.
    pub record: [R; 8],
    /// |u| + c
    pub speed: R,
    /// Per volume, from the state.
    pub total_energy: R,
}

impl<R: Real> Cell<R> {
    /// With the energy of its state.
    #[inline(always)]
    pub fn new(state: State<R>, velocity: [R; 3]) -> Self {
        let (rho, [u, v, w]) = (state.density, velocity);
        Self {
            state,
            momentum: [rho * u, rho * v, rho * w],
            energy: rho * (state.energy + dot(&velocity, &velocity) * 0.5),
        }
    }

    /// u
    #[inline(always)]
    pub fn velocity(&self) -> [R; 3] {
        let (volume, [x, y, z]) = (self.state.density.recip(), self.momentum);
        [x * volume, y * volume, z * volume]
    }

    /// Per volume.
    #[inline(always)]
    pub fn conserved(&self) -> Conserved<R> {
        Conserved { mass: self.state.density, energy: self.energy, momentum: self.momentum }
    }

    /// Returns the primitive variables of a `set`, with the fastest signal and the total energy.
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
    /// Into registers.
    #[inline(always)]
    pub fn load(packed: &Cell<Pack>) -> Self {
        Self {
            state: State::load(&packed.state),
            momentum: V::load_all(&packed.momentum),
            energy: V::load(&packed.energy),
        }
    }

    /// Out of registers.
    #[inline(always)]
    pub fn pack(&self) -> Cell<Pack> {
        Cell { state: self.state.pack(), momentum: V::pack_all(self.momentum), energy: self.energy.pack() }
    }
}

impl Cell<Pack> {
    /// Asks for its memory.
    #[inline(always)]
    pub fn prefetch(&self) {
        let Self { state, momentum: [x, y, z], energy } = self;
        let of_state = [&state.density, &state.temperature, &state.pressure, &state.energy];
        let of_slopes = [&state.dp_drho, &state.dp_dt, &state.cv, &state.entropy];
        [of_state, of_slopes, [x, y, z, energy]].as_flattened().iter().for_each(|&field| prefetch(field));
    }

    /// One of the eight.
    pub fn lane(&self, lane: usize) -> Cell {
        Cell { state: self.state.lane(lane), momentum: self.momentum.map(|pack| pack[lane]), energy: self.energy[lane] }
    }

    /// Lane `i` is `cell(i)`.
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
#[allow(missing_docs)]
pub struct Side<R> {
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

    /// `yes` where `mask` holds, else `no`.
    #[inline(always)]
    pub(crate) fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        Self::from_fields(R::select_all(mask, yes.fields(), no.fields()))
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

/// `vector` less its part along the `normal`.
#[inline(always)]
pub(crate) fn tangential<R: Real>(vector: &[R; 3], normal: &[R; 3]) -> [R; 3] {
    let across = dot(vector, normal);
    [vector[0] - across * normal[0], vector[1] - across * normal[1], vector[2] - across * normal[2]]
}
