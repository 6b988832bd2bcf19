//! `gdn audit`.

mod binary;
mod identify;
mod render;

use std::path::PathBuf;

use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};

use crate::audit::{Report, audit_project};
use crate::client::Severity;
use crate::context::{Context, Purpose};
use crate::install::ShippedProject;

/// Ask each package's registry for security advisories
///
/// It checks the lockfile, or what a binary holds, and fails if there is an advisory that `audit.ignore` in .goondanrc
/// does not accept. What it cannot check is named. With --workspace, the crates that the workspace depends on are
/// covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn audit
  gdn audit --workspace --level high --json
  gdn audit target/release/server")]
pub(crate) struct Args {
    /// An executable or a library, to audit in place of the project
    binary: Option<PathBuf>,
    /// The least severity that fails; the others are still shown
    #[arg(long, value_enum, default_value_t = Severity::Info)]
    level: Severity,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let mut report = Report::default();
        match &self.binary {
            Some(path) => binary::audit(context, path, &mut report)?,
            None => {
                let coverage = context.coverage(Purpose::Report)?;
                for project in &ShippedProject::read_all(context, &coverage)? {
                    project.begin(context);
                    audit_project(context, project, &mut report)?;
                }
                coverage.left_out.iter().for_each(|it| report.skip(it.subject(), it.reason()));
            }
        }
        report.findings.sort_by_key(|finding| std::cmp::Reverse(finding.advisory.severity));
        report.checked.sort();
        report.checked.dedup();
        context.ui.report(&render::json(&report), render::lines(&report));
        for id in render::unused_ignores(&report) {
            context.warnings.push(Warning::IgnoredSetting, format!(
                "`{id}` under `audit.ignore` matches no package that was checked; remove it if it no longer applies"
            ));
        }
        let failing =
            report.findings.iter().filter(|finding| finding.advisory.severity >= self.level).count();
        if failing == 0 {
            return Ok(());
        }
        let level = if self.level == Severity::Info {
            String::new()
        } else {
            format!(" at `{}` or above", self.level)
        };
        let hint = "apply each fix, or accept an advisory with a reason under `audit.ignore` in .goondanrc";
        Err(Error::new(
            Code::Vulnerable,
            format!("the audit found {}{level}", render::advisories(failing)),
            hint,
        ))
    }
}
