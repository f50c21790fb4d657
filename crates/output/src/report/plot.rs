//! Line and scatter plots as SVG.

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
}

struct Series {
    label: String,
    stroke: Stroke,
    points: Vec<(f64, f64)>,
}

pub struct Plot {
    title: String,
    axes: [String; 2],
    logarithmic: [bool; 2],
    series: Vec<Series>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x: &str, y: &str) -> Self {
        Self { title: title.into(), axes: [x.to_owned(), y.to_owned()], logarithmic: [false; 2], series: Vec::new() }
    }

    /// Along x and along y. Call it before adding series; magnitudes are then plotted.
    pub fn logarithmic(self, logarithmic: [bool; 2]) -> Self {
        Self { logarithmic, ..self }
    }

    /// An empty label stays out of the legend.
    pub fn with(mut self, label: &str, stroke: Stroke, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        const MOST: usize = 2000;
        let scaled = |axis: usize, value: f64| if self.logarithmic[axis] { value.abs().log10() } else { value };
        let points: Vec<_> = points
            .into_iter()
            .map(|(x, y)| (scaled(0, x), scaled(1, y)))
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
        let values = self.series.iter().flat_map(|series| &series.points).map(|point| [point.0, point.1][axis]);
        let (low, high) =
            values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let margin =
            (0.03 * (high - low)).max(1e-5 * high.abs()).max(if high == 0.0 && low == 0.0 { 1.0 } else { 1e-30 });
        if self.logarithmic[axis] { (low - 0.01).floor()..(high + 0.01).ceil() } else { low - margin..high + margin }
    }

    fn tick(&self, axis: usize, value: f64, span: f64) -> String {
        if self.logarithmic[axis] {
            if (value - value.round()).abs() < 1e-6 { format!("1e{}", value.round() + 0.0) } else { String::new() }
        } else {
            phivol_mesh::text::number(if value.abs() < 1e-9 * span { 0.0 } else { value })
        }
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let area = SVGBackend::with_string(svg, (560, 330)).into_drawing_area();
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

        let mut colours = COLOURS.into_iter().cycle();
        for Series { label, stroke, points } in &self.series {
            let (colour, width) =
                if *stroke == Stroke::Reference { (BLACK, 1) } else { (colours.next().unwrap_or(BLACK), 2) };
            let drawn = match stroke {
                Stroke::Dots | Stroke::Marks => {
                    let radius = if *stroke == Stroke::Dots { 2 } else { 5 };
                    chart.draw_series(points.iter().map(|&point| Circle::new(point, radius, colour.filled())))?
                }
                _ => chart.draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(width)))?,
            };
            if !label.is_empty() {
                drawn
                    .label(label)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(width)));
            }
        }
        if self.series.iter().any(|series| !series.label.is_empty()) {
            chart
                .configure_series_labels()
                .position(self.emptiest_corner())
                .label_font(font)
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(area.present()?)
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

    /// A whole SVG document.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg).map_or_else(|error| html! { (error) }.into_string(), |()| svg)
    }
}

impl Render for Plot {
    fn render(&self) -> Markup {
        html! { figure { figcaption { (self.title) } (PreEscaped(self.svg())) } }
    }
}
