//! Gives every face on the mesh's surface to one boundary.

use crate::error::Result;
use crate::point_index::PointIndex;
use crate::{Boundary, Element, HalfFace, Mesh, MeshError, place};
use std::collections::{BTreeMap, HashMap, HashSet};

/// The name of the boundary that takes the faces that are in no group.
const DEFAULT: &str = "default";

impl Mesh {
    /// Assigns each surface face to a boundary named after its group. `numbers` maps the groups' node indices to the
    /// mesh's.
    pub(crate) fn name_boundaries(&mut self, groups: Vec<(String, Vec<Element>)>, numbers: &[u32]) -> Result<()> {
        let halves = (0..self.cells.len())
            .flat_map(|cell| (0..self.cells[cell].face_count()).map(move |face| HalfFace::new(cell, face)));
        let surface: Vec<HalfFace> =
            halves.filter(|half| self.across[half.cell()][half.face()] == HalfFace::NONE).collect();
        let by_key: HashMap<[u32; 4], usize> =
            surface.iter().enumerate().map(|(i, &half)| (self.face(half).face_key(), i)).collect();

        let mut names: Vec<String> = Vec::new();
        let mut index_of: HashMap<String, usize> = HashMap::new();
        let mut intern = |name: &str| {
            *index_of.entry(name.to_owned()).or_insert_with(|| {
                names.push(name.to_owned());
                names.len() - 1
            })
        };
        let ids: Vec<usize> = groups.iter().map(|(name, _)| intern(name)).collect();
        let default = intern(DEFAULT);

        // The smaller group wins a face, so that a catch-all group leaves the others their own.
        let mut order: Vec<usize> = (0..groups.len()).collect();
        order.sort_by_key(|&group| groups[group].1.len());
        let mut owners: Vec<Option<usize>> = vec![None; surface.len()];
        let mut contested: BTreeMap<(usize, usize), usize> = BTreeMap::new();
        let mut inner: BTreeMap<usize, Vec<Element>> = BTreeMap::new();
        for group in order {
            let faces = groups[group].1.iter().filter(|face| face.shape.dimension() + 1 == self.dimension);
            for face in faces.map(|face| face.renumbered(|node| numbers[node as usize])) {
                match by_key.get(&face.face_key()).map(|&i| *owners[i].get_or_insert(ids[group])) {
                    Some(owner) if owner != ids[group] => *contested.entry((owner, ids[group])).or_default() += 1,
                    Some(_) => {}
                    None => inner.entry(ids[group]).or_default().push(face),
                }
            }
        }
        for ((winner, loser), count) in contested {
            let (winner, loser) = (&names[winner], &names[loser]);
            self.notes
                .push(format!("{count} faces are in both \"{winner}\" and \"{loser}\", and count as \"{winner}\""));
        }
        self.check_inner_groups(&inner, &names)?;
        self.check_seams(&surface, &owners)?;

        self.boundaries = names.into_iter().map(|name| Boundary { name, faces: Vec::new() }).collect();
        for (&half, owner) in surface.iter().zip(&owners) {
            self.boundaries[owner.unwrap_or(default)].faces.push(half);
        }
        self.boundaries.retain(|boundary| !boundary.faces.is_empty());
        let ungrouped = owners.iter().filter(|owner| owner.is_none()).count();
        self.notes.extend(
            (ungrouped > 0).then(|| format!("{ungrouped} boundary faces are in no group, and form \"{DEFAULT}\"")),
        );
        Ok(())
    }

    /// Checks that those faces of a group that are not on the surface at least lie between two cells.
    fn check_inner_groups(&mut self, inner: &BTreeMap<usize, Vec<Element>>, names: &[String]) -> Result<()> {
        let mut unseen: HashSet<[u32; 4]> = inner.values().flatten().map(Element::face_key).collect();
        for cell in self.cells.iter().take(if inner.is_empty() { 0 } else { usize::MAX }) {
            (0..cell.face_count()).for_each(|face| _ = unseen.remove(&cell.face(face).face_key()));
        }
        for (&group, faces) in inner {
            let name = &names[group];
            if let Some(stray) = faces.iter().find(|face| unseen.contains(&face.face_key())) {
                let known = stray.nodes().iter().all(|&node| node != u32::MAX);
                let place = if known { format!(" at {}", self.place_of(stray)) } else { String::new() };
                let problem = format!("the group \"{name}\" has a face{place} that belongs to no cell");
                return Err(MeshError::new(problem, "In Gmsh, put every part of the fluid in a physical group"));
            }
            self.notes.push(format!(
                "{} faces of \"{name}\" lie between two cells, and the flow passes through them",
                faces.len()
            ));
        }
        Ok(())
    }

    /// Checks for coincident surface nodes, which are a thin wall if the user has named their faces, and else an error.
    fn check_seams(&mut self, surface: &[HalfFace], owners: &[Option<usize>]) -> Result<()> {
        let mut nodes: BTreeMap<u32, (f64, bool)> = BTreeMap::new();
        for (&half, owner) in surface.iter().zip(owners) {
            let solid = self.cells[half.cell()].solid(&self.nodes);
            let largest = solid.facets.iter().map(|facet| facet.area.norm()).fold(0.0, f64::max);
            for &node in self.face(half).nodes() {
                let (thickness, unnamed) = nodes.entry(node).or_insert((f64::INFINITY, false));
                (*thickness, *unnamed) = (thickness.min(solid.volume / largest), *unnamed || owner.is_none());
            }
        }
        let index = PointIndex::new(nodes.keys().map(|&node| (self.nodes[node as usize], node)));
        let mut thin_wall = None;
        for (&node, &(thickness, unnamed)) in &nodes {
            let point = self.nodes[node as usize];
            if index.near(point, 1e-5 * thickness).any(|other| other != node) {
                let place = place(&point, self.dimension);
                if unnamed {
                    let problem = format!("two nodes coincide at {place}, so the cells along that seam are not joined");
                    let mend = "Merge duplicate nodes (in Gmsh: Coherence, or BooleanFragments). For a thin wall, put both sides in a group";
                    return Err(MeshError::new(problem, mend));
                }
                thin_wall.get_or_insert(place);
            }
        }
        self.notes.extend(
            thin_wall
                .map(|place| format!("boundaries touch at {place} without sharing nodes, so no flow crosses there")),
        );
        Ok(())
    }
}
