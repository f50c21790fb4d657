//! Compiles the parts of CoolProp that phivol uses into one static library.

use crate::Result;
use std::{fs, path::Path, thread};

const INCLUDES: [&str; 9] = [
    "",
    "include",
    "src",
    "boost_CoolProp",
    "externals/Eigen",
    "externals/fmtlib/include",
    "externals/miniz-3.1.1",
    "externals/msgpack-c/include",
    "externals/nlohmann-json",
];

/// Each with its level of optimisation, which is the same in every Cargo profile, so that one cached library serves
/// them all. Of a function that several hold, the linker takes the first.
const UNITS: [(&str, u32); 3] = [("states", 2), ("tables", 2), ("rest", 0)];

fn compiler(root: &Path, level: u32) -> cc::Build {
    let mut build = cc::Build::new();
    build
        .include(Path::new(env!("CARGO_MANIFEST_DIR")).join("units"))
        .includes(INCLUDES.map(|folder| root.join(folder)));
    build.opt_level(level).debug(false).define("NDEBUG", None).define("COOLPROP_NO_INCBIN", None);
    build
        .warnings(false)
        .flag("-w")
        .pic(true)
        .out_dir(root.join("objects"))
        .cargo_metadata(false)
        .cargo_warnings(false);
    build
}

pub fn compile(root: &Path, archive: &Path) -> Result<()> {
    let folder = root.join("objects");
    fs::create_dir_all(&folder)?;
    let mut objects = Vec::new();
    thread::scope(|scope| {
        let of_unit = |(name, level): (&str, u32)| {
            let mut build = compiler(root, level);
            build.cpp(true).std("c++17").file(format!("units/{name}.cpp"));
            scope.spawn(move || build.try_compile_intermediates())
        };
        UNITS.map(of_unit).into_iter().try_for_each(|unit| {
            objects.extend(unit.join().map_err(|_| "the C++ compiler's driver has panicked")??);
            Result::Ok(())
        })
    })?;
    compiler(root, 2).objects(objects).file(root.join("externals/miniz-3.1.1/miniz.c")).try_compile("coolprop")?;

    // The library appears under its final name only when it is whole.
    fs::rename(folder.join("libcoolprop.a"), archive)?;
    Ok(fs::remove_dir_all(folder)?)
}
