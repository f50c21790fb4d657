//! The command `phivol design`.

use crate::launch::Launch;
use crate::outcome::Outcome;
use crate::printer::Printer;
use crate::{cli, terminal};
use phivol_workflows::{Arguments, Design};

pub fn design(options: &cli::Design, launch: &Launch) -> Outcome {
    let arguments = Arguments::flags()
        .with("pressure", Some(&options.pressure))
        .with("temperature", Some(&options.temperature))
        .with("mach", options.mach.as_ref())
        .with("exit_pressure", options.exit_pressure.as_ref())
        .with("throat", options.throat.as_ref())
        .with("mass_flow", options.mass_flow.as_ref())
        .with("pitch", options.pitch.as_ref())
        .with("exit_angle", options.exit_angle.as_ref())
        .with("trailing_edge", options.trailing_edge.as_ref())
        .with("depth", options.depth.as_ref())
        .with("gamma", options.gamma.as_ref())
        .with("gas_constant", options.gas_constant.as_ref());
    let result = Printer::new(launch).observe(|context| {
        let design = Design::parse(&options.fluid, &arguments, options.axisymmetric, context)?;
        design.writing_to(&options.out).execute(&context.clone().with_threads(1))
    })?;
    result.warnings.iter().for_each(|warning| message!("warning: {warning}"));
    if options.mass_flow.is_some() && options.depth.is_none() && !options.axisymmetric {
        message!(
            "note: this mass flow passes a planar nozzle that is 1 m deep. For another, give --depth or --axisymmetric"
        );
    }
    let path = |name: &str| options.out.join(name).display().to_string();
    let next =
        [("open in a browser", path("design.svg")), ("solve it with", format!("phivol run {}", path("case.toml")))];
    terminal::list(result.headlines.into_iter().chain(next.map(|(label, value)| (label.to_owned(), value))));
    Ok(())
}
