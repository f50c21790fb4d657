//! What a delayed change of phase does: where it sets in, and what it costs.

use super::boundaries::add_up;
use crate::wording::{self, HOLD, cells_that};
use phivol_case::{DisplayUnits, Quantity, Simulation};
use phivol_mesh::{
    Point, place,
    text::{number, rounded},
};
use phivol_simd::{LANES, Pack};
use phivol_thermo::delay::Delay;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The least mass fraction of droplets with which a flow has a Wilson point.
const CONDENSED: f64 = 1e-4;
/// The part of the highest nucleation rate from which a cell may be the Wilson point.
const NUCLEATING: f64 = 0.1;
/// The part of its saturation pressure below which a liquid would come under tension.
const TORN: f64 = 0.02;
/// The part of the largest mass fraction from which its rise from one cell to the next is too coarse a step.
const ABRUPT: f64 = 0.5;
/// The subcooling of a vapour, in K, from which its condensation counts as delayed.
const SUBCOOLED: f64 = 2.0;

/// The place that is furthest from saturation.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Onset {
    pub position: [f64; 3],
    pub pressure: f64,
    pub temperature: f64,
    pub entropy: f64,
    /// The saturation temperature less the fluid's, in K.
    pub subcooling: f64,
    /// The droplets that form, per m³ and second.
    nucleation_rate: Option<f64>,
}

#[derive(Serialize)]
pub(crate) struct PhaseChange {
    pub wilson_point: Option<Onset>,
    /// The liquid that is most superheated.
    pub highest_superheat: Option<Onset>,
    /// The entropy that the change of phase produces, per mass of a steady through-flow.
    pub entropy_rise: Option<f64>,
    /// The work that this loses, per mass.
    pub lost_work: Option<f64>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// One cell's part.
struct Local {
    onset: Onset,
    fraction: f64,
    velocity: Point,
    /// The entropy that it produces, in W/K.
    production: f64,
    /// How far its liquid and its vapour have gone towards their limits.
    metastability: [f64; 2],
}

fn survey(simulation: &Simulation, delay: &Delay) -> Vec<Local> {
    let solver = &simulation.solver;
    let packs = solver.packs().par_iter().zip(solver.centroids().par_chunks(LANES)).enumerate();
    let of_packs = packs.flat_map_iter(|(pack, (cells, centroids))| {
        let (state, (amounts, rates, volume)) = (cells.state, solver.phase_change(pack));
        let (subcooling, metastability) = (delay.subcooling(&state), delay.metastability(&state));
        let production: Pack = delay.frozen(amounts[0]).conversion(&state).entropy * rates[0] * state.density * volume;
        centroids.iter().enumerate().map(move |(lane, &centroid)| Local {
            onset: Onset {
                position: centroid.into(),
                pressure: state.pressure[lane],
                temperature: state.temperature[lane],
                entropy: state.entropy[lane],
                subcooling: subcooling[lane],
                nucleation_rate: delay.condenses().then(|| (rates[1][lane] * state.density[lane]).max(0.0)),
            },
            fraction: amounts[0][lane],
            production: production[lane],
            velocity: cells.velocity().map(|own| own[lane]).into(),
            metastability: metastability.map(|own| own[lane]),
        })
    });
    of_packs.collect()
}

/// Returns the largest rise of the mass fraction from one of the `cells` to the next downstream.
fn largest_rise(simulation: &Simulation, cells: &[Local]) -> f64 {
    let pairs = (0..cells.len())
        .flat_map(|cell| simulation.solver.neighbours(cell).map(move |other| (&cells[cell], &cells[other])));
    let is_downstream = |(own, other): &(&Local, &Local)| {
        let way = Point::from(own.onset.position) - Point::from(other.onset.position);
        way.dot(&own.velocity) > 0.5 * way.norm() * own.velocity.norm()
    };
    pairs.filter(is_downstream).map(|(own, other)| own.fraction - other.fraction).fold(0.0, f64::max)
}

impl PhaseChange {
    /// Returns the figures, if the fluid has a delayed phase. A steady flow has this `throughflow`. All ranks call this together.
    pub(super) fn of(simulation: &Simulation, throughflow: Option<f64>) -> Option<Self> {
        let (delay, ranks) = (simulation.fluid.delay()?, &simulation.ranks);
        let cells = survey(simulation, delay);
        let highest = |value: &dyn Fn(&Local) -> f64| ranks.max(cells.iter().map(value).fold(0.0, f64::max));
        let furthest = |sense: f64, counts: &dyn Fn(&Local) -> bool| {
            let key = |onset: &Onset| onset.subcooling * sense;
            let best =
                |all: Vec<Onset>| all.into_iter().filter(|own| key(own) > 0.0).max_by(|a, b| key(a).total_cmp(&key(b)));
            let own = best(cells.iter().filter(|cell| counts(cell)).map(|cell| cell.onset).collect());
            ranks.share(best(ranks.collect(own).into_iter().flatten().collect()))
        };
        let rate = |cell: &Local| cell.onset.nucleation_rate.unwrap_or(0.0);
        let (fastest, has_condensed) = (highest(&rate), highest(&|cell| cell.fraction) > CONDENSED);
        let is_liquid = |cell: &Local| !delay.condenses() && cell.fraction < 0.5;
        let wilson_point = furthest(1.0, &|cell| has_condensed && rate(cell) > (NUCLEATING * fastest).max(1.0));

        let top = simulation.fluid.critical_point().map_or(0.0, |critical| critical.temperature);
        let triple = simulation.fluid.triple_pressure().unwrap_or(0.0);
        let terms = cells.iter().map(|cell| {
            let (is_subcritical, [liquid, vapour]) = (cell.onset.temperature < top * 0.99, cell.metastability);
            let is_at_limit =
                is_subcritical && if delay.condenses() { vapour > 1.0 } else { is_liquid(cell) && liquid > 0.9 };
            let lags = !delay.condenses() && !is_liquid(cell) && cell.onset.subcooling > SUBCOOLED;
            let has_liquid = if delay.condenses() { cell.fraction } else { 1.0 - cell.fraction } > CONDENSED;
            let freezes = has_liquid && cell.onset.pressure < triple;
            let boiling = || simulation.fluid.saturation(cell.onset.temperature).map_or(0.0, |edge| edge.pressure);
            let tears = is_liquid(cell) && cell.fraction < CONDENSED && cell.onset.pressure < TORN * boiling();
            let [at_limit, lagging, freezing, torn] = [is_at_limit, lags, freezes, tears].map(f64::from);
            [cell.production, cell.production * cell.onset.temperature, at_limit, lagging, freezing, torn]
        });
        let [entropy, work, at_limit, lagging, freezing, torn] = add_up(simulation, terms);
        let beyond = wording::cells(at_limit as u64);
        let most = highest(&|cell| cell.fraction);
        let is_abrupt =
            ranks.max(largest_rise(simulation, &cells)) > ABRUPT * most && most > CONDENSED && throughflow.is_some();
        let warnings = [
            (freezing > 0.0).then(|| {
                let pressure = number(rounded(triple, 4));
                let holders = cells_that(freezing as u64, HOLD);
                format!("{holders} liquid below the triple point's pressure of {pressure} Pa. Solid would form there, which is not modelled, so the flow from there on is wrong.")
            }),
            (at_limit > 0.0).then(|| match delay.condenses() {
                true => format!("The vapour in {beyond} is subcooled beyond the reach of its equation of state, and its properties are extrapolated."),
                false => format!("The liquid in {beyond} has reached its spinodal, and boils there faster than the relaxation time gives."),
            }),
            (torn > 0.0).then(|| {
                let holders = cells_that(torn as u64, HOLD);
                format!("{holders} liquid that has next to no pressure, and yet hardly boils. This model bears no tension, so shorten physics.relaxation_time.")
            }),
            is_abrupt.then(|| {
                "Much of the new phase forms within one cell. The mass flow may be a few per cent off, and the state there more. Check them with phivol refine.".to_owned()
            }),
            (lagging > 0.0).then(|| {
                let holders = cells_that(lagging as u64, HOLD);
                format!("{holders} a subcooled vapour, which condenses here with the relaxation time of boiling. physics.phases = \"nucleation\" is the model for that.")
            }),
        ];
        Some(Self {
            wilson_point,
            highest_superheat: furthest(-1.0, &is_liquid),
            entropy_rise: throughflow.map(|flow| entropy / flow),
            lost_work: throughflow.map(|flow| work / flow),
            warnings: warnings.into_iter().flatten().collect(),
        })
    }

    /// Returns the main results, as pairs of a label and a text.
    pub fn headlines(&self, units: &DisplayUnits, dimension: usize) -> Vec<(&'static str, String)> {
        let onset = |onset: &Onset, what: &str| {
            let pressure = units.of(Quantity::Pressure).text(rounded(onset.pressure, 4));
            let position = place(&onset.position.map(|own| rounded(own, 4)).into(), dimension);
            format!("{:.2} K of {what} at {pressure}, at {position}", onset.subcooling.abs())
        };
        let loss = self.entropy_rise.zip(self.lost_work).filter(|loss| loss.0 > 1e-9).map(|(entropy, work)| {
            format!(
                "{} J/kg, or {} J/(kg K) of entropy, up to the outlet",
                number(rounded(work, 4)),
                number(rounded(entropy, 4))
            )
        });
        let lines = [
            ("Wilson point", self.wilson_point.map(|own| onset(&own, "subcooling"))),
            ("delayed boiling", self.highest_superheat.map(|own| onset(&own, "superheat"))),
            ("loss by the delay", loss),
        ];
        lines.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
    }
}
