//! A solution as a vector of conserved amounts or of primitive variables, and the size of a change in the latter.

use super::memory::Amplitudes;
use crate::flow::Flow;
use crate::flow::account::total;
use crate::flow::scaling::Units;
use crate::implicit::update;
use phivol_flux::residual::{Cell, Measures, Solution};
use phivol_simd::{Pack, Real, dot};
use rayon::prelude::*;

/// A value for each unknown of each pack of cells: two thermodynamic ones, those of the motion, and the scalars.
pub(super) type Field = Vec<Pack>;

/// The fewest packs in one task.
const RUN: usize = 128;
/// The Mach number below which a motion is too slight to be followed.
const STILL: f64 = 1e-7;

/// Returns a field of what `of_cell` gives: the mean flow's entries, and a factor on the scalars.
fn field(flow: &Flow, of_cell: impl Fn(&Cell<Pack>) -> ([Pack; 2], [Pack; 3], Pack) + Sync) -> Field {
    let (mut field, first_scalar) = (flow.vector(), flow.equations().flow_unknowns());
    field.par_chunks_mut(flow.unknowns()).enumerate().with_min_len(RUN).for_each(|(pack, entries)| {
        let ((state, motion, factor), scalars) =
            (of_cell(&flow.solution.cells[pack]), flow.solution.scalars.of_pack(pack));
        entries[..2].copy_from_slice(&state);
        entries[2..first_scalar].copy_from_slice(&motion[..first_scalar - 2]);
        entries[first_scalar..].iter_mut().zip(scalars).for_each(|(entry, scalar)| *entry = *scalar * factor);
    });
    field
}

/// Returns the mass, total energy, momentum and scalars in unit volume.
pub(super) fn amounts(flow: &Flow) -> Field {
    field(flow, |cell| ([cell.state.density, cell.energy], cell.momentum, cell.state.density))
}

/// Returns the pressure, enthalpy, velocity and scalars. A slow flow's pressure would be lost in extrapolated amounts.
pub(super) fn primitives(flow: &Flow) -> Field {
    field(flow, |cell| ([cell.state.pressure, cell.state.enthalpy()], cell.velocity(), Pack::splat(1.0)))
}

/// Returns the sum of some fields, each times its weight.
pub(super) fn combination<const N: usize>(terms: [(f64, &Field); N]) -> Field {
    let entry = |i: usize| terms.iter().fold(Pack::ZERO, |sum, (weight, field)| sum + field[i] * *weight);
    (0..terms[0].1.len()).into_par_iter().with_min_len(8 * RUN).map(entry).collect()
}

/// Returns the change between two fields over an `interval`.
pub(super) fn slope(from: &Field, to: &Field, interval: f64) -> Field {
    (from, to).into_par_iter().with_min_len(8 * RUN).map(|(from, to)| (*to - *from) * interval.recip()).collect()
}

/// Moves the flow's solution by a `change` of its primitive variables, as far as each cell may in one iteration.
pub(super) fn advance(flow: &mut Flow, change: &Field, spare: &mut Solution) {
    let (unknowns, first_scalar, scaling) = (flow.unknowns(), flow.equations().flow_unknowns(), flow.scaling());
    let mut scaled = flow.vector();
    let packs = (
        scaled.par_chunks_mut(unknowns),
        change.par_chunks(unknowns),
        &flow.solution.cells[..],
        flow.operator.measures(),
    );
    packs.into_par_iter().with_min_len(RUN).for_each(|(scaled, change, cell, measures)| {
        let sizes = Units::of(cell, scaling).sizes();
        for i in 0..first_scalar {
            let own = if i == 1 { change[1] - change[0] / cell.state.density } else { change[i] };
            scaled[i] = Pack::select(measures.volume.positive(), own / sizes[i.min(2)], Pack::ZERO);
        }
    });
    // The scales of the last iterate would be lost in a restart.
    flow.scale_amounts();
    let places = flow.equations().phase_scalars();
    for (pack, (scaled, change)) in scaled.chunks_mut(unknowns).zip(change.chunks(unknowns)).enumerate() {
        let in_use = flow.operator.measures()[pack].volume.positive();
        for i in places.clone() {
            scaled[first_scalar + i] =
                Pack::select(in_use, change[first_scalar + i] / flow.scalar_unit(pack, i), Pack::ZERO);
        }
    }
    // A delayed phase only follows its extrapolation.
    flow.tangents.clear();
    flow.find_conversions();
    update::apply(flow, None, &scaled, 1.0, spare);
    for (pack, change) in change.chunks(unknowns).enumerate() {
        for (i, (old, new)) in flow
            .solution
            .scalars
            .of_pack(pack)
            .iter()
            .zip(spare.scalars.of_pack_mut(pack))
            .enumerate()
            .take(places.start)
        {
            // A turbulence variable may fall by orders of magnitude, and must not overshoot zero.
            let least =
                if i < flow.equations().turbulence_scalars() { old.abs() * -0.5 } else { Pack::splat(f64::MIN) };
            *new = *old + change[first_scalar + i].max(least);
        }
    }
    std::mem::swap(&mut flow.solution, spare);
}

impl Amplitudes {
    /// Returns the amplitudes of the flow's solution. All ranks call this together.
    pub fn of(flow: &Flow) -> Self {
        let of_pack = |(cell, measures): (&Cell<Pack>, &Measures)| {
            let (pressure, enthalpy) = (cell.state.pressure, cell.state.enthalpy());
            let values = [dot(&cell.velocity(), &cell.velocity()), pressure, -pressure, enthalpy, -enthalpy];
            Pack::select_all(measures.volume.positive(), values, [Pack::splat(f64::MIN); 5])
        };
        let packs = (&flow.solution.cells[..], flow.operator.measures()).into_par_iter().with_min_len(RUN).map(of_pack);
        let lanes = packs.reduce(|| [Pack::splat(f64::MIN); 5], |a, b| std::array::from_fn(|i| a[i].max(b[i])));
        let mut highest = lanes.map(|lanes| flow.ranks.max(lanes.0.into_iter().fold(f64::MIN, f64::max)));
        highest[0] = highest[0].sqrt();
        Self { highest }
    }

    pub fn speed(&self) -> f64 {
        self.highest[0]
    }

    pub fn with(self, other: Self) -> Self {
        Self { highest: std::array::from_fn(|i| self.highest[i].max(other.highest[i])) }
    }

    /// Returns the inverse scales of a `cell`'s pressure, heat and velocity. A slow flow's pressure follows from its velocity,
    /// so it counts only as sound would. No speed counts for more than sound's.
    pub fn weights(&self, flow: &Flow, cell: &Cell<Pack>) -> [Pack; 3] {
        let ([speed, p_high, p_low, h_high, h_low], c) = (self.highest, cell.state.sound_speed());
        let (still, speed) = (c * STILL, (speed + flow.reference_speed() * STILL).min(flow.reference_speed()));
        let pressure = (cell.state.density * c * speed).max(Pack::splat(p_high + p_low));
        [pressure.recip(), (c * still + (h_high + h_low + speed * speed)).recip(), Pack::splat(speed.recip())]
    }

    /// Returns the size of a `change` of primitive variables, relative to these amplitudes. It is the fourth root of the cells'
    /// mean fourth power, since a wake or a front would be lost in a mean square. Turbulence variables have this `turbulence_weight`.
    pub fn size(&self, flow: &Flow, change: &Field, turbulence_weight: f64) -> f64 {
        let (equations, unknowns) = (flow.equations(), flow.unknowns());
        let of_pack = |(pack, change): (usize, &[Pack])| {
            let (cell, (of_flow, of_scalars)) =
                (&flow.solution.cells[pack], change.split_at(equations.flow_unknowns()));
            let [by_pressure, by_heat, by_speed] = self.weights(flow, cell);
            let mut sum = (change[0] * by_pressure).squared()
                + ((change[1] - change[0] / cell.state.density) * by_heat).squared();
            of_flow[2..].iter().for_each(|own| sum += (*own * by_speed).squared());
            for (i, (own, scale)) in of_scalars.iter().zip(flow.response.scales.of_pack(pack)).enumerate() {
                sum += (*own / *scale * if i < equations.turbulence_scalars() { turbulence_weight } else { 1.0 })
                    .squared();
            }
            total(Pack::select(flow.operator.measures()[pack].volume.positive(), sum.squared(), Pack::ZERO))
        };
        // Summing in order keeps the result independent of the threads.
        let parts: Vec<f64> = change.par_chunks(unknowns).enumerate().with_min_len(RUN).map(of_pack).collect();
        let mut sum = [parts.iter().sum()];
        flow.ranks.sum(&mut sum);
        (sum[0] / flow.total_cells).sqrt().sqrt()
    }
}
