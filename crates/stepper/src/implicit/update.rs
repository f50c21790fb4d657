//! Applies the Newton update to the cells, limited so that each keeps a valid state.

use super::conversion::converted;
use super::enthalpy_range::EnthalpyRange;
use super::limits::{Limits, limited};
use super::marching;
use crate::failure::Rejected;
use crate::flow::Flow;
use crate::flow::scaling::Units;
use crate::parameters::Parameters;
use crate::phases::{PhaseStepping, Projection};
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, ScalarField, Solution};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use rayon::prelude::*;

/// Sets `trial` to the flow's solution after a `fraction` of a `change` of all unknowns, limited cell by cell.
pub(super) fn apply(
    flow: &Flow,
    range: Option<EnthalpyRange>,
    change: &[Pack],
    fraction: f64,
    trial: &mut Solution,
) -> Limits {
    let (unknowns, flow_unknowns) = (flow.unknowns(), flow.equations().flow_unknowns());
    let of_scalars = change.par_chunks(unknowns).map(|change| &change[flow_unknowns..]);
    let scalar_change = move_scalars(flow, of_scalars, fraction, &mut trial.scalars);
    if let Some(delay) = flow.fluid.delay() {
        let packs = (&mut trial.cells[..], trial.scalars.par_runs_mut(1), change.par_chunks(unknowns)).into_par_iter();
        let of_packs = packs.enumerate().with_min_len(4).map(|(pack, (cell, scalars, change))| {
            let change: Vec<Pack> = change.iter().map(|entry| *entry * fraction).collect();
            converted((flow, delay), (pack, range), &change, cell, &mut scalars[flow.equations().phase_scalars()])
        });
        let (limits, foresights): (Vec<Limits>, Vec<_>) = of_packs.unzip();
        if !flow.tangents.is_empty() {
            marching::correct((flow, delay), &foresights, trial);
        }
        return Limits { scalar_change, ..limits.into_iter().fold(Limits::default(), Limits::or) };
    }
    let packs = trial.cells.par_iter_mut().zip(change.par_chunks(unknowns)).enumerate().with_min_len(16);
    let of_packs = packs.map(|(pack, (cell, change))| {
        let limits;
        let part = |i: usize| if i < flow_unknowns { change[i] * fraction } else { Pack::ZERO };
        (*cell, limits) = moved(flow, pack, range, std::array::from_fn(part));
        limits
    });
    Limits { scalar_change, ..of_packs.reduce(Limits::default, Limits::or) }
}

/// Returns the cells of one `pack` after a `change`, and how that was limited.
fn moved(
    flow: &Flow,
    pack: usize,
    range: Option<EnthalpyRange>,
    change: [Pack; FLOW_UNKNOWNS],
) -> (Cell<Pack>, Limits) {
    let (cell, phases, parameters) = (&flow.solution.cells[pack], flow.operator.phases(), flow.parameters);
    let (before, units) = (&cell.state, Units::of(cell, flow.scaling()));
    let ((change, mut ratio), mut damping) = (limited(flow, (cell, &units), range, change), Pack::splat(1.0));

    // Only repeated updates may bring a cell to the spinodal, which lies below the critical pressure.
    let is_soft = before.dp_drho.below(units.sound_speed.squared() * parameters.spinodal_stiffness);
    let least = Pack::select(is_soft, Pack::ZERO, before.dp_drho * parameters.least_stiffness);
    let is_far_from_spinodal = |state: &State<Pack>| {
        let is_supercritical = Pack::splat(flow.critical.pressure).below(state.pressure.min(before.pressure));
        if phases.has_spinodal() { least.below(state.dp_drho) | is_supercritical } else { u8::MAX }
    };
    let (corrections, error) = (parameters.pressure_corrections, parameters.pressure_error);
    let round_off = before.density * units.sound_speed.squared() * parameters.round_off;
    let tolerance = (before.density * units.signal_speed().squared() * error).max(round_off);
    let (eos, phi, mut attempts) = (&*flow.evaluators.auxiliary, flow.settings.scheme.variable.property(), 0);
    loop {
        let linear = units.varied(cell, &change.map(|part| part * damping));
        let (speed, largest_fall) = (units.wave_speed(), parameters.largest_fall);
        let state = phases.project(&Projection {
            eos,
            phi,
            before,
            linear: &linear.state,
            speed,
            tolerance,
            corrections,
            largest_fall,
            critical_density: flow.critical.density,
        });
        // What is left of the pressure's error is the equation of state's round-off, which a slow liquid would feel.
        let is_near = (state.pressure - linear.state.pressure).abs().below(round_off * parameters.polished_error);
        let state = State::select(is_near, &state.towards_pressure(linear.state.pressure), &state);
        let is_admissible = state.is_admissible();
        let is_safe = is_admissible & is_far_from_spinodal(&state);
        attempts += 1;
        if is_safe == u8::MAX || attempts >= parameters.update_attempts {
            let pinned = Rejected::first(is_admissible, pack * LANES, &state, before);
            let velocity = Pack::select_all(is_admissible, linear.velocity(), cell.velocity());
            let limits = Limits {
                update_ratio: ratio.0.into_iter().fold(0.0, f64::max),
                scalar_change: 0.0,
                is_slowed: attempts > 1,
                pinned: pinned.filter(|rejected| rejected.cell < flow.mesh_cells.len()),
            };
            return (Cell::new(State::select(is_admissible, &state, before), velocity), limits);
        }
        damping = Pack::select(is_safe, damping, damping * parameters.spinodal_cut);
        ratio = Pack::select(is_safe, ratio, ratio.max(Pack::splat(1.0)) * parameters.spinodal_cut.recip());
    }
}

/// Returns what a `scalar` may take of a `change` relative to its scale. Only a turbulence model's are limited.
pub(super) fn limited_scalar(flow: &Flow, scalar: usize, change: Pack) -> Pack {
    let Parameters { turbulence_fall, turbulence_rise, .. } = *flow.parameters;
    if scalar >= flow.equations().turbulence_scalars() {
        return change;
    }
    change.max(Pack::splat(-turbulence_fall)).min(Pack::splat(turbulence_rise))
}

/// Sets `moved` to the flow's scalars after a `fraction` of each pack's `changes`. Returns the largest update before
/// limiting, as a fraction of the scalar's scale.
pub(super) fn move_scalars<'a>(
    flow: &Flow,
    changes: impl IndexedParallelIterator<Item = &'a [Pack]>,
    fraction: f64,
    moved: &mut ScalarField,
) -> f64 {
    let factor = fraction / flow.scaling().heat_weight;
    let packs = moved.par_runs_mut(1).zip(changes).enumerate().with_min_len(64);
    let of_packs = packs.map(|(pack, (scalars, change))| {
        scalars.copy_from_slice(flow.solution.scalars.of_pack(pack));
        let (scales, mut largest) = (flow.response.scales.of_pack(pack), Pack::ZERO);
        for (i, change) in change.iter().enumerate().take(flow.equations().phase_scalars().start) {
            let part = *change * factor;
            let wanted = scalars[i] + limited_scalar(flow, i, part) * scales[i];
            scalars[i] = flow.operator.bounded_scalar(i, scalars[i], wanted);
            largest = part.abs().max(largest);
        }
        largest.0.into_iter().fold(0.0, f64::max)
    });
    of_packs.reduce(|| 0.0, f64::max)
}

/// Reverses a `change` that would take k below zero while its `residual` would raise it. Where k grows from almost
/// zero, as at a leading edge, its equation's nearest root is negative, and the true one far above.
pub(super) fn avoid_negative_roots(flow: &Flow, residual: &[Pack], change: &mut [Pack]) {
    let (unknowns, first) = (flow.unknowns(), flow.equations().flow_unknowns());
    if unknowns == first || !flow.operator.is_positive(0) || !flow.parameters.avoids_negative_roots {
        return;
    }
    let packs = change.par_chunks_mut(unknowns).zip(residual.par_chunks(unknowns)).enumerate();
    packs.with_min_len(64).for_each(|(pack, (change, residual))| {
        let reached = flow.solution.scalars.of_pack(pack)[0] + change[first] * flow.scalar_unit(pack, 0);
        let is_false = reached.below(Pack::ZERO) & residual[first].below(Pack::ZERO);
        change[first] = Pack::select(is_false, -change[first], change[first]);
    });
}
