//! A structured block of cells, as Plot3D and CGNS have them.

use crate::draft::{Draft, Group, Standing};
use crate::error::Result;
use crate::memory::check_memory;
use crate::mesh::LEAST_BYTES_PER_CELL;
use crate::polytope::{Polytope, Polytopes};
use crate::{Element, MeshError, Shape};

/// The steps from the lowest corner of a cell or a face to each corner, with a bit for each direction.
const CORNERS: [usize; 8] = [0b000, 0b001, 0b011, 0b010, 0b100, 0b101, 0b111, 0b110];

/// The indices i, j and k of a node, from zero.
pub(super) type Index = [usize; 3];

pub(super) struct Block {
    /// The number of nodes along each direction. It is 1 in a direction that the block does not span.
    pub sizes: Index,
    first_node: usize,
}

impl Block {
    /// Gives the `draft` the cells of the block whose nodes it has just got, i fastest. Each side becomes a group that is
    /// named after the block. Returns the block, and the indices of its cells.
    pub fn add(draft: &mut Draft, name: &str, sizes: Index) -> Result<(Self, std::ops::Range<u32>)> {
        let block = Self { sizes, first_node: draft.nodes.len() - sizes.iter().product::<usize>() };
        let dimension = Self::spanned([0; 3], block.last()).len();
        if dimension == 0 {
            return Err(MeshError::new(
                format!("{name} has one node, and so no cells"),
                "Export the fluid's cells alone",
            ));
        }
        draft.check_dimension(name, dimension)?;
        check_memory((draft.nodes.len() - block.first_node) as f64, LEAST_BYTES_PER_CELL)?;
        let first_cell = draft.cells.len() as u32;
        block.add_tiles([0; 3], block.last(), &mut draft.cells);
        for direction in Self::spanned([0; 3], block.last()) {
            for (end, level) in [("min", 0), ("max", sizes[direction] - 1)] {
                let name = format!("{name}-{}{end}", ["i", "j", "k"][direction]);
                let (mut side, mut low, mut high) = (Group::named(name), [0; 3], block.last());
                (low[direction], high[direction], side.standing) = (level, level, Standing::Leftover);
                block.add_tiles(low, high, &mut side.faces);
                draft.groups.push(side);
            }
        }
        draft.is_patchwork = true;
        Ok((block, first_cell..draft.cells.len() as u32))
    }

    fn last(&self) -> Index {
        self.sizes.map(|size| size - 1)
    }

    /// Returns the directions along which the nodes from `low` to `high` differ.
    pub fn spanned(low: Index, high: Index) -> Vec<usize> {
        (0..3).filter(|&d| low[d] < high[d]).collect()
    }

    pub fn node(&self, [i, j, k]: Index) -> u32 {
        (self.first_node + i + self.sizes[0] * (j + self.sizes[1] * k)) as u32
    }

    /// Adds the cells or the faces that fill the box of nodes from `low` to `high`.
    pub fn add_tiles(&self, low: Index, high: Index, tiles: &mut Polytopes) {
        let directions = Self::spanned(low, high);
        let shape = [Shape::Point, Shape::Line, Shape::Quadrilateral, Shape::Hexahedron][directions.len()];
        let along = |d: usize| low[d]..high[d].max(low[d] + 1);
        for start in along(2).flat_map(|k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k]))) {
            let corner = |steps: usize| {
                let mut index = start;
                directions.iter().enumerate().for_each(|(bit, &d)| index[d] += steps >> bit & 1);
                self.node(index)
            };
            tiles.push(Polytope::from(&Element::new(shape, CORNERS.map(corner))));
        }
    }
}
