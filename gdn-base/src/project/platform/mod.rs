//! The target and features of a build, and the `target` embed option that is matched against them.

mod record;
pub mod triple;

use std::fmt;

pub use record::PlatformRecord;

use crate::support::error::{Code, Error, Result};
use crate::support::map::SortedMap;

/// Deeper expressions are refused, so that none can overflow the stack.
const MAX_DEPTH: usize = 32;

/// The target and the Cargo features of one build.
#[derive(Clone, Debug, Default)]
pub struct Platform {
    triple: String,
    /// The triple of the machine that runs the build.
    host_triple: String,
    /// The comma-separated values of each `cfg`. Names are in upper case, as in Cargo's `CARGO_CFG_*` variables.
    cfg: SortedMap<String, String>,
    features: Vec<String>,
}

/// The targets that a package is for: a triple, or a `cfg(…)` expression as in Cargo's `[target]` tables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Targets(Predicate);

/// A condition on the target or the features of a build.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Predicate {
    /// The target is exactly this triple.
    Triple(String),
    /// `name`, or `name = "value"`.
    Cfg {
        /// The name of the `cfg`.
        name: String,
        /// The value that it must have.
        value: Option<String>,
    },
    /// `all(…)`
    All(Vec<Predicate>),
    /// `any(…)`
    Any(Vec<Predicate>),
    /// `not(…)`
    Not(Box<Predicate>),
}

impl Platform {
    /// Reads the variables that Cargo gives a build script.
    pub fn from_variables(variables: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut platform = Self::default();
        for (name, value) in variables {
            if let Some(name) = name.strip_prefix("CARGO_CFG_") {
                platform.cfg.insert(name.to_owned(), value);
            } else if let Some(name) = name.strip_prefix("CARGO_FEATURE_") {
                platform.features.push(name.to_owned());
            } else if name == "TARGET" {
                platform.triple = value;
            } else if name == "HOST" {
                platform.host_triple = value;
            }
        }
        platform
    }

    /// Returns the platform of a native build on `triple` with `features`. It has only the `cfg` values that can be
    /// derived from the triple.
    pub fn of_triple(triple: &str, features: &[String]) -> Self {
        let mut platform =
            Self { triple: triple.to_owned(), host_triple: triple.to_owned(), ..Self::default() };
        for name in triple::TOLD_BY_TRIPLE {
            platform
                .cfg
                .extend(triple::value(triple, name).map(|value| (name.to_uppercase(), value.to_owned())));
        }
        platform.features.extend(features.iter().map(|feature| feature_key(feature)));
        platform
    }

    /// Returns the machine that runs this build, with the features of the build.
    pub fn host(&self) -> Self {
        Self { features: self.features.clone(), ..Self::of_triple(&self.host_triple, &[]) }
    }

    /// Returns the target's triple.
    pub fn triple(&self) -> &str {
        &self.triple
    }

    /// Returns whether the crate is built with this feature.
    pub fn has_feature(&self, feature: &str) -> bool {
        self.features.contains(&feature_key(feature))
    }

    /// Returns whether the `cfg` called `name`, which has no value, is set.
    pub fn has_flag(&self, name: &str) -> bool {
        self.cfg.contains_key(&name.to_uppercase())
    }

    /// Sets the `cfg` called `name`, which has no value.
    pub fn set_flag(&mut self, name: &str) {
        self.cfg.insert(name.to_uppercase(), String::new());
    }

    /// Returns whether the target is one of `targets`.
    pub fn is_among(&self, targets: &Targets) -> bool {
        self.passes(&targets.0)
    }

    fn passes(&self, test: &Predicate) -> bool {
        match test {
            Predicate::Triple(triple) => *triple == self.triple,
            // Bazel and Buck2 set `CARGO_FEATURE_*`, but not `CARGO_CFG_FEATURE`.
            Predicate::Cfg { name, value: Some(value) }
                if name == "feature" && !self.cfg.contains_key("FEATURE") =>
            {
                self.has_feature(value)
            }
            Predicate::Cfg { name, value } => self.cfg.get(&name.to_uppercase()).is_some_and(|values| {
                values.split(',').any(|actual| match value {
                    Some(value) => actual == value,
                    // For a name without a value, Cargo sets an empty variable, and Buck2 sets it to 1.
                    None => ["", "1"].contains(&actual),
                })
            }),
            Predicate::All(tests) => tests.iter().all(|test| self.passes(test)),
            Predicate::Any(tests) => tests.iter().any(|test| self.passes(test)),
            Predicate::Not(test) => !self.passes(test),
        }
    }
}

/// Returns the name of a feature as Cargo's variables spell it.
pub fn feature_key(feature: &str) -> String {
    feature.to_uppercase().replace('-', "_")
}

impl Targets {
    /// Returns the targets that are among any of `choices`.
    pub fn any(choices: Vec<Self>) -> Self {
        Self(Predicate::Any(choices.into_iter().map(|choice| choice.0).collect()))
    }

    /// Fails if it tests a `cfg` that cannot be derived from a triple. A build script knows only the triple of the
    /// machine that it runs on.
    pub fn check_for_host(&self) -> Result<()> {
        let is_unknown = |name: &&str| *name != "feature" && !triple::TOLD_BY_TRIPLE.contains(name);
        let Some(name) = self.keys().into_iter().map(|(name, _)| name).find(is_unknown) else {
            return Ok(());
        };
        let message = format!(
            "`{name}` cannot be tested under `for: host`, since a build knows only the host's triple"
        );
        let hint = format!(
            "test only features and {}",
            triple::TOLD_BY_TRIPLE.map(|it| format!("`{it}`")).join(", ")
        );
        Err(Error::new(Code::SchemaInvalid, message, hint))
    }

    /// Returns the features that it tests.
    pub fn features(&self) -> Vec<&str> {
        self.keys()
            .into_iter()
            .filter(|(name, _)| *name == "feature")
            .filter_map(|(_, value)| value)
            .collect()
    }

    /// Returns whether it tests the `cfg` called `name`.
    pub fn tests(&self, name: &str) -> bool {
        self.keys().iter().any(|(tested, _)| *tested == name)
    }

    /// Returns the name and the value of each `cfg` that it tests.
    fn keys(&self) -> Vec<(&str, Option<&str>)> {
        let (mut keys, mut pending) = (Vec::new(), vec![&self.0]);
        while let Some(test) = pending.pop() {
            match test {
                Predicate::Cfg { name, value } => keys.push((name.as_str(), value.as_deref())),
                Predicate::Triple(_) => {}
                Predicate::All(tests) | Predicate::Any(tests) => pending.extend(tests),
                Predicate::Not(test) => pending.push(test),
            }
        }
        keys
    }

    /// Returns the parsed condition.
    pub fn predicate(&self) -> &Predicate {
        &self.0
    }

    /// Reads the option's value.
    pub fn parse(text: &str) -> Result<Self> {
        let is_triple = text.contains('-')
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if is_triple {
            return Ok(Self(Predicate::Triple(text.to_owned())));
        }
        let mut parser = Parser(text);
        let tests = (parser.eat("cfg") && parser.eat("(")).then(|| parser.list(0)).flatten();
        match tests.map(<[Predicate; 1]>::try_from) {
            Some(Ok([test])) if parser.0.trim().is_empty() => Ok(Self(test)),
            _ => Err(Error::new(
                Code::ConfigInvalid,
                format!("`{text}` is neither a target triple nor a `cfg(…)` expression"),
                "write it as in Cargo's `[target]` tables: `x86_64-unknown-linux-gnu`, `cfg(windows)` or \
                 `cfg(all(unix, target_arch = \"aarch64\"))`",
            )),
        }
    }
}

/// Writes the triple, or the inside of `cfg(…)`, in a canonical form.
impl fmt::Display for Targets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |tests: &[Self]| tests.iter().map(Self::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Triple(name) | Self::Cfg { name, value: None } => f.write_str(name),
            Self::Cfg { name, value: Some(value) } => write!(f, "{name} = \"{value}\""),
            Self::All(tests) => write!(f, "all({})", list(tests)),
            Self::Any(tests) => write!(f, "any({})", list(tests)),
            Self::Not(test) => write!(f, "not({test})"),
        }
    }
}

/// A parser of `cfg(…)` expressions, which holds the remaining input.
struct Parser<'a>(&'a str);

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    /// Returns the tests up to the closing bracket.
    fn list(&mut self, depth: usize) -> Option<Vec<Predicate>> {
        let mut tests = Vec::new();
        while !self.eat(")") {
            tests.push(self.test(depth)?);
            if !self.eat(",") {
                return self.eat(")").then_some(tests);
            }
        }
        Some(tests)
    }

    fn test(&mut self, depth: usize) -> Option<Predicate> {
        let text = self.0.trim_start();
        let (name, rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_')?);
        if depth > MAX_DEPTH || !name.starts_with(|c: char| !c.is_ascii_digit()) {
            return None;
        }
        self.0 = rest;
        match name {
            "all" | "any" | "not" if !self.eat("(") => None,
            "all" => self.list(depth + 1).map(Predicate::All),
            "any" => self.list(depth + 1).map(Predicate::Any),
            "not" => <[Predicate; 1]>::try_from(self.list(depth + 1)?)
                .ok()
                .map(|[test]| Predicate::Not(test.into())),
            "true" => Some(Predicate::All(Vec::new())),
            "false" => Some(Predicate::Any(Vec::new())),
            _ if self.eat("=") => {
                let (value, rest) = self.0.trim_start().strip_prefix('"')?.split_once('"')?;
                self.0 = rest;
                Some(Predicate::Cfg { name: name.to_owned(), value: Some(value.to_owned()) })
            }
            _ => Some(Predicate::Cfg { name: name.to_owned(), value: None }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn linux() -> Platform {
        let variables = [
            ("TARGET", "x86_64-unknown-linux-gnu"),
            ("CARGO_CFG_UNIX", ""),
            ("CARGO_CFG_TARGET_OS", "linux"),
            ("CARGO_CFG_TARGET_ABI", ""),
            ("CARGO_CFG_TARGET_FEATURE", "sse,sse2"),
        ];
        Platform::from_variables(variables.map(|(name, value)| (name.to_owned(), value.to_owned())))
    }

    /// Returns a random expression, and whether it holds on [`linux`].
    fn expression(random: &mut fastrand::Rng, depth: u32) -> (String, bool) {
        let leaves = [
            ("unix", true),
            ("windows", false),
            ("target_os", false),
            ("target_os=\"linux\"", true),
            ("target_os = \"lin\"", false),
            ("target_abi = \"\"", true),
            ("target_feature = \"sse2\"", true),
            ("true", true),
            ("false", false),
        ];
        let kind = if depth == 0 { 0 } else { random.u8(..4) };
        let count = [0, 1, random.usize(..4), random.usize(..4)][usize::from(kind)];
        let (texts, values): (Vec<_>, Vec<_>) = (0..count).map(|_| expression(random, depth - 1)).unzip();
        let list = texts.join(" , ") + if count > 0 && random.bool() { "," } else { "" };
        match kind {
            0 => random.choice(leaves).map(|(text, value)| (text.to_owned(), value)).unwrap(),
            1 => (format!("not({list})"), !values[0]),
            2 => (format!("all ({list})"), !values.contains(&false)),
            _ => (format!("any( {list} )"), values.contains(&true)),
        }
    }

    #[test]
    fn an_expression_has_its_value_and_no_part_of_one_is_read() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let (inner, value) = expression(&mut random, 4);
            let text = format!("cfg({inner})");
            assert_eq!(linux().is_among(&Targets::parse(&text).unwrap()), value, "{text}");
            assert!(Targets::parse(&text[..random.usize(..text.len())]).is_err(), "{text}");
        }
    }

    #[test]
    fn the_variables_of_buck2_mean_the_same() {
        let variables = [("CARGO_CFG_UNIX", "1"), ("CARGO_FEATURE_GPU_V2", "1")];
        let platform = Platform::from_variables(variables.map(|(name, value)| (name.into(), value.into())));
        assert!(platform.is_among(&Targets::parse("cfg(all(unix, feature = \"gpu-v2\"))").unwrap()));
    }

    #[test]
    fn a_triple_is_compared_whole_and_other_text_is_refused() {
        let is_linux = |text| linux().is_among(&Targets::parse(text).unwrap());
        assert!(is_linux("x86_64-unknown-linux-gnu") && !is_linux("x86_64-unknown-linux"));
        let deep = format!("cfg({}a{})", "not(".repeat(9999), ")".repeat(9999));
        for text in
            ["windows", "cfg()", "cfg(a, b)", "cfg(a = b)", "cfg(not(a, b))", "cfg(é)", "cfg(a))", &deep]
        {
            assert!(Targets::parse(text).is_err(), "{text}");
        }
    }
}
