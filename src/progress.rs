//! Progress reports: a bar with the time left on a terminal, and plain lines elsewhere.

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use phivol_workflows::Progress;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

const TICKS: u64 = 1000;
/// The least time that must have passed, and that must remain, for the time left to be shown.
const WORTH_TELLING: Duration = Duration::from_secs(5);
/// The fewest finished runs of a sweep from which its time left is estimated.
const FEWEST_TO_TELL: usize = 3;

pub struct Meter {
    bar: Option<ProgressBar>,
    start: Instant,
    /// The fraction that was done after the first step. A restart has not had to compute it.
    first_part: Option<f64>,
    part: f64,
    next: Duration,
}

/// Makes a progress bar, on a terminal only. It vanishes when it is dropped.
fn bar(length: u64, template: &str) -> Option<ProgressBar> {
    let style = ProgressStyle::with_template(template).ok().filter(|_| std::io::stderr().is_terminal())?;
    Some(ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear))
}

/// Returns a text such as ", about 2 minutes left", or nothing if that is not worth showing. The work `done` has taken
/// the time `elapsed`.
fn time_left(elapsed: Duration, done: f64, to_do: f64) -> String {
    let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * to_do / done).ok();
    let left = left.filter(|left| elapsed.min(*left) >= WORTH_TELLING && left.as_secs() < 1 << 32);
    left.map_or(String::new(), |left| format!(", about {} left", HumanDuration(left)))
}

impl Meter {
    pub fn start() -> Self {
        let bar = bar(TICKS, "{bar:24} {percent:>3}%  {wide_msg}");
        Self { bar, start: Instant::now(), first_part: None, part: 0.0, next: Duration::ZERO }
    }

    pub fn show(&mut self, progress: &Progress) {
        let (elapsed, first_part) = (self.start.elapsed(), *self.first_part.get_or_insert(progress.part_done));
        if elapsed < self.next {
            return;
        }
        self.part = self.part.max(progress.part_done);
        // A steady run's residual falls irregularly, so it gives no estimate of the time left.
        let left =
            progress.residual_drop.is_none().then(|| time_left(elapsed, self.part - first_part, 1.0 - self.part));
        self.put(format!("{progress}{}", left.unwrap_or_default()), elapsed);
    }

    /// Shows that a steady run is on a coarse grid with so many `cells`.
    pub fn show_coarse(&mut self, cells: usize) {
        let elapsed = self.start.elapsed();
        if elapsed >= self.next.max(Duration::from_secs(1)) {
            self.put(format!("finding a start on a coarse grid of {cells} cells"), elapsed);
        }
    }

    fn put(&mut self, line: String, elapsed: Duration) {
        if let Some(bar) = &self.bar {
            bar.set_position((self.part * TICKS as f64) as u64);
            bar.set_message(line);
            self.next = elapsed + Duration::from_millis(100);
        } else {
            message!("{line}");
            // The interval grows, so that the log of a week-long run stays short.
            self.next = elapsed + (elapsed / 10).clamp(Duration::from_secs(2), Duration::from_secs(600));
        }
    }
}

/// The progress display of a sweep, which counts finished runs.
pub struct Tally {
    bar: Option<ProgressBar>,
    start: Instant,
    /// The number of runs that were done before the start.
    done_earlier: usize,
    done: usize,
    count: usize,
}

impl Tally {
    pub fn new(done: usize, count: usize) -> Self {
        let bar = bar(count as u64, "{bar:24} {pos}/{len}{wide_msg}");
        let bar = bar.map(|bar| bar.with_position(done as u64));
        bar.iter().for_each(|bar| bar.enable_steady_tick(Duration::from_millis(500)));
        Self { bar, start: Instant::now(), done_earlier: done, done, count }
    }

    pub fn add(&mut self, what: &str) {
        self.done += 1;
        match &self.bar {
            Some(bar) => {
                let measured = Some(self.done - self.done_earlier).filter(|runs| *runs >= FEWEST_TO_TELL).unwrap_or(0);
                let left = time_left(self.start.elapsed(), measured as f64, (self.count - self.done) as f64);
                bar.set_message(format!("{left}  {what}"));
                bar.inc(1);
            }
            None => message!("{}/{} {what}", self.done, self.count),
        }
    }
}
