//! The planar or axisymmetric mesh for which a single layer of OpenFOAM's cells stands.

use crate::draft::{Draft, Group, Standing};
use crate::error::Result;
use crate::extremes::extremes;
use crate::polytope::{Polytope, Ring};
use crate::{Boundary, HalfFace, Mesh, MeshError, Point};

/// The least cosine between the normals of one side of the layer.
const ALIKE: f64 = 0.8;
/// The part of a length that the digits of a text file leave in doubt.
const DIGITS: f64 = 1e-5;

fn is_kind(boundary: &Boundary, kind: &str) -> bool {
    boundary.kind.as_deref() == Some(kind)
}

impl Mesh {
    /// Returns the mesh without the directions in which it lies between `wedge` or `empty` patches.
    pub(crate) fn without_idle_directions(self) -> Result<Self> {
        let wedges: Vec<&Boundary> = self.boundaries.iter().filter(|boundary| is_kind(boundary, "wedge")).collect();
        if let (3, [front, back]) = (self.dimension, &wedges[..]) {
            let mut draft = self.section(&front.faces, &front.name, |boundary| is_kind(boundary, "wedge"))?;
            self.revolve_back([front, back], &mut draft)?;
            return Self::new(draft);
        }
        if !wedges.is_empty() {
            let problem = format!("the mesh has {} wedge patches", wedges.len());
            return Err(MeshError::new(problem, "An axisymmetric mesh lies between two"));
        }
        let empty = || self.boundaries.iter().filter(|boundary| is_kind(boundary, "empty"));
        let Some(first) = empty().next().filter(|_| self.dimension > 1) else { return Ok(self) };
        let (faces, lead) =
            (empty().flat_map(|boundary| &boundary.faces).copied(), self.facet(first.faces[0]).area.normalize());
        let [front, back] = [1.0, -1.0].map(|sense| {
            let is_alike = |&half: &HalfFace| self.facet(half).area.normalize().dot(&lead) * sense > ALIKE;
            faces.clone().filter(is_alike).collect::<Vec<_>>()
        });
        let mut draft = self.section(&front, &first.name, |_| false)?;
        let [area, opposite] =
            [&front, &back].map(|side| side.iter().map(|&half| self.facet(half).area).sum::<Point>());
        let normal = area.normalize().map(|x| if x.abs() < DIGITS { 0.0 } else { x }).normalize();
        let heights = front.iter().flat_map(|&half| self.corners(half)).map(|corner| corner.dot(&normal));
        let [low, high] = extremes(heights);
        let size = self.nodes.iter().map(Point::norm).fold(0.0, f64::max);
        if high - low > 10.0 * DIGITS * size || (area + opposite).norm() > 100.0 * DIGITS * area.norm() {
            let problem = format!("the empty patches of \"{}\" are not two parallel planes", first.name);
            return Err(MeshError::new(
                problem,
                "Give an axisymmetric mesh wedge patches, and any other mesh walls or symmetry planes",
            ));
        }
        draft.nodes.iter_mut().for_each(|node| *node -= normal * node.dot(&normal));
        draft.notes.push(format!(
            "the layer between the empty patches of \"{}\" is taken as {}D, so its depth does not count",
            first.name,
            self.dimension - 1
        ));
        Self::new(draft)?.without_idle_directions()
    }

    /// Returns the mesh whose cells are the faces on the `front` of the layer, which belong to the patch of this `name`.
    /// The other boundaries keep their edges there, unless they `are_gone`.
    fn section(&self, front: &[HalfFace], name: &str, are_gone: impl Fn(&Boundary) -> bool) -> Result<Draft> {
        let mut front = front.to_vec();
        front.sort_unstable();
        if let Some(cell) =
            (0..=self.cells.len()).find(|&cell| front.get(cell).map_or(self.cells.len(), |half| half.cell()) != cell)
        {
            let cell = self.describe_cell(cell.min(self.cells.len() - 1));
            let problem = format!(
                "\"{name}\" marks a mesh that is one cell thick, but {cell} does not reach from one side to the other"
            );
            return Err(MeshError::new(problem, "Mesh one layer, or give the patch another type"));
        }
        let rings: Vec<Ring> = front.iter().map(|&half| self.ring(half)).collect();
        let group = |boundary: &Boundary| {
            let mut group = Group::like(boundary);
            for &half in &boundary.faces {
                let edge: Ring = self.ring(half).into_iter().filter(|node| rings[half.cell()].contains(node)).collect();
                if edge.len() + 1 == self.dimension {
                    group.faces.push(Polytope::ring(&edge));
                    group.cells.push(half.cell() as u32);
                }
            }
            group
        };
        Ok(Draft {
            nodes: self.nodes.clone(),
            cells: rings.iter().map(|ring| Polytope::ring(ring)).collect(),
            tags: self.tags.clone(),
            groups: self.boundaries.iter().filter(|boundary| !are_gone(boundary)).map(group).collect(),
            zones: self.zones.clone(),
            notes: self.notes.clone(),
            ..Draft::default()
        })
    }

    /// Gives the `draft`'s nodes their place along the axis of the wedge between two `sides`, and their distance from it.
    fn revolve_back(&self, sides: [&Boundary; 2], draft: &mut Draft) -> Result<()> {
        let [(front, on_front), (back, on_back)] = sides.map(|side| {
            let facets = || side.faces.iter().map(|&half| self.facet(half));
            let middle = facets().map(|facet| facet.centre).sum::<Point>() / side.faces.len() as f64;
            (facets().map(|facet| facet.area).sum::<Point>().normalize(), middle)
        });
        let parallel = || {
            MeshError::new(
                format!("the wedge patches \"{}\" and \"{}\" are parallel", sides[0].name, sides[1].name),
                "Give a planar mesh empty patches",
            )
        };
        let axis = front.cross(&back).try_normalize(DIGITS).ok_or_else(parallel)?;
        let axis = (axis * axis[axis.iamax()].signum()).map(|x| if x.abs() < DIGITS { 0.0 } else { x }).normalize();
        let inwards = axis.cross(&front);
        let origin = on_front + inwards * ((on_back - on_front).dot(&back) / inwards.dot(&back));
        let radial = |point: &Point| point - axis * point.dot(&axis);
        let widest = self.nodes.iter().map(|node| radial(&(node - origin)).norm()).fold(0.0, f64::max);
        let origin = radial(&origin).map(|x| if x.abs() < DIGITS * widest { 0.0 } else { x });

        let mut is_on_back = vec![false; self.nodes.len()];
        sides[1].faces.iter().flat_map(|&half| self.ring(half)).for_each(|node| is_on_back[node as usize] = true);
        for (node, is_on_axis) in draft.nodes.iter_mut().zip(&is_on_back) {
            *node = Point::new(node.dot(&axis), if *is_on_axis { 0.0 } else { (radial(node) - origin).norm() }, 0.0);
        }
        let nodes = (0..).zip(is_on_back).filter(|entry| entry.1).map(|entry| entry.0).collect();
        draft.groups.push(Group {
            kind: Some("axis".to_owned()),
            nodes,
            standing: Standing::Leftover,
            ..Group::named("axis")
        });
        draft.is_axisymmetric = true;
        draft
            .notes
            .push(format!("the wedge is taken as axisymmetric, with x along {} of the file", crate::place(&axis, 3)));
        Ok(())
    }
}
