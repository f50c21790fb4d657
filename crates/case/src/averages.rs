//! Means over time, and the root mean squares of the fluctuations about them.

use crate::{BoundaryKind, Layout};
use phivol_flux::residual::{FaceFlux, Friction};
use phivol_mesh::Point;
use phivol_ranks::Ranks;
use phivol_stepper::host::Engine;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};

/// The name and the number of components of each averaged field: of cells, and of walls. The last two need friction.
const OF_CELLS: [(&str, usize); 5] =
    [("density", 1), ("velocity", 3), ("pressure", 1), ("temperature", 1), ("mach", 1)];
const OF_WALLS: [(&str, usize); 4] = [("pressure", 1), ("temperature", 1), ("shear", 3), ("heat_flux", 1)];
const CELL_VALUES: usize = 7;

/// The running moments of one value.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Moments {
    mean: f64,
    /// The integral over time of the squared fluctuation.
    square: f64,
    last: f64,
}

impl Moments {
    /// Adds the `interval` up to a new `value` by the trapezoidal rule, after a time `before`. West's (1979) update keeps the
    /// digits of a small fluctuation.
    fn add(&mut self, value: f64, [before, interval]: [f64; 2]) {
        if interval == 0.0 {
            return *self = Self { mean: value, square: 0.0, last: value };
        }
        for (sample, total) in [(self.last, before + 0.5 * interval), (value, before + interval)] {
            let excess = sample - self.mean;
            self.mean += excess * 0.5 * interval / total;
            self.square += excess * (sample - self.mean) * 0.5 * interval;
        }
        self.last = value;
    }
}

/// A wall's face: its boundary, the mesh file's number of its cell, and its place among that cell's faces there.
type FaceKey = (usize, u32, usize);

/// All that a checkpoint holds of the averages, but for the cells'.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredAverages {
    asked_from: f64,
    span: [f64; 2],
    boundaries: Vec<[Moments; 5]>,
    faces: Vec<(FaceKey, Vec<Moments>)>,
}

/// The averages of this rank's cells and wall faces, and of all boundaries' flows and loads.
pub struct Averages {
    /// The time from which the case asks for them, in s.
    pub asked_from: f64,
    /// The times of the first and of the last sample, once there is one.
    span: Option<[f64; 2]>,
    is_viscous: bool,
    /// The moments of each cell, in the mesh file's order.
    cells: Vec<[Moments; CELL_VALUES]>,
    faces: BTreeMap<FaceKey, Vec<Moments>>,
    boundaries: Vec<[Moments; 5]>,
}

fn named(fields: &[(&str, usize)], kinds: &[&str]) -> Vec<(String, usize)> {
    kinds.iter().flat_map(|kind| fields.iter().map(move |(name, width)| (format!("{kind}_{name}"), *width))).collect()
}

/// Returns the name of each component of the fields in a `list`, which gives their names and widths.
pub fn components(list: &[(impl AsRef<str>, usize)]) -> impl Iterator<Item = String> {
    list.iter().flat_map(|(name, width)| {
        let suffixes = if *width == 1 { &[""] } else { &["_x", "_y", "_z"][..*width] };
        suffixes.iter().map(|suffix| format!("{}{suffix}", name.as_ref()))
    })
}

fn keys<'a>(solver: &'a Engine, boundary: usize, faces: &'a [FaceFlux]) -> impl Iterator<Item = FaceKey> + 'a {
    let mut counts = HashMap::new();
    faces.iter().map(move |face| {
        (boundary, solver.number(face.cell), *counts.entry(face.cell).and_modify(|count| *count += 1).or_insert(0))
    })
}

impl Averages {
    pub(crate) fn new(asked_from: f64, solver: &Engine, layout: &Layout) -> Self {
        Self {
            asked_from,
            span: None,
            is_viscous: solver.equations().is_viscous(),
            cells: vec![Default::default(); solver.centroids().len()],
            faces: BTreeMap::new(),
            boundaries: vec![Default::default(); layout.boundaries.len()],
        }
    }

    pub(crate) fn have_begun(&self) -> bool {
        self.span.is_some()
    }

    /// Adds the `solver`'s present solution. All ranks call this together.
    pub(crate) fn sample(&mut self, solver: &mut Engine, layout: &Layout) {
        let (time, (faces, loads)) = (solver.time(), solver.boundaries_now());
        let [first, last] = self.span.unwrap_or([time; 2]);
        let add = |moments: &mut [Moments], values: &[f64]| {
            moments
                .iter_mut()
                .zip(values)
                .for_each(|(moments, value)| moments.add(*value, [last - first, time - last]));
        };
        for (moments, (_, cell)) in self.cells.iter_mut().zip(solver.cells()) {
            let (state, [u, v, w]) = (cell.state, cell.velocity());
            let mach = Point::new(u, v, w).norm() / state.sound_speed();
            add(moments, &[state.density, u, v, w, state.pressure, state.temperature, mach]);
        }
        let count = self.wall_fields().iter().map(|field| field.1).sum::<usize>() / 2;
        for (boundary, faces) in
            faces.iter().enumerate().filter(|(i, _)| layout.boundaries[*i].kind == BoundaryKind::Wall)
        {
            for (key, face) in keys(solver, boundary, faces).zip(faces) {
                let (state, Friction { shear: [x, y, z], heat_flux, .. }) = (face.fluid.state, face.friction);
                let moments = self.faces.entry(key).or_insert_with(|| vec![Moments::default(); count]);
                add(moments, &[state.pressure, state.temperature, x, y, z, heat_flux]);
            }
        }
        self.boundaries.iter_mut().zip(&loads).for_each(|(moments, values)| add(moments, values));
        self.span = Some([first, time]);
    }

    /// Returns the times between which the averages have been taken, if any has passed.
    pub fn span(&self) -> Option<[f64; 2]> {
        self.span.filter(|[first, last]| last > first)
    }

    /// Returns all means and then all root mean squares. They are NaN until some time has been averaged.
    fn results<'a>(&self, moments: &'a [Moments]) -> impl Iterator<Item = f64> + use<'a> {
        let duration = self.span().map_or(f64::NAN, |[first, last]| last - first);
        let means = moments.iter().map(move |own| if duration > 0.0 { own.mean } else { f64::NAN });
        means.chain(moments.iter().map(move |own| (own.square.abs() / duration).sqrt()))
    }

    /// Returns the name and the number of components of each field in [`of_cells`](Self::of_cells).
    pub fn cell_fields(&self) -> Vec<(String, usize)> {
        named(&OF_CELLS, &["mean", "rms"])
    }

    /// Returns the same for [`of_faces`](Self::of_faces).
    pub fn wall_fields(&self) -> Vec<(String, usize)> {
        named(&OF_WALLS[..if self.is_viscous { 4 } else { 2 }], &["mean", "rms"])
    }

    /// Returns the values of each of this rank's cells, in the mesh file's order.
    pub fn of_cells(&self) -> impl Iterator<Item = Vec<f64>> {
        self.cells.iter().map(|moments| self.results(moments).collect())
    }

    /// Returns the values of each of this rank's `faces` of one wall.
    pub fn of_faces(&self, solver: &Engine, boundary: usize, faces: &[FaceFlux]) -> Vec<Vec<f64>> {
        let unknown = || vec![f64::NAN; self.wall_fields().iter().map(|field| field.1).sum()];
        keys(solver, boundary, faces)
            .map(|key| self.faces.get(&key).map_or_else(unknown, |own| self.results(own).collect()))
            .collect()
    }

    /// Returns the means and the root mean squares of a boundary's mass flow, force and heat flow.
    pub fn of_boundary(&self, boundary: usize) -> [[f64; 5]; 2] {
        let results: Vec<f64> = self.results(&self.boundaries[boundary]).collect();
        [0, 5].map(|first| std::array::from_fn(|i| results[first + i]))
    }

    /// Returns the names of a cell's values in a checkpoint. There are none before the first sample.
    pub fn columns(&self) -> Vec<String> {
        let values = components(&OF_CELLS).filter(|_| self.have_begun());
        values.flat_map(|name| ["mean", "square", "last"].map(|kind| format!("average_{kind}_{name}"))).collect()
    }

    /// Returns those values for one of this rank's cells, counted in the mesh file's order.
    pub fn row(&self, cell: usize) -> impl Iterator<Item = f64> {
        self.cells[cell].iter().filter(|_| self.have_begun()).flat_map(|own| [own.mean, own.square, own.last])
    }

    pub fn put_row(&mut self, cell: usize, row: &[f64]) {
        for (moments, &[mean, square, last]) in self.cells[cell].iter_mut().zip(row.as_chunks().0) {
            *moments = Moments { mean, square, last };
        }
    }

    /// Returns what else a checkpoint holds, with all faces on the root rank. All ranks call this together.
    pub fn stored(&self, ranks: &dyn Ranks) -> Option<StoredAverages> {
        let span = self.span?;
        let faces = ranks.collect(Vec::from_iter(self.faces.clone())).concat();
        Some(StoredAverages { asked_from: self.asked_from, span, boundaries: self.boundaries.clone(), faces })
    }

    /// Goes on from `stored` averages, if they were asked for from the same time. The cells' rows must follow.
    pub fn resume(&mut self, stored: StoredAverages, solver: &Engine) {
        if stored.asked_from == self.asked_from && stored.boundaries.len() == self.boundaries.len() {
            self.faces = stored.faces.into_iter().filter(|((_, cell, _), _)| solver.find(*cell).is_some()).collect();
            (self.span, self.boundaries) = (Some(stored.span), stored.boundaries);
        }
    }
}
