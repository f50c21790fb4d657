//! Orders of accuracy, on manufactured solutions.

use super::findings::Findings;
use super::findings::Limit::AtLeast;
use super::runs::{densities, difference, solve};
use crate::outcome::Outcome;
use phivol_output::{Plot, Stroke};

/// The mesh families: the element, its dimension, the cells along an edge of each mesh, and the least order required.
const MESHES: [(&str, usize, [usize; 3], f64); 5] = [
    ("line", 1, [64, 128, 256], 1.9),
    ("quad", 2, [16, 32, 64], 1.9),
    ("tri", 2, [16, 32, 64], 1.9),
    // Below 48 cells the velocity's errors of second and third order partly cancel.
    ("hex", 3, [24, 48, 64], 1.9),
    ("tet", 3, [6, 12, 24], 1.8),
];

/// Returns the keys that send the paper's wave diagonally through a periodic box.
fn overrides(element: &str, dimension: usize, cells: usize) -> Vec<String> {
    let (axes, each) = (&["x", "y", "z"][..dimension], |entry: &str| vec![entry; dimension].join(", "));
    let phase = format!("2*pi*({}) + 256*pi*t", axes.join(" + "));
    let velocity = each(&format!("'2 + 0.025*sin({phase})'"));
    let (min, max, cells) = (each("0"), each("1"), each(&cells.to_string()));
    let pairs = axes.iter().map(|axis| format!("boundary.{axis}min={{type='periodic', partner='{axis}max'}}"));
    pairs
        .chain([
            format!("mesh.box={{min=[{min}], max=[{max}], cells=[{cells}], element='{element}'}}"),
            format!("manufactured.density=2 + 0.025*cos({phase})"),
            format!("manufactured.temperature=300 + 0.1*sin({phase})"),
            format!("manufactured.velocity=[{velocity}]"),
        ])
        .collect()
}

fn in_space(findings: &mut Findings, test: &str) -> Outcome {
    let mut plot = Plot::new("Manufactured solution", "cells along an edge", "density error").logarithmic([true; 2]);
    for (element, dimension, sizes, least) in MESHES {
        let mut errors = Vec::new();
        for cells in sizes {
            let overrides = overrides(element, dimension, cells);
            let summary = solve("manufactured", &overrides.iter().map(String::as_str).collect::<Vec<_>>())?.summary();
            let error = |field: &str| summary["manufactured_error"][field].as_f64().unwrap_or(f64::NAN);
            errors.push(["density", "temperature", "velocity"].map(error));
        }
        let refinement = sizes[2] as f64 / sizes[1] as f64;
        let order = (0..3).map(|field| (errors[1][field] / errors[2][field]).log(refinement)).min_by(f64::total_cmp);
        findings.check(test, &format!("{element}, worst of ρ, T and u"), order.unwrap_or(f64::NAN), AtLeast(least));
        plot = plot.with(element, Stroke::Line, sizes.iter().zip(&errors).map(|(&cells, of)| (cells as f64, of[0])));
    }
    let guide = [8.0, 256.0].map(|cells: f64| (cells, 2e-3 / (cells * cells)));
    findings.plots.push(("order-in-space".to_owned(), plot.with("second order", Stroke::Reference, guide)));
    Ok(())
}

/// Measures the order in time on one mesh, against a run with far shorter steps.
fn in_time(findings: &mut Findings, test: &str) -> Outcome {
    const CFLS: [f64; 3] = [0.4, 0.2, 0.1];
    let run = |integrator: &str, cfl: f64| {
        let time = format!("time={{integrator='{integrator}', cfl={cfl}, end=4e-3}}");
        solve("manufactured", &["mesh.box.cells=[32]", &time]).map(|result| densities(&result))
    };
    let reference = run("ssprk3", 0.005)?;
    let mut plot = Plot::new("Error in time, T update", "CFL number", "density error").logarithmic([true; 2]);
    for (integrator, order) in [("ssprk2", 2.0), ("ssprk3", 3.0)] {
        let error = |cfl: &f64| Ok(difference(&run(integrator, *cfl)?, &reference));
        let errors = CFLS.iter().map(error).collect::<Outcome<Vec<_>>>()?;
        findings.check(test, integrator, (errors[1] / errors[2]).log2(), AtLeast(order - 0.05));
        plot = plot.with(integrator, Stroke::Line, CFLS.into_iter().zip(errors));
    }
    findings.plots.push(("order-in-time".to_owned(), plot));
    Ok(())
}

pub(super) fn verify(findings: &mut Findings) {
    findings.attempt("order in space", in_space);
    findings.attempt("order in time", in_time);
}
