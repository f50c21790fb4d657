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

struct Tube {
    fluid: Fluid,
    sides: [Point; 2],
    knots: Vec<(f64, Point)>,
    /// The x/t of the tube's ends.
    reach: f64,
    /// That many cells put eight between a shock and the contact, which take up about that many.
    resolving_cells: f64,
}

impl Tube {
    fn draw(seed: u64, fluids: &[Fluid]) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let mut attempt = || {
            let (fluid, sides) = if seed % 5 < 3 { ideal_tube(&mut random) } else { real_tube(&mut random, fluids) }?;
            let exact = Solution::new(&fluid, sides[0], sides[1])?;
            let waves = || exact.waves().into_iter().flatten();
            let reach = 1.25 * waves().map(|wave| wave.head.abs()).fold(0.0, f64::max);
            let gaps = waves().filter(|wave| wave.is_shock).map(|wave| (wave.head - exact.star()[0].velocity).abs());
            let (knots, resolving_cells) = (knots(&exact, reach), 16.0 * reach / gaps.fold(reach, f64::min));
            stays_a_gas(&fluid, &knots).then(|| Self { fluid: fluid.clone(), sides, knots, reach, resolving_cells })
        };
        std::iter::repeat_with(&mut attempt).flatten().next().unwrap()
    }

    /// Σ|ρ − ρ_exact| / Σρ_exact against the exact cell means, and the energy imbalance.
    fn solve(&self, cells: usize) -> Result<(f64, f64), String> {
        let mesh = Mesh::cartesian(&[-self.reach], &[self.reach], &[cells], BoxElement::Line).unwrap();
        let ends = [Condition::transmissive(), Condition::transmissive()];
        let mut solver = Solver::new(Grid::new(&mesh), &self.fluid, &ends, Settings::default()).unwrap();
        let side = |x: f64| self.sides[usize::from(x > 0.0)];
        solver.start(|[x, ..]| (side(x).state, [side(x).velocity, 0.0, 0.0])).unwrap();
        while solver.time() < 1.0 {
            solver.step(1.0).map_err(|failure| failure.to_string())?;
        }
        let (width, mut sums) = (2.0 * self.reach / cells as f64, [0.0; 2]);
        for cell in solver.solution() {
            let samples =
                (0..32).map(|i| density_at(&self.knots, cell.centroid[0] + width * (f64::from(i) - 15.5) / 32.0));
            let exact = samples.sum::<f64>() / 32.0;
            sums = [sums[0] + (cell.state.density - exact).abs(), sums[1] + exact];
        }
        Ok((sums[0] / sums[1], solver.audit().1.energy.abs()))
    }
}

#[test]
fn every_tube_runs_conserves_energy_and_converges() {
    let fluids = FLUIDS.map(|name| Fluid::new(&Model::real(name, Backend::Native)).unwrap());
    let (count, most_cells) =
        if std::env::var("SWEEP").is_ok_and(|size| size == "full") { (500, 800) } else { (30, 200) };
    let outcomes = (0u32..count).into_par_iter().with_max_len(1).map(|seed| {
        let tube = Tube::draw(seed.into(), &fluids);
        let cells = (2 * (tube.resolving_cells / 2.0).ceil() as usize).clamp(100, most_cells);
        let [coarse, fine] =
            [cells, 4 * cells].map(|cells| tube.solve(cells).unwrap_or_else(|cause| panic!("seed {seed}: {cause}")));
        assert!(coarse.1.max(fine.1) < 1e-11, "seed {seed}: {coarse:?} {fine:?}");
        // A hot driver's fan can be thousands of times as wide as the shocked gas. While that lies
        // within a few cells, their means are right for nothing, and the error can grow as the mesh begins to see it.
        let is_resolved = tube.resolving_cells <= cells as f64;
        assert!(fine.0 < if is_resolved { coarse.0 } else { 0.1 }, "seed {seed}: {coarse:?} {fine:?}");
        (is_resolved, fine.0 / coarse.0, coarse.1.max(fine.1))
    });
    let outcomes: Vec<(bool, f64, f64)> = outcomes.collect();
    for is_resolved in [true, false] {
        let ratios = || outcomes.iter().filter(|outcome| outcome.0 == is_resolved).map(|outcome| outcome.1);
        let (falling, worst) = (ratios().filter(|&ratio| ratio < 1.0).count(), ratios().fold(0.0, f64::max));
        println!(
            "resolved: {is_resolved}. The error falls in {falling} of {}, at worst to {worst:.2}",
            ratios().count()
        );
    }
    println!("The worst imbalance is {:.1e}", outcomes.iter().map(|outcome| outcome.2).fold(0.0, f64::max));
}
