//! A checked mesh, and the draft that readers and generators make of it.

use crate::element::{Facet, sweep};
use crate::error::Result;
use crate::point_index::PointIndex;
use crate::{Element, MAX_CELLS, MeshError, Point, place};

/// A lower bound on the memory that a mesh and its grid need, in bytes per cell.
pub(crate) const LEAST_BYTES_PER_CELL: f64 = 300.0;

/// One face of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HalfFace(u32);

impl HalfFace {
    pub(crate) const NONE: Self = Self(u32::MAX);

    pub(crate) fn new(cell: usize, face: usize) -> Self {
        Self((cell << 3 | face) as u32)
    }

    /// Returns the index of the cell that the face belongs to.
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
    /// The boundary's name, as the mesh file or the generator gives it.
    pub name: String,
    /// The boundary's faces, in the order of their cells.
    pub faces: Vec<HalfFace>,
}

/// An unchecked mesh: elements of any dimension, as a file lists them.
#[derive(Default)]
pub(crate) struct Draft {
    /// The position of each node.
    pub nodes: Vec<Point>,
    /// The elements of the highest dimension read so far.
    pub cells: Vec<Element>,
    /// The file's number for each cell; empty if the cells are numbered from zero.
    pub tags: Vec<u64>,
    pub groups: Vec<(String, Vec<Element>)>,
    pub notes: Vec<String>,
}

/// A checked unstructured mesh: nodes, cells, their neighbours, and named boundaries.
#[derive(Clone)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) nodes: Vec<Point>,
    pub(crate) cells: Vec<Element>,
    pub(crate) tags: Vec<u64>,
    /// The neighbour's half-face across each face of each cell; `HalfFace::NONE` on a boundary.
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

    /// Removes the nodes that no cell uses, and returns each old node's new index, or `u32::MAX` if it was removed.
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

    /// Returns the number of space dimensions: 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Returns the number of cells.
    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// Returns the total volume of the cells, which is an area in 2D and a length in 1D.
    pub fn volume(&self) -> f64 {
        self.volume_as(false)
    }

    /// Returns the name and area of each boundary.
    pub fn boundary_areas(&self) -> Vec<(&str, f64)> {
        self.boundaries.iter().map(|boundary| (boundary.name.as_str(), self.area(boundary, false))).collect()
    }

    /// Returns the lowest and the highest corner of the mesh's axis-aligned bounding box.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        let start = [self.nodes[0]; 2];
        self.nodes.iter().fold(start, |[low, high], node| [low.inf(node), high.sup(node)]).map(Into::into)
    }

    /// Returns notes for the user on what was adapted while the mesh was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Multiplies every coordinate by a positive `factor`.
    pub fn scale(&mut self, factor: f64) {
        self.nodes.iter_mut().for_each(|node| *node *= factor);
    }
}

impl Mesh {
    /// Returns the position of each node.
    pub fn nodes(&self) -> &[Point] {
        &self.nodes
    }

    /// Returns the cells, in the mesh file's order.
    pub fn cells(&self) -> &[Element] {
        &self.cells
    }

    /// Returns the boundaries, in the order in which a solver takes their boundary conditions.
    pub fn boundaries(&self) -> &[Boundary] {
        &self.boundaries
    }

    /// Returns the total volume of the cells, revolved through a full circle about the x axis if `axisymmetric`.
    pub fn volume_as(&self, axisymmetric: bool) -> f64 {
        let solids = self.cells.iter().map(|cell| cell.solid(&self.nodes));
        solids.map(|solid| solid.volume * sweep(&solid.centroid, axisymmetric)).sum()
    }

    /// Returns the area of a `boundary`, revolved through a full circle about the x axis if `axisymmetric`.
    pub fn area(&self, boundary: &Boundary, axisymmetric: bool) -> f64 {
        boundary
            .faces
            .iter()
            .map(|&half| self.facet(half))
            .map(|facet| facet.area.norm() * sweep(&facet.centre, axisymmetric))
            .sum()
    }

    /// Returns one face of a cell as an element.
    pub fn face(&self, half: HalfFace) -> Element {
        self.cells[half.cell()].face(half.face())
    }

    /// Returns the cell that contains each point, or `None` for a point outside the mesh. A point that is only just
    /// outside, as on a curved wall, gets the nearest cell.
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
