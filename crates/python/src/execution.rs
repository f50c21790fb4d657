//! Executes a request on worker threads, while the calling thread waits without the GIL.
//!
//! Python handles signals on its main thread alone, and ties warnings to the caller's frames. So the workers send their
//! events to the calling thread, which passes them to Python.

use crate::errors::{SolverError, bad_input, exception, guarded};
use phivol_workflows::{Cancel, Context, Event, Progress, Result};
use pyo3::prelude::*;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The interval at which signals are looked for, and the least one between two lines of progress.
const TICK: Duration = Duration::from_millis(20);
const REDRAW: Duration = Duration::from_millis(100);

const MOST_THREADS: usize = 1024;

/// A `phivol._monitor.Monitor`, which gets a request's warnings, progress and steps.
pub struct Monitor<'py> {
    object: Bound<'py, PyAny>,
    /// The number of threads, where zero means one for each core.
    threads: usize,
    follows_steps: bool,
    shows_progress: bool,
}

impl<'py> FromPyObject<'_, 'py> for Monitor<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let threads = object.getattr("threads")?;
        let count = threads
            .extract::<Option<usize>>()
            .ok()
            .filter(|count| count.is_none_or(|count| (1..=MOST_THREADS).contains(&count)));
        let count = count.ok_or_else(|| {
            bad_input(format!("threads is {threads:?}. It must be a whole number from 1 to {MOST_THREADS}"))
        })?;
        Ok(Self {
            threads: count.unwrap_or(0),
            follows_steps: object.getattr("follows_steps")?.is_truthy()?,
            shows_progress: object.getattr("shows_progress")?.is_truthy()?,
            object: object.to_owned(),
        })
    }
}

enum Message {
    Warning(String),
    /// The part of the work that is done, and a line on it.
    Progress(f64, String),
    /// A step. Its worker waits until the sender is dropped, so that a callback stops the run at just that step.
    Step {
        progress: Progress,
        _holding: Sender<()>,
    },
}

/// The observer that turns events into messages.
struct Relay {
    sender: Sender<Message>,
    follows_steps: bool,
    shows_progress: bool,
    next_redraw: Mutex<Instant>,
    /// The numbers of a sweep's finished points and of all its points.
    points: Mutex<[usize; 2]>,
}

impl Relay {
    fn show(&self, part: f64, line: impl FnOnce() -> String) {
        let mut next = self.next_redraw.lock().unwrap_or_else(PoisonError::into_inner);
        if self.shows_progress && Instant::now() >= *next {
            *next = Instant::now() + REDRAW;
            _ = self.sender.send(Message::Progress(part, line()));
        }
    }

    fn pass(&self, event: Event) {
        let points = || self.points.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            Event::Warning(warning) => _ = self.sender.send(Message::Warning(warning.to_owned())),
            Event::Info(line) | Event::Verdict(line) => self.show(0.0, || line.to_owned()),
            Event::CoarseStep { cells, .. } => {
                self.show(0.0, || format!("finding a start on a coarse grid of {cells} cells"))
            }
            Event::Step(progress) => {
                self.show(progress.part_done, || progress.to_string());
                if self.follows_steps {
                    let (sender, answered) = mpsc::channel();
                    _ = self.sender.send(Message::Step { progress: *progress, _holding: sender });
                    _ = answered.recv();
                }
            }
            Event::Points { done, count, .. } => *points() = [done, count],
            Event::Point { value, .. } => {
                let [done, count] = &mut *points();
                *done += 1;
                self.show(*done as f64 / *count as f64, || format!("{done} of {count} points, last {value}"));
            }
            _ => {}
        }
    }
}

impl<'py> Monitor<'py> {
    pub fn py(&self) -> Python<'py> {
        self.object.py()
    }

    pub fn warn<'a>(&self, warnings: impl IntoIterator<Item = &'a String>) -> PyResult<()> {
        warnings.into_iter().try_for_each(|warning| self.object.call_method1("warn", (warning,)).map(drop))
    }

    /// Warns that a run or a study has not converged, if there is a `shortcoming`.
    pub fn warn_unconverged(&self, shortcoming: Option<String>) -> PyResult<()> {
        shortcoming.into_iter().try_for_each(|state| self.object.call_method1("warn_unconverged", (state,)).map(drop))
    }

    /// Passes a `message` to Python. Returns true if the callback stops the request.
    fn deliver(&self, message: &Message) -> PyResult<bool> {
        match message {
            Message::Warning(warning) => self.warn([warning]).map(|()| false),
            Message::Progress(part, line) => self.object.call_method1("show", (part, line)).map(|_| false),
            Message::Step { progress: Progress { steps, time, residual_drop, part_done, step, .. }, .. } => {
                let values = (steps, time, residual_drop, part_done, step.time_step, step.cfl);
                self.object.call_method1("step", values)?.is_truthy()
            }
        }
    }

    /// Does some `work` in a worker pool that ends with it, so that the process may be forked later. An exception in Python
    /// cancels the work, and is raised once that has stopped.
    pub fn attempt<T: Send>(&self, work: impl FnOnce(&Context) -> T + Send) -> PyResult<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let pool =
            pool.map_err(|error| SolverError::new_err(format!("cannot start threads: {error}. Ask for fewer")))?;
        let ((sender, mut receiver), cancel) = (mpsc::channel(), Cancel::default());
        let Self { follows_steps, shows_progress, .. } = *self;
        let relay = Relay {
            sender,
            follows_steps,
            shows_progress,
            next_redraw: Mutex::new(Instant::now()),
            points: Mutex::default(),
        };
        let context =
            Context::new().in_current_pool().with_cancel(cancel.clone()).with_observer(move |event| relay.pass(event));
        let (mut outcome, mut raised) = (None, None);
        pool.in_place_scope(|scope| {
            // The worker drops the context last, which ends the channel.
            scope.spawn(|_| outcome = Some(guarded(|| work(&{ context }))));
            loop {
                let waiting = &mut receiver;
                let message = match self.py().detach(move || waiting.recv_timeout(TICK)) {
                    Err(RecvTimeoutError::Disconnected) => break,
                    _ if raised.is_some() => continue,
                    message => message.ok(),
                };
                let stops = self
                    .py()
                    .check_signals()
                    .and_then(|()| message.as_ref().map_or(Ok(false), |message| self.deliver(message)));
                if !matches!(stops, Ok(false)) {
                    cancel.cancel();
                }
                raised = stops.err();
            }
        });
        let cleared = self.object.call_method0("clear");
        raised.or(cleared.err()).map_or(Ok(()), Err)?;
        outcome.unwrap_or_else(|| Err(SolverError::new_err("the worker has not run")))
    }

    /// Does the same as [`attempt`](Self::attempt), and raises the work's error too.
    pub fn execute<T: Send>(&self, work: impl FnOnce(&Context) -> Result<T> + Send) -> PyResult<T> {
        self.attempt(work)?.map_err(exception)
    }
}

/// Panics on a worker thread, so that a test can see what becomes of a bug.
#[pyfunction]
pub fn panic(monitor: Monitor) -> PyResult<()> {
    monitor.attempt(|_| rayon::join(|| (), || panic!("on purpose")).0)
}
