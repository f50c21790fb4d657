//! Starts a run from the flow in another run's checkpoint, on any mesh of the same domain.

use crate::checkpoint::{carried, physics};
use crate::files::{OutputError, Result};
use crate::stored::{Hdf5, Source, StoredCells};
use phivol_case::Simulation;
use phivol_mesh::{Cloud, Point, place, text::number};
use phivol_stepper::host::{Sample, Similarity, WALL_DISTANCE};
use phivol_thermo::State;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The fraction by which the size of another mesh of the same domain may differ, as a coarse mesh of a curved wall
/// does.
const SLACK: f64 = 0.2;

/// The cells of a checkpoint.
struct Stored {
    centroids: Vec<Point>,
    volume: f64,
    samples: Vec<Sample>,
    /// The cells' wall distances, if the flow was turbulent and had a wall.
    wall_distances: Option<Vec<f64>>,
}

/// One of the cells that are to get a sample.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Site {
    centroid: Point,
    /// The cell's wall distance and length, if it is to be sampled layer by layer.
    in_layer: Option<[f64; 2]>,
}

fn is_distance(value: &f64) -> bool {
    value.is_normal() && *value > 0.0
}

/// Returns this rank's cells, in the grid's order.
fn sites(Simulation { solver, cells, .. }: &Simulation, in_layers: bool) -> Vec<Site> {
    let mut sites: Vec<Site> = solver.centroids().iter().map(|&centroid| Site { centroid, in_layer: None }).collect();
    if in_layers {
        for (cell, tile) in solver.numbers().filter_map(|number| solver.find(number)).zip(cells.tiles.iter()) {
            sites[cell].in_layer =
                solver.wall_distance(cell).map(|distance| [distance, 2.0 * tile.radius(&cells.nodes)]);
        }
    }
    sites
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
            wall_distances: column(WALL_DISTANCE).ok().filter(|distances| distances.iter().all(is_distance)),
        })
    }

    /// Returns the function that samples a site, by its wall distance too if the cells are `in_layers`. `coarseness` is the
    /// ratio of these cells' length to the sites'.
    fn interpolation(&self, dimension: usize, in_layers: bool, coarseness: f64) -> impl Fn(&Site) -> Sample + Sync {
        let centroids = self.centroids.iter().copied();
        let cloud = match &self.wall_distances {
            Some(distances) if in_layers => Cloud::in_layers(centroids.zip(distances.iter().copied()), dimension),
            _ => Cloud::new(centroids, dimension),
        };
        move |site| {
            let weights = match site.in_layer {
                Some([distance, length]) => cloud.weights_in_layers(&site.centroid, distance, length * coarseness),
                None => cloud.weights(&site.centroid),
            };
            Sample::mean(weights.into_iter().map(|(cell, weight)| (&self.samples[cell], weight)))
        }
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
    let (cells, has_same_equations) = (theirs.cells as usize, carried(&case) == carried(ours));
    let has_same_problem = theirs.steady && case["boundary"] == ours["boundary"] && physics(&case) == physics(ours);

    let wanted = simulation.solver.equations().scalars.iter().filter(|_| has_same_equations);
    let scalars: Vec<String> = wanted.map(|scalar| scalar.name.clone()).collect();
    let stored = file.map(|file| Stored::read(&file, cells, &scalars)).transpose();
    let stored = ranks.agree(stored.map_err(|error| damaged(&error)))?;
    let mut volume = [simulation.solver.volumes().sum()];
    ranks.sum(&mut volume);
    if let Some(misfit) = ranks.share(stored.as_ref().and_then(|stored| stored.misfit(simulation, volume[0]))) {
        return Err(refusal(format!("it is for another domain: {misfit}. Use the same geometry, scale and symmetry")));
    }

    let solver = &simulation.solver;
    let has_distances = stored.as_ref().is_none_or(|stored| stored.wall_distances.is_some())
        && (0..solver.centroids().len()).all(|cell| solver.wall_distance(cell).is_some_and(|own| is_distance(&own)));
    let keeps_layers = !ranks.any(!has_distances);
    let (sites, dimension) = (ranks.collect(sites(simulation, keeps_layers)), simulation.layout.dimension);
    let coarseness = (simulation.layout.cells as f64 / cells as f64).powf((dimension as f64).recip());
    let interpolation = stored.as_ref().map(|stored| stored.interpolation(dimension, keeps_layers, coarseness));
    let samples: Vec<Sample> = ranks.deal(|rank| {
        interpolation.as_ref().map(|sample| sites[rank].par_iter().map(sample).collect()).unwrap_or_default()
    });
    // A case that starts from another run's flow need not have an initial state of its own.
    let own_start = simulation.start();
    if simulation.case.has_initial_state() {
        own_start.map_err(|error| OutputError(error.to_string()))?;
    }
    let likeness = Similarity { cells, has_same_problem, has_same_equations, keeps_layers };
    simulation.solver.start_from(&samples, likeness).map_err(|failure| refusal(simulation.explain(&failure)))?;
    Ok(cells)
}
