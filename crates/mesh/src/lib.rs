//! Unstructured meshes in one, two and three dimensions.
//!
//! A [`Mesh`] is what a file or a generator describes, checked and with its neighbours found.
//! A [`Grid`] is the finite-volume view of it that the solver takes.
//!
//! A mesh is made of [`Element`]s and of other polygons or polyhedra, whose outer faces form named [`Boundary`]s. [`Mesh::join`] makes two of those
//! periodic, for [`Grid::with`]. The fields of a grid are all that a finite-volume scheme needs.

#[cfg(feature = "unstable")]
pub mod blade;
mod bodies;
mod boundaries;
mod cartesian;
#[cfg(feature = "unstable")]
mod cloud;
#[cfg(feature = "unstable")]
mod convex;
mod draft;
#[cfg(feature = "unstable")]
mod duct;
mod element;
mod enclosure;
mod error;
mod extremes;
mod fellows;
#[cfg(feature = "unstable")]
mod frame;
mod geometry;
mod grading;
mod grid;
mod lists;
mod memory;
mod mesh;
mod neighbours;
mod nozzle;
mod part;
mod periodic;
mod pieces;
mod plane;
mod point_index;
mod polytope;
mod quality;
mod read;
mod seams;
#[cfg(feature = "unstable")]
mod split;
mod subdomain;
mod weld;

pub mod text;

pub use cartesian::BoxElement;
#[cfg(feature = "unstable")]
pub use cloud::Cloud;
pub use draft::Zone;
#[cfg(feature = "unstable")]
pub use duct::{StraightDuct, wall_layers};
pub use element::{Element, Shape};
pub use error::MeshError;
#[cfg(feature = "partition")]
pub use grid::partition::Partition;
pub use grid::{Face, Ghost, Grid, Halo, Route};
#[cfg(feature = "unstable")]
pub use memory::check_memory;
pub use mesh::{Boundary, HalfFace, Mesh};
pub use part::{Drawing, Part};
pub use periodic::{Periodic, Transform};
pub use quality::{Quality, Worst};
#[cfg(feature = "unstable")]
pub use {
    enclosure::MOST_FACES,
    extremes::{extremes, spread},
    frame::Frame,
    grid::coarse::Nesting,
    lists::Lists,
    polytope::{Polytope, Polytopes, Ring},
    read::openfoam::FoamFolder,
    subdomain::{Subdomain, Tiling},
};

/// A position or a direction. Coordinates beyond the mesh's dimension are zero.
pub type Point = nalgebra::Vector3<f64>;

/// The largest number of cells or nodes in one mesh, so that its faces too can be numbered in 32 bits.
pub const MAX_CELLS: usize = 500_000_000;

/// Formats the first `dimension` coordinates of a point for a message, as in `(1, 0.5)`.
pub fn place(point: &Point, dimension: usize) -> String {
    let coordinates: Vec<String> = point.iter().take(dimension).map(|&x| text::number(x)).collect();
    format!("({})", coordinates.join(", "))
}
