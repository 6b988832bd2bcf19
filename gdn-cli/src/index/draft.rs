//! An index on disk that is being changed. Its folder is locked until the draft is dropped.

use std::path::{Path, PathBuf};

use gdn_core::model::integrity::Algorithm;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::scoda::parse_scoda_version;
use gdn_core::project::config::Location;
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::platform;
use gdn_core::support::time::Timestamp;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result, Version};
use serde_json::{Value, json};

use super::object::Object;
use super::secret_key::SecretKey;
use crate::client::index::json::{self, Unambiguous};
use crate::client::index::read::{self, Index};
use crate::client::index::signature::{MAX_FILE_SIZE, Signature, signature_path};
use crate::context::Context;
use crate::lock::Lock;

pub(crate) struct Draft {
    pub(super) path: PathBuf,
    pub(super) root: Object,
    /// The file as it was read.
    bytes: Vec<u8>,
    index: Index,
    /// Whether a signature file exists, even one that cannot be parsed.
    is_signed: bool,
    signature: Option<Signature>,
    _lock: Option<Lock>,
}

impl Draft {
    /// Writes an empty index at `path`, unless one exists. Returns whether it wrote one.
    pub(crate) fn create(context: &Context, path: &Path, name: &str, base_url: Option<&str>) -> Result<bool> {
        let now = Timestamp::for_output(&context.env)?;
        std::fs::create_dir_all(fs::parent(path)).io_context("create", fs::parent(path))?;
        let _lock = lock(context, path);
        keep_line_ends(path)?;
        if path.exists() {
            return Ok(false);
        }
        let mut index = json!({
            "schema_version": "1.0.0", "generated_at": now.to_string(), "serial": 1,
            "registry": { "name": name }, "packages": {},
        });
        if let Some(url) = base_url {
            index["registry"]["base_url"] = url.into();
        }
        fs::write(path, format!("{index:#}\n").as_bytes()).map(|()| true)
    }

    /// Waits for other changes to end, then reads the index.
    pub(crate) fn open(context: &Context, path: &Path, limits: Limits) -> Result<Self> {
        let location = Location::Path(path.to_owned());
        if !path.exists() {
            return Err(read::missing(&location));
        }
        let lock = lock(context, path);
        let bytes =
            read::require_within_limit(fs::read_if_exists(path, limits.metadata_size)?, &location, limits)?;
        let index = Index::parse(&bytes, location)?;
        let content = &index.text.content;
        json::parse::<Unambiguous>(content, content, &index.place())?;
        let root = Object::parse(content).ok_or_else(|| invalid(path, "it is not an object".into()))?;
        let signature = fs::read_if_exists(&signature_path(path), MAX_FILE_SIZE)?;
        let (is_signed, signature) =
            (signature.is_some(), signature.and_then(|file| Signature::parse(&file)));
        Ok(Self { path: path.to_owned(), root, bytes, index, is_signed, signature, _lock: lock })
    }

    /// Returns the index's `registry` object, which holds its `name` and `base_url`.
    pub(crate) fn registry(&self) -> Value {
        self.root.get("registry")
    }

    /// Yanks or unyanks a version, and updates `latest`. Returns whether the index changed.
    pub(crate) fn set_yanked(&mut self, id: &PackageId, is_yanked: bool) -> Result<bool> {
        let Some(key) = self.key_of(id)? else {
            let listed: Vec<_> = self.versions(&id.name)?.keys().collect();
            let hint = match listed.len() {
                0 => "check the name".to_owned(),
                count => format!("it lists {}", listed[count.saturating_sub(8)..].join(", ")),
            };
            return Err(Error::new(Code::NotFound, format!("the index has no {id}"), hint));
        };
        let entry = self.entry(id, &key)?;
        let was_yanked = entry.get("yanked");
        entry.set("yanked", is_yanked, |_| false);
        let is_changed = was_yanked != is_yanked && (is_yanked || !was_yanked.is_null());
        if is_yanked {
            return Ok(self.withdraw_latest(id)? || is_changed);
        }
        if is_changed {
            self.raise_latest(id, &key)?;
        }
        Ok(is_changed)
    }

    /// Sets the archive's URL in the entry of `id`, whose key in `versions` is `key`.
    pub(super) fn set_address(&mut self, id: &PackageId, key: &str, url: &str) -> Result<()> {
        let absolute = super::hub::absolute(&self.root, url);
        let entry = self.entry(id, key)?;
        entry.set("url", url, |_| true);
        if !entry.get("download_url").is_null() {
            entry.set("download_url", absolute.as_deref().unwrap_or(url), |_| true);
        }
        Ok(())
    }

    /// Fails if the index is signed with a key other than `key`. Readers would refuse the new signature.
    pub(super) fn check_key(&self, key: Option<&SecretKey>) -> Result<()> {
        match self.signature.as_ref().zip(key) {
            Some((old, key)) if old.key_id() != key.public.id => Err(Error::new(
                Code::Rejected,
                format!("the index is signed with the key {}, but {} was given", old.key_id(), key.public.id),
                "give the index's own key; `gdn index sign --rotate` moves it to a new one",
            )),
            _ => Ok(()),
        }
    }

    /// Raises the serial and replaces the file, and with a `key` its signature too.
    pub(crate) fn save(mut self, context: &Context, key: Option<&SecretKey>) -> Result<()> {
        self.check_key(key)?;
        let bytes = self.raise_serial(context)?;
        self.write(context, Some(&bytes), key)?;
        let path = self.path.display();
        match key {
            None if self.is_signed => context.warnings.push(
                Warning::Signature,
                format!(
                    "the signature is out of date, and readers will refuse the index; run \
                     `gdn index sign {path}`"
                ),
            ),
            Some(key) if self.is_signed && !self.is_signed_by(key) => context.warnings.push(
                Warning::Signature,
                format!("`{path}` had changed since it was last signed; those changes are signed now too"),
            ),
            _ => {}
        }
        Ok(())
    }

    /// Signs the index, unless `key` has already signed these bytes. Returns whether it signed.
    pub(crate) fn sign(mut self, context: &Context, key: &SecretKey, may_rotate: bool) -> Result<bool> {
        if !may_rotate {
            self.check_key(Some(key))?;
        }
        if self.is_signed_by(key) {
            return Ok(false);
        }
        if let Some(old) = self.signature.as_ref().filter(|old| old.key_id() != key.public.id) {
            let id = old.key_id();
            context.warnings.push(
                Warning::Signature,
                format!("the index was signed with the key {id}; readers need the new `publicKey`"),
            );
        }
        // A serial must never be signed twice with different content, as after a manual edit or a revert. A signature
        // made by minisign itself names no serial, so any serial may have been used.
        let assumed_serial = if self.is_signed { u64::MAX } else { 0 };
        let is_serial_used = self.index.serial()? <= self.signed_serial().unwrap_or(assumed_serial);
        let bytes = if is_serial_used { Some(self.raise_serial(context)?) } else { None };
        self.write(context, bytes.as_deref(), Some(key)).map(|()| true)
    }

    /// Fails if the serial or the hash in the signature's comment does not match the index. This needs no key, and does
    /// not verify the signature itself.
    pub(crate) fn check_signature(&self, context: &Context) -> Result<()> {
        let (serial, signed_hash) = (self.index.serial()?, self.comment_field("sha256"));
        let message = match self.signed_serial().filter(|&signed| signed != serial) {
            Some(signed) => {
                format!("the index has serial {serial}, but its signature is for serial {signed}")
            }
            None if signed_hash.as_ref().is_some_and(|signed| *signed != self.index.sha256.to_hex()) => {
                "the index has other bytes than were signed; git may have changed its line ends".to_owned()
            }
            None if self.is_signed && self.signature.is_none() => "the signature cannot be read".to_owned(),
            None => {
                if self.is_signed && signed_hash.is_none() {
                    context.warnings.push(
                        Warning::Incomplete,
                        "the signature names no hash, so only `gdn index verify` can check the bytes",
                    );
                }
                return Ok(());
            }
        };
        Err(Error::new(Code::IntegrityFail, message, "run `gdn index sign` with the index's key"))
    }

    /// Returns the entry of a package. A missing one is inserted in alphabetical order.
    pub(super) fn package(&mut self, name: &PackageName) -> Result<&mut Object> {
        let packages = self.root.open("packages", |_| false);
        packages
            .and_then(|packages| packages.open(name.as_str(), |other| other > name.as_str()))
            .map_err(|why| invalid(&self.path, why))
    }

    /// Returns the `versions` of a package.
    pub(super) fn versions(&mut self, name: &PackageName) -> Result<&mut Object> {
        let path = self.path.clone();
        self.package(name)?.open("versions", |_| false).map_err(|why| invalid(&path, why).in_package(name))
    }

    /// Returns the key under which the index lists the version of `id`. Build metadata is ignored.
    pub(super) fn key_of(&mut self, id: &PackageId) -> Result<Option<String>> {
        let is_same = |version: Version| version.cmp_precedence(&id.version).is_eq();
        Ok(self
            .versions(&id.name)?
            .keys()
            .find(|key| parse_scoda_version(key).is_ok_and(is_same))
            .map(str::to_owned))
    }

    /// Returns the entry of `id`, whose key in `versions` is `key`.
    pub(super) fn entry(&mut self, id: &PackageId, key: &str) -> Result<&mut Object> {
        let path = self.path.clone();
        self.versions(&id.name)?.open(key, |_| false).map_err(|why| invalid(&path, why))
    }

    fn is_signed_by(&self, key: &SecretKey) -> bool {
        self.signature.as_ref().is_some_and(|signature| key.public.verify(&self.bytes, signature).is_ok())
    }

    /// Returns the serial that the last signature's comment names.
    fn signed_serial(&self) -> Option<u64> {
        self.comment_field("serial")?.parse().ok()
    }

    /// Returns one field of the last signature's trusted comment.
    fn comment_field(&self, key: &str) -> Option<String> {
        let comment = self.signature.as_ref()?.comment();
        comment.split('\t').find_map(|field| Some(field.strip_prefix(key)?.strip_prefix(':')?.to_owned()))
    }

    /// Increments the serial, and returns the new file in the encoding, line ends and indentation of the old one.
    fn raise_serial(&mut self, context: &Context) -> Result<Vec<u8>> {
        let serial = self.index.serial()?.max(self.signed_serial().unwrap_or(0)).checked_add(1);
        let serial = serial.ok_or_else(|| invalid(&self.path, "`serial` cannot be raised further".into()))?;
        let is_packages = |key: &str| key == "packages";
        self.root.set("generated_at", Timestamp::for_output(&context.env)?.to_string(), is_packages);
        self.root.set("serial", serial, is_packages);
        let text = &self.index.text;
        let mut margins =
            text.content.lines().filter_map(|line| line.split_once('"')).map(|(margin, _)| margin);
        let indent = margins.next().filter(|margin| margin.trim_matches([' ', '\t']).is_empty());
        Ok(text.encode(&self.root.render(indent.unwrap_or("  "))))
    }

    /// Writes the `changed` index, and with a `key` its signature. Both are staged before either is replaced.
    fn write(&self, context: &Context, changed: Option<&[u8]>, key: Option<&SecretKey>) -> Result<()> {
        let mut files = Vec::from_iter(changed.map(|bytes| fs::Staged::new(&self.path, bytes)).transpose()?);
        if let Some(key) = key {
            let time = Timestamp::for_output(&context.env)?.seconds();
            let (bytes, serial) = (changed.unwrap_or(&self.bytes), self.root.get("serial"));
            if bytes.contains(&b'\r') {
                keep_line_ends(&self.path)?;
            }
            let sha256 = Algorithm::Sha256.digest(bytes).to_hex();
            let comment = format!("timestamp:{time}\tserial:{serial}\tsha256:{sha256}\thashed");
            let signature = key.sign(bytes, &comment)?;
            files.push(fs::Staged::new(&signature_path(&self.path), signature.as_bytes())?);
        }
        files.into_iter().try_for_each(fs::Staged::commit)?;
        if let Some(key) = key {
            context.ui.status("Signed", format!("{} with the key {}", self.path.display(), key.public.id));
        }
        Ok(())
    }
}

fn invalid(path: &Path, why: String) -> Error {
    Error::new(Code::SchemaInvalid, format!("the index cannot be changed: {why}"), "correct the index")
        .at(&Place::file(path.display()))
}

/// Locks the index's folder. A lock file would be deployed with the index, and a lock on the index itself would be lost
/// when a rename replaces it.
fn lock(context: &Context, index: &Path) -> Option<Lock> {
    let real = platform::canonical(index).unwrap_or_else(|_| index.to_owned());
    let folder = fs::parent(&real);
    let warn = |error| {
        let folder = folder.display();
        context.warnings.push(
            Warning::RegistryFolder,
            format!("`{folder}` cannot be locked ({error}); make one change at a time"),
        );
    };
    Lock::on_folder(folder, &context.ui).map_err(warn).ok()
}

/// Marks the index and its signature `-text` in `.gitattributes`. Otherwise `core.autocrlf` would change the signed
/// bytes.
fn keep_line_ends(index: &Path) -> Result<()> {
    let path = fs::parent(index).join(".gitattributes");
    let name = index.file_name().unwrap_or_default().to_string_lossy().replace(' ', "?");
    let (rule, mut content) =
        (format!("{name}* -text"), fs::read_if_exists(&path, u64::MAX)?.unwrap_or_default());
    if String::from_utf8_lossy(&content).lines().any(|line| line == rule) {
        return Ok(());
    }
    if !content.is_empty() && !content.ends_with(b"\n") {
        content.push(b'\n');
    }
    content.extend(format!("{rule}\n").bytes());
    fs::write(&path, &content)
}
