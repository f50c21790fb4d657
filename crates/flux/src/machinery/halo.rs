//! The halo exchange, which copies records to ghosts across periodic boundaries and between ranks alike.

use nalgebra::Matrix3;
use phivol_mesh::Route;
use phivol_ranks::{Parcel, Ranks};
use phivol_simd::{LANES, Pack};

/// The most records that one cell or face sends in an exchange.
const MAX_RECORDS: usize = 2;

/// A function that rotates the vectors in the records of one cell or face.
pub(crate) type Turn = fn(&Matrix3<f64>, &mut [Pack]);

#[derive(Clone)]
pub(crate) struct Halo {
    routes: Vec<Route>,
    parcels: Vec<Parcel>,
    /// The number of parcels for other ranks. They come first in the list.
    remote: usize,
    rank: usize,
    rotations: Vec<Matrix3<f64>>,
    /// The number of records of each cell or face.
    records: usize,
    turn: Turn,
}

impl Halo {
    /// Makes a halo in which each cell or face sends `records` records and one more number.
    pub fn new(mut routes: Vec<Route>, rotations: &[Matrix3<f64>], rank: usize, records: usize, turn: Turn) -> Self {
        routes.sort_by_key(|route| route.rank == rank);
        let parcel = |route: &Route| Parcel {
            rank: route.rank,
            outgoing: vec![0.0; route.send.len() * (records * LANES + 1)],
            incoming: vec![0.0; route.receive.len() * (records * LANES + 1)],
        };
        Self {
            parcels: routes.iter().map(parcel).collect(),
            remote: routes.iter().filter(|route| route.rank != rank).count(),
            rotations: rotations.to_vec(),
            routes,
            rank,
            records,
            turn,
        }
    }

    /// Returns a halo with the same routes, for another kind of record.
    pub fn carrying(&self, records: usize, turn: Turn) -> Self {
        Self::new(self.routes.clone(), &self.rotations, self.rank, records, turn)
    }

    /// Tells whether some periodic boundary rotates the unit vector of a `direction`.
    pub fn turns(&self, direction: usize) -> bool {
        self.rotations.iter().any(|rotation| rotation[(direction, direction)] < 1.0 - 1e-12)
    }

    /// Fills the send buffers with the records that ghosts need.
    pub fn post<'a>(&mut self, read: impl Fn(usize) -> (&'a [Pack], f64)) {
        let width = self.records * LANES;
        for (route, parcel) in self.routes.iter().zip(&mut self.parcels) {
            for (&index, slot) in route.send.iter().zip(parcel.outgoing.chunks_exact_mut(width + 1)) {
                let (records, extra) = read(index as usize);
                slot.as_chunks_mut().0.iter_mut().zip(records).for_each(|(slot, record)| *slot = record.0);
                slot[width] = extra;
            }
        }
    }

    /// Exchanges the buffers, and overlaps that with `meanwhile`, which must read no ghost.
    pub fn travel(&mut self, ranks: &dyn Ranks, mut meanwhile: impl FnMut()) {
        let (remote, local) = self.parcels.split_at_mut(self.remote);
        local.iter_mut().for_each(|parcel| std::mem::swap(&mut parcel.outgoing, &mut parcel.incoming));
        ranks.exchange(remote, &mut meanwhile);
    }

    /// Passes the received records to `write`, rotated if they have crossed a rotational periodic boundary.
    pub fn deliver(&self, mut write: impl FnMut(usize, &[Pack], f64)) {
        let (width, records) = (self.records * LANES, &mut [Pack::ZERO; MAX_RECORDS][..self.records]);
        for (route, parcel) in self.routes.iter().zip(&self.parcels) {
            for (ghost, slot) in route.receive.iter().zip(parcel.incoming.chunks_exact(width + 1)) {
                records.iter_mut().zip(slot.as_chunks().0).for_each(|(record, slot)| record.0 = *slot);
                if ghost.rotation != 0 && self.rotations[ghost.rotation as usize] != Matrix3::identity() {
                    (self.turn)(&self.rotations[ghost.rotation as usize], records);
                }
                write(ghost.index as usize, records, slot[width]);
            }
        }
    }

    /// Fills the ghosts among `records`, and waits for them.
    pub fn fill(&mut self, ranks: &dyn Ranks, records: &mut [Pack]) {
        let count = self.records;
        self.post(|cell| (&records[cell * count..][..count], 0.0));
        self.travel(ranks, || ());
        self.deliver(|ghost, arrived, _| records[ghost * count..][..count].copy_from_slice(arrived));
    }
}
