//! States at a section's pressure: at its wall, and where the heat capacity peaks.

use super::section::Section;
use phivol_simd::LANES;
use phivol_thermo::{Fluid, Property, State, StateFinder};

/// The multiples of the pseudo-critical temperature between which a fluid's properties feel it.
const NEAR: [f64; 2] = [0.9, 1.2];
/// The number of temperatures over which a density is averaged.
const SAMPLES: usize = 2 * LANES;

/// A fluid, with the search for its states by pressure and temperature.
pub(super) struct Isobars<'a> {
    pub fluid: &'a Fluid,
    finder: StateFinder,
}

impl<'a> Isobars<'a> {
    pub fn of(fluid: &'a Fluid) -> Self {
        Self { fluid, finder: StateFinder::new(fluid, [Property::Pressure, Property::Temperature]) }
    }

    pub fn state(&self, pressure: f64, temperature: f64) -> Option<State> {
        self.finder.state([pressure, temperature]).ok()
    }

    /// Returns the mean density over the temperatures between two `ends`. It is NaN if a state is missing.
    pub fn mean_density(&self, pressure: f64, ends: [f64; 2]) -> f64 {
        let temperature = |sample: usize| ends[0] + (ends[1] - ends[0]) * (sample as f64 + 0.5) / SAMPLES as f64;
        let states = self.finder.states(SAMPLES, |sample| [pressure, temperature(sample)]);
        states.map(|state| state.map_or(f64::NAN, |state| state.density)).sum::<f64>() / SAMPLES as f64
    }
}

/// Returns the isobaric expansion coefficient β, in 1/K.
pub(super) fn expansivity(state: &State) -> f64 {
    state.dp_dt / (state.density * state.dp_drho)
}

/// Returns the state at which the heat capacity peaks at a supercritical `pressure`, if it does.
fn peak(isobars: &Isobars, pressure: f64, critical_temperature: f64) -> Option<State> {
    // The peak is sharp just above the critical temperature, so the search is in the logarithm of the distance from it.
    let at = |exponent: f64| isobars.state(pressure, critical_temperature * (1.0 + exponent.exp()));
    let cp = |exponent: f64| at(exponent).map_or(0.0, |state| state.cp());
    let best = (-28..=-1).map(|step| 0.5 * f64::from(step)).max_by(|a, b| cp(*a).total_cmp(&cp(*b)))?;
    let [exponent, _] = (0..20).fold([best - 0.5, best + 0.5], |[low, high], _| {
        let [lower, upper] = [0.4, 0.6].map(|part| low + part * (high - low));
        if cp(lower) > cp(upper) { [low, upper] } else { [lower, high] }
    });
    at(exponent).filter(|_| (-13.9..-0.6).contains(&best))
}

/// The pseudo-critical state of a duct at supercritical pressure.
#[derive(Clone, Copy)]
pub(super) struct PseudoCritical {
    pub state: State,
    critical_pressure: f64,
}

impl PseudoCritical {
    /// Finds the state at the mean pressure of those `sections` that are supercritical and pass heat.
    pub fn of(isobars: &Isobars, sections: &[Section]) -> Option<Self> {
        let critical = isobars.fluid.critical_point()?;
        let above =
            || sections.iter().filter(|section| section.pressure > critical.pressure && section.heat_flux != 0.0);
        let pressure = above().map(|section| section.pressure).reduce(|a, b| a + b)? / above().count() as f64;
        Some(Self { state: peak(isobars, pressure, critical.temperature)?, critical_pressure: critical.pressure })
    }

    /// Returns true if a `section`'s pressure is supercritical.
    pub fn is_above_critical(&self, section: &Section) -> bool {
        section.pressure > self.critical_pressure
    }

    /// Returns true if a `section` is heated at supercritical pressure, with fluid near the pseudo-critical temperature.
    pub fn is_felt_in(&self, section: &Section) -> bool {
        let [low, high] = NEAR.map(|multiple| multiple * self.state.temperature);
        let is_heated = section.heat_flux > 0.0 && section.excess() > 0.0;
        is_heated
            && self.is_above_critical(section)
            && section.wall_temperature > low
            && section.bulk.temperature < high
    }
}
