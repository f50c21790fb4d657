//! Pictures of a 2D flow, or of a slice through a 3D one.

use base64::Engine;
use maud::{Markup, html};
use phivol_case::{BoundaryKind, Layout, Simulation};
use phivol_mesh::{Element, Point, Transform, text::number};

const LARGEST: [f64; 2] = [1160.0, 520.0];
/// For several pitches of a cascade.
const LARGEST_ROW: [f64; 2] = [560.0, 900.0];
const COLOURS: colorous::Gradient = colorous::TURBO;

/// Mach number, pressure, temperature, eddy viscosity and quality at each pixel; NaN outside the mesh.
pub(crate) struct Picture {
    size: [usize; 2],
    pixels: Vec<[f32; 5]>,
    /// What is shown, in words.
    pub extent: String,
}

/// The plane that is looked at: the one across the mesh's thinnest extent, through its middle.
struct Plane {
    axes: [usize; 2],
    cut: Option<Cut>,
}

#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    nominal: f64,
    /// Just off the nominal place, so as to pass through no node.
    level: f64,
}

impl Plane {
    fn of(layout: &Layout) -> Self {
        let [low, high] = layout.bounding_box;
        // Of nearly equal extents, the last is cut.
        let thickness = |d: &usize| (high[*d] - low[*d]) * (1.0 - 0.05 * *d as f64);
        let across = (0..3).min_by(|a, b| thickness(a).total_cmp(&thickness(b))).filter(|_| layout.dimension == 3);
        // A half or a quarter of a body has the whole one's middle on its side.
        let is_part = layout.boundaries.iter().any(|patch| patch.kind == BoundaryKind::Symmetry);
        let cut = across.map(|d| {
            let nudge = 1e-7 * (high[d] - low[d]);
            let ends_at_zero = low[d].abs().min(high[d].abs()) < nudge;
            let middle = if is_part && ends_at_zero { 0.0 } else { (low[d] + high[d]) / 2.0 };
            Cut { axis: d, nominal: middle, level: (middle + nudge).min(high[d] - nudge) }
        });
        Self { axes: [[1, 2], [0, 2], [0, 1]][across.unwrap_or(2)], cut }
    }

    /// What moves the mesh to each place where it is drawn: a cascade's passage gets its neighbours in the plane.
    fn pitches(&self, layout: &Layout) -> Vec<Transform> {
        let stays = |join: &&Transform| {
            let keeps = |point: Point, d: usize| (join.apply(&point)[d] - point[d]).abs() < 1e-9;
            self.cut.is_none_or(|cut| (0..3).all(|d| keeps(Point::ith(d, 1.0), cut.axis)))
        };
        let join = layout.joins.iter().find(stays).filter(|_| layout.is_cascade());
        let neighbours = join.into_iter().flat_map(|join| [*join, join.inverse()]);
        neighbours.chain([Transform::translation(Point::zeros())]).collect()
    }

    /// The corners of what the plane holds of a cell, in order.
    fn outline(&self, element: &Element, nodes: &[Point]) -> Vec<[f64; 2]> {
        let flat = |point: Point| self.axes.map(|d| point[d]);
        let corners = || element.nodes().iter().map(|&node| nodes[node as usize]);
        let Some(Cut { axis: d, level, .. }) = self.cut else { return corners().map(flat).collect() };
        if corners().all(|corner| corner[d] < level) || corners().all(|corner| corner[d] >= level) {
            return Vec::new();
        }
        let mut outline = Vec::new();
        for face in (0..element.face_count()).map(|face| element.face(face)) {
            let ends = face
                .nodes()
                .iter()
                .zip(face.nodes().iter().cycle().skip(1))
                .map(|(&a, &b)| (nodes[a as usize], nodes[b as usize]));
            outline.extend(
                ends.filter(|(a, b)| a[d] < level && b[d] >= level)
                    .map(|(a, b)| flat(a + (b - a) * ((level - a[d]) / (b[d] - a[d])))),
            );
        }
        let middle = [0, 1].map(|i| outline.iter().map(|corner| corner[i]).sum::<f64>() / outline.len() as f64);
        let angle = |corner: &[f64; 2]| (corner[1] - middle[1]).atan2(corner[0] - middle[0]);
        outline.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        outline
    }
}

/// The lowest and the highest corner of all `pitches`.
fn bounds(simulation: &Simulation, pitches: &[Transform]) -> [[f64; 3]; 2] {
    let nodes = || pitches.iter().flat_map(|pitch| simulation.cells.nodes.iter().map(|node| pitch.apply(node)));
    let farthest =
        |d: usize, sense: f64| simulation.ranks.max(nodes().map(|node| node[d] * sense).fold(f64::MIN, f64::max));
    [-1.0, 1.0].map(|sense| [0, 1, 2].map(|d| sense * farthest(d, sense)))
}

impl Picture {
    /// Whether two fit side by side.
    pub fn is_upright(&self) -> bool {
        self.size[0] as f64 <= LARGEST_ROW[0]
    }

    /// Each rank paints its cells, and the root lays them over each other.
    pub fn collect(simulation: &Simulation) -> Self {
        let (layout, plane) = (&simulation.layout, Plane::of(&simulation.layout));
        let pitches = plane.pitches(layout);
        let [low, high] = bounds(simulation, &pitches);
        let extents = plane.axes.map(|d| high[d] - low[d]);
        let largest = if pitches.len() > 1 { LARGEST_ROW } else { LARGEST };
        let scale = (largest[0] / extents[0]).min(largest[1] / extents[1]);
        let size = extents.map(|extent| (extent * scale).round().max(40.0) as usize);
        let mut painted: Vec<(u32, [f32; 5])> = Vec::new();
        for pitch in &pitches {
            let nodes: Vec<Point> = simulation.cells.nodes.iter().map(|node| pitch.apply(node)).collect();
            for (element, (cell, extras)) in simulation.cells.elements.iter().zip(simulation.solver.contents()) {
                let in_pixels = |corner: [f64; 2]| {
                    [0, 1].map(|i| (corner[i] - low[plane.axes[i]]) / extents[i] * size[i] as f64 - 0.5)
                };
                let outline: Vec<[f64; 2]> = plane.outline(element, &nodes).into_iter().map(in_pixels).collect();
                let mach = Point::from(cell.velocity()).norm() / cell.state.sound_speed();
                let is_seen = simulation.fluid.is_in_equilibrium() && !outline.is_empty();
                let quality = if is_seen { simulation.fluid.quality(&cell.state) } else { 0.0 };
                let values = [mach, cell.state.pressure, cell.state.temperature, extras.eddy_viscosity, quality]
                    .map(|value| value as f32);
                fill(&outline, size, |x, y| painted.push((((size[1] - 1 - y) * size[0] + x) as u32, values)));
            }
        }
        let mut pixels = vec![[f32::NAN; 5]; size[0] * size[1]];
        simulation
            .ranks
            .collect(painted)
            .into_iter()
            .flatten()
            .for_each(|(pixel, values)| pixels[pixel as usize] = values);

        let name = |d: usize| ["x", "y", "z"][d];
        let spans = plane.axes.map(|d| format!("{} from {} to {} m", name(d), number(low[d]), number(high[d])));
        let cut = plane.cut.map(|cut| format!(", in the plane {} = {} m", name(cut.axis), number(cut.nominal)));
        Self {
            size,
            pixels,
            extent: format!(
                "Cell values, with {} across and {} upwards{}.",
                spans[0],
                spans[1],
                cut.unwrap_or_default()
            ),
        }
    }

    /// One of a pixel's values, times `unit`.
    pub fn figure(&self, field: usize, title: &str, unit: f64) -> Markup {
        let values = || self.pixels.iter().map(|pixel| f64::from(pixel[field]) * unit);
        let (low, high) = (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max));
        let colour =
            |value: f64| COLOURS.eval_continuous((value - low) / (high - low).max(1e-6 * high.abs()).max(1e-12));
        let rgb: Vec<u8> =
            values().flat_map(|value| if value.is_nan() { [255; 3] } else { colour(value).as_array() }).collect();
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        let is_encoded = encoder.write_header().and_then(|mut writer| writer.write_image_data(&rgb)).is_ok();

        let stops: Vec<String> = (0..=20).map(|i| format!("#{:x}", COLOURS.eval_rational(i, 21))).collect();
        // A slow flow's pressures differ in their later digits alone.
        let decimals = (1.5 + (high.abs() / (high - low)).log10()).clamp(3.0, 5.0) as usize;
        let label =
            |i: u8| number(format!("{:.decimals$e}", low + (high - low) * f64::from(i) / 4.0).parse().unwrap_or(low));
        html! {
            @if is_encoded && low <= high {
                figure {
                    figcaption { (title) }
                    img alt=(title) src={ "data:image/png;base64," (base64::prelude::BASE64_STANDARD.encode(&png)) };
                    div.scale style={ "background: linear-gradient(to right, " (stops.join(", ")) ") top / 100% 12px no-repeat" } {
                        @for i in 0..=4 { span { (label(i)) } }
                    }
                }
            }
        }
    }
}

/// Calls `paint` for each pixel whose centre, at whole coordinates, is in the convex `outline`.
fn fill(outline: &[[f64; 2]], size: [usize; 2], mut paint: impl FnMut(usize, usize)) {
    let within = |values: &mut dyn Iterator<Item = f64>, size: usize| {
        let (low, high) = values.fold((f64::INFINITY, -1.0), |(low, high), value| (value.min(low), value.max(high)));
        (low - 1e-6).ceil() as usize..size.min((high + 1.0 + 1e-6) as usize)
    };
    for y in within(&mut outline.iter().map(|corner| corner[1]), size[1]) {
        let edges =
            outline.iter().zip(outline.iter().cycle().skip(1)).filter(|(a, b)| (a[1] < y as f64) != (b[1] < y as f64));
        within(&mut edges.map(|(a, b)| a[0] + (b[0] - a[0]) * (y as f64 - a[1]) / (b[1] - a[1])), size[0])
            .for_each(|x| paint(x, y));
    }
}
