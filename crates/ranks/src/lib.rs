//! The processes that share one run. This crate serves phivol, and promises no stable interface.
//!
//! The solver talks to [`Ranks`] alone, so it is the same code with one process or many. Every
//! method but `send`, `receive` and `exchange` is collective: all ranks call it, in the same order.
#![allow(missing_docs, reason = "only phivol itself uses this crate")]

#[cfg(feature = "mpi")]
mod message_passing;

#[cfg(feature = "mpi")]
pub use message_passing::Mpi;

use serde::{Serialize, de::DeserializeOwned};

/// The buffers that are sent to one other rank and received from it.
#[derive(Clone)]
pub struct Parcel {
    pub rank: usize,
    pub outgoing: Vec<f64>,
    pub incoming: Vec<f64>,
}

pub trait Ranks: Send + Sync {
    /// Returns this process's number. Rank zero is the root, which reads input and writes shared files.
    fn rank(&self) -> usize;
    fn count(&self) -> usize;
    /// Replaces each value by its sum over the ranks.
    fn sum(&self, values: &mut [f64]);
    /// Returns the largest of the ranks' values.
    fn max(&self, value: f64) -> f64;
    fn send(&self, to: usize, bytes: &[u8]);
    fn receive(&self, from: usize) -> Vec<u8>;
    /// Sends and receives the `parcels`, and runs `meanwhile` while they are in transit.
    fn exchange(&self, parcels: &mut [Parcel], meanwhile: &mut dyn FnMut());
}

impl dyn Ranks + '_ {
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Returns whether `holds` is true on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.max(f64::from(u8::from(holds))) > 0.0
    }

    /// Gathers every rank's value on the root, in the order of the ranks. The other ranks get an empty list.
    pub fn collect<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if !self.is_root() {
            self.send(0, &encode(&value));
            return Vec::new();
        }
        std::iter::once(value).chain((1..self.count()).map(|rank| decode(&self.receive(rank)))).collect()
    }

    /// Scatters to each rank its own value, which the root makes one at a time, its own last.
    pub fn deal<T: Serialize + DeserializeOwned>(&self, mut make: impl FnMut(usize) -> T) -> T {
        if !self.is_root() {
            return decode(&self.receive(0));
        }
        (1..self.count()).for_each(|rank| self.send(rank, &encode(&make(rank))));
        make(0)
    }

    /// Broadcasts the root's value to every rank.
    pub fn share<T: Serialize + DeserializeOwned + Clone>(&self, value: T) -> T {
        self.deal(|_| value.clone())
    }

    /// Turns a failure on any rank into the same failure on all, so that none waits for another.
    pub fn agree<T, E: Serialize + DeserializeOwned + Clone>(&self, result: Result<T, E>) -> Result<T, E> {
        if !self.any(result.is_err()) {
            return result;
        }
        let first = self.collect(result.as_ref().err().cloned()).into_iter().flatten().next();
        self.share(first).map_or(result, Err)
    }
}

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    bincode::serialize(value).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    bincode::deserialize(bytes).expect("all ranks run the same program")
}

/// The ranks of a run with a single process.
pub struct Serial;

impl Ranks for Serial {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}

    fn max(&self, value: f64) -> f64 {
        value
    }

    fn send(&self, _: usize, _: &[u8]) {
        unreachable!("there is no other rank")
    }

    fn receive(&self, _: usize) -> Vec<u8> {
        unreachable!("there is no other rank")
    }

    fn exchange(&self, _: &mut [Parcel], meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }
}
