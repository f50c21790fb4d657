//! Shares the points among threads.

use super::chain::Chain;
use super::keeper::Keeper;
use crate::outcome::{Outcome, Stop};
use crate::progress::Tally;
use std::sync::{Mutex, PoisonError};

/// A mesh this large keeps all threads busy, and several at once would fill the memory.
const LARGE: usize = 200_000;

struct Board<'a, 'b> {
    keeper: &'a mut Keeper<'b>,
    /// The points that no one has begun.
    open: Vec<usize>,
    tally: Tally,
}

/// Solves all points that lack a result, and keeps each. Chains start far apart and grow together.
pub fn work<'a>(keeper: &mut Keeper, cells: usize, chain: impl Fn() -> Chain<'a> + Sync) -> Outcome {
    let record = &*keeper.record;
    let open: Vec<usize> = (0..record.points.len()).filter(|&i| record.points[i].result.is_none()).collect();
    let threads = rayon::current_num_threads();
    let count = open.len().min(if cells < LARGE { threads } else { 1 });
    let starts: Vec<usize> = (0..count).map(|i| open[i * (open.len() - 1) / (count - 1).max(1)]).collect();
    let tally = Tally::new(record.points.len() - open.len(), record.points.len());
    let board = Mutex::new(Board { keeper, open, tally });
    let board = || board.lock().unwrap_or_else(PoisonError::into_inner);

    let take_nearest = |last: usize| {
        let Board { keeper, open, .. } = &mut *board();
        let index = open.remove((0..open.len()).min_by_key(|&i| open[i].abs_diff(last))?);
        Some((index, keeper.record.points[index].text.clone()))
    };
    let follow = |mut last: usize| -> Outcome {
        let mut chain = chain();
        while let Some((index, value)) = take_nearest(last) {
            let answer = chain.solve(&value)?;
            let Board { keeper, tally, .. } = &mut *board();
            let outcome =
                answer.error.as_ref().map_or(format!("done in {:.2} s", answer.seconds), |_| "failed".to_owned());
            keeper.keep(index, answer)?;
            tally.add(&format!("{value}: {outcome}"));
            last = index;
        }
        Ok(())
    };
    let in_own_pool = |first: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads / count).build();
        let pool = pool.map_err(|error| Stop::Failed(format!("cannot start threads: {error}. Lower --threads")))?;
        pool.install(|| follow(first)).inspect_err(|_| board().open.clear())
    };
    std::thread::scope(|scope| {
        let crew: Vec<_> = starts.iter().map(|&first| scope.spawn(move || in_own_pool(first))).collect();
        crew.into_iter().try_for_each(|hand| hand.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
