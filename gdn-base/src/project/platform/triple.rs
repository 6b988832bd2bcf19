//! The `cfg` values that can be read from a target triple alone.

/// The `cfg` names whose values can be derived from a triple.
pub const TOLD_BY_TRIPLE: [&str; 9] = [
    "target_arch",
    "target_os",
    "target_env",
    "target_vendor",
    "target_family",
    "target_pointer_width",
    "target_endian",
    "unix",
    "windows",
];

/// The systems that Rust's own tools run on, as triples spell them.
const SYSTEMS: [&str; 10] = [
    "linux",
    "darwin",
    "windows",
    "freebsd",
    "netbsd",
    "openbsd",
    "dragonfly",
    "illumos",
    "solaris",
    "haiku",
];

/// Prefixes of the architecture in a triple, each with its `target_arch` and its pointer width.
const ARCHITECTURES: [(&str, &str, &str); 13] = [
    ("x86_64", "x86_64", "64"),
    ("i586", "x86", "32"),
    ("i686", "x86", "32"),
    ("aarch64", "aarch64", "64"),
    ("arm64e", "aarch64", "64"),
    ("arm", "arm", "32"),
    ("riscv64", "riscv64", "64"),
    ("powerpc64", "powerpc64", "64"),
    ("powerpc", "powerpc", "32"),
    ("s390x", "s390x", "64"),
    ("loongarch64", "loongarch64", "64"),
    ("sparc64", "sparc64", "64"),
    ("sparcv9", "sparc64", "64"),
];

/// Returns the value of the `cfg` called `name` for `triple`. For `unix` and `windows`, that is an
/// empty string if it is set. Returns `None` if it is not set, or if `triple` is not a known build
/// host.
pub fn value<'a>(triple: &'a str, name: &str) -> Option<&'a str> {
    let parts: Vec<&str> = triple.split('-').collect();
    let (cpu, vendor, system, abi) = match parts[..] {
        [cpu, vendor, system] => (cpu, vendor, system, ""),
        [cpu, vendor, system, abi] => (cpu, vendor, system, abi),
        _ => return None,
    };
    let (_, arch, width) = ARCHITECTURES.into_iter().find(|(start, ..)| cpu.starts_with(start))?;
    let family = SYSTEMS.contains(&system).then_some(if system == "windows" { "windows" } else { "unix" })?;
    let is_big_endian = cpu.ends_with("_be")
        || cpu.starts_with("armeb")
        || ["powerpc", "s390x", "sparc"].iter().any(|it| cpu.starts_with(it)) && !cpu.ends_with("le");
    match name {
        "target_arch" => Some(if cpu == "arm64ec" { cpu } else { arch }),
        "target_os" => Some(if system == "darwin" { "macos" } else { system }),
        "target_env" => {
            Some(["gnu", "musl", "uclibc"].into_iter().find(|env| abi.starts_with(env)).unwrap_or(abi))
        }
        "target_vendor" => Some(vendor),
        "target_family" => Some(family),
        "target_pointer_width" => {
            Some(if abi.ends_with("x32") || abi.ends_with("ilp32") { "32" } else { width })
        }
        "target_endian" => Some(if is_big_endian { "big" } else { "little" }),
        _ => (name == family).then_some(""),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_the_one_that_rustc_gives() {
        let triples = "x86_64-unknown-linux-gnu aarch64-unknown-linux-musl aarch64-apple-darwin x86_64-pc-windows-msvc \
            i686-pc-windows-gnu aarch64-pc-windows-gnullvm armv7-unknown-linux-gnueabihf arm-unknown-linux-musleabi \
            riscv64gc-unknown-linux-gnu powerpc64le-unknown-linux-gnu powerpc64-unknown-linux-gnu s390x-unknown-linux-gnu \
            loongarch64-unknown-linux-gnu x86_64-unknown-freebsd x86_64-unknown-illumos sparcv9-sun-solaris \
            aarch64-unknown-linux-ohos x86_64-unknown-linux-gnux32";
        for triple in triples.split_whitespace() {
            let output = std::process::Command::new("rustc")
                .args(["--print", "cfg", "--target", triple])
                .output()
                .unwrap();
            let printed = String::from_utf8(output.stdout).unwrap();
            for name in TOLD_BY_TRIPLE {
                let mut lines = printed.lines().map(|line| line.split_once('=').unwrap_or((line, "")));
                let expected = lines.find(|(key, _)| *key == name).map(|(_, value)| value.trim_matches('"'));
                assert_eq!(value(triple, name), expected, "{name} of {triple}");
            }
        }
    }
}
