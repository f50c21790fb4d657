//! Subcooled steam, by the supplementary equation for the metastable vapour of IAPWS-IF97.
//!
//! IAPWS-95 was not fitted there, and has ten times the heat capacity at the Wilson point.

use super::blend::blended;
use crate::State;
use phivol_simd::{Kernel, Pack, Real, Vector, dispatch, smooth_step};

const GAS_CONSTANT: f64 = 461.526;
const PRESSURE: f64 = 1e6;
const TEMPERATURE: f64 = 540.0;
/// The density, over the saturated one, from which this equation stands alone.
const TAKEOVER: f64 = 1.15;
/// The temperatures over which it fades out, since it ends at 10 MPa.
const FADING: [f64; 2] = [565.0, 590.0];

/// The factors of τ⁻⁵ to τ³ in the ideal gas's g/RT.
const IDEAL: [f64; 9] = [
    -0.005608791128302,
    0.071452738081455,
    -0.40710498223928,
    1.4240819171444,
    -4.383951131945,
    -9.6937268393049,
    10.087275970006,
    -0.28408632460772,
    0.021268463753307,
];
/// The terms n π^I (τ − ½)^J of the rest, as n, I and J.
const RESIDUAL: [(f64, usize, usize); 13] = [
    (-0.0073362260186506, 1, 0),
    (-0.088223831943146, 1, 2),
    (-0.072334555213245, 1, 5),
    (-0.0040813178534455, 1, 11),
    (0.0020097803380207, 2, 1),
    (-0.053045921898642, 2, 7),
    (-0.007619040908697, 2, 16),
    (-0.0063498037657313, 3, 4),
    (-0.086043093028588, 3, 16),
    (0.007532158152277, 4, 7),
    (-0.0079238375446139, 4, 10),
    (-0.00022888160778447, 5, 9),
    (-0.002645650148281, 5, 10),
];

/// Passes a `vapour` over to this equation where it is denser than the `saturated` one.
pub(super) fn correct(vapour: &mut State<Pack>, saturated: Pack) {
    let share = smooth_step(vapour.density / saturated, 1.0, TAKEOVER)
        * smooth_step(-vapour.temperature, -FADING[1], -FADING[0]);
    if share.positive() != 0 {
        let own = dispatch(Metastable(vapour.density, vapour.temperature));
        let blend = State::select(share.below(Pack::splat(1.0)), &blended(vapour, &own, share), &own);
        *vapour = State::select(share.positive(), &blend, vapour);
    }
}

/// The kernel that evaluates the equation at a density and a temperature.
struct Metastable(Pack, Pack);

impl Kernel for Metastable {
    type Output = State<Pack>;

    #[inline(always)]
    fn run<V: Vector>(self) -> State<Pack> {
        let (density, temperature) = (V::load(&self.0), V::load(&self.1));
        let (tau, one) = (temperature.recip() * TEMPERATURE, V::splat(1.0));
        let mut powers = [one; 17];
        for j in 1..powers.len() {
            powers[j] = powers[j - 1] * (tau - 0.5);
        }
        // The factor of each power of π, then that times τ d/dτ, and times τ² d²/dτ².
        let (mut factors, ratio) = ([[V::zero(); 3]; 6], tau / (tau - 0.5));
        for (n, i, j) in RESIDUAL {
            let (term, j) = (powers[j] * n, j as f64);
            let [plain, first, second] = factors[i];
            factors[i] = [plain + term, first + term * ratio * j, second + term * ratio * ratio * (j * (j - 1.0))];
        }
        let ideal = density * temperature * (GAS_CONSTANT / PRESSURE);
        let mut pi = ideal;
        for _ in 0..8 {
            let (mut z, mut slope, mut power) = (one, V::zero(), one);
            for i in 1..factors.len() {
                slope += factors[i][0] * power * (i * i) as f64;
                power = power * pi;
                z += factors[i][0] * power * i as f64;
            }
            pi = pi - (pi - ideal * z) / (one - ideal * slope);
        }

        let (mut gibbs, mut by_tau, mut curvature, mut power) = (pi.ln(), V::zero(), V::zero(), tau.recip());
        power = power.squared().squared() * power;
        for (i, n) in IDEAL.into_iter().enumerate() {
            let (term, j) = (power * n, i as f64 - 5.0);
            (gibbs, by_tau, curvature) = (gibbs + term, by_tau + term * j, curvature + term * (j * (j - 1.0)));
            power = power * tau;
        }
        let (mut softness, mut swelling, mut power) = (one, one, one);
        for i in 1..factors.len() {
            power = power * pi;
            let ([plain, first, second], i) = (factors[i], i as f64);
            (gibbs, by_tau, curvature) = (gibbs + plain * power, by_tau + first * power, curvature + second * power);
            softness -= plain * power * (i * (i - 1.0));
            swelling += (plain - first) * power * i;
        }
        let (pressure, thermal) = (pi * PRESSURE, temperature * GAS_CONSTANT);
        let state = State {
            density,
            temperature,
            pressure,
            energy: thermal * by_tau - pressure / density,
            dp_drho: (pressure / density).squared() / (thermal * softness),
            dp_dt: pressure * swelling / (temperature * softness),
            cv: -(curvature + swelling.squared() / softness) * GAS_CONSTANT,
            entropy: (by_tau - gibbs) * GAS_CONSTANT,
        };
        state.pack()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are those of the standard's table for verification.
    #[test]
    fn it_has_the_standards_values_at_one_megapascal_and_450_kelvin() {
        let state = dispatch(Metastable(Pack::splat(1.0 / 0.192516540), Pack::splat(450.0))).lane(0);
        let found = [state.pressure, state.enthalpy(), state.entropy, state.cp(), state.sound_speed()];
        for (found, expected) in found.into_iter().zip([1e6, 2768.81115e3, 6566.60377, 2763.49265, 498.408101]) {
            assert!((found / expected - 1.0).abs() < 1e-8, "{found} is not {expected}");
        }
    }
}
