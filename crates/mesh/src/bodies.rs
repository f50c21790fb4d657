//! The separate bodies of fluid in a mesh, such as the rows of a stage.

use crate::fellows::lowest_fellows;
use crate::lists::NONE;
use crate::{Mesh, Periodic};

impl Mesh {
    /// Returns the number of each cell's body. Cells that faces or `periodic` pairs connect are in one, and the numbers rise
    /// from zero with each body's first cell.
    pub fn bodies(&self, periodic: &[Periodic]) -> Vec<u32> {
        let inner =
            self.across.iter().zip(0..).flat_map(|(others, cell)| others.iter().map(move |&other| [cell, other]));
        let joined = periodic.iter().flat_map(|join| &join.pairs).map(|pair| pair.map(|half| half.cell() as u32));
        let pairs = inner.filter(|[cell, other]| *other != NONE && other < cell).chain(joined);
        let mut leads = lowest_fellows(self.cells.len(), pairs);
        let mut numbers = 0..;
        for cell in 0..leads.len() {
            let lead = leads[cell] as usize;
            leads[cell] = if lead == cell { numbers.next().unwrap_or_default() } else { leads[lead] };
        }
        leads
    }
}
