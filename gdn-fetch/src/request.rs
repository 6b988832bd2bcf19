//! The request for one download.

use std::path::{Path, PathBuf};

use gdn_base::Code;
use gdn_base::project::MANIFEST_NAME;
use gdn_base::project::download::{Download, Variant};
use gdn_base::project::options::EmbedOptions;
use gdn_base::select::Selection;
use gdn_base::support::{fs, suggest};

use crate::journal::{self, Event};
use crate::plain::PlainReader;
use crate::project::Project;
use crate::session::{ScriptSettings, Session};
use crate::unpack::{Place, Supplied, Unpacker};
use crate::{Error, Unpacked, advice, cargo, overrides};

/// Asks for one download of the crate's manifest, from its build script.
///
/// The options of that name under `[package.metadata.gdn.packages]` apply: `include`, `exclude`, `overlay`,
/// `override-env`, `target`, `feature` and `as`. A relative path given to any method starts at the crate.
///
/// ```no_run
/// let mut request = gdn_fetch::Request::new("sdk");
/// if let Some(folder) = std::env::var_os("SDK_CACHE") {
///     request = request.store(folder);
/// }
/// println!("cargo:rerun-if-env-changed=SDK_CACHE");
/// let sdk = request.unpack()?;
/// println!("cargo:rustc-link-search=native={}", sdk.path().join("lib").display());
/// # Ok::<(), gdn_fetch::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing is fetched until `archive` or a method that unpacks is called"]
pub struct Request {
    name: String,
    variant: Option<String>,
    manifest: Option<PathBuf>,
    replacement: Option<PathBuf>,
    settings: ScriptSettings,
}

impl Request {
    /// Creates a request for the entry `name` of `spec.downloads`, or for a `NAME@URL` of `spec.dependencies`.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            variant: None,
            manifest: None,
            replacement: None,
            settings: ScriptSettings::default(),
        }
    }

    /// Chooses the variant `name`, whatever the conditions in the manifest say. This is the only way to get a `manual`
    /// one.
    pub fn variant(mut self, name: impl Into<String>) -> Self {
        self.variant = Some(name.into());
        self
    }

    /// Replaces the URL prefix `from` with `to` when downloading, unless one of the user's own `mirrors` matches the
    /// URL. The bytes must still match the pin. Repeated calls add mirrors.
    pub fn mirror(mut self, from: impl Into<String>, to: impl Into<String>) -> Self {
        self.settings.mirrors.push((from.into(), to.into()));
        self
    }

    /// Keeps the download in `folder` instead of `~/.goondan`. If the user has set `GDN_STATE_ROOT`, that takes
    /// precedence. A download that is already in one of these stores is not fetched again.
    pub fn store(mut self, folder: impl AsRef<Path>) -> Self {
        self.settings.store = Some(folder.as_ref().to_owned());
        self
    }

    /// Also looks in `folder` for a file with the pinned hash, under any name, before it downloads. The folder need not
    /// exist, and is never written to. Repeated calls add folders.
    ///
    /// Every file in the folder may be hashed. If it has other large files, pass the path of the file itself.
    pub fn vendor(mut self, folder: impl AsRef<Path>) -> Self {
        self.settings.vendor.push(folder.as_ref().to_owned());
        self
    }

    /// Uses the folder or the archive at `path` instead of the download, without checking its hash. If the user has set
    /// the variable that the `override-env` option names, that takes precedence.
    pub fn override_with(mut self, path: impl AsRef<Path>) -> Self {
        self.replacement = Some(path.as_ref().to_owned());
        self
    }

    /// Reads this manifest in place of the crate's `package.yaml`. The lockfile is read from the same folder.
    pub fn manifest(mut self, path: impl AsRef<Path>) -> Self {
        self.manifest = Some(path.as_ref().to_owned());
        self
    }

    /// Fetches and verifies the download, and unpacks it into `OUT_DIR`.
    ///
    /// The archive's empty folders are created. On Unix, a link whose target is inside the package stays a link.
    /// Changes to the folder are undone at the script's next run, so use [`Request::unpack_to`] to build in it.
    ///
    /// # Errors
    ///
    /// Fails if the lockfile does not satisfy the manifest, no variant fits this build (`PKG_NO_VARIANT`), or the
    /// download cannot be fetched or has the wrong hash.
    pub fn unpack(&self) -> Result<Unpacked, Error> {
        cargo::or_return(
            self.run(|session, project, download| self.unpack_in(session, project, download, Place::OutDir)),
        )
    }

    /// Like [`Request::unpack`], into a `folder` in which the script may build and patch.
    ///
    /// The folder is left alone until the pin or the selection of files changes. Then it is emptied and filled again.
    /// Put it inside `OUT_DIR`, so that no two builds share it. A file `.gdn-receipt` marks it as gdn's.
    ///
    /// ```no_run
    /// let folder = std::path::Path::new(&std::env::var("OUT_DIR")?).join("libsodium");
    /// let source = gdn_fetch::Request::new("libsodium").unpack_to(folder)?;
    /// std::process::Command::new("make").current_dir(source.path()).status()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails as [`Request::unpack`] does, and if the folder holds files that gdn has not unpacked.
    pub fn unpack_to(&self, folder: impl AsRef<Path>) -> Result<Unpacked, Error> {
        let place = Place::Script(folder.as_ref());
        cargo::or_return(
            self.run(|session, project, download| self.unpack_in(session, project, download, place)),
        )
    }

    /// Like [`Request::unpack`], into one read-only copy in the store that every profile and project of this machine
    /// uses. It suits a large download.
    ///
    /// Concurrent builds unpack it only once. A missing or changed copy is unpacked again, and removing it reruns the
    /// script. With an override, or if no store is writable, this is the same as [`Request::unpack`].
    ///
    /// The folder lies outside `target/`, so `cargo run` does not look for a shared library there.
    ///
    /// [`std::fs::copy`] keeps the read-only permission, so copying to the same destination fails at the script's next
    /// run. Use the file where it is, or remove the earlier copy first.
    ///
    /// # Errors
    ///
    /// Fails as [`Request::unpack`] does.
    pub fn unpack_shared(&self) -> Result<Unpacked, Error> {
        cargo::or_return(
            self.run(|session, project, download| self.unpack_in(session, project, download, Place::Shared)),
        )
    }

    /// Fetches and verifies the download, and returns the path of the file as it was downloaded.
    ///
    /// The file may be in the store or a vendor folder. Do not rely on its name, and do not change it.
    ///
    /// # Errors
    ///
    /// Fails as [`Request::unpack`] does, and if a folder overrides the download. On docs.rs there is no placeholder
    /// for a file, so the error is `PKG_OFFLINE`.
    pub fn archive(&self) -> Result<PathBuf, Error> {
        cargo::or_return(self.run(|session, project, download| {
            let variant =
                self.choose(session, download)?.ok_or_else(|| advice::no_variant(session, download))?;
            let (locked, supply) = (project.pin(download, variant)?, session.supply());
            if let Some(file) = overrides::file(session, &locked.id)? {
                return Ok(file);
            }
            let explain = |error: gdn_base::Error| {
                advice::explain_missing(error.in_package(&locked.id), session, &[locked])
            };
            let path = fs::absolute(supply.require(locked).map_err(explain)?.path());
            supply.pinned_local_file(locked).iter().for_each(|file| session.host.watch(file));
            Ok(path)
        }))
    }

    /// Reads the project, and runs `work` on the download that is asked for.
    fn run<T>(
        &self,
        work: impl FnOnce(&Session<'_>, &Project, &Download) -> gdn_base::Result<T>,
    ) -> gdn_base::Result<T> {
        cargo::run(|host, warnings| {
            let mut options = EmbedOptions::read(&host.crate_dir, warnings)?;
            options.embed_nothing_by_default();
            let manifest =
                self.manifest.as_deref().or(options.manifest.as_deref()).unwrap_or(Path::new(MANIFEST_NAME));
            let manifest = host.crate_dir.join(manifest);
            let mut session = Session::new(host, options, &manifest, fs::parent(&manifest), warnings)?;
            session.script_settings = self.settings.clone();
            let project = Project::read(&session)?;
            session.complete_platform(&project.downloads);
            let download = project.find(&session, &self.name)?;
            if let Some(path) = &self.replacement {
                let replacement = ("override_with".to_owned(), path.clone());
                session.options.overridden.get_or_insert(download.id.name.to_string(), replacement);
            }
            let (outcome, name) = (work(&session, &project, download)?, &download.id.name);
            journal::note(&session, name, Event::Used)?;
            let named = download.variants.iter().find(|it| Some(&it.name) == self.variant.as_ref());
            if let Some((origin, _)) = session.options.override_of(name) {
                journal::note(&session, name, Event::Override(origin.to_owned()))?;
            } else if let Some(variant) = named {
                let locked = Box::new(project.pin(download, variant)?.clone());
                journal::note(&session, name, Event::Variant(variant.name.clone(), locked))?;
            }
            Ok(outcome)
        })
    }

    fn unpack_in(
        &self,
        session: &Session<'_>,
        project: &Project,
        download: &Download,
        place: Place<'_>,
    ) -> gdn_base::Result<Unpacked> {
        let selection = Selection::of_pin(&session.options, download.variants.len() > 1);
        let unpacker =
            Unpacker { session, selection, reader: &PlainReader(session), wanted: &self.name, place };
        let Some(variant) = self.choose(session, download)? else {
            let (path, supplied) = unpacker.without_variant(download)?;
            return Ok(Unpacked {
                path,
                version: download.id.version_text(),
                variant: None,
                integrity: None,
                supplied,
            });
        };
        let locked = project.pin(download, variant)?;
        let (path, supplied) = unpacker.pin(locked)?;
        Ok(Unpacked {
            path,
            version: locked.id.version_text(),
            variant: (download.has_variants() && supplied != Supplied::Override)
                .then(|| variant.name.clone()),
            integrity: (supplied == Supplied::AsListed).then(|| locked.integrity.to_string()),
            supplied,
        })
    }

    /// Returns the variant that the script names, or else the one that fits this build.
    fn choose<'d>(
        &self,
        session: &Session<'_>,
        download: &'d Download,
    ) -> gdn_base::Result<Option<&'d Variant>> {
        let is_overridden = session.options.override_of(&download.id.name).is_some();
        let Some(name) = &self.variant else {
            return Ok(download.variant_in_build(&session.platform, is_overridden));
        };
        match download.variants.iter().find(|variant| variant.name == *name) {
            Some(variant) => Ok(Some(variant)),
            None if is_overridden => Ok(download.variants.first()),
            None => {
                let names = download.variants.iter().map(|variant| variant.name.as_str());
                let hint =
                    suggest::hint(name, names, "ask for one of those, or add it under `spec.downloads`");
                let message = format!("{} has no variant `{name}`, only these", download.id);
                let details = download.variants.iter().map(ToString::to_string);
                Err(gdn_base::Error::new(Code::NoVariant, message, hint).with_details(details))
            }
        }
    }
}

/// It leaves out the mirrors, whose URLs may hold a credential.
impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Request")
            .field("name", &self.name)
            .field("variant", &self.variant)
            .finish_non_exhaustive()
    }
}
