//! An update with an equation of state.

use crate::error::{Error, Result};
use phivol_case::Case;
use phivol_flux::Variable;
use phivol_stepper::Search;
use phivol_thermo::{Backend, Model};
use serde::Serialize;
use std::fmt;
use strum::{VariantArray, VariantNames};

const USUAL_VARIABLES: [&str; 6] = ["Et", "T", "P", "e", "h", "s"];

/// An update with an equation of state, by their names in a case file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Variant {
    /// The stored thermodynamic variable φ.
    pub variable: String,
    /// The equation of state.
    pub eos: String,
    /// The method of the root search for φ. The standard total-energy update has none.
    pub search: Option<String>,
}

/// Returns the one of the `choices` that `word` names. CoolProp's backends need no prefix.
fn chosen(word: &str, choices: &[impl ToString]) -> std::result::Result<String, String> {
    let names: Vec<String> = choices.iter().map(ToString::to_string).collect();
    let fits =
        |name: &&String| [name, name.trim_start_matches("coolprop-")].iter().any(|n| n.eq_ignore_ascii_case(word));
    names.iter().find(fits).cloned().ok_or_else(|| format!("\"{word}\" is none of {}", names.join(", ")))
}

impl Variant {
    fn parse(text: &str, case: &Case) -> std::result::Result<Self, String> {
        let (own_eos, own_search) = (case.model.eos_name(), case.settings.search.to_string());
        let (variable, eos, search) = match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [variable] => (variable, &*own_eos, &*own_search),
            [variable, eos] => (variable, eos, &*own_search),
            [variable, eos, search] => (variable, eos, search),
            _ => return Err("write VARIABLE:EOS or VARIABLE:EOS:SEARCH".to_owned()),
        };
        let variable = chosen(variable, Variable::VARIANTS)?;
        let is_real = matches!(case.model, Model::Real { .. });
        let eos = if is_real { chosen(eos, Backend::VARIANTS) } else { chosen(eos, &[&own_eos]) }?;
        let search = Some(chosen(search, Search::VARIANTS)?).filter(|_| variable != Variable::TotalEnergy.to_string());
        Ok(Self { variable, eos, search })
    }

    /// Returns the `wanted` variants, or else the usual ones for the case's fluid.
    pub(super) fn choose(wanted: &[String], case: &Case) -> Result<Vec<Self>> {
        let names = match case.model {
            _ if !wanted.is_empty() => wanted.to_vec(),
            Model::Real { .. } => {
                let others =
                    ["bicubic", "ttse", "native", "table"].map(|eos| ["Et", "T"].map(|phi| format!("{phi}:{eos}")));
                [&USUAL_VARIABLES.map(|phi| format!("{phi}:heos"))[..], others.as_flattened()].concat()
            }
            _ => USUAL_VARIABLES.map(str::to_owned).to_vec(),
        };
        let parse = |name: &String| {
            Self::parse(name, case).map_err(|problem| Error::input(format!("--variants {name}: {problem}")))
        };
        names.iter().map(parse).collect()
    }

    pub(super) fn overrides(&self) -> Vec<String> {
        let search = self.search.iter().map(|search| format!("scheme.search={search}"));
        search.chain([format!("scheme.variable={}", self.variable), format!("fluid.eos={}", self.eos)]).collect()
    }

    pub(super) fn is_heos(&self) -> bool {
        self.eos == Backend::CoolpropHeos.to_string()
    }

    /// Returns the rank of the variant's equation of state by accuracy. Zero is the reference, HEOS.
    pub(super) fn inexactness(&self) -> usize {
        let exact = [Backend::CoolpropHeos, Backend::Native, Backend::Table];
        exact.iter().position(|backend| self.eos == backend.to_string()).unwrap_or(exact.len())
    }

    /// Returns a key that sorts variants by their cost. phivol's own backends are quick, and CoolProp's flash is
    /// slowest.
    pub(super) fn slowness(&self) -> (bool, bool, bool) {
        let is_coolprop = self.eos.starts_with("coolprop");
        (is_coolprop, is_coolprop && self.is_standard(), self.is_heos())
    }

    pub(super) fn is_standard(&self) -> bool {
        self.search.is_none()
    }

    pub(super) fn has_update_of(&self, other: &Self) -> bool {
        (&self.variable, &self.search) == (&other.variable, &other.search)
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.variable, self.eos)?;
        let unusual = self.search.iter().find(|search| **search != Search::default().to_string());
        unusual.map_or(Ok(()), |search| write!(f, ":{search}"))
    }
}
