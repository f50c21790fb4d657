//! Ranks over MPI.

use crate::{Parcel, Ranks};
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

const HALO_TAG: i32 = 1;
const BYTES_TAG: i32 = 2;
/// The most bytes in one message. MPI counts in 32 bits, so long data go in pieces, of which a shorter one is the last.
const PIECE: usize = 1 << 26;

/// All processes that the MPI launcher started. Only the thread that made this value may use it.
pub struct Mpi(());

impl Mpi {
    /// Starts MPI, which ends when the [`Universe`] is dropped. Returns `None` if MPI has started before.
    pub fn start() -> Option<(Universe, Self)> {
        mpi::initialize_with_threading(mpi::Threading::Funneled).map(|(universe, _)| (universe, Self(())))
    }
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Ranks for Mpi {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn count(&self) -> usize {
        world().size() as usize
    }

    fn sum(&self, values: &mut [f64]) {
        let mut buffer = [0.0; 128];
        for chunk in values.chunks_mut(buffer.len()) {
            let ours = &mut buffer[..chunk.len()];
            ours.copy_from_slice(chunk);
            world().all_reduce_into(&*ours, chunk, SystemOperation::sum());
        }
    }

    fn max(&self, value: f64) -> f64 {
        let mut largest = value;
        world().all_reduce_into(&value, &mut largest, SystemOperation::max());
        largest
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        for start in (0..=bytes.len()).step_by(PIECE) {
            world().process_at_rank(to as i32).send_with_tag(&bytes[start..bytes.len().min(start + PIECE)], BYTES_TAG);
        }
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        loop {
            let (piece, _) = world().process_at_rank(from as i32).receive_vec_with_tag::<u8>(BYTES_TAG);
            bytes.extend_from_slice(&piece);
            if piece.len() < PIECE {
                return bytes;
            }
        }
    }

    fn exchange(&self, parcels: &mut [Parcel], meanwhile: &mut dyn FnMut()) {
        let world = world();
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(parcels.len());
            for Parcel { rank, outgoing, incoming } in parcels {
                let other = world.process_at_rank(*rank as i32);
                let receiving = other.immediate_receive_into_with_tag(scope, &mut incoming[..], HALO_TAG);
                requests.push((receiving, other.immediate_send_with_tag(scope, &outgoing[..], HALO_TAG)));
            }
            meanwhile();
            for (receiving, sending) in requests {
                receiving.wait();
                sending.wait();
            }
        });
    }
}
