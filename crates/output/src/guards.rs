//! Watches for states in which the model, or the equation of state, may not hold.

use crate::wording::{ARE, HAVE, cells, cells_that};
use phivol_case::Simulation;
use phivol_mesh::{place, text::number};
use phivol_simd::LANES;
use phivol_stepper::host::Artefact;
use phivol_thermo::{Fluid, State};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The cell that lies furthest inside the saturation dome.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Deepest {
    /// The distance from the saturation temperature, in K: below it for a vapour, and above it for a liquid.
    pub kelvin: f64,
    pub is_liquid: bool,
    pub position: [f64; 3],
    pub pressure: f64,
    pub temperature: f64,
    /// The state's c_v over that of the saturated phase at its temperature, if that shows its equation to be unfit there.
    #[serde(default)]
    wild_heat_capacity: Option<f64>,
    /// The numerical artefact that may have caused this state.
    #[serde(default)]
    artefact: Option<Artefact>,
    /// The cell's index on its rank.
    #[serde(skip)]
    cell: usize,
}

/// The cell with the most negative pressure.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Lowest {
    pub pressure: f64,
    position: [f64; 3],
    time: f64,
    artefact: Option<Artefact>,
    #[serde(skip)]
    cell: usize,
}

/// The spurious pressure oscillations from a contact discontinuity, estimated to an order of magnitude.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Noise {
    /// The amplitude, relative to the pressure.
    amplitude: f64,
    position: [f64; 3],
}

/// The factor between a metastable phase's c_v and the saturated one's from which its equation is not to be trusted.
const WILD: f64 = 1.5;
/// The smallest relative amplitude of contact noise that is worth a warning.
const NOISE_THRESHOLD: f64 = 0.02;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Guards {
    pub cells_in_dome: u64,
    pub deepest_subcooling: Option<Deepest>,
    pub cells_with_negative_fundamental_derivative: u64,
    pub cells_outside_range: u64,
    #[serde(default)]
    pub cells_with_negative_pressure: u64,
    #[serde(default)]
    pub lowest_pressure: Option<Lowest>,
    #[serde(default)]
    contact_noise: Option<Noise>,
    /// The number of cells of a mixture at whose states the dew and bubble lines were not found.
    #[serde(default)]
    cells_of_unknown_phase: u64,
    #[serde(default)]
    cells_beyond_melting_line: u64,
}

fn depth(fluid: &Fluid, state: &State, position: [f64; 3], cell: usize) -> Deepest {
    let is_liquid = match fluid.is_mixture() {
        true => fluid.quality(state) == 0.0,
        false => fluid.saturation(state.temperature).is_some_and(|edge| state.pressure < edge.pressure),
    };
    let boiling =
        if is_liquid { fluid.bubble_temperature(state.pressure) } else { fluid.saturation_temperature(state.pressure) };
    // A liquid under tension has no saturation temperature, and neither has a mixture above its envelope.
    let boiling = boiling.unwrap_or(if is_liquid && !fluid.is_mixture() {
        fluid.range().min_temperature
    } else {
        state.temperature
    });
    let saturated = fluid.saturation(state.temperature).filter(|_| !fluid.is_mixture());
    let edge = saturated.map(|edge| if is_liquid { edge.liquid_density } else { edge.vapour_density });
    let ratio = edge.map(|density| state.cv / fluid.eos().state(density, state.temperature).cv);
    Deepest {
        wild_heat_capacity: ratio.filter(|ratio| ratio.max(ratio.recip()) > WILD),
        kelvin: (boiling - state.temperature).abs(),
        is_liquid,
        position,
        pressure: state.pressure,
        temperature: state.temperature,
        artefact: None,
        cell,
    }
}

impl Guards {
    /// Checks every cell of the current solution, on all ranks.
    pub fn survey(simulation: &mut Simulation) -> Self {
        let Simulation { fluid, solver, ranks, .. } = simulation;
        let packs = solver.packs().par_iter().zip(solver.centroids().par_chunks(LANES)).enumerate().with_min_len(32);
        let ours = packs.map(|(pack, (cells, centroids))| {
            let gammas = fluid.eos_at(&cells.state).fundamental_derivative(&cells.state);
            let of_cell = |lane: usize| {
                let (state, position, cell) = (cells.state.lane(lane), centroids[lane].into(), pack * LANES + lane);
                let is_known = fluid.knows_phase(state.density, state.temperature);
                // Water expands as it cools below its triple point, and is then thinner than any saturated liquid.
                let is_solid = fluid.is_solid(&state);
                let is_in_dome = is_known && !is_solid && fluid.is_in_dome(state.density, state.temperature);
                Self {
                    cells_in_dome: is_in_dome.into(),
                    cells_of_unknown_phase: (!is_known).into(),
                    deepest_subcooling: (is_in_dome && !fluid.is_in_equilibrium())
                        .then(|| depth(fluid, &state, position, cell)),
                    // A delayed phase smooths the waves that its frozen Γ would steepen.
                    cells_with_negative_fundamental_derivative: (gammas[lane] < 0.0
                        && !(is_in_dome && fluid.delay().is_some()))
                    .into(),
                    cells_outside_range: (!fluid.range().contains(&state)).into(),
                    cells_beyond_melting_line: is_solid.into(),
                    contact_noise: None,
                    cells_with_negative_pressure: (state.pressure < 0.0).into(),
                    lowest_pressure: (state.pressure < 0.0).then(|| Lowest {
                        pressure: state.pressure,
                        position,
                        time: solver.time(),
                        artefact: None,
                        cell,
                    }),
                }
            };
            (0..centroids.len()).map(of_cell).fold(Self::default(), Self::plus)
        });
        let mut ours = ours.reduce(Self::default, Self::plus);
        ours.deepest_subcooling.iter_mut().for_each(|deepest| deepest.artefact = solver.artefact(deepest.cell));
        ours.lowest_pressure.iter_mut().for_each(|lowest| lowest.artefact = solver.artefact(lowest.cell));
        ours.contact_noise =
            solver.contact_noise().map(|(amplitude, position)| Noise { amplitude, position: position.into() });
        ranks.share(ranks.collect(ours).into_iter().fold(Self::default(), Self::plus))
    }

    fn merged(self, other: Self, merge: fn(u64, u64) -> u64) -> Self {
        Self {
            cells_in_dome: merge(self.cells_in_dome, other.cells_in_dome),
            deepest_subcooling: [self, other]
                .into_iter()
                .filter_map(|guards| guards.deepest_subcooling)
                .max_by(|a, b| a.kelvin.total_cmp(&b.kelvin)),
            cells_with_negative_fundamental_derivative: merge(
                self.cells_with_negative_fundamental_derivative,
                other.cells_with_negative_fundamental_derivative,
            ),
            cells_of_unknown_phase: merge(self.cells_of_unknown_phase, other.cells_of_unknown_phase),
            cells_beyond_melting_line: merge(self.cells_beyond_melting_line, other.cells_beyond_melting_line),
            cells_outside_range: merge(self.cells_outside_range, other.cells_outside_range),
            cells_with_negative_pressure: merge(self.cells_with_negative_pressure, other.cells_with_negative_pressure),
            contact_noise: [self, other]
                .into_iter()
                .filter_map(|guards| guards.contact_noise)
                .max_by(|a, b| a.amplitude.total_cmp(&b.amplitude)),
            lowest_pressure: [self, other]
                .into_iter()
                .filter_map(|guards| guards.lowest_pressure)
                .min_by(|a, b| a.pressure.total_cmp(&b.pressure)),
        }
    }

    fn plus(self, other: Self) -> Self {
        self.merged(other, std::ops::Add::add)
    }

    /// Combines the surveys of two instants, and keeps the worse of each finding.
    pub fn worst(self, other: Self) -> Self {
        self.merged(other, u64::max)
    }

    /// Returns one warning for each finding. A steady run's states are physical only once it `is_settled`.
    pub fn warnings(&self, simulation: &Simulation, is_settled: bool) -> Vec<String> {
        let (range, mut warnings) = (simulation.fluid.range(), Vec::new());
        let at = |position: [f64; 3]| place(&position.into(), simulation.layout.dimension);
        let doubt = |artefact: Option<Artefact>| match artefact {
            _ if !is_settled => Some("The run has not converged, so this says nothing yet of the real flow."),
            Some(Artefact::Mixing) => Some("That is at a contact, where mixing two states in one cell can cause it."),
            Some(Artefact::Undershoot) => {
                Some("The entropy there is below that of any fluid that entered, so this is an error of the scheme.")
            }
            None => None,
        };
        let fluid = &simulation.fluid;
        let option = |boils: bool| fluid.phase_models(boils).map_or(String::new(), |models| format!(" {models}."));
        if let Some(Lowest { pressure, position, time, artefact, .. }) = self.lowest_pressure {
            let when =
                if simulation.case.settings.steady { String::new() } else { format!(" and t = {} s", number(time)) };
            warnings.push(format!(
                "The pressure is negative in {}, down to {} Pa ({:.1} bar) at {}{when}. {}",
                cells(self.cells_with_negative_pressure),
                number(pressure),
                pressure / 1e5,
                at(position),
                doubt(artefact).map_or_else(
                    || format!(
                        "The real flow would cavitate, and is solved as a liquid under tension.{}",
                        option(true)
                    ),
                    str::to_owned
                ),
            ));
        }
        // Under tension there is no saturation temperature to measure from.
        if let Some(deepest) =
            self.deepest_subcooling.filter(|deepest| deepest.pressure >= 0.0 || self.lowest_pressure.is_none())
        {
            let (fate, phase) =
                if deepest.is_liquid { ("boil", "superheated liquid") } else { ("condense", "subcooled vapour") };
            let (count, position) = (self.cells_in_dome, at(deepest.position));
            let finding = match (fluid.is_mixture(), if deepest.is_liquid { "bubble" } else { "dew" }) {
                (false, _) => format!(
                    "{} inside the saturation dome, by up to {:.2} K at {position}",
                    cells_that(count, ARE),
                    deepest.kelvin
                ),
                (true, line) if deepest.kelvin == 0.0 => {
                    format!("{} crossed the {line} line, as at {position}", cells_that(count, HAVE))
                }
                (true, line) => format!(
                    "{} crossed the {line} line, by up to {:.2} K at {position}",
                    cells_that(count, HAVE),
                    deepest.kelvin
                ),
            };
            warnings.push(match doubt(deepest.artefact) {
                Some(doubt) => format!("{finding}. {doubt}"),
                None => {
                    format!(
                        "The real flow would {fate}: {finding}, and are solved as metastable {phase}.{}",
                        option(deepest.is_liquid)
                    )
                }
            });
            warnings.extend(deepest.wild_heat_capacity.filter(|_| doubt(deepest.artefact).is_none()).map(|ratio| {
                format!("The equation of state is unfit for that {phase}: its c_v at {position} is {ratio:.2} times the saturated one, so the temperatures there are wrong.")
            }));
        }
        if let count @ 1.. = self.cells_of_unknown_phase {
            warnings.push(format!(
                "The dew and bubble lines of this mixture could not be found at the states of {}. The flow is solved as one phase, but may have two.", cells(count)
            ));
        }
        let mixes = |artefact: Option<Artefact>| artefact == Some(Artefact::Mixing) && self.contact_noise.is_some();
        let has_strayed = mixes(self.lowest_pressure.and_then(|lowest| lowest.artefact))
            || mixes(self.deepest_subcooling.and_then(|deepest| deepest.artefact));
        if let Some(Noise { position, .. }) =
            self.contact_noise.filter(|noise| noise.amplitude > NOISE_THRESHOLD || has_strayed)
        {
            warnings.push(format!(
                "Cells that mix the two sides of the contact at {} make the pressure oscillate. \
                 scheme.contacts = \"pressure-preserving\" avoids that.",
                at(position),
            ));
        }
        if let count @ 1.. = self.cells_with_negative_fundamental_derivative {
            warnings.push(format!(
                "{} a negative fundamental derivative (Γ < 0), where rarefaction shocks and compression fans can form.",
                cells_that(count, HAVE)
            ));
        }
        if let count @ 1.. = self.cells_beyond_melting_line {
            let verdict = doubt(None).unwrap_or("The real fluid would be solid there, and is solved as a liquid.");
            warnings.push(format!("{} beyond the melting line. {verdict}", cells_that(count, ARE)));
        }
        if self.cells_outside_range > self.cells_with_negative_pressure && range.max_pressure.is_finite() {
            warnings.push(format!(
                "{} outside the equation of state's stated range ({} to {} K, 0 to {} Pa), where properties are extrapolated.",
                cells_that(self.cells_outside_range, ARE), number(range.min_temperature), number(range.max_temperature), number(range.max_pressure),
            ));
        }
        warnings
    }
}
