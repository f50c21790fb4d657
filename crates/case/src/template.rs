//! A case for a mesh, which its user fills in.

use crate::BoundaryKind::{self, *};
use phivol_mesh::{Boundary, Mesh};
use std::fmt::Write;
use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

/// The words by which a boundary's type in a mesh file, or else its name, suggests a condition. The first that fits counts.
const HINTS: [(&[&str], BoundaryKind); 8] = [
    (&["symm", "axis"], Symmetry),
    (&["wall"], Wall),
    (&["farfield", "far-field", "far_field", "freestream"], Farfield),
    (&["mass-flow-inlet"], MassFlowInlet),
    (&["inflowsupersonic"], SupersonicInlet),
    (&["inlet", "inflow", "intake"], TotalInlet),
    (&["outlet", "outflow", "exhaust"], PressureOutlet),
    (&["blade", "airfoil", "aerofoil"], Wall),
];

fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}

/// Returns a `name` as a key of a TOML file.
pub(crate) fn toml_key(name: &str) -> String {
    let key = TomlKeyBuilder::new(name);
    key.as_unquoted().unwrap_or_else(|| key.as_basic()).to_toml_key()
}

fn suggested(words: &str) -> Option<BoundaryKind> {
    let words = words.to_lowercase();
    HINTS.iter().find(|(hints, _)| hints.iter().any(|hint| words.contains(hint))).map(|hint| hint.1)
}

fn likely_kind(boundary: &Boundary) -> Option<BoundaryKind> {
    let kind = boundary.kind.as_deref().and_then(suggested).or_else(|| suggested(&boundary.name));
    kind.filter(|_| boundary.partner.is_none())
}

fn condition(boundary: &Boundary, dimension: usize) -> String {
    if let Some(partner) = &boundary.partner {
        return format!("type = \"periodic\"\npartner = {}\n", quoted(partner));
    }
    let Some(kind) = likely_kind(boundary) else {
        return "# type = \"wall\"  # or total-inlet, pressure-outlet, symmetry, periodic and others\n".to_owned();
    };
    let (pressure, temperature) = ("# pressure = \"10 bar\"\n", "# temperature = \"300 K\"\n");
    let values = match kind {
        TotalInlet => format!("{pressure}{temperature}"),
        Farfield | SupersonicInlet => format!("{pressure}{temperature}# velocity = {:?}\n", &[600, 0, 0][..dimension]),
        MassFlowInlet => format!("# mass_flow = \"1 kg/s\"\n{temperature}"),
        PressureOutlet => "# pressure = \"1 bar\"\n".to_owned(),
        _ => String::new(),
    };
    format!("type = \"{kind}\"\n{values}")
}

/// Returns the text of a case for a `mesh`, which it names by this `path`. What only its user knows is left as comments.
pub fn template(mesh: &Mesh, path: &str) -> String {
    let mut text = "# Fill in the lines that begin with #, and check the types of the boundaries.\n".to_owned();
    _ = writeln!(text, "\n[mesh]\nfile = {}", quoted(path));
    text += if mesh.unit().is_none() { "# scale = \"mm\"  # unless it is drawn in metres\n" } else { "" };
    text += match (mesh.dimension(), mesh.is_axisymmetric()) {
        (2, true) => "axisymmetric = true\n",
        (2, false) => "# axisymmetric = true  # if x is its axis\n",
        _ => "",
    };
    text += "\n[fluid]\n# name = \"Nitrogen\"\n";
    text += "\n[physics]\nflow = \"inviscid\"  # or laminar, spalart-allmaras, sst\n\n[time]\nmode = \"steady\"\n";
    if !mesh.boundaries().iter().filter_map(likely_kind).any(BoundaryKind::is_inflow) {
        text +=
            "\n# [[initial]]  # unless an inlet gives the state\n# pressure = \"1 bar\"\n# temperature = \"300 K\"\n";
    }
    for boundary in mesh.boundaries() {
        let remark =
            boundary.kind.as_deref().map(|kind| format!("  # {} in the mesh", quoted(kind))).unwrap_or_default();
        _ = write!(
            text,
            "\n[boundary.{}]{remark}\n{}",
            toml_key(&boundary.name),
            condition(boundary, mesh.dimension())
        );
    }
    text
}
