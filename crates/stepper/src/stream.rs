//! The way that a carried amount takes through the cells: from which each gets it, and an order that follows the flow.

use phivol_flux::residual::{Evaluation, RecordOwners};
use phivol_simd::{LANES, Pack};
use std::collections::VecDeque;

/// The least part of a cell's renewal that an upwind neighbour must bring to come before it.
const STRONG: f64 = 0.05;

/// What a cell gets from a neighbour on this rank.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    pub other: u32,
    /// The neighbour's part in the cell's renewal.
    pub weight: f64,
}

/// A list for each of some rows.
#[derive(Default)]
struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    fn new(rows: usize, entries: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; rows + 1];
        entries.clone().for_each(|(row, _)| starts[row + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        let (mut items, mut ends) = (vec![T::default(); starts[rows]], starts.clone());
        for (row, item) in entries {
            items[ends[row]] = item;
            ends[row] += 1;
        }
        Self { starts, items }
    }

    fn row(&self, row: usize) -> &[T] {
        &self.items[self.starts[row]..self.starts[row + 1]]
    }
}

/// The first-order transport of one set of scalars.
#[derive(Default)]
pub(crate) struct Stream {
    /// The mass that transport and the step's own term bring to each pack in unit time, with and without diffusion.
    pub renewals: [Vec<Pack>; 2],
    links: Lists<Link>,
    /// Groups of cells that depend little on each other, from upwind to downwind.
    fronts: Lists<u32>,
}

impl Stream {
    /// Follows a `set` of scalars through this rank's `cells`. The step's term renews each pack at its `own` rate.
    pub fn new(evaluation: &Evaluation, set: usize, (cells, owners): (usize, &RecordOwners), own: Vec<Pack>) -> Self {
        let [(whole, links), (convected, upwind)] = [true, false].map(|with_diffusion| {
            let (mut renewals, mut links) = (own.clone(), Vec::new());
            evaluation.visit_scalar_couplings(set, (0..cells, with_diffusion), |cell, record, [weight, _]| {
                renewals[cell / LANES][cell % LANES] += weight;
                let other = record.filter(|_| weight > 0.0).and_then(|record| owners.cell(record as u32));
                links.extend(other.map(|other| (cell, Link { other, weight })));
            });
            links.iter_mut().for_each(|(cell, link)| link.weight /= renewals[*cell / LANES][*cell % LANES]);
            (renewals, links)
        });
        let strong = upwind.iter().filter(|(_, link)| link.weight > STRONG);
        let fed = Lists::new(cells, strong.map(|(cell, link)| (link.other as usize, *cell as u32)));
        Self { renewals: [whole, convected], links: Lists::new(cells, links.iter().copied()), fronts: fronts(&fed) }
    }

    pub fn links(&self, cell: usize) -> &[Link] {
        self.links.row(cell)
    }

    pub fn fronts(&self) -> impl Iterator<Item = &[u32]> {
        (1..self.fronts.starts.len()).map(|front| self.fronts.row(front - 1))
    }
}

/// Groups the cells so that each comes after all that it is `fed` by. An eddy is entered where the flow first meets it.
fn fronts(fed: &Lists<u32>) -> Lists<u32> {
    let cells = fed.starts.len() - 1;
    // A cell that has its place waits for nothing.
    let mut waits = vec![0u32; cells];
    fed.items.iter().for_each(|&cell| waits[cell as usize] += 1);
    let mut items: Vec<u32> = (0..cells as u32).filter(|&cell| waits[cell as usize] == 0).collect();
    let (mut starts, mut met, mut unmet) = (vec![0], VecDeque::new(), 0..cells as u32);
    while let Some(&start) = starts.last().filter(|&&start| start < cells) {
        if start == items.len() {
            let mut candidates = std::iter::from_fn(|| met.pop_front()).chain(&mut unmet);
            let entry = candidates.find(|&cell| waits[cell as usize] > 0).expect("a cell without a place waits");
            waits[entry as usize] = 0;
            items.push(entry);
        }
        starts.push(items.len());
        for place in start..items.len() {
            for &cell in fed.row(items[place] as usize) {
                match std::mem::replace(&mut waits[cell as usize], 0) {
                    0 => {}
                    1 => items.push(cell),
                    more => {
                        waits[cell as usize] = more - 1;
                        met.push_back(cell);
                    }
                }
            }
        }
    }
    Lists { starts, items }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(cells: usize, flows: &[(usize, u32)]) -> Vec<Vec<u32>> {
        let stream = Stream { fronts: fronts(&Lists::new(cells, flows.iter().copied())), ..Stream::default() };
        stream.fronts().map(<[u32]>::to_vec).collect()
    }

    #[test]
    fn a_cell_comes_after_all_that_feed_it() {
        assert_eq!(order(4, &[(3, 1), (3, 2), (2, 1), (1, 0)]), [[3], [2], [1], [0]]);
        assert_eq!(order(4, &[(0, 2), (1, 3)]), [[0, 1], [2, 3]]);
    }

    #[test]
    fn an_eddy_is_entered_where_the_flow_meets_it_and_a_closed_one_anywhere() {
        assert_eq!(order(5, &[(4, 3), (3, 2), (2, 1), (1, 3), (1, 0)]), [[4], [3], [2], [1], [0]]);
        assert_eq!(order(3, &[(0, 1), (1, 2), (2, 0)]), [[0], [1], [2]]);
    }
}
