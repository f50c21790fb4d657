//! The part of a mesh that one rank holds.

use crate::{Element, Grid, Mesh, Point};
use serde::{Deserialize, Serialize};

/// A set of elements with their nodes, which only output needs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Drawing {
    /// The position of each node.
    pub nodes: Vec<Point>,
    /// The cells or faces, whose node indices refer to `nodes`.
    pub elements: Vec<Element>,
}

impl Drawing {
    /// Creates a drawing of the `elements` with only the `nodes` that they use.
    pub fn of(elements: impl Iterator<Item = Element>, nodes: &[Point]) -> Self {
        let (mut drawing, mut numbers) = (Self::default(), vec![u32::MAX; nodes.len()]);
        for element in elements {
            let element = element.renumbered(|node| {
                let number = &mut numbers[node as usize];
                if *number == u32::MAX {
                    *number = drawing.nodes.len() as u32;
                    drawing.nodes.push(nodes[node as usize]);
                }
                *number
            });
            drawing.elements.push(element);
        }
        drawing
    }
}

/// One rank's grid, with the shapes of its cells and boundary faces for output.
#[derive(Serialize, Deserialize)]
pub struct Part {
    /// The finite-volume grid that the solver takes.
    pub grid: Grid,
    /// The owned cells, in the mesh file's order.
    pub cells: Drawing,
    /// The faces of each boundary, in the grid's order.
    pub surfaces: Vec<Drawing>,
}

impl Part {
    /// Creates the part that holds a whole `mesh` and its `grid`.
    pub fn whole(mesh: Mesh, grid: Grid) -> Self {
        let surfaces = mesh.boundaries.iter().zip(&grid.boundaries).map(|(boundary, open)| {
            Drawing::of(boundary.faces[..open.len()].iter().map(|&half| mesh.face(half)), &mesh.nodes)
        });
        let surfaces = surfaces.collect();
        Self { grid, surfaces, cells: Drawing { nodes: mesh.nodes, elements: mesh.cells } }
    }
}
