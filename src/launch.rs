//! The processes and threads that a command runs on, and the signals that it gets.

use crate::outcome::{Outcome, Stop};
use phivol_ranks::{Ranks, Serial};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{any::Any, env, thread};

/// The variables in which Open MPI, MPICH and srun give the number of ranks, and a process's own.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

fn number_in(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.parse().ok()
}

pub struct Launch {
    pub ranks: Arc<dyn Ranks>,
    /// As the launcher tells them.
    count: usize,
    rank: usize,
    /// MPI ends when this is dropped.
    _universe: Option<Box<dyn Any>>,
}

impl Launch {
    /// A process that runs alone does not start MPI, which would cost a good part of a second.
    pub fn detect() -> Self {
        let told = LAUNCHERS.iter().find_map(|[count, rank]| Some((number_in(count)?, number_in(rank)?)));
        let (count, rank) = told.unwrap_or((1, 0));
        #[cfg(feature = "mpi")]
        if let Some((universe, ranks)) = (count > 1).then(phivol_ranks::Mpi::start).flatten() {
            // Unwinding would wait in MPI's shutdown for ranks that wait for this one.
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                report(panic);
                std::process::abort();
            }));
            return Self { ranks: Arc::new(ranks), count, rank, _universe: Some(Box::new(universe)) };
        }
        Self { ranks: Arc::new(Serial), count, rank, _universe: None }
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// Refuses to run as independent copies.
    pub fn check(&self) -> Outcome {
        if self.ranks.count() == self.count {
            return Ok(());
        }
        if !self.is_root() {
            // The launcher ends all ranks when the first exits, and the root has yet to say why.
            thread::sleep(std::time::Duration::from_secs(1));
        }
        let cause = if cfg!(feature = "mpi") {
            "MPI does not connect them. Use the mpirun of the MPI library that phivol was built with"
        } else {
            "this build has no MPI. Build it with `--features mpi`, or run one process with --threads"
        };
        Err(Stop::bad_input(format!("phivol was started on {} ranks, but {cause}", self.count)))
    }

    /// By default the ranks of one machine share its cores. The main thread joins the pool: it alone
    /// may call MPI, and a single thread then never hands work over.
    pub fn start_threads(&self, wanted: Option<u16>) -> Outcome {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let usual = match number_in("RAYON_NUM_THREADS") {
            Some(threads @ 1..) => threads,
            _ if self.count == 1 => cores,
            _ => number_in("SLURM_CPUS_PER_TASK")
                .or_else(|| Some(cores / number_in("OMPI_COMM_WORLD_LOCAL_SIZE")?.max(1)))
                .map_or(1, |share| share.clamp(1, cores)),
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(wanted.map_or(usual, usize::from)).use_current_thread();
        let started = pool.build_global().map_err(|error| format!("cannot start threads: {error}. Lower --threads"));
        self.ranks.agree(started).map_err(Stop::Failed)
    }
}

/// Ctrl-C and SIGTERM, as requests to stop. By default they are not caught, and end the process.
#[derive(Default)]
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    pub fn catch() -> Self {
        let caught = Arc::new(AtomicUsize::new(0));
        for signal in [SIGINT, SIGTERM] {
            _ = signal_hook::flag::register_usize(signal, caught.clone(), signal as usize);
        }
        // With a handler, a limit on file size is an error like a full disk, and no sudden death.
        _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
        Self(caught)
    }

    /// The signal that has reached any rank.
    pub fn caught(&self, ranks: &dyn Ranks) -> Option<u8> {
        Some(ranks.max(self.0.load(Ordering::Relaxed) as f64) as u8).filter(|&signal| signal != 0)
    }
}
