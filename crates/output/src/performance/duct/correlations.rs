//! Published correlations of turbulent heat transfer in smooth tubes, to set beside a duct's own.

use super::isobar::{Isobars, PseudoCritical};
use super::section::Section;
use phivol_thermo::{State, Transport};

/// The Mach number above which the heat of friction matters, which the correlations leave out.
const FASTEST: f64 = 0.3;
/// The largest ratios between wall and bulk of the density and heat capacity, and of the viscosity, that count as one.
const UNIFORM: [f64; 2] = [1.25, 2.0];

/// A correlation's heat transfer coefficient in each section, which is NaN outside its range.
pub(crate) struct Correlation {
    pub name: &'static str,
    /// The range in which it holds, in words.
    pub range: &'static str,
    pub coefficients: Vec<f64>,
}

/// Returns Gnielinski's (1976) Nusselt number, with Petukhov's friction factor.
fn gnielinski(reynolds: f64, prandtl: f64) -> Option<f64> {
    let eighth = (0.79 * reynolds.ln() - 1.64).powi(-2) / 8.0;
    let nusselt = eighth * (reynolds - 1e3) * prandtl / (1.0 + 12.7 * eighth.sqrt() * (prandtl.powf(2.0 / 3.0) - 1.0));
    ((3e3..=5e6).contains(&reynolds) && (0.5..=2e3).contains(&prandtl)).then_some(nusselt)
}

/// Returns the mean heat capacity between the `bulk` and the `wall`, over the bulk's own.
fn heat_capacity_ratio(bulk: &State, wall: &State) -> f64 {
    (wall.enthalpy() - bulk.enthalpy()) / (wall.temperature - bulk.temperature) / bulk.cp()
}

/// Returns Jackson's (2002) Nusselt number, for a fluid with this `pseudo_critical` temperature.
fn jackson(section: &Section, wall: &State, pseudo_critical: f64) -> Option<f64> {
    let (bulk, reynolds) = (&section.bulk, section.reynolds());
    let [wall_above, bulk_above] = [wall, bulk].map(|state| (state.temperature / pseudo_critical - 1.0).max(0.0));
    let exponent = 0.4 + 0.2 * wall_above * (1.0 - 5.0 * bulk_above).max(0.0);
    let of_properties = (wall.density / bulk.density).powf(0.3) * heat_capacity_ratio(bulk, wall).powf(exponent);
    (8e4..=5e5).contains(&reynolds).then(|| 0.0183 * reynolds.powf(0.82) * section.prandtl().sqrt() * of_properties)
}

fn has_uniform_properties(section: &Section, wall: &State, transport: &Transport) -> bool {
    let is_within = |ratio: f64, most: f64| (most.recip()..=most).contains(&ratio);
    is_within(wall.density / section.bulk.density, UNIFORM[0])
        && is_within(heat_capacity_ratio(&section.bulk, wall), UNIFORM[0])
        && is_within(transport.at(wall).viscosity / section.viscosity, UNIFORM[1])
}

impl Correlation {
    /// Evaluates Jackson's correlation if the duct is heated near a `pseudo_critical` point, and else Gnielinski's.
    pub(super) fn of(
        sections: &[Section],
        (isobars, transport): (&Isobars, &Transport),
        pseudo_critical: Option<PseudoCritical>,
    ) -> Self {
        let along = |nusselt: &dyn Fn(&Section, &State) -> Option<f64>| {
            let coefficient = |section: &Section| {
                let mach = section.mass_flux / (section.bulk.density * section.bulk.sound_speed());
                let applies = section.heat_transfer_coefficient.is_finite() && mach < FASTEST;
                let wall = applies.then(|| isobars.state(section.pressure, section.wall_temperature))??;
                Some(nusselt(section, &wall)? * section.conductivity / section.hydraulic_diameter)
            };
            sections.iter().map(|section| coefficient(section).unwrap_or(f64::NAN)).collect()
        };
        match pseudo_critical.filter(|peak| sections.iter().any(|section| peak.is_felt_in(section))) {
            Some(peak) => Self {
                name: "Jackson",
                range: "smooth tubes heated at supercritical pressure, at Reynolds numbers from 80,000 to 500,000. It does not foresee deterioration",
                coefficients: along(&|section, wall| {
                    jackson(section, wall, peak.state.temperature)
                        .filter(|_| peak.is_above_critical(section) && section.heat_flux > 0.0)
                }),
            },
            None => Self {
                name: "Gnielinski",
                range: "slow, developed flow in smooth tubes with nearly uniform properties, at Reynolds numbers from 3,000 to 5 million and Prandtl numbers from 0.5 to 2,000",
                coefficients: along(&|section, wall| {
                    gnielinski(section.reynolds(), section.prandtl())
                        .filter(|_| has_uniform_properties(section, wall, transport))
                }),
            },
        }
    }
}
