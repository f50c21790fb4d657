//! The hydrostatic pressure in a column of fluid. A *depth* is g·Δx, in m²/s², and a *head* the pressure that it adds.

use phivol_simd::{Pack, Real};
use phivol_thermo::{Eos, Property, State, newton};

/// The least ∂P/∂ρ at constant temperature that counts, over c². It vanishes at the spinodal and in two phases.
const SOFTEST: f64 = 0.01;

/// The relative change of density in one step of the integration of a column, and the range of the number of steps.
const LARGEST_CHANGE: f64 = 0.005;
const STEPS: [f64; 2] = [1.0, 1000.0];

/// The fewest steps in a column whose temperature or density is a function of the height.
const STRATIFIED_STEPS: f64 = 32.0;

/// A cell's density, and the rate at which it would rise with depth in an isothermal fluid at rest.
#[derive(Clone, Copy)]
pub(crate) struct Density<R> {
    pub value: R,
    pub slope: R,
}

impl<R: Real> Density<R> {
    #[inline(always)]
    pub fn of(state: &State<R>) -> Self {
        Self { value: state.density, slope: state.density / state.dp_drho.max(state.sound_speed_squared() * SOFTEST) }
    }

    /// Returns the density a small `depth` below the cell.
    #[inline(always)]
    pub fn at(&self, depth: R) -> R {
        self.value + (self.slope * depth).max(self.value * -0.5).min(self.value)
    }

    /// Returns the head a small `depth` below the cell.
    #[inline(always)]
    pub fn head(&self, depth: R) -> R {
        (self.value + self.at(depth)) * 0.5 * depth
    }

    /// Returns the mean density on the way to an `other` cell, which lies a `depth` below. The trapezoidal rule's end
    /// correction makes it fourth order in an isothermal fluid.
    #[inline(always)]
    pub fn mean(&self, other: &Self, depth: R) -> R {
        let room = (other.value - self.value).abs() * 0.25;
        (self.value + other.value) * 0.5 + ((self.slope - other.slope) * depth * (1.0 / 12.0)).max(-room).min(room)
    }
}

/// Takes an evaluated `state` down by a `depth` through a fluid at rest, and returns the lanes that arrive. `held` gives
/// the value of another property than the pressure, at each fraction of the way.
pub fn descend(
    eos: &dyn Eos,
    state: &mut State<Pack>,
    depth: Pack,
    (property, held): (Property, impl Fn(f64) -> Pack),
) -> u8 {
    let change = (Density::of(state).slope / state.density * depth).abs().0.into_iter().fold(0.0, f64::max);
    let is_stratified = [0.3, 0.7, 1.0].into_iter().any(|part| held(part) != held(0.0));
    let fewest = if is_stratified { STRATIFIED_STEPS } else { STEPS[0] };
    let steps = (change / LARGEST_CHANGE).ceil().clamp(fewest, STEPS[1]);
    let (mut pressure, step, mut arrived) = (state.pressure, depth * steps.recip(), u8::MAX);
    // These are the classical Runge-Kutta steps of dP = ρ d(depth).
    for start in (0..steps as usize).map(|done| done as f64) {
        let mut density_at = |part: f64, pressure: Pack| {
            let targets = [(Property::Pressure, pressure), (property, held((start + part) / steps))];
            arrived &= newton::meet(eos, state, targets);
            state.density
        };
        let first = density_at(0.0, pressure);
        let second = density_at(0.5, pressure + first * step * 0.5);
        let third = density_at(0.5, pressure + second * step * 0.5);
        let fourth = density_at(1.0, pressure + third * step);
        pressure += (first + (second + third) * 2.0 + fourth) * step * (1.0 / 6.0);
    }
    arrived & newton::meet(eos, state, [(Property::Pressure, pressure), (property, held(1.0))])
}
