//! Starts a run from the flow in another run's checkpoint, on any mesh of the same domain.

use crate::checkpoint::physics;
use crate::files::{OutputError, Result};
use crate::stored::{Hdf5, Source, StoredCells};
use phivol_case::Simulation;
use phivol_mesh::{Cloud, Point, place, text::number};
use phivol_stepper::host::{Sample, Similarity};
use phivol_thermo::State;
use rayon::prelude::*;

/// The fraction by which the size of another mesh of the same domain may differ, as a coarse mesh of a curved wall
/// does.
const SLACK: f64 = 0.2;

/// The cells of a checkpoint.
struct Stored {
    centroids: Vec<Point>,
    volume: f64,
    samples: Vec<Sample>,
}

impl Stored {
    /// Reads the cells from a checkpoint. `scalars` names the transported scalars to read.
    fn read(file: &StoredCells, cells: usize, scalars: &[String]) -> Hdf5<Self> {
        let column = |name: &str| {
            let values = file.read(name, 0..cells)?;
            let is_whole = cells > 0 && values.len() == cells && values.iter().all(|value| value.is_finite());
            if is_whole { Hdf5::Ok(values) } else { Err(format!("{name} is no number in some cells").into()) }
        };
        let columns = |names: &[&str]| names.iter().map(|name| column(name)).collect::<Hdf5<Vec<_>>>();
        let (places, momenta) = (columns(&["x", "y", "z"])?, columns(&["momentum_x", "momentum_y", "momentum_z"])?);
        let states = columns(&["density", "temperature", "pressure", "energy"])?;
        let scalars = scalars.iter().map(|name| column(&format!("scalar_{name}"))).collect::<Hdf5<Vec<_>>>()?;
        let sample = |cell: usize| {
            let [density, temperature, pressure, energy] = [0, 1, 2, 3].map(|i| states[i][cell]);
            let state = State::from_fields([density, temperature, pressure, energy, 0.0, 0.0, 0.0, 0.0]);
            let scalars = scalars.iter().map(|values| values[cell]).collect();
            Sample::new(&state, [0, 1, 2].map(|d| momenta[d][cell] / density), scalars)
        };
        Ok(Self {
            centroids: (0..cells).map(|cell| Point::from_fn(|d, _| places[d][cell])).collect(),
            volume: column("volume")?.iter().sum(),
            samples: (0..cells).map(sample).collect(),
        })
    }

    /// Returns the reason why the checkpoint's domain is not that of the case's mesh, which has this `volume`, if it is
    /// not.
    fn misfit(&self, simulation: &Simulation, volume: f64) -> Option<String> {
        let [low, high] = simulation.layout.bounding_box.map(Point::from);
        let margin = (high - low) * SLACK + Point::repeat((high - low).norm() * 1e-9);
        let is_outside =
            |point: &&Point| (0..3).any(|d| point[d] < low[d] - margin[d] || point[d] > high[d] + margin[d]);
        match self.centroids.iter().find(is_outside) {
            Some(point) => Some(format!("it has a cell at {}, far outside the case's mesh", place(point, 3))),
            None if (self.volume / volume).ln().abs() <= SLACK => None,
            None => Some(format!("its volume is {} times that of the case's mesh", number(self.volume / volume))),
        }
    }
}

/// Interpolates the checkpoint's flow onto the mesh, as the initial state. Returns the checkpoint's number of cells.
pub fn start_from(source: Source, simulation: &mut Simulation) -> Result<usize> {
    let refusal = |reason: String| OutputError(format!("cannot start from {source}: {reason}"));
    let damaged = |error: &dyn std::fmt::Display| refusal(format!("it is damaged ({error})"));
    let ranks = simulation.ranks.clone();
    let opened = ranks.is_root().then(|| source.open("--start-from")).transpose();
    let (file, header) = ranks.agree(opened.map_err(|error| refusal(error.to_string())))?.unzip();
    let (theirs, [_, _, case]) = ranks.share(header).ok_or_else(|| damaged(&"no header"))?;
    theirs.check_fluid(simulation).map_err(refusal)?;
    let (case, ours): (serde_json::Value, _) =
        (serde_json::from_str(&case).map_err(|error| damaged(&error))?, &simulation.case.resolved);
    let likeness = Similarity {
        cells: theirs.cells as usize,
        has_same_problem: theirs.steady && case["boundary"] == ours["boundary"] && physics(&case) == physics(ours),
        has_same_equations: physics(&case).0 == physics(ours).0,
    };

    let wanted = simulation.solver.equations().scalars.iter().filter(|_| likeness.has_same_equations);
    let scalars: Vec<String> = wanted.map(|scalar| scalar.name.clone()).collect();
    let stored = file.map(|file| Stored::read(&file, likeness.cells, &scalars)).transpose();
    let stored = ranks.agree(stored.map_err(|error| damaged(&error)))?;
    let mut volume = [simulation.solver.volumes().sum()];
    ranks.sum(&mut volume);
    if let Some(misfit) = ranks.share(stored.as_ref().and_then(|stored| stored.misfit(simulation, volume[0]))) {
        return Err(refusal(format!("it is for another domain: {misfit}. Use the same geometry, scale and symmetry")));
    }

    let places = ranks.collect(simulation.solver.centroids().to_vec());
    let known =
        stored.map(|stored| (Cloud::new(stored.centroids.into_iter(), simulation.layout.dimension), stored.samples));
    let samples: Vec<Sample> = ranks.deal(|rank| {
        let Some((cloud, samples)) = &known else { return Vec::new() };
        let sample = |place: &Point| {
            Sample::mean(cloud.weights(place).into_iter().map(|(cell, weight)| (&samples[cell], weight)))
        };
        places[rank].par_iter().map(sample).collect()
    });
    // A case that starts from another run's flow need not have an initial state of its own.
    let own_start = simulation.start();
    if simulation.case.has_initial_state() {
        own_start.map_err(|error| OutputError(error.to_string()))?;
    }
    simulation.solver.start_from(&samples, likeness).map_err(|failure| refusal(simulation.explain(&failure)))?;
    Ok(theirs.cells as usize)
}
