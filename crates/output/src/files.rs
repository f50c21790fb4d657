//! Atomic writing: a file is either complete or absent.

use serde::{Deserialize, Serialize};
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// An error that says what could not be read or written, and why.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
pub struct OutputError(pub(crate) String);

pub(crate) type Result<T> = std::result::Result<T, OutputError>;

pub(crate) const PARTIAL: &str = ".partial";

pub(crate) fn cannot_write<E: Display>(path: &Path) -> impl Fn(E) -> OutputError {
    move |error| {
        OutputError(format!("cannot write {}: {error}. Check the folder's free space and permissions", path.display()))
    }
}

/// A file under a temporary name, which is removed unless it is committed.
pub(crate) struct Draft {
    pub temporary: PathBuf,
    pub path: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> Self {
        let mut temporary = path.as_os_str().to_owned();
        temporary.push(PARTIAL);
        Self { temporary: temporary.into(), path: path.to_owned() }
    }

    pub fn create(&self) -> Result<File> {
        File::create(&self.temporary).map_err(cannot_write(&self.path))
    }

    /// Syncs the file to disk, gives it its final name, and syncs the folder.
    pub fn commit(self) -> Result<()> {
        let sync = |path: &Path| File::open(path)?.sync_all();
        sync(&self.temporary)
            .and_then(|()| fs::rename(&self.temporary, &self.path))
            .map_err(cannot_write(&self.path))?;
        // Some file systems cannot sync a folder.
        _ = self.path.parent().map(sync);
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.temporary);
    }
}

pub(crate) fn write_whole(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let draft = Draft::new(path);
    let mut file = BufWriter::with_capacity(1 << 16, draft.create()?);
    write(&mut file).and_then(|()| file.flush()).map_err(cannot_write(path))?;
    draft.commit()
}

pub fn write_bytes(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_whole(path, |file| file.write_all(bytes.as_ref()))
}

/// Makes a `folder` for files that a user will edit, unless it has any of these `names` already.
pub fn make_room<'a>(folder: &Path, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    if let Some(path) = names.into_iter().map(|name| folder.join(name)).find(|path| path.symlink_metadata().is_ok()) {
        return Err(OutputError(format!("{} exists already. Name another folder", path.display())));
    }
    fs::create_dir_all(folder)
        .map_err(|error| OutputError(format!("cannot make the folder {}: {error}", folder.display())))
}

/// Returns `prefix-NAME.extension`.
pub(crate) fn named(prefix: &str, name: &str, extension: &str) -> String {
    format!("{prefix}-{}.{extension}", safe(name))
}

/// Escapes a `name` for use in a file name. Forbidden characters become %XX, so distinct names stay distinct.
pub(crate) fn safe(name: &str) -> String {
    const LONGEST: usize = 180;
    let mut safe = String::new();
    for c in name.chars() {
        if safe.len() > LONGEST {
            let digest =
                name.bytes().fold(0u64, |digest, byte| (digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
            safe += &format!("~{digest:016x}");
            break;
        }
        if c.is_control() || r#"/\:*?"<>|%"#.contains(c) {
            safe += &format!("%{:02X}", u32::from(c))
        } else {
            safe.push(c)
        }
    }
    safe
}
