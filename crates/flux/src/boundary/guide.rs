//! The treatment of ducts that are one cell wide, as quasi-1D flow.
//!
//! A wall's pressure rises with the velocity into it. Where two opposite walls are not parallel, one cell's velocity
//! cannot follow both, and these rises would add up to a spurious drag. So there the walls resist only the velocity
//! across the duct, and bear the cell's own pressure.

use phivol_mesh::{Face, Grid, Point};
use std::collections::HashMap;

/// Returns the outward direction across the duct for each such wall face, keyed by its boundary and its index there.
pub(super) fn guides(grid: &Grid, is_wall: impl Fn(usize) -> bool) -> HashMap<(usize, usize), Point> {
    let faces_of = |wanted: bool| {
        let boundaries = grid.boundaries.iter().enumerate().filter(|(boundary, _)| is_wall(*boundary) == wanted);
        boundaries
            .flat_map(|(boundary, faces)| faces.iter().enumerate().map(move |(place, face)| ((boundary, place), face)))
            .collect::<Vec<_>>()
    };
    let mut walls = faces_of(true);
    walls.sort_by_key(|(_, face)| face.cells[0]);

    // Pair each wall face with the reversed normal of the opposite wall, unless the two are parallel.
    let mut wedges = Vec::new();
    for of_cell in walls.chunk_by(|a, b| a.1.cells[0] == b.1.cells[0]) {
        for &(key, face) in of_cell {
            let others: Vec<&Face> = of_cell.iter().filter(|other| other.0 != key).map(|other| other.1).collect();
            let facing = opposite(face, &others, &grid.centroids[face.cells[0] as usize]);
            wedges.extend(
                facing.filter(|facing| (facing - face.normal).norm() > 1e-12).map(|facing| (key, face, facing)),
            );
        }
    }

    let mut openings: HashMap<u32, Vec<Point>> = wedges.iter().map(|wedge| (wedge.1.cells[0], Vec::new())).collect();
    if !openings.is_empty() {
        let inner = grid.faces.iter().flat_map(|face| face.cells.map(|cell| (cell, face)));
        for (cell, face) in inner.chain(faces_of(false).into_iter().map(|(_, face)| (face.cells[0], face))) {
            openings.entry(cell).and_modify(|normals| normals.push(face.normal));
        }
    }
    // Between the two normals, choose the direction that lies most nearly in the duct's cross-sections.
    let across = |face: &Face, facing: Point| {
        let (turn, normals) = (facing - face.normal, &openings[&face.cells[0]]);
        let product = |a: &Point, b: &Point| normals.iter().map(|normal| normal.dot(a) * normal.dot(b)).sum::<f64>();
        let part = -product(&face.normal, &turn) / product(&turn, &turn);
        (face.normal + turn * if part.is_finite() { part.clamp(0.0, 1.0) } else { 0.5 }).normalize()
    };
    wedges.into_iter().map(|(key, face, facing)| (key, across(face, facing))).collect()
}

/// Returns the inward normal of the wall across the cell, or the mean of two such walls, as in a prism.
fn opposite(face: &Face, others: &[&Face], centroid: &Point) -> Option<Point> {
    let reach = |other: &Face| (other.centre - centroid).dot(&face.normal);
    let singles = others.iter().map(|other| (reach(other), other.normal));
    let pairs = others
        .iter()
        .enumerate()
        .flat_map(|(i, a)| others[..i].iter().map(move |b| (reach(a) + reach(b), a.normal + b.normal)));
    // Walls that meet in a corner reach at most two thirds as far.
    singles
        .chain(pairs)
        .find(|(other, _)| (other + reach(face)).abs() < 0.25 * reach(face))
        .and_then(|(_, normal)| (-normal).try_normalize(1e-9))
}
