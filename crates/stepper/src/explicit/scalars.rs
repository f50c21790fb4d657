//! Scalar transport in a Runge-Kutta stage.

use super::stage::TimeStep;
use crate::flow::Flow;
use crate::flow::scaling::Units;
use phivol_flux::residual::Solution;
use phivol_simd::{Pack, Real};
use rayon::prelude::*;

/// Advances the scalars after the mean flow's stage, with the same step and `keep`. It is the conservative update of ρs
/// less s times that of ρ, so a uniform scalar stays uniform to the last digit.
pub(super) fn advance(flow: &Flow, step: (TimeStep, &[Pack]), keep: f64, next: &mut Solution) {
    let packs = (next.scalars.par_runs_mut(1), &next.cells[..]).into_par_iter().enumerate().with_min_len(64);
    packs.for_each(|(pack, (scalars, new))| _ = advance_pack(flow, step, keep, (pack, new.state.density), scalars));
}

/// Advances the `scalars` of one `pack`, which has this `new` density. Returns the step over the cells' mass.
pub(super) fn advance_pack(
    flow: &Flow,
    (time_step, diffusion_speeds): (TimeStep, &[Pack]),
    keep: f64,
    (pack, new): (usize, Pack),
    scalars: &mut [Pack],
) -> Pack {
    let (start, operator, of_model) = (&flow.solution, &flow.operator, flow.equations().turbulence_scalars());
    let (residuals, measures) = (flow.workspace.scalar_residuals().of_pack(pack), &operator.measures()[pack]);
    let (first, density) = (start.scalars.of_pack(pack), start.cells[pack].state.density);
    let (step, mass, kept) = match time_step {
        TimeStep::Global(step) => (step, new * measures.volume, density / new * keep),
        TimeStep::Local { cfl, scaling } => {
            let of_diffusion = diffusion_speeds.get(pack).copied().unwrap_or(Pack::ZERO);
            let speed = Units::of(&start.cells[pack], scaling).signal_speed() + of_diffusion;
            // The diffusion speed already includes the turbulence model's stiffness.
            let stiffness = flow.response.stiffness.of_pack(pack)[of_model..].iter().fold(Pack::ZERO, |a, b| b.max(a));
            (cfl, density * measures.section * speed + density * measures.volume * stiffness, Pack::splat(keep))
        }
    };
    let step_by_mass = Pack::select(measures.volume.positive(), Pack::splat(step) / mass * (1.0 - keep), Pack::ZERO);
    for (i, scalar) in scalars.iter_mut().enumerate() {
        let old = if keep == 0.0 { first[i] } else { *scalar };
        *scalar = operator.bounded_scalar(i, old, old + kept * (first[i] - old) - step_by_mass * residuals[i]);
    }
    step_by_mass
}
