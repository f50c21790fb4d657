//! Copies records to ghosts, across periodic boundaries and between ranks alike.

use crate::record::VECTOR;
use nalgebra::{Matrix3, Vector3};
use phivol_mesh::Route;
use phivol_ranks::{Parcel, Ranks};
use phivol_simd::{LANES, Pack};

/// A record travels with one more number.
const WIDTH: usize = LANES + 1;

pub(crate) struct Halo {
    routes: Vec<Route>,
    parcels: Vec<Parcel>,
    /// The parcels for other ranks come first.
    remote: usize,
    rotations: Vec<Option<Matrix3<f64>>>,
}

impl Halo {
    pub fn new(mut routes: Vec<Route>, rotations: &[Matrix3<f64>], rank: usize) -> Self {
        routes.sort_by_key(|route| route.rank == rank);
        let parcel = |route: &Route| Parcel {
            rank: route.rank,
            outgoing: vec![0.0; route.send.len() * WIDTH],
            incoming: vec![0.0; route.receive.len() * WIDTH],
        };
        Self {
            parcels: routes.iter().map(parcel).collect(),
            remote: routes.iter().filter(|route| route.rank != rank).count(),
            rotations: rotations
                .iter()
                .map(|&rotation| (rotation != Matrix3::identity()).then_some(rotation))
                .collect(),
            routes,
        }
    }

    /// Packs what others need.
    pub fn post(&mut self, read: impl Fn(usize) -> (Pack, f64)) {
        for (route, parcel) in self.routes.iter().zip(&mut self.parcels) {
            for (&index, slot) in route.send.iter().zip(parcel.outgoing.chunks_exact_mut(WIDTH)) {
                let (record, extra) = read(index as usize);
                slot[..LANES].copy_from_slice(&record.0);
                slot[LANES] = extra;
            }
        }
    }

    /// Sends and receives, and does work that needs no ghost in the `meanwhile`.
    pub fn travel(&mut self, ranks: &dyn Ranks, mut meanwhile: impl FnMut()) {
        let (remote, local) = self.parcels.split_at_mut(self.remote);
        local.iter_mut().for_each(|parcel| std::mem::swap(&mut parcel.outgoing, &mut parcel.incoming));
        ranks.exchange(remote, &mut meanwhile);
    }

    /// Unpacks what has come.
    pub fn deliver(&self, mut write: impl FnMut(usize, Pack, f64)) {
        for (route, parcel) in self.routes.iter().zip(&self.parcels) {
            for (ghost, slot) in route.receive.iter().zip(parcel.incoming.chunks_exact(WIDTH)) {
                let mut record = Pack::from_fn(|field| slot[field]);
                if let Some(rotation) = &self.rotations[ghost.rotation as usize] {
                    let vector = &mut record.0[VECTOR..VECTOR + 3];
                    vector.copy_from_slice((rotation * Vector3::from_column_slice(vector)).as_slice());
                }
                write(ghost.index as usize, record, slot[LANES]);
            }
        }
    }

    /// Fills the ghosts among `records`, and waits for them.
    pub fn fill(&mut self, ranks: &dyn Ranks, records: &mut [Pack]) {
        self.post(|cell| (records[cell], 0.0));
        self.travel(ranks, || ());
        self.deliver(|ghost, record, _| records[ghost] = record);
    }
}
