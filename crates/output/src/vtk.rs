//! VTK's XML formats, with raw appended data.
//!
//! The size of every array is known beforehand, so fields are evaluated piece by piece and written
//! straight to their places. Writing thus needs almost no memory.

use crate::fields::{Fields, Row};
use crate::files::{Result, write_whole};
use phivol_mesh::{Drawing, Element, Shape};
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

const PIECE: usize = 1 << 14;

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
    )
}

fn attributes(name: &str, kind: &str, components: usize) -> String {
    format!("type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\"")
}

/// The order of nodes is Gmsh's for every shape.
fn cell_type(element: &Element) -> u8 {
    match element.shape {
        Shape::Point => 1,
        Shape::Line => 3,
        Shape::Triangle => 5,
        Shape::Quadrilateral => 9,
        Shape::Tetrahedron => 10,
        Shape::Hexahedron => 12,
        Shape::Prism => 13,
        Shape::Pyramid => 14,
    }
}

/// Elements with one set of values each.
pub(crate) fn write_grid(
    path: &Path,
    drawing: &Drawing,
    Fields { list, .. }: &Fields,
    mut rows: impl Iterator<Item = Row>,
) -> Result<()> {
    let Drawing { nodes, elements } = drawing;
    let (count, corners) = (elements.len(), elements.iter().map(|element| element.nodes().len()).sum::<usize>());
    let mut end = 0;
    let mut array = |name: &str, kind: &str, components: usize, bytes: usize| {
        end += 8 + bytes;
        format!(
            "<DataArray {} format=\"appended\" offset=\"{}\"/>\n",
            attributes(name, kind, components),
            end - 8 - bytes
        )
    };
    let mut xml = opening("UnstructuredGrid");
    xml += &format!("<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{count}\">\n", nodes.len());
    xml += &format!("<Points>\n{}</Points>\n<Cells>\n", array("Points", "Float64", 3, 24 * nodes.len()));
    xml += &[("connectivity", "Int32", 4 * corners), ("offsets", "Int64", 8 * count), ("types", "UInt8", count)]
        .map(|(name, kind, bytes)| array(name, kind, 1, bytes))
        .concat();
    xml += "</Cells>\n<CellData Scalars=\"mach\" Vectors=\"velocity\">\n";
    xml += &list.iter().map(|(name, width)| array(name, "Float64", *width, 8 * width * count)).collect::<String>();
    xml += "</CellData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_";

    write_whole(path, |file| {
        let size = |bytes: usize| (bytes as u64).to_le_bytes();
        file.write_all(xml.as_bytes())?;
        file.write_all(&size(24 * nodes.len()))?;
        nodes.iter().flatten().try_for_each(|x| file.write_all(&x.to_le_bytes()))?;
        file.write_all(&size(4 * corners))?;
        elements
            .iter()
            .try_for_each(|element| element.nodes().iter().try_for_each(|node| file.write_all(&node.to_le_bytes())))?;
        file.write_all(&size(8 * count))?;
        elements.iter().try_fold(0, |end, element| {
            file.write_all(&size(end + element.nodes().len())).map(|()| end + element.nodes().len())
        })?;
        file.write_all(&size(count))?;
        elements.iter().try_for_each(|element| file.write_all(&[cell_type(element)]))?;

        let mut cursors = vec![0; list.len()];
        for (cursor, (_, width)) in cursors.iter_mut().zip(list) {
            file.write_all(&size(8 * width * count))?;
            *cursor = file.stream_position()?;
            file.seek(SeekFrom::Current((8 * width * count) as i64))?;
        }
        file.write_all(b"\n</AppendedData>\n</VTKFile>\n")?;
        for _ in 0..count.div_ceil(PIECE) {
            let (rows, mut column): (Vec<Row>, _) = (rows.by_ref().take(PIECE).collect(), 0);
            for (cursor, (_, width)) in cursors.iter_mut().zip(list) {
                file.seek(SeekFrom::Start(*cursor))?;
                rows.iter()
                    .flat_map(|row| &row[column..column + width])
                    .try_for_each(|value| file.write_all(&value.to_le_bytes()))?;
                (*cursor, column) = (*cursor + (8 * width * rows.len()) as u64, column + width);
            }
        }
        Ok(())
    })
}

/// A .pvtu of the ranks' pieces.
pub(crate) fn write_pieces(path: &Path, fields: &Fields, pieces: &[String]) -> Result<()> {
    write_whole(path, |file| {
        writeln!(file, "{}<PUnstructuredGrid GhostLevel=\"0\">", opening("PUnstructuredGrid"))?;
        writeln!(file, "<PPoints><PDataArray {}/></PPoints>", attributes("Points", "Float64", 3))?;
        writeln!(file, "<PCellData Scalars=\"mach\" Vectors=\"velocity\">")?;
        fields
            .list
            .iter()
            .try_for_each(|(name, width)| writeln!(file, "<PDataArray {}/>", attributes(name, "Float64", *width)))?;
        writeln!(file, "</PCellData>")?;
        pieces.iter().try_for_each(|piece| writeln!(file, "<Piece Source=\"{piece}\"/>"))?;
        writeln!(file, "</PUnstructuredGrid>\n</VTKFile>")
    })
}

/// A .pvd of files by time.
pub(crate) fn write_series<'a>(path: &Path, mut entries: impl Iterator<Item = (f64, &'a str)>) -> Result<()> {
    write_whole(path, |file| {
        writeln!(file, "{}<Collection>", opening("Collection"))?;
        entries
            .try_for_each(|(time, name)| writeln!(file, "<DataSet timestep=\"{time}\" part=\"0\" file=\"{name}\"/>"))?;
        writeln!(file, "</Collection>\n</VTKFile>")
    })
}
