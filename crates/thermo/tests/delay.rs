//! Phases out of equilibrium, against the fluid's own equation and the identities of thermodynamics.

use phivol_simd::Pack;
use phivol_thermo::delay::{Kinetics, Nucleation, RelaxationTime};
use phivol_thermo::{Backend, Eos, Fluid, Model, Property, Saturation, State};

const FLUIDS: [&str; 7] = ["Water", "CO2", "Nitrogen", "R134a", "MM", "Toluene", "Ammonia"];

fn delayed(name: &str, kinetics: Kinetics) -> Fluid {
    Fluid::new(&Model::real(name, Backend::Native)).unwrap().with_delay(kinetics).unwrap()
}

fn temperatures(fluid: &Fluid) -> impl Iterator<Item = f64> {
    let (low, high) = (fluid.range().min_temperature, fluid.critical_point().unwrap().temperature);
    [0.2, 0.5, 0.8, 0.95, 0.995].into_iter().map(move |part| low + (high - low) * part)
}

fn assert_near(found: f64, expected: f64, allowed: f64, what: &str) {
    assert!((found - expected).abs() <= allowed, "{what}: {found} is not {expected}");
}

#[test]
fn with_the_equilibrium_quality_it_is_the_equilibrium_state() {
    for name in FLUIDS {
        let fluid = delayed(name, Kinetics::Relaxation(RelaxationTime::DownarZapolski));
        let delay = fluid.delay().unwrap();
        for (temperature, quality) in temperatures(&fluid).flat_map(|t| [1e-6, 0.01, 0.5, 0.999].map(|x| (t, x))) {
            let what = format!("{name} at {temperature} K and {quality}");
            let wet = fluid.state_by_saturation((Property::Temperature, temperature), (Saturation::Quality, quality));
            let wet = wet.unwrap();
            let own = delay.frozen(Pack([quality; 8])).state(wet.density, temperature);
            assert_near(own.pressure, wet.pressure, 1e-6 * wet.pressure, &what);
            assert_near(own.energy, wet.energy, 1e-6 * fluid.gas_constant() * temperature, &what);
            assert_near(fluid.quality(&own), quality, 1e-9, &what);
            // Nearer to the critical point the state is in equilibrium, whatever its mass fraction.
            if temperature < 0.998 * fluid.critical_point().unwrap().temperature {
                assert_near(delay.settled(&State::splat(&own))[0][0], quality, 1e-6, &what);
            }
        }
    }
}

#[test]
fn a_metastable_mixture_has_its_own_slopes_and_is_found_from_its_enthalpy() {
    for name in FLUIDS {
        let fluid = delayed(name, Kinetics::Relaxation(RelaxationTime::DownarZapolski));
        let delay = fluid.delay().unwrap();
        for (temperature, quality) in temperatures(&fluid).take(3).flat_map(|t| [1e-4, 0.01, 0.5].map(|x| (t, x))) {
            let what = format!("{name} at {temperature} K and {quality}");
            let wet = fluid.state_by_saturation((Property::Temperature, temperature), (Saturation::Quality, quality));
            let (frozen, density) = (delay.frozen(Pack([quality; 8])), 0.99 * wet.unwrap().density);
            let own = frozen.state(density, temperature);
            let (moved, linear) =
                (frozen.state(density * (1.0 + 1e-7), temperature + 1e-4), own.shifted(density * 1e-7, 1e-4));
            for property in [Property::Pressure, Property::Energy, Property::Entropy] {
                let change = linear.value(property) - own.value(property);
                assert_near(moved.value(property) - own.value(property), change, 2e-3 * change.abs(), &what);
            }
            let conversion = frozen.conversion(&State::splat(&own));
            let near = conversion.apply(&State::splat(&own), Pack([1e-4 * quality; 8]), Pack::ZERO);
            let found = delay.frozen(Pack([1.0001 * quality; 8])).with_enthalpy(&near).0.lane(0);
            assert_near(found.density, near.density[0], 1e-3 * (density - found.density).abs() + 1e-7 * density, &what);
            assert!(found.entropy > own.entropy, "{what}: a superheated liquid gains entropy as it boils");
        }
    }
}

#[test]
fn a_trace_of_the_other_phase_leaves_any_single_phase_as_it_is() {
    for name in FLUIDS {
        let fluid = delayed(name, Kinetics::Relaxation(RelaxationTime::DownarZapolski));
        let (delay, critical) = (fluid.delay().unwrap(), fluid.critical_point().unwrap());
        let hot = [1.001, 1.1].map(|part| part * critical.temperature);
        for temperature in temperatures(&fluid).chain(hot) {
            for pressure in [1e-3, 0.1, 0.7, 1.05, 3.0].map(|part| part * critical.pressure) {
                let what = format!("{name} at {temperature} K and {pressure} Pa");
                let single = fluid.state((Property::Pressure, pressure), (Property::Temperature, temperature)).unwrap();
                let frozen = delay.frozen(delay.settled(&State::splat(&single))[0]);
                let own = frozen.state(single.density, temperature);
                assert_near(own.pressure, pressure, 1e-9 * single.density * single.dp_drho, &what);
                let found = frozen.with_enthalpy(&State::splat(&single)).0.lane(0);
                assert_near(found.density, single.density, 1e-8 * single.density, &what);
            }
        }
    }
}

/// IAPWS-95 has a c_p of 24,000 J/(kg K) there. The rates are those of Starzmann et al. (2018), figure 14.
#[test]
fn steam_at_the_wilson_point_has_if97s_heat_capacity_and_the_published_rate() {
    let fluid = delayed("Water", Kinetics::Nucleation(Nucleation::default()));
    let delay = fluid.delay().unwrap();
    let subcooled = |pressure: f64, subcooling: f64| {
        let temperature = fluid.saturation_temperature(pressure).unwrap() - subcooling;
        let frozen = delay.frozen(Pack::ZERO);
        let mut state = State::splat(&frozen.state(pressure / (461.5 * temperature), temperature));
        let targets = [(Property::Pressure, Pack([pressure; 8])), (Property::Temperature, Pack([temperature; 8]))];
        assert_eq!(phivol_thermo::newton::meet(&frozen, &mut state, targets), u8::MAX);
        state
    };
    assert_near(subcooled(11.5e3, 40.0).cp()[0], 2205.0, 20.0, "c_p");
    for (subcooling, decades) in [(23.83, 12.38), (26.78, 16.01), (30.47, 19.23)] {
        let state = subcooled(50e3, subcooling);
        let births = delay.rates(&state, &[Pack::ZERO; 4], Pack([1e-12; 8])).of(&[Pack::ZERO; 4])[1] * state.density;
        assert_near(births[0].log10(), decades, 0.5, "the nucleation rate");
    }
}
