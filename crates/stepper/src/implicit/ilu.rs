//! The incomplete LU factors of one region's first-order Jacobian.
//!
//! They only steer the Krylov solver, so single precision will do, and a factorisation that breaks
//! down in a cell costs iterations but no accuracy.

use super::pattern::Pattern;
use crate::flow::acoustic::Units;
use nalgebra::SMatrix;
use phivol_flux::residual::{Changes, FLOW_UNKNOWNS, Linearisation, Operator, Region, Scalars};
use phivol_flux::{Equations, MAX_SCALARS};
use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};

/// A block of the matrix, by columns. Padding them to P rows fills whole registers.
type Block<const N: usize, const P: usize> = [[f32; P]; N];

/// One cell's equations. In the conserved values a slow flow's would cancel beyond single precision.
pub(super) struct Row {
    pub units: Units<f64>,
    /// What the changes of its outflow are measured by, the step of the differences included.
    pub amount: f64,
    pub scalars: Scalars<f64>,
}

/// What the solver needs of the factors, whatever their block size.
pub(super) trait Preconditioner: Send + Sync {
    /// `inertia` is the pseudo-time term, as a vector.
    fn factorise(&mut self, operator: &Operator, linearisation: &Linearisation, rows: &[Row], inertia: &[Pack]);
    /// On the region's packs of unknowns.
    fn solve(&mut self, vector: &[Pack], solution: &mut [Pack]);
}

pub(super) fn new(region: Region, equations: &Equations) -> Box<dyn Preconditioner> {
    let fill = [0, 2, 1][equations.dimension - 1];
    match equations.unknowns() {
        3 => Box::new(Factors::<3, 4>::new(region, fill)),
        4 => Box::new(Factors::<4, 4>::new(region, fill)),
        5 => Box::new(Factors::<5, 8>::new(region, fill)),
        6 => Box::new(Factors::<6, 8>::new(region, fill)),
        _ => Box::new(Factors::<{ FLOW_UNKNOWNS + MAX_SCALARS }, 8>::new(region, fill)),
    }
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
            .couplings()
            .map(|[rows, columns]| columns.map(|column| rows.map(|row| Some(pattern.entry(row?, column?)))))
            .collect();
        let (blocks, count) = (vec![[[0.0; P]; N]; pattern.columns.len()], region.cells.len());
        Self { region, pattern, targets, blocks, work: vec![[0.0; P]; count], places: vec![u32::MAX; count] }
    }
}

impl<const N: usize, const P: usize> Preconditioner for Factors<N, P> {
    fn factorise(&mut self, operator: &Operator, linearisation: &Linearisation, rows: &[Row], inertia: &[Pack]) {
        let Self { region, pattern, targets, blocks, .. } = self;
        blocks.fill([[0.0; P]; N]);
        let diagonal = |cell: usize| pattern.diagonals[pattern.rows[cell] as usize] as usize;
        for cell in 0..region.cells.len() {
            (0..N).for_each(|i| blocks[diagonal(cell)][i][i] = inertia[cell / LANES * N + i][cell % LANES] as f32);
        }
        let (flow_unknowns, scales) = (operator.equations().flow_unknowns(), operator.equations().scales());
        let mut add = |entry: usize, row: &Row, sign: f64, changes: Changes| {
            for (column, change) in blocks[entry].iter_mut().zip(changes) {
                let measured = row.units.measure(&change.conserved(), row.amount * sign);
                (0..flow_unknowns.min(N)).for_each(|i| column[i] += measured[i] as f32);
                for (i, entry) in column[flow_unknowns..N].iter_mut().enumerate() {
                    let excess = change.scalars()[i] - row.scalars[i] * change.conserved().mass;
                    *entry += (excess / (row.units.scalar_amount(row.amount * sign) * scales[i])) as f32;
                }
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
