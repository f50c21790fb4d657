//! Shares the points among a pool of workers.

use super::chain::Chain;
use super::store::PointStore;
use crate::context::{Context, thread_pool};
use crate::error::Result;
use crate::event::Event;
use std::sync::{Mutex, PoisonError};

/// The number of cells from which points are solved one at a time. Such a mesh keeps all threads busy, and several at
/// once would fill the memory.
const LARGE: usize = 200_000;

struct WorkQueue<'a, 'b> {
    store: &'a mut PointStore<'b>,
    /// The indices of the points that no worker has begun.
    open: Vec<usize>,
}

/// Solves all points that lack a result, and stores each. The workers start far apart, and each goes on with the
/// nearest open point.
pub(super) fn work<'a>(
    store: &mut PointStore,
    cells: usize,
    context: &Context,
    chain: impl Fn() -> Chain<'a> + Sync,
) -> Result {
    let record = &*store.record;
    let open: Vec<usize> = (0..record.points.len()).filter(|&i| record.points[i].result.is_none()).collect();
    let threads = rayon::current_num_threads();
    let count = open.len().min(if cells < LARGE { threads } else { 1 });
    let starts: Vec<usize> = (0..count).map(|i| open[i * (open.len() - 1) / (count - 1).max(1)]).collect();
    context.tell(Event::Points { done: record.points.len() - open.len(), count: record.points.len() });
    let queue = Mutex::new(WorkQueue { store, open });
    let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);

    let take_nearest = |last: usize| {
        let WorkQueue { store, open } = &mut *queue();
        let points = &store.record.points;
        let distance = |index: usize| {
            points[index].place.iter().zip(&points[last].place).map(|(a, b)| a.abs_diff(*b)).sum::<usize>()
        };
        let index = open.remove((0..open.len()).min_by_key(|&i| (distance(open[i]), open[i].abs_diff(last)))?);
        Some((index, points[index].clone()))
    };
    let follow = |mut last: usize| -> Result {
        let mut chain = chain();
        while let Some((index, point)) = take_nearest(last) {
            let answer = chain.solve(&point)?;
            queue().store.keep(index, answer.clone())?;
            context.tell(Event::Point { value: &point.text, answer: &answer });
            last = index;
        }
        Ok(())
    };
    let in_own_pool =
        |first: usize| thread_pool(threads / count)?.install(|| follow(first)).inspect_err(|_| queue().open.clear());
    std::thread::scope(|scope| {
        let workers: Vec<_> = starts.iter().map(|&first| scope.spawn(move || in_own_pool(first))).collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
