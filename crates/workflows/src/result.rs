//! The results of a run.

use crate::shortcoming;
use indexmap::IndexMap;
use phivol_case::{Document, Simulation};
use phivol_mesh::{Element, Shape, Tiling, text::number};
use phivol_output::{Ending, Figure, Recording, boundary_flows, cell_type, face_stream};
use phivol_stepper::Imbalance;
use phivol_thermo::Fluid;
use serde_json::Value;
use std::collections::BTreeMap;

/// The results of a run. It keeps the solution, and so the solver's memory, until it is dropped.
#[non_exhaustive]
pub struct RunResult {
    /// True if a steady run has converged, or an unsteady one has reached `time.end`.
    pub converged: bool,
    /// The reason why a steady run has not converged, if it has not.
    pub shortcoming: Option<String>,
    /// True if a steady run's residual has long stopped falling.
    pub has_stalled: bool,
    /// The number of steps taken.
    pub steps: u64,
    /// The time that the solution has reached, in s.
    pub time: f64,
    /// The orders of magnitude by which the residual has fallen.
    pub residual_drop: f64,
    /// The conservation errors of mass and energy.
    pub imbalance: Imbalance,
    /// The verdict on whether a nozzle is choked, if there is one.
    pub choked: Option<bool>,
    /// The main results, as `sweep` and `refine` report them. A run that has diverged has none.
    pub figures: Vec<Figure>,
    /// All warnings, with the input warnings first.
    pub warnings: Vec<String>,
    /// The case, with paths that do not depend on the working directory.
    pub(crate) document: Document,
    pub(crate) ending: Ending,
    pub(crate) recording: Recording,
    pub(crate) simulation: Simulation,
}

/// A table, as the values of each column by its name, in the order of its file.
pub type Columns = IndexMap<String, Vec<f64>>;

/// The cells of a mesh, as VTK takes them.
#[non_exhaustive]
pub struct CellShapes {
    /// The coordinates of the nodes, in m.
    pub nodes: Vec<[f64; 3]>,
    /// The number of each cell's nodes, followed by their indices. A polyhedron has the length of its list of faces, and
    /// then that list: the number of faces, and each face in the same way as a cell.
    pub connectivity: Vec<i64>,
    /// VTK's number for each cell's shape.
    pub types: Vec<u8>,
}

pub(crate) fn by_name(tables: Vec<(String, phivol_output::Columns)>) -> BTreeMap<String, Columns> {
    tables.into_iter().map(|(name, columns)| (name, columns.into_iter().collect())).collect()
}

impl RunResult {
    /// Collects the results of a finished run. All ranks call this together.
    pub(crate) fn new(
        document: &Document,
        (mut simulation, recording, ending): (Simulation, Recording, Ending),
        shortcoming: Option<String>,
    ) -> Self {
        let summary = recording.summary();
        let mut figures = Vec::new();
        if !summary.has_diverged {
            figures = [phivol_output::figures(&mut simulation, summary), boundary_flows(summary).collect()].concat();
        }
        Self {
            converged: summary.converged,
            shortcoming,
            has_stalled: summary.stall.is_some(),
            steps: summary.steps,
            time: summary.time,
            residual_drop: summary.residual_drop,
            imbalance: summary.imbalance,
            choked: summary.is_choked(),
            figures,
            warnings: summary.warnings.clone(),
            document: document.anchored(),
            ending,
            recording,
            simulation,
        }
    }

    /// Returns the value of the figure with this `key`, such as `mass_flow`.
    pub fn figure(&self, key: &str) -> Option<f64> {
        self.figures.iter().find(|figure| figure.key == key)?.value
    }

    /// Says that `time.max_steps` has ended an unsteady run before its `time.end`, if it has.
    pub fn cut_short(&self) -> Option<String> {
        shortcoming::cut_short(&self.simulation, self.recording.summary(), &self.ending)
    }

    /// Returns the changes that make a stalled steady case one that follows its flow in time, to be started from this result.
    /// Each is a key and its value, or `None` for a key to be removed. There are none if that would not help.
    pub fn continuation_in_time(&self) -> Vec<(&'static str, Option<String>)> {
        const STEPS: f64 = 1000.0;
        let (summary, progress) = (self.recording.summary(), self.simulation.solver.progress());
        let is_moving = !summary.has_diverged && !progress.is_blinded_by_round_off();
        let Some(step) = summary.stall.as_ref().and_then(|stall| stall.step_to_show).filter(|_| is_moving) else {
            return Vec::new();
        };
        let given = self.document.to_values();
        let of_steady = ["time.cfl", "time.max_steps", "time.residual_drop", "output.every"].into_iter();
        let of_steady = of_steady.filter(|key| given.pointer(&format!("/{}", key.replace('.', "/"))).is_some());
        let values = [
            "unsteady".to_owned(),
            "implicit".to_owned(),
            number(step),
            number(STEPS * step),
            number(0.5 * STEPS * step),
        ]
        .map(Some);
        let keys = ["time.mode", "time.integrator", "time.step", "time.end", "output.average_from"];
        keys.into_iter().zip(values).chain(of_steady.map(|key| (key, None))).collect()
    }

    /// Returns the warnings about the results. Unlike the input warnings, they have not been sent to the observer.
    pub fn later_warnings(&self) -> &[String] {
        let summary = self.recording.summary();
        &summary.warnings[summary.input_warnings..]
    }

    /// Returns what summary.json holds.
    pub fn summary(&self) -> Value {
        serde_json::json!(self.recording.summary())
    }

    /// Returns the main results in words, as labels and values.
    pub fn headlines(&self) -> Vec<(String, String)> {
        self.recording.summary().headlines()
    }

    /// Evaluates the columns of cells.csv. The cells are in the mesh file's order.
    pub fn cells(&self) -> Columns {
        phivol_output::cell_columns(&self.simulation).into_iter().collect()
    }

    /// Returns the shapes of the [`cells`](Self::cells). VTK before 9.7 `has_old_prisms`, whose nodes run the other way.
    pub fn cell_shapes(&self, has_old_prisms: bool) -> CellShapes {
        let (Tiling { nodes, tiles }, mut connectivity) = (&*self.simulation.cells, Vec::new());
        let mirrors_prisms = has_old_prisms != self.simulation.case.output.old_vtk_prisms;
        for tile in tiles.iter() {
            let entries = match tile.shape() {
                Some(Shape::Prism) if mirrors_prisms => {
                    Element::new(Shape::Prism, tile.nodes().iter().copied()).mirrored().nodes().to_vec()
                }
                _ => face_stream(tile).unwrap_or_else(|| tile.nodes().to_vec()),
            };
            connectivity.extend(std::iter::once(entries.len() as i64).chain(entries.into_iter().map(i64::from)));
        }
        let nodes = nodes.iter().map(|&node| node.into()).collect();
        CellShapes { nodes, connectivity, types: tiles.iter().map(cell_type).collect() }
    }

    /// Evaluates the columns of each wall's CSV file.
    pub fn walls(&self) -> BTreeMap<String, Columns> {
        by_name(self.recording.walls(&self.simulation))
    }

    /// Returns the columns of each probe's CSV file.
    pub fn probes(&self) -> BTreeMap<String, Columns> {
        by_name(self.recording.probes(&self.simulation))
    }

    /// Returns the columns of history.csv.
    pub fn history(&self) -> Columns {
        self.recording.history().into_iter().collect()
    }

    /// Returns the columns of duct.csv, if the run is a converged flow through a straight duct. A value that is not
    /// defined is NaN.
    pub fn duct(&self) -> Option<Columns> {
        let columns = self.recording.summary().duct_columns()?;
        Some(columns.into_iter().map(|(name, values)| (name.to_owned(), values)).collect())
    }

    /// Returns the case's fluid.
    pub fn fluid(&self) -> &Fluid {
        &self.simulation.fluid
    }
}

impl std::fmt::Debug for RunResult {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_map().entries(self.headlines()).finish()
    }
}
