//! Which proxy, if any, a request goes through: `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY`.

use std::net::IpAddr;

use crate::model::url::Url;
use crate::support::env::Env;

const SOCKS_PORT: u16 = 1080;

/// A proxy. It has no `Debug`: it may hold a password.
#[derive(Clone, PartialEq, Eq)]
pub struct Proxy {
    /// The scheme of a SOCKS proxy, such as `socks5h`; `None` for one that speaks HTTP.
    pub socks: Option<&'static str>,
    /// Its host, port and user. For a SOCKS proxy the scheme means nothing.
    pub url: Url,
}

impl Proxy {
    /// The proxy for `target`.
    pub(super) fn choose(env: &Env, target: &Url) -> Option<Self> {
        let variable =
            |name: &str| env.unwatched_text(name).or_else(|| env.unwatched_text(&name.to_lowercase()));
        let mut exceptions = variable("NO_PROXY").unwrap_or_default().split([',', ' ', '\t']);
        if exceptions.any(|exception| covers(exception, target)) {
            return None;
        }
        let own = if target.is_secure() { "HTTPS_PROXY" } else { "HTTP_PROXY" };
        [own, "ALL_PROXY"].into_iter().find_map(|name| Self::parse(variable(name)?))
    }

    /// Its address as HTTP libraries take it, with its user and password.
    pub fn address(&self) -> String {
        let scheme = self.socks.unwrap_or(self.url.scheme());
        let user = self.url.user_info().map(|user| format!("{user}@")).unwrap_or_default();
        format!("{scheme}://{user}{}:{}", self.url.host(), self.url.port())
    }

    fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.trim().split_once("://").unwrap_or(("http", text.trim()));
        let mut socks_schemes = ["socks4", "socks4a", "socks5", "socks5h"].into_iter();
        let socks = socks_schemes.find(|known| known.eq_ignore_ascii_case(scheme));
        let url = match socks {
            // If the text has a port, a second one does not parse.
            Some(_) => Url::parse(&format!("http://{}:{SOCKS_PORT}", rest.trim_end_matches('/')))
                .or_else(|| Url::parse(&format!("http://{rest}"))),
            None => Url::parse(&format!("{scheme}://{rest}")),
        };
        Some(Self { socks, url: url? })
    }
}

/// Whether one item of `NO_PROXY` covers `target`. It is `*`, a network such as `10.0.0.0/8`, an address, or a
/// domain with all below it. The last two may have a port.
fn covers(exception: &str, target: &Url) -> bool {
    let ip = |text: &str| text.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let target_ip = ip(target.host());
    if let Some((network, length)) = exception.split_once('/') {
        return match (target_ip, ip(network), length.parse()) {
            (Some(address), Some(network), Ok(length)) => is_inside(address, network, length),
            _ => false,
        };
    }
    // The colons of a bare IPv6 address set off no port.
    let host = match exception.rsplit_once(':').filter(|_| ip(exception).is_none()) {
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
        let env = variables.iter().copied().collect();
        Proxy::choose(&env, &Url::parse(url).unwrap()).map(|proxy| proxy.address())
    }

    #[test]
    fn a_proxy_is_read_with_or_without_its_scheme_and_port() {
        for (written, address) in [
            ("proxy:3128", "http://proxy:3128"),
            ("https://me:p%40ss@proxy/", "https://me:p%40ss@proxy:443"),
            ("socks5h://proxy", "socks5h://proxy:1080"),
            ("SOCKS5://proxy:80", "socks5://proxy:80"),
        ] {
            assert_eq!(chosen(&[("all_proxy", written)], "https://a.test/").unwrap(), address);
        }
        let both = [("https_proxy", "secure"), ("ALL_PROXY", "any")];
        assert_eq!(chosen(&both, "https://a.test/").unwrap(), "http://secure:80");
        assert_eq!(chosen(&both, "http://a.test/").unwrap(), "http://any:80");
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
