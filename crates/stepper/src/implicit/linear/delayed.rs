//! The rows of a delayed phase in the mean flow's matrix. A fast change of phase sets the speed of sound, so the two cannot be
//! preconditioned apart.

use super::assembly::Rows;
use super::multigrid::{CellScalings, PhaseScaling};
use crate::flow::Flow;
use crate::flow::scaling::Units;
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::delay::Amounts;

impl<const N: usize> Rows<'_, N> {
    /// Adds the phase's transport and its rates. `displaced(cell)` is the pressure row's term in time by the mass fraction.
    pub fn add_delayed_phase(&mut self, flow: &Flow, scalings: &CellScalings, displaced: impl Fn(usize) -> f32) {
        let (first, cells) = (scalings.flow_unknowns, self.region.cells.clone());
        for (set, amounts) in flow.phase_sets() {
            flow.evaluation().visit_scalar_couplings(set, (cells.clone(), true), |cell, other, coefficients| {
                let (own, other) = (&scalings.of_phase[cell], other.and_then(|record| self.owners.cell(record as u32)));
                let coefficients = amounts.clone().zip(coefficients.map(|each| each * own.per_amount));
                let block = self.block(cell, cell as u32);
                coefficients.clone().for_each(|(i, coefficient)| block[first + i][first + i] += coefficient as f32);
                if let Some(other) = other {
                    let (block, units) = (self.block(cell, other), &scalings.of_phase[other as usize].units);
                    for (i, coefficient) in coefficients {
                        block[first + i][first + i] -= (coefficient * units[i] / own.units[i]) as f32;
                    }
                }
            });
        }
        for start in cells.clone().step_by(LANES) {
            let columns = slopes_of_gains(flow, start / LANES, first);
            for (lane, cell) in (start..cells.end).enumerate().take(LANES) {
                let (PhaseScaling { per_amount, units, .. }, block) =
                    (scalings.of_phase[cell], self.block(cell, cell as u32));
                for (j, slopes) in columns.iter().map(|(j, slopes)| (*j, slopes)) {
                    (first..N)
                        .for_each(|i| block[j][i] -= (slopes[i - first][lane] * per_amount / units[i - first]) as f32);
                }
                block[first][0] += displaced(cell);
            }
        }
    }
}

/// Returns the unknowns on which one `pack`'s gains depend, each with their slopes. The phase's own begin at `first`.
fn slopes_of_gains(flow: &Flow, pack: usize, first: usize) -> Vec<(usize, Amounts)> {
    let (cell, tangent) = (&flow.solution.cells[pack], &flow.tangents[pack]);
    let (units, one) = (Units::of(cell, flow.scaling()), Pack::splat(1.0));
    let column = |slopes: &Amounts, unit: Pack, compression: Pack| {
        flow.weighed(pack, cell, std::array::from_fn(|i| slopes[i] * unit + tangent.rates[i] * compression))
    };
    let by_heat = units.compression(&[Pack::ZERO, one, Pack::ZERO, Pack::ZERO, Pack::ZERO]);
    let mut columns = vec![
        (0, column(&tangent.by_state[0], cell.state.density * cell.state.sound_speed_squared(), one)),
        (1, column(&tangent.by_state[1], units.sizes()[1], by_heat)),
    ];
    for (i, place) in flow.equations().phase_scalars().enumerate() {
        let unit = flow.scalar_unit(pack, place);
        let compression = if i == 0 { -flow.conversions[pack].swelling * unit } else { Pack::ZERO };
        columns.push((first + i, column(&tangent.by_amounts[i], unit, compression)));
    }
    columns
}
