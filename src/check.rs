//! `phivol check`

use crate::outcome::{Outcome, Stop};
use crate::{cli, terminal};
use phivol_case::{Case, Simulation};
use phivol_mesh::{Mesh, Worst, place, text::number};
use phivol_ranks::Serial;
use serde_json::{Map, Value, json};
use std::sync::Arc;

/// The mesh's figures, as JSON and as lines.
fn describe(mesh: &Mesh, axisymmetric: bool) -> (Value, Vec<(String, String)>) {
    let (dimension, quality, corners) = (mesh.dimension(), mesh.quality(), mesh.bounding_box());
    let volume = mesh.volume_as(axisymmetric);
    let areas: Vec<_> = mesh.boundaries().iter().map(|patch| (&patch.name, mesh.area(patch, axisymmetric))).collect();
    let worst = [
        ("aspect_ratio", quality.aspect_ratio, ""),
        ("non_orthogonality", quality.non_orthogonality, "°"),
        ("volume_ratio", quality.volume_ratio, ""),
    ];

    let mut measures = Map::from_iter([("cell_volumes".to_owned(), json!(quality.volumes))]);
    measures.extend(worst.map(|(key, worst, _)| (key.to_owned(), json!(worst.value))));
    let json = json!({
        "dimension": dimension,
        "cells": mesh.cell_count(),
        "volume": volume,
        "boundaries": Map::from_iter(areas.iter().map(|(name, area)| (name.to_string(), json!(area)))),
        "bounding_box": { "min": corners[0][..dimension], "max": corners[1][..dimension] },
        "quality": measures,
    });

    let unit = |power: usize| ["", " m", " m²", " m³"][power];
    let (power, [low, high]) = (dimension + usize::from(axisymmetric), corners.map(|at| place(&at.into(), dimension)));
    let [smallest, largest] = quality.volumes.map(number);
    let mut lines = vec![
        ("cells".to_owned(), format!("{} in {dimension}D", mesh.cell_count())),
        ("bounding box".to_owned(), format!("{low} to {high} m")),
        ("volume".to_owned(), number(volume) + unit(power)),
        ("cell size".to_owned(), format!("{smallest} to {largest}{}", unit(dimension))),
    ];
    lines.extend(worst.map(|(key, Worst { value, place: at, .. }, unit)| {
        (key.replace('_', " "), format!("up to {value:.1}{unit}, at {}", place(&at, dimension)))
    }));
    lines.extend(areas.iter().map(|(name, area)| (format!("boundary {name}"), number(*area) + unit(power - 1))));
    (json, lines)
}

pub fn check(cli::Check { file, set, json }: &cli::Check) -> Outcome {
    let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let ((mut figures, lines), notes, warnings) = if extension == "toml" || !set.is_empty() {
        let mut case = Case::load(file, set)?;
        // Checking needs no memory for steps.
        case.schedule.max_steps = 0;
        let mut simulation = Simulation::new(case, Arc::new(Serial))?;
        simulation.start()?;
        let Simulation { case, fluid, solver, .. } = &simulation;
        let viscous = solver.equations().transport.as_ref().map(|transport| (fluid, transport));
        let (mut figures, mut lines) = describe(&case.load_mesh(viscous, 1)?.mesh, case.is_axisymmetric());
        lines.extend(simulation.briefing());
        figures["contour"] = json!(simulation.layout.nozzle);
        figures["contour"].as_object_mut().and_then(|contour| contour.shift_remove("throat_area"));
        if let Some(contour) = figures["contour"].as_object_mut().filter(|contour| contour["wall_spacing"].is_null()) {
            contour.retain(|key, _| !key.contains("spacing"));
        }
        figures["inflows"] = simulation.inflows().iter().map(|inflow| (inflow.name.clone(), json!(inflow))).collect();
        let input_warnings = simulation.input_warnings();
        ((figures, lines), simulation.layout.notes, input_warnings)
    } else {
        let mesh = Mesh::read(file).map_err(|error| Stop::bad_input(format!("{}: {error}", file.display())))?;
        (describe(&mesh, false), mesh.notes().to_vec(), Vec::new())
    };
    warnings.iter().for_each(|warning| message!("warning: {warning}"));
    notes.iter().for_each(|note| message!("note: {note}"));
    if *json {
        (figures["notes"], figures["warnings"]) = (json!(notes), json!(warnings));
        result!("{figures:#}");
    } else {
        terminal::list(lines);
        result!("{} is valid", file.display());
    }
    Ok(())
}
