//! What a run writes. This crate serves phivol, and promises no stable interface: the files are that.
#![doc(hidden)]

mod checkpoint;
mod fields;
mod files;
mod folder;
mod frames;
mod guards;
mod journal;
mod performance;
mod recorder;
mod report;
mod stall;
mod summary;
mod tables;
mod unmet;
mod vtk;

pub use checkpoint::Checkpoint;
pub use files::{OutputError, write_bytes};
pub use folder::Folder;
pub use recorder::{Ending, Recorder};
pub use report::{
    page::page,
    plot::{Plot, Stroke},
};
pub use summary::{Summary, residual_trend};
