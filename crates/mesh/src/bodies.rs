//! The separate bodies of fluid in a mesh, such as the rows of a stage.

use crate::lists::NONE;
use crate::{Mesh, Periodic};

impl Mesh {
    /// Returns the number of each cell's body. Cells that faces or `periodic` pairs connect are in one, and the numbers rise
    /// from zero with each body's first cell.
    pub fn bodies(&self, periodic: &[Periodic]) -> Vec<u32> {
        // Each cell leads to a lower one of its body, or to itself.
        let mut leads: Vec<u32> = (0..self.cells.len() as u32).collect();
        let inner =
            self.across.iter().zip(0..).flat_map(|(others, cell)| others.iter().map(move |&other| [cell, other]));
        let joined = periodic.iter().flat_map(|join| &join.pairs).map(|pair| pair.map(|half| half.cell() as u32));
        for pair in inner.filter(|[cell, other]| *other != NONE && other < cell).chain(joined) {
            let [one, other] = pair.map(|mut cell| {
                while leads[cell as usize] != cell {
                    leads[cell as usize] = leads[leads[cell as usize] as usize];
                    cell = leads[cell as usize];
                }
                cell
            });
            leads[one.max(other) as usize] = one.min(other);
        }
        let mut numbers = 0..;
        for cell in 0..leads.len() {
            let lead = leads[cell] as usize;
            leads[cell] = if lead == cell { numbers.next().unwrap_or_default() } else { leads[lead] };
        }
        leads
    }
}
