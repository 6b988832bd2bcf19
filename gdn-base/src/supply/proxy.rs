//! Which proxy, if any, a request goes through: `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY`, and then
//! the one that Cargo uses.

use std::net::IpAddr;

use crate::model::url::Url;
use crate::project::config::Config;
use crate::support::error::{Code, Error, Result};
use crate::syntax::escape::percent_encoded;

/// The default port of a SOCKS proxy. Cargo's libcurl uses it for an HTTP proxy too.
const DEFAULT_PORT: u16 = 1080;

/// A proxy. It has no `Debug`: it may hold a password.
#[derive(Clone, PartialEq, Eq)]
pub struct Proxy {
    /// The scheme of a SOCKS proxy, such as `socks5h`; `None` for one that speaks HTTP.
    pub socks: Option<&'static str>,
    /// Its host, port and user. For a SOCKS proxy the scheme means nothing.
    pub url: Url,
    /// The setting that names it, for messages.
    setting: String,
}

impl Proxy {
    /// Returns the proxy for `target`. A setting that applies and cannot be read is an error, since the request would
    /// otherwise go direct.
    pub(super) fn choose(config: &Config, target: &Url) -> Result<Option<Self>> {
        let variable = |name: &str| {
            // Lower case wins, as for curl.
            let mut spellings = [name.to_lowercase(), name.to_owned()].into_iter();
            spellings.find_map(|name| Some((config.env.unwatched(&name)?, name)))
        };
        let exceptions = variable("NO_PROXY").map(|(value, _)| value.to_string_lossy()).unwrap_or_default();
        if exceptions.split([',', ' ', '\t']).any(|exception| covers(exception, target)) {
            return Ok(None);
        }
        let own = if target.is_secure() { "HTTPS_PROXY" } else { "HTTP_PROXY" };
        let (proxy, setting) = match ([own, "ALL_PROXY"].into_iter().find_map(variable), &config.cargo.proxy)
        {
            (Some((value, name)), _) => {
                (value.to_str().and_then(|text| Self::parse(text, false)), format!("the variable `{name}`"))
            }
            (None, Some((text, setting))) => (Self::parse(text, true), setting.clone()),
            (None, None) => return Ok(None),
        };
        proxy.map(|proxy| Some(Self { setting: setting.clone(), ..proxy })).ok_or_else(|| {
            // The value may hold a password, so it is not shown.
            let message = format!("{setting} is not the address of a proxy");
            let hint =
                "write `http://HOST:PORT` or `socks5h://HOST:PORT`, with no quotes in the value, or unset it";
            Error::new(Code::ConfigInvalid, message, hint)
        })
    }

    /// Returns its address as HTTP libraries take it, with its user and password.
    pub fn address(&self) -> String {
        let scheme = self.socks.unwrap_or(self.url.scheme());
        let user = self.url.user_info().map(|user| format!("{user}@")).unwrap_or_default();
        format!("{scheme}://{user}{}:{}", self.url.host(), self.url.port())
    }

    /// Says which proxy it is, without its user, and where it was set.
    pub(super) fn describe(&self) -> String {
        format!("the proxy is `{}:{}`, from {}", self.url.host(), self.url.port(), self.setting)
    }

    fn parse(text: &str, is_from_cargo: bool) -> Option<Self> {
        // Quotes are valid in a URL's host, but here they are left over from a shell or an env
        // file.
        if text.trim().starts_with(['"', '\'']) || text.trim().ends_with(['"', '\'']) {
            return None;
        }
        let (scheme, rest) = text.trim().split_once("://").unwrap_or(("http", text.trim()));
        // curl reads a plain `socks` as version 4.
        let scheme = if scheme.eq_ignore_ascii_case("socks") { "socks4" } else { scheme };
        let mut socks_schemes = ["socks4", "socks4a", "socks5", "socks5h"].into_iter();
        let socks = socks_schemes.find(|known| known.eq_ignore_ascii_case(scheme));
        // A URL's host would end at the backslash of `DOMAIN\user`, or at a slash in a password.
        let (user, address) = rest.rsplit_once('@').unwrap_or(("", rest));
        if address.contains('\\') {
            return None;
        }
        let rest = format!("{}@{}", percent_encoded(user, "\\/?#"), address.trim_end_matches('/'));
        let scheme = if socks.is_some() { "http" } else { scheme };
        let has_default_port = socks.is_some() || is_from_cargo && scheme.eq_ignore_ascii_case("http");
        // If the text has a port, a second one does not parse.
        let url =
            has_default_port.then(|| Url::parse(&format!("{scheme}://{rest}:{DEFAULT_PORT}"))).flatten();
        let url = url.or_else(|| Url::parse(&format!("{scheme}://{rest}")))?;
        Some(Self { socks, url, setting: String::new() })
    }
}

/// Returns whether one item of `NO_PROXY` covers `target`. It is `*`, a network such as `10.0.0.0/8`, an address, or
/// a domain with all below it. The last two may have a port.
fn covers(exception: &str, target: &Url) -> bool {
    let ip = |text: &str| text.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let target_ip = ip(target.host());
    if let Some((network, length)) = exception.split_once('/') {
        return match (target_ip, ip(network), length.parse()) {
            (Some(address), Some(network), Ok(length)) => is_inside(address, network, length),
            _ => false,
        };
    }
    let host = match exception.rsplit_once(':') {
        // The colons of a bare IPv6 address do not introduce a port.
        Some(_) if ip(exception).is_some() => exception,
        Some((host, port)) if port.parse() == Ok(target.port()) => host,
        Some(_) => return false,
        None => exception,
    };
    if host == "*" || target_ip.is_some() {
        return host == "*" || ip(host) == target_ip;
    }
    let domain = host.trim_start_matches('*').trim_matches('.').to_ascii_lowercase();
    let below = target.host().trim_end_matches('.').strip_suffix(&domain);
    !domain.is_empty() && below.is_some_and(|below| below.is_empty() || below.ends_with('.'))
}

fn is_inside(address: IpAddr, network: IpAddr, length: u32) -> bool {
    match (address, network) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros() >= length,
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros() >= length,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(variables: &[(&str, &str)], url: &str) -> Option<String> {
        let mut config = Config::default();
        config.env = variables.iter().copied().collect();
        Proxy::choose(&config, &Url::parse(url).unwrap()).unwrap().map(|proxy| proxy.address())
    }

    #[test]
    fn a_proxy_is_read_with_or_without_its_scheme_and_port() {
        for (written, address) in [
            ("proxy:3128", "http://proxy:3128"),
            ("https://me:p%40ss@proxy/", "https://me:p%40ss@proxy:443"),
            ("socks5h://proxy", "socks5h://proxy:1080"),
            ("socks://proxy", "socks4://proxy:1080"),
            ("SOCKS5://proxy:80", "socks5://proxy:80"),
        ] {
            assert_eq!(chosen(&[("all_proxy", written)], "https://a.test/").unwrap(), address);
        }
        let both = [("https_proxy", "secure"), ("ALL_PROXY", "any")];
        assert_eq!(chosen(&both, "https://a.test/").unwrap(), "http://secure:80");
        assert_eq!(chosen(&both, "http://a.test/").unwrap(), "http://any:80");
    }

    #[test]
    fn a_user_may_have_a_domain_and_a_password_any_character() {
        let Proxy { url, .. } = Proxy::parse(r"http://DOM\me:p/a?s#s@w%21@127.0.0.1:3128", false).unwrap();
        assert_eq!(url.authority(), "127.0.0.1:3128");
        assert_eq!(url.user_and_password().unwrap(), (r"DOM\me".to_owned(), "p/a?s#s@w!".to_owned()));
        assert!(Proxy::parse(r"http://DOM\me:pass", false).is_none());
    }

    #[test]
    fn a_proxy_of_cargo_has_the_default_port_of_curl() {
        for (written, address) in [
            ("proxy", "http://proxy:1080"),
            ("proxy:80/", "http://proxy:80"),
            ("https://proxy", "https://proxy:443"),
        ] {
            assert_eq!(Proxy::parse(written, true).unwrap().address(), address);
        }
    }

    #[test]
    #[cfg(not(windows))]
    fn a_variable_in_lower_case_wins() {
        let both = [
            ("https_proxy", "lower"),
            ("HTTPS_PROXY", "upper"),
            ("no_proxy", "a.test"),
            ("NO_PROXY", "b.test"),
        ];
        assert_eq!(chosen(&both, "https://a.test/"), None);
        assert_eq!(chosen(&both, "https://b.test/").unwrap(), "http://lower:80");
    }

    #[test]
    fn no_proxy_covers_domains_addresses_networks_and_ports() {
        for (exceptions, url, is_direct) in [
            ("*", "http://127.0.0.1/", true),
            ("b.test, a.test", "http://x.A.test/", true),
            (".a.test", "http://a.test/", true),
            ("*.a.test", "http://x.a.test/", true),
            ("a.test", "http://ba.test/", false),
            ("a.test:443", "https://a.test/", true),
            ("a.test:8080", "https://a.test/", false),
            ("127.0.0.1:4873", "http://127.0.0.1:4873/", true),
            ("0.0.1", "http://127.0.0.1/", false),
            ("127.0.0.0/8", "http://127.9.9.9/", true),
            ("127.0.0.0/24", "http://127.9.9.9/", false),
            ("::1", "http://[::1]:8/", true),
            ("[::1]:8", "http://[0::1]:8/", true),
            (",", "http://a.test/", false),
        ] {
            let proxy = chosen(&[("ALL_PROXY", "proxy"), ("no_proxy", exceptions)], url);
            assert_eq!(proxy.is_none(), is_direct, "{exceptions} {url}");
        }
    }
}
