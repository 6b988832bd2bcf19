//! Writes a lockfile as text. A build never saves this text, and only records its hash.

use std::fmt::Display;

use super::{ContentEncoding, ImportTarget, Kind, Load, Locked, LockedEntry, Lockfile, PinnedFile};
use crate::model::name::PackageName;
use crate::support::map::SortedMap;
use crate::syntax::escape::quoted;

impl Lockfile {
    /// Returns the canonical form: sorted, block style, double quotes, LF. The Nix reader depends on it.
    pub fn to_yaml(&self) -> String {
        let mut out = String::from("# Written by gdn. Do not edit; commit it.\nlockfileVersion: 1\n");
        write_map(&mut out, "", "requirements", &self.requirements);
        let mut packages: Vec<&Locked> =
            self.pins().filter(|locked| locked.id.has_semantic_version()).collect();
        packages.sort_by_key(|locked| &locked.id.name);
        out.push_str(if packages.is_empty() { "packages: {}\n" } else { "packages:\n" });
        for package in packages {
            let (id, version) = (quoted(&package.id.to_string()), quoted(&package.id.version_text()));
            out.push_str(&format!("  {id}:\n    version: {version}\n"));
            package.write(&mut out, "    ");
        }
        // The heading is written with the first download, so a lockfile that has none gets no `downloads` key.
        let mut heading = "downloads:\n";
        for (name, variants) in &self.downloads {
            let Some(label) = self.get(name).and_then(|locked| locked.id.label.as_ref()) else { continue };
            let (name, version) = (quoted(name.as_str()), quoted(label));
            out.push_str(&format!(
                "{}  {name}:\n    version: {version}\n    variants:\n",
                std::mem::take(&mut heading)
            ));
            for (variant, locked) in variants {
                out.push_str(&format!("      {}:\n", quoted(variant)));
                locked.write(&mut out, "        ");
            }
        }
        if !self.entries.is_empty() {
            out.push_str("entries:\n");
        }
        for (name, entry) in &self.entries {
            out.push_str(&format!("  {}:\n", quoted(name)));
            entry.write(&mut out);
        }
        out
    }
}

fn write_map(out: &mut String, indent: &str, key: &str, map: &SortedMap<PackageName, String>) {
    if !map.is_empty() {
        out.push_str(&format!("{indent}{key}:\n"));
    }
    for (name, value) in map {
        out.push_str(&format!("{indent}  {}: {}\n", quoted(name.as_str()), quoted(value)));
    }
}

impl Locked {
    /// Writes its fields, each line after `indent`.
    fn write(&self, out: &mut String, indent: &str) {
        // Both sizes are on lines next to `integrity`, so that git reports a conflict instead of merging one branch's
        // size with another's hash.
        let fields = [
            ("resolved", Some(quoted(&self.resolved.written()))),
            ("size", self.file().and_then(|file| file.size).map(|size| size.to_string())),
            ("integrity", Some(quoted(&self.integrity.to_string()))),
            ("unpackedSize", self.file().and_then(|file| file.unpacked_size).map(|size| size.to_string())),
            ("sha256", self.sha256.as_ref().map(|digest| quoted(&digest.to_hex()))),
            ("aliasOf", if let Kind::Alias(real) = &self.kind { Some(quoted(real.as_str())) } else { None }),
        ];
        for (key, value) in fields {
            out.extend(value.map(|value| format!("{indent}{key}: {value}\n")));
        }
        if let Some(file) = self.file() {
            file.write(out, indent);
        }
        write_map(out, indent, "dependencies", &self.dependencies);
    }
}

impl PinnedFile {
    fn write(&self, out: &mut String, indent: &str) {
        let encoding = ContentEncoding::NAMES.iter().find(|(_, known)| Some(*known) == self.content_encoding);
        let fields = [
            ("type", Some(quoted(self.unpack.as_str()))),
            ("strip", self.strip.map(|count| count.to_string())),
            ("contentEncoding", encoding.map(|(name, _)| quoted(name))),
            ("checksums", self.checksums.as_deref().map(quoted)),
        ];
        for (key, value) in fields {
            out.extend(value.map(|value| format!("{indent}{key}: {value}\n")));
        }
        if !self.fallbacks.is_empty() {
            out.push_str(&format!("{indent}fallbacks:\n"));
        }
        for address in &self.fallbacks {
            out.push_str(&format!("{indent}  - {}\n", quoted(&address.written())));
        }
    }
}

impl LockedEntry {
    fn write(&self, out: &mut String) {
        let (kind, file) = (quoted(self.kind.as_str()), quoted(&self.file.to_string()));
        out.push_str(&format!("    kind: {kind}\n    file: {file}\n"));
        write_targets(out, "    ", "imports", &self.imports);
        out.push_str("    packages:\n");
        for (name, reached) in &self.packages {
            let mut fields = String::new();
            fields.extend(reached.pin.as_ref().map(|pin| format!("        pin: {}\n", quoted(pin))));
            for (key, wanted) in Load::KEYS {
                let mut heading = format!("        {key}:\n");
                for (path, _) in reached.files.iter().filter(|(_, load)| **load == wanted) {
                    fields.push_str(&std::mem::take(&mut heading));
                    fields.push_str(&format!("          - {}\n", quoted(path.as_str())));
                }
            }
            write_targets(&mut fields, "        ", "imports", &reached.imports);
            write_targets(&mut fields, "        ", "redirects", &reached.redirects);
            let empty = if fields.is_empty() { " {}" } else { "" };
            out.push_str(&format!("      {}:{empty}\n{fields}", quoted(name.as_str())));
        }
    }
}

fn write_targets(out: &mut String, indent: &str, key: &str, map: &SortedMap<impl Display, ImportTarget>) {
    if !map.is_empty() {
        out.push_str(&format!("{indent}{key}:\n"));
    }
    for (from, target) in map {
        let to = target.file().map(ToString::to_string).unwrap_or_default();
        out.push_str(&format!("{indent}  {}: {}\n", quoted(&from.to_string()), quoted(&to)));
    }
}
