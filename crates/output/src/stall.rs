//! The diagnosis of a steady run whose convergence has stalled.

use crate::journal::{HISTORY, Journal};
use phivol_case::Simulation;
use phivol_mesh::{
    Point, place, spread,
    text::{number, rounded},
};
use serde::Serialize;

/// The least and the most size of the eddies that may have stalled a run, over that of the domain.
const EDDY_SIZES: [f64; 2] = [0.005, 0.05];

#[derive(Serialize)]
pub struct Stall {
    /// The step at which the residual last halved.
    pub since: u64,
    /// The position of the largest residual. Nine tenths of the squared residual lie within `radius` of it.
    position: [f64; 3],
    radius: f64,
    /// The widest range of a boundary's mass flow in the later half of the stall, over the flow through the domain.
    mass_flow_swing: Option<f64>,
    #[serde(skip)]
    dimension: usize,
    /// A time step that would follow eddies where the residual sits, in s, if the fluid moves.
    #[serde(skip)]
    pub step_to_show: Option<f64>,
}

impl Stall {
    /// Diagnoses the stall, if the run has stalled. Only the root rank has the `history`, and so only it
    /// finds the swing of the mass flow.
    pub(crate) fn of(simulation: &mut Simulation, history: Option<&Journal>, throughflow: f64) -> Option<Self> {
        let progress = simulation.solver.progress();
        let since = progress
            .stalled_since()
            .filter(|_| simulation.case.settings.steady && !simulation.case.schedule.is_met(progress))?;
        let (first, history) =
            ((since + progress.step) as f64 / 2.0, history.map(Journal::excerpt).unwrap_or_default());
        let range = |column: usize| {
            spread(history.iter().filter(|line| line[0] >= first).filter_map(|line| line.get(column).copied()))
        };
        let swing = (0..simulation.layout.boundaries.len())
            .map(|boundary| range(1 + HISTORY.len() + boundary))
            .fold(0.0, f64::max);
        let (position, radius) = simulation.solver.residual_peak().ok()?;
        let mass_flow_swing = (!history.is_empty() && throughflow > 0.0).then(|| swing / throughflow);
        let cells = simulation.solver.cells().map(|(_, cell)| Point::from(cell.velocity()).norm());
        let (fastest, [low, high]) =
            (simulation.ranks.max(cells.fold(0.0, f64::max)), simulation.layout.bounding_box.map(Point::from));
        let extent = (high - low).max();
        let eddy = radius.clamp(EDDY_SIZES[0] * extent, EDDY_SIZES[1] * extent);
        let step_to_show = Some(rounded(0.1 * eddy / fastest, 1)).filter(|step| step.is_finite());
        Some(Self {
            step_to_show,
            since,
            position: position.into(),
            radius,
            mass_flow_swing,
            dimension: simulation.layout.dimension,
        })
    }
}

impl std::fmt::Display for Stall {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let two_digits = |value: f64| number(rounded(value, 2));
        write!(
            f,
            "The residual sits within {} m of {}",
            two_digits(self.radius),
            place(&self.position.into(), self.dimension)
        )?;
        self.mass_flow_swing
            .map_or(Ok(()), |swing| write!(f, ", and the mass flow still swings by {}%", two_digits(100.0 * swing)))
    }
}
