//! Checks a URL for secrets before it is pinned, since the manifest and the lockfile are committed.

use gdn_core::model::source::{PLACEHOLDERS, Source, parameters};
use gdn_core::model::url::Url;
use gdn_core::project::config::Config;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::syntax::escape::url_component;
use gdn_core::{Code, Error, Result};

/// Refuses a variable or a configured credential in `source`, and warns of a parameter that looks like a secret.
pub(super) fn check_address(source: &Source, config: &Config, warnings: &Warnings) -> Result<()> {
    source.check_for_manifest()?;
    let url = &source.written();
    let Some(parsed) = Url::parse(url) else { return Ok(()) };
    let advice = format!(
        "write `GDN_SECRET` in its place, and set the `token` of \"{}/\" under `registries` in `.goondanrc`",
        parsed.origin()
    );
    if url.contains("${") || parameters(url).any(|(_, value)| is_variable(value)) {
        let message = "the address holds a variable, which gdn does not expand there";
        let hint = format!("for a secret, {advice}, where `${{VAR}}` works; for a dollar sign, write `%24`");
        return Err(Error::new(Code::Usage, message, hint));
    }
    // A secret of under 8 bytes could appear in a URL by chance.
    let is_in_url =
        |secret: &str| secret.len() >= 8 && (url.contains(secret) || url.contains(&url_component(secret)));
    if config.resolved_credentials(Some(&parsed)).any(|credential| is_in_url(credential.secret.expose())) {
        let message = "the address holds a configured credential, which would be committed with it";
        return Err(Error::new(Code::Usage, message, "leave it out, or write `GDN_SECRET` in its place"));
    }
    if PLACEHOLDERS.iter().any(|it| url.contains(it)) && config.credential_for(&parsed, None).is_none() {
        warnings.push(Warning::MissingCredential, format!(
            "no credential is configured for `{parsed}`, so `GDN_SECRET` is sent as it is; set the `token` of \
             \"{}/\" under `registries` in `.goondanrc`",
            parsed.origin()
        ));
    }
    if let Some(name) = source.secret_parameter() {
        warnings.push(Warning::SecretInUrl, format!(
            "the value of `{name}` in the address `{parsed}` will be committed with the manifest and the lockfile; \
             if it is a secret, {advice}"
        ));
    }
    Ok(())
}

/// Returns whether `value` is `$NAME`.
fn is_variable(value: &str) -> bool {
    value.strip_prefix('$').is_some_and(|name| {
        name.starts_with(|c: char| c.is_ascii_uppercase())
            && name.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_')
    })
}
