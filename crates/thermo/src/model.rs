//! What describes a fluid before it is loaded.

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

/// What to load as a [`Fluid`](crate::Fluid).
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
        /// Of a fluid that is not CoolProp's. See [`Model::described`].
        description: Option<Arc<str>>,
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
    /// That of a [`Fluid::custom`](crate::Fluid::custom). It does not describe the fluid enough to load it.
    #[non_exhaustive]
    Custom {
        /// What its author calls it.
        name: String,
    },
}

impl Model {
    /// A CoolProp fluid, by name, alias or CAS number. Letter case, spaces and hyphens do not matter.
    /// A mixture is one of CoolProp's, as in `R407F.mix`, or has mole fractions, as in `CO2[0.95]&Nitrogen[0.05]`.
    pub fn real(name: &str, backend: Backend) -> Self {
        Self::Real { name: name.to_owned(), backend, description: None }
    }

    /// A fluid of your own, from its `description` in CoolProp's JSON format. Messages call that its `source`.
    pub fn described(source: &str, description: &str, backend: Backend) -> Self {
        Self::Real { name: source.to_owned(), backend, description: Some(description.into()) }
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
            Self::Custom { .. } => "custom".to_owned(),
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
    /// What is wrong with a mixture, in words.
    #[error("{0}")]
    Mixture(String),
    #[error("the gas needs finite constants with gas_constant > 0, gamma > 1, a ≥ 0 and b ≥ 0")]
    Constants,
    #[error("cannot load {name}: {reason}")]
    Library { name: String, reason: String },
    #[error("{name} cannot have two phases in equilibrium, since {reason}")]
    #[non_exhaustive]
    OnePhase { name: String, reason: &'static str },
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
