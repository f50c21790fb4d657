//! Fills a plane region with triangles: points from an advancing front, joined by Delaunay's rule and smoothed.

use super::curve::{GROWTH, Spot, around};
use crate::extremes::extremes;
use crate::lists::Lists;
use rstar::{RTree, primitives::GeomWithData};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

type Numbered = GeomWithData<[f64; 2], usize>;

/// The least distance of a new point from all others, over the size there.
const APART: f64 = 0.7;
/// The same for the points with which it then makes edges of the front.
const NEAR: f64 = 1.45;
/// The number of times that the points are joined, and how often they are smoothed after each.
const ROUNDS: usize = 3;
const SWEEPS: usize = 4;

/// The edges round a region, sorted into strips along x.
struct Border<'a> {
    points: &'a [Spot],
    edges: &'a [[usize; 2]],
    strips: Lists,
    extent: [f64; 2],
}

impl<'a> Border<'a> {
    fn new(points: &'a [Spot], edges: &'a [[usize; 2]]) -> Self {
        let extent = extremes(points.iter().map(|point| point.x));
        let border = Self { points, edges, strips: Lists::default(), extent };
        let entries = edges.iter().zip(0..).flat_map(|(edge, number)| {
            let [one, other] = edge.map(|end| border.strip(points[end].x));
            (one.min(other)..=one.max(other)).map(move |strip| (strip, number))
        });
        Self { strips: Lists::dealt(edges.len() + 1, entries), ..border }
    }

    fn strip(&self, x: f64) -> usize {
        (((x - self.extent[0]) / (self.extent[1] - self.extent[0])).clamp(0.0, 1.0) * self.edges.len() as f64) as usize
    }

    fn encloses(&self, point: Spot) -> bool {
        let edges = self
            .strips
            .get(self.strip(point.x))
            .iter()
            .map(|&edge| self.edges[edge as usize].map(|end| self.points[end]));
        let is_below =
            |[a, b]: &[Spot; 2]| (a.x <= point.x) != (b.x <= point.x) && (b - a).perp(&(point - a)) * (b.x - a.x) > 0.0;
        edges.filter(is_below).count() % 2 == 1
    }
}

/// Returns the points of the `border` followed by those inside, which grow apart from the border's up to the `largest` size.
fn advance(border: &Border, largest: impl Fn(Spot) -> f64, growth: f64) -> Vec<Spot> {
    let (mut points, mut sizes) = (border.points.to_vec(), vec![0.0; border.points.len()]);
    let length = |[a, b]: &[usize; 2]| (border.points[*b] - border.points[*a]).norm();
    border.edges.iter().for_each(|edge| edge.iter().for_each(|&end| sizes[end] += 0.5 * length(edge)));
    let mut taken =
        RTree::bulk_load(points.iter().zip(0..).map(|(&point, i)| Numbered::new(point.into(), i)).collect());
    // The smallest triangles come first. Positive numbers have the order of their bits.
    let entry = |sizes: &[f64], [a, b]: [usize; 2]| Reverse(((sizes[a] + sizes[b]).to_bits(), [a, b]));
    let mut front: BinaryHeap<_> = border.edges.iter().map(|&edge| entry(&sizes, edge)).collect();
    while let Some(Reverse((_, [a, b]))) = front.pop() {
        let (middle, way) = (0.5 * (points[a] + points[b]), points[b] - points[a]);
        let size = (0.5 * (sizes[a] + sizes[b]) * (1.0 + growth)).min(largest(middle));
        let height = (size * size - 0.25 * way.norm_squared()).max(0.5 * size * size).sqrt();
        let (point, new) = (middle + Spot::new(-way.y, way.x).normalize() * height, points.len());
        let within =
            |reach: f64| taken.locate_within_distance(point.into(), (reach * size).powi(2)).map(|near| near.data);
        if within(APART).next().is_none() && border.encloses(point) {
            points.push(point);
            sizes.push(size);
            front.extend(within(NEAR).flat_map(|near| [[near, new], [new, near]]).map(|edge| entry(&sizes, edge)));
            taken.insert(Numbered::new(point.into(), new));
        }
    }
    points
}

/// Returns Delaunay's triangles of some `points` within a `border`, unless that crosses itself.
fn join(points: &[Spot], border: &Border) -> Option<Vec<[usize; 3]>> {
    let (vertices, mut crosses) = (points.iter().map(|point| Point2::new(point.x, point.y)).collect(), false);
    let joined =
        ConstrainedDelaunayTriangulation::<_>::try_bulk_load_cdt(vertices, border.edges.to_vec(), |_| crosses = true);
    let joined = joined.ok().filter(|joined| joined.num_vertices() == points.len() && !crosses)?;
    let triangles = joined.inner_faces().map(|face| face.vertices().map(|vertex| vertex.fix().index()));
    // Round-off may leave a sliver between points along a straight side.
    let is_inside = |corners: &[usize; 3]| {
        let [a, b, c] = corners.map(|corner| points[corner]);
        border.encloses((a + b + c) / 3.0) && (b - a).perp(&(c - a)) > 1e-6 * (b - a).norm_squared()
    };
    Some(triangles.filter(is_inside).collect())
}

/// Moves each point after the first `fixed` towards the mean of its neighbours.
fn smooth(points: &mut [Spot], fixed: usize, triangles: &[[usize; 3]], border: &Border) {
    let mut sums = vec![(Spot::zeros(), 0.0); points.len()];
    for [a, b] in triangles.iter().flat_map(|corners| around(corners)) {
        sums[a] = (sums[a].0 + points[b], sums[a].1 + 1.0);
    }
    for (point, (sum, count)) in points.iter_mut().zip(sums).skip(fixed) {
        *point = Some(0.3 * *point + sum * (0.7 / count)).filter(|&moved| border.encloses(moved)).unwrap_or(*point);
    }
}

/// Returns the points and the triangles of the region that lies to the left of some closed `loops`, whose points come first.
/// Triangles are at most the `largest` size, and grow more slowly where each of a coarser mesh stands for so many `parts`.
pub(super) fn fill(
    loops: &[&[Spot]],
    largest: impl Fn(Spot) -> f64,
    parts: usize,
) -> Option<(Vec<Spot>, Vec<[usize; 3]>)> {
    let (given, mut edges) = (loops.concat(), Vec::new());
    for own in loops {
        edges.extend(around(&Vec::from_iter(edges.len()..edges.len() + own.len())));
    }
    let border = Border::new(&given, &edges);
    let mut points = advance(&border, largest, GROWTH / parts as f64);
    for _ in 1..ROUNDS {
        let triangles = join(&points, &border)?;
        (0..SWEEPS).for_each(|_| smooth(&mut points, given.len(), &triangles, &border));
    }
    join(&points, &border).map(|triangles| (points, triangles))
}
