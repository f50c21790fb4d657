//! Prints what a request tells its observer.

use crate::launch::{Launch, Signals};
use crate::outcome::Stop;
use crate::progress::{Meter, Tally};
use phivol_ranks::Ranks;
use phivol_workflows::{Context, Error, Event};
use std::sync::{Arc, Mutex, PoisonError};

/// The observer of one command.
pub struct Printer {
    ranks: Arc<dyn Ranks>,
    /// True if only warnings, verdicts and notes on moved files are printed.
    pub is_quiet: bool,
    /// True if a signal cancels the request. Otherwise it ends the process.
    pub catches_signals: bool,
    /// A note on how to stop a run.
    advice: Option<&'static str>,
    signals: Signals,
    bars: Mutex<Bars>,
}

#[derive(Default)]
struct Bars {
    of_steps: Option<Meter>,
    of_points: Option<Tally>,
}

impl Printer {
    pub fn new(launch: &Launch) -> Self {
        let (ranks, advice, signals) = (launch.ranks.clone(), launch.advice(), Signals::default());
        Self { ranks, is_quiet: false, catches_signals: true, advice, signals, bars: Mutex::default() }
    }

    /// Executes a `request` on the calling thread's worker pool, and then clears its progress bars.
    pub fn observe<T>(&self, request: impl FnOnce(&Context) -> T) -> T {
        let context = Context::new().on_ranks(self.ranks.clone()).with_cancel(self.signals.cancel());
        let outcome = request(&context.with_observer(|event| self.print(event)));
        *self.bars.lock().unwrap_or_else(PoisonError::into_inner) = Bars::default();
        outcome
    }

    /// Converts an `error` into the command's ending. For a cancelled request, `resume_advice` adds advice on how to resume.
    pub fn stop(&self, error: Error, resume_advice: &str) -> Stop {
        match error {
            Error::Cancelled { state, .. } => {
                Stop::Interrupted { signal: self.signals.caught(&*self.ranks), advice: state + resume_advice }
            }
            other => other.into(),
        }
    }

    fn print(&self, event: Event) {
        if matches!(event, Event::Begun) && self.catches_signals {
            self.signals.catch();
        }
        let bars = &mut *self.bars.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            _ if !self.ranks.is_root() => {}
            Event::Warning(warning) => message!("warning: {warning}"),
            Event::SetAside(folder) => message!("note: the folder's earlier results are now in {}", folder.display()),
            Event::Verdict(sentence) => result!("{sentence}"),
            _ if self.is_quiet => {}
            Event::Info(line) => message!("{line}"),
            Event::Note(note) => message!("note: {note}"),
            Event::Begun => self.advice.iter().for_each(|advice| message!("note: {advice}")),
            Event::CoarseStep { cells, .. } => bars.of_steps.get_or_insert_with(Meter::start).show_coarse(cells),
            Event::Step(progress) => bars.of_steps.get_or_insert_with(Meter::start).show(progress),
            Event::LastStep => bars.of_steps = None,
            Event::Points { done, count, .. } => bars.of_points = Some(Tally::new(done, count)),
            Event::Point { value, answer, .. } => {
                let outcome = if answer.error.is_some() {
                    "failed".to_owned()
                } else {
                    format!("done in {:.2} s", answer.seconds)
                };
                bars.of_points.iter_mut().for_each(|tally| tally.add(&format!("{value}: {outcome}")));
            }
            _ => {}
        }
    }
}
