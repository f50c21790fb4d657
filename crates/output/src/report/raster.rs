//! Values on a grid of pixels, as an image within a page.

use base64::Engine;
use maud::{Markup, html};
use phivol_mesh::text::number;

const COLOURS: colorous::Gradient = colorous::TURBO;

/// Rows run from the top. NaN stays white.
pub struct Raster {
    pub size: [usize; 2],
    pub values: Vec<f64>,
    /// The values at the ends of the colour scale.
    pub range: [f64; 2],
}

/// As a `data:` address.
pub(super) fn png(size: [usize; 2], colours: png::ColorType, bytes: &[u8]) -> Option<String> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size[0] as u32, size[1] as u32);
    encoder.set_color(colours);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(bytes)).ok()?;
    Some(format!("data:image/png;base64,{}", base64::prelude::BASE64_STANDARD.encode(&file)))
}

impl Raster {
    /// Its scale spans its values.
    pub(super) fn new(size: [usize; 2], values: Vec<f64>) -> Self {
        let range = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
        Self { size, values, range }
    }

    pub(super) fn address(&self) -> Option<String> {
        let [low, high] = self.range;
        let span = (high - low).max(1e-6 * high.abs()).max(1e-12);
        let colour = |value: &f64| {
            if value.is_nan() { [255; 3] } else { COLOURS.eval_continuous((value - low) / span).as_array() }
        };
        let rgb: Vec<u8> = self.values.iter().flat_map(colour).collect();
        png(self.size, png::ColorType::Rgb, &rgb).filter(|_| low <= high)
    }

    /// The colours, with a `label` for each of five values.
    pub fn scale(&self, label: impl Fn(f64) -> String) -> Markup {
        let stops: Vec<String> = (0..=20).map(|i| format!("#{:x}", COLOURS.eval_rational(i, 21))).collect();
        let [low, high] = self.range;
        html! {
            div.scale style={ "background: linear-gradient(to right, " (stops.join(", ")) ") top / 100% 12px no-repeat" } {
                @for i in 0..=4 { span { (label(low + (high - low) * f64::from(i) / 4.0)) } }
            }
        }
    }

    pub(super) fn figure(&self, title: &str) -> Markup {
        let [low, high] = self.range;
        // A slow flow's pressures differ in their later digits alone.
        let decimals = (1.5 + (high.abs() / (high - low)).log10()).clamp(3.0, 5.0) as usize;
        let label = |value: f64| number(format!("{value:.decimals$e}").parse().unwrap_or(value));
        html! {
            @if let Some(address) = self.address() {
                figure { figcaption { (title) } img alt=(title) src=(address); (self.scale(label)) }
            }
        }
    }
}
