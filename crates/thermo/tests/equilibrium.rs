//! Two phases in equilibrium, against CoolProp's evaluation of the saturated states.

mod common;

use common::load;
use phivol_thermo::Property::*;
use phivol_thermo::{Backend, Fluid, FluidError, Model, Saturation, State, fluid_names, root};
use rand::{Rng, SeedableRng, rngs::StdRng};

const PSEUDO_PURE: [&str; 6] = ["Air", "R404A", "R407C", "R410A", "R507A", "SES36"];

fn pure_fluids() -> impl Iterator<Item = Fluid> {
    let names = fluid_names().into_iter().filter(|name| !PSEUDO_PURE.contains(&name.as_str()));
    names.map(|name| load(&name, Backend::Native).in_equilibrium().unwrap())
}

fn mixture(fluid: &Fluid, temperature: f64, quality: f64) -> State {
    fluid.state_by_saturation((Temperature, temperature), (Saturation::Quality, quality)).unwrap()
}

#[test]
fn every_pure_fluid_follows_the_lever_rule_and_its_isentrope() {
    let (mut random, mut worst) = (StdRng::seed_from_u64(14), [0.0f64; 4]);
    for fluid in pure_fluids() {
        let (heos, critical) =
            (load(&fluid.name(), Backend::CoolpropHeos), fluid.critical_point().unwrap().temperature);
        // Below that, CoolProp's saturated states of this fluid differ in Gibbs energy, by up to 17 RT.
        let coldest = if fluid.name() == "PropyleneGlycol" { 330.0 } else { fluid.range().min_temperature };
        let depth = 1.0 - coldest / critical;
        for i in 0..200 {
            let part: f64 = if i < 2 { f64::from(i) } else { random.random() };
            let t = critical
                * (1.0 - if i % 2 == 0 { depth - (depth - 1e-3) * part } else { depth * (1e-3 / depth).powf(part) });
            let quality =
                if i % 3 == 0 { 10f64.powf(random.random_range(-6.0..-1.0)) } else { random.random_range(0.01..0.99) };
            let (ours, edge, r) = (mixture(&fluid, t, quality), fluid.saturation(t).unwrap(), fluid.gas_constant());
            let [liquid, vapour] = [edge.liquid_density, edge.vapour_density].map(|rho| heos.eos().state(rho, t));
            let lever = |property| liquid.value(property) + quality * (vapour.value(property) - liquid.value(property));

            // Towards the triple point no difference may reach past it, nor one to a quality below zero.
            let step = 1e-6 * t * quality.min(0.1) * 10.0;
            let [cool, warm] = [t - step, t + step].map(|t| {
                let ends = [0.25, 0.75].map(|x| mixture(&fluid, t.max(fluid.range().min_temperature), x));
                let x = (ours.entropy - ends[0].entropy) / (ends[1].entropy - ends[0].entropy);
                (ends[0].pressure, (1.0 - x) / ends[0].density + x / ends[1].density)
            });
            let difference = ((warm.0 - cool.0) / (cool.1 - warm.1)).sqrt() / ours.density;
            let errors = [
                ours.pressure / edge.pressure - 1.0,
                (ours.energy - lever(Energy)) / (r * t),
                (ours.entropy - lever(Entropy)) / r,
                // Below a pascal, CoolProp's line strays from its own equation, and its isentropes with it.
                if i > 0 && quality > 1e-2 && ours.pressure > 1.0 {
                    ours.sound_speed() / difference - 1.0
                } else {
                    0.0
                },
            ];
            let holds = errors[..3].iter().all(|error| error.abs() < 1e-8) && errors[3].abs() < 1e-5;
            assert!(ours.is_two_phase() && holds, "{} at {t} K and {quality}: {errors:?}", fluid.name());
            worst = std::array::from_fn(|i| worst[i].max(errors[i].abs()));
        }
    }
    println!("worst scaled errors in P, e, s and c: {worst:?}");
}

#[test]
fn all_stays_finite_and_continuous_up_to_the_critical_point() {
    for fluid in pure_fluids() {
        let (critical, r) = (fluid.critical_point().unwrap(), fluid.gas_constant());
        for delta in [0.9, 0.99, 0.999, 1.0, 1.001, 1.01, 1.1] {
            let depths = (0..=440).map(|i| 10f64.powf(-3.0 - f64::from(i) / 40.0)).chain([0.0, -1e-12, -1e-8, -1e-5]);
            let states: Vec<State> = depths
                .map(|depth| fluid.eos().state(delta * critical.density, critical.temperature * (1.0 - depth)))
                .collect();
            for pair in states.windows(2) {
                let (a, b) = (pair[0], pair[1]);
                let is_sound =
                    b.is_admissible() && b.sound_speed() > 0.0 && fluid.fundamental_derivative(&b).is_finite();
                let d_t = b.temperature - a.temperature;
                let allowed = |slope: f64, scale: f64| 3.0 * slope * d_t + 1e-6 * scale;
                let is_smooth = (b.pressure - a.pressure).abs() < allowed(a.dp_dt, a.pressure)
                    && (b.energy - a.energy).abs() < allowed(a.cv.max(b.cv), r * a.temperature);
                assert!(is_sound && is_smooth, "{}: {a:?} {b:?}", fluid.name());
            }
        }
    }
}

#[test]
fn any_two_properties_find_a_mixture_on_any_backend() {
    let mut random = StdRng::seed_from_u64(15);
    for (name, backend) in [("CO2", Backend::Table), ("Water", Backend::Native), ("MM", Backend::CoolpropHeos)] {
        let fluid = load(name, backend).in_equilibrium().unwrap();
        for _ in 0..6 {
            let t = fluid.critical_point().unwrap().temperature * random.random_range(0.72..0.998);
            let state = mixture(&fluid, t, random.random_range(0.001..0.999));
            for pair in [
                [Pressure, Enthalpy],
                [Pressure, Entropy],
                [Density, Energy],
                [Temperature, Entropy],
                [Enthalpy, Entropy],
                [Pressure, Density],
            ] {
                let found = fluid.state((pair[0], state.value(pair[0])), (pair[1], state.value(pair[1]))).unwrap();
                assert!(
                    (found.density / state.density - 1.0).abs() + (found.temperature / t - 1.0).abs() < 1e-8,
                    "{name} {pair:?}"
                );
            }
        }
    }
}

#[test]
fn an_isentrope_meets_the_dome_where_a_saturated_phase_has_its_entropy() {
    let fluid = load("CO2", Backend::Native).in_equilibrium().unwrap();
    for (pressure, temperature, quality) in [(90e5, 300.0, 0.0), (84.74e5, 313.88, 1.0), (40.4e5, 283.35, 1.0)] {
        let total = fluid.state((Pressure, pressure), (Temperature, temperature)).unwrap();
        let sense = if quality == 0.0 { 1.0 } else { -1.0 };
        let excess = |t| sense * (mixture(&fluid, t, quality).entropy - total.entropy);
        let expected = root::increasing(excess, 250.0, 0.05, [220.0, 304.1]).unwrap();
        assert!((fluid.onset(total.entropy, temperature).unwrap().temperature - expected).abs() < 1e-7);
    }
}

#[test]
fn only_one_substance_with_a_dome_has_two_phases() {
    let models = ["Air", "R407C", "SES36", "CO2[0.9]&Argon[0.1]"].map(|name| Model::real(name, Backend::Native));
    for model in models.into_iter().chain([Model::ideal(287.0, 1.4)]) {
        assert!(matches!(Fluid::new(&model).unwrap().in_equilibrium(), Err(FluidError::OnePhase { .. })));
    }
    for name in ["R404A", "R410A", "R507A"] {
        let (blend, heos) = (load(name, Backend::Native).in_equilibrium().unwrap(), load(name, Backend::CoolpropHeos));
        let (coldest, critical) = (blend.range().min_temperature, blend.critical_point().unwrap().temperature);
        for part in [1.0, 0.7, 0.3, 0.05, 1e-3, 1e-5] {
            let t = critical - part * (critical - coldest);
            let edge = blend.saturation(t).unwrap();
            let [liquid, vapour] = [edge.liquid_density, edge.vapour_density].map(|rho| heos.eos().state(rho, t));
            let gibbs = liquid.enthalpy() - vapour.enthalpy() - t * (liquid.entropy - vapour.entropy);
            assert!(
                gibbs.abs() < 1e-9 * blend.gas_constant() * t && liquid.density > 1.001 * vapour.density,
                "{name} {t} {gibbs}"
            );
            assert!((mixture(&blend, t, 0.5).pressure / vapour.pressure - 1.0).abs() < 1e-8, "{name} {t}");
        }
    }
    // Maxwell's construction at 0.9 of the critical temperature.
    let gas = Fluid::new(&Model::van_der_waals(8.0 / 3.0, 1.4, 3.0, 1.0 / 3.0)).unwrap().in_equilibrium().unwrap();
    assert!((gas.eos().state(1.0, 0.9).pressure - 0.646_998_35).abs() < 1e-8);
}
