//! Where a mixture splits into two phases.

use super::blend::Blend;
use super::tracing::{CONTRAST, DENSITY, TEMPERATURE, Tracer, length};
use nalgebra::Vector4;

/// The number of parts into which each step of the tracing is cut, so that linear interpolation suffices between them.
const PARTS: usize = 16;

/// A point on the phase envelope. The density is a mass density, not a molar one.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub temperature: f64,
    pub density: f64,
    pub pressure: f64,
}

/// A mixture's phase envelope, in one or two branches. Water condenses from a gas along a line of its own, and the rest
/// has another envelope beside that.
pub(crate) struct Envelope(Vec<Branch>);

impl Envelope {
    /// Traces the envelope at the mole fractions `x`, down to the temperature `coldest`.
    pub fn new(blend: &Blend, x: &[f64], coldest: f64) -> Self {
        let first = Branch::new(blend, x, coldest);
        let rest = first.immiscible.map(|gone| {
            let mut x: Vec<f64> = x.iter().map(|part| part / (1.0 - x[gone])).collect();
            x[gone] = 0.0;
            Branch::new(blend, &x, coldest)
        });
        Self([first].into_iter().chain(rest).collect())
    }

    /// Returns the critical point, or the reducing state if no critical point was found.
    pub fn critical(&self) -> Point {
        self.0[self.0.len() - 1].critical
    }

    /// Returns the cricondentherm, the highest temperature with two phases.
    pub fn top_temperature(&self) -> f64 {
        self.0.iter().map(Branch::top_temperature).fold(0.0, f64::max)
    }

    /// Returns whether it is known on which side of the envelope a state lies.
    pub fn is_known(&self, density: f64, temperature: f64) -> bool {
        self.0.iter().all(|branch| branch.is_known(density, temperature))
    }

    /// Returns the envelope's points at this temperature, on the low-density side and on the high-density side.
    pub fn at(&self, temperature: f64) -> [Point; 2] {
        let below_top = self.0.iter().filter(|branch| temperature <= branch.top_temperature());
        let widest = below_top.map(|branch| branch.at(temperature)).reduce(|[thin, dense], [a, b]| {
            [if a.density < thin.density { a } else { thin }, if b.density > dense.density { b } else { dense }]
        });
        widest.unwrap_or_else(|| self.0[0].at(temperature))
    }
}

/// One dew line, and its continuation as a bubble line.
struct Branch {
    /// The low-density side and the high-density side, each by rising temperature. They end in the same point.
    sides: [Vec<Point>; 2],
    /// The critical point, or the reducing state if no critical point was found.
    critical: Point,
    /// The component that makes up most of the first drop of condensate, if the line never reaches a critical point.
    immiscible: Option<usize>,
    /// The density above which, and the temperature below which, the envelope was not found.
    unknown: [f64; 2],
}

/// Interpolates between `values`, which lie at `places`, with cubics through the nearest four.
fn refined(places: &[f64], values: &[Vector4<f64>]) -> Vec<Vector4<f64>> {
    let between = |step: usize, part: usize| {
        let place = places[step] + (places[step + 1] - places[step]) * part as f64 / PARTS as f64;
        let nodes = || (step.saturating_sub(1).min(places.len() - 4)..).take(4);
        let weight = |i: usize| {
            nodes().filter(|&j| j != i).map(|j| (place - places[j]) / (places[i] - places[j])).product::<f64>()
        };
        nodes().map(|i| values[i] * weight(i)).sum()
    };
    let steps = if places.len() < 4 { 0 } else { places.len() - 1 };
    (0..steps * PARTS).map(|i| between(i / PARTS, i % PARTS)).collect()
}

impl Branch {
    fn new(blend: &Blend, x: &[f64], coldest: f64) -> Self {
        let (tracer, molar_mass) = (Tracer { blend, x }, blend.mean(x, |fluid| fluid.equation.molar_mass));
        let traced = tracer.trace(coldest);
        let mut places = vec![0.0; traced.len()];
        (1..traced.len()).for_each(|i| places[i] = places[i - 1] + length(&(&traced[i] - &traced[i - 1])).1);
        let values: Vec<_> = traced
            .iter()
            .map(|point| Vector4::new(point[TEMPERATURE], point[DENSITY], tracer.pressure(point).ln(), point[CONTRAST]))
            .collect();
        let values = refined(&places, &values);
        let point = |values: &Vector4<f64>| Point {
            temperature: values.x.exp(),
            density: values.y.exp() * molar_mass,
            pressure: values.z.exp(),
        };
        let mut points: Vec<Point> = values.iter().map(point).collect();

        // Past a turn in density or a second one in temperature, more phases meet than two.
        let top = points.windows(2).position(|pair| pair[1].temperature < pair[0].temperature).unwrap_or(points.len());
        let turns = |i: &usize| {
            points[*i].density <= points[i - 1].density
                || *i > top && points[*i].temperature >= points[i - 1].temperature
        };
        points
            .truncate((1..points.len()).find(|i| turns(i) || !points[*i].pressure.is_finite()).unwrap_or(points.len()));

        let [temperature, volume] = blend.reducing_state(x);
        let at = |temperature: f64, delta: f64| Point {
            temperature,
            density: delta * molar_mass / volume,
            pressure: blend.potentials(x, delta / volume, temperature).pressure,
        };
        let critical = values[..points.len()].iter().find(|values| values.w < 0.0).map(point);
        let immiscible = traced.first().filter(|_| critical.is_none()).map(|first| tracer.main_component(first));
        let critical = critical.unwrap_or_else(|| at(temperature, 1.0));
        let hottest = blend.fluids.iter().map(|fluid| fluid.states.critical.temperature).fold(0.0, f64::max);
        let unknown = points
            .last()
            .map_or([0.0, hottest], |last| [last.density, if top < points.len() { last.temperature } else { hottest }]);
        let unknown = if unknown[1] < 1.02 * coldest { [f64::INFINITY, 0.0] } else { unknown };

        // What was not found gets a narrow dome by corresponding states, which keeps searches from the equation's false roots.
        let depths = || (0..60).map(|i| (f64::from(i) / 70.0).powi(2));
        if points.is_empty() {
            points.extend(
                depths()
                    .rev()
                    .map(|depth| at(temperature * (1.0 - depth), (-3.0 * depth.sqrt() / (1.0 - depth)).exp())),
            );
        }
        for liquid in depths().map(|depth| at(temperature * (1.0 - depth), 1.0 + 0.75 * depth + 1.6 * depth.cbrt())) {
            let last = points[points.len() - 1];
            points.extend(
                (liquid.temperature < last.temperature && unknown[1] > 0.0)
                    .then_some(Point { density: liquid.density.max(last.density), ..liquid }),
            );
        }
        let top =
            points.windows(2).position(|pair| pair[1].temperature < pair[0].temperature).unwrap_or(points.len() - 1);
        Self {
            sides: [points[..=top].to_vec(), points[top..].iter().rev().copied().collect()],
            critical,
            immiscible,
            unknown,
        }
    }

    fn top_temperature(&self) -> f64 {
        self.sides[0][self.sides[0].len() - 1].temperature
    }

    fn is_known(&self, density: f64, temperature: f64) -> bool {
        density < self.unknown[0] || temperature > self.unknown[1]
    }

    /// Returns the branch's points at this temperature, on the low-density side and on the high-density side. Below its
    /// first point the dew line is extrapolated by the Clausius-Clapeyron relation.
    fn at(&self, temperature: f64) -> [Point; 2] {
        [(&self.sides[0], f64::MIN), (&self.sides[1], 0.0)].map(|(side, least)| {
            let next = side.partition_point(|point| point.temperature < temperature).max(1).min(side.len() - 1);
            let (a, b) = (side[next.saturating_sub(1)], side[next]);
            let part = ((a.temperature / temperature - 1.0) / (a.temperature / b.temperature - 1.0)).max(least);
            let between =
                |a: f64, b: f64| if a > 0.0 && b > 0.0 { a * ((b / a).ln() * part).max(-200.0).exp() } else { a };
            Point { temperature, density: between(a.density, b.density), pressure: between(a.pressure, b.pressure) }
        })
    }
}
