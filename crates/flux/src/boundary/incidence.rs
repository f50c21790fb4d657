//! A supersonic inflow that is subsonic along the normal, as ahead of a supersonic rotor.
//!
//! One family of its Mach waves comes out through the inlet. They keep the entropy, the total enthalpy and the sum of the flow
//! angle and Prandtl and Meyer's angle, so those are what the inlet gives. The blades then choose the unique incidence.

use super::ghost::{Ghost, Vector};
use crate::record::{Side, tangential};
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::newton::{self, Condition};
use phivol_thermo::{Detail, Eos, Property, State};

/// Returns the `given` inflow, turned by the wave that leaves the `inner` fluid. Lanes to which that does not apply keep it.
pub(super) fn at_unique_incidence(eos: &dyn Eos, inner: &Side<Pack>, normal: &Vector, given: Ghost) -> Ghost {
    let (across, along, c) =
        (-dot(&given.velocity, normal), tangential(&given.velocity, normal), given.state.sound_speed());
    let (speed, sideways) = (dot(&given.velocity, &given.velocity).sqrt(), dot(&along, &along).sqrt());
    let applies = c.below(speed) & across.positive() & across.below(c);
    if applies == 0 {
        return given;
    }
    let beta =
        |speed: Pack, state: &State<Pack>| (speed.squared() / state.sound_speed_squared() - 1.0).max(Pack::ZERO).sqrt();
    // This gives the speeds along the inward normal and across it, and the fall of the first with the pressure.
    let turned = |state: &State<Pack>| {
        let square = (speed.squared() + (given.state.enthalpy() - state.enthalpy()) * 2.0).max(speed.squared() * 1e-4);
        let (before, after) = (beta(speed, &given.state), beta(square.sqrt(), state));
        // The turn is the integral of β over ln q, along which β² is about linear.
        let mean = (before.squared() + before * after + after.squared()) / (before + after) * (2.0 / 3.0);
        let angle = Pack::from_fn(|lane| {
            sideways[lane].atan2(across[lane]) + mean[lane] * (speed[lane] / square[lane].sqrt()).ln()
        });
        let [u, v] = [f64::cos, f64::sin].map(|part| square.sqrt() * Pack::from_fn(|lane| part(angle[lane])));
        (u, v, (u + after * v) / (state.density * square))
    };
    let (impedance, mut state) = (inner.density * inner.sound_speed, given.state);
    let invariant = inner.pressure + impedance * dot(&inner.velocity, normal);
    let arrived = newton::solve(eos, Detail::Full, &mut state, |state| {
        let (u, _, slowing) = turned(state);
        let (on_wave, factor) =
            (Condition::equal(state, Property::Pressure, invariant + impedance * u), impedance * slowing + 1.0);
        let slopes = (on_wave.slopes.0 * factor, on_wave.slopes.1 * factor);
        [Condition::equal(state, Property::Entropy, given.state.entropy), Condition { slopes, ..on_wave }]
    });
    let (u, v, _) = turned(&state);
    let velocity = [0, 1, 2].map(|d| along[d] * v / sideways - normal[d] * u);
    Ghost::select(applies & arrived, &Ghost { state, velocity, missed: 0 }, &given)
}
