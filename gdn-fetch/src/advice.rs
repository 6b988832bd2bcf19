//! Explains how to supply a file that a build cannot download. The reader may only depend on the crate, and not know
//! gdn.

use gdn_base::model::source::Source;
use gdn_base::model::url::Url;
use gdn_base::project::download::Download;
use gdn_base::project::lockfile::{ContentEncoding, Locked};
use gdn_base::supply::{http, vendor};
use gdn_base::support::env::Var;
use gdn_base::{Code, Error};

use crate::session::Session;

/// Extends the `error` from fetching `archives` with the hash of each missing one, and with how to supply it by hand.
pub fn explain_missing(error: Error, session: &Session<'_>, archives: &[&Locked]) -> Error {
    use Code::{AuthRequired, IntegrityFail, Network, NotFound, Offline};
    if !matches!(error.code(), Offline | Network | NotFound | AuthRequired | IntegrityFail) {
        return error;
    }
    let mut offline_supply = session.supply();
    offline_supply.offline = true;
    let is_missing = |locked: &&Locked| {
        matches!(locked.resolved, Source::Url(_)) && matches!(offline_supply.fetch(locked), Ok(None))
    };
    let missing: Vec<&Locked> = archives.iter().copied().filter(is_missing).collect();
    if missing.is_empty() {
        return error;
    }
    let [name, version] = ["CARGO_PKG_NAME", "CARGO_PKG_VERSION"].map(|it| session.host.cargo_variable(it));
    let hashes = missing.iter().map(|locked| {
        format!(
            "the crate {name} {version} needs {}, whose SHA-512 is {}",
            locked.id,
            locked.integrity.digests()[0].to_hex()
        )
    });
    let mut hint = if error.code() == IntegrityFail {
        format!(
            "tell the authors of {name}; if you have a file with that hash, build with `GDN_VENDOR` set to its absolute path"
        )
    } else {
        format!(
            "to download by hand, run `curl {}`, and build with `GDN_VENDOR` set to the absolute path of `downloads`",
            missing.iter().map(|locked| curl_arguments(locked)).collect::<Vec<_>>().join(" --next ")
        )
    };
    for locked in &missing {
        if let Some(variable) = session.options.explicit_for(&locked.id.name).override_env {
            hint += &format!(
                "; or set `{variable}` to a folder or an archive with your own copy of {}",
                locked.id.name
            );
        }
    }
    let own_hint = &error.faults()[0].hint;
    hint += &match error.code() {
        IntegrityFail => format!("; if {name} is your own crate: {own_hint}"),
        Offline => format!("; otherwise, {own_hint}, with `--workspace` if {name} is a dependency"),
        _ => format!("; otherwise, {own_hint}"),
    };
    let vendor_note = session.host.env.get(Var::Vendor).map(|places| {
        let start = session.host.crate_dir.display();
        format!(
            "`GDN_VENDOR` is `{}`, where no file has that hash; a relative path starts at `{start}`",
            places.to_string_lossy()
        )
    });
    error.with_details(hashes.chain(vendor_note)).with_hint(hint)
}

/// Returns the error for a download that has no variant for this build.
pub fn no_variant(session: &Session<'_>, download: &Download) -> Error {
    let platform = if download.is_for_host { session.platform.host() } else { session.platform.clone() };
    let (id, triple) = (&download.id, platform.triple());
    let message = format!("{id} has no variant for `{triple}` with this build's features, only these");
    let hint = match session.options.explicit_for(&id.name).override_env {
        Some(variable) => format!("set `{variable}` to a folder or an archive with your own copy"),
        None => "build for one of those, or add a variant under `spec.downloads`".to_owned(),
    };
    Error::new(Code::NoVariant, message, hint).with_details(download.variants.iter().map(ToString::to_string))
}

/// Returns the curl arguments that download `locked`. Parts of the address that may be secret are left out.
fn curl_arguments(locked: &Locked) -> String {
    let source = &locked.resolved;
    let address = if source.may_hold_secret() { source.to_string() } else { source.written() };
    let is_decoded =
        locked.file().is_some_and(|file| file.content_encoding == Some(ContentEncoding::Decoded));
    let header = Url::parse(&address).and_then(|url| http::accept_header(&url));
    let header = header.map(|(name, value)| format!(" -H '{name}: {value}'")).unwrap_or_default();
    let options = format!("-fL --create-dirs{}{header}", if is_decoded { " --compressed" } else { "" });
    format!("{options} -o downloads/{} '{}'", vendor::file_name(locked), address.replace('\'', "%27"))
}
