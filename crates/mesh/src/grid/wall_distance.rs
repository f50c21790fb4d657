//! The distance from each centroid to the nearest wall face.

use super::Grid;
use crate::{Element, Mesh, Periodic, Point, Transform};
use nalgebra::Rotation3;
use rayon::prelude::*;
use rstar::{AABB, PointDistance, RTree, RTreeObject};
use std::f64::consts::PI;

/// A triangle of wall, with its boundary's index. Its corners coincide to make a segment in 2D and a point in 1D.
struct Piece([Point; 3], u32);

impl Piece {
    /// Splits a wall face into triangles. A quadrilateral may be warped, so it is split about the mean of its corners.
    fn of(face: Element, nodes: &[Point], wall: u32) -> Vec<Self> {
        let corners: Vec<Point> = face.nodes().iter().map(|&node| nodes[node as usize]).collect();
        match corners.len() {
            4 => (0..4).map(|i| Self([corners[i], corners[(i + 1) % 4], face.middle(nodes)], wall)).collect(),
            count => vec![Self([0, 1, 2].map(|i| corners[i.min(count - 1)]), wall)],
        }
    }
}

impl RTreeObject for Piece {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_points(&self.0.map(<[f64; 3]>::from))
    }
}

impl PointDistance for Piece {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        let ([a, b, c], point) = (self.0, Point::from(*point));
        let (edges, normal) = ([(a, b - a), (b, c - b), (c, a - c)], (b - a).cross(&(c - b)));
        if edges.iter().all(|(start, edge)| edge.cross(&(point - start)).dot(&normal) > 0.0) {
            return (point - a).dot(&normal).powi(2) / normal.norm_squared();
        }
        let to_edge = |(start, edge): (Point, Point)| {
            let part = (point - start).dot(&edge) / edge.norm_squared().max(f64::MIN_POSITIVE);
            (point - start - edge * part.clamp(0.0, 1.0)).norm_squared()
        };
        edges.into_iter().map(to_edge).fold(f64::INFINITY, f64::min)
    }
}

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
            let places = pieces.iter().flat_map(|piece| piece.0).map(|node| node.dot(&shift) / shift.norm_squared());
            let extent = places.fold([f64::MAX, f64::MIN], |[low, high], place| [low.min(place), high.max(place)]);
            return Self::Shift { shift, extent };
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

impl Grid {
    /// Finds the [`wall_distances`](Self::wall_distances) that a turbulence model needs: to the faces of the `walls`,
    /// which are given by index, and to their periodic images. `mesh` and `periodic` are those that made the grid.
    pub fn measure_walls(&mut self, mesh: &Mesh, periodic: &[Periodic], walls: &[usize]) {
        let faces = mesh.boundaries.iter().enumerate().filter(|(index, _)| walls.contains(index));
        let faces = faces.flat_map(|(index, boundary)| boundary.faces.iter().map(move |&half| (half, index as u32)));
        let pieces: Vec<Piece> = faces.flat_map(|(half, wall)| Piece::of(mesh.face(half), &mesh.nodes, wall)).collect();
        if pieces.is_empty() {
            (self.wall_distances, self.nearest_walls) = Default::default();
            return;
        }
        let repetitions: Vec<_> = periodic.iter().map(|pair| Repetition::of(pair.transform, &pieces)).collect();
        let tree = RTree::bulk_load(pieces);
        let distance = |images: &mut Vec<Point>, centroid: &Point| {
            images.clear();
            images.push(*centroid);
            for repetition in &repetitions {
                (0..images.len()).for_each(|image| repetition.add_images(images[image], images));
            }
            let nearer = |least: (f64, u32), image: [f64; 3]| {
                if tree.root().envelope().distance_2(&image) >= least.0 {
                    return least;
                }
                let nearest = tree.nearest_neighbor_iter_with_distance_2(image).next();
                nearest.filter(|nearest| nearest.1 < least.0).map_or(least, |(piece, found)| (found, piece.1))
            };
            let (square, wall) = images.iter().map(|&image| image.into()).fold((f64::INFINITY, 0), nearer);
            (square.sqrt(), wall)
        };
        (self.wall_distances, self.nearest_walls) =
            self.centroids[..self.cell_count()].par_iter().map_init(Vec::new, distance).unzip();
    }
}
