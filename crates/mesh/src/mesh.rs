//! A checked mesh.

use crate::draft::{Draft, Group, Zone};
use crate::enclosure::MOST_FACES;
use crate::error::Result;
use crate::geometry::{Facet, sweep};
use crate::lists::{Lists, NONE};
use crate::point_index::PointIndex;
use crate::polytope::{FaceKey, Polytope, Polytopes, Ring, face_key};
use crate::{Element, MAX_CELLS, MeshError, Point, place};
use std::collections::HashMap;

/// A lower bound on the memory that a mesh and its grid need, in bytes per cell.
pub(crate) const LEAST_BYTES_PER_CELL: f64 = 300.0;

/// One face of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HalfFace {
    cell: u32,
    face: u32,
}

impl HalfFace {
    pub(crate) fn new(cell: usize, face: usize) -> Self {
        Self { cell: cell as u32, face: face as u32 }
    }

    /// Returns the index of the cell that the face belongs to.
    pub fn cell(self) -> usize {
        self.cell as usize
    }

    pub(crate) fn face(self) -> usize {
        self.face as usize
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
    /// The boundary's type in the mesh file's own words, if it gives one.
    pub kind: Option<String>,
    /// The boundary that the mesh file declares as this one's periodic partner.
    pub partner: Option<String>,
}

/// A checked unstructured mesh: nodes, cells, their neighbours, and named boundaries.
#[derive(Clone)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) nodes: Vec<Point>,
    pub(crate) cells: Polytopes,
    pub(crate) tags: Vec<u64>,
    /// The cell across each face of each cell; `NONE` on a boundary.
    pub(crate) across: Lists,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) zones: Vec<Zone>,
    pub(crate) notes: Vec<String>,
    pub(crate) is_axisymmetric: bool,
    pub(crate) unit: Option<f64>,
}

impl Mesh {
    pub(crate) fn new(draft: Draft) -> Result<Self> {
        let Draft { nodes, cells, tags, mut groups, zones, notes, is_patchwork, is_axisymmetric, unit } = draft;
        let dimension = cells.iter().next().map_or(0, Polytope::dimension);
        if dimension == 0 {
            let mend = "Generate the mesh before saving it; in Gmsh, put the fluid in a physical group too";
            return Err(MeshError::new("the mesh has no cells", mend));
        }
        if cells.len() > MAX_CELLS {
            return Err(MeshError::new(format!("the mesh has more than {MAX_CELLS} cells"), "Use a coarser mesh"));
        }
        let (across, boundaries) = Default::default();
        let mut mesh = Self { dimension, nodes, cells, tags, across, boundaries, zones, notes, is_axisymmetric, unit };
        mesh.drop_unused_nodes(&mut groups)?;
        mesh.lay_flat()?;
        if is_axisymmetric {
            // An axis that a file declares may lie below zero by the file's last digit.
            let least = -1e-6 * mesh.bounding_box()[1][1];
            mesh.nodes.iter_mut().filter(|node| node.y > least).for_each(|node| node.y = node.y.max(0.0));
        }
        if is_patchwork {
            mesh.collapse_edges(&mut groups)?;
        }
        mesh.reshape_collapsed_cells()?;
        mesh.orient_cells()?;
        mesh.find_neighbours()?;
        mesh.find_faces_by_nodes(&mut groups);
        if mesh.drop_coincident_pairs(&mut groups) || is_patchwork {
            mesh.weld_seams(&mut groups)?;
        }
        mesh.name_boundaries(groups, is_patchwork)?;
        mesh.merge_zones();
        Ok(mesh)
    }

    /// Gives each node of the cells and the `groups` its new index among the `numbers`.
    pub(crate) fn renumber(&mut self, numbers: &[u32], groups: &mut [Group]) {
        let number = |node: u32| numbers.get(node as usize).copied().unwrap_or(NONE);
        self.cells.renumber(number);
        for group in groups {
            group.faces.renumber(number);
            group.nodes.iter_mut().for_each(|node| *node = number(*node));
        }
    }

    /// Removes the nodes that no cell uses. In the `groups` they become `NONE`.
    pub(crate) fn drop_unused_nodes(&mut self, groups: &mut [Group]) -> Result<()> {
        let mut numbers = vec![NONE; self.nodes.len()];
        self.cells.iter().flat_map(Polytope::nodes).for_each(|&node| numbers[node as usize] = 0);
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
            self.renumber(&numbers, groups);
        }
        Ok(())
    }

    pub(crate) fn orient_cells(&mut self) -> Result<()> {
        for index in 0..self.cells.len() {
            let cell = self.cells.get(index);
            let fault = |what: &str, mend| Err(MeshError::new(format!("{} {what}", self.describe_cell(index)), mend));
            if cell.face_count() > MOST_FACES {
                return fault(&format!("has more than {MOST_FACES} faces"), "Remesh that region");
            }
            let solid = cell.solid(&self.nodes);
            if !(solid.volume.abs() > 1e-12 * cell.radius(&self.nodes).powi(self.dimension as i32)) {
                return fault("has no volume", "Its nodes coincide or lie in one line or plane. Remesh that region");
            }
            // Meshers make concave polyhedra at sharp edges, so only an element must see all its faces from within.
            let faces_outwards = |facet: &Facet| (facet.centre - solid.centroid).dot(&facet.area) * solid.volume > 0.0;
            if cell.shape().is_some() && !solid.facets.iter().all(faces_outwards) {
                return fault("is tangled: its faces cross", "Check the order of its nodes, or remesh that region");
            }
            if !solid.facets.iter().all(|facet| facet.area.norm_squared() > 0.0) {
                return fault("has a face without area", "Remesh that region");
            }
            if solid.volume < 0.0 {
                self.cells.mirror(index);
            }
        }
        Ok(())
    }

    /// Makes one zone of those that have one name, and drops the empty ones.
    fn merge_zones(&mut self) {
        let mut places = HashMap::new();
        for zone in std::mem::take(&mut self.zones).into_iter().filter(|zone| !zone.cells.is_empty()) {
            match *places.entry(zone.name.clone()).or_insert(self.zones.len()) {
                known if known < self.zones.len() => self.zones[known].cells.extend(zone.cells),
                _ => self.zones.push(zone),
            }
        }
        for zone in &mut self.zones {
            zone.cells.sort_unstable();
            zone.cells.dedup();
        }
    }

    pub(crate) fn tag(&self, cell: usize) -> u64 {
        self.tags.get(cell).copied().unwrap_or(cell as u64)
    }

    pub(crate) fn describe_cell(&self, index: usize) -> String {
        let cell = self.cells.get(index);
        format!("element {} (a {} at {})", self.tag(index), cell.name(), self.place_of(cell.nodes()))
    }

    /// Returns the mean position of some `nodes`, for a message.
    pub(crate) fn place_of(&self, nodes: &[u32]) -> String {
        place(&Polytope::ring(nodes).middle(&self.nodes), self.dimension)
    }

    pub(crate) fn facet(&self, half: HalfFace) -> Facet {
        self.cells.get(half.cell()).facet(half.face(), &self.nodes)
    }

    pub(crate) fn ring(&self, half: HalfFace) -> Ring {
        self.cells.get(half.cell()).face(half.face())
    }

    pub(crate) fn face_key(&self, half: HalfFace) -> FaceKey {
        self.cells.get(half.cell()).with_face(half.face(), face_key)
    }

    /// Returns the cell beyond a face, unless that is on the surface.
    pub(crate) fn beyond(&self, half: HalfFace) -> Option<usize> {
        Some(self.across.get(half.cell())[half.face()]).filter(|&cell| cell != NONE).map(|cell| cell as usize)
    }

    pub(crate) fn faces_of(&self, cell: usize) -> impl Iterator<Item = HalfFace> + Clone + use<> {
        (0..self.cells.get(cell).face_count()).map(move |face| HalfFace::new(cell, face))
    }

    pub(crate) fn half_faces(&self) -> impl Iterator<Item = HalfFace> + Clone {
        (0..self.cells.len()).flat_map(|cell| self.faces_of(cell))
    }

    /// Returns the faces that have no cell beyond them, in order.
    pub(crate) fn surface(&self) -> impl Iterator<Item = HalfFace> {
        self.half_faces().zip(&self.across.items).filter(|(_, other)| **other == NONE).map(|(half, _)| half)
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

    /// Returns the named groups of cells.
    pub fn zones(&self) -> &[Zone] {
        &self.zones
    }

    /// Returns true if the file says that this 2D mesh stands for a body of revolution about the x axis.
    pub fn is_axisymmetric(&self) -> bool {
        self.is_axisymmetric
    }

    /// Returns the file's unit of length in metres, if it names one other than the metre. The nodes have been converted.
    pub fn unit(&self) -> Option<f64> {
        self.unit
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

    /// Returns the cells, in the mesh file's order. A polygon or a polyhedron that is no element appears as a point at one
    /// of its nodes.
    pub fn cells(&self) -> &[Element] {
        self.cells.elements()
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

    /// Returns one face of a cell as an element. One of more than four nodes appears as a point at the first.
    pub fn face(&self, half: HalfFace) -> Element {
        Polytope::ring(&self.ring(half)).element()
    }

    /// Returns the position of each node of a face, in order around it.
    pub fn corners(&self, half: HalfFace) -> Vec<Point> {
        self.ring(half).iter().map(|&node| self.nodes[node as usize]).collect()
    }

    /// Returns the mean position of a face's corners.
    #[cfg(feature = "unstable")]
    pub fn middle(&self, half: HalfFace) -> Point {
        Polytope::ring(&self.ring(half)).middle(&self.nodes)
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
                let outside = cell.distance_outside(&points[point], &self.nodes);
                if outside < NEAR_ENOUGH * radius && outside < best[point].0 {
                    best[point] = (outside, Some(number));
                }
            }
        }
        best.into_iter().map(|(_, cell)| cell).collect()
    }
}
