//! Pairs the faces of cells.

use crate::error::Result;
use crate::{Element, HalfFace, Mesh, MeshError, Shape};

impl Mesh {
    pub(crate) fn find_neighbours(&mut self) -> Result<()> {
        // Repeated cells are rare, so they are sought only when the faces do not pair up.
        let across =
            self.pair_faces().or_else(|error| if self.drop_repeated_cells() { self.pair_faces() } else { Err(error) });
        self.across = across?;
        Ok(())
    }

    fn half_faces(&self) -> impl Iterator<Item = (HalfFace, Element)> {
        let cells = self.cells.iter().enumerate();
        cells.flat_map(|(index, cell)| {
            (0..cell.face_count()).map(move |face| (HalfFace::new(index, face), cell.face(face)))
        })
    }

    /// Returns the half-face across each face of each cell. Faces are sorted into buckets by their lowest node, and
    /// matched within each bucket.
    fn pair_faces(&self) -> Result<Vec<[HalfFace; 6]>> {
        let lowest = |face: &Element| face.face_key()[0] as usize;
        let mut ends = vec![0usize; self.nodes.len() + 1];
        self.half_faces().for_each(|(_, face)| ends[lowest(&face) + 1] += 1);
        (1..ends.len()).for_each(|node| ends[node] += ends[node - 1]);
        let mut sorted = vec![HalfFace::NONE; ends[self.nodes.len()]];
        self.half_faces().for_each(|(half, face)| {
            let end = &mut ends[lowest(&face)];
            sorted[*end] = half;
            *end += 1;
        });

        let mut across = vec![[HalfFace::NONE; 6]; self.cells.len()];
        let (mut bucket, mut start) = (Vec::new(), 0);
        for &end in &ends[..self.nodes.len()] {
            bucket.clear();
            bucket.extend(sorted[start..end].iter().map(|&half| (self.face(half).face_key(), half)));
            bucket.sort_unstable();
            for sharing in bucket.chunk_by(|a, b| a.0 == b.0) {
                match *sharing {
                    [_] => {}
                    [(_, a), (_, b)] if self.face_each_other(a, b) => {
                        across[a.cell()][a.face()] = b;
                        across[b.cell()][b.face()] = a;
                    }
                    _ => return Err(self.overlap(sharing.iter().map(|entry| entry.1).collect())),
                }
            }
            start = end;
        }
        Ok(across)
    }

    /// Returns whether two cells lie on opposite sides of their common face, and so go round it in opposite senses.
    fn face_each_other(&self, a: HalfFace, b: HalfFace) -> bool {
        let (first, second) = (self.face(a), self.face(b));
        let (ours, theirs) = (first.nodes(), second.nodes());
        match ours.len() {
            1 => a.face() != b.face(),
            2 => ours[0] == theirs[1],
            n => (0..n).any(|i| theirs[i] == ours[1] && theirs[(i + 1) % n] == ours[0]),
        }
    }

    fn overlap(&self, halves: Vec<HalfFace>) -> MeshError {
        let tags: Vec<String> = halves.iter().take(5).map(|half| self.tag(half.cell()).to_string()).collect();
        let (tags, place) = (tags.join(", "), self.place_of(&self.face(halves[0])));
        if halves.len() > 2 {
            let problem = format!("the face at {place} is shared by {} cells (elements {tags})", halves.len());
            MeshError::new(problem, "A face may have two. Remove overlapping surfaces or volumes, and remesh")
        } else {
            let problem =
                format!("the mesh is tangled at {place}: elements {tags} lie on the same side of their common face");
            if self.cells.iter().any(|cell| cell.shape == Shape::Pyramid) {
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
        let mut seen = std::collections::HashSet::new();
        let mut kept = 0;
        self.tags = (0..self.cells.len()).map(|cell| self.tag(cell)).collect();
        for index in 0..self.cells.len() {
            let mut key = [u32::MAX; 8];
            key[..self.cells[index].nodes().len()].copy_from_slice(self.cells[index].nodes());
            key.sort_unstable();
            if seen.insert(key) {
                (self.cells[kept], self.tags[kept]) = (self.cells[index], self.tags[index]);
                kept += 1;
            }
        }
        let repeats = self.cells.len() - kept;
        self.cells.truncate(kept);
        self.tags.truncate(kept);
        self.notes.extend((repeats > 0).then(|| format!("{repeats} cells are listed more than once, and count once")));
        repeats > 0
    }
}
