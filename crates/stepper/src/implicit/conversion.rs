//! The Newton update of cells that have a delayed phase. It is linear, within limits, and `marching` then corrects it.

use super::enthalpy_range::EnthalpyRange;
use super::limits::{Limits, limited, part};
use super::marching::Foresight;
use crate::delay::amounts;
use crate::failure::Rejected;
use crate::flow::Flow;
use crate::flow::scaling::Units;
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use phivol_thermo::delay::{Amounts, Conversion, Delay};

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
        let ratio = (swelling.max(-swelling * 2.0) * parameters.largest_swelling.recip())
            .max(warming * parameters.largest_warming.recip())
            .max(own_ratio);
        let mut taken = Self { of_flow: of_flow.map(|own| own / part(own_ratio)), ..self }.times(part(ratio));
        // A liquid's own limit is far below zero pressure, where no vapour can be.
        let fall = -taken.of_state(cell, units)[0] / (cell.state.pressure * parameters.largest_pressure_fall);
        taken.of_flow[0] = taken.of_flow[0] * part(fall);
        (taken, ratio.max(fall))
    }
}

/// Returns one `pack`'s cells, amounts and conversion after a `change`. A lane may have no state.
fn changed(
    (flow, delay): (&Flow, &Delay),
    pack: usize,
    units: &Units<Pack>,
    change: &Change,
) -> (Cell<Pack>, Amounts, Conversion) {
    let cell = &flow.solution.cells[pack];
    let (before, old) = (&cell.state, flow.amounts(&flow.solution.scalars, pack));
    let new = std::array::from_fn(|i| {
        let gain = change.gains[i];
        // Droplets follow an exponential, whose tangent falls below zero.
        let decays = if delay.condenses() { gain.below(Pack::ZERO) } else { 0 };
        let kept = (gain / (old[i] + 1e-300)).max(Pack::splat(-50.0)).min(Pack::ZERO).exp();
        Pack::select(decays, old[i] * kept, old[i] + gain).max(old[i] * flow.parameters.least_amount_left)
    });
    let linear = units.varied(cell, &change.of_flow);
    let (mut near, [rise, heat]) =
        (flow.conversions[pack].apply(&linear.state, new[0] - old[0], Pack::ZERO), change.of_state(cell, units));
    near.energy = before.enthalpy() + heat + rise / before.density - near.pressure / near.density;
    let (state, conversion) = delay.frozen(new[0]).with_enthalpy(&near);
    (Cell::new(state, linear.velocity()), new, conversion)
}

/// Returns what a `pack`'s whole `change` foresees. The part that it has taken has `moved` it to a state with this `conversion`.
fn foresight(
    flow: &Flow,
    pack: usize,
    (units, change): (&Units<Pack>, &Change),
    moved: &State<Pack>,
    conversion: Conversion,
) -> Foresight {
    let Some(tangent) = flow.tangents.get(pack) else { return Foresight::default() };
    let old = flow.amounts(&flow.solution.scalars, pack);
    let linear: Amounts = std::array::from_fn(|i| old[i] + change.gains[i]);
    let rates = tangent.after(change.of_state(&flow.solution.cells[pack], units), &change.gains);
    let stiffness = moved.density * units.wave_speed().squared().min(moved.sound_speed_squared());
    Foresight { linear, carried: std::array::from_fn(|i| linear[i] - rates[i] * tangent.span), conversion, stiffness }
}

/// Sets one `pack`'s cells and the `scalars` of their delayed phase to those after a `change` of all its unknowns.
pub(super) fn converted(
    (flow, delay): (&Flow, &Delay),
    (pack, range): (usize, Option<EnthalpyRange>),
    change: &[Pack],
    moved: &mut Cell<Pack>,
    scalars: &mut [Pack],
) -> (Limits, Foresight) {
    let (cell, equations, parameters) = (&flow.solution.cells[pack], flow.equations(), flow.parameters);
    let (units, first) = (Units::of(cell, flow.scaling()), equations.flow_unknowns());
    let gains: Vec<Pack> = equations.phase_scalars().map(|i| change[first + i] * flow.scalar_unit(pack, i)).collect();
    let of_flow = std::array::from_fn(|i| if i < first { change[i] } else { Pack::ZERO });
    let whole = Change { of_flow, gains: amounts(&gains) };
    let (change, ratio) = whole.limited(flow, pack, &units, range);

    let (mut damping, mut attempts) = (Pack::splat(1.0), 0);
    loop {
        let (new, found, conversion) = changed((flow, delay), pack, &units, &change.times(damping));
        let is_sound = found.iter().fold(new.state.is_admissible(), |all, own| all & own.below(Pack::splat(1e300)));
        attempts += 1;
        if is_sound == u8::MAX || attempts >= parameters.update_attempts {
            let pinned = Rejected::first(is_sound, pack * LANES, &new.state, &cell.state);
            let velocity = Pack::select_all(is_sound, new.velocity(), cell.velocity());
            *moved = Cell::new(State::select(is_sound, &new.state, &cell.state), velocity);
            scalars.iter_mut().zip(found).for_each(|(scalar, found)| *scalar = Pack::select(is_sound, found, *scalar));
            let limits = Limits {
                update_ratio: (ratio / damping).0.into_iter().fold(0.0, f64::max),
                pinned: pinned.filter(|rejected| rejected.cell < flow.mesh_cells.len()),
                ..Limits::default()
            };
            return (limits, foresight(flow, pack, (&units, &whole), &moved.state, conversion));
        }
        damping = Pack::select(is_sound, damping, damping * parameters.spinodal_cut);
    }
}
