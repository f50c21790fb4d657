//! Starts a run from the flow in another run's checkpoint, on any mesh of the same domain.

use crate::checkpoint::physics;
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
    wall_distance: Option<f64>,
    /// The diameter of the sphere around the centroid that holds it.
    length: f64,
}

fn is_distance(value: &f64) -> bool {
    value.is_normal() && *value > 0.0
}

/// Returns this rank's cells, in the grid's order.
fn sites(Simulation { solver, cells, .. }: &Simulation) -> Vec<Site> {
    let site = |(cell, &centroid)| Site {
        centroid,
        wall_distance: solver.wall_distance(cell).filter(is_distance),
        length: 0.0,
    };
    let mut sites: Vec<Site> = solver.centroids().iter().enumerate().map(site).collect();
    for (cell, element) in solver.numbers().filter_map(|number| solver.find(number)).zip(&cells.elements) {
        let corners = || element.nodes().iter().map(|&node| cells.nodes[node as usize]);
        sites[cell].length = 2.0 * corners().map(|corner| (corner - sites[cell].centroid).norm()).fold(0.0, f64::max);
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
        let (centroids, distances) =
            (self.centroids.iter().copied(), self.wall_distances.as_ref().filter(|_| in_layers));
        let cloud = match distances {
            Some(distances) => Cloud::in_layers(centroids.zip(distances.iter().copied()), dimension),
            None => Cloud::new(centroids, dimension),
        };
        move |site| {
            let weights = match site.wall_distance.filter(|_| in_layers) {
                Some(distance) => cloud.weights_in_layers(&site.centroid, distance, site.length * coarseness),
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
    let mut likeness = Similarity {
        cells: theirs.cells as usize,
        keeps_layers: false,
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

    let (sites, dimension) = (ranks.collect(sites(simulation)), simulation.layout.dimension);
    let has_distances = stored.as_ref().is_some_and(|stored| stored.wall_distances.is_some())
        && sites.iter().flatten().all(|site| site.wall_distance.is_some());
    likeness.keeps_layers = ranks.share(has_distances);
    let coarseness = (simulation.layout.cells as f64 / likeness.cells as f64).powf((dimension as f64).recip());
    let interpolation =
        stored.as_ref().map(|stored| stored.interpolation(dimension, likeness.keeps_layers, coarseness));
    let samples: Vec<Sample> = ranks.deal(|rank| {
        interpolation.as_ref().map(|sample| sites[rank].par_iter().map(sample).collect()).unwrap_or_default()
    });
    // A case that starts from another run's flow need not have an initial state of its own.
    let own_start = simulation.start();
    if simulation.case.has_initial_state() {
        own_start.map_err(|error| OutputError(error.to_string()))?;
    }
    simulation.solver.start_from(&samples, likeness).map_err(|failure| refusal(simulation.explain(&failure)))?;
    Ok(theirs.cells as usize)
}
