//! `gdn index keygen`.

use std::io::Write;
use std::path::{Path, PathBuf};

use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::index::{self, FILE_NAME, SecretKey};
use crate::temporary::TempFolder;

/// Make a key pair in minisign's format, and print the public key
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index keygen
  gdn index keygen --out team.key --encrypt")]
pub(crate) struct Args {
    /// The secret key's file; the public key goes beside it, as .pub [default: ~/.goondan/keys/index.key]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Protect the secret key with a password: typed, or from GDN_INDEX_KEY_PASSWORD
    #[arg(long)]
    encrypt: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let secret = self.out.map_or_else(|| index::default_key_path(context), Ok)?;
        let public = secret.with_extension("pub");
        if public == secret {
            let message = format!("`{}` is not a name for a secret key", secret.display());
            return Err(Error::new(Code::Usage, message, "give a file whose name ends in `.key`"));
        }
        if let Some(taken) = [&secret, &public].into_iter().find(|path| path.symlink_metadata().is_ok()) {
            let message = format!("`{}` exists, and a key is never overwritten", taken.display());
            return Err(Error::new(Code::Usage, message, "choose another file with `--out`"));
        }
        let password = self.encrypt.then(|| index::new_password(context)).transpose()?;
        let (key, secret_file) = SecretKey::generate(password)?;
        create_private(&secret, &secret_file)?;
        fs::write(&public, key.to_file().as_bytes()).inspect_err(|_| _ = fs::remove(&secret))?;
        if let Some(served) =
            fs::absolute(&secret).ancestors().find(|folder| folder.join(FILE_NAME).is_file())
        {
            let served = served.display();
            context.warnings.push(
                Warning::Exposed,
                format!("`{served}` holds an index, and may be served; move the secret key out"),
            );
        }
        context.ui.status("Created", format!("{} and {}", secret.display(), public.display()));
        let report = json!({
            "publicKey": key.to_string(), "keyId": key.id.to_string(),
            "secretKeyFile": secret.to_string_lossy(), "publicKeyFile": public.to_string_lossy(),
        });
        context.ui.report(&report, [key.to_string()]);
        Ok(())
    }
}

/// Creates a file that only its owner can read. It never replaces an existing file, even in a race.
fn create_private(path: &Path, content: &str) -> Result<()> {
    let folder = TempFolder::new_in(fs::parent(path))?;
    let create = || {
        let mut file = tempfile::NamedTempFile::new_in(folder.path())?;
        file.write_all(content.as_bytes())?;
        file.as_file().sync_data()?;
        file.persist_noclobber(path).map(drop).map_err(|failure| failure.error)
    };
    create().io_context("write", path)
}
