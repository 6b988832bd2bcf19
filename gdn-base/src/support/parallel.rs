//! Work spread over a few threads.
//!
//! Every user's build compiles generic code once for each type that it is used with. To keep that cheap, the code that
//! starts threads is not generic, and a small queue replaces the standard library's channels.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// The number of threads for work that mostly waits for a server.
pub const REQUESTS: usize = 8;

/// How many items may wait between two threads.
const QUEUE_LEN: usize = 8;

/// Returns the number of threads for CPU-bound work.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(8)
}

/// Applies `work` to every item on at most `threads` threads. The results are in the order of the items.
pub fn map<'a, T: Sync, R: Send>(items: &'a [T], threads: usize, work: impl Fn(&'a T) -> R + Sync) -> Vec<R> {
    let mut slots = Vec::new();
    slots.resize_with(items.len(), || None);
    let slots = Mutex::new(slots);
    for_each_index(items.len(), threads, &|index| {
        let result = work(&items[index]);
        lock(&slots)[index] = Some(result);
    });
    let mut results = Vec::with_capacity(items.len());
    for slot in lock(&slots).iter_mut() {
        if let Some(result) = slot.take() {
            results.push(result);
        }
    }
    results
}

/// Calls `work` with each number below `count`, on at most `threads` threads.
pub fn for_each_index(count: usize, threads: usize, work: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let drain = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count {
                return;
            }
            work(index);
        }
    };
    // If a thread cannot be started, the others do its share.
    beside(threads.min(count).saturating_sub(1), &drain, &mut |_| drain());
}

/// Calls `consume` with an iterator over `items`, while another thread produces a few of them in advance.
pub fn read_ahead<T: Send, R>(
    items: impl Iterator<Item = T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let (items, queue) = (Mutex::new(items), Queue::new());
    let produce = || {
        let _end = queue.end_on_drop();
        let mut items = lock(&items);
        while items.next().is_some_and(|item| queue.push(item)) {}
    };
    with_helper(&produce, |has_helper| {
        let _end = queue.end_on_drop();
        if has_helper {
            consume(&mut std::iter::from_fn(|| queue.pop()))
        } else {
            consume(&mut *lock(&items))
        }
    })
}

/// Runs `produce` on this thread, and passes its items to `consume` on another. Returns once all are consumed.
pub fn write_behind<T: Send, R>(
    consume: impl FnMut(T) + Send,
    produce: impl FnOnce(&mut dyn FnMut(T)) -> R,
) -> R {
    let (consume, queue) = (Mutex::new(consume), Queue::new());
    let drain = || {
        let _end = queue.end_on_drop();
        let mut consume = lock(&consume);
        while let Some(item) = queue.pop() {
            consume(item);
        }
    };
    with_helper(&drain, |has_helper| {
        let _end = queue.end_on_drop();
        if has_helper { produce(&mut |item| _ = queue.push(item)) } else { produce(&mut *lock(&consume)) }
    })
}

/// Runs `helper` on another thread while this one runs `main`, which is told whether that thread could be started.
pub fn with_helper<R>(helper: &(dyn Fn() + Sync), main: impl FnOnce(bool) -> R) -> R {
    let (mut main, mut result) = (Some(main), None);
    beside(1, helper, &mut |started| result = main.take().map(|main| main(started > 0)));
    result.expect("`beside` calls `main`")
}

/// Runs `helper` on up to `count` further threads while this one runs `main`, which gets how many have started.
fn beside(count: usize, helper: &(dyn Fn() + Sync), main: &mut dyn FnMut(usize)) {
    std::thread::scope(|scope| {
        let mut started = 0;
        while started < count && std::thread::Builder::new().spawn_scoped(scope, helper).is_ok() {
            started += 1;
        }
        main(started);
    });
}

/// Locks `mutex`, even if it is poisoned. The panic that poisoned it is propagated when its thread is joined.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A bounded queue between two threads.
struct Queue<T> {
    /// The items, and whether either thread has ended.
    state: Mutex<(VecDeque<T>, bool)>,
    changed: Condvar,
}

/// Ends its queue when it is dropped, so that the other thread does not wait for ever, even after a panic.
struct End<'a, T>(&'a Queue<T>);

impl<T> Queue<T> {
    fn new() -> Self {
        Self { state: Mutex::new((VecDeque::new(), false)), changed: Condvar::new() }
    }

    fn end_on_drop(&self) -> End<'_, T> {
        End(self)
    }

    /// Waits for room, and adds `item`. Returns `false` if the other thread has ended.
    fn push(&self, item: T) -> bool {
        let mut state = lock(&self.state);
        while state.0.len() == QUEUE_LEN && !state.1 {
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state.0.push_back(item);
        self.changed.notify_one();
        !state.1
    }

    /// Waits for the next item. Returns `None` once there is none and the other thread has ended.
    fn pop(&self) -> Option<T> {
        let mut state = lock(&self.state);
        while state.0.is_empty() && !state.1 {
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        self.changed.notify_one();
        state.0.pop_front()
    }
}

impl<T> Drop for End<'_, T> {
    fn drop(&mut self) {
        lock(&self.0.state).1 = true;
        self.0.changed.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_keep_their_order() {
        let numbers: Vec<u32> = (0..1000).collect();
        assert_eq!(map(&numbers, 4, |number| *number), numbers);
        assert_eq!(read_ahead(0..1000, |items| items.collect::<Vec<_>>()), numbers);
        let mut consumed = Vec::new();
        write_behind(|number| consumed.push(number), |pass| (0..1000).for_each(pass));
        assert_eq!(consumed, numbers);
    }

    #[test]
    fn neither_side_waits_for_one_that_has_stopped() {
        assert_eq!(read_ahead(0.., |items| items.nth(20)), Some(20));
        let failing = (0..).inspect(|number| assert!(*number < 20));
        assert!(std::panic::catch_unwind(|| read_ahead(failing, |items| items.count())).is_err());
        let consume = |number| assert!(number < 20);
        assert!(std::panic::catch_unwind(|| write_behind(consume, |pass| (0..100).for_each(pass))).is_err());
    }
}
