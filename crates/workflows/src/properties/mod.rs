//! A fluid's states from any two of its properties: one, as `phivol props` gives it, or millions.

mod batch;
mod given;
mod medium;
mod states;

pub use batch::FEW;
pub use given::{Input, Pair};
pub use states::{OUTPUTS, States};

use crate::context::Context;
use crate::error::{Error, Result};
use batch::Batch;
use medium::Medium;
use phivol_thermo::{Backend, Fluid, Model};
use rayon::prelude::*;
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
        let mut batch = Batch::starting_at(0);
        batch.add(self.fluid(), state);
        Ok(States::new(self.0.clone(), vec![batch], pair.quality([&values[..1], &values[1..]], 1)))
    }

    /// Finds the states with these `values` of a `pair`. The two lists are of one length, or one has a single value. Where
    /// there is no state, all its properties are NaN. A few states are found on the calling thread.
    pub fn states(&self, pair: Pair, values: [&[f64]; 2], context: &Context) -> Result<States> {
        let count = match values.map(<[f64]>::len) {
            [1, count] | [count, 1] => count,
            [a, b] if a == b => a,
            [a, b] => return Err(Error::input(format!("the two properties have {a} and {b} values"))),
        };
        let search = self.0.search(pair);
        let of_index = |index: usize| values.map(|values| at(values, index));
        let of_batch = |first: usize| search.batch(first..count.min(first + FEW), of_index, context);
        let batches = match count <= FEW {
            true => vec![of_batch(0)?],
            false => context
                .install(|| (0..count.div_ceil(FEW)).into_par_iter().map(|index| of_batch(index * FEW)).collect())?,
        };
        Ok(States::new(self.0.clone(), batches, pair.quality(values, count)))
    }
}
