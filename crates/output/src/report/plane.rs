//! The plane that a report's pictures show.

use phivol_case::{BoundaryKind, Layout};
use phivol_mesh::{Frame, Point, Polytope, Transform};

/// The plane that is shown. In 3D it is normal to the mesh's thinnest extent, and passes through its middle.
pub(super) struct Plane {
    pub axes: [usize; 2],
    pub cut: Option<Cut>,
}

#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub axis: usize,
    pub nominal: f64,
    /// The coordinate of the cut, just off the nominal one so that it passes through no node.
    level: f64,
}

impl Plane {
    pub fn of(layout: &Layout) -> Self {
        let [low, high] = layout.bounding_box;
        // Of nearly equal extents, the last is cut.
        let thickness = |d: &usize| (high[*d] - low[*d]) * (1.0 - 0.05 * *d as f64);
        let across = (0..3).min_by(|a, b| thickness(a).total_cmp(&thickness(b))).filter(|_| layout.dimension == 3);
        // In a half or a quarter model, the middle of the whole body lies on the symmetry plane.
        let is_part = layout.boundaries.iter().any(|patch| patch.kind == BoundaryKind::Symmetry);
        let cut = across.map(|d| {
            let nudge = 1e-7 * (high[d] - low[d]);
            let ends_at_zero = low[d].abs().min(high[d].abs()) < nudge;
            let middle = if is_part && ends_at_zero { 0.0 } else { (low[d] + high[d]) / 2.0 };
            Cut { axis: d, nominal: middle, level: (middle + nudge).min(high[d] - nudge) }
        });
        Self { axes: [[1, 2], [0, 2], [0, 1]][across.unwrap_or(2)], cut }
    }

    /// Returns the pitch of each of a `layout`'s rows, if it is a cascade's and lies in the plane.
    pub fn pitches(&self, layout: &Layout) -> Vec<Option<Frame>> {
        let stays = |pitch: &Frame| {
            let is_level = |cut: Cut| (0..3).all(|d| pitch.at(&Point::ith(d, 1.0))[cut.axis].abs() < 1e-9);
            layout.is_cascade() && self.cut.is_none_or(is_level)
        };
        layout.rows.iter().map(|row| row.pitch.filter(stays)).collect()
    }

    /// Returns the place in the plane to which a transform that stays in it moves a `corner`.
    pub fn moved(&self, corner: [f64; 2], transform: &Transform) -> [f64; 2] {
        let moved = transform.apply(&(Point::ith(self.axes[0], corner[0]) + Point::ith(self.axes[1], corner[1])));
        self.axes.map(|d| moved[d])
    }

    /// Returns the corners of a cell's intersection with the plane, in order.
    pub fn outline(&self, tile: Polytope, nodes: &[Point]) -> Vec<[f64; 2]> {
        let flat = |point: Point| self.axes.map(|d| point[d]);
        let corners = || tile.nodes().iter().map(|&node| nodes[node as usize]);
        let Some(Cut { axis: d, level, .. }) = self.cut else { return corners().map(flat).collect() };
        if corners().all(|corner| corner[d] < level) || corners().all(|corner| corner[d] >= level) {
            return Vec::new();
        }
        let mut outline = Vec::new();
        for face in tile.faces() {
            let ends =
                face.iter().zip(face.iter().cycle().skip(1)).map(|(&a, &b)| (nodes[a as usize], nodes[b as usize]));
            outline.extend(
                ends.filter(|(a, b)| a[d] < level && b[d] >= level)
                    .map(|(a, b)| flat(a + (b - a) * ((level - a[d]) / (b[d] - a[d])))),
            );
        }
        let middle = [0, 1].map(|i| outline.iter().map(|corner| corner[i]).sum::<f64>() / outline.len() as f64);
        let angle = |corner: &[f64; 2]| (corner[1] - middle[1]).atan2(corner[0] - middle[0]);
        outline.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        outline
    }
}
