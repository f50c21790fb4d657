//! Mixtures of fixed composition, against CoolProp's own evaluation.

mod common;

use common::load;
use phivol_thermo::{Backend, Conductivity, Fluid, Model, Property, State, Transport, Viscosity};
use rand::{Rng, SeedableRng, rngs::StdRng};

const MIXTURES: [&str; 24] = [
    "CO2[0.95]&Nitrogen[0.05]",
    "CO2[0.9677]&Hydrogen[0.0323]",
    "CO2[0.9]&Argon[0.1]",
    "CO2[0.99]&Water[0.01]",
    "CO2[0.94028]&Nitrogen[0.0582]&Oxygen[0.00127]&Helium[0.00025]",
    "Methane[0.9]&Ethane[0.07]&Propane[0.03]",
    "Methane[0.8]&Hydrogen[0.2]",
    "Propane[0.4]&Isobutane[0.3]&n-Butane[0.3]",
    "Ethanol[0.3]&Water[0.7]",
    "Isopentane[0.5]&n-Hexane[0.5]",
    "Toluene[0.6]&Benzene[0.4]",
    "Helium[0.6]&Argon[0.4]",
    "R32[0.7]&R125[0.3]",
    "R32[0.3]&R1234yf[0.7]",
    "R404A.mix",
    "R407C.mix",
    "R454B.mix",
    "R513A.mix",
    "R407F.mix",
    "Air.mix",
    "Ekofisk.mix",
    "HighCO2.mix",
    "GulfCoast.mix",
    "Amarillo.mix",
];

fn stable_states(fluid: &Fluid) -> impl Iterator<Item = State> {
    let (critical, range, mut random) = (fluid.critical_point().unwrap(), fluid.range(), StdRng::seed_from_u64(14));
    let states = std::iter::repeat_with(move || {
        let delta =
            if random.random() { 10f64.powf(random.random_range(-5.0..0.0)) } else { random.random_range(0.3..3.0) };
        let near = critical.temperature * random.random_range(0.6..1.3);
        let temperature =
            if random.random() { near } else { random.random_range(range.min_temperature..range.max_temperature) };
        fluid.eos().state(delta * critical.density, temperature)
    });
    states.filter(move |state| {
        state.is_admissible() && range.contains(state) && !fluid.is_in_dome(state.density, state.temperature)
    })
}

#[test]
fn the_kernel_agrees_with_heos_and_the_table_with_the_kernel() {
    let mut worst = [0.0f64; 2];
    for name in MIXTURES {
        let [native, heos, table] =
            [Backend::Native, Backend::CoolpropHeos, Backend::Table].map(|backend| load(name, backend));
        for ours in stable_states(&native).take(200) {
            let (r, rt) = (native.gas_constant(), native.gas_constant() * ours.temperature);
            for (i, (other, of_values, of_slopes)) in
                [(&heos, 1e-10, 1e-10), (&table, 1e-8, 1e-6)].into_iter().enumerate()
            {
                let theirs = other.eos().state(ours.density, ours.temperature);
                let errors = [
                    (ours.pressure - theirs.pressure) / (ours.density * rt).max(theirs.pressure),
                    (ours.energy - theirs.energy) / rt,
                    (ours.entropy - theirs.entropy) / r,
                    (ours.sound_speed() / theirs.sound_speed() - 1.0) * of_values / of_slopes,
                ];
                assert!(errors.iter().all(|error| error.abs() < of_values), "{name} at {ours:?}: {errors:?}");
                worst[i] = errors.iter().fold(worst[i], |worst, error| worst.max(error.abs()));
            }
        }
    }
    println!("worst scaled errors against HEOS, and of the table: {worst:?}");
}

/// Compares blends with CoolProp's pseudo-pure fluids of the same name, whose correlations were fitted to measurements.
#[test]
fn transport_properties_are_near_those_of_measured_blends() {
    for name in ["Air", "R404A", "R407C", "R410A", "R507A"] {
        let [measured, mixture] = [name, &format!("{name}.mix")].map(|name| load(name, Backend::Native));
        let critical = measured.critical_point().unwrap();
        let usual = [(0.02, 0.9), (0.3, 1.0), (0.5, 1.1), (1.0, 0.75), (1.5, 0.88)].map(|state| (state, [0.15; 2]));
        // The errors that a run states. The refrigerants' correlations have no critical enhancement, and ours has.
        let dense = [(0.9, 1.02), (1.2, 1.08), (1.6, 1.05), (2.0, 1.2)].map(|state| (state, [0.15, 0.4]));
        let near_critical = ((1.2, 1.03), [0.2, if name == "Air" { 0.15 } else { 2.0 }]);
        for ((pressure, temperature), allowed) in usual.into_iter().chain(dense).chain([near_critical]) {
            let [expected, ours] = [&measured, &mixture].map(|fluid| {
                let given = [
                    (Property::Pressure, pressure * critical.pressure),
                    (Property::Temperature, temperature * critical.temperature),
                ];
                Transport::new(fluid, Viscosity::Reference, Conductivity::Reference)
                    .unwrap()
                    .at(&fluid.state(given[0], given[1]).unwrap())
            });
            let errors = [ours.viscosity / expected.viscosity - 1.0, ours.conductivity / expected.conductivity - 1.0];
            println!("{name} {pressure} {temperature}: {errors:.3?}");
            assert!(
                errors.iter().zip(allowed).all(|(error, allowed)| error.abs() < allowed),
                "{name} at {pressure} and {temperature}: {errors:?}"
            );
        }
    }
}

#[test]
fn every_pair_with_a_departure_function_or_two_entries_agrees_with_heos() {
    let entries: Vec<serde_json::Value> = serde_json::from_str(phivol_coolprop_sys::data::BINARY_PAIRS).unwrap();
    let members = |entry: &serde_json::Value| ["CAS1", "CAS2"].map(|key| entry[key].as_str().unwrap().to_owned());
    let pairs: Vec<[String; 2]> = entries.iter().map(members).collect();
    let is_known = |name: &String| Fluid::new(&Model::real(name, Backend::Native)).is_ok();
    for (entry, [a, b]) in entries.iter().zip(&pairs) {
        let count = pairs.iter().filter(|pair| pair.contains(a) && pair.contains(b)).count();
        if (count > 1 || entry["F"] != 0.0) && is_known(a) && is_known(b) {
            let [native, heos] =
                [Backend::Native, Backend::CoolpropHeos].map(|eos| load(&format!("{a}[0.6]&{b}[0.4]"), eos));
            let ours = native.eos().state(100.0, 700.0);
            assert!((ours.pressure / heos.eos().state(100.0, 700.0).pressure - 1.0).abs() < 1e-10, "{a} {b}");
        }
    }
}
