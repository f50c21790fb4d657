//! What transport properties need to know of a real fluid.

use crate::coolprop::description::Description;
use crate::helmholtz::Helmholtz;
use crate::melting::MeltingLine;
use crate::mixture::Blend;
use crate::surface_tension::SurfaceTension;
use crate::{Eos, State};
use std::sync::Arc;

/// The mole fraction below which a component counts only in a mixture's dilute gas, molar mass and reducing state.
pub(crate) const TRACE: f64 = 0.005;
/// The fluids whose molecules form hydrogen bonds, which no rule for liquid mixtures accounts for.
pub(crate) const ASSOCIATING: [&str; 6] = ["Water", "HeavyWater", "Methanol", "Ethanol", "Ammonia", "PropyleneGlycol"];

pub(crate) struct Substance {
    /// CoolProp's name for the fluid, which is empty for a mixture.
    pub name: String,
    /// The single-phase equation of state.
    pub eos: Arc<dyn Eos>,
    /// The critical point, or a mixture's reducing state.
    pub critical: State,
    /// The molar mass, in kg/mol.
    pub molar_mass: f64,
    pub acentric: f64,
    /// Whether CoolProp has a model of the viscosity, and one of the conductivity.
    pub has_models: [bool; 2],
    /// Whether either transport model is scaled from a reference fluid's.
    pub has_scaled_model: bool,
    pub melting_line: Option<MeltingLine>,
    pub surface_tension: Option<SurfaceTension>,
    /// A mixture's components, with their mole fractions. A pure fluid has none.
    pub components: Vec<(Arc<Substance>, f64)>,
}

impl Substance {
    pub fn of(fluid: &Description, eos: Arc<dyn Eos>) -> Self {
        let (molar_mass, critical) = (fluid.equation.molar_mass, &fluid.states.critical);
        Self {
            name: fluid.info.name.clone(),
            critical: eos.state(critical.rhomolar * molar_mass, fluid.top_temperature()),
            eos,
            molar_mass,
            acentric: fluid.equation.acentric,
            has_models: [fluid.transport.viscosity.is_some(), fluid.transport.conductivity.is_some()],
            has_scaled_model: fluid.transport.are_scaled(),
            melting_line: fluid.ancillaries.melting_line.clone(),
            surface_tension: fluid.ancillaries.surface_tension.clone(),
            components: Vec::new(),
        }
    }

    /// Tells whether this is a liquid of water and a fluid that water does not bond to. Such a mixture may form two layers.
    pub fn may_separate(&self, density: f64, temperature: f64) -> bool {
        let major = || self.components.iter().filter(|component| component.1 >= TRACE).map(|component| &component.0);
        density > self.critical.density
            && major().any(|own| own.name.ends_with("Water") && temperature < own.critical.temperature)
            && major().any(|own| !ASSOCIATING.contains(&own.name.as_str()))
    }

    pub fn of_mixture(blend: &Blend, x: &[f64], eos: Arc<dyn Eos>) -> Result<Self, String> {
        let component = |(fluid, &x): (&Description, &f64)| {
            Ok((Arc::new(Self::of(fluid, Arc::new(Helmholtz::new(&fluid.equation)?))), x))
        };
        let (molar_mass, [temperature, volume]) =
            (blend.mean(x, |fluid| fluid.equation.molar_mass), blend.reducing_state(x));
        Ok(Self {
            name: String::new(),
            critical: eos.state(molar_mass / volume, temperature),
            eos,
            molar_mass,
            acentric: blend.mean(x, |fluid| fluid.equation.acentric),
            has_models: [false; 2],
            has_scaled_model: false,
            melting_line: None,
            surface_tension: None,
            components: blend.fluids.iter().zip(x).map(component).collect::<Result<_, String>>()?,
        })
    }
}
