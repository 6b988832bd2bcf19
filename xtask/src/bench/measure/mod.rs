//! What the benchmarks share: the cost of a command, medians, and tables.

mod table;

use std::fs;
use std::process::Command;
use std::time::Instant;

use gdn_tests::{Outcome, Run};

pub(crate) use table::Table;

/// What a command took, with the children that it waited for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    /// Seconds on the clock.
    pub(crate) wall: f64,
    /// Seconds of user and system time, in steps of 10 ms.
    pub(crate) cpu: f64,
    /// The peak resident bytes of its largest process.
    pub(crate) peak: f64,
}

impl Cost {
    /// Runs `command`, which must succeed.
    #[track_caller]
    pub(crate) fn of(command: &Command) -> Self {
        Self::with_outcome(command).0
    }

    /// Runs `command`, which must succeed. One that sets `PATH`, as a `Sandbox`'s do, inherits no variable.
    ///
    /// GNU time starts it, since Linux would count this process's memory into a direct child's peak.
    #[track_caller]
    pub(crate) fn with_outcome(command: &Command) -> (Self, Outcome) {
        const MARK: &str = "\ncost: ";
        let mut timed = Command::new("time");
        timed.arg(format!("--format={MARK}%U %S %M")).arg(command.get_program()).args(command.get_args());
        if command.get_envs().any(|(name, _)| name == "PATH") {
            timed.env_clear();
        }
        for (name, value) in command.get_envs() {
            match value {
                Some(value) => timed.env(name, value),
                None => timed.env_remove(name),
            };
        }
        if let Some(folder) = command.get_current_dir() {
            timed.current_dir(folder);
        }
        let start = Instant::now();
        let mut outcome = timed.run().ok();
        let wall = start.elapsed().as_secs_f64();
        let report = outcome.stderr.split_off(outcome.stderr.rfind(MARK).expect("`time` is GNU time"));
        let numbers: Vec<f64> = report.split_whitespace().flat_map(str::parse).collect();
        (Self { wall, cpu: numbers[0] + numbers[1], peak: numbers[2] * 1024.0 }, outcome)
    }

    /// The median of each figure.
    pub(crate) fn median(costs: impl IntoIterator<Item = Self>) -> Self {
        let costs: Vec<Self> = costs.into_iter().collect();
        let of = |figure: fn(&Self) -> f64| median(costs.iter().map(figure));
        Self { wall: of(|cost| cost.wall), cpu: of(|cost| cost.cpu), peak: of(|cost| cost.peak) }
    }
}

/// The middle one of `values`, or the mean of the middle two.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

/// Seconds, in the unit that suits them.
pub(crate) fn seconds(seconds: f64) -> String {
    match seconds {
        ..1e-6 => format!("{} ns", figure(seconds * 1e9)),
        ..1e-3 => format!("{} µs", figure(seconds * 1e6)),
        ..1.0 => format!("{} ms", figure(seconds * 1e3)),
        _ => format!("{} s", figure(seconds)),
    }
}

/// Formats a ratio, such as "7.10× faster than bun" where `what` is "faster than bun".
pub(crate) fn ratio(value: f64, what: &str) -> String {
    format!("{}× {what}", figure(value))
}

/// Bytes, in millions.
pub(crate) fn megabytes(bytes: f64) -> String {
    format!("{} MB", figure(bytes / 1e6))
}

/// The processor, cores, memory and compiler, as one sentence.
pub(crate) fn hardware() -> String {
    let field = |file: &str, name: &str| {
        let text = fs::read_to_string(file).unwrap_or_default();
        let value = text.lines().find(|line| line.starts_with(name)).and_then(|line| line.split_once(':'));
        value.map_or("unknown", |(_, value)| value.trim()).to_owned()
    };
    let kibibytes: f64 = field("/proc/meminfo", "MemTotal").trim_end_matches(" kB").parse().unwrap_or(0.0);
    let rustc = Command::new("rustc").arg("--version").run().ok().stdout;
    format!(
        "{}, {} cores, {:.0} GiB of memory, {} {}, rustc {}.",
        field("/proc/cpuinfo", "model name"),
        std::thread::available_parallelism().map_or(1, usize::from),
        kibibytes / f64::from(1 << 20),
        std::env::consts::ARCH,
        std::env::consts::OS,
        rustc.split_whitespace().nth(1).unwrap_or_default(),
    )
}

/// A number with about three digits.
fn figure(value: f64) -> String {
    let decimals = match value {
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_ignores_order_and_outliers() {
        assert_eq!((median([90.0, 1.0, 2.0]), median([4.0, 1.0, 2.0, 90.0])), (2.0, 3.0));
    }

    #[test]
    fn a_time_gets_the_unit_that_suits_it() {
        assert_eq!([2.5e-8, 0.25, 12.34].map(seconds), ["25.0 ns", "250 ms", "12.3 s"]);
    }
}
