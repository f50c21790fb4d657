//! Checks the boundaries that are averaged along the pitch, and divides them along the span.

use crate::error::Result;
use crate::{BoundaryKind, Case, NamedBoundary, Row};
use phivol_mesh::text::{number, rounded};
use phivol_mesh::{Face, Frame, Grid, Mesh, Point};

/// The part of a plane's size by which its two sides may miss each other.
const GAP: f64 = 0.02;
/// The most by which a plane's faces may lean across the pitch, on average, in radians. Facets of a ring do so a little.
const LEAN: f64 = 0.02;

/// One side of a mixing plane, as it lies in the meridional view.
struct Side<'a> {
    faces: &'a [Face],
    pitch: Frame,
    /// The two ends along the span.
    ends: [Point; 2],
}

impl<'a> Side<'a> {
    fn new(mesh: &Mesh, (grid, boundary): (&'a Grid, usize), pitch: Frame) -> Self {
        let corners = mesh.boundaries()[boundary].faces.iter().flat_map(|&half| mesh.corners(half));
        let points: Vec<Point> = corners.map(|corner| pitch.meridional(&corner)).collect();
        let farthest = |from: Point| {
            *points.iter().max_by(|a, b| (*a - from).norm().total_cmp(&(*b - from).norm())).unwrap_or(&from)
        };
        let first = farthest(points.first().copied().unwrap_or_default());
        Self { faces: &grid.boundaries[boundary], pitch, ends: [first, farthest(first)] }
    }

    fn mean<T: std::ops::Mul<f64, Output = T> + std::iter::Sum>(&self, value: impl Fn(&Face) -> T) -> T {
        let area = self.area();
        self.faces.iter().map(|face| value(face) * (face.area / area)).sum()
    }

    fn area(&self) -> f64 {
        self.faces.iter().map(|face| face.area).sum()
    }

    /// Returns the mean angle by which the faces cross the motion of a `frame`.
    fn lean(&self, frame: &Frame) -> f64 {
        self.mean(|face| frame.at(&face.centre).try_normalize(0.0).map_or(0.0, |along| along.dot(&face.normal).abs()))
    }

    /// Returns the mean outward normal in the meridional view.
    fn normal(&self) -> Point {
        let step = 1e-6 * self.mean(|face| self.pitch.at(&face.centre).norm());
        self.mean(|face| {
            (self.pitch.meridional(&(face.centre + face.normal * step)) - self.pitch.meridional(&face.centre)) / step
        })
    }

    /// Returns the reason why this side and an `other` do not face each other, if they do not.
    fn misfit(&self, other: &Self) -> Option<String> {
        let [ours, theirs] = [self, other].map(|side| side.pitch.full_turn().unwrap_or(side.pitch));
        let point = self.faces.first()?.centre;
        let [ours, theirs] = [ours, theirs].map(|pitch| pitch.at(&point).normalize());
        if self.pitch.axis().is_some() != other.pitch.axis().is_some() || (ours - theirs).norm() > 1e-3 {
            return Some("their rows repeat in different directions".to_owned());
        }
        if self.lean(&self.pitch).max(other.lean(&other.pitch)) > LEAN {
            return Some("one does not run along the pitch".to_owned());
        }
        let length = |side: &Self| {
            side.mean(|face| side.pitch.at(&face.centre).norm()).min(
                side.mean(|face| side.pitch.axis().map_or(f64::INFINITY, |_| side.pitch.radial(&face.centre).norm())),
            )
        };
        let apart = |ends: [Point; 2]| (self.ends[0] - ends[0]).norm().max((self.ends[1] - ends[1]).norm());
        let gap = apart(other.ends).min(apart([other.ends[1], other.ends[0]]));
        let coverage = (self.area() / self.pitch.rate()) / (other.area() / other.pitch.rate());
        if gap > GAP * length(self).min(length(other)) {
            Some(format!("they are {} m apart", number(rounded(gap, 3))))
        } else if self.normal().dot(&other.normal()) > 0.0 {
            Some("their fluids lie on the same side".to_owned())
        } else {
            ((coverage - 1.0).abs() > GAP)
                .then(|| format!("one has {coverage:.3} times the other's area for its pitch"))
        }
    }
}

impl Case {
    /// Checks the mixing planes and the outlets in radial equilibrium, and gives the `grid` their spans.
    pub(crate) fn lay_out_planes(
        &self,
        mesh: &Mesh,
        grid: &mut Grid,
        boundaries: &[NamedBoundary],
        rows: &[Row],
    ) -> Result<()> {
        let has_span = mesh.dimension() == 3 || self.swirls;
        for (index, patch) in boundaries.iter().enumerate() {
            let Some(entry) = patch.entry.map(|entry| &self.boundaries[entry]) else { continue };
            if let Some(partner) = patch.partner {
                let names = format!("\"{}\" and \"{}\"", patch.name, boundaries[partner].name);
                let [Some(ours), Some(theirs)] = [index, partner].map(|side| rows[boundaries[side].row].pitch) else {
                    let problem = format!("the mixing plane of {names} has no pitch to average along");
                    return Err(entry
                        .place
                        .error(problem, "Make each row periodic, or a whole ring with a rotating zone"));
                };
                let sides =
                    [(index, ours), (partner, theirs)].map(|(side, pitch)| Side::new(mesh, (grid, side), pitch));
                let crosses = |(side, own): (&Side, usize)| side.lean(&rows[boundaries[own].row].frame) > LEAN;
                if let Some(reason) = sides[0].misfit(&sides[1]) {
                    let problem = format!("{names}, the sides of a mixing plane, do not face each other: {reason}");
                    return Err(entry
                        .place
                        .error(problem, "They must lie on one surface, along which both rows repeat"));
                }
                if sides.iter().zip([index, partner]).any(crosses) {
                    let problem = format!("a zone moves across the mixing plane of {names}");
                    return Err(entry
                        .place
                        .error(problem, "A row moves along its pitch. Check its velocity or its axis"));
                }
                let [first, last] = sides[0].ends;
                for side in [index, partner].into_iter().filter(|_| has_span) {
                    grid.measure_spans(mesh, side, |point| ours.meridional(point).dot(&(last - first)));
                }
            } else if entry.refers_to_ring && patch.kind == BoundaryKind::PressureOutlet {
                let Some(pitch) = rows[patch.row].pitch.filter(|pitch| pitch.axis().is_some() && has_span) else {
                    let problem = "radial_equilibrium is for a flow with physics.swirl, or in 3D with a periodic rotation or a rotating zone";
                    return Err(entry.place.error(problem, "Remove it"));
                };
                if self.gravity() != [0.0; 3] {
                    return Err(entry
                        .place
                        .error("radial_equilibrium does not allow for gravity", "Remove one of them"));
                }
                grid.measure_spans(mesh, index, |point| pitch.radial(point).norm());
            }
        }
        Ok(())
    }
}
