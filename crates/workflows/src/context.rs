//! The context in which a request runs: its threads, its observer, and the means to cancel it.

use crate::error::{Error, Result};
use crate::event::Event;
use phivol_output::Folder;
use phivol_ranks::{Ranks, Serial};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The version that is written into results. In a build from a checkout it ends with the commit.
pub const VERSION: &str = env!("PHIVOL_VERSION");

/// A handle that cancels, from any thread, the requests that run with a copy of it. They stop after their current step.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Asks the requests to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets later requests run again. Until then they are refused.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

/// Wraps a flag, such as one that a signal handler sets.
impl From<Arc<AtomicBool>> for Cancel {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

type Observer<'a> = dyn Fn(Event) + Send + Sync + 'a;

/// The context in which requests run. By default each starts a worker pool with a thread for each core, and reports no
/// progress.
#[derive(Clone)]
pub struct Context<'a> {
    /// The size of a request's own worker pool, where zero means a thread for each core. It is `None` if the request
    /// runs in the caller's pool.
    threads: Option<usize>,
    observer: Option<Arc<Observer<'a>>>,
    cancel: Cancel,
    pub(crate) ranks: Arc<dyn Ranks>,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { threads: Some(0), observer: None, cancel: Cancel::default(), ranks: Arc::new(Serial) }
    }
}

pub(crate) fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::System(format!("cannot start threads: {error}. Ask for fewer")))
}

impl<'a> Context<'a> {
    /// Makes the default context.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives each request a worker pool of so many `threads`. Results do not depend on their number, but for the last
    /// digits of a sweep, whose points start from each other.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs requests on the calling thread, in the rayon pool that it belongs to.
    pub fn in_current_pool(self) -> Self {
        Self { threads: None, ..self }
    }

    /// Passes each [`Event`] to the `observer`.
    pub fn with_observer(self, observer: impl Fn(Event) + Send + Sync + 'a) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Lets `cancel` stop the requests.
    pub fn with_cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Shares each run among some `ranks`, which all execute it. It stays on the calling thread, as MPI needs.
    #[cfg(feature = "unstable")]
    pub fn on_ranks(self, ranks: Arc<dyn Ranks>) -> Self {
        Self { ranks, ..self.in_current_pool() }
    }

    /// Does the `work` of one request in its worker pool.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        phivol_simd::InstructionSet::selected().map_err(Error::input)?;
        self.refuse_if_cancelled()?;
        match self.threads {
            Some(threads) => thread_pool(threads)?.install(work),
            None => work(),
        }
    }

    /// Ends a request that has not yet touched any results, if it has been cancelled. All ranks call this together.
    pub(crate) fn refuse_if_cancelled(&self) -> Result {
        if self.is_cancelled() { Err(Error::cancelled("before any work was done")) } else { Ok(()) }
    }

    pub(crate) fn tell(&self, event: Event) {
        self.observer.iter().for_each(|observer| observer(event));
    }

    /// Returns true if any rank has been cancelled. All ranks call this together.
    pub(crate) fn is_cancelled(&self) -> bool {
        self.ranks.any(self.cancel.0.load(Ordering::Relaxed))
    }

    /// Moves a `folder`'s earlier results out of the way, with those of its subfolders that are `stale`.
    pub(crate) fn set_aside(&self, folder: &Folder, stale: &dyn Fn(&str) -> bool) -> Result {
        self.refuse_if_cancelled()?;
        folder.set_aside_with(stale)?.iter().for_each(|aside| self.tell(Event::SetAside(aside)));
        Ok(())
    }
}

/// Creates and locks a request's output folder, if it has one.
pub(crate) fn claim(path: Option<&Path>) -> Result<Option<Folder>> {
    path.map(Folder::claim).transpose().map_err(Error::input)
}
