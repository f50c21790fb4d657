//! The Helmholtz energy of a mixture: its components' and their pairs' terms, weighted, at one reduced state.

use crate::coolprop::description::Description;
use crate::coolprop::pairs::{self, Pair, Reducing};
use crate::helmholtz::{Assembly, Helmholtz};
use std::slice;

/// The molar gas constant, in J/(mol K).
pub(crate) const MOLAR_GAS_CONSTANT: f64 = 8.314_462_618_153_24;

/// The components of a mixture and their mixing data, for any composition.
pub(crate) struct Blend {
    pub fluids: Vec<Description>,
    pairs: Vec<Pair>,
    /// The residual Helmholtz energy of each fluid.
    residuals: Vec<Helmholtz>,
    /// The departure functions, each with the indices of its two components.
    departures: Vec<([usize; 2], Helmholtz)>,
}

/// The pressure and the chemical potentials of a phase, which two phases in equilibrium share.
pub(super) struct Potentials {
    pub pressure: f64,
    /// Each fluid's ln(f / xRT), with f its fugacity.
    pub of_fluids: Vec<f64>,
}

impl Blend {
    pub fn new(fluids: Vec<Description>) -> Result<Self, String> {
        let pairs = pairs::pairs(&fluids)?;
        let residuals = fluids.iter().map(|fluid| Helmholtz::residual(&fluid.equation.alphar, 1.0));
        let departures = pairs.iter().filter_map(|pair| {
            let (terms, weight) = pair.departure.as_ref()?;
            Some(Helmholtz::residual(slice::from_ref(terms), *weight).map(|equation| (pair.members, equation)))
        });
        Ok(Self {
            residuals: residuals.collect::<Result<_, _>>()?,
            departures: departures.collect::<Result<_, _>>()?,
            pairs,
            fluids,
        })
    }

    /// Returns the mean of a `value` of the components, weighted by the mole fractions `x`.
    pub fn mean(&self, x: &[f64], value: impl Fn(&Description) -> f64) -> f64 {
        self.fluids.iter().zip(x).map(|(fluid, x)| x * value(fluid)).sum()
    }

    /// Returns the reducing temperature and molar volume at the mole fractions `x`.
    pub fn reducing_state(&self, x: &[f64]) -> [f64; 2] {
        [0, 1].map(|k| self.reducing(x, k).0)
    }

    /// Returns the reducing temperature (k = 0) or molar volume (k = 1), and its derivatives by the mole fractions.
    fn reducing(&self, x: &[f64], k: usize) -> (f64, Vec<f64>) {
        let own = |i: usize| pairs::reducing_state(&self.fluids[i]);
        let mut slopes: Vec<f64> = (0..x.len()).map(|i| 2.0 * x[i] * own(i)[k]).collect();
        for &Pair { members: [i, j], reducing: Reducing { beta, gamma }, .. } in &self.pairs {
            let (factor, skew) = (2.0 * beta[k] * gamma[k] * pairs::combined([own(i), own(j)])[k], beta[k].powi(2));
            let (sum, skewed) = (x[i] + x[j], skew * x[i] + x[j]);
            slopes[i] += factor * x[j] * (sum + x[i] * (1.0 - skew * sum / skewed)) / skewed;
            slopes[j] += factor * x[i] * (sum + x[j] * (1.0 - sum / skewed)) / skewed;
        }
        // It is homogeneous of the second degree.
        (0.5 * slopes.iter().zip(x).map(|(slope, x)| slope * x).sum::<f64>(), slopes)
    }

    /// Joins all terms in one equation for the mole fractions `x`.
    pub fn equation(&self, x: &[f64]) -> Result<Helmholtz, String> {
        let ([temperature, volume], mut assembly) = (self.reducing_state(x), Assembly::default());
        for (Description { equation, states, .. }, &x) in self.fluids.iter().zip(x) {
            assembly.add_residuals(&equation.alphar, x)?;
            // As CoolProp has it: at the critical state, and with the fluid's own gas constant.
            let (critical, weight) = (&states.critical, x * equation.gas_constant / MOLAR_GAS_CONSTANT);
            let scales = [(volume * critical.rhomolar).recip(), critical.temperature / temperature];
            assembly.add_ideal_gas(&equation.alpha0, weight, scales);
            assembly.add_tau_power(weight * x.ln(), 0.0);
        }
        for Pair { members: [i, j], departure, .. } in &self.pairs {
            departure.iter().try_for_each(|(terms, weight)| {
                assembly.add_residuals(slice::from_ref(terms), weight * x[*i] * x[*j])
            })?;
        }
        let molar_mass = self.mean(x, |fluid| fluid.equation.molar_mass);
        assembly.finish(MOLAR_GAS_CONSTANT / molar_mass, molar_mass / volume, temperature)
    }

    /// Returns the potentials of a phase with the mole fractions `x`, a molar `density` and the temperature `t`.
    pub(super) fn potentials(&self, x: &[f64], density: f64, t: f64) -> Potentials {
        let [(temperature, warming), (volume, swelling)] = [0, 1].map(|k| self.reducing(x, k));
        let (delta, tau) = (density * volume, temperature / t);
        // α with its derivatives by ln δ and ln τ, and those by the fractions.
        let (mut alpha, mut by_fractions) = ([0.0; 3], vec![0.0; x.len()]);
        for (i, residual) in self.residuals.iter().enumerate() {
            let own = residual.reduced(delta, tau);
            (0..3).for_each(|k| alpha[k] += x[i] * own[k]);
            by_fractions[i] += own[0];
        }
        for &([i, j], ref departure) in &self.departures {
            let own = departure.reduced(delta, tau);
            (0..3).for_each(|k| alpha[k] += x[i] * x[j] * own[k]);
            by_fractions[i] += x[j] * own[0];
            by_fractions[j] += x[i] * own[0];
        }
        let common = density.ln() + alpha[0] - by_fractions.iter().zip(x).map(|(slope, x)| slope * x).sum::<f64>();
        let of_fluid = |i: usize| {
            common
                + by_fractions[i]
                + alpha[1] * (swelling[i] / volume - 1.0)
                + alpha[2] * (warming[i] / temperature - 2.0)
        };
        Potentials {
            pressure: density * MOLAR_GAS_CONSTANT * t * (1.0 + alpha[1]),
            of_fluids: (0..x.len()).map(of_fluid).collect(),
        }
    }
}
