//! The distance from each centroid to the nearest wall face.

use super::Grid;
use crate::extremes::extremes;
use crate::pieces::Piece;
use crate::{HalfFace, Mesh, Periodic, Point, Transform};
use nalgebra::Rotation3;
use rayon::prelude::*;
use rstar::RTree;
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The way in which a periodic pair repeats the walls.
enum Repetition {
    /// A translation, with the walls' extent along it in multiples of the `shift`.
    Shift { shift: Point, extent: [f64; 2] },
    /// The rotations that repeat the walls around the full circle.
    Turns(Vec<Transform>),
}

impl Repetition {
    fn of(transform: Transform, pieces: &[Piece]) -> Self {
        let (angle, shift) = (Rotation3::from_matrix_unchecked(transform.rotation).angle(), transform.translation);
        if angle < 1e-6 {
            let places =
                pieces.iter().flat_map(|piece| piece.corners).map(|node| node.dot(&shift) / shift.norm_squared());
            return Self::Shift { shift, extent: extremes(places) };
        }
        let powers = |step: Transform| {
            std::iter::successors(Some(step), move |power| Some(step.after(power))).take((PI / angle).ceil() as usize)
        };
        Self::Turns(powers(transform).chain(powers(transform.inverse())).collect())
    }

    /// Adds the periodic images of a `point` that may be nearer to a wall than the point is. Along a shift, the nearest
    /// lies within half a shift of the walls; the margin is wider since other shifts may be skewed to this one.
    fn add_images(&self, point: Point, images: &mut Vec<Point>) {
        match self {
            Self::Shift { shift, extent: [low, high] } => {
                let place = point.dot(shift) / shift.norm_squared();
                let counts = (low - place - 1.0).ceil() as i64..=(high - place + 1.0).floor() as i64;
                images.extend(counts.filter(|&count| count != 0).map(|count| point + shift * count as f64));
            }
            Self::Turns(turns) => images.extend(turns.iter().map(|turn| turn.apply(&point))),
        }
    }
}

/// The walls of one body of fluid, and the ways in which they repeat.
struct Walls {
    tree: RTree<Piece>,
    repetitions: Vec<Repetition>,
}

impl Walls {
    fn new<'a>(mesh: &Mesh, faces: &[(HalfFace, u32)], periodic: impl Iterator<Item = &'a Periodic>) -> Self {
        let pieces: Vec<Piece> =
            faces.iter().flat_map(|&(half, wall)| Piece::of(&mesh.ring(half), &mesh.nodes, wall)).collect();
        let repetitions = periodic.map(|pair| Repetition::of(pair.transform, &pieces)).collect();
        Self { tree: RTree::bulk_load(pieces), repetitions }
    }

    /// Returns a `point`'s distance from the nearest wall, and that wall's index. `images` is scratch space.
    fn nearest(&self, point: Point, images: &mut Vec<Point>) -> (f64, u32) {
        images.clear();
        images.push(point);
        for repetition in &self.repetitions {
            (0..images.len()).for_each(|image| repetition.add_images(images[image], images));
        }
        let nearer = |least: (f64, u32), image: [f64; 3]| {
            if self.tree.root().envelope().distance_2(&image) >= least.0 {
                return least;
            }
            let nearest = self.tree.nearest_neighbor_iter_with_distance_2(image).next();
            nearest.filter(|nearest| nearest.1 < least.0).map_or(least, |(piece, found)| (found, piece.label))
        };
        let (square, wall) = images.iter().map(|&image| image.into()).fold((f64::INFINITY, 0), nearer);
        (square.sqrt(), wall)
    }
}

impl Grid {
    /// Finds the [`wall_distances`](Self::wall_distances) that a turbulence model needs: to the faces of the `walls`,
    /// which are given by index, and to their periodic images. `mesh` and `periodic` are those that made the grid. A separate
    /// body of fluid, such as a row of a stage, has only its own walls if it has any.
    pub fn measure_walls(&mut self, mesh: &Mesh, periodic: &[Periodic], walls: &[usize]) {
        self.measure(mesh, (periodic, &mesh.bodies(periodic)), walls);
    }

    /// Does the same for a mesh whose [`bodies`](Mesh::bodies) are known.
    #[cfg(feature = "unstable")]
    pub fn measure_walls_of_bodies(&mut self, mesh: &Mesh, joined: (&[Periodic], &[u32]), walls: &[usize]) {
        self.measure(mesh, joined, walls);
    }

    fn measure(&mut self, mesh: &Mesh, (periodic, bodies): (&[Periodic], &[u32]), walls: &[usize]) {
        let faces = mesh.boundaries.iter().enumerate().filter(|(index, _)| walls.contains(index));
        let mut faces: Vec<(HalfFace, u32)> =
            faces.flat_map(|(index, boundary)| boundary.faces.iter().map(move |&half| (half, index as u32))).collect();
        if faces.is_empty() {
            (self.wall_distances, self.nearest_walls) = Default::default();
            return;
        }
        let body_of = |half: HalfFace| bodies[half.cell()];
        faces.sort_by_key(|face| body_of(face.0));
        let of_body = |own: &[(HalfFace, u32)]| {
            let body = body_of(own[0].0);
            let joins = periodic.iter().filter(|join| join.pairs.iter().any(|pair| body_of(pair[0]) == body));
            (body, Walls::new(mesh, own, joins))
        };
        let own: BTreeMap<u32, Walls> = faces.chunk_by(|a, b| body_of(a.0) == body_of(b.0)).map(of_body).collect();
        let all = OnceLock::new();
        let distance = |images: &mut Vec<Point>, (&cell, centroid): (&u32, &Point)| {
            let others = || all.get_or_init(|| Walls::new(mesh, &faces, [].iter()));
            own.get(&bodies[cell as usize]).unwrap_or_else(others).nearest(*centroid, images)
        };
        (self.wall_distances, self.nearest_walls) =
            self.mesh_cells.par_iter().zip(&self.centroids).map_init(Vec::new, distance).unzip();
    }
}
