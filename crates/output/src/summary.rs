//! summary.json

use crate::cascade::Cascade;
use crate::guards::Guards;
use crate::memo::{Ending, Memo};
use crate::nozzle::Nozzle;
use crate::performance::{BoundaryFigures, BoundaryFluid, Performance};
use crate::stall::Stall;
use crate::unmet::inlet_warning;
use phivol_case::{PartSize, Simulation};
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
    pub cells: usize,
    pub steps: u64,
    pub(crate) time: f64,
    pub solve_seconds: f64,
    setup_seconds: f64,
    pub(crate) residual: f64,
    pub residual_drop: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stall: Option<Stall>,
    pub(crate) imbalance: Imbalance,
    /// In J, and on the scale of the imbalance.
    #[serde(skip_serializing_if = "Option::is_none")]
    energy_given_up: Option<GivenUp>,
    #[serde(serialize_with = "by_name")]
    pub(crate) boundaries: Vec<(String, BoundaryFigures)>,
    pub(crate) thrust: Option<f64>,
    pub(crate) entropy_rise: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cascade: Option<Cascade>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) nozzle: Option<Nozzle>,
    guards: Guards,
    pub warnings: Vec<String>,
    /// How many of the first warnings were given before the first step.
    #[serde(skip)]
    pub slips: usize,
    counters: Counters,
    #[serde(skip_serializing_if = "Option::is_none")]
    manufactured_error: Option<Value>,
    ranks: usize,
    largest_part: PartSize,
    threads: usize,
    instruction_set: String,
    case: Value,
    /// What flows and forces are counted for.
    #[serde(skip)]
    pub(crate) per: &'static str,
    #[serde(skip)]
    steady: bool,
    #[serde(skip)]
    pub(crate) has_jet: bool,
    /// Outlets that the flow leaves too fast to feel their pressure.
    #[serde(skip)]
    choked_outlets: Vec<String>,
}

#[derive(Clone, Copy, Serialize)]
struct GivenUp {
    joules: f64,
    relative: f64,
}

fn by_name<S: Serializer>(boundaries: &[(String, BoundaryFigures)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(boundaries.iter().map(|(name, figures)| (name, figures)))
}

/// From a sample of the cells, since each asks CoolProp.
fn transport_warning(Simulation { solver, ranks, layout, fluid, .. }: &Simulation) -> Option<String> {
    let (transport, mut sample) =
        (solver.equations().transport.as_ref()?, solver.cells().step_by(layout.cells.div_ceil(499)));
    ranks.any(sample.any(|(_, cell)| transport.fails_at(&cell.state))).then(|| {
        format!("CoolProp's transport properties of {} fail at some of this flow's states, where Chung's estimate stands in.", fluid.name())
    })
}

/// How far the residual has moved, in words.
pub fn residual_trend(drop: f64) -> String {
    format!("residual {} {:.1} orders", if drop < 0.0 { "up" } else { "down" }, drop.abs())
}

impl Summary {
    pub(crate) fn new(
        simulation: &Simulation,
        version: &'static str,
        ending: &Ending,
        memo: &Memo,
        performance: Performance,
        imbalance: Imbalance,
    ) -> Self {
        let (Simulation { case, layout, .. }, progress) = (simulation, simulation.solver.progress());
        let converged = matches!(ending, Ending::Over) && case.schedule.is_met(progress);
        let (mut warnings, is_settled) = (simulation.slips(), converged || !case.settings.steady);
        let (slips, figures) = (warnings.len(), || layout.boundaries.iter().zip(&performance.boundaries));
        warnings.extend(memo.guards.warnings(simulation, is_settled));
        if is_settled {
            warnings.extend(memo.unmet.warnings(simulation));
            warnings.extend(
                figures().filter_map(|(patch, figures)| {
                    inlet_warning(&patch.name, patch.kind, figures, case.settings.steady)
                }),
            );
        }
        let is_adiabatic =
            performance.boundaries.iter().filter_map(|of| of.fluid.as_ref()).all(|of| of.heat_flow <= 0.0);
        warnings.extend(performance.nozzle.as_ref().filter(|_| converged && is_adiabatic).and_then(Nozzle::warning));
        // Walls that are too coarse may be why a run has stalled.
        if is_settled || progress.stalled_since().is_some() {
            warnings.extend(performance.warnings.iter().cloned());
        }
        let choked_outlets = figures().filter(|_| is_settled).filter_map(|(patch, figures)| {
            let (given, state) = (patch.back_pressure?, &figures.fluid.as_ref()?.static_state);
            let [given_bar, bar] = [given, state.pressure].map(|pressure| number(pressure / 1e5));
            (case.settings.steady && state.mach > 0.9 && (state.pressure / given - 1.0).abs() > 0.01).then(|| {
                format!(
                    "{bar} bar at {}: at Mach {:.2} the flow does not feel the given {given_bar} bar",
                    patch.name, state.mach
                )
            })
        });
        let (choked_outlets, has_jet) = (choked_outlets.collect(), performance.has_jet(simulation));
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
        Self {
            program: "phivol",
            version,
            coolprop_version: phivol_thermo::coolprop_version(),
            status: match ending {
                Ending::Over if converged => "done",
                Ending::Over if progress.has_given_up() => "stalled",
                Ending::Over => "step-limit",
                Ending::Interrupted(_) => "interrupted",
                Ending::Failed(_) => "failed",
            },
            error: if let Ending::Failed(message) = ending { Some(message.clone()) } else { None },
            converged,
            cells: layout.cells,
            steps: progress.step,
            time: progress.time,
            solve_seconds: memo.solve_seconds,
            setup_seconds: simulation.setup_seconds,
            residual: progress.residual,
            residual_drop: progress.residual_drop(),
            stall: None,
            imbalance,
            energy_given_up: (progress.energy_given_up != 0.0
                || case.settings.scheme.contacts == Contacts::PressurePreserving && !case.settings.steady)
                .then(|| GivenUp { joules: progress.energy_given_up, relative: progress.part_given_up() }),
            boundaries: layout.boundaries.iter().map(|patch| patch.name.clone()).zip(performance.boundaries).collect(),
            thrust: performance.thrust,
            entropy_rise: performance.entropy_rise,
            cascade: performance.cascade,
            nozzle: performance.nozzle,
            guards: memo.guards,
            warnings,
            slips,
            has_jet,
            choked_outlets,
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
        }
    }

    /// If the case is a nozzle.
    pub fn is_choked(&self) -> Option<bool> {
        self.nozzle.as_ref().map(|nozzle| nozzle.choked)
    }

    /// The main results, as labels and values.
    pub fn headlines(&self) -> Vec<(String, String)> {
        let reached =
            if self.steady { residual_trend(self.residual_drop) } else { format!("t = {} s", number(self.time)) };
        let verdict = match self.status {
            "done" if self.steady => "converged",
            "step-limit" if self.steady => "not converged",
            "step-limit" => "stopped at time.max_steps",
            other => other,
        };
        let mut lines = vec![(
            "result".to_owned(),
            format!("{verdict} after {} steps in {:.2} s, {reached}", self.steps, self.solve_seconds),
        )];
        lines.extend(self.stall.iter().map(|stall| ("stall".to_owned(), stall.to_string())));
        let open = self.boundaries.iter().filter(|(_, figures)| figures.has_flow());
        lines.extend(open.map(|(name, figures)| {
            let ([inflow, outflow], per) = (figures.passing, self.per);
            let flow = match inflow.min(outflow) > 1e-3 * inflow.max(outflow) {
                true => format!("{} kg/s{per} in and {} out", number(inflow), number(outflow)),
                false => format!(
                    "{} kg/s{per} {}",
                    number(figures.mass_flow.abs()),
                    if outflow > inflow { "out" } else { "in" }
                ),
            };
            let quality = figures.fluid.as_ref().and_then(|fluid| fluid.static_state.quality);
            let quality = quality.filter(|quality| (1e-9..1.0 - 1e-9).contains(quality));
            let quality = quality.map_or(String::new(), |quality| format!(", at a quality of {quality:.4}"));
            ("mass flow".to_owned(), format!("{flow} through {name}{quality}"))
        }));
        for (name, figures) in self.boundaries.iter().filter(|(_, figures)| figures.kind == "wall") {
            let Some(BoundaryFluid { friction_force, heat_flow, y_plus, .. }) = figures.fluid else { continue };
            lines.extend(y_plus.map(|y_plus| {
                let force = number(phivol_simd::dot(&friction_force, &friction_force).sqrt());
                ("friction".to_owned(), format!("{force} N{} on {name}, where y+ is up to {y_plus:.2}", self.per))
            }));
            lines.extend((heat_flow != 0.0).then(|| {
                let sense = if heat_flow > 0.0 { "in" } else { "out" };
                ("heat".to_owned(), format!("{} W{} {sense} through {name}", number(heat_flow.abs()), self.per))
            }));
        }
        lines.extend(self.nozzle.iter().filter(|_| self.converged).flat_map(Nozzle::headlines));
        lines.extend(self.choked_outlets.iter().map(|outlet| ("exit pressure".to_owned(), outlet.clone())));
        lines.extend(
            self.thrust
                .filter(|_| self.steady && self.converged && self.has_jet)
                .map(|thrust| ("thrust".to_owned(), format!("{} N{}", number(thrust), self.per))),
        );
        lines.extend(self.cascade.iter().flat_map(Cascade::headlines));
        lines.extend(
            self.entropy_rise
                .filter(|_| self.steady)
                .map(|rise| ("entropy rise".to_owned(), format!("{} J/(kg K)", number(rise)))),
        );
        lines.push((
            "imbalance".to_owned(),
            format!("mass {:.1e}, energy {:.1e}", self.imbalance.mass, self.imbalance.energy),
        ));
        lines.extend(self.energy_given_up.map(|GivenUp { joules, relative }| {
            (
                "energy given up".to_owned(),
                format!("{} J{} at contacts, {relative:.1e} of the total", number(joules), self.per),
            )
        }));
        lines
    }
}
