//! The order and the fill of an incomplete factorisation.

use super::graph::Graph;
use std::ops::Range;

/// The blocks that ILU keeps of a region's own rows and columns. Rows are in reverse Cuthill-McKee order.
/// All entries left of the diagonal come first, so that each half of a substitution reads one stream of memory.
pub(super) struct Pattern {
    /// The index of the region's first cell.
    pub first_cell: usize,
    /// The cell of each row, counted from `first_cell`. `rows` is the inverse map.
    pub cells: Vec<u32>,
    rows: Vec<u32>,
    /// The index of each row's first entry left of the diagonal, and that of its diagonal entry.
    starts: Vec<[u32; 2]>,
    pub columns: Vec<u32>,
    /// The index of each entry in the matrix if there is no fill, and otherwise empty.
    pub shared: Vec<u32>,
}

impl Pattern {
    /// Builds a `region`'s pattern with fill up to `level` (Saad 2003, section 10.3.3).
    pub fn new(graph: &Graph, region: Range<usize>, level: u8) -> Self {
        let (first_cell, count) = (region.start, region.len());
        let around = |cell: u32| {
            let others =
                graph.row(first_cell + cell as usize).iter().map(|&other| other.wrapping_sub(first_cell as u32));
            others.filter(|&other| (other as usize) < count)
        };
        let cells = reverse_cuthill_mckee(count, around);
        let mut rows = vec![0; count];
        cells.iter().zip(0..).for_each(|(&cell, row)| rows[cell as usize] = row);

        let (mut starts, mut diagonals, mut columns, mut levels) = (vec![0], Vec::new(), Vec::new(), Vec::new());
        let mut entries: Vec<(u32, u8)> = Vec::new();
        for (&cell, row) in cells.iter().zip(0u32..) {
            entries.clear();
            entries.extend(around(cell).map(|other| (rows[other as usize], 0)));
            entries.sort_unstable();
            let mut next = 0;
            while let Some(&(pivot, reached)) = entries.get(next).filter(|entry| entry.0 < row) {
                for entry in diagonals[pivot as usize] as usize + 1..starts[pivot as usize + 1] as usize {
                    let (column, fill): (u32, u8) = (columns[entry], reached + levels[entry] + 1u8);
                    match (fill <= level).then(|| entries.binary_search_by_key(&column, |entry| entry.0)) {
                        Some(Ok(place)) => entries[place].1 = entries[place].1.min(fill),
                        Some(Err(place)) => entries.insert(place, (column, fill)),
                        None => {}
                    }
                }
                next += 1;
            }
            diagonals.push((columns.len() + next) as u32);
            columns.extend(entries.iter().map(|entry| entry.0));
            levels.extend(entries.iter().map(|entry| entry.1));
            starts.push(columns.len() as u32);
        }
        let lower = |row: usize| &columns[starts[row] as usize..diagonals[row] as usize];
        let upper = |row: usize| &columns[diagonals[row] as usize..starts[row + 1] as usize];
        let mut next = [0, (0..count).map(|row| lower(row).len() as u32).sum()];
        let mut halves = vec![next];
        for row in 0..count {
            next = [next[0] + lower(row).len() as u32, next[1] + upper(row).len() as u32];
            halves.push(next);
        }
        let half_rows = || (0..count).map(|row| (row, lower(row))).chain((0..count).map(|row| (row, upper(row))));
        let entries = || half_rows().flat_map(|(row, others)| others.iter().map(move |&column| (row, column)));
        let cell = |row: u32| first_cell as u32 + cells[row as usize];
        let in_matrix = |(row, column): (usize, u32)| graph.entry(cell(row as u32) as usize, cell(column)) as u32;
        let shared = if level == 0 { entries().map(in_matrix).collect() } else { Vec::new() };
        let mut ordered = Vec::with_capacity(columns.len());
        ordered.extend(entries().map(|(_, column)| column));
        Self { first_cell, cells, rows, starts: halves, columns: ordered, shared }
    }

    /// Returns the row of a `cell` of the whole grid, if it is in the region.
    #[inline(always)]
    pub fn row_of(&self, cell: u32) -> Option<usize> {
        self.rows.get((cell as usize).wrapping_sub(self.first_cell)).map(|&row| row as usize)
    }

    /// Returns a row's entries left of the diagonal, its diagonal entry, and those right of it.
    #[inline(always)]
    pub fn row(&self, row: usize) -> (Range<usize>, usize, Range<usize>) {
        let [[start, diagonal], [end, next]] = [self.starts[row], self.starts[row + 1]];
        (start as usize..end as usize, diagonal as usize, diagonal as usize + 1..next as usize)
    }
}

/// Returns the cells in reverse Cuthill-McKee order. Each connected part is swept breadth first, from the cell that a
/// first sweep reaches last.
fn reverse_cuthill_mckee<I: Iterator<Item = u32>>(count: usize, around: impl Fn(u32) -> I) -> Vec<u32> {
    let degrees: Vec<usize> = (0..count as u32).map(|cell| around(cell).count()).collect();
    let sweep = |start: u32, seen: &mut [bool], order: &mut Vec<u32>| {
        let mut next = order.len();
        order.push(start);
        seen[start as usize] = true;
        while let Some(&cell) = order.get(next) {
            let known = order.len();
            order.extend(around(cell).filter(|&other| !std::mem::replace(&mut seen[other as usize], true)));
            order[known..].sort_by_key(|&other| degrees[other as usize]);
            next += 1;
        }
    };
    let (mut scouted, mut placed, mut trail, mut order) =
        (vec![false; count], vec![false; count], Vec::new(), Vec::new());
    for cell in 0..count as u32 {
        if !placed[cell as usize] {
            sweep(cell, &mut scouted, &mut trail);
            sweep(trail.pop().unwrap_or(cell), &mut placed, &mut order);
        }
    }
    order.reverse();
    order
}
