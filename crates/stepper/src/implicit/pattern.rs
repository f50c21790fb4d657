//! The order and the fill of an incomplete factorisation.

use phivol_flux::residual::Region;
use std::collections::{BTreeMap, VecDeque};

/// Which blocks are kept. Rows are in reverse Cuthill-McKee order.
pub(super) struct Pattern {
    pub cells: Vec<u32>,
    rows: Vec<u32>,
    starts: Vec<u32>,
    diagonals: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Pattern {
    /// Keeps fill up to `level` (Saad 2003, section 10.3.3).
    pub fn new(region: &Region, level: u8) -> Self {
        let mut graph = vec![Vec::new(); region.cells.len()];
        for [rows, columns] in region.couplings() {
            for (row, column) in [0, 1].into_iter().filter_map(|end| rows[end].zip(columns[1 - end])) {
                graph[row].push(column as u32);
            }
        }
        let cells = reverse_cuthill_mckee(&graph);
        let mut rows = vec![0; cells.len()];
        cells.iter().zip(0..).for_each(|(&cell, row)| rows[cell as usize] = row);

        let (mut starts, mut diagonals, mut columns, mut levels) = (vec![0], Vec::new(), Vec::new(), Vec::new());
        for (&cell, row) in cells.iter().zip(0u32..) {
            let mut entries: BTreeMap<u32, u8> =
                graph[cell as usize].iter().map(|&other| (rows[other as usize], 0)).chain([(row, 0)]).collect();
            let mut next = 0;
            while let Some((&pivot, &reached)) = entries.range(next..row).next() {
                for entry in diagonals[pivot as usize] as usize + 1..starts[pivot as usize + 1] as usize {
                    let fill: u8 = reached + levels[entry] + 1u8;
                    if fill <= level {
                        entries.entry(columns[entry]).and_modify(|known| *known = fill.min(*known)).or_insert(fill);
                    }
                }
                next = pivot + 1;
            }
            diagonals.push((columns.len() + entries.range(..row).count()) as u32);
            columns.extend(entries.keys());
            levels.extend(entries.values().copied());
            starts.push(columns.len() as u32);
        }
        Self { cells, rows, starts, diagonals, columns }
    }

    /// Where a cell's own block is.
    pub fn diagonal(&self, cell: usize) -> usize {
        self.diagonals[self.rows[cell] as usize] as usize
    }

    /// Where the block for two cells is.
    pub fn entry(&self, row_cell: usize, column_cell: usize) -> u32 {
        let (row, column) = (self.rows[row_cell] as usize, self.rows[column_cell]);
        let start = self.starts[row];
        start
            + self.columns[start as usize..self.starts[row + 1] as usize].partition_point(|&other| other < column)
                as u32
    }

    /// The entries of a row that are left of the diagonal, the diagonal, and those right of it.
    #[inline(always)]
    pub fn row(&self, row: usize) -> (std::ops::Range<usize>, usize, std::ops::Range<usize>) {
        let diagonal = self.diagonals[row] as usize;
        (self.starts[row] as usize..diagonal, diagonal, diagonal + 1..self.starts[row + 1] as usize)
    }
}

/// Sweeps each connected part breadth first, from the cell that a first sweep reaches last.
fn reverse_cuthill_mckee(graph: &[Vec<u32>]) -> Vec<u32> {
    let sweep = |start: u32, seen: &mut [bool]| {
        let (mut order, mut queue) = (Vec::new(), VecDeque::from([start]));
        seen[start as usize] = true;
        while let Some(cell) = queue.pop_front() {
            order.push(cell);
            let mut neighbours = graph[cell as usize].clone();
            neighbours.sort_by_key(|&other| graph[other as usize].len());
            queue.extend(neighbours.into_iter().filter(|&other| !std::mem::replace(&mut seen[other as usize], true)));
        }
        order
    };
    let (mut scouted, mut placed, mut order) = (vec![false; graph.len()], vec![false; graph.len()], Vec::new());
    for cell in 0..graph.len() as u32 {
        if !placed[cell as usize] {
            let farthest = sweep(cell, &mut scouted).pop().unwrap_or(cell);
            order.extend(sweep(farthest, &mut placed));
        }
    }
    order.reverse();
    order
}
