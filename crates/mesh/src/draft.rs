//! An unchecked mesh, as readers and generators make it.

use crate::error::Result;
use crate::polytope::Polytopes;
use crate::{MAX_CELLS, MeshError, Point};
use std::ops::Range;

/// A named group of cells. A cell may be in several, or in none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Zone {
    /// The zone's name in the mesh file, or else its number there.
    pub name: String,
    /// The indices of the zone's cells, in rising order.
    pub cells: Vec<u32>,
}

/// What a group of faces says about them.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// The faces on the surface are a boundary, and the flow passes through any others.
    #[default]
    Named,
    /// All are a boundary, also where cells lie on both sides.
    Barrier,
    /// It declares them periodic, and gives a name to those that no group above has.
    Connection,
    /// It only gives a name to those on the surface that no other group has.
    Leftover,
}

/// A named group of faces.
#[derive(Default)]
pub(crate) struct Group {
    pub name: String,
    /// The type of boundary, in the file's own words.
    pub kind: Option<String>,
    /// The group of which the file calls this one a periodic image.
    pub partner: Option<String>,
    pub standing: Standing,
    pub faces: Polytopes,
    /// The cell of each face, if the file gives it. That tells the two sides of a thin wall apart.
    pub cells: Vec<u32>,
    /// Nodes by which the group also holds each surface face that has no others.
    pub nodes: Vec<u32>,
}

impl Group {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

#[derive(Default)]
pub(crate) struct Draft {
    /// The position of each node.
    pub nodes: Vec<Point>,
    /// The cells, which have one dimension, and whose nodes exist.
    pub cells: Polytopes,
    /// The file's number for each cell; empty if the cells are numbered from zero.
    pub tags: Vec<u64>,
    pub groups: Vec<Group>,
    pub zones: Vec<Zone>,
    pub notes: Vec<String>,
    /// True if the file repeats nodes, as structured blocks do where they meet and at a pole.
    pub is_patchwork: bool,
    pub is_axisymmetric: bool,
    /// The file's unit of length in metres, if it names another. The nodes are in metres then.
    pub unit: Option<f64>,
}

impl Draft {
    /// Adds the `nodes` of one more part of the file, and returns their indices.
    pub fn add_nodes(&mut self, nodes: impl IntoIterator<Item = Point>) -> Result<Range<u32>> {
        let first = self.nodes.len();
        self.nodes.extend(nodes);
        if self.nodes.len() > MAX_CELLS {
            return Err(MeshError::new(format!("the mesh has more than {MAX_CELLS} nodes"), "Use a coarser mesh"));
        }
        Ok(first as u32..self.nodes.len() as u32)
    }

    /// Checks that the cells of the next `part` have the same `dimension` as those so far.
    pub fn check_dimension(&self, part: &str, dimension: usize) -> Result<()> {
        match self.cells.iter().next().map(|cell| cell.dimension()).filter(|&first| first != dimension) {
            Some(first) => Err(MeshError::new(
                format!("{part} has cells in {dimension}D, and those before it are in {first}D"),
                "Export the fluid's cells alone",
            )),
            None => Ok(()),
        }
    }

    /// Adds `cells` to the zone with this `name`.
    pub fn add_zone(&mut self, name: &str, cells: impl IntoIterator<Item = u32>) {
        self.zones.push(Zone { name: name.to_owned(), cells: cells.into_iter().collect() });
    }
}
