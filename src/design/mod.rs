//! `phivol design`

mod brief;
mod plan;

use crate::fresh::write_new;
use crate::outcome::Outcome;
use crate::{cli, terminal};
use brief::Brief;
use plan::Plan;

pub fn design(options: &cli::Design) -> Outcome {
    let plan = Plan::new(Brief::read(options)?)?;
    let files = [
        ("contour.csv", plan.contour()),
        ("case.toml", plan.case()),
        ("design.svg", plan.picture()),
        ("design.json", format!("{:#}\n", plan.figures())),
    ];
    write_new(&options.out, &files.each_ref().map(|(name, text)| (*name, text.as_bytes())))?;

    let fluid = &plan.brief.fluid;
    for (name, state) in [("total", &plan.brief.total), ("exit", &plan.expansion.exit.0)] {
        if !fluid.range().contains(state) {
            message!("warning: the {name} state is outside the stated range of the equation for {}", fluid.name());
        }
        if !fluid.knows_phase(state.density, state.temperature) {
            message!("warning: the dew line could not be found near the {name} state, so it may have two phases");
        }
    }
    if options.mass_flow.is_some() && options.depth.is_none() && !options.axisymmetric {
        message!(
            "note: this mass flow passes a planar nozzle that is 1 m deep. For another, give --depth or --axisymmetric"
        );
    }
    let path = |name: &str| options.out.join(name).display().to_string();
    let next =
        [("open in a browser", path("design.svg")), ("solve it with", format!("phivol run {}", path("case.toml")))];
    terminal::list(plan.headlines().into_iter().chain(next));
    Ok(())
}
