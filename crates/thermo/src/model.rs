//! What describes a fluid before it is loaded.

use serde::Serialize;
use std::sync::Arc;

/// The way in which a real fluid's reference equation is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display, strum::EnumString, strum::VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// phivol's own vector kernel.
    Native,
    /// phivol's own table of piecewise polynomials, within 1e-8 of `Native`.
    Table,
    /// CoolProp's own evaluation.
    CoolpropHeos,
    /// CoolProp's bicubic tables.
    CoolpropBicubic,
    /// CoolProp's Taylor-series tables.
    CoolpropTtse,
}

/// A description of the [`Fluid`](crate::Fluid) to load.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// A real fluid with a reference equation of state. See [`Model::real`].
    #[non_exhaustive]
    Real {
        /// A CoolProp name or alias.
        name: String,
        /// The backend that evaluates the fluid's equation.
        backend: Backend,
        /// The JSON description of a fluid that is not CoolProp's. See [`Model::described`].
        description: Option<Arc<str>>,
    },
    /// A van der Waals or ideal gas with a constant c_v. See [`Model::van_der_waals`].
    #[non_exhaustive]
    Polytropic {
        /// The specific gas constant R, in J/(kg K).
        gas_constant: f64,
        /// The ideal gas's ratio of heat capacities, γ = 1 + R/c_v.
        gamma: f64,
        /// The attraction parameter, in Pa m⁶/kg².
        a: f64,
        /// The covolume, in m³/kg.
        b: f64,
    },
    /// The model of a fluid from [`Fluid::custom`](crate::Fluid::custom), which says too little to load that fluid.
    #[non_exhaustive]
    Custom {
        /// The name that the fluid's author gave it.
        name: String,
    },
}

impl Model {
    /// Describes a CoolProp fluid by name, alias or CAS number; letter case, spaces and hyphens do not matter.
    /// A mixture is one of CoolProp's, as in `R407F.mix`, or has mole fractions, as in `CO2[0.95]&Nitrogen[0.05]`.
    pub fn real(name: &str, backend: Backend) -> Self {
        Self::Real { name: name.to_owned(), backend, description: None }
    }

    /// Describes a fluid of your own by its `description` in CoolProp's JSON format. Messages name it by `source`.
    pub fn described(source: &str, description: &str, backend: Backend) -> Self {
        Self::Real { name: source.to_owned(), backend, description: Some(description.into()) }
    }

    /// Describes an ideal gas with constant heat capacities.
    pub fn ideal(gas_constant: f64, gamma: f64) -> Self {
        Self::van_der_waals(gas_constant, gamma, 0.0, 0.0)
    }

    /// Describes the van der Waals gas P = ρRT/(1 − bρ) − aρ², with c_v = R/(γ − 1).
    pub fn van_der_waals(gas_constant: f64, gamma: f64, a: f64, b: f64) -> Self {
        Self::Polytropic { gas_constant, gamma, a, b }
    }

    /// Returns the name that the equation of state has in a case file.
    pub fn eos_name(&self) -> String {
        match *self {
            Self::Real { backend, .. } => backend.to_string(),
            Self::Polytropic { a: 0.0, b: 0.0, .. } => "ideal".to_owned(),
            Self::Polytropic { .. } => "van-der-waals".to_owned(),
            Self::Custom { .. } => "custom".to_owned(),
        }
    }
}

/// The reason why a fluid cannot be loaded.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FluidError {
    /// A name that CoolProp does not know. `nearest` is a similar name, or is empty if there is none.
    #[error("{}", unknown(name, nearest))]
    Unknown { name: String, nearest: String },
    /// A mixture that cannot be loaded, with a message that says why.
    #[error("{0}")]
    Mixture(String),
    #[error("the gas needs finite constants with gas_constant > 0, gamma > 1, a ≥ 0 and b ≥ 0")]
    Constants,
    #[error("cannot load {name}: {reason}")]
    Library { name: String, reason: String },
    #[error("{name} cannot have two phases in equilibrium, since {reason}")]
    #[non_exhaustive]
    OnePhase { name: String, reason: &'static str },
    #[error("{name} cannot have a delayed change of phase, since {reason}")]
    #[non_exhaustive]
    NoDelay { name: String, reason: &'static str },
}

fn unknown(name: &str, nearest: &str) -> String {
    let problem = match name.contains("::") && !name.trim().to_lowercase().starts_with("heos::") {
        true => format!("\"{name}\" names a backend other than HEOS, and the backend is chosen by eos"),
        false => format!("CoolProp has no fluid \"{name}\""),
    };
    match (nearest, crate::coolprop::other_isomer(nearest)) {
        ("", _) => format!("{problem}. Give the name, an alias or the CAS number of one of CoolProp's pure fluids"),
        (_, None) => format!("{problem}. Did you mean \"{nearest}\"?"),
        (_, Some(other)) => format!("{problem}. Did you mean \"{nearest}\" or \"{other}\"?"),
    }
}
