//! The Newton update of cells that have a delayed phase. Its rates are far from linear, so each cell then solves for what their
//! tangent has missed.

use super::enthalpy_range::EnthalpyRange;
use super::limits::{Limits, limited, part};
use crate::delay::amounts;
use crate::failure::Rejected;
use crate::flow::Flow;
use crate::flow::scaling::Units;
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use phivol_thermo::delay::{Amounts, MOST_AMOUNTS};

/// The part of a negligible number of droplets below which their births do not limit a step.
const FEW: f64 = 1e-3;

/// The change of one pack's unknowns: the mean flow's in acoustic units, and the amounts themselves.
#[derive(Clone, Copy)]
struct Change {
    of_flow: [Pack; FLOW_UNKNOWNS],
    gains: Amounts,
}

impl Change {
    fn times(self, factor: Pack) -> Self {
        Self { of_flow: self.of_flow.map(|own| own * factor), gains: self.gains.map(|own| own * factor) }
    }

    /// Returns the rise of a `cell`'s pressure, and its heat per mass.
    fn of_state(&self, cell: &Cell<Pack>, units: &Units<Pack>) -> [Pack; 2] {
        [self.of_flow[0] * cell.state.density * cell.state.sound_speed_squared(), self.of_flow[1] * units.sizes()[1]]
    }

    /// Returns what the `pack` may take of the change, and its update ratio.
    fn limited(self, flow: &Flow, pack: usize, units: &Units<Pack>, range: Option<EnthalpyRange>) -> (Self, Pack) {
        let (cell, conversion, parameters) = (&flow.solution.cells[pack], &flow.conversions[pack], flow.parameters);
        let (of_flow, own_ratio) = limited(flow, (cell, units), range, self.of_flow);
        let swelling = conversion.swelling * self.gains[0];
        let warming = (conversion.warming * self.gains[0] / cell.state.temperature).abs();
        let mut ratio = (swelling.max(-swelling * 2.0) * parameters.largest_swelling.recip())
            .max(warming * parameters.largest_warming.recip())
            .max(own_ratio);
        if let Some((tangent, number)) = flow.tangents.get(pack).zip(flow.equations().phase_scalars().nth(1)) {
            // The nucleation rate grows tenfold with each kelvin or so.
            let rise = tangent.after(self.of_state(cell, units), &self.gains[..1])[1] - tangent.rates[1];
            let few = tangent.span.recip() * (FEW * flow.equations().scalars[number].scale);
            ratio = (rise.abs() / ((tangent.rates[1].abs() + few) * parameters.largest_birth_change)).max(ratio);
        }
        let mut taken = Self { of_flow: of_flow.map(|own| own / part(own_ratio)), ..self }.times(part(ratio));
        // A liquid's own limit is far below zero pressure, where no vapour can be.
        let fall = -taken.of_state(cell, units)[0] / (cell.state.pressure * parameters.largest_pressure_fall);
        taken.of_flow[0] = taken.of_flow[0] * part(fall);
        (taken, ratio.max(fall))
    }
}

/// Returns one `pack`'s cells and amounts after a `change`. A lane may have no state.
fn changed(flow: &Flow, pack: usize, units: &Units<Pack>, change: &Change) -> Option<(Cell<Pack>, Amounts)> {
    let (cell, delay) = (&flow.solution.cells[pack], flow.fluid.delay()?);
    let (before, old) = (&cell.state, flow.amounts(&flow.solution.scalars, pack));
    let new = std::array::from_fn(|i| {
        let gain = change.gains[i];
        // Droplets follow an exponential, whose tangent falls below zero.
        let decays = if delay.condenses() { gain.below(Pack::ZERO) } else { 0 };
        let kept = (gain / (old[i] + 1e-300)).max(Pack::splat(-50.0)).min(Pack::ZERO).exp();
        Pack::select(decays, old[i] * kept, old[i] + gain).max(old[i] * flow.parameters.least_amount_left)
    });
    let (new, linear) = (delay.realisable(before, &new), units.varied(cell, &change.of_flow));
    let (mut near, of_state @ [rise, heat]) =
        (flow.conversions[pack].apply(&linear.state, new[0] - old[0], Pack::ZERO), change.of_state(cell, units));
    near.energy = before.enthalpy() + heat + rise / before.density - near.pressure / near.density;
    let (state, conversion) = delay.frozen(new[0]).with_enthalpy(&near);
    let moved = Cell::new(state, linear.velocity());
    let Some(tangent) = flow.tangents.get(pack) else { return Some((moved, new)) };

    let foreseen = tangent.after(of_state, &std::array::from_fn::<_, MOST_AMOUNTS, _>(|i| new[i] - old[i]));
    let base = std::array::from_fn(|i| new[i] - foreseen[i] * tangent.span);
    let stiffness = state.density * units.wave_speed().squared().min(state.sound_speed_squared());
    let (found, estimate) =
        flow.site(pack, &moved)?.relax((&state, &conversion), &new, (&base, tangent.span), stiffness);
    let state = if found[0] == new[0] { state } else { delay.frozen(found[0]).with_enthalpy(&estimate).0 };
    Some((Cell::new(state, linear.velocity()), found))
}

/// Sets one `pack`'s cells and the `scalars` of their delayed phase to those after a `change` of all its unknowns.
pub(super) fn converted(
    flow: &Flow,
    (pack, range): (usize, Option<EnthalpyRange>),
    change: &[Pack],
    moved: &mut Cell<Pack>,
    scalars: &mut [Pack],
) -> Limits {
    let (cell, equations, parameters) = (&flow.solution.cells[pack], flow.equations(), flow.parameters);
    let (units, first) = (Units::of(cell, flow.scaling()), equations.flow_unknowns());
    let gains: Vec<Pack> = equations.phase_scalars().map(|i| change[first + i] * flow.scalar_unit(pack, i)).collect();
    let of_flow = std::array::from_fn(|i| if i < first { change[i] } else { Pack::ZERO });
    let (change, ratio) = Change { of_flow, gains: amounts(&gains) }.limited(flow, pack, &units, range);

    let (mut damping, mut attempts) = (Pack::splat(1.0), 0);
    loop {
        let (new, found) = changed(flow, pack, &units, &change.times(damping)).unwrap_or((*cell, amounts(scalars)));
        let is_sound = found.iter().fold(new.state.is_admissible(), |all, own| all & own.below(Pack::splat(1e300)));
        attempts += 1;
        if is_sound == u8::MAX || attempts >= parameters.update_attempts {
            let pinned = Rejected::first(is_sound, pack * LANES, &new.state, &cell.state);
            let velocity = Pack::select_all(is_sound, new.velocity(), cell.velocity());
            *moved = Cell::new(State::select(is_sound, &new.state, &cell.state), velocity);
            scalars.iter_mut().zip(found).for_each(|(scalar, found)| *scalar = Pack::select(is_sound, found, *scalar));
            return Limits {
                update_ratio: (ratio / damping).0.into_iter().fold(0.0, f64::max),
                pinned: pinned.filter(|rejected| rejected.cell < flow.mesh_cells.len()),
                ..Limits::default()
            };
        }
        damping = Pack::select(is_sound, damping, damping * parameters.spinodal_cut);
    }
}
