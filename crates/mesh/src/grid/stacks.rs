//! Stacks of thin cells. Each is coupled far more tightly within than to its neighbours, so an implicit solver's
//! regions and ranks must not cut it.

use crate::{HalfFace, Mesh, Point};
use rayon::prelude::*;

/// Cells that are longer than this many times their distance across a face are stacked.
const THIN: f64 = 10.0;

/// For each cell, the mean of the `middles` of its stack. The thinnest join first, up to `largest` cells.
pub(super) fn centres(mesh: &Mesh, middles: &[Point], largest: usize) -> Vec<Point> {
    let mut joints = joints(mesh, middles);
    joints.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    // A stack's root holds its size and the sum of its middles.
    let (mut parents, mut sizes, mut sums): (Vec<usize>, _, _) =
        ((0..middles.len()).collect(), vec![1; middles.len()], middles.to_vec());
    for (_, cells) in joints {
        let [a, b] = cells.map(|cell| root(&mut parents, cell));
        if a != b && sizes[a] + sizes[b] <= largest {
            (parents[b], sizes[a], sums[a]) = (a, sizes[a] + sizes[b], sums[a] + sums[b]);
        }
    }
    (0..middles.len()).map(|cell| root(&mut parents, cell)).map(|root| sums[root] / sizes[root] as f64).collect()
}

/// The thinness and the two cells of each face that stacks them.
fn joints(mesh: &Mesh, middles: &[Point]) -> Vec<(f64, [usize; 2])> {
    let lengths: Vec<f64> = mesh.cells.par_iter().map(|cell| 2.0 * cell.radius(&mesh.nodes)).collect();
    let joint = |cell: usize, face: usize| {
        let other = Some(mesh.across[cell][face]).filter(|half| *half != HalfFace::NONE && half.cell() > cell)?.cell();
        let normal = mesh.facet(HalfFace::new(cell, face)).area.normalize();
        let thinness = lengths[cell].min(lengths[other]) / (middles[other] - middles[cell]).dot(&normal).abs();
        (thinness > THIN).then_some((thinness, [cell, other]))
    };
    let of_cell = |cell: usize| (0..mesh.cells[cell].face_count()).filter_map(move |face| joint(cell, face));
    (0..middles.len()).into_par_iter().flat_map_iter(of_cell).collect()
}

fn root(parents: &mut [usize], mut cell: usize) -> usize {
    while parents[cell] != cell {
        parents[cell] = parents[parents[cell]];
        cell = parents[cell];
    }
    cell
}
