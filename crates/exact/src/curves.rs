//! The states that one wave can reach: isentropes and shock adiabats, both by density.

use phivol_thermo::{Eos, State, root};

/// Returns the state with this density at which `excess`, rising with temperature, vanishes. The state
/// is NaN if there is none.
fn at_density(eos: &dyn Eos, density: f64, guess: f64, excess: impl Fn(&State) -> f64) -> State {
    let found = root::increasing(|t| excess(&eos.state(density, t)), guess, 1e-3, [guess * 1e-3, guess * 1e3]);
    eos.state(density, found.unwrap_or(f64::NAN))
}

fn isentropic_guess(from: &State, density: f64) -> f64 {
    from.temperature * (density / from.density).powf(from.grueneisen())
}

pub(crate) fn isentropic(eos: &dyn Eos, from: &State, density: f64) -> State {
    at_density(eos, density, isentropic_guess(from, density), |state| state.entropy - from.entropy)
}

/// Returns the state with this density behind a shock that runs into `from`.
pub(crate) fn shocked(eos: &dyn Eos, from: &State, density: f64) -> State {
    let shrinkage = from.density.recip() - density.recip();
    at_density(eos, density, isentropic_guess(from, density), |state| {
        state.energy - from.energy - 0.5 * (state.pressure + from.pressure) * shrinkage
    })
}

/// Returns the mass flux through a shock between two states. A very weak shock counts as a sound wave.
pub(crate) fn mass_flux(ahead: &State, behind: &State) -> f64 {
    if (behind.density / ahead.density - 1.0).abs() < 1e-6 {
        return (ahead.density * ahead.sound_speed() + behind.density * behind.sound_speed()) / 2.0;
    }
    ((behind.pressure - ahead.pressure) / (ahead.density.recip() - behind.density.recip())).sqrt()
}

/// Returns ∫ c dρ/ρ along the isentrope, by three-point Gauss rules on short intervals.
pub(crate) fn velocity_gain(eos: &dyn Eos, from: &State, density: f64) -> f64 {
    let span = (density / from.density).ln();
    let pieces = (span.abs() / 0.02).ceil().max(1.0);
    let nodes = [(-0.6f64.sqrt(), 5.0), (0.0, 8.0), (0.6f64.sqrt(), 5.0)];
    let speed = |piece: f64| isentropic(eos, from, from.density * (span * piece / pieces).exp()).sound_speed();
    let sum: f64 =
        (0..pieces as usize).flat_map(|i| nodes.map(|(x, weight)| weight * speed(i as f64 + 0.5 + 0.5 * x))).sum();
    sum * span / (18.0 * pieces)
}
