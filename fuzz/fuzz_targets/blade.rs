#![no_main]

use phivol_mesh::blade::Section;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(blade) = phivol_case::parse_blade(bytes, "blade.csv".as_ref(), None) {
        _ = Section::new(&blade.points);
    }
});
