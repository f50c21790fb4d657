//! Seeded shock tubes with default settings, against their exact solutions. `SWEEP=full` runs 500.

use phivol_exact::riemann::{Point, Solution};
use phivol_flux::Condition;
use phivol_mesh::{BoxElement, Grid, Mesh};
use phivol_stepper::{Settings, Solver};
use phivol_thermo::{Backend, Fluid, Model, Property::*, State};
use rand::{Rng, SeedableRng, rngs::StdRng};
use rayon::prelude::*;

const FLUIDS: [&str; 10] =
    ["CO2", "Nitrogen", "Methane", "MM", "MDM", "R245fa", "Toluene", "Water", "Hydrogen", "R134a"];

fn log_uniform(random: &mut StdRng, low: f64, high: f64) -> f64 {
    random.random_range(low.ln()..high.ln()).exp()
}

/// Half of them are at rest.
fn moving(random: &mut StdRng, states: [State; 2]) -> [Point; 2] {
    let mach = f64::from(u8::from(random.random::<bool>()));
    let mut sides =
        states.map(|state| Point { state, velocity: mach * random.random_range(-1.0..1.0) * state.sound_speed() });
    if random.random() {
        sides.reverse();
    }
    sides
}

fn ideal_tube(random: &mut StdRng) -> Option<(Fluid, [Point; 2])> {
    let fluid = Fluid::new(&Model::ideal(287.0, random.random_range(1.05..1.67))).ok()?;
    let high =
        fluid.state((Density, log_uniform(random, 1e-3, 1e3)), (Pressure, 1e5 * log_uniform(random, 1.0, 1e5))).ok()?;
    let sides = moving(random, [high, fluid.state((Density, 1.0), (Pressure, 1e5)).ok()?]);
    Some((fluid, sides))
}

fn real_tube(random: &mut StdRng, fluids: &[Fluid]) -> Option<(Fluid, [Point; 2])> {
    let fluid = fluids[random.random_range(0..fluids.len())].clone();
    let critical = fluid.critical_point()?;
    let mut state = |low: f64, high: f64| {
        let temperature = critical.temperature * log_uniform(random, 0.9, 2.5);
        fluid.state((Pressure, critical.pressure * log_uniform(random, low, high)), (Temperature, temperature)).ok()
    };
    let states = [state(0.1, 4.0)?, state(0.002, 1.0)?];
    let sides = moving(random, states);
    Some((fluid, sides))
}

/// The exact solution at both edges of each wave and of the contact, and within the fans, by rising x/t.
fn knots(exact: &Solution, reach: f64) -> Vec<(f64, Point)> {
    let waves = exact.waves().into_iter().flatten();
    let within = waves.flat_map(|wave| {
        (0..=if wave.is_shock { 0 } else { 32 }).map(|i| wave.head + (wave.tail - wave.head) * f64::from(i) / 32.0)
    });
    let sides = |speed: f64| [speed - 1e-9 * reach, speed + 1e-9 * reach];
    let edges = exact
        .waves()
        .into_iter()
        .flatten()
        .filter(|wave| wave.is_shock)
        .map(|wave| wave.head)
        .chain([exact.star()[0].velocity]);
    let mut speeds: Vec<f64> = within.chain(edges.flat_map(sides)).chain([-reach, reach]).collect();
    speeds.sort_by(f64::total_cmp);
    speeds.into_iter().map(|speed| (speed, exact.sample(speed))).collect()
}

/// Sampling a fan is slow, and its density is nearly exponential between the knots.
fn density_at(knots: &[(f64, Point)], speed: f64) -> f64 {
    let next = knots.partition_point(|knot| knot.0 < speed);
    let [(a, before), (b, after)] = [knots[next - 1], knots[next]].map(|(speed, point)| (speed, point.state.density));
    before * (after / before).powf((speed - a) / (b - a))
}

/// Outside the dome, and on the gas's side of the pseudo-critical line.
fn stays_a_gas(fluid: &Fluid, knots: &[(f64, Point)]) -> bool {
    let Some(critical) = fluid.critical_point() else { return true };
    knots.iter().map(|(_, point)| point.state).all(|state| {
        let is_dense = state.density > 0.7 * critical.density && state.temperature < 1.2 * critical.temperature;
        state.temperature > fluid.range().min_temperature
            && !is_dense
            && !fluid.is_in_dome(state.density, state.temperature)
    })
}

/// Σ|ρ − ρ_exact| / Σρ_exact against the exact cell means, and the energy imbalance.
fn solve(fluid: &Fluid, sides: [Point; 2], exact: &[f64], end: f64, cells: usize) -> Result<(f64, f64), String> {
    let mesh = Mesh::cartesian(&[-1.0], &[1.0], &[cells], BoxElement::Line).unwrap();
    let ends = [Condition::transmissive(), Condition::transmissive()];
    let mut solver = Solver::new(Grid::new(&mesh), fluid, &ends, Settings::default()).unwrap();
    solver
        .start(|[x, ..]| (sides[usize::from(x > 0.0)].state, [sides[usize::from(x > 0.0)].velocity, 0.0, 0.0]))
        .unwrap();
    while solver.time() < end {
        solver.step(end).map_err(|failure| failure.to_string())?;
        if solver.progress().step > 100 * cells as u64 {
            return Err("its time step has collapsed".to_owned());
        }
    }
    let means = exact.chunks(exact.len() / cells).map(|samples| samples.iter().sum::<f64>() / samples.len() as f64);
    let error: f64 = solver.solution().zip(means).map(|(cell, exact)| (cell.state.density - exact).abs()).sum();
    Ok((error / cells as f64 / (exact.iter().sum::<f64>() / exact.len() as f64), solver.audit().1.energy.abs()))
}

/// The errors on 50, 200 and 800 cells, and the worst energy imbalance.
fn try_tube(seed: u64, fluids: &[Fluid]) -> Result<([f64; 3], f64), String> {
    let mut random = StdRng::seed_from_u64(seed);
    loop {
        let Some((fluid, sides)) =
            (if seed % 5 < 3 { ideal_tube(&mut random) } else { real_tube(&mut random, fluids) })
        else {
            continue;
        };
        let Some(exact) = Solution::new(&fluid, sides[0], sides[1]) else { continue };
        let reach = 1.25 * exact.waves().into_iter().flatten().map(|wave| wave.head.abs()).fold(0.0, f64::max);
        let knots = knots(&exact, reach);
        if !stays_a_gas(&fluid, &knots) {
            continue;
        }
        let samples: Vec<f64> =
            (0..12800).map(|i| density_at(&knots, reach * ((f64::from(i) + 0.5) / 6400.0 - 1.0))).collect();
        let name = format!(
            "seed {seed}, {}, {:?}",
            fluid.name(),
            sides.map(|side| [side.state.density, side.state.pressure, side.velocity])
        );
        let (mut errors, mut imbalance) = ([0.0; 3], 0.0);
        for (error, cells) in errors.iter_mut().zip([50, 200, 800]) {
            let outcome =
                solve(&fluid, sides, &samples, reach.recip(), cells).map_err(|cause| format!("{name}: {cause}"))?;
            (*error, imbalance) = (outcome.0, outcome.1.max(imbalance));
        }
        let is_right = errors[1] < errors[0] && errors[2] < errors[1] && imbalance < 1e-11;
        return if is_right { Ok((errors, imbalance)) } else { Err(format!("{name}: {errors:?}, {imbalance:e}")) };
    }
}

#[test]
fn every_tube_runs_conserves_energy_and_converges() {
    let fluids = FLUIDS.map(|name| Fluid::new(&Model::real(name, Backend::Native)).unwrap());
    let count = if std::env::var("SWEEP").is_ok_and(|size| size == "full") { 500 } else { 30 };
    let (passed, failed): (Vec<_>, Vec<_>) =
        (0..count).into_par_iter().map(|seed| try_tube(seed, &fluids)).partition(Result::is_ok);
    let worst = |of: fn(&([f64; 3], f64)) -> f64| passed.iter().flatten().map(of).fold(0.0, f64::max);
    println!(
        "{} of {count} pass. The worst: error {:.1e} on the finest mesh, {:.2} of that on the coarsest; imbalance {:.1e}",
        passed.len(),
        worst(|(errors, _)| errors[2]),
        worst(|(errors, _)| errors[2] / errors[0]),
        worst(|(_, imbalance)| *imbalance),
    );
    assert!(failed.is_empty(), "{failed:#?}");
}
