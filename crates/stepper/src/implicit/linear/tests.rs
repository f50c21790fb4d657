//! Each part of the linear algebra, against a solution that is known or against differences of the residual.

use super::block::{Block, Values};
use super::krylov::{self, Narrow, System};
use super::*;
use crate::flow::scaling::Scales;
use crate::implicit::newton::NonlinearProblem;
use crate::implicit::problem::{LinearSystem, SteadyProblem, first_order_jacobian};
use crate::parameters::Parameters;
use crate::testing::duct;
use phivol_flux::extension::{Gains, SourceSite, SourceTerm};
use phivol_ranks::Serial;
use phivol_simd::{Real, Vector, dot};
use rand::{Rng, SeedableRng, rngs::StdRng};

fn noise(seed: u64) -> impl FnMut() -> f32 {
    let mut random = StdRng::seed_from_u64(seed);
    move || random.random_range(-1.0..1.0)
}

fn length(values: impl Iterator<Item = f32>) -> f64 {
    values.map(|value| f64::from(value).powi(2)).sum::<f64>().sqrt()
}

fn relative_error(found: &[f32], exact: &[f32]) -> f64 {
    length(found.iter().zip(exact).map(|(found, exact)| found - exact)) / length(exact.iter().copied())
}

/// A matrix with `diagonal(row)`, and `coupling` left of it. Its preconditioner may change with each call.
struct Bidiagonal {
    diagonal: fn(usize) -> f32,
    coupling: f32,
    preconditioner: Box<dyn FnMut(usize) -> f32>,
}

impl System for Bidiagonal {
    fn precondition(&mut self, vector: &[Narrow], guess: &mut [Narrow]) {
        for (row, (guess, entry)) in guess.as_flattened_mut().iter_mut().zip(vector.as_flattened()).enumerate() {
            *guess = entry * (self.preconditioner)(row);
        }
    }

    fn multiply(&mut self, vector: &[Narrow], image: &mut [Narrow]) {
        let vector = vector.as_flattened();
        for (row, image) in image.as_flattened_mut().iter_mut().enumerate() {
            *image = (self.diagonal)(row) * vector[row] + row.checked_sub(1).map_or(0.0, |i| self.coupling * vector[i]);
        }
    }
}

/// Returns GMRES's outcome, the reduction that it has really reached, and its error.
fn gmres(system: &mut Bidiagonal, tolerance: f64) -> (krylov::Outcome, f64, f64) {
    let (mut next, packs) = (noise(1), 600);
    let exact: Vec<Narrow> = (0..packs).map(|_| std::array::from_fn(|_| next())).collect();
    let (mut right, mut reached, mut solution) = (exact.clone(), exact.clone(), vec![Pack::ZERO; packs]);
    system.multiply(&exact, &mut right);
    let residual: Vec<Pack> = right.iter().map(|entry| -Pack::widen(entry)).collect();
    let outcome =
        krylov::solve(system, &Serial, &residual, |count, left| count < 60 && left > tolerance, &mut solution);
    let solution: Vec<Narrow> = solution.into_iter().map(krylov::narrow).collect();
    system.multiply(&solution, &mut reached);
    let reduction = relative_error(reached.as_flattened(), right.as_flattened());
    (outcome, reduction, relative_error(solution.as_flattened(), exact.as_flattened()))
}

#[test]
fn gmres_needs_as_many_iterations_as_there_are_distinct_eigenvalues() {
    let diagonal = |row: usize| [1.0, -2.0, 3.0, 7.0][row % 4];
    let (outcome, _, error) =
        gmres(&mut Bidiagonal { diagonal, coupling: 0.0, preconditioner: Box::new(|_| 1.0) }, 1e-4);
    assert!(outcome.iterations == 4 && error < 1e-5, "{} {error}", outcome.iterations);
}

#[test]
fn gmres_reports_its_true_reduction_even_if_the_preconditioner_changes() {
    let (diagonal, mut next) = (|row: usize| 2.0 + (row % 97) as f32, noise(2));
    let preconditioner = Box::new(move |row| (1.0 + 0.2 * next()) / diagonal(row));
    let (outcome, reduction, error) = gmres(&mut Bidiagonal { diagonal, coupling: -1.5, preconditioner }, 1e-4);
    assert!((outcome.reduction / reduction - 1.0).abs() < 0.01, "{} {reduction}", outcome.reduction);
    assert!(outcome.iterations < 20 && error < 1e-3, "{} {error}", outcome.iterations);
}

#[test]
fn gmres_stops_with_a_finite_solution_at_a_product_that_is_not() {
    let system = &mut Bidiagonal { diagonal: |_| 1.0, coupling: 0.0, preconditioner: Box::new(|_| f32::NAN) };
    let (outcome, _, error) = gmres(system, 1e-4);
    assert_eq!((outcome.iterations, outcome.reduction, error), (0, 1.0, 1.0));
}

/// Returns the graph of a lattice of cells, numbered row by row.
fn lattice([columns, rows]: [u32; 2]) -> Graph {
    let along = (0..columns * rows).filter(move |cell| cell % columns > 0).map(|cell| [cell, cell - 1]);
    let pairs = along.chain((columns..columns * rows).map(move |cell| [cell, cell - columns]));
    Graph::of_matrix((columns * rows) as usize, pairs.flat_map(|[a, b]| [[a, b], [b, a]]))
}

/// Assembles a level from `block(row, column)`.
fn level<const N: usize>(sparsity: &Sparsity, block: impl Fn(u32, u32) -> Block<N> + Sync) -> Level<N> {
    let mut level = Level::default();
    level.assemble(sparsity, &[], |region, blocks| {
        let pairs = sparsity.graph.pairs().skip_while(|&[row, _]| (row as usize) < region * sparsity.size);
        blocks.iter_mut().zip(pairs).for_each(|(entry, [row, column])| *entry = block(row, column));
    });
    level
}

/// Returns the level's matrix times a `vector`, without the code under test.
fn image<const N: usize>(sparsity: &Sparsity, level: &Level<N>, vector: &[Values<N>]) -> Vec<Values<N>> {
    let mut image = vec![[0.0; N]; vector.len()];
    for ([row, column], block) in sparsity.graph.pairs().zip(&level.matrix) {
        for (i, j) in (0..N * N).map(|entry| (entry / N, entry % N)) {
            image[row as usize][i] += block[j][i] * vector[column as usize][j];
        }
    }
    image
}

/// Returns the error of the ILU's solution of an unsymmetric system on a lattice, after so many further `sweeps`.
fn ilu_error(cells: [u32; 2], region: usize, fill: u8, sweeps: usize) -> f64 {
    let sparsity = Sparsity::new(lattice(cells), region, fill);
    let mut level = level::<4>(&sparsity, |row, column| {
        let (mut next, own) = (noise(u64::from(row * 1000 + column)), if row == column { 4.5 } else { -1.0 });
        std::array::from_fn(|j| std::array::from_fn(|i| 0.2 * next() + if i == j { own } else { 0.0 }))
    });
    let mut next = noise(3);
    let exact: Vec<Values<4>> = (0..sparsity.graph.len()).map(|_| std::array::from_fn(|_| next())).collect();
    level.right = image(&sparsity, &level, &exact);
    level.guess(&sparsity, 1.0);
    (0..sweeps).for_each(|_| level.smooth(&sparsity));
    relative_error(level.solution.as_flattened(), exact.as_flattened())
}

#[test]
fn the_ilu_is_exact_where_it_drops_nothing_and_better_with_more_fill() {
    assert!(ilu_error([50, 1], 50, 0, 0) < 1e-6, "a chain has no fill");
    let errors = [0, 1, 3, 20].map(|fill| ilu_error([9, 8], 72, fill, 0));
    assert!(errors[0] < 0.2 && errors.is_sorted_by(|a, b| *b < 0.5 * a) && errors[3] < 1e-6, "{errors:?}");
}

#[test]
fn sweeps_of_the_ilu_converge_across_regions() {
    for fill in [0, 1] {
        assert!(ilu_error([9, 8], 24, fill, 0) > 0.05 && ilu_error([9, 8], 24, fill, 50) < 1e-5, "{fill}");
    }
}

/// Returns the error that one cycle with so many coarse levels leaves of a smooth solution of Poisson's equation.
fn cycle_error(depth: usize) -> f64 {
    const EDGE: u32 = 32;
    let (sparsity, count) = (Sparsity::new(lattice([EDGE; 2]), 256, 1), (EDGE * EDGE) as usize);
    let mut finest = level::<3>(&sparsity, |row, column| {
        std::array::from_fn(|j| std::array::from_fn(|i| f32::from(i == j) * if row == column { 4.0 } else { -1.0 }))
    });
    let pairs =
        |edge: u32| (0..edge * edge).map(|cell| cell / edge / 2 * edge / 2 + cell % edge / 2).collect::<Vec<_>>();
    let groupings = [pairs(EDGE), pairs(EDGE / 2)];
    let mut coarser = Coarse::all(&sparsity, &groupings.each_ref().map(Vec::as_slice)[..depth], 1);
    let plain = Scales([0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0]);
    let (scales, sizes) = (vec![Pack(plain.0); count], vec![[1.0; 3]; count]);
    let scalings = CellScalings {
        scales,
        sizes,
        per_step: Vec::new(),
        flow_unknowns: 3,
        of_phase: Vec::new(),
        dampings: vec![0.0; count],
        shifts: Vec::new(),
    };
    multigrid::assemble(&sparsity, &finest, &mut coarser, &scalings);

    let wave = |place: u32| (std::f32::consts::PI * (place + 1) as f32 / (EDGE + 1) as f32).sin();
    let of_cell = |cell: u32| [1.0, -2.0, 3.0].map(|size| size * wave(cell / EDGE) * wave(cell % EDGE));
    let exact: Vec<Values<3>> = (0..EDGE * EDGE).map(of_cell).collect();
    finest.right = image(&sparsity, &finest, &exact);
    multigrid::cycle(&sparsity, &mut finest, &mut coarser, Parameters::DEFAULT.first_sweep);
    relative_error(finest.solution.as_flattened(), exact.as_flattened())
}

#[test]
fn a_cycle_removes_the_smooth_error_that_the_ilu_leaves() {
    // Aggregates of two cells a side are twice too stiff for diffusion, so an exact coarse solve takes about half.
    let errors = [0, 1, 2].map(cycle_error);
    assert!(errors[0] > 0.9 && errors[1] < 0.5 && errors[2] < 0.7, "{errors:?}");
}

/// A force against the flow, −C ρ|u|u, with its derivative written out. That is wrong unless `of_speed` is one.
struct Drag {
    of_speed: f64,
}

const DRAG: f64 = 20.0;

impl SourceTerm for Drag {
    fn add(&self, SourceSite { cell, volume, .. }: &SourceSite, gains: &mut Gains) {
        let u = cell.velocity();
        (0..2).for_each(|d| gains.add_momentum(d, cell.state.density * dot(&u, &u).sqrt() * u[d] * **volume * -DRAG));
    }

    fn add_change(&self, SourceSite { cell, volume, .. }: &SourceSite, varied: &SourceSite, gains: &mut Gains) {
        let (rho, u, d_rho) = (cell.state.density, cell.velocity(), varied.cell.state.density - cell.state.density);
        let (speed, d_u) = (dot(&u, &u).sqrt(), [0, 1, 2].map(|d| varied.cell.velocity()[d] - u[d]));
        let of_factor = d_rho * speed + rho * dot(&u, &d_u) / speed * self.of_speed;
        (0..2).for_each(|d| gains.add_momentum(d, (of_factor * u[d] + rho * speed * d_u[d]) * **volume * -DRAG));
    }
}

/// Radiation to cold surroundings, whose derivative is left to differences.
struct Cooling;

impl SourceTerm for Cooling {
    fn add(&self, site: &SourceSite, gains: &mut Gains) {
        gains.add_energy(site.cell.state.temperature.squared().squared() * *site.volume * -10.0);
    }
}

/// Returns by how much the assembled Jacobian's product with a vector differs from a difference of two residuals.
fn jacobian_error(equations: Equations, is_axisymmetric: bool) -> f64 {
    let (mut flow, grid) = duct(equations, is_axisymmetric);
    let (mut residual, mut varied) = (flow.vector(), flow.vector());
    flow.measure(&mut residual).unwrap();
    let (mut matrix, jacobian) = (
        Multigrid::<4, 4>::new(
            Layout { grid: &grid, groupings: &[], equations: flow.equations(), rank: 0, fill: 1 },
            flow.parameters,
        ),
        first_order_jacobian(&mut flow),
    );
    matrix.factorise_flow(&flow, &jacobian, &vec![[0.0; LANES]; residual.len()], &[]);

    let mut next = noise(4);
    // Smooth, so that the cells' sources are not lost among their faces' jumps.
    let wave = |cell: usize| grid.centroids[cell].x as f32 - 2.0 * grid.centroids[cell].y as f32;
    let change: Vec<Values<4>> = (0..grid.cell_count())
        .map(|cell| [0.0, 1.0, 2.0, 3.0].map(|shift| (wave(cell) + shift).sin() + 0.1 * next()))
        .collect();
    let assembled = image(&matrix.sparsity, &matrix.of_flow, &change);

    let mut direction = vec![[0.0; LANES]; residual.len()];
    matrix.of_flow.solution = change;
    write(&matrix.of_flow, &mut direction, 4, |i| i);
    let (mut system, mut trial) =
        (LinearSystem::new(&grid, &[], flow.equations(), 0, flow.parameters), flow.solution.clone());
    SteadyProblem { flow: &mut flow, system: &mut system, trial: &mut trial }.varied_residual(
        &direction,
        1e-7,
        &mut varied,
    );
    let differences: Vec<Narrow> =
        varied.iter().zip(&residual).map(|(new, old)| krylov::narrow((*new - *old) * 1e7)).collect();
    read(&mut matrix.of_flow, &differences, 4, |i| i);
    relative_error(assembled.as_flattened(), matrix.of_flow.right.as_flattened())
}

#[test]
fn the_first_order_jacobian_is_the_derivative_of_the_first_order_residual() {
    for is_axisymmetric in [false, true] {
        let error = jacobian_error(Equations::euler(2), is_axisymmetric);
        assert!(error < 1e-4, "{is_axisymmetric}: {error}");
    }
}

#[test]
fn a_source_terms_derivative_enters_the_jacobian_and_a_wrong_one_shows() {
    let error =
        |of_speed| jacobian_error(Equations::euler(2).with_source(Drag { of_speed }).with_source(Cooling), false);
    assert!(error(1.0) < 1e-4 && error(0.0) > 1e-2, "{} {}", error(1.0), error(0.0));
}

#[test]
fn two_sweeps_remove_the_jump_where_regions_cut_a_stack_only_if_the_first_is_damped() {
    // Each half of the stack is held by little but the other half.
    let error_after = |first_sweep: f32| {
        let sparsity = Sparsity::new(lattice([8, 1]), 4, 1);
        let own = |row: u32| if row == 0 || row == 7 { 1.001 } else { 2.001 };
        let mut level = level::<1>(&sparsity, |row, column| [[if row == column { own(row) } else { -1.0 }]]);
        let exact: Vec<Values<1>> = (0..8).map(|cell| [if cell < 4 { 1.0 } else { -1.0 }]).collect();
        level.right = image(&sparsity, &level, &exact);
        level.guess(&sparsity, first_sweep);
        level.smooth(&sparsity);
        relative_error(level.solution.as_flattened(), exact.as_flattened())
    };
    assert!(error_after(1.0) > 0.95 && error_after(Parameters::DEFAULT.first_sweep) < 0.45);
}
