#![allow(dead_code)]

use phivol_thermo::{Backend, Fluid, Model, State};
use rand::{Rng, SeedableRng, rngs::StdRng};

pub fn load(name: &str, backend: Backend) -> Fluid {
    Fluid::new(&Model::real(name, backend)).unwrap()
}

/// Returns seeded stable states in the stated range: in turn anywhere, near the critical point, and near saturation.
pub fn stable_states(fluid: &Fluid, count: usize) -> Vec<State> {
    let mut random = StdRng::seed_from_u64(2024);
    let (critical, range) = (fluid.critical_point().unwrap(), fluid.range());
    let mut states = Vec::new();
    while states.len() < count {
        let small = |random: &mut StdRng, lowest: f64| 10f64.powf(random.random_range(lowest..-1.0));
        let sign = |random: &mut StdRng| if random.random() { 1.0 } else { -1.0 };
        let (density, temperature) = match states.len() % 3 {
            0 => {
                let dilute = 10f64.powf(random.random_range(-5.0..0.0));
                let delta = if random.random() { dilute } else { random.random_range(1.0..3.2) };
                (delta * critical.density, random.random_range(range.min_temperature..range.max_temperature))
            }
            1 => (
                critical.density * (1.0 + 4.0 * sign(&mut random) * small(&mut random, -4.0)),
                critical.temperature * (1.0 + sign(&mut random) * small(&mut random, -5.0)),
            ),
            _ => {
                let temperature = random.random_range(range.min_temperature..critical.temperature);
                let (edge, gap) = (fluid.saturation(temperature).unwrap(), small(&mut random, -4.0));
                let liquid = random.random();
                (
                    if liquid { edge.liquid_density * (1.0 + 0.1 * gap) } else { edge.vapour_density * (1.0 - gap) },
                    temperature,
                )
            }
        };
        let state = fluid.eos().state(density, temperature);
        // Some equations are stated only up to a temperature below their critical one.
        let in_range = range.contains(&state) || states.len() % 3 == 1 && !range.contains(&critical);
        if state.is_admissible() && in_range && !fluid.is_in_dome(density, temperature) {
            states.push(state);
        }
    }
    states
}
