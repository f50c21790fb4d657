//! The run's summary, summary.json.

use crate::guards::Guards;
use crate::performance::boundaries::BoundaryFigures;
use crate::performance::delay::PhaseChange;
use crate::performance::{Performance, cascade::Cascade, duct::Duct, ejector::Ejector, nozzle::Nozzle, stage::Stage};
use crate::run_record::{Ending, RunRecord};
use crate::stall::Stall;
use crate::unmet::{drift_warning, inlet_warning, swirl_warning};
use phivol_case::{Averages, DisplayUnits, PartSize, Simulation};
use phivol_flux::Contacts;
use phivol_mesh::text::number;
use phivol_stepper::Imbalance;
use phivol_stepper::host::Counters;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

#[derive(Serialize)]
pub struct Summary {
    program: &'static str,
    pub(crate) version: &'static str,
    pub(crate) coolprop_version: String,
    pub status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
    pub converged: bool,
    /// True if a steady run has ended without progress, or with a mass imbalance above 10%.
    #[serde(skip)]
    pub has_diverged: bool,
    pub cells: usize,
    pub steps: u64,
    pub time: f64,
    pub solve_seconds: f64,
    setup_seconds: f64,
    pub(crate) figures_seconds: f64,
    pub(crate) residual: f64,
    pub residual_drop: f64,
    /// True if a steady run has converged by reaching round-off, before its residual fell as far as was asked.
    #[serde(skip)]
    pub(crate) ends_at_round_off: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stall: Option<Stall>,
    /// The times between which the averages were taken, in s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) averaged: Option<[f64; 2]>,
    pub imbalance: Imbalance,
    /// The energy that the pressure-preserving treatment of contacts has not conserved: in J, and on the imbalance's
    /// scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) energy_given_up: Option<GivenUp>,
    #[serde(serialize_with = "by_name")]
    pub(crate) boundaries: Vec<(String, BoundaryFigures)>,
    pub(crate) thrust: Option<f64>,
    pub(crate) entropy_rise: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cascade: Option<Cascade>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) stage: Option<Stage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) nozzle: Option<Nozzle>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) ejector: Option<Ejector>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) duct: Option<Duct>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) phase_change: Option<PhaseChange>,
    #[serde(skip)]
    pub(crate) dimension: usize,
    guards: Guards,
    pub warnings: Vec<String>,
    /// The number of input warnings, which come first in `warnings` and were shown before the first step.
    #[serde(skip)]
    pub input_warnings: usize,
    counters: Counters,
    #[serde(skip_serializing_if = "Option::is_none")]
    manufactured_error: Option<Value>,
    ranks: usize,
    largest_part: PartSize,
    threads: usize,
    instruction_set: String,
    case: Value,
    /// The suffix of the units of flows and forces, such as " per m of depth" in planar 2D.
    #[serde(skip)]
    pub(crate) per: &'static str,
    #[serde(skip)]
    pub(crate) steady: bool,
    #[serde(skip)]
    pub(crate) idle_step: Option<f64>,
    #[serde(skip)]
    pub(crate) follows_sound: bool,
    /// The number of a force's components that can differ from zero.
    #[serde(skip)]
    pub(crate) force_components: usize,
    /// True if the flow is axisymmetric with swirl, so that a wall's torque counts.
    #[serde(skip)]
    pub(crate) swirls: bool,
    #[serde(skip)]
    pub(crate) has_jet: bool,
    /// The given pressure of each boundary that is a pressure outlet.
    #[serde(skip)]
    pub(crate) back_pressures: Vec<Option<f64>>,
    #[serde(skip)]
    pub(crate) display_units: DisplayUnits,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct GivenUp {
    pub joules: f64,
    pub relative: f64,
}

fn by_name<S: Serializer>(boundaries: &[(String, BoundaryFigures)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(boundaries.iter().map(|(name, figures)| (name, figures)))
}

/// Returns a warning if CoolProp's transport properties fail in this flow. It checks only a sample of the cells, since
/// each check calls CoolProp.
fn transport_warning(Simulation { solver, ranks, layout, fluid, .. }: &Simulation) -> Option<String> {
    let (transport, mut sample) =
        (solver.equations().transport.as_ref()?, solver.cells().step_by(layout.cells.div_ceil(499)));
    ranks.any(sample.any(|(_, cell)| transport.fails_at(&cell.state))).then(|| {
        format!("CoolProp's transport properties of {} fail at some of this flow's states, where Chung's estimate stands in.", fluid.name())
    })
}

impl Summary {
    pub(crate) fn new(
        simulation: &Simulation,
        version: &'static str,
        ending: &Ending,
        run_record: &RunRecord,
        performance: Performance,
        imbalance: Imbalance,
    ) -> Self {
        let (Simulation { case, layout, .. }, progress) = (simulation, simulation.solver.progress());
        let converged = matches!(ending, Ending::Over) && case.schedule.is_met(progress);
        let has_diverged =
            case.settings.steady && !converged && (progress.has_got_nowhere() || imbalance.mass.abs() > 0.1);
        let (mut warnings, is_settled) = (simulation.input_warnings(), converged || !case.settings.steady);
        let (input_warnings, figures) = (warnings.len(), || layout.boundaries.iter().zip(&performance.boundaries));
        if !has_diverged {
            warnings.extend(run_record.guards.warnings(simulation, is_settled));
        }
        if is_settled {
            warnings.extend(run_record.unmet.warnings(simulation));
            warnings.extend(
                figures().filter_map(|(patch, figures)| {
                    inlet_warning(&patch.name, patch.kind, figures, case.settings.steady)
                }),
            );
        }
        if !case.settings.steady {
            warnings.extend(figures().filter_map(|(patch, figures)| drift_warning(simulation, patch, figures)));
        }
        if converged {
            warnings.extend(performance.nozzle.iter().flat_map(|nozzle| nozzle.warnings.iter().cloned()));
            warnings.extend(performance.ejector.as_ref().and_then(|ejector| ejector.warning.clone()));
            warnings.extend(performance.cascade.as_ref().and_then(Cascade::warning));
            warnings.extend(swirl_warning(&performance.boundaries).filter(|_| case.settings.steady && case.swirls));
        }
        // Walls that are too coarse may be why a run has stalled.
        if is_settled || progress.stalled_since().is_some() && !has_diverged {
            warnings.extend(performance.warnings.iter().cloned());
        }
        warnings.extend(transport_warning(simulation));
        if let count @ 1.. = progress.counters.search_fallbacks {
            warnings.push(format!("{count} searches for φ did not converge, and were finished by a bracketed solve."));
        }
        if let count @ 1.. = progress.counters.first_order_faces {
            warnings
                .push(format!("{count} reconstructed face states were not admissible, and fell back to first order."));
        }
        if let Counters { first_order_cells: cells @ 1.., .. } = progress.counters {
            warnings.push(format!("Steps that left cells without an admissible state were taken again, at first order in {cells} cells in all."));
        }
        if let Some(count) = Some(progress.counters.explicit_steps).filter(|&count| count > progress.step / 10) {
            warnings.push(format!("{count} steps had to be explicit, since implicit ones failed at any length."));
        }
        let averaged = simulation.averages.as_ref().and_then(Averages::span);
        if let Some([from, _]) = averaged.filter(|[from, _]| Some(from * (1.0 - 1e-9)) > case.output.average_from) {
            warnings.push(format!(
                "The averages begin at {} s, since the checkpoint had none for this case from output.average_from.",
                number(from)
            ));
        }
        Self {
            program: "phivol",
            version,
            coolprop_version: phivol_thermo::coolprop_version(),
            status: match ending {
                Ending::Over if converged => "done",
                Ending::Over if progress.has_given_up() => "stalled",
                Ending::Over => "step-limit",
                Ending::Interrupted => "interrupted",
                Ending::Failed(_) => "failed",
            },
            error: if let Ending::Failed(message) = ending { Some(message.clone()) } else { None },
            converged,
            has_diverged,
            cells: layout.cells,
            steps: progress.step,
            time: progress.time,
            solve_seconds: run_record.solve_seconds,
            setup_seconds: simulation.setup_seconds,
            figures_seconds: 0.0,
            residual: progress.residual,
            residual_drop: progress.residual_drop(),
            ends_at_round_off: converged
                && case.schedule.residual_drop.is_some_and(|orders| progress.residual_drop() < orders),
            stall: None,
            phase_change: performance.phase_change.filter(|_| is_settled),
            dimension: layout.dimension,
            averaged,
            imbalance,
            energy_given_up: (progress.energy_given_up != 0.0
                || case.settings.scheme.contacts == Contacts::PressurePreserving && !case.settings.steady)
                .then(|| GivenUp { joules: progress.energy_given_up, relative: progress.part_given_up() }),
            boundaries: layout.boundaries.iter().map(|patch| patch.name.clone()).zip(performance.boundaries).collect(),
            thrust: performance.thrust,
            entropy_rise: performance.entropy_rise,
            // The loss of one instant says nothing of a flow that is worth averaging.
            cascade: performance.cascade.filter(|_| simulation.averages.is_none()),
            stage: performance.stage.filter(|_| simulation.averages.is_none()),
            nozzle: performance.nozzle,
            ejector: performance.ejector,
            duct: performance.duct.filter(|_| converged),
            guards: run_record.guards,
            warnings,
            input_warnings,
            has_jet: performance.has_jet,
            back_pressures: layout.boundaries.iter().map(|patch| patch.back_pressure).collect(),
            display_units: simulation.display_units(),
            counters: progress.counters,
            manufactured_error: simulation
                .manufactured_errors()
                .map(|[rho, t, u]| json!({ "density": rho, "temperature": t, "velocity": u })),
            ranks: simulation.ranks.count(),
            largest_part: simulation.largest_part,
            threads: rayon::current_num_threads(),
            instruction_set: phivol_simd::InstructionSet::selected().map(|set| set.to_string()).unwrap_or_default(),
            case: case.resolved.clone(),
            per: if layout.axisymmetric { "" } else { [" per m²", " per m of depth", ""][layout.dimension - 1] },
            steady: case.settings.steady,
            idle_step: progress.idle_step(),
            follows_sound: progress.follows_sound(),
            swirls: simulation.case.swirls,
            force_components: if layout.axisymmetric { 1 } else { layout.dimension },
        }
    }

    /// Returns whether the flow is choked, if the case is a nozzle and that is known.
    pub fn is_choked(&self) -> Option<bool> {
        self.nozzle.as_ref()?.choked
    }

    /// Returns the name and the values of each column of duct.csv, if the case is a duct. Undefined values are NaN.
    pub fn duct_columns(&self) -> Option<Vec<(&'static str, Vec<f64>)>> {
        self.duct.as_ref().map(Duct::columns)
    }

    /// Returns the total mass flow out of the domain, unless it is only round-off.
    pub fn mass_flow(&self) -> Option<f64> {
        let open = self.boundaries.iter().filter(|(_, figures)| figures.is_open() && figures.has_flow());
        open.map(|(_, figures)| figures.mass_flow).filter(|flow| *flow > 0.0).reduce(|a, b| a + b)
    }
}
