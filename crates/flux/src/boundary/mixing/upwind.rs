//! The common flux of a mixing plane's two sides. Each wave in the difference of their mean fluxes comes from its own upwind side.
//!
//! That needs no mixed-out state, which does not exist where the flow stands still or nears the speed of sound.

use super::pattern::{Mean, forwards};
use phivol_simd::{dot, smooth_step};

/// The half width, as a Mach number, of the range in which a sound wave changes its upwind side.
const SONIC: f64 = 0.05;

/// One band on one side.
pub(super) struct Side<'a> {
    pub mean: &'a Mean,
    /// The absolute outflows of mass, of energy, and of momentum: outwards, along the pitch and along the span.
    pub flux: [f64; 5],
    pub area: f64,
    /// The pitch, as a length or an angle.
    pub pitch: f64,
}

/// Returns what each of two `sides` must add to its outflows, per area, so that both pass the same.
pub(super) fn corrections(sides: [Side; 2]) -> [[f64; 5]; 2] {
    // Facets make the areas differ slightly. The flows must still match, and so must the pressure.
    let per_pitch = 0.5 * (sides[0].area / sides[0].pitch + sides[1].area / sides[1].pitch);
    let areas = [(&sides[0], 1.0), (&sides[1], -1.0)].map(|(side, sense)| {
        let common = sense * per_pitch * side.pitch;
        [common, common, side.area, common, common]
    });
    let fluxes = [0, 1].map(|side| std::array::from_fn(|i| sides[side].flux[i] / areas[side][i]));
    let common = upwind(fluxes, [sides[0].mean, sides[1].mean]);
    [0, 1].map(|side| std::array::from_fn(|i| (common[i] - fluxes[side][i]) * areas[side][i] / sides[side].area))
}

/// Returns the flux from the first side to the second, given each one's own in that direction.
fn upwind([left, right]: [[f64; 5]; 2], means: [&Mean; 2]) -> [f64; 5] {
    let mean = |value: fn(&Mean) -> f64| 0.5 * (value(means[0]) + value(means[1]));
    let (c, enthalpy) = (mean(|own| own.state.sound_speed()), mean(|own| own.state.enthalpy()));
    let [one, other] = means.map(Mean::absolute_velocity);
    let velocity @ [u, v, w] = [one[0] - other[0], one[1] + other[1], one[2] + other[2]].map(|sum| 0.5 * sum);
    let kinetic = 0.5 * dot(&velocity, &velocity);

    let jump @ [mass, energy, momentum @ ..]: [f64; 5] = std::array::from_fn(|i| right[i] - left[i]);
    let heat = energy - dot(&velocity, &momentum) + (kinetic - enthalpy) * mass;
    let (compression, push) =
        (mass + mean(|own| own.state.grueneisen()) * heat / (c * c), (momentum[0] - u * mass) / c);
    let carried_back = 1.0 - forwards(u, &velocity, c);
    [-1.0, 1.0].into_iter().fold(std::array::from_fn(|i| left[i] + carried_back * jump[i]), |flux: [f64; 5], sense| {
        let strength =
            0.5 * (compression + sense * push) * (1.0 - smooth_step(u / c + sense, -SONIC, SONIC) - carried_back);
        let wave = [1.0, enthalpy + kinetic + sense * u * c, u + sense * c, v, w];
        std::array::from_fn(|i| flux[i] + strength * wave[i])
    })
}
