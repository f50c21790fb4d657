//! A table's error over the states that a flow visits.

use maud::{Markup, html};
use phivol_case::{DisplayUnits, Quantity};
use phivol_output::{Plot, Raster, Stroke, saturation_curve};
use phivol_simd::{LANES, Pack};
use phivol_thermo::{Detail, Eos, Fluid, State};

const PIXELS: [usize; 2] = [152, 92];
/// The decimal logarithms of the errors at the ends of the colour scale.
const SCALE: [f64; 2] = [-14.0, -2.0];
type Reading = fn(&State) -> f64;
const PROPERTIES: [(&str, Reading); 2] =
    [("pressure", |state| state.pressure), ("sound speed", |state| state.sound_speed())];

/// A window on the plane of density and temperature.
pub struct ErrorMaps {
    exact: Fluid,
    display_units: DisplayUnits,
    flow: Vec<[f64; 2]>,
    ranges: [[f64; 2]; 2],
    /// True if the density axis is logarithmic.
    is_wide: bool,
}

/// Returns the label of a tick on the colour scale. The ends get ≤ and ≥, since errors beyond them have their colours.
fn tick(power: f64) -> String {
    let bound = if power == SCALE[0] {
        "≤ "
    } else if power == SCALE[1] {
        "≥ "
    } else {
        ""
    };
    format!("{bound}1e{power}")
}

/// Evaluates the state at each pair of density and temperature.
pub fn evaluate(eos: &dyn Eos, points: &[[f64; 2]]) -> Vec<State> {
    let pack = |points: &[[f64; 2]]| {
        let [density, temperature] = [0, 1].map(|i| Pack::from_fn(|lane| points[lane % points.len()][i]));
        State::at(density, temperature)
    };
    let mut packs: Vec<State<Pack>> = points.chunks(LANES).map(pack).collect();
    eos.evaluate(&mut packs, Detail::Full);
    (0..points.len()).map(|i| packs[i / LANES].lane(i % LANES)).collect()
}

impl ErrorMaps {
    /// Makes a window around the flow's `states`. It reaches down to the saturation curve, if that is near.
    pub fn new(exact: &Fluid, display_units: DisplayUnits, states: &[State]) -> Self {
        let flow: Vec<[f64; 2]> = states.iter().map(|state| [state.density, state.temperature]).collect();
        let [[thin, dense], [cold, hot]] =
            [0, 1].map(|i| [f64::min, f64::max].map(|pick| flow.iter().map(|at| at[i]).fold(f64::NAN, pick)));
        let curve = saturation_curve(exact, exact.range().min_temperature.max(0.6 * cold));
        let below = curve.iter().filter(|edge| (thin..dense).contains(&edge.density)).map(|edge| edge.temperature);
        let lowest = below.reduce(f64::max).filter(|&warmest| warmest > 0.7 * cold).map_or(cold, |edge| edge.min(cold));
        let margin = 0.15 * (hot - lowest) + 0.01 * hot;
        let ranges = [[0.8 * thin, 1.15 * dense], [(lowest - margin).max(0.7 * lowest), hot + 0.5 * margin]];
        Self { exact: exact.clone(), display_units, flow, ranges, is_wide: dense > 100.0 * thin }
    }

    fn pixels(&self) -> Vec<[f64; 2]> {
        let ([[thin, dense], [cold, hot]], [width, height]) = (self.ranges, PIXELS);
        let pixel = |i: usize| {
            let (across, down) =
                (((i % width) as f64 + 0.5) / width as f64, ((i / width) as f64 + 0.5) / height as f64);
            let density =
                if self.is_wide { thin * (dense / thin).powf(across) } else { thin + (dense - thin) * across };
            [density, hot + (cold - hot) * down]
        };
        (0..width * height).map(pixel).collect()
    }

    /// Returns the table's relative error in each of the [`PROPERTIES`]. It is NaN where the table or the exact
    /// equation has no state.
    fn errors(&self, table: &Fluid, points: &[[f64; 2]]) -> [Vec<f64>; 2] {
        let [ours, exact] = [table, &self.exact].map(|fluid| evaluate(&**fluid.eos(), points));
        PROPERTIES.map(|(_, of)| {
            let error = |(ours, exact): (&State, &State)| match exact.is_admissible() {
                true => (of(ours) / of(exact) - 1.0).abs(),
                false => f64::NAN,
            };
            ours.iter().zip(&exact).map(error).collect()
        })
    }

    /// Renders one error map for each property.
    pub fn maps(&self, name: &str, table: &Fluid) -> Markup {
        let [density, degrees] =
            [Quantity::Density, Quantity::Temperature].map(|quantity| self.display_units.of(quantity));
        let shown = |at: &[f64; 2]| (density.value(at[0]), degrees.value(at[1]));
        let curve = saturation_curve(&self.exact, self.ranges[1][0].max(self.exact.range().min_temperature));
        let curve: Vec<[f64; 2]> = curve.iter().map(|edge| [edge.density, edge.temperature]).collect();
        let is_outside = |at: &[f64; 2]| (0..2).any(|i| at[i] < self.ranges[i][0] || at[i] > self.ranges[i][1]);
        let errors = self.errors(table, &self.pixels()).into_iter().zip(self.errors(table, &self.flow));
        let figures = PROPERTIES.into_iter().zip(errors).map(|((property, _), (of_pixels, of_flow))| {
            let values = of_pixels.into_iter().map(|error| error.log10().clamp(SCALE[0], SCALE[1])).collect();
            let (image, worst) =
                (Raster { size: PIXELS, values, range: SCALE, intervals: 4 }, of_flow.into_iter().fold(0.0, f64::max));
            let title = format!("{name}: error of the {property}, up to {worst:.0e} in this flow");
            let ranges = [self.ranges[0].map(|si| density.value(si)), self.ranges[1].map(|si| degrees.value(si))];
            let plot = Plot::new(title, &density.label("density"), &degrees.label("temperature"));
            let mut plot = plot.logarithmic([self.is_wide, false]).over(&image, ranges);
            for piece in curve.split(is_outside) {
                plot = plot.with("", Stroke::Reference, piece.iter().map(shown));
            }
            let plot =
                plot.with("", Stroke::Specks, self.flow.iter().step_by(self.flow.len().div_ceil(400)).map(shown));
            html! { div.map { (plot) (image.scale(tick)) } }
        });
        html! { @for figure in figures { (figure) } }
    }
}
