//! An equation's own saturation curve, where its description has none: the two densities with one pressure and one
//! Gibbs energy.

use crate::{Eos, State, root};
use std::sync::Arc;

/// The number of intervals between the guesses, which are evenly spaced in √(1 − T/T_c), where the
/// densities are smooth.
const STEPS: usize = 256;

pub(crate) struct Maxwell {
    eos: Arc<dyn Eos>,
    /// The equation's own critical point, which a stated one only approaches.
    pub critical: State,
    spacing: f64,
    /// The logarithms of the liquid's density and the vapour's, at each step down from the critical point.
    guesses: Vec<[f64; 2]>,
}

/// Finds the critical point `near` a stated one, as the state where the least ∂P/∂ρ of an isotherm is zero.
fn critical_point(eos: &dyn Eos, near: &State) -> Option<State> {
    let flattest = |t: f64| root::minimum(|rho| eos.state(rho, t).dp_drho, 0.8 * near.density, 1.2 * near.density);
    let limits = [0.97, 1.03].map(|part| part * near.temperature);
    let temperature = root::increasing(|t| flattest(t).1, near.temperature, 1e-3, limits).ok()?;
    Some(eos.state(flattest(temperature).0, temperature))
}

/// Refines the `logarithms` of the coexisting densities by Newton's method. Returns them with the last step's length.
fn coexisting(eos: &dyn Eos, t: f64, mut logarithms: [f64; 2]) -> ([f64; 2], f64) {
    let mut length = f64::NAN;
    for _ in 0..12 {
        let [liquid, vapour] = logarithms.map(|logarithm| eos.state(logarithm.exp(), t));
        let pressure = liquid.pressure - vapour.pressure;
        let gibbs = liquid.enthalpy() - vapour.enthalpy() - t * (liquid.entropy - vapour.entropy);
        let gap = liquid.density - vapour.density;
        let steps = [(liquid, vapour), (vapour, liquid)]
            .map(|(own, other)| (gibbs * other.density - pressure) / (gap * own.dp_drho));
        logarithms = [logarithms[0] + steps[0], logarithms[1] + steps[1]];
        length = steps[0].abs() + steps[1].abs();
        if !(length > 1e-9) {
            break;
        }
    }
    (logarithms, length)
}

impl Maxwell {
    /// Follows the saturation curve from the critical point, which is `near` the stated one, to the
    /// `coldest` temperature.
    pub fn new(eos: &Arc<dyn Eos>, near: &State, coldest: f64) -> Option<Self> {
        let critical = critical_point(&**eos, near)?;
        let spacing = (1.0 - coldest / critical.temperature).sqrt() / STEPS as f64;
        let temperature = |step: usize| critical.temperature * (1.0 - (step as f64 * spacing).powi(2));
        // Near the critical point the dome is √3 times as wide as the spinodal.
        let slope = |rho| eos.state(rho, temperature(1)).dp_drho;
        let spinodal =
            root::increasing(slope, critical.density, 1e-3, [critical.density, 1.5 * critical.density]).ok()?;
        let half = 3f64.sqrt() * (spinodal / critical.density).ln();
        let mut guesses = vec![[critical.density.ln(); 2]];
        for step in 1..=STEPS {
            let guess = match guesses[..] {
                [.., before, last] => [0, 1].map(|i| 2.0 * last[i] - before[i]),
                _ => [half, -half].map(|shift| guesses[0][0] + shift),
            };
            let (found, error) = coexisting(&**eos, temperature(step), guess);
            guesses.push(Some(found).filter(|found| error < 1e-6 && found[0] - found[1] > half)?);
        }
        Some(Self { eos: eos.clone(), critical, spacing, guesses })
    }

    /// Returns the saturation pressure, the liquid's density and the vapour's density at the temperature `t`.
    pub fn at(&self, t: f64) -> [f64; 3] {
        let place = (1.0 - t / self.critical.temperature).max(0.0).sqrt() / self.spacing;
        let step = (place as usize).min(STEPS - 1);
        let [before, after] = [self.guesses[step], self.guesses[step + 1]];
        let guess = [0, 1].map(|i| before[i] + (after[i] - before[i]) * (place - step as f64));
        let (found, error) = coexisting(&*self.eos, t, guess);
        // At the very top, round-off hides the difference between the phases, and the guess is exact enough.
        let is_near = (0..2).all(|i| (found[i] - guess[i]).abs() < 0.1 * (guess[0] - guess[1]));
        let [liquid, vapour] = if error < 1e-6 && is_near { found } else { guess }.map(f64::exp);
        [self.eos.state(vapour, t).pressure, liquid, vapour]
    }
}
