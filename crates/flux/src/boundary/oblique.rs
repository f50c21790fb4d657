//! The Mach waves of a steady flow that crosses a plane obliquely, near or above the speed of sound. One family of them runs out
//! and the other in, and the first alone ties the pressure to the flow angle (Giles 1990).

use phivol_simd::{Pack, smooth_step};

pub(super) struct Oblique {
    /// The means of the pressure, ρ, c, and the normal and tangential velocities.
    means: [f64; 5],
    /// The blending weight of this treatment. The waves of a slower flow decay, and those of a more
    /// normal one all leave.
    pub share: f64,
    /// The Mach number along the plane. `beta` is √(M² − 1).
    slant: f64,
    pub beta: f64,
}

impl Oblique {
    pub fn of(means: [f64; 5]) -> Self {
        let [.., c, across, along] = means;
        let (mach, slant) = (across.hypot(along) / c, along.abs() / c);
        // The square root is smoothed so that Newton's method converges.
        let excess = mach * mach - 1.0;
        let beta = (0.5 * (excess + excess.hypot(0.1))).sqrt();
        Self { means, share: smooth_step(mach, 0.8, 0.95) * smooth_step(slant, 0.2, 0.4), slant, beta }
    }

    /// Returns the excess over an outflow's mean pressure at which β δP + ρq² δθ is zero, with θ counted away from the normal. An
    /// acoustic wave makes the adjustment, from a `pressure` and from normal and tangential velocities.
    pub fn excess(&self, pressure: Pack, u: Pack, v: Pack) -> Pack {
        let [mean, density, _, across, along] = self.means;
        let turning = (v * across - u * along) * (density * along.signum());
        ((pressure - mean) * self.slant - turning) * (self.beta + self.slant).recip()
    }
}
