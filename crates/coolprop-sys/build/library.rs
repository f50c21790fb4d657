//! Compiles CoolProp's sources into one static library.

use crate::Result;
use std::{
    fs,
    path::{Path, PathBuf},
};

const INCLUDES: [&str; 11] = [
    "",
    "include",
    "src",
    "dev",
    "boost_CoolProp",
    "externals/Eigen",
    "externals/fmtlib/include",
    "externals/incbin",
    "externals/miniz-3.0.2",
    "externals/msgpack-c/include",
    "externals/nlohmann-json",
];

/// Optimised in every Cargo profile, so that one cached library serves them all.
pub fn compiler(root: &Path) -> cc::Build {
    let mut build = cc::Build::new();
    build.includes(INCLUDES.map(|folder| root.join(folder)));
    build.opt_level(3).debug(false).define("NDEBUG", None).warnings(false).flag("-w").pic(true);
    build
}

pub fn compile(root: &Path, archive: &Path) -> Result<()> {
    let objects = root.join("objects");
    fs::create_dir_all(&objects)?;
    let quiet = || {
        let mut build = compiler(root);
        build.out_dir(&objects).cargo_metadata(false).cargo_warnings(false);
        build
    };

    let mut sources = Vec::new();
    collect_sources(&root.join("src"), &mut sources)?;
    sources.sort();
    let miniz = quiet().file(root.join("externals/miniz-3.0.2/miniz.c")).try_compile_intermediates()?;
    // The assembler, not the preprocessor, looks for the embedded fluid data.
    let embedded_data = format!("-Wa,-I{}", root.join("dev").display());
    quiet().cpp(true).std("c++17").flag(embedded_data).files(sources).objects(miniz).try_compile("coolprop")?;

    // The library appears under its final name only when it is whole.
    fs::rename(objects.join("libcoolprop.a"), archive)?;
    Ok(fs::remove_dir_all(objects)?)
}

fn collect_sources(folder: &Path, sources: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        // CoolPropLib.cpp is the C API, which takes a global lock; the shim replaces it.
        if path.ends_with("Tests") || path.ends_with("CoolPropLib.cpp") {
            continue;
        }
        if path.is_dir() {
            collect_sources(&path, sources)?;
        } else if path.extension().is_some_and(|extension| extension == "cpp") {
            sources.push(path);
        }
    }
    Ok(())
}
