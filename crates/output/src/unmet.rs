//! Warnings about boundary conditions that the flow does not attain.

use crate::performance::boundaries::BoundaryFigures;
use phivol_case::{BoundaryKind, NamedBoundary, Simulation};
use phivol_flux::residual::{Shortfall, Target};
use phivol_mesh::{Point, place, text::number};
use phivol_stepper::Integrator;
use serde::{Deserialize, Serialize};

/// The fraction by which a boundary's flow must be off before that is worth a warning.
const NOTICEABLE: f64 = 0.01;

/// The latest shortfall of each boundary that has missed its given value, and the number of steps in which it did.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Unmet(Vec<(Shortfall, u64)>);

impl Unmet {
    pub fn note(&mut self, shortfalls: Vec<Shortfall>, steps: u64) {
        for new in shortfalls {
            match self.0.iter_mut().find(|(known, _)| known.boundary == new.boundary) {
                Some((known, count)) => (*known, *count) = (new, *count + steps),
                None => self.0.push((new, steps)),
            }
        }
    }

    pub fn warnings(&self, simulation: &Simulation) -> impl Iterator<Item = String> {
        const SO: &str = "so the results are not those for the given value";
        self.0.iter().filter_map(|(shortfall, steps)| {
            let (Shortfall { target, position, .. }, layout) = (shortfall, &simulation.layout);
            let [given, reached] = [shortfall.given, shortfall.reached].map(|value| match target {
                Target::Pressure | Target::TotalPressure => {
                    format!("{} Pa ({} bar)", number(value), number(value / 1e5))
                }
                Target::TotalTemperature => format!("{} K", number(value)),
                Target::MassFlow => format!("{} kg/s", number(value)),
            });
            let when = if *steps > 0 {
                format!(" in {steps} of {} steps", simulation.solver.progress().step)
            } else {
                String::new()
            };
            let cause = match shortfall.is_metastable {
                true => match simulation.fluid.phase_models(shortfall.is_liquid) {
                    Some(models) => format!("The fluid meets the spinodal on the way, {SO}. {models}"),
                    None => format!("The fluid meets the spinodal on the way, where a single phase cannot last, {SO}"),
                },
                false if matches!(target, Target::MassFlow) => {
                    format!("The flow chokes before it passes so much, {SO}")
                }
                false => format!("No stable state was found that joins that value to the flow, {SO}"),
            };
            Some(format!(
                "The boundary \"{}\" has not reached its {target} of {given}{when}, but {reached} at {}. {cause}.",
                layout.boundaries.get(shortfall.boundary)?.name,
                place(&(*position).into(), layout.dimension),
            ))
        })
    }
}

/// Returns a warning if a non-reflecting outlet ends an unsteady run far from its given pressure. With explicit steps
/// that counts only long after the start.
pub(crate) fn drift_warning(
    simulation: &Simulation,
    patch: &NamedBoundary,
    figures: &BoundaryFigures,
) -> Option<String> {
    /// The number of times that sound crosses the domain before the pull towards the given pressure has done its work.
    const CROSSINGS: f64 = 10.0;
    let (fluid, given) = figures.fluid.as_ref().zip(patch.back_pressure).filter(|_| patch.is_non_reflecting)?;
    let ([low, high], state) = (simulation.layout.bounding_box.map(Point::from), &fluid.static_state);
    let is_late = simulation.solver.time() * state.speed / state.mach > CROSSINGS * (high - low).max();
    let is_off = (fluid.mean_pressure - given).abs() > (NOTICEABLE * given).max(state.density * state.speed.powi(2));
    let is_implicit = simulation.case.settings.integrator == Integrator::TrBdf2;
    let cause = match is_implicit {
        true => {
            "It lags behind any change of the flow, like a long duct. Remove non_reflecting if the pressure is to hold."
        }
        false => {
            "Unless a wave is passing, its pressure has drifted, as it does in shear on irregular cells. Remove non_reflecting, take implicit steps, or end the mesh with rows of cells along the flow."
        }
    };
    ((is_late || is_implicit) && is_off && fluid.normal_mach < 1.0).then(|| {
        let [reached, given] = [fluid.mean_pressure, given].map(number);
        format!("The non-reflecting outlet \"{}\" ends at {reached} Pa, and is given {given} Pa. {cause}", patch.name)
    })
}

/// Returns a warning if, in a run's last state, the flow at an inlet does not have the state that it is given.
pub(crate) fn inlet_warning(name: &str, kind: BoundaryKind, figures: &BoundaryFigures, steady: bool) -> Option<String> {
    let ([inflow, outflow], offered) = (figures.passing, figures.offered_inflow);
    match kind {
        BoundaryKind::TotalInlet if steady && figures.has_flow() && outflow > NOTICEABLE * (inflow + outflow) => {
            Some(format!(
                "{:.0}% of the flow through the inlet \"{name}\" leaves the domain, so its given total state does not hold there. Its mean total pressure is {} Pa.",
                100.0 * outflow / (inflow + outflow),
                number(figures.fluid.as_ref()?.total.pressure),
            ))
        }
        BoundaryKind::SupersonicInlet
            if (inflow - outflow - offered).abs() > NOTICEABLE * offered.abs().max(inflow) && figures.has_flow() =>
        {
            let fluid = figures.fluid.as_ref()?;
            let cause = match fluid.static_state.mach > 1.0 {
                true => format!("axially subsonic, at Mach {:.2} along its normal", fluid.normal_mach),
                false => "subsonic".to_owned(),
            };
            Some(format!(
                "The inlet \"{name}\" has not reached its given state, since the flow there is {cause}: {} kg/s enter, where that state carries {}.",
                number(inflow - outflow),
                number(offered),
            ))
        }
        _ => None,
    }
}

/// Returns a warning if the angular momentum that the `boundaries` of a steady flow with swirl pass does not add up to zero.
pub(crate) fn swirl_warning(boundaries: &[BoundaryFigures]) -> Option<String> {
    const UNBALANCED: f64 = 0.02;
    /// The part of the moment that the pressure would have, below which a torque may be round-off.
    const ROUND_OFF: f64 = 1e-9;
    let (mut net, mut gross) = (0.0, 0.0);
    for (fluid, area) in boundaries.iter().filter_map(|own| Some((own.fluid.as_ref()?, own.area))) {
        let outflow = fluid.torque[0] + fluid.angular_momentum_flow.map_or(0.0, |flow| flow[0]);
        net += outflow;
        gross += 0.5 * outflow.abs() + ROUND_OFF * fluid.mean_pressure.abs() * area.powf(1.5);
    }
    (net.abs() > UNBALANCED * gross).then(|| {
        let part = 100.0 * net.abs() / gross;
        format!("The torques and the flows of angular momentum are out of balance by {part:.0}%, which is the mesh's error. Refine it.")
    })
}
