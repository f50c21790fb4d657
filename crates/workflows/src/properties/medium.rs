//! A fluid with all that its states need, each part of which is made when it is first asked for.

use super::batch::{Batch, Found};
use super::given::{Input, Pair};
use crate::context::Context;
use crate::error::{Error, Result};
use phivol_thermo::{Conductivity, Fluid, Property, State, StateFinder, Transport, Unfinished, Viscosity};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The qualities at which a blend is surely between its dew and bubble lines.
const WELL_WITHIN: Range<f64> = 0.01..0.99;

/// A pair of properties, and whether the fluid is the mixed one.
type FinderKey = ([Property; 2], bool);

pub(super) struct Medium {
    /// The fluid as one phase.
    pub fluid: Fluid,
    mixed: OnceLock<Fluid>,
    transport: OnceLock<std::result::Result<Transport, String>>,
    finders: Mutex<Vec<(FinderKey, Arc<StateFinder>)>>,
}

impl Medium {
    pub fn new(fluid: Fluid) -> Self {
        Self { fluid, mixed: OnceLock::new(), transport: OnceLock::new(), finders: Mutex::default() }
    }

    /// Returns the fluid in equilibrium, or as it is if it cannot be.
    fn mixed(&self) -> &Fluid {
        self.mixed.get_or_init(|| self.fluid.in_equilibrium().unwrap_or_else(|_| self.fluid.clone()))
    }

    /// Returns the fluid that a `state` belongs to. A blend keeps its dew and bubble lines, unless the state lies between them.
    pub fn fluid_of(&self, state: &State) -> &Fluid {
        if state.is_two_phase() { self.mixed() } else { &self.fluid }
    }

    pub fn transport(&self) -> Result<&Transport> {
        let load = || {
            Transport::new(self.mixed(), Viscosity::Reference, Conductivity::Reference)
                .map_err(|error| error.to_string())
        };
        self.transport.get_or_init(load).as_ref().map_err(Error::input)
    }

    /// Finds one state, by a scan that needs no guess.
    pub fn find(&self, Pair(property, other): Pair, [first, second]: [f64; 2]) -> Found {
        let state_of = |fluid: &Fluid| match other {
            Input::Property(other) => fluid.state((property, first), (other, second)),
            Input::Saturation(measure) => fluid.state_by_saturation((property, first), (measure, second)),
        };
        let single = (!self.fluid.has_one_boiling_point()).then(|| state_of(&self.fluid).ok()).flatten();
        single.map_or_else(|| state_of(self.mixed()), Ok)
    }

    /// Returns the search for a `pair`, in the fluid as one phase or in the one that `is_mixed`.
    fn finder(&self, pair: [Property; 2], is_mixed: bool) -> Arc<StateFinder> {
        let fluid = if is_mixed { self.mixed() } else { &self.fluid };
        let (key, mut finders) = ((pair, is_mixed), self.finders.lock().unwrap_or_else(PoisonError::into_inner));
        let index = finders.iter().position(|known| known.0 == key).unwrap_or_else(|| {
            finders.push((key, Arc::new(StateFinder::new(fluid, pair))));
            finders.len() - 1
        });
        finders[index].1.clone()
    }

    pub fn search(&self, pair: Pair) -> Search<'_> {
        let finder = match pair {
            Pair(Property::Pressure, Input::Property(Property::Temperature)) => {
                Some(([Property::Pressure, Property::Temperature], false))
            }
            Pair(first, Input::Property(second)) => Some(([first, second], self.fluid.has_one_boiling_point())),
            _ => None,
        };
        Search { medium: self, pair, finder: finder.map(|(pair, is_mixed)| (self.finder(pair, is_mixed), is_mixed)) }
    }
}

/// The search for many states with one pair of properties. It gives what [`Medium::find`] does.
pub(super) struct Search<'a> {
    medium: &'a Medium,
    pair: Pair,
    /// The quick search, if the pair has one, and whether it is that of the mixed fluid.
    finder: Option<(Arc<StateFinder>, bool)>,
}

impl Search<'_> {
    /// Finds the states with the `values` at some `indices`. It can be cancelled before each scan.
    pub fn batch(&self, indices: Range<usize>, values: impl Fn(usize) -> [f64; 2], context: &Context) -> Result<Batch> {
        let (mut batch, fluid) = (Batch::starting_at(indices.start), &self.medium.fluid);
        let Some((finder, is_mixed)) = &self.finder else {
            for index in indices {
                context.refuse_if_cancelled()?;
                batch.add_found(fluid, self.medium.find(self.pair, values(index)));
            }
            return Ok(batch);
        };
        for found in finder.find(indices.len(), |index| values(indices.start + index)) {
            match found {
                Ok(state) => batch.add(fluid, state),
                Err(left) => {
                    context.refuse_if_cancelled()?;
                    batch.add_found(fluid, if *is_mixed { finder.finish(&left) } else { self.finish(finder, &left) });
                }
            }
        }
        context.refuse_if_cancelled().map(|()| batch)
    }

    /// Finds a state that the `finder` of single phases has `left`.
    fn finish(&self, finder: &StateFinder, left: &Unfinished) -> Found {
        let found = match left.outlier {
            Some(_) => finder.finish(left).ok(),
            None => self.between_lines(left.values),
        };
        found.map_or_else(|| self.medium.find(self.pair, left.values), Ok)
    }

    /// Returns a blend's state with these `values`, if that is surely between its dew and bubble lines.
    fn between_lines(&self, values: [f64; 2]) -> Option<State> {
        let (medium, Pair(first, Input::Property(second))) = (self.medium, self.pair) else { return None };
        if medium.fluid.has_one_boiling_point() || !medium.mixed().is_in_equilibrium() {
            return None;
        }
        let state = medium.finder([first, second], true).find(1, |_| values).next()?.ok()?;
        let is_between = medium.fluid.is_in_dome(state.density, state.temperature);
        (is_between && WELL_WITHIN.contains(&medium.mixed().quality(&state))).then_some(state)
    }
}
