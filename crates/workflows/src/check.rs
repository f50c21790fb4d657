//! Validates a case or a mesh without solving.

use crate::case::Case;
use crate::context::Context;
use crate::error::{Error, Result};
use phivol_case::{DuctSize, NozzleSize, Simulation};
use phivol_mesh::{Mesh, Quality, Worst, place, text::number};
use phivol_ranks::Serial;
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The request to validate a case or a mesh, as `phivol check` does.
#[derive(Clone)]
pub struct Check(Subject);

#[derive(Clone)]
enum Subject {
    Case(Case),
    Mesh(PathBuf),
}

/// The facts about a valid case or mesh. Sizes are in metres, and for the full circle if it is axisymmetric.
#[non_exhaustive]
pub struct CheckResult {
    /// The mesh's dimension.
    pub dimension: usize,
    /// The number of cells.
    pub cells: usize,
    /// The mesh's volume.
    pub volume: f64,
    /// The name and the area of each boundary.
    pub boundaries: Vec<(String, f64)>,
    /// The lowest and the highest corner of the mesh's bounding box.
    pub bounding_box: [[f64; 3]; 2],
    /// The sizes and the shapes of the cells.
    pub quality: Quality,
    /// Notes on how the input was interpreted.
    pub notes: Vec<String>,
    /// Warnings about input that is valid, but likely not what was meant.
    pub warnings: Vec<String>,
    is_axisymmetric: bool,
    /// The nozzle's size and the inflow states, which only a case has. `of_case` holds the same as JSON.
    briefing: Vec<(String, String)>,
    of_case: Map<String, Value>,
}

impl Check {
    /// Makes the request for a `case`, with its mesh, its fluid and its initial state.
    pub fn case(case: Case) -> Self {
        Self(Subject::Case(case))
    }

    /// Makes the request for a mesh file alone.
    pub fn mesh(path: impl Into<PathBuf>) -> Self {
        Self(Subject::Mesh(path.into()))
    }

    /// Returns true if a `path` is that of a mesh, and not that of a case file or its folder.
    pub fn is_mesh(path: &Path) -> bool {
        !path.is_dir() && path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("toml"))
    }

    /// Validates the input.
    pub fn execute(&self, context: &Context) -> Result<CheckResult> {
        context.install(|| match &self.0 {
            Subject::Case(case) => check_case(case),
            Subject::Mesh(path) => {
                let mesh = Mesh::read(path).map_err(|error| Error::input(format!("{}: {error}", path.display())))?;
                Ok(CheckResult::of_mesh(&mesh, false))
            }
        })
    }
}

fn check_case(case: &Case) -> Result<CheckResult> {
    let mut case = case.read()?;
    // A check takes no steps, so the memory estimate leaves out the linear solver.
    case.schedule.max_steps = 0;
    let mut simulation = Simulation::new(case, Arc::new(Serial))?;
    simulation.start()?;
    let Simulation { case, fluid, solver, layout, .. } = &simulation;
    let viscous = solver.equations().transport.as_ref().map(|transport| (fluid, transport));
    let inflows = simulation.inflows().iter().map(|inflow| (inflow.name.clone(), json!(inflow))).collect();
    Ok(CheckResult {
        notes: layout.notes.clone(),
        warnings: simulation.input_warnings(),
        briefing: simulation.briefing(),
        of_case: Map::from_iter([
            ("contour".to_owned(), json!(layout.nozzle.map(contour))),
            ("duct".to_owned(), json!(layout.duct.map(duct))),
            ("inflows".to_owned(), inflows),
        ]),
        ..CheckResult::of_mesh(&case.load_mesh(viscous, 1)?.mesh, case.is_axisymmetric())
    })
}

fn contour(
    NozzleSize { length, throat_x, throat_height, has_two_walls, wall_spacing, is_spacing_estimated, .. }: NozzleSize,
) -> Value {
    let mut figures = json!({ "length": length, "throat_x": throat_x, "throat_height": throat_height, "has_two_walls": has_two_walls });
    if let Some(spacing) = wall_spacing {
        (figures["wall_spacing"], figures["is_spacing_estimated"]) = (json!(spacing), json!(is_spacing_estimated));
    }
    figures
}

fn duct(DuctSize { length, width, is_round, cells, wall_spacing, is_spacing_estimated }: DuctSize) -> Value {
    json!({
        "length": length,
        if is_round { "diameter" } else { "height" }: width,
        "cells": cells,
        "wall_spacing": wall_spacing,
        "is_spacing_estimated": is_spacing_estimated,
    })
}

impl CheckResult {
    fn of_mesh(mesh: &Mesh, is_axisymmetric: bool) -> Self {
        Self {
            dimension: mesh.dimension(),
            cells: mesh.cell_count(),
            volume: mesh.volume_as(is_axisymmetric),
            boundaries: mesh
                .boundaries()
                .iter()
                .map(|own| (own.name.clone(), mesh.area(own, is_axisymmetric)))
                .collect(),
            bounding_box: mesh.bounding_box(),
            quality: mesh.quality(),
            notes: mesh.notes().to_vec(),
            warnings: Vec::new(),
            is_axisymmetric,
            briefing: Vec::new(),
            of_case: Map::new(),
        }
    }

    /// Returns each measure of the cells' shapes, with its key and its unit.
    fn worst(&self) -> [(&'static str, Worst, &'static str); 3] {
        let Quality { aspect_ratio, non_orthogonality, volume_ratio, .. } = self.quality;
        [
            ("aspect_ratio", aspect_ratio, ""),
            ("non_orthogonality", non_orthogonality, "°"),
            ("volume_ratio", volume_ratio, ""),
        ]
    }

    /// Returns what `phivol check --json` prints.
    pub fn to_json(&self) -> Value {
        let mut quality = Map::from_iter([("cell_volumes".to_owned(), json!(self.quality.volumes))]);
        quality.extend(self.worst().map(|(key, worst, _)| (key.to_owned(), json!(worst.value))));
        let [low, high] = self.bounding_box.each_ref().map(|corner| &corner[..self.dimension]);
        let mut all = json!({
            "dimension": self.dimension,
            "cells": self.cells,
            "volume": self.volume,
            "boundaries": Map::from_iter(self.boundaries.iter().map(|(name, area)| (name.clone(), json!(area)))),
            "bounding_box": { "min": low, "max": high },
            "quality": quality,
        });
        self.of_case.iter().for_each(|(key, value)| all[key] = value.clone());
        (all["notes"], all["warnings"]) = (json!(self.notes), json!(self.warnings));
        all
    }

    /// Returns the figures in words, as labels and values.
    pub fn headlines(&self) -> Vec<(String, String)> {
        let (dimension, unit) = (self.dimension, |power: usize| ["", " m", " m²", " m³"][power]);
        let power = dimension + usize::from(self.is_axisymmetric);
        let [low, high] = self.bounding_box.map(|corner| place(&corner.into(), dimension));
        let [smallest, largest] = self.quality.volumes.map(number);
        let mut lines = vec![
            ("cells".to_owned(), format!("{} in {dimension}D", self.cells)),
            ("bounding box".to_owned(), format!("{low} to {high} m")),
            ("volume".to_owned(), number(self.volume) + unit(power)),
            ("cell size".to_owned(), format!("{smallest} to {largest}{}", unit(dimension))),
        ];
        lines.extend(self.worst().map(|(key, Worst { value, place: at, .. }, unit)| {
            (key.replace('_', " "), format!("up to {value:.1}{unit}, at {}", place(&at, dimension)))
        }));
        lines.extend(
            self.boundaries.iter().map(|(name, area)| (format!("boundary {name}"), number(*area) + unit(power - 1))),
        );
        lines.extend_from_slice(&self.briefing);
        lines
    }
}
