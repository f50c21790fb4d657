//! The finite-volume view of a mesh.

mod builder;
#[cfg(feature = "unstable")]
pub mod coarse;
mod ordering;
#[cfg(feature = "partition")]
pub mod partition;
mod rows;
mod stacks;
mod wall_distance;

use crate::Point;
use crate::geometry::sweep;
use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

/// The most cells in a gradient's stencil.
const WIDEST_STENCIL: usize = 16;

/// A face between two cells, or on a boundary.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Face {
    /// The indices of the left and the right cell. On a boundary both are the interior cell.
    pub cells: [u32; 2],
    /// The face's area, for the full circle if the grid is axisymmetric.
    pub area: f64,
    /// The unit normal, from the left cell to the right one, or outwards on a boundary.
    pub normal: Point,
    /// The face's centroid.
    pub centre: Point,
}

/// A ghost cell or face, which holds a copy of a value that is computed elsewhere.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ghost {
    /// The index of the cell or face that receives the value.
    pub index: u32,
    /// The index in [`Halo::rotations`] of the rotation that is applied to the received vectors.
    pub rotation: u32,
}

/// The halo exchange of one rank with another, or with itself across periodic boundaries.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Route {
    /// The rank at the other end of the route.
    pub rank: usize,
    /// The local cells or faces whose values are sent, in the order in which the other rank receives them.
    pub send: Vec<u32>,
    /// The ghosts that receive the other rank's values.
    pub receive: Vec<Ghost>,
}

/// The halo exchanges that give ghost cells and faces their values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Halo {
    /// The routes that carry cell states.
    pub cells: Vec<Route>,
    /// The routes that carry face states. A face with a ghost cell sends the state on its owned side, and receives that
    /// on the other.
    pub faces: Vec<Route>,
    /// The rotations of vectors across periodic boundaries. The first is the identity.
    pub rotations: Vec<Matrix3<f64>>,
}

/// A finite-volume grid: cells and faces with their geometry, numbered for memory locality.
///
/// Owned cells come first, in compact blocks of equal size. Ghost cells follow: images across
/// periodic boundaries, and cells of other ranks.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// The number of space dimensions: 1, 2 or 3.
    pub dimension: usize,
    /// The flag that marks a 2D grid as revolved about the x axis.
    pub axisymmetric: bool,
    /// The number of cells in a block, a multiple of eight.
    pub block_size: usize,
    /// The index of each owned cell in the mesh, whose cells are in the file's order.
    pub mesh_cells: Vec<u32>,
    /// The volume of each owned cell, for the full circle if the grid is axisymmetric.
    pub volumes: Vec<f64>,
    /// The centroid of each owned cell, then of each ghost cell.
    pub centroids: Vec<Point>,
    /// The distance from each owned cell's centroid to the nearest wall; empty until
    /// [`measure_walls`](Self::measure_walls) is called.
    pub wall_distances: Vec<f64>,
    /// The index of the boundary that each of those distances leads to.
    pub nearest_walls: Vec<u32>,
    /// The index of each owned cell's frame of reference; empty if all are at rest.
    pub frames: Vec<u8>,
    /// The lowest and the highest place along the span of each face of each boundary; empty unless it is divided into bands.
    pub spans: Vec<Vec<[f64; 2]>>,
    /// The interior faces, each between two cells, of which one may be a ghost cell.
    pub faces: Vec<Face>,
    /// The faces of each of the mesh's boundaries, in the mesh's order. A periodic boundary has none.
    pub boundaries: Vec<Vec<Face>>,
    /// The indices in `faces` of those on periodic boundaries, each with the index of its boundary.
    pub periodic: Vec<(u32, usize)>,
    /// The halo exchanges that give the ghost cells their values.
    pub halo: Halo,
    stencil_starts: Vec<usize>,
    stencil_cells: Vec<u32>,
}

impl Grid {
    /// Returns the number of owned cells.
    pub fn cell_count(&self) -> usize {
        self.volumes.len()
    }

    /// Returns an interior face's width over the distance between its cells' centroids along its normal.
    pub fn aspect_ratio(&self, face: &Face) -> f64 {
        let [left, right] = face.cells.map(|cell| self.centroids[cell as usize]);
        let width = match self.dimension {
            1 => 0.0,
            2 => self.unrevolved(face.area, &face.centre),
            _ => face.area.sqrt(),
        };
        width / (right - left).dot(&face.normal).abs()
    }

    /// Returns the planar size of an area or a volume, undoing the revolution of an axisymmetric grid.
    fn unrevolved(&self, size: f64, centroid: &Point) -> f64 {
        size / sweep(centroid, self.axisymmetric)
    }

    /// Returns an owned cell's stencil: the cells from which its gradient is fitted.
    pub fn stencil(&self, cell: usize) -> &[u32] {
        &self.stencil_cells[self.stencil_starts[cell]..self.stencil_starts[cell + 1]]
    }
}
