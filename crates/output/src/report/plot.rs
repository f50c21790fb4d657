//! Line and scatter plots as SVG.

use super::raster::Raster;
use maud::{Markup, PreEscaped, Render, html};
use plotters::prelude::*;
use std::ops::Range;

/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Line,
    Dots,
    /// Large dots, for a few points.
    Marks,
    /// A thin black line, for what the rest is compared with.
    Reference,
    /// A thin grey line, for a background of many.
    Faint,
    /// A line with a mark at each point.
    Joined,
    /// Small black dots, which show on any colour.
    Specks,
}

struct Series {
    label: String,
    stroke: Stroke,
    points: Vec<(f64, f64)>,
}

struct Pen {
    colour: RGBColor,
    /// The line's width in pixels. `radius` is that of the marks.
    width: u32,
    radius: u32,
}

pub struct Plot {
    title: String,
    axes: [String; 2],
    logarithmic: [bool; 2],
    series: Vec<Series>,
    /// The smallest range of the y axis, relative to the magnitude of y.
    least_span: f64,
    /// The width and the height, in pixels.
    size: (u32, u32),
    /// The `data:` URL of a background image, and the ranges of x and y that it fills.
    backdrop: Option<(String, [Range<f64>; 2])>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x: &str, y: &str) -> Self {
        let (title, axes) = (title.into(), [x.to_owned(), y.to_owned()]);
        Self {
            title,
            axes,
            logarithmic: [false; 2],
            series: Vec::new(),
            least_span: 2e-5,
            size: (560, 330),
            backdrop: None,
        }
    }

    /// Sets the size of the area within the axes, in pixels.
    pub fn sized(self, width: u32, height: u32) -> Self {
        Self { size: (width + 110, height + 58), ..self }
    }

    /// Makes the y axis span at least this `part` of y's magnitude, so that noise in a constant does not look like a
    /// trend.
    pub fn at_least(self, part: f64) -> Self {
        Self { least_span: part, ..self }
    }

    /// Draws on an image, which fills these `ranges` of x and y.
    pub fn over(self, image: &Raster, ranges: [[f64; 2]; 2]) -> Self {
        let ranges = [0, 1].map(|axis| self.scaled(axis, ranges[axis][0])..self.scaled(axis, ranges[axis][1]));
        Self { backdrop: image.address().map(|address| (address, ranges)), ..self }
    }

    fn scaled(&self, axis: usize, value: f64) -> f64 {
        if self.logarithmic[axis] { value.abs().log10() } else { value }
    }

    /// Chooses whether x and y are logarithmic. Call it before adding series. A logarithmic axis shows magnitudes.
    pub fn logarithmic(self, logarithmic: [bool; 2]) -> Self {
        Self { logarithmic, ..self }
    }

    /// Adds a series. One with an empty `label` stays out of the legend.
    pub fn with(mut self, label: &str, stroke: Stroke, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        const MOST: usize = 2000;
        let points: Vec<_> = points
            .into_iter()
            .map(|(x, y)| (self.scaled(0, x), self.scaled(1, y)))
            .filter(|(x, y)| x.abs() < 1e100 && y.abs() < 1e100)
            .collect();
        let points = points.iter().copied().step_by(points.len().div_ceil(MOST).max(1)).collect();
        self.series.push(Series { label: phivol_mesh::text::excerpt(label), stroke, points });
        self
    }

    pub fn is_empty(&self) -> bool {
        self.series.iter().all(|series| series.points.is_empty())
    }

    fn range(&self, axis: usize) -> Range<f64> {
        if let Some((_, ranges)) = &self.backdrop {
            return ranges[axis].clone();
        }
        let values = self.series.iter().flat_map(|series| &series.points).map(|point| [point.0, point.1][axis]);
        let (low, high) =
            values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let lacking = [2e-5, self.least_span][axis] * high.abs() - (high - low);
        let margin = (0.03 * (high - low)).max(0.5 * lacking).max(if high == 0.0 && low == 0.0 { 1.0 } else { 1e-30 });
        if self.logarithmic[axis] { (low - 0.01).floor()..(high + 0.01).ceil() } else { low - margin..high + margin }
    }

    fn tick(&self, axis: usize, value: f64, span: f64) -> String {
        if self.logarithmic[axis] {
            if (value - value.round()).abs() < 1e-6 { format!("1e{}", value.round() + 0.0) } else { String::new() }
        } else {
            phivol_mesh::text::number(if value.abs() < 1e-9 * span { 0.0 } else { value })
        }
    }

    /// Returns the pen of each series.
    fn pens(&self) -> impl Iterator<Item = Pen> {
        let mut colours = COLOURS.into_iter().cycle();
        self.series.iter().map(move |series| {
            let colour = match series.stroke {
                Stroke::Reference | Stroke::Specks => BLACK,
                Stroke::Faint => RGBColor(184, 192, 202),
                _ => colours.next().unwrap_or(BLACK),
            };
            let (width, radius) = match series.stroke {
                Stroke::Line => (2, 0),
                Stroke::Reference | Stroke::Faint => (1, 0),
                Stroke::Joined => (2, 4),
                Stroke::Specks => (0, 1),
                Stroke::Dots => (0, 2),
                Stroke::Marks => (0, 5),
            };
            Pen { colour, width, radius }
        })
    }

    /// Renders the backdrop and the lines within these pixel ranges. The `plotters` crate would round to whole pixels,
    /// which makes curves ragged.
    fn underlay(&self, across: Range<i32>, down: Range<i32>) -> Markup {
        let [x, y] = [0, 1].map(|axis| self.range(axis));
        let pixel = |point: &(f64, f64)| {
            let right = f64::from(across.start) + (point.0 - x.start) / (x.end - x.start) * (across.len() - 1) as f64;
            let lower = f64::from(down.start) + (y.end - point.1) / (y.end - y.start) * (down.len() - 1) as f64;
            format!("{right:.1},{lower:.1} ")
        };
        html! {
            @if let Some((address, _)) = &self.backdrop {
                image x=(across.start) y=(down.start) width=(across.len()) height=(down.len()) preserveAspectRatio="none" href=(address) {}
            }
            @for (series, Pen { colour: RGBColor(red, green, blue), width, .. }) in self.series.iter().zip(self.pens()) {
                @if width > 0 && !series.points.is_empty() {
                    polyline fill="none" stroke=(format!("#{red:02x}{green:02x}{blue:02x}")) stroke-width=(width)
                        stroke-linejoin="round" points=(series.points.iter().map(pixel).collect::<String>()) {}
                }
            }
        }
    }

    /// Draws the axes, the marks and the legend, and returns the pixel ranges within the axes.
    fn draw(&self, svg: &mut String) -> Result<(Range<i32>, Range<i32>), Box<dyn std::error::Error>> {
        let area = SVGBackend::with_string(svg, self.size).into_drawing_area();
        area.fill(&WHITE)?;
        let ([x, y], font) = ([0, 1].map(|axis| self.range(axis)), ("sans-serif", 15));
        let spans = [x.end - x.start, y.end - y.start];
        let mut chart = ChartBuilder::on(&area)
            .margin(8)
            .margin_right(24)
            .x_label_area_size(42)
            .y_label_area_size(78)
            .build_cartesian_2d(x, y)?;
        let [x_tick, y_tick] = [0, 1].map(|axis| move |value: &f64| self.tick(axis, *value, spans[axis]));
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(7)
            .y_labels(8)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(font)
            .x_label_formatter(&x_tick)
            .y_label_formatter(&y_tick);
        mesh.x_desc(&self.axes[0]).y_desc(&self.axes[1]).draw()?;

        for (Series { label, points, .. }, Pen { colour, width, radius }) in self.series.iter().zip(self.pens()) {
            let marked = points.iter().filter(|_| radius > 0);
            let drawn = chart.draw_series(marked.map(|&point| Circle::new(point, radius, colour.filled())))?;
            if !label.is_empty() && !points.is_empty() {
                drawn.label(label).legend(move |at| {
                    EmptyElement::at(at)
                        + PathElement::new([(0, 0), (18, 0)], colour.stroke_width(width))
                        + Circle::new((9, 0), if radius > 0 { radius.max(3) } else { 0 }, colour.filled())
                });
            }
        }
        if self.series.iter().any(|series| !series.label.is_empty() && !series.points.is_empty()) {
            chart
                .configure_series_labels()
                .position(self.emptiest_corner())
                .label_font(font)
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        area.present()?;
        Ok(chart.plotting_area().get_pixel_range())
    }

    fn emptiest_corner(&self) -> SeriesLabelPosition {
        use SeriesLabelPosition::*;
        let [x, y] = [0, 1].map(|axis| self.range(axis));
        let crowd = |corner: (f64, f64)| {
            let is_near = |value: f64, range: &Range<f64>, corner: f64| {
                ((value - range.start) / (range.end - range.start) - corner).abs() < 0.35
            };
            self.series
                .iter()
                .flat_map(|series| &series.points)
                .filter(|point| is_near(point.0, &x, corner.0) && is_near(point.1, &y, corner.1))
                .count()
        };
        let corners =
            [(UpperRight, (1.0, 1.0)), (UpperLeft, (0.0, 1.0)), (LowerLeft, (0.0, 0.0)), (LowerRight, (1.0, 0.0))];
        corners.into_iter().min_by_key(|corner| crowd(corner.1)).map_or(UpperRight, |corner| corner.0)
    }

    /// Returns the plot as a complete SVG document.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        let (x, y) = match self.draw(&mut svg) {
            Ok(inside) => inside,
            Err(error) => return html! { (error) }.into_string(),
        };
        // The first element is the white background, and the underlay goes right after it.
        if let Some(ground) = svg.find("/>") {
            svg.insert_str(ground + 2, &self.underlay(x, y).into_string());
        }
        svg
    }

    /// Returns the plot as a complete SVG document, under a `heading`.
    pub fn svg_under(&self, heading: &str) -> String {
        let (width, height) = self.size;
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height + 32) viewBox={ "0 0 " (width) " " (height + 32) } {
                rect width="100%" height="100%" fill="white" {}
                text x="86" y="24" font-family="sans-serif" font-size="16" font-weight="600" { (heading) }
                g transform="translate(0 32)" { (PreEscaped(self.svg())) }
            }
        };
        document.into_string()
    }
}

impl Render for Plot {
    fn render(&self) -> Markup {
        html! { figure { figcaption { (self.title) } (PreEscaped(self.svg())) } }
    }
}
