//! The series of flow fields, which a background thread writes while the solver goes on.

use crate::fields::{Fields, Row, averaged, averaged_rows};
use crate::files::{OutputError, Result, cannot_write};
use crate::vtk;
use phivol_case::Simulation;
use phivol_mesh::Tiling;
use phivol_ranks::Ranks;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{fs, thread};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Frame {
    step: u64,
    /// The time in seconds, or the step in a steady run.
    time: f64,
    ranks: usize,
}

impl Frame {
    /// Returns the frame's file names: the one that the series lists, then any pieces.
    fn files(&self) -> Vec<String> {
        let stem = format!("flow-{:06}", self.step);
        if self.ranks == 1 {
            return vec![format!("{stem}.vtu")];
        }
        std::iter::once(format!("{stem}.pvtu"))
            .chain((0..self.ranks.min(1 << 20)).map(|rank| format!("{stem}-{}of{}.vtu", rank + 1, self.ranks)))
            .collect()
    }
}

type Pieces = (Tiling, Vec<u32>);

/// The writer of a series of flow fields. flow.pvd lists a frame only once all its files are complete.
pub(crate) struct Frames {
    pub folder: PathBuf,
    fields: Fields,
    pub written: Vec<Frame>,
    /// The convex pieces of the cells, and their number in each, if any cell is cut. The first frame finds them.
    pieces: Arc<OnceLock<Option<Pieces>>>,
    pending: Option<(Frame, thread::JoinHandle<Result<()>>)>,
}

impl Frames {
    pub fn new(folder: &Path, simulation: &Simulation) -> Self {
        Self {
            folder: folder.to_owned(),
            fields: Fields::of(simulation).and_all(averaged(simulation)),
            written: Vec::new(),
            pieces: Arc::default(),
            pending: None,
        }
    }

    /// Takes over those of a checkpoint's frames that are still in `source`.
    pub fn adopt(&mut self, frames: &[Frame], source: &Path) -> Result<()> {
        for frame in frames.iter().filter(|frame| frame.files().iter().all(|name| source.join(name).is_file())) {
            for (from, to) in frame
                .files()
                .iter()
                .map(|name| (source.join(name), self.folder.join(name)))
                .filter(|(_, to)| !to.exists())
            {
                fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop)).map_err(cannot_write(&to))?;
            }
            self.written.push(*frame);
        }
        self.write_series()
    }

    fn write_series(&self) -> Result<()> {
        let names: Vec<String> = self.written.iter().map(|frame| frame.files().swap_remove(0)).collect();
        vtk::write_series(
            &self.folder.join("flow.pvd"),
            self.written.iter().zip(&names).map(|(frame, name)| (frame.time, name.as_str())),
        )
    }

    /// Copies the solution, and starts to write it.
    pub fn begin(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.solver.refresh();
        let averages: Vec<Row> = averaged_rows(simulation).take_while(|row| !row.is_empty()).collect();
        let Simulation { solver, ranks, .. } = simulation;
        self.finish(&**ranks)?;
        let step = solver.progress().step;
        let frame = Frame {
            step,
            time: if simulation.case.settings.steady { step as f64 } else { solver.time() },
            ranks: ranks.count(),
        };
        let primitives = self.fields.primitives(solver.contents());
        let path = self.folder.join(&frame.files()[ranks.rank() + usize::from(ranks.count() > 1)]);
        let (cells, fields, failed) = (simulation.cells.clone(), self.fields.clone(), path.clone());
        let (are_whole, pieces) = (simulation.case.output.whole_polyhedra, self.pieces.clone());
        let writer = thread::Builder::new().spawn(move || {
            let mut averages = averages.into_iter();
            let rows = fields.evaluate(&primitives).map(|mut row| {
                row.extend(averages.next().unwrap_or_default());
                row
            });
            // VTK measures a polyhedron by its hull, which is a tenth too large for the usual ones.
            let Some((pieces, counts)) = pieces.get_or_init(|| if are_whole { None } else { cells.convex() }) else {
                return vtk::write_grid(&path, &cells, &fields, rows);
            };
            let rows = rows.zip(counts).flat_map(|(row, &count)| std::iter::repeat_n(row, count as usize));
            vtk::write_grid(&path, pieces, &fields, rows)
        });
        self.pending = Some((frame, ranks.agree(writer.map_err(cannot_write(&failed)))?));
        Ok(())
    }

    pub fn has_step(&self, step: u64) -> bool {
        self.pending.as_ref().is_some_and(|(frame, _)| frame.step == step)
    }

    /// Lists the pending frame if all ranks have written it.
    pub fn poll(&mut self, ranks: &dyn Ranks) -> Result<()> {
        match &self.pending {
            Some((_, writer)) if !ranks.any(!writer.is_finished()) => self.finish(ranks),
            _ => Ok(()),
        }
    }

    /// Waits for the pending frame, and lists it.
    pub fn finish(&mut self, ranks: &dyn Ranks) -> Result<()> {
        let Some((frame, writer)) = self.pending.take() else { return Ok(()) };
        ranks.agree(
            writer
                .join()
                .unwrap_or_else(|_| Err(OutputError("the thread that writes the flow has stopped".to_owned()))),
        )?;
        self.written.retain(|other| other.step != frame.step);
        self.written.push(frame);
        let list = || {
            if let [whole, pieces @ ..] = &frame.files()[..]
                && !pieces.is_empty()
            {
                vtk::write_pieces(&self.folder.join(whole), &self.fields, pieces)?;
            }
            self.write_series()
        };
        ranks.agree(if ranks.is_root() { list() } else { Ok(()) })
    }
}
