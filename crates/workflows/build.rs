//! Stamps the version, with the commit if the source is a checkout.

use std::{env, path::Path, process::Command};

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let mut version = env::var("CARGO_PKG_VERSION").unwrap_or_default();
    // An unpacked crate may lie inside someone else's repository.
    if let Some(commit) = Path::new("../../.git").exists().then(|| git(&["rev-parse", "--short=10", "HEAD"])).flatten()
    {
        version += &format!("+{commit}");
        if let Some(log) = git(&["rev-parse", "--git-path", "logs/HEAD"]).filter(|log| Path::new(log).exists()) {
            println!("cargo::rerun-if-changed={log}");
        }
    }
    println!("cargo::rustc-env=PHIVOL_VERSION={version}");
}
