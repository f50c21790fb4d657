//! Phase change that takes time. The new phase's mass fraction is an unknown of the flow, and follows a rate law.
//!
//! Liquid and vapour share velocity, pressure and temperature, but not their Gibbs energy. This module follows the solver's
//! needs, and may change in any release.

mod blend;
mod coexistence;
mod frozen;
mod limits;
mod mixture;
mod nucleation;
mod pair;
mod rates;
mod relaxation;
mod steam;

pub use blend::blended;
pub use frozen::{Conversion, Frozen};
pub use nucleation::Nucleation;
pub use rates::{Amounts, MOST_AMOUNTS, Rates};
pub use relaxation::{Departure, RelaxationTime};

use crate::equilibrium::Equilibrium;
use crate::{Eos, State};
use coexistence::Coexistence;
use limits::Limits;
use mixture::Mixture;
use nucleation::{DropletProperties, Droplets};
use pair::Phases;
use phivol_simd::{Pack, Real, dot, smooth_step};
use std::sync::Arc;

/// The numbers of relaxation times up to which a fluid counts as frozen, and from which as being in equilibrium.
const SETTLING: [f64; 2] = [0.5, 5.0];

/// The law by which a new phase forms.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kinetics {
    /// The homogeneous relaxation model. The new phase is the vapour.
    Relaxation(RelaxationTime),
    /// Droplets nucleate and grow. The new phase is the liquid.
    Nucleation(Nucleation),
}

enum Law {
    Relaxation(RelaxationTime),
    Nucleation(Box<Droplets>),
}

/// What a pure fluid needs for delayed phase change.
pub(crate) struct Ingredients<'a> {
    pub equilibrium: Arc<Equilibrium>,
    /// The single-phase equation.
    pub surface: Arc<dyn Eos>,
    pub critical: State,
    pub triple_temperature: f64,
    pub gas_constant: f64,
    pub is_water: bool,
    /// What only nucleation needs.
    pub of_droplets: Option<DropletProperties<'a>>,
}

/// Returns the speed with which a fluid's phases count as crossing a cell. Unlike the `velocity`, it is not zero at rest.
pub fn crossing_speed(state: &State<Pack>, velocity: &[Pack; 3]) -> Pack {
    (dot(velocity, velocity) + state.pressure.abs() / state.density).sqrt()
}

/// A fluid's two phases out of equilibrium, with their rate law.
pub struct Delay {
    phases: Phases,
    law: Law,
}

impl Delay {
    /// Returns `None` if nucleation lacks its ingredients.
    pub(crate) fn new(kinetics: Kinetics, of: Ingredients) -> Option<Self> {
        let line = Coexistence::new(of.equilibrium, of.critical, of.triple_temperature);
        let phases = Phases::new(line, of.surface, of.gas_constant, of.is_water);
        let law = match kinetics {
            Kinetics::Relaxation(time) => Law::Relaxation(time),
            Kinetics::Nucleation(own) => Law::Nucleation(Box::new(Droplets::new(own, &phases, of.of_droplets?))),
        };
        Some(Self { phases, law })
    }

    /// Tells whether the new phase is the liquid.
    pub fn condenses(&self) -> bool {
        matches!(self.law, Law::Nucleation(_))
    }

    /// Returns the model's name in a case.
    pub fn name(&self) -> &'static str {
        if self.condenses() { "nucleation" } else { "relaxation" }
    }

    /// Returns the name of each amount per mass that the flow carries, and a value of it that is negligible. The first is the
    /// new phase's mass fraction.
    pub fn amounts(&self) -> &'static [(&'static str, f64)] {
        if self.condenses() { &nucleation::AMOUNTS } else { &[("vapour_fraction", 1e-9)] }
    }

    /// Returns the equation of state for one pack of states that have this `fraction` of the new phase.
    pub fn frozen(&self, fraction: Pack) -> Frozen<'_> {
        Frozen::new(&self.phases, fraction, self.condenses())
    }

    /// Returns the new phase's mass fraction in a `state`, from its volume and energy.
    pub fn fraction(&self, state: &State<Pack>) -> Pack {
        let [liquid, vapour] = Mixture::fractions_in(&self.phases, state);
        if self.condenses() { liquid } else { vapour }
    }

    /// Returns the amounts of a `state` that is in equilibrium.
    pub fn settled(&self, state: &State<Pack>) -> Amounts {
        let quality = self.phases.line.beside(state).quality;
        match &self.law {
            Law::Relaxation(_) => [quality, Pack::ZERO, Pack::ZERO, Pack::ZERO],
            Law::Nucleation(droplets) => {
                let wetness = Pack::select(state.is_two_phase(), -quality + 1.0, Pack::ZERO);
                droplets.entering(wetness, self.phases.line.at(state.temperature)[0].density)
            }
        }
    }

    /// Returns the rate law at a `state` with these `amounts`. It restores equilibrium no sooner than in the `shortest` time.
    pub fn rates(&self, state: &State<Pack>, amounts: &Amounts, shortest: Pack) -> Rates {
        match &self.law {
            Law::Relaxation(time) => time.rates(&self.phases, state, amounts[0], shortest),
            Law::Nucleation(droplets) => droplets.rates(&self.phases, state, amounts, shortest),
        }
    }

    /// Returns roughly the part of a `state`'s way to equilibrium that it goes in some `time`. It is zero for droplets.
    pub fn settling(&self, state: &State<Pack>, time: Pack) -> Pack {
        let Law::Relaxation(own) = &self.law else { return Pack::ZERO };
        let [liquid, vapour] = self.phases.line.at(state.temperature);
        let void = (liquid.density - state.density) / (liquid.density - vapour.density);
        let periods = time / own.at(&self.phases, state, void, liquid.pressure);
        smooth_step(periods.ln(), SETTLING[0].ln(), SETTLING[1].ln())
    }

    /// Returns roughly the change of the `fraction` that would change a `state`'s density or temperature by its own size.
    pub fn fraction_scale(&self, state: &State<Pack>, fraction: Pack) -> Pack {
        if self.condenses() {
            return Pack::splat(0.3);
        }
        let vapour = state.pressure.abs() / (state.temperature * self.phases.gas_constant);
        (fraction + vapour / Pack::splat(2.0 * self.phases.line.critical.density) + 1e-9).min(Pack::splat(1.0))
    }

    /// Returns by how much a `state`'s temperature lies below that of saturation, in K. Near the critical pressure and above, it is NaN.
    pub fn subcooling(&self, state: &State<Pack>) -> Pack {
        let boiling = self.phases.line.beside(state).saturated[0].temperature;
        Pack::select(state.pressure.below(Pack::splat(self.phases.line.top[1])), boiling, Pack::NAN) - state.temperature
    }

    /// Returns the droplets' Sauter radius, in m.
    pub fn droplet_radius(&self, state: &State<Pack>, amounts: &Amounts) -> Pack {
        nucleation::sauter_radius(amounts, self.phases.line.at(state.temperature)[0].density)
    }

    /// Returns how far the liquid and the vapour of a `state` have gone from saturation towards the end of their equations.
    pub fn metastability(&self, state: &State<Pack>) -> [Pack; 2] {
        let limits: Limits = self.phases.limits(state.temperature);
        limits.metastability(state.pressure, self.phases.line.at(state.temperature)[0].pressure)
    }
}
