//! A checked mesh, and the draft that readers and generators make of it.

use crate::element::{Facet, sweep};
use crate::error::Result;
use crate::point_index::PointIndex;
use crate::{Element, MAX_CELLS, MeshError, Point, place};

/// What a mesh and its grid need.
pub(crate) const LEAST_BYTES_PER_CELL: f64 = 300.0;

/// One face of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HalfFace(u32);

impl HalfFace {
    pub(crate) const NONE: Self = Self(u32::MAX);

    pub(crate) fn new(cell: usize, face: usize) -> Self {
        Self((cell << 3 | face) as u32)
    }

    /// The cell.
    pub fn cell(self) -> usize {
        self.0 as usize >> 3
    }

    pub(crate) fn face(self) -> usize {
        self.0 as usize & 7
    }
}

/// A named part of the mesh's surface.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Boundary {
    /// As in the file.
    pub name: String,
    /// Its faces, in the order of their cells.
    pub faces: Vec<HalfFace>,
}

/// Elements as a file lists them, of any dimension and unchecked.
#[derive(Default)]
pub(crate) struct Draft {
    /// Their positions.
    pub nodes: Vec<Point>,
    /// The elements of the highest dimension so far.
    pub cells: Vec<Element>,
    /// The file's number of each cell; empty if they count from zero.
    pub tags: Vec<u64>,
    pub groups: Vec<(String, Vec<Element>)>,
    pub notes: Vec<String>,
}

/// Cells, their neighbours, and named boundaries.
#[derive(Clone)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) nodes: Vec<Point>,
    pub(crate) cells: Vec<Element>,
    pub(crate) tags: Vec<u64>,
    /// The other side of each face of each cell.
    pub(crate) across: Vec<[HalfFace; 6]>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) notes: Vec<String>,
}

impl Mesh {
    pub(crate) fn new(draft: Draft) -> Result<Self> {
        let Draft { nodes, cells, tags, groups, notes } = draft;
        let dimension = cells.first().map_or(0, |cell| cell.shape.dimension());
        if dimension == 0 {
            let mend = "Generate the mesh before saving it; in Gmsh, put the fluid in a physical group too";
            return Err(MeshError::new("the mesh has no cells", mend));
        }
        if cells.len() > MAX_CELLS {
            return Err(MeshError::new(format!("the mesh has more than {MAX_CELLS} cells"), "Use a coarser mesh"));
        }
        let mut mesh = Self { dimension, nodes, cells, tags, across: Vec::new(), boundaries: Vec::new(), notes };
        let numbers = mesh.drop_unused_nodes()?;
        mesh.lay_flat()?;
        mesh.orient_cells()?;
        mesh.find_neighbours()?;
        mesh.name_boundaries(groups, &numbers)?;
        Ok(mesh)
    }

    /// Returns each node's new number.
    fn drop_unused_nodes(&mut self) -> Result<Vec<u32>> {
        let mut numbers = vec![u32::MAX; self.nodes.len()];
        self.cells.iter().flat_map(Element::nodes).for_each(|&node| numbers[node as usize] = 0);
        let mut used = 0;
        for (node, number) in numbers.iter_mut().enumerate().filter(|(_, number)| **number == 0) {
            if !self.nodes[node].iter().all(|x| x.abs() < 1e30) {
                let problem = format!("a node lies at {}", place(&self.nodes[node], 3));
                return Err(MeshError::new(problem, "Coordinates must be numbers below 1e30. Export the mesh again"));
            }
            self.nodes[used] = self.nodes[node];
            *number = used as u32;
            used += 1;
        }
        if used < self.nodes.len() {
            self.nodes.truncate(used);
            self.cells.iter_mut().for_each(|cell| *cell = cell.renumbered(|node| numbers[node as usize]));
        }
        Ok(numbers)
    }

    fn orient_cells(&mut self) -> Result<()> {
        for index in 0..self.cells.len() {
            let cell = self.cells[index];
            let (solid, nodes) = (cell.solid(&self.nodes), cell.nodes());
            let fault = |what, mend| Err(MeshError::new(format!("{} {what}", self.describe_cell(index)), mend));
            if (1..nodes.len()).any(|i| nodes[..i].contains(&nodes[i])) {
                return fault("uses a node twice", "Save collapsed cells as triangles, prisms or pyramids");
            }
            if !(solid.volume.abs() > 1e-12 * cell.radius(&self.nodes).powi(self.dimension as i32)) {
                return fault("has no volume", "Its nodes coincide or lie in one line or plane. Remesh that region");
            }
            let faces_outwards = |facet: &Facet| (facet.centre - solid.centroid).dot(&facet.area) * solid.volume > 0.0;
            if !solid.facets[..cell.face_count()].iter().all(faces_outwards) {
                return fault("is tangled: its faces cross", "Check the order of its nodes, or remesh that region");
            }
            if solid.volume < 0.0 {
                self.cells[index] = cell.mirrored();
            }
        }
        Ok(())
    }

    pub(crate) fn tag(&self, cell: usize) -> u64 {
        self.tags.get(cell).copied().unwrap_or(cell as u64)
    }

    pub(crate) fn describe_cell(&self, cell: usize) -> String {
        format!("element {} (a {} at {})", self.tag(cell), self.cells[cell].shape, self.place_of(&self.cells[cell]))
    }

    pub(crate) fn place_of(&self, element: &Element) -> String {
        place(&element.middle(&self.nodes), self.dimension)
    }

    pub(crate) fn facet(&self, half: HalfFace) -> Facet {
        self.cells[half.cell()].facet(half.face(), &self.nodes)
    }

    /// 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// The total volume: an area in 2D, a length in 1D.
    pub fn volume(&self) -> f64 {
        self.volume_as(false)
    }

    /// The name and area of each boundary.
    pub fn boundary_areas(&self) -> Vec<(&str, f64)> {
        self.boundaries.iter().map(|boundary| (boundary.name.as_str(), self.area(boundary, false))).collect()
    }

    /// The lowest and the highest corner.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        let start = [self.nodes[0]; 2];
        self.nodes.iter().fold(start, |[low, high], node| [low.inf(node), high.sup(node)]).map(Into::into)
    }

    /// What was adapted while reading, for the user to know.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Multiplies every coordinate by a positive `factor`.
    pub fn scale(&mut self, factor: f64) {
        self.nodes.iter_mut().for_each(|node| *node *= factor);
    }
}

impl Mesh {
    /// Their positions.
    pub fn nodes(&self) -> &[Point] {
        &self.nodes
    }

    /// In the file's order.
    pub fn cells(&self) -> &[Element] {
        &self.cells
    }

    /// In the order in which a solver takes their conditions.
    pub fn boundaries(&self) -> &[Boundary] {
        &self.boundaries
    }

    /// For the full circle, if `axisymmetric`.
    pub fn volume_as(&self, axisymmetric: bool) -> f64 {
        let solids = self.cells.iter().map(|cell| cell.solid(&self.nodes));
        solids.map(|solid| solid.volume * sweep(&solid.centroid, axisymmetric)).sum()
    }

    /// For the full circle, if `axisymmetric`.
    pub fn area(&self, boundary: &Boundary, axisymmetric: bool) -> f64 {
        boundary
            .faces
            .iter()
            .map(|&half| self.facet(half))
            .map(|facet| facet.area.norm() * sweep(&facet.centre, axisymmetric))
            .sum()
    }

    /// One face of a cell, as an element.
    pub fn face(&self, half: HalfFace) -> Element {
        self.cells[half.cell()].face(half.face())
    }

    /// The cell that holds each point. One that is just outside, as on a curved wall, takes the nearest.
    pub fn locate(&self, points: &[Point]) -> Vec<Option<usize>> {
        const NEAR_ENOUGH: f64 = 0.05;
        let index = PointIndex::new(points.iter().copied().zip(0..));
        let mut best = vec![(f64::INFINITY, None); points.len()];
        for (number, cell) in self.cells.iter().enumerate().take(if points.is_empty() { 0 } else { usize::MAX }) {
            let radius = cell.radius(&self.nodes);
            for point in index.near(cell.middle(&self.nodes), radius * (1.0 + NEAR_ENOUGH)).map(|point| point as usize)
            {
                let facets = (0..cell.face_count()).map(|face| cell.facet(face, &self.nodes));
                let outside = facets
                    .map(|facet| (points[point] - facet.centre).dot(&facet.area.normalize()))
                    .fold(f64::MIN, f64::max);
                if outside < NEAR_ENOUGH * radius && outside < best[point].0 {
                    best[point] = (outside, Some(number));
                }
            }
        }
        best.into_iter().map(|(_, cell)| cell).collect()
    }
}
