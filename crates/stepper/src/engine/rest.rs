//! A steady run that starts at its answer, at rest under gravity.
//!
//! Such a flow has no residual to lose, and steps could only spoil it: nothing but diffusion sets its stratification, so
//! Newton's method would magnify round-off into currents.

use super::{Engine, Method};
use crate::flow::Flow;
use crate::implicit::controller::Controller;
use phivol_simd::{Pack, Real};

/// The orders of magnitude by which the residual of a fluid at rest lies below that of its unbalanced weight.
const BALANCED: f64 = 8.0;

/// The orders of convergence that the other criteria must show.
const SETTLED: f64 = 6.0;

impl Flow {
    /// Returns the residual that the cells would have if no pressure bore their weight.
    fn weight_residual(&self, gravity: f64) -> f64 {
        let packs = self.solution.cells.iter().zip(self.operator.measures());
        let squares = packs.flat_map(|(cell, measures)| {
            let size = Pack::select(measures.volume.positive(), measures.volume / measures.section, Pack::ZERO);
            (size * gravity / self.waves().reference(cell.state.sound_speed()).squared()).squared().0
        });
        let mut sum = [squares.sum()];
        self.ranks.sum(&mut sum);
        (sum[0] / self.total_cells).sqrt()
    }
}

impl Engine {
    /// Tells whether a fresh implicit run already meets all criteria of convergence. Its residual then counts from that
    /// of the fluid's weight, and its first step changes nothing. All ranks call this together.
    pub(super) fn starts_at_rest(&mut self) -> bool {
        let (Method::Implicit(method), flow) = (&mut self.method, &mut self.flow) else { return false };
        let Some(gravity) = flow.operator.gravity().filter(|_| flow.progress.step == 0) else { return false };
        *self.is_at_rest.get_or_insert_with(|| {
            let stored = flow.progress.clone();
            // A low Mach floor would magnify round-off.
            let mut is_at_rest = method.take_over(flow, Some(1.0)).is_ok() && method.opening(flow).is_ok();
            if is_at_rest {
                flow.progress.first_residual = flow.weight_residual(gravity.norm());
                flow.progress.controller.iter_mut().for_each(Controller::rest);
                let before = flow.progress.clone();
                flow.progress.step = 1;
                flow.note_readings();
                let after = std::mem::replace(&mut flow.progress, before);
                is_at_rest =
                    after.has_converged(SETTLED) && (after.residual_drop() >= BALANCED || after.is_at_round_off());
            }
            if !is_at_rest {
                flow.progress = stored;
            }
            is_at_rest
        })
    }
}
