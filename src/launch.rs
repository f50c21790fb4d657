//! The processes and threads that a command runs on, and the signals that it gets.

use crate::outcome::{Outcome, Stop};
use phivol_ranks::{Ranks, Serial};
use phivol_workflows::Cancel;
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::{any::Any, env, fs, thread};

/// The variables in which Open MPI, MPICH and srun give the number of ranks, and a process's own.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// The variable that marks an interactive Slurm shell, as does the step number `INTERACTIVE_STEP`. In such a shell
/// Slurm's variables count the shell's tasks, and not this program's ranks.
const SHELL_VARIABLE: &str = "SLURM_PTY_PORT";
const INTERACTIVE_STEP: usize = 0xffff_fffa;

fn number_in(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.parse().ok()
}

fn is_in_slurm_shell() -> bool {
    env::var_os(SHELL_VARIABLE).is_some() || number_in("SLURM_STEP_ID") == Some(INTERACTIVE_STEP)
}

/// Returns the host's name, and the list of its cores that this process may use.
fn binding() -> Option<(String, String)> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let cores = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    Some((fs::read_to_string("/proc/sys/kernel/hostname").ok()?, cores.to_owned()))
}

/// Returns the number of ranks that may run on the same cores as this one. A launcher may or may not bind each rank to
/// its own cores.
fn ranks_on_same_cores(ranks: &dyn Ranks) -> usize {
    let all = ranks.collect(binding());
    ranks.deal(|rank| all.iter().filter(|other| **other == all[rank]).count())
}

pub struct Launch {
    pub ranks: Arc<dyn Ranks>,
    /// The number of ranks, as the launcher gives it. The same holds for `rank`.
    count: usize,
    rank: usize,
    /// The environment variable that gave the number of ranks.
    variable: &'static str,
    /// The handle that finalises MPI when it is dropped.
    _universe: Option<Box<dyn Any>>,
}

impl Launch {
    /// Detects the launcher, and starts MPI if there are several ranks. A single process does not start it, since that
    /// would cost a good part of a second.
    pub fn detect() -> Self {
        let mut launchers = LAUNCHERS.iter().filter(|[count, _]| !(count.starts_with("SLURM") && is_in_slurm_shell()));
        let told = launchers.find_map(|[count, rank]| Some((number_in(count)?, number_in(rank)?, *count)));
        let (count, rank, variable) = told.unwrap_or((1, 0, ""));
        #[cfg(feature = "mpi")]
        if let Some((universe, ranks)) = (count > 1).then(phivol_ranks::Mpi::start).flatten() {
            // Abort on a panic. Unwinding would deadlock in MPI's shutdown, while other ranks wait for this one.
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                report(panic);
                std::process::abort();
            }));
            return Self { ranks: Arc::new(ranks), count, rank, variable, _universe: Some(Box::new(universe)) };
        }
        Self { ranks: Arc::new(Serial), count, rank, variable, _universe: None }
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// Fails if the launcher has started several processes that MPI does not connect, which would run as independent
    /// copies.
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
            "this build has no MPI. Build it with `--features mpi`, or start one process"
        };
        let Self { count, variable, .. } = self;
        Err(Stop::bad_input(format!(
            "{variable} says that phivol was started on {count} ranks, but {cause}. If this is one process, as in an interactive shell, unset {variable}"
        )))
    }

    /// Returns the words that start this program again, on as many ranks.
    pub fn command(&self) -> Vec<String> {
        let Some(program) = env::args_os().next().filter(|_| self.count > 1) else { return vec!["phivol".to_owned()] };
        let launcher = if env::var_os("SLURM_STEP_ID").is_some() && !self.variable.starts_with("OMPI") {
            "srun"
        } else {
            "mpirun"
        };
        vec![launcher.to_owned(), "-n".to_owned(), self.count.to_string(), program.to_string_lossy().into_owned()]
    }

    /// Returns advice on how to stop a run, if the launcher leaves no time for a checkpoint.
    pub fn advice(&self) -> Option<&'static str> {
        self.variable.starts_with("OMPI").then_some(
            "mpirun kills its ranks a second after Ctrl-C or SIGTERM. To stop with a checkpoint, send it SIGUSR1",
        )
    }

    /// Starts a worker pool that lasts until it is dropped. By default ranks share the cores that they have in common.
    /// The main thread joins the pool: it alone may call MPI, and a single thread then never hands work over.
    pub fn start_threads(&self, wanted: Option<u16>) -> Outcome<rayon::ThreadPool> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let share = (cores / ranks_on_same_cores(&*self.ranks)).max(1);
        let usual = match (number_in("RAYON_NUM_THREADS"), number_in("SLURM_CPUS_PER_TASK")) {
            (Some(threads @ 1..), _) => threads,
            (_, Some(of_task)) if self.count > 1 => of_task.clamp(1, cores),
            _ => share,
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(wanted.map_or(usual, usize::from)).use_current_thread();
        let started = pool.build().map_err(|error| format!("cannot start threads: {error}. Lower --threads"));
        self.ranks.agree(started).map_err(Stop::Failed)
    }
}

/// Ctrl-C, SIGTERM and SIGUSR1, as requests to stop. Until they are caught, they end the process.
#[derive(Default)]
pub struct Signals {
    last: Arc<AtomicUsize>,
    has_come: Arc<AtomicBool>,
}

impl Signals {
    pub fn catch(&self) {
        for signal in [SIGINT, SIGTERM, SIGUSR1] {
            _ = signal_hook::flag::register_usize(signal, self.last.clone(), signal as usize);
            _ = signal_hook::flag::register(signal, self.has_come.clone());
        }
        // With a handler, exceeding a limit on file size is a write error like a full disk, and does not kill the
        // process.
        _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    }

    pub fn cancel(&self) -> Cancel {
        self.has_come.clone().into()
    }

    /// Returns the signal that has reached any rank.
    pub fn caught(&self, ranks: &dyn Ranks) -> u8 {
        ranks.max(self.last.load(Ordering::Relaxed) as f64) as u8
    }
}
