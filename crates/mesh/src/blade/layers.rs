//! The layers of quadrilaterals round a blade.

use super::curve::{Curve, GROWTH, Spot, angle, interpolated, limit_slope, starts, turn, unit};
use super::outline::crossing;
use super::section::Surface;
use rstar::RTree;
use std::f64::consts::{FRAC_PI_2, TAU};

/// The most by which the wall turns along one cell, in radians. A round trailing edge's base pressure needs it so fine.
const TURN: f64 = 0.1;
/// The least turn that counts as a corner.
const CORNER: f64 = 0.4;
/// The length of the shortest cells, and of those at a corner, as parts of the longest.
const SHORTEST: f64 = 0.025;
const AT_CORNER: f64 = 0.12;
/// The least number of cells across a passage.
const ACROSS: f64 = 16.0;
/// The ratio of a layer's thickness to that of the one below.
const RATIO: f64 = 1.22;
/// The thickness of the outermost layer, over the length of its cells.
const LAST: f64 = 0.75;
/// The greatest thickness of all layers together, over that length.
const TALLEST: f64 = 9.0;
/// The most of a passage's width, or of a hollow's radius, that one wall's layers take.
const ROOM: f64 = 0.27;

/// The nodes on a blade's wall, with the room for layers above them.
pub(super) struct Wall {
    surface: Surface,
    /// The integral of the wall's direction, as an angle, up to each point of its curve.
    swept: Vec<f64>,
    /// The arc length of each node, and the layers' thickness there.
    arcs: Vec<f64>,
    heights: Vec<f64>,
    /// The least width of the passage.
    pub throat: f64,
}

impl Wall {
    /// Places nodes on a `surface` that repeats with a `pitch` along y. Its cells are at most `longest`, and are then cut into
    /// `parts`.
    pub fn new(surface: Surface, pitch: f64, longest: f64, parts: usize) -> Self {
        let Curve { points, arcs } = &surface.curve;
        let ways: Vec<Spot> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let (mut direction, mut swept) = (angle(ways[0]), vec![0.0]);
        for (i, way) in ways.iter().enumerate() {
            direction += turn(ways[i.saturating_sub(1)], *way);
            swept.push(swept[i] + direction * way.norm());
        }
        let images = points.iter().flat_map(|point| [-pitch, pitch].map(|shift| [point.x, point.y + shift]));
        let neighbours = RTree::bulk_load(images.step_by(5).collect());
        let gap = |point: &Spot| {
            neighbours.nearest_neighbor((*point).into()).map_or(pitch, |near| (Spot::from(*near) - point).norm())
        };
        let (gaps, arcs): (Vec<f64>, _) = (points.iter().map(gap).collect(), arcs.clone());
        let throat = gaps.iter().copied().fold(pitch, f64::min);
        let mut wall = Self { surface, swept, arcs: Vec::new(), heights: Vec::new(), throat };

        let size_at = |(&arc, &gap): (&f64, &f64)| {
            // Curvature is measured over about a cell, so that the points' last digits do not count.
            let is_short_enough = |size: &f64| (wall.bend(arc, 0.5 * size) * size).abs() <= TURN;
            let mut sizes = std::iter::successors(Some(longest.min(gap / ACROSS)), |size| Some(size * 0.93));
            sizes.find(|size| *size < SHORTEST * longest || is_short_enough(size)).unwrap_or(longest)
        };
        let mut sizes: Vec<f64> = arcs.iter().zip(&gaps).map(size_at).collect();
        for (size, arc) in sizes.iter_mut().zip(&arcs) {
            let is_near = |corner: &f64| (arc - corner).abs() < AT_CORNER * longest && wall.is_corner(*corner);
            *size = size.max(if wall.surface.corners.iter().any(is_near) { AT_CORNER * longest } else { 0.0 });
        }
        limit_slope(&arcs, &mut sizes, GROWTH);
        let stretches = wall.surface.corners.windows(2);
        wall.arcs = stretches
            .flat_map(|ends| starts([ends[0], ends[1]], |arc| interpolated(&arcs, &sizes, arc), parts))
            .collect();

        let height_at = |(&arc, &gap): (&f64, &f64)| {
            let wanted = (LAST * RATIO / (RATIO - 1.0) * longest.min(gap / ACROSS)).min(ROOM * gap);
            wanted.min(ROOM / (-wall.bend(arc, 0.5 * wanted)).max(0.0))
        };
        let mut heights: Vec<f64> = arcs.iter().zip(&gaps).map(height_at).collect();
        limit_slope(&arcs, &mut heights, 0.5 * GROWTH);
        // The triangles above short cells are small too, and would not fit thick layers.
        heights.iter_mut().zip(&sizes).for_each(|(height, size)| *height = height.min(TALLEST * size));
        limit_slope(&arcs, &mut heights, 3.0 * GROWTH);
        wall.heights = wall.arcs.iter().map(|&arc| interpolated(&arcs, &heights, arc)).collect();
        wall
    }

    /// Returns the wall's mean direction between two arc lengths, as an angle that goes on growing round the blade.
    fn direction(&self, from: f64, to: f64) -> f64 {
        let (length, whole) = (self.surface.curve.length(), self.swept[self.swept.len() - 1]);
        let swept = |arc: f64| {
            let (laps, rest) = ((arc / length).floor(), arc.rem_euclid(length));
            let earlier = laps * whole + TAU * length * laps * (laps - 1.0) / 2.0;
            earlier + TAU * laps * rest + interpolated(&self.surface.curve.arcs, &self.swept, rest)
        };
        (swept(to) - swept(from)) / (to - from)
    }

    /// Returns the wall's curvature about an `arc` length, within a `reach`. It is negative in a hollow.
    fn bend(&self, arc: f64, reach: f64) -> f64 {
        (self.direction(arc, arc + reach) - self.direction(arc - reach, arc)) / reach
    }

    fn is_corner(&self, arc: f64) -> bool {
        let reach = 1e-6 * self.surface.curve.length();
        (self.bend(arc, reach) * reach).abs() > CORNER
    }

    /// Returns the greatest thickness of the layers.
    fn height(&self) -> f64 {
        self.heights.iter().copied().fold(0.0, f64::max)
    }

    /// Returns the rings of nodes from the wall outwards, or a place where they tangle. The first layer has this `spacing` before
    /// each is cut into `parts`, and all together take at most this `room`.
    pub fn rings(&self, spacing: f64, parts: usize, room: f64) -> Result<Vec<Vec<Spot>>, Spot> {
        let mut place = Spot::zeros();
        for thinning in [1.0, 0.7, 0.5, 0.3, 0.15] {
            let rings = self.rings_within(thinning * (room / self.height()).min(1.0), spacing, parts);
            let Some(found) = tangle(&rings) else { return Ok(rings) };
            place = found;
        }
        Err(place)
    }

    fn rings_within(&self, thinning: f64, spacing: f64, parts: usize) -> Vec<Vec<Spot>> {
        let count = ((1.0 + (RATIO - 1.0) * thinning * self.height() / spacing).ln() / RATIO.ln()).ceil().max(2.0);
        let (length, mut rings) = (self.surface.curve.length(), vec![Vec::new(); parts * count as usize + 1]);
        for (node, (&arc, height)) in self.arcs.iter().zip(&self.heights).enumerate() {
            let (height, foot) = (thinning * height, self.surface.curve.at(arc));
            let depth = |layers: f64, rate: f64| height * (rate * layers).exp_m1() / (rate * count).exp_m1();
            let [rate, _] = (0..40).fold([1e-6, 3.0], |[low, high], _| {
                let middle = 0.5 * (low + high);
                if depth(1.0, middle) > spacing { [middle, high] } else { [low, middle] }
            });
            let cell = (self.arcs.get(node + 1).unwrap_or(&length) - arc).min(height);
            for (layer, ring) in rings.iter_mut().enumerate() {
                // A normal that is averaged over its own length fans out round an edge.
                let depth = depth(layer as f64 / parts as f64, rate);
                let reach = depth.hypot(1.5 * cell);
                let [wide, narrow] = [1.3, 0.65].map(|part| self.direction(arc - part * reach, arc + part * reach));
                ring.push(foot + unit(0.5 * (wide + narrow) - FRAC_PI_2) * depth);
            }
        }
        rings
    }
}

/// Returns a place where a cell between the `rings` is inside out, or where the outermost crosses itself.
fn tangle(rings: &[Vec<Spot>]) -> Option<Spot> {
    let inverted = rings.windows(2).find_map(|pair| {
        let ([inner, outer], count) = ([&pair[0], &pair[1]], pair[0].len());
        let is_upright = |i: usize, next: usize| {
            [inner[next] - inner[i], outer[next] - outer[i]]
                .into_iter()
                .all(|along| [i, next].into_iter().all(|end| (outer[end] - inner[end]).perp(&along) > 0.0))
        };
        (0..count).find(|&i| !is_upright(i, (i + 1) % count)).map(|i| inner[i])
    });
    inverted.or_else(|| crossing(rings.last()?))
}
