//! The end of a Runge-Kutta stage with a delayed phase. Its rates are implicit in each cell, so they do not limit the step.

use super::scalars::advance_pack;
use super::stage::TimeStep;
use crate::delay::amounts;
use crate::failure::Rejected;
use crate::flow::Flow;
use phivol_flux::residual::{Cell, Solution};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::delay::Amounts;
use rayon::prelude::*;

/// Advances the scalars of the `next` cells, which have their new conserved values, and finds their states.
pub(super) fn advance(flow: &mut Flow, step: (TimeStep, &[Pack]), keep: f64, next: &mut Solution) {
    let packs = (next.scalars.par_runs_mut(1), &mut next.cells[..]).into_par_iter().enumerate().with_min_len(8);
    let failures = packs.filter_map(|(pack, (scalars, cell))| {
        settle(flow, step, keep, (pack, cell), scalars);
        let accepted = cell.state.is_admissible() | !flow.operator.measures()[pack].volume.positive();
        Rejected::first(accepted, pack * LANES, &cell.state, &flow.solution.cells[pack].state)
    });
    let rejected = failures.min_by_key(|rejected| rejected.cell);

    let squares: Vec<[f64; 3]> = flow.accounts.iter().map(|account| account.squares).collect();
    std::mem::swap(&mut flow.solution, next);
    flow.pack_primitives();
    std::mem::swap(&mut flow.solution, next);
    flow.accounts.iter_mut().zip(squares).for_each(|(account, squares)| account.squares = squares);
    flow.accounts[0].rejected = rejected;
}

fn settle(
    flow: &Flow,
    step: (TimeStep, &[Pack]),
    keep: f64,
    (pack, cell): (usize, &mut Cell<Pack>),
    scalars: &mut [Pack],
) {
    let (places, start) = (flow.equations().phase_scalars(), &flow.solution);
    let Some(site) = flow.site(pack, &start.cells[pack]) else { return };
    let old = if keep == 0.0 { flow.amounts(&start.scalars, pack) } else { amounts(&scalars[places.clone()]) };
    let step_by_mass = advance_pack(flow, step, keep, (pack, cell.state.density), scalars);
    let (explicit, gains) = (amounts(&scalars[places.clone()]), flow.gains[pack]);
    let base: Amounts = std::array::from_fn(|i| explicit[i] - step_by_mass * gains[i]);
    // This is the old value in a steady flow, and the transported one in a frozen flow.
    let first: Amounts = std::array::from_fn(|i| explicit[i].max(base[i].min(old[i])).min(base[i].max(old[i])));

    cell.state = flow.state_holding(cell, first[0]);
    let span = step_by_mass * cell.state.density * flow.operator.measures()[pack].volume;
    let conversion = site.delay.frozen(first[0]).conversion(&cell.state);
    let stiffness = cell.state.density * cell.state.sound_speed_squared();
    let (found, estimate) = site.relax((&cell.state, &conversion), &first, (&base, span), stiffness);
    if found[0] != first[0] {
        cell.state.temperature = estimate.temperature;
        cell.state = flow.state_holding(cell, found[0]);
    }
    scalars[places].iter_mut().zip(found).for_each(|(scalar, amount)| *scalar = amount);
}
