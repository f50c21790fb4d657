//! Finds CoolProp's source archives, checks them and makes them ready to compile.

use crate::Result;
use sha2::{Digest, Sha256};
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

pub const FOLDER: &str = "coolprop-8.1.0";

/// The source of one release of CoolProp.
struct Archive {
    version: &'static str,
    sha256: &'static str,
    /// The environment variable that may name a copy.
    variable: &'static str,
}

/// CoolProp itself, and the release that holds the libraries which it would download.
const ARCHIVES: [Archive; 2] = [
    Archive {
        version: "8.1.0",
        sha256: "35ac95eaecdb86ae60572db90af8af1e50dee94479ae088838cfd6a5704617da",
        variable: "PHIVOL_COOLPROP_8_ARCHIVE",
    },
    Archive {
        version: "7.2.0",
        sha256: "b1e205d67e7f4f38e26d2ed0abb815e7a0f643b069407c238f3d1b3631791b75",
        variable: "PHIVOL_COOLPROP_ARCHIVE",
    },
];

/// Leaves the unpacked source and the fluids' data in `root`.
pub fn prepare(cache: &Path, root: &Path) -> Result<()> {
    let archives = ARCHIVES.iter().map(|archive| archive.checked(cache)).collect::<Result<Vec<_>>>()?;
    if root.exists() {
        fs::remove_dir_all(root)?;
    }
    run(python().arg("build/unpack.py").args(archives).arg(root))
}

impl Archive {
    fn name(&self) -> String {
        format!("coolprop-{}.tar.gz", self.version)
    }

    fn checked(&self, cache: &Path) -> Result<PathBuf> {
        let path = self.supplied().map_or_else(|| self.download(cache), Ok)?;
        let bytes = fs::read(&path).map_err(|e| format!("cannot read {}: {e}", path.display()))?;
        let (digest, Self { version, sha256, .. }) = (format!("{:x}", Sha256::digest(bytes)), self);
        if digest != *sha256 {
            let path = path.display();
            return Err(format!(
                "{path} has SHA-256 {digest}, but CoolProp {version} has {sha256}. Delete it and build again"
            )
            .into());
        }
        Ok(path)
    }

    fn supplied(&self) -> Option<PathBuf> {
        let vendored = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../vendor").join(self.name());
        env::var_os(self.variable).map(PathBuf::from).or(vendored.exists().then_some(vendored))
    }

    fn download(&self, cache: &Path) -> Result<PathBuf> {
        let (name, variable) = (self.name(), self.variable);
        if !cache.join(&name).exists() {
            let pip = format!("-m pip download --no-deps --no-binary coolprop coolprop=={} --dest", self.version);
            run(python().args(pip.split(' ')).arg(cache))
                .map_err(|e| format!("{e}. Without a network, put {name} in vendor/ or name it in {variable}"))?;
        }
        Ok(cache.join(name))
    }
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
