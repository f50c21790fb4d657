//! Files that a user will edit, and that therefore never replace others.

use crate::outcome::{Outcome, Stop};
use std::path::Path;

fn check_free<'a>(folder: &Path, names: impl IntoIterator<Item = &'a str>) -> Outcome {
    let taken = names.into_iter().map(|name| folder.join(name)).find(|path| path.symlink_metadata().is_ok());
    taken.map_or(Ok(()), |path| Err(Stop::bad_input(format!("{} exists already. Name another folder", path.display()))))
}

/// Each of the `files` has a name and a content.
pub fn write_new(folder: &Path, files: &[(&str, &[u8])]) -> Outcome {
    check_free(folder, files.iter().map(|file| file.0))?;
    std::fs::create_dir_all(folder)
        .map_err(|error| Stop::bad_input(format!("cannot make the folder {}: {error}", folder.display())))?;
    Ok(files.iter().try_for_each(|(name, content)| phivol_output::write_bytes(&folder.join(name), content))?)
}
