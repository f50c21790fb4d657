//! The parts of CoolProp's JSON description of a fluid that we read. Densities are molar.

use crate::melting::MeltingLine;
use crate::surface_tension::SurfaceTension;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

#[derive(Deserialize)]
pub(crate) struct Description {
    #[serde(rename = "INFO")]
    pub info: Info,
    #[serde(rename = "EOS", deserialize_with = "first_equation")]
    pub equation: Equation,
    #[serde(rename = "ANCILLARIES")]
    pub ancillaries: Ancillaries,
    #[serde(rename = "STATES")]
    pub states: FluidStates,
    #[serde(rename = "TRANSPORT", default)]
    pub transport: TransportModels,
}

impl Description {
    /// Returns the temperature at the upper end of the saturation curve, in K.
    pub fn top_temperature(&self) -> f64 {
        let last = self.equation.superancillary.as_ref().and_then(|curve| curve.liquid.last());
        last.map_or(self.ancillaries.vapour.reducing_temperature, |piece| piece.xmax)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) struct Info {
    pub name: String,
    pub cas: String,
}

#[derive(Default, Deserialize)]
pub(crate) struct TransportModels {
    pub viscosity: Option<Value>,
    pub conductivity: Option<Value>,
}

impl TransportModels {
    /// Returns whether either model is scaled from a reference fluid. CoolProp uses the first model of a list.
    pub fn are_scaled(&self) -> bool {
        let mut models = self.viscosity.iter().chain(&self.conductivity);
        models.any(|model| model.get(0).unwrap_or(model)["type"] == "ECS")
    }
}

/// Reads the first of a fluid's equations, which is the one that CoolProp uses. The others may have
/// forms that we do not know.
fn first_equation<'de, D: Deserializer<'de>>(source: D) -> Result<Equation, D::Error> {
    let first = Vec::<Value>::deserialize(source)?.into_iter().next();
    serde_path_to_error::deserialize(first.ok_or_else(|| Error::custom("the list is empty"))?).map_err(Error::custom)
}

#[derive(Deserialize)]
pub(crate) struct FluidStates {
    pub critical: Point,
}

#[derive(Deserialize)]
pub(crate) struct Equation {
    pub gas_constant: f64,
    pub molar_mass: f64,
    pub acentric: f64,
    #[serde(rename = "Ttriple")]
    pub triple_temperature: Option<f64>,
    #[serde(default)]
    pub pseudo_pure: bool,
    #[serde(rename = "T_max")]
    pub max_temperature: f64,
    #[serde(rename = "p_max")]
    pub max_pressure: f64,
    #[serde(rename = "STATES")]
    pub states: EquationStates,
    pub alphar: Vec<ResidualTerm>,
    pub alpha0: Vec<IdealTerm>,
    /// The equation's own saturation curve, which is absent for pseudo-pure fluids such as air.
    #[serde(rename = "SUPERANCILLARY")]
    pub superancillary: Option<Superancillary>,
}

impl Equation {
    /// Returns whether the equation's range starts at the triple point. A blend has no triple point.
    pub fn starts_at_triple_point(&self) -> bool {
        let lowest = self.states.sat_min_liquid.temperature;
        !self.pseudo_pure && self.triple_temperature.is_none_or(|triple| lowest < triple + 0.5)
    }

    pub fn specific_gas_constant(&self) -> f64 {
        self.gas_constant / self.molar_mass
    }
}

#[derive(Deserialize)]
pub(crate) struct EquationStates {
    pub reducing: Point,
    pub sat_min_liquid: Point,
}

#[derive(Deserialize)]
pub(crate) struct Point {
    #[serde(rename = "T")]
    pub temperature: f64,
    pub rhomolar: f64,
}

/// The residual Helmholtz terms of one kind. Each kind fills the columns that it needs.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(crate) struct ResidualTerm {
    #[serde(rename = "type")]
    pub kind: String,
    /// The number of power terms at the start of a list of mixed kinds.
    #[serde(rename = "Npower")]
    pub powers: usize,
    pub n: Vec<f64>,
    pub d: Vec<f64>,
    pub t: Vec<f64>,
    pub l: Vec<f64>,
    pub m: Vec<f64>,
    pub g: Vec<f64>,
    pub gd: Vec<f64>,
    pub ld: Vec<f64>,
    pub gt: Vec<f64>,
    pub lt: Vec<f64>,
    pub eta: Vec<f64>,
    pub epsilon: Vec<f64>,
    pub beta: Vec<f64>,
    pub gamma: Vec<f64>,
    pub a: Vec<f64>,
    pub b: Vec<f64>,
    #[serde(rename = "A")]
    pub big_a: Vec<f64>,
    #[serde(rename = "B")]
    pub big_b: Vec<f64>,
    #[serde(rename = "C")]
    pub big_c: Vec<f64>,
    #[serde(rename = "D")]
    pub big_d: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(tag = "type")]
pub(crate) enum IdealTerm {
    #[serde(rename = "IdealGasHelmholtzLead", alias = "IdealGasHelmholtzEnthalpyEntropyOffset")]
    Linear { a1: f64, a2: f64 },
    #[serde(rename = "IdealGasHelmholtzLogTau")]
    LogTau { a: f64 },
    #[serde(rename = "IdealGasHelmholtzPower")]
    Power { n: Vec<f64>, t: Vec<f64> },
    #[serde(rename = "IdealGasHelmholtzPlanckEinstein")]
    PlanckEinstein { n: Vec<f64>, t: Vec<f64> },
    #[serde(rename = "IdealGasHelmholtzPlanckEinsteinFunctionT")]
    PlanckEinsteinKelvin {
        n: Vec<f64>,
        v: Vec<f64>,
        #[serde(rename = "Tcrit")]
        critical: f64,
    },
    #[serde(rename = "IdealGasHelmholtzPlanckEinsteinGeneralized")]
    PlanckEinsteinGeneralized { n: Vec<f64>, t: Vec<f64>, c: Vec<f64>, d: Vec<f64> },
    #[serde(rename = "IdealGasHelmholtzCP0Constant", rename_all = "PascalCase")]
    ConstantCp {
        #[serde(rename = "cp_over_R")]
        cp: f64,
        tc: f64,
        t0: f64,
    },
    #[serde(rename = "IdealGasHelmholtzCP0PolyT")]
    PolynomialCp {
        c: Vec<f64>,
        t: Vec<f64>,
        #[serde(rename = "Tc")]
        tc: f64,
        #[serde(rename = "T0")]
        t0: f64,
    },
    #[serde(rename = "IdealGasHelmholtzCP0AlyLee", rename_all = "PascalCase")]
    AlyLeeCp {
        #[serde(rename = "c")]
        c: [f64; 5],
        tc: f64,
        t0: f64,
    },
}

/// The equation's own saturation curve, to round-off (Bell and Alpert's Chebyshev expansions).
#[derive(Clone, Deserialize)]
pub(crate) struct Superancillary {
    #[serde(rename = "jexpansions_rhoL")]
    pub liquid: Vec<Expansion>,
    #[serde(rename = "jexpansions_rhoV")]
    pub vapour: Vec<Expansion>,
    #[serde(rename = "jexpansions_p")]
    pub pressure: Vec<Expansion>,
}

#[derive(Clone, Deserialize)]
pub(crate) struct Expansion {
    pub xmin: f64,
    pub xmax: f64,
    pub coef: Vec<f64>,
}

/// The ancillary equations: fitted saturation curves, and the melting line.
#[derive(Clone, Deserialize)]
pub(crate) struct Ancillaries {
    #[serde(rename = "rhoL")]
    pub liquid: Ancillary,
    #[serde(rename = "rhoV")]
    pub vapour: Ancillary,
    #[serde(rename = "pV", alias = "pS")]
    pub pressure: Ancillary,
    /// The bubble pressure of a pseudo-pure fluid, which is higher than its dew pressure.
    #[serde(rename = "pL")]
    pub bubble_pressure: Option<Ancillary>,
    pub melting_line: Option<MeltingLine>,
    pub surface_tension: Option<SurfaceTension>,
}

#[derive(Clone, Deserialize)]
pub(crate) struct Ancillary {
    #[serde(rename = "type")]
    pub kind: String,
    pub n: Vec<f64>,
    pub t: Vec<f64>,
    pub reducing_value: f64,
    #[serde(rename = "T_r")]
    pub reducing_temperature: f64,
    pub using_tau_r: bool,
}
