//! The two generations of Goondan's documents.

/// The rules that a manifest or a resource follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// The dialect of Goondan's original specification of packages.
    Alpha,
    /// The dialect of Goondan's `goondan.yaml` and its own command.
    V1,
}

impl Dialect {
    /// Returns the extra fields that `spec` may have in a manifest of this dialect.
    pub(crate) fn extra_manifest_fields(self) -> &'static [&'static str] {
        match self {
            Self::Alpha => &[],
            Self::V1 => &["version", "description", "registry"],
        }
    }

    /// Returns the dialect that an `apiVersion` names.
    pub fn named(api_version: &str) -> Option<Self> {
        [Self::Alpha, Self::V1].into_iter().find(|dialect| dialect.api_version() == api_version)
    }

    /// Returns its `apiVersion`.
    pub fn api_version(self) -> &'static str {
        match self {
            Self::Alpha => "agents.example.io/v1alpha1",
            Self::V1 => "goondan.ai/v1",
        }
    }

    /// Returns the message and the hint for an `apiVersion` that names no dialect.
    pub fn unknown(api_version: &str) -> (String, String) {
        let [v1, alpha] = [Self::V1, Self::Alpha].map(Self::api_version);
        (
            format!("unknown `apiVersion` `{api_version}`"),
            format!("write `{v1}` or `{alpha}`, or upgrade gdn"),
        )
    }
}
