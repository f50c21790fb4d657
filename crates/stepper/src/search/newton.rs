//! Newton's method on e(ρ, φ), whose derivative comes with every evaluation.

use super::{BATCH, Batch, Effort};
use phivol_simd::{Kernel, Vector, dispatch};
use phivol_thermo::{Eos, Property, State};

const MAX_ITERATIONS: u64 = 12;

impl Batch {
    /// Searches by Newton's method. A relative change of temperature below `last_step` is applied without another
    /// evaluation. Its error is of the order of its square, and the next search makes that up too.
    pub(super) fn newton(&mut self, eos: &dyn Eos, phi: Property, last_step: f64, effort: &mut Effort) {
        dispatch(Newton { batch: self, eos, phi, last_step, effort });
    }
}

struct Newton<'a> {
    batch: &'a mut Batch,
    eos: &'a dyn Eos,
    phi: Property,
    last_step: f64,
    effort: &'a mut Effort,
}

impl Kernel for Newton<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { batch, eos, phi, last_step, effort } = self;
        // The packs that have not converged yet are kept side by side in `trials`.
        let (mut packs, mut count): ([usize; BATCH], usize) = (std::array::from_fn(|i| i), batch.len);
        batch.open = [u8::MAX; BATCH];
        let margin = eos.spinodal_margin();
        for round in 1..=MAX_ITERATIONS {
            let states = if round == 1 { &mut batch.states } else { &mut batch.trials };
            eos.complete(phi, &batch.values[..count], &mut states[..count]);
            let mut remaining = 0;
            for trial in 0..count {
                let i = packs[trial];
                effort.note(batch.open[i] & batch.in_use[i], round);
                let state = State::<V>::load(if round == 1 { &batch.states[i] } else { &batch.trials[trial] });
                let d_t = (V::load(&batch.energies[i]) - state.energy) / state.cv;
                let settled = d_t.abs().below(state.temperature * last_step) & state.is_tenable(margin);
                let warmed = state.warmed(V::select(settled, d_t, V::zero()));
                batch.states[i] =
                    if round == 1 { warmed } else { State::select(settled, &warmed, &State::load(&batch.states[i])) }
                        .pack();
                batch.open[i] &= !V::bits(settled);

                let going = !settled & state.cv.positive() & state.density.positive();
                if V::bits(going) != 0 {
                    let d_t = d_t.max(state.temperature * -0.5);
                    batch.trials[remaining].density = V::select(going, state.density, V::splat(f64::NAN)).pack();
                    batch.trials[remaining].temperature = (state.temperature + d_t).pack();
                    batch.values[remaining] = state.slopes(phi).1.mul_add(d_t, state.value(phi)).pack();
                    packs[remaining] = i;
                    remaining += 1;
                }
            }
            count = remaining;
            if count == 0 {
                break;
            }
        }
    }
}
