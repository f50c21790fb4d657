//! The paper's shock tubes against their exact solutions.

use super::findings::Findings;
use super::findings::Limit::{AtLeast, AtMost};
use super::runs::solve;
use crate::outcome::{Outcome, Stop};
use phivol_exact::riemann::{Point, Solution, Wave};
use phivol_output::{Plot, Stroke};
use phivol_workflows::RunResult;

/// The tubes, each with the density error of a plain implementation of the paper's scheme. Nitrogen is so nearly
/// ideal that one figure serves both of its equations.
const TUBES: [(&str, f64); 8] = [
    ("tube-co2", 2.2e-3),
    ("tube-n2", 1.3e-3),
    ("tube-n2-vdw", 1.3e-3),
    ("tube-123", 2.9e-3),
    ("tube-colliding", 1.7e-3),
    ("tube-lax", 7.3e-3),
    ("tube-dg1", 2.7e-3),
    ("tube-dg2", 1.7e-3),
];
const MARGIN: f64 = 1.3;
const SAMPLES: usize = 2000;

/// Returns each cell's x/t, counted from the jump in the middle, and its solution.
fn profile(result: &RunResult) -> Vec<(f64, Point)> {
    let cells = result.cells();
    let [x, density, temperature, velocity] = ["x", "density", "temperature", "velocity_x"].map(|name| &cells[name]);
    let middle = 0.5 * (x[0] + x[x.len() - 1]);
    let point =
        |i: usize| Point { state: result.fluid().eos().state(density[i], temperature[i]), velocity: velocity[i] };
    (0..x.len()).map(|i| ((x[i] - middle) / result.time, point(i))).collect()
}

/// Returns the exact solution at the centres of equal cells that span the `profile`.
fn sampled(exact: &Solution, profile: &[(f64, Point)]) -> Vec<(f64, Point)> {
    let width = (profile[1].0 - profile[0].0) * profile.len() as f64;
    let speeds = (0..SAMPLES).map(|i| width * ((i as f64 + 0.5) / SAMPLES as f64 - 0.5));
    speeds.map(|speed| (speed, exact.sample(speed))).collect()
}

/// Returns Σ|ρ − ρ_exact| / Σρ_exact, with ρ_exact interpolated between samples as it was for the reference errors.
fn density_error(profile: &[(f64, Point)], samples: &[(f64, Point)]) -> f64 {
    let (mut error, mut total) = (0.0, 0.0);
    for (speed, point) in profile {
        let next = samples.partition_point(|sample| sample.0 < *speed).clamp(1, samples.len() - 1);
        let ((a, before), (b, after)) = (samples[next - 1], samples[next]);
        let exact = before.state.density + (after.state.density - before.state.density) * (speed - a) / (b - a);
        (error, total) = (error + (point.state.density - exact).abs(), total + exact);
    }
    error / total
}

/// Returns the x/t nearest to the exact shock at which the density is halfway between the shock's two sides.
fn measured_speed(profile: &[(f64, Point)], shock: &Wave) -> f64 {
    let level = shock.densities().iter().sum::<f64>() / 2.0;
    let crossings = profile.windows(2).filter_map(|pair| {
        let [a, b] = [0, 1].map(|i| pair[i].1.state.density - level);
        (a * b <= 0.0).then(|| pair[0].0 + (pair[1].0 - pair[0].0) * a / (a - b))
    });
    crossings.min_by(|a, b| (a - shock.head).abs().total_cmp(&(b - shock.head).abs())).unwrap_or(f64::NAN)
}

fn verify_tube(findings: &mut Findings, name: &str, reference_error: f64) -> Outcome {
    let (initial, result) = (profile(&solve(name, &["time.max_steps=0"])?), solve(name, &[])?);
    let exact = Solution::new(result.fluid(), initial[0].1, initial[initial.len() - 1].1)
        .ok_or_else(|| Stop::Failed("no exact solution was found".to_owned()))?;
    let (coarse, imbalance) = (profile(&result), result.imbalance);
    let fine = profile(&solve(name, &[&format!("mesh.box.cells=[{}]", 4 * coarse.len())])?);

    let samples = sampled(&exact, &coarse);
    let error = density_error(&coarse, &samples);
    findings.check(name, "density error", error, AtMost(MARGIN * reference_error));
    findings.check(name, "its fall on four times the cells", error / density_error(&fine, &samples), AtLeast(2.0));
    findings.check(name, "imbalance", imbalance.mass.abs().max(imbalance.energy.abs()), AtMost(1e-12));
    for shock in exact.waves().into_iter().flatten().filter(|wave| wave.is_shock && !wave.compresses) {
        let cells = (measured_speed(&fine, shock) - shock.head).abs() / (fine[1].0 - fine[0].0);
        findings.check(
            name,
            &format!("fine cells off the rarefaction shock of speed {:.6}", shock.head),
            cells,
            AtMost(1.0),
        );
    }

    type Field = fn(&Point) -> f64;
    let fields: [(&str, Field); 3] = [
        ("density", |point| point.state.density),
        ("pressure", |point| point.state.pressure),
        ("velocity", |point| point.velocity),
    ];
    for (field, value) in fields {
        let plot = Plot::new(format!("{name}: {field}"), "x/t", field)
            .with("phivol", Stroke::Dots, coarse.iter().map(|(speed, point)| (*speed, value(point))))
            .with("exact", Stroke::Reference, samples.iter().map(|(speed, point)| (*speed, value(point))));
        findings.plots.push((format!("{name}-{field}"), plot));
    }
    Ok(())
}

pub(super) fn verify(findings: &mut Findings) {
    for (name, reference_error) in TUBES {
        findings.attempt(name, |findings, name| verify_tube(findings, name, reference_error));
    }
}
