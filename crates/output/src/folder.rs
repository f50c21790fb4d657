//! The output folder, which one run owns at a time.

use crate::files::{OutputError, PARTIAL, Result, cannot_write, safe};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

const LOCK: &str = ".lock";

/// A locked output folder. The lock lasts until this is dropped or the process ends.
pub struct Folder {
    pub path: PathBuf,
    _lock: File,
}

/// Returns true if one of phivol's commands could have written a file of this `name`.
fn is_result(name: &str) -> bool {
    const WHOLE_NAMES: &str = "flow.pvd cells.csv duct.csv history.csv summary.json report.html checkpoint.h5 compare.json compare.html verify.json verify.html \
        sweep.csv sweep.json sweep.journal sweep.html refine.json refine.html";
    const FAMILIES: [(&str, &str); 7] = [
        ("flow-", ".vtu"),
        ("flow-", ".pvtu"),
        ("line-", ".csv"),
        ("probe-", ".csv"),
        ("wall-", ".csv"),
        ("wall-", ".vtu"),
        ("plot-", ".svg"),
    ];
    WHOLE_NAMES.split(' ').any(|known| known == name)
        || FAMILIES.iter().any(|(start, end)| name.starts_with(start) && name.ends_with(end))
}

impl Folder {
    pub fn claim(path: &Path) -> Result<Self> {
        let lock =
            fs::create_dir_all(path).and_then(|()| File::options().append(true).create(true).open(path.join(LOCK)));
        let lock = lock.map_err(cannot_write(path))?;
        // Some cluster file systems have no locks, and a run must still be possible there.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(OutputError(format!(
                "another run is using {}. Wait for it, or choose another folder with --out",
                path.display()
            )));
        }
        let folder = Self { path: path.to_owned(), _lock: lock };
        for name in folder.files(|name| name.strip_suffix(PARTIAL).is_some_and(is_result))? {
            fs::remove_file(path.join(name)).map_err(cannot_write(path))?;
        }
        Ok(folder)
    }

    /// Creates and locks a subfolder for one of several runs.
    pub fn claim_part(&self, name: &str) -> Result<Self> {
        Self::claim(&self.path.join(safe(name)))
    }

    /// Returns true if the subfolder `name` still has a run's results, with the fields that flow.pvd lists.
    pub fn has_whole_part(&self, name: &str) -> bool {
        let has = |file: &str| self.path.join(name).join(file).is_file();
        let series = fs::read_to_string(self.path.join(name).join("flow.pvd")).unwrap_or_default();
        let fields: Vec<&str> =
            series.split(" file=\"").skip(1).filter_map(|rest| Some(rest.split_once('"')?.0)).collect();
        !fields.is_empty()
            && fields.iter().all(|file| has(file))
            && ["summary.json", "report.html", "checkpoint.h5"].into_iter().all(has)
    }

    fn files(&self, wanted: impl Fn(&str) -> bool) -> Result<Vec<String>> {
        let entries = fs::read_dir(&self.path).map_err(cannot_write(&self.path))?.flatten();
        let files = entries.filter(|entry| !entry.file_type().is_ok_and(|kind| kind.is_dir()));
        Ok(files.filter_map(|entry| entry.file_name().into_string().ok()).filter(|name| wanted(name)).collect())
    }

    /// Moves earlier results into a new subfolder, and returns it if there were any.
    pub fn set_aside(&self) -> Result<Option<PathBuf>> {
        self.set_aside_with(&|_| false)
    }

    /// Moves earlier results into a new subfolder, along with the subfolders of single runs whose names are `stale`.
    pub fn set_aside_with(&self, stale: &dyn Fn(&str) -> bool) -> Result<Option<PathBuf>> {
        let mut names = self.files(is_result)?;
        let entries = fs::read_dir(&self.path).map_err(cannot_write(&self.path))?.flatten();
        let parts = entries.filter(|entry| entry.path().join(LOCK).exists());
        names.extend(parts.filter_map(|entry| entry.file_name().into_string().ok()).filter(|name| stale(name)));
        // Move the .pvd and the checkpoint first, so that an interruption leaves neither listing a moved file.
        names.sort_by_key(|name| !["flow.pvd", "checkpoint.h5"].contains(&name.as_str()));
        let mut candidates = (1..).map(|number| self.path.join(format!("earlier-{number}")));
        let Some(aside) = candidates.find(|path| path.symlink_metadata().is_err()).filter(|_| !names.is_empty()) else {
            return Ok(None);
        };
        fs::create_dir(&aside).map_err(cannot_write(&aside))?;
        names
            .iter()
            .try_for_each(|name| fs::rename(self.path.join(name), aside.join(name)))
            .map_err(cannot_write(&aside))?;
        Ok(Some(aside))
    }
}
