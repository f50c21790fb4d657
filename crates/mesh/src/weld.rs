//! Merges the nodes that a file repeats: where blocks meet, and where an edge has no length.

use crate::draft::{Group, Standing};
use crate::enclosure::{gather, push_enclosed};
use crate::error::Result;
use crate::fellows::lowest_fellows;
use crate::geometry::edges;
use crate::lists::Lists;
use crate::point_index::PointIndex;
use crate::polytope::{FaceKey, Polytope, Polytopes, face_key, without_repeats};
use crate::{HalfFace, Mesh, MeshError, Point};
use smallvec::SmallVec;
use std::collections::{BTreeSet, HashSet};

/// The part of a cell's size, or of its distance from the origin, below which an edge has no length.
const ROUND_OFF: f64 = 1e-13;
/// The part of a face's size within which another's middle is the same.
const COINCIDENT: f64 = 1e-4;
/// The most declared pairs that are looked at, since each takes a pass over all groups.
const MOST_PAIRS: usize = 1000;

fn repeats_a_node(cell: Polytope) -> bool {
    let mut nodes = SmallVec::<[u32; 64]>::from_slice(cell.nodes());
    nodes.sort_unstable();
    nodes.windows(2).any(|pair| pair[0] == pair[1])
}

impl Mesh {
    /// Makes one node of each of the `pairs`, and returns whether there are any.
    fn merge(&mut self, pairs: &[[u32; 2]], groups: &mut [Group]) -> Result<bool> {
        if pairs.is_empty() {
            return Ok(false);
        }
        self.renumber(&lowest_fellows(self.nodes.len(), pairs.iter().copied()), groups);
        self.drop_unused_nodes(groups).map(|()| true)
    }

    /// Merges the ends of each edge that has no length, as at the pole of a structured block.
    pub(crate) fn collapse_edges(&mut self, groups: &mut [Group]) -> Result<()> {
        let (at, mut pairs) = (|node: u32| self.nodes[node as usize], Vec::new());
        for cell in self.cells.iter() {
            let least = ROUND_OFF * (cell.radius(&self.nodes) + at(cell.nodes()[0]).norm());
            let has_no_length = |&[a, b]: &[u32; 2]| a < b && (at(a) - at(b)).norm_squared() <= least * least;
            for face in 0..cell.face_count() {
                cell.with_face(face, |nodes| pairs.extend(edges(nodes).filter(has_no_length)));
            }
        }
        self.merge(&pairs, groups).map(drop)
    }

    /// Gives each cell that lists a node twice the shape that it has, as when a prism is saved as a hexahedron.
    pub(crate) fn reshape_collapsed_cells(&mut self) -> Result<()> {
        if !self.cells.iter().any(repeats_a_node) {
            return Ok(());
        }
        let (mut cells, mut rings) = (Polytopes::default(), Lists::default());
        for (index, cell) in self.cells.iter().enumerate() {
            if !repeats_a_node(cell) {
                cells.push(cell);
                continue;
            }
            gather(cell.faces().map(|face| (face, false)), self.dimension, &mut rings);
            let is_simple = self.dimension > 1 && !rings.iter().any(|ring| repeats_a_node(Polytope::ring(ring)));
            if !(is_simple && push_enclosed(&mut cells, &mut rings, self.dimension)) || repeats_a_node(cells.get(index))
            {
                let problem =
                    format!("{} uses a node twice, and has no volume or is tangled", self.describe_cell(index));
                return Err(MeshError::new(problem, "Remesh that region"));
            }
        }
        self.cells = cells;
        Ok(())
    }

    /// Removes the `groups` of each declared periodic pair whose two sides coincide. Returns whether there were any.
    pub(crate) fn drop_coincident_pairs(&mut self, groups: &mut Vec<Group>) -> bool {
        let are_known = |face: &Polytope| face.nodes().iter().all(|&node| (node as usize) < self.nodes.len());
        let faces_of = |name: &str| -> Vec<_> {
            let faces = groups.iter().filter(|group| group.name == name).flat_map(|group| group.faces.iter());
            faces.filter(are_known).map(|face| (face.middle(&self.nodes), face.radius(&self.nodes))).collect()
        };
        let declared: BTreeSet<[&String; 2]> =
            groups.iter().filter_map(|group| Some([&group.name, group.partner.as_ref()?])).collect();
        let mut gone = Vec::new();
        for [name, partner] in declared.into_iter().filter(|[name, partner]| name != partner).take(MOST_PAIRS) {
            let (ours, theirs) = (faces_of(name), faces_of(partner));
            let index = PointIndex::new(theirs.iter().map(|face| face.0).zip(0..));
            let has_twin = |&(middle, radius): &(Point, f64)| index.near(middle, COINCIDENT * radius).next().is_some();
            if !gone.contains(name) && !ours.is_empty() && ours.len() == theirs.len() && ours.iter().all(has_twin) {
                self.notes.push(format!("\"{name}\" and \"{partner}\" coincide, and the flow passes through them"));
                gone.extend([name.clone(), partner.clone()]);
            }
        }
        groups.retain(|group| !gone.contains(&group.name));
        !gone.is_empty()
    }

    /// Joins the surface faces that coincide, unless the file makes them a boundary.
    pub(crate) fn weld_seams(&mut self, groups: &mut [Group]) -> Result<()> {
        let named = groups.iter().filter(|group| group.standing != Standing::Leftover);
        let named: HashSet<FaceKey> =
            named.flat_map(|group| group.faces.iter()).map(|face| face_key(&without_repeats(face.nodes()))).collect();
        let open: Vec<HalfFace> = self.surface().filter(|&half| !named.contains(&self.face_key(half))).collect();
        let tolerances = self.tolerances(&open);
        let index = PointIndex::new(tolerances.keys().map(|&node| (self.nodes[node as usize], node)));
        let twin = |(&node, &tolerance): (&u32, &f64)| {
            let point = self.nodes[node as usize];
            let is_twin =
                |other: &u32| *other < node && (self.nodes[*other as usize] - point).norm() <= tolerances[other];
            Some([node, index.near(point, tolerance).filter(is_twin).min()?])
        };
        let pairs: Vec<[u32; 2]> = tolerances.iter().filter_map(twin).collect();
        if self.merge(&pairs, groups)? {
            self.reshape_collapsed_cells()?;
            self.orient_cells()?;
            self.find_neighbours()?;
        }
        Ok(())
    }
}
