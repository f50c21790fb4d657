//! Links CoolProp, compiled once per machine, and compiles our shim against it.

mod library;
mod source;

use std::{env, error::Error, fs, path::PathBuf};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() {
    if let Err(error) = build() {
        println!("cargo::error={error}");
    }
}

fn build() -> Result<()> {
    println!("cargo::rerun-if-changed=shim");
    println!("cargo::rerun-if-env-changed=PHIVOL_CACHE");

    let cache = cache_folder()?;
    fs::create_dir_all(&cache)
        .map_err(|e| format!("cannot create {}: {e}. Set PHIVOL_CACHE to a writable folder", cache.display()))?;
    // Several profiles or checkouts may build at once; only one compiles.
    let lock = fs::File::create(cache.join("lock"))?;
    lock.lock()?;

    let root = cache.join(source::FOLDER);
    let archive = cache.join("libcoolprop.a");
    if !archive.exists() {
        source::prepare(&cache)?;
        library::compile(&root, &archive)?;
    }
    println!("cargo::rerun-if-changed={}", root.join("include").display());

    library::compiler(&root).cpp(true).std("c++17").file("shim/shim.cpp").try_compile("phivol_shim")?;
    println!("cargo::rustc-link-search=native={}", cache.display());
    println!("cargo::rustc-link-lib=static=coolprop");

    #[cfg(feature = "regenerate-bindings")]
    bindgen::builder()
        .header("shim/shim.h")
        .allowlist_item("(phivol|PHIVOL)_.*")
        .prepend_enum_name(false)
        .layout_tests(false)
        .derive_default(true)
        .generate()?
        .write_to_file("src/bindings.rs")?;
    Ok(())
}

fn cache_folder() -> Result<PathBuf> {
    let base = env::var_os("PHIVOL_CACHE")
        .map(PathBuf::from)
        .or_else(|| env::var_os("XDG_CACHE_HOME").map(|dir| PathBuf::from(dir).join("phivol")))
        .or_else(|| env::var_os("HOME").map(|dir| PathBuf::from(dir).join(".cache/phivol")))
        .ok_or("set PHIVOL_CACHE to a folder where CoolProp can be built")?;
    Ok(base.join(format!("{}-{}", source::FOLDER, env::var("TARGET")?)))
}
