//! The CycloneDX document around the components.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::model::integrity::Algorithm;
use serde_json::{Value, json};

use crate::context::LeftOut;

/// The components of any number of projects, with what each depends on.
#[derive(Default)]
pub(super) struct Bill {
    entries: Vec<Entry>,
    /// The indexes of the entries that share each `name@version`.
    by_id: BTreeMap<String, Vec<usize>>,
}

struct Entry {
    reference: String,
    component: Value,
    dependencies: BTreeSet<usize>,
}

impl Bill {
    /// Adds `component` unless it is there already, and returns its index. Its reference is `id`, with a number if
    /// another project has a different package by that name.
    pub(super) fn add(&mut self, id: &impl ToString, mut component: Value) -> usize {
        let same_id = self.by_id.entry(id.to_string()).or_default();
        for &index in same_id.iter() {
            component["bom-ref"] = json!(self.entries[index].reference);
            if self.entries[index].component == component {
                return index;
            }
        }
        let number = if same_id.is_empty() { String::new() } else { format!("#{}", same_id.len() + 1) };
        let reference = id.to_string() + &number;
        component["bom-ref"] = json!(reference);
        same_id.push(self.entries.len());
        self.entries.push(Entry { reference, component, dependencies: BTreeSet::new() });
        self.entries.len() - 1
    }

    /// Records that one component depends on another.
    pub(super) fn link(&mut self, from: usize, to: usize) {
        self.entries[from].dependencies.insert(to);
    }

    /// Returns the document. `projects` has the index of each project, and whether it is the user's own. The root
    /// component is the user's project if there is exactly one, and otherwise the workspace. `left_out` has the
    /// crates whose packages are not listed.
    pub(super) fn finish(mut self, projects: &[(usize, bool)], left_out: &[LeftOut]) -> Value {
        let own_projects: Vec<usize> =
            projects.iter().filter(|(_, is_own)| *is_own).map(|(index, _)| *index).collect();
        let root = match own_projects[..] {
            [only] => only,
            _ => self.add(&"workspace", json!({ "type": "application", "name": "workspace" })),
        };
        projects.iter().filter(|(index, _)| *index != root).for_each(|(index, _)| self.link(root, *index));
        let others =
            || self.entries.iter().enumerate().filter(|(index, _)| *index != root).map(|(_, entry)| entry);
        let edges = [&self.entries[root]].into_iter().chain(others()).map(|entry| {
            let depends_on: BTreeSet<_> =
                entry.dependencies.iter().map(|&index| &self.entries[index].reference).collect();
            json!({ "ref": entry.reference, "dependsOn": depends_on })
        });
        let tool = json!({ "type": "application", "name": "gdn", "version": env!("CARGO_PKG_VERSION") });
        let mut document = json!({
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "serialNumber": null,
            "version": 1,
            "metadata": { "tools": { "components": [tool] }, "component": self.entries[root].component },
            "components": Value::from_iter(others().map(|entry| entry.component.clone())),
            "dependencies": Value::from_iter(edges),
        });
        let names: BTreeSet<&str> = left_out.iter().filter_map(LeftOut::name).collect();
        if !names.is_empty() {
            let property = |name| json!({ "name": "gdn:left-out-crate", "value": name });
            document["metadata"]["properties"] = names.iter().map(property).collect();
        }
        if !left_out.is_empty() {
            let whole = &self.entries[root].reference;
            document["compositions"] = json!([{ "aggregate": "incomplete", "dependencies": [whole] }]);
        }
        document["serialNumber"] = json!(serial_number(&document));
        document
    }
}

/// Returns a UUID of version 8 that is made from the hash of `document`.
fn serial_number(document: &Value) -> String {
    let mut bytes = [0; 16];
    bytes.copy_from_slice(&Algorithm::Sha256.digest(document.to_string().as_bytes()).as_bytes()[..16]);
    bytes[6] = bytes[6] & 0x0f | 0x80;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    let hex = format!("{:032x}", u128::from_be_bytes(bytes));
    format!("urn:uuid:{}-{}-{}-{}-{}", &hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..])
}
