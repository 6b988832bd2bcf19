//! Which token, if any, goes to an address.

use crate::model::url::Url;
use crate::project::config::{Config, Location, Registry};
use crate::support::error::{Code, Error, Result};

/// The `Authorization` header for one hop: the token of the longest configured prefix of `url`, else that of
/// the package's own registry when it is on the same origin, else none.
pub(super) fn header(config: &Config, url: &Url, own: Option<&Registry>) -> Result<Option<String>> {
    let credentials = config.credentials();
    let on_origin: Vec<_> = credentials
        .iter()
        .filter_map(|(location, token)| {
            let Location::Url(address) = location else { return None };
            let base = Url::parse(address).filter(|base| base.origin() == url.origin())?;
            Some((prefix(&base), location, token))
        })
        .collect();
    let covers = |prefix: &str| {
        url.path().strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let longest =
        on_origin.iter().rev().filter(|(prefix, ..)| covers(prefix)).max_by_key(|(prefix, ..)| prefix.len());
    let chosen = longest.or_else(|| {
        on_origin.iter().find(|(_, location, _)| own.is_some_and(|own| own.location.is_same(location)))
    });
    let Some((_, _, Some(token))) = chosen else { return Ok(None) };
    let text = token.expand(&config.env)?;
    if text.contains(char::is_control) {
        let error =
            Error::new(Code::ConfigInvalid, "the token holds a control character", "copy the token again");
        return Err(error.at(token.place()));
    }
    Ok(Some(format!("Bearer {text}")))
}

/// The path that a registry covers: for a static index, its folder.
fn prefix(base: &Url) -> String {
    let folder = if base.path().ends_with(".json") { base.folder() } else { base.path() };
    folder.trim_end_matches('/').to_owned()
}
