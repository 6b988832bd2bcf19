//! The `build` field of the generated manifest: the description of the build, and the inputs that `gdn inspect --check`
//! needs to recompute it.

use std::path::{Path, PathBuf};

use gdn_core::Result;
use gdn_core::load::describe::{self, Description, Facts};
use gdn_core::model::name::PackageName;
use gdn_core::model::stamp;
use gdn_core::project::platform::PlatformRecord;
use gdn_core::support::env::Var;
use gdn_core::support::error::IoContext;
use gdn_core::support::map::SortedMap;
use gdn_core::syntax::escape::quoted;
use gdn_embed::format::FINGERPRINT_LEN;
use gdn_fetch::journal::{Entry, Event};

use super::Tables;
use super::json::{braces, field, list, nullable};

/// The text that starts the `build` field, which is the last field of the generated manifest.
const START: &str = ",\n  \"build\": ";

/// The options that the build script has set, by package and key. A value is in TOML, or `None` if it must stay out of
/// the binary.
pub(crate) type ScriptOptions = SortedMap<String, Vec<(&'static str, Option<String>)>>;

/// One build, as a binary records it.
pub(crate) struct BuildRecord {
    pub(crate) platform: PlatformRecord,
    pub(crate) is_debug: bool,
    pub(crate) script_options: ScriptOptions,
    pub(crate) description: Description,
    /// The absolute path of the project's manifest, which is not recorded.
    pub(crate) manifest: PathBuf,
    /// For each package, the keys of the options, `variant` or `manifest`, that the script set for an `unpack` call and
    /// that the description cannot express.
    pub(crate) unpacked_with: SortedMap<String, Vec<&'static str>>,
}

impl BuildRecord {
    /// Adds the journal entries of the script's other calls, such as `unpack`. Adding an entry twice is harmless.
    pub(crate) fn add(&mut self, entries: &[Entry]) {
        for Entry { manifest, package, event } in entries {
            if *manifest != self.manifest {
                self.add_unpacked_with(package, &["manifest"]);
                continue;
            }
            let facts = self.description.get_mut(package.as_str());
            let facts = facts.filter(|facts| facts.contains_key(describe::USE));
            let (key, value) = match event {
                Event::Used => continue,
                Event::Files(_) if self.unpacked_with.contains_key(package.as_str()) => continue,
                Event::Files(digest) => (
                    describe::UNPACKED_FILES.to_owned(),
                    digest.to_hex()[..FINGERPRINT_LEN as usize].to_owned(),
                ),
                Event::Variant(name, locked) if facts.is_some() => {
                    (format!("{}{name}", describe::NAMED_VARIANT), describe::pin(locked))
                }
                Event::Override(origin) => (describe::OVERRIDE.to_owned(), origin.clone()),
                Event::Placeholder => (describe::PLACEHOLDER.to_owned(), Var::DocsRs.name().to_owned()),
                Event::Variant(..) | Event::Options(_) => {
                    let keys = if let Event::Options(keys) = event { &keys[..] } else { &["variant"] };
                    self.add_unpacked_with(package, keys);
                    continue;
                }
            };
            self.description.get_or_default(package.to_string()).insert(key, value);
        }
    }

    fn add_unpacked_with(&mut self, package: &PackageName, keys: &[&'static str]) {
        let known = self.unpacked_with.get_or_default(package.to_string());
        for key in keys {
            known.extend((!known.contains(key)).then_some(key));
        }
    }

    /// Returns the end of the generated manifest, from the comma before this field.
    pub(super) fn to_json(&self) -> String {
        let PlatformRecord { target, host, cfg, not_cfg, features, implied_features, no_default_features } =
            &self.platform;
        let texts = |texts: &[String]| list(texts.iter().map(|text| quoted(text)));
        let script = self.script_options.iter().map(|(name, options)| {
            field(name, &braces(options.iter().map(|(key, value)| field(key, &nullable(value.as_ref())))))
        });
        let unpacked_with = self
            .unpacked_with
            .iter()
            .map(|(name, keys)| field(name, &list(keys.iter().map(|it| quoted(it)))));
        let facts = |facts: &Facts| braces(facts.iter().map(|(key, value)| field(key, &quoted(value))));
        let packages: Vec<String> =
            self.description.iter().map(|(name, it)| field(name, &facts(it))).collect();
        let fields = [
            field("target", &quoted(target)),
            field("host", &nullable(host.as_ref())),
            field("debug", &self.is_debug.to_string()),
            field("cfg", &texts(cfg)),
            field("notCfg", &texts(not_cfg)),
            field("features", &texts(features)),
            field("impliedFeatures", &texts(implied_features)),
            field("noDefaultFeatures", &no_default_features.to_string()),
            field("scriptOptions", &braces(script)),
            field("unpackedWith", &braces(unpacked_with)),
            field("description", &format!("{{\n      {}\n    }}", packages.join(",\n      "))),
        ];
        format!("{START}{{\n    {}\n  }}\n}}\n", fields.join(",\n    "))
    }

    /// Replaces the `build` field of the generated manifest in `folder`. Also updates the stamp and the tables' labels,
    /// which hold the manifest's hash.
    pub(crate) fn rewrite(&self, folder: &Path) -> Result<()> {
        let read = |name: &str| std::fs::read(folder.join(name)).io_context("read", &folder.join(name));
        let write = |name: &str, bytes: &[u8]| {
            std::fs::write(folder.join(name), bytes).io_context("write", &folder.join(name))
        };
        let old_manifest = String::from_utf8_lossy(&read("manifest.json")?).into_owned();
        let manifest = old_manifest.rsplit_once(START).unwrap_or_default().0.to_owned() + &self.to_json();
        if manifest == old_manifest {
            return Ok(());
        }
        for (name, old_label, new_label) in [
            ("files.bin", stamp::files_label(&old_manifest), stamp::files_label(&manifest)),
            ("strings.txt", stamp::paths_label(&old_manifest), stamp::paths_label(&manifest)),
        ] {
            let mut table = read(name)?;
            if let Some(at) = table.windows(old_label.len()).rposition(|it| it == old_label.as_bytes()) {
                table[at..at + old_label.len()].copy_from_slice(new_label.as_bytes());
            }
            write(name, &table)?;
        }
        write("manifest.json", manifest.as_bytes())?;
        write("stamp.bin", &Tables { manifest, ..Tables::default() }.stamp())
    }
}
