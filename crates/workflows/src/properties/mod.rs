//! A fluid's states from any two of its properties: one, as `phivol props` gives it, or millions.

mod given;
mod medium;
mod states;

pub use given::{Input, Pair};
pub use states::{FEW, OUTPUTS, States};

use crate::context::Context;
use crate::error::{Error, Result};
use medium::Medium;
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Backend, Fluid, Model, State};
use rayon::prelude::*;
use states::Remarks;
use std::sync::Arc;
use strum::VariantNames;

/// A fluid whose states are asked for. In the dome they are mixtures in equilibrium, if it can have those.
///
/// ```
/// use phivol_workflows::{Context, Properties, properties::Pair};
///
/// let pair = Pair::named(&["pressure", "temperature"])?;
/// let states = Properties::load("CO2", "native")?.states(pair, [&[200e5, -1.0], &[400.0]], &Context::new())?;
/// let densities = states.column("density", &Context::new())?;
/// assert!((densities[0] - 380.5).abs() < 0.01 && densities[1].is_nan());
/// # Ok::<(), phivol_workflows::Error>(())
/// ```
#[derive(Clone)]
pub struct Properties(Arc<Medium>);

/// Returns the value at an `index`. A single one stands for all.
fn at(values: &[f64], index: usize) -> f64 {
    values[index.min(values.len() - 1)]
}

impl Properties {
    /// Loads a `fluid`: a CoolProp name, a mixture, or the path of a .json file. `eos` is as in a case file.
    pub fn load(fluid: &str, eos: &str) -> Result<Self> {
        let backend: Backend = eos.to_lowercase().parse().map_err(|_| {
            Error::input(format!("eos cannot be \"{eos}\". Choose from \"{}\"", Backend::VARIANTS.join("\", \"")))
        })?;
        let model = match fluid.to_lowercase().ends_with(".json") {
            true => {
                let text = std::fs::read_to_string(fluid)
                    .map_err(|error| Error::input(format!("cannot read {fluid}: {error}")))?;
                Model::described(fluid, &text, backend)
            }
            false => Model::real(fluid, backend),
        };
        phivol_simd::InstructionSet::selected().map_err(Error::input)?;
        Ok(Self(Arc::new(Medium::new(Fluid::new(&model).map_err(Error::input)?))))
    }

    /// Returns the fluid, as one phase.
    pub fn fluid(&self) -> &Fluid {
        &self.0.fluid
    }

    /// Decodes what [`States::to_bytes`] gave for this fluid.
    pub fn decode(&self, bytes: &[u8]) -> Result<States> {
        States::from_bytes(self.0.clone(), bytes)
    }

    /// Finds the one state with these `values` of a `pair`, or fails with the reason why there is none.
    pub fn state(&self, pair: Pair, values: [f64; 2]) -> Result<States> {
        let state =
            self.0.find(pair, values).map_err(|error| Error::input(format!("{}: {error}", self.fluid().name())))?;
        let mut remarks = Remarks::default();
        remarks.note(self.fluid(), &state);
        Ok(States::new(self.0.clone(), vec![state], pair.quality([&values[..1], &values[1..]], 1), remarks))
    }

    /// Finds the states with these `values` of a `pair`. The two lists are of one length, or one has a single value. Where
    /// there is no state, all its properties are NaN. A few states are found on the calling thread.
    pub fn states(&self, pair: Pair, values: [&[f64]; 2], context: &Context) -> Result<States> {
        let count = match values.map(<[f64]>::len) {
            [1, count] | [count, 1] => count,
            [a, b] if a == b => a,
            [a, b] => return Err(Error::input(format!("the two properties have {a} and {b} values"))),
        };
        let finder = self.0.finder(pair);
        let fill = |(batch, states): (usize, &mut [State])| {
            let mut remarks = Remarks::default();
            for (first, states) in (batch * FEW..).step_by(LANES).zip(states.chunks_mut(LANES)) {
                let packs = values.map(|values| Pack::from_fn(|lane| at(values, first + lane)));
                let (quick, found) = finder.as_ref().map(|finder| finder.find(packs)).unwrap_or_default();
                for (lane, state) in states.iter_mut().enumerate() {
                    let outcome = match found >> lane & 1 {
                        1 => Ok(quick.lane(lane)),
                        _ => context.refuse_if_cancelled().map(|()| self.0.find(pair, packs.map(|pack| pack[lane])))?,
                    };
                    *state = remarks.accept(self.fluid(), first + lane, outcome);
                }
            }
            context.refuse_if_cancelled().map(|()| remarks)
        };
        let (states, remarks) = if count <= FEW {
            let mut states = vec![State::default(); count];
            let remarks = fill((0, &mut states))?;
            (states, remarks)
        } else {
            context.install(|| {
                // All threads make the list, since the first touch of its memory costs as much as a state.
                let mut states: Vec<State> = rayon::iter::repeat_n(State::default(), count).collect();
                let batches = states.par_chunks_mut(FEW).enumerate().map(fill);
                let remarks = batches.try_reduce(Remarks::default, |a, b| Ok(a.and(b)))?;
                Ok((states, remarks))
            })?
        };
        Ok(States::new(self.0.clone(), states, pair.quality(values, count), remarks))
    }
}
