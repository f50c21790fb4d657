//! Pairs the faces of cells.

use crate::error::Result;
use crate::lists::Lists;
use crate::polytope::Ring;
use crate::{HalfFace, Mesh, MeshError, Shape};
use std::collections::HashMap;

impl Mesh {
    pub(crate) fn find_neighbours(&mut self) -> Result<()> {
        // Repeated cells are rare, so they are sought only when the faces do not pair up.
        let across =
            self.pair_faces().or_else(|error| if self.drop_repeated_cells() { self.pair_faces() } else { Err(error) });
        self.across = across?;
        Ok(())
    }

    /// Returns the cell across each face of each cell. Faces are sorted into buckets by their lowest node, and matched
    /// within each bucket.
    fn pair_faces(&self) -> Result<Lists> {
        let lowest = |half: HalfFace| {
            self.cells.get(half.cell()).with_face(half.face(), |nodes| nodes.iter().copied().fold(u32::MAX, u32::min))
                as usize
        };
        let by_lowest = Lists::dealt(self.nodes.len(), self.half_faces().map(|half| (lowest(half), half)));
        let (mut across, mut bucket) = (Lists::blank(self.cells.iter().map(|cell| cell.face_count())), Vec::new());
        for halves in by_lowest.iter() {
            bucket.clear();
            bucket.extend(halves.iter().map(|&half| (self.face_key(half), half)));
            bucket.sort_unstable();
            for sharing in bucket.chunk_by(|a, b| a.0 == b.0) {
                match *sharing {
                    [_] => {}
                    [(_, a), (_, b)] if a.cell() != b.cell() && self.face_each_other(a, b) => {
                        across.get_mut(a.cell())[a.face()] = b.cell() as u32;
                        across.get_mut(b.cell())[b.face()] = a.cell() as u32;
                    }
                    _ => return Err(self.overlap(sharing.iter().map(|entry| entry.1).collect())),
                }
            }
        }
        Ok(across)
    }

    /// Returns whether two cells lie on opposite sides of their common face, and so go round it in opposite senses.
    fn face_each_other(&self, a: HalfFace, b: HalfFace) -> bool {
        let (ours, theirs) = (self.ring(a), self.ring(b));
        match ours.len() {
            1 => a.face() != b.face(),
            2 => ours[0] == theirs[1],
            n => (0..n).any(|i| theirs[i] == ours[1] && theirs[(i + 1) % n] == ours[0]),
        }
    }

    fn overlap(&self, halves: Vec<HalfFace>) -> MeshError {
        let tags: Vec<String> = halves.iter().take(5).map(|half| self.tag(half.cell()).to_string()).collect();
        let (tags, place) = (tags.join(", "), self.place_of(&self.ring(halves[0])));
        if halves.len() > 2 {
            let problem = format!("the face at {place} is shared by {} cells (elements {tags})", halves.len());
            MeshError::new(problem, "A face may have two. Remove overlapping surfaces or volumes, and remesh")
        } else {
            let problem =
                format!("the mesh is tangled at {place}: elements {tags} lie on the same side of their common face");
            if self.cells.iter().any(|cell| cell.shape() == Some(Shape::Pyramid)) {
                // Gmsh 4.15's default smoothing pushes the tips of pyramids through their neighbours.
                MeshError::new(problem, "Remesh that region. Beside Gmsh's pyramids, set Mesh.OptimizePyramids = 1")
            } else {
                MeshError::new(problem, "A node has crossed its neighbours. Smooth or remesh that region")
            }
        }
    }

    /// Removes repeated cells, and returns whether there were any. Gmsh 2.2 lists a cell once for each physical group
    /// that holds it.
    fn drop_repeated_cells(&mut self) -> bool {
        let (mut places, mut kept) = (HashMap::new(), Vec::new());
        let mut place_of = |cell: usize| {
            let mut key = Ring::from_slice(self.cells.get(cell).nodes());
            key.sort_unstable();
            *places.entry(key).or_insert_with(|| {
                kept.push(cell);
                kept.len() as u32 - 1
            })
        };
        let numbers: Vec<u32> = (0..self.cells.len()).map(&mut place_of).collect();
        self.zones.iter_mut().flat_map(|zone| &mut zone.cells).for_each(|cell| *cell = numbers[*cell as usize]);
        let repeats = self.cells.len() - kept.len();
        self.tags = kept.iter().map(|&cell| self.tag(cell)).collect();
        self.cells = kept.iter().map(|&cell| self.cells.get(cell)).collect();
        self.notes.extend((repeats > 0).then(|| format!("{repeats} cells are listed more than once, and count once")));
        repeats > 0
    }
}
