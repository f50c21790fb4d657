//! Keeps each finished point on the disk, at a cost that does not grow with their number.
//!
//! A point is appended to a journal at once. sweep.json and sweep.csv must be rewritten in full, so they are written
//! only often enough to take a small share of the time.

use super::record::{Answer, Point, SweepResult};
use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The name of the journal, which has a line of JSON for each point that sweep.json may lack.
const JOURNAL: &str = "sweep.journal";
/// The interval between two full rewrites, as a multiple of the time that one takes.
const REWRITE_INTERVAL: u32 = 20;
/// The most points in a sweep whose files are rewritten in full after every point.
const FEW: usize = 30;

pub(super) struct PointStore<'a> {
    pub record: &'a mut SweepResult,
    /// The folder, unless the points are kept in memory alone.
    folder: Option<PathBuf>,
    next_writing: Instant,
}

/// Reads what an earlier sweep has left, also if it was killed.
pub(super) fn read(folder: &Path) -> Option<SweepResult> {
    let mut record: SweepResult = serde_json::from_slice(&fs::read(folder.join("sweep.json")).ok()?).ok()?;
    let journal = fs::read(folder.join(JOURNAL)).unwrap_or_default();
    for (index, point) in
        serde_json::Deserializer::from_slice(&journal).into_iter::<(usize, Point)>().map_while(|entry| entry.ok())
    {
        let known = record.points.get_mut(index).filter(|known| known.fingerprint == point.fingerprint);
        known.into_iter().for_each(|known| known.result.clone_from(&point.result));
    }
    Some(record)
}

impl<'a> PointStore<'a> {
    pub fn open(record: &'a mut SweepResult, folder: Option<&Path>) -> Result<Self> {
        let mut store = Self { record, folder: folder.map(Path::to_owned), next_writing: Instant::now() };
        store.write_whole()?;
        Ok(store)
    }

    fn write_whole(&mut self) -> Result {
        let (start, Some(folder)) = (Instant::now(), &self.folder) else { return Ok(()) };
        self.record.write(folder)?;
        _ = fs::remove_file(folder.join(JOURNAL));
        let is_few = self.record.points.len() <= FEW;
        self.next_writing = start + if is_few { Duration::ZERO } else { start.elapsed() * REWRITE_INTERVAL };
        Ok(())
    }

    pub fn keep(&mut self, index: usize, answer: Answer) -> Result {
        self.record.points[index].result = Some(answer);
        let Some(folder) = self.folder.as_ref().filter(|_| Instant::now() < self.next_writing) else {
            return self.write_whole();
        };
        let (path, line) = (folder.join(JOURNAL), serde_json::json!([index, self.record.points[index]]));
        let file = File::options().append(true).create(true).open(&path);
        let added = file.and_then(|mut file| file.write_all(format!("{line}\n").as_bytes()));
        added.map_err(|error| Error::System(format!("cannot write {}: {error}", path.display())))
    }

    pub fn close(mut self) -> Result {
        self.write_whole()
    }
}
