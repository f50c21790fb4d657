//! What transport properties need to know of a real fluid.

use crate::coolprop::description::Description;
use crate::helmholtz::Helmholtz;
use crate::melting::MeltingLine;
use crate::mixture::Blend;
use crate::{Eos, State};
use std::sync::Arc;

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
            components: Vec::new(),
        }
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
            components: blend.fluids.iter().zip(x).map(component).collect::<Result<_, String>>()?,
        })
    }
}
