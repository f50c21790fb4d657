//! Classical nucleation with Kantrowitz's correction, Young's law of growth, and Hill's moments.

use super::coexistence::Curve;
use super::pair::Phases;
use super::rates::{Amounts, Rates};
use crate::State;
use crate::surface_tension::SurfaceTension;
use phivol_simd::{Pack, Real};
use std::f64::consts::PI;

/// The names of the amounts, and the values that a wetness of 1e-6 in droplets of 0.1 µm would have.
pub(super) const AMOUNTS: [(&str, f64); 4] =
    [("wetness", 1e-6), ("droplet_number", 2e11), ("droplet_radii", 2e4), ("droplet_radii_squared", 2e-3)];
const BOLTZMANN: f64 = 1.380649e-23;
/// The range of a mean radius, in m.
const RADII: [f64; 2] = [1e-10, 1e-3];
/// The number of critical droplets per mass that give a dry vapour a mean radius.
const FEW: f64 = 1e3;
/// The largest ν. It was fitted to steam at low pressure, and above one the growth would have no limit.
const LARGEST_NU: f64 = 0.8;

/// The parameters of nucleation and growth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nucleation {
    /// Young's α, which speeds up the growth of small droplets.
    pub alpha: f64,
    /// Young's β, the thickness of the layer of free molecules in mean free paths.
    pub beta: f64,
    /// True if the rate has Kantrowitz's correction for the nuclei's own heating.
    pub kantrowitz: bool,
    /// A factor on the flat surface's tension.
    pub surface_tension_factor: f64,
    /// The radius of the droplets in a wet state that is given, in m.
    pub inflow_radius: f64,
}

impl Default for Nucleation {
    fn default() -> Self {
        Self { alpha: 9.0, beta: 0.0, kantrowitz: true, surface_tension_factor: 1.0, inflow_radius: 1e-6 }
    }
}

/// The surface tension, and the viscosity and conductivity of a vapour.
pub(crate) type DropletProperties<'a> = (SurfaceTension, &'a dyn Fn(&State) -> [f64; 2]);

pub(super) struct Droplets {
    parameters: Nucleation,
    tension: SurfaceTension,
    molecule: f64,
    /// The saturated vapour's viscosity and conductivity, and the liquid's c_p.
    properties: Curve<3>,
}

fn mass(radius: Pack, liquid_density: Pack) -> Pack {
    radius * radius * radius * liquid_density * (4.0 / 3.0 * PI)
}

/// Returns the droplets' Sauter radius, or zero if there are next to none.
pub(super) fn sauter_radius(&[wetness, .., squares]: &Amounts, liquid_density: Pack) -> Pack {
    let radius = wetness / (liquid_density * squares * (4.0 / 3.0 * PI));
    Pack::select(Pack::splat(1e-3 * AMOUNTS[0].1).below(wetness) & squares.positive(), radius, Pack::ZERO)
}

impl Droplets {
    pub fn new(parameters: Nucleation, phases: &Phases, (tension, transport): DropletProperties) -> Self {
        let properties = phases.line.tabulate(|temperature| {
            // Below the triple point the correlations end, and a dilute gas's values go about as its temperature.
            let warm = temperature.max(Pack::splat(phases.line.triple_temperature));
            let isotherm = phases.isotherm(warm);
            let [liquid, vapour] = phases.evaluate(&isotherm, isotherm.saturated.map(|phase| phase.density));
            let [viscosity, conductivity] = Pack::components(|lane| transport(&vapour.lane(lane)));
            [viscosity * temperature / warm, conductivity * temperature / warm, liquid.cp()]
        });
        Self { parameters, tension, molecule: BOLTZMANN / phases.gas_constant, properties }
    }

    /// Returns the amounts of a given `wetness`.
    pub fn entering(&self, wetness: Pack, liquid_density: Pack) -> Amounts {
        let radius = self.parameters.inflow_radius;
        let number = wetness / mass(Pack::splat(radius), liquid_density);
        [wetness, number, number * radius, number * (radius * radius)]
    }

    pub fn rates(&self, phases: &Phases, state: &State<Pack>, amounts: &Amounts, shortest: Pack) -> Rates {
        let Nucleation { alpha, beta, kantrowitz, surface_tension_factor, .. } = self.parameters;
        let (State { density, temperature, pressure, .. }, gas_constant) = (*state, phases.gas_constant);
        let [wetness, number, _, squares] = amounts.map(|amount| amount.max(Pack::ZERO));
        let ([liquid, edge], boiling) = (phases.line.at(temperature), phases.line.beside(state).saturated);
        let [viscosity, conductivity, liquid_cp] = phases.line.look_up(&self.properties, temperature);
        let [cold_latent, latent] =
            [[liquid, edge], boiling].map(|[liquid, vapour]| vapour.enthalpy() - liquid.enthalpy());
        let (tension, thermal) = (self.tension.at(temperature) * surface_tension_factor, temperature * gas_constant);
        let (subcooling, dryness) = (boiling[0].temperature - temperature, (-wetness + 1.0).max(Pack::splat(1e-3)));
        let volume = ((density.recip() - wetness / liquid.density) / dryness).max(liquid.density.recip());
        let whole_cp = state.cp().abs().min(state.cv * 1e3);
        let gamma = whole_cp / state.cv;
        let cp = ((whole_cp - wetness * liquid_cp) / dryness).max(Pack::splat(gas_constant));

        // The vapour's excess of Gibbs energy is ∫ (v − v′) dP, in which Pv is taken as linear in P.
        let excess = (pressure / edge.pressure - 1.0).max(Pack::splat(1e-4));
        let (logarithm, at_edge) = ((excess + 1.0).ln(), edge.pressure / edge.density);
        let drive = at_edge * logarithm + (pressure * volume - at_edge) * (-logarithm / excess + 1.0)
            - edge.pressure * excess / liquid.density;
        let within = |radius: Pack| radius.max(Pack::splat(RADII[0])).min(Pack::splat(RADII[1]));
        let critical = within(tension * 2.0 / (liquid.density * drive.max(Pack::splat(1e-9))));
        let barrier = critical.squared() * tension * (4.0 / 3.0 * PI / BOLTZMANN) / temperature;
        let heating = (gamma - 1.0) / (gamma + 1.0) * (cold_latent / thermal) * (cold_latent / thermal - 0.5) * 2.0;
        let correction = if kantrowitz { heating.max(Pack::ZERO) + 1.0 } else { Pack::splat(1.0) };
        let factor = (tension * (2.0 / PI / self.molecule.powi(3))).sqrt() / (volume.squared() * liquid.density);
        let births = factor * (-barrier).max(Pack::splat(-200.0)).exp() / (correction * density);
        let lacking = (whole_cp * subcooling / latent).max(Pack::ZERO);
        let births = births * lacking / (lacking + births * mass(critical, liquid.density) * shortest + 1e-300);

        let radius = within(((squares + critical.squared() * FEW) / (number + FEW)).sqrt());
        let knudsen = viscosity * thermal.sqrt() * 0.75 / (pressure * radius);
        let per_latent = boiling[0].temperature / latent;
        let nu = per_latent * gas_constant * (-(gamma + 1.0) / (gamma * 4.0) * cp * per_latent + (alpha - 0.5));
        let resistance = (knudsen * (2.0 * beta) + 1.0).recip()
            + (-nu.min(Pack::splat(LARGEST_NU)) + 1.0) * knudsen * 3.78 * conductivity / (viscosity * cp);
        let per_kelvin = conductivity / (liquid.density * latent * radius * resistance);
        let surface = liquid.density * (4.0 * PI);
        let per_kelvin = per_kelvin / (surface * squares * per_kelvin * latent / whole_cp * shortest + 1.0);
        // This is the subcooling times r*/r, in a form that holds at saturation too.
        let capillary = tension * boiling[0].temperature * 4.0 / (liquid.density * (latent + cold_latent) * radius);
        let speed = per_kelvin * (subcooling - capillary);

        // Hill's moments cannot tell how many droplets vanish, so evaporation takes whole ones away.
        let (growth, decay) = (speed.max(Pack::ZERO), (-speed * 3.0 / radius).max(Pack::ZERO));
        Rates {
            births: [births * mass(critical, liquid.density), births, births * critical, births * critical.squared()],
            growths: [growth * surface, Pack::ZERO, growth, growth * 2.0],
            decay: decay / (decay * shortest + 1.0),
            saturation: [edge.pressure - pressure, edge.dp_dt],
        }
    }
}
