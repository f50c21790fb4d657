#![no_main]

use phivol_mesh::{Grid, Mesh};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = Mesh::parse(bytes) {
        mesh.quality();
        assert_eq!(Grid::new(&mesh).cell_count(), mesh.cell_count());
    }
});
