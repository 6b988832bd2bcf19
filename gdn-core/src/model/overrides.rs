//! The project's `spec.overrides`, which replace or drop the requirements of packages.

use crate::model::name::PackageName;
use crate::model::requirement::{Requirement, Spec};
use crate::support::error::{Code, Error, Result};

/// The rules, in the order written.
#[derive(Clone, Debug, Default)]
pub struct Overrides(Vec<Rule>);

#[derive(Clone, Debug)]
struct Rule {
    /// `child` or `parent>child`, as written.
    key: String,
    /// The range or the alias that replaces the requirement; `None` drops it.
    value: Option<String>,
}

impl Overrides {
    /// Adds a rule. `key` is `child` or `parent>child`, each a name or a prefix with `*`; `value` is a range, an
    /// `npm:` alias with a range, or `-`.
    pub fn insert(&mut self, key: &str, value: &str) -> Result<()> {
        if !key.splitn(2, '>').all(|pattern| is_pattern(pattern.trim())) {
            let message = format!("the override `{key}` is neither a package name nor a prefix");
            let hint = "write a name, or the start of one followed by `*`; `parent>child` limits it to one dependent";
            return Err(Error::new(Code::SchemaInvalid, message, hint));
        }
        let is_range = matches!(Requirement::of(PackageName::parse("a")?, value).spec, Spec::Range(_));
        if !is_range && value != "-" {
            let message = format!("the override of `{key}` is `{value}`, which is not a version range");
            return Err(Error::new(
                Code::SchemaInvalid,
                message,
                "write a range, or \"-\" to drop the package",
            ));
        }
        self.0.push(Rule { key: key.to_owned(), value: is_range.then(|| value.to_owned()) });
        Ok(())
    }

    /// Applies the overrides to a requirement of the package `by`. Returns `None` if it is dropped.
    pub fn apply(&self, by: &PackageName, requirement: &Requirement) -> Option<Requirement> {
        let Some(rule) = self.rule(by, &requirement.name) else { return Some(requirement.clone()) };
        let replacement = Requirement::of(requirement.name.clone(), rule.value.as_ref()?);
        Some(match requirement.spec {
            // An address or a bundled package has only one version, so a range cannot change it.
            Spec::Address(_) | Spec::Bundled => requirement.clone(),
            _ => Requirement { optional: requirement.optional, ..replacement },
        })
    }

    /// Returns the key of the rule that drops `name` from what `by` requires, if one does.
    pub fn rule_that_drops(&self, by: &PackageName, name: &PackageName) -> Option<&str> {
        self.rule(by, name).filter(|rule| rule.value.is_none()).map(|rule| &*rule.key)
    }

    /// Returns the key of the rule that decides what `by` gets for `name`, if one does.
    pub fn rule_that_applies(&self, by: &PackageName, name: &PackageName) -> Option<&str> {
        self.rule(by, name).map(|rule| &*rule.key)
    }

    /// Returns the most specific matching rule. A rule with a parent wins over one without; then a whole name over a
    /// prefix, and a longer prefix over a shorter.
    fn rule(&self, by: &PackageName, name: &PackageName) -> Option<&Rule> {
        let specificity = |rule: &Rule| match rule.key.split_once('>') {
            Some((parent, child)) => Some((Some(specificity(parent, by)?), specificity(child, name)?)),
            None => Some((None, specificity(&rule.key, name)?)),
        };
        let matches = self.0.iter().filter_map(|rule| Some((specificity(rule)?, rule)));
        matches.max_by_key(|&(specificity, _)| specificity).map(|(_, rule)| rule)
    }
}

/// Returns how closely `pattern` matches `name`, or `None` when it does not.
fn specificity(pattern: &str, name: &PackageName) -> Option<usize> {
    match pattern.trim().strip_suffix('*') {
        Some(prefix) => name.as_str().starts_with(prefix).then_some(prefix.len()),
        None => (pattern.trim() == name.as_str()).then_some(usize::MAX),
    }
}

fn is_pattern(pattern: &str) -> bool {
    let sample = pattern.strip_suffix('*').map(|prefix| {
        let needs_base = prefix.starts_with('@') && !prefix.contains('/');
        format!("{prefix}{}", if needs_base { "a/a" } else { "a" })
    });
    PackageName::parse(sample.as_deref().unwrap_or(pattern)).is_ok()
}
