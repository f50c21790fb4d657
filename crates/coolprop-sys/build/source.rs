//! Finds CoolProp's source archive, checks it and makes it ready to compile.

use crate::Result;
use sha2::{Digest, Sha256};
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

pub const FOLDER: &str = "coolprop-7.2.0";
const ARCHIVE: &str = "coolprop-7.2.0.tar.gz";
const SHA256: &str = "b1e205d67e7f4f38e26d2ed0abb815e7a0f643b069407c238f3d1b3631791b75";

/// Leaves the unpacked source and the fluids' data in `root`.
pub fn prepare(cache: &Path, root: &Path) -> Result<()> {
    let archive = match supplied_archive() {
        Some(path) => path,
        None => download(cache)?,
    };
    let bytes = fs::read(&archive).map_err(|e| format!("cannot read {}: {e}", archive.display()))?;
    let digest = format!("{:x}", Sha256::digest(bytes));
    if digest != SHA256 {
        return Err(format!(
            "{} has SHA-256 {digest}, but CoolProp 7.2.0 has {SHA256}. Delete it and build again",
            archive.display()
        )
        .into());
    }

    if root.exists() {
        fs::remove_dir_all(root)?;
    }
    run(python().arg("build/unpack.py").arg(archive).arg(root))
}

fn supplied_archive() -> Option<PathBuf> {
    let vendored = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../vendor").join(ARCHIVE);
    env::var_os("PHIVOL_COOLPROP_ARCHIVE").map(PathBuf::from).or(vendored.exists().then_some(vendored))
}

fn download(cache: &Path) -> Result<PathBuf> {
    let archive = cache.join(ARCHIVE);
    if !archive.exists() {
        let pip = "-m pip download --no-deps --no-binary coolprop coolprop==7.2.0 --dest";
        run(python().args(pip.split(' ')).arg(cache)).map_err(|e| {
            format!("{e}. Without a network, put {ARCHIVE} in vendor/ or name it in PHIVOL_COOLPROP_ARCHIVE")
        })?;
    }
    Ok(archive)
}

fn python() -> Command {
    Command::new(env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
}

fn run(command: &mut Command) -> Result<()> {
    let output = command.output().map_err(|e| format!("cannot start {command:?}: {e}"))?;
    if output.status.success() {
        return Ok(());
    }
    let message = String::from_utf8_lossy(&output.stderr).trim().replace('\n', " ");
    Err(format!("{command:?} failed: {message}").into())
}
