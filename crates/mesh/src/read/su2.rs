//! SU2's native text format. Sections may come in any order.

use super::scanner::Scanner;
use crate::error::Result;
use crate::mesh::Draft;
use crate::{Element, MeshError, Point, Shape, text};

/// Splits a `KEYWORD= value` line into its keyword, in upper case, and its value.
fn header(line: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let at = line.iter().position(|&byte| byte == b'=')?;
    Some((line[..at].trim_ascii().to_ascii_uppercase(), line[at + 1..].trim_ascii()))
}

pub(super) fn is_header(line: &[u8]) -> bool {
    header(line)
        .is_some_and(|(key, _)| [&b"NDIME"[..], b"NELEM", b"NPOIN", b"NMARK", b"NZONE", b"IZONE"].contains(&&key[..]))
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Returns the next line that holds more than a comment.
fn content<'a>(input: &mut Scanner<'a>) -> Option<&'a [u8]> {
    std::iter::from_fn(|| input.line()).find(|line| !line.starts_with(b"%"))
}

fn without_comment(line: &[u8]) -> &[u8] {
    line.split(|&byte| byte == b'%').next().unwrap_or_default()
}

fn row<'a>(input: &mut Scanner<'a>) -> Result<impl Iterator<Item = &'a [u8]> + use<'a>> {
    content(input).map(|line| words(without_comment(line))).ok_or_else(|| input.truncated())
}

pub(super) fn read(bytes: &[u8]) -> Result<Draft> {
    let mut input = Scanner::new(bytes);
    let mut draft = Draft::default();
    let (mut dimension, mut markers, mut shortest_row) = (None, None, 3);
    while let Some(line) = content(&mut input) {
        let Some((key, value)) = header(line) else {
            return Err(input.damaged(format!(
                "expected a keyword, found \"{}\", so a count above is too small",
                text::excerpt(&text::decode(line))
            )));
        };
        let number =
            |input: &Scanner| input.parse::<u64>(words(without_comment(value)).next().unwrap_or_default(), "a count");
        let count = |input: &Scanner, what| input.checked_count(number(input)?, 2, what);
        match &key[..] {
            b"NDIME" => dimension = Some(number(&input)?),
            b"NMARK" => markers = Some(number(&input)?),
            b"NZONE" if number(&input)? > 1 => {
                return Err(input.error("the mesh has several zones", "Export the fluid as one zone"));
            }
            b"NELEM" => draft.cells = elements(count(&input, "elements")?, &mut input)?,
            b"NPOIN" => {
                for _ in 0..count(&input, "points")? {
                    let coordinates = row(&mut input)?
                        .take(3)
                        .map(|word| input.parse(word, "a coordinate"))
                        .collect::<Result<Vec<f64>>>()?;
                    shortest_row = shortest_row.min(coordinates.len());
                    draft.nodes.push(Point::from_fn(|d, _| coordinates.get(d).copied().unwrap_or(0.0)));
                }
            }
            b"MARKER_TAG" if value.starts_with(b"SEND_RECEIVE") => {
                let problem = "the mesh has SEND_RECEIVE markers, with which SU2 before version 7 kept copies of cells across periodic boundaries";
                return Err(input.error(problem, "Use the mesh as it was before SU2_MSH or SU2_PBC added them, and give the pair type = \"periodic\""));
            }
            b"MARKER_TAG" => {
                let name = text::decode(value.split(|&byte| byte == b'\t').next().unwrap_or_default());
                draft.groups.push((name.split(" %").next().unwrap_or_default().trim().to_owned(), Vec::new()));
            }
            b"MARKER_ELEMS" => {
                let faces = elements(count(&input, "faces")?, &mut input)?;
                draft.groups.last_mut().ok_or_else(|| input.damaged("MARKER_ELEMS comes before any MARKER_TAG"))?.1 =
                    faces;
            }
            // Free-form boxes and old periodic data close the file, and describe no cells.
            b"FFD_NBOX" | b"NPERIODIC" => break,
            _ => {}
        }
    }
    if markers.is_some_and(|announced| announced > draft.groups.len() as u64) {
        return Err(input.truncated());
    }
    check(&mut draft, dimension, shortest_row)?;
    Ok(draft)
}

fn elements(count: usize, input: &mut Scanner) -> Result<Vec<Element>> {
    let mut elements = Vec::new();
    for _ in 0..count {
        let mut row = row(input)?;
        let mut next = |what| input.parse::<u32>(row.next().unwrap_or_default(), what);
        let shape = match next("an element type")? {
            1 => Shape::Point,
            3 => Shape::Line,
            5 => Shape::Triangle,
            9 => Shape::Quadrilateral,
            10 => Shape::Tetrahedron,
            12 => Shape::Hexahedron,
            13 => Shape::Prism,
            14 => Shape::Pyramid,
            code => return Err(input.error(format!("element type {code} is not supported"), "Export linear elements")),
        };
        let mut corners = [0; 8];
        for corner in &mut corners[..shape.corners()] {
            *corner = next("a node number")?;
        }
        elements.push(Element::new(shape, corners));
    }
    Ok(elements)
}

/// Checks dimensions and node indices, which can be judged only after every section is read.
fn check(draft: &mut Draft, dimension: Option<u64>, shortest_row: usize) -> Result<()> {
    let fault =
        |problem: String| Err(MeshError::new(problem, "The file is damaged or truncated. Export the mesh again"));
    let Some(dimension @ 1..=3) = dimension.map(|dimension| dimension as usize) else {
        return fault("NDIME is missing, or is not 2 or 3".to_owned());
    };
    if shortest_row < dimension {
        return fault(format!("a point has {shortest_row} coordinates, but NDIME is {dimension}"));
    }
    // In 2D, a third column is the point's index.
    draft.nodes.iter_mut().for_each(|node| node.iter_mut().skip(dimension).for_each(|x| *x = 0.0));

    let cell_dimension = draft.cells.first().map_or(0, |cell| cell.shape.dimension());
    if let Some(odd) = draft.cells.iter().position(|cell| cell.shape.dimension() != cell_dimension.min(dimension)) {
        return fault(format!(
            "element {odd} is a {}, which does not fit the other cells or NDIME",
            draft.cells[odd].shape
        ));
    }
    let markers = draft.groups.iter().map(|(name, faces)| (format!("marker \"{name}\": face"), faces));
    for (what, elements) in std::iter::once(("element".to_owned(), &draft.cells)).chain(markers) {
        for (index, element) in elements.iter().enumerate() {
            if let Some(node) = element.nodes().iter().find(|&&node| node as usize >= draft.nodes.len()) {
                return fault(format!(
                    "{what} {index} uses node {node}, but there are {} nodes, numbered from 0",
                    draft.nodes.len()
                ));
            }
        }
    }
    Ok(())
}
