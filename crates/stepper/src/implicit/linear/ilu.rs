//! The block incomplete LU factorisation of one region. A breakdown in a cell costs iterations but no accuracy.

use super::block::{Block, LEAD, Values, add, fetch_ahead, inverse, product, times};
use super::graph::Graph;
use super::pattern::Pattern;
use phivol_simd::{Kernel, Vector, dispatch};

/// The ILU factors, with a block for each entry of a [`Pattern`]: L below the diagonal and U above it. The diagonal
/// holds the inverse pivots. A pattern without fill has only those, and shares the rest with the matrix.
#[derive(Default)]
pub(super) struct Factors<const N: usize> {
    blocks: Vec<Block<N>>,
    work: Vec<Values<N>>,
}

impl<const N: usize> Factors<N> {
    /// Factorises a `matrix`, which has a block for each entry of the `graph`. `shifts`, unless it is empty, has what
    /// is added to each cell's pivot (Manteuffel 1980).
    pub fn factorise(&mut self, pattern: &Pattern, graph: &Graph, matrix: &[Block<N>], shifts: &[f32]) {
        let count = if pattern.shared.is_empty() { pattern.columns.len() } else { pattern.cells.len() };
        self.blocks.resize(count, [[0.0; N]; N]);
        self.work.resize(pattern.cells.len(), [0.0; N]);
        dispatch(Elimination { blocks: &mut self.blocks, pattern, graph, matrix, shifts });
    }

    /// Adds a `weight` times the factors' inverse times `right` to the `solution`. Both hold the region's cells alone.
    pub fn improve(
        &mut self,
        pattern: &Pattern,
        matrix: &[Block<N>],
        right: &[Values<N>],
        weight: f32,
        solution: &mut [Values<N>],
    ) {
        dispatch(Substitution { factors: self, pattern, matrix, right, weight, solution });
    }
}

/// The kernel that factorises a region. Like `Substitution` it uses no [`Vector`], but being a kernel lets the compiler
/// use the wide registers.
struct Elimination<'a, const N: usize> {
    blocks: &'a mut [Block<N>],
    pattern: &'a Pattern,
    graph: &'a Graph,
    matrix: &'a [Block<N>],
    shifts: &'a [f32],
}

#[inline(always)]
fn shifted_inverse<const N: usize>(mut pivot: Block<N>, shift: Option<&f32>) -> Block<N> {
    (0..N).for_each(|i| pivot[i][i] += shift.unwrap_or(&0.0));
    inverse(&pivot)
}

impl<const N: usize> Kernel for Elimination<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { blocks, pattern, graph, matrix, shifts } = self;
        if !pattern.shared.is_empty() {
            for (row, cell) in pattern.cells.iter().map(|&cell| pattern.first_cell + cell as usize).enumerate() {
                let (lower, diagonal, _) = pattern.row(row);
                let mut pivot = matrix[pattern.shared[diagonal] as usize];
                for entry in lower {
                    let earlier = pattern.columns[entry] as usize;
                    let back = &matrix[graph.entry(pattern.first_cell + pattern.cells[earlier] as usize, cell as u32)];
                    let loss = times(&matrix[pattern.shared[entry] as usize], &times(&blocks[earlier], back));
                    (0..N).for_each(|j| add(&mut pivot[j], -1.0, &loss[j]));
                }
                blocks[row] = shifted_inverse(pivot, shifts.get(cell));
            }
            return;
        }
        // This maps each column to its entry in the row that is being eliminated.
        let mut places = vec![u32::MAX; pattern.cells.len()];
        for (row, cell) in pattern.cells.iter().map(|&cell| pattern.first_cell + cell as usize).enumerate() {
            let (lower, diagonal, upper) = pattern.row(row);
            let halves = [lower.clone(), diagonal..upper.end];
            for half in halves.clone() {
                for entry in half {
                    (places[pattern.columns[entry] as usize], blocks[entry]) = (entry as u32, [[0.0; N]; N]);
                }
            }
            for entry in graph.span(cell..cell + 1) {
                if let Some(column) = pattern.row_of(graph.columns[entry]) {
                    blocks[places[column] as usize] = matrix[entry];
                }
            }
            for entry in lower {
                let (_, pivot, beyond) = pattern.row(pattern.columns[entry] as usize);
                let multiplier = times(&blocks[entry], &blocks[pivot]);
                blocks[entry] = multiplier;
                for source in beyond {
                    let place = places[pattern.columns[source] as usize];
                    if place != u32::MAX {
                        let (loss, target) = (times(&multiplier, &blocks[source]), &mut blocks[place as usize]);
                        for j in 0..N {
                            add(&mut target[j], -1.0, &loss[j]);
                        }
                    }
                }
            }
            blocks[diagonal] = shifted_inverse(blocks[diagonal], shifts.get(cell));
            for half in halves {
                pattern.columns[half].iter().for_each(|&column| places[column as usize] = u32::MAX);
            }
        }
    }
}

struct Substitution<'a, const N: usize> {
    factors: &'a mut Factors<N>,
    pattern: &'a Pattern,
    matrix: &'a [Block<N>],
    right: &'a [Values<N>],
    weight: f32,
    solution: &'a mut [Values<N>],
}

impl<const N: usize> Kernel for Substitution<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { factors: Factors { blocks, work }, pattern, matrix, right, weight, solution } = self;
        let (blocks, work) = (&blocks[..], &mut work[..]);
        if !pattern.shared.is_empty() {
            for (row, &cell) in pattern.cells.iter().enumerate() {
                let mut sum = right[cell as usize];
                for entry in pattern.row(row).0 {
                    add(
                        &mut sum,
                        -1.0,
                        &product(&matrix[pattern.shared[entry] as usize], &work[pattern.columns[entry] as usize]),
                    );
                }
                work[row] = product(&blocks[row], &sum);
            }
            for (row, &cell) in pattern.cells.iter().enumerate().rev() {
                let mut sum = [0.0; N];
                for entry in pattern.row(row).2 {
                    add(
                        &mut sum,
                        1.0,
                        &product(&matrix[pattern.shared[entry] as usize], &work[pattern.columns[entry] as usize]),
                    );
                }
                add(&mut work[row], -1.0, &product(&blocks[row], &sum));
                add(&mut solution[cell as usize], weight, &work[row]);
            }
            return;
        }
        for (row, &cell) in pattern.cells.iter().enumerate() {
            let (lower, mut sum) = (pattern.row(row).0, right[cell as usize]);
            for (block, &column) in blocks[lower.clone()].iter().zip(&pattern.columns[lower]) {
                fetch_ahead(block, LEAD);
                add(&mut sum, -1.0, &product(block, &work[column as usize]));
            }
            work[row] = sum;
        }
        for (row, &cell) in pattern.cells.iter().enumerate().rev() {
            let ((_, diagonal, upper), mut sum) = (pattern.row(row), work[row]);
            for (block, &column) in blocks[upper.clone()].iter().zip(&pattern.columns[upper]).rev() {
                fetch_ahead(block, -LEAD);
                add(&mut sum, -1.0, &product(block, &work[column as usize]));
            }
            fetch_ahead(&blocks[diagonal], -LEAD);
            let change = product(&blocks[diagonal], &sum);
            work[row] = change;
            add(&mut solution[cell as usize], weight, &change);
        }
    }
}
