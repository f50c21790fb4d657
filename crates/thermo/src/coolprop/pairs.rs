//! CoolProp's data on how two fluids mix.

use super::description::{Description, ResidualTerm};
use phivol_coolprop_sys::data;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The parameters of Kunz and Wagner's (2012) reducing functions, each for temperature and for volume.
#[derive(Clone, Copy)]
pub(crate) struct Reducing {
    pub beta: [f64; 2],
    pub gamma: [f64; 2],
}

/// Two components of a mixture.
pub(crate) struct Pair {
    /// The indices of the two components in the mixture.
    pub members: [usize; 2],
    pub reducing: Reducing,
    /// The departure function and its weight, if the pair has one.
    pub departure: Option<(ResidualTerm, f64)>,
}

#[derive(Deserialize)]
struct Entry {
    #[serde(rename = "CAS1")]
    first: String,
    #[serde(rename = "CAS2")]
    second: String,
    #[serde(rename = "F")]
    weight: f64,
    function: Option<String>,
    #[serde(rename = "betaT")]
    beta_t: Option<f64>,
    #[serde(rename = "betaV")]
    beta_v: Option<f64>,
    #[serde(rename = "gammaT")]
    gamma_t: Option<f64>,
    #[serde(rename = "gammaV")]
    gamma_v: Option<f64>,
    xi: Option<f64>,
    zeta: Option<f64>,
}

#[derive(Deserialize)]
struct Function {
    #[serde(rename = "Name")]
    name: String,
    aliases: Vec<String>,
    #[serde(flatten)]
    terms: ResidualTerm,
}

fn table<T: DeserializeOwned>(json: &str) -> Result<Vec<T>, String> {
    serde_json::from_str(json).map_err(|error| error.to_string())
}

/// Returns the reducing temperature and molar volume of a fluid.
pub(crate) fn reducing_state(fluid: &Description) -> [f64; 2] {
    let point = &fluid.equation.states.reducing;
    [point.temperature, point.rhomolar.recip()]
}

/// Combines two fluids' reducing temperatures and molar volumes, before the pair's parameters apply.
pub(crate) fn combined([a, b]: [[f64; 2]; 2]) -> [f64; 2] {
    [(a[0] * b[0]).sqrt(), (a[1].cbrt() + b[1].cbrt()).powi(3) / 8.0]
}

impl Entry {
    fn reducing(&self, [a, b]: [[f64; 2]; 2]) -> Option<Reducing> {
        let Some(excess) = self.xi.zip(self.zeta).map(<[f64; 2]>::from) else {
            return Some(Reducing { beta: [self.beta_t?, self.beta_v?], gamma: [self.gamma_t?, self.gamma_v?] });
        };
        // Lemmon's form is a case of theirs.
        Some(Reducing {
            beta: [1.0; 2],
            gamma: [0, 1].map(|k| (a[k] + b[k] + excess[k]) / (2.0 * combined([a, b])[k])),
        })
    }
}

/// Returns the mixing data of every pair of the `fluids`.
pub(crate) fn pairs(fluids: &[Description]) -> Result<Vec<Pair>, String> {
    let (entries, functions): (Vec<Entry>, Vec<Function>) =
        (table(data::BINARY_PAIRS)?, table(data::DEPARTURE_FUNCTIONS)?);
    let pair = |(i, j): (usize, usize)| {
        let find = || {
            let members_of = |entry: &Entry| {
                let is_named =
                    |[a, b]: &[usize; 2]| entry.first == fluids[*a].info.cas && entry.second == fluids[*b].info.cas;
                [[i, j], [j, i]].into_iter().find(is_named)
            };
            // A later entry supersedes an earlier one.
            let (entry, members) = entries.iter().rev().find_map(|entry| Some((entry, members_of(entry)?)))?;
            let [first, second] = members.map(|member| &fluids[member]);
            let is_named = |function: &&Function| {
                function.aliases.iter().chain([&function.name]).any(|name| Some(name) == entry.function.as_ref())
            };
            let departure = match entry.weight {
                0.0 => None,
                weight => Some((functions.iter().find(is_named)?.terms.clone(), weight)),
            };
            Some(Pair { members, reducing: entry.reducing([first, second].map(reducing_state))?, departure })
        };
        find().ok_or_else(|| {
            let [first, second] = [i, j].map(|member| &fluids[member].info.name);
            format!("CoolProp has no data on the pair {first} and {second}. Leave one out, or put a similar fluid in its place")
        })
    };
    (0..fluids.len()).flat_map(|i| (i + 1..fluids.len()).map(move |j| (i, j))).map(pair).collect()
}
