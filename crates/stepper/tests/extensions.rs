//! Physics that is added from outside the operator and the solver: source terms, scalars and a type of boundary.

use phivol_flux::extension::{BoundarySite, Gains, OpenBoundary, SourceSite, SourceTerm};
use phivol_flux::{Condition, Equations, Heat, Limiter, Scalar, Turbulence, Value};
use phivol_mesh::{BoxElement, Grid, Mesh};
use phivol_simd::{Pack, Real, dot};
use phivol_stepper::{Integrator, Settings, Solver};
use phivol_thermo::{Conductivity, Detail, Fluid, Model, State, Transport, Viscosity};

/// Its gas constant is one, so that P = ρT.
fn gas() -> Fluid {
    Fluid::new(&Model::ideal(1.0, 1.4)).unwrap()
}

fn converged(equations: Equations, grid: Grid, conditions: &[Condition], settings: Settings) -> Solver {
    let mut solver = Solver::of(equations, grid, &gas(), conditions, settings).unwrap();
    let state = gas().eos().state(1.0, 1.0);
    solver.start(|_| (state, [0.3, 0.0, 0.0])).unwrap();
    let most_steps = if settings.integrator == Integrator::Implicit { 100 } else { 50_000 };
    assert!(solver.converge(8.0, most_steps).unwrap(), "{}", settings.integrator);
    solver
}

/// A → B → C at rates in proportion to the temperature, and a dose D that grows with the pressure.
struct Reactions {
    first: usize,
    rates: [f64; 2],
}

impl SourceTerm for Reactions {
    fn add(&self, SourceSite { cell, scalars, volume, .. }: &SourceSite, gains: &mut Gains) {
        let mass = cell.state.density * **volume;
        for (i, rate) in (self.first..).zip(self.rates) {
            let reacted = mass * scalars[i] * cell.state.temperature * rate;
            gains.add_scalar(i, -reacted);
            gains.add_scalar(i + 1, reacted);
        }
        gains.add_scalar(self.first + 3, mass * cell.state.pressure);
    }
}

const CELLS: [usize; 2] = [60, 20];

/// Solves a turbulent layer on the lower wall of a unit square, with reactions at these `rates` or without scalars.
fn layer(rates: Option<[f64; 2]>) -> Solver {
    let mesh = Mesh::cartesian(&[0.0; 2], &[1.0; 2], &CELLS, BoxElement::Quad).unwrap();
    let mut grid = Grid::new(&mesh);
    grid.measure_walls(&mesh, &[], &[2]);
    let transport = Transport::new(&gas(), Viscosity::Constant(1e-4), Conductivity::Prandtl(0.72)).unwrap();
    let mut equations = Equations::reynolds_averaged(2, transport, Turbulence::Sst);
    let mut inlet = Condition::total_inlet(1.2.into(), 1.1.into(), None).with_turbulence(Some(0.05.into()), None);
    if let Some(rates) = rates {
        let scalars = ["A", "B", "C", "D"].map(|name| Scalar::passive(name, 1.0));
        equations = scalars.into_iter().fold(equations, Equations::carrying).with_source(Reactions { first: 2, rates });
        inlet = inlet.carrying([1.0, 0.0, 0.0, 0.0].map(Value::from));
    }
    let (outlet, wall) = (Condition::pressure_outlet(1.0.into(), None), Condition::no_slip_wall(None, Heat::Adiabatic));
    let mut settings = Settings::steady();
    settings.scheme.limiter = Limiter::None;
    converged(equations, grid, &[inlet, outlet, wall, Condition::wall()], settings)
}

#[test]
fn four_scalars_with_sources_beside_sst_follow_batemans_solution_and_leave_the_flow_alone() {
    let (rates, plain) = ([1.5, 0.5], layer(None));
    let solver = layer(Some(rates));
    for (ours, theirs) in solver.solution().zip(plain.solution()) {
        assert!((ours.velocity[0] - theirs.velocity[0]).abs() < 1e-6);
        assert!((ours.eddy_viscosity / theirs.eddy_viscosity - 1.0).abs() < 1e-4);
    }
    let [a, b, c, dose] = [2, 3, 4, 5].map(|number| solver.scalar(number).collect::<Vec<_>>());
    assert!((0..a.len()).all(|cell| (a[cell] + b[cell] + c[cell] - 1.0).abs() < 1e-6));

    // The plane of symmetry is a streamline, along which ∫T dt and ∫P dt are summed from the flow itself.
    let top = solver.solution().enumerate().filter(|(_, cell)| cell.centroid[1] > 1.0 - 1.0 / CELLS[1] as f64);
    let (mut sums, mut worst) = ([0.0; 2], 0.0f64);
    for (index, cell) in top {
        let half =
            [cell.state.temperature, cell.state.pressure].map(|value| 0.5 * value / cell.velocity[0] / CELLS[0] as f64);
        let [warmth, exposure] = [0, 1].map(|i| sums[i] + half[i]);
        let [first, second] = rates.map(|rate| (-rate * warmth).exp());
        let exact = [first, rates[0] / (rates[0] - rates[1]) * (second - first), exposure];
        worst = [a[index], b[index], dose[index]]
            .iter()
            .zip(exact)
            .map(|(ours, exact)| (ours - exact).abs())
            .fold(worst, f64::max);
        sums = [0, 1].map(|i| sums[i] + 2.0 * half[i]);
    }
    assert!(sums[0] > 1.5 && worst < 2e-3, "{sums:?} {worst}");
}

#[test]
fn a_stiff_source_of_scalars_does_not_hold_the_steady_solver_back() {
    let solver = layer(Some([1.5, 1e6]));
    let cells = solver.solution().zip(solver.scalar(2).zip(solver.scalar(3)));
    for (_, (a, b)) in cells.filter(|(cell, _)| cell.centroid[0] > 0.1 && cell.centroid[1] > 0.5) {
        assert!((b * 1e6 / (1.5 * a) - 1.0).abs() < 1e-3, "B is in equilibrium with A: {a} {b}");
    }
}

/// A screen that costs `loss` dynamic pressures, with a pressure of one behind it.
struct Screen {
    loss: f64,
}

impl OpenBoundary for Screen {
    fn outside(&self, BoundarySite { inner, eos, .. }: &BoundarySite) -> (State<Pack>, [Pack; 3]) {
        let pressure = inner.density * dot(&inner.velocity, &inner.velocity) * (0.5 * self.loss) + 1.0;
        let mut state = [State::at(inner.density, pressure / inner.density)];
        eos.evaluate(&mut state, Detail::Flow);
        (state[0], inner.velocity)
    }
}

/// A wall's friction in a duct, where 4f/D is this number.
struct Friction(f64);

impl SourceTerm for Friction {
    fn add(&self, SourceSite { cell, volume, .. }: &SourceSite, gains: &mut Gains) {
        gains.add_momentum(0, cell.state.density * cell.velocity()[0].squared() * **volume * (-0.5 * self.0));
    }
}

fn root(mut range: [f64; 2], is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (range[0] + range[1]);
        range[usize::from(!is_below(middle))] = middle;
    }
    range[0]
}

/// Returns the mass flux of Fanno's flow from a reservoir at P = 2 and T = 1, through a unit length and a screen.
fn fanno_flux(friction: f64, loss: f64) -> f64 {
    let cooling = |mach: f64| (1.0 + 0.2 * mach * mach).recip();
    let flux = |mach: f64| 2.0 * mach * 1.4f64.sqrt() * cooling(mach).powi(3);
    let to_choking = |m: f64| (1.0 - m * m) / (1.4 * m * m) + 1.2 / 1.4 * (1.2 * m * m * cooling(m)).ln();
    let inlet_mach = |exit: f64| root([0.0, exit], |mach| to_choking(mach) - to_choking(exit) > friction);
    let behind =
        |exit: f64| flux(inlet_mach(exit)) * (cooling(exit) / 1.4).sqrt() / exit * (1.0 - 0.7 * loss * exit * exit);
    flux(inlet_mach(root([0.0, 1.0], |exit| behind(exit) > 1.0)))
}

#[test]
fn a_boundary_and_a_source_of_ones_own_give_fannos_flow_with_any_integrator() {
    for (integrator, cfl) in [(Integrator::Implicit, 10.0), (Integrator::Ssprk2, 0.8)] {
        let grid = Grid::new(&Mesh::cartesian(&[0.0], &[1.0], &[100], BoxElement::Line).unwrap());
        let conditions =
            [Condition::total_inlet(2.0.into(), 1.0.into(), None), Condition::custom(Screen { loss: 2.0 })];
        let mut settings = Settings::steady();
        (settings.integrator, settings.cfl) = (integrator, cfl);
        let solver = converged(Equations::euler(1).with_source(Friction(3.0)), grid, &conditions, settings);
        let error = solver.boundary_flows()[1][0] / fanno_flux(3.0, 2.0) - 1.0;
        assert!(error.abs() < 1e-4, "{integrator}: {error}");
    }
}
