//! Pairs the faces of two boundaries that are images of each other.

use crate::error::Result;
use crate::point_index::PointIndex;
use crate::{HalfFace, Mesh, MeshError, Point, place};
use nalgebra::{Matrix3, Rotation3, Unit};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};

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
}

impl Mesh {
    /// Joins two boundaries, given by index, into a periodic pair. `transform` moves one onto the other, in either
    /// sense; by default it is the translation between their centres. The second's nodes move exactly onto the images
    /// of the first's, so that no rounding in the file leaks mass.
    pub fn join(&mut self, boundaries: [usize; 2], transform: Option<Transform>) -> Result<Periodic> {
        let [first, second] = boundaries.map(|index| &self.boundaries[index]);
        let mismatch = |detail: String| {
            let problem =
                format!("the periodic boundaries \"{}\" and \"{}\" do not match: {detail}", first.name, second.name);
            MeshError::new(
                problem,
                "Check the translation or rotation, and mesh both alike (in Gmsh: Periodic Curve or Periodic Surface)",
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
        let (transform, images) = images_under(given)
            .or_else(|point| images_under(given.inverse()).map_err(|_| point))
            .map_err(|point| mismatch(format!("the node at {} has no image", place(&point, self.dimension))))?;

        let by_key: HashMap<[u32; 4], HalfFace> =
            second.faces.iter().map(|&half| (self.face(half).face_key(), half)).collect();
        let mut pairs = Vec::with_capacity(first.faces.len());
        for &half in &first.faces {
            let partner = by_key.get(&self.face(half).renumbered(|node| images[&node]).face_key());
            let opposed =
                |other: &&HalfFace| (transform.rotation * self.facet(half).area).dot(&self.facet(**other).area) < 0.0;
            let lonely = || mismatch(format!("the face at {} has no image", self.place_of(&self.face(half))));
            pairs.push([half, *partner.filter(opposed).ok_or_else(lonely)?]);
        }
        for (node, image) in images {
            self.nodes[image as usize] = transform.apply(&self.nodes[node as usize]);
        }
        Ok(Periodic { boundaries, transform, pairs })
    }

    /// Returns the nodes of the `faces`, each with a matching tolerance well below the distance to its nearest
    /// neighbour.
    fn tolerances(&self, faces: &[HalfFace]) -> BTreeMap<u32, f64> {
        let mut tolerances = BTreeMap::new();
        for &half in faces {
            for &node in self.face(half).nodes() {
                let others = self.cells[half.cell()].nodes().iter().filter(|&&other| other != node);
                let distances =
                    others.map(|&other| 0.01 * (self.nodes[other as usize] - self.nodes[node as usize]).norm());
                let tolerance = tolerances.entry(node).or_insert(f64::INFINITY);
                *tolerance = distances.fold(*tolerance, f64::min);
            }
        }
        tolerances
    }
}
