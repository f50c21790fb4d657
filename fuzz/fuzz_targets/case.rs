#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = phivol_case::Case::parse(bytes, "case.toml".as_ref(), &[]).map_err(|error| error.to_string());
});
