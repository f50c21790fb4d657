//! Finds the closed outline in a list of a section's points.

use super::curve::{Spot, around};
use crate::error::Result;
use crate::{MeshError, Point, place};

/// The part of a section's size within which two points are one.
const ALIKE: f64 = 1e-7;
const FEWEST_POINTS: usize = 4;
const LONGEST_RUN: usize = 4;

fn perimeter(points: &[Spot]) -> f64 {
    around(points).map(|[a, b]| (b - a).norm()).sum()
}

pub(super) fn describe(spot: Spot) -> String {
    place(&Point::new(spot.x, spot.y, 0.0), 2)
}

/// Returns the points as two sides that run the same way, with the second turned round. They part at the longest step.
fn as_two_sides(points: &[Spot]) -> Vec<Spot> {
    let step = |i: &usize| (points[*i] - points[i - 1]).norm();
    let (first, second) = points.split_at((1..points.len()).max_by(|a, b| step(a).total_cmp(&step(b))).unwrap_or(0));
    first.iter().chain(second.iter().rev()).copied().collect()
}

/// Returns the points in the order in which each is followed by the nearest that is left. It must lie ahead if one near enough
/// does, so that the chain does not change sides at a thin edge.
fn chained(points: &[Spot]) -> Vec<Spot> {
    let (mut chain, mut left) = (vec![points[0]], points[1..].to_vec());
    while let [.., last] = chain[..] {
        let heading = (last - chain[chain.len().saturating_sub(2)]).try_normalize(0.0).unwrap_or_default();
        let cost = |i: &usize| 1.5 * (left[*i] - last).norm() - (left[*i] - last).dot(&heading);
        let Some(next) = (0..left.len()).min_by(|a, b| cost(a).total_cmp(&cost(b))) else { break };
        chain.push(left.swap_remove(next));
    }
    chain
}

/// Turns round each run of a few `points` that is listed backwards, as the nodes of a mesh often are.
fn unfold(points: &mut [Spot]) {
    let count = points.len();
    let runs = (2..=LONGEST_RUN.min(count / 4)).flat_map(|length| (0..count).map(move |before| (before, length)));
    for (before, length) in runs.clone().chain(runs) {
        let at = |step: usize| (before + step) % count;
        let apart = |a: usize, b: usize| (points[at(a)] - points[at(b)]).norm();
        if apart(0, length) + apart(1, length + 1) < 0.8 * (apart(0, 1) + apart(length, length + 1)) {
            (0..length / 2).for_each(|step| points.swap(at(1 + step), at(length - step)));
        }
    }
}

/// Returns a place at which the closed line through some `points` meets itself.
pub(super) fn crossing(points: &[Spot]) -> Option<Spot> {
    let mut edges: Vec<(usize, [Spot; 2])> = around(points).enumerate().collect();
    let start = |[a, b]: &[Spot; 2]| a.x.min(b.x);
    edges.sort_by(|one, other| start(&one.1).total_cmp(&start(&other.1)));
    edges.iter().enumerate().find_map(|(rank, &(i, [a, b]))| {
        let near = edges[rank + 1..].iter().take_while(|other| start(&other.1) <= a.x.max(b.x));
        near.filter(|(j, _)| ![1, points.len() - 1].contains(&i.abs_diff(*j))).find_map(|&(_, [c, d])| {
            let [ours, theirs] = [d - c, b - a].map(|way| (c - a).perp(&way) / (b - a).perp(&(d - c)));
            ((0.0..=1.0).contains(&ours) && (0.0..=1.0).contains(&theirs)).then(|| a + (b - a) * ours)
        })
    })
}

/// Returns the outline through some `points`, anticlockwise and without repeats. They may go round in either sense, be two sides
/// that run the same way, or be in no order.
pub(super) fn outline(points: &[Spot]) -> Result<Vec<Spot>> {
    let size = points.iter().map(|point| (point - points[0]).norm()).fold(0.0, f64::max);
    let without_repeats = |points: &[Spot]| -> Vec<Spot> {
        around(points).filter(|[a, b]| (b - a).norm() > ALIKE * size).map(|pair| pair[0]).collect()
    };
    if !size.is_normal() || without_repeats(points).len() < FEWEST_POINTS {
        return Err(MeshError::new("the section has fewer than four different points", "List x and y round the blade"));
    }
    // An outline is the shortest way through its points.
    let orders = [points.to_vec(), as_two_sides(points)].map(|order| without_repeats(&order));
    let [mut found, other] = orders;
    if perimeter(&other) < perimeter(&found) * (1.0 - ALIKE) {
        found = other;
    }
    let is_shuffled = perimeter(&found) > 8.0 * size;
    if is_shuffled {
        found = without_repeats(&chained(&found));
    }
    unfold(&mut found);
    if let Some(at) = crossing(&found).map(describe) {
        return Err(match is_shuffled {
            true => MeshError::new(
                format!("the points cannot be ordered near {at}"),
                "List them in their order round the blade",
            ),
            false => {
                MeshError::new(format!("the outline crosses itself at {at}"), "Check the points there, and their order")
            }
        });
    }
    let area: f64 = around(&found).map(|[a, b]| (a - found[0]).perp(&(b - found[0]))).sum();
    if !(area.abs() > 1e-4 * size * size) {
        return Err(MeshError::new("the section has no thickness", "Give both of its sides"));
    }
    if area < 0.0 {
        found.reverse();
    }
    Ok(found)
}
