//! Shares independent tasks among threads.

use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use crate::error::Result;

/// The most threads to use. Each holds a patch and its graph, so more would take too much memory.
const MOST_THREADS: usize = 4;

/// Calls `work` for each number below `tasks`, and returns the results in that order. Each thread first
/// calls `start`, for the state that it alone uses. If no thread can be started, the caller does it all.
pub fn share<S, T: Send>(
    tasks: usize,
    start: impl Fn() -> Result<S> + Sync,
    work: impl Fn(&S, usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let take_tasks = || -> Result<Vec<(usize, T)>> {
        let state = start()?;
        let own = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        own.take_while(|&task| task < tasks).map(|task| Ok((task, work(&state, task)?))).collect()
    };
    let threads =
        thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS).min(tasks);
    let mut done = thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, take_tasks).ok();
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        let mut done = take_tasks()?;
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        Result::<_>::Ok(done)
    })?;
    done.sort_unstable_by_key(|&(task, _)| task);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}

/// Sorts distinct numbers, one half on each of two threads.
pub fn sort(numbers: &mut [u128]) {
    if numbers.len() < 1 << 16 {
        return numbers.sort_unstable();
    }
    let (low, _, high) = numbers.select_nth_unstable(numbers.len() / 2);
    let is_shared = thread::scope(|scope| {
        let other = thread::Builder::new().spawn_scoped(scope, || low.sort_unstable());
        high.sort_unstable();
        other.is_ok()
    });
    if !is_shared {
        low.sort_unstable();
    }
}

/// Calls `make` for each number below `tasks`, on a second thread if there can be one, and passes the
/// results to `take` in order. That thread first calls `start`. Returns false as soon as `take` does.
pub fn pipe<S, T: Send>(
    tasks: usize,
    start: impl Fn() -> Result<S> + Sync,
    make: impl Fn(&S, usize) -> T + Sync,
    mut take: impl FnMut(T) -> Result<bool>,
) -> Result<bool> {
    let (start, make) = (&start, &make);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(16);
        let make_all = move || {
            let Ok(state) = start() else { return };
            // Sending fails once the caller has stopped taking.
            let _ = (0..tasks).try_for_each(|task| sender.send(make(&state, task)));
        };
        drop(thread::Builder::new().spawn_scoped(scope, make_all));
        // The caller makes whatever the other thread does not send.
        let state = start()?;
        for task in 0..tasks {
            if !take(receiver.recv().unwrap_or_else(|_| make(&state, task)))? {
                return Ok(false);
            }
        }
        Ok(true)
    })
}
