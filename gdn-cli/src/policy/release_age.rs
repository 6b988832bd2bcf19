//! The minimum release age: which releases are too young to be chosen.

use std::fmt;
use std::time::Duration;

use gdn_core::model::name::PackageName;
use gdn_core::project::config::{Config, NPMRC_KEYS, Setting};
use gdn_core::support::env::Env;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result, Version};
use jiff::Timestamp;

use super::exemption::Exemption;
use super::time::{parse_duration, parse_time};

const DAY: f64 = 86_400.0;
const MINUTE: f64 = 60.0;

/// The effective setting, merged from all configuration files.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReleaseAge {
    /// `None` when it is off.
    limit: Option<Limit>,
    exemptions: Vec<Exemption>,
    now: Timestamp,
}

#[derive(Clone, Copy, Debug)]
enum Limit {
    Age(Duration),
    /// npm's `before`.
    Date(Timestamp),
}

/// Why a release cannot be chosen yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wait {
    pub(crate) published: Timestamp,
    limit: Limit,
}

impl ReleaseAge {
    /// Reads the settings. A file replaces the limit, or the exemptions, of those with lower precedence.
    pub(crate) fn read(config: &Config, warnings: &Warnings) -> Result<Self> {
        let mut rule = Self { now: Timestamp::now(), ..Self::default() };
        for keys in &config.policy.npmrc {
            keys.iter().for_each(|(key, setting)| warn_if_misspelt(key, setting, warnings));
            rule.apply_npmrc(keys, &config.env)?;
        }
        rule.with_goondanrc(config)
    }

    pub(crate) fn is_on(&self) -> bool {
        self.limit.is_some()
    }

    /// Returns why a release cannot be chosen yet, or `None` if it can. As in npm, a release without a publication time
    /// can always be chosen.
    pub(crate) fn wait(
        &self,
        name: &PackageName,
        version: &Version,
        published: Option<&str>,
    ) -> Option<Wait> {
        let wait = Wait { limit: self.limit?, published: parse_time(published?)? };
        let is_too_young = match wait.limit {
            Limit::Age(_) => wait.until().is_none_or(|until| until > self.now),
            Limit::Date(date) => wait.published > date,
        };
        (is_too_young && !self.exempts(name, version)).then_some(wait)
    }

    /// Returns whether the rule applies to a release, but its time is missing or cannot be read.
    pub(crate) fn cannot_judge(
        &self,
        name: &PackageName,
        version: &Version,
        published: Option<&str>,
    ) -> bool {
        self.is_on() && published.and_then(parse_time).is_none() && !self.exempts(name, version)
    }

    fn exempts(&self, name: &PackageName, version: &Version) -> bool {
        self.exemptions.iter().any(|exemption| exemption.covers(name, version))
    }

    pub(super) fn with_goondanrc(mut self, config: &Config) -> Result<Self> {
        const AGE: &str = "minimumReleaseAge";
        const EXCLUDE: &str = "minimumReleaseAgeExclude";
        let parse_age = |text: &str| match text.trim() {
            "0" => Ok(Duration::ZERO),
            text => parse_duration(text)
                .map_err(|hint| Error::new(Code::ConfigInvalid, format!("`{AGE}` cannot be `{text}`"), hint)),
        };
        if let Some(age) =
            super::read_field(config, AGE, |check, node| check.parsed(node, AGE, parse_age))?.pop()
        {
            self.limit = Limit::of_age(age);
        }
        let mut lists = super::read_field(config, EXCLUDE, |check, node| {
            let items = if node.as_str().is_some() { vec![node] } else { check.items(Some(node), EXCLUDE) };
            let lists =
                items.into_iter().filter_map(|item| check.parsed(item, EXCLUDE, Exemption::parse_list));
            Some(lists.flatten().collect())
        })?;
        self.exemptions = lists.pop().unwrap_or(self.exemptions);
        Ok(self)
    }

    /// Applies one `.npmrc`. Within the file, `before` wins over an age, and if both npm's and pnpm's age are set, the
    /// longer is used.
    fn apply_npmrc(&mut self, keys: &[(String, Setting)], env: &Env) -> Result<()> {
        let file = Npmrc { keys, env };
        let age = |key: &str, unit: f64, hint: &str| {
            file.value(key, hint, |text| Duration::try_from_secs_f64(text.parse::<f64>().ok()? * unit).ok())
        };
        let age = age("min-release-age", DAY, "write a number of days, such as 7")?.max(age(
            "minimum-release-age",
            MINUTE,
            "write a number of minutes, such as 1440",
        )?);
        let date =
            file.value("before", "write a date such as 2026-01-31 or 2026-01-31T12:00:00Z", parse_time)?;
        match (date, age) {
            (Some(Some(date)), _) => self.limit = Some(Limit::Date(date)),
            (_, Some(age)) => self.limit = age.and_then(Limit::of_age),
            (Some(None), None) => self.limit = None,
            (None, None) => {}
        }
        let lists = [file.list("min-release-age-exclude")?, file.list("minimum-release-age-exclude")?];
        if lists.iter().any(Option::is_some) {
            self.exemptions = lists.into_iter().flatten().flatten().collect();
        }
        Ok(())
    }
}

impl Limit {
    fn of_age(age: Duration) -> Option<Self> {
        (!age.is_zero()).then_some(Self::Age(age))
    }
}

impl Wait {
    /// Returns when the release will be old enough. Under `before` it never will.
    pub(crate) fn until(&self) -> Option<Timestamp> {
        let Limit::Age(age) = self.limit else { return None };
        self.published.checked_add(age).ok()
    }
}

impl fmt::Display for Wait {
    /// Writes the rest of a sentence that starts with the release's name.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "was published at {:.0}", self.published)?;
        match (self.limit, self.until()) {
            (Limit::Date(date), _) => write!(f, ", and `before` in .npmrc is {date:.0}"),
            (_, Some(until)) => write!(f, ", and will be old enough at {until:.0}"),
            (_, None) => f.write_str(", and will never be old enough"),
        }
    }
}

/// Warns of a key such as `minimumReleaseAge` in an `.npmrc`, which has no effect there.
fn warn_if_misspelt(key: &str, setting: &Setting, warnings: &Warnings) {
    let letters = |key: &str| key.to_ascii_lowercase().replace(['-', '_'], "");
    let key = key.trim_end_matches("[]");
    if let Some(right) = NPMRC_KEYS.iter().find(|right| **right != key && letters(right) == letters(key)) {
        warnings.push(
            Warning::UnknownField,
            format!("{}: `{key}` has no effect; write `{right}`", setting.place()),
        );
    }
}

/// The settings of one `.npmrc`.
struct Npmrc<'a> {
    keys: &'a [(String, Setting)],
    env: &'a Env,
}

impl Npmrc<'_> {
    /// Returns the last value of `key`. It is `Some(None)` if the file turns the setting off.
    fn value<T>(
        &self,
        key: &str,
        hint: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<Option<T>>> {
        let Some((_, setting)) = self.keys.iter().rfind(|(written_key, _)| written_key == key) else {
            return Ok(None);
        };
        let text = setting.expand(self.env)?;
        if matches!(&*text, "" | "null") {
            return Ok(Some(None));
        }
        let invalid = || {
            Error::new(Code::ConfigInvalid, format!("`{key}` cannot be `{text}`"), hint).at(setting.place())
        };
        parse(&text).map(|value| Some(Some(value))).ok_or_else(invalid)
    }

    /// Returns the exemptions under `key`, if the file has it. `key[]` adds to them, and `key` replaces them.
    fn list(&self, key: &str) -> Result<Option<Vec<Exemption>>> {
        let (mut list, mut is_array) = (None::<Vec<_>>, false);
        for (written_key, setting) in
            self.keys.iter().filter(|(written_key, _)| written_key.trim_end_matches("[]") == key)
        {
            let items =
                Exemption::parse_list(&setting.expand(self.env)?).map_err(|it| it.at(setting.place()))?;
            is_array |= written_key != key;
            if !is_array {
                list = None;
            }
            list.get_or_insert_default().extend(items);
        }
        Ok(list)
    }
}
