//! Meshes the space between a wall contour and the x axis, or a second wall.

use crate::error::Result;
use crate::grading::{clustered, graded};
use crate::{BoxElement, Mesh, MeshError, Point, text};

/// The number of points along the contour at which the wanted cell length is sampled.
const SAMPLES: usize = 4096;
/// The turn of the wall, in radians, above which a corner at the throat counts as a kink.
#[cfg(feature = "unstable")]
const KINK: f64 = 0.05;
/// The smallest number of cells along a nozzle that can resolve a kink.
#[cfg(feature = "unstable")]
const FEWEST_GRADED: usize = 16;

impl Mesh {
    /// Generates quadrilaterals under an `upper` wall given as (x, y) with rising x, with the boundaries `inlet`,
    /// `outlet`, `axis` and `wall`. A `lower` wall takes the place of the axis. `cells` counts along and across the
    /// nozzle, and cells are shorter where it is narrow.
    pub fn nozzle(upper: &[[f64; 2]], lower: Option<&[[f64; 2]]>, cells: [usize; 2]) -> Result<Self> {
        Self::layered_nozzle(upper, lower, cells, f64::INFINITY, false)
    }

    /// Generates a [`nozzle`](Self::nozzle) whose cells cluster towards the wall, or towards `both` sides if asked, so
    /// that the cell at the wall is as thick as the `spacing`. Where uniform cells are thinner, they stay uniform.
    pub fn layered_nozzle(
        upper: &[[f64; 2]],
        lower: Option<&[[f64; 2]]>,
        cells: [usize; 2],
        spacing: f64,
        both: bool,
    ) -> Result<Self> {
        Self::between_walls(&Duct::new(upper, lower)?, cells, spacing, both, &[])
    }

    /// Generates a [`layered_nozzle`](Self::layered_nozzle) whose cells also cluster towards the kinks at its throat.
    /// Returns `None` if there is no kink, too few cells along the nozzle to resolve one, or too many cells in all.
    #[cfg(feature = "unstable")]
    pub fn graded_nozzle(
        upper: &[[f64; 2]],
        lower: Option<&[[f64; 2]]>,
        cells: [usize; 2],
        spacing: f64,
        both: bool,
    ) -> Result<Option<Self>> {
        let duct = Duct::new(upper, lower)?;
        let kinks = duct.kinks();
        (!kinks.is_empty() && cells[0] >= FEWEST_GRADED && cells[0].saturating_mul(cells[1]) <= crate::MAX_CELLS)
            .then(|| Self::between_walls(&duct, cells, spacing, both, &kinks))
            .transpose()
    }

    fn between_walls(duct: &Duct, cells: [usize; 2], spacing: f64, both: bool, kinks: &[f64]) -> Result<Self> {
        if !(spacing > 1e-9 * duct.sections().map(|(_, [bottom, top])| top.abs().max(bottom.abs())).fold(0.0, f64::max))
        {
            return Err(MeshError::new(
                "the wall spacing is below a billionth of the nozzle's height",
                "Check its unit",
            ));
        }
        let mut lengths = vec![0.0];
        for sample in 0..SAMPLES {
            lengths.push(lengths[sample] + duct.height(duct.x_at(sample as f64 + 0.5)).sqrt().recip());
        }
        let ends = duct.upper.ends();
        let share = |x: f64| duct.height(x).sqrt() * lengths[SAMPLES] * (ends[1] - ends[0]) / SAMPLES as f64;
        let places = kinks.first().map(|&kink| graded(ends, kinks, duct.height(kink), share, cells[0]));
        Self::lattice(&cells, BoxElement::Quad, ["inlet", "outlet", "axis", "wall", "", ""], |fractions| {
            let length = fractions.x * lengths[SAMPLES];
            let sample = lengths.partition_point(|&other| other <= length).clamp(1, SAMPLES) - 1;
            let x = duct.x_at(sample as f64 + (length - lengths[sample]) / (lengths[sample + 1] - lengths[sample]));
            let x = places.as_ref().map_or(x, |places| places[(fractions.x * cells[0] as f64).round() as usize]);
            let [bottom, top] = duct.walls_at(x);
            let first = spacing * duct.slant_at(x, both) / (top - bottom);
            Point::new(x, bottom + clustered(fractions.y, cells[1], first, both) * (top - bottom), 0.0)
        })
    }

    /// Returns the x of a nozzle's smallest cross-section, and the y of its lower and upper wall there.
    pub fn throat(upper: &[[f64; 2]], lower: Option<&[[f64; 2]]>, axisymmetric: bool) -> Result<(f64, [f64; 2])> {
        let duct = Duct::new(upper, lower)?;
        let area = |[bottom, top]: [f64; 2]| (top - bottom) * if axisymmetric { top + bottom } else { 1.0 };
        Ok(duct
            .sections()
            .reduce(|best, next| if area(next.1) < area(best.1) { next } else { best })
            .unwrap_or_default())
    }
}

struct Duct<'a> {
    upper: Wall<'a>,
    lower: Option<Wall<'a>>,
}

fn describe([x, y]: [f64; 2]) -> String {
    format!("({}, {})", text::number(x), text::number(y))
}

impl<'a> Duct<'a> {
    fn new(upper: &'a [[f64; 2]], lower: Option<&'a [[f64; 2]]>) -> Result<Self> {
        let duct = Self { upper: Wall::new(upper)?, lower: lower.map(Wall::new).transpose()? };
        if duct.lower.as_ref().is_some_and(|lower| lower.ends() != duct.upper.ends()) {
            return Err(MeshError::new("the two walls do not start and end at the same x", "Cut the longer one"));
        }
        let between = (0..SAMPLES).map(|sample| duct.x_at(sample as f64 + 0.5)).map(|x| (x, duct.walls_at(x)));
        if let Some((x, [_, top])) = duct.sections().chain(between).find(|(_, [bottom, top])| !(top > bottom)) {
            let floor = if lower.is_some() { "the lower wall" } else { "the axis" };
            let problem = format!("the contour's point {} is not above {floor}", describe([x, top]));
            return Err(MeshError::new(problem, "Give the upper wall, with y as its distance from the axis"));
        }
        Ok(duct)
    }

    fn x_at(&self, sample: f64) -> f64 {
        let [start, end] = self.upper.ends();
        start + (end - start) * (sample / SAMPLES as f64)
    }

    fn walls_at(&self, x: f64) -> [f64; 2] {
        [self.lower.as_ref().map_or(0.0, |lower| lower.height(x)), self.upper.height(x)]
    }

    fn height(&self, x: f64) -> f64 {
        let [bottom, top] = self.walls_at(x);
        top - bottom
    }

    /// Returns the x of the first and the last sharp corner of the walls at the throat.
    #[cfg(feature = "unstable")]
    fn kinks(&self) -> Vec<f64> {
        let throat = self.sections().map(|(x, _)| self.height(x)).fold(f64::INFINITY, f64::min);
        let corners = std::iter::once(&self.upper).chain(&self.lower).flat_map(|wall| {
            let turn = |i: usize| wall.end_slope(i, Some(i - 1)).atan() - wall.end_slope(i - 1, Some(i)).atan();
            (1..wall.slopes.len()).filter(move |&i| turn(i).abs() > KINK).map(|i| wall.points[i][0])
        });
        let at_throat: Vec<f64> = corners.filter(|&x| self.height(x) < 1.01 * throat).collect();
        let mut kinks: Vec<f64> =
            [f64::min, f64::max].into_iter().filter_map(|pick| at_throat.iter().copied().reduce(pick)).collect();
        kinks.dedup_by(|last, first| *last - *first < 0.01 * throat);
        kinks
    }

    /// Returns a wall layer's height in y over its normal thickness, along the upper wall or the flatter of `both`. The
    /// slope is taken over a stretch of wall, so that the ratio has no jump at a corner.
    fn slant_at(&self, x: f64, both: bool) -> f64 {
        let [start, end] = self.upper.ends();
        let [before, after] = [-0.02, 0.02].map(|part| (x + part * (end - start)).clamp(start, end));
        let of_wall = |i: usize| ((self.walls_at(after)[i] - self.walls_at(before)[i]) / (after - before)).hypot(1.0);
        if both { of_wall(0).min(of_wall(1)) } else { of_wall(1) }
    }

    /// Returns the x, and the y of the lower and upper wall, at each of the contours' points.
    fn sections(&self) -> impl Iterator<Item = (f64, [f64; 2])> {
        let points = self.upper.points.iter().chain(self.lower.iter().flat_map(|lower| lower.points));
        points.map(|&[x, _]| (x, self.walls_at(x)))
    }
}

/// A curve through the contour's points. The curve rounds a coarsely sampled arc, but keeps straight runs and corners,
/// and never overshoots a point's height: the throat stays the throat.
struct Wall<'a> {
    points: &'a [[f64; 2]],
    /// The slope of each segment between two points.
    slopes: Vec<f64>,
}

impl<'a> Wall<'a> {
    /// The turn, in radians, above which a point of the contour is a corner.
    const CORNER: f64 = 0.2;

    fn new(points: &'a [[f64; 2]]) -> Result<Self> {
        if points.len() < 2 {
            return Err(MeshError::new(
                "the contour has fewer than two points",
                "List x and y of the wall, one point a line",
            ));
        }
        if let Some(pair) = points.windows(2).find(|pair| !(pair[1][0] > pair[0][0])) {
            let problem = format!("x does not rise from {} to {}", describe(pair[0]), describe(pair[1]));
            return Err(MeshError::new(problem, "List one wall from inlet to outlet, without steps or undercuts"));
        }
        let slopes = points.windows(2).map(|pair| (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])).collect();
        Ok(Self { points, slopes })
    }

    fn ends(&self) -> [f64; 2] {
        [self.points[0][0], self.points[self.points.len() - 1][0]]
    }

    /// Returns the curve's slope where `segment` meets `other`: the harmonic mean that keeps the curve monotone
    /// (Fritsch and Butland 1984), weighted by length.
    fn end_slope(&self, segment: usize, other: Option<usize>) -> f64 {
        let length = |i: usize| self.points[i + 1][0] - self.points[i][0];
        let own = self.slopes[segment];
        let Some(other) = other.filter(|&other| other < self.slopes.len()) else { return own };
        let (next, ratio) = (self.slopes[other], length(segment) / length(other));
        // A segment much longer than its neighbour is a straight run that an arc joins.
        if (own.atan() - next.atan()).abs() > Self::CORNER || ratio > 3.0 || self.slopes.len() < 4 {
            own
        } else if own * next <= 0.0 {
            0.0
        } else {
            3.0 * (1.0 + ratio) / ((2.0 + ratio) / own + (1.0 + 2.0 * ratio) / next)
        }
    }

    fn height(&self, x: f64) -> f64 {
        let i = self.points.partition_point(|point| point[0] <= x).clamp(1, self.slopes.len()) - 1;
        let ([x0, y0], [x1, _], slope) = (self.points[i], self.points[i + 1], self.slopes[i]);
        let (first, last) = (self.end_slope(i, i.checked_sub(1)) - slope, self.end_slope(i, Some(i + 1)) - slope);
        let s = (x - x0) / (x1 - x0);
        y0 + (x - x0) * (slope + (1.0 - s) * ((1.0 - s) * first - s * last))
    }
}
