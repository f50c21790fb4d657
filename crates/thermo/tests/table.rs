//! The table against the equation that it stands for.

mod common;

use common::{load, stable_states};
use phivol_thermo::{Backend, State, fluid_names};
use rayon::prelude::*;

fn largest(first: [f64; 3], second: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|i| first[i].abs().max(second[i].abs()))
}

/// Checks a fluid's table, and returns its worst scaled errors in P, e and c.
fn checked_errors(name: &str) -> [f64; 3] {
    let (native, table) = (load(name, Backend::Native), load(name, Backend::Table));
    let mut worst = [0.0; 3];
    for exact in stable_states(&native, 600) {
        let (ours, rt) =
            (table.eos().state(exact.density, exact.temperature), native.gas_constant() * exact.temperature);
        let errors = [
            (ours.pressure - exact.pressure) / (exact.density * rt),
            (ours.energy - exact.energy) / rt,
            ours.sound_speed() / exact.sound_speed() - 1.0,
        ];
        let holds = errors.iter().zip([1e-8, 1e-8, 1e-6]).all(|(error, limit)| error.abs() < limit);
        assert!(holds, "{name} at {exact:?}: {errors:?}");
        worst = largest(worst, errors);
    }
    worst
}

#[test]
fn holds_its_tolerance_for_every_fluid() {
    let worst = fluid_names().par_iter().map(|name| checked_errors(name)).reduce(|| [0.0; 3], largest);
    println!("worst scaled errors in P, e, c: {worst:?}");
}

#[test]
fn does_not_depend_on_the_order_of_its_questions() {
    let states = stable_states(&load("CO2", Backend::Native), 600);
    let (first, second) = (load("CO2", Backend::Table), load("CO2", Backend::Table));
    let ask = |table: &phivol_thermo::Fluid, at: &State| table.eos().state(at.density, at.temperature).fields();
    let backwards: Vec<_> = states.iter().rev().map(|state| ask(&second, state)).collect();
    assert!(states.iter().map(|state| ask(&first, state)).eq(backwards.into_iter().rev()));
}

#[test]
fn obeys_the_gibbs_relation() {
    let table = load("CO2", Backend::Table);
    let [before, at, after] = [-1e-3, 0.0, 1e-3].map(|step| table.eos().state(221.0 + step, 330.4 + step));
    let work = at.pressure * (after.density - before.density) / at.density.powi(2);
    let heat = at.temperature * (after.entropy - before.entropy);
    assert!(((heat + work) / (after.energy - before.energy) - 1.0).abs() < 1e-8);
}
