//! Solves a round toluene nozzle with the crates as a library: `cargo run --release --example nozzle`.

use phivol_flux::Condition;
use phivol_mesh::{Grid, Mesh};
use phivol_stepper::{Settings, Solver};
use phivol_thermo::Property::{Pressure, Temperature};
use phivol_thermo::{Backend, Fluid, Model};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let wall: Vec<[f64; 2]> = (-30..=50).map(|mm| f64::from(mm) * 1e-3).map(|x| [x, 0.005 + 3.0 * x * x]).collect();
    let mesh = Mesh::nozzle(&wall, None, [120, 16])?;
    let toluene = Fluid::new(&Model::real("Toluene", Backend::Native))?;
    let reservoir = toluene.state((Pressure, 30e5), (Temperature, 588.0))?;

    // In the order of the mesh's boundaries: inlet, outlet, axis and wall.
    let conditions = [
        Condition::total_inlet(reservoir.pressure.into(), reservoir.temperature.into(), None),
        Condition::pressure_outlet(0.5e5.into(), None),
        Condition::wall(),
        Condition::wall(),
    ];
    let mut solver = Solver::new(Grid::with(&mesh, &[], true)?, &toluene, &conditions, Settings::steady())?;
    solver.start(|_| (reservoir, [0.0; 3]))?;
    if !solver.converge(6.0, 300)? {
        return Err("the flow has not converged".into());
    }

    let machs = solver.solution().map(|cell| cell.velocity[0].hypot(cell.velocity[1]) / cell.state.sound_speed());
    println!("highest Mach number: {:.3}", machs.fold(0.0, f64::max));
    println!("mass flow: {:.5} kg/s", solver.boundary_flows()[1][0]);
    Ok(())
}
