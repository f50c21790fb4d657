//! A mixture's components and mole fractions, from its name.

use super::names::{canonical_name, plain, without_backend};
use crate::FluidError;
use phivol_coolprop_sys::data;
use serde::Deserialize;

const EXAMPLE: &str = "Write mole fractions as in \"CO2[0.95]&Nitrogen[0.05]\"";
/// The largest deviation of the mole fractions' sum from one that gets no note.
const SLACK: f64 = 1e-6;
/// The largest deviation of the mole fractions' sum from one that is put down to rounding.
const MOST_ROUNDING: f64 = 0.015;

/// The composition of a pure fluid or of a mixture.
pub(crate) struct Composition {
    /// The components' names as CoolProp spells them, and their mole fractions.
    pub components: Vec<(String, f64)>,
    /// The mixture's name, if it is one of CoolProp's predefined mixtures.
    predefined: Option<String>,
    /// A note for the user, if the fractions were scaled to sum to one.
    pub note: Option<String>,
}

#[derive(Deserialize)]
struct Predefined {
    name: String,
    fluids: Vec<String>,
    mole_fractions: Vec<f64>,
}

fn predefined() -> Vec<Predefined> {
    serde_json::from_str(data::PREDEFINED_MIXTURES).unwrap_or_default()
}

impl Composition {
    pub fn of(given: &str) -> Result<Self, FluidError> {
        let wanted = without_backend(given);
        if !wanted.contains("::") && wanted.contains(['&', '[', ']', '+']) {
            let start = given.find("::").map_or(0, |colons| colons + 2);
            return Self::spelled_out(&given[start..]).map_err(|problem| mixture_error(given, problem));
        }
        // Some blends are pseudo-pure fluids too, and those go first.
        let error = match canonical_name(given) {
            Ok(name) => return Ok(Self { components: vec![(name, 1.0)], predefined: None, note: None }),
            Err(error) => error,
        };
        let (stem, all) = (plain(wanted.trim_end_matches(".mix")), predefined());
        let Some(Predefined { name, fluids, mole_fractions }) = all.iter().find(|known| plain(&known.name) == stem)
        else {
            let likeness = |known: &&Predefined| strsim::damerau_levenshtein(&plain(&known.name), &stem);
            let nearest = all.iter().min_by_key(likeness).filter(|_| wanted.ends_with(".mix"));
            return Err(nearest.map_or(error, |known| FluidError::Unknown {
                name: given.to_owned(),
                nearest: format!("{}.mix", known.name),
            }));
        };
        let lacking =
            |fluid| format!("CoolProp lacks its component {fluid}. {EXAMPLE}, with the components that it has");
        let fluids = fluids.iter().map(|fluid| canonical_name(fluid).map_err(|_| mixture_error(given, lacking(fluid))));
        let components = fluids.zip(mole_fractions).map(|(fluid, &fraction)| Ok((fluid?, fraction)));
        Ok(Self {
            components: components.collect::<Result<_, _>>()?,
            predefined: Some(format!("{name}.mix")),
            note: None,
        })
    }

    fn spelled_out(text: &str) -> Result<Self, String> {
        let (mut components, mut decimals) = (Vec::<(String, f64)>::new(), 0);
        for part in text.split('&').map(str::trim) {
            let split = part.strip_suffix(']').and_then(|part| part.split_once('['));
            let Some((name, number)) = split.filter(|(_, number)| !number.contains('[')) else {
                return Err(format!("\"{part}\" is not one fluid with its fraction. {EXAMPLE}"));
            };
            let fraction = number.trim().parse().ok().filter(|fraction: &f64| *fraction >= 0.0 && fraction.is_finite());
            let fraction = fraction.ok_or_else(|| format!("\"{number}\" is no number from 0 to 1. {EXAMPLE}"))?;
            let name = canonical_name(name).map_err(|error| error.to_string())?;
            if components.iter().any(|known| known.0 == name) {
                return Err(format!("it names {name} twice. Add up its fractions"));
            }
            let digits = number.trim().split_once('.').map_or(0, |(_, digits)| digits.len());
            decimals = decimals.max(digits as i32);
            components.push((name, fraction));
        }
        let sum: f64 = components.iter().map(|component| component.1).sum();
        // Each may be off by half a unit of the last place that any has.
        let rounding = (0.5 * components.len() as f64 * 0.1f64.powi(decimals)).min(MOST_ROUNDING);
        let shown = (sum * 1e9).round() / 1e9;
        if !((sum - 1.0).abs() <= SLACK.max(0.999 * rounding)) {
            let mend = if (sum - 100.0).abs() < 1.0 {
                "Write 95% as 0.95"
            } else {
                "Divide each by that, or add what is missing"
            };
            return Err(format!("its mole fractions sum to {shown}, not to one. {mend}"));
        }
        components.retain(|component| component.1 > 0.0);
        if (sum - 1.0).abs() > 1e-14 {
            components.iter_mut().for_each(|component| component.1 /= sum);
        }
        let note =
            ((sum - 1.0).abs() > SLACK).then(|| format!("the mole fractions sum to {shown}, and are scaled to one"));
        Ok(Self { components, predefined: None, note })
    }

    /// Returns the fluid's name as a user would write it.
    pub fn name(&self) -> String {
        self.predefined.clone().unwrap_or_else(|| self.in_full())
    }

    /// Returns a name that lists every component.
    fn in_full(&self) -> String {
        match &self.components[..] {
            [(name, _)] => name.clone(),
            several => {
                several.iter().map(|(name, fraction)| format!("{name}[{fraction}]")).collect::<Vec<_>>().join("&")
            }
        }
    }
}

pub(crate) fn mixture_error(name: &str, problem: String) -> FluidError {
    FluidError::Mixture(format!("cannot load the mixture \"{name}\": {problem}"))
}
