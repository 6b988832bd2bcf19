//! Work spread over a few threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};

/// Returns how many threads suit work that mostly computes.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(8)
}

/// How many threads suit work that mostly waits for a server.
pub const REQUESTS: usize = 8;

/// Applies `work` to every item on at most `threads` threads. The results are in the order of the items.
pub fn map<'a, T: Sync, R: Send>(items: &'a [T], threads: usize, work: impl Fn(&'a T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let drain = || {
        std::iter::from_fn(|| {
            let index = next.fetch_add(1, Ordering::Relaxed);
            items.get(index).map(|item| (index, work(item)))
        })
        .collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        // A thread that cannot be started only leaves more for the others.
        let helpers: Vec<_> = (1..threads.min(items.len()))
            .filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, drain).ok())
            .collect();
        let mut results = drain();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Gives `consume` the `items`, of which another thread makes a few in advance.
pub fn read_ahead<T: Send, R>(
    items: impl Iterator<Item = T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let (items, (sender, receiver)) = (Mutex::new(items), mpsc::sync_channel(8));
    let lock = || items.lock().unwrap_or_else(PoisonError::into_inner);
    std::thread::scope(|scope| {
        // Sending fails once `consume` has returned, which ends the thread.
        let produce = move || lock().try_for_each(|item| sender.send(item).ok());
        match std::thread::Builder::new().spawn_scoped(scope, produce) {
            Ok(_) => consume(&mut receiver.into_iter()),
            Err(_) => consume(&mut *lock()),
        }
    })
}
