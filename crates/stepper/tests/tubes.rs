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

/// Returns a tube's two sides with random velocities, in random order. Half of all tubes are at rest.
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

/// Returns the exact solution at both edges of each wave and of the contact, and within the fans, by rising x/t.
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

/// Returns ∫ρ d(x/t). Sampling a fan is slow, and its density is nearly exponential between the knots.
fn mass_between(knots: &[(f64, Point)], from: f64, to: f64) -> f64 {
    let pieces = knots.windows(2).filter_map(|pair| {
        let [(a, before), (b, after)] = [pair[0], pair[1]].map(|(speed, point)| (speed, point.state.density));
        let (low, high) = (a.max(from), b.min(to));
        let density = |speed: f64| before * (after / before).powf((speed - a) / (b - a));
        (low < high).then(|| (high - low) * (density(low) + 4.0 * density(0.5 * (low + high)) + density(high)) / 6.0)
    });
    pieces.sum()
}

/// Tells whether all states are outside the dome, and on the gas's side of the pseudo-critical line.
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
    /// The range of x/t from each shock to the contact.
    shocked: Vec<[f64; 2]>,
    star: [Point; 2],
}

/// The number of cells that a shock and a contact take up between them, roughly.
const RESOLVING_CELLS: f64 = 8.0;

impl Tube {
    fn draw(seed: u64, fluids: &[Fluid]) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let mut attempt = || {
            let (fluid, sides) = if seed % 5 < 3 { ideal_tube(&mut random) } else { real_tube(&mut random, fluids) }?;
            let exact = Solution::new(&fluid, sides[0], sides[1])?;
            let waves = || exact.waves().into_iter().flatten();
            let reach = 1.25 * waves().map(|wave| wave.head.abs()).fold(0.0, f64::max);
            let (knots, star) = (knots(&exact, reach), exact.star());
            let shocks = waves().filter(|wave| wave.is_shock);
            let shocked =
                shocks.map(|wave| [wave.head.min(star[0].velocity), wave.head.max(star[0].velocity)]).collect();
            stays_a_gas(&fluid, &knots).then(|| Self { fluid: fluid.clone(), sides, knots, reach, shocked, star })
        };
        std::iter::repeat_with(&mut attempt).flatten().next().unwrap()
    }

    fn cells_that_resolve_the_shocked_gas(&self) -> usize {
        let narrowest = self.shocked.iter().map(|[from, to]| to - from).fold(self.reach, f64::min);
        2 * (RESOLVING_CELLS * self.reach / narrowest).ceil() as usize
    }

    /// Returns the fraction of the mass that the mesh cannot resolve: a hot driver's fan can be thousands
    /// of times as wide as the shocked gas, and a weak tube's contact hardly leaves its face. A coarse
    /// mesh can get those right by luck.
    fn unresolved_share(&self, cells: usize) -> f64 {
        let swept = self.star[0].velocity.abs();
        let contact = (swept, swept * (self.star[0].state.density - self.star[1].state.density).abs());
        let shocked = self.shocked.iter().map(|&[from, to]| (to - from, mass_between(&self.knots, from, to)));
        let narrow =
            shocked.chain([contact]).filter(|(width, _)| width * (cells as f64) < RESOLVING_CELLS * 2.0 * self.reach);
        narrow.map(|(_, mass)| mass).sum::<f64>() / mass_between(&self.knots, -self.reach, self.reach)
    }

    /// Solves the tube, and returns Σ|ρ − ρ_exact| / Σρ_exact against the exact cell means, and the energy imbalance.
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
            let exact =
                mass_between(&self.knots, cell.centroid[0] - 0.5 * width, cell.centroid[0] + 0.5 * width) / width;
            sums = [sums[0] + (cell.state.density - exact).abs(), sums[1] + exact];
        }
        Ok((sums[0] / sums[1], solver.imbalance().energy.abs()))
    }
}

#[test]
fn every_tube_runs_conserves_energy_and_converges() {
    let fluids = FLUIDS.map(|name| Fluid::new(&Model::real(name, Backend::Native)).unwrap());
    let (count, most_cells) =
        if std::env::var("SWEEP").is_ok_and(|size| size == "full") { (500, 800) } else { (30, 200) };
    let outcomes = (0u32..count).into_par_iter().with_max_len(1).map(|seed| {
        let tube = Tube::draw(seed.into(), &fluids);
        let cells = tube.cells_that_resolve_the_shocked_gas().clamp(100, most_cells);
        let [coarse, fine] =
            [cells, 4 * cells].map(|cells| tube.solve(cells).unwrap_or_else(|cause| panic!("seed {seed}: {cause}")));
        assert!(coarse.1.max(fine.1) < 1e-11, "seed {seed}: {coarse:?} {fine:?}");
        let unresolved = tube.unresolved_share(cells);
        assert!(fine.0 < coarse.0 + 2.0 * unresolved, "seed {seed}: {coarse:?} {fine:?}");
        (unresolved == 0.0, fine.0 / coarse.0, coarse.1.max(fine.1))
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
