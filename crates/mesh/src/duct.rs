//! Meshes a straight pipe or channel.

use crate::error::Result;
use crate::grading::{clustered, counted, stations};
use crate::{BoxElement, MAX_CELLS, Mesh, MeshError, Point};

/// The number of the longest cells that make up a duct's length.
const LONGEST_CELLS: f64 = 80.0;
/// The length of the cells at the ends and at steps in the heating: at most these parts of the width and of the longest.
const SHORTEST: [f64; 2] = [1.0 / 8.0, 1.0 / 4.0];
/// The growth in cell length per unit of distance from an end or a step.
const GROWTH: f64 = 0.2;
/// The largest ratio between the thicknesses of neighbouring layers.
const LAYER_RATIO: f64 = 1.17;
/// The most layers that a wall gets by default.
const MOST_LAYERS: usize = 150;

/// A straight duct along x, from the origin. A round one is meshed from its axis to its wall, and a planar one from its
/// lower wall at y = 0 to its upper one.
#[derive(Clone, Copy, Debug)]
pub struct StraightDuct {
    /// The distance from the inlet to the outlet.
    pub length: f64,
    /// The distance from wall to wall: a pipe's diameter or a channel's height.
    pub width: f64,
    /// True for an axisymmetric pipe, and false for a planar channel.
    pub is_round: bool,
}

/// Returns the number of gently growing layers from a wall to the middle, if the one at the wall takes the part `first`
/// of that way. There are at least `fewest`, unless so many would be thinner than that one.
pub fn wall_layers(first: f64, fewest: usize) -> usize {
    let is_gentle = |&count: &usize| {
        let [one, two] = [1.0, 2.0].map(|layers| 1.0 - clustered(1.0 - layers / count as f64, count, first, false));
        two - one <= LAYER_RATIO * one
    };
    let even = (first.recip() + 1e-9).floor() as usize;
    (fewest.min(even).max(2)..MOST_LAYERS).find(is_gentle).unwrap_or(MOST_LAYERS)
}

impl StraightDuct {
    /// Returns the y of the mesh's upper side.
    pub fn top(&self) -> f64 {
        if self.is_round { 0.5 * self.width } else { self.width }
    }

    /// Returns the default length of the cells at the ends and at steps in the heating.
    pub fn shortest(&self) -> f64 {
        (SHORTEST[0] * self.width).min(SHORTEST[1] * self.length / LONGEST_CELLS)
    }

    /// Returns the ends, and between them those of the rising `steps` that leave room for a cell.
    fn marks(&self, steps: &[f64]) -> Vec<f64> {
        let (mut marks, least) = (vec![0.0], 0.25 * self.shortest());
        for &step in steps {
            if step - marks[marks.len() - 1] > least && self.length - step > least {
                marks.push(step);
            }
        }
        marks.push(self.length);
        marks
    }

    fn cell_length(&self, marks: &[f64], x: f64) -> f64 {
        let distance = marks.iter().map(|mark| (x - mark).abs()).fold(f64::INFINITY, f64::min);
        (self.length / LONGEST_CELLS).min(self.shortest() + GROWTH * distance)
    }

    /// Returns the number of cells along the duct that resolves its ends and these `steps` in its heating.
    pub fn cells_along(&self, steps: &[f64]) -> usize {
        let marks = self.marks(steps);
        let samples = counted(&[0.0, self.length], |x| self.cell_length(&marks, x));
        samples[samples.len() - 1].1.ceil() as usize
    }

    /// Generates so many `cells` along and across, of the thickness `spacing` at the walls unless even ones are thinner.
    /// With `steps`, even none, cells are shorter at those places and at the ends. Each run of `parts` cells along is
    /// one cell of the unrefined mesh.
    pub fn mesh(&self, steps: Option<&[f64]>, cells: [usize; 2], parts: usize, spacing: f64) -> Result<Mesh> {
        if !(spacing > 1e-9 * self.width) {
            return Err(MeshError::new("the wall spacing is below a billionth of the duct's width", "Check its unit"));
        }
        let marks = steps.map(|steps| self.marks(steps));
        let has_room =
            |marks: &Vec<f64>| cells[0] / parts >= 2 * marks.len() && cells[0].saturating_mul(cells[1]) <= MAX_CELLS;
        let places = marks
            .filter(has_room)
            .map(|marks| stations(&marks, |x| self.cell_length(&marks, x), cells[0] / parts, parts));
        let [lower, upper] = if self.is_round { ["axis", "wall"] } else { ["lower", "upper"] };
        Mesh::lattice(&cells, BoxElement::Quad, ["inlet", "outlet", lower, upper, "", ""], |fractions| {
            let station = (fractions.x * cells[0] as f64).round() as usize;
            let x = places.as_ref().map_or(fractions.x * self.length, |places| places[station]);
            Point::new(x, self.top() * clustered(fractions.y, cells[1], spacing / self.top(), !self.is_round), 0.0)
        })
    }
}
