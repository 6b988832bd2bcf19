//! `gdn pack`.

use std::path::PathBuf;

use gdn_core::Result;
use gdn_core::support::error::Faults;
use gdn_core::support::fs;
use serde_json::json;

use crate::context::Context;
use crate::tarball::Tarball;
use crate::ui::size;

/// Check the package, and write the archive that `publish` would upload
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn pack
  gdn pack --out dist --scope @myorg")]
pub(crate) struct Args {
    /// The folder to write to [default: the current one]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Name a package that has no scope inside this one
    #[arg(long, value_name = "@SCOPE")]
    scope: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let all = Faults::collect(context.targets()?.iter().map(|target| {
            context.begin_project(target);
            Tarball::new(context, &context.config(target.folder())?, target, self.scope.as_deref())
        }))?;
        context.flush_warnings();
        let mut reports = Vec::new();
        for tarball in all {
            let path = self.out.clone().unwrap_or_default().join(tarball.file_name());
            fs::write(&path, &tarball.bytes)?;
            let mut value = tarball.to_json();
            value["path"] = json!(fs::absolute(&path).to_string_lossy());
            reports.push((
                value,
                vec![format!("Created: {} ({})", path.display(), size(tarball.bytes.len() as u64))],
            ));
        }
        context.ui.report_each(context.selects_many(), reports);
        Ok(())
    }
}
