//! Advances a flow in time, or to its steady state, storing any thermodynamic variable φ and still
//! conserving energy exactly (Sirianni, Guardone, Re and Abgrall 2024).
//!
//! The paper's CO2 shock tube, with the crates as a library:
//!
//! ```
//! use phivol_flux::Condition;
//! use phivol_mesh::{BoxElement, Grid, Mesh};
//! use phivol_stepper::{Settings, Solver};
//! use phivol_thermo::{Backend, Fluid, Model, Property::{Density, Pressure}};
//!
//! let mesh = Mesh::cartesian(&[0.0], &[1.0], &[400], BoxElement::Line)?;
//! let co2 = Fluid::new(&Model::real("CO2", Backend::Native))?;
//! let left = co2.state((Density, 350.0), (Pressure, 12e6))?;
//! let right = co2.state((Density, 100.0), (Pressure, 4e6))?;
//!
//! let walls = [Condition::wall(), Condition::wall()];
//! let mut solver = Solver::new(Grid::new(&mesh), &co2, &walls, Settings::default())?;
//! solver.start(|[x, _, _]| (if x < 0.5 { left } else { right }, [0.0; 3]))?;
//! while solver.time() < 1e-3 {
//!     let step = solver.step(1e-3)?;
//!     assert!(step.imbalance.energy.abs() < 1e-12);
//! }
//!
//! let middle = solver.solution().nth(200).unwrap();
//! assert!((middle.velocity[0] - 87.69).abs() < 0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The project's `examples/` has a steady nozzle, and a fluid with an equation of state of its own.
//! The feature `unstable` adds the module `host`, on which the `phivol` program is built.
#![cfg_attr(not(feature = "unstable"), allow(dead_code, unused_imports))]

mod delay;
mod engine;
mod explicit;
mod failure;
mod flow;
mod implicit;
mod ledger;
mod levels;
mod parameters;
mod phases;
mod progress;
mod search;
mod settings;
mod settling;
mod solver;
mod stream;
#[cfg(test)]
mod testing;

pub use failure::Failure;
pub use ledger::{Imbalance, Step};
pub use settings::{Integrator, Linearisation, Search, Settings};
pub use solver::{CellValues, Solver};

/// The interface for a program that runs on several ranks, writes checkpoints and explains failures. It follows the
/// solver's data layout, and changes from release to release.
#[cfg(feature = "unstable")]
pub mod host {
    pub use crate::engine::Engine;
    pub use crate::engine::back_pressure::{BoundaryResponse, Trial};
    pub use crate::engine::{
        start::Similarity,
        storage::{Change, WALL_DISTANCE},
    };
    pub use crate::flow::diagnosis::Artefact;
    pub use crate::flow::{setup::Environment, transfer::Sample};
    pub use crate::progress::{Counters, Progress, Shortcoming};
}
