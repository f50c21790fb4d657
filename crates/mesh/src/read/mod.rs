//! Mesh files.

mod gmsh;
mod scanner;
mod su2;

use crate::error::Result;
use crate::memory::check_memory;
use crate::mesh::LEAST_BYTES_PER_CELL;
use crate::{Mesh, MeshError, text};
use std::path::Path;

const MAX_FILE_BYTES: u64 = 128 << 30;

impl Mesh {
    /// Reads a Gmsh 4.1, Gmsh 2.2 or SU2 file. The content decides which, not the name.
    pub fn read(path: &Path) -> Result<Self> {
        let unreadable = |reason| MeshError::new(format!("cannot read the mesh: {reason}"), "Check the path");
        let draft = draft(&text::read_file(path, MAX_FILE_BYTES).map_err(unreadable)?)?;
        check_memory(draft.cells.len() as f64, LEAST_BYTES_PER_CELL)?;
        Self::new(draft)
    }

    /// Parses the content of a mesh file, in any format that [`read`](Self::read) accepts.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        Self::new(draft(bytes)?)
    }
}

fn draft(bytes: &[u8]) -> Result<crate::mesh::Draft> {
    let decoded = text::marked_encoding(bytes).map(|_| text::decode(bytes));
    let bytes = decoded.as_ref().map_or(bytes, |text| text.as_bytes());
    if !bytes.contains(&b'\n') && bytes.contains(&b'\r') {
        return draft(&bytes.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect::<Vec<_>>());
    }
    let mut lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    match lines.find(|line| !line.starts_with(b"%")) {
        Some([b'$', ..]) => gmsh::read(bytes),
        Some(line) if su2::is_header(line) => su2::read(bytes),
        Some(_) => Err(MeshError::new(
            "this is neither a Gmsh .msh nor an SU2 .su2 mesh",
            "Save the mesh in one of these formats; a .geo file must be meshed by Gmsh first",
        )),
        None => Err(MeshError::new("the mesh file is empty", "Export the mesh again")),
    }
}
