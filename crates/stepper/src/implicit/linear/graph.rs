//! Lists of indices in compressed row storage: the rows of a sparse matrix, or the members of coarse cells.

use std::ops::Range;

#[derive(Default)]
pub(super) struct Graph {
    starts: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Graph {
    /// Builds a graph from `[row, column]` pairs. Each row keeps its columns in the order of their first mention.
    pub fn new(rows: usize, pairs: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        let mut starts = vec![0; rows + 1];
        pairs.clone().for_each(|[row, _]| starts[row as usize + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        let (mut columns, mut ends) = (vec![0; starts[rows] as usize], starts.clone());
        for [row, column] in pairs {
            let (start, end) = (starts[row as usize] as usize, &mut ends[row as usize]);
            if !columns[start..*end as usize].contains(&column) {
                columns[*end as usize] = column;
                *end += 1;
            }
        }
        let mut length = 0;
        for row in 0..rows {
            let entries = std::mem::replace(&mut starts[row], length as u32) as usize..ends[row] as usize;
            columns.copy_within(entries.clone(), length);
            length += entries.len();
        }
        starts[rows] = length as u32;
        columns.truncate(length);
        columns.shrink_to_fit();
        Self { starts, columns }
    }

    /// Builds the graph of a matrix with these `couplings`. The diagonal is each row's first entry.
    pub fn of_matrix(rows: usize, couplings: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        Self::new(rows, (0..rows as u32).map(|row| [row; 2]).chain(couplings))
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Returns the range of entries that belong to some `rows`.
    #[inline(always)]
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        self.starts[rows.start] as usize..self.starts[rows.end] as usize
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row..row + 1)]
    }

    /// Returns the index of the entry at a `row` and `column`, which must exist.
    #[inline(always)]
    pub fn entry(&self, row: usize, column: u32) -> usize {
        // A search that stopped at the entry would be mispredicted.
        let places = self.row(row).iter().zip(0..).map(|(&other, place)| if other == column { place } else { 0 });
        self.starts[row] as usize + places.sum::<usize>()
    }

    pub fn pairs(&self) -> impl Iterator<Item = [u32; 2]> + Clone {
        (0..self.len()).flat_map(|row| self.row(row).iter().map(move |&column| [row as u32, column]))
    }

    /// Splits the entries' `values` into one slice for each run of `size` rows.
    pub fn split<'a, T>(&self, mut values: &'a mut [T], size: usize) -> Vec<&'a mut [T]> {
        let lengths = (0..self.len()).step_by(size).map(|first| self.span(first..self.len().min(first + size)).len());
        lengths.map(|length| values.split_off_mut(..length).unwrap_or_default()).collect()
    }
}
