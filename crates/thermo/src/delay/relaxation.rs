//! The homogeneous relaxation model: Dx/Dt = (x_eq − x) / Θ.

use super::coexistence::Beside;
use super::pair::Phases;
use super::rates::Rates;
use crate::State;
use phivol_simd::{Pack, Real, smooth_step};

/// The void fraction of the nuclei. Without any, a fitted time would be infinite in a pure liquid.
const NUCLEI: f64 = 1e-4;
/// The saturation pressures between which Downar-Zapolski's two fits pass into each other, over the critical one. For water
/// they are 8 and 12.5 bar.
const BETWEEN_FITS: [f64; 2] = [8.0 / 220.64, 12.5 / 220.64];
/// The part of the way to its limit over which a metastable phase comes to change at once.
const NEAR_LIMIT: [f64; 2] = [0.9, 1.1];

/// The measure ψ of the pressure's distance from the saturation pressure P_s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Departure {
    /// ψ = |P_s − P| / P_s.
    LowPressure,
    /// ψ = |P_s − P| / (P_c − P_s).
    HighPressure,
}

/// The relaxation time Θ.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum RelaxationTime {
    /// The two fits to water of Downar-Zapolski et al. (1996), chosen by the reduced saturation pressure.
    DownarZapolski,
    /// A constant time, in s.
    Constant(f64),
    /// Θ = `factor` α^`void_exponent` ψ^`pressure_exponent`, in s, with the void fraction α.
    #[allow(missing_docs)]
    Fitted { factor: f64, void_exponent: f64, pressure_exponent: f64, departure: Departure },
}

impl RelaxationTime {
    const LOW: Self = Self::Fitted {
        factor: 6.51e-4,
        void_exponent: -0.257,
        pressure_exponent: -2.24,
        departure: Departure::LowPressure,
    };
    const HIGH: Self = Self::Fitted {
        factor: 3.84e-7,
        void_exponent: -0.54,
        pressure_exponent: -1.76,
        departure: Departure::HighPressure,
    };

    /// Returns ln Θ, from those of the void fraction and of both measures of ψ, and the reduced saturation pressure.
    fn logarithm(&self, void: Pack, departures: [Pack; 2], reduced: Pack) -> Pack {
        match *self {
            Self::Constant(time) => Pack::splat(time.ln()),
            Self::Fitted { factor, void_exponent, pressure_exponent, departure } => {
                void * void_exponent + departures[departure as usize] * pressure_exponent + factor.ln()
            }
            Self::DownarZapolski => {
                let [low, high] = [Self::LOW, Self::HIGH].map(|fit| fit.logarithm(void, departures, reduced));
                low + (high - low) * smooth_step(reduced, BETWEEN_FITS[0], BETWEEN_FITS[1])
            }
        }
    }

    /// Returns Θ at a `state` with this `void` fraction and this `saturation` pressure.
    pub(super) fn at(&self, phases: &Phases, state: &State<Pack>, void: Pack, saturation: Pack) -> Pack {
        let (gap, critical) = ((saturation - state.pressure).abs() + 1e-30, phases.line.critical.pressure);
        let departures = [gap / saturation, gap / (-saturation + critical)].map(Real::ln);
        let void = void.max(Pack::ZERO).min(Pack::splat(1.0)) + NUCLEI;
        let logarithm = self.logarithm(void.ln(), departures, saturation * critical.recip());
        logarithm.max(Pack::splat(-100.0)).min(Pack::splat(100.0)).exp()
    }

    pub(super) fn rates(&self, phases: &Phases, state: &State<Pack>, quality: Pack, shortest: Pack) -> Rates {
        let Beside { saturated, quality: goal } = phases.line.beside(state);
        let State { pressure: saturation, dp_dt, .. } = phases.line.at(state.temperature)[0];
        let void = quality * state.density / saturated[1].density;
        let rate = (self.at(phases, state, void, saturation) + shortest).recip();

        let [liquid, vapour] = phases.limits(state.temperature).metastability(state.pressure, saturation);
        let urgency = smooth_step(liquid.max(vapour), NEAR_LIMIT[0], NEAR_LIMIT[1])
            .max(-phases.line.share(state.temperature)[0] + 1.0);
        let decay = rate + (shortest.recip() - rate) * urgency;
        let (none, mut births) = ([Pack::ZERO; 4], [Pack::ZERO; 4]);
        births[0] = decay * goal;
        Rates { births, growths: none, decay, saturation: [saturation - state.pressure, dp_dt] }
    }
}
