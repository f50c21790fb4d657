//! Watches for states in which the model, or the equation of state, may not hold.

use phivol_case::Simulation;
use phivol_mesh::{place, text::number};
use phivol_simd::LANES;
use phivol_thermo::{Fluid, State};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The cell that is furthest into the dome.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Deepest {
    /// Below the saturation temperature for a vapour, above it for a liquid.
    pub kelvin: f64,
    pub is_liquid: bool,
    pub position: [f64; 3],
    pub pressure: f64,
    pub temperature: f64,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Guards {
    pub cells_in_dome: u64,
    pub deepest_subcooling: Option<Deepest>,
    pub cells_with_negative_fundamental_derivative: u64,
    pub cells_outside_range: u64,
}

fn depth(fluid: &Fluid, state: &State, position: [f64; 3]) -> Deepest {
    let is_liquid = fluid.saturation(state.temperature).is_some_and(|edge| state.pressure < edge.pressure);
    // A liquid under tension has no saturation temperature.
    let boiling = fluid.saturation_temperature(state.pressure).unwrap_or(if is_liquid {
        fluid.range().min_temperature
    } else {
        state.temperature
    });
    Deepest {
        kelvin: (boiling - state.temperature).abs(),
        is_liquid,
        position,
        pressure: state.pressure,
        temperature: state.temperature,
    }
}

impl Guards {
    /// Of the present solution, on all ranks.
    pub fn survey(simulation: &Simulation) -> Self {
        let Simulation { fluid, solver, ranks, .. } = simulation;
        let packs = solver.packs().par_iter().zip(solver.centroids().par_chunks(LANES)).with_min_len(32);
        let ours = packs.map(|(cells, centroids)| {
            let gammas = fluid.eos().fundamental_derivative(&cells.state);
            let of_cell = |lane: usize| {
                let state = cells.state.lane(lane);
                let is_in_dome = fluid.is_in_dome(state.density, state.temperature);
                Self {
                    cells_in_dome: is_in_dome.into(),
                    deepest_subcooling: is_in_dome.then(|| depth(fluid, &state, centroids[lane].into())),
                    cells_with_negative_fundamental_derivative: (gammas[lane] < 0.0).into(),
                    cells_outside_range: (!fluid.range().contains(&state)).into(),
                }
            };
            (0..centroids.len()).map(of_cell).fold(Self::default(), Self::plus)
        });
        ranks.share(ranks.collect(ours.reduce(Self::default, Self::plus)).into_iter().fold(Self::default(), Self::plus))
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
            cells_outside_range: merge(self.cells_outside_range, other.cells_outside_range),
        }
    }

    fn plus(self, other: Self) -> Self {
        self.merged(other, std::ops::Add::add)
    }

    /// Of two moments.
    pub fn worst(self, other: Self) -> Self {
        self.merged(other, u64::max)
    }

    /// One sentence for each finding.
    pub fn warnings(&self, simulation: &Simulation) -> Vec<String> {
        let (range, mut warnings) = (simulation.fluid.range(), Vec::new());
        if let Some(deepest) = self.deepest_subcooling {
            let (fate, phase) =
                if deepest.is_liquid { ("boil", "superheated liquid") } else { ("condense", "subcooled vapour") };
            warnings.push(format!(
                "The real flow would {fate}: {} cells are inside the saturation dome, by up to {:.2} K at {}, and are solved as metastable {phase}.",
                self.cells_in_dome, deepest.kelvin, place(&deepest.position.into(), simulation.layout.dimension),
            ));
        }
        if let count @ 1.. = self.cells_with_negative_fundamental_derivative {
            warnings.push(format!("{count} cells have a negative fundamental derivative (Γ < 0), where rarefaction shocks and compression fans can form."));
        }
        if let count @ 1.. = self.cells_outside_range {
            warnings.push(match range.max_pressure.is_finite() {
                true => format!(
                    "{count} cells are outside the equation of state's stated range ({} to {} K, 0 to {} Pa), so their properties are extrapolated.",
                    number(range.min_temperature), number(range.max_temperature), number(range.max_pressure),
                ),
                false => format!("{count} cells have a negative pressure."),
            });
        }
        warnings
    }
}
