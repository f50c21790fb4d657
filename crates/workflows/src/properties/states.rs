//! States that have been found, and the properties that follow from them.

use super::batch::{Batch, FEW, Remarks};
use super::medium::Medium;
use crate::context::Context;
use crate::error::{Error, Result};
use phivol_thermo::{Fluid, State, Transport};
use rayon::prelude::*;
use std::sync::Arc;

/// The name and the unit of each property that [`States::column`] gives.
pub const OUTPUTS: [(&str, &str); 16] = [
    ("pressure", "Pa"),
    ("temperature", "K"),
    ("density", "kg/m³"),
    ("energy", "J/kg"),
    ("enthalpy", "J/kg"),
    ("entropy", "J/(kg K)"),
    ("quality", ""),
    ("saturation_temperature", "K"),
    ("sound_speed", "m/s"),
    ("compressibility", ""),
    ("fundamental_derivative", ""),
    ("cp", "J/(kg K)"),
    ("cv", "J/(kg K)"),
    ("viscosity", "Pa s"),
    ("conductivity", "W/(m K)"),
    ("prandtl", ""),
];

/// Some states of a fluid.
pub struct States {
    medium: Arc<Medium>,
    /// The states, in batches of [`FEW`].
    batches: Vec<Vec<State>>,
    /// The qualities, if they were given. A saturated state has one only then.
    qualities: Option<Vec<f64>>,
    remarks: Remarks,
}

fn exists(state: &State) -> bool {
    !state.density.is_nan()
}

fn saturation_temperature(fluid: &Fluid, state: &State) -> Option<f64> {
    let is_found = |t: &f64| fluid.saturation(*t).is_some_and(|edge| fluid.knows_phase(edge.vapour_density, *t));
    fluid.saturation_temperature(state.pressure).filter(is_found)
}

impl States {
    pub(super) fn new(medium: Arc<Medium>, batches: Vec<Batch>, qualities: Option<Vec<f64>>) -> Self {
        let (batches, remarks): (_, Vec<Remarks>) = batches
            .into_iter()
            .map(|mut batch| {
                batch.states.shrink_to_fit();
                (batch.states, batch.remarks)
            })
            .unzip();
        Self { medium, batches, qualities, remarks: remarks.into_iter().fold(Remarks::default(), Remarks::and) }
    }

    /// Returns the number of states, with the missing ones.
    pub fn count(&self) -> usize {
        self.batches.iter().map(Vec::len).sum()
    }

    /// Encodes the states, for [`Properties::decode`](super::Properties::decode).
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let fields: Vec<[f64; 8]> = self.batches.iter().flatten().map(State::fields).collect();
        bincode::serialize(&(fields, &self.qualities, &self.remarks)).map_err(|error| Error::System(error.to_string()))
    }

    pub(super) fn from_bytes(medium: Arc<Medium>, bytes: &[u8]) -> Result<Self> {
        let (fields, qualities, remarks): (Vec<[f64; 8]>, _, _) = bincode::deserialize(bytes)
            .map_err(|error| Error::input(format!("the saved states are damaged ({error})")))?;
        let batches = fields.chunks(FEW).map(|batch| batch.iter().copied().map(State::from_fields).collect()).collect();
        Ok(Self { medium, batches, qualities, remarks })
    }

    /// Returns the index of each state that does not exist, with the reason.
    pub fn reasons(&self) -> &[(usize, String)] {
        &self.remarks.reasons
    }

    /// Returns a warning for each kind of missing or doubtful state.
    pub fn warnings(&self) -> Vec<String> {
        let (Remarks { reasons, outside_range, solid, of_unknown_phase }, name) =
            (&self.remarks, self.medium.fluid.name());
        let all = self.count();
        let some =
            |count: usize| if all == 1 { "this state is".to_owned() } else { format!("{count} of {all} states are") };
        let missing = reasons.first().map(|(index, reason)| match all {
            1 => format!("{name}: {reason}"),
            _ => format!(
                "{} of {all} states of {name} do not exist, and are NaN. The first is number {index}: {reason}",
                reasons.len()
            ),
        });
        let doubts = [
            (*outside_range, format!("outside the stated range of the equation for {name}")),
            (*solid, format!("beyond the melting line, where {name} is solid. The values are a liquid's")),
            (
                *of_unknown_phase,
                "where the dew and bubble lines could not be found, so the fluid may have two phases".to_owned(),
            ),
        ];
        let doubts =
            doubts.into_iter().filter(|doubt| doubt.0 > 0).map(|(count, doubt)| format!("{} {doubt}", some(count)));
        missing.into_iter().chain(doubts).collect()
    }

    /// Returns notes on how the fluid was read or simplified.
    pub fn notes(&self) -> &[String] {
        let (fluid, mut states) = (&self.medium.fluid, self.batches.iter().flatten());
        let between = (!fluid.has_one_boiling_point()).then(|| states.find(|state| state.is_two_phase())).flatten();
        between.map_or(fluid, |state| self.medium.fluid_of(state)).notes()
    }

    /// Returns notes on the transport properties that are estimated for this fluid.
    pub fn transport_notes(&self) -> Result<&[String]> {
        Ok(self.medium.transport()?.notes())
    }

    /// Returns a warning if an estimate stands in for CoolProp's transport properties at some of the states.
    pub fn transport_warning(&self, context: &Context) -> Result<Option<String>> {
        let transport = self.medium.transport()?;
        let failures = self.map(context, |_, state| exists(state) && transport.fails_at(state))?;
        Ok(match (failures.iter().filter(|fails| **fails).count(), failures.len()) {
            (0, _) => None,
            (_, 1) => Some("this state".to_owned()),
            (count, all) => Some(format!("{count} of {all} states")),
        }
        .map(|states| format!("CoolProp's transport properties fail at {states}, so Chung's estimate stands in")))
    }

    /// Returns the notes and the warning that go with the property of this `name`.
    pub fn doubts_of(&self, name: &str, context: &Context) -> Result<Vec<String>> {
        if !["viscosity", "conductivity", "prandtl"].contains(&name) {
            return Ok(Vec::new());
        }
        Ok(self.transport_notes()?.iter().cloned().chain(self.transport_warning(context)?).collect())
    }

    /// Returns the name of each state's phase, where that is known.
    pub fn phases(&self, context: &Context) -> Result<Vec<Option<&'static str>>> {
        self.map(context, |_, state| {
            let fluid = self.medium.fluid_of(state);
            (exists(state) && fluid.knows_phase(state.density, state.temperature))
                .then(|| phivol_case::phase(fluid, state))
        })
    }

    /// Evaluates the property with this `name` from [`OUTPUTS`]. It is NaN where it does not exist, as c_p with two phases.
    pub fn column(&self, name: &str, context: &Context) -> Result<Vec<f64>> {
        let each = |value: &(dyn Fn(&Fluid, usize, &State) -> f64 + Sync)| {
            self.map(context, |index, state| {
                let value = exists(state).then(|| value(self.medium.fluid_of(state), index, state));
                value.filter(|value| value.is_finite()).unwrap_or(f64::NAN)
            })
        };
        let of_state = |value: fn(&State) -> f64| {
            self.map(context, |_, state| Some(value(state)).filter(|value| value.is_finite()).unwrap_or(f64::NAN))
        };
        let of_transport = |value: fn(&Transport, &State) -> f64| {
            let transport = self.medium.transport()?;
            each(&|_, _, state| value(transport, state))
        };
        match name {
            "pressure" => of_state(|state| state.pressure),
            "temperature" => of_state(|state| state.temperature),
            "density" => of_state(|state| state.density),
            "energy" => of_state(|state| state.energy),
            "enthalpy" => of_state(State::enthalpy),
            "entropy" => of_state(|state| state.entropy),
            "sound_speed" => of_state(State::sound_speed),
            "cp" => of_state(State::cp),
            "cv" => of_state(|state| state.cv),
            "quality" => each(&|fluid, index, state| match &self.qualities {
                Some(given) => given[index],
                None if state.is_two_phase() => fluid.quality(state),
                None => f64::NAN,
            }),
            "saturation_temperature" => {
                each(&|fluid, _, state| saturation_temperature(fluid, state).unwrap_or(f64::NAN))
            }
            "compressibility" => each(&|fluid, _, state| fluid.compressibility(state)),
            "fundamental_derivative" => each(&|fluid, _, state| fluid.fundamental_derivative(state)),
            "viscosity" => of_transport(|transport, state| transport.at(state).viscosity),
            "conductivity" => of_transport(|transport, state| transport.at(state).conductivity),
            "prandtl" => of_transport(|transport, state| {
                let coefficients = transport.at(state);
                coefficients.viscosity * state.cp() / coefficients.conductivity
            }),
            _ => Err(Error::input(format!("a state has no property \"{name}\""))),
        }
    }

    /// Returns a `value` of each state and its index. A few are evaluated on the calling thread.
    fn map<T: Clone + Default + Send>(
        &self,
        context: &Context,
        value: impl Fn(usize, &State) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut values = vec![T::default(); self.count()];
        let fill = |(batch, (values, states)): (usize, (&mut [T], &Vec<State>))| {
            values
                .iter_mut()
                .zip(states)
                .zip(batch * FEW..)
                .for_each(|((own, state), index)| *own = value(index, state));
            context.refuse_if_cancelled()
        };
        match self.batches.len() {
            0 | 1 => values.chunks_mut(FEW).zip(&self.batches).enumerate().try_for_each(fill)?,
            _ => context.install(|| values.par_chunks_mut(FEW).zip(&self.batches).enumerate().try_for_each(fill))?,
        }
        Ok(values)
    }
}
