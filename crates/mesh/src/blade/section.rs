//! A blade's section: a smooth curve through its points, with its corners kept.

use super::curve::{Curve, Spot, angle, around, turn, unit};
use super::outline::{crossing, describe, outline};
use crate::MeshError;
use crate::error::Result;
use crate::extremes::extremes;

/// The turn at a point above which it is a corner, in radians: always, and if the outline beside it is far straighter.
const CORNER: [f64; 2] = [1.25, 0.35];
/// The least number of pieces in which the smooth outline is drawn.
const PIECES: f64 = 4000.0;
/// The part of the chord from either end at which the section's thickness and direction are measured.
const NEAR_END: f64 = 0.06;

/// The outline of a blade, which is closed and does not cross itself.
#[derive(Clone)]
pub struct Section {
    /// The points, anticlockwise.
    points: Vec<Spot>,
}

/// One end of a section.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub tip: Spot,
    pub thickness: f64,
    /// The direction in which the blade points there, away from itself.
    pub heading: Spot,
}

/// A section, finely drawn. The curve ends where it starts, which is at a corner if it has one.
pub(super) struct Surface {
    pub curve: Curve,
    /// The arc length of each corner, and of both ends of the curve.
    pub corners: Vec<f64>,
}

impl Section {
    /// Makes a section from `points` that go round it in either sense, are two sides that run the same way, or are in no order.
    pub fn new(points: &[[f64; 2]]) -> Result<Self> {
        Ok(Self { points: outline(&points.iter().map(|&point| point.into()).collect::<Vec<_>>())? })
    }

    /// Returns the section with each point moved by a `map`, which may mirror it.
    pub fn mapped(&self, map: impl Fn([f64; 2]) -> [f64; 2]) -> Result<Self> {
        Self::new(&self.points.iter().map(|&point| map(point.into())).collect::<Vec<_>>())
    }

    pub(super) fn points(&self) -> &[Spot] {
        &self.points
    }

    /// Returns the lowest and the highest value of one coordinate.
    pub fn extent(&self, direction: usize) -> [f64; 2] {
        extremes(self.points.iter().map(|point| point[direction]))
    }

    /// Returns the two points that are farthest apart, the one with the lower x first.
    pub fn chord(&self) -> [[f64; 2]; 2] {
        let farthest = |from: Spot| {
            self.points.iter().copied().max_by(|a, b| (a - from).norm().total_cmp(&(b - from).norm())).unwrap_or(from)
        };
        let one = farthest(farthest(farthest(self.points[0])));
        let mut ends = [one, farthest(one)];
        ends.sort_by(|a, b| a.x.total_cmp(&b.x));
        ends.map(Into::into)
    }

    /// Returns the thickness near the end with the lower x, and near the other.
    pub fn bluntness(&self) -> [f64; 2] {
        self.edges().map(|edge| edge.thickness)
    }

    /// Returns the angle from x towards y along which the blade points at that other end, in radians.
    pub fn exit_angle(&self) -> f64 {
        angle(self.edges()[1].heading)
    }

    pub(super) fn edges(&self) -> [Edge; 2] {
        let chord = self.chord().map(Spot::from);
        let curve = Curve::new(self.points.iter().chain(&self.points[..1]).copied().collect());
        let reach = NEAR_END * (chord[1] - chord[0]).norm();
        chord.map(|tip| {
            let arc = curve.points.iter().zip(&curve.arcs).find(|own| *own.0 == tip).map_or(0.0, |own| *own.1);
            let sides =
                |distance: f64| [-distance, distance].map(|way| curve.at((arc + way).rem_euclid(curve.length())));
            let ([a, b], [c, d]) = (sides(reach), sides(2.0 * reach));
            Edge { tip, thickness: (a - b).norm(), heading: (a + b - c - d).normalize() }
        })
    }

    /// Returns each point's tangent on arriving and on leaving, as angles from the chords to its neighbours.
    fn tangents(&self) -> Vec<Option<[f64; 2]>> {
        let (count, ways): (_, Vec<Spot>) = (self.points.len(), around(&self.points).map(|[a, b]| b - a).collect());
        let [before, after] = [count - 1, 1].map(|step| move |i: usize| (i + step) % count);
        let turn_at = |i: usize| turn(ways[before(i)], ways[i]);
        let is_corner = |i: usize| {
            let (own, least) = (turn_at(i).abs(), turn_at(before(i)).abs().min(turn_at(after(i)).abs()));
            let most = turn_at(before(i)).abs().max(turn_at(after(i)).abs());
            own > CORNER[0] || own > CORNER[1] && (own > 5.0 * most || own > 2.0 * CORNER[1] && own > 20.0 * least)
        };
        let curvature = |i: usize| turn_at(i).abs() / (ways[before(i)].norm() + ways[i].norm());
        // The turn is shared by how much each side bends, so a straight side stays straight beside a round edge.
        let of_point = |i: usize| {
            let bend = |other: usize, way: Spot| {
                way.norm() * (0.1 * curvature(i) + if is_corner(other) { curvature(i) } else { curvature(other) })
            };
            let (earlier, later) = (bend(before(i), ways[before(i)]), bend(after(i), ways[i]));
            let part = if earlier + later > 0.0 { earlier / (earlier + later) } else { 0.5 };
            (!is_corner(i)).then(|| [part * turn_at(i), (part - 1.0) * turn_at(i)])
        };
        (0..count).map(of_point).collect()
    }

    /// Draws the section by cubics between its points. If those would cross, as in a cusp, it takes straight lines.
    pub(super) fn surface(&self) -> Result<Surface> {
        let (tangents, count) = (self.tangents(), self.points.len());
        let first = tangents.iter().position(Option::is_none).unwrap_or(0);
        let piece = around(&self.points).map(|[a, b]| (b - a).norm()).sum::<f64>() / PIECES;
        let draw = |bending: f64| {
            let (mut points, mut corners) = (Vec::new(), vec![0]);
            for (i, next) in (first..first + count).map(|i| (i % count, (i + 1) % count)) {
                let (start, way) = (self.points[i], self.points[next] - self.points[i]);
                // At a corner the curve leaves as an arc of a circle would.
                let (leaving, arriving) = (tangents[i].map(|own| own[1]), tangents[next].map(|own| own[0]));
                let slants = [leaving.or(arriving.map(|own| -own)), arriving.or(leaving.map(|own| -own))];
                let [from, to] =
                    slants.map(|slant| unit(angle(way) + bending * slant.unwrap_or(0.0)) * way.norm() - way);
                corners.extend((tangents[i].is_none() && i != first).then_some(points.len()));
                let pieces = (way.norm() / piece).ceil().max(4.0);
                let parts = (0..pieces as usize).map(|k| k as f64 / pieces);
                points.extend(parts.map(|t| start + way * t + (from * (1.0 - t) - to * t) * (t * (1.0 - t))));
            }
            crossing(&points).map_or(Ok((points, corners)), Err)
        };
        let crossed =
            |at| MeshError::new(format!("the outline touches itself at {}", describe(at)), "Check the points there");
        let (mut points, corners) = draw(1.0).or_else(|_| draw(0.0)).map_err(crossed)?;
        points.push(points[0]);
        let curve = Curve::new(points);
        Ok(Surface { corners: corners.into_iter().map(|i| curve.arcs[i]).chain([curve.length()]).collect(), curve })
    }
}
