//! The search of Sirianni et al. (2024), section 2.2.3: for the φ̄ at which the linearised update is exact.

use super::{Batch, Effort};
use crate::Linearisation;
use phivol_simd::{Pack, Real};
use phivol_thermo::{Eos, Property, State};

const TOLERANCE: f64 = 1e-14;
const MAX_ITERATIONS: u64 = 20;

/// One point of the secant method: φ̄ and the energy error F(φ̄).
#[derive(Clone, Copy)]
struct Sample(Pack, Pack);

impl Batch {
    /// Searches pack `i` by the secant method. A cell that one of the two bounds already satisfies counts one
    /// iteration, as in the paper.
    pub(super) fn secant(
        &mut self,
        i: usize,
        eos: &dyn Eos,
        phi: Property,
        old: &State<Pack>,
        choice: Linearisation,
        effort: &mut Effort,
    ) {
        let new_density = self.states[i].density;
        let mean_density = match choice {
            Linearisation::Mean => (old.density + new_density) * 0.5,
            Linearisation::Old => old.density,
            Linearisation::New => new_density,
        };
        // The paper divides by E, which may be zero or negative.
        let scale = old.energy.abs() + old.cv * old.temperature;
        let state_at = |lanes: u8, density: Pack, value: Pack| {
            let mut state = [State::at(Pack::select(lanes, density, Pack::NAN), old.temperature)];
            eos.complete(phi, &[value], &mut state);
            state[0]
        };
        // Returns F(φ̄) with φⁿ⁺¹(φ̄), and marks the lanes in which F vanishes as converged.
        let try_at = |batch: &mut Self, mean: Pack| {
            let value = batch.linearised(i, phi, old, &state_at(batch.open[i], mean_density, mean));
            let new = state_at(batch.open[i], new_density, value);
            let excess = (new.energy - batch.energies[i]) / scale;
            let settled =
                batch.open[i] & excess.abs().below(Pack::splat(TOLERANCE)) & new.is_tenable(eos.spinodal_margin());
            batch.states[i] = State::select(settled, &new, &batch.states[i]);
            batch.open[i] &= !settled;
            (Sample(mean, excess), value)
        };

        self.open[i] = u8::MAX;
        effort.note(self.in_use[i], 1);
        let (first, guess) = try_at(self, old.value(phi));
        if self.open[i] == 0 {
            return;
        }
        let (mut near, mut far) = (first, try_at(self, guess).0);
        for round in 1..=MAX_ITERATIONS {
            if self.open[i] & (near.1 - far.1).abs().positive() == 0 {
                break;
            }
            effort.note(if round > 1 { self.open[i] & self.in_use[i] } else { 0 }, round);
            let next = try_at(self, near.0 - near.1 * (far.0 - near.0) / (far.1 - near.1)).0;
            let keep_near = near.1.abs().below(far.1.abs());
            (near, far) =
                (next, Sample(Pack::select(keep_near, near.0, far.0), Pack::select(keep_near, near.1, far.1)));
        }
    }
}
