//! The native kernel against CoolProp's own evaluation.

mod common;

use common::{load, stable_states};
use phivol_thermo::{Backend, Fluid, FluidError, Model, fluid_names};

#[test]
fn agrees_with_heos_for_every_fluid() {
    let names = fluid_names();
    assert_eq!(names.len(), 137);
    let mut worst = [0.0f64; 7];
    for name in names {
        let (native, heos) = (load(&name, Backend::Native), load(&name, Backend::CoolpropHeos));
        for ours in stable_states(&native, 300) {
            let theirs = heos.eos().state(ours.density, ours.temperature);
            let (r, rt) = (native.gas_constant(), native.gas_constant() * ours.temperature);
            let gamma = heos.fundamental_derivative(&theirs);
            let errors = [
                (ours.pressure - theirs.pressure) / (ours.density * rt).max(theirs.pressure),
                (ours.energy - theirs.energy) / rt,
                (ours.enthalpy() - theirs.enthalpy()) / rt,
                (ours.entropy - theirs.entropy) / r,
                ours.sound_speed() / theirs.sound_speed() - 1.0,
                ours.cv / theirs.cv - 1.0,
                (native.fundamental_derivative(&ours) - gamma) / gamma.abs().max(1.0),
            ];
            assert!(errors.iter().all(|error| error.abs() < 1e-10), "{name} at {ours:?}: {errors:?}");
            worst = std::array::from_fn(|i| worst[i].max(errors[i].abs()));
        }
    }
    println!("worst scaled errors in P, e, h, s, c, c_v, Γ: {worst:?}");
}

#[test]
fn is_finite_on_the_critical_isochore() {
    for (name, density, temperature) in [("CO2", 10624.9063 * 0.0440098, 304.1282), ("Water", 322.0, 647.096)] {
        let fluid = load(name, Backend::Native);
        for ulps in -3..=3 {
            for excess in [0.0, 1e-12, 1e-6, 1e-3, 0.1, 1.0] {
                let rho = f64::from_bits(f64::to_bits(density).wrapping_add_signed(ulps));
                let state = fluid.eos().state(rho, temperature * (1.0 + excess));
                let derived = [state.sound_speed_squared(), fluid.fundamental_derivative(&state)];
                assert!(state.fields().iter().chain(&derived).all(|value| value.is_finite()), "{name}: {state:?}");
            }
        }
    }
}

#[test]
fn names_are_found_in_any_case_and_near_misses_are_suggested() {
    for (given, name) in [
        ("mdm", "MDM"),
        ("Co2", "CarbonDioxide"),
        (" r744", "CarbonDioxide"),
        ("h2O", "Water"),
        ("N-PENTANE", "n-Pentane"),
        ("HEOS::CO2", "CarbonDioxide"),
        ("R-134a", "R134a"),
        ("124-38-9", "CarbonDioxide"),
        ("carbon dioxide", "CarbonDioxide"),
        ("CO₂", "CarbonDioxide"),
        ("Steam", "Water"),
    ] {
        assert_eq!(load(given, Backend::Native).name(), name);
    }
    let error = |name| Fluid::new(&Model::real(name, Backend::Native)).err().unwrap();
    assert!(matches!(error("Nitrogn"), FluidError::Unknown { nearest, .. } if nearest == "Nitrogen"));
    assert!(matches!(error("C02"), FluidError::Unknown { nearest, .. } if nearest == "CO2"));
    assert!(matches!(error("124-38-8"), FluidError::Unknown { nearest, .. } if nearest.is_empty()));
    assert!(matches!(error("Methane[0.5]&Ethane[0.6]"), FluidError::Mixture(_)));
    for unknown in ["", "1", "CO2-SRK", "REFPROP::CO2", "a\0b"] {
        assert!(matches!(error(unknown), FluidError::Unknown { .. }), "{unknown}");
    }
}
