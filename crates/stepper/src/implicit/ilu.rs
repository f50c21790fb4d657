//! The incomplete LU factors of one region's first-order Jacobian.
//!
//! They only steer the Krylov solver, so single precision will do, and a factorisation that breaks
//! down in a cell costs iterations but no accuracy.

use crate::acoustic::Units;
use nalgebra::SMatrix;
use phivol_flux::{Conserved, Linearisation, Operator, Region};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use std::collections::{BTreeMap, VecDeque};

/// A block of the matrix, by columns. Padding them to P rows fills whole registers.
type Block<const N: usize, const P: usize> = [[f32; P]; N];

/// One cell's equations. In the conserved values a slow flow's would cancel beyond single precision.
pub(super) struct Row {
    pub units: Units<f64>,
    /// What the changes of its outflow are measured by, the step of the differences included.
    pub amount: f64,
    pub inertia: [f32; 5],
}

/// What the solver needs of the factors, whatever their block size.
pub(super) trait Preconditioner: Send + Sync {
    fn factorise(&mut self, operator: &Operator, linearisation: &Linearisation, rows: &[Row]);
    /// On the region's packs of unknowns.
    fn solve(&mut self, vector: &[Pack], solution: &mut [Pack]);
}

pub(super) fn new(region: Region, dimension: usize) -> Box<dyn Preconditioner> {
    match dimension {
        1 => Box::new(Factors::<3, 4>::new(region, 0)),
        2 => Box::new(Factors::<4, 4>::new(region, 2)),
        _ => Box::new(Factors::<5, 8>::new(region, 1)),
    }
}

/// Which blocks are kept. Rows are in reverse Cuthill-McKee order.
struct Pattern {
    cells: Vec<u32>,
    rows: Vec<u32>,
    starts: Vec<u32>,
    diagonals: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    /// Keeps fill up to `level` (Saad 2003, section 10.3.3).
    fn new(region: &Region, level: u8) -> Self {
        let mut graph = vec![Vec::new(); region.cells.len()];
        for pair in region.pairs() {
            if let [Some(left), Some(right)] = pair {
                graph[left].push(right as u32);
                graph[right].push(left as u32);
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

    /// Where the block for two cells is.
    fn entry(&self, row_cell: usize, column_cell: usize) -> u32 {
        let (row, column) = (self.rows[row_cell] as usize, self.rows[column_cell]);
        let start = self.starts[row];
        start
            + self.columns[start as usize..self.starts[row + 1] as usize].partition_point(|&other| other < column)
                as u32
    }

    /// The entries of a row that are left of the diagonal, the diagonal, and those right of it.
    #[inline(always)]
    fn row(&self, row: usize) -> (std::ops::Range<usize>, usize, std::ops::Range<usize>) {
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

struct Factors<const N: usize, const P: usize> {
    region: Region,
    pattern: Pattern,
    /// For each face and end: the blocks of the left and the right cell's rows, in that end's column.
    targets: Vec<[[Option<u32>; 2]; 2]>,
    /// L below the diagonal and U above it; the diagonal holds U's inverse.
    blocks: Vec<Block<N, P>>,
    work: Vec<[f32; P]>,
    /// For each column, its entry in the row that is being eliminated.
    places: Vec<u32>,
}

impl<const N: usize, const P: usize> Factors<N, P> {
    fn new(region: Region, level: u8) -> Self {
        let pattern = Pattern::new(&region, level);
        let targets = region
            .pairs()
            .map(|cells| cells.map(|column| cells.map(|row| Some(pattern.entry(row?, column?)))))
            .collect();
        let (blocks, count) = (vec![[[0.0; P]; N]; pattern.columns.len()], region.cells.len());
        Self { region, pattern, targets, blocks, work: vec![[0.0; P]; count], places: vec![u32::MAX; count] }
    }
}

impl<const N: usize, const P: usize> Preconditioner for Factors<N, P> {
    fn factorise(&mut self, operator: &Operator, linearisation: &Linearisation, rows: &[Row]) {
        let Self { region, pattern, targets, blocks, .. } = self;
        blocks.fill([[0.0; P]; N]);
        let diagonal = |cell: usize| pattern.diagonals[pattern.rows[cell] as usize] as usize;
        for (cell, row) in rows.iter().enumerate().take(region.cells.len()) {
            (0..N).for_each(|i| blocks[diagonal(cell)][i][i] = row.inertia[i]);
        }
        let mut add = |entry: usize, row: &Row, sign: f64, changes: [&Pack; 5]| {
            for (column, change) in blocks[entry].iter_mut().zip(changes) {
                let measured = row.units.measure(&Conserved::from_fields(change.0), row.amount * sign);
                (0..N).for_each(|i| column[i] += measured[i] as f32);
            }
        };
        linearisation.visit_cells(operator, region, |cell, changes| add(diagonal(cell), &rows[cell], 1.0, changes));
        linearisation.visit_faces(operator, region, &mut |face, end, changes| {
            let cells = region.pair(face);
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                if let (Some(entry), Some(cell)) = (targets[face][end][side], cells[side]) {
                    add(entry as usize, &rows[cell], sign, changes);
                }
            }
        });
        dispatch(Elimination(self));
    }

    fn solve(&mut self, vector: &[Pack], solution: &mut [Pack]) {
        solution.copy_from_slice(vector);
        dispatch(Substitution(self, solution));
    }
}

/// sum − block · x
#[inline(always)]
fn minus_product<const N: usize, const P: usize>(mut sum: [f32; P], block: &Block<N, P>, x: &[f32; P]) -> [f32; P] {
    // The product is summed apart, so that successive blocks need not wait for each other.
    let mut product = [0.0; P];
    for i in 0..P {
        product[i] = block[0][i] * x[0];
    }
    for j in 1..N {
        for i in 0..P {
            product[i] += block[j][i] * x[j];
        }
    }
    for i in 0..P {
        sum[i] -= product[i];
    }
    sum
}

#[inline(always)]
fn product<const N: usize, const P: usize>(block: &Block<N, P>, x: &[f32; P]) -> [f32; P] {
    let mut result = minus_product([0.0; P], block, x);
    for i in 0..P {
        result[i] = -result[i];
    }
    result
}

/// Zero if there is no inverse.
#[inline(always)]
fn inverse<const N: usize, const P: usize>(block: &Block<N, P>) -> Block<N, P> {
    let inverse = SMatrix::<f64, N, N>::from_fn(|i, j| block[j][i].into())
        .try_inverse()
        .filter(|inverse| inverse.sum().abs() < 1e36);
    inverse.map_or([[0.0; P]; N], |inverse| {
        std::array::from_fn(|j| std::array::from_fn(|i| if i < N { inverse[(i, j)] as f32 } else { 0.0 }))
    })
}

/// These two kernels use no [`Vector`]; being kernels lets the compiler use the wide registers.
struct Elimination<'a, const N: usize, const P: usize>(&'a mut Factors<N, P>);

impl<const N: usize, const P: usize> Kernel for Elimination<'_, N, P> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Factors { pattern, blocks, places, .. } = self.0;
        for row in 0..pattern.cells.len() {
            let (lower, diagonal, upper) = pattern.row(row);
            (lower.start..upper.end).for_each(|entry| places[pattern.columns[entry] as usize] = entry as u32);
            for entry in lower.clone() {
                let (_, pivot, beyond) = pattern.row(pattern.columns[entry] as usize);
                let mut multiplier = blocks[pivot];
                for column in &mut multiplier {
                    *column = product(&blocks[entry], column);
                }
                blocks[entry] = multiplier;
                for source in beyond {
                    let (place, known) = (places[pattern.columns[source] as usize], blocks[source]);
                    if let Some(target) = blocks.get_mut(place as usize) {
                        for j in 0..N {
                            target[j] = minus_product(target[j], &multiplier, &known[j]);
                        }
                    }
                }
            }
            blocks[diagonal] = inverse(&blocks[diagonal]);
            (lower.start..upper.end).for_each(|entry| places[pattern.columns[entry] as usize] = u32::MAX);
        }
    }
}

struct Substitution<'a, const N: usize, const P: usize>(&'a mut Factors<N, P>, &'a mut [Pack]);

impl<const N: usize, const P: usize> Kernel for Substitution<'_, N, P> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(Factors { pattern, blocks, work, .. }, vector) = self;
        for (row, &cell) in pattern.cells.iter().enumerate() {
            let (unknowns, mut sum) = (&vector[cell as usize / LANES * N..][..N], [0.0; P]);
            for i in 0..N {
                sum[i] = unknowns[i][cell as usize % LANES] as f32;
            }
            let lower = pattern.row(row).0;
            for (block, &column) in blocks[lower.clone()].iter().zip(&pattern.columns[lower]) {
                sum = minus_product(sum, block, &work[column as usize]);
            }
            work[row] = sum;
        }
        for (row, &cell) in pattern.cells.iter().enumerate().rev() {
            let ((_, diagonal, upper), mut sum) = (pattern.row(row), work[row]);
            for (block, &column) in blocks[upper.clone()].iter().zip(&pattern.columns[upper]).rev() {
                sum = minus_product(sum, block, &work[column as usize]);
            }
            work[row] = product(&blocks[diagonal], &sum);
            let unknowns = &mut vector[cell as usize / LANES * N..][..N];
            for i in 0..N {
                unknowns[i][cell as usize % LANES] = work[row][i].into();
            }
        }
    }
}
