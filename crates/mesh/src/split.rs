//! Uniform refinement, which halves every edge of a mesh.

use crate::draft::{Draft, Group};
use crate::error::Result;
use crate::{Element, Mesh, MeshError, Point, Shape};
use std::collections::HashMap;

/// The shape and nodes of a child element. Each node is the mean of the parent's corners that a bit mask selects.
type Child = (Shape, Vec<u8>);

/// The corners of a line, a quadrilateral and a hexahedron, with a bit for each direction.
const BOX: [u8; 8] = [0b000, 0b001, 0b011, 0b010, 0b100, 0b101, 0b111, 0b110];
const TRIANGLES: [[u8; 3]; 4] = [[1, 3, 5], [3, 2, 6], [5, 6, 4], [3, 6, 5]];
/// The midpoints of a tetrahedron's three pairs of opposite edges, as bit masks of corners.
const DIAGONALS: [[u8; 2]; 3] = [[3, 12], [5, 10], [9, 6]];

/// Returns the children of a line, quadrilateral or hexahedron, one at each corner. A child's node towards another
/// corner is the centre of the edge, face or cell that the two corners span.
fn boxes(shape: Shape) -> Vec<Child> {
    let corners = &BOX[..shape.corners()];
    let middle = |a: u8, b: u8| {
        corners.iter().zip(0..).filter(|&(&c, _)| (c ^ a) & !(a ^ b) == 0).fold(0, |bits, (_, i)| bits | (1 << i))
    };
    corners.iter().map(|&a| (shape, corners.iter().map(|&b| middle(a, b)).collect())).collect()
}

fn prisms() -> Vec<Child> {
    // These factors put a triangle's bits on the bottom, on both ends, and on the top.
    let layers = [[0b1, 0b1001], [0b1001, 0b1000]];
    let child = |triangle: [u8; 3], layer: [u8; 2]| layer.map(|end| triangle.map(|bits| bits * end)).concat();
    TRIANGLES.iter().flat_map(|&triangle| layers.map(|layer| (Shape::Prism, child(triangle, layer)))).collect()
}

/// Returns the children of a tetrahedron: one at each corner, and four around the `diagonal`.
fn tetrahedra(diagonal: usize) -> Vec<Child> {
    let [[top, bottom], [a, c], [b, d]] = [0, 1, 2].map(|i| DIAGONALS[(diagonal + i) % 3]);
    let outer = [1, 2, 4, 8].map(|corner| [1, 2, 4, 8].map(|other| corner | other));
    let inner = [[a, b], [b, c], [c, d], [d, a]].map(|[one, other]| [top, bottom, one, other]);
    outer.iter().chain(&inner).map(|nodes| (Shape::Tetrahedron, nodes.to_vec())).collect()
}

/// Returns the children of a pyramid: a pyramid at each corner, one upside down, and four tetrahedra between them.
fn pyramids() -> Vec<Child> {
    const BASE: u8 = 0b1111;
    const APEX: u8 = 0b10000;
    let waist = [1, 2, 4, 8].map(|corner| corner | APEX);
    let outer = boxes(Shape::Quadrilateral).into_iter().zip(waist).map(|((_, base), tip)| [base, vec![tip]].concat());
    let inner = [APEX, BASE].map(|tip| [&waist[..], &[tip]].concat());
    let between = (0..4).map(|i| (waist[i], waist[(i + 1) % 4])).map(|(a, b)| vec![a, b, (a | b) & BASE, BASE]);
    let pyramids = outer.chain(inner).map(|nodes| (Shape::Pyramid, nodes));
    pyramids.chain(between.map(|nodes| (Shape::Tetrahedron, nodes))).collect()
}

struct Splitter {
    nodes: Vec<Point>,
    /// The index of each new node, keyed by the sorted nodes of which it is the mean.
    middles: HashMap<[u32; 8], u32>,
    /// The refinement patterns made so far, keyed by shape and diagonal.
    patterns: HashMap<(u8, usize), Vec<Child>>,
}

impl Splitter {
    fn split(&mut self, parent: &Element, children: &mut Vec<Element>) {
        let Self { nodes, middles, patterns } = self;
        let chosen =
            |bits: u8| parent.nodes().iter().zip(0..).filter(move |(_, i)| bits >> i & 1 == 1).map(|(n, _)| *n);
        let mean = |nodes: &[Point], bits: u8| {
            chosen(bits).map(|node| nodes[node as usize]).sum::<Point>() / f64::from(bits.count_ones())
        };
        let length = |i: &usize| (mean(nodes, DIAGONALS[*i][0]) - mean(nodes, DIAGONALS[*i][1])).norm();
        // The shortest keeps the children as well shaped as their parent.
        let diagonals = (0..DIAGONALS.len()).filter(|_| parent.shape == Shape::Tetrahedron);
        let diagonal = diagonals.min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let pattern = patterns.entry((parent.shape as u8, diagonal)).or_insert_with(|| match parent.shape {
            Shape::Triangle => TRIANGLES.map(|nodes| (Shape::Triangle, nodes.to_vec())).to_vec(),
            Shape::Tetrahedron => tetrahedra(diagonal),
            Shape::Pyramid => pyramids(),
            Shape::Prism => prisms(),
            shape => boxes(shape),
        });
        let mut node = |bits: u8| {
            let mut key = [u32::MAX; 8];
            key.iter_mut().zip(chosen(bits)).for_each(|(slot, node)| *slot = node);
            key.sort_unstable();
            if bits.is_power_of_two() {
                return key[0];
            }
            *middles.entry(key).or_insert_with(|| {
                nodes.push(mean(nodes, bits));
                nodes.len() as u32 - 1
            })
        };
        children.extend(
            pattern.iter().map(|(shape, corners)| Element::new(*shape, corners.iter().map(|&bits| node(bits)))),
        );
    }
}

impl Mesh {
    /// Returns the mesh uniformly refined into cells of half the size. New nodes lie on the old faces, so a curved wall
    /// keeps its facets.
    pub fn split(&self) -> Result<Self> {
        if let Some(cell) = self.cells.iter().position(|cell| cell.shape().is_none()) {
            let problem = format!("{} cannot be halved", self.describe_cell(cell));
            return Err(MeshError::new(problem, "Refine a mesh of polygons or polyhedra in its mesher"));
        }
        let mut splitter = Splitter { nodes: self.nodes.clone(), middles: HashMap::new(), patterns: HashMap::new() };
        let (mut draft, mut cells, mut starts) = (Draft::default(), Vec::new(), vec![0]);
        for cell in self.cells() {
            splitter.split(cell, &mut cells);
            starts.push(cells.len() as u32);
        }
        let children = |cell: usize| starts[cell]..starts[cell + 1];
        for zone in &self.zones {
            draft.add_zone(&zone.name, zone.cells.iter().flat_map(|&cell| children(cell as usize)));
        }
        for boundary in &self.boundaries {
            let (mut faces, mut owners) = (Vec::new(), Vec::new());
            for &half in &boundary.faces {
                splitter.split(&self.face(half), &mut faces);
                let holds = |face: &Element, cell: &u32| {
                    face.nodes().iter().all(|node| cells[*cell as usize].nodes().contains(node))
                };
                let found = faces[owners.len()..]
                    .iter()
                    .filter_map(|face| children(half.cell()).find(|cell| holds(face, cell)));
                owners.extend(found);
            }
            draft.groups.push(Group { faces: faces.into(), cells: owners, ..Group::like(boundary) });
        }
        let (is_axisymmetric, unit) = (self.is_axisymmetric, self.unit);
        let draft = Draft { nodes: splitter.nodes, cells: cells.into(), is_axisymmetric, unit, ..draft };
        Ok(Self { notes: self.notes.clone(), ..Self::new(draft)? })
    }
}
