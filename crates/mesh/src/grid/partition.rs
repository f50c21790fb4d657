//! Splits a grid among ranks.
//!
//! Whole blocks are dealt out, and faces keep their order and orientation. Each cell therefore
//! does the same arithmetic on any number of ranks.

use super::{Face, Ghost, Grid, Halo, Route};
use crate::error::Result;
use crate::subdomain::{Subdomain, Tiling};
use crate::{MeshError, Part};
use std::collections::{BTreeMap, HashMap};

/// The assignment of a grid's cells and faces to ranks. Indices are those of the whole grid.
pub struct Partition {
    whole: Subdomain,
    /// The rank of each block, and the block's index among that rank's blocks.
    homes: Vec<(usize, usize)>,
    shares: Vec<Share>,
}

#[derive(Default)]
struct Share {
    cells: Vec<u32>,
    ghosts: Vec<u32>,
    faces: Vec<u32>,
    cell_routes: BTreeMap<usize, Route>,
    face_routes: BTreeMap<usize, Route>,
}

/// Returns the source of each ghost's value in the whole grid, and the index of the rotation that is applied to it.
fn sources(routes: &[Route]) -> HashMap<u32, (u32, u32)> {
    let pairs = routes.iter().flat_map(|route| route.receive.iter().zip(&route.send));
    pairs.map(|(ghost, &source)| (ghost.index, (source, ghost.rotation))).collect()
}

fn place_in(sorted: &[u32], index: u32) -> u32 {
    sorted.partition_point(|&other| other < index) as u32
}

fn route(routes: &mut BTreeMap<usize, Route>, rank: usize) -> &mut Route {
    routes.entry(rank).or_insert_with(|| Route { rank, ..Route::default() })
}

impl Partition {
    /// Partitions the `whole` grid among `ranks`, balancing their cell counts and keeping the faces between them few.
    pub fn new(whole: impl Into<Subdomain>, ranks: usize) -> Result<Self> {
        let (whole, mut counts): (Subdomain, _) = (whole.into(), vec![0; ranks]);
        let homes = block_ranks(&whole.grid, ranks)?.into_iter().map(|rank| {
            counts[rank] += 1;
            (rank, counts[rank] - 1)
        });
        let shares = (0..ranks).map(|_| Share::default()).collect();
        let mut partition = Self { homes: homes.collect(), whole, shares };
        partition.deal_cells_and_faces();
        partition.plan_routes();
        Ok(partition)
    }

    /// Returns a cell's rank and its local index there, or `None` for a periodic ghost cell.
    fn home(&self, cell: u32) -> Option<(usize, u32)> {
        let (grid, cell) = (&self.whole.grid, cell as usize);
        let &(rank, block) = self.homes.get(cell / grid.block_size).filter(|_| cell < grid.cell_count())?;
        Some((rank, (block * grid.block_size + cell % grid.block_size) as u32))
    }

    fn owner(&self, cell: u32) -> Option<usize> {
        self.home(cell).map(|home| home.0)
    }

    fn deal_cells_and_faces(&mut self) {
        let (grid, mut shares) = (&self.whole.grid, std::mem::take(&mut self.shares));
        for cell in 0..grid.cell_count() {
            let rank = self.homes[cell / grid.block_size].0;
            shares[rank].cells.push(cell as u32);
            shares[rank].ghosts.extend(grid.stencil(cell).iter().filter(|&&other| self.owner(other) != Some(rank)));
        }
        for (face, index) in grid.faces.iter().zip(0..) {
            let [left, right] = face.cells.map(|cell| self.owner(cell));
            for rank in [left, right.filter(|_| right != left)].into_iter().flatten() {
                shares[rank].faces.push(index);
                // A polyhedron's stencil may lack some of its neighbours.
                shares[rank].ghosts.extend(face.cells.into_iter().filter(|&cell| self.owner(cell) != Some(rank)));
            }
        }
        for share in &mut shares {
            share.ghosts.sort_unstable();
            share.ghosts.dedup();
        }
        self.shares = shares;
    }

    fn plan_routes(&mut self) {
        let (grid, mut shares) = (&self.whole.grid, std::mem::take(&mut self.shares));
        let (cell_sources, face_sources) = (sources(&grid.halo.cells), sources(&grid.halo.faces));
        for rank in 0..shares.len() {
            for place in 0..shares[rank].ghosts.len() {
                let ghost = shares[rank].ghosts[place];
                let (source, rotation) = cell_sources.get(&ghost).copied().unwrap_or((ghost, 0));
                let Some((other, number)) = self.home(source) else { continue };
                let index = (shares[rank].cells.len() + place) as u32;
                route(&mut shares[rank].cell_routes, other).receive.push(Ghost { index, rotation });
                route(&mut shares[other].cell_routes, rank).send.push(number);
            }
            for index in 0..shares[rank].faces.len() as u32 {
                let face = shares[rank].faces[index as usize];
                let mut cells = grid.faces[face as usize].cells.into_iter();
                let Some(ghost) = cells.find(|&cell| self.owner(cell) != Some(rank)) else { continue };
                let (source, rotation) = face_sources.get(&face).copied().unwrap_or((face, 0));
                let Some(other) = self.owner(ghost).or(self.owner(grid.faces[source as usize].cells[0])) else {
                    continue;
                };
                route(&mut shares[rank].face_routes, other).receive.push(Ghost { index, rotation });
                let number = place_in(&shares[other].faces, source);
                route(&mut shares[other].face_routes, rank).send.push(number);
            }
        }
        self.shares = shares;
    }

    /// Returns the part of the grid that `rank` owns, with its halo and the shapes that it needs for output.
    pub fn part(&self, rank: usize) -> Part {
        self.subdomain(rank).into()
    }

    /// Returns the same as [`part`](Self::part), with polygons and polyhedra too.
    pub fn subdomain(&self, rank: usize) -> Subdomain {
        let (Subdomain { grid, cells, surfaces }, share) = (&self.whole, &self.shares[rank]);
        let number = |cell: u32| match self.home(cell) {
            Some((owner, number)) if owner == rank => number,
            _ => share.cells.len() as u32 + place_in(&share.ghosts, cell),
        };
        let renumbered = |face: &Face| Face { cells: face.cells.map(number), ..*face };
        let is_ours = |face: &Face| self.owner(face.cells[0]) == Some(rank);
        let owned = || share.cells.iter().map(|&cell| cell as usize);
        let stencil_ends = owned().scan(0, |end, cell| {
            *end += grid.stencil(cell).len();
            Some(*end)
        });
        let part = Grid {
            mesh_cells: owned().map(|cell| grid.mesh_cells[cell]).collect(),
            volumes: owned().map(|cell| grid.volumes[cell]).collect(),
            centroids: share.cells.iter().chain(&share.ghosts).map(|&cell| grid.centroids[cell as usize]).collect(),
            wall_distances: owned().filter_map(|cell| grid.wall_distances.get(cell).copied()).collect(),
            nearest_walls: owned().filter_map(|cell| grid.nearest_walls.get(cell).copied()).collect(),
            frames: owned().filter_map(|cell| grid.frames.get(cell).copied()).collect(),
            spans: (grid.spans.iter().zip(&grid.boundaries))
                .map(|(spans, faces)| spans.iter().zip(faces).filter(|own| is_ours(own.1)).map(|own| *own.0).collect())
                .collect(),
            faces: share.faces.iter().map(|&face| renumbered(&grid.faces[face as usize])).collect(),
            boundaries: grid
                .boundaries
                .iter()
                .map(|faces| faces.iter().filter(|face| is_ours(face)).map(renumbered).collect())
                .collect(),
            periodic: grid
                .periodic
                .iter()
                .filter_map(|&(face, boundary)| Some((share.faces.binary_search(&face).ok()? as u32, boundary)))
                .collect(),
            halo: Halo {
                cells: share.cell_routes.values().cloned().collect(),
                faces: share.face_routes.values().cloned().collect(),
                rotations: grid.halo.rotations.clone(),
            },
            stencil_starts: std::iter::once(0).chain(stencil_ends).collect(),
            stencil_cells: owned().flat_map(|cell| grid.stencil(cell)).map(|&cell| number(cell)).collect(),
            ..*grid
        };

        let mut in_file_order = part.mesh_cells.clone();
        in_file_order.sort_unstable();
        let surfaces = surfaces.iter().zip(&grid.boundaries).map(|(surface, faces)| {
            let ours = surface.tiles.iter().zip(faces).filter(|(_, face)| is_ours(face));
            Tiling::of(ours.map(|(tile, _)| tile), &surface.nodes)
        });
        Subdomain {
            grid: part,
            cells: Tiling::of(in_file_order.iter().map(|&cell| cells.tiles.get(cell as usize)), &cells.nodes),
            surfaces: surfaces.collect(),
        }
    }
}

/// Returns each block's rank, from METIS's partition of the graph of blocks, weighted by their numbers of common faces.
fn block_ranks(grid: &Grid, ranks: usize) -> Result<Vec<usize>> {
    let blocks = grid.cell_count().div_ceil(grid.block_size);
    if blocks < ranks {
        let problem = format!("a mesh of {} cells is too small for {ranks} ranks", grid.cell_count());
        return Err(MeshError::new(problem, format!("Use at most {blocks}")));
    }
    let mut graph: Vec<BTreeMap<i32, i32>> = vec![BTreeMap::new(); blocks];
    for face in grid.faces.iter().filter(|face| (face.cells[1] as usize) < grid.cell_count()) {
        let [left, right] = face.cells.map(|cell| cell as usize / grid.block_size);
        for (from, to) in [(left, right), (right, left)].into_iter().filter(|_| left != right) {
            *graph[from].entry(to as i32).or_default() += 1;
        }
    }
    let mut starts = vec![0];
    graph.iter().for_each(|edges| starts.push(starts[starts.len() - 1] + edges.len() as i32));
    let (neighbours, weights): (Vec<i32>, Vec<i32>) = graph.into_iter().flatten().unzip();

    let mut parts = vec![0; blocks];
    let graph = metis::Graph::new(1, ranks as i32, &starts, &neighbours);
    let is_split = graph.is_ok_and(|graph| graph.set_adjwgt(&weights).part_recursive(&mut parts).is_ok());
    // With few blocks METIS may leave a rank empty. Runs of blocks are compact too, by their ordering.
    let is_fair = is_split && (0..ranks as i32).all(|rank| parts.contains(&rank));
    Ok((0..blocks).map(|block| if is_fair { parts[block] as usize } else { block * ranks / blocks }).collect())
}
