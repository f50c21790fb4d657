//! Reads the case file. This crate is internal to phivol: the file format is stable, but the Rust interface is not.
#![allow(missing_docs, reason = "only phivol itself uses this crate")]

mod averages;
mod briefing;
mod case;
mod columns;
mod contour;
mod data;
mod developed;
mod display_units;
mod document;
mod duct_flow;
mod error;
mod expression;
mod fluids;
mod footprint;
mod heating_steps;
mod input_warnings;
mod layout;
mod manufactured;
mod measurement;
mod part_size;
mod profile;
mod sections;
mod sheet;
mod simulation;
mod start;
mod table;
mod template;
mod units;
mod wall_spacing;

pub use averages::{Averages, StoredAverages, components};
pub use briefing::{Inflow, phase};
pub use case::Case;
pub use contour::{Setting, parse_contour};
pub use display_units::{DisplayUnit, DisplayUnits};
pub use document::{Document, split_assignment};
pub use error::{CaseError, Fault};
pub use expression::Expression;
pub use layout::{Layout, Located, NamedBoundary};
pub use measurement::Measurement;
pub use part_size::PartSize;
pub use profile::Profile;
pub use sections::{BoundaryKind, Drive, DuctSize, Flow, Manufactured, NozzleSize, Output, Sampling, Schedule};
pub use simulation::Simulation;
pub use template::template;
pub use units::{Quantity, is_unit};
