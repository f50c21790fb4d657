//! The scalars' share of a Runge-Kutta stage.

use super::stage::Pace;
use crate::flow::Flow;
use crate::flow::acoustic::Units;
use phivol_flux::residual::Solution;
use phivol_simd::{Pack, Real};
use rayon::prelude::*;

/// After the fluid's stage, with the same `pace` and `keep`. It is the conservative update of ρs less s
/// times that of ρ, so a uniform scalar stays uniform to the last digit.
pub(super) fn advance(flow: &Flow, pace: Pace, keep: f64, next: &mut Solution) {
    let (start, operator) = (&flow.solution, &flow.operator);
    let packs = (&mut next.scalars, operator.scalar_residuals(), &next.cells, operator.measures()).into_par_iter();
    packs.enumerate().with_min_len(64).for_each(|(pack, (scalars, residuals, new, measures))| {
        let (first, cell) = (&start.scalars[pack], &start.cells[pack]);
        let (step_by_mass, kept) = match pace {
            Pace::Time(step) => (
                Pack::splat(step) / (new.state.density * measures.volume),
                cell.state.density / new.state.density * keep,
            ),
            Pace::Local { cfl, gauge } => {
                let passing = cell.state.density
                    * measures.section
                    * (Units::of(cell, gauge).signal_speed() + operator.diffusion_speed(pack));
                (Pack::splat(cfl) / passing, Pack::splat(keep))
            }
        };
        let step_by_mass = Pack::select(measures.volume.positive(), step_by_mass * (1.0 - keep), Pack::ZERO);
        let old = if keep == 0.0 { *first } else { *scalars };
        *scalars = std::array::from_fn(|i| {
            operator.bounded_scalar(old[i], old[i] + kept * (first[i] - old[i]) - step_by_mass * residuals[i])
        });
    });
}
