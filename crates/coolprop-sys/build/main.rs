//! Links CoolProp and our shim, compiled once per machine.

mod library;
mod source;

use sha2::{Digest, Sha256};
use std::{env, error::Error, fs, path::PathBuf};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The folders whose files decide what the library holds.
const RECIPE: [&str; 3] = ["build", "shim", "units"];

fn main() {
    if let Err(error) = build() {
        println!("cargo::error={error}");
    }
}

fn build() -> Result<()> {
    RECIPE.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
    println!("cargo::rerun-if-env-changed=PHIVOL_CACHE");

    let cache = cache_folder()?;
    fs::create_dir_all(&cache)
        .map_err(|e| format!("cannot create {}: {e}. Set PHIVOL_CACHE to a writable folder", cache.display()))?;
    // Several profiles or checkouts may build at once; only one compiles.
    let lock = fs::File::create(cache.join("lock"))?;
    lock.lock()?;

    let root = cache.join(format!("build-{}", recipe_digest()?));
    let archive = root.join("libcoolprop.a");
    if !archive.exists() {
        source::prepare(&cache, &root)?;
        library::compile(&root, &archive)?;
    }
    println!("cargo::rerun-if-changed={}", root.join("include").display());
    println!("cargo::rustc-env=COOLPROP_FOLDER={}", root.display());
    println!("cargo::rustc-link-search=native={}", root.display());
    println!("cargo::rustc-link-lib=static=coolprop");
    println!(
        "cargo::rustc-link-lib={}",
        if env::var("CARGO_CFG_TARGET_VENDOR")? == "apple" { "c++" } else { "stdc++" }
    );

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

/// Checkouts of other releases may share the cache.
fn recipe_digest() -> Result<String> {
    let mut digest = Sha256::new();
    for folder in RECIPE {
        let mut files = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        files.sort();
        files
            .iter()
            .filter(|path| path.is_file())
            .try_for_each(|file| fs::read(file).map(|bytes| digest.update(bytes)))?;
    }
    Ok(format!("{:.12x}", digest.finalize()))
}

fn cache_folder() -> Result<PathBuf> {
    let base = env::var_os("PHIVOL_CACHE")
        .map(PathBuf::from)
        .or_else(|| env::var_os("XDG_CACHE_HOME").map(|dir| PathBuf::from(dir).join("phivol")))
        .or_else(|| env::var_os("HOME").map(|dir| PathBuf::from(dir).join(".cache/phivol")))
        .ok_or("set PHIVOL_CACHE to a folder where CoolProp can be built")?;
    Ok(base.join(format!("{}-{}", source::FOLDER, env::var("TARGET")?)))
}
