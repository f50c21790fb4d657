//! Viscosity and thermal conductivity.

mod chung;
mod correlations;
mod dilute;
mod tiles;

use crate::coolprop::Scaling;
use crate::equilibrium::Equilibrium;
use crate::{Fluid, State};
use correlations::{Correlations, NAMES};
use phivol_simd::{Pack, Real};
use std::sync::Arc;
use tiles::TransportTiles;

/// The source of the dynamic viscosity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Viscosity {
    /// CoolProp's model, or Chung's estimate where CoolProp has none. Only real fluids have this.
    #[default]
    Reference,
    /// Chung's estimate, even where CoolProp has a model.
    Estimate,
    /// A constant viscosity, in Pa s.
    Constant(f64),
    /// Sutherland's law for air: 1.716e-5 Pa s at 273.15 K, and S = 110.4 K.
    Sutherland,
    /// A power of the temperature, in Pa s.
    Power(PowerLaw),
}

/// The source of the thermal conductivity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Conductivity {
    /// CoolProp's model, or Chung's estimate where CoolProp has none. A model gas takes air's Prandtl number with
    /// Sutherland's law, and else Eucken's.
    #[default]
    Reference,
    /// Chung's estimate, even where CoolProp has a model.
    Estimate,
    /// A constant conductivity, in W/(m K).
    Constant(f64),
    /// A constant Prandtl number Pr, which gives the conductivity μ c_p/Pr.
    Prandtl(f64),
    /// A power of the temperature, in W/(m K).
    Power(PowerLaw),
}

/// A property that goes as `value` · (T / `temperature`)^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct PowerLaw {
    pub value: f64,
    pub temperature: f64,
    pub exponent: f64,
}

impl PowerLaw {
    fn is_valid(&self) -> bool {
        self.value > 0.0 && self.temperature > 0.0 && (self.value + self.temperature + self.exponent).is_finite()
    }

    fn at(&self, temperature: Pack) -> Pack {
        ((temperature * self.temperature.recip()).ln() * self.exponent).exp() * self.value
    }
}

/// The reason why a fluid has no transport properties.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TransportError {
    /// A constant is zero, negative or not finite.
    #[error("the {0} must be a positive number")]
    NotPositive(&'static str),
    /// A model gas was asked for a property of its own, which only a real fluid has.
    #[error("a model gas has no {0} of its own")]
    Unknown(&'static str),
    /// An error from CoolProp, with its message.
    #[error("{0}")]
    Library(String),
}

/// The transport properties of one state, or of eight.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficients<R = f64> {
    /// The dynamic viscosity μ, in Pa s.
    pub viscosity: R,
    /// The thermal conductivity k, in W/(m K).
    pub conductivity: R,
}

/// A fluid's viscosity and conductivity. Clones are cheap.
///
/// Two phases have the viscosity of McAdams, 1/μ = x/μ″ + (1 − x)/μ′, and the mean conductivity by volume.
///
/// ```
/// use phivol_thermo::{Backend, Conductivity, Fluid, Model, Property, Transport, Viscosity};
///
/// let water = Fluid::new(&Model::real("Water", Backend::Native))?;
/// let transport = Transport::new(&water, Viscosity::Reference, Conductivity::Reference)?;
/// let state = water.state((Property::Pressure, 101_325.0), (Property::Temperature, 293.15))?;
/// assert!((transport.at(&state).viscosity - 1.0016e-3).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Transport {
    viscosity: Viscosity,
    conductivity: Conductivity,
    /// The correlations and the tiles fitted to them, if either property is the fluid's own.
    own: Option<(Arc<Correlations>, Arc<TransportTiles>)>,
    /// The two-phase equation of state, if the fluid is in equilibrium.
    equilibrium: Option<Arc<Equilibrium>>,
    /// True if the phases may be metastable. They then have the properties of the saturated ones at their temperature.
    is_delayed: bool,
    notes: Vec<String>,
}

impl Transport {
    /// Sets up the transport properties of `fluid`. They hold for that fluid alone.
    pub fn new(fluid: &Fluid, viscosity: Viscosity, conductivity: Conductivity) -> Result<Self, TransportError> {
        let is_bad = |value: f64| !(value > 0.0 && value.is_finite());
        match (viscosity, conductivity) {
            (Viscosity::Constant(value), _) if is_bad(value) => return Err(TransportError::NotPositive(NAMES[0])),
            (_, Conductivity::Constant(value)) if is_bad(value) => return Err(TransportError::NotPositive(NAMES[1])),
            (Viscosity::Power(law), _) if !law.is_valid() => return Err(TransportError::NotPositive(NAMES[0])),
            (_, Conductivity::Power(law)) if !law.is_valid() => return Err(TransportError::NotPositive(NAMES[1])),
            (_, Conductivity::Prandtl(value)) if is_bad(value) => {
                return Err(TransportError::NotPositive("Prandtl number"));
            }
            _ => {}
        }
        let wants_reference = [viscosity == Viscosity::Reference, conductivity == Conductivity::Reference];
        let wants_own = [
            wants_reference[0] || viscosity == Viscosity::Estimate,
            wants_reference[1] || conductivity == Conductivity::Estimate,
        ];
        let mut transport = Self {
            viscosity,
            conductivity,
            own: None,
            equilibrium: fluid.equilibrium.clone(),
            is_delayed: fluid.delay.is_some(),
            notes: Vec::new(),
        };
        match &fluid.substance {
            _ if wants_own == [false; 2] => {}
            Some(substance) => {
                let correlations =
                    Arc::new(Correlations::new(substance, wants_reference).map_err(TransportError::Library)?);
                transport.notes = correlations.notes(wants_own);
                let source = correlations.clone();
                let smooth = Box::new(move |rho, t| source.at(rho, t, Scaling::Nearest));
                let tiles = TransportTiles::new(smooth, correlations.creased_below());
                transport.own = Some((correlations, Arc::new(tiles)));
            }
            None if wants_own[0] || !wants_reference[1] => {
                return Err(TransportError::Unknown(NAMES[usize::from(!wants_own[0])]));
            }
            None => {
                let gamma = 1.0 + fluid.gas_constant() / fluid.eos().state(1e-9, 300.0).cv;
                let (prandtl, whose) = if viscosity == Viscosity::Sutherland {
                    (0.72, "air's")
                } else {
                    (4.0 * gamma / (9.0 * gamma - 5.0), "Eucken's estimate")
                };
                transport.conductivity = Conductivity::Prandtl(prandtl);
                transport
                    .notes
                    .push(format!("no conductivity is given, so the Prandtl number is {whose}, {prandtl:.3}"));
            }
        }
        Ok(transport)
    }

    /// Returns notes for the user on where the values come from.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Returns the transport properties of one state, straight from the correlations.
    pub fn at(&self, state: &State) -> Coefficients {
        let Coefficients { viscosity, conductivity } = self.mixed(&State::splat(state), |phase| {
            let own = self
                .own
                .as_ref()
                .map(|(correlations, _)| correlations.at(phase.density[0], phase.temperature[0], Scaling::Exact));
            self.choose(phase, own.unwrap_or_default().map(Pack::splat))
        });
        Coefficients { viscosity: viscosity[0], conductivity: conductivity[0] }
    }

    /// Returns the transport properties of eight evaluated states, from fitted tiles that are within
    /// 0.1% of the correlations.
    #[inline(always)]
    pub fn of_pack(&self, state: &State<Pack>) -> Coefficients<Pack> {
        match self.equilibrium {
            None => self.of_phase(state),
            Some(_) => self.mixed(state, |phase| self.of_phase(phase)),
        }
    }

    #[inline(always)]
    fn of_phase(&self, phase: &State<Pack>) -> Coefficients<Pack> {
        let own = self.own.as_ref().map(|(_, tiles)| tiles.evaluate(&phase.density, &phase.temperature));
        self.choose(phase, own.unwrap_or_default())
    }

    /// Returns the quality and the latent heat, which turbulence mixes. They are zero unless the fluid may split.
    pub fn vaporisation(&self, state: &State<Pack>) -> [Pack; 2] {
        let Some(equilibrium) = &self.equilibrium else { return [Pack::ZERO; 2] };
        let [quality, latent_heat] = equilibrium.vaporisation(state);
        [if self.is_delayed { self.delayed_quality(equilibrium, state).1 } else { quality }, latent_heat]
    }

    /// Tells whether the phases may be metastable.
    #[cfg(feature = "unstable")]
    pub fn is_delayed(&self) -> bool {
        self.is_delayed
    }

    /// Returns the lanes whose metastable phases lie in the dome, and their quality. Unlike a vapour's density, its energy
    /// hardly shows its subcooling.
    fn delayed_quality(&self, equilibrium: &Equilibrium, state: &State<Pack>) -> (u8, Pack) {
        if !self.is_delayed {
            return (0, Pack::ZERO);
        }
        let [liquid, vapour] = equilibrium.saturated(state.temperature);
        let quality = (state.energy - liquid.energy) / (vapour.energy - liquid.energy);
        let lanes = vapour.density.below(state.density) & state.density.below(liquid.density);
        (lanes, quality.max(Pack::ZERO).min(Pack::splat(1.0)))
    }

    /// Returns the c_p that goes with a Prandtl number. Two phases have their mean by mass, without the latent heat.
    #[inline(always)]
    pub fn heat_capacity(&self, state: &State<Pack>) -> Pack {
        if self.equilibrium.is_none() { bounded_cp(state) } else { self.mean_heat_capacity(state) }
    }

    fn mean_heat_capacity(&self, state: &State<Pack>) -> Pack {
        match self.split(state) {
            None => bounded_cp(state),
            Some(([liquid, vapour], quality)) => bounded_cp(&liquid) * (-quality + 1.0) + bounded_cp(&vapour) * quality,
        }
    }

    /// Returns the liquid, the vapour and the quality, if any lane has two phases. A single-phase lane has its own
    /// state as both phases.
    #[inline]
    fn split(&self, state: &State<Pack>) -> Option<([State<Pack>; 2], Pack)> {
        let equilibrium = self.equilibrium.as_ref()?;
        let (delayed, by_energy) = self.delayed_quality(equilibrium, state);
        let lanes = state.is_two_phase() | delayed;
        (lanes != 0).then(|| {
            let phases = equilibrium.phases(state.temperature).map(|phase| State::select(lanes, &phase, state));
            let [liquid, vapour] = phases.map(|phase| phase.density.recip());
            let by_volume =
                ((state.density.recip() - liquid) / (vapour - liquid)).max(Pack::ZERO).min(Pack::splat(1.0));
            (phases, Pack::select(delayed, by_energy, by_volume))
        })
    }

    #[inline]
    fn mixed(&self, state: &State<Pack>, of_phase: impl Fn(&State<Pack>) -> Coefficients<Pack>) -> Coefficients<Pack> {
        let Some((phases, quality)) = self.split(state) else { return of_phase(state) };
        let [liquid, vapour] = phases.each_ref().map(of_phase);
        let void = match self.is_delayed {
            true => ((quality - 1.0) * state.density / phases[0].density + 1.0).max(Pack::ZERO),
            false => quality * state.density / phases[1].density,
        };
        Coefficients {
            viscosity: (quality / vapour.viscosity + (-quality + 1.0) / liquid.viscosity).recip(),
            conductivity: liquid.conductivity + (vapour.conductivity - liquid.conductivity) * void,
        }
    }

    /// Chooses each property from the fluid's `own` values or from the law that was asked for.
    #[inline(always)]
    fn choose(&self, state: &State<Pack>, own: [Pack; 2]) -> Coefficients<Pack> {
        let t = state.temperature;
        let viscosity = match self.viscosity {
            Viscosity::Reference | Viscosity::Estimate => own[0],
            Viscosity::Constant(value) => Pack::splat(value),
            Viscosity::Power(law) => law.at(t),
            Viscosity::Sutherland => {
                t * t.sqrt() / (t + 110.4) * (1.716e-5 * (273.15 + 110.4) / (273.15 * 273.15f64.sqrt()))
            }
        };
        let conductivity = match self.conductivity {
            Conductivity::Reference | Conductivity::Estimate => own[1],
            Conductivity::Constant(value) => Pack::splat(value),
            Conductivity::Power(law) => law.at(t),
            Conductivity::Prandtl(prandtl) => viscosity * bounded_cp(state) * prandtl.recip(),
        };
        Coefficients { viscosity, conductivity }
    }

    /// Returns whether CoolProp has a model that fails at this state, so that the estimate stands in. This asks
    /// CoolProp, and is slow.
    pub fn fails_at(&self, state: &State) -> bool {
        let densities =
            self.split(&State::splat(state)).map(|(phases, _)| phases.map(|phase| phase.density[0]).to_vec());
        self.own.iter().any(|(correlations, _)| {
            densities
                .as_deref()
                .unwrap_or(&[state.density])
                .iter()
                .any(|&density| correlations.fail_at(density, state.temperature))
        })
    }
}

/// Returns c_p, limited to 10⁴ c_v because it has no bound at the spinodal.
#[inline(always)]
fn bounded_cp(state: &State<Pack>) -> Pack {
    let c_squared = state.sound_speed_squared();
    state.cv * c_squared / state.dp_drho.max(c_squared * 1e-4)
}
