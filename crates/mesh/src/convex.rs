//! Cuts the polygons and polyhedra that are not convex into elements, for programs that take each for its hull.

use crate::polytope::{Polytope, Ring};
use crate::subdomain::Tiling;
use crate::{Element, Point, Shape};

/// The part of its volume by which a cell's hull may exceed it, at most, for it to count as convex.
const MOST_EXCESS: f64 = 1e-3;

/// Returns the centroid of a polygon or a polyhedron that is not convex, and `None` for any other cell.
fn apex(cell: Polytope, nodes: &[Point]) -> Option<Point> {
    let solid = cell.shape().is_none().then(|| cell.solid(nodes))?;
    let layers = solid.facets.iter().map(|facet| {
        cell.nodes().iter().map(|&node| (nodes[node as usize] - facet.centre).dot(&facet.area)).fold(0.0, f64::max)
    });
    (layers.sum::<f64>() > MOST_EXCESS * solid.volume).then_some(solid.centroid)
}

/// Cuts a `face` into quadrilaterals and at most one triangle, in the same way from either side. An edge stays whole.
fn parts(mut face: Ring) -> impl Iterator<Item = Ring> {
    let count = face.len();
    let lowest = (0..count).min_by_key(|&corner| face[corner]).filter(|_| count > 2);
    face.rotate_left(lowest.unwrap_or(0));
    let is_turned = face[1] > face[count - 1];
    if is_turned {
        face[1..].reverse();
    }
    (1..(count - 1).max(2)).step_by(2).map(move |first| {
        let mut part: Ring = std::iter::once(face[0]).chain(face[first..].iter().copied().take(3)).collect();
        if is_turned {
            part.reverse();
        }
        part
    })
}

impl Tiling {
    /// Returns these cells with each one that is not convex cut into cones about its centroid, and the number of pieces
    /// of each cell. Returns `None` if there is nothing to cut.
    pub fn convex(&self) -> Option<(Self, Vec<u32>)> {
        let first = self.tiles.iter().position(|cell| apex(cell, &self.nodes).is_some())?;
        let (mut cut, mut counts) = (Self { nodes: self.nodes.clone(), ..Self::default() }, Vec::new());
        for (index, cell) in self.tiles.iter().enumerate() {
            let before = cut.tiles.len();
            if index >= first
                && let Some(centroid) = apex(cell, &self.nodes)
            {
                for mut base in cell.faces().flat_map(parts) {
                    // The base of a solid element faces its tip.
                    if base.len() > 2 {
                        base.reverse();
                    }
                    let shape = [Shape::Triangle, Shape::Tetrahedron, Shape::Pyramid][base.len() - 2];
                    cut.tiles.push((&Element::new(shape, base.into_iter().chain([cut.nodes.len() as u32]))).into());
                }
                cut.nodes.push(centroid);
            } else {
                cut.tiles.push(cell);
            }
            counts.push((cut.tiles.len() - before) as u32);
        }
        Some((cut, counts))
    }
}
