//! A shock tube in a fluid whose equation of state this program brings along:
//! `cargo run --release --example own_equation`.

use phivol_flux::Condition;
use phivol_mesh::{BoxElement, Grid, Mesh};
use phivol_stepper::{Settings, Solver};
use phivol_thermo::Property::{Pressure, Temperature};
use phivol_thermo::{Fluid, Pointwise, State};
use std::error::Error;

// Carbon dioxide, with the heat capacity of its ideal gas held constant.
const R: f64 = 188.92;
const IDEAL_CV: f64 = 750.0;
const CRITICAL_TEMPERATURE: f64 = 304.13;
const CRITICAL_PRESSURE: f64 = 7.3773e6;
const COVOLUME: f64 = 0.08664 * R * CRITICAL_TEMPERATURE / CRITICAL_PRESSURE;

/// Fills in a state from Redlich and Kwong's equation, P = ρRT/(1 − bρ) − aρ²/(√T (1 + bρ)).
fn redlich_kwong(state: &mut State) {
    let (rho, t, b) = (state.density, state.temperature, COVOLUME);
    let a = 0.42748 * R * R * CRITICAL_TEMPERATURE.powf(2.5) / CRITICAL_PRESSURE / t.sqrt();
    let (repulsion, attraction) = (rho * R * t / (1.0 - b * rho), a * rho * rho / (1.0 + b * rho));
    let binding = a / b * (b * rho).ln_1p();
    state.pressure = repulsion - attraction;
    state.dp_drho = (repulsion / (1.0 - b * rho) - attraction * (2.0 + b * rho) / (1.0 + b * rho)) / rho;
    state.dp_dt = (repulsion + 0.5 * attraction) / t;
    state.energy = IDEAL_CV * t - 1.5 * binding;
    state.cv = IDEAL_CV + 0.75 * binding / t;
    state.entropy = IDEAL_CV * t.ln() + R * (1.0 / rho - b).ln() - 0.5 * binding / t;
}

fn main() -> Result<(), Box<dyn Error>> {
    let fluid = Fluid::custom("Redlich-Kwong CO2", R, COVOLUME, Pointwise(redlich_kwong))?;
    let left = fluid.state((Pressure, 200e5), (Temperature, 400.0))?;
    let right = fluid.state((Pressure, 50e5), (Temperature, 400.0))?;

    let mesh = Mesh::cartesian(&[0.0], &[1.0], &[400], BoxElement::Line)?;
    let mut solver =
        Solver::new(Grid::new(&mesh), &fluid, &[Condition::wall(), Condition::wall()], Settings::default())?;
    solver.start(|[x, _, _]| (if x < 0.5 { left } else { right }, [0.0; 3]))?;
    while solver.time() < 1e-3 {
        solver.step(1e-3)?;
    }

    let behind_fan = solver.solution().nth(200).ok_or("the tube has too few cells")?;
    println!("speed of the contact: {:.2} m/s", behind_fan.velocity[0]);
    println!("change of entropy through the fan: {:.3} J/(kg K)", behind_fan.state.entropy - left.entropy);
    println!("energy imbalance: {:.1e}", solver.imbalance().energy);
    Ok(())
}
