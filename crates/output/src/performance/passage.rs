//! The cross-sections of a straight passage from the main inlet to the main outlet, in any direction.
//!
//! By Gauss's theorem, a section's area is that of the boundary upstream of it, projected along the axis.

use super::device::{Device, Port};
use phivol_mesh::{Point, extremes};
use serde::{Deserialize, Serialize};
use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, HashMap};

/// The cosine of the largest angle that the inlet and the outlet may make with the axis.
const ALIGNED: f64 = 0.95;
/// The fraction of the domain's size within which two axial positions count as the same.
const SAME_PLACE: f64 = 1e-7;

/// A breakpoint of the cross-sectional area, which is piecewise linear along the passage.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Station {
    /// The axial position: the distance from the origin along the passage's direction.
    pub place: f64,
    pub area: f64,
    /// The mass flow that has entered upstream of the station, less that which has left.
    pub mass_flow: f64,
    /// The mass flow that has entered upstream, without that through ports in the wall.
    pub main_flow: f64,
}

/// The place where a boundary's flow joins the main flow.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Junction {
    pub place: f64,
    /// True if the stream joins alongside the main flow, and not through the passage's wall.
    pub is_parallel: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Passage {
    /// The unit vector along the flow.
    pub direction: Point,
    /// The stations, in the direction of the flow.
    pub stations: Vec<Station>,
    /// The junction of each boundary.
    pub junctions: Vec<Junction>,
    /// The distance within which two axial positions count as the same.
    pub tolerance: f64,
}

/// A boundary face.
#[derive(Serialize, Deserialize)]
struct Facet {
    boundary: usize,
    corners: Vec<Point>,
    /// The area vector. Both it and the mass flow are positive out of the domain.
    area: Point,
    mass_flow: f64,
}

/// A boundary face's extent and projected area along the axis.
struct Span {
    from: f64,
    to: f64,
    /// The area that the face adds to the sections downstream of it.
    gain: f64,
    /// True if the face bounds a side chamber, and so counts only from where that joins the passage.
    is_aside: bool,
}

/// An axial position with a total order, for use in a heap.
#[derive(PartialEq)]
struct Place(f64);

impl Eq for Place {}

impl Ord for Place {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Place {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Returns, for each facet, how far downstream a path along the boundary must go to reach it from the `inlet`.
fn detours(facets: &[Facet], inlet: usize, direction: &Point) -> Vec<f64> {
    let key = |corner: &Point| corner.map(|x| (x + 0.0).to_bits());
    let mut around = HashMap::<_, Vec<usize>>::new();
    for (index, facet) in facets.iter().enumerate() {
        facet.corners.iter().for_each(|corner| around.entry(key(corner)).or_default().push(index));
    }
    let mut detours = vec![f64::INFINITY; facets.len()];
    let at_inlet = (0..facets.len()).filter(|&index| facets[index].boundary == inlet);
    let mut front: BinaryHeap<_> = at_inlet.map(|index| Reverse((Place(f64::MIN), index))).collect();
    while let Some(Reverse((Place(farthest), index))) = front.pop() {
        if detours[index].is_finite() {
            continue;
        }
        detours[index] = farthest;
        for corner in &facets[index].corners {
            let others = around[&key(corner)].iter().filter(|&&other| detours[other].is_infinite());
            front.extend(others.map(|&other| Reverse((Place(farthest.max(corner.dot(direction))), other))));
        }
    }
    detours
}

fn spans(facets: &[Facet], inlet: usize, direction: &Point, least: f64) -> Vec<Span> {
    let of_facet = |facet: &Facet| {
        let [from, to] = extremes(facet.corners.iter().map(|corner| corner.dot(direction)));
        Span { from, to, gain: -facet.area.dot(direction), is_aside: false }
    };
    let mut spans: Vec<Span> = facets.iter().map(of_facet).collect();
    // Faces reached by the same detour bound a side chamber if they add area, and otherwise a body in the passage.
    let (detours, mut gains) = (detours(facets, inlet, direction), HashMap::<u64, f64>::new());
    let is_late = |span: &Span, detour: f64| detour.is_finite() && detour > span.from + least;
    for (span, &detour) in spans.iter().zip(&detours).filter(|(span, detour)| is_late(span, **detour)) {
        let upstream = if span.to > detour + least { (detour - span.from) / (span.to - span.from) } else { 1.0 };
        *gains.entry(detour.to_bits()).or_default() += span.gain * upstream;
    }
    for (span, &detour) in spans.iter_mut().zip(&detours) {
        if is_late(span, detour) && gains[&detour.to_bits()] > 0.0 {
            *span = Span { from: detour, to: span.to.max(detour), gain: span.gain, is_aside: true };
        }
    }
    spans
}

impl Passage {
    /// Finds the passage, if it is straight. Of the directions that the `inlet` and the `outlet` face, it takes the one
    /// that gives the narrower throat.
    pub fn of(device: Device, inlet: Port, outlet: Port) -> Option<Self> {
        let simulation = device.simulation;
        let [inwards, outwards] = [inlet, outlet].map(|port| device.opening(device.faces[port.index].iter()));
        let is_facing = inwards.norm() > 0.1 * inlet.patch.area && outwards.norm() > 1e-3 * outlet.patch.area;
        let directions = [outwards.normalize(), -inwards.normalize()];
        if !(is_facing && directions[0].dot(&directions[1]) > ALIGNED) {
            return None;
        }
        let ours =
            device.faces.iter().zip(&simulation.surfaces).enumerate().flat_map(|(boundary, (faces, surface))| {
                faces.iter().zip(surface.tiles.iter()).map(move |(face, element)| Facet {
                    boundary,
                    corners: element.nodes().iter().map(|&node| surface.nodes[node as usize]).collect(),
                    area: face.normal * face.area,
                    mass_flow: face.flux.mass,
                })
            });
        let facets: Vec<Facet> = simulation.ranks.collect(ours.collect::<Vec<_>>()).into_iter().flatten().collect();
        let [low, high] = simulation.layout.bounding_box.map(Point::from);
        let (ends, least) = ([inlet.index, outlet.index], SAME_PLACE * (high - low).norm());
        let count = if (directions[0] - directions[1]).norm() > 1e-6 { 2 } else { 1 };
        let found = directions[..count]
            .iter()
            .filter_map(|&direction| Self::along(&facets, device.faces.len(), ends, direction, least));
        let narrowest = found.filter_map(|passage| Some((passage.throat(f64::INFINITY)?, passage)));
        let narrowest = narrowest.min_by(|a, b| a.0.tightness().total_cmp(&b.0.tightness()));
        // If the outlet's projected area is below the throat's, the flow leaves sideways, perhaps through a narrower
        // gap.
        simulation.ranks.share(narrowest.filter(|(throat, _)| outwards.norm() > 0.9 * throat.area).map(|found| found.1))
    }

    fn along(
        facets: &[Facet],
        boundaries: usize,
        [inlet, outlet]: [usize; 2],
        direction: Point,
        least: f64,
    ) -> Option<Self> {
        let spans = spans(facets, inlet, &direction, least);
        let of = |boundary: usize| facets.iter().zip(&spans).filter(move |(facet, _)| facet.boundary == boundary);
        let first = of(inlet).map(|(_, span)| span.to).reduce(f64::max)? + 2.0 * least;
        let last = of(outlet).map(|(_, span)| span.from).reduce(f64::min)? - 2.0 * least;
        let junction = |boundary: usize| {
            let [area, facing, aside, moment] = of(boundary).fold([0.0; 4], |sums, (facet, span)| {
                let area = facet.area.norm();
                let terms =
                    [area, span.gain, if span.is_aside { area } else { 0.0 }, area * 0.5 * (span.from + span.to)];
                std::array::from_fn(|i| sums[i] + terms[i])
            });
            Junction { place: moment / area, is_parallel: aside > 0.5 * area || facing > ALIGNED * area }
        };
        let junctions: Vec<Junction> = (0..boundaries).map(junction).collect();

        // Each event has a position, the change of the area's slope, and the jumps of the area and of both flows.
        let mut events = vec![[first, 0.0, 0.0, 0.0, 0.0], [last, 0.0, 0.0, 0.0, 0.0]];
        for (facet, &Span { from, to, gain, .. }) in facets.iter().zip(&spans) {
            let (slope, jump) = if to - from > least { (gain / (to - from), 0.0) } else { (0.0, gain) };
            let is_main = facet.boundary == inlet || junctions[facet.boundary].is_parallel;
            let main_flow = if is_main { (-facet.mass_flow).max(0.0) } else { 0.0 };
            events.extend([[from, slope, jump, 0.0, 0.0], [to, -slope, 0.0, -facet.mass_flow, main_flow]]);
        }
        events.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));

        let (mut here, mut slope) = (Station { place: events[0][0], area: 0.0, mass_flow: 0.0, main_flow: 0.0 }, 0.0);
        let mut stations = Vec::new();
        for [place, bend, jump, entering, joining] in events {
            let next = Station { place, area: here.area + slope * (place - here.place), ..here };
            // Skip the partial sums between the faces of one step in the wall, which mean nothing.
            if place - here.place > least {
                stations.extend([here, next]);
            }
            let (mass_flow, main_flow) = (next.mass_flow + entering, next.main_flow + joining);
            (here, slope) = (Station { place, area: next.area + jump, mass_flow, main_flow }, slope + bend);
        }
        stations.retain(|station| (first..=last).contains(&station.place));

        Some(Self { direction, stations, junctions, tolerance: least })
    }

    /// Returns the narrowest section `before` a position. Where streams run side by side, it is the one with the least
    /// area per mass flow.
    pub fn throat(&self, before: f64) -> Option<Station> {
        let passing = self.stations.iter().filter(|station| station.place < before && station.main_flow > 0.0);
        passing.min_by(|a, b| a.tightness().total_cmp(&b.tightness())).filter(|throat| throat.area > 0.0).copied()
    }

    /// Returns the first section's area over the `throat`'s, each per mass flow.
    pub fn contraction(&self, throat: Station) -> f64 {
        self.stations[0].tightness() / throat.tightness()
    }

    /// Returns true if a `port` opens along the passage, and not through its wall.
    pub fn is_faced_by(&self, device: Device, port: Port) -> bool {
        device.opening(device.faces[port.index].iter()).dot(&self.direction).abs() > 0.5 * port.patch.area
    }

    pub fn area_at(&self, place: f64) -> f64 {
        let next = self.stations.partition_point(|station| station.place <= place).min(self.stations.len() - 1);
        let (a, b) = (self.stations[next.max(1) - 1], self.stations[next]);
        if b.place > a.place { a.area + (b.area - a.area) * (place - a.place) / (b.place - a.place) } else { b.area }
    }
}

impl Station {
    fn tightness(&self) -> f64 {
        self.area / self.main_flow
    }
}
