//! What a result makes on request, with the solver's help: its lines, its report and its files.

use crate::context::Context;
use crate::error::{Error, Result};
use crate::result::{Columns, RunResult, by_name};
use phivol_output::Folder;
use std::collections::BTreeMap;
use std::path::Path;

impl RunResult {
    /// Evaluates the columns of each line's CSV file.
    pub fn lines(&mut self, context: &Context) -> Result<BTreeMap<String, Columns>> {
        context.install(|| Ok(by_name(self.recording.lines(&mut self.simulation))))
    }

    /// Renders report.html.
    pub fn report(&mut self, context: &Context) -> Result<String> {
        context.install(|| Ok(self.recording.report(&mut self.simulation)))
    }

    /// Writes the run's files into a `folder`, with the last flow field alone. Earlier results there are moved into a
    /// subfolder.
    pub fn write(&mut self, folder: impl AsRef<Path>, context: &Context) -> Result {
        let folder = Folder::claim(folder.as_ref()).map_err(Error::input)?;
        self.recording.load_journals();
        context.set_aside(&folder, &|_| false)?;
        context.install(|| Ok(self.recording.write(&mut self.simulation, &folder)?))
    }
}
