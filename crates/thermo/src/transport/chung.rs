//! The estimate of Chung, Ajlan, Lee and Starling (1988), as in sections 9-6 and 10-5 of Poling, Prausnitz
//! and O'Connell (2001). CoolProp knows no dipole moments, so every fluid counts as non-polar.

use crate::mixture::MOLAR_GAS_CONSTANT;
use crate::substance::Substance;
use std::f64::consts::PI;

const BOLTZMANN: f64 = 1.380_649e-23;

/// The pairs (a, b) that give each coefficient of the viscosity as a + bω, with ω the acentric factor.
const OF_VISCOSITY: [[f64; 2]; 10] = [
    [6.324, 50.412],
    [1.210e-3, -1.154e-3],
    [5.283, 254.209],
    [6.623, 38.096],
    [19.745, 7.630],
    [-1.900, -12.537],
    [24.275, 3.450],
    [0.7972, 1.117],
    [-0.2382, 0.06770],
    [0.06863, 0.3479],
];
const OF_CONDUCTIVITY: [[f64; 2]; 7] = [
    [2.4166, 0.74824],
    [-0.50924, -1.5094],
    [6.6107, 5.6207],
    [14.543, -8.9139],
    [0.79274, 0.82019],
    [-5.8634, 12.801],
    [91.089, 128.11],
];
/// The packing fraction y of the densest liquids. Beyond it the formulas run into a pole.
const DENSEST: f64 = 0.65;

impl Substance {
    /// Returns Chung's estimate of the viscosity and the conductivity.
    #[allow(clippy::approx_constant, reason = "the paper's 0.6366 is a fitted number")]
    pub(super) fn estimate(&self, density: f64, temperature: f64) -> [f64; 2] {
        let Substance { molar_mass, acentric, .. } = *self;
        // The quantum gases' are below zero, where the coefficients change sign.
        let omega = acentric.max(0.0);
        let (t_c, t_r) = (self.critical.temperature, temperature / self.critical.temperature);
        let (t_star, y) = (1.2593 * t_r, (density / self.critical.density / 6.0).min(DENSEST));
        // V_c^(2/3), with V_c in cm³/mol.
        let size = (1e6 * molar_mass / self.critical.density).powf(2.0 / 3.0);
        let unit = (1e3 * molar_mass * t_c).sqrt() / size * 1e-7;
        let dilute = 40.785 * unit * (1.0 - 0.2756 * omega) * t_r.sqrt() / collision_integral(t_star);

        let e = OF_VISCOSITY.map(|[a, b]| a + b * omega);
        let g = crowding(&e, y);
        let collisions = e[6] * y * y * g * (e[7] + (e[8] + e[9] / t_star) / t_star).exp();
        let viscosity = (dilute * (g.recip() + e[5] * y) + 36.344 * unit * collisions).max(0.5 * dilute);

        let alpha = self.eos.state(1e-9, temperature).cv * molar_mass / MOLAR_GAS_CONSTANT - 1.5;
        let (beta, z) = (0.7862 - 0.7109 * omega + 1.3168 * omega * omega, 2.0 + 10.5 * t_r * t_r);
        let psi = 1.0
            + alpha * (0.215 + 0.28288 * alpha - 1.061 * beta + 0.26665 * z) / (0.6366 + beta * (z + 1.061 * alpha));
        let (b, thin) = (OF_CONDUCTIVITY.map(|[a, b]| a + b * omega), 31.2 * dilute * psi / molar_mass);
        let (g, q) = (crowding(&b, y), 3.586e-3 * (t_c / molar_mass).sqrt() / size);
        let conductivity = (thin * (g.recip() + b[5] * y) + q * b[6] * y * y * t_r.sqrt() * g).max(0.5 * thin);
        [viscosity, conductivity + self.critical_enhancement(density, temperature, viscosity)]
    }

    /// Returns the conductivity's critical enhancement by Olchowy and Sengers' simplified crossover (1989), with the
    /// amplitudes that CoolProp takes for a fluid that has none.
    fn critical_enhancement(&self, density: f64, temperature: f64, viscosity: f64) -> f64 {
        let (state, reference) = (self.eos.state(density, temperature), 1.5 * self.critical.temperature);
        let background = reference / temperature / self.eos.state(density, reference).dp_drho;
        let susceptibility =
            self.critical.pressure * density / self.critical.density.powi(2) * (state.dp_drho.recip() - background);
        if !(susceptibility > 0.0 && state.is_admissible()) {
            return 0.0;
        }
        let length = 1.94e-10 * (susceptibility / 0.0496).powf(0.63 / 1.239);
        let (x, part) = (length / 5e-10, state.cv / state.cp());
        let blocked = 1.0 - (-(x.recip() + (x * self.critical.density / density).powi(2) / 3.0).recip()).exp();
        let crossover = 2.0 / PI * ((1.0 - part) * x.atan() + part * x - blocked);
        (density * state.cp() * 1.03 * BOLTZMANN * temperature / (6.0 * PI * viscosity * length) * crossover).max(0.0)
    }
}

/// Returns the collision integral of viscosity, by the fit of Neufeld, Janzen and Aziz (1972).
pub(super) fn collision_integral(t_star: f64) -> f64 {
    1.16145 * t_star.powf(-0.14874) + 0.52487 * (-0.77320 * t_star).exp() + 2.16178 * (-2.43787 * t_star).exp()
}

/// Returns Chung's density function G₂, which is one in a dilute gas.
fn crowding(c: &[f64], y: f64) -> f64 {
    let g = (1.0 - 0.5 * y) / (1.0 - y).powi(3);
    (-c[0] * (-c[3] * y).exp_m1() / y + (c[1] * (c[4] * y).exp() + c[2]) * g) / (c[0] * c[3] + c[1] + c[2])
}
