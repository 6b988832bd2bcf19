//! The two GitHub workflows: one releases a package, and one lists it and deploys the index to Pages.

use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};

/// The values to substitute into the workflow templates.
pub(crate) struct Settings<'a> {
    /// The git repository that gdn is installed from.
    pub(crate) gdn_git: Option<&'a str>,
    pub(crate) gdn_rev: Option<&'a str>,
}

impl Settings<'_> {
    /// Returns the workflow that runs `build`, and announces the archives to `index_repository`, or else to the
    /// repository that it runs in.
    pub(crate) fn release(
        &self,
        build: &str,
        archives: &str,
        index_repository: Option<&str>,
    ) -> Result<String> {
        let (repository, token) = match index_repository {
            Some(repository) => (quoted(without_expression(repository)?), "${{ secrets.GDN_INDEX_TOKEN }}"),
            None => ("${{ github.repository }}".to_owned(), "${{ github.token }}"),
        };
        let values = [
            ("BUILD", &*quoted(without_expression(build)?)),
            ("ARCHIVES", &quoted(without_expression(archives)?)),
            ("INDEX_REPOSITORY", &repository),
            ("INDEX_TOKEN", token),
        ];
        self.fill(include_str!("release.yml"), &values)
    }

    /// Returns the workflow for the index in `folder`, from the repository's root.
    pub(crate) fn index(&self, folder: &str) -> Result<String> {
        self.fill(include_str!("index.yml"), &[("INDEX", &quoted(without_expression(folder)?))])
    }

    fn fill(&self, template: &str, values: &[(&str, &str)]) -> Result<String> {
        let or_variable = |given: Option<&str>, name: &str| match given {
            Some(given) => without_expression(given).map(quoted),
            None => Ok(format!("${{{{ vars.{name} }}}}")),
        };
        let source = [
            ("GDN_GIT", &*or_variable(self.gdn_git, "GDN_GIT")?),
            ("GDN_REV", &or_variable(self.gdn_rev, "GDN_REV")?),
        ];
        let template = template.replace("      # install\n", include_str!("install.yml"));
        // Placeholders are written `__NAME__`, so every second piece is a name. Substituted values are not expanded
        // again.
        let pieces = template.split("__").enumerate().map(|(at, piece)| {
            let value = values.iter().chain(&source).find(|(name, _)| at % 2 == 1 && *name == piece);
            value.map_or(piece, |(_, value)| value)
        });
        Ok(pieces.collect())
    }
}

/// Fails if `value` is unsafe in a workflow. GitHub expands `${{ … }}` even inside quotes.
fn without_expression(value: &str) -> Result<&str> {
    if value.contains("${{") {
        let message =
            format!("`{value}` holds a workflow expression, which would put event data into a script");
        return Err(Error::new(Code::Usage, message, "use a variable such as `$TAG`"));
    }
    Ok(value)
}
