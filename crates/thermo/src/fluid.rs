//! A fluid: its equation of state, saturation curve and stated range.

use crate::coolprop::{self, Heos, Tabular};
use crate::domain::{Domain, Range};
use crate::equilibrium::Equilibrium;
use crate::helmholtz::Helmholtz;
use crate::polytropic::Polytropic;
use crate::saturation::Dome;
use crate::table::Table;
use crate::{Backend, Eos, FluidError, Model, State};
use phivol_simd::Pack;
use std::sync::Arc;

/// What transport properties need to know of a real fluid, beside its equation.
#[derive(Clone)]
pub(crate) struct Substance {
    /// kg/mol
    pub molar_mass: f64,
    pub acentric: f64,
    /// Whether CoolProp has a viscosity, and a conductivity.
    pub has_models: [bool; 2],
    /// Of a mixture, with their mole fractions.
    pub components: Vec<(Fluid, f64)>,
}

/// A loaded fluid. Clones are cheap.
#[derive(Clone)]
pub struct Fluid {
    pub(crate) model: Model,
    pub(crate) gas_constant: f64,
    pub(crate) range: Range,
    pub(crate) eos: Arc<dyn Eos>,
    /// The single phase that `eos` evaluates or approximates.
    pub(crate) surface: Arc<dyn Eos>,
    /// The same with mixtures in its dome, if the fluid is in equilibrium.
    pub(crate) equilibrium: Option<Arc<Equilibrium>>,
    pub(crate) dome: Option<Arc<Dome>>,
    pub(crate) domain: Arc<Domain>,
    pub(crate) substance: Option<Substance>,
}

impl Fluid {
    /// Loads the fluid. CoolProp's tables take some seconds the first time.
    pub fn new(model: &Model) -> Result<Self, FluidError> {
        match *model {
            Model::Real { ref name, backend } => {
                let name = coolprop::canonical_name(name)?;
                Self::real(&name, backend).map_err(|reason| FluidError::Library { name, reason })
            }
            Model::Polytropic { gas_constant, gamma, a, b } => {
                if !(gas_constant > 0.0
                    && gamma > 1.0
                    && a >= 0.0
                    && b >= 0.0
                    && (gas_constant + gamma + a + b).is_finite())
                {
                    return Err(FluidError::Constants);
                }
                let gas = Polytropic { gas_constant, cv: gas_constant / (gamma - 1.0), a, b };
                let dome = Dome::of_van_der_waals(&gas);
                let warm = dome.as_ref().map_or(1.0, |dome| 1.2 * dome.critical_temperature);
                let fluid =
                    Self::unbounded(model.clone(), gas_constant, Arc::new(gas), dome, Domain::of_model(b, warm));
                // With an `eos` of its own, `state` polishes its answers by Newton's method.
                Ok(Self { eos: Arc::new(gas), ..fluid })
            }
            Model::Custom { ref name } => Err(FluidError::Library {
                name: name.clone(),
                reason: "only its own program has its equation".to_owned(),
            }),
        }
    }

    /// A fluid with an equation of your own. It has states below the density 1/`covolume`, and may be a
    /// gas without one. Its saturation curve is not known, so nothing tells when a flow crosses that.
    pub fn custom(name: &str, gas_constant: f64, covolume: f64, eos: impl Eos + 'static) -> Result<Self, FluidError> {
        if !(gas_constant > 0.0 && covolume >= 0.0 && (gas_constant + covolume).is_finite()) {
            let reason = "it needs a finite gas constant above zero, and a covolume of at least zero".to_owned();
            return Err(FluidError::Library { name: name.to_owned(), reason });
        }
        let model = Model::Custom { name: name.to_owned() };
        Ok(Self::unbounded(model, gas_constant, Arc::new(eos), None, Domain::of_model(covolume, 1e3)))
    }

    fn unbounded(model: Model, gas_constant: f64, eos: Arc<dyn Eos>, dome: Option<Dome>, domain: Domain) -> Self {
        let range = Range { min_temperature: 0.0, max_temperature: f64::INFINITY, max_pressure: f64::INFINITY };
        Self {
            model,
            gas_constant,
            range,
            surface: eos.clone(),
            equilibrium: None,
            eos,
            dome: dome.map(Arc::new),
            domain: Arc::new(domain),
            substance: None,
        }
    }

    fn real(name: &str, backend: Backend) -> Result<Self, String> {
        let description = coolprop::describe(name)?;
        let equation = &description.equation;
        let gas_constant = equation.specific_gas_constant();
        let exact: Arc<dyn Eos> = Arc::new(Helmholtz::new(equation)?);
        let eos = match backend {
            Backend::Native => exact.clone(),
            Backend::Table => Arc::new(Table::new(exact.clone(), gas_constant)),
            Backend::CoolpropHeos => Arc::new(Heos::new(name)?),
            Backend::CoolpropBicubic => Arc::new(Tabular::new("BICUBIC&HEOS", name, exact.clone())?),
            Backend::CoolpropTtse => Arc::new(Tabular::new("TTSE&HEOS", name, exact.clone())?),
        };
        let dome = Dome::of_real_fluid(&description, &exact);
        let range = Range {
            min_temperature: dome.lowest_temperature,
            max_temperature: equation.max_temperature,
            max_pressure: equation.max_pressure,
        };
        let domain = Arc::new(Domain::of_real_fluid(&*exact, &dome, &range));
        Ok(Self {
            model: Model::real(name, backend),
            gas_constant,
            range,
            eos,
            surface: exact,
            equilibrium: None,
            dome: Some(Arc::new(dome)),
            domain,
            substance: Some(Substance {
                molar_mass: equation.molar_mass,
                acentric: equation.acentric,
                has_models: [description.transport.viscosity.is_some(), description.transport.conductivity.is_some()],
                components: Vec::new(),
            }),
        })
    }

    /// The model, with CoolProp's spelling of the name.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Names the substance, whatever evaluates it.
    pub fn name(&self) -> String {
        match self.model {
            Model::Real { ref name, .. } | Model::Custom { ref name } => name.clone(),
            Model::Polytropic { gas_constant, gamma, a: 0.0, b: 0.0 } => {
                format!("ideal gas (R = {gas_constant}, γ = {gamma})")
            }
            Model::Polytropic { gas_constant, gamma, a, b } => {
                let [a, b] = [a, b].map(|exact| format!("{exact:.6e}").parse().unwrap_or(exact));
                format!("van der Waals gas (R = {gas_constant}, γ = {gamma}, a = {a}, b = {b})")
            }
        }
    }

    /// The batched equation of state.
    pub fn eos(&self) -> &Arc<dyn Eos> {
        &self.eos
    }

    /// The equation that [`eos`](Self::eos) evaluates or approximates.
    pub fn exact(&self) -> &dyn Eos {
        self.equilibrium.as_deref().map_or(&*self.surface, |equilibrium| equilibrium)
    }

    /// R, J/(kg K)
    pub fn gas_constant(&self) -> f64 {
        self.gas_constant
    }

    /// Where the equation is stated to hold.
    pub fn range(&self) -> Range {
        self.range
    }

    /// Z = P/(ρRT)
    pub fn compressibility(&self, state: &State) -> f64 {
        state.pressure / (state.density * self.gas_constant * state.temperature)
    }

    /// Γ, the fundamental derivative of gas dynamics.
    pub fn fundamental_derivative(&self, state: &State) -> f64 {
        self.eos.fundamental_derivative(&State::<Pack>::single(state))[0]
    }
}
