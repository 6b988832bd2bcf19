//! `gdn licenses`.

mod notices;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::path::SafePath;
use gdn_core::project::Local;
use gdn_core::support::warning::Warning;
use serde_json::{Value, json};

use super::published::published_id;
use crate::context::{Context, Purpose};
use crate::install::{Embedded, ShippedProject};
use notices::Notices;

/// Print the licences and notices of every package that a build may embed or unpack
///
/// They come from the archives, also where the embed options leave those files out. With --workspace, the crates
/// that the workspace depends on are covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn licenses > THIRD-PARTY-NOTICES.txt
  gdn licenses --json")]
pub(crate) struct Args {}

/// The licence of one package.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The name and version that it was published under.
    id: PackageId,
    license: Option<String>,
    notices: Notices,
    /// The variants of a download that have no licence file.
    bare_variants: Vec<String>,
    source: Source,
    /// Its name in the project, if that differs from the published name.
    alias: Option<PackageName>,
}

/// Where a package's files come from.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    ThirdParty,
    /// A folder of the dependency crate with this name, which the crate's own licence is likely to cover.
    FolderOfCrate(PackageName),
    OwnFolder,
    /// The `dist` of a project, whether the user's or a dependency crate's.
    Project,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (coverage, mut entries) = (context.coverage(Purpose::Report)?, Vec::new());
        for shipped in ShippedProject::read_all(context, &coverage)? {
            shipped.begin(context);
            entries.extend(entries_of(context, &shipped)?);
        }
        entries.sort();
        entries.dedup_by(|a, b| {
            (&a.id, &a.license, &a.notices, &a.bare_variants)
                == (&b.id, &b.license, &b.notices, &b.bare_variants)
        });
        let lacking = entries.iter().filter(|entry| entry.lacks_license()).map(|entry| entry.id.to_string());
        let report = json!({
            "packages": Value::from_iter(entries.iter().map(Entry::json)),
            "withoutNotice": Value::from_iter(lacking),
            "leftOut": coverage.left_out_json(),
        });
        context.ui.report(&report, entries.iter().flat_map(Entry::lines));
        Ok(())
    }
}

impl Entry {
    fn lacks_license(&self) -> bool {
        (!self.notices.has_license || !self.bare_variants.is_empty())
            && !matches!(self.source, Source::OwnFolder | Source::Project)
    }

    /// Returns the end of a sentence that says where a licence is missing, if only some variants lack one.
    fn in_bare_variants(&self) -> String {
        match &self.bare_variants[..] {
            [only] if self.notices.has_license => format!(" in the variant `{only}`"),
            several if self.notices.has_license => format!(" in the variants `{}`", several.join("`, `")),
            _ => String::new(),
        }
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = vec![match self.license.as_deref() {
            None if self.source == Source::Project => format!("==== {}", self.id),
            license => format!("==== {} ({})", self.id, license.unwrap_or("no licence is declared")),
        }];
        if !self.notices.has_license || self.lacks_license() {
            lines.push(match &self.source {
                Source::ThirdParty => format!("It has no licence file{}.", self.in_bare_variants()),
                Source::FolderOfCrate(name) => format!("It has no licence file. It is a folder of `{name}`."),
                Source::OwnFolder => "It is a folder of this project.".to_owned(),
                Source::Project => "These notices are among its own files.".to_owned(),
            });
        }
        for (path, text) in &self.notices.texts {
            lines.extend([String::new(), format!("---- {path}"), String::new()]);
            lines.extend(text.trim_end().lines().map(|line| line.replace('\t', "    ").replace('\u{c}', "")));
        }
        for path in &self.notices.unread {
            let text = "This file cannot be shown as text. See it in the package.";
            lines.extend([String::new(), format!("---- {path}"), String::new(), text.to_owned()]);
        }
        lines.push(String::new());
        lines
    }

    fn json(&self) -> Value {
        let Self { id, license, notices, alias, .. } = self;
        let texts = notices.texts.iter().map(|(path, text)| json!({ "path": path.as_str(), "text": text }));
        json!({
            "name": id.name.as_str(), "version": id.version_text(), "alias": alias.as_ref().map(PackageName::as_str),
            "license": license, "notices": Value::from_iter(texts),
            "unread": Value::from_iter(notices.unread.iter().map(SafePath::as_str)),
        })
    }

    /// Warns of a missing licence file, and of each file that cannot be shown. `name` is the package's name in its
    /// project.
    fn warn(&self, context: &Context, name: &PackageName) {
        let id = &self.id;
        if self.lacks_license() && self.source == Source::ThirdParty {
            let text = format!("{id} has no licence file{}", self.in_bare_variants());
            context.warnings.push_about(Warning::NoLicence, name, text);
        }
        for path in &self.notices.unread {
            let text = format!("`{path}` of {id} cannot be shown as text; pass that file on yourself");
            context.warnings.push_about(Warning::Incomplete, name, text);
        }
    }
}

fn entries_of(context: &Context, shipped: &ShippedProject) -> Result<Vec<Entry>> {
    let (selector, sources, mut entries) = (shipped.selector()?, shipped.sources(context)?, Vec::new());
    let (plan, used) = (selector.plan, shipped.used(selector.plan));
    for package in Embedded::read(&sources, &selector, |name| used.contains(name))?.packages {
        let (name, mut notices) = (&package.id.name, Notices::read(&package)?);
        let (variants, mut bare_variants) =
            (plan.download(name).into_iter().flat_map(|it| &it.variants), Vec::new());
        for (index, (variant, locked)) in variants.zip(plan.variants(name)).enumerate() {
            // `package` is the first variant.
            let mut has_license = notices.has_license;
            if index > 0 {
                let other =
                    selector.apply_overlay_and_license(sources.package(locked)?, shipped.config.limits)?;
                let other = Notices::read(&other)?;
                has_license = other.has_license;
                notices.merge(other);
            }
            bare_variants.extend((!has_license).then(|| variant.name.clone()));
        }
        let published = plan
            .locked(name)
            .and_then(|locked| published_id(plan, locked, Some(&package), shipped.config.limits));
        let id = published.unwrap_or_else(|| package.id.clone());
        let alias = (*name != id.name).then(|| name.clone());
        let entry = Entry {
            id,
            license: package.license.clone(),
            notices,
            bare_variants,
            source: source_of(shipped, name),
            alias,
        };
        entry.warn(context, name);
        entries.push(entry);
    }
    entries.extend(entry_of_project(context, shipped, &selector));
    Ok(entries)
}

/// Returns the notices in the project's own `dist`, such as those that a bundler extracts, if there are any.
fn entry_of_project(context: &Context, shipped: &ShippedProject, selector: &Selector<'_>) -> Option<Entry> {
    let Local { id, license, .. } = &shipped.project.root;
    let warn = |why: &str| {
        let text = format!("the notices among the files of {id} may be left out: {why}");
        context.warnings.push_about(Warning::Incomplete, &id.name, text);
    };
    let read = selector.read_local(&shipped.project.root, shipped.config.limits).and_then(|package| {
        if let Some(folder) = package.scan().and_then(|scan| scan.absent.as_ref()) {
            warn(&format!("`{}` does not exist", folder.display()));
        }
        Notices::read(&package)
    });
    let notices = read.inspect_err(|error| warn(&error.faults()[0].message)).ok()?;
    if notices == Notices::default() {
        return None;
    }
    let entry = Entry {
        id: id.clone(),
        license: license.clone(),
        notices,
        bare_variants: Vec::new(),
        source: Source::Project,
        alias: None,
    };
    entry.warn(context, &id.name);
    Some(entry)
}

fn source_of(shipped: &ShippedProject, name: &PackageName) -> Source {
    let Some(local) = shipped.project.local(name) else { return Source::ThirdParty };
    // A folder under `node_modules` was installed by npm, and is not the project's own work.
    if local.written_path.iter().any(|part| part == "node_modules") {
        Source::ThirdParty
    } else if shipped.is_own {
        Source::OwnFolder
    } else {
        Source::FolderOfCrate(shipped.project.root.id.name.clone())
    }
}
