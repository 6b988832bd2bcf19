//! Gives curl the authorities and the client certificate that gdn has chosen.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use gdn_base::Result;
use gdn_base::project::config::{ClientCertificate, Pem};
use gdn_base::supply::transport::{RawRequest, no_certificate, no_private_key, read_pem, unusable_tls};
use gdn_base::support::env::Env;
use gdn_base::support::error::IoContext;
use gdn_base::support::temporary::{TempFile, TempPath};

use super::options::Options;

/// The options for the certificates of one request.
pub(super) struct Trust {
    /// The sets of options to try in order, until the server's certificate is accepted.
    ///
    /// In curl, a CA file replaces the system's authorities instead of adding to them. When both are trusted, curl is
    /// run with the file and then without it.
    pub(super) choices: Vec<Options>,
    /// The temporary CA file, which is removed when this is dropped.
    _bundle: Option<TempPath>,
}

impl Trust {
    pub(super) fn of(request: &RawRequest<'_>, env: &Env) -> Result<Self> {
        let mut choices = vec![Options::default()];
        let Some(certificates) = &request.route.tls else { return Ok(Self { choices, _bundle: None }) };
        let mut trusted = if certificates.trusts_system { String::new() } else { named_by_variables(env) };
        for pem in &certificates.authorities {
            trusted += &read_certificates(pem)?;
        }
        if trusted.is_empty() && !certificates.trusts_system {
            return Err(unusable_tls(
                "there is no certificate to trust in `SSL_CERT_FILE` or `SSL_CERT_DIR`",
            ));
        }
        let bundle = if trusted.is_empty() { None } else { Some(write_bundle(&trusted, env)?) };

        // Each option has a `proxy-` form for an HTTPS proxy, whose authority may differ from the server's.
        let is_proxy_secure = request.route.proxy.as_ref().is_some_and(|proxy| proxy.url.is_secure());
        for (prefix, speaks_tls) in [("", request.url.is_secure()), ("proxy-", is_proxy_secure)] {
            if !speaks_tls {
                continue;
            }
            for mut options in std::mem::take(&mut choices) {
                if let Some(client) = &certificates.client {
                    set_client(&mut options, prefix, client)?;
                }
                if let Some(bundle) = &bundle {
                    choices.push(with_bundle(&options, prefix, bundle.as_path(), certificates.trusts_system));
                }
                if certificates.trusts_system {
                    choices.push(options);
                }
            }
        }
        Ok(Self { choices, _bundle: bundle })
    }
}

fn with_bundle(options: &Options, prefix: &str, bundle: &Path, trusts_system: bool) -> Options {
    let (mut options, path) = (options.clone(), bundle.as_os_str().as_encoded_bytes());
    options.set(&format!("{prefix}cacert"), path);
    // On Unix, curl may also have a built-in CA folder. Setting `capath` to a file disables it.
    if !trusts_system && !cfg!(windows) {
        options.set(&format!("{prefix}capath"), path);
    }
    options
}

fn set_client(options: &mut Options, prefix: &str, client: &ClientCertificate) -> Result<()> {
    // curl would ask on the terminal for the password of an encrypted key.
    let key = fs::read(&client.key).io_context("read", &client.key)?;
    let key = String::from_utf8_lossy(&key);
    if !key.contains("PRIVATE KEY-----") || key.contains("ENCRYPTED") {
        return Err(no_private_key(&client.key));
    }
    read_certificates(&Pem::File(client.chain.clone()))?;
    // In `cert`, unlike in other options, an unescaped colon starts a password.
    let chain = client.chain.to_string_lossy().replace('\\', r"\\").replace(':', r"\:");
    options.set(&format!("{prefix}cert"), chain.as_bytes());
    options.set(&format!("{prefix}key"), client.key.as_os_str().as_encoded_bytes());
    Ok(())
}

/// Returns the certificates in `SSL_CERT_FILE` and in the folders of `SSL_CERT_DIR`. As in the built-in client, the
/// files may have any names, and unreadable ones are skipped.
fn named_by_variables(env: &Env) -> String {
    let mut files = Vec::from_iter(env.unwatched("SSL_CERT_FILE").map(PathBuf::from));
    for folder in env::split_paths(env.unwatched("SSL_CERT_DIR").unwrap_or_default()) {
        let Ok(entries) = fs::read_dir(folder) else { continue };
        for entry in entries.flatten() {
            if entry.path().is_file() {
                files.push(entry.path());
            }
        }
    }
    let mut certificates = String::new();
    for file in files {
        certificates += &read_certificates(&Pem::File(file)).unwrap_or_default();
    }
    certificates
}

/// Returns only the certificates of `pem`, since the same file may hold a private key.
fn read_certificates(pem: &Pem) -> Result<String> {
    const BEGIN: &str = "-----BEGIN CERTIFICATE-----";
    const END: &str = "-----END CERTIFICATE-----";
    let ((bytes, name), mut certificates) = (read_pem(pem)?, String::new());
    for rest in String::from_utf8_lossy(&bytes).split(BEGIN).skip(1) {
        if let Some((content, _)) = rest.split_once(END) {
            certificates += &format!("{BEGIN}\n{}\n{END}\n", content.trim());
        }
    }
    if certificates.is_empty() { Err(no_certificate(name)) } else { Ok(certificates) }
}

fn write_bundle(certificates: &str, env: &Env) -> Result<TempPath> {
    let folder = env.unwatched("OUT_DIR").map_or_else(env::temp_dir, PathBuf::from);
    let TempFile { mut file, path } = TempFile::private_in(&folder)?;
    file.write_all(certificates.as_bytes()).io_context("write to", &folder)?;
    Ok(path)
}
