//! The correction of a delayed phase's linear update. Its rates are far from linear, so the cells solve for what their tangent
//! has missed, one after another along the flow. A front thus finds its place in a few steps.

use crate::delay::Site;
use crate::flow::Flow;
use phivol_flux::residual::{Cell, Solution};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use phivol_thermo::delay::{Amounts, Conversion, Delay};
use rayon::prelude::*;

/// What one pack's rate law needs to know of its linear update.
#[derive(Clone, Copy, Default)]
pub(super) struct Foresight {
    /// The amounts after the whole update, however unphysical.
    pub linear: Amounts,
    /// The part of them that transport brings.
    pub carried: Amounts,
    /// The effect of more of the new phase on the updated state.
    pub conversion: Conversion,
    /// The rise of pressure with which a cell answers a swelling.
    pub stiffness: Pack,
}

/// Corrects the amounts of a `trial` after an update with these `foresights`, and its states with them.
pub(super) fn correct((flow, delay): (&Flow, &Delay), foresights: &[Foresight], trial: &mut Solution) {
    let own = |pack: usize| (flow.amounts(&trial.scalars, pack), trial.cells[pack].state);
    let mut found: Vec<(Amounts, State<Pack>)> = (0..foresights.len()).map(own).collect();
    for front in flow.stream.fronts() {
        let groups = front.par_chunks(LANES).with_min_len(8);
        let solved: Vec<_> = groups.map(|cells| solve((flow, delay), foresights, &found, trial, cells)).collect();
        for (cells, (amounts, estimate)) in front.chunks(LANES).zip(solved) {
            let is_finite = |lane: usize| amounts.iter().all(|own| own[lane].is_finite());
            for (lane, &cell) in cells.iter().enumerate().filter(|(lane, _)| is_finite(*lane)) {
                let ((own, state), place) = (&mut found[cell as usize / LANES], cell as usize % LANES);
                own.iter_mut().zip(&amounts).for_each(|(own, new)| own[place] = new[lane]);
                state.set_lane(place, &estimate.lane(lane));
            }
        }
    }
    let packs = (&mut trial.cells[..], trial.scalars.par_runs_mut(1), found).into_par_iter().with_min_len(4);
    packs.for_each(|(cell, scalars, (amounts, estimate))| {
        let scalars = &mut scalars[flow.equations().phase_scalars()];
        let state =
            if amounts[0] == scalars[0] { cell.state } else { delay.frozen(amounts[0]).with_enthalpy(&estimate).0 };
        let is_sound = state.is_admissible();
        *cell = Cell::new(State::select(is_sound, &state, &cell.state), cell.velocity());
        scalars.iter_mut().zip(amounts).for_each(|(scalar, amount)| *scalar = Pack::select(is_sound, amount, *scalar));
    });
}

/// Solves the rate law in up to eight `cells` of a `trial`, whose neighbours have the amounts that were `found` so far.
fn solve(
    (flow, delay): (&Flow, &Delay),
    foresights: &[Foresight],
    found: &[(Amounts, State<Pack>)],
    trial: &Solution,
    cells: &[u32],
) -> (Amounts, State<Pack>) {
    let cell = |lane: usize| cells[lane.min(cells.len() - 1)] as usize;
    let gather = |value: &dyn Fn(usize) -> Pack| Pack::from_fn(|lane| value(cell(lane) / LANES)[cell(lane) % LANES]);
    let (mut base, mut inflow) = (Amounts::default(), Amounts::default());
    for lane in 0..LANES {
        let carried = &foresights[cell(lane) / LANES].carried;
        base.iter_mut().zip(carried).for_each(|(base, carried)| base[lane] = carried[cell(lane) % LANES]);
        for link in flow.stream.links(cell(lane)) {
            let (pack, place) = (link.other as usize / LANES, link.other as usize % LANES);
            for (i, (now, foreseen)) in found[pack].0.iter().zip(&foresights[pack].linear).enumerate() {
                base[i][lane] += link.weight * (now[place] - foreseen[place]);
                inflow[i][lane] += link.weight * now[place];
            }
        }
    }
    let conversion = Conversion {
        swelling: gather(&|pack| foresights[pack].conversion.swelling),
        warming: gather(&|pack| foresights[pack].conversion.warming),
        ..Conversion::default()
    };
    let (span, stiffness) = (gather(&|pack| flow.tangents[pack].span), gather(&|pack| foresights[pack].stiffness));
    let (moved, measures) = (Cell::from_lanes(|lane| trial.cells.cell(cell(lane))), flow.operator.measures());
    let depth = gather(&|pack| measures[pack].volume) / gather(&|pack| measures[pack].section);
    let first = std::array::from_fn(|i| gather(&|pack| found[pack].0[i]));
    let site = Site::new(delay, &moved, depth);
    let (mut amounts, estimate) = site.relax((&moved.state, &conversion), &first, (&base, span), stiffness);
    // The linear solver's error may exceed a small moment, and liquid without droplets could neither grow nor evaporate.
    for (i, scalar) in flow.equations().phase_scalars().enumerate().skip(1) {
        let old = gather(&|pack| flow.solution.scalars.of_pack(pack)[scalar]);
        amounts[i] = amounts[i].max(old.min(inflow[i]) * flow.parameters.least_amount_left);
    }
    (amounts, estimate)
}
