//! The report of an audit, as text and as JSON.

use serde_json::{Value, json};

use crate::audit::{Finding, Fix, Report, Subject};
use crate::client::Advisory;
use crate::ui::count;

/// The most characters of a registry's text that a line shows.
const MAX_TEXT_LEN: usize = 300;

pub(super) fn lines(report: &Report) -> Vec<String> {
    let short = |text: &str| text.chars().take(MAX_TEXT_LEN).collect::<String>();
    let mut lines = Vec::new();
    for Finding { subject, advisory, fix } in &report.findings {
        let (Fix::Command(fix) | Fix::Advice(fix)) = fix;
        lines.push(format!("{}: {} in {}", advisory.severity, short(&advisory.id), describe(subject)));
        lines.extend(
            [&advisory.title].into_iter().chain(&advisory.url).map(|text| format!("  {}", short(text))),
        );
        lines.push(format!("  affects: {}", short(&advisory.vulnerable_versions)));
        lines.extend([
            format!("  path: {}", subject.path.join(" > ")),
            format!("  fix: {fix}"),
            String::new(),
        ]);
    }
    for (subject, advisory, reason) in &report.ignored {
        lines.push(format!("Ignored: {} in {}: {reason}", short(&advisory.id), describe(subject)));
    }
    lines.extend(report.unchecked.iter().map(|(what, reason)| format!("Not checked: {what}: {reason}")));
    lines.push(summary(report));
    lines
}

fn summary(report: &Report) -> String {
    let mut summary = match (report.checked.len(), report.findings.len()) {
        (0, 0) => "No package was checked".to_owned(),
        (checked, found) => format!("Checked {}, and found {}", count(checked, "package"), advisories(found)),
    };
    for (number, what) in [(report.ignored.len(), "ignored"), (report.unchecked.len(), "not checked")] {
        summary.extend((number > 0).then(|| format!("; {number} {what}")));
    }
    summary
}

fn describe(Subject { id, name, .. }: &Subject) -> String {
    if id.name == *name { id.to_string() } else { format!("{id} (as {name})") }
}

/// Formats a count of advisories.
pub(super) fn advisories(number: usize) -> String {
    format!("{number} {}", if number == 1 { "advisory" } else { "advisories" })
}

/// Returns the entries of `audit.ignore` that have matched nothing.
pub(super) fn unused_ignores(report: &Report) -> impl Iterator<Item = &String> {
    report.ignore_entries.iter().filter(|(_, has_matched)| !**has_matched).map(|(id, _)| id)
}

pub(super) fn json(report: &Report) -> Value {
    let findings = report.findings.iter().map(|Finding { subject, advisory, fix }| {
        let fix = match fix {
            Fix::Command(command) => json!({ "command": command, "advice": null }),
            Fix::Advice(advice) => json!({ "command": null, "advice": advice }),
        };
        entry(subject, advisory, ("fix", fix))
    });
    let ignored =
        report.ignored.iter().map(|(subject, it, reason)| entry(subject, it, ("reason", json!(reason))));
    let unchecked =
        report.unchecked.iter().map(|(what, reason)| json!({ "package": what, "reason": reason }));
    json!({
        "advisories": Value::from_iter(findings),
        "ignored": Value::from_iter(ignored),
        "unusedIgnores": Value::from_iter(unused_ignores(report).cloned()),
        "checked": Value::from_iter(report.checked.iter().map(ToString::to_string)),
        "notChecked": Value::from_iter(unchecked),
    })
}

fn entry(
    Subject { id, name, path, .. }: &Subject,
    advisory: &Advisory,
    (key, value): (&str, Value),
) -> Value {
    json!({
        "id": advisory.id, "severity": advisory.severity.to_string(), "title": advisory.title, "url": advisory.url,
        "vulnerableVersions": advisory.vulnerable_versions,
        "name": id.name.as_str(), "version": id.version_text(), "alias": (*name != id.name).then_some(name.as_str()),
        "path": path, key: value,
    })
}
