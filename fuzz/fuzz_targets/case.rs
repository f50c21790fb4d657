#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let document = phivol_case::Document::parse(bytes, "case.toml".as_ref());
    _ = document.and_then(|document| phivol_case::Case::read(&document)).map_err(|error| error.to_string());
});
