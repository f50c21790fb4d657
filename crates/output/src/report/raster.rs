//! Values on a grid of pixels, as an image within a page.

use base64::Engine;
use maud::{Markup, html};
use phivol_mesh::text::{number, rounded};

const COLOURS: colorous::Gradient = colorous::TURBO;
const MOST_INTERVALS: f64 = 6.0;

/// An image of values, in rows from the top. Pixels that are NaN stay white.
pub struct Raster {
    pub size: [usize; 2],
    pub values: Vec<f64>,
    /// The values at the ends of the colour scale.
    pub range: [f64; 2],
    /// The number of intervals between the scale's labels.
    pub intervals: usize,
}

/// Returns the smallest range with round ticks that holds the values from `low` to `high`, and its number of intervals.
fn round_range([low, high]: [f64; 2]) -> ([f64; 2], usize) {
    // Pixels are single precision, and hold only seven digits.
    let span = (high - low).max(1e-5 * high.abs()).max(1e-12);
    let decade = 10f64.powf((span / MOST_INTERVALS).log10().floor());
    let with_step = |step: f64| {
        let first = (low / step + 1e-3).floor();
        let last = (high / step - 1e-3).ceil().max(first + 1.0);
        ([first * step, last * step], last - first)
    };
    let mut ranges = [1.0, 2.0, 2.5, 5.0, 10.0, 20.0].into_iter().map(|factor| with_step(factor * decade));
    ranges
        .find(|(_, intervals)| *intervals <= MOST_INTERVALS)
        .map_or(([low, high], 1), |(range, intervals)| (range, intervals as usize))
}

/// Encodes an image as PNG, and returns it as a `data:` URL.
pub(super) fn png(size: [usize; 2], colours: png::ColorType, bytes: &[u8]) -> Option<String> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size[0] as u32, size[1] as u32);
    encoder.set_color(colours);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(bytes)).ok()?;
    Some(format!("data:image/png;base64,{}", base64::prelude::BASE64_STANDARD.encode(&file)))
}

impl Raster {
    /// Makes an image whose colour scale spans its values.
    pub(super) fn new(size: [usize; 2], values: Vec<f64>) -> Self {
        let range = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
        let (range, intervals) = if range[0] <= range[1] { round_range(range) } else { (range, 1) };
        Self { size, values, range, intervals }
    }

    pub(super) fn address(&self) -> Option<String> {
        let [low, high] = self.range;
        let span = high - low;
        let colour = |value: &f64| {
            if value.is_nan() { [255; 3] } else { COLOURS.eval_continuous((value - low) / span).as_array() }
        };
        let rgb: Vec<u8> = self.values.iter().flat_map(colour).collect();
        png(self.size, png::ColorType::Rgb, &rgb).filter(|_| low <= high)
    }

    /// Renders the colour bar, with a `label` for each tick.
    pub fn scale(&self, label: impl Fn(f64) -> String) -> Markup {
        let stops: Vec<String> = (0..=20).map(|i| format!("#{:x}", COLOURS.eval_rational(i, 21))).collect();
        let [low, high] = self.range;
        html! {
            div.scale style={ "background: linear-gradient(to right, " (stops.join(", ")) ") top / 100% 12px no-repeat" } {
                @for i in 0..=self.intervals { span { (label(low + (high - low) * i as f64 / self.intervals as f64)) } }
            }
        }
    }

    /// Renders the image with its colour bar. The `extremes` are those of all cells, of which some may be too thin to
    /// show or lie off the plane.
    pub(super) fn figure(&self, title: &str, extremes: [f64; 2]) -> Markup {
        let [low, high] = self.range;
        let label = |value: f64| match value.abs() {
            size if size < 1e-9 * (high - low) => "0".to_owned(),
            size if size > 1e3 * (high - low) => rounded(value, 9).to_string(),
            _ => number(value),
        };
        let is_clipped = extremes[0] < low - 1e-3 * (high - low) || extremes[1] > high + 1e-3 * (high - low);
        // A slow flow's pressures differ in their later digits alone.
        let digits = (3.5 + (high.abs() / (high - low)).log10()).clamp(3.0, 6.0) as usize;
        let [least, most] = extremes.map(|value| number(rounded(value, digits)));
        html! {
            @if let Some(address) = self.address() {
                figure {
                    figcaption { (title) }
                    img alt=(title) src=(address);
                    (self.scale(label))
                    @if is_clipped { p.note { "The bar is clipped to the cells that show. All cells range from " (least) " to " (most) "." } }
                }
            }
        }
    }
}
