//! Brings a 2D mesh into the x-y plane, and a 1D mesh onto the x axis.

use crate::error::Result;
use crate::{Mesh, MeshError, Point, place};

impl Mesh {
    pub(crate) fn lay_flat(&mut self) -> Result<()> {
        let (dimension, origin) = (self.dimension, self.nodes[0]);
        if dimension == 3 || self.nodes.iter().all(|node| node.iter().skip(dimension).all(|&x| x == 0.0)) {
            return Ok(());
        }

        // Orthonormal directions towards the farthest nodes span the mesh.
        let mut span: Vec<Point> = Vec::new();
        let remainder = |span: &[Point], v: Point| span.iter().fold(v, |rest, axis| rest - axis * axis.dot(&rest));
        let farthest = |span: &[Point]| {
            let offsets = self.nodes.iter().map(|node| (remainder(span, node - origin), *node));
            offsets.max_by(|a, b| a.0.norm_squared().total_cmp(&b.0.norm_squared())).unwrap_or_default()
        };
        let size = farthest(&[]).0.norm();
        for _ in 0..dimension {
            span.extend(farthest(&span).0.try_normalize(0.0));
        }
        let (offset, stray) = farthest(&span);
        if offset.norm() > 1e-6 * size {
            let (what, mend) = match dimension {
                1 => ("only lines, and they are not on one straight line", "mesh in 2D and add a Physical Surface"),
                _ => ("only surface elements, and they are not in one plane", "mesh in 3D and add a Physical Volume"),
            };
            let problem = format!("the mesh has {what}: see the node at {}", place(&stray, 3));
            return Err(MeshError::new(problem, format!("The fluid itself needs cells. In Gmsh, {mend}")));
        }

        // The file's own axes, in order, as far as they lie in the mesh.
        let mut axes: Vec<Point> = Vec::new();
        for axis in [Point::x(), Point::y(), Point::z()] {
            let inside = remainder(&axes, axis - remainder(&span, axis));
            if inside.norm() > 0.3 {
                axes.push(inside.map(|x| if x.abs() < 1e-6 { 0.0 } else { x }).normalize());
            }
        }
        for node in &mut self.nodes {
            *node = Point::from_fn(|d, _| axes.get(d).map_or(0.0, |axis| axis.dot(node)));
        }
        if offset.norm() > 0.0 || origin != self.nodes[0] || axes.first() != Some(&Point::x()) {
            let directions: Vec<String> =
                axes.iter().zip(["x", "y"]).map(|(axis, name)| format!("{name} along {}", place(axis, 3))).collect();
            self.notes
                .push(format!("the {dimension}D mesh was laid flat, with {} of the file", directions.join(" and ")));
        }
        Ok(())
    }
}
