//! Warnings. Each has a name, which is printed with it and by which a crate can allow it.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::support::printable::{printable, shortened};

macro_rules! warnings {
    ($($variant:ident = $name:literal, $summary:literal;)*) => {
        /// A kind of warning. Users write its name in `allow`, so a released name must stay.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Warning { $(#[doc = $summary] $variant,)* }

        impl Warning {
            /// Every warning, in the order of the manual.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Returns the name that users see, such as `unknown-field`.
            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }

            /// Returns its line in the manual, which `cargo xtask docs` generates.
            pub fn summary(self) -> &'static str {
                [$($summary,)*][self as usize]
            }
        }
    };
}

warnings! {
    // What users write
    UnknownField = "unknown-field", "A field or an option is unknown, and is ignored.";
    UnknownWarning = "unknown-warning", "`allow` has a name that is not in this list.";
    IgnoredSetting = "ignored-setting", "A setting has no effect where it stands.";
    IgnoredFlag = "ignored-flag", "A flag has no effect.";
    StrayOptions = "stray-options", "Options are for a package that the project does not have.";
    IneffectivePattern = "ineffective-pattern", "A pattern does not select what it seems to.";
    UnmetCondition = "unmet-condition", "A `target`, a `feature` or a variant's condition can never hold.";
    LooseVersion = "loose-version", "`metadata.version` is not a semantic version.";
    SecretInUrl = "secret-in-url", "A URL seems to hold a secret.";
    MissingCredential = "missing-credential", "A download needs a credential that its fetcher lacks.";

    // What is embedded
    EmptyPackage = "empty-package", "A package has no files.";
    LfsPointer = "lfs-pointer", "A Git LFS pointer ships in place of its file.";
    SuspectedSecret = "suspected-secret", "A file that ships looks like a secret.";
    SkippedSecret = "skipped-secret", "A file of an agent package or an overlay is left out as a secret or a cache.";
    ImplicitDist = "implicit-dist", "`dist/` is embedded only because there is no `spec.dist`.";
    ShippedTwice = "shipped-twice", "A file ships in two packages.";
    EmbeddedHostTool = "embedded-host-tool", "A download that is `for: host` is embedded.";
    StaleOverlay = "stale-overlay", "An update has changed a file that an overlay replaces.";
    LargeBinary = "large-binary", "Some builds may embed more than a binary holds.";
    NoLicence = "no-licence", "No licence file is found in a third-party package.";
    Resource = "resource", "An agent package has a resource or a value that is ignored or doubtful.";

    // Builds
    BuildWillFail = "build-will-fail", "A build of the project as it stands would fail.";
    Override = "override", "A variable replaces a package.";
    OverrideLayout = "override-layout", "An override has another layout than its pin.";
    Placeholder = "placeholder", "A package is left empty under `DOCS_RS`.";
    BuildScript = "build-script", "build.rs may miss a change, or run in every build.";
    NotInCrate = "not-in-crate", "The published crate would lack files that its build needs.";
    SlowDownload = "slow-download", "A build has spent long on a download.";
    RelativeHome = "relative-home", "The variable that names gdn's home is a relative path.";
    ReplacedPatterns = "replaced-patterns", "build.rs replaces an `include` or `exclude` of Cargo.toml.";
    OldCargo = "old-cargo", "Cargo is too old to report `debug_assertions`.";
    ForeignZlib = "foreign-zlib", "Another zlib compresses to other bytes than in other builds.";
    RustlsClash = "rustls-clash", "Cargo's resolver 1 gives the program's rustls two providers.";

    // Pinning
    NoRegistry = "no-registry", "No registry is set for a package.";
    ChangedRegistry = "changed-registry", "A package now comes from another registry.";
    ShadowedFolder = "shadowed-folder", "A registry's package has the name of a local folder.";
    OlderVersion = "older-version", "The newest version does not fit, so an older one is used.";
    SkippedDependency = "skipped-dependency", "A dependency is left out.";
    Deprecated = "deprecated", "A locked version is deprecated.";
    Yanked = "yanked", "A locked version is yanked, or no longer listed.";
    MergedPin = "merged-pin", "The other side of a git conflict had another pin.";
    UnverifiedPin = "unverified-pin", "Bytes are pinned with no hash from their publisher to check.";
    ArchiveDefect = "archive-defect", "An archive has an entry that is passed over.";
    SingleFile = "single-file", "A download stays one file, or has a name that may surprise.";
    VariantLayout = "variant-layout", "The variants or versions of a download differ in their top folder.";
    HardToFetch = "hard-to-fetch", "Nix or curl would get other bytes from an address.";
    ScodaLock = "scoda-lock", "SCODA's lockfile differs from the pins or from its index.";

    // Following entries
    Worker = "worker", "A script starts a worker, which gets no import map and no integrity.";
    ComputedImport = "computed-import", "A script computes an import or a URL, which cannot be followed.";
    UnfollowedImport = "unfollowed-import", "An import is of a URL, or a dynamic one is of Node or an optional peer.";
    ProcessEnv = "process-env", "A script may read `process.env`, which a browser lacks.";
    ClassicImport = "classic-import", "A module imports a classic script, which may not work as a module.";
    PeerVersion = "peer-version", "An imported peer dependency has another version than its importer asks for.";
    TrimmedDependency = "trimmed-dependency", "A package with no entry needs one that has only the files of entries.";
    MissingAsset = "missing-asset", "A `url()` or a `new URL` names no file of its package.";

    // Reports and registries
    Incomplete = "incomplete", "Something could not be read or checked.";
    ShadowedLogin = "shadowed-login", "Another token or route outranks the one that you changed.";
    UnpackedImport = "unpacked-import", "A packed script imports a file that is not packed.";
    OtherClient = "other-client", "Goondan's or SCODA's own client could not use what is published.";
    Tag = "tag", "A tag moves to a lower version or to a pre-release.";
    Dependents = "dependents", "Other packages depend on what is unpublished.";
    Exposed = "exposed", "A file, a key or a token is open to more people than it should be.";
    Signature = "signature", "An index's signature is out of date, or has another key.";
    RegistryFolder = "registry-folder", "The folder of a registry or an index needs attention.";
}

impl Warning {
    /// Returns the warning that is called `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|warning| warning.name() == name)
    }

    /// Returns a message of this kind.
    pub fn saying(self, text: impl fmt::Display) -> WarningMessage {
        WarningMessage { warning: self, package: None, text: printable(&shortened(text.to_string())) }
    }
}

/// One occurrence of a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WarningMessage {
    /// Its kind.
    pub warning: Warning,
    /// The name of the package that it is about, if it is about one.
    pub package: Option<String>,
    /// What is wrong, and what to do. It is safe to print.
    pub text: String,
}

impl WarningMessage {
    /// Says which package it is about, so that the `allow` of that package applies.
    pub fn about(self, package: impl fmt::Display) -> Self {
        Self { package: Some(package.to_string()), ..self }
    }
}

impl fmt::Display for WarningMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} [{}]", self.text, self.warning.name())
    }
}

/// The warnings that a crate's `allow` lists silence.
#[derive(Clone, Debug, Default)]
pub struct Allowed(Vec<(Warning, Option<String>)>);

impl Allowed {
    /// Silences `warning` for `package`, or for the whole crate if that is `None`.
    pub fn add(&mut self, warning: Warning, package: Option<&str>) {
        self.0.push((warning, package.map(str::to_owned)));
    }

    /// Returns whether `message` is silenced.
    pub fn covers(&self, message: &WarningMessage) -> bool {
        self.0.iter().any(|(warning, package)| {
            *warning == message.warning && (package.is_none() || *package == message.package)
        })
    }
}

/// Gathers warnings from any thread, for the caller to print.
#[derive(Debug, Default)]
pub struct Warnings(Mutex<Pending>);

#[derive(Debug, Default)]
struct Pending {
    messages: Vec<WarningMessage>,
    allowed: Allowed,
}

impl Warnings {
    /// The most messages of one kind that are kept. Without a limit, a hostile file could fill the memory.
    const MAX_PER_KIND: usize = 500;

    /// Records a warning.
    pub fn push(&self, warning: Warning, text: impl fmt::Display) {
        self.add(warning.saying(text));
    }

    /// Records a warning about the package that is called `package`.
    pub fn push_about(&self, warning: Warning, package: impl fmt::Display, text: impl fmt::Display) {
        self.add(warning.saying(text).about(package));
    }

    /// Records `message`, unless it is a duplicate, is silenced, or exceeds the limit for its kind.
    pub fn add(&self, message: WarningMessage) {
        let mut pending = self.lock();
        let same_kind = pending.messages.iter().filter(|other| other.warning == message.warning).count();
        if same_kind < Self::MAX_PER_KIND
            && !pending.allowed.covers(&message)
            && !pending.messages.contains(&message)
        {
            pending.messages.push(message);
        }
    }

    /// Silences what `allowed` covers, both among the recorded warnings and from now on. It replaces an earlier list.
    pub fn allow(&self, allowed: Allowed) {
        let mut pending = self.lock();
        pending.messages.retain(|message| !allowed.covers(message));
        pending.allowed = allowed;
    }

    /// Removes and returns what was recorded.
    pub fn take(&self) -> Vec<WarningMessage> {
        std::mem::take(&mut self.lock().messages)
    }

    fn lock(&self) -> MutexGuard<'_, Pending> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
