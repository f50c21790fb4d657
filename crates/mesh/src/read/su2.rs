//! SU2's native text format. Sections may come in any order.

use super::scanner::Scanner;
use crate::draft::{Draft, Group};
use crate::error::Result;
use crate::polytope::Polytopes;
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

/// One zone, as the file lists it.
#[derive(Default)]
struct Zone {
    nodes: Vec<Point>,
    cells: Vec<Element>,
    groups: Vec<(String, Vec<Element>)>,
}

pub(super) fn read(bytes: &[u8]) -> Result<Draft> {
    let (mut input, mut draft, mut announced) = (Scanner::new(bytes), Draft::default(), 1);
    let mut has_next = true;
    while has_next {
        let (name, zone) = ((draft.zones.len() + 1).to_string(), zone(&mut input, &mut announced, &mut has_next));
        let Zone { nodes, cells, groups } =
            zone.map_err(|error| if announced > 1 { error.within(format!("zone {name}")) } else { error })?;
        cells
            .iter()
            .take(1)
            .try_for_each(|cell| draft.check_dimension(&format!("zone {name}"), cell.shape.dimension()))?;
        let (first_node, first_cell) = (draft.add_nodes(nodes)?.start, draft.cells.len() as u32);
        let append = |list: &mut Polytopes, elements: &[Element]| {
            elements.iter().for_each(|element| list.push_renumbered(element.into(), |node| first_node + node));
        };
        append(&mut draft.cells, &cells);
        draft.add_zone(&name, first_cell..draft.cells.len() as u32);
        for (name, faces) in groups {
            let mut group = Group::named(name);
            append(&mut group.faces, &faces);
            draft.groups.push(group);
        }
    }
    match draft.zones.len() {
        count if (count as u64) < announced => return Err(input.truncated()),
        1 => draft.zones.clear(),
        count => {
            draft.notes.push(format!("the {count} zones are not joined, so the markers between them need conditions"))
        }
    }
    Ok(draft)
}

/// Reads a zone, and notes the number of zones if that is `announced`, and whether the file `has_next` one.
fn zone(input: &mut Scanner, announced: &mut u64, has_next: &mut bool) -> Result<Zone> {
    let mut zone = Zone::default();
    let (mut dimension, mut markers, mut shortest_row) = (None, None, 3);
    *has_next = false;
    while let Some(line) = content(input) {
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
            b"NDIME" => dimension = Some(number(input)?),
            b"NMARK" => markers = Some(number(input)?),
            b"NZONE" => *announced = number(input)?,
            b"IZONE" if !zone.nodes.is_empty() => {
                *has_next = true;
                break;
            }
            b"NELEM" => zone.cells = elements(count(input, "elements")?, input)?,
            b"NPOIN" => {
                for _ in 0..count(input, "points")? {
                    let coordinates = row(input)?
                        .take(3)
                        .map(|word| input.parse(word, "a coordinate"))
                        .collect::<Result<Vec<f64>>>()?;
                    shortest_row = shortest_row.min(coordinates.len());
                    zone.nodes.push(Point::from_fn(|d, _| coordinates.get(d).copied().unwrap_or(0.0)));
                }
            }
            b"MARKER_TAG" if value.starts_with(b"SEND_RECEIVE") => {
                let problem = "the mesh has SEND_RECEIVE markers, with which SU2 before version 7 kept copies of cells across periodic boundaries";
                return Err(input.error(problem, "Use the mesh as it was before SU2_MSH or SU2_PBC added them, and give the pair type = \"periodic\""));
            }
            b"MARKER_TAG" => {
                let name = text::decode(value.split(|&byte| byte == b'\t').next().unwrap_or_default());
                zone.groups.push((name.split(" %").next().unwrap_or_default().trim().to_owned(), Vec::new()));
            }
            b"MARKER_ELEMS" => {
                let faces = elements(count(input, "faces")?, input)?;
                zone.groups.last_mut().ok_or_else(|| input.damaged("MARKER_ELEMS comes before any MARKER_TAG"))?.1 =
                    faces;
            }
            // Free-form boxes and old periodic data close a zone, and describe no cells.
            b"FFD_NBOX" | b"NPERIODIC" => {
                *has_next = std::iter::from_fn(|| input.line()).filter_map(header).any(|(key, _)| key == b"IZONE");
                break;
            }
            _ => {}
        }
    }
    if markers.is_some_and(|announced| announced > zone.groups.len() as u64) {
        return Err(input.truncated());
    }
    check(&mut zone, dimension, shortest_row)?;
    Ok(zone)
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
fn check(zone: &mut Zone, dimension: Option<u64>, shortest_row: usize) -> Result<()> {
    let fault = |problem: String| Err(MeshError::damaged(problem));
    let Some(dimension @ 1..=3) = dimension.map(|dimension| dimension as usize) else {
        return fault("NDIME is missing, or is not 2 or 3".to_owned());
    };
    if shortest_row < dimension {
        return fault(format!("a point has {shortest_row} coordinates, but NDIME is {dimension}"));
    }
    // In 2D, a third column is the point's index.
    zone.nodes.iter_mut().for_each(|node| node.iter_mut().skip(dimension).for_each(|x| *x = 0.0));

    let cell_dimension = zone.cells.first().map_or(0, |cell| cell.shape.dimension());
    if let Some(odd) = zone.cells.iter().position(|cell| cell.shape.dimension() != cell_dimension.min(dimension)) {
        return fault(format!(
            "element {odd} is a {}, which does not fit the other cells or NDIME",
            zone.cells[odd].shape
        ));
    }
    let markers = zone.groups.iter().map(|(name, faces)| (format!("marker \"{name}\": face"), faces));
    for (what, elements) in std::iter::once(("element".to_owned(), &zone.cells)).chain(markers) {
        for (index, element) in elements.iter().enumerate() {
            if let Some(node) = element.nodes().iter().find(|&&node| node as usize >= zone.nodes.len()) {
                return fault(format!(
                    "{what} {index} uses node {node}, but there are {} nodes, numbered from 0",
                    zone.nodes.len()
                ));
            }
        }
    }
    Ok(())
}
