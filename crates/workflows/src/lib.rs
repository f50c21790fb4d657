//! All that phivol's commands do, as a library. It prints nothing, and starts no global thread pool.
//!
//! Each command is a request that is executed in a [`Context`]: [`Run`], [`Check`], [`Sweep`], [`Refine`], [`Compare`]
//! and [`Design`]. A request writes files only if it is given a folder. [`Properties`] gives a fluid's states.
//!
//! ```
//! use phivol_workflows::{Case, Context, Run, json};
//!
//! let case = Case::from_values(&json!({
//!     "mesh": { "box": { "min": [0], "max": [1], "cells": [200] } },
//!     "fluid": { "name": "CO2" },
//!     "time": { "end": "1 ms" },
//!     "initial": [
//!         { "density": 100, "pressure": "40 bar" },
//!         { "where": "x < 0.5", "density": 350, "pressure": "120 bar" },
//!     ],
//!     "boundary": { "xmin": { "type": "wall" }, "xmax": { "type": "wall" } },
//! }))?;
//! let result = Run::new(case).execute(&Context::new().with_threads(2))?;
//! assert!((result.cells()["velocity_x"][100] - 87.69).abs() < 0.2);
//! # Ok::<(), phivol_workflows::Error>(())
//! ```

mod arguments;
mod case;
mod check;
pub mod compare;
mod context;
pub mod design;
mod error;
mod event;
pub mod properties;
pub mod refine;
mod rendering;
mod result;
mod run;
mod saved;
mod shortcoming;
mod solve;
pub mod sweep;

pub use arguments::Arguments;
pub use case::Case;
pub use check::{Check, CheckResult};
pub use compare::{Compare, CompareResult};
pub use context::{Cancel, Context, VERSION};
pub use design::{Design, DesignResult};
pub use error::{Error, Result};
pub use event::{Event, Progress};
pub use phivol_case::{CaseError as InputError, Fault};
pub use phivol_output::Figure;
pub use phivol_thermo::{Backend, Model};
pub use properties::Properties;
pub use refine::{Refine, RefineResult};
pub use result::{CellShapes, Columns, RunResult};
pub use run::Run;
pub use saved::SavedRun;
pub use serde_json::{Value, json};
pub use sweep::{Sweep, SweepResult};
