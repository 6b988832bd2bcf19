//! The table of a web page's entries, from which `gdn_embed::Assets` writes import maps and decides what it serves.

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::package::Format;
use gdn_core::project::lockfile::{EntryKind, ImportTarget, Load, LockedEntry};
use gdn_core::support::map::SortedMap;
use gdn_embed::format::{ABSENT, AssetRow, PackageRow};

use super::{EmbeddedPackage, Tables};

/// Adds the rows of all entries to `tables`. The rows of `packages` must already be there.
pub(super) fn write(tables: &mut Tables, packages: &[EmbeddedPackage<'_>], selector: &Selector<'_>) {
    let Some(lockfile) = selector.plan.lockfile().filter(|it| !it.entries.is_empty()) else { return };
    let rows = packages.iter().zip(0..).map(|(embedded, row)| (&embedded.loaded.package.id.name, row));
    let mut writer = Writer { tables, packages, rows: rows.collect() };
    let mut is_reached = vec![false; packages.len()];
    for (name, entry) in &lockfile.entries {
        // On docs.rs a package may be absent though it is selected.
        let is_absent = |name: &&PackageName| !writer.rows.contains_key(name);
        match [&entry.file.package].into_iter().chain(entry.packages.keys()).find(is_absent) {
            Some(missing) => writer.row(AssetRow::LEFT_OUT, &format!("{name}\0{missing}"), ABSENT, ABSENT),
            None => {
                writer.entry(name, entry);
                entry.packages.keys().for_each(|name| is_reached[writer.rows[&name] as usize] = true);
            }
        }
    }
    // A pinned package embeds only the files that entries reach and those that `include` or an overlay adds, so all of
    // it is served. A local folder or an agent package may also hold files that are not meant for browsers.
    for (embedded, row) in packages.iter().zip(0..).filter(|(_, row)| is_reached[*row as usize]) {
        let package = &embedded.loaded.package;
        if package.format != Format::Agent && selector.plan.locked(&package.id.name).is_some() {
            writer.row(AssetRow::WHOLE_PACKAGE, "", row, ABSENT);
        }
    }
}

struct Writer<'a> {
    tables: &'a mut Tables,
    packages: &'a [EmbeddedPackage<'a>],
    /// The row of each package, by its name in the project.
    rows: SortedMap<&'a PackageName, u32>,
}

impl Writer<'_> {
    /// Writes the rows of `entry`. A file that is not embedded is skipped, since the selection has already checked that
    /// it may be missing.
    fn entry(&mut self, name: &str, entry: &LockedEntry) {
        let role = match entry.kind {
            EntryKind::Module => AssetRow::MODULE,
            EntryKind::Script => AssetRow::SCRIPT,
            EntryKind::Stylesheet => AssetRow::STYLESHEET,
            EntryKind::File => AssetRow::OTHER_FILE,
        };
        self.row(
            role,
            name,
            ABSENT,
            self.file(&entry.file.package, entry.file.path.as_str()).unwrap_or(ABSENT),
        );
        for (specifier, target) in &entry.imports {
            self.import(AssetRow::IMPORT, specifier, ABSENT, target);
        }
        for (name, reached) in &entry.packages {
            let package = self.rows[&name];
            for (path, load) in &reached.files {
                let role = if *load == Load::Eager { AssetRow::EAGER_FILE } else { AssetRow::LAZY_FILE };
                if let Some(file) = self.file(name, path.as_str()) {
                    self.row(role, "", package, file);
                }
            }
            for (specifier, target) in &reached.imports {
                self.import(AssetRow::SCOPED_IMPORT, specifier, package, target);
            }
            for (path, target) in &reached.redirects {
                self.import(AssetRow::REDIRECT, path.as_str(), package, target);
            }
        }
    }

    fn import(&mut self, role: u32, text: &str, package: u32, target: &ImportTarget) {
        if let Some(file) = target.file().map_or(Some(ABSENT), |it| self.file(&it.package, it.path.as_str()))
        {
            self.row(role, text, package, file);
        }
    }

    /// Returns the row of a file, if it is embedded.
    fn file(&self, package: &PackageName, path: &str) -> Option<u32> {
        let row = *self.rows.get(&package)?;
        let PackageRow { first_file, seed, .. } = PackageRow::read(&self.tables.packages, row);
        Some(first_file + self.packages[row as usize].blob.table.index_of(path, seed)?)
    }

    fn row(&mut self, role: u32, text: &str, package: u32, file: u32) {
        let (text_at, text_len) = self.tables.add_string(text);
        AssetRow { role, text_at, text_len, package, file }.write(&mut self.tables.entries);
    }
}
