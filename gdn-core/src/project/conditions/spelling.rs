//! Finds the parts of a `target` option that no Rust target has, such as another tool's name for a system.

use std::process::Command;
use std::sync::OnceLock;

use crate::project::platform::Predicate;
use crate::support::env::Env;
use crate::support::suggest;

/// The triples to suggest, the most likely first. They are accepted without running rustc.
const COMMON_TRIPLES: [&str; 14] = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
    "x86_64-pc-windows-msvc",
    "aarch64-pc-windows-msvc",
    "x86_64-pc-windows-gnu",
    "x86_64-unknown-linux-musl",
    "aarch64-unknown-linux-musl",
    "i686-unknown-linux-gnu",
    "i686-pc-windows-msvc",
    "aarch64-linux-android",
    "aarch64-apple-ios",
    "wasm32-unknown-unknown",
];

/// The common values of each `cfg` name. Other tools' spellings follow a value, each after a colon.
const VALUES: [(&str, &str); 6] = [
    (
        "target_os",
        "linux macos:darwin:osx:mac:macosx windows:win:win32:win64 android ios freebsd netbsd openbsd wasi",
    ),
    (
        "target_arch",
        "x86_64:amd64:x64:x86-64 aarch64:arm64 x86:i386:i686:ia32 arm:armv7:armhf wasm32:wasm riscv64:riscv64gc \
         powerpc64:ppc64:ppc64le s390x",
    ),
    ("target_family", "unix windows wasm"),
    ("target_env", "gnu:glibc:mingw musl msvc"),
    ("target_vendor", "apple"),
    ("target_pointer_width", "32 64"),
];

/// The other `target_…` names that rustc sets.
const OTHER_NAMES: [&str; 5] =
    ["target_abi", "target_endian", "target_feature", "target_has_atomic", "target_thread_local"];

pub(super) fn mistakes(test: &Predicate) -> Vec<String> {
    match test {
        Predicate::Triple(triple) => Vec::from_iter(triple_mistake(triple)),
        Predicate::Cfg { name, value } => Vec::from_iter(cfg_mistake(name, value.as_deref())),
        Predicate::All(tests) | Predicate::Any(tests) => tests.iter().flat_map(mistakes).collect(),
        Predicate::Not(test) => mistakes(test),
    }
}

fn triple_mistake(triple: &str) -> Option<String> {
    if COMMON_TRIPLES.contains(&triple)
        || rustc_triples().is_some_and(|all| all.lines().any(|known| known == triple))
    {
        return None;
    }
    let has_parts = |known: &&str| {
        triple.split('-').all(|part| {
            let part = match meaning(part) {
                Some((_, "macos")) => "darwin",
                Some((_, "x86")) => "i686",
                other => other.map_or(part, |(_, value)| value),
            };
            part == "pc" || known.split('-').any(|known_part| known_part == part)
        })
    };
    let meant = COMMON_TRIPLES
        .into_iter()
        .find(has_parts)
        .or_else(|| suggest::nearest(triple, rustc_triples()?.lines()));
    // Without rustc, only a triple that spells a common one differently is known to be wrong.
    meant.or(rustc_triples())?;
    let hint = meant
        .map_or("`rustc --print target-list` has the right ones".to_owned(), |it| format!("write `{it}`"));
    Some(format!(
        "`{triple}` is no target of Rust's, so no build uses the package; {hint}, or a `cfg(…)` expression"
    ))
}

/// Describes a likely typo in a `cfg` predicate. An unknown name may come from the user's `--cfg`, so only one that
/// resembles a known name is reported.
fn cfg_mistake(name: &str, value: Option<&str>) -> Option<String> {
    let names = || VALUES.iter().map(|(name, _)| *name);
    let right = match value {
        None if matches!(name, "unix" | "windows") => return None,
        None if name == "release" => "not(debug_assertions)".to_owned(),
        None if name == "debug" => "debug_assertions".to_owned(),
        None if name == "test" => {
            return Some("`test` never holds for a build script; use a feature in its place".to_owned());
        }
        None if name == "feature" || names().any(|known| known == name) => format!("{name} = \"…\""),
        Some("debug" | "dev") if name == "profile" => "debug_assertions".to_owned(),
        Some("release") if name == "profile" => "not(debug_assertions)".to_owned(),
        Some(triple) if name == "target" && triple.matches('-').count() > 1 => {
            return Some(format!(
                "`target = \"{triple}\"` holds for no target; write `{triple}` alone, without `cfg`"
            ));
        }
        None => match meaning(name) {
            Some((key, value)) => format!("{key} = \"{value}\""),
            None => suggest::nearest(name, ["unix", "windows"])?.to_owned(),
        },
        Some(_) if name == "feature" || OTHER_NAMES.iter().any(|known| name.starts_with(known)) => {
            return None;
        }
        Some(value) => {
            let is_known = names().any(|known| known == name);
            let resembles = name.starts_with("target")
                || suggest::nearest(name, names()).is_some()
                || names().any(|known| known.ends_with(&format!("_{name}")));
            let mut common_values =
                VALUES.iter().filter(|(key, _)| *key == name).flat_map(|(_, values)| spellings(values));
            if !resembles || common_values.any(|(right, _)| right == value) {
                return None;
            }
            match meaning(value) {
                Some((key, value)) => format!("{key} = \"{value}\""),
                None if is_known => format!("{name} = \"{}\"", misspelt_value(name, value)?),
                None => format!("{} = \"{value}\"", suggest::nearest(name, names().chain(OTHER_NAMES))?),
            }
        }
    };
    let written = value.map_or(name.to_owned(), |value| format!("{name} = \"{value}\""));
    Some(format!("`{written}` holds for no target; write `{right}`"))
}

/// Returns the common value of `name` that `value` is probably a typo of. A value that occurs in one of rustc's triples
/// is a rare target, not a typo.
fn misspelt_value(name: &str, value: &str) -> Option<&'static str> {
    let common = VALUES.iter().filter(|(key, _)| *key == name).flat_map(|(_, values)| spellings(values));
    let near = suggest::nearest(value, common.map(|(right, _)| right))?;
    let is_real = rustc_triples()?.split(['-', '\n']).any(|part| part.starts_with(value));
    (!is_real && name != "target_pointer_width").then_some(near)
}

/// Returns the `cfg` name and value that `word` stands for, in Rust's spelling or in another tool's.
fn meaning(word: &str) -> Option<(&'static str, &'static str)> {
    VALUES.iter().find_map(|(key, values)| {
        let (right, _) = spellings(values).find(|(_, spelling)| spelling.eq_ignore_ascii_case(word))?;
        Some((*key, right))
    })
}

/// Returns `(Rust's spelling, spelling)` for each spelling in a row of [`VALUES`].
fn spellings(values: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    values.split_whitespace().flat_map(|group| {
        let right = group.split(':').next().unwrap_or(group);
        group.split(':').map(move |spelling| (right, spelling))
    })
}

/// Returns the triples that rustc knows, a line each, or `None` if it cannot be asked.
fn rustc_triples() -> Option<&'static str> {
    static TRIPLES: OnceLock<Option<String>> = OnceLock::new();
    let ask = || {
        let env = Env::current();
        let mut rustc = Command::new(env.unwatched("RUSTC").unwrap_or("rustc".as_ref()));
        let output = rustc.args(["--print", "target-list"]).output().ok().filter(|it| it.status.success())?;
        // The target of this build may be a custom one.
        Some(String::from_utf8(output.stdout).ok()? + env.unwatched_text("TARGET").unwrap_or_default())
    };
    TRIPLES.get_or_init(ask).as_deref()
}

#[cfg(test)]
mod tests {
    use crate::project::platform::Targets;

    #[test]
    fn another_tools_spelling_gets_rusts() {
        for (text, right) in [
            ("x86_64-linux", "`x86_64-unknown-linux-gnu`"),
            ("darwin-arm64", "`aarch64-apple-darwin`"),
            ("x86_64-pc-linux-musl", "`x86_64-unknown-linux-musl`"),
            ("x86_64-pc-windows", "`x86_64-pc-windows-msvc`"),
            ("cfg(linux)", "`target_os = \"linux\"`"),
            ("cfg(target_os)", "`target_os = \"…\"`"),
            ("cfg(profile = \"debug\")", "`debug_assertions`"),
            ("cfg(target = \"aarch64-apple-darwin\")", "`aarch64-apple-darwin` alone"),
            ("cfg(not(window))", "`windows`"),
            ("cfg(os = \"Linux\")", "`target_os = \"linux\"`"),
            ("cfg(taget_os = \"linux\")", "`target_os = \"linux\"`"),
            ("cfg(target_os = \"linx\")", "`target_os = \"linux\"`"),
            ("cfg(target_os = \"unix\")", "`target_family = \"unix\"`"),
            ("cfg(all(unix, target_arch = \"arm64\"))", "`target_arch = \"aarch64\"`"),
        ] {
            let mistakes = super::mistakes(Targets::parse(text).unwrap().predicate());
            assert!(
                matches!(&mistakes[..], [only] if only.contains(&format!("write {right}"))),
                "{text}: {mistakes:?}"
            );
        }
    }

    #[test]
    fn rare_targets_and_own_names_are_no_mistakes() {
        for text in [
            "riscv64gc-unknown-linux-gnu",
            "cfg(any(unix, windows, tokio_unstable, feature = \"musl\"))",
            "cfg(any(target_os = \"illumos\", target_os = \"tvos\", target_os = \"none\"))",
            "cfg(any(target_arch = \"riscv32\", target_arch = \"wasm64\", target_arch = \"powerpc\"))",
            "cfg(any(target_family = \"windows\", target_family = \"wasm\", target_env = \"\"))",
            "cfg(any(target_has_atomic = \"64\", target_pointer_width = \"16\"))",
        ] {
            assert_eq!(super::mistakes(Targets::parse(text).unwrap().predicate()), [""; 0], "{text}");
        }
    }
}
