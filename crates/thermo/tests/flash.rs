//! States from every pair of properties.

mod common;

use common::{load, stable_states};
use phivol_thermo::{Backend, Fluid, Model, Property, Property::*, State, StateError, fluid_names};
use rayon::prelude::*;
use strum::VariantArray;

/// Checks that two properties of the state lead back to it, alone or among several states.
fn round_trip(fluid: &Fluid, state: &State, first: Property, second: Property) -> Result<(), String> {
    let answers = match fluid.state((first, state.value(first)), (second, state.value(second))) {
        Ok(found) => vec![found],
        Err(StateError::Ambiguous { states, .. }) => states,
        Err(error) => return Err(error.to_string()),
    };
    let same = |found: &State| {
        (found.density / state.density - 1.0).abs() + (found.temperature / state.temperature - 1.0).abs() < 1e-6
    };
    if answers.iter().any(same) { Ok(()) } else { Err(format!("found {answers:?}")) }
}

/// Describes each pair of properties that does not lead back to one of a fluid's seeded states.
fn failed_round_trips(name: &str, count: usize) -> Vec<String> {
    let (fluid, mut failures) = (load(name, Backend::Native), Vec::new());
    for state in stable_states(&fluid, count) {
        for (i, &first) in Property::VARIANTS.iter().enumerate() {
            for &second in &Property::VARIANTS[..i] {
                if let Err(why) = round_trip(&fluid, &state, first, second) {
                    let State { density, temperature, .. } = state;
                    failures.push(format!("{name} {first} {second} at {density} kg/m³, {temperature} K: {why}"));
                }
            }
        }
    }
    failures
}

#[test]
fn every_pair_leads_back_to_its_state_for_every_fluid() {
    let count = std::env::var("PHIVOL_TEST_STATES").map_or(18, |count| count.parse().unwrap());
    let failures: Vec<_> = fluid_names().par_iter().flat_map(|name| failed_round_trips(name, count)).collect();
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn answers_where_coolprops_flash_fails() {
    let state = load("MM", Backend::Native).state((Density, 268.92), (Energy, 392617.0)).unwrap();
    assert!((state.temperature - 529.40214).abs() < 1e-5, "{state:?}");
}

#[test]
fn says_when_a_pair_has_two_answers_or_none() {
    let water = load("Water", Backend::Native);
    // Water is densest near 277 K, so one state lies on each side.
    let Err(StateError::Ambiguous { states, .. }) = water.state((Density, 999.9), (Pressure, 101_325.0)) else {
        panic!()
    };
    assert!(
        states.iter().any(|state| state.temperature < 275.0) && states.iter().any(|state| state.temperature > 279.0),
        "{states:?}"
    );
    assert!(matches!(water.state((Density, 10.0), (Pressure, 1e5)), Err(StateError::TwoPhase { .. })));
    assert!(matches!(water.state((Density, 10.0), (Temperature, 400.0)), Err(StateError::TwoPhase { .. })));
    assert!(matches!(water.state((Density, 1.0), (Energy, -1e9)), Err(StateError::NoState { .. })));
    assert!(matches!(water.state((Pressure, -1.0), (Temperature, 300.0)), Err(StateError::Impossible { .. })));
    assert!((water.saturation_temperature(101_325.0).unwrap() - 373.124).abs() < 1e-3);
}

#[test]
fn polytropic_gases_follow_their_formulas() {
    let air = Fluid::new(&Model::ideal(287.0, 1.4)).unwrap();
    let state = air.state((Pressure, 1e5), (Temperature, 300.0)).unwrap();
    assert!((state.density * 287.0 * 300.0 / 1e5 - 1.0).abs() < 1e-14);
    assert!((state.sound_speed_squared() / (1.4 * 287.0 * 300.0) - 1.0).abs() < 1e-14);
    assert!((air.fundamental_derivative(&state) - 1.2).abs() < 1e-14);

    // In reduced units; the saturation values are Johnston's (2014).
    let dense = Fluid::new(&Model::van_der_waals(8.0 / 3.0, 1.0125, 3.0, 1.0 / 3.0)).unwrap();
    let edge = dense.saturation(0.9).unwrap();
    assert!(
        (edge.pressure - 0.646998).abs()
            + (edge.liquid_density - 1.657270).abs()
            + (edge.vapour_density - 0.425742).abs()
            < 3e-6
    );
    let state = dense.state((Density, 0.879), (Pressure, 1.09)).unwrap();
    assert!(dense.fundamental_derivative(&state) < 0.0);
    for (first, second) in [(Pressure, Temperature), (Enthalpy, Entropy), (Density, Energy)] {
        round_trip(&dense, &state, first, second).unwrap();
    }
}
