//! Ctrl-C and SIGTERM: the command removes its temporary files, and then ends as it would without a handler.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, Once, PoisonError};

use gdn_core::Result;
use gdn_core::support::{fs, unfinished};

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Held by [`commit_together`], so that the clean-up cannot run between two of its files.
static COMMIT: Mutex<()> = Mutex::new(());

/// Installs the signal handler. If that fails, a signal ends the process at once, and a later run removes the temporary
/// files.
pub(crate) fn install_handler() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| _ = listen());
}

/// Blocks forever if a signal has arrived, so that errors caused by the clean-up are not reported. The handler's thread
/// ends the process.
pub(crate) fn wait_if_interrupted() {
    while IS_INTERRUPTED.load(Ordering::SeqCst) {
        std::thread::park();
    }
}

/// Moves the staged `files` into place. The clean-up after a signal runs either before the first or after the last.
pub(crate) fn commit_together(files: impl IntoIterator<Item = fs::Staged>) -> Result<()> {
    let _held = COMMIT.lock().unwrap_or_else(PoisonError::into_inner);
    files.into_iter().try_for_each(fs::Staged::commit)
}

fn clean_up() {
    IS_INTERRUPTED.store(true, Ordering::SeqCst);
    std::mem::forget(COMMIT.lock());
    unfinished::remove_all_before_exit();
}

#[cfg(unix)]
fn listen() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::{flag, low_level};

    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            clean_up();
            // A shell stops its script only if the command has died of the signal.
            _ = low_level::emulate_default_handler(signal);
            std::process::exit(128 + signal);
        }
    })?;
    // Signals that the parent process set to be ignored stay ignored. Where those cannot be read, SIGHUP is not
    // handled, so that `nohup` works.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    for signal in [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored & 1 << (signal - 1) == 0) {
        if signal == SIGINT {
            // A second Ctrl-C does not wait for the clean-up.
            flag::register_conditional_default(signal, IS_INTERRUPTED.clone())?;
        }
        handle.add_signal(signal)?;
        flag::register(signal, IS_INTERRUPTED.clone())?;
    }
    Ok(())
}

/// Returns a bit for each signal that this process ignores, on Linux.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}

#[cfg(not(unix))]
fn listen() -> std::io::Result<()> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};

    /// `STATUS_CONTROL_C_EXIT`, the exit status of a process that Windows ends on Ctrl-C.
    const STATUS: u32 = 0xC000_013A;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (mut interrupt, mut stop) = {
        let _entered = runtime.enter();
        (ctrl_c()?, ctrl_break()?)
    };
    let wait = move || {
        runtime.block_on(futures_util::future::select(Box::pin(interrupt.recv()), Box::pin(stop.recv())));
        clean_up();
        std::process::exit(STATUS as i32);
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}
