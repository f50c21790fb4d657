//! What one rank holds of a mesh.

use crate::{Element, Grid, Mesh, Point};
use serde::{Deserialize, Serialize};

/// Nodes and elements, which only output needs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Drawing {
    /// Positions.
    pub nodes: Vec<Point>,
    /// Cells or faces.
    pub elements: Vec<Element>,
}

impl Drawing {
    /// These elements with just the nodes that they use.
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

/// A grid, and the shapes of its cells and boundary faces.
#[derive(Serialize, Deserialize)]
pub struct Part {
    /// For the solver.
    pub grid: Grid,
    /// The owned cells, in the mesh file's order.
    pub cells: Drawing,
    /// The faces of each boundary, as the grid lists them.
    pub surfaces: Vec<Drawing>,
}

impl Part {
    /// The whole of a mesh and its grid.
    pub fn whole(mesh: Mesh, grid: Grid) -> Self {
        let surfaces = mesh.boundaries.iter().zip(&grid.boundaries).map(|(boundary, open)| {
            Drawing::of(boundary.faces[..open.len()].iter().map(|&half| mesh.face(half)), &mesh.nodes)
        });
        let surfaces = surfaces.collect();
        Self { grid, surfaces, cells: Drawing { nodes: mesh.nodes, elements: mesh.cells } }
    }
}
