//! The two GitHub workflows: one releases a package, and one lists it and deploys the index to Pages.

use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};

/// What the workflows are filled in with.
pub(crate) struct Settings<'a> {
    /// The git repository that gdn is installed from.
    pub(crate) gdn_git: Option<&'a str>,
    pub(crate) gdn_rev: Option<&'a str>,
}

impl Settings<'_> {
    /// Returns the workflow that runs `build`, and announces its archive to `index_repository` or to its own.
    pub(crate) fn release(
        &self,
        build: &str,
        archives: &str,
        index_repository: Option<&str>,
    ) -> Result<String> {
        let (repository, token) = match index_repository {
            Some(repository) => (quoted(plain(repository)?), "${{ secrets.GDN_INDEX_TOKEN }}"),
            None => ("${{ github.repository }}".to_owned(), "${{ github.token }}"),
        };
        let values = [
            ("BUILD", &*quoted(plain(build)?)),
            ("ARCHIVES", &quoted(plain(archives)?)),
            ("INDEX_REPOSITORY", &repository),
            ("INDEX_TOKEN", token),
        ];
        self.fill(include_str!("release.yml"), &values)
    }

    /// Returns the workflow for the index in `folder`, from the repository's root.
    pub(crate) fn index(&self, folder: &str) -> Result<String> {
        self.fill(include_str!("index.yml"), &[("INDEX", &quoted(plain(folder)?))])
    }

    fn fill(&self, template: &str, values: &[(&str, &str)]) -> Result<String> {
        let or_variable = |given: Option<&str>, name: &str| match given {
            Some(given) => plain(given).map(quoted),
            None => Ok(format!("${{{{ vars.{name} }}}}")),
        };
        let source = [
            ("GDN_GIT", &*or_variable(self.gdn_git, "GDN_GIT")?),
            ("GDN_REV", &or_variable(self.gdn_rev, "GDN_REV")?),
        ];
        let template = template.replace("      # install\n", include_str!("install.yml"));
        // Every second piece is a name. A value is never searched for further names.
        let pieces = template.split("__").enumerate().map(|(at, piece)| {
            let value = values.iter().chain(&source).find(|(name, _)| at % 2 == 1 && *name == piece);
            value.map_or(piece, |(_, value)| value)
        });
        Ok(pieces.collect())
    }
}

/// Fails if `value` is unsafe in a workflow. GitHub expands `${{ … }}` even inside quotes.
fn plain(value: &str) -> Result<&str> {
    if value.contains("${{") {
        let message =
            format!("`{value}` holds a workflow expression, which would put event data into a script");
        return Err(Error::new(Code::Usage, message, "use a variable such as `$TAG`"));
    }
    Ok(value)
}
