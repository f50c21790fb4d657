//! The bands from hub to shroud in which a plane's flow is averaged along the pitch.

use super::pack::BoundaryPack;
use phivol_mesh::{Frame, Grid, extremes};
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack};
use std::ops::Range;

/// The part of a band's width by which the nodes of one ring may differ in height.
const LEVEL: f64 = 0.05;

/// The lowest and the highest place of a face along the span, and its area.
type Strip = ([f64; 2], f64);

/// One passage's part of a plane across a blade row.
pub(super) struct Row {
    /// The motion from one passage to the next.
    pub pitch: Frame,
    pub bands: Bands,
}

/// The bands that count for a pack of faces, each with its weight.
type Weights = Vec<(usize, Pack)>;

/// The division of one boundary into bands.
pub(super) struct Bands {
    pub packs: Range<usize>,
    /// The bands that each pack reaches into, each with the part of its faces that lies there.
    shares: Vec<Weights>,
    /// What each pack adds to those for the slope of a value from band to band. That leaves each band's mean as it is.
    slopes: Vec<Weights>,
    /// The area of each band, over all ranks.
    pub areas: Vec<f64>,
}

/// Returns the part of a face with this `span` that lies below a `height`.
fn part_below([low, high]: [f64; 2], height: f64) -> f64 {
    if height >= high { 1.0 } else { ((height - low) / (high - low)).max(0.0) }
}

fn area_below(strips: &[Strip], height: f64) -> f64 {
    strips.iter().map(|&(span, area)| area * part_below(span, height)).sum()
}

fn extent(strips: &[Strip]) -> [f64; 2] {
    extremes(strips.iter().flat_map(|strip| strip.0))
}

/// Returns the heights between the bands. Each band holds a whole ring of faces on every side, so that none is made up of a
/// part of the pitch.
fn edges(sides: &[Vec<Strip>]) -> Vec<f64> {
    let ([mut edge, top], mut edges) = (extent(&sides[0]), Vec::new());
    loop {
        let ring = |strips: &Vec<Strip>| {
            let above = strips.iter().filter(|([low, high], _)| *high > edge && edge - low < LEVEL * (high - low));
            above.map(|(span, _)| span[1]).fold(f64::INFINITY, f64::min)
        };
        let next = sides.iter().map(ring).fold(f64::MIN, f64::max);
        if !(next + LEVEL * (next - edge) < top) {
            return edges;
        }
        edges.push(next);
        edge = next;
    }
}

/// Returns the height below which some `strips` have this `part` of their area.
fn height_of(strips: &[Strip], part: f64) -> f64 {
    let wanted = part * area_below(strips, f64::INFINITY);
    let halved = |[low, high]: [f64; 2], _| {
        let middle = 0.5 * (low + high);
        if area_below(strips, middle) < wanted { [middle, high] } else { [low, middle] }
    };
    (0..52).fold(extent(strips), halved)[1]
}

fn weighted<'a, const N: usize>(
    weights: impl IntoIterator<Item = &'a (usize, Pack)>,
    values: impl Fn(usize) -> [Pack; N],
) -> [Pack; N] {
    weights.into_iter().fold([Pack::ZERO; N], |sums, &(band, weight)| {
        let values = values(band);
        std::array::from_fn(|i| sums[i] + values[i] * weight)
    })
}

impl Bands {
    /// Divides some boundaries, given by their index and their packs, so that a band has the same part of each one's area. A
    /// grid without spans has one band. All ranks call this together.
    pub fn of<const N: usize>(sides: [(usize, Range<usize>); N], grid: &Grid, ranks: &dyn Ranks) -> [Self; N] {
        let own = |boundary: usize| -> Vec<Strip> {
            let span = |face: usize| grid.spans.get(boundary).and_then(|spans| spans.get(face)).copied();
            let faces = grid.boundaries[boundary].iter().enumerate();
            faces.map(|(place, face)| (span(place).unwrap_or([0.0, 1.0]), face.area)).collect()
        };
        let all = sides.each_ref().map(|side| ranks.share(ranks.collect(own(side.0)).concat()));
        let whole = area_below(&all[0], f64::INFINITY);
        let parts: Vec<f64> = edges(&all).into_iter().map(|edge| area_below(&all[0], edge) / whole).collect();
        std::array::from_fn(|side| {
            let inner = parts.iter().map(|&part| height_of(&all[side], part));
            let edges: Vec<f64> = [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
            let part = |span: [f64; 2], band: usize| part_below(span, edges[band + 1]) - part_below(span, edges[band]);
            let middle = |span: [f64; 2], band: usize| 0.5 * (span[0].max(edges[band]) + span[1].min(edges[band + 1]));
            let total = |band: usize, value: &dyn Fn([f64; 2]) -> f64| -> f64 {
                all[side].iter().map(|&(span, area)| area * part(span, band) * value(span)).sum()
            };
            let (last, strips) = (parts.len(), own(sides[side].0));
            let areas: Vec<f64> = (0..=last).map(|band| total(band, &|_| 1.0)).collect();
            let heights: Vec<f64> =
                (0..=last).map(|band| total(band, &|span| middle(span, band)) / areas[band]).collect();
            let weights = |strips: &[Strip], weight: &dyn Fn([f64; 2], usize) -> f64| -> Weights {
                let of_band = |band| Pack::from_fn(|lane| weight(strips[lane.min(strips.len() - 1)].0, band));
                (0..=last).map(|band| (band, of_band(band))).filter(|own| own.1 != Pack::ZERO).collect()
            };
            let around = |band: usize| [band.saturating_sub(1), last.min(band + 1)];
            let lever = |span: [f64; 2], band: usize| match around(band) {
                [below, above] if below == above => 0.0,
                [below, above] => {
                    part(span, band) * (middle(span, band) - heights[band]) / (heights[above] - heights[below])
                }
            };
            let slopes = |strips: &[Strip]| {
                let both = |(band, lever): (usize, Pack)| around(band).into_iter().zip([-lever, lever]);
                weights(strips, &lever).into_iter().flat_map(both).collect()
            };
            Self {
                packs: sides[side].1.clone(),
                shares: strips.chunks(LANES).map(|strips| weights(strips, &part)).collect(),
                slopes: strips.chunks(LANES).map(slopes).collect(),
                areas,
            }
        })
    }

    /// Returns each band's sums of some `terms`, which the pack with an index has for its faces. All ranks call this together.
    pub fn sums<const N: usize>(&self, ranks: &dyn Ranks, terms: impl Fn(usize) -> [Pack; N]) -> Vec<[f64; N]> {
        let mut sums = vec![[0.0; N]; self.areas.len()];
        for (terms, shares) in self.packs.clone().map(terms).zip(&self.shares) {
            for &(band, share) in shares {
                (0..N).for_each(|i| sums[band][i] += (terms[i] * share).0.iter().sum::<f64>());
            }
        }
        ranks.sum(sums.as_flattened_mut());
        sums
    }

    /// Returns each band's means of some `values` over its area. All ranks call this together.
    pub fn means<const N: usize>(
        &self,
        packs: &[BoundaryPack],
        ranks: &dyn Ranks,
        values: impl Fn(usize) -> [Pack; N],
    ) -> Vec<[f64; N]> {
        let sums = self.sums(ranks, |pack| values(pack).map(|value| value * packs[pack].area));
        sums.into_iter().zip(&self.areas).map(|(sums, area)| sums.map(|sum| sum / area)).collect()
    }

    /// Returns the blend, on the faces of the `pack` with this index, of the `values` that each band gives them.
    pub fn blend<const N: usize>(&self, pack: usize, values: impl Fn(usize) -> [Pack; N]) -> [Pack; N] {
        weighted(&self.shares[pack - self.packs.start], values)
    }

    /// Returns that blend with the slopes between the bands, so that a face finer than its band meets no step.
    pub fn interpolate<const N: usize>(&self, pack: usize, values: impl Fn(usize) -> [Pack; N]) -> [Pack; N] {
        let pack = pack - self.packs.start;
        weighted(self.shares[pack].iter().chain(&self.slopes[pack]), values)
    }
}
