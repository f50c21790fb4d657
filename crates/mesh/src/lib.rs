//! Unstructured meshes in one, two and three dimensions.
//!
//! A [`Mesh`] is what a file or a generator describes, checked and with its neighbours found.
//! A [`Grid`] is the finite-volume view of it that the solver takes.

mod boundaries;
mod cartesian;
mod element;
mod error;
mod grid;
mod mesh;
mod neighbours;
mod nozzle;
mod part;
mod periodic;
mod plane;
mod point_index;
mod quality;
mod read;

#[doc(hidden)]
pub mod text;

pub use cartesian::BoxElement;
pub use error::MeshError;
pub use grid::Grid;
#[cfg(feature = "partition")]
#[doc(hidden)]
pub use grid::partition::Partition;
pub use mesh::Mesh;
#[doc(hidden)]
pub use {
    element::{Element, Shape},
    grid::{Face, Ghost, Halo, Route},
    mesh::{Boundary, HalfFace},
    part::{Drawing, Part},
    periodic::{Periodic, Transform},
    quality::{Quality, Worst},
};

/// A position or a direction. Coordinates beyond the mesh's dimension are zero.
#[doc(hidden)]
pub type Point = nalgebra::Vector3<f64>;

/// The most cells or nodes in one mesh: a cell's number and one of its faces share 32 bits.
pub const MAX_CELLS: usize = 500_000_000;

/// A position for a message.
#[doc(hidden)]
pub fn place(point: &Point, dimension: usize) -> String {
    let coordinates: Vec<String> = point.iter().take(dimension).map(|&x| text::number(x)).collect();
    format!("({})", coordinates.join(", "))
}
