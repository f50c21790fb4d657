//! Writes a run's results. This crate is internal to phivol: the file formats are stable, but the Rust interface is
//! not.
#![allow(missing_docs, reason = "only phivol itself uses this crate")]

mod checkpoint;
mod csv_lines;
mod fields;
mod figures;
mod files;
mod fluctuations;
mod folder;
mod frames;
mod guards;
mod headlines;
mod isentrope;
mod journal;
mod logbook;
mod other_run;
mod performance;
mod recorder;
mod recording;
mod report;
mod resolution;
mod run_record;
mod spectrum;
mod stall;
mod stored;
mod summary;
mod tables;
mod unmet;
mod vtk;
mod wall_layers;
mod walls;
mod watch;
mod wording;

pub use checkpoint::Checkpoint;
pub use figures::{Figure, boundary_flows, figures};
pub use files::{OutputError, make_room, write_bytes};
pub use folder::Folder;
pub use headlines::{aligned, listing, residual_trend};
pub use other_run::start_from;
pub use recorder::{Destination, Recorder};
pub use recording::Recording;
pub use report::{
    page::{page, table},
    plot::{Plot, Stroke},
    raster::Raster,
    states::saturation_curve,
};
pub use run_record::Ending;
pub use stored::{Snapshot, Source};
pub use summary::Summary;
pub use tables::{Columns, cell_columns};
pub use vtk::{cell_type, face_stream};
