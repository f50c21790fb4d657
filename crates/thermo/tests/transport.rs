//! Transport properties against CoolProp's own, which are called state by state.
#![allow(unsafe_code)]

use phivol_coolprop_sys as sys;
use phivol_thermo::{Backend, Coefficients, Conductivity, Fluid, Model, State, Transport, Viscosity, fluid_names};
use rand::{Rng, SeedableRng, rngs::StdRng};
use std::ffi::CString;
use std::sync::Once;

fn load(name: &str) -> Fluid {
    // CoolProp must have a fluid before these tests call it, and may not get one while they do.
    static ALL: Once = Once::new();
    ALL.call_once(|| {
        fluid_names().iter().for_each(|name| drop(Fluid::new(&Model::real(name, Backend::CoolpropHeos)).unwrap()))
    });
    Fluid::new(&Model::real(name, Backend::Native)).unwrap()
}

fn from_tiles(transport: &Transport, state: &State) -> [f64; 2] {
    let Coefficients { viscosity, conductivity, .. } = transport.of_pack(&State::splat(state));
    [viscosity[0], conductivity[0]]
}

/// Returns CoolProp's viscosity and conductivity at some states, with NaN where it has none.
fn coolprop(name: &str, states: &[State]) -> Vec<[f64; 2]> {
    let (backend, name) = (c"HEOS", CString::new(name).unwrap());
    // SAFETY: the strings are valid, and the handle is used by this thread and then freed.
    unsafe {
        let handle = sys::phivol_cp_new(backend.as_ptr(), name.as_ptr(), &1.0, 1);
        let values = states.iter().map(|state| {
            let [mut viscosity, mut conductivity] = [0.0; 2];
            sys::phivol_cp_transport(handle, state.density, state.temperature, &mut viscosity, &mut conductivity);
            [viscosity, conductivity]
        });
        let values = values.collect();
        sys::phivol_cp_free(handle);
        values
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Gas,
    Dense,
    Liquid,
    Critical,
}

/// Returns stable states in the equation's range, up to 50 MPa.
fn states(fluid: &Fluid, kind: Kind, count: usize, random: &mut StdRng) -> Vec<State> {
    let (critical, range) = (fluid.critical_point().unwrap(), fluid.range());
    let coldest = (range.min_temperature / critical.temperature).max(0.45);
    let candidates = std::iter::repeat_with(|| {
        let (density, temperature) = match kind {
            Kind::Gas => (10f64.powf(random.random_range(-3.5..-0.5)), random.random_range(coldest..1.8)),
            Kind::Dense => (random.random_range(0.3..2.0), random.random_range(0.95..1.5)),
            Kind::Liquid => (random.random_range(2.0..3.2), random.random_range(coldest..1.0)),
            Kind::Critical => (random.random_range(0.7..1.3), 1.0 + 10f64.powf(random.random_range(-4.5..-2.0))),
        };
        fluid.eos().state(density * critical.density, temperature * critical.temperature)
    });
    let is_stable = |state: &State| {
        state.is_admissible()
            && range.contains(state)
            && state.pressure < 5e7
            && !fluid.is_in_dome(state.density, state.temperature)
    };
    candidates.take(100 * count).filter(is_stable).take(count).collect()
}

/// Checks the tiles and the estimate in one test, since CoolProp's globals take one thread at a time.
#[test]
fn tiles_match_coolprop_and_the_estimate_keeps_its_stated_error() {
    let count = if std::env::var("SWEEP").is_ok_and(|sweep| sweep == "full") { 200 } else { 8 };
    let kinds = [Kind::Gas, Kind::Dense, Kind::Liquid, Kind::Critical];
    let (mut random, mut worst, mut with_models) = (StdRng::seed_from_u64(12), [0f64; 4], [0; 2]);
    let mut misses: [[Vec<f64>; 2]; 4] = Default::default();
    for name in fluid_names() {
        let fluid = load(&name);
        let transport = Transport::new(&fluid, Viscosity::Reference, Conductivity::Reference).unwrap();
        let estimate = Transport::new(&fluid, Viscosity::Estimate, Conductivity::Estimate).unwrap();
        let mut has_model = [false; 2];
        for (index, kind) in kinds.into_iter().enumerate() {
            let states = states(&fluid, kind, count, &mut random);
            for (state, exact) in states.iter().zip(coolprop(&name, &states)) {
                let (ours, estimated) = (from_tiles(&transport, state), from_tiles(&estimate, state));
                assert!(ours.iter().chain(&estimated).all(|&value| value > 0.0 && value < 1e3), "{name} {state:?}");
                for i in (0..2).filter(|&i| exact[i] > 0.0) {
                    let error = (ours[i] / exact[i] - 1.0).abs();
                    assert!(error < if kind == Kind::Critical { 1e-2 } else { 1e-3 }, "{name} {i} {error} {state:?}");
                    (worst[index], has_model[i]) = (worst[index].max(error), true);
                    misses[index][i].push((estimated[i] / exact[i] - 1.0).abs());
                }
            }
        }
        (0..2).for_each(|i| with_models[i] += usize::from(has_model[i]));
        assert_eq!(transport.notes().iter().any(|note| note.contains("Chung")), has_model != [true; 2], "{name}");
    }
    assert_eq!(with_models, [76, 72]);

    for ((kind, worst), misses) in kinds.iter().zip(worst).zip(&mut misses) {
        let [viscosity, conductivity] = misses.each_mut().map(|misses| {
            misses.sort_by(f64::total_cmp);
            [misses[misses.len() / 2], misses[misses.len() * 9 / 10]]
        });
        println!(
            "{kind:?}: tiles {worst:.1e}; the estimate's median and ninth decile: {viscosity:.3?} {conductivity:.3?}"
        );
        let stated = match kind {
            Kind::Gas => 0.04,
            Kind::Dense | Kind::Critical => 0.1,
            Kind::Liquid => 0.15,
        };
        for [median, ninth_decile] in [viscosity, conductivity] {
            assert!(median < stated + 0.005 && ninth_decile < 5.0 * stated, "{kind:?}");
        }
    }
}
