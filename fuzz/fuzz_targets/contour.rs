#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(contour) = phivol_case::parse_contour(bytes, "wall.csv".as_ref(), Default::default()) {
        _ = phivol_mesh::Mesh::nozzle(&contour.points, contour.lower.as_deref(), [6, 2]);
    }
    _ = phivol_case::Profile::parse(bytes, "inlet.csv".as_ref(), &|_| true, true);
});
