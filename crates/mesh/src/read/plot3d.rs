//! Plot3D's grid files. They do not say which variant they are, so the one is taken that fits their length.

use super::allowance::Allowance;
use super::block::{Block, Index};
use super::scanner::Scanner;
use super::values::{Class, Values};
use crate::draft::Draft;
use crate::error::Result;
use crate::{MeshError, Point};

/// The header of one variant.
struct Header {
    /// The number of whole numbers in it.
    length: usize,
    /// The number of each node's coordinates.
    dimension: usize,
    blocks: Vec<Index>,
    nodes: usize,
}

/// Returns each header with which a file may begin, whose whole numbers are `word(0)`, `word(1)` and so on.
fn headers(word: impl Fn(usize) -> Option<usize>) -> Vec<Header> {
    let header = |(start, dimension): (usize, usize)| {
        let count = if start == 1 { word(0)? } else { 1 };
        let size = |block: usize, d: usize| if d < dimension { word(start + block * dimension + d) } else { Some(1) };
        let blocks: Vec<Index> =
            (0..count).map(|block| Some([size(block, 0)?, size(block, 1)?, size(block, 2)?])).collect::<Option<_>>()?;
        let add = |sum: usize, &[i, j, k]: &Index| sum.checked_add(i.checked_mul(j)?.checked_mul(k)?);
        Some(Header { length: start + count * dimension, dimension, nodes: blocks.iter().try_fold(0, add)?, blocks })
    };
    [(1, 3), (1, 2), (0, 3), (0, 2)].into_iter().filter_map(header).collect()
}

impl Header {
    /// Makes the blocks. `next(nodes)` returns a block's coordinates, and whether it marks a node as blanked.
    fn draft(&self, mut next: impl FnMut(usize) -> (Vec<f64>, bool)) -> Result<Draft> {
        let dimension = |sizes: &Index| sizes.iter().filter(|&&size| size > 1).count();
        let (mut draft, highest) = (Draft::default(), self.blocks.iter().map(dimension).max());
        // Gmsh writes the surfaces of a 3D mesh as blocks too.
        let skipped = self.blocks.iter().filter(|sizes| Some(dimension(sizes)) < highest).count();
        draft.notes.extend((skipped > 0).then(|| format!("{skipped} blocks of a lower dimension are left out")));
        for (&sizes, number) in self.blocks.iter().zip(1..) {
            let (name, count) = (format!("block{number}"), sizes.iter().product());
            let (coordinates, has_holes) = next(count);
            if Some(dimension(&sizes)) < highest {
                continue;
            }
            if has_holes {
                return Err(MeshError::new(format!("{name} has blanked nodes"), "Overset meshes are not supported"));
            }
            let point = |node: usize| Point::from_fn(|d, _| coordinates.get(d * count + node).copied().unwrap_or(0.0));
            draft.add_nodes((0..count).map(point))?;
            let (_, cells) = Block::add(&mut draft, &name, sizes)?;
            draft.add_zone(&name, cells);
        }
        Ok(draft)
    }
}

fn is_separator(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b','
}

pub(super) fn is_header(line: &[u8]) -> bool {
    line.split(|&byte| is_separator(byte) || byte == b'*')
        .next()
        .is_some_and(|word| matches!(word, [b'0'..=b'9', ..]) && word.iter().all(u8::is_ascii_digit))
}

/// Reads all numbers of a text. Fortran may write `3*0.5` for three of one value, and `D` before an exponent.
fn numbers(bytes: &[u8], mut allowance: Allowance) -> Result<Vec<f64>> {
    let (mut input, mut numbers) = (Scanner::new(bytes), Vec::new());
    while let Some(word) = input.take_until(is_separator) {
        let (repeats, word) = match word.iter().position(|&byte| byte == b'*') {
            Some(at) => (input.parse::<u32>(&word[..at], "a count")?, &word[at + 1..]),
            None => (u32::from(!input.eat(b',') || !word.is_empty()), word),
        };
        if repeats > 0 {
            let usual: smallvec::SmallVec<[u8; 32]> =
                word.iter().map(|&byte| if byte | 32 == b'd' { b'e' } else { byte }).collect();
            let value: f64 = input.parse(&usual, "a number")?;
            allowance.spend(8 * u64::from(repeats)).map_err(|error| input.error(error.problem, &error.mend))?;
            numbers.extend(std::iter::repeat_n(value, repeats as usize));
        }
    }
    Ok(numbers)
}

pub(super) fn read_text(bytes: &[u8], allowance: Allowance) -> Result<Draft> {
    let numbers = numbers(bytes, allowance)?;
    let headers =
        headers(|at| numbers.get(at).filter(|size| size.fract() == 0.0 && **size >= 1.0).map(|&size| size as usize));
    for header in &headers {
        let mut rest = &numbers[header.length..];
        let fits = |blanks: &usize| header.nodes.checked_mul(header.dimension + blanks) == Some(rest.len());
        if let Some(blanks) = [0, 1].into_iter().find(fits) {
            return header.draft(|count| {
                let [coordinates, marks] =
                    [header.dimension, blanks].map(|each| rest.split_off(..each * count).unwrap_or_default());
                (coordinates.to_vec(), marks.contains(&0.0))
            });
        }
    }
    let wanted = headers
        .first()
        .map(|header| format!(", and {} nodes in {}D need more or fewer", header.nodes, header.dimension));
    let problem = format!("as Plot3D, the file has {} numbers{}", numbers.len(), wanted.unwrap_or_default());
    Err(MeshError::new(problem, "It is truncated, or no grid file. Copy or export the mesh again"))
}

fn integer(bytes: &[u8], at: usize, is_big_endian: bool) -> Option<i32> {
    let word = *bytes.get(at..)?.first_chunk()?;
    Some(if is_big_endian { i32::from_be_bytes(word) } else { i32::from_le_bytes(word) })
}

/// Returns the content of Fortran's records, each of which has its length at both ends, if the file is made of such.
fn without_markers(mut bytes: &[u8], is_big_endian: bool) -> Option<Vec<u8>> {
    let mut content = Vec::new();
    while !bytes.is_empty() {
        // The parts of a very long record have negative lengths.
        let marker = |at: usize| integer(bytes, at, is_big_endian).map(|length| length.unsigned_abs() as usize);
        let length = marker(0).filter(|&length| marker(4 + length) == Some(length))?;
        content.extend_from_slice(&bytes[4..4 + length]);
        bytes = &bytes[8 + length..];
    }
    Some(content)
}

/// Reads a binary file, unless no variant fits it.
pub(super) fn read_binary(bytes: &[u8]) -> Option<Result<Draft>> {
    [false, true].into_iter().find_map(|is_big_endian| {
        let records = without_markers(bytes, is_big_endian);
        records.as_deref().into_iter().chain([bytes]).find_map(|stream| read_stream(stream, is_big_endian))
    })
}

fn read_stream(bytes: &[u8], is_big_endian: bool) -> Option<Result<Draft>> {
    // Text read as a number is above this.
    const MOST_ALONG: i32 = 1 << 24;
    let size = |at: usize| {
        integer(bytes, 4 * at, is_big_endian).filter(|size| (1..MOST_ALONG).contains(size)).map(|size| size as usize)
    };
    headers(size).iter().find_map(|header| {
        let mut rest = &bytes[4 * header.length..];
        let fits = |(width, blanks): &(usize, usize)| {
            header.nodes.checked_mul(header.dimension * width + blanks) == Some(rest.len())
        };
        let (width, blanks) = [(8, 0), (4, 0), (8, 4), (4, 4)].into_iter().find(fits)?;
        Some(header.draft(|count| {
            let [coordinates, marks] =
                [header.dimension * width, blanks].map(|each| rest.split_off(..each * count).unwrap_or_default());
            let coordinates = Values::decode(coordinates, Class::Real, width, is_big_endian).reals().to_vec();
            (coordinates, marks.as_chunks().0.contains(&[0; 4]))
        }))
    })
}
