//! A fluid: its equation of state, saturation curve and stated range.

use crate::coolprop::{self, Heos, Tabular};
use crate::flash::Domain;
use crate::helmholtz::Helmholtz;
use crate::polytropic::Polytropic;
use crate::saturation::{Dome, Saturated};
use crate::table::Table;
use crate::{Eos, State, root};
use phivol_simd::Pack;
use serde::Serialize;
use std::sync::Arc;

/// How a real fluid's reference equation is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display, strum::EnumString, strum::VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// Our vector kernel.
    Native,
    /// Our polynomials, within 1e-8 of `Native`.
    Table,
    /// CoolProp's own evaluation.
    CoolpropHeos,
    /// CoolProp's bicubic tables.
    CoolpropBicubic,
    /// CoolProp's Taylor-series tables.
    CoolpropTtse,
}

/// What to load as a [`Fluid`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// See [`Model::real`].
    #[non_exhaustive]
    Real {
        /// A CoolProp name or alias.
        name: String,
        /// What evaluates it.
        backend: Backend,
    },
    /// See [`Model::van_der_waals`].
    #[non_exhaustive]
    Polytropic {
        /// R, J/(kg K)
        gas_constant: f64,
        /// 1 + R/c_v
        gamma: f64,
        /// The attraction, Pa m⁶/kg².
        a: f64,
        /// The covolume, m³/kg.
        b: f64,
    },
}

impl Model {
    /// A CoolProp fluid, by name, alias or CAS number. Letter case, spaces and hyphens do not matter.
    pub fn real(name: &str, backend: Backend) -> Self {
        Self::Real { name: name.to_owned(), backend }
    }

    /// An ideal gas with constant heat capacities.
    pub fn ideal(gas_constant: f64, gamma: f64) -> Self {
        Self::van_der_waals(gas_constant, gamma, 0.0, 0.0)
    }

    /// P = ρRT/(1 − bρ) − aρ², with c_v = R/(γ − 1).
    pub fn van_der_waals(gas_constant: f64, gamma: f64, a: f64, b: f64) -> Self {
        Self::Polytropic { gas_constant, gamma, a, b }
    }

    /// The name of the equation of state in a case file.
    pub fn eos_name(&self) -> String {
        match *self {
            Self::Real { backend, .. } => backend.to_string(),
            Self::Polytropic { a: 0.0, b: 0.0, .. } => "ideal".to_owned(),
            Self::Polytropic { .. } => "van-der-waals".to_owned(),
        }
    }
}

/// Why a fluid cannot be loaded.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FluidError {
    /// `nearest` is empty if no name is near.
    #[error("{}", unknown(name, nearest))]
    Unknown { name: String, nearest: String },
    #[error("\"{0}\" is a mixture, and only pure and pseudo-pure fluids (such as Air or R410A) are supported")]
    Mixture(String),
    #[error("the gas needs finite constants with gas_constant > 0, gamma > 1, a ≥ 0 and b ≥ 0")]
    Constants,
    #[error("cannot load {name}: {reason}")]
    Library { name: String, reason: String },
}

fn unknown(name: &str, nearest: &str) -> String {
    let problem = match name.contains("::") && !name.trim().to_lowercase().starts_with("heos::") {
        true => format!("\"{name}\" names a backend other than HEOS, and the backend is chosen by eos"),
        false => format!("CoolProp has no fluid \"{name}\""),
    };
    match nearest {
        "" => format!("{problem}. Give the name, an alias or the CAS number of one of CoolProp's pure fluids"),
        _ => format!("{problem}. Did you mean \"{nearest}\"?"),
    }
}

/// Where an equation's authors vouch for it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Range {
    /// K, usually the triple point.
    pub min_temperature: f64,
    /// K
    pub max_temperature: f64,
    /// Pa
    pub max_pressure: f64,
}

impl Range {
    /// Whether `state` is in the range.
    pub fn contains(&self, state: &State) -> bool {
        const SLACK: f64 = 1.0 + 1e-9;
        (self.min_temperature / SLACK..=self.max_temperature * SLACK).contains(&state.temperature)
            && (0.0..=self.max_pressure * SLACK).contains(&state.pressure)
    }
}

/// A loaded fluid. Clones are cheap.
#[derive(Clone)]
pub struct Fluid {
    model: Model,
    gas_constant: f64,
    range: Range,
    eos: Arc<dyn Eos>,
    /// The equation that `eos` evaluates or approximates.
    pub(crate) exact: Arc<dyn Eos>,
    pub(crate) dome: Option<Arc<Dome>>,
    pub(crate) domain: Arc<Domain>,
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
                let range = Range { min_temperature: 0.0, max_temperature: f64::INFINITY, max_pressure: f64::INFINITY };
                let (dome, domain) =
                    (Dome::of_van_der_waals(&gas).map(Arc::new), Arc::new(Domain::of_polytropic(&gas)));
                Ok(Self {
                    model: model.clone(),
                    gas_constant,
                    range,
                    eos: Arc::new(gas),
                    exact: Arc::new(gas),
                    dome,
                    domain,
                })
            }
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
            exact,
            dome: Some(Arc::new(dome)),
            domain,
        })
    }

    /// The model, with CoolProp's spelling of the name.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Names the substance, whatever evaluates it.
    pub fn name(&self) -> String {
        match self.model {
            Model::Real { ref name, .. } => name.clone(),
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
    #[doc(hidden)]
    pub fn eos(&self) -> &Arc<dyn Eos> {
        &self.eos
    }

    /// The equation that [`eos`](Self::eos) evaluates or approximates.
    #[doc(hidden)]
    pub fn exact(&self) -> &dyn Eos {
        &*self.exact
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

    /// The critical point, unless the gas is ideal.
    pub fn critical_point(&self) -> Option<State> {
        self.dome.as_ref().map(|dome| self.exact.state(dome.critical_density, dome.critical_temperature))
    }

    /// Liquid and vapour in equilibrium, below the critical temperature.
    pub fn saturation(&self, temperature: f64) -> Option<Saturated> {
        self.dome.as_ref()?.at(temperature)
    }

    /// Whether a single phase at this density and temperature would split in two.
    pub fn is_in_dome(&self, density: f64, temperature: f64) -> bool {
        self.saturation(temperature).is_some_and(|edge| edge.vapour_density < density && density < edge.liquid_density)
    }

    /// The temperature at which the fluid boils, below the critical pressure.
    pub fn saturation_temperature(&self, pressure: f64) -> Option<f64> {
        let dome = self.dome.as_ref()?;
        let limits = [0.1 * dome.lowest_temperature, dome.critical_temperature * (1.0 - 1e-12)];
        let excess = |t| dome.at(t).map_or(f64::NAN, |edge| edge.pressure - pressure);
        root::increasing(excess, limits[1], 0.1, limits).ok()
    }
}
