//! Explains why a run has not reached its goal.

use phivol_case::Simulation;
use phivol_output::{Ending, Summary};
use phivol_stepper::host::{Progress, Shortcoming};

/// Says that `time.max_steps` has ended an unsteady run before its `time.end`, if it has.
pub(crate) fn cut_short(simulation: &Simulation, summary: &Summary, ending: &Ending) -> Option<String> {
    let is_short = !summary.converged && matches!(ending, Ending::Over) && simulation.case.schedule.end.is_finite();
    is_short.then(|| "time.max_steps ends the run before time.end".to_owned())
}

/// Returns what keeps a steady run from having converged by so many `orders`, and what may help.
pub(crate) fn describe(progress: &Progress, summary: &Summary, orders: f64) -> String {
    let drop = progress.residual_drop();
    let lack = progress.shortcoming(orders).unwrap_or(Shortcoming::Residual);
    let state = match lack {
        Shortcoming::Imbalance { allowed } => {
            format!(
                "the boundary flows are out of balance by {:.1e}, where {allowed:.0e} is allowed",
                progress.imbalance
            )
        }
        Shortcoming::Moving => "the residual is low, but the solution is still changing".to_owned(),
        Shortcoming::Residual if drop < 0.0 => {
            format!("the residual has risen {:.1} orders in {} steps", -drop, progress.step)
        }
        Shortcoming::Residual => format!("the residual has fallen {drop:.1} of {orders} orders"),
    };
    match &summary.stall {
        Some(stall) if lack == Shortcoming::Residual && drop > 6.0 && progress.residual < 1e-12 => {
            format!("{state}, and has been at round-off since step {}. Lower time.residual_drop", stall.since)
        }
        Some(stall) if progress.is_blinded_by_round_off() => format!(
            "{state}. The residual has been at round-off since step {}, where the solver cannot see what so slow a flow still lacks",
            stall.since
        ),
        Some(stall) if summary.has_diverged => {
            format!("{state}: the iteration has broken down, and says nothing of the real flow. {stall}")
        }
        Some(stall) if lack == Shortcoming::Residual => format!(
            "{state}, and has stalled since step {}. {stall}. That may be the solver's failing. If the flow sheds eddies there, as behind a blunt edge, an unsteady run with implicit steps would show it",
            stall.since
        ),
        Some(stall) => format!("{state}, and the run has stalled since step {}. {stall}", stall.since),
        None if drop < 0.0 && lack == Shortcoming::Residual => {
            format!("{state}, which is too few to tell whether it will fall")
        }
        None => format!("{state}. To go on, raise time.max_steps"),
    }
}
