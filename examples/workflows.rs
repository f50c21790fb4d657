//! Designs a nozzle, solves it, and sweeps its back pressure: `cargo run --release --example workflows`.

use phivol_workflows::design::{Exit, Size};
use phivol_workflows::{Backend, Context, Design, Error, Event, Model, Run, Sweep};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let context = Context::new().with_threads(2).with_observer(|event| match event {
        Event::Step(progress) => eprintln!("step {} is {:.0}% of the way", progress.steps, 100.0 * progress.part_done),
        Event::Warning(warning) => eprintln!("warning: {warning}"),
        _ => {}
    });

    let folder = tempfile::tempdir()?;
    let design = Design::new(Model::real("MM", Backend::Native), 9e5, 525.0, Exit::Mach(1.8), Size::MassFlow(0.2));
    let design = design.axisymmetric().writing_to(folder.path()).execute(&context)?;
    println!("throat radius: {:.5} m", design.figures.throat);

    let case = design.case.ok_or("the design has no case")?.with("mesh.cells", [100, 16])?;
    let result = Run::new(case.clone()).execute(&context)?;
    if !result.converged {
        return Err(result.shortcoming.unwrap_or_default().into());
    }
    println!("mass flow: {:.5} kg/s", result.figure("mass_flow").ok_or("no mass flow")?);
    println!("highest Mach number: {:.3}", result.cells()["mach"].iter().copied().fold(0.0, f64::max));

    let sweep = Sweep::new(case.clone(), "boundary.outlet.pressure", ["8.8 bar", "8.9 bar"]).execute(&context)?;
    for point in &sweep.points {
        let mass_flow = point.result.as_ref().and_then(|answer| answer.figure("mass_flow"));
        println!("mass flow against {}: {:.5} kg/s", point.text, mass_flow.ok_or("a point has failed")?);
    }

    if let Err(Error::Input(error)) = Run::new(case.with("time.max_stepz", 10)?).execute(&context) {
        eprintln!("{:?}. {}", error.fault, error.remedy);
    }
    Ok(())
}
