//! Tests of gravity, a driven periodic flow and a rough wall, through the stable interface alone.

use phivol_flux::{Condition, Equations, Heat, Turbulence};
use phivol_mesh::{BoxElement, Grid, Mesh};
use phivol_stepper::{Integrator, Settings, Solver};
use phivol_thermo::{Conductivity, Fluid, Model, Transport, Viscosity};

const GAS_CONSTANT: f64 = 287.0;
const TEMPERATURE: f64 = 300.0;

fn air() -> Fluid {
    Fluid::new(&Model::ideal(GAS_CONSTANT, 1.4)).unwrap()
}

#[test]
fn an_isothermal_atmosphere_stays_at_rest_on_tetrahedra() {
    let (air, mesh) = (air(), Mesh::cartesian(&[0.0; 3], &[10.0; 3], &[4; 3], BoxElement::Tet).unwrap());
    let (equations, grid) =
        (Equations::euler(3).with_gravity([0.0, 0.0, -9.81]), Grid::with(&mesh, &[], false).unwrap());
    let mut solver = Solver::of(equations, grid, &air, &vec![Condition::wall(); 6], Settings::default()).unwrap();
    let density = |height: f64| (-9.81 * height / (GAS_CONSTANT * TEMPERATURE)).exp();
    solver.start(|[.., z]| (air.eos().state(density(z), TEMPERATURE), [0.0; 3])).unwrap();
    (0..200).for_each(|_| _ = solver.step(f64::INFINITY).unwrap());
    assert!(solver.solution().flat_map(|cell| cell.velocity).all(|speed| speed.abs() < 1e-10));
}

#[test]
fn a_rough_channel_has_the_gradient_of_keulegans_law() {
    let (air, speed, roughness) = (air(), 10.0, 0.01f64);
    let mut mesh = Mesh::cartesian(&[0.0; 2], &[1.0; 2], &[3, 40], BoxElement::Quad).unwrap();
    let joins = [mesh.join([0, 1], None).unwrap()];
    let mut grid = Grid::with(&mesh, &joins, false).unwrap();
    grid.measure_walls(&mesh, &joins, &[2]);
    let transport = Transport::new(&air, Viscosity::Constant(1.8e-5), Conductivity::Prandtl(0.7)).unwrap();
    let equations = Equations::reynolds_averaged(2, transport, Turbulence::Sst).with_mass_flow(speed, [1.0, 0.0, 0.0]);
    let wall = Condition::no_slip_wall(None, Heat::Adiabatic).with_roughness(roughness.into());
    let mut settings = Settings::default();
    (settings.integrator, settings.cfl) = (Integrator::Implicit, 10.0);
    let conditions = [Condition::wall(), Condition::wall(), wall, Condition::symmetry()];
    let mut solver = Solver::of(equations, grid, &air, &conditions, settings).unwrap();
    solver.start(|_| (air.eos().state(1.0, TEMPERATURE), [speed, 0.0, 0.0])).unwrap();
    assert!(solver.converge(6.0, 200).unwrap());
    // The gradient is the wall's shear over the depth, and the mean of the logarithmic law gives that.
    let (friction, exact) = ((-solver.pressure_gradient().unwrap()[0]).sqrt(), 6.0 + 2.5 * roughness.recip().ln());
    assert!((speed / friction / exact - 1.0).abs() < 0.03, "{} against {exact}", speed / friction);
}
