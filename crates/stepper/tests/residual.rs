//! The residual is a function of its arguments, and its scheme is a choice apart from the stepping.

use phivol_flux::residual::{
    BackPressureDrop, BlockResidual, Cell, Conserved, Evaluators, FLOW_UNKNOWNS, FirstOrderJacobian, LimiterMemory,
    Operator, Options, Problem, ScalarField, Solution, Waves, Workspace,
};
use phivol_flux::{Condition, Dissipation, Equations, Heat, Scalar, Turbulence, Value};
use phivol_mesh::{BoxElement, Grid, Mesh};
use phivol_ranks::{Ranks, Serial};
use phivol_simd::{LANES, Pack, Real};
use phivol_stepper::{Integrator, Settings, Solver};
use phivol_thermo::{Backend, Conductivity, Fluid, Model, Transport, Viscosity};
use rand::{Rng, SeedableRng, rngs::StdRng};
use rayon::prelude::*;
use std::sync::Arc;

/// Returns the operator of a round duct of CO2 with several blocks, SST, a dye, and an `outlet`.
fn operator(fluid: &Fluid, outlet: Condition, is_steady: bool) -> Operator {
    let mesh = Mesh::cartesian(&[0.0, 0.5], &[2.0, 1.5], &[53, 31], BoxElement::Tri).unwrap();
    let mut grid = Grid::with(&mesh, &[], true).unwrap();
    grid.measure_walls(&mesh, &[], &[3]);
    let transport = Transport::new(fluid, Viscosity::Constant(1e-2), Conductivity::Prandtl(0.9)).unwrap();
    let conditions = vec![
        Condition::total_inlet(Value::in_time(|_, time| 60e5 + 1e5 * time), 380.0.into(), None),
        outlet,
        Condition::wall(),
        Condition::no_slip_wall(None, Heat::Temperature(400.0.into())),
    ];
    let equations = Equations::reynolds_averaged(2, transport, Turbulence::Sst).carrying(Scalar::passive("dye", 1.0));
    let problem = Problem { equations, fluid: fluid.clone(), conditions, is_steady, has_long_steps: false };
    let (ranks, evaluators): (Arc<dyn Ranks>, _) = (Arc::new(Serial), Evaluators::alike(fluid.eos().clone()));
    Operator::new(&problem, grid, Settings::steady().scheme, &evaluators, &ranks).unwrap()
}

/// Returns cells that differ at random by this `roughness`. Rough ones have shocks and backflow.
fn solution(operator: &Operator, fluid: &Fluid, seed: u64, roughness: f64) -> Solution {
    let mut random = StdRng::seed_from_u64(seed);
    let mut draw = || {
        let [a, b, c, d] = [(); 4].map(|()| roughness * random.random_range(-1.0..1.0));
        Cell::new(fluid.eos().state(90.0 + 40.0 * a, 380.0 + 30.0 * b), [50.0 + 300.0 * c, 100.0 * d, 0.0])
    };
    let of_pack = |_| {
        let lanes = [(); LANES].map(|()| draw());
        Cell::from_lanes(|lane| lanes[lane])
    };
    let cells: Vec<Cell<Pack>> = operator.measures().iter().map(of_pack).collect();
    let scalars = ScalarField::from_fn(cells.len(), 3, |pack, i| cells[pack].state.density * 0.01 + i as f64);
    Solution { cells: cells.into(), scalars }
}

/// Evaluates a solution, and returns the bits of all that comes of it.
fn bits(operator: &Operator, solution: &Solution, options: &Options, workspace: &mut Workspace) -> Vec<u64> {
    operator.evaluate(solution, options, workspace);
    let fields = |Conserved { mass, energy, momentum: [x, y, z] }: Conserved<Pack>| [mass, energy, x, y, z];
    let of_block = |block: BlockResidual| {
        (0..block.measures.len()).flat_map(|pack| fields(block.outflow(pack).conserved())).collect::<Vec<_>>()
    };
    let mut packs = operator.residuals(workspace).map(of_block).collect::<Vec<_>>().concat();
    if options.frozen_turbulence.is_none() {
        packs.extend(workspace.scalar_residuals().par_runs(1).collect::<Vec<_>>().concat());
    }
    let flows = workspace.tally().boundary_flows.iter().flatten().copied();
    let numbers: Vec<f64> = packs.into_iter().flat_map(|pack| pack.0).chain(flows).collect();
    assert!(numbers.iter().all(|number| number.is_finite()));
    numbers.into_iter().map(f64::to_bits).collect()
}

#[test]
fn an_evaluation_gives_the_same_bits_whatever_came_before_it() {
    let fluid = Fluid::new(&Model::real("CO2", Backend::Native)).unwrap();
    let outlets = [
        (Condition::pressure_outlet(50e5.into(), None), true),
        (Condition::non_reflecting_outlet(50e5.into(), None), true),
        (Condition::non_reflecting_outlet(50e5.into(), None), false),
        (Condition::mass_flow_outlet(2e4.into()), true),
    ];
    for (number, (outlet, is_steady)) in outlets.into_iter().enumerate() {
        let operator = operator(&fluid, outlet, is_steady);
        let solutions = [solution(&operator, &fluid, 1, 0.01), solution(&operator, &fluid, 2, 1.0)];
        let (mut used, mut response, packs) =
            (Workspace::new(&operator), operator.empty_response(), operator.measures().len());
        operator.evaluate_with_response(&solutions[0], &Options::default(), &mut used, &mut response);
        let (factors, lanes) = (vec![[Pack::splat(0.5); FLOW_UNKNOWNS]; packs], vec![0b101; packs]);
        let (plain, back_pressure_drop) = (Options::default(), BackPressureDrop { outlets: vec![1], pressure: 1e5 });
        let options = [
            plain,
            Options { time: 1.0, ..plain },
            Options { is_first_order: true, ..plain },
            Options { first_order_cells: &lanes, ..plain },
            Options { waves: Waves { mach_floor: 0.1, ..Waves::PLAIN }, ..plain },
            Options { shear_dissipation: 0.5, ..plain },
            Options { limiter: LimiterMemory::Capped(&factors), ..plain },
            Options { limiter: LimiterMemory::Frozen(&factors), ..plain },
            Options { frozen_turbulence: Some(&response), ..plain },
            Options { back_pressure_drop: Some(&back_pressure_drop), ..plain },
        ];
        let all: Vec<_> =
            solutions.iter().flat_map(|solution| options.iter().map(move |own| (solution, own))).collect();
        let fresh = |&(solution, options): &(&Solution, &Options)| {
            bits(&operator, solution, options, &mut Workspace::new(&operator))
        };
        let expected: Vec<_> = all.iter().map(fresh).collect();
        assert!(expected[1..5].iter().all(|other| *other != expected[0]), "the options have an effect");
        // Each outlet takes its own quarter of all pairs.
        for (before, after) in (0..all.len().pow(2)).map(|pair| (pair / all.len(), pair % all.len())) {
            if (before + after) % 4 != number {
                continue;
            }
            operator.evaluate(all[before].0, all[before].1, &mut used);
            if after % 3 == 0 {
                FirstOrderJacobian::new(&operator, all[before].0, &mut used, |cell, _| *cell, Vec::new()).unwrap();
            }
            let is_same = bits(&operator, all[after].0, all[after].1, &mut used) == expected[after];
            assert!(is_same, "outlet {number}: evaluation {after} after {before}");
        }
    }
}

#[test]
fn evaluating_the_scalars_alone_gives_the_bits_of_a_whole_evaluation() {
    let fluid = Fluid::new(&Model::real("CO2", Backend::Native)).unwrap();
    let operator = operator(&fluid, Condition::pressure_outlet(50e5.into(), None), true);
    let (mut flow, other) = (solution(&operator, &fluid, 1, 0.3), solution(&operator, &fluid, 2, 1.0));
    let (plain, mut frozen) = (Options::default(), operator.empty_response());
    operator.evaluate_with_response(&flow, &plain, &mut Workspace::new(&operator), &mut frozen);
    let mut workspaces = [(); 3].map(|()| Workspace::new(&operator));
    operator.evaluate(&flow, &plain, &mut workspaces[0]);
    operator.evaluate(&flow, &Options { frozen_turbulence: Some(&frozen), ..plain }, &mut workspaces[1]);
    operator.evaluate(&other, &plain, &mut workspaces[2]);

    flow.scalars = other.scalars;
    let (mut whole, mut expected) = (Workspace::new(&operator), operator.empty_response());
    operator.evaluate_with_response(&flow, &plain, &mut whole, &mut expected);
    let values = |field: &ScalarField| field.par_runs(1).collect::<Vec<_>>().concat();
    for workspace in &mut workspaces {
        let mut response = operator.empty_response();
        operator.evaluate_scalars(&flow, &plain, workspace, &mut response);
        assert!(values(workspace.scalar_residuals()) == values(whole.scalar_residuals()));
        assert!(values(&response.stiffness) == values(&expected.stiffness));
    }
}

/// Solves a sheared stream with one `dissipation`, and returns how far steps in time with another then move it.
fn drift(dissipation: [Dissipation; 2]) -> f64 {
    let (gas, mesh) = (
        Fluid::new(&Model::ideal(1.0, 1.4)).unwrap(),
        Mesh::cartesian(&[0.0; 2], &[1.0; 2], &[12; 2], BoxElement::Tri).unwrap(),
    );
    let inlet = Condition::total_inlet(Value::in_space(|[_, y, _]| 1.05 + 0.03 * (6.0 * y).sin()), 1.0.into(), None);
    let conditions = [inlet, Condition::pressure_outlet(1.0.into(), None), Condition::wall(), Condition::wall()];
    let [mut in_pseudo_time, mut in_time] = [Settings::steady(); 2];
    (in_time.steady, in_time.integrator, in_time.cfl) = (false, Integrator::Ssprk2, 0.4);
    [in_pseudo_time.scheme.dissipation, in_time.scheme.dissipation] = dissipation;
    let [mut steady, mut unsteady] =
        [in_pseudo_time, in_time].map(|settings| Solver::new(Grid::new(&mesh), &gas, &conditions, settings).unwrap());
    steady.start(|_| (gas.eos().state(1.0, 1.0), [0.3, 0.0, 0.0])).unwrap();
    assert!(steady.converge(10.0, 100).unwrap());
    let cells: Vec<_> = steady.solution().collect();
    let at = |point| cells.iter().find(|cell| cell.centroid == point).map(|cell| (cell.state, cell.velocity)).unwrap();
    unsteady.start(at).unwrap();
    while unsteady.time() < 0.5 {
        unsteady.step(0.5).unwrap();
    }
    unsteady.solution().zip(&cells).map(|(new, old)| (new.velocity[0] - old.velocity[0]).abs()).fold(0.0, f64::max)
}

#[test]
fn a_steady_answer_stays_put_under_steps_in_time_with_the_same_dissipation() {
    let [same, other] = [[Dissipation::Acoustic; 2], [Dissipation::AllSpeed, Dissipation::Acoustic]].map(drift);
    assert!(same < 1e-9 && other > 1e-5, "{same} {other}");
}
