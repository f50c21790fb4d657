//! Finds many states at once, by Newton's method from guesses that need no neighbour.
//!
//! A root that Newton's method finds is the answer only if there can be no other. So the pairs of properties that may fit
//! several states are left to the scan of [`Fluid::state`].

mod anchors;

use crate::{Detail, Fluid, Property, State, StateError, newton};
use anchors::{Anchors, Isotherms};
use phivol_simd::{LANES, Pack, Real};
use std::sync::OnceLock;

/// The ranks in nearness of the anchors from which a state is sought, before it is left to the scan.
const TRIES: [usize; 3] = [0, 1, 4];

/// The relative distance from the saturation pressure within which pressure and temperature may not tell the phase.
const SATURATED: f64 = 1e-6;

/// The pressure over ρ ∂P/∂ρ below which the error of a liquid's saturated density stands for more than that distance.
const STIFF: f64 = 1e-4;

/// A search for the states of one fluid that have one pair of properties, eight at a time.
///
/// ```
/// use phivol_thermo::{Backend, Fluid, Model, Property, StateFinder};
///
/// let co2 = Fluid::new(&Model::real("CO2", Backend::Native))?;
/// let finder = StateFinder::new(&co2, [Property::Pressure, Property::Temperature]);
/// let isobar = finder.states(100, |i| [200e5, 400.0 + i as f64]).collect::<Result<Vec<_>, _>>()?;
/// assert!((isobar[0].density - 380.5).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StateFinder {
    fluid: Fluid,
    pair: [Property; 2],
    /// True if no two stable states share the pair's values.
    is_unique: bool,
    anchors: OnceLock<Anchors>,
    isotherms: OnceLock<Isotherms>,
}

/// A state that Newton's method has not settled.
#[non_exhaustive]
pub struct Unfinished {
    /// The given values of the pair.
    pub values: [f64; 2],
    /// The root that it found outside the equation's stated range, if any.
    pub outlier: Option<State>,
}

impl StateFinder {
    /// Prepares the search for the states of a `fluid` with given values of this `pair`.
    pub fn new(fluid: &Fluid, pair: [Property; 2]) -> Self {
        use Property::*;
        let is = |a: Property, b: Property| pair.contains(&a) && pair.contains(&b);
        // Cold water shrinks as it warms, so its isochores and isotherms turn back.
        let expands = fluid.domain.seeds.first().is_none_or(|coldest| coldest.dp_dt[0] > 0.0);
        let turns = is(Temperature, Energy) || is(Temperature, Enthalpy) || is(Energy, Enthalpy);
        let is_unique =
            pair[0] != pair[1] && !turns && (expands || !is(Density, Pressure) && !is(Temperature, Entropy));
        Self { fluid: fluid.clone(), pair, is_unique, anchors: OnceLock::new(), isotherms: OnceLock::new() }
    }

    /// Yields what [`Fluid::state`] gives for the `values` of the pair at each index below `count`.
    pub fn states(
        &self,
        count: usize,
        values: impl Fn(usize) -> [f64; 2],
    ) -> impl Iterator<Item = Result<State, StateError>> {
        self.find(count, values).map(|found| found.or_else(|left| self.finish(&left)))
    }

    /// Returns the one state with these `values` of the pair.
    pub fn state(&self, values: [f64; 2]) -> Result<State, StateError> {
        self.states(1, |_| values).next().expect("one state is sought")
    }

    /// Yields those of the [`states`](Self::states) that are quick to find, and leaves the others to [`finish`](Self::finish).
    #[inline]
    pub fn find(
        &self,
        count: usize,
        values: impl Fn(usize) -> [f64; 2],
    ) -> impl Iterator<Item = Result<State, Unfinished>> {
        let pack = |first: usize| [0, 1].map(|i| Pack::from_fn(|lane| values((first + lane).min(count - 1))[i]));
        let (states, found) = self.find_in_packs(&(0..count).step_by(LANES).map(pack).collect::<Vec<_>>());
        (0..count).map(move |index| {
            let last = states[index / LANES].lane(index % LANES);
            if found[index / LANES] >> (index % LANES) & 1 == 1 {
                return Ok(last);
            }
            let is_root = last.is_admissible() && last.pressure > 0.0 && self.fluid.domain.holds(&last);
            Err(Unfinished {
                values: values(index),
                outlier: (is_root && !self.fluid.range().contains(&last)).then_some(last),
            })
        })
    }

    /// Returns the state that [`find`](Self::find) has `left`, or the reason why there is none. An outlier is judged at
    /// once, and all else takes a scan.
    pub fn finish(&self, left: &Unfinished) -> Result<State, StateError> {
        let [first, second] = [0, 1].map(|i| (self.pair[i], left.values[i]));
        let judged = left.outlier.and_then(|root| self.fluid.state_at_root([first, second], &root));
        judged.unwrap_or_else(|| self.fluid.state(first, second))
    }

    /// Returns a pack of states for each of some packs of `values`, and the lanes of each that hold the answer, as bits.
    fn find_in_packs(&self, values: &[[Pack; 2]]) -> (Vec<State<Pack>>, Vec<u8>) {
        let Some([density, temperature]) = self.places([Property::Density, Property::Temperature]) else {
            return values.iter().map(|values| self.search(*values)).unzip();
        };
        let mut states: Vec<State<Pack>> =
            values.iter().map(|values| State::at(values[density], values[temperature])).collect();
        self.fluid.eos().evaluate(&mut states, Detail::Full);
        let found = states.iter().map(|states| self.stable(states, u8::MAX)).collect();
        (states, found)
    }

    /// Returns the places of two `properties` in the pair, if they are the pair.
    fn places(&self, properties: [Property; 2]) -> Option<[usize; 2]> {
        let [first, second] = properties.map(|property| self.pair.iter().position(|own| *own == property));
        Some([first?, second?])
    }

    fn search(&self, values: [Pack; 2]) -> (State<Pack>, u8) {
        let isotherm = self.places([Property::Pressure, Property::Temperature]).map(|[p, t]| (values[p], values[t]));
        let (mut states, mut found) = (State::from_fields([Pack::NAN; 8]), 0);
        for rank in TRIES.into_iter().filter(|_| self.is_unique) {
            let guess = |lane: usize| match isotherm {
                _ if found >> lane & 1 == 1 => None,
                Some((p, t)) => {
                    (rank == 0).then(|| self.on_isotherm(p[lane], t[lane]))?.map(|density| [density, t[lane]])
                }
                None => {
                    let anchors = self.anchors.get_or_init(|| Anchors::new(&self.fluid, self.pair));
                    anchors.near([0, 1].map(|i| (self.pair[i], values[i][lane])), rank)
                }
            };
            let guesses: [[f64; 2]; LANES] = std::array::from_fn(|lane| guess(lane).unwrap_or([f64::NAN; 2]));
            let [density, temperature] = [0, 1].map(|i| Pack::from_fn(|lane| guesses[lane][i]));
            let (mut trial, range) = (self.evaluated(density, temperature), self.fluid.range());
            let arrived = newton::meet(&**self.fluid.eos(), &mut trial, [0, 1].map(|i| (self.pair[i], values[i])));
            let is_beyond = Pack::splat(range.max_pressure).below(trial.pressure)
                | Pack::splat(range.max_temperature).below(trial.temperature)
                | trial.density.below(Pack::splat(self.fluid.domain.densities[0]));
            states = State::select(arrived, &trial, &states);
            // Pressure and temperature leave a mixture's quality open.
            let is_open = if isotherm.is_some() { trial.is_two_phase() } else { 0 };
            found |= self.stable(&trial, arrived & !is_beyond & !is_open);
            if found == u8::MAX {
                break;
            }
        }
        (states, found)
    }

    /// Guesses the density at a `pressure` and a `temperature`, on the right side of the dome.
    fn on_isotherm(&self, pressure: f64, temperature: f64) -> Option<f64> {
        match self.fluid.saturation(temperature) {
            Some(edge) if pressure > edge.bubble_pressure * (1.0 + SATURATED) => Some(edge.liquid_density),
            Some(edge) => (pressure < edge.pressure * (1.0 - SATURATED)).then(|| {
                // The compressibility factor is taken as linear in the pressure.
                let ideal = (self.fluid.gas_constant() * temperature).recip();
                pressure * ideal
                    / (1.0 + (edge.pressure * ideal / edge.vapour_density - 1.0) * pressure / edge.pressure)
            }),
            None => self.isotherms.get_or_init(|| Isotherms::new(&self.fluid)).density(pressure, temperature),
        }
    }

    fn evaluated(&self, density: Pack, temperature: Pack) -> State<Pack> {
        let mut states = [State::at(density, temperature)];
        self.fluid.eos().evaluate(&mut states, Detail::Full);
        states[0]
    }

    /// Returns those of some `lanes` whose `states` are stable, and not below the fluid's lowest temperature.
    fn stable(&self, states: &State<Pack>, lanes: u8) -> u8 {
        let is_warm = !states.temperature.below(Pack::splat(self.fluid.range().min_temperature));
        let lanes = lanes & is_warm & states.is_admissible() & states.pressure.positive();
        // A fluid in equilibrium has already sorted its states by their density.
        let is_stiff = states.pressure.below(states.density * states.dp_drho * STIFF);
        let doubtful = lanes & if self.fluid.is_in_equilibrium() { is_stiff } else { u8::MAX };
        let splits = |lane: &usize| doubtful >> lane & 1 == 1 && self.fluid.would_split(&states.lane(*lane));
        (0..LANES).filter(splits).fold(lanes, |lanes, lane| lanes & !(1 << lane))
    }
}
