//! A run's result without its solver, which can be kept, sent to another process, and opened again.

use crate::case::Case;
use crate::context::{Context, VERSION};
use crate::error::{Error, Result};
use crate::result::RunResult;
use crate::solve::Solving;
use phivol_case::Simulation;
use phivol_output::{Checkpoint, Ending, Snapshot, Source};
use phivol_ranks::Serial;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The case, the solution and the history of a run, from [`RunResult::save`]. Clones are cheap.
#[derive(Clone)]
pub struct SavedRun(pub(crate) Arc<Saved>);

#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    pub case: Case,
    /// The hash of the files that the case read, but for its mesh, which the snapshot's cells tell.
    digest: u64,
    pub snapshot: Snapshot,
    pub ending: Ending,
}

/// Returns the version without its commit.
fn release() -> &'static str {
    VERSION.split('+').next().unwrap_or_default()
}

impl SavedRun {
    /// Encodes the run. Only the same release reads it back, so store a checkpoint for longer.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        bincode::serialize(&(release(), &*self.0))
            .map_err(|error| Error::System(format!("cannot save the run: {error}")))
    }

    /// Decodes what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = |error| Error::input(format!("the saved run is damaged ({error})"));
        let theirs: &str = bincode::deserialize(bytes).map_err(damaged)?;
        if theirs != release() {
            return Err(Error::input(format!(
                "phivol {theirs} saved this run, and this is {}. Solve it again",
                release()
            )));
        }
        let (_, saved): (&str, Saved) = bincode::deserialize(bytes).map_err(damaged)?;
        Ok(Self(Arc::new(saved)))
    }
}

impl RunResult {
    /// Sets up the solver of a `saved` run again, with its last solution. The case's files must be as they were.
    pub fn reopen(saved: &SavedRun, context: &Context) -> Result<Self> {
        let Saved { case, digest, snapshot, ending } = &*saved.0;
        context.install(|| {
            let mut simulation = Simulation::new(case.read()?, Arc::new(Serial))?;
            if simulation.case.digest() != *digest {
                return Err(Error::input(
                    "a profile or the fluid's file has changed since the run. Restore it, or solve the case again",
                ));
            }
            let restored = Checkpoint::restore(Source::Memory(snapshot), &mut simulation).map_err(Error::input)?;
            let solving = Solving::open(simulation, context, None, Some(restored))?;
            let solved = solving.finish(ending.clone(), &case.title, true)?;
            let shortcoming = solved.shortcoming().unwrap_or_default();
            Ok(solved.into_result(case, shortcoming))
        })
    }

    /// Copies what is needed to [start from](crate::Run::starting_from_saved) the run, or to [`reopen`](Self::reopen) it.
    pub fn save(&self) -> SavedRun {
        let (case, snapshot) = (
            Case { document: self.document.clone(), title: self.recording.title.clone() },
            self.recording.snapshot(&self.simulation),
        );
        SavedRun(Arc::new(Saved { case, digest: self.simulation.case.digest(), snapshot, ending: self.ending.clone() }))
    }
}
