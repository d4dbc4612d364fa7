//! Spreads one large piece of work over the cores, which idle while the nodes wait for the orchestrator.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// Fewer items than this, at some microseconds each, do not pay for another core.
const LEAST_PART: usize = 1_000;

/// A thread for each core but the caller's, if the machine has any to spare. A tick is too short to start one for.
static HELPERS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let others = std::thread::available_parallelism().ok()?.get() - 1;
    (others > 0).then(|| ThreadPoolBuilder::new().num_threads(others).build().ok())?
});

/// The results of `work` on consecutive parts of `items`, joined in order. They must not depend on the parts' sizes.
pub fn in_parts<T: Sync, R: Send>(items: &[T], work: impl Fn(&[T]) -> Vec<R> + Sync) -> Vec<R> {
    let threads = threads(items.len() / LEAST_PART);
    let parts = items.chunks(items.len().div_ceil(threads).max(1)).collect();
    share_out(parts, threads, work).into_iter().flatten().collect()
}

/// The result of `work` on each of `items`, in order.
pub fn each<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    in_parts(items, |part| part.iter().map(&work).collect())
}

/// The same for few items whose costs differ widely. Each thread takes the next one when it is free.
pub fn in_turn<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let threads = threads(items.len() / 2);
    share_out(items, threads, work)
}

fn threads(most: usize) -> usize {
    match most {
        ..2 => 1,
        _ => most.min(1 + HELPERS.as_ref().map_or(0, ThreadPool::current_num_threads)),
    }
}

fn share_out<T: Send, R: Send>(items: Vec<T>, threads: usize, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let Some(helpers) = (threads > 1).then(|| HELPERS.as_ref()).flatten() else {
        return items.into_iter().map(work).collect();
    };
    let mut results: Vec<_> = items.iter().map(|_| None).collect();
    let queue = Mutex::new(items.into_iter().zip(&mut results));
    let serve = |thread: usize| {
        // From both ends, so that an item mostly stays with the core that has it in its cache.
        let next = || if thread.is_multiple_of(2) { lock(&queue).next() } else { lock(&queue).next_back() };
        std::iter::from_fn(next).for_each(|(item, result)| *result = Some(work(item)));
    };
    helpers.in_place_scope(|scope| {
        (1..threads).for_each(|thread| scope.spawn(move |_| serve(thread)));
        serve(0);
    });
    drop(queue);
    results.into_iter().flatten().collect()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_results_keep_their_order_at_any_length() {
        for length in [0, 1, 2 * LEAST_PART - 1, 2 * LEAST_PART, 7 * LEAST_PART + 3] {
            let numbers: Vec<usize> = (0..length).collect();
            assert_eq!(each(&numbers, |number| number + 1), Vec::from_iter(1..=length));
            assert_eq!(in_turn(numbers, |number| number + 1), Vec::from_iter(1..=length));
        }
    }
}
