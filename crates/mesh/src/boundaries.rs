//! Gives every face on the mesh's surface to one boundary.

use crate::draft::{Group, Standing};
use crate::error::Result;
use crate::lists::{Lists, NONE};
use crate::polytope::{FaceKey, Polytope, Ring, face_key, without_repeats};
use crate::{Boundary, HalfFace, Mesh, MeshError};
use smallvec::SmallVec;
use std::collections::{BTreeMap, HashMap, HashSet};

/// The name of the boundary that takes the faces that are in no group.
const DEFAULT: &str = "default";

/// The places of the surface faces that have each key. A thin wall has two.
type Places = HashMap<FaceKey, SmallVec<[usize; 2]>>;

impl Group {
    /// Creates a group without faces that will stand for a `boundary` in a mesh made from its own.
    pub(crate) fn like(boundary: &Boundary) -> Self {
        let (kind, partner) = (boundary.kind.clone(), boundary.partner.clone());
        Self { kind, partner, standing: Standing::Barrier, ..Self::named(&boundary.name) }
    }

    /// Returns those faces that fit a mesh of this `dimension`, each with its cell if that is known.
    fn members(&self, dimension: usize) -> impl Iterator<Item = (Ring, Option<usize>)> {
        let cells = (0..).map(|index| self.cells.get(index).map(|&cell| cell as usize));
        let rings = self.faces.iter().map(|face| without_repeats(face.nodes()));
        rings.zip(cells).filter(move |(ring, _)| ring.len().min(3) == dimension)
    }
}

impl Mesh {
    /// Gives each group that is defined by nodes its faces.
    pub(crate) fn find_faces_by_nodes(&self, groups: &mut [Group]) {
        if groups.iter().all(|group| group.nodes.is_empty()) {
            return;
        }
        let surface: Vec<Ring> = self.surface().map(|half| self.ring(half)).collect();
        let by_first = Lists::dealt(self.nodes.len(), surface.iter().map(|ring| ring[0] as usize).zip(0..));
        for group in groups {
            let mut nodes = std::mem::take(&mut group.nodes);
            nodes.retain(|&node| (node as usize) < self.nodes.len());
            nodes.sort_unstable();
            nodes.dedup();
            let faces = nodes.iter().flat_map(|&node| by_first.get(node as usize)).map(|&face| &surface[face as usize]);
            let within = faces.filter(|ring| ring.iter().all(|node| nodes.binary_search(node).is_ok()));
            within.for_each(|ring| group.faces.push(Polytope::ring(ring)));
        }
    }

    fn surface_by_key(&self) -> (Vec<HalfFace>, Places) {
        let (surface, mut places) = (self.surface().collect::<Vec<_>>(), Places::new());
        surface
            .iter()
            .enumerate()
            .for_each(|(place, &half)| places.entry(self.face_key(half)).or_default().push(place));
        (surface, places)
    }

    /// Parts the cells on the two sides of each barrier. Returns the surface then.
    fn open_thin_walls(&mut self, groups: &[Group]) -> (Vec<HalfFace>, Places) {
        let (surface, places) = self.surface_by_key();
        let barriers = groups.iter().filter(|group| group.standing == Standing::Barrier);
        let keys = barriers.flat_map(|group| group.members(self.dimension)).map(|(ring, _)| face_key(&ring));
        let inner: HashSet<FaceKey> = keys.filter(|key| !places.contains_key(key)).collect();
        if inner.is_empty() {
            return (surface, places);
        }
        let cut: Vec<HalfFace> = self.half_faces().filter(|&half| inner.contains(&self.face_key(half))).collect();
        cut.into_iter().for_each(|half| self.across.get_mut(half.cell())[half.face()] = NONE);
        self.surface_by_key()
    }

    /// Assigns each surface face to a boundary named after its group.
    pub(crate) fn name_boundaries(&mut self, mut groups: Vec<Group>, is_patchwork: bool) -> Result<()> {
        let (surface, places) = self.open_thin_walls(&groups);
        groups.push(Group::named(DEFAULT));
        // Groups of one name make one boundary, for which the first of them stands.
        let mut first_of: HashMap<&str, usize> = HashMap::new();
        let ids: Vec<usize> =
            (0..groups.len()).map(|group| *first_of.entry(&groups[group].name).or_insert(group)).collect();

        // The smaller group wins a face, so that a catch-all group leaves the others their own.
        let (is_leftover, mut order) =
            (|group: usize| groups[group].standing == Standing::Leftover, (0..groups.len()).collect::<Vec<_>>());
        order.sort_by_key(|&group| (groups[group].standing.max(Standing::Barrier), groups[group].faces.len()));
        let mut owners: Vec<Option<usize>> = vec![None; surface.len()];
        let mut contested: BTreeMap<[usize; 2], usize> = BTreeMap::new();
        let mut inner: BTreeMap<usize, Vec<Ring>> = BTreeMap::new();
        let mut holders: HashMap<usize, HashSet<usize>> = HashMap::new();
        for group in order {
            for (ring, cell) in groups[group].members(self.dimension) {
                let Some(found) = places.get(&face_key(&ring)) else {
                    inner.entry(ids[group]).or_default().extend((!is_leftover(group)).then_some(ring));
                    continue;
                };
                for &place in found.iter().filter(|&&place| cell.is_none_or(|cell| cell == surface[place].cell())) {
                    let owner = ids[*owners[place].get_or_insert(group)];
                    holders.entry(ids[group]).or_default().insert(owner);
                    if owner != ids[group] && groups[group].standing <= Standing::Barrier {
                        *contested.entry([owner, ids[group]]).or_default() += 1;
                    }
                }
            }
        }
        for (pair, count) in contested {
            let [winner, loser] = pair.map(|group| &groups[group].name);
            self.notes
                .push(format!("{count} faces are in both \"{winner}\" and \"{loser}\", and count as \"{winner}\""));
        }
        inner.retain(|_, faces| !faces.is_empty());
        self.check_inner_groups(&inner, &groups)?;
        let are_unnamed: Vec<bool> =
            owners.iter().map(|owner| owner.is_none_or(|group| is_patchwork && is_leftover(group))).collect();
        self.check_seams(&surface, &are_unnamed)?;

        let blank = |group: &Group| Boundary { name: group.name.clone(), faces: Vec::new(), kind: None, partner: None };
        self.boundaries = groups.iter().map(blank).collect();
        for (&half, owner) in surface.iter().zip(&owners) {
            self.boundaries[ids[owner.unwrap_or(groups.len() - 1)]].faces.push(half);
        }
        // A connection's faces may all belong to one other boundary, which is then the periodic one.
        let holder = |id: usize| {
            holders.get(&id).filter(|all| all.len() == 1).and_then(|all| all.iter().next().copied()).unwrap_or(id)
        };
        for (group, &id) in groups.iter().zip(&ids) {
            self.boundaries[id].kind = self.boundaries[id].kind.take().or(group.kind.clone());
            if let Some(&other) = group.partner.as_deref().and_then(|partner| first_of.get(partner)) {
                self.pair_boundaries([id, other].map(holder), group.kind.is_some());
            }
        }
        self.boundaries.retain(|boundary| !boundary.faces.is_empty());
        let ungrouped = owners.iter().filter(|owner| owner.is_none()).count();
        self.notes.extend(
            (ungrouped > 0).then(|| format!("{ungrouped} boundary faces are in no group, and form \"{DEFAULT}\"")),
        );
        Ok(())
    }

    /// Makes two boundaries each other's partners, if both are free. Unless the file `is_definite` about the whole of both,
    /// they must also have as many faces.
    fn pair_boundaries(&mut self, pair: [usize; 2], is_definite: bool) {
        let Ok([a, b]) = self.boundaries.get_disjoint_mut(pair) else { return };
        let counts = [a.faces.len(), b.faces.len()];
        if a.partner.is_some() || b.partner.is_some() || counts.contains(&0) || counts[0] != counts[1] && !is_definite {
            return;
        }
        (a.partner, b.partner) = (Some(b.name.clone()), Some(a.name.clone()));
        self.notes.extend((counts[0] != counts[1]).then(|| {
            format!(
                "\"{}\" and \"{}\" have {} and {} faces, so they cannot be joined as periodic",
                a.name, b.name, counts[0], counts[1]
            )
        }));
    }

    /// Checks that those faces of a group that are not on the surface at least lie between two cells.
    fn check_inner_groups(&mut self, inner: &BTreeMap<usize, Vec<Ring>>, groups: &[Group]) -> Result<()> {
        let mut unseen: HashSet<FaceKey> = inner.values().flatten().map(|ring| face_key(ring)).collect();
        if !unseen.is_empty() {
            self.half_faces().for_each(|half| _ = unseen.remove(&self.face_key(half)));
        }
        for (&group, faces) in inner {
            let name = &groups[group].name;
            if let Some(stray) = faces.iter().find(|face| unseen.contains(&face_key(face))) {
                let known = stray.iter().all(|&node| (node as usize) < self.nodes.len());
                let place = if known { format!(" at {}", self.place_of(stray)) } else { String::new() };
                let problem = format!("the group \"{name}\" has a face{place} that belongs to no cell");
                let mend = "Export every part of the fluid; in Gmsh, put each in a physical group";
                return Err(MeshError::new(problem, mend));
            }
            self.notes.push(format!(
                "{} faces of \"{name}\" lie between two cells, and the flow passes through them",
                faces.len()
            ));
        }
        Ok(())
    }
}
