//! How long to wait before a request is tried again.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

/// Returns the wait after this many `failures`, on Cargo's schedule: about a second, then 3.5
/// seconds, then 3 more each time. The first wait is random, so that builds which failed together
/// do not retry together.
pub(super) fn wait_after(failures: u32, longest: Duration) -> Duration {
    let growing = match failures {
        0 | 1 => RandomState::new().hash_one(()) % 1000,
        _ => u64::from(failures - 1) * 3000,
    };
    Duration::from_millis(500 + growing).min(longest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::config::Network;

    #[test]
    fn the_waits_are_cargos() {
        let wait = |failures| wait_after(failures, Network::default().max_retry_wait).as_millis();
        assert!((0..100).all(|_| (500..1500).contains(&wait(1))));
        assert_eq!([2, 3, 4, 5, u32::MAX].map(wait), [3500, 6500, 9500, 10_000, 10_000]);
    }
}
