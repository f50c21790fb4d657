//! The finite-volume view of a mesh.

mod builder;
#[cfg(feature = "unstable")]
pub mod coarse;
mod ordering;
#[cfg(feature = "partition")]
pub mod partition;
mod stacks;
mod wall_distance;

use crate::Point;
use crate::element::sweep;
use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

/// A face between two cells, or on a boundary.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Face {
    /// The left and the right cell. On a boundary both are the cell inside.
    pub cells: [u32; 2],
    /// For the full circle, if the grid is axisymmetric.
    pub area: f64,
    /// Of unit length, from left to right or outwards.
    pub normal: Point,
    /// Its centroid.
    pub centre: Point,
}

/// A copy of a value that is computed elsewhere.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ghost {
    /// The cell or face that receives it.
    pub index: u32,
    /// Which of [`Halo::rotations`] turns its vectors.
    pub rotation: u32,
}

/// What one rank exchanges with another, or with itself across periodic boundaries.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Route {
    /// The other end.
    pub rank: usize,
    /// Our cells or faces, in the order in which the other end receives them.
    pub send: Vec<u32>,
    /// Where the other end's values go.
    pub receive: Vec<Ghost>,
}

/// How ghosts get their values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Halo {
    /// Cell states.
    pub cells: Vec<Route>,
    /// A face with a ghost cell sends the state on its owned side, and receives the other.
    pub faces: Vec<Route>,
    /// The first is the identity.
    pub rotations: Vec<Matrix3<f64>>,
}

/// Cells and faces with their geometry, numbered for locality.
///
/// Owned cells come first, in compact blocks of equal size. Ghost cells follow: images across
/// periodic boundaries, and cells of other ranks.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// 1, 2 or 3.
    pub dimension: usize,
    /// Whether it is revolved about the x axis.
    pub axisymmetric: bool,
    /// Cells in a block, a multiple of eight.
    pub block_size: usize,
    /// Each owned cell's place in the mesh file.
    pub mesh_cells: Vec<u32>,
    /// Of owned cells.
    pub volumes: Vec<f64>,
    /// Of owned and ghost cells.
    pub centroids: Vec<Point>,
    /// From each owned centroid to the nearest wall, after [`measure_walls`](Self::measure_walls).
    pub wall_distances: Vec<f64>,
    /// Between two cells.
    pub faces: Vec<Face>,
    /// The faces of each of the mesh's boundaries, in the mesh's order; none if it is periodic.
    pub boundaries: Vec<Vec<Face>>,
    /// The faces that lie on periodic boundaries, each with its boundary.
    pub periodic: Vec<(u32, usize)>,
    /// How the ghost cells get their values.
    pub halo: Halo,
    stencil_starts: Vec<usize>,
    stencil_cells: Vec<u32>,
}

impl Grid {
    /// The number of owned cells.
    pub fn cell_count(&self) -> usize {
        self.volumes.len()
    }

    /// An inner face's width over the distance across it between its cells' centroids.
    pub fn aspect_ratio(&self, face: &Face) -> f64 {
        let [left, right] = face.cells.map(|cell| self.centroids[cell as usize]);
        let width = match self.dimension {
            1 => 0.0,
            2 => self.unrevolved(face.area, &face.centre),
            _ => face.area.sqrt(),
        };
        width / (right - left).dot(&face.normal).abs()
    }

    /// What an area or a volume was in the plane.
    fn unrevolved(&self, size: f64, centroid: &Point) -> f64 {
        size / sweep(centroid, self.axisymmetric)
    }

    /// The cells from which an owned cell's gradient is fitted.
    pub fn stencil(&self, cell: usize) -> &[u32] {
        &self.stencil_cells[self.stencil_starts[cell]..self.stencil_starts[cell + 1]]
    }
}
