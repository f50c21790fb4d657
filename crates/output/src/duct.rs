//! A domain that leads along one axis from its inlets to its outlets: its cross-sections, and the flow's means in them.

use phivol_case::{BoundaryKind, Simulation};
use phivol_flux::residual::FaceFlow;
use phivol_mesh::{Drawing, Element, Point};

/// Evenly spaced. The throat is one more.
const SECTIONS: usize = 1000;
/// The cosine of the largest angle that the inlets and outlets may make with the axis.
const ALIGNED: f64 = 0.95;

/// Means are weighted by mass flow.
#[derive(Clone, Copy)]
pub(crate) struct Section {
    /// The coordinate along the axis.
    pub place: f64,
    pub area: f64,
    /// That of the centroids of the cells that it cuts, which is where their means hold.
    pub centre: f64,
    pub pressure: f64,
    pub mach: f64,
    /// The cosine of the least angle at which the flow crosses it.
    squareness: f64,
}

pub(crate) struct Duct {
    /// 0, 1 or 2
    pub axis: usize,
    /// In the direction of the flow.
    pub sections: Vec<Section>,
    /// The index of the narrowest.
    pub throat: usize,
}

/// The coordinate that rises with the flow.
#[derive(Clone, Copy)]
struct Along {
    axis: usize,
    sense: f64,
}

impl Along {
    fn of(&self, vector: &Point) -> f64 {
        self.sense * vector[self.axis]
    }

    fn extent(&self, drawing: &Drawing, element: &Element) -> [f64; 2] {
        let places = element.nodes().iter().map(|&node| self.of(&drawing.nodes[node as usize]));
        places.fold([f64::MAX, f64::MIN], |[low, high], place| [low.min(place), high.max(place)])
    }
}

pub(crate) fn is_exit(kind: BoundaryKind) -> bool {
    kind.is_outlet() || kind == BoundaryKind::Transmissive
}

fn direction(simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> Option<Along> {
    let opening = |is_kind: fn(BoundaryKind) -> bool| {
        let chosen = simulation.layout.boundaries.iter().zip(faces).filter(|(patch, _)| is_kind(patch.kind));
        let mut sum: Point = chosen.flat_map(|(_, faces)| faces).map(|face| face.normal * face.area).sum();
        simulation.ranks.sum(sum.as_mut_slice());
        // Around the full circle, radial parts cancel.
        (if simulation.layout.axisymmetric { Point::x() * sum.x } else { sum }).try_normalize(0.0)
    };
    let (inwards, outwards) = (opening(BoundaryKind::is_inlet), opening(is_exit));
    let (inwards, outwards) = (-inwards?, outwards?);
    let along = Along { axis: outwards.iamax(), sense: outwards[outwards.iamax()].signum() };
    (along.of(&inwards).min(along.of(&outwards)) > ALIGNED).then_some(along)
}

/// The corners of the area's graph between the inlets and the outlets. By Gauss's theorem, a section's area is that
/// of the boundary upstream of it, seen along the axis.
fn areas(simulation: &Simulation, faces: &[Vec<FaceFlow>], along: Along) -> Vec<(f64, f64)> {
    let Simulation { layout, surfaces, ranks, .. } = simulation;
    let least = 1e-7 * (layout.bounding_box[1][along.axis] - layout.bounding_box[0][along.axis]);
    // Where the area's slope changes, by how much, and the area's jump there.
    let (mut events, mut ends) = (Vec::<[f64; 3]>::new(), [f64::MIN; 2]);
    for ((patch, faces), surface) in layout.boundaries.iter().zip(faces).zip(surfaces) {
        for (face, element) in faces.iter().zip(&surface.elements) {
            let ([from, to], gain) = (along.extent(surface, element), -along.of(&face.normal) * face.area);
            match to - from {
                length if length > least => events.extend([[from, gain / length, 0.0], [to, -gain / length, 0.0]]),
                _ => events.push([from, 0.0, gain]),
            }
            if patch.kind.is_inlet() {
                ends[0] = ends[0].max(to);
            } else if is_exit(patch.kind) {
                ends[1] = ends[1].max(-from);
            }
        }
    }
    let [first, last] = [ranks.max(ends[0]) + 2.0 * least, -ranks.max(ends[1]) - 2.0 * least];
    let mut events = ranks.share(ranks.collect(events).concat());
    events.extend([[first, 0.0, 0.0], [last, 0.0, 0.0]]);
    events.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));

    let (mut place, mut area, mut slope, mut corners) = (events[0][0], 0.0, 0.0, Vec::new());
    for [next, bend, jump] in events {
        // Among the faces of one step in the wall, the sum means nothing.
        if next - place > least {
            corners.extend([(place, area), (next, area + slope * (next - place))]);
        }
        (area, slope, place) = (area + slope * (next - place) + jump, slope + bend, next);
    }
    corners.retain(|corner| (first..=last).contains(&corner.0));
    corners
}

impl Duct {
    /// `faces` are this rank's, from the solver's last audit.
    pub fn of(simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> Option<Self> {
        let along = direction(simulation, faces)?;
        let corners = areas(simulation, faces, along);
        let narrowest = *corners.iter().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|corner| corner.1 > 0.0)?;
        let (first, last) = (corners.first()?.0, corners.last()?.0);
        let station = |i: usize| {
            let place = first + (last - first) * i as f64 / (SECTIONS - 1) as f64;
            let next = corners.partition_point(|corner| corner.0 <= place).min(corners.len() - 1);
            let (a, b) = (corners[next.max(1) - 1], corners[next]);
            (place, if b.0 > a.0 { a.1 + (b.1 - a.1) * (place - a.0) / (b.0 - a.0) } else { b.1 })
        };
        let mut stations: Vec<(f64, f64)> = (0..SECTIONS).map(station).collect();
        let throat = stations.partition_point(|station| station.0 < narrowest.0);
        stations.insert(throat, narrowest);

        let (Simulation { solver, cells, .. }, mut sums) = (simulation, vec![[0.0; 4]; stations.len()]);
        let mut cosines = vec![0.0f64; stations.len()];
        for (((centroid, cell), volume), element) in solver.cells().zip(solver.volumes()).zip(&cells.elements) {
            let ([from, to], velocity) = (along.extent(cells, element), Point::from(cell.velocity()));
            let weight = cell.state.density * along.of(&velocity).max(0.0) * volume / (to - from);
            let values = [1.0, centroid[along.axis], cell.state.pressure, velocity.norm() / cell.state.sound_speed()];
            // The throat takes the cells on both sides of it.
            let cut = stations.partition_point(|at| at.0 < from)..stations.partition_point(|at| at.0 <= to);
            let cosine = along.of(&velocity) / velocity.norm();
            cosines[cut.clone()].iter_mut().for_each(|best| *best = best.max(cosine));
            sums[cut].iter_mut().for_each(|sums| (0..4).for_each(|i| sums[i] += weight * values[i]));
        }
        simulation.ranks.sum(sums.as_flattened_mut());
        let cosines = simulation.ranks.share(simulation.ranks.collect(cosines));
        let section = |(i, &(place, area)): (usize, &(f64, f64))| {
            let [_, centre, pressure, mach] = sums[i].map(|sum| sum / sums[i][0]);
            let squareness = cosines.iter().map(|of_rank| of_rank[i]).fold(0.0, f64::max);
            Section { place: along.sense * place, area, centre, pressure, mach, squareness }
        };
        Some(Self { axis: along.axis, sections: stations.iter().enumerate().map(section).collect(), throat })
    }

    /// Whether the passage is narrower than any section, because it runs at a slant through them.
    pub fn is_slanted(&self) -> bool {
        self.sections.iter().any(|section| section.area * section.squareness < 0.99 * self.sections[self.throat].area)
    }

    /// The widest section's area over the throat's.
    pub fn contraction(&self) -> f64 {
        self.sections.iter().map(|section| section.area).fold(0.0, f64::max) / self.sections[self.throat].area
    }
}
