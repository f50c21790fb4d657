//! A fluid's phases: where it is saturated, and what it is in the dome.

use crate::equilibrium::Equilibrium;
use crate::saturation::Saturated;
use crate::substance::Substance;
use crate::{Fluid, FluidError, Property, State, StateError, newton, root};
use phivol_simd::{LANES, Pack};
use std::sync::Arc;

/// The largest temperature glide, as a fraction of the critical temperature, at which a blend behaves as one fluid.
const MOST_GLIDE: f64 = 0.005;

/// The critical temperature below which a fluid is helium, in K. Its lower limit is the λ point, where it stays liquid.
const HELIUM: f64 = 6.0;

/// A measure of where a state lies relative to saturation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Saturation {
    /// The vapour's mass fraction.
    Quality,
    /// The temperature difference above the dew point at the state's pressure, in K.
    Superheat,
    /// The temperature difference below the boiling point at the state's pressure, in K.
    Subcooling,
}

impl Fluid {
    /// Returns this fluid in phase equilibrium: its states in the dome are mixtures of liquid and vapour at one
    /// pressure and temperature, in place of a metastable single phase. A pseudo-pure blend qualifies if its glide is
    /// small.
    ///
    /// ```
    /// use phivol_thermo::{Backend, Fluid, Model, Property, Saturation};
    ///
    /// let water = Fluid::new(&Model::real("Water", Backend::Native))?.in_equilibrium()?;
    /// let wet = water.state_by_saturation((Property::Pressure, 101_325.0), (Saturation::Quality, 0.5))?;
    /// assert!((wet.temperature - 373.124).abs() < 1e-3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn in_equilibrium(&self) -> Result<Self, FluidError> {
        if self.is_in_equilibrium() {
            return Ok(self.clone());
        }
        let refuse = |reason| FluidError::OnePhase { name: self.name(), reason };
        let (dome, glide) = (self.dome.as_ref().ok_or_else(|| refuse("it has no saturation curve"))?, self.glide());
        let dome = match dome.is_pure() {
            true => dome.clone(),
            false if self.is_mixture() => {
                return Err(refuse("it is a mixture, whose liquid and vapour differ in composition"));
            }
            false if glide > MOST_GLIDE * dome.top_temperature => {
                return Err(refuse(
                    "it is pseudo-pure: a mixture under one name, whose liquid and vapour differ in composition",
                ));
            }
            false => Arc::new(dome.solved().ok_or_else(|| refuse("its equation's saturation curve cannot be found"))?),
        };
        let middle = 0.5 * (dome.lowest_temperature + dome.top_temperature);
        let stated = dome.at(middle).and_then(|edge| self.saturation_temperature(edge.pressure));
        if stated.is_some_and(|stated| (stated - middle).abs() > MOST_GLIDE * dome.top_temperature) {
            return Err(refuse("its equation boils far from its stated saturation curve"));
        }
        let exact = Arc::new(Equilibrium::new(self.surface.clone(), &dome));
        let eos = if Arc::ptr_eq(&self.eos, &self.surface) {
            exact.clone()
        } else {
            Arc::new(exact.around(self.eos.clone()))
        };
        let mut notes = self.notes.clone();
        notes.extend((glide > 0.0).then(|| {
            format!(
                "{} is a blend, and boils here as one fluid. That neglects its glide of up to {glide:.2} K",
                self.name()
            )
        }));
        Ok(Self { eos, equilibrium: Some(exact), dome: Some(dome), notes, ..self.clone() })
    }

    /// Returns the temperature glide: the most by which a blend's dew point lies above its bubble point, in K.
    fn glide(&self) -> f64 {
        let Some(dome) = self.dome.as_ref().filter(|dome| !dome.is_pure()) else { return 0.0 };
        let temperatures = (1..10)
            .map(|i| dome.lowest_temperature + (dome.top_temperature - dome.lowest_temperature) * f64::from(i) / 10.0);
        let glides = temperatures.filter_map(|t| Some(t - self.bubble_temperature(dome.at(t)?.pressure)?));
        glides.filter(|glide| *glide > 1e-6).fold(0.0, f64::max)
    }

    /// Returns whether the fluid's liquid and vapour are one substance. A blend's are, once it is
    /// [in equilibrium](Self::in_equilibrium).
    pub fn has_one_boiling_point(&self) -> bool {
        self.dome.as_ref().is_some_and(|dome| dome.is_pure())
    }

    /// Returns whether a dense state lies beyond the melting line. Where that line is not known, the triple point's
    /// temperature stands for it.
    pub fn is_solid(&self, state: &State) -> bool {
        let is_dense =
            |substance: &&Arc<Substance>| state.density > substance.critical.density && !state.is_two_phase();
        let Some(substance) = self.substance.as_ref().filter(is_dense) else { return false };
        let can_freeze = self.range.starts_at_triple_point && substance.critical.temperature > HELIUM;
        let is_cold = can_freeze && state.temperature < self.range.min_temperature * (1.0 - 1e-9);
        substance.melting_line.as_ref().and_then(|line| line.freezes(state)).unwrap_or(is_cold && !self.is_mixture())
    }

    /// Returns whether the fluid came from [`in_equilibrium`](Self::in_equilibrium).
    pub fn is_in_equilibrium(&self) -> bool {
        self.equilibrium.is_some()
    }

    /// Returns the critical point, or `None` for a fluid without a saturation curve, such as an ideal gas.
    pub fn critical_point(&self) -> Option<State> {
        self.dome.as_ref().map(|dome| self.surface.state(dome.critical_density, dome.critical_temperature))
    }

    /// Returns the saturated liquid and vapour, below the critical temperature. A mixture's densities are its own on
    /// its bubble and dew lines, and its pressure is the dew point's.
    pub fn saturation(&self, temperature: f64) -> Option<Saturated> {
        self.dome.as_ref()?.at(temperature)
    }

    /// Returns the saturation pressure at the equation's lowest temperature, which for most fluids is the triple point's.
    #[cfg(feature = "unstable")]
    pub fn triple_pressure(&self) -> Option<f64> {
        self.saturation(self.range().min_temperature).map(|edge| edge.pressure)
    }

    /// Returns whether a single phase at this density and temperature would split in two.
    pub fn is_in_dome(&self, density: f64, temperature: f64) -> bool {
        self.saturation(temperature).is_some_and(|edge| edge.vapour_density < density && density < edge.liquid_density)
    }

    /// Returns whether a single-phase `state` would split in two. At a low pressure a liquid's density is too stiff to
    /// show that, so its pressure is tested too.
    pub(crate) fn would_split(&self, state: &State) -> bool {
        self.saturation(state.temperature).is_some_and(|edge| {
            edge.vapour_density < state.density
                && (state.density < edge.liquid_density || state.pressure < edge.bubble_pressure)
        })
    }

    /// Returns whether [`is_in_dome`](Self::is_in_dome) is reliable at this state. A mixture's dew and bubble lines
    /// cannot always be found, and do not tell where it splits into two liquids.
    pub fn knows_phase(&self, density: f64, temperature: f64) -> bool {
        let may_separate = self.substance.as_ref().is_some_and(|own| own.may_separate(density, temperature));
        !may_separate && self.dome.as_ref().is_none_or(|dome| dome.is_known(density, temperature))
    }

    /// Returns whether the fluid has several components, each with an equation of its own.
    pub fn is_mixture(&self) -> bool {
        self.substance.as_ref().is_some_and(|substance| !substance.components.is_empty())
    }

    /// Returns the temperature at which the fluid boils, below the critical pressure. A mixture's is its dew point.
    pub fn saturation_temperature(&self, pressure: f64) -> Option<f64> {
        self.temperature_where(pressure, |edge| edge.pressure)
    }

    /// Returns the temperature at which the liquid starts to boil. Only a mixture's differs from the
    /// [`saturation_temperature`](Self::saturation_temperature).
    pub fn bubble_temperature(&self, pressure: f64) -> Option<f64> {
        self.temperature_where(pressure, |edge| edge.bubble_pressure)
    }

    fn temperature_where(&self, pressure: f64, of_edge: fn(Saturated) -> f64) -> Option<f64> {
        let dome = self.dome.as_ref()?;
        let limits = [0.1 * dome.lowest_temperature, dome.top_temperature * (1.0 - 1e-12)];
        root::increasing(|t| dome.at(t).map_or(f64::NAN, of_edge) - pressure, limits[1], 0.1, limits).ok()
    }

    /// Returns the vapour's mass fraction. A single phase counts as liquid if it is denser than at the critical point.
    pub fn quality(&self, state: &State) -> f64 {
        if let Some(delay) = self.delay() {
            let fraction = delay.fraction(&State::splat(state))[0];
            return if delay.condenses() { 1.0 - fraction } else { fraction };
        }
        match self.saturation(state.temperature).filter(|_| state.is_two_phase()) {
            Some(edge) => edge.quality(state.density).clamp(0.0, 1.0),
            None => f64::from(self.dome.as_ref().is_none_or(|dome| state.density < dome.critical_density)),
        }
    }

    /// Returns the first two-phase state on an isentrope that cools from `temperature`, if the fluid is in equilibrium.
    pub fn onset(&self, entropy: f64, temperature: f64) -> Option<State> {
        self.equilibrium.as_ref()?.onset(entropy, temperature)
    }

    /// Returns the exact state with a pressure or a temperature, and a distance from saturation. At a quality of 0 or 1
    /// it is the saturated single phase. A superheat or a subcooling is at least a millionth of the temperature, so
    /// that pressure and temperature still tell the phase.
    pub fn state_by_saturation(
        &self,
        given: (Property, f64),
        (measure, amount): (Saturation, f64),
    ) -> Result<State, StateError> {
        let refuse = |reason: String| StateError::Unsaturated {
            given: format!("{} {} {} with {measure} {amount}", given.0, given.1, given.0.unit()),
            reason,
        };
        let (is_liquid, shift) = match measure {
            Saturation::Quality if !(0.0..=1.0).contains(&amount) => {
                return Err(refuse("A quality lies between 0 and 1. 90% is 0.9".to_owned()));
            }
            Saturation::Quality => (amount == 0.0, 0.0),
            _ if !(amount >= 0.0) => return Err(refuse(format!("The {measure} cannot be negative"))),
            Saturation::Superheat => (false, amount),
            Saturation::Subcooling => (true, -amount),
        };
        let boiling = match given {
            (Property::Pressure, pressure) if is_liquid => self.bubble_temperature(pressure),
            (Property::Pressure, pressure) => self.saturation_temperature(pressure),
            (Property::Temperature, temperature) => Some(temperature - shift),
            _ => return Err(refuse(format!("A {measure} goes with a pressure or a temperature"))),
        };
        let on_line = boiling.filter(|&t| t >= self.range().min_temperature * (1.0 - 1e-9));
        let (t, edge) = on_line
            .and_then(|t| Some((t, self.saturation(t)?)))
            .ok_or_else(|| refuse(self.saturation_range(is_liquid)))?;

        if measure == Saturation::Quality && amount > 0.0 && amount < 1.0 {
            let density = (amount / edge.vapour_density + (1.0 - amount) / edge.liquid_density).recip();
            return match self.is_in_equilibrium() {
                true => Ok(self.exact().state(density, t)),
                false if !self.has_one_boiling_point() => {
                    Err(refuse("A mixture of fluids is solved as one phase, so its quality is 0 or 1".to_owned()))
                }
                false => self.exact_state((Property::Density, density), (Property::Temperature, t)),
            };
        }
        let (pressure, density, sense) = match is_liquid {
            true => (edge.bubble_pressure, edge.liquid_density, -1.0),
            false => (edge.pressure, edge.vapour_density, 1.0),
        };
        let saturated = self.surface.state(density, t);
        if measure == Saturation::Quality {
            // Far below the critical point, the liquid's own pressure is lost in round-off.
            return Ok(State { pressure, ..saturated });
        }
        let pair = [(Property::Pressure, pressure), (Property::Temperature, t + sense * amount.max(1e-6 * t))];
        let (mut state, targets) = (State::single(&saturated), pair.map(|given| (given.0, Pack([given.1; LANES]))));
        match newton::meet(&*self.surface, &mut state, targets) & 1 {
            1 => Ok(State { pressure, ..state.lane(0) }),
            _ => self.exact_state(pair[0], pair[1]),
        }
    }

    fn saturation_range(&self, is_liquid: bool) -> String {
        let pressure =
            |t: f64| self.saturation(t).map(|edge| if is_liquid { edge.bubble_pressure } else { edge.pressure });
        let ends = self.dome.as_ref().and_then(|dome| {
            let ends = [dome.lowest_temperature, dome.top_temperature * (1.0 - 1e-12)];
            Some((ends, [pressure(ends[0])?, pressure(ends[1])?]))
        });
        ends.map_or("The fluid has no saturation curve. Give a pressure and a temperature".to_owned(), |(t, p)| {
            format!("The fluid is saturated only from {:.2} K and {:.5e} Pa to {:.2} K and {:.5e} Pa. Give a pressure and a temperature", t[0], p[0], t[1], p[1])
        })
    }
}
