//! Finds many states at once, by Newton's method from guesses that need no neighbour.
//!
//! A root that Newton's method finds is the answer only if there can be no other. So the pairs of properties that may fit
//! several states, and all doubtful states, are left to the scan of [`Fluid::state`].

use crate::{Detail, Fluid, Property, State, newton};
use phivol_simd::{LANES, Pack, Real};
use rstar::{RTree, primitives::GeomWithData};
use std::sync::OnceLock;

/// The number of anchors from which a state is sought, before it is left to the scan.
const TRIES: usize = 3;

/// The relative distance from the saturation pressure within which pressure and temperature may not tell the phase.
const SATURATED: f64 = 1e-6;

/// The number of anchors on each isotherm within the dome.
const MIXTURES: u32 = 12;

/// A search for the states of one fluid that have one pair of properties, eight at a time.
///
/// ```
/// use phivol_simd::{Pack, Real};
/// use phivol_thermo::{Backend, Fluid, Model, Property, StateFinder};
///
/// let co2 = Fluid::new(&Model::real("CO2", Backend::Native))?;
/// let finder = StateFinder::new(&co2, [Property::Pressure, Property::Temperature]);
/// let (states, found) = finder.find([Pack::splat(200e5), Pack::splat(400.0)]);
/// assert!(found == u8::MAX && (states.density[0] - 380.5).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StateFinder {
    fluid: Fluid,
    pair: [Property; 2],
    /// True if no two stable states share the pair's values.
    is_unique: bool,
    anchors: OnceLock<Anchors>,
}

/// Stable states all over a fluid's range, by their values of a pair of properties.
struct Anchors {
    /// The density and the temperature of each.
    tree: RTree<GeomWithData<[f64; 2], [f64; 2]>>,
    /// The spread of each property's [`coordinate`].
    spreads: [f64; 2],
}

/// Returns the measure of a property in which states count as near each other.
fn coordinate(property: Property, value: f64) -> f64 {
    match property {
        Property::Density | Property::Temperature | Property::Pressure => value.ln(),
        _ => value,
    }
}

fn evaluated(fluid: &Fluid, density: Pack, temperature: Pack) -> State<Pack> {
    let mut states = [State::at(density, temperature)];
    fluid.eos().evaluate(&mut states, Detail::Full);
    states[0]
}

impl Anchors {
    fn new(fluid: &Fluid, pair: [Property; 2]) -> Self {
        let isotherm = |&temperature: &f64| {
            let edge = fluid.saturation(temperature).map(|edge| [edge.liquid_density, edge.vapour_density]);
            let across = move |i: u32| {
                edge.map(|[liquid, vapour]| {
                    (liquid * 1.0001).powf(1.0 - f64::from(i) / f64::from(MIXTURES))
                        * (vapour * 0.9999).powf(f64::from(i) / f64::from(MIXTURES))
                })
            };
            fluid
                .domain
                .densities
                .iter()
                .copied()
                .chain((0..=MIXTURES).filter_map(across))
                .map(move |density| [density, temperature])
        };
        let range = fluid.range();
        let within = |temperature: &&f64| (range.min_temperature..=range.max_temperature).contains(*temperature);
        let places: Vec<[f64; 2]> = fluid.domain.temperatures.iter().filter(within).flat_map(isotherm).collect();
        let of_pack = |places: &[[f64; 2]]| {
            let [density, temperature] = [0, 1].map(|i| Pack::from_fn(|lane| places[lane.min(places.len() - 1)][i]));
            let mut states = [State::at(density, temperature)];
            fluid.exact().evaluate(&mut states, Detail::Full);
            (0..places.len()).map(move |lane| states[0].lane(lane))
        };
        let is_stable = |state: &State| {
            let is_outside = fluid.is_in_equilibrium() || !fluid.is_in_dome(state.density, state.temperature);
            state.is_admissible() && state.pressure > 0.0 && range.contains(state) && is_outside
        };
        let states: Vec<State> = places.chunks(LANES).flat_map(of_pack).filter(is_stable).collect();
        let spreads = pair.map(|property| {
            let values = || states.iter().map(|state| coordinate(property, state.value(property)));
            let mean = values().sum::<f64>() / states.len() as f64;
            (values().map(|value| (value - mean).powi(2)).sum::<f64>() / states.len() as f64).sqrt()
        });
        let anchors = states.iter().map(|state| {
            let point = [0, 1].map(|i| coordinate(pair[i], state.value(pair[i])) / spreads[i]);
            GeomWithData::new(point, [state.density, state.temperature])
        });
        let is_finite = |anchor: &GeomWithData<[f64; 2], _>| anchor.geom().iter().all(|value| value.is_finite());
        Self { tree: RTree::bulk_load(anchors.filter(is_finite).collect()), spreads }
    }

    /// Returns the density and the temperature of the anchor of this `rank` in nearness to the `given` values.
    fn near(&self, given: [(Property, f64); 2], rank: usize) -> Option<[f64; 2]> {
        let point = [0, 1].map(|i| coordinate(given[i].0, given[i].1) / self.spreads[i]);
        let point = Some(point).filter(|point| point.iter().all(|value| value.abs() < 1e6))?;
        let anchor = if rank == 0 {
            self.tree.nearest_neighbor(point)
        } else {
            self.tree.nearest_neighbor_iter(point).nth(rank * rank)
        };
        Some(anchor?.data)
    }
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
        Self { fluid: fluid.clone(), pair, is_unique, anchors: OnceLock::new() }
    }

    /// Returns the states that [`Fluid::state`] gives for these `values` of the pair, and the lanes that hold one, as bits.
    /// Ask that method about the others.
    pub fn find(&self, values: [Pack; 2]) -> (State<Pack>, u8) {
        let given = |property: Property| self.pair.iter().position(|own| *own == property).map(|i| values[i]);
        let (mut states, mut found) = (State::default(), 0);
        if let Some((density, temperature)) = given(Property::Density).zip(given(Property::Temperature)) {
            states = evaluated(&self.fluid, density, temperature);
            return (states, self.stable(&states, u8::MAX));
        }
        let isotherm = given(Property::Pressure).zip(given(Property::Temperature));
        for rank in (0..TRIES).filter(|_| self.is_unique) {
            let guess = |lane: usize| match isotherm
                .and_then(|(p, t)| Some((p[lane], t[lane], self.fluid.saturation(t[lane])?)))
            {
                _ if found >> lane & 1 == 1 => None,
                Some((p, t, edge)) if p > edge.bubble_pressure * (1.0 + SATURATED) => Some([edge.liquid_density, t]),
                Some((p, t, edge)) if p < edge.pressure * (1.0 - SATURATED) => {
                    Some([p / (self.fluid.gas_constant() * t), t])
                }
                Some(_) => None,
                None => {
                    let anchors = self.anchors.get_or_init(|| Anchors::new(&self.fluid, self.pair));
                    anchors.near([0, 1].map(|i| (self.pair[i], values[i][lane])), rank)
                }
            };
            let guesses: [[f64; 2]; LANES] = std::array::from_fn(|lane| guess(lane).unwrap_or([f64::NAN; 2]));
            let [density, temperature] = [0, 1].map(|i| Pack::from_fn(|lane| guesses[lane][i]));
            let mut trial = evaluated(&self.fluid, density, temperature);
            let arrived = newton::meet(&**self.fluid.eos(), &mut trial, [0, 1].map(|i| (self.pair[i], values[i])));
            let is_beyond = Pack::splat(self.fluid.range().max_pressure).below(trial.pressure)
                | if isotherm.is_some() {
                    trial.is_two_phase()
                } else {
                    Pack::splat(self.fluid.range().max_temperature).below(trial.temperature)
                };
            let new = self.stable(&trial, arrived & !found & !is_beyond);
            (states, found) = (State::select(new, &trial, &states), found | new);
            if found == u8::MAX {
                break;
            }
        }
        (states, found)
    }

    /// Returns those of some `lanes` whose `states` are stable, and not below the fluid's lowest temperature.
    fn stable(&self, states: &State<Pack>, lanes: u8) -> u8 {
        let is_warm = !states.temperature.below(Pack::splat(self.fluid.range().min_temperature));
        let lanes = lanes & is_warm & states.is_admissible() & states.pressure.positive();
        let splits = |lane: usize| self.fluid.is_in_dome(states.density[lane], states.temperature[lane]);
        let doubtful = (0..LANES).filter(|lane| lanes >> lane & 1 == 1 && !self.fluid.is_in_equilibrium());
        doubtful.filter(|&lane| splits(lane)).fold(lanes, |lanes, lane| lanes & !(1 << lane))
    }
}
