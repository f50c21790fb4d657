//! The readers on Gmsh's own files, whole and damaged.

use phivol_mesh::{Grid, Mesh};
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

const FILES: [&str; 6] =
    ["plate-41.msh", "plate-22-binary.msh", "plate.su2", "hybrid-41.msh", "hybrid-41-binary.msh", "hybrid-22.msh"];

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn every_format_gives_the_drawn_shape() {
    for name in FILES {
        let mesh = Mesh::parse(&fixture(name)).unwrap();
        let wall = if mesh.dimension() == 2 { 6.0 } else { 18.0 };
        assert!((mesh.volume() - 6.0).abs() < 1e-12, "{name}");
        assert_eq!(mesh.boundary_areas().len(), 3);
        for (boundary, area) in mesh.boundary_areas() {
            assert!((area - if boundary == "wall" { wall } else { 2.0 }).abs() < 1e-12, "{name}: {boundary}");
        }
    }
}

#[test]
fn cells_lie_where_mshio_puts_them() {
    for name in ["plate-41.msh", "hybrid-41.msh", "hybrid-41-binary.msh"] {
        let bytes = fixture(name);
        let (ours, theirs) = (Mesh::parse(&bytes).unwrap(), mshio::parse_msh_bytes(&bytes).unwrap().data);
        let nodes: Vec<_> = theirs.nodes.unwrap().node_blocks.into_iter().flat_map(|block| block.nodes).collect();
        let blocks = theirs.elements.unwrap().element_blocks.into_iter();
        let cells: Vec<_> = blocks
            .filter(|block| block.entity_dim as usize == ours.dimension())
            .flat_map(|block| block.elements)
            .collect();
        assert_eq!(cells.len(), ours.cell_count());
        for (theirs, cell) in cells.iter().zip(ours.cells()) {
            assert_eq!(theirs.nodes.len(), cell.nodes().len());
            for node in theirs.nodes.iter().map(|&tag| &nodes[tag as usize - 1]) {
                let is_here = |&corner: &u32| {
                    (ours.nodes()[corner as usize] - phivol_mesh::Point::new(node.x, node.y, node.z)).norm() < 1e-14
                };
                assert!(cell.nodes().iter().any(is_here), "{name}: element {}", theirs.element_tag);
            }
        }
    }
}

/// Asserts that parsing gives either an error with its remedy, or a mesh that the solver can take.
fn read_or_refuse(bytes: &[u8]) {
    match Mesh::parse(bytes) {
        Ok(mesh) => assert!(mesh.volume() > 0.0 && Grid::new(&mesh).cell_count() == mesh.cell_count()),
        Err(error) => assert!(!error.problem.is_empty() && !error.mend.is_empty()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(2024), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_truncated_file_is_refused(file in 0..FILES.len(), end: Index) {
        let bytes = fixture(FILES[file]);
        let cut = Mesh::parse(&bytes[..end.index(bytes.len() - 16)]);
        // SU2 files have no end mark, so one that lacks only its boundaries is whole.
        prop_assert!(cut.is_err() || FILES[file].ends_with("su2") && (cut.unwrap().volume() - 6.0).abs() < 1.0);
    }

    #[test]
    fn damaged_bytes_never_panic(file in 0..FILES.len(), edits in vec((any::<Index>(), any::<u8>()), 1..4)) {
        let mut bytes = fixture(FILES[file]);
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        read_or_refuse(&bytes);
    }

    #[test]
    fn wrong_numbers_never_panic(
        file in prop::sample::select(&["plate-41.msh", "plate.su2", "hybrid-41.msh", "hybrid-22.msh"][..]),
        place: Index,
        word in "-?[0-9]{1,2}|4294967295|18446744073709551615|99999999999|1e308|nan|",
    ) {
        let text = String::from_utf8(fixture(file)).unwrap();
        let mut words: Vec<&str> = text.split(' ').collect();
        *place.get_mut(&mut words) = &word;
        read_or_refuse(words.join(" ").as_bytes());
    }
}
