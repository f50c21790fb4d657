//! The case file. This crate serves phivol, and promises no stable interface: the file is that.
#![doc(hidden)]

mod briefing;
mod contour;
mod document;
mod error;
mod expression;
mod layout;
mod part_size;
mod sections;
mod simulation;
mod slips;
mod start;
mod table;
mod units;

pub use briefing::Inflow;
pub use contour::{Setting, parse_contour};
pub use error::CaseError;
pub use expression::Expression;
pub use layout::{Layout, Located, Patch};
pub use part_size::PartSize;
pub use sections::{BoundaryKind, Manufactured, NozzleSize, Output, Sampling, Schedule};
pub use simulation::Simulation;
pub use units::Quantity;

use error::{Place, Result};
use phivol_stepper::{Failure, Settings};
use phivol_thermo::{Fluid, Model};
use sections::{Boundary, Initial, MeshSource};
use std::path::Path;
use table::Table;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// A case file that has been read and checked, as far as that is possible without its mesh.
pub struct Case {
    pub model: Model,
    pub settings: Settings,
    pub schedule: Schedule,
    pub output: Output,
    pub manufactured: Option<Manufactured>,
    /// Every value in SI units, with the defaults filled in.
    pub resolved: serde_json::Value,
    mesh: MeshSource,
    initial: Vec<Initial>,
    boundaries: Vec<Boundary>,
    /// Values that may not mean what their writer meant.
    doubts: Vec<String>,
    file: Place,
    fluid_place: Place,
}

impl Case {
    /// `overrides` are of the form KEY=VALUE.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let bytes = phivol_mesh::text::read_file(path, MAX_FILE_BYTES);
        let bytes = bytes.map_err(|reason| {
            Place::file(path).error(format!("cannot read the case file: {reason}"), "Check the path")
        })?;
        Self::parse(&bytes, path, overrides)
    }

    /// `path` names the file in messages, and other paths are relative to it.
    pub fn parse(bytes: &[u8], path: &Path, overrides: &[String]) -> Result<Self> {
        let mut root = Table::root(document::parse(bytes, path, overrides)?);
        root.only(&["mesh", "fluid", "scheme", "time", "initial", "manufactured", "boundary", "output"])?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let mesh = root.section("mesh", |table| MeshSource::read(table, folder))?;
        let (model, fluid_place) = root.section("fluid", sections::read_fluid)?;
        let (mut settings, schedule) = root.section("time", sections::read_time)?;
        root.section("scheme", |table| sections::read_scheme(table, &mut settings))?;
        let initial = root.list("initial", Initial::read)?;
        let manufactured =
            if root.has("manufactured") { Some(root.section("manufactured", Manufactured::read)?) } else { None };
        let boundaries =
            root.section("boundary", |table| table.named(|name, table| Boundary::read(name, table, settings.steady)))?;
        let output = root.section("output", |table| Output::read(table, settings.steady))?;

        let file = Place::file(path);
        match (initial.first(), &manufactured) {
            (None, None) if !settings.steady => {
                Err(file
                    .error("an unsteady case needs [[initial]]", "Give two of pressure, temperature and density there"))
            }
            (Some(entry), Some(_)) => {
                Err(entry.place.error("[manufactured] already gives the initial state", "Remove [[initial]]"))
            }
            _ => Ok(Self {
                model,
                settings,
                schedule,
                output,
                manufactured,
                doubts: root.doubts(),
                resolved: root.finish(),
                mesh,
                initial,
                boundaries,
                file,
                fluid_place,
            }),
        }
    }

    pub fn load_fluid(&self) -> Result<Fluid> {
        Fluid::new(&self.model).map_err(|error| self.fluid_place.error(error.to_string(), ""))
    }

    /// A failure while the solver is set up, as a fault of the case.
    pub fn blame(&self, failure: &Failure, layout: &Layout) -> CaseError {
        match failure {
            Failure::Boundary { boundary, problem, .. } => {
                let place =
                    layout.boundaries[*boundary].entry.map_or(&self.file, |entry| &self.boundaries[entry].place);
                place.error(format!("boundary \"{}\": {problem}", layout.boundaries[*boundary].name), "")
            }
            _ => self.file.error(format!("the initial state is impossible: {failure}"), ""),
        }
    }
}
