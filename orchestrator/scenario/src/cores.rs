//! Spreads one large piece of work over the cores, which idle while the nodes wait for the orchestrator.

use std::panic::resume_unwind;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread::{self, Builder};

/// Fewer items than this, at some microseconds each, do not pay for a thread.
const LEAST_PART: usize = 1_000;

static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// The results of `work` on consecutive parts of `items`, joined in order. They must not depend on the parts' sizes.
pub fn in_parts<T: Sync, R: Send>(items: &[T], work: impl Fn(&[T]) -> Vec<R> + Sync) -> Vec<R> {
    let threads = match items.len() / LEAST_PART {
        ..2 => return work(items),
        most => most.min(*CORES),
    };
    let (work, (first, rest)) = (&work, items.split_at(items.len().div_ceil(threads)));
    thread::scope(|scope| {
        let start = |part| (part, Builder::new().spawn_scoped(scope, move || work(part)));
        let others: Vec<_> = rest.chunks(first.len()).map(start).collect();
        let mut results = work(first);
        for (part, thread) in others {
            results.extend(match thread {
                Ok(thread) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
                // The machine has no thread to spare.
                Err(_) => work(part),
            });
        }
        results
    })
}

/// The result of `work` on each of `items`, in order.
pub fn each<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    in_parts(items, |part| part.iter().map(&work).collect())
}

/// The same for few items whose costs differ widely. Each thread takes the next one when it is free.
pub fn in_turn<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let threads = (items.len() / 2).min(*CORES);
    let queue = Mutex::new(items.into_iter().enumerate());
    let serve = |thread: usize| {
        // From both ends, so that an item mostly stays with the core that has it in its cache.
        let next = || {
            let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            if thread.is_multiple_of(2) { queue.next() } else { queue.next_back() }
        };
        std::iter::from_fn(next).map(|(place, item)| (place, work(item))).collect::<Vec<_>>()
    };
    let mut results = thread::scope(|scope| {
        let start = |thread| Builder::new().spawn_scoped(scope, move || serve(thread)).ok();
        let others: Vec<_> = (1..threads).filter_map(start).collect();
        let mut results = serve(0);
        results
            .extend(others.into_iter().flat_map(|it| it.join().unwrap_or_else(|panic| resume_unwind(panic))));
        results
    });
    results.sort_by_key(|(place, _)| *place);
    results.into_iter().map(|(_, result)| result).collect()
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
