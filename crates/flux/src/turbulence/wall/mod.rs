//! The automatic wall treatment, which holds for any y+ of the first cell.
//!
//! In a layer of constant stress each model has a solution of its own, its `law`. A coarse grid gets that solution wrong
//! in the few cells whose wall distances differ by a large ratio. There the errors are taken out, so that the law solves
//! the discrete equations too. A cell's place in the law follows from its eddy viscosity, so all of this is local, and
//! vanishes as the grid is refined.
//!
//! A rough wall's layer is the smooth one without its lowest part: it starts at a *virtual origin* below the wall.

pub(crate) mod cells;
mod curve;
pub(crate) mod faces;
pub(crate) mod law;
pub(crate) mod layer;
mod roughness;
mod sst_layer;
mod stack;

pub(crate) use stack::{Stack, away_from_wall, stacks};
