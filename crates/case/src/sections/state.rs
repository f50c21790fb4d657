//! A thermodynamic state, as a case gives it.

use crate::error::{Place, Result};
use crate::{Expression, Quantity};
use phivol_thermo::{Fluid, Property, Saturation, State, StateError};
use std::sync::Arc;
use strum::VariantArray;

const PROPERTIES: [(Property, Quantity); 3] = [
    (Property::Pressure, Quantity::Pressure),
    (Property::Temperature, Quantity::Temperature),
    (Property::Density, Quantity::Density),
];
pub(super) const SATURATION_KEYS: [&str; 3] = ["quality", "superheat", "subcooling"];

/// A function that loads the fluid on demand, since most cases can be read without it.
pub(crate) type LoadFluid<'a> = &'a dyn Fn() -> Result<Fluid>;

/// A function that returns the state at a point and a time.
type Finder = Arc<dyn Fn([f64; 4]) -> std::result::Result<State, StateError> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct StateSpec {
    /// The two properties that fix the state. If one is the pressure, it comes first.
    pub pair: [(Property, Expression); 2],
    /// The function that finds the state, if the pair is derived from a quality, a superheat or a subcooling.
    origin: Option<Finder>,
}

impl StateSpec {
    /// Reads a state: two of pressure, temperature and density, or one of the first two with a quality, a superheat or
    /// a subcooling.
    pub fn read(
        place: &Place,
        fluid: LoadFluid,
        mut read: impl FnMut(&str, Quantity) -> Result<Option<Expression>>,
    ) -> Result<Self> {
        let (mut given, mut distances) = (Vec::new(), Vec::new());
        for (property, quantity) in PROPERTIES {
            given.extend(read(&property.to_string(), quantity)?.map(|value| (property, value)));
        }
        for &measure in Saturation::VARIANTS {
            let quantity = if measure == Saturation::Quality { Quantity::Plain } else { Quantity::Warming };
            distances.extend(read(&measure.to_string(), quantity)?.map(|value| (measure, value)));
        }
        match (&given[..], &distances[..]) {
            ([first, second], []) => Ok(Self { pair: [first.clone(), second.clone()], origin: None }),
            ([given], [distance]) => {
                Self::by_saturation(&fluid()?, given, distance).map_err(|error| place.error(error.to_string(), ""))
            }
            (_, []) => Err(place.error(
                format!("a state has {} of pressure, temperature and density here", given.len()),
                "Give exactly two, or a pressure with a quality, a superheat or a subcooling",
            )),
            _ => {
                let names = given
                    .iter()
                    .map(|given| given.0.to_string())
                    .chain(distances.iter().map(|given| given.0.to_string()));
                Err(place.error(
                    format!("a state has {} here", names.collect::<Vec<_>>().join(" and ")),
                    "Give a pressure or a temperature, and one of quality, superheat and subcooling",
                ))
            }
        }
    }

    fn by_saturation(
        fluid: &Fluid,
        (property, value): &(Property, Expression),
        (measure, amount): &(Saturation, Expression),
    ) -> std::result::Result<Self, StateError> {
        let (fluid, property) = (fluid.clone(), *property);
        let (measure, amount) = match (*measure, amount.constant()) {
            (Saturation::Quality, Some(0.0)) => (Saturation::Subcooling, 0.0.into()),
            (Saturation::Quality, Some(1.0)) => (Saturation::Superheat, 0.0.into()),
            (measure, _) => (measure, amount.clone()),
        };
        let find = Arc::new(move |value, amount| fluid.state_by_saturation((property, value), (measure, amount)));
        let is_checked =
            value.constant().zip(amount.constant()).map(|(value, amount)| find(value, amount)).transpose()?.is_some();
        let second = if measure == Saturation::Quality { Property::Enthalpy } else { Property::Temperature };
        let pair = [Property::Pressure, second].map(|wanted| {
            let find = find.clone();
            let derive = move |value, amount| find(value, amount).map_or(f64::NAN, |state| state.value(wanted));
            let is_given = (wanted, property) == (Property::Pressure, Property::Pressure);
            (wanted, if is_given { value.clone() } else { value.with(&amount, derive) })
        });
        let value = value.clone();
        // Only a formula can still turn out to have no state.
        if is_checked {
            return Ok(Self { pair, origin: None });
        }
        Ok(Self { pair, origin: Some(Arc::new(move |event| find(value.at(event), amount.at(event)))) })
    }

    /// Returns advice for the error message if a state that is given relative to saturation does not exist.
    pub fn advice(&self) -> Option<&'static str> {
        self.origin.as_ref().and(Some(
            "A quality lies between 0 and 1, a superheat or a subcooling is not negative, and the pressure is below the critical one",
        ))
    }

    /// Returns the reason why a state that is given relative to saturation does not exist at a point and a time.
    pub fn fault(&self, event: [f64; 4]) -> Option<StateError> {
        self.origin.as_ref()?(event).err()
    }
}
