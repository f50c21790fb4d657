//! Follows a run for its summary. It writes nothing.

use crate::fluctuations::Fluctuations;
use crate::guards::Guards;
use crate::isentrope::Isentrope;
use crate::journal::Journal;
use crate::performance::Performance;
use crate::run_record::{Ending, RunRecord};
use crate::stall::Stall;
use crate::unmet::Unmet;
use crate::{Checkpoint, Summary};
use phivol_case::Simulation;
use phivol_flux::residual::FaceFlux;
use phivol_stepper::{Integrator, Step};
use std::time::Instant;

/// The number of steps between checks of an unsteady flow's states.
const SURVEY_INTERVAL: u64 = 50;
/// The same for implicit steps, each of which goes much further.
const IMPLICIT_INTERVAL: u64 = 2;

/// The monitor that collects a run's statistics for its summary. All ranks call its methods together.
pub(crate) struct Watch {
    pub run_record: RunRecord,
}

/// The results of a run's last state.
pub(crate) struct Findings {
    pub summary: Summary,
    /// This rank's faces of each boundary.
    pub faces: Vec<Vec<FaceFlux>>,
    pub isentropes: Vec<Option<Isentrope>>,
}

impl Watch {
    /// Starts to monitor a run, which may be a `restart`. Also returns the residual before a fresh run's first step, if
    /// the integrator reports each step's residual after that step.
    pub fn open(simulation: &mut Simulation, restart: Option<Checkpoint>) -> (Self, Option<Step>) {
        if let Some(Checkpoint { run_record, .. }) = restart {
            return (Self { run_record }, None);
        }
        // Convergence is measured from before the coarse grids. An error here recurs in the first step, which reports
        // it.
        let start = Instant::now();
        let (mut watch, opening) =
            (Self { run_record: RunRecord::default() }, simulation.solver.opening().ok().flatten());
        watch.survey(simulation);
        simulation.setup_seconds += start.elapsed().as_secs_f64();

        (watch, opening)
    }

    /// Checks the current states. A steady run's intermediate states are not physical, so only its last check counts.
    fn survey(&mut self, simulation: &mut Simulation) {
        let now = Guards::survey(simulation);
        self.run_record.guards = if simulation.case.settings.steady { now } else { self.run_record.guards.worst(now) };
    }

    pub fn note_step(&mut self, simulation: &mut Simulation) {
        if simulation.case.settings.steady {
            return;
        }
        self.run_record.unmet.note(simulation.solver.take_shortfalls(), 1);
        // A spike of negative pressure may be over before the next regular check.
        let known = self.run_record.guards.lowest_pressure.map_or(0.0, |lowest| lowest.pressure);
        let interval =
            if simulation.case.settings.integrator == Integrator::TrBdf2 { IMPLICIT_INTERVAL } else { SURVEY_INTERVAL };
        let is_due = simulation.solver.progress().step.is_multiple_of(interval);
        if simulation.solver.lowest_pressure() < 1.01 * known || is_due {
            self.survey(simulation);
        }
    }

    /// Evaluates the last state. Only the root rank has the `history`. A choking trial ends once the run
    /// `is_interrupted`.
    pub fn findings(
        &mut self,
        simulation: &mut Simulation,
        ending: &Ending,
        history: Option<&Journal>,
        version: &'static str,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Findings {
        let start = Instant::now();

        self.survey(simulation);
        simulation.solver.take_shortfalls();
        let (faces, imbalance) = simulation.solver.audit();
        if simulation.case.settings.steady {
            self.run_record.unmet = Unmet::default();
        }
        self.run_record.unmet.note(simulation.solver.take_shortfalls(), 0);
        let has_converged =
            matches!(ending, Ending::Over) && simulation.case.schedule.is_met(simulation.solver.progress());
        let mut performance = Performance::of(simulation, &faces, has_converged, is_interrupted);
        if !simulation.case.settings.steady {
            let sizes: Vec<_> = performance.boundaries.iter().map(|figures| figures.sizes()).collect();
            let all = Fluctuations::of_each(&sizes, simulation, history);
            performance.boundaries.iter_mut().zip(all).for_each(|(figures, own)| figures.in_time = own);
        }
        let figures_seconds = start.elapsed().as_secs_f64();
        let throughflow = performance.boundaries.iter().map(|figures| figures.passing[0]).sum();
        let (stall, isentropes) =
            (Stall::of(simulation, history, throughflow), performance.isentropes(&simulation.layout));
        let mut summary = Summary::new(simulation, version, ending, &self.run_record, performance, imbalance);
        (summary.stall, summary.figures_seconds) = (stall, figures_seconds);
        Findings { summary, faces, isentropes }
    }
}
