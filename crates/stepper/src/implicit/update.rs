//! Applies the Newton update to the cells, limited so that each keeps a valid state.

use super::enthalpy_range::EnthalpyRange;
use crate::delay::amounts;
use crate::failure::Rejected;
use crate::flow::Flow;
use crate::flow::scaling::Units;
use crate::parameters::Parameters;
use crate::phases::{PhaseStepping, Projection};
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, ScalarField, Solution};
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::State;
use phivol_thermo::delay::{Amounts, MOST_AMOUNTS};
use rayon::prelude::*;

/// The record of how the update was limited in this rank's cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    /// The largest update of a cell before limiting, over what is allowed.
    pub update_ratio: f64,
    /// The largest update of a scalar before limiting, as a fraction of its scale.
    pub scalar_change: f64,
    /// True if the spinodal has limited a cell's update.
    pub is_slowed: bool,
    /// The first cell that has stayed as it was, since even a small fraction of its update leaves no stable state.
    pub pinned: Option<Rejected>,
}

impl Limits {
    fn or(self, other: Self) -> Self {
        Self {
            update_ratio: self.update_ratio.max(other.update_ratio),
            scalar_change: self.scalar_change.max(other.scalar_change),
            is_slowed: self.is_slowed || other.is_slowed,
            pinned: self.pinned.or(other.pinned),
        }
    }
}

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
    if flow.fluid.delay().is_some() {
        let packs = (&mut trial.cells[..], trial.scalars.par_runs_mut(1), change.par_chunks(unknowns)).into_par_iter();
        let of_packs = packs.enumerate().with_min_len(4).map(|(pack, (cell, scalars, change))| {
            let change: Vec<Pack> = change.iter().map(|entry| *entry * fraction).collect();
            converted(flow, (pack, range), &change, cell, &mut scalars[flow.equations().phase_scalars()])
        });
        return Limits { scalar_change, ..of_packs.reduce(Limits::default, Limits::or) };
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

/// Returns each cell's update ratio: its `change` over what is allowed.
pub(super) fn update_ratio(
    flow: &Flow,
    cell: &Cell<Pack>,
    units: &Units<Pack>,
    change: &[Pack; FLOW_UNKNOWNS],
) -> Pack {
    let ([pressure, heat, velocity @ ..], largest_fall) = (*change, flow.parameters.largest_fall);
    let of_state = [units.compression(change), heat * flow.scaling().heat_weight.recip(), pressure];
    // A fall approaches the limits of the state, so it weighs more than a rise.
    let of_state = of_state.map(|part| (part * largest_fall).max(-part));
    let of_velocity = dot(&velocity, &velocity).sqrt() * units.sound_speed / units.signal_speed();
    let ratio = of_state.into_iter().fold(of_velocity, Real::max) * largest_fall.recip();
    if !flow.operator.phases().has_jumps() {
        return ratio;
    }
    // One phase's scaling says little about the temperature in the other, so cooling is checked directly.
    let cooling = -units.varied(cell, change).state.temperature / cell.state.temperature + 1.0;
    (cooling * largest_fall.recip()).max(ratio)
}

/// Returns what a `cell` may take of a `change`, and its update ratio.
fn limited(
    flow: &Flow,
    (cell, units): (&Cell<Pack>, &Units<Pack>),
    range: Option<EnthalpyRange>,
    mut change: [Pack; FLOW_UNKNOWNS],
) -> ([Pack; FLOW_UNKNOWNS], Pack) {
    let part = |ratio: Pack| ratio.max(Pack::splat(1.0)).recip();
    let of_heat = range.map_or(Pack::ZERO, |range| range.ratio(cell, change[1] * units.sizes()[1]));
    change[1] = change[1] * part(of_heat);
    let ratio = update_ratio(flow, cell, units, &change);
    let mut taken = change.map(|entry| entry * part(ratio));
    if flow.parameters.keeps_slow_pressure {
        // A slow flow's pressure is one smooth field. To cut it with each cell's velocity would make false gradients.
        let alone = std::array::from_fn(|i| if i == 0 { change[0] } else { Pack::ZERO });
        let (own, speed) = (part(update_ratio(flow, cell, units, &alone)), units.slowness().min(Pack::splat(1.0)));
        taken[0] = change[0] * (own + (part(ratio) - own) * speed.squared());
    }
    (taken, ratio)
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

/// Sets one `pack`'s cells and the `scalars` of their delayed phase to those after a `change` of all unknowns. The rates are far
/// from linear, so each cell then solves for what their tangent has missed, if there is one.
fn converted(
    flow: &Flow,
    (pack, range): (usize, Option<EnthalpyRange>),
    change: &[Pack],
    moved: &mut Cell<Pack>,
    scalars: &mut [Pack],
) -> Limits {
    let (cell, parameters, places) = (&flow.solution.cells[pack], flow.parameters, flow.equations().phase_scalars());
    let (before, units, old) = (&cell.state, Units::of(cell, flow.scaling()), amounts(scalars));
    let (conversion, own) = (&flow.conversions[pack], &change[change.len() - places.len()..]);
    let gains: Amounts =
        std::array::from_fn(|i| own.get(i).map_or(Pack::ZERO, |own| *own * flow.scalar_unit(pack, places.start + i)));
    let of_flow = std::array::from_fn(|i| if i < flow.equations().flow_unknowns() { change[i] } else { Pack::ZERO });
    let (taken, of_flow_ratio) = limited(flow, (cell, &units), range, of_flow);
    let swelling = conversion.swelling * gains[0];
    let warming = (conversion.warming * gains[0] / before.temperature).abs() * parameters.largest_warming.recip();
    let ratio = (swelling.max(-swelling * 2.0) * parameters.largest_swelling.recip()).max(warming).max(of_flow_ratio);
    let part = |ratio: Pack| ratio.max(Pack::splat(1.0)).recip();
    let mut taken = taken.map(|entry| entry * part(ratio) / part(of_flow_ratio));
    // A liquid's own limit is far below zero pressure, where no vapour can be.
    let stiffness = before.density * before.sound_speed_squared();
    let fall = -taken[0] * stiffness / (before.pressure * parameters.largest_pressure_fall);
    taken[0] = taken[0] * part(fall);

    let (mut damping, mut attempts) = (Pack::splat(1.0), 0);
    loop {
        let least = old.map(|amount| amount * parameters.least_amount_left);
        let new: Amounts = std::array::from_fn(|i| (old[i] + gains[i] * part(ratio) * damping).max(least[i]));
        let mut new = flow.fluid.delay().map_or(new, |delay| delay.realisable(before, &new));
        let linear = units.varied(cell, &taken.map(|entry| entry * damping));
        let mut near = conversion.apply(&linear.state, new[0] - old[0], Pack::ZERO);
        let heat = taken[1] * damping * units.sizes()[1];
        let rise = near.pressure - before.pressure;
        near.energy = before.enthalpy() + heat + rise / before.density - near.pressure / near.density;
        let (mut state, own) = flow.delayed_state(&near, new[0]).unwrap_or((near, *conversion));
        if let Some((tangent, site)) =
            flow.tangents.get(pack).zip(flow.site(pack, &Cell::new(state, linear.velocity())))
        {
            let foreseen = tangent.after([rise, heat], &std::array::from_fn::<_, MOST_AMOUNTS, _>(|i| new[i] - old[i]));
            let base = std::array::from_fn(|i| new[i] - foreseen[i] * tangent.span);
            let stiffness = state.density * units.wave_speed().squared().min(state.sound_speed_squared());
            let (found, estimate) = site.relax((&state, &own), &new, (&base, tangent.span), stiffness);
            if found[0] != new[0] {
                state = flow.delayed_state(&estimate, found[0]).map_or(estimate, |found| found.0);
            }
            new = found;
        }
        let is_sound = state.is_admissible() & new.iter().fold(u8::MAX, |all, own| all & own.below(Pack::splat(1e300)));
        attempts += 1;
        if is_sound == u8::MAX || attempts >= parameters.update_attempts {
            let pinned = Rejected::first(is_sound, pack * LANES, &state, before);
            let velocity = Pack::select_all(is_sound, linear.velocity(), cell.velocity());
            *moved = Cell::new(State::select(is_sound, &state, before), velocity);
            scalars.iter_mut().zip(new).for_each(|(scalar, new)| *scalar = Pack::select(is_sound, new, *scalar));
            return Limits {
                update_ratio: (ratio.max(fall) / damping).0.into_iter().fold(0.0, f64::max),
                pinned: pinned.filter(|rejected| rejected.cell < flow.mesh_cells.len()),
                ..Limits::default()
            };
        }
        damping = Pack::select(is_sound, damping, damping * parameters.spinodal_cut);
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
