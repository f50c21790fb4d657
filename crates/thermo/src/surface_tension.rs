//! The tension of a pure liquid's flat surface against its vapour.

use phivol_simd::{Pack, Real};
use serde::Deserialize;

/// The surface tension σ = Σ a (1 − T/T_c)^n, as a fluid's description has it.
#[derive(Clone, Deserialize)]
pub(crate) struct SurfaceTension {
    a: Vec<f64>,
    n: Vec<f64>,
    #[serde(rename = "Tc")]
    critical_temperature: f64,
}

impl SurfaceTension {
    pub fn at(&self, temperature: Pack) -> Pack {
        let distance = (temperature * -self.critical_temperature.recip() + 1.0).max(Pack::splat(1e-5)).ln();
        let terms = self.a.iter().zip(&self.n).map(|(&a, &n)| (distance * n).exp() * a);
        terms.fold(Pack::ZERO, |sum, term| sum + term).max(Pack::splat(1e-9))
    }
}
