//! The ghost cells of a coarse grid, from other ranks and across periodic boundaries.

use crate::{Ghost, Grid, Point, Route};
use phivol_ranks::{Parcel, Ranks};
use std::collections::HashMap;

impl Grid {
    /// Returns the coarse cell of every owned and ghost cell, and the coarse grid's halo routes for cells. Appends the
    /// coarse ghost cells' centroids to `centroids`.
    pub(super) fn group_ghosts(
        &self,
        parents: &[u32],
        centroids: &mut Vec<Point>,
        ranks: &dyn Ranks,
    ) -> (Vec<u32>, Vec<Route>) {
        // A cell sends its group, and the way to that group's centroid. It is answered with whether it stands for it.
        let told = self.swap(ranks, false, |_, route| {
            let of_cell = |&cell: &u32| {
                let group = parents[cell as usize];
                let way = centroids[group as usize] - self.centroids[cell as usize];
                [group.into(), way.x, way.y, way.z]
            };
            route.send.iter().map(of_cell).collect()
        });
        let mut groups = parents.to_vec();
        groups.resize(self.centroids.len(), u32::MAX);
        let (mut routes, mut answers) = (Vec::new(), Vec::new());
        for (route, told) in self.halo.cells.iter().zip(told) {
            let (mut known, mut receive) = (HashMap::new(), Vec::new());
            let is_first = |(ghost, [group, x, y, z]): (&Ghost, [f64; 4])| {
                let (index, count) = (centroids.len() as u32, known.len());
                groups[ghost.index as usize] = *known.entry((group as u32, ghost.rotation)).or_insert_with(|| {
                    let way = self.halo.rotations[ghost.rotation as usize] * Point::new(x, y, z);
                    centroids.push(self.centroids[ghost.index as usize] + way);
                    receive.push(Ghost { index, ..*ghost });
                    index
                });
                [(known.len() - count) as f64]
            };
            answers.push(route.receive.iter().zip(told).map(is_first).collect::<Vec<_>>());
            routes.push(Route { rank: route.rank, send: Vec::new(), receive });
        }
        let answers = self.swap(ranks, true, |index, _| answers[index].clone());
        for ((coarse, route), answers) in routes.iter_mut().zip(&self.halo.cells).zip(answers) {
            let standing = route.send.iter().zip(answers).filter(|(_, [is_first])| *is_first > 0.0);
            coarse.send = standing.map(|(&cell, _)| parents[cell as usize]).collect();
        }
        (groups, routes)
    }

    /// Sends values along each of the halo's cell routes, or `backwards`, and returns those that arrive.
    fn swap<const N: usize>(
        &self,
        ranks: &dyn Ranks,
        backwards: bool,
        values: impl Fn(usize, &Route) -> Vec<[f64; N]>,
    ) -> Vec<Vec<[f64; N]>> {
        let parcel = |(index, route): (usize, &Route)| Parcel {
            rank: route.rank,
            outgoing: values(index, route).into_flattened(),
            incoming: vec![0.0; N * if backwards { route.send.len() } else { route.receive.len() }],
        };
        let (mut local, mut remote): (Vec<_>, Vec<_>) =
            self.halo.cells.iter().enumerate().map(parcel).partition(|parcel| parcel.rank == ranks.rank());
        ranks.exchange(&mut remote, &mut || ());
        let arrived = |route: &Route| {
            let values = if route.rank == ranks.rank() { local.remove(0).outgoing } else { remote.remove(0).incoming };
            values.as_chunks().0.to_vec()
        };
        self.halo.cells.iter().map(arrived).collect()
    }
}
