//! One passage of a linear row, whose flow runs along x and which repeats along y.

use super::curve::{Curve, GROWTH, Spot, around, starts};
use super::layers::Wall;
use super::section::{Edge, Section};
use super::triangles::fill;
use crate::extremes::extremes;
use rstar::{RTree, primitives::GeomWithData};

/// The least numbers of cells along a chord and along a pitch, on the wall.
const ALONG: [f64; 2] = [100.0, 30.0];
/// The sizes of the triangles among the blades and in their wakes, over that of the longest cells on the wall.
const AMONG: f64 = 1.6;
const IN_WAKE: f64 = 1.0;
/// The growth of the triangles with their distance ahead of the blades, and behind them.
const AWAY: [f64; 2] = [0.06, 0.015];
/// The number of places along x at which the periodic line is drawn.
const STATIONS: usize = 400;

/// Why a passage has no mesh, and where.
pub(super) enum Fault {
    /// The blade reaches into its neighbour, or round it.
    Crowded(Spot),
    Tangled(Spot),
}

pub(super) struct Passage {
    pub points: Vec<Spot>,
    pub cells: Vec<Vec<usize>>,
    /// The points along the inlet, the outlet, the wall, and the lower and upper periodic sides.
    pub sides: [Vec<usize>; 5],
}

/// A blade with its wall divided, before the thickness of its layers is known.
pub(super) struct Plan {
    wall: Wall,
    trailing: Edge,
    pitch: f64,
    longest: f64,
    parts: usize,
}

/// Returns the lowest and the highest y of a closed `ring` at some rising `places` along x, which lie within it.
fn bounds(ring: &[Spot], places: &[f64]) -> Vec<[f64; 2]> {
    let mut bounds = vec![[f64::MAX, f64::MIN]; places.len()];
    for [a, b] in around(ring).filter(|[a, b]| a.x != b.x) {
        let within = places.partition_point(|&x| x < a.x.min(b.x))..places.partition_point(|&x| x <= a.x.max(b.x));
        for (own, x) in bounds[within.clone()].iter_mut().zip(&places[within]) {
            let y = a.y + (b.y - a.y) * (x - a.x) / (b.x - a.x);
            *own = [own[0].min(y), own[1].max(y)];
        }
    }
    bounds
}

/// Returns a line from one of two `ends` to the other, midway between a closed `ring` and its image one `pitch` below.
fn between(ring: &[Spot], pitch: f64, ends: [f64; 2]) -> Result<Vec<Spot>, Fault> {
    let [low, high] = extremes(ring.iter().map(|point| point.x));
    let places: Vec<f64> = (0..STATIONS).map(|i| low + (high - low) * (i as f64 + 0.5) / STATIONS as f64).collect();
    let gaps: Vec<[f64; 2]> = bounds(ring, &places).into_iter().map(|[bottom, top]| [top - pitch, bottom]).collect();
    if let Some((x, gap)) = places.iter().zip(&gaps).find(|(_, [below, above])| below >= above) {
        return Err(Fault::Crowded(Spot::new(*x, gap[1])));
    }
    let mut heights: Vec<f64> = gaps.iter().map(|[below, above]| 0.5 * (below + above)).collect();
    // Pulling it taut takes the kinks out, which the edges leave.
    for _ in 0..STATIONS {
        for (i, [below, above]) in gaps.iter().enumerate() {
            let mean = 0.5 * (heights[i.saturating_sub(1)] + heights[(i + 1).min(STATIONS - 1)]);
            heights[i] = mean.clamp(0.6 * below + 0.4 * above, 0.4 * below + 0.6 * above);
        }
    }
    let inner = places.into_iter().zip(&heights).map(|(x, &y)| Spot::new(x, y));
    Ok([Spot::new(ends[0], heights[0])]
        .into_iter()
        .chain(inner)
        .chain([Spot::new(ends[1], heights[STATIONS - 1])])
        .collect())
}

/// Checks that a `section` does not reach into its neighbour at this `pitch`. The error is a place where it does.
pub(super) fn check_room(section: &Section, pitch: f64) -> Result<(), Fault> {
    between(section.points(), pitch, section.extent(0)).map(drop)
}

impl Plan {
    pub fn new(section: &Section, pitch: f64, parts: usize) -> crate::error::Result<Self> {
        let [leading, trailing] = section.edges();
        let longest = ((trailing.tip - leading.tip).norm() / ALONG[0]).min(pitch / ALONG[1]);
        Ok(Self { wall: Wall::new(section.surface()?, pitch, longest, parts), trailing, pitch, longest, parts })
    }

    /// Returns the least width of the passage.
    pub fn throat(&self) -> f64 {
        self.wall.throat
    }

    /// Returns the size of the triangles at a point, given the outermost `ring` of the layers.
    fn sizes(&self, ring: &[Spot]) -> impl Fn(Spot) -> f64 + use<> {
        let (pitch, longest, parts, Edge { tip, heading, .. }) =
            (self.pitch, self.longest, self.parts as f64, self.trailing);
        let images = around(ring).step_by(self.parts).flat_map(|[a, b]| {
            [-pitch, 0.0, pitch].map(|shift| GeomWithData::new([a.x, a.y + shift], (b - a).norm() * parts))
        });
        let (near, front) =
            (RTree::bulk_load(images.collect()), ring.iter().map(|point| point.x).fold(f64::MAX, f64::min));
        move |point: Spot| {
            let of_wall = near.nearest_neighbor(point.into()).map_or(longest, |own| {
                own.data.max(0.5 * longest).min(1.5 * own.data) + GROWTH * (Spot::from(*own.geom()) - point).norm()
            });
            let away = AWAY[0] * (front - point.x).max(0.0) + AWAY[1] * (point.x - tip.x).max(0.0);
            let (way, width) = (point - tip, pitch * heading.x.abs().max(0.05));
            let aside = ((heading.perp(&way) + 0.5 * width).rem_euclid(width) - 0.5 * width).abs();
            let of_wake = IN_WAKE * longest + GROWTH * (aside + (-way.x).max(0.0));
            (of_wall.min(of_wake + away).min(AMONG * longest + away) / parts).min(pitch / 10.0 / parts)
        }
    }

    /// Meshes the passage between two `ends` along x. Its first layer has this `spacing`, if that is thinner than even ones,
    /// and its layers take at most this `room`.
    pub fn mesh(&self, ends: [f64; 2], spacing: f64, room: f64) -> Result<Passage, Fault> {
        let rings = self.wall.rings(spacing.min(0.25 * self.longest), self.parts, room).map_err(Fault::Tangled)?;
        let outermost = &rings[rings.len() - 1];
        let size = self.sizes(outermost);
        let divide = |points: Vec<Spot>| -> Vec<Spot> {
            let curve = Curve::new(points);
            let arcs = starts([0.0, curve.length()], |arc| size(curve.at(arc)), 1).chain([curve.length()]);
            arcs.map(|arc| curve.at(arc)).collect()
        };
        let (lower, up) = (divide(between(outermost, self.pitch, ends)?), Spot::new(0.0, self.pitch));
        let [inlet, outlet] = [lower[0], lower[lower.len() - 1]].map(|corner| divide(vec![corner, corner + up]));

        // The outer loop runs anticlockwise, and each of its sides leaves its last point to the next.
        let upper = lower.iter().rev().map(|point| point + up).collect();
        let (mut border, mut corners) = (Vec::new(), vec![0]);
        for side in [lower, outlet, upper, inlet.into_iter().rev().collect()] {
            border.extend(&side[..side.len() - 1]);
            corners.push(border.len());
        }
        let hole: Vec<Spot> = outermost.iter().rev().copied().collect();
        let (mut points, triangles) =
            fill(&[&border, &hole], size, self.parts).ok_or(Fault::Crowded(self.trailing.tip))?;

        let (count, first) = (hole.len(), points.len());
        points.extend(rings[..rings.len() - 1].iter().flatten());
        let node = |ring: usize, i: usize| match ring + 1 == rings.len() {
            true => border.len() + count - 1 - i % count,
            false => first + ring * count + i % count,
        };
        let quadrilateral =
            |(ring, i)| vec![node(ring, i), node(ring + 1, i), node(ring + 1, i + 1), node(ring, i + 1)];
        let layers = (0..rings.len() - 1).flat_map(|ring| (0..count).map(move |i| (ring, i)));
        let side = |side: usize| (corners[side]..=corners[side + 1]).map(|i| i % border.len()).collect();
        Ok(Passage {
            points,
            cells: layers.map(quadrilateral).chain(triangles.into_iter().map(Vec::from)).collect(),
            sides: [side(3), side(1), (0..=count).map(|i| node(0, i)).collect(), side(0), side(2)],
        })
    }
}
