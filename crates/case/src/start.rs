//! The initial solution.

use crate::error::{CaseError, Result};
use crate::layout::NamedBoundary;
use crate::sections::{Initial, Vector};
use crate::{BoundaryKind, Case, Layout};
use phivol_flux::residual::Cell;
use phivol_mesh::{Point, place};
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Fluid, Property, State};
use rayon::prelude::*;

fn event(point: &Point) -> [f64; 4] {
    [point.x, point.y, point.z, 0.0]
}

impl Initial {
    fn error(&self, point: &Point, dimension: usize, problem: impl std::fmt::Display) -> CaseError {
        let problem = self.state.fault(event(point)).map_or_else(|| problem.to_string(), |fault| fault.to_string());
        self.place.error(format!("the initial state at {} is impossible: {problem}", place(point, dimension)), "")
    }
}

impl Case {
    /// Returns true if the case gives an initial state, and does not leave it to the boundaries or to another run.
    pub fn has_initial_state(&self) -> bool {
        !self.initial.is_empty() || self.manufactured.is_some()
    }

    /// Returns the initial state of the cells at these `centroids`, in SIMD packs.
    pub fn initial_cells(&self, fluid: &Fluid, layout: &Layout, centroids: &[Point]) -> Result<Vec<Cell<Pack>>> {
        let given: Vec<&Initial> = self.initial.iter().chain(self.manufactured.iter().map(|flow| &flow.0)).collect();
        if given.is_empty() && !self.settings.steady {
            let remedy = "Give two of pressure, temperature and density there, or run with --start-from";
            return Err(self.file.error("an unsteady case needs [[initial]]", remedy));
        }
        let dimension = layout.dimension;
        let choose = |point: &Point| {
            for (index, entry) in given.iter().enumerate().rev() {
                match entry.region.as_ref().map_or(1.0, |region| region.at(event(point))) {
                    truth if truth.is_nan() => {
                        return Err(entry.error(point, dimension, "\"where\" is not a number there"));
                    }
                    truth if truth != 0.0 => return Ok(index as u16),
                    _ => {}
                }
            }
            Ok(u16::MAX)
        };
        let choices: Vec<u16> = first_error(centroids.par_iter().map(choose))?;

        // Each entry's state at its first cell is the initial guess for its other cells.
        let (mut anchors, mut background) = (vec![None; given.len()], None);
        for (&choice, point) in choices.iter().zip(centroids) {
            match given.get(usize::from(choice)) {
                Some(entry) if anchors[usize::from(choice)].is_none() => {
                    let [first, second] =
                        entry.state.pair.each_ref().map(|(property, value)| (*property, value.at(event(point))));
                    anchors[usize::from(choice)] =
                        Some(fluid.state(first, second).map_err(|error| entry.error(point, dimension, error))?);
                }
                None if background.is_none() => background = Some(self.boundary_start(fluid, layout, point)?),
                _ => {}
            }
        }

        let packs = centroids.par_chunks(LANES).zip(choices.par_chunks(LANES)).map(|(points, choices)| {
            let mut cells = [background.unwrap_or_default(); LANES];
            for lane in (0..choices.len()).filter(|&lane| !choices[..lane].contains(&choices[lane])) {
                let choice = usize::from(choices[lane]);
                let (Some(entry), Some(Some(anchor))) = (given.get(choice), anchors.get(choice)) else { continue };
                // Lanes that belong to other entries repeat this entry's first point.
                let points: [Point; LANES] = std::array::from_fn(|other| {
                    points[if choices.get(other) == Some(&choices[lane]) { other } else { lane }]
                });
                let states = states(entry, anchor, fluid, &points)
                    .map_err(|(lane, error)| entry.error(&points[lane], dimension, error))?;
                for other in (lane..choices.len()).filter(|&other| choices[other] == choices[lane]) {
                    let velocity = Vector::at(entry.velocity.as_ref(), event(&points[other]));
                    if !velocity.iter().all(|component| component.abs() < 1e12) {
                        return Err(entry.error(&points[other], dimension, format!("the velocity is {velocity:?}")));
                    }
                    cells[other] = Cell::new(states.lane(other), velocity);
                }
            }
            Ok(Cell::from_lanes(|lane| cells[lane.min(choices.len() - 1)]))
        });
        first_error(packs)
    }

    /// Returns the state from which a steady run starts where no `[[initial]]` entry applies: the free stream if there
    /// is one, else the reservoir with the highest pressure, else the outlet's pressure.
    fn boundary_start(&self, fluid: &Fluid, layout: &Layout, uncovered: &Point) -> Result<Cell> {
        use BoundaryKind::*;
        let highest = |kinds: &[BoundaryKind], property: Property| {
            let of_kind = layout.boundaries.iter().filter(|patch| kinds.contains(&patch.kind));
            let value = |patch: &NamedBoundary| self.boundaries[patch.entry?].value_at(property, patch.spot);
            of_kind
                .max_by(|a, b| value(a).unwrap_or(0.0).total_cmp(&value(b).unwrap_or(0.0)))
                .and_then(|patch| Some((&self.boundaries[patch.entry?], patch.spot)))
        };
        let streams: [&[BoundaryKind]; 3] = [&[Farfield], &[SupersonicInlet], &[TotalInlet]];
        let sources = match streams.into_iter().find_map(|kinds| highest(kinds, Property::Pressure)) {
            Some(source) => vec![source],
            None => highest(&[MassFlowInlet], Property::Temperature)
                .into_iter()
                .chain(highest(&[PressureOutlet], Property::Pressure))
                .collect(),
        };
        let values = sources.iter().flat_map(|(entry, spot)| entry.values_at(*spot));
        let (true, &[first, second, ..]) = (self.settings.steady, &values.collect::<Vec<_>>()[..]) else {
            let problem = format!("no [[initial]] entry covers the cell at {}", place(uncovered, layout.dimension));
            return Err(self.file.error(problem, "Start with an entry that has no \"where\""));
        };
        let (entry, spot) = sources[0];
        let state = fluid.state(first, second).map_err(|error| {
            entry.place.error(format!("the boundaries give no initial state: {error}"), "Add [[initial]]")
        })?;
        Ok(Cell::new(
            state,
            Vector::at(
                entry.vector.as_ref().filter(|_| matches!(entry.kind, Farfield | SupersonicInlet)),
                event(&spot),
            ),
        ))
    }
}

fn states(
    entry: &Initial,
    anchor: &State,
    fluid: &Fluid,
    points: &[Point; LANES],
) -> std::result::Result<State<Pack>, (usize, phivol_thermo::StateError)> {
    if entry.state.pair.iter().all(|(_, value)| value.constant().is_some()) {
        return Ok(State::splat(anchor));
    }
    let targets = entry
        .state
        .pair
        .each_ref()
        .map(|(property, value)| (*property, Pack::from_fn(|lane| value.at(event(&points[lane])))));
    fluid.exact_pack(targets, Some(&State::splat(anchor)))
}

/// Collects results into a vector without spare capacity. Returns the first error, so that it is the same on any number
/// of threads.
fn first_error<T: Default + Send>(results: impl IndexedParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut values: Vec<T> = std::iter::repeat_with(T::default).take(results.len()).collect();
    let error = results.zip(&mut values).find_map_first(|(result, slot)| result.map(|value| *slot = value).err());
    error.map_or(Ok(values), Err)
}
