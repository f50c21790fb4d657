//! Pairs the faces of two boundaries that are images of each other.

use crate::error::Result;
use crate::point_index::PointIndex;
use crate::polytope::{FaceKey, Ring, face_key};
use crate::{HalfFace, Mesh, MeshError, Point, place};
use nalgebra::{Matrix3, Rotation3, Unit};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::f64::consts::TAU;

/// A rigid motion: a rotation about the origin, then a translation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transform {
    pub(crate) rotation: Matrix3<f64>,
    pub(crate) translation: Point,
}

impl Transform {
    /// Creates a pure translation.
    pub fn translation(translation: Point) -> Self {
        Self { rotation: Matrix3::identity(), translation }
    }

    /// Creates a right-handed rotation by `angle` radians about the line through `centre` along `axis`.
    pub fn rotation(centre: Point, axis: Point, angle: f64) -> Self {
        let rotation = Rotation3::from_axis_angle(&Unit::new_normalize(axis), angle).into_inner();
        Self { rotation, translation: centre - rotation * centre }
    }

    /// Returns the image of a `point` under the transform.
    pub fn apply(&self, point: &Point) -> Point {
        self.rotation * point + self.translation
    }

    /// Returns the inverse transform.
    pub fn inverse(&self) -> Self {
        Self { rotation: self.rotation.transpose(), translation: -self.rotation.transpose() * self.translation }
    }

    /// Returns the rotation that takes a surface's centre and its area vector from the first of `centres` and `areas` to
    /// the second, unless the surface has not turned. Values that are round to the digits of a file become exactly so.
    fn fitted_rotation(centres: [Point; 2], areas: [Point; 2], dimension: usize) -> Option<Self> {
        const DIGITS: f64 = 1e-5;
        let cleaned = |vector: Point, size: f64| vector.map(|x| if x.abs() < DIGITS * size { 0.0 } else { x });
        // Both differences are normal to the axis.
        let (chord, swing) = (centres[1] - centres[0], areas[1] - areas[0]);
        let swing = swing.try_normalize(DIGITS * areas[0].norm())?;
        let axis = if dimension == 2 { Point::z() } else { swing.cross(&chord).try_normalize(0.0)? };
        let axis = cleaned(axis, 1.0).normalize();
        let [from, to] = areas.map(|area| area - axis * area.dot(&axis));
        let angle = axis.dot(&from.cross(&to)).atan2(from.dot(&to));
        let whole = TAU / (TAU / angle).round();
        let angle = if (angle / whole - 1.0).abs() < 10.0 * DIGITS { whole } else { angle };
        let centre = (centres[0] + centres[1] + axis.cross(&chord) / (0.5 * angle).tan()) / 2.0;
        Some(Self::rotation(cleaned(centre - axis * centre.dot(&axis), (centres[0] - centre).norm()), axis, angle))
    }

    pub(crate) fn after(&self, first: &Self) -> Self {
        Self { rotation: self.rotation * first.rotation, translation: self.apply(&first.translation) }
    }
}

/// A pair of periodic boundaries, matched face by face.
pub struct Periodic {
    pub(crate) boundaries: [usize; 2],
    /// The transform that moves the first boundary onto the second.
    pub(crate) transform: Transform,
    pub(crate) pairs: Vec<[HalfFace; 2]>,
}

impl Periodic {
    /// Returns the transform that moves the first boundary onto the second.
    pub fn transform(&self) -> Transform {
        self.transform
    }

    /// Returns a face of the first boundary.
    #[cfg(feature = "unstable")]
    pub fn first_face(&self) -> Option<HalfFace> {
        self.pairs.first().map(|pair| pair[0])
    }
}

impl Mesh {
    /// Joins two boundaries, given by index, into a periodic pair. `transform` moves one onto the other, in either
    /// sense; by default it is the translation between their centres or, for a pair that the file declares, any rotation
    /// that fits. The second's nodes move exactly onto the images
    /// of the first's, so that no rounding in the file leaks mass.
    pub fn join(&mut self, boundaries: [usize; 2], transform: Option<Transform>) -> Result<Periodic> {
        let [first, second] = boundaries.map(|index| &self.boundaries[index]);
        let mismatch = |detail: String| {
            let problem =
                format!("the periodic boundaries \"{}\" and \"{}\" do not match: {detail}", first.name, second.name);
            MeshError::new(
                problem,
                "Check the translation or rotation, and mesh both with the same faces (in Gmsh: Periodic Curve or Periodic Surface)",
            )
        };
        if first.faces.len() != second.faces.len() {
            return Err(mismatch(format!("they have {} and {} faces", first.faces.len(), second.faces.len())));
        }
        let [from, to] = [&first.faces, &second.faces].map(|faces| self.tolerances(faces));
        let centre = |nodes: &BTreeMap<u32, f64>| {
            nodes.keys().map(|&node| self.nodes[node as usize]).sum::<Point>() / nodes.len() as f64
        };
        let given = transform.unwrap_or_else(|| Transform::translation(centre(&to) - centre(&from)));

        let index = PointIndex::new(to.keys().map(|&node| (self.nodes[node as usize], node)));
        let images_under = |transform: Transform| {
            let image = |(&node, &tolerance): (&u32, &f64)| {
                let point = self.nodes[node as usize];
                index.near(transform.apply(&point), tolerance).next().map(|image| (node, image)).ok_or(point)
            };
            from.iter()
                .map(image)
                .collect::<std::result::Result<BTreeMap<u32, u32>, Point>>()
                .map(|images| (transform, images))
        };
        let turn = || {
            let area = |faces: &[HalfFace]| faces.iter().map(|&half| self.facet(half).area).sum::<Point>();
            let areas = [area(&first.faces), -area(&second.faces)];
            Transform::fitted_rotation([centre(&from), centre(&to)], areas, self.dimension)
        };
        let is_declared = transform.is_none() && first.partner.as_ref() == Some(&second.name);
        let guesses = is_declared.then(turn).flatten().into_iter().chain([given, given.inverse()]);
        let mut tries = guesses.map(images_under);
        let first_try = tries.next().unwrap_or(Err(Point::zeros()));
        let (transform, images) = first_try
            .or_else(|point| tries.find_map(|own| own.ok()).ok_or(point))
            .map_err(|point| mismatch(format!("the node at {} has no image", place(&point, self.dimension))))?;

        if from.iter().all(|(&node, &tolerance)| {
            (transform.apply(&self.nodes[node as usize]) - self.nodes[node as usize]).norm() <= 1e-2 * tolerance
        }) {
            let problem = format!(
                "\"{}\" and \"{}\" coincide, so neither is a periodic image of the other",
                first.name, second.name
            );
            return Err(MeshError::new(
                problem,
                "Merge their nodes in the mesher, or declare them as a pair in the mesh file",
            ));
        }

        let by_key: HashMap<FaceKey, HalfFace> = second.faces.iter().map(|&half| (self.face_key(half), half)).collect();
        let mut pairs = Vec::with_capacity(first.faces.len());
        for &half in &first.faces {
            let partner = by_key.get(&face_key(&self.ring(half).iter().map(|node| images[node]).collect::<Ring>()));
            let opposed =
                |other: &&HalfFace| (transform.rotation * self.facet(half).area).dot(&self.facet(**other).area) < 0.0;
            let lonely = || mismatch(format!("the face at {} has no image", self.place_of(&self.ring(half))));
            pairs.push([half, *partner.filter(opposed).ok_or_else(lonely)?]);
        }
        for (node, image) in images {
            self.nodes[image as usize] = transform.apply(&self.nodes[node as usize]);
        }
        Ok(Periodic { boundaries, transform, pairs })
    }

    /// Returns the nodes of the `faces`, each with a matching tolerance well below the distance to its nearest
    /// neighbour.
    pub(crate) fn tolerances(&self, faces: &[HalfFace]) -> BTreeMap<u32, f64> {
        let mut tolerances = BTreeMap::new();
        for &half in faces {
            for node in self.ring(half) {
                let others = self.cells.get(half.cell()).nodes().iter().filter(|&&other| other != node);
                let distances =
                    others.map(|&other| 0.01 * (self.nodes[other as usize] - self.nodes[node as usize]).norm());
                let tolerance = tolerances.entry(node).or_insert(f64::INFINITY);
                *tolerance = distances.fold(*tolerance, f64::min);
            }
        }
        tolerances
    }
}
