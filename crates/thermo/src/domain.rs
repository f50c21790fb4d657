//! The states that a fluid has.

use crate::saturation::Dome;
use crate::{Eos, State};
use phivol_simd::{LANES, Pack};

/// The range of validity that an equation's authors state.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Range {
    /// The lowest temperature, in K, which is usually that of the triple point.
    pub min_temperature: f64,
    /// Whether the lowest temperature is the triple point's. Some equations end in the liquid above it.
    pub starts_at_triple_point: bool,
    /// The highest temperature, in K.
    pub max_temperature: f64,
    /// The highest pressure, in Pa.
    pub max_pressure: f64,
}

impl Range {
    /// Returns whether `state` is in the range.
    #[inline]
    pub fn contains(&self, state: &State) -> bool {
        const SLACK: f64 = 1.0 + 1e-9;
        (self.min_temperature / SLACK..=self.max_temperature * SLACK).contains(&state.temperature)
            && (0.0..=self.max_pressure * SLACK).contains(&state.pressure)
    }

    /// Describes the lowest temperature, and what lies below it, for a message.
    pub fn lower_limit(&self) -> String {
        match self.starts_at_triple_point {
            true => format!("the triple point, {:.2} K, where solid forms", self.min_temperature),
            false => format!("the lower limit of its equation of state, {:.2} K", self.min_temperature),
        }
    }
}

/// The densities and temperatures that a scan visits.
pub(crate) struct Domain {
    pub densities: Vec<f64>,
    pub temperatures: Vec<f64>,
    /// A temperature at which every density is stable.
    pub warm: f64,
    /// Stable states along the dome's edge.
    pub seeds: Vec<State<Pack>>,
}

fn geometric(from: f64, to: f64, steps: usize) -> impl Iterator<Item = f64> {
    (0..steps).map(move |i| from * (to / from).powf(i as f64 / steps as f64))
}

fn densities(dilute: f64, highest: f64) -> Vec<f64> {
    let dense = (0..=64).map(|i| dilute + (highest - dilute) * f64::from(i) / 64.0);
    geometric(dilute * 1e-14, dilute, 28).chain(dense).collect()
}

fn seeds(eos: &dyn Eos, dome: &Dome) -> Vec<State<Pack>> {
    const PACKS: usize = 4;
    let (low, critical) = (dome.lowest_temperature, dome.top_temperature);
    let mut seeds = vec![State::<Pack>::default(); PACKS];
    for i in 0..PACKS * LANES {
        let t = critical - (critical - low) * (1.0 - (i / 2) as f64 / (PACKS * LANES / 2) as f64).powi(2);
        let density = dome.at(t).map_or(f64::NAN, |edge| [edge.liquid_density, edge.vapour_density][i % 2]);
        seeds[i / LANES].set_lane(i % LANES, &eos.state(density, t));
    }
    seeds
}

impl Domain {
    /// Returns the domain of a real fluid. It reaches somewhat past the stated range, since flows do.
    pub fn of_real_fluid(eos: &dyn Eos, dome: &Dome, range: &Range) -> Self {
        let densest = |t: f64| {
            let mut rho = dome.at(t).map_or(2.0 * dome.critical_density, |edge| edge.liquid_density);
            let in_reach = |state: State| state.dp_drho > 0.0 && state.pressure < 1.5 * range.max_pressure;
            while rho < 15.0 * dome.critical_density && in_reach(eos.state(rho, t)) {
                rho *= 1.02;
            }
            rho * 1.02
        };
        let (low, critical) = (range.min_temperature, dome.top_temperature);
        let highest = [low, 0.7 * critical, 1.2 * critical].map(densest).into_iter().fold(0.0, f64::max);
        let temperatures = geometric(0.6 * low, 0.999 * low, 8)
            .chain(geometric(0.999 * low, 1.2 * critical, 64))
            .chain(geometric(1.2 * critical, 4.0 * range.max_temperature.max(critical), 24));
        Self {
            densities: densities(0.1 * dome.critical_density, highest),
            temperatures: temperatures.collect(),
            warm: 1.2 * critical,
            seeds: seeds(eos, dome),
        }
    }

    /// Returns whether a scan would come past a `state`.
    pub fn holds(&self, state: &State) -> bool {
        let is_within = |grid: &[f64], value: f64| (grid[0]..=grid[grid.len() - 1]).contains(&value);
        is_within(&self.densities, state.density) && is_within(&self.temperatures, state.temperature)
    }

    pub fn of_model(covolume: f64, warm: f64) -> Self {
        let densities = if covolume > 0.0 {
            densities(0.03 / covolume, (1.0 - 1e-9) / covolume)
        } else {
            geometric(1e-15, 1e9, 48).collect()
        };
        Self { densities, temperatures: geometric(1e-12 * warm, 1e12 * warm, 96).collect(), warm, seeds: Vec::new() }
    }
}
