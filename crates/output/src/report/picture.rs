//! Pictures of a 2D flow, or of a slice through a 3D one.

use super::outlines::{fill, trace};
use super::plane::Plane;
use super::raster::{Raster, png};
use maud::{Markup, html};
use phivol_case::{DisplayUnit, Quantity, Simulation};
use phivol_mesh::{Frame, Point, text::number};
use std::ops::RangeInclusive;

/// The largest width and height of a picture, in pixels: in general, and with several pitches of a cascade.
const LARGEST: [f64; 2] = [1160.0, 520.0];
const LARGEST_ROW: [f64; 2] = [1160.0, 800.0];
/// The widest picture of which two fit side by side.
const UPRIGHT: usize = 560;
/// The smallest extent of a picture, in pixels. A thinner one is stretched by a whole factor, to about twice this.
const THINNEST: f64 = 100.0;
/// The most copies of a linear row's passage on either side of it.
const MOST_COPIES: f64 = 12.0;

/// The values that each pixel has. The last two are NaN unless the flow is a cascade's.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Mach,
    RelativeMach,
    Pressure,
    Temperature,
    EddyViscosity,
    Quality,
    Entropy,
    /// The size of the density's gradient, over the density.
    Steepness,
}

const FIELDS: usize = Field::Steepness as usize + 1;

/// An image of the flow. Its pixels are NaN outside the mesh.
pub(crate) struct Picture {
    size: [usize; 2],
    pixels: Vec<[f32; FIELDS]>,
    /// The minimum and the maximum of each field, over all cells.
    extremes: [[f64; 2]; FIELDS],
    /// The length of the cells' edges within each pixel.
    edges: Vec<f32>,
    /// The caption, which says what region is shown.
    pub extent: String,
}

/// Returns the lowest and the highest corner of the region to show. It has a ring's neighbours, and a linear row's next pitch.
fn window(simulation: &Simulation, pitches: &[Option<Frame>]) -> [[f64; 3]; 2] {
    let shifts = pitches
        .iter()
        .flatten()
        .flat_map(|pitch| [-1.0, 1.0].map(|sense| pitch.after(sense * if pitch.axis().is_some() { 1.0 } else { 0.5 })));
    let (shifts, nodes): (Vec<_>, _) = (shifts.collect(), &simulation.cells.nodes);
    let all =
        || shifts.iter().flat_map(|shift| nodes.iter().map(|node| shift.apply(node))).chain(nodes.iter().copied());
    let farthest =
        |d: usize, sense: f64| simulation.ranks.max(all().map(|node| node[d] * sense).fold(f64::MIN, f64::max));
    [-1.0, 1.0].map(|sense| [0, 1, 2].map(|d| sense * farthest(d, sense)))
}

/// Returns the numbers of the passages that are drawn of a row with this `pitch`. A linear row fills a window of this `span`.
fn passages(pitch: Option<Frame>, span: Point) -> RangeInclusive<i32> {
    let count = pitch.map_or(0.0, |pitch| match pitch.axis() {
        Some(_) => f64::from(pitch.rate() < 3.0),
        None => (pitch.at(&span).abs().dot(&span) / pitch.rate().powi(2)).ceil().min(MOST_COPIES),
    });
    -count as i32..=count as i32
}

/// Returns the root mean square of the slope of ln ρ from a `cell` of the grid to its neighbours.
fn steepness(Simulation { solver, .. }: &Simulation, cell: usize) -> f64 {
    let density = |cell: usize| solver.packs()[cell / phivol_simd::LANES].state.density[cell % phivol_simd::LANES];
    let slope = |other: usize| {
        (density(other) / density(cell)).ln() / (solver.centroids()[other] - solver.centroids()[cell]).norm()
    };
    let (sum, count) =
        solver.neighbours(cell).fold((0.0, 0.0), |(sum, count), other| (sum + slope(other).powi(2), count + 1.0));
    (sum / f64::max(count, 1.0)).sqrt()
}

/// Returns the row and the fields of each of this rank's cells, in the mesh file's order.
fn values(simulation: &Simulation) -> impl Iterator<Item = (usize, [f64; FIELDS])> {
    let Simulation { solver, fluid, layout, .. } = simulation;
    let is_cascade = layout.is_cascade();
    solver.contents().zip(solver.numbers()).map(move |((cell, extras), number)| {
        let (state, velocity) = (cell.state, Point::from(cell.velocity()));
        let [mach, relative] =
            [velocity, velocity - Point::from(extras.frame_velocity)].map(|own| own.norm() / state.sound_speed());
        let quality = if fluid.is_in_equilibrium() { fluid.quality(&state) } else { 0.0 };
        let of_blades = |cell: usize| [fluid.complete(&state).entropy, steepness(simulation, cell)];
        let [entropy, steepness] = is_cascade.then(|| solver.find(number)).flatten().map_or([f64::NAN; 2], of_blades);
        (
            extras.frame.into(),
            [mach, relative, state.pressure, state.temperature, extras.eddy_viscosity, quality, entropy, steepness],
        )
    })
}

impl Picture {
    /// Returns true if the picture is narrow enough for two to fit side by side.
    pub fn is_upright(&self) -> bool {
        self.size[0] <= UPRIGHT
    }

    /// Draws the picture. Each rank paints its own cells, and the root rank merges them.
    pub fn collect(simulation: &Simulation) -> Self {
        let (Simulation { layout, cells, ranks, .. }, plane) = (simulation, Plane::of(&simulation.layout));
        let pitches = plane.pitches(layout);
        let [low, high] = window(simulation, &pitches);
        let extents = plane.axes.map(|d| high[d] - low[d]);
        let largest = if pitches.iter().any(Option::is_some) { LARGEST_ROW } else { LARGEST };
        let scale = (largest[0] / extents[0]).min(largest[1] / extents[1]);
        let stretch = extents
            .map(|extent| extent * scale)
            .map(|pixels| if pixels < THINNEST { (2.0 * THINNEST / pixels).floor() } else { 1.0 });
        let size = [0, 1].map(|i| (extents[i] * scale * stretch[i]).round().clamp(2.0, largest[i]) as usize);
        let in_pixels =
            |corner: [f64; 2]| [0, 1].map(|i| (corner[i] - low[plane.axes[i]]) / extents[i] * size[i] as f64 - 0.5);
        let of_row = |pitch: &Option<Frame>| {
            let shifts = passages(*pitch, Point::from(high) - Point::from(low))
                .map(|passage| pitch.unwrap_or_default().after(passage.into()));
            shifts.collect::<Vec<_>>()
        };
        let copies: Vec<_> = pitches.iter().map(of_row).collect();

        let (mut painted, mut edges) = (Vec::<(u32, [f32; FIELDS])>::new(), vec![0.0; size[0] * size[1]]);
        let mut extremes = [[f64::MAX, f64::MIN]; FIELDS];
        for (tile, (row, values)) in cells.tiles.iter().zip(values(simulation)) {
            extremes = std::array::from_fn(|i| [extremes[i][0].min(values[i]), extremes[i][1].max(values[i])]);
            let (outline, values) = (plane.outline(tile, &cells.nodes), values.map(|value| value as f32));
            for copy in &copies[row] {
                let outline: Vec<[f64; 2]> =
                    outline.iter().map(|&corner| in_pixels(plane.moved(corner, copy))).collect();
                fill(&outline, size, |x, y| painted.push((((size[1] - 1 - y) * size[0] + x) as u32, values)));
                trace(&outline, size, &mut edges);
            }
        }
        let traced: Vec<(u32, f32)> = (0..)
            .zip(&mut edges)
            .map(|(pixel, length)| (pixel, std::mem::take(length)))
            .filter(|of| of.1 > 0.0)
            .collect();
        ranks.collect(traced).into_iter().flatten().for_each(|(pixel, length)| edges[pixel as usize] += length);
        let mut pixels = vec![[f32::NAN; FIELDS]; size[0] * size[1]];
        ranks.collect(painted).into_iter().flatten().for_each(|(pixel, values)| pixels[pixel as usize] = values);

        let (name, unit) = (|d: usize| ["x", "y", "z"][d], simulation.display_units().of(Quantity::Length));
        let [across, upwards] =
            plane.axes.map(|d| format!("{} from {} to {}", name(d), number(unit.value(low[d])), unit.text(high[d])));
        let mut extent = format!("Cell values, with {across} across and {upwards} upwards");
        extent.extend(plane.cut.map(|cut| format!(", in the plane {} = {}", name(cut.axis), unit.text(cut.nominal))));
        let stretched = (0..2).filter(|&i| stretch[i] > 1.0);
        extent.extend(stretched.map(|i| format!(". {} is stretched {} times", name(plane.axes[i]), stretch[i])));
        let extremes = extremes.map(|[least, most]| [-ranks.max(-least), ranks.max(most)]);
        Self { size, pixels, extremes, edges, extent: extent + "." }
    }

    fn field(&self, field: Field) -> impl Iterator<Item = f64> {
        self.pixels.iter().map(move |pixel| f64::from(pixel[field as usize]))
    }

    /// Returns the value of a `field` that this `part` of the pixels stay below.
    fn quantile(&self, field: Field, part: f64) -> f64 {
        let mut values: Vec<f64> = self.field(field).filter(|value| value.is_finite()).step_by(7).collect();
        values.sort_by(f64::total_cmp);
        values.get((part * values.len() as f64) as usize).copied().unwrap_or(f64::NAN)
    }

    /// Renders one `field` with its colour bar.
    pub(super) fn figure(&self, field: Field, title: &str, unit: DisplayUnit) -> Markup {
        Raster::new(self.size, self.field(field).map(|value| unit.value(value)).collect())
            .figure(&unit.label(title), self.extremes[field as usize].map(|value| unit.value(value)))
    }

    /// Renders the entropy above that of the `inflow`. The bar ends below the walls' values, which would hide the wakes.
    pub fn loss(&self, inflow: f64) -> Markup {
        let highest = (self.quantile(Field::Entropy, 0.985) - inflow).max(0.0);
        let values =
            self.field(Field::Entropy).map(|own| if own.is_nan() { own } else { (own - inflow).max(0.0).min(highest) });
        Raster::new(self.size, values.collect()).figure(
            "Loss: the rise of entropy, J/(kg K)",
            self.extremes[Field::Entropy as usize].map(|own| own - inflow),
        )
    }

    /// Renders the density's gradient, as a schlieren photograph shows it. The blades are blue.
    pub fn schlieren(&self) -> Markup {
        let usual = self.quantile(Field::Steepness, 0.9);
        let shade =
            |own: f64| if own.is_nan() { [150, 185, 220] } else { [(255.0 * (-0.7 * own / usual).exp()) as u8; 3] };
        self.image(
            "Schlieren: the density's gradient",
            png::ColorType::Rgb,
            &self.field(Field::Steepness).flat_map(shade).collect::<Vec<_>>(),
        )
    }

    /// Renders the mesh. The image is dark where cells are smaller than pixels.
    pub fn mesh(&self) -> Markup {
        let shade = |length: &f32| (40.0 + 215.0 * (-0.45 * length).exp()) as u8;
        self.image("Mesh", png::ColorType::Grayscale, &self.edges.iter().map(shade).collect::<Vec<_>>())
    }

    fn image(&self, title: &str, colours: png::ColorType, bytes: &[u8]) -> Markup {
        html! { @if let Some(address) = png(self.size, colours, bytes) { figure { figcaption { (title) } img alt=(title) src=(address); } } }
    }
}
