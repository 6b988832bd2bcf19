//! One run of curl, whose output is read within a time limit.

use std::io::{self, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::exit::Failure;

const MAX_MESSAGE_LEN: u64 = 16 << 10;

/// A running curl. Dropping it kills curl, and waits for its end.
///
/// A pipe cannot be read with a timeout, so a watchdog thread kills curl when the timer expires.
pub(super) struct Process {
    output: ChildStdout,
    state: Arc<Mutex<State>>,
    watchdog: Thread,
}

struct State {
    child: Child,
    /// When the timer was started, or `None` while it is stopped.
    timer_start: Option<Instant>,
    is_timed_out: bool,
    is_dropped: bool,
}

impl Process {
    /// Starts curl with `options` on its standard input, and starts the timer.
    pub(super) fn start(mut command: Command, options: &[u8], timeout: Duration) -> io::Result<Self> {
        command.args(["--silent", "--show-error", "--config", "-"]);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are pipes");
        let state = Arc::new(Mutex::new(State {
            child,
            timer_start: Some(Instant::now()),
            is_timed_out: false,
            is_dropped: false,
        }));
        let watched = state.clone();
        let watchdog = thread::Builder::new().spawn(move || watch(&watched, timeout))?.thread().clone();
        // If curl ends without reading, its exit status says why.
        _ = input.write_all(options);
        Ok(Self { output, state, watchdog })
    }

    pub(super) fn start_timer(&self) {
        lock(&self.state).timer_start = Some(Instant::now());
    }

    pub(super) fn stop_timer(&self) {
        lock(&self.state).timer_start = None;
    }

    /// Waits for curl after the end of its output, and fails unless it has succeeded.
    fn finish(&mut self) -> io::Result<()> {
        let (errors, mut message) = (lock(&self.state).child.stderr.take(), Vec::new());
        if let Some(errors) = errors {
            errors.take(MAX_MESSAGE_LEN).read_to_end(&mut message)?;
        }
        loop {
            // A blocking `wait` would hold the lock, so the watchdog could not kill curl.
            let mut state = lock(&self.state);
            match state.child.try_wait()? {
                _ if state.is_timed_out => return Err(io::ErrorKind::TimedOut.into()),
                Some(status) if status.success() => return Ok(()),
                Some(status) => return Err(Failure::new(status, &message).into()),
                None => drop(state),
            }
            thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Read for Process {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.output.read(buffer) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) if !buffer.is_empty() => return self.finish().map(|()| 0),
                outcome => return outcome,
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let mut state = lock(&self.state);
        state.is_dropped = true;
        _ = state.child.kill();
        _ = state.child.wait();
        self.watchdog.unpark();
    }
}

/// Kills curl once the timer has run for `timeout`. It returns early if the [`Process`] is dropped.
fn watch(state: &Mutex<State>, timeout: Duration) {
    loop {
        let mut state = lock(state);
        let left = timeout.saturating_sub(state.timer_start.map_or(Duration::ZERO, |start| start.elapsed()));
        if state.is_dropped {
            return;
        }
        if left.is_zero() {
            state.is_timed_out = true;
            _ = state.child.kill();
            return;
        }
        drop(state);
        thread::park_timeout(left);
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}
