//! The record of its [`Platform`] that a binary holds, so that the command can evaluate conditions as the build did.

use super::triple::TOLD_BY_TRIPLE;
use super::{Platform, Predicate, feature_key};
use crate::project::download::{Download, Downloads};
use crate::project::options::EmbedOptions;
use crate::support::map::SortedMap;

const DEFAULT_FEATURE: &str = "default";

/// The target and the features of one build, without the details that vary between machines. Every list is sorted.
#[derive(Clone, Debug, Default)]
pub struct PlatformRecord {
    /// The target's triple.
    pub target: String,
    /// The triple of the build machine. It is recorded only if the build embeds a download that is `for: host`.
    pub host: Option<String>,
    /// The `cfg`s that are set, as `NAME` or `NAME=VALUE`. Only those that follow from the triple or that a condition
    /// tests are recorded, since the others vary with `RUSTFLAGS` and the Cargo version.
    pub cfg: Vec<String>,
    /// The `cfg`s that a condition tests and that are not set.
    pub not_cfg: Vec<String>,
    /// The features that are on.
    pub features: Vec<String>,
    /// The features that the requested features imply.
    pub implied_features: Vec<String>,
    /// Whether the crate has default features, and they are off.
    pub no_default_features: bool,
}

impl PlatformRecord {
    /// Records `platform`, for a crate with these `options` and `downloads`.
    pub fn new(platform: &Platform, options: &EmbedOptions, downloads: &Downloads) -> Self {
        let mut tests: SortedMap<String, bool> = SortedMap::new();
        for name in TOLD_BY_TRIPLE {
            for value in platform.cfg.get(&name.to_uppercase()).iter().flat_map(|it| it.split(',')) {
                tests.insert(cfg_text(name, (!value.is_empty()).then_some(value)), true);
            }
        }
        for condition in options.conditions(downloads) {
            for (name, value) in condition.keys().into_iter().filter(|(name, _)| !is_always_known(name)) {
                let test = Predicate::Cfg { name: name.to_owned(), value: value.map(str::to_owned) };
                tests.insert(cfg_text(name, value), platform.passes(&test));
            }
        }
        let (mut cfg, mut not_cfg) = (Vec::new(), Vec::new());
        for (text, holds) in tests {
            if holds { cfg.push(text) } else { not_cfg.push(text) }
        }
        let embeds_host_file = |download: &Download| {
            let package_options = options.effective_for(&download.id.name);
            download.is_for_host
                && package_options.embed != Some(false)
                && package_options.is_for(Some(platform))
        };
        let features = feature_names(platform, options);
        Self {
            target: platform.triple.clone(),
            host: downloads.values().any(embeds_host_file).then(|| platform.host_triple.clone()),
            cfg,
            not_cfg,
            implied_features: implied_features(&features, options),
            no_default_features: options.has_feature(DEFAULT_FEATURE)
                && !platform.has_feature(DEFAULT_FEATURE),
            features,
        }
    }

    /// Returns the platform that the same Cargo command would build for today, with the crate's current `options`.
    /// Which features imply which may have changed since the record was made.
    #[cfg(feature = "command")]
    pub fn platform(&self, options: &EmbedOptions) -> Platform {
        let mut requested = self.features.clone();
        requested.retain(|feature| self.implied_features.binary_search(feature).is_err());
        requested.extend((!self.no_default_features).then(|| DEFAULT_FEATURE.to_owned()));
        let mut features = SortedMap::new();
        add_with_implied(&mut features, &requested, options);
        // A feature that is recorded as implied but was off stays off. A `dependency/feature` item causes that
        // if the dependency is for another target.
        features.retain(|feature, ()| {
            self.features.binary_search(feature).is_ok()
                || self.implied_features.binary_search(feature).is_err()
                    && (feature != DEFAULT_FEATURE || options.has_feature(feature))
        });
        let features: Vec<String> = features.into_keys().collect();

        let mut cfg: SortedMap<String, Vec<&str>> = SortedMap::new();
        for text in &self.cfg {
            let (name, value) = text.split_once('=').unwrap_or((text, ""));
            cfg.get_or_default(name.to_uppercase()).push(value);
        }
        cfg.insert("FEATURE".to_owned(), features.iter().map(String::as_str).collect());
        Platform {
            triple: self.target.clone(),
            host_triple: self.host.clone().unwrap_or_default(),
            cfg: cfg.into_iter().map(|(name, values)| (name, values.join(","))).collect(),
            features: features.iter().map(|feature| feature_key(feature)).collect(),
        }
    }

    /// Returns whether `test` passes on the `platform` that [`PlatformRecord::platform`] gave, or `None` if that depends
    /// on a `cfg` that is not recorded.
    #[cfg(feature = "command")]
    pub fn decide(&self, platform: &Platform, test: &Predicate) -> Option<bool> {
        let combine = |tests: &[Predicate], decisive: bool| {
            let outcomes: Vec<_> = tests.iter().map(|test| self.decide(platform, test)).collect();
            match outcomes.contains(&Some(decisive)) {
                true => Some(decisive),
                false => (!outcomes.contains(&None)).then_some(!decisive),
            }
        };
        match test {
            Predicate::All(tests) => combine(tests, false),
            Predicate::Any(tests) => combine(tests, true),
            Predicate::Not(test) => self.decide(platform, test).map(|outcome| !outcome),
            Predicate::Cfg { name, value } if !is_always_known(name) => {
                let text = cfg_text(name, value.as_deref());
                (self.cfg.contains(&text) || self.not_cfg.contains(&text)).then(|| self.cfg.contains(&text))
            }
            Predicate::Cfg { .. } | Predicate::Triple(_) => Some(platform.passes(test)),
        }
    }
}

fn is_always_known(cfg_name: &str) -> bool {
    cfg_name == "feature" || TOLD_BY_TRIPLE.contains(&cfg_name)
}

fn cfg_text(name: &str, value: Option<&str>) -> String {
    value.map_or_else(|| name.to_owned(), |value| format!("{name}={value}"))
}

/// Returns the features that are on, as Cargo.toml spells them.
fn feature_names(platform: &Platform, options: &EmbedOptions) -> Vec<String> {
    let mut names = SortedMap::new();
    if let Some(list) = platform.cfg.get("FEATURE") {
        names.extend(list.split(',').filter(|name| !name.is_empty()).map(|name| (name.to_owned(), ())));
    } else {
        // Bazel and Buck2 set only a variable for each feature, in upper case.
        for key in &platform.features {
            let declared = options.features.iter().find(|name| feature_key(name) == *key);
            names.insert(declared.cloned().unwrap_or_else(|| key.to_lowercase()), ());
        }
    }
    names.into_keys().collect()
}

/// Returns the features that the requested ones imply. Cargo does not say which were requested, so they are taken to be
/// those of `features` that no other feature implies.
fn implied_features(features: &[String], options: &EmbedOptions) -> Vec<String> {
    let mut implied: SortedMap<String, ()> = SortedMap::new();
    for feature in features {
        add_with_implied(&mut implied, implied_by(feature, options), options);
    }
    // In a cycle every feature is implied by another, so the second pass treats one of them as requested.
    let mut reached = SortedMap::new();
    for is_cycle in [false, true] {
        for feature in features {
            if implied.contains_key(feature) == is_cycle && !reached.contains_key(feature) {
                implied.remove(feature);
                add_with_implied(&mut reached, std::slice::from_ref(feature), options);
            }
        }
    }
    implied.into_keys().collect()
}

fn add_with_implied(all: &mut SortedMap<String, ()>, features: &[String], options: &EmbedOptions) {
    let mut pending = features.to_vec();
    while let Some(feature) = pending.pop() {
        let implied = implied_by(&feature, options);
        if all.insert(feature, ()).is_none() {
            pending.extend_from_slice(implied);
        }
    }
}

fn implied_by<'a>(feature: &str, options: &'a EmbedOptions) -> &'a [String] {
    options.implied_features.get(feature).map_or(&[], Vec::as_slice)
}
