//! Conservation in closed domains. Pseudo-time steps conserve nothing, and a closed domain has a steady state for every
//! mass. So each step restores the initial totals, as far as the boundaries cannot set them.

use super::Flow;
use crate::phases::PhaseStepping;
use phivol_flux::residual::{Cell, Enclosure};
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::{Property, State, newton};
use rayon::prelude::*;

/// The most Newton iterations that restore the totals. Each squares the error, unless `LARGEST_CHANGE` limits it.
const ROUNDS: usize = 8;
const LARGEST_CHANGE: f64 = 0.1;

/// Returns the changes of density and temperature for a unit rise of pressure, and for one of the property `warmth`.
#[inline(always)]
pub(crate) fn responses<R: Real>(state: &State<R>, warmth: Property) -> [(R, R); 2] {
    let (by_rho, by_t) = state.slopes(warmth);
    let inverse = (state.dp_drho * by_t - state.dp_dt * by_rho).recip();
    [(by_t * inverse, -by_rho * inverse), (-state.dp_dt * inverse, state.dp_drho * inverse)]
}

impl Flow {
    fn contents(&self) -> [f64; 5] {
        self.integrals_by_pack(|pack, Cell { state, momentum: [x, y, z], energy }| {
            [state.density, *energy + state.density * self.operator.potential(pack), *x, *y, *z]
        })
    }

    /// Records the totals that a closed domain must keep, before its first step.
    pub fn note_totals(&mut self) {
        if self.operator.enclosure().is_some() && self.progress.kept.is_none() {
            self.progress.kept = Some(self.contents());
        }
    }

    /// Returns the uniform rise of pressure that undoes a small `compression` of each pack, δρ/ρ, if the domain must keep
    /// its mass. All ranks call this together.
    pub fn restoring_pressure(&self, compression: impl Fn(usize, &Cell<Pack>) -> Pack + Sync) -> Option<f64> {
        self.operator.enclosure().zip(self.progress.kept)?;
        let [gained, by_pressure] = self.integrals_by_pack(|pack, cell| {
            [
                compression(pack, cell) * cell.state.density,
                responses(&cell.state, self.operator.phases().thermal_property())[0].0,
            ]
        });
        Some(-gained / by_pressure)
    }

    /// Restores a closed domain's totals by a uniform shift of pressure, temperature and velocity, which leaves a slow
    /// flow in balance. Returns whether there were totals to restore.
    pub fn restore_totals(&mut self) -> bool {
        let Some((Enclosure { keeps_energy, keeps_momentum }, kept)) =
            self.operator.enclosure().zip(self.progress.kept)
        else {
            return false;
        };
        for _ in 0..ROUNDS {
            let now = self.contents();
            let push: [f64; 3] =
                std::array::from_fn(
                    |d| if keeps_momentum[d] { kept[2 + d] / kept[0] - now[2 + d] / now[0] } else { 0.0 },
                );
            // These are the derivatives of the total mass and energy by the pressure and by the thermal property.
            let [a, b, c, d] = self.integrals_by_pack(|pack, cell| {
                let (state, [by_p, by_warmth]) =
                    (&cell.state, responses(&cell.state, self.operator.phases().thermal_property()));
                let by_rho = cell.energy / state.density
                    + state.density * state.slopes(Property::Energy).0
                    + self.operator.potential(pack);
                let of_energy = |(d_rho, d_t): (Pack, Pack)| by_rho * d_rho + state.density * state.cv * d_t;
                [by_p.0, by_warmth.0, of_energy(by_p), of_energy(by_warmth)]
            });
            let (mass, energy) = (kept[0] - now[0], kept[1] - now[1] - dot(&push, &[now[2], now[3], now[4]]));
            let rise = if keeps_energy { (a * energy - c * mass) / (a * d - b * c) } else { 0.0 };
            if self.shift((mass - b * rise) / a, rise, push) < 1e-8 {
                break;
            }
        }
        true
    }

    /// Adds `d_p` to every pressure, `rise` to the thermal property and `push` to the velocity, scaled down if they are
    /// large. Returns the largest relative change that was asked for.
    fn shift(&mut self, d_p: f64, rise: f64, push: [f64; 3]) -> f64 {
        let warmth = self.operator.phases().thermal_property();
        let size = |Cell { state, .. }: &Cell<Pack>| {
            let of_velocity = Pack::splat(dot(&push, &push).sqrt()) / state.sound_speed();
            let [by_p, by_warmth] = responses(state, warmth);
            let (d_rho, d_t) = (by_p.0 * d_p + by_warmth.0 * rise, by_p.1 * d_p + by_warmth.1 * rise);
            (d_rho / state.density).abs() + (d_t / state.temperature).abs() + of_velocity
        };
        let sizes = self.solution.cells.iter().flat_map(|cell| size(cell).0).take(self.mesh_cells.len());
        let largest = self.ranks.max(sizes.fold(0.0, f64::max));
        let (part, eos) = ((LARGEST_CHANGE / largest).min(1.0), &*self.evaluators.auxiliary);
        let mut cells = std::mem::take(&mut self.solution.cells);
        cells.par_iter_mut().zip(self.operator.measures()).enumerate().with_min_len(16).for_each(
            |(pack, (cell, measures))| {
                let (mut state, velocity) = (cell.state, cell.velocity());
                let targets =
                    [(Property::Pressure, state.pressure + d_p * part), (warmth, state.value(warmth) + rise * part)];
                newton::meet(&*self.eos_of(&self.solution.scalars, pack, eos), &mut state, targets);
                let lanes = measures.volume.positive();
                *cell = Cell::new(
                    State::select(lanes, &state, &cell.state),
                    [0, 1, 2].map(|d| velocity[d] + push[d] * part),
                );
            },
        );
        self.solution.cells = cells;
        largest
    }
}
