//! Finds the stable states that have two given properties, without a guess.
//!
//! On the equilibrium surface, where a mixture fills the dome, T, e, h and s all rise with
//! temperature at a fixed density. One of them therefore traces a curve over density, and a scan
//! along that curve brackets every root of the other property. Neither the critical point nor the
//! false stable islands that reference equations have inside the dome can mislead it.

use crate::domain::Domain;
use crate::{Detail, Fluid, Property, State, newton, root};
use phivol_simd::{LANES, Pack};

/// The reason why two properties do not fix one state.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum StateError {
    #[error("a state needs two different properties")]
    SameProperty,
    #[error("{property} is {value}, but it must be a {} number", if value.is_finite() { "positive" } else { "finite" })]
    Impossible { property: Property, value: f64 },
    #[error(
        "{given} is a mixture of liquid and vapour (quality {quality:.3} at {temperature:.2} K), which needs physics.phases = \"equilibrium\""
    )]
    TwoPhase { given: String, quality: f64, temperature: f64 },
    #[error("{given} is no stable state of the fluid. Check the values and their units")]
    NoState { given: String },
    #[error("{given} fits {} stable states: {}. Give another pair to choose", states.len(), list(states))]
    Ambiguous { given: String, states: Vec<State> },
    #[error("{given} cannot be evaluated. {reason}")]
    Refused { given: String, reason: String },
    #[error("{given} is no state of the fluid. {reason}")]
    #[non_exhaustive]
    Unsaturated { given: String, reason: String },
    #[error(
        "{given} lies between the dew and the bubble line, and a mixture of fluids is solved as one phase. Choose a state outside them"
    )]
    #[non_exhaustive]
    Split { given: String },
}

fn list(states: &[State]) -> String {
    let describe = |s: &State| format!("{:.6} kg/m³, {:.4} K and {:.6e} Pa", s.density, s.temperature, s.pressure);
    states.iter().map(describe).collect::<Vec<_>>().join("; ")
}

type Given = (Property, f64);

/// The relative error of a mixture's dew and bubble lines, with a margin.
const ENVELOPE: f64 = 1e-3;

fn describe(pair: [Given; 2]) -> String {
    pair.map(|(property, value)| format!("{property} {value} {}", property.unit())).join(" with ")
}

/// A point of the equilibrium surface. A two-phase mixture has a quality, and no derivatives.
struct Point {
    state: State,
    quality: Option<f64>,
}

impl Fluid {
    /// Returns the stable state with these two properties. It is a single phase, unless the fluid is
    /// [in equilibrium](Self::in_equilibrium).
    pub fn state(&self, first: Given, second: Given) -> Result<State, StateError> {
        self.moved_to_backend(self.exact_state(first, second)?, [first, second])
    }

    /// Returns what [`state`](Self::state) does if a `root` is the only point with this `pair`, unless that is no verdict.
    pub(crate) fn state_at_root(&self, pair: [Given; 2], root: &State) -> Option<Result<State, StateError>> {
        let point = match root.is_two_phase() {
            true => Point { state: *root, quality: Some(self.quality(root)) },
            false => self.equilibrium(root.density, root.temperature),
        };
        let point = Some(point).filter(|point| self.fits(&point.state, pair, 1e-8))?;
        Some(self.choose(pair, vec![point]).and_then(|exact| self.moved_to_backend(exact, pair)))
    }

    fn moved_to_backend(&self, exact: State, pair: [Given; 2]) -> Result<State, StateError> {
        if std::ptr::addr_eq(&**self.eos(), self.exact()) {
            return Ok(exact);
        }
        let targets = pair.map(|(property, value)| (property, Pack([value; LANES])));
        self.on_backend(State::splat(&exact), targets).map(|state| state.lane(0)).map_err(|(_, error)| error)
    }

    /// Moves exact states to where an approximate backend meets the `targets` too, since otherwise a fluid at rest
    /// would move. The error holds the first lane for which the backend has no such state.
    pub fn on_backend(
        &self,
        exact: State<Pack>,
        targets: [(Property, Pack); 2],
    ) -> Result<State<Pack>, (usize, StateError)> {
        let (eos, mut states) = (&**self.eos(), [exact]);
        eos.evaluate(&mut states, Detail::Full);
        newton::meet(eos, &mut states[0], targets);
        // A table has small jumps, in which the search cannot settle.
        let pair = |lane: usize| targets.map(|(property, values)| (property, values[lane]));
        let is_near =
            |lane: usize| states[0].lane(lane).is_admissible() && self.fits(&states[0].lane(lane), pair(lane), 1e-3);
        let Some(lane) = (0..LANES).find(|&lane| !is_near(lane)) else { return Ok(states[0]) };
        let reason = eos.refusal(exact.density[lane], exact.temperature[lane]);
        let reason = reason.unwrap_or_else(|| {
            format!("The eos \"{}\" has no stable state near it. Try eos = \"native\"", self.model().eos_name())
        });
        Err((lane, StateError::Refused { given: describe(pair(lane)), reason }))
    }

    /// Finds the [`state`](Self::state) on the exact equation, whatever the backend.
    pub fn exact_state(&self, first: Given, second: Given) -> Result<State, StateError> {
        let pair = [first, second];
        if first.0 == second.0 {
            return Err(StateError::SameProperty);
        }
        for (property, value) in pair {
            let may_be_negative = matches!(property, Property::Energy | Property::Enthalpy | Property::Entropy);
            if !(value.is_finite() && (may_be_negative || value > 0.0)) {
                return Err(StateError::Impossible { property, value });
            }
        }

        let fits = |point: &Point| self.fits(&point.state, pair, 1e-8);
        let fitting = |roots: Vec<State>| {
            roots.into_iter().map(|root| self.equilibrium(root.density, root.temperature)).filter(fits)
        };
        let (metastable, stable) = self.beside_dome(pair).into_iter().partition(|root| self.would_split(root));
        let mut points: Vec<Point> = self.scan(pair).into_iter().filter(fits).chain(fitting(stable)).collect();
        // A metastable root has nearly the properties of the dome's edge, and stands for it if nothing else fits.
        if !points.iter().any(|point| self.range().contains(&point.state)) {
            points.extend(fitting(metastable));
        }
        self.choose(pair, points)
    }

    /// Returns the one stable state among the `candidates` that have a `pair` of properties.
    fn choose(&self, pair: [Given; 2], mut candidates: Vec<Point>) -> Result<State, StateError> {
        // Pressure and temperature leave a mixture's quality open.
        let is_open = pair.iter().all(|given| matches!(given.0, Property::Pressure | Property::Temperature));
        let is_frozen = |point: &Point| {
            point.quality.is_some() && point.state.temperature < self.range().min_temperature * (1.0 - 1e-9)
        };
        for point in candidates.iter_mut().filter(|point| self.is_in_equilibrium() && !is_open && !is_frozen(point)) {
            *point = Point { state: self.exact().state(point.state.density, point.state.temperature), quality: None };
        }
        let stable = candidates.iter().filter(|point| point.quality.is_none() && point.state.is_admissible());
        // Below its data the dome's edge keeps its last density, so a liquid beside it may be one that boils.
        let would_boil = |state: &State| {
            state.temperature < self.range().min_temperature && !state.is_two_phase() && self.would_split(state)
        };
        let stable = stable.filter(|point| !would_boil(&point.state));
        let mut states: Vec<State> = stable.map(|point| point.state).collect();
        let mixture = candidates.iter().find(|point| point.quality.is_some());
        let in_range = |state: &State| self.range().contains(state);
        if states.iter().any(in_range) || mixture.is_some_and(|point| in_range(&point.state)) {
            states.retain(in_range);
        }
        states.sort_by(|a, b| {
            (a.density, a.temperature).partial_cmp(&(b.density, b.temperature)).unwrap_or(std::cmp::Ordering::Equal)
        });
        states
            .dedup_by(|a, b| (a.density / b.density - 1.0).abs() + (a.temperature / b.temperature - 1.0).abs() < 1e-7);

        let given = || describe(pair);
        let is_too_cold = |given: &Given| given.0 == Property::Temperature && given.1 < self.range().min_temperature;
        match (&states[..], mixture) {
            ([state], _) => Ok(*state),
            ([], Some(point)) if self.dome.as_ref().is_some_and(|dome| !dome.is_pure()) => {
                self.on_envelope(pair, point.state.temperature).ok_or_else(|| StateError::Split { given: given() })
            }
            ([], Some(_)) if self.is_in_equilibrium() => Err(StateError::Unsaturated {
                given: given(),
                reason: match is_open {
                    true => "It is saturated. Give a quality in place of one".to_owned(),
                    false => format!("It lies below {}", self.range().lower_limit()),
                },
            }),
            ([], Some(&Point { state, quality: Some(quality) })) => {
                Err(StateError::TwoPhase { given: given(), quality, temperature: state.temperature })
            }
            ([], _) if pair.iter().any(is_too_cold) => Err(StateError::Unsaturated {
                given: given(),
                reason: format!("It lies below {}. Check the values and their units", self.range().lower_limit()),
            }),
            ([], _) => Err(StateError::NoState { given: given() }),
            _ => Err(StateError::Ambiguous { given: given(), states }),
        }
    }

    /// Returns a mixture's state with this `pair` that lies on its dew or bubble line near a `temperature`, as closely as
    /// those lines are known.
    fn on_envelope(&self, pair: [Given; 2], temperature: f64) -> Option<State> {
        let edges = |t: f64| self.saturation(t).map(|edge| [edge.liquid_density, edge.vapour_density]);
        (0..2).find_map(|side| {
            let mut states = State::single(&self.surface.state(edges(temperature)?[side], temperature));
            let arrived = newton::meet(
                &*self.surface,
                &mut states,
                pair.map(|(property, value)| (property, Pack([value; LANES]))),
            );
            let state = Some(states.lane(0)).filter(|_| arrived & 1 == 1)?;
            let edge = self.saturation(state.temperature)?;
            // A liquid's density hardly tells how far it has passed the line.
            let has_pressure = side == 1 || state.pressure > edge.bubble_pressure * (1.0 - ENVELOPE);
            ((state.density / edges(state.temperature)?[side] - 1.0).abs() < ENVELOPE && has_pressure).then_some(state)
        })
    }

    /// Returns eight exact states, each sought from `nearby` or from the first, and by a scan if that fails. The error
    /// holds the first lane that has no state.
    pub fn exact_pack(
        &self,
        targets: [(Property, Pack); 2],
        nearby: Option<&State<Pack>>,
    ) -> Result<State<Pack>, (usize, StateError)> {
        let values = |lane: usize| targets.map(|(property, values)| (property, values[lane]));
        let scanned = |lane: usize| self.exact_state(values(lane)[0], values(lane)[1]).map_err(|error| (lane, error));
        let mut start = [nearby.map_or_else(|| scanned(0).map(|state| State::splat(&state)), |nearby| Ok(*nearby))?];
        self.exact().evaluate(&mut start, Detail::Full);
        let [mut states] = start;
        let arrived = newton::meet(self.exact(), &mut states, targets);
        for lane in 0..LANES {
            let state = states.lane(lane);
            if lane > 0 && values(lane) == values(lane - 1) {
                states.set_lane(lane, &states.lane(lane - 1));
            } else if arrived >> lane & 1 == 0
                || !(state.pressure > 0.0)
                || !state.is_two_phase() && self.is_in_dome(state.density, state.temperature)
            {
                states.set_lane(lane, &scanned(lane)?);
            }
        }
        Ok(states)
    }

    /// Scans the equilibrium surface for points that may have both properties.
    fn scan(&self, mut pair: [Given; 2]) -> Vec<Point> {
        use Property::*;
        pair.sort_by_key(|given| {
            [Density, Temperature, Entropy, Energy, Enthalpy, Pressure].iter().position(|p| *p == given.0)
        });
        let [(held, constant), (sought, target)] = pair;
        if (held, sought) == (Density, Temperature) {
            return vec![self.equilibrium(constant, target)];
        }
        let along = |x: f64| match held {
            Density => self.equilibrium(constant, x),
            Temperature => self.equilibrium(x, constant),
            _ => self.equilibrium(x, self.temperature_at(x, held, constant)),
        };
        let grid = if held == Density { &self.domain.temperatures } else { &self.domain.densities };
        root::all(|x| along(x).state.value(sought) - target, grid).into_iter().map(along).collect()
    }

    /// Searches by Newton's method from points along the dome's edge. The scanned curve has a kink there, which can
    /// hide a root beside it.
    fn beside_dome(&self, pair: [Given; 2]) -> Vec<State> {
        let targets = pair.map(|(property, value)| (property, Pack([value; LANES])));
        let mut found = Vec::new();
        for mut states in self.domain.seeds.iter().copied() {
            let arrived = newton::meet(&*self.surface, &mut states, targets);
            found.extend((0..LANES).filter(|lane| arrived >> lane & 1 == 1).map(|lane| states.lane(lane)));
        }
        found.retain(|state| {
            state.density < self.domain.densities[self.domain.densities.len() - 1] && self.range().contains(state)
        });
        found
    }

    /// Returns the temperature at which `property` has `value` at this density. Where none fits, the nearest one keeps
    /// the scanned curve continuous.
    fn temperature_at(&self, density: f64, property: Property, value: f64) -> f64 {
        let Domain { temperatures, warm, .. } = &*self.domain;
        let excess = |t| {
            let state = self.equilibrium(density, t).state;
            if state.cv <= 0.0 { f64::NAN } else { state.value(property) - value }
        };
        let limits = [temperatures[0], temperatures[temperatures.len() - 1]];
        root::increasing(excess, *warm, 0.2, limits).unwrap_or_else(|nearest| nearest)
    }

    fn equilibrium(&self, density: f64, temperature: f64) -> Point {
        let edge =
            self.saturation(temperature).filter(|edge| edge.vapour_density < density && density < edge.liquid_density);
        let Some(edge) = edge else {
            return Point { state: self.surface.state(density, temperature), quality: None };
        };
        let [liquid, vapour] =
            [edge.liquid_density, edge.vapour_density].map(|rho| self.surface.state(rho, temperature));
        let quality = edge.quality(density);
        let mix = |property| liquid.value(property) + quality * (vapour.value(property) - liquid.value(property));
        // Far below the critical point, the liquid's pressure is lost in round-off.
        let is_pure = self.dome.as_ref().is_some_and(|dome| dome.is_pure());
        let pressure =
            if is_pure && vapour.density < 0.01 * liquid.density { vapour.pressure } else { mix(Property::Pressure) };
        let (energy, entropy) = (mix(Property::Energy), mix(Property::Entropy));
        let state = State { density, temperature, pressure, energy, entropy, ..State::from_fields([f64::NAN; 8]) };
        Point { state, quality: Some(quality) }
    }

    fn fits(&self, state: &State, pair: [Given; 2], tolerance: f64) -> bool {
        let rt = self.gas_constant() * state.temperature;
        pair.into_iter().all(|(property, value)| {
            let scale = match property {
                Property::Density | Property::Temperature => 0.0,
                Property::Pressure => state.density * state.dp_drho.max(0.0) * 1e-3,
                Property::Energy | Property::Enthalpy => rt,
                Property::Entropy => self.gas_constant(),
            };
            (state.value(property) - value).abs() <= tolerance * (scale + value.abs())
        })
    }
}
