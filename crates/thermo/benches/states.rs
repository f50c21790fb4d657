//! The cost of one state from (ρ, T), by backend.

use phivol_simd::{LANES, Pack};
use phivol_thermo::{Backend, Detail, Fluid, FluidError, Model, State};
use rand::{Rng, SeedableRng, rngs::StdRng};
use std::{hint::black_box, time::Instant};

const PACKS: usize = 512;
const ROUNDS: usize = 30;
const BACKENDS: [Backend; 3] = [Backend::CoolpropHeos, Backend::Native, Backend::Table];

fn main() -> Result<(), FluidError> {
    println!("| fluid | EoS | ns per state | against HEOS |\n| --- | --- | --- | --- |");
    for (name, densities, temperatures) in [("CO2", 100.0..350.0, 310.0..345.0), ("MDM", 5.0..70.0, 530.0..545.0)] {
        let mut random = StdRng::seed_from_u64(2024);
        let mut draw = |range: &std::ops::Range<f64>| Pack::from_fn(|_| random.random_range(range.clone()));
        let mut states: Vec<_> = (0..PACKS).map(|_| State::at(draw(&densities), draw(&temperatures))).collect();
        let fluids = BACKENDS.iter().map(|&backend| Fluid::new(&Model::real(name, backend)));
        let fluids = fluids.collect::<Result<Vec<_>, _>>()?;

        let mut best = [f64::INFINITY; BACKENDS.len()];
        for _ in 0..ROUNDS {
            for (fluid, best) in fluids.iter().zip(&mut best) {
                // A second pass finds the backend's data in cache, as a solver does.
                for _ in 0..2 {
                    let start = Instant::now();
                    fluid.eos().evaluate(black_box(&mut states), Detail::Flow);
                    *best = best.min(start.elapsed().as_secs_f64() * 1e9 / (PACKS * LANES) as f64);
                }
            }
        }
        for (backend, cost) in BACKENDS.iter().zip(best) {
            println!("| {name} | {backend} | {cost:.1} | {:.0} |", best[0] / cost);
        }
    }
    println!();
    Ok(())
}
