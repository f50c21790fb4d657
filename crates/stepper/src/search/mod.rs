//! Finds the φ at which a cell holds the energy that the fluxes have left in it.

mod newton;
mod secant;

use crate::{Search, Settings};
use phivol_flux::residual::{Cell, Evaluators};
use phivol_flux::{Order, Variable};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real, Vector};
use phivol_thermo::{Eos, Property, State, root};

/// The number of packs that are searched together. They are few enough to stay in the first-level cache.
pub(crate) const BATCH: usize = 8;

/// The counts of iterations and fallbacks in the searches of some cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub iterations: u64,
    pub worst: u64,
    pub fallbacks: u64,
}

impl Effort {
    /// Counts iteration number `round` for the cells in `lanes`.
    #[inline(always)]
    fn note(&mut self, lanes: u8, round: u64) {
        self.iterations += u64::from(lanes.count_ones());
        self.worst = self.worst.max(if lanes == 0 { 0 } else { round });
    }

    /// Returns the effort of all these `parts` on all `ranks`, which call this together.
    pub fn total(parts: impl Iterator<Item = Self>, ranks: &dyn Ranks) -> Self {
        let (mut sums, mut worst) = ([0.0; 2], 0);
        for part in parts {
            (sums, worst) =
                ([sums[0] + part.iterations as f64, sums[1] + part.fallbacks as f64], worst.max(part.worst));
        }
        ranks.sum(&mut sums);
        Self { iterations: sums[0] as u64, fallbacks: sums[1] as u64, worst: ranks.max(worst as f64) as u64 }
    }
}

/// The working data of the search for φ in a few packs.
#[derive(Default)]
pub(crate) struct Batch {
    pub len: usize,
    /// The states: at first the new density with a guess of the rest, and after the search the result.
    pub states: [State<Pack>; BATCH],
    /// The guess of φ.
    pub values: [Pack; BATCH],
    /// The internal energy per mass that each new state must have.
    pub energies: [Pack; BATCH],
    /// The lanes that hold a cell.
    pub in_use: [u8; BATCH],
    /// True if c_v may jump, as it does at the saturation line.
    pub has_jumps: bool,
    /// The lanes in which the search has not converged.
    open: [u8; BATCH],
    trials: [State<Pack>; BATCH],
}

impl Batch {
    /// Sets the pack `i` to be searched at a new density and energy, with a guess of φ from the derivatives of its `state`.
    #[inline(always)]
    pub fn guess<V: Vector>(
        &mut self,
        i: usize,
        phi: Property,
        state: &State<V>,
        [density, energy]: [V; 2],
        in_use: u8,
    ) {
        let d_rho = density - state.density;
        let d_t = ((energy - state.energy - state.slopes(Property::Energy).0 * d_rho) / state.cv)
            .max(state.temperature * -0.5);
        let (by_rho, by_t) = state.slopes(phi);
        self.values[i] =
            if phi == Property::Energy { energy } else { state.value(phi) + by_rho.mul_add(d_rho, by_t * d_t) }.pack();
        (self.states[i].density, self.states[i].temperature) = (density.pack(), (state.temperature + d_t).pack());
        (self.energies[i], self.in_use[i]) = (energy.pack(), in_use);
    }

    /// Finds the `states` with the given densities and energies. `before` holds the cells that the stage started from.
    pub fn search(&mut self, settings: &Settings, evaluators: &Evaluators, before: &[Cell<Pack>], effort: &mut Effort) {
        let (phi, eos, len) = (settings.scheme.variable.property(), &*evaluators.search, self.len);
        match (settings.scheme.variable, settings.search) {
            (Variable::TotalEnergy, _) => self.evaluate(&*evaluators.auxiliary, phi),
            (_, Search::Newton) => {
                // At first order a cell's sound speed enters the flux, so it must not lag.
                // Nor may the energy, where c_v jumps.
                let last_step = if settings.scheme.order == Order::First || self.has_jumps { 1e-11 } else { 1e-7 };
                self.newton(eos, phi, last_step, effort);
            }
            (_, Search::Secant) => {
                (0..len).for_each(|i| self.secant(i, eos, phi, &before[i].state, settings.linearisation, effort))
            }
            (_, Search::None) => {
                for i in 0..len {
                    self.values[i] = self.linearised(i, phi, &before[i].state, &before[i].state);
                }
                self.evaluate(&*evaluators.auxiliary, phi);
            }
        }
        for i in 0..len {
            for lane in (0..LANES).filter(|lane| self.open[i] >> lane & 1 == 1) {
                let state = bracketed(
                    eos,
                    self.states[i].density[lane],
                    self.energies[i][lane],
                    before[i].state.temperature[lane],
                );
                self.states[i].set_lane(lane, &state);
                effort.fallbacks += u64::from(self.in_use[i] >> lane & 1);
            }
        }
    }

    fn evaluate(&mut self, eos: &dyn Eos, phi: Property) {
        eos.complete(phi, &self.values[..self.len], &mut self.states[..self.len]);
        for i in 0..self.len {
            self.open[i] = !self.states[i].is_tenable(eos.spinodal_margin());
        }
    }

    /// Returns φⁿ⁺¹ by the paper's update formula, ΔE = E_φ Δφ + E_ρ Δρ, with E = ρe and its derivatives
    /// taken `at` some state.
    fn linearised(&self, i: usize, phi: Property, old: &State<Pack>, at: &State<Pack>) -> Pack {
        let (density, (e_rho, e_t), (phi_rho, phi_t)) =
            (self.states[i].density, at.slopes(Property::Energy), at.slopes(phi));
        let by_phi = at.density * e_t / phi_t;
        let by_rho = at.energy + at.density * e_rho - by_phi * phi_rho;
        let change = density * self.energies[i] - old.density * old.energy;
        old.value(phi) + (change - by_rho * (density - old.density)) / by_phi
    }
}

/// Returns the state with this density and energy, by bracketing the temperature, with which the energy rises. If there
/// is none, it returns an inadmissible state that shows what was sought.
#[cold]
pub(crate) fn bracketed(eos: &dyn Eos, density: f64, energy: f64, guess: f64) -> State {
    let excess = |temperature| {
        let state = eos.state(density, temperature);
        Real::select(state.cv > 0.0, state.energy - energy, f64::NAN)
    };
    // The old temperature may have no state at the new density, but a warmer one will.
    let start =
        [1.0, 1.05, 1.3, 2.0].map(|factor| guess * factor).into_iter().find(|&t| density > 0.0 && !excess(t).is_nan());
    match start.map(|start| root::increasing(excess, start, 1e-3, [guess * 1e-4, guess * 1e4])) {
        Some(Ok(temperature)) => eos.state(density, temperature),
        _ => State::from_fields([density, f64::NAN, f64::NAN, energy, f64::NAN, f64::NAN, f64::NAN, f64::NAN]),
    }
}
