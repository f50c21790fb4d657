//! Cuts a duct into slabs across its axis, and shares cells and faces out among them.

use phivol_mesh::{Point, Polytope, extremes};

/// The part of an element's length by which it may pass a plane and still count as on one side.
const OVERHANG: f64 = 1e-6;

pub(super) struct Slabs {
    /// The unit vector along the flow. A *place* is a distance from the origin along it.
    pub direction: Point,
    /// The rising places of the planes between the slabs, and of the two ends.
    pub planes: Vec<f64>,
}

/// Returns the first and the last place of an element.
pub(super) fn span(element: Polytope, nodes: &[Point], direction: &Point) -> [f64; 2] {
    extremes(element.nodes().iter().map(|&node| nodes[node as usize].dot(direction)))
}

/// Returns the area vector of each triangle of a `polygon`, with the rising places of its corners.
fn triangles(polygon: &[u32], nodes: &[Point], direction: Point) -> impl Iterator<Item = (Point, [f64; 3])> {
    (2..polygon.len()).map(move |last| {
        let [a, b, c] = [0, last - 1, last].map(|corner| nodes[polygon[corner] as usize]);
        let mut places = [a, b, c].map(|corner| corner.dot(&direction));
        places.sort_by(f64::total_cmp);
        (0.5 * (b - a).cross(&(c - a)), places)
    })
}

/// Returns the part of a triangle that lies before a `plane`, and that part's mean depth before it times its size.
fn cut([a, b, c]: [f64; 3], plane: f64) -> [f64; 2] {
    let whole_depth = plane - (a + b + c) / 3.0;
    if plane <= a {
        [0.0; 2]
    } else if plane >= c {
        [1.0, whole_depth]
    } else if plane <= b {
        let tip = (plane - a).powi(2) / ((b - a) * (c - a));
        [tip, tip * (plane - a) / 3.0]
    } else {
        let tip = (c - plane).powi(2) / ((c - b) * (c - a));
        [1.0 - tip, whole_depth + tip * (c - plane) / 3.0]
    }
}

impl Slabs {
    /// Lays the planes by the `spans` of the wall's faces, so that a slab is as long as the longest face where it starts.
    /// In a mesh of layers, each is then a slab. Returns `None` if the wall has a gap.
    pub fn along(direction: Point, mut spans: Vec<[f64; 2]>) -> Option<Self> {
        let start = |[from, to]: &[f64; 2]| from - 1e-3 * (to - from);
        spans.sort_by(|a, b| start(a).total_cmp(&start(b)));
        let first = spans.iter().map(|span| span[0]).reduce(f64::min)?;
        let (mut planes, mut plane, mut reach) = (vec![first], first, first);
        for span in &spans {
            if start(span) > plane {
                plane = Some(reach).filter(|reach| *reach >= start(span))?;
                planes.push(plane);
            }
            reach = reach.max(span[1]);
        }
        planes.extend((reach > plane).then_some(reach));
        (planes.len() > 1).then_some(Self { direction, planes })
    }

    pub fn count(&self) -> usize {
        self.planes.len() - 1
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.planes[0], self.planes[self.count()]]
    }

    pub fn length(&self) -> f64 {
        self.planes[self.count()] - self.planes[0]
    }

    pub fn thickness(&self, slab: usize) -> f64 {
        self.planes[slab + 1] - self.planes[slab]
    }

    pub fn middle(&self, slab: usize) -> f64 {
        0.5 * (self.planes[slab] + self.planes[slab + 1])
    }

    /// Returns a measure of the part of an element that lies before a `plane`, in proportion to its size.
    fn before(&self, element: Polytope, nodes: &[Point], plane: f64) -> f64 {
        match element.dimension() {
            ..2 => plane - span(element, nodes, &self.direction)[0],
            2 => {
                // Some of a concave polygon's triangles count against it.
                let fan = || triangles(element.nodes(), nodes, self.direction);
                let normal = fan().map(|(area, _)| area).sum::<Point>();
                let signed = |area: Point| area.norm().copysign(area.dot(&normal));
                fan().map(|(area, places)| signed(area) * cut(places, plane)[0]).sum()
            }
            // By Gauss's theorem, in which the cut itself adds nothing.
            _ => {
                let term = |(area, places): (Point, _)| -area.dot(&self.direction) * cut(places, plane)[1];
                element.faces().map(|face| triangles(&face, nodes, self.direction).map(term).sum::<f64>()).sum()
            }
        }
    }

    /// Adds an element's `terms` to the `sums` of the slabs, each by the part of the element that lies in it.
    pub fn add<const N: usize>(&self, sums: &mut [[f64; N]], element: Polytope, nodes: &[Point], terms: [f64; N]) {
        let [from, to] = span(element, nodes, &self.direction);
        let slab_at = |place: f64| self.planes.partition_point(|&plane| plane <= place).clamp(1, self.count()) - 1;
        let [first, last] = [from + OVERHANG * (to - from), to - OVERHANG * (to - from)].map(slab_at);
        let (whole, mut done) = (if first < last { self.before(element, nodes, to) } else { 1.0 }, 0.0);
        for slab in first..=last {
            let upto = if slab < last { self.before(element, nodes, self.planes[slab + 1]) / whole } else { 1.0 };
            (0..N).for_each(|i| sums[slab][i] += (upto - done) * terms[i]);
            done = upto;
        }
    }

    /// Moves means to the slabs' middles. Each comes with the mean place of its elements' centroids, at which it holds.
    pub fn centred(&self, means: &[[f64; 2]]) -> Vec<f64> {
        let slope = |slab: usize| {
            let pair = means.get(slab..slab + 2)?;
            Some((pair[1][0] - pair[0][0]) / (pair[1][1] - pair[0][1])).filter(|slope| slope.is_finite())
        };
        let centred = means.iter().enumerate().map(|(slab, [mean, place])| {
            // The lesser slope is safe at a step.
            let slopes = slab.checked_sub(1).and_then(slope).into_iter().chain(slope(slab));
            let slope = slopes.reduce(|a, b| if a * b > 0.0 { a.abs().min(b.abs()).copysign(a) } else { 0.0 });
            mean + slope.unwrap_or(0.0) * (self.middle(slab) - place)
        });
        centred.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use phivol_mesh::{BoxElement, Mesh};

    #[test]
    fn slanted_slabs_hold_the_volumes_that_geometry_gives() {
        // The planes x + y + z = 1 and 2 cut a sixth off each end of a cube.
        let planes = [0.0, 1.0, 2.0, 3.0].map(|sum: f64| sum / 3f64.sqrt()).to_vec();
        let slabs = Slabs { direction: Point::repeat(1.0).normalize(), planes };
        for element in [BoxElement::Hex, BoxElement::Prism, BoxElement::Tet] {
            let (mesh, mut sums) = (Mesh::cartesian(&[0.0; 3], &[1.0; 3], &[2, 3, 5], element).unwrap(), [[0.0]; 3]);
            mesh.cells()
                .iter()
                .for_each(|cell| slabs.add(&mut sums, cell.into(), mesh.nodes(), [6.0 / mesh.cell_count() as f64]));
            assert!(sums.iter().zip([1.0, 4.0, 1.0]).all(|([sum], exact)| (sum - exact).abs() < 1e-12), "{sums:?}");
        }
    }
}
