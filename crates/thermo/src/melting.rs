//! The melting line, for the fluids whose description has one.

use crate::State;
use serde::Deserialize;

#[derive(Clone, Deserialize)]
#[serde(tag = "type", content = "parts")]
pub(crate) enum MeltingLine {
    /// Simon's equation, P = P₀ + a ((T/T₀)^c − 1).
    Simon(Vec<Part<Simon>>),
    /// The polynomial P/P₀ = 1 + Σ a ((T/T₀)^t − 1).
    #[serde(rename = "polynomial_in_Tr")]
    InReducedTemperature(Vec<Part<Powers>>),
    /// The polynomial P/P₀ = 1 + Σ a (T/T₀ − 1)^t.
    #[serde(rename = "polynomial_in_Theta")]
    InExcessTemperature(Vec<Part<Powers>>),
}

#[derive(Clone, Deserialize)]
pub(crate) struct Part<Terms> {
    #[serde(rename = "T_min")]
    from: f64,
    #[serde(rename = "T_max")]
    to: f64,
    #[serde(rename = "T_0")]
    t0: f64,
    #[serde(rename = "p_0")]
    p0: f64,
    #[serde(flatten)]
    terms: Terms,
}

#[derive(Clone, Deserialize)]
pub(crate) struct Simon {
    a: f64,
    c: f64,
}

#[derive(Clone, Deserialize)]
pub(crate) struct Powers {
    a: Vec<f64>,
    t: Vec<f64>,
}

/// Returns whether the state lies on the solid side of any of the `parts` that hold at its temperature, each with its
/// `melting` pressure there. Returns `None` if no part holds.
fn is_beyond<Terms>(parts: &[Part<Terms>], state: &State, melting: impl Fn(&Part<Terms>, f64) -> f64) -> Option<bool> {
    let t = state.temperature;
    let holding = parts.iter().filter(|part| (t - part.from) * (t - part.to) <= 0.0);
    // Common ice melts under pressure, so its part runs backwards.
    let verdicts = holding.map(|part| (state.pressure > melting(part, t / part.t0)) == (part.from < part.to));
    verdicts.reduce(|any, next| any || next)
}

impl Powers {
    fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.a.iter().zip(&self.t).map(|(a, power)| a * term(*power)).sum()
    }
}

impl MeltingLine {
    /// Tells whether the line has a part, and each term its power.
    pub fn is_whole(&self) -> bool {
        match self {
            Self::Simon(parts) => !parts.is_empty(),
            Self::InReducedTemperature(parts) | Self::InExcessTemperature(parts) => {
                !parts.is_empty() && parts.iter().all(|part| part.terms.a.len() == part.terms.t.len())
            }
        }
    }

    /// Returns whether a liquid in this state would freeze, if the melting line is known at its temperature.
    pub fn freezes(&self, state: &State) -> Option<bool> {
        match self {
            Self::Simon(parts) => {
                is_beyond(parts, state, |part, ratio| part.p0 + part.terms.a * (ratio.powf(part.terms.c) - 1.0))
            }
            Self::InReducedTemperature(parts) => {
                is_beyond(parts, state, |part, ratio| part.p0 * (1.0 + part.terms.sum(|t| ratio.powf(t) - 1.0)))
            }
            Self::InExcessTemperature(parts) => {
                is_beyond(parts, state, |part, ratio| part.p0 * (1.0 + part.terms.sum(|t| (ratio - 1.0).powf(t))))
            }
        }
    }
}
